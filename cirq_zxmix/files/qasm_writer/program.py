"""Puts a whole OpenQASM program together."""

import functools
import itertools
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import cirq

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.qasm_writer.conditions import cases_of, tests_of
from cirq_zxmix.files.qasm_writer.fences import fenced
from cirq_zxmix.files.qasm_writer.gates import DEFINITIONS, instructions
from cirq_zxmix.files.qasm_writer.registers import Bit, ClassicalRegisters
from cirq_zxmix.lowering.operations import described
from cirq_zxmix.lowering.protection import BarrierGate
from cirq_zxmix.lowering.size import check_size
from cirq_zxmix.lowering.unroll import Classified, Kind


def circuit_to_qasm(circuit: cirq.AbstractCircuit, limits: Limits) -> str:
    """OpenQASM 2 for `circuit`, or OpenQASM 3 if a classical control needs it.

    Names from the circuit appear only as checked identifiers, or escaped inside comments.

    Raises:
        ValueError: OpenQASM cannot hold one of its operations.
    """
    check_size(circuit, limits)
    items = fenced(circuit, limits)
    operations = [item for item in items if not isinstance(item, str)]
    borrowed = {qubit for each in operations for qubit in each.op.qubits} - circuit.all_qubits()
    qubits = sorted(circuit.all_qubits()) + sorted(borrowed)
    if not qubits or any(qubit.dimension != 2 for qubit in qubits):
        raise ValueError("OpenQASM needs a circuit with at least one qubit, and no qudits")
    registers = ClassicalRegisters(_key_widths(operations))
    body = _Body(qubits, registers, limits)
    statements = [statement for item in items for statement in body.statements(item)]
    old = all(len(tests) < 2 and all("[" not in test for test in tests) for tests, _ in statements)

    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";']
    if not old:
        lines = ["OPENQASM 3.0;", 'include "stdgates.inc";']
    used = {text.partition("(")[0] for _, text in statements}
    lines += [definition for name, definition in DEFINITIONS.items() if name in used]
    if qubits != cirq.LineQubit.range(len(qubits)):
        lines.append(f"// Qubits: {json.dumps([str(qubit) for qubit in qubits])}")
    lines.append(f"qreg q[{len(qubits)}];" if old else f"qubit[{len(qubits)}] q;")
    for name, size in sorted(registers.sizes.items()):
        if name in registers.renamed:
            lines.append(f"// Key of {name}: {json.dumps(registers.renamed[name])}")
        lines.append(f"creg {name}[{size}];" if old else f"bit[{size}] {name};")
    for tests, text in statements:
        outer, inner = tests[:-1], "".join(f"if ({test}) " for test in tests[-1:]) + text
        lines.append("".join(f"if ({test}) {{ " for test in outer) + inner + " }" * len(outer))
    return "\n".join(lines) + "\n"


def _key_widths(operations: Sequence[Classified]) -> dict[str, int]:
    widths: dict[str, int] = {}
    for op in (each.op for each in operations):
        if isinstance(op.gate, cirq.MeasurementGate):
            key, width = op.gate.key, len(op.qubits)
            if widths.setdefault(key, width) != width:
                raise ValueError(f"the key {key!r} is measured with different numbers of qubits")
    return widths


class _Body:
    """Writes operations in order, keeping track of the bits that have been measured."""

    def __init__(
        self, qubits: Sequence[cirq.Qid], registers: ClassicalRegisters, limits: Limits
    ) -> None:
        self._limits = limits
        self._written = 0
        self._names = {qubit: f"q[{index}]" for index, qubit in enumerate(qubits)}
        self._bits = registers.bits
        self._measured_keys: set[str] = set()
        self._measured: dict[str, set[Bit]] = defaultdict(set)
        self._cases = functools.cache(lambda condition: cases_of(condition, registers.bits))

    def statements(self, each: Classified | str) -> Iterable[tuple[list[str], str]]:
        """An operation's statements, each under its nested tests. A comment stays as it is."""
        if isinstance(each, str):
            return [([], each)]
        if isinstance(each.op.gate, BarrierGate):
            self._grow(len(each.op.qubits))
            return [([], f"barrier {','.join(self._names[qubit] for qubit in each.op.qubits)};")]
        ways: list[list[str]] = [[]]
        if each.conditions:
            tested = {str(key) for condition in each.conditions for key in condition.keys}
            if missing := tested - self._measured_keys:
                raise ValueError(f"the key {min(missing)!r} is tested before it is measured")
            ways = tests_of(map(self._cases, each.conditions), self._measured, self._limits)
        texts = [f"{text};" for text in self._unconditional(each.op, each.kind)]
        self._grow(len(ways) * len(texts))
        return itertools.product(ways, texts)

    def _grow(self, operations: int) -> None:
        self._written += operations
        self._limits.check("max_operations", self._written)

    def _unconditional(self, op: cirq.Operation, kind: Kind) -> Iterator[str]:
        if isinstance(op.gate, cirq.MeasurementGate) and not op.gate.confusion_map:
            yield from self._measurement(op.gate, op.qubits)
        elif isinstance(op.gate, cirq.ResetChannel):
            yield f"reset {self._names[op.qubits[0]]}"
        elif kind is Kind.SITE:
            raise ValueError("OpenQASM cannot hold a mixed circuit: draw from it, or write JSON")
        elif cirq.is_parameterized(op):
            raise ValueError(
                f"cannot write OpenQASM for {described(op)}: resolve its symbols first"
            )
        elif kind is Kind.NOISE or not (kind is Kind.UNITARY or cirq.has_unitary(op)):
            raise ValueError(f"OpenQASM cannot hold {described(op)}: write JSON instead")
        else:
            for call, qubits in instructions(op):
                yield f"{call} {','.join(self._names[qubit] for qubit in qubits)}"

    def _measurement(self, gate: cirq.MeasurementGate, qubits: Sequence[cirq.Qid]) -> Iterator[str]:
        self._measured_keys.add(gate.key)
        bits = self._bits[gate.key]
        for qubit, bit, inverted in zip(qubits, bits, gate.full_invert_mask(), strict=True):
            self._measured[bit.register].add(bit)
            flip = [f"x {self._names[qubit]}"] if inverted else []
            yield from (*flip, f"measure {self._names[qubit]} -> {bit}", *flip)
