"""The typical distances of arXiv:2601.15934, End Matter: averages over inputs, not worst cases."""

import dataclasses
import functools
import math
from typing import NamedTuple

import cirq
import numpy as np

from cirq_zxmix.common.checks import check_count
from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.common.seeds import Seed, generator
from cirq_zxmix.evaluation.channel import Channel
from cirq_zxmix.evaluation.choi import MAX_CHOI_QUBITS, choi_difference
from cirq_zxmix.evaluation.evolution import MAX_DENSITY_QUBITS, evolve_density
from cirq_zxmix.evaluation.reading import dimension_of, read_channel, shared_qubits
from cirq_zxmix.evaluation.trajectories import Trajectories
from cirq_zxmix.mixing.gate import MixedZGate

DEFAULT_SAMPLES = 16
_MAX_QUBITS = 22
# Past this, state vectors are used wherever they can be.
_CHEAP_DENSITY_QUBITS = 8


class Estimate(NamedTuple):
    """A value and its standard error, which is 0 if nothing was sampled."""

    value: float
    standard_error: float = 0.0

    def __str__(self) -> str:
        error = f" +/- {self.standard_error:.1g}" if self.standard_error else ""
        return f"{self.value:.4g}{error}"


@dataclasses.dataclass(frozen=True)
class TypicalDistances:
    """Three distances between two channels, each with a `value` and a `standard_error`.

    Attributes:
        frobenius: The Frobenius norm of the difference between the two outputs, averaged over
            Haar-random pure inputs.
        trace: The same with the trace norm, unhalved. It is at most the diamond distance.
        average_case: sqrt(|J|^2 + |T|^2) / 2 in Frobenius norms, where J is the difference between
            the Choi states, and T that between the outputs for the maximally mixed input.
    """

    frobenius: Estimate
    trace: Estimate
    average_case: Estimate

    @classmethod
    def of_site(cls, site: MixedZGate) -> "TypicalDistances":
        """The closed forms for one site on its own, against the rotation that it stands for."""
        if not isinstance(site, MixedZGate):
            raise TypeError(f"expected a MixedZGate, not {type(site).__name__}")
        return cls(
            frobenius=Estimate(site.distance * math.pi / math.sqrt(32)),
            trace=Estimate(site.distance * math.pi / 4),
            average_case=Estimate(site.distance / math.sqrt(8)),
        )

    def __str__(self) -> str:
        return f"Frobenius {self.frobenius}, trace {self.trace}, average-case {self.average_case}"


def typical_distances(
    mixed: cirq.AbstractCircuit,
    circuit: cirq.AbstractCircuit,
    *,
    samples: int = DEFAULT_SAMPLES,
    seed: Seed = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> TypicalDistances:
    """The typical distances between the channels of two circuits.

    The average-case distance is exact up to 6 qubits. Everything else is a mean over random
    inputs, with its standard error. Up to 10 qubits the circuits may be any channels. Up to 22, one
    must be unitary and the other may have sites but no other noise; each input then costs eight
    simulations of a state vector.

    Args:
        mixed: A circuit of gates, sites and noise. The order of the two circuits does not matter.
        circuit: Another on the same qubits.
        samples: The number of random inputs, at least 2.
        seed: Fixes the result.
        limits: The largest input that is accepted.
        progress: Whether to show progress. By default, on a terminal only.

    Raises:
        ValueError: The circuits are too wide, act on different qubits, or have measurements,
            classical control or symbols.
    """
    samples = check_count("samples", samples, least=2)
    qubits = shared_qubits(mixed, circuit, limits)
    if dimension_of(qubits) <= 2**_MAX_QUBITS:
        first, second = (read_channel(each, qubits, limits) for each in (mixed, circuit))
        if typical_fits(first, second):
            return typical_between(first, second, samples, generator(seed), progress)
    raise ValueError(
        f"the states of these circuits are too large for memory: typical_distances takes at most "
        f"{_MAX_QUBITS} qubits, or {MAX_DENSITY_QUBITS} if there is noise or neither circuit is "
        f"unitary; they have {len(qubits)} qubits or qudits. report(mixed).error_bound has no "
        "such limit"
    )


def typical_fits(first: Channel, second: Channel) -> bool:
    """Whether `typical_between` takes these channels."""
    most = _MAX_QUBITS if _vectors_suffice(first, second) else MAX_DENSITY_QUBITS
    return first.dimension <= 2**most


def typical_between(
    first: Channel, second: Channel, samples: int, rng: np.random.Generator, progress: bool | None
) -> TypicalDistances:
    """`typical_distances` for channels that fit."""
    if first.is_unitary:
        first, second = second, first
    d = first.dimension
    norms_at, resolution = functools.partial(_exact_norms, first, second), 0.0
    if d > 2**_CHEAP_DENSITY_QUBITS and _vectors_suffice(first, second):
        sampled = Trajectories(first, second)
        norms_at, resolution = functools.partial(sampled.norms, rng=rng), sampled.resolution

    squares, traces = np.empty(samples), np.empty(samples)
    with progress_bar("Averaging over inputs", samples, "input", progress) as bar:
        for i in range(samples):
            state = rng.normal(size=2 * d).view(complex)
            squares[i], traces[i] = norms_at(state / np.linalg.norm(state))
            bar.update()

    # The scatter of the sample cannot show an event that is too rare to occur in it.
    unseen = resolution / squares.sum() if squares.any() else 0.0
    if d <= 2**MAX_CHOI_QUBITS:
        average_case = _exact_average_case(choi_difference(first, second, progress))
    else:
        average_case = _sampled_average_case(_mean(squares, unseen), d)
    return TypicalDistances(_mean(np.sqrt(squares), unseen / 2), _mean(traces), average_case)


def _vectors_suffice(first: Channel, second: Channel) -> bool:
    return (first.is_unitary or second.is_unitary) and not (first.is_noisy or second.is_noisy)


def _exact_norms(first: Channel, second: Channel, state: np.ndarray) -> tuple[float, float]:
    """The squared Frobenius norm and the trace norm of the difference between the outputs."""
    values = np.linalg.eigvalsh(evolve_density(first, state) - evolve_density(second, state))
    return float(values @ values), float(np.abs(values).sum())


def _exact_average_case(choi: np.ndarray) -> Estimate:
    d = math.isqrt(len(choi))
    of_identity = np.trace(choi.reshape(d, d, d, d), axis1=0, axis2=2)
    return Estimate(math.hypot(np.linalg.norm(choi), np.linalg.norm(of_identity)) / (2 * d))


def _sampled_average_case(square: Estimate, d: int) -> Estimate:
    """The Haar mean of the squared Frobenius norm is (|J|^2 + |T|^2) d / (d + 1)."""
    value = math.sqrt(square.value * (d + 1) / d) / 2
    return Estimate(value, value * square.standard_error / (2 * square.value) if value else 0.0)


def _mean(values: np.ndarray, relative_error: float = 0.0) -> Estimate:
    mean, scatter = float(values.mean()), values.std(ddof=1) / math.sqrt(len(values))
    return Estimate(mean, math.hypot(scatter, mean * relative_error))
