"""Runs matrices on numbered qubits in qsim, on one thread.

qsim's Cirq front end takes longer to translate a small circuit than qsim takes to run it, and a
fresh circuit for each shot pays that every time. Here a matrix is converted once, however often it
is used. Matrices also spare qsim the exponents, which it would round to single precision.

This is the only file that calls `qsimcirq.qsim`, the undocumented binding behind that front end.
Qubit 0 is the most significant bit of a state's index, as in Cirq.
"""

import functools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import qsimcirq
from numpy.typing import ArrayLike, NDArray
from qsimcirq import qsim

from cirq_zxmix.sampling.backends.memory import BYTES_PER_AMPLITUDE, shortage

WIDEST_MATRIX = 6
_WIDEST_DENSITY_MATRIX = 12
_BLOCK = 1024
_ONE_PIECE = 2**14

State = NDArray[np.complex64]


class Channel:
    """Kraus operators, with the forms in which qsim takes them. A gate has just one."""

    def __init__(self, operators: ArrayLike) -> None:
        self.operators = np.asarray(operators, complex)
        if not np.isfinite(self.operators).all():
            raise ValueError("a gate has an angle or a matrix that is not finite")
        self.is_unitary = len(self.operators) == 1

    @functools.cached_property
    def matrix(self) -> list[float]:
        """The entries of a gate."""
        return _entries(self.operators[0])

    @functools.cached_property
    def jumps(self) -> list[tuple[float, list[float], bool]]:
        """For each operator: its least probability, its entries, and whether it is unitary."""
        if self.is_unitary:
            return [(1.0, self.matrix, True)]
        jumps = []
        for operator in self.operators:
            most, *_, least = np.linalg.svd(operator, compute_uv=False)
            if most > 0:
                unitary = bool(least > most * (1 - 1e-12))
                entries = _entries(operator / most if unitary else operator)
                jumps.append((float(least**2), entries, unitary))
        return jumps

    @functools.cached_property
    def superoperator(self) -> "Channel":
        """The one matrix that acts on a density matrix's row qubits, then its column qubits."""
        return Channel([np.sum([np.kron(k, k.conj()) for k in self.operators], axis=0)])


def gates(matrices: np.ndarray) -> Iterator[Channel]:
    """A `Channel` for each of many finite matrices, converted together."""
    flat = np.ascontiguousarray(matrices).reshape(len(matrices), matrices.shape[1] ** 2)
    for operators, entries in zip(matrices[:, np.newaxis], flat.view(float).tolist(), strict=True):
        gate = Channel.__new__(Channel)
        gate.operators, gate.is_unitary, gate.matrix = operators, True, entries
        yield gate


class Action(NamedTuple):
    """A channel on some qubits or, with no channel, a measurement of them."""

    channel: Channel | None
    qubits: Sequence[int]


def evolve(width: int, steps: Iterable[Action], state: State | None = None, fuse: int = 2) -> State:
    """A new state: `state`, or |0...0>, after gates that qsim fuses on up to `fuse` qubits."""
    _check_room(width)
    circuit = qsim.Circuit()
    circuit.num_qubits = width
    for time, (channel, qubits) in enumerate(steps):
        assert channel is not None and channel.is_unitary
        qsim.add_matrix_gate(time, [width - 1 - q for q in qubits], channel.matrix, circuit)
    start = 0 if state is None else state.view(np.float32)
    final = qsim.qsim_simulate_fullstate({**_options(fuse), "c": circuit, "s": 0}, start)
    if len(final) != 2 * 2**width:
        raise RuntimeError(f"qsim could not simulate {width} qubits")
    return final.view(np.complex64)


def sample(
    width: int, steps: Sequence[Action], shots: int, rng: np.random.Generator
) -> NDArray[np.int8]:
    """A row for each shot, in random order, with the bits of all measurements side by side."""
    if measures_last(steps):
        channels = [step for step in steps if step.channel is not None]
        measured = measured_qubits(steps)
        if is_unitary(steps):
            return sample_state(evolve(width, channels), measured, shots, rng)
        if _density_matrix_pays(width, channels, shots):
            outcomes = rng.choice(2**width, shots, p=noisy_distribution(width, channels))
            return _bits(outcomes, width, measured)
    return _sample_trajectories(width, steps, shots, rng)


def is_unitary(steps: Iterable[Action]) -> bool:
    """Whether every step is a gate or a measurement."""
    return all(channel is None or channel.is_unitary for channel, _ in steps)


