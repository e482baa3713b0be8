"""Which qubits can interact, and what it costs to gather a Pauli string onto one of them."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cirq_zxmix.common.arrays import Ints, Mask
from cirq_zxmix.common.kernel import inlined, inner_kernel, kernel, popcount

_MEMO_BITS = 15
SCRAMBLE = 0x2545F4914F6CDD1D

Distances = NDArray[np.int64]

# Stands for a coupling in which every qubit is next to every other.
ALL_TO_ALL: Distances = np.zeros((0, 0), np.int64)


@kernel
def distances_of(adjacent: Mask) -> Distances:
    """The number of edges between each two qubits, and the number of qubits if there is no path."""
    n = len(adjacent)
    distances = np.empty((n, n), np.int64)
    for a in range(n):
        for b in range(n):
            distances[a, b] = 0 if a == b else 1 if adjacent[a, b] else n
    for via in range(n):
        for a in range(n):
            for b in range(n):
                distances[a, b] = min(distances[a, b], distances[a, via] + distances[via, b])
    return distances


def without(distances: Distances, qubit: int) -> Distances | None:
    """The coupling with `qubit` cut off, or None if other qubits need it to reach each other."""
    if not len(distances):
        return distances
    adjacent = distances == 1
    around = adjacent[qubit].copy()
    adjacent[qubit] = adjacent[:, qubit] = False
    rest = distances_of(adjacent)
    return rest if (rest[around][:, around] < len(rest)).all() else None


class Trees(NamedTuple):
    """A coupling of at most 64 qubits, with memos of the trees that were measured on it.

    `around[k, byte]` masks the neighbours of the qubits that this k-th byte of a mask holds.
    Each entry of a memo holds a check on its key, so searches on several threads can share them.
    """

    neighbours: Ints
    around: Ints
    sizes: Ints
    shortcuts: Ints


def trees_on(distances: Distances) -> Trees:
    """The `Trees` of a coupling. The last few are kept, with all that their memos hold."""
    return _trees_on(distances.tobytes(), len(distances))


@functools.lru_cache(maxsize=12)
def _trees_on(content: bytes, n: int) -> Trees:
    distances = np.frombuffer(content, np.int64).reshape(n, n).copy()
    neighbours = ((distances == 1) << np.arange(n)).sum(axis=1)
    slots = 1 << min(n, _MEMO_BITS)
    bits = np.arange(256)[:, np.newaxis] >> np.arange(8) & 1
    around = np.bitwise_or.reduce(np.pad(neighbours, (0, -n % 8)).reshape(-1, 1, 8) * bits, axis=2)
    return Trees(neighbours, around, np.zeros(slots, np.int64), np.zeros(2 * slots, np.int64))


@inner_kernel
def _tree_size(mask: int, around: Ints) -> int:
    """The qubits on a shortest spanning tree of `mask`, by Prim's algorithm on masks."""
    reached = joined = mask & -mask
    size, gap = 1, 0
    while joined != mask:
        grown = reached
        for byte in range(len(around)):
            grown |= around[byte, reached >> 8 * byte & 255]
        found = grown & mask & ~joined
        if found == 0 and grown != reached:
            reached, gap = grown, gap + 1
            continue
        if gap or found == 0:
            # Across a gap only one qubit joins. If there is no path, any will do.
            found = found or mask & ~joined
            found &= -found
        reached = joined = joined | found
        size, gap = size + gap + popcount(found), 0
    return size


@inlined
def _slot(mask: int, trees: Trees) -> int:
    if len(trees.neighbours) <= _MEMO_BITS:
        return mask
    return mask * SCRAMBLE >> 64 - _MEMO_BITS & (1 << _MEMO_BITS) - 1


@inlined
def _size(mask: int, trees: Trees) -> int:
    # Scrambling is one to one. Its top bits pick the slot, and the entry holds the others.
    check = mask * SCRAMBLE << _MEMO_BITS
    size = trees.sizes[_slot(mask, trees)] ^ check
    if not 0 < size < 1 << _MEMO_BITS:
        size = _tree_size(mask, trees.around)
        trees.sizes[_slot(mask, trees)] = size ^ check
    return size


@inlined
def gathering_cost(support: int, home: int, trees: Trees) -> int:
    """The entanglers that bring a string onto one qubit: the one in `home`, or any if that is 0.

    Each qubit on the connecting tree but the last must be cleared, and each gap filled first.
    """
    mask = support | home
    size = _size(mask, trees) if len(trees.neighbours) else popcount(mask)
    return 2 * size - popcount(support) - 1


@inner_kernel
def _leaves_and_gaps(mask: int, trees: Trees) -> int:
    size, found = _size(mask, trees), 0
    for qubit in range(len(trees.neighbours)):
        if trees.neighbours[qubit] & mask:
            after = _size(mask ^ 1 << qubit, trees)
            found |= (after + (mask >> qubit & 1) <= size) << qubit
    return found


@inlined
def shortcuts(support: int, home: int, trees: Trees) -> int:
    """The qubits whose joining or leaving lowers the `gathering_cost` by one. Others add one."""
    found = mask = support | home
    if len(trees.neighbours):
        slot = 2 * _slot(mask, trees)
        found = trees.shortcuts[slot]
        if trees.shortcuts[slot + 1] != mask ^ found * SCRAMBLE:
            found = _leaves_and_gaps(mask, trees)
            trees.shortcuts[slot], trees.shortcuts[slot + 1] = found, mask ^ found * SCRAMBLE
    return found & ~home | home & ~support


@kernel
def homing_costs(supports: Ints, trees: Trees) -> Ints:
    """At [q, w], the `gathering_cost` of rows 3q to 3q + 2 onto wire `w`."""
    n = len(supports) // 3
    costs = np.full((n, n), 0)
    for row in range(3 * n):
        for wire in range(n):
            costs[row // 3, wire] += gathering_cost(supports[row], 1 << wire, trees)
    return costs
