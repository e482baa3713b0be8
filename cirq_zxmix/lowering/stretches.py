"""Splits a circuit into unitary stretches, and the operations that pass through between them."""

import collections
import dataclasses
import functools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, cast

import cirq
from tqdm import tqdm

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.gates.array import NONE, Gate, Gates, Z, as_gates, compact, join, rotation
from cirq_zxmix.lowering import symbols
from cirq_zxmix.lowering.decompose import lower_operation
from cirq_zxmix.lowering.unroll import Classified, Kind, Test, classify, is_coupler, wrapped
from cirq_zxmix.mixing.gate import MixedZGate

# Lowering turns a standard gate into at most about this many rows.
_ROWS_PER_OPERATION = 16
_OPERATIONS_PER_UPDATE = 64
_LOWERED = (Kind.UNITARY, Kind.SITE)
_GATES = (Kind.UNITARY, Kind.SYMBOLIC, Kind.NATIVE, Kind.OPAQUE)
_TAGGED = (Kind.OPAQUE, Kind.MEASUREMENT, Kind.NOISE, Kind.IDLE)


class Passed(NamedTuple):
    """An operation that passes through between two stretches, with all that later stages ask of it.

    Attributes:
        op: The operation, with its classical controls and its tags.
        kind: What it is, under those.
        qubits: All that it touches: its own, a coupler's two, and those that its body borrows.
        writes: The keys that it measures.
        reads: The keys that control it.
        protected: Whether it was to be left alone.
        site: Its number, if it is a site.
        body: The circuit inside a block or a loop that is not protected.
    """

    op: cirq.Operation
    kind: Kind
    qubits: tuple[cirq.Qid, ...]
    writes: frozenset[cirq.MeasurementKey] = frozenset()
    reads: frozenset[cirq.MeasurementKey] = frozenset()
    protected: bool = False
    site: int = NONE
    body: "Lowered | None" = None

    @classmethod
    def of(
        cls, op: cirq.Operation, kind: Kind, borrowed: Iterable[cirq.Qid] = (), **more: Any
    ) -> "Passed":
        """Finds the qubits and keys of `op`."""
        coupled = (qubit for link in op.qubits for qubit in getattr(link, "qubits", ()))
        qubits = tuple(dict.fromkeys((*op.qubits, *coupled, *borrowed)))
        return cls(op, kind, qubits, cirq.measurement_key_objs(op), cirq.control_keys(op), **more)

    @property
    def wires(self) -> tuple[Hashable, ...]:
        """The qubits and keys along which it keeps its order."""
        return (*self.qubits, *(self.writes | self.reads))

    @property
    def is_two_qubit_gate(self) -> bool:
        """Whether it needs a coupling, unlike a measurement, a wait or noise on two qubits."""
        return self.kind in _GATES and len(self.qubits) == len(self.op.qubits) == 2

    def moved(self, placement: Mapping[cirq.Qid, cirq.Qid]) -> "Passed":
        """The same on the qubits that `placement` gives it."""
        qubits = tuple(placement.get(qubit, qubit) for qubit in self.qubits)
        if qubits == self.qubits:
            return self
        return self._replace(op=self.op.with_qubits(*qubits[: len(self.op.qubits)]), qubits=qubits)


