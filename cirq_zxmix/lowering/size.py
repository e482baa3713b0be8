"""Refuses a circuit that would be too large once it is unrolled, without unrolling it."""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import cirq
import sympy

from cirq_zxmix.common.identity import can_hash
from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.lowering import cirq_internals
from cirq_zxmix.lowering.operations import BARE, is_custom, repetitions_of, unwrapped

# The size of each subcircuit and composite gate that has been met, beside the thing itself.
_Known = dict[Hashable, tuple[int, Any]]


def check_size(circuit: cirq.AbstractCircuit, limits: Limits = DEFAULT_LIMITS) -> None:
    """Raises `ValueError` if `circuit` would be past `limits` once unrolled."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"expected a cirq.Circuit, not {type(circuit).__name__}")
    _total(circuit.all_operations(), limits, 0, {})
    limits.check("max_qubits", len(circuit.all_qubits()))


def _total(ops: Iterable[cirq.Operation], limits: Limits, depth: int, known: _Known) -> int:
    limits.check("max_nesting", depth)
    total = 0
    for op in ops:
        is_plain = type(op) in BARE and len(op.qubits) <= 2 and not is_custom(op)
        total += (
            1 if is_plain and not hasattr(op.gate, "sub_gate") else _size(op, limits, depth, known)
        )
    limits.check("max_operations", total)
    return total


def _size(op: cirq.Operation, limits: Limits, depth: int, known: _Known) -> int:
    op = unwrapped(op)[0]
    if isinstance(op, cirq.ControlledOperation):
        return _size(op.sub_operation, limits, depth, known)
    if isinstance(op.gate, cirq.ControlledGate):
        sub = op.gate.sub_gate.on(*op.qubits[op.gate.num_controls() :])
        return _size(sub, limits, depth, known)
    if isinstance(op, cirq.CircuitOperation):
        size, times = _body_size(op.circuit, limits, depth, known), repetitions_of(op)
        if op.param_resolver and _has_symbolic_count(op.circuit, known):
            body = cirq.resolve_parameters(op.circuit, op.param_resolver, recursive=False)
            size = _body_size(body, limits, depth, known)
        return size * (1 if times is None else abs(times))
    gate = cirq_internals.uninverted(op.gate)
    if isinstance(gate, cirq.QuantumFourierTransformGate):
        return max(1, len(op.qubits) ** 2 // 2)
    if isinstance(gate, cirq.ParallelGate | cirq.RandomGateChannel):
        sub = gate.sub_gate.on(*cirq.LineQid.for_gate(gate.sub_gate))
        return _size(sub, limits, depth, known) * getattr(gate, "num_copies", 1)
    if isinstance(gate, cirq.BooleanHamiltonianGate):
        return sum(map(_pauli_terms, map(sympy.parse_expr, cirq_internals.boolean_clauses(gate))))
    if gate is None or not is_custom(op):
        return 1
    key = gate if can_hash(gate) else id(gate)
    if key not in known:
        parts = cirq.decompose_once(op, ())
        known[key] = max(1, _total(parts, limits, depth + 1, known)), gate
    return known[key][0]


def _body_size(body: cirq.FrozenCircuit, limits: Limits, depth: int, known: _Known) -> int:
    if id(body) not in known:
        known[id(body)] = max(1, _total(body.all_operations(), limits, depth + 1, known)), body
    return known[id(body)][0]


def _has_symbolic_count(body: cirq.FrozenCircuit, known: _Known) -> bool:
    """Whether a subcircuit at any depth has symbols in its repetitions."""
    if (key := ("symbolic count", id(body))) not in known:
        ops = (unwrapped(op)[0] for op in body.all_operations() if op.gate is None)
        found = any(
            cirq.is_parameterized(op.repetitions) or _has_symbolic_count(op.circuit, known)
            for op in ops
            if isinstance(op, cirq.CircuitOperation)
        )
        known[key] = found, body
    return bool(known[key][0])


def _pauli_terms(clause: sympy.Basic) -> int:
    """The most terms that the sign (-1)**clause has, as a sum of products of Z."""
    is_parity = isinstance(clause, sympy.Xor | sympy.Not)
    terms = math.prod(_pauli_terms(part) + (not is_parity) for part in clause.args)
    return min(terms, 2 ** len(clause.free_symbols))
