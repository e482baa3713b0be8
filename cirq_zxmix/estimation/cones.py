"""The light cone of some Pauli strings: the part of a circuit that can change their values."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Mask
from cirq_zxmix.common.limits import Limits
from cirq_zxmix.estimation.reach import Reach, rotations
from cirq_zxmix.gates.array import NONE, Gates, entanglers, join, width
from cirq_zxmix.gates.local import ladder_ends, simplify
from cirq_zxmix.gates.segments import in_ladder_order
from cirq_zxmix.lowering.lowered import Lowered, Passed
from cirq_zxmix.lowering.raising import raised
from cirq_zxmix.lowering.size import check_size
from cirq_zxmix.lowering.stretches import terminal_measurements
from cirq_zxmix.lowering.unroll import Kind, Test, classify
from cirq_zxmix.mixing import formulas
from cirq_zxmix.planning import fitting
from cirq_zxmix.planning.protecting import kept_by_draws
from cirq_zxmix.synthesis.symbols import with_merged_angles
from cirq_zxmix.targets.target import Target

Strings = Sequence[cirq.PauliString]

# Native gates that may stay whole: they commute with little, and their parts can cost more.
_EXCHANGES = (cirq.FSimGate, cirq.ISwapPowGate)
# A cone on more qubits than this is cut into so many parts, on the way to many smaller ones.
_NARROW, _PARTS = 32, 4


@dataclasses.dataclass(frozen=True)
class Cone:
    """A circuit, or the part of one that some observables depend on.

    A gate that would borrow qubits stays whole until the cone is `measured`, so that borrowing
    joins no qubits that never meet.

    Attributes:
        versions: Its `fitting.versions`.
        allowance: The budget that will be spent on it.
        target: What it will run on.
        keep: Tells its protected operations.
        limits: The largest circuit accepted.
        is_noiseless: Whether it will be simulated without noise. Otherwise it holds all protected
            gates, whatever the observables.
    """

    versions: Sequence[Lowered]
    allowance: float
    target: Target
    keep: Test
    limits: Limits
    is_noiseless: bool

    @classmethod
    def whole(
        cls,
        circuit: cirq.AbstractCircuit,
        allowance: float,
        target: Target,
        limits: Limits,
        is_noiseless: bool = False,
    ) -> "Cone":
        """All of a circuit.

        Raises:
            ValueError: It ends in measurements.
        """
        check_size(circuit, limits)
        keep = kept_by_draws(circuit, target, if_mixed=True)
        ops = classify(circuit.all_operations(), limits, keep, borrow=False)
        is_hidden = any(each.kind is Kind.VERBATIM for each in ops)
        plain = classify(circuit.all_operations(), limits, borrow=False) if is_hidden else ops
        plain = [each for each in plain if each.kind is not Kind.BARRIER]
        if last := terminal_measurements(plain, (cirq.MeasurementGate, cirq.PauliMeasurementGate)):
            raise ValueError(
                f"the circuit has terminal measurements, such as {plain[max(last)].op}. Remove "
                "them: the observables are measured in their place"
            )
        versions = fitting.versions(circuit, ops, target, limits, natives=_EXCHANGES, borrow=False)
        return cls(versions, allowance, target, keep, limits, is_noiseless)

    def of(self, strings: Strings) -> "Cone":
        """The part that `strings` depend on, on any input and at any angles of its rotations."""
        own = {qubit for string in strings for qubit in string.qubits}
        cut = (self._cut(lowered, strings) for lowered in self.versions)
        return dataclasses.replace(self, versions=[v.on(own.union(v.busy_qubits())) for v in cut])

    def of_each(self, sets: Sequence[Strings]) -> Iterator[tuple[int, "Cone"]]:
        """The number and the cone of each set of strings, in no fixed order.

        Neighbouring sets are cut out together first, so that no small cone costs a pass through a
        wide circuit.
        """
        if len(sets) <= _PARTS or len(self.lowered.qubits) <= _NARROW:
            yield from enumerate(map(self.of, sets))
            return
        order = sorted(range(len(sets)), key=lambda k: min(min(s.qubits) for s in sets[k]))
        with_ladders = dataclasses.replace(self, allowance=math.inf if self.allowance else 0)
        for numbers in np.array_split(order, _PARTS):
            some = [sets[k] for k in numbers]
            part = dataclasses.replace(
                with_ladders.of([*itertools.chain(*some)]), allowance=self.allowance
            )
            yield from ((int(numbers[k]), cone) for k, cone in part.of_each(some))

    def pruned(self, strings: Strings, lowered: Lowered) -> Lowered:
        """A `measured` version without what its angles have shown `strings` not to depend on."""
        return self._cut(lowered, strings).on(lowered.qubits)

    @property
    def lowered(self) -> Lowered:
        """The version in which native gates are whole."""
        return self.versions[-1]

    @functools.cached_property
    def qubits(self) -> frozenset[cirq.Qid]:
        """The qubits of its operations and of its strings."""
        return frozenset().union(*(lowered.qubits for lowered in self.versions))

    @property
    def two_qubit_gates(self) -> int:
        """Its entanglers, and one for each wide operation that passes through."""
        passed = itertools.chain(*self.lowered.between)
        wide = sum(len(each.qubits) > 1 and each.kind is not Kind.BARRIER for each in passed)
        return wide + sum(map(entanglers, self.lowered.stretches))

    def is_clifford(self, resolver: cirq.ParamResolver) -> bool:
        """Whether it has Clifford gates alone, at these values of its symbols."""
        if any(each.kind is not Kind.BARRIER for each in itertools.chain(*self.lowered.between)):
            return False
        return not rotations(join(self.lowered.at(resolver).stretches)).any()

    def _cut(self, lowered: Lowered, strings: Strings) -> Lowered:
        reach = Reach(lowered, strings, self.is_noiseless)
        # Rotations go first, while they are whole. Their ladders then cancel, and it is known which
        # of the others the budget can remove.
        lowered = _pruned(lowered, reach, lambda _, gates: gates["b"] != NONE)
        while True:
            reach = Reach(lowered, strings, self.is_noiseless)
            size, lowered = _size(lowered), _shortened(lowered, reach, self.allowance)
            if _size(lowered) == size:
                return lowered

    def _then(self, measurement: cirq.Operation) -> list[Lowered]:
        """The versions with `measurement` at their end, and with no gate left whole."""
        terminal = (Passed.of(measurement, Kind.MEASUREMENT),)
        found = [dataclasses.replace(each, terminal=terminal) for each in self.versions]
        if any(each.kind is Kind.BORROWING for each in found[-1].all_passed()):
            circuit = raised(found[-1])
            ops = classify(circuit.all_operations(), self.limits, self.keep)
            found = fitting.versions(circuit, ops, self.target, self.limits, natives=_EXCHANGES)
        return list(map(with_merged_angles, found))


def measured(cones: Sequence[Cone], measurement: cirq.Operation) -> list[list[Lowered]]:
    """The versions of each cone and then `measurement`. All get the same qubits, and so one place.

    Raises:
        ValueError: The target cannot run them.
    """
    found = [cone._then(measurement) for cone in cones]
    qubits = {qubit for versions in found for lowered in versions for qubit in lowered.qubits}
    found = [[lowered.on(qubits) for lowered in versions] for versions in found]
    for cone, versions in zip(cones, found, strict=True):
        fitting.check_fits(versions[0], cone.target)
    return found


def _pruned(lowered: Lowered, reach: Reach, spared: Callable[[int, Gates], Mask]) -> Lowered:
    """One pass from the end. `spared(k, gates)` marks the gates of stretch `k` that must stay."""
    stretches, between = list(lowered.stretches), list(lowered.between)
    for k, gates in reversed(list(enumerate(stretches))):
        between[k] = tuple(filter(None, map(reach.crosses, reversed(between[k]))))[::-1]
        stretches[k] = gates[reach.crosses_gates(gates) | spared(k, gates)]
    return dataclasses.replace(lowered, stretches=tuple(stretches), between=tuple(between))


def _shortened(lowered: Lowered, reach: Reach, allowance: float) -> Lowered:
    """Applies the local rules, and then prunes all but the ladders that the budget can remove."""
    stretches = tuple(in_ladder_order(simplify(gates, fuse=False)) for gates in lowered.stretches)
    rare = _rare_rotations(stretches, allowance)
    simplified = dataclasses.replace(lowered, stretches=stretches)
    return _pruned(simplified, reach, lambda k, gates: _closing(gates, rare[k]))


def _rare_rotations(stretches: Sequence[Gates], allowance: float) -> list[Mask]:
    """For each stretch, its sites, and the rotations that the budget can drop half the time.

    With a budget, that may be any rotation with symbols.
    """
    gates = join(stretches)
    rare = gates["site"] > NONE if not allowance else gates["site"] != NONE
    rows = np.flatnonzero(rotations(gates) & (gates["site"] == NONE))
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


def _size(lowered: Lowered) -> int:
    gates = join(lowered.stretches)
    return entanglers(gates) + int(rotations(gates).sum()) + sum(map(len, lowered.between))
