"""The gates that a program knows: the library's, and those it defines."""

import contextlib
import dataclasses
import re
from collections.abc import Callable

import cirq

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.errors import quoted
from cirq_zxmix.files.qasm_reader import dialects
from cirq_zxmix.files.qasm_reader.expressions import Angle, Scope
from cirq_zxmix.files.qasm_reader.library import STANDARD, Gate, Part, fixed, sequence
from cirq_zxmix.files.qasm_reader.modifiers import modified
from cirq_zxmix.files.qasm_reader.syntax import (
    Barrier,
    Call,
    Definition,
    Formula,
    Operand,
    Statement,
    terms,
)
from cirq_zxmix.files.qasm_reader.unsupported import construct_called
from cirq_zxmix.lowering.protection import BarrierGate

# A long formula in a definition is evaluated at every use, so it counts towards the size.
_TERMS_PER_OPERATION = 50
_MATRIX_PRAGMAS = ("#unitary", "#kraus")


class GateTable:
    """Gates by name. A file's own definition replaces the library's gate of that name."""

    def __init__(self, limits: Limits, version: int | None) -> None:
        self._limits = limits
        self._library = dialects.COMMON | ({} if version == 2 else dialects.VERSION_3)
        self._defined: dict[str, Gate | None] = {}

    def include(self, name: str) -> None:
        """Adds the gates of one of `dialects.INCLUDES`."""
        self._library |= dialects.INCLUDES[name]

    def get(self, name: str) -> Gate | None:
        """The gate called `name`, or None if it is unknown or opaque."""
        return self._defined.get(name, self._library.get(name))

    def called_by(self, call: Call, scope: Scope) -> Gate:
        """The gate that `call` applies, under its modifiers, if the call has the right shape."""
        if call.name in _MATRIX_PRAGMAS:
            gate = dialects.from_matrices(call.name, call.arguments)
        else:
            gate = self._named(call.name)
        # PennyLane writes these two on any number of qubits.
        is_phase, width = gate is STANDARD["gphase"], len(call.operands)
        if gate is STANDARD["id"] and width != 1 and not call.modifiers:
            gate = sequence(0, width, lambda: [(cirq.I, (qubit,)) for qubit in range(width)])
        for modifier in reversed(call.modifiers):
            gate = modified(gate, modifier, scope, self._limits)
        if is_phase and width > gate.width:
            gate = dataclasses.replace(gate, width=width)
        for noun, wanted, given in (
            ("parameter", gate.angles, len(call.arguments)),
            ("qubit", gate.width, len(call.operands)),
        ):
            if wanted != given:
                plural = "" if wanted == 1 else "s"
                raise ValueError(f"{quoted(call.name)} takes {wanted} {noun}{plural}, not {given}")
        return gate

    def size_of(self, name: str) -> int:
        """The size of the gate called `name`, without modifiers."""
        return 1 if (gate := self.get(name)) is None else gate.size

    def define(
        self,
        definition: Definition,
        scope: Scope,
        located: Callable[[int], contextlib.AbstractContextManager[None]],
    ) -> None:
        """Checks and adds a definition. `located(line)` gives errors in its body their line."""
        name, parameters = definition.name, definition.parameters
        names = (*parameters, *definition.qubits)
        if name in self._defined:
            raise ValueError(f"the gate {quoted(name)} is defined twice")
        if len(set(names)) < len(names):
            raise ValueError(f"the gate {quoted(name)} uses one name for two of its arguments")
        if definition.body is None:
            # Qiskit declares each further length of delay under a name of its own.
            known = self._library.get(re.sub("^delay_[0-9]+$", "delay", name))
            shape = len(parameters), len(definition.qubits)
            self._defined[name] = known if known and (known.angles, known.width) == shape else None
            return
        # The parameters hide constants of the same name, and have no value yet.
        unbound = scope.within(dict.fromkeys(parameters))
        positions = {qubit: position for position, qubit in enumerate(definition.qubits)}
        steps = []
        used: set[str] = set()
        size = nesting = 0
        for statement in definition.body:
            with located(statement.line):
                qubits = _qubits_in_body(statement, positions)
                if isinstance(statement, Barrier):
                    if qubits := tuple(dict.fromkeys(qubits or positions.values())):
                        barrier = fixed(BarrierGate((2,) * len(qubits)))
                        steps.append((barrier, Call(statement.line, "barrier", (), ()), qubits))
                        size += 1 + len(qubits) // _TERMS_PER_OPERATION
                elif isinstance(statement, Call):
                    if statement.name == name:
                        raise ValueError(f"the gate {quoted(name)} calls itself")
                    gate = self.called_by(statement, unbound)
                    steps.append((gate, statement, qubits))
                    found = [t for x in statement.arguments if gate.reads_angles for t in terms(x)]
                    names_found = {term.name for term in found if isinstance(term, Operand)}
                    if unknown := [name for name in names_found if not unbound.has_number(name)]:
                        raise ValueError(
                            f"{quoted(min(unknown))} is not a known number or parameter"
                        )
                    used |= names_found
                    size += gate.size + (len(qubits) + _length(found)) // _TERMS_PER_OPERATION
                    nesting = max(nesting, gate.nesting)
        self._limits.check("max_nesting", nesting + 1)
        frozen = scope.frozen(used.difference(parameters), name)

        def expand(*angles: Angle) -> list[Part]:
            bound = frozen.within(dict(zip(parameters, angles, strict=True)))
            parts = []
            for gate, call, qubits in steps:
                for part, inner in gate.expand(*angles_of(call, gate, bound)):
                    parts.append((part, tuple([qubits[i] for i in inner])))
            return parts

        self._defined[name] = Gate(
            len(parameters),
            len(definition.qubits),
            expand,
            max(1, size),
            nesting + 1,
            unitary=all(gate.unitary for gate, _, _ in steps),
            reads_angles=not used.isdisjoint(parameters),
        )

    def _named(self, name: str) -> Gate:
        if (gate := self.get(name)) is not None:
            return gate
        if name in self._defined:
            raise ValueError(f"the gate {quoted(name)} is opaque: it has no definition to apply")
        raise ValueError(construct_called(name) or f"the gate {quoted(name)} is not defined")


def angles_of(call: Call, gate: Gate, scope: Scope) -> tuple[Angle, ...]:
    """The parameters of a call. Qiskit writes labels and amplitudes for those that go unused."""
    return tuple(map(scope.angle, call.arguments)) if gate.reads_angles else (0.0,) * gate.angles


def _length(found: list[Operand | Formula]) -> int:
    """The names, numbers and operations in the formulas whose `terms` these are."""
    return sum(len(term.arguments) for term in found if isinstance(term, Formula))


def _qubits_in_body(statement: Statement, positions: dict[str, int]) -> tuple[int, ...]:
    if not isinstance(statement, Call | Barrier):
        construct = type(statement).__name__.lower()
        raise ValueError(
            f"a gate definition supports only gates, resets and barriers: no {construct}"
        )
    for operand in statement.operands:
        if operand.name not in positions or operand.subscript is not None:
            raise ValueError(f"{quoted(operand.name)} must be a qubit of this gate, with no index")
    qubits = tuple(positions[operand.name] for operand in statement.operands)
    if isinstance(statement, Call) and len(set(qubits)) < len(qubits):
        raise ValueError(f"{quoted(statement.name)} is given the same qubit twice")
    return qubits