@dataclasses.dataclass(frozen=True)
class Lowered:
    """A circuit as `stretches[0]`, `between[0]`, `stretches[1]`, ..., and then `terminal`.

    Attributes:
        qubits: The qubit that each number in the stretches stands for, in blocks too.
        stretches: The unitary parts, which may be empty.
        between: What passes through after each stretch.
        terminal: The measurements that nothing follows.
        sites: The circuit's `MixedZGate`s, as the `site` of a row counts them. Those in blocks
            are among them.
        tags: Those of the whole circuit.
    """

    qubits: tuple[cirq.Qid, ...]
    stretches: tuple[Gates, ...]
    between: tuple[tuple[Passed, ...], ...]
    terminal: tuple[Passed, ...] = ()
    sites: tuple[MixedZGate, ...] = ()
    tags: tuple[Hashable, ...] = ()

    def walk(self, looped: bool = False) -> Iterator[tuple[Gates | Passed, bool]]:
        """Each stretch and each single operation, in blocks too, and whether it is in a loop."""
        for gates, between in zip(self.stretches, self.between, strict=True):
            yield gates, looped
            for passed in between:
                if passed.body is None:
                    yield passed, looped
                else:
                    yield from passed.body.walk(looped or passed.kind is Kind.LOOP)

    def all_stretches(self) -> list[Gates]:
        """The stretches in the order of `walk`."""
        return [part for part, _ in self.walk() if not isinstance(part, Passed)]

    def all_passed(self) -> list[Passed]:
        """The single operations in the order of `walk`."""
        return [part for part, _ in self.walk() if isinstance(part, Passed)]

    def busy_qubits(self) -> list[cirq.Qid]:
        """Those of `qubits` that something touches before the terminal measurements."""
        wires = set(compact(join(self.stretches))[1].tolist())
        passed = {qubit for layer in self.between for each in layer for qubit in each.qubits}
        return [q for wire, q in enumerate(self.qubits) if wire in wires or q in passed]

    def with_stretches(self, new: Iterator[Gates]) -> "Lowered":
        """The circuit with the next of `new` in place of each of `all_stretches`."""
        stretches, between = [], []
        for layer in self.between:
            stretches.append(next(new))
            inside = (p._replace(body=p.body and p.body.with_stretches(new)) for p in layer)
            between.append(tuple(inside))
        return dataclasses.replace(self, stretches=tuple(stretches), between=tuple(between))


def lower(
    ops: Sequence[Classified],
    qubits: Iterable[cirq.Qid],
    limits: Limits,
    *,
    runs: Test | None = None,
    is_native: Callable[[Classified], bool] | None = None,
    progress: bool | None = False,
) -> Lowered:
    """Lowers operations, each into the earliest stretch that it can join.

    What is not lowered blocks only its own qubits and keys. Gates lose their tags.

    Args:
        ops: As `classify` gives them.
        qubits: Those that they act on.
        limits: The largest circuit accepted.
        runs: The gates of the target. Without one, symbols stay where they are.
        is_native: The two-qubit gates that are to pass through as they are written.
        progress: Whether to show progress.

    Raises:
        ValueError: A gate with symbols cannot be written in the target's gates.
    """
    with progress_bar("lowering", len(ops), "gate", progress) as bar:
        lowering = _Lowering(set(qubits), limits, runs, is_native, bar)
        ops = lowering.prepared(ops)
        last = terminal_measurements(ops, cirq.MeasurementGate)
        lowered = lowering.circuit([each for i, each in enumerate(ops) if i not in last])
    terminal = tuple(_passed(ops[i]) for i in sorted(last))
    return dataclasses.replace(lowered, terminal=terminal, sites=tuple(lowering.sites))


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
    bar: tqdm
    sites: list[MixedZGate] = dataclasses.field(default_factory=list)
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
            elif each.kind is Kind.UNITARY or (translated := self._translated(each)) is None:
                found.append(each)
            else:
                for part in classify(translated, self.limits):
                    self.qubits.update(part.op.qubits)
                    found.append(part._replace(conditions=each.conditions))
        return found

    def _translated(self, each: Classified) -> list[cirq.Operation] | None:
        """Constant gates around what the target has of a symbolic gate or a Pauli measurement."""
        if self.runs is None:
            return None
        if each.kind is Kind.SYMBOLIC:
            return symbols.isolated(each.op, self.runs)
        if isinstance(each.op.gate, cirq.PauliMeasurementGate) and not self.runs(each.op):
            return cirq.decompose_once(each.op)
        return None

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
                lowered = known[id(first.op)] = lower_operation(first.op, self.index)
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
        if not conditions or place == NONE or set(groups[place][0].conditions) != conditions:
            place = len(groups)
            groups.append([])
        groups[place].append(each)
        latest.update(dict.fromkeys(wires, place))
    return groups
