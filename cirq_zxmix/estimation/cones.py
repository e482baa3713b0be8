"""The light cone of some Pauli strings: the part of a circuit that can change their values.

Seen from the end of the circuit, an observable is a sum of products of its own strings and the axes
of the later rotations that it has met. A gate that commutes with all of those can be left out.
"""

import dataclasses
import itertools
from collections.abc import Callable, Collection, Iterable, Sequence

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Mask
from cirq_zxmix.common.limits import Limits
from cirq_zxmix.gates.array import NONE, Gates, X, Y, Z, entanglers, join, relabel, width
from cirq_zxmix.gates.local import ladder_ends, simplify
from cirq_zxmix.gates.segments import in_ladder_order
from cirq_zxmix.lowering.stretches import Lowered, Passed, terminal_measurements
from cirq_zxmix.lowering.unroll import Kind, check_size, classify
from cirq_zxmix.mixing import formulas
from cirq_zxmix.planning import fitting
from cirq_zxmix.targets.target import Target

_AXES = {cirq.X: X, cirq.Y: Y, cirq.Z: Z}
# Native gates that may stay whole: they commute with little, and their parts can cost more.
_EXCHANGES = (cirq.FSimGate, cirq.ISwapPowGate)


@dataclasses.dataclass(frozen=True)
class Cone:
    """A circuit, or the part of one that some observables depend on.

    Attributes:
        versions: Its `fitting.versions`, with the numbers that the whole circuit gives its qubits
            and sites.
        allowance: The budget that will be spent on it.
        target: What it will run on.
    """

    versions: Sequence[Lowered]
    allowance: float
    target: Target

    @classmethod
    def whole(
        cls, circuit: cirq.AbstractCircuit, allowance: float, target: Target, limits: Limits
    ) -> "Cone":
        """All of a resolved circuit.

        Raises:
            ValueError: It ends in measurements.
        """
        check_size(circuit, limits)
        keep = fitting.kept_by_draws(circuit, target, if_mixed=True)
        ops = classify(circuit.all_operations(), limits, keep)
        if last := terminal_measurements(ops, (cirq.MeasurementGate, cirq.PauliMeasurementGate)):
            raise ValueError(
                f"the circuit has terminal measurements, such as {ops[max(last)].op}. Remove "
                "them: the observables are measured in their place"
            )
        versions = fitting.versions(circuit, ops, target, limits, natives=_EXCHANGES)
        return cls(versions, allowance, target)

    def of(self, strings: Sequence[cirq.PauliString]) -> "Cone":
        """The part that `strings` depend on, on any input and at any angles of its rotations."""
        versions = [_cone(lowered, strings, self.allowance) for lowered in self.versions]
        return dataclasses.replace(self, versions=versions)

    @property
    def lowered(self) -> Lowered:
        """The version in which native gates are whole."""
        return self.versions[-1]

    @property
    def qubits(self) -> frozenset[cirq.Qid]:
        """The qubits that its operations touch."""
        return frozenset().union(*(lowered.busy_qubits() for lowered in self.versions))

    @property
    def two_qubit_gates(self) -> int:
        """Its entanglers, and one for each wide operation that passes through."""
        wide = sum(len(each.qubits) > 1 for each in itertools.chain(*self.lowered.between))
        return wide + sum(map(entanglers, self.lowered.stretches))

    @property
    def is_clifford(self) -> bool:
        """Whether it has Clifford gates alone."""
        return not any(self.lowered.between) and not _rotations(join(self.lowered.stretches)).any()

    def measured(self, measurement: cirq.Operation, qubits: Collection[cirq.Qid]) -> list[Lowered]:
        """The versions of the cone and then `measurement`, on those and on `qubits` alone.

        Raises:
            ValueError: The target cannot run them.
        """
        needed = self.qubits.union(qubits, measurement.qubits)
        terminal = (Passed.of(measurement, Kind.MEASUREMENT),)
        found = [dataclasses.replace(_on(v, needed), terminal=terminal) for v in self.versions]
        fitting.check_fits(found[0], self.target)
        return found


class _Reach:
    """The strings that an observable is made of, as they move back through a circuit.

    Each string has a bit in `low[qubit]` and `high[qubit]`, which spell its letter there. Signs do
    not matter for commuting, and are left out.
    """

    def __init__(self, qubits: Sequence[cirq.Qid], strings: Iterable[cirq.PauliString]) -> None:
        self._index = {qubit: wire for wire, qubit in enumerate(qubits)}
        self._low, self._high = [0] * len(qubits), [0] * len(qubits)
        self._count = 0
        self._keys: set[cirq.MeasurementKey] = set()
        for string in strings:
            self._add((self._index[qubit], _AXES[pauli]) for qubit, pauli in string.items())

    def crosses_gates(self, gates: Gates) -> Mask:
        """Moves back through `gates`, and tells which of them matter."""
        fields = (gates[name] for name in ("a", "pa", "b", "pb", "turns"))
        columns = [column[::-1].tolist() for column in (*fields, _rotations(gates))]
        matters = []
        for a, pa, b, pb, turns, rotates in zip(*columns, strict=True):
            on_a = self._anticommuting(a, pa)
            on_b = 0 if b == NONE else self._anticommuting(b, pb)
            matters.append(bool(on_a or on_b))
            if not matters[-1]:
                continue
            if b != NONE:
                self._multiply(on_a, b, pb)
                self._multiply(on_b, a, pa)
            elif rotates:
                self._add([(a, pa)])
            elif turns % 1:
                self._multiply(on_a, a, pa)
        return np.array(matters[::-1], bool)

    def crosses(self, passed: Passed) -> bool:
        """Moves back through an operation that may do anything, and tells whether it matters."""
        wires = [self._index[qubit] for qubit in passed.qubits if qubit in self._index]
        touched = any(self._low[wire] or self._high[wire] for wire in wires)
        if not touched and self._keys.isdisjoint(passed.writes):
            return False
        self._keys |= passed.reads
        for wire, axis in itertools.product(wires, (X, Z)):
            self._add([(wire, axis)])
        return True

    def _anticommuting(self, wire: int, axis: int) -> int:
        return (self._low[wire] if axis & 2 else 0) ^ (self._high[wire] if axis & 1 else 0)

    def _multiply(self, strings: int, wire: int, axis: int) -> None:
        self._low[wire] ^= strings if axis & 1 else 0
        self._high[wire] ^= strings if axis & 2 else 0

    def _add(self, letters: Iterable[tuple[int, int]]) -> None:
        for wire, axis in letters:
            self._multiply(1 << self._count, wire, axis)
        self._count += 1