def measures_last(steps: Iterable[Action]) -> bool:
    """Whether nothing but measurements follows a measurement on its qubits."""
    measured: set[int] = set()
    for channel, qubits in steps:
        if channel is None:
            measured.update(qubits)
        elif not measured.isdisjoint(qubits):
            return False
    return True


def measured_qubits(steps: Iterable[Action]) -> list[int]:
    """The qubit behind each column of `sample`."""
    return [qubit for channel, qubits in steps if channel is None for qubit in qubits]


def sample_state(
    state: State, measured: Sequence[int], shots: int, rng: np.random.Generator
) -> NDArray[np.int8]:
    """Measures `state`. It picks blocks of amplitudes first, so it needs no second large array."""
    width = len(state).bit_length() - 1
    if len(state) <= _ONE_PIECE:
        return _bits(_picks(state, shots, rng), width, measured)
    blocks = state.view(np.float32).reshape(-1, 2 * _BLOCK)
    hits = rng.multinomial(shots, _normalized(np.einsum("ij,ij->i", blocks, blocks)))
    outcomes = [
        block * _BLOCK + _picks(state[block * _BLOCK : (block + 1) * _BLOCK], hits[block], rng)
        for block in np.flatnonzero(hits)
    ]
    return _bits(rng.permutation(np.concatenate(outcomes)), width, measured)


def _picks(amplitudes: State, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Independent positions, each with a probability in proportion to its squared amplitude."""
    running = np.cumsum(amplitudes.real**2 + amplitudes.imag**2, dtype=float)
    return running.searchsorted(running[-1] * (1 - rng.random(count)))


def noisy_distribution(width: int, steps: Iterable[Action]) -> NDArray[np.float64]:
    """The output distribution of some channels, from a density matrix held as 2 * width qubits."""
    doubled = (
        Action(channel.superoperator, [*qubits, *(width + q for q in qubits)])
        for channel, qubits in steps
        if channel is not None
    )
    diagonal = evolve(2 * width, doubled, fuse=4)[:: 2**width + 1]
    return _normalized(np.maximum(diagonal.real, 0))


def _density_matrix_pays(width: int, steps: Sequence[Action], shots: int) -> bool:
    """A density matrix has 2^width times the entries of one trajectory, but runs only once."""
    fits = all(2 * len(step.qubits) <= WIDEST_MATRIX for step in steps)
    return fits and width <= _WIDEST_DENSITY_MATRIX and shots >= max(16, 2**width // 4)


def _check_room(width: int) -> None:
    """Memory may have filled since the run was checked."""
    if lack := shortage(BYTES_PER_AMPLITUDE * 2**width):
        raise MemoryError(f"no memory is left for 2^{width} amplitudes: {lack}")


def _sample_trajectories(
    width: int, steps: Sequence[Action], shots: int, rng: np.random.Generator
) -> NDArray[np.int8]:
    _check_room(width)
    circuit = qsim.NoisyCircuit()
    circuit.num_qubits = width
    for time, (channel, qubits) in enumerate(steps):
        positions = [width - 1 - q for q in qubits]
        if channel is None:
            qsim.add_gate_channel(qsim.kMeasurement, time, positions, {}, circuit)
        else:
            qsim.add_channel(time, positions, channel.jumps, circuit)
    options = {**_options(fuse=2), "c": circuit}
    bits = np.empty((shots, len(measured_qubits(steps))), np.int8)
    for shot, seed in enumerate(rng.integers(2**31 - 1, size=shots).tolist()):
        row = qsim.qtrajectory_sample({**options, "s": seed})
        if len(row) != bits.shape[1]:
            raise RuntimeError(f"qsim could not simulate {width} qubits")
        bits[shot] = row
    return bits


@functools.cache
def _options(fuse: int) -> dict[str, int]:
    return qsimcirq.QSimOptions(max_fused_gate_size=fuse, cpu_threads=1).as_dict()


def _entries(matrix: np.ndarray) -> list[float]:
    return matrix.ravel().view(float).tolist()


def _normalized(weights: np.ndarray) -> NDArray[np.float64]:
    return weights.astype(float) / weights.sum(dtype=float)


def _bits(outcomes: np.ndarray, width: int, measured: Sequence[int]) -> NDArray[np.int8]:
    octets = outcomes.astype("<u8").view(np.uint8).reshape(-1, 8)
    bits = np.unpackbits(octets, axis=1, count=width, bitorder="little")
    return bits[:, [width - 1 - q for q in measured]].view(np.int8)
