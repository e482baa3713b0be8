"""The diamond distance between two whole circuits."""

import dataclasses
import math

import cirq
import numpy as np

from cirq_zxmix.common.checks import check_real
from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.evaluation.certificates import certificates
from cirq_zxmix.evaluation.channel import Channel
from cirq_zxmix.evaluation.choi import MAX_CHOI_QUBITS, choi_difference
from cirq_zxmix.evaluation.evolution import evolve_states
from cirq_zxmix.evaluation.reading import dimension_of, read_channel, shared_qubits

_MAX_NOISY_QUBITS = 5
DEFAULT_TOLERANCE = 0.01
_MAX_ITERATIONS = 2000
_ROUNDING = 1e-12


@dataclasses.dataclass(frozen=True)
class DiamondDistance:
    """Bounds on a diamond distance, unhalved: from 0 to 2. Both hold up to rounding, about 1e-12.

    Attributes:
        lower: The trace norm of the difference between the two outputs for the input `state`.
        upper: No input gives more.
        choi: The same for a maximally entangled input. It is at most `lower`.
        state: A state vector of the circuits' sorted qubits, followed by as many reference qubits
            that the circuits leave alone.
    """

    lower: float
    upper: float
    choi: float
    state: np.ndarray = dataclasses.field(repr=False, compare=False)

    def __str__(self) -> str:
        return f"{self.lower:.4g} to {self.upper:.4g}"


def diamond_distance(
    mixed: cirq.AbstractCircuit,
    circuit: cirq.AbstractCircuit,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> DiamondDistance:
    """Certified bounds on the worst-case distance between the channels of any two circuits.

    The upper bound is never above the sum over the sites of both, plus the distance that is left
    when every site is replaced by the rotation it stands for. That remainder is rounding error if
    `mixed` came from `optimize(circuit)`.

    It takes at most 6 qubits, where it needs 300 MB and seconds to a minute, and at most 5 if
    neither circuit is unitary.

    Args:
        mixed: A circuit of gates, sites and noise. The order of the two circuits does not matter.
        circuit: Another on the same qubits.
        tolerance: The search stops once `upper <= (1 + tolerance) * lower`, or after 2,000 steps.
        limits: The largest input that is accepted.
        progress: Whether to show progress. By default, on a terminal only.

    Raises:
        ValueError: The circuits are too wide, act on different qubits, or have measurements,
            classical control or symbols.
    """
    tolerance = check_real("tolerance", tolerance, 0)
    qubits = shared_qubits(mixed, circuit, limits)
    if dimension_of(qubits) <= 2**MAX_CHOI_QUBITS:
        first, second = (read_channel(each, qubits, limits) for each in (mixed, circuit))
        if diamond_fits(first, second):
            return diamond_between(first, second, tolerance, progress)
    raise ValueError(
        f"these circuits are too wide for diamond_distance, which takes at most {MAX_CHOI_QUBITS} "
        f"qubits, or {_MAX_NOISY_QUBITS} if neither is unitary; they have {len(qubits)} "
        "qubits or qudits. Cheaper measures are typical_distances, the total variation from "
        "evaluate, and report(mixed).error_bound"
    )


def diamond_fits(first: Channel, second: Channel) -> bool:
    """Whether `diamond_between` takes these channels."""
    most = MAX_CHOI_QUBITS if first.is_unitary or second.is_unitary else _MAX_NOISY_QUBITS
    return first.dimension <= 2**most


def diamond_between(
    first: Channel, second: Channel, tolerance: float, progress: bool | None
) -> DiamondDistance:
    """`diamond_distance` for channels that fit."""
    if first.is_unitary:
        first, second = second, first
    ceiling = min(2.0, _triangle_bound(first, second))
    choi = choi_difference(first, second, progress)
    d = first.dimension

    # Below rounding error the Choi matrix has no negative part to speak of.
    size = float(np.linalg.norm(choi))
    if size < _ROUNDING:
        return DiamondDistance(0.0, min(ceiling, d * size), 0.0, np.eye(d).ravel() / math.sqrt(d))

    search = certificates(choi, one_is_unitary=second.is_unitary)
    best = entangled = next(search)
    upper = min(ceiling, entangled.upper)
    with progress_bar("Searching the worst input", 0, "step", progress) as bar:
        for _ in range(_MAX_ITERATIONS):
            if upper <= (1 + tolerance) * best.lower + _ROUNDING:
                break
            found = next(search)
            best = found if found.lower > best.lower else best
            upper = min(upper, found.upper)
            bar.update()
    lower = min(best.lower, upper)
    return DiamondDistance(lower, upper, min(entangled.lower, lower), best.amplitudes.ravel())


def _triangle_bound(first: Channel, second: Channel) -> float:
    """The sum over all sites, plus the distance between the channels that they stand for."""
    sites = first.sites + second.sites
    first, second = (one.with_rotations(s.angle for s in one.sites) for one in (first, second))
    if first.is_unitary and second.is_unitary:
        rest = _unitary_distance(first, second)
    elif sites:
        rest = diamond_between(first, second, tolerance=1, progress=False).upper
    else:
        rest = math.inf
    return math.fsum(site.distance for site in sites) + (rest if rest > _ROUNDING else 0.0)


def _unitary_distance(first: Channel, second: Channel) -> float:
    """The diamond distance of two unitaries: the chord that spans the eigenvalues of u^-1 v."""
    u, v = (evolve_states(one, np.eye(one.dimension, dtype=complex)) for one in (first, second))
    phases = np.sort(np.angle(np.linalg.eigvals(u.conj().T @ v)))
    arc = 2 * np.pi - np.diff(phases, append=phases[0] + 2 * np.pi).max()
    return 2 * math.sin(min(abs(arc), np.pi) / 2)
