"""What a program applies, and its expansion to Cirq's operations once all of it is sized."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import cirq
import sympy
from sympy.logic.boolalg import Boolean

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.assembling import aligned
from cirq_zxmix.files.errors import located, quoted
from cirq_zxmix.files.qasm_reader import library
from cirq_zxmix.files.qasm_reader.bits import controls_of
from cirq_zxmix.files.qasm_reader.expressions import Angle, Selection
from cirq_zxmix.lowering.protection import BarrierGate, barrier, verbatim


class Application(NamedTuple):
    """A gate on qubits or along registers, in the shots for which `when` holds."""

    path: Path
    line: int
    name: str
    gate: library.Gate
    angles: tuple[Angle, ...]
    operands: list[Selection]
    when: Boolean


class Measurement(NamedTuple):
    """Measurements of qubits into bits."""

    qubits: Sequence[int]
    keys: Sequence[str]


class Barrier(NamedTuple):
    """A barrier or a delay on the qubits of some registers, or with none on all qubits."""

    rows: Sequence[Sequence[int]]


class Box(NamedTuple):
    """Steps that nothing may enter or leave, and that are not optimized either if `verbatim`."""

    verbatim: bool
    steps: "Sequence[Step]"


Step: TypeAlias = cirq.Operation | Application | Measurement | Barrier | Box


def breadth(operands: Sequence[Selection]) -> int:
    """How many times a gate applies: the common size of its whole-register operands."""
    sizes = {len(operand.numbers) for operand in operands if not operand.single}
    if len(sizes) > 1:
        raise ValueError(f"the registers differ in size: {', '.join(map(str, sorted(sizes)))}")
    return sizes.pop() if sizes else 1


class Expansion:
    """Turns steps into operations, with or without their barriers and boxes.

    Attributes:
        dropped: Whether it has left one out.
    """

    def __init__(
        self, barriers: bool, qubits: Sequence[int], renamed: Mapping[str, str], limits: Limits
    ) -> None:
        self.dropped = False
        self._barriers, self._qubits = barriers, qubits
        self._renamed, self._limits = renamed, limits
        self._new_symbols = {sympy.Symbol(old): sympy.Symbol(new) for old, new in renamed.items()}
        self._barrier_qubits = 0

    def operations(
        self, steps: Iterable[Step], in_verbatim: bool = False
    ) -> Iterator[cirq.Operation]:
        """The operations of `steps`, in order."""
        for step in steps:
            if not isinstance(step, tuple):
                if self._barriers or type(step.gate) is not BarrierGate:
                    yield step
                else:
                    self.dropped = True
            elif isinstance(step, Application):
                yield from self.operations(self._applied(step))
            elif isinstance(step, Measurement):
                for qubit, key in zip(step.qubits, step.keys, strict=True):
                    yield cirq.measure(cirq.LineQubit(qubit), key=self._renamed.get(key, key))
            elif not self._barriers:
                self.dropped = True
                yield from self.operations(step.steps if isinstance(step, Box) else ())
            elif isinstance(step, Box):
                yield from self._boxed(step, in_verbatim)
            else:
                rows = step.rows or [self._qubits]
                yield from self._barrier({cirq.LineQubit(n) for row in rows for n in row})

    def _applied(self, step: Application) -> Iterator[cirq.Operation]:
        with located(step.path, step.line):
            when = step.when.xreplace(self._new_symbols) if self._new_symbols else step.when
            parts, controls = step.gate.expand(*step.angles), controls_of(when)
            for index in range(breadth(step.operands)):
                numbers = [x.numbers[0 if x.single else index] for x in step.operands]
                if len(set(numbers)) < len(numbers):
                    raise ValueError(f"{quoted(step.name)} is given the same qubit twice")
                for op in library.operations_of(parts, list(map(cirq.LineQubit, numbers))):
                    if not controls or type(op.gate) is BarrierGate:
                        yield op
                    elif op.qubits:  # A global phase under a classical control has no effect.
                        yield op.with_classical_controls(*controls)

    def _boxed(self, box: Box, in_verbatim: bool) -> list[cirq.Operation]:
        inside = list(self.operations(box.steps, in_verbatim or box.verbatim))
        qubits = {qubit for op in inside for qubit in op.qubits}
        if box.verbatim and not in_verbatim:
            block = aligned(inside)
            inside = [verbatim(block)] if block.all_qubits() else []
            if block.all_qubits() == qubits:  # The block is a barrier on its own qubits.
                return inside
        ends = self._barrier(qubits)
        return [*ends, *inside, *ends]

    def _barrier(self, qubits: set[cirq.Qid] | set[cirq.LineQubit]) -> list[cirq.Operation]:
        self._barrier_qubits += len(qubits)
        self._limits.check("max_operations", self._barrier_qubits)
        return [barrier(*sorted(qubits))] if qubits else []
