"""Decides which terms share their shots, and which measurement bases share a compiled circuit."""

import collections
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.estimation.cones import Cone
from cirq_zxmix.sampling.bases import bases_for

# A search takes seconds, so bases share one if each needs this share of their joint cone's gates.
_SHARED_GATES = 0.8


class Group(NamedTuple):
    """Terms, by their number, that are read from the same shots in one basis."""

    basis: Mapping[cirq.Qid, cirq.Pauli]
    terms: list[int]


def grouped(
    cone: Cone, strings: Sequence[cirq.PauliString], sizes: Floats, shared_qubits: int
) -> list[list[Group]]:
    """For each circuit to compile, the groups that are measured after it.

    Args:
        cone: The light cone of all the strings.
        strings: The terms.
        sizes: How much each counts. The largest are grouped first.
        shared_qubits: The width up to which light cones are joined.
    """
    regions = []
    for region in _regions(cone, strings, shared_qubits):
        terms = sorted(region, key=lambda term: (-sizes[term], term))
        bases = bases_for([strings[term] for term in terms])
        regions.append([Group(basis, [terms[i] for i in members]) for basis, members in bases])
    families = [[groups] for groups in regions]
    several = [k for k, groups in enumerate(regions) if len(groups) > 1]
    for k, own in cone.of_each([strings_of(regions[k], strings) for k in several]):
        groups = regions[several[k]]
        each = own.of_each([strings_of([group], strings) for group in groups])
        gates = {number: part.two_qubit_gates for number, part in each}
        sized = [(group, gates[number]) for number, group in enumerate(groups)]
        families[several[k]] = list(_sharing(own, strings, sized))
    return [family for region in families for family in region]


def strings_of(
    groups: Sequence[Group], strings: Sequence[cirq.PauliString]
) -> list[cirq.PauliString]:
    """The terms of `groups`."""
    return [strings[term] for group in groups for term in group.terms]


def relative_sizes(coefficients: Floats) -> Floats:
    """For each observable and term, its share of the observable's coefficients, at most."""
    sizes = np.abs(coefficients)
    totals = sizes.sum(axis=-1, keepdims=True)
    return (sizes / np.where(totals > 0, totals, 1)).max(axis=0)


def _regions(
    cone: Cone, strings: Sequence[cirq.PauliString], shared_qubits: int
) -> list[list[int]]:
    """Sets of terms whose joint cone is within `shared_qubits`, or no wider than one term's."""
    whole, longest = len(cone.qubits), max(strings, key=len)
    if whole <= shared_qubits or len(cone.of([longest]).qubits) == whole:
        return [list(range(len(strings)))]
    needs: dict[int, frozenset[cirq.Qid]] = {}
    for term, own in cone.of_each([[string] for string in strings]):
        needs[term] = own.qubits
        if len(own.qubits) == whole:
            return [list(range(len(strings)))]
    most = max(shared_qubits, *map(len, needs.values()))
    regions: list[tuple[set[cirq.Qid], list[int]]] = []
    regions_on = collections.defaultdict[cirq.Qid, set[int]](set)
    for term in sorted(needs, key=lambda term: (sorted(needs[term]), term)):
        # A term joins the region that it adds least to: one that it overlaps, or else the last.
        near = set(range(len(regions))[-1:]).union(*(regions_on[qubit] for qubit in needs[term]))
        with_room = [k for k in sorted(near) if len(regions[k][0] | needs[term]) <= most]
        best = min(with_room, key=lambda k: len(needs[term] - regions[k][0]), default=len(regions))
        regions += [(set(), [])] * (best == len(regions))
        regions[best][0].update(needs[term])
        regions[best][1].append(term)
        for qubit in needs[term]:
            regions_on[qubit].add(best)
    return [terms for _, terms in regions]


def _sharing(
    cone: Cone, strings: Sequence[cirq.PauliString], sized: Sequence[tuple[Group, int]]
) -> Iterator[list[Group]]:
    """Splits groups, given with the gates of their own cones, into those that share a circuit."""
    groups = [group for group, _ in sized]
    cone = cone.of(strings_of(groups, strings))
    least = _SHARED_GATES * cone.two_qubit_gates
    small = [(group, gates) for group, gates in sized if gates < least]
    if len(sized) == 1 or not small:
        yield groups
    elif len(small) < len(sized):
        yield [group for group, gates in sized if gates >= least]
        yield from _sharing(cone, strings, small)
    else:
        small.sort(key=lambda item: sorted(item[0].basis))
        yield from _sharing(cone, strings, small[: len(small) // 2])
        yield from _sharing(cone, strings, small[len(small) // 2 :])
