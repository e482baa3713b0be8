"""The gate modifiers of OpenQASM 3: `ctrl @`, `negctrl @`, `inv @` and `pow(k) @`."""

import dataclasses
import math

import cirq
import numpy as np
import scipy.linalg

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.qasm_reader.expressions import Angle, Scope
from cirq_zxmix.files.qasm_reader.library import Gate, Part, operations_of
from cirq_zxmix.files.qasm_reader.syntax import Modifier
from cirq_zxmix.lowering.protection import BarrierGate

_MAX_ROOT_WIDTH = 4
_ROUNDING = 1e-13


def modified(gate: Gate, modifier: Modifier, scope: Scope, limits: Limits) -> Gate:
    """`gate` under one modifier, whose argument must be a known number."""
    if not gate.unitary:
        raise ValueError("a reset takes no modifiers, even inside a gate")
    if modifier.kind in ("ctrl", "negctrl"):
        count = 1 if modifier.argument is None else scope.integer(modifier.argument)
        if count < 1:
            raise ValueError(f"{modifier.kind} needs at least one control, not {count}")
        limits.check("max_qubits", count)
        result = _controlled(gate, count, int(modifier.kind == "ctrl"))
    else:
        exponent = -1.0 if modifier.argument is None else scope.angle(modifier.argument)
        if not isinstance(exponent, float):
            raise ValueError("the exponent of pow must be a constant")
        result = _power(gate, int(exponent)) if exponent.is_integer() else _root(gate, exponent)
    limits.check("max_nesting", gate.nesting + 1)
    return dataclasses.replace(result, nesting=gate.nesting + 1, reads_angles=gate.reads_angles)


def _controlled(gate: Gate, count: int, value: int) -> Gate:
    def controlled(part: cirq.Gate, on_qubits: bool) -> cirq.Gate:
        if isinstance(part, BarrierGate):
            return BarrierGate((2,) * (count + part.num_qubits()))
        if on_qubits or not isinstance(part, cirq.ZPowGate):
            return part.controlled(control_values=[value] * count)
        # A symbolic global phase becomes a phase on the last control.
        last = part if value else cirq.ZPowGate(exponent=-part.exponent, global_shift=-1)
        return last.controlled(control_values=[value] * (count - 1)) if count > 1 else last

    def expand(*angles: Angle) -> list[Part]:
        return [
            (controlled(part, bool(qubits)), (*range(count), *(count + qubit for qubit in qubits)))
            for part, qubits in gate.expand(*angles)
        ]

    return Gate(gate.angles, count + gate.width, expand, gate.size * count)


def _power(gate: Gate, exponent: int) -> Gate:
    def expand(*angles: Angle) -> list[Part]:
        parts = gate.expand(*angles)
        if gate.size == 1:
            return _raised(parts, exponent)
        if exponent < 0:
            parts = _raised(parts[::-1], -1)
        return parts * abs(exponent)

    size = 1 if gate.size == 1 else gate.size * max(1, abs(exponent))
    return Gate(gate.angles, gate.width, expand, size)


def _raised(parts: list[Part], exponent: int) -> list[Part]:
    raised = []
    for part, qubits in parts:
        if getattr(part, "sub_gate", part) != cirq.CSWAP:
            raised.append((part**exponent, qubits))
        elif exponent % 2:  # Cirq has no powers of CSWAP, which is its own inverse.
            raised.append((part, qubits))
    return raised


def _root(gate: Gate, exponent: float) -> Gate:
    """A fractional power, taken with the eigenphases of `gate` in (-pi, pi]."""
    if gate.width > _MAX_ROOT_WIDTH:
        raise ValueError(f"a fractional pow takes a gate on at most {_MAX_ROOT_WIDTH} qubits")
    line = cirq.LineQubit.range(gate.width)

    def unitary(parts: list[Part]) -> np.ndarray:
        if any(cirq.is_parameterized(part) for part, _ in parts):
            raise ValueError("a fractional pow of a gate with input parameters is not supported")
        return cirq.Circuit(operations_of(parts, line)).unitary(qubit_order=line)

    def expand(*angles: Angle) -> list[Part]:
        parts = gate.expand(*angles)
        barriers = [part for part in parts if isinstance(part[0], BarrierGate)]
        gates = [part for part in parts if not isinstance(part[0], BarrierGate)]
        return barriers[:1] + rooted(gates) + barriers[-1:]

    def rooted(parts: list[Part]) -> list[Part]:
        diagonal, basis = scipy.linalg.schur(unitary(parts), output="complex")
        phases = np.angle(np.diag(diagonal))
        phases[phases < _ROUNDING - math.pi] += 2 * math.pi
        root = (basis * np.exp(1j * exponent * phases)) @ basis.conj().T
        # Cirq's own power keeps the structure, but may lie on another branch.
        if len(parts) == 1 and (power := cirq.pow(parts[0][0], exponent, None)) is not None:
            structured = [(power, parts[0][1])]
            if np.allclose(unitary(structured), root, rtol=0, atol=_ROUNDING):
                return structured
        whole = cirq.MatrixGate(root) if line else cirq.GlobalPhaseGate(root[0, 0])
        return [(whole, tuple(range(gate.width)))]

    return Gate(gate.angles, gate.width, expand, gate.size + 2)
