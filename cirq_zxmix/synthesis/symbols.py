"""Merges rotations about equal Pauli strings where their angles have symbols, by adding those."""

import collections
import dataclasses
from typing import Any

import numpy as np

from cirq_zxmix.gates.array import NONE, OPEN, Gates, join, relabel
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.gates.segments import in_ladder_order
from cirq_zxmix.lowering.angles import Angle, AngleSum
from cirq_zxmix.lowering.lowered import Lowered
from cirq_zxmix.synthesis.network import mergeable_parts
from cirq_zxmix.synthesis.paulis import pauli_form


def with_merged_angles(lowered: Lowered) -> Lowered:
    """The circuit in which no rotation with symbols can meet another about the same string.

    Later passes leave such rotations as they are, so this is done once, before them.
    """
    if not lowered.angles:
        return lowered
    angles = list(lowered.angles)
    stretches = [_merged(gates, angles) for gates in lowered.all_stretches()]
    numbers: dict[Angle, int] = {}  # Equal angles get one number, so that equal steps stay equal.
    for gates in stretches:
        rows = gates["site"] <= OPEN
        own = (angles[OPEN - site] for site in gates["site"][rows].tolist())
        gates["site"][rows] = [OPEN - numbers.setdefault(angle, len(numbers)) for angle in own]
    return dataclasses.replace(lowered.with_stretches(iter(stretches)), angles=tuple(numbers))


def _merged(gates: Gates, angles: list[Angle]) -> Gates:
    while (gates["site"] <= OPEN).any():
        parts = list(mergeable_parts(in_ladder_order(simplify(gates, fuse=False))))
        merges = sum(_add_equal_rotations(part, len(qubits), angles) for part, qubits in parts)
        gates = join(relabel(part, qubits) for part, qubits in parts)
        if not merges:
            break
    return gates


def _add_equal_rotations(gates: Gates, n: int, angles: list[Angle]) -> int:
    """Changes `gates` in place, adds each new sum to `angles`, and returns the number of merges."""
    low, high, sign, source = pauli_form(gates, n)
    sites, turns, merges = gates["site"], gates["turns"], 0

    def angle(r: int) -> Any:
        site, factor = sites[source[r]], float(sign[r] * turns[source[r]])
        return factor if site == NONE else angles[OPEN - site] * factor

    earlier = collections.defaultdict[tuple[int, int], list[int]](list)
    sums: dict[int, AngleSum] = {}
    for r in np.flatnonzero(sites[source] <= NONE).tolist():
        same = earlier[low[r], high[r]]
        between = slice(same[-1] if same else r, r)
        crossed = (low[between] & high[r] ^ high[between] & low[r]).view(np.uint64)
        if not same or (np.bitwise_count(crossed) & 1).any():
            same.append(r)
            continue
        first, merges = same[-1], merges + 1
        if first not in sums:
            sums[first] = AngleSum([angle(first)])
        sums[first].add(angle(r))
        sites[source[r]], turns[source[r]], low[r], high[r] = NONE, 0, 0, 0
        if sums[first].is_zero():  # Nothing is left to stand in the way of others.
            low[first], high[first], _ = 0, 0, same.pop()
    for first, each in sums.items():
        total, row = each.total(), source[first]
        if isinstance(total, Angle):
            sites[row], turns[row] = OPEN - len(angles), sign[first]
            angles.append(total)
        else:
            sites[row], turns[row] = NONE, sign[first] * total
    return merges