def _cone(lowered: Lowered, strings: Sequence[cirq.PauliString], allowance: float) -> Lowered:
    # Rotations go first, while they are whole. Their ladders then cancel, and it is known which of
    # the others the budget can remove.
    lowered = _pruned(lowered, strings, lambda _, gates: gates["b"] != NONE)
    while True:
        size, lowered = _size(lowered), _shortened(lowered, strings, allowance)
        if _size(lowered) == size:
            return lowered


def _on(lowered: Lowered, needed: Collection[cirq.Qid]) -> Lowered:
    """The circuit on the `needed` qubits alone, with just the sites that it still has."""
    qubits = tuple(qubit for qubit in lowered.qubits if qubit in needed)
    wires = np.cumsum([qubit in needed for qubit in lowered.qubits]) - 1
    present = {*join(lowered.all_stretches())["site"], *(p.site for p in lowered.all_passed())}
    sites = sorted(present - {NONE})
    numbers = np.full(len(lowered.sites) + 1, NONE)  # The last is for NONE.
    numbers[sites] = range(len(sites))

    def renumbered(part: Lowered) -> Lowered:
        """Also joins the stretches between which nothing is left."""
        stretches, between, run = [], [], []
        for k, (gates, layer) in enumerate(zip(part.stretches, part.between, strict=True), 1):
            run.append(gates)
            if layer or k == len(part.stretches):
                stretches.append(relabel(join(run), wires))
                stretches[-1]["site"] = numbers[stretches[-1]["site"]]
                between.append(tuple(map(renumbered_operation, layer)))
                run = []
        return Lowered(qubits, tuple(stretches), tuple(between), tags=part.tags)

    def renumbered_operation(each: Passed) -> Passed:
        return each._replace(site=int(numbers[each.site]), body=each.body and renumbered(each.body))

    return dataclasses.replace(renumbered(lowered), sites=tuple(lowered.sites[k] for k in sites))


def _pruned(
    lowered: Lowered, strings: Sequence[cirq.PauliString], spared: Callable[[int, Gates], Mask]
) -> Lowered:
    """One pass from the end. `spared(k, gates)` marks the gates of stretch `k` that must stay."""
    reach = _Reach(lowered.qubits, strings)
    stretches, between = list(lowered.stretches), list(lowered.between)
    for k, gates in reversed(list(enumerate(stretches))):
        between[k] = tuple([p for p in reversed(between[k]) if reach.crosses(p)][::-1])
        stretches[k] = gates[reach.crosses_gates(gates) | spared(k, gates)]
    return dataclasses.replace(lowered, stretches=tuple(stretches), between=tuple(between))


def _shortened(lowered: Lowered, strings: Sequence[cirq.PauliString], allowance: float) -> Lowered:
    """Applies the local rules, and then prunes all but the ladders that the budget can remove."""
    stretches = tuple(in_ladder_order(simplify(gates, fuse=False)) for gates in lowered.stretches)
    rare = _rare_rotations(stretches, allowance)
    simplified = dataclasses.replace(lowered, stretches=stretches)
    return _pruned(simplified, strings, lambda k, gates: _closing(gates, rare[k]))


def _rare_rotations(stretches: Sequence[Gates], allowance: float) -> list[Mask]:
    """For each stretch, its sites, and the rotations that the budget can drop half the time."""
    gates = join(stretches)
    rare = gates["site"] != NONE
    rows = np.flatnonzero(_rotations(gates) & ~rare)
    rows = rows[np.argsort(np.abs(gates["turns"][rows]), kind="stable")]
    spent = np.cumsum(formulas.optimal_distance(np.pi * gates["turns"][rows], 0.5))
    rare[rows[spent <= allowance]] = True
    return np.split(rare, np.cumsum([len(gates) for gates in stretches])[:-1])


def _closing(gates: Gates, rare: Mask) -> Mask:
    """The entanglers that close a ladder around a rare rotation.

    They stay even where they commute, since the whole ladder cancels in most draws.
    """
    ends, before = ladder_ends(gates, width(gates)), np.cumsum(rare)
    closing = np.zeros(len(gates), bool)
    closing[ends[(ends != NONE) & (before[ends] > before)]] = True
    return closing


def _rotations(gates: Gates) -> Mask:
    """The sites and the rotations that are no Cliffords."""
    return (gates["site"] != NONE) | ((gates["b"] == NONE) & (gates["turns"] % 0.5 != 0))


def _size(lowered: Lowered) -> int:
    gates = join(lowered.stretches)
    return entanglers(gates) + int(_rotations(gates).sum()) + sum(map(len, lowered.between))
