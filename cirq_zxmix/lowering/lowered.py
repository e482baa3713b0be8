"""A lowered circuit: unitary stretches, and the operations that pass through between them."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_zxmix.gates.array import NONE, OPEN, Gates, compact, filled, join, relabel
from cirq_zxmix.lowering.angles import Angle, evaluated
from cirq_zxmix.lowering.symbols import formulas_of
from cirq_zxmix.lowering.unroll import Kind
from cirq_zxmix.mixing.gate import MixedZGate

_GATES = (Kind.UNITARY, Kind.SYMBOLIC, Kind.NATIVE, Kind.OPAQUE)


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
        moments: What a verbatim block runs, in the target's gates.
    """

    op: cirq.Operation
    kind: Kind
    qubits: tuple[cirq.Qid, ...]
    writes: frozenset[cirq.MeasurementKey] = frozenset()
    reads: frozenset[cirq.MeasurementKey] = frozenset()
    protected: bool = False
    site: int = NONE
    body: "Lowered | None" = None
    moments: "Sequence[Sequence[Passed]]" = ()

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

    @property
    def pairs(self) -> list[tuple[cirq.Qid, ...]]:
        """The qubits of each two-qubit gate that it is, or holds verbatim."""
        inside = [each for moment in self.moments for each in moment]
        return [each.qubits for each in (self, *inside) if each.is_two_qubit_gate]

    def at(self, resolver: cirq.ParamResolver) -> "Passed":
        """The same with values for its symbols. Raises `ValueError` as `evaluated` does."""
        if not cirq.is_parameterized(self.op):
            return self
        evaluated(list(formulas_of(self.op)), resolver)
        return self._replace(
            op=cirq.resolve_parameters(self.op, resolver),
            kind=Kind.UNITARY if self.kind is Kind.SYMBOLIC else self.kind,
            moments=[[each.at(resolver) for each in moment] for moment in self.moments],
        )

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
        angles: The angles with symbols, as the open rotations count them.
    """

    qubits: tuple[cirq.Qid, ...]
    stretches: tuple[Gates, ...]
    between: tuple[tuple[Passed, ...], ...]
    terminal: tuple[Passed, ...] = ()
    sites: tuple[MixedZGate, ...] = ()
    tags: tuple[Hashable, ...] = ()
    angles: tuple[Angle, ...] = ()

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

    def with_passed(self, change: Callable[[Passed], Passed]) -> "Lowered":
        """The circuit with each of `all_passed` changed."""
        between = (
            (p._replace(body=p.body.with_passed(change)) if p.body else change(p) for p in layer)
            for layer in self.between
        )
        return dataclasses.replace(self, between=tuple(map(tuple, between)))

    def at(self, resolver: cirq.ParamResolver) -> "Lowered":
        """The circuit with values for its symbols."""
        turns = evaluated(self.angles, resolver)
        closed = self.with_stretches(filled(gates, turns) for gates in self.all_stretches())
        return dataclasses.replace(closed.with_passed(lambda each: each.at(resolver)), angles=())

    def on(self, qubits: Iterable[cirq.Qid]) -> "Lowered":
        """The circuit on `qubits`, which include the busy ones, with just its own sites and angles.

        Stretches between which nothing is left become one.
        """
        qubits = tuple(sorted(qubits))
        index = {qubit: wire for wire, qubit in enumerate(qubits)}
        wires = np.array([index.get(qubit, NONE) for qubit in self.qubits], np.int64)
        passed = np.array([each.site for each in self.all_passed()], np.int64)
        present = np.union1d(join(self.all_stretches())["site"], passed)
        sites, angles = present[present > NONE], OPEN - present[present <= OPEN][::-1]
        # Negative numbers count from the end of this table.
        numbers = np.full(len(self.sites) + len(self.angles) + 1, NONE)
        numbers[sites], numbers[OPEN - angles] = range(len(sites)), OPEN - np.arange(len(angles))

        def renumbered(part: Lowered) -> Lowered:
            stretches, between, run = [], [], []
            for k, (gates, layer) in enumerate(zip(part.stretches, part.between, strict=True), 1):
                run.append(gates)
                if layer or k == len(part.stretches):
                    stretches.append(relabel(join(run), wires))
                    stretches[-1]["site"] = numbers[stretches[-1]["site"]]
                    between.append(tuple(map(operation, layer)))
                    run = []
            return Lowered(qubits, tuple(stretches), tuple(between), part.terminal, tags=part.tags)

        def operation(each: Passed) -> Passed:
            body = each.body and renumbered(each.body)
            return each._replace(site=int(numbers[each.site]), body=body)

        return dataclasses.replace(
            renumbered(self),
            sites=tuple(self.sites[k] for k in sites),
            angles=tuple(self.angles[k] for k in angles),
        )
