"""Splits a circuit into unitary stretches, and the operations that pass through between them."""

import collections
import dataclasses
import functools
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import cast

import cirq
from tqdm import tqdm

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.gates.array import NONE, OPEN, Gate, Z, as_gates, rotation
from cirq_zxmix.lowering.angles import Angle
from cirq_zxmix.lowering.decompose import can_open, lower_operation
from cirq_zxmix.lowering.lowered import Lowered, Passed
from cirq_zxmix.lowering.operations import is_coupler, wrapped
from cirq_zxmix.lowering.unroll import Classified, Kind, Test, classify
from cirq_zxmix.mixing.gate import MixedZGate

# Lowering turns a standard gate into at most about this many rows.
_ROWS_PER_OPERATION = 16
_OPERATIONS_PER_UPDATE = 64
_LOWERED = (Kind.UNITARY, Kind.SYMBOLIC, Kind.SITE)
_TAGGED = (Kind.OPAQUE, Kind.MEASUREMENT, Kind.NOISE, Kind.IDLE, Kind.BORROWING)
# A gate on this many qubits or fewer borrows none.
_SELF_CONTAINED = 3


def lower(
    ops: Sequence[Classified],
    qubits: Iterable[cirq.Qid],
    limits: Limits,
    *,
    runs: Test | None = None,
    is_native: Callable[[Classified], bool] | None = None,
    borrow: bool = True,
    progress: bool | None = False,
) -> Lowered:
    """Lowers operations, each into the earliest stretch that it can join.

    What is not lowered blocks only its own qubits and keys. Gates lose their tags.

    Args:
        ops: As `classify` gives them.
        qubits: Those that they act on.
        limits: The largest circuit accepted.
        runs: The gates of the target. Without one, a gate that cannot be lowered with its symbols
            passes through.
        is_native: The two-qubit gates that are to pass through as they are written.
        borrow: Whether a gate may borrow other qubits. If not, one that would passes through.
        progress: Whether to show progress.

    Raises:
        ValueError: A gate with symbols cannot be written in the target's gates.
    """
    with progress_bar("lowering", len(ops), "gate", progress) as bar:
        lowering = _Lowering(set(qubits), limits, runs, is_native, borrow, bar)
        ops = lowering.prepared(ops)
        last = terminal_measurements(ops, cirq.MeasurementGate)
        lowered = lowering.circuit([each for i, each in enumerate(ops) if i not in last])
    terminal = tuple(_passed(ops[i]) for i in sorted(last))
    sites, angles = tuple(lowering.sites), tuple(lowering.angles)
    return dataclasses.replace(lowered, terminal=terminal, sites=sites, angles=angles)


def terminal_measurements(ops: Sequence[Classified], gates: type | tuple[type, ...]) -> set[int]:
    """The positions of those measurement `gates` whose qubits and keys nothing uses afterwards.

    Others among them may repeat their keys.
    """
    found = {
        position
        for position, each in enumerate(ops)
        if each.kind is Kind.MEASUREMENT and isinstance(each.op.gate, gates)
    }
    later: set[Hashable] = set()
    for position in reversed(range(min(found, default=len(ops)), len(ops))):
        wires = _wires(ops[position])
        if not later.isdisjoint(wires):
            found.discard(position)
        later.update(ops[position].op.qubits if position in found else wires)
    return found


