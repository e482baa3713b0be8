"""Two-qubit blocks: runs of gates on one pair of qubits, and their resynthesis by KAK."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from cirq_zxmix.common.arrays import Ints
from cirq_zxmix.common.kernel import kernel
from cirq_zxmix.gates import matrices
from cirq_zxmix.gates.array import GATE, NONE, Gates, as_gates, entanglers, join, relabel, width
from cirq_zxmix.gates.local import simplify


def resynthesized(gates: Gates, fuse: bool = True) -> Gates:
    """The simplified circuit in which no block has more entanglers than its unitary needs."""
    while True:
        shorter = simplify(rewritten(gates, _shortened, least=4), fuse)
        if entanglers(shorter) == entanglers(gates):
            return shorter
        gates = shorter


def rewritten(gates: Gates, rewrite: Callable[[bytes], Gates | None], least: int = 1) -> Gates:
    """The circuit with its blocks of at least `least` gates replaced.

    `rewrite` takes the bytes of a block on qubits 0 and 1, so that it can remember its answers.
    It returns the replacement, or None to leave the block alone.
    """
    gates, local, starts = _grouped(gates, width(gates))
    parts, done = [], 0
    for start, stop in _spans(gates, starts, least):
        replacement = rewrite(local[start:stop].tobytes())
        if replacement is not None:
            pair = np.array([gates["a"][start], gates["b"][start]])
            parts += [gates[done:start], relabel(replacement, pair)]
            done = stop
    return join([*parts, gates[done:]])


def blocks(gates: Gates) -> Iterator[bytes]:
    """Each block, as `rewritten` would hand it over."""
    gates, local, starts = _grouped(gates, width(gates))
    return (local[start:stop].tobytes() for start, stop in _spans(gates, starts, 1))


def unitary_of(block: bytes) -> matrices.Matrix:
    """The matrix of a block."""
    return matrices.unitary(np.frombuffer(block, GATE).copy(), 2)


def _spans(gates: Gates, starts: Ints, least: int) -> Iterator[tuple[int, int]]:
    wanted = (np.diff(starts) >= least) & (gates["b"][starts[:-1]] != NONE)
    return zip(starts[:-1][wanted].tolist(), starts[1:][wanted].tolist(), strict=True)


@functools.lru_cache(maxsize=4096)
def _shortened(block: bytes) -> Gates | None:
    written, matrix = entanglers(np.frombuffer(block, GATE)), unitary_of(block)
    if matrices.fewest_entanglers(matrix) >= written:
        return None
    shorter = as_gates(matrices.decompose(matrix, (0, 1)))
    return shorter if entanglers(shorter) < written else None


@kernel
def _grouped(gates: Gates, n: int) -> tuple[Gates, Gates, Ints]:
    """The gates with each block in one piece, the same on qubits 0 and 1, and where pieces start.

    A block runs from an entangler to the last one on the same pair before a site or another pair.
    """
    first, before = np.arange(len(gates)), np.empty(len(gates), np.int64)
    block, loose = np.full(n, NONE), np.full(n, NONE)
    for index, gate in enumerate(gates):
        a, b = gate["a"], gate["b"]
        if b == NONE:
            before[index], loose[a] = loose[a], index
            block[a] = block[a] if gate["site"] == NONE else NONE
            continue
        joins = block[a] == block[b] and block[a] != NONE
        block[a] = block[b] = first[index] = block[a] if joins else index
        for qubit in (a, b):
            while loose[qubit] != NONE:
                if joins:
                    first[loose[qubit]] = block[a]
                loose[qubit] = before[loose[qubit]]
    places = np.zeros(len(gates) + 1, np.int64)
    for owner in first:
        places[owner + 1] += 1
    starts, count = np.zeros(len(gates) + 1, np.int64), 1
    for index in range(len(gates)):
        places[index + 1] += places[index]
        if first[index] == index:
            starts[count] = places[index + 1]
            count += 1
    grouped, local = np.empty_like(gates), np.empty_like(gates)
    for index, gate in enumerate(gates):
        place, zero = places[first[index]], gates[first[index]]["a"]
        places[first[index]] += 1
        grouped[place] = local[place] = gate
        local[place]["a"] = gate["a"] != zero
        local[place]["b"] = NONE if gate["b"] == NONE else int(gate["b"] != zero)
    return grouped, local, starts[:count]
