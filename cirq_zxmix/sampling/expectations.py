"""The one path to expectation values, in three steps.

1. Design an `Experiment`: the circuits, their bases and their shots. `estimate` does that in
   `estimation/design.py`, and `sample_expectation_values` by Cirq's rules.
2. `run` it on a backend.
3. `combine` its shots into values, error bars and bounds on the bias.
"""

import collections
from collections.abc import Callable
from typing import NamedTuple

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.mixing.pool import Stratum
from cirq_zxmix.sampling import statistics
from cirq_zxmix.sampling.observables import Observables
from cirq_zxmix.sampling.run import Answer, Point, Run, Runner


class Reading(NamedTuple):
    """The terms that one basis measures at one sweep point.

    Attributes:
        point: The number of the sweep point.
        terms: The numbers of the terms.
        measurement: Measures their qubits.
        strata: The draws, in the order of their shots.
        shots: The tasks that run them, and their records.
        bias: A bound on the bias of each term.
        is_clifford: Whether the circuit is known to be one, and so to have no rare outcome.
    """

    point: int
    terms: list[int]
    measurement: cirq.Operation
    strata: list[Stratum]
    shots: Point
    bias: float = 0.0
    is_clifford: bool = False


class Experiment(NamedTuple):
    """The independent readings of some observables. `together` is that of `Run`."""

    observables: Observables
    readings: list[Reading]
    together: int = 1

    def run(
        self, runner: Runner, progress: bool | None, present: Callable[..., Answer]
    ) -> Run[Answer]:
        """The run of all shots. It ends in `present(*combine())`, also when it is resumed."""
        shots = [reading.shots for reading in self.readings]
        return Run(shots, runner, progress, lambda _: present(*self.combine()), self.together)

    def combine(self) -> tuple[Floats, Floats, Floats]:
        """The values, error bars and bias bounds of `Estimates`, once all shots have finished."""
        values = self.observables.constants.copy()
        errors, biases = np.zeros_like(values), np.zeros_like(values)
        parts = collections.defaultdict[int, list[statistics.Part]](list)
        for point, terms, measurement, strata, shots, bias, is_clifford in self.readings:
            coefficients = self.observables.coefficients[point][:, terms]
            biases[point] += bias * np.abs(coefficients).sum(axis=1)
            strings = [self.observables.strings[term] for term in terms]
            supports = np.array([[q in string for q in measurement.qubits] for string in strings])
            bits = shots.records()[cirq.measurement_key_name(measurement)][:, -1]
            parts[point] += statistics.parts_of(strata, bits, supports, coefficients, is_clifford)
        for point, own in parts.items():
            values[point] += sum(part.mean for part in own)
            errors[point] = statistics.error_bar(own)
        return values, errors, biases