@dataclasses.dataclass
class _Lowering:
    """What a circuit shares with its blocks."""

    qubits: set[cirq.Qid]
    limits: Limits
    runs: Test | None
    is_native: Callable[[Classified], bool] | None
    borrow: bool
    bar: tqdm
    sites: list[MixedZGate] = dataclasses.field(default_factory=list)
    angles: dict[Angle, int] = dataclasses.field(default_factory=dict)
    size: int = 0

    def prepared(self, ops: Iterable[Classified]) -> list[Classified]:
        """Numbers the sites, notes borrowed qubits, and translates what will not be lowered."""
        found = []
        for each in ops:
            self.qubits.update(each.op.qubits)
            if each.kind is Kind.SITE:
                found.append(each._replace(site=len(self.sites)))
                self.sites.append(cast(MixedZGate, each.op.gate))
            elif each.protected:
                found.append(each)
            elif self.is_native is not None and self.is_native(each):
                found.append(each._replace(kind=Kind.NATIVE))
            elif each.kind is Kind.LOOP:
                found.append(each._replace(body=self.prepared(each.body)))
            elif not self.borrow and _borrows(each):
                found.append(each._replace(kind=Kind.BORROWING))
            elif self._lacks_pauli_measurement(each):
                parts = classify(cirq.decompose_once(each.op), self.limits)
                found += [part._replace(conditions=each.conditions) for part in parts]
            else:
                found.append(each)
        return found

    def _lacks_pauli_measurement(self, each: Classified) -> bool:
        if each.kind is not Kind.MEASUREMENT or self.runs is None:
            return False
        return isinstance(each.op.gate, cirq.PauliMeasurementGate) and not self.runs(each.op)

    @functools.cached_property
    def index(self) -> dict[cirq.Qid, int]:
        """The number of each qubit. A coupler has none."""
        return {q: i for i, q in enumerate(sorted(q for q in self.qubits if not is_coupler(q)))}

    def circuit(self, ops: Sequence[Classified]) -> Lowered:
        """One circuit or block. Stretch k is at time 2k, and what passes after it at 2k + 1."""
        time_of: dict[Hashable, int] = collections.defaultdict(int)
        rows: dict[int, list[Gate]] = collections.defaultdict(list)
        between: dict[int, list[Passed]] = collections.defaultdict(list)
        known: dict[int, list[Gate] | None] = {}
        for count, group in enumerate(_blocks(ops), 1):
            first, time = group[0], 0
            if first.conditions or first.protected or first.kind not in _LOWERED:
                lowered = None
            elif first.kind is Kind.SITE:
                lowered = [rotation(self.index[first.op.qubits[0]], Z, 1, first.site)]
            elif (lowered := known.get(id(first.op))) is None:
                lowered = known[id(first.op)] = self._rows(first)
            if lowered is None:
                for passed in self._passing(group):
                    time = max((time_of[wire] for wire in passed.wires), default=0) | 1
                    time_of.update(dict.fromkeys(passed.wires, time))
                    between[time // 2].append(passed)
                continue
            if between:
                time = (max(map(time_of.__getitem__, first.op.qubits), default=0) + 1) & ~1
                time_of.update(dict.fromkeys(first.op.qubits, time))
            rows[time // 2] += lowered
            self.size += len(lowered)
            if self.size > _ROWS_PER_OPERATION * self.limits.max_operations:
                self.limits.check("max_operations", self.size)
            if not count % _OPERATIONS_PER_UPDATE:
                self.bar.update(_OPERATIONS_PER_UPDATE)
        times = range(max([0, *rows, *between]) + 1)
        stretches = tuple(as_gates(rows.pop(k, [])) for k in times)
        return Lowered(tuple(self.index), stretches, tuple(tuple(between[k]) for k in times))

    def _rows(self, gate: Classified) -> list[Gate] | None:
        """The rows for a gate, or None if it passes through."""
        op, is_symbolic = gate.op, gate.kind is Kind.SYMBOLIC
        if is_symbolic and self.runs is None and not can_open(op):
            return None
        rows = lower_operation(op, self.index)
        return list(map(self._opened, rows)) if is_symbolic and rows else rows

    def _opened(self, row: Gate) -> Gate:
        """The row with the number of its angle, if that has symbols."""
        qubit, axis, *_, turns = row
        if not isinstance(turns, Angle):
            return row
        return rotation(qubit, axis, 1, OPEN - self.angles.setdefault(turns, len(self.angles)))

    def _passing(self, group: Sequence[Classified]) -> list[Passed]:
        """An operation that is not lowered, or several under the same classical controls."""
        first = group[0]
        if first.conditions and not all(map(self._is_ready, group)):
            inside = [each._replace(conditions=()) for each in group]
            block = cirq.CircuitOperation(cirq.FrozenCircuit(each.whole() for each in inside))
            op, kind, body = wrapped(block, first.conditions), Kind.BLOCK, self.circuit(inside)
        elif first.kind is Kind.LOOP and not first.protected:
            op, kind, body = first.op, Kind.LOOP, self.circuit(first.body)
        else:
            return list(map(_passed, group))
        return [Passed.of(op, kind, body.busy_qubits(), body=body)]

    def _is_ready(self, each: Classified) -> bool:
        """Whether an operation under classical control has nothing to gain from being compiled."""
        if each.kind in _LOWERED and not each.protected:
            return len(each.op.qubits) == 1 and (self.runs is None or self.runs(each.op))
        return each.protected or each.kind not in (Kind.LOOP, Kind.NATIVE)


def _borrows(each: Classified) -> bool:
    """Whether it is a gate that is lowered onto other qubits than its own, if there are any."""
    op = each.op
    if len(op.qubits) <= _SELF_CONTAINED or isinstance(op.gate, cirq.PauliStringPhasorGate):
        return False
    if each.kind is not Kind.UNITARY and not (each.kind is Kind.SYMBOLIC and can_open(op)):
        return False
    index = {qubit: wire for wire, qubit in enumerate((cirq.NamedQubit("zxmix_spare"), *op.qubits))}
    return any(0 in (a, b) for a, _, b, *_ in lower_operation(op, index) or ())


def _passed(each: Classified) -> Passed:
    """The operation as it passes through. A gate loses the tags that do not protect it."""
    tags = each.tags if each.protected or each.kind in _TAGGED else ()
    borrowed = (qubit for part in each.body for qubit in _passed(part).qubits)
    op = wrapped(each.op, each.conditions, tags)
    return Passed.of(op, each.kind, borrowed, protected=each.protected, site=each.site)


def _wires(each: Classified) -> Sequence[Hashable]:
    is_gate = each.kind in _LOWERED and not each.conditions
    return each.op.qubits if is_gate else _passed(each).wires


def _blocks(ops: Sequence[Classified]) -> Iterable[Sequence[Classified]]:
    """Gathers operations under the same classical controls, where nothing stands between them."""
    if not any(each.conditions for each in ops):
        return zip(ops)
    groups: list[list[Classified]] = []
    latest: dict[Hashable, int] = {}
    for each in ops:
        wires, conditions = _wires(each), set(each.conditions)
        place = max((latest.get(wire, NONE) for wire in wires), default=NONE)
        joins = conditions and place != NONE and set(groups[place][0].conditions) == conditions
        # A verbatim block stands alone, since a block under control does not keep its moments.
        if not joins or Kind.VERBATIM in (each.kind, groups[place][0].kind):
            place = len(groups)
            groups.append([])
        groups[place].append(each)
        latest.update(dict.fromkeys(wires, place))
    return groups
