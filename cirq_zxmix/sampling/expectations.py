"""The one path to expectation values, in three steps.

1. Design an `Experiment`: the circuits, their bases and their shots. `estimate` does that in
   `estimation/design.py`, and `sample_expectation_values` by Cirq's rules.
2. `run` it on a backend.
3. `combine` its shots into values, error bars and bounds on the bias.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.mixing.pool import Stratum
from cirq_zxmix.sampling import statistics
from cirq_zxmix.sampling.observables import Observables
from cirq_zxmix.sampling.run import Answer, Point, Run, Runner
from cirq_zxmix.sampling.settings import Settings


class Reading(NamedTuple):
    """The terms that one basis measures at one sweep point.

    Attributes:
        point: The number of the sweep point.
        terms: The numbers of the terms.
        measurement: Measures their qubits.
        strata: The draws, in the order of their shots.
        bias: A bound on the bias of each term.
        is_clifford: Whether the circuit is known to be one, and so to have no rare outcome.
    """

    point: int
    terms: list[int]
    measurement: cirq.Operation
    strata: list[Stratum]
    bias: float = 0.0
    is_clifford: bool = False


class Experiment(NamedTuple):
    """The readings of some observables, and the shots of each. `together` is that of `Run`."""

    observables: Observables
    readings: list[Reading]
    points: list[Point]
    together: int = 1


class Combined(NamedTuple):
    """Arrays of shape (sweep points, observables), as `Estimates` describes them."""

    values: Floats
    standard_errors: Floats
    bias_bounds: Floats


def run(
    experiment: Experiment,
    runner: Runner,
    settings: Settings,
    present: Callable[[Combined], Answer],
) -> Answer:
    """Runs the shots, and presents what they combine to. After a failure, `resume` does so."""

    def conclude(finished: list[Point]) -> Answer:
        return present(combine(experiment, finished))

    shots = Run(experiment.points, runner, settings.progress, conclude, experiment.together)
    return shots.finish(settings.executor)


def combine(experiment: Experiment, finished: Sequence[Point]) -> Combined:
    """The values, given the shots of each reading. The errors hold for independent readings."""
    observables = experiment.observables
    values = observables.constants.copy()
    errors, biases = np.zeros_like(values), np.zeros_like(values)
    parts: list[list[statistics.Part]] = [[] for _ in values]
    for reading, shots in zip(experiment.readings, finished, strict=True):
        coefficients = observables.coefficients[reading.point][:, reading.terms]
        biases[reading.point] += reading.bias * np.abs(coefficients).sum(axis=1)
        strings = [observables.strings[term] for term in reading.terms]
        supports = np.array([[q in s for q in reading.measurement.qubits] for s in strings])
        bits = shots.records()[cirq.measurement_key_name(reading.measurement)][:, -1]
        parts[reading.point] += statistics.parts_of(
            reading.strata, bits, supports, coefficients, reading.is_clifford
        )
    for point, own in enumerate(parts):
        if own:
            values[point] += sum(part.mean for part in own)
            errors[point] = statistics.error_bar(own)
    return Combined(values, errors, biases)
