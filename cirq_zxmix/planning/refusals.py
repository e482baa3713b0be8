"""Asks a target whether it runs an operation as it is, and if not, why."""

import itertools
from typing import Any

import cirq

from cirq_zxmix.lowering.decompose import MAX_MATRIX_QUBITS
from cirq_zxmix.lowering.operations import in_place_of, is_coupler, is_qubit, plain_loop, site_of
from cirq_zxmix.lowering.unroll import Classified, Kind
from cirq_zxmix.targets.target import Target

_GENERIC_TURNS = 0.37
_ANY_WIDTH = (cirq.MeasurementGate, cirq.WaitGate)


def refusal(checked: cirq.Operation | cirq.Circuit, target: Target) -> str | None:
    """What the target's device has against an operation or a circuit, if anything."""
    assert target.device is not None
    if isinstance(checked, cirq.Operation) and _is_too_wide(checked, target):
        return f"it has no such gate on {len(checked.qubits)} qubits"
    try:
        if isinstance(checked, cirq.Operation):
            target.device.validate_operation(_checkable(checked))
        else:
            target.device.validate_circuit(_checkable_circuit(checked))
    except (ValueError, TypeError) as error:  # A gateset raises TypeError on an unhashable gate.
        return str(error)
    except AttributeError as error:  # Cirq raises it when it compares a symbol with a number.
        if not cirq.is_parameterized(checked):
            raise
        return f"it has symbols where the target's gate has fixed angles ({error})"
    return None


def with_plain_bits(op: cirq.Operation) -> cirq.Operation:
    """`op` as a device gets it from a sampler, which applies masks and confusion maps itself."""
    if not isinstance(op.gate, cirq.MeasurementGate):
        return op
    return cirq.measure(*op.qubits, key=op.gate.mkey).with_tags(*op.tags)


def _is_too_wide(op: cirq.Operation, target: Target) -> bool:
    """Whether it is a gate that the target lacks, which a device would find out by its matrix."""
    if len(op.qubits) <= MAX_MATRIX_QUBITS or isinstance(op.gate, _ANY_WIDTH):
        return False
    is_block = isinstance(op.without_classical_controls().untagged, cirq.CircuitOperation)
    return not is_block and not _in_gateset(op.without_classical_controls(), target)


class _OneRound(cirq.CircuitOperation):
    """Unrolls to one round. Cirq's gatesets unroll what they check, and cannot unroll a loop."""

    def mapped_circuit(self, deep: bool = False) -> cirq.Circuit:
        return self.circuit.unfreeze()


def _checkable(op: cirq.Operation) -> cirq.Operation:
    if not isinstance(op.untagged, cirq.CircuitOperation):
        return op
    loop: Any = plain_loop(op.untagged)
    body = _checkable_circuit(loop.circuit).freeze()
    return _OneRound(body, loop.repetitions, repeat_until=loop.repeat_until).with_tags(*op.tags)


def _checkable_circuit(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    moments = (
        cirq.Moment(map(_checkable, moment)) if any(op.gate is None for op in moment) else moment
        for moment in circuit
    )
    return cirq.Circuit.from_moments(*moments).with_tags(*circuit.tags)


def runs(op: cirq.Operation, target: Target) -> bool:
    """Whether the target can run `op` as it is, on some of its qubits."""
    if target.device is not None:
        return refusal_anywhere(op, target) is None
    return _in_gateset(op, target)


def is_native(op: cirq.Operation, target: Target) -> bool:
    """Whether `op` is in the target's gateset, and any device runs it."""
    return _in_gateset(op, target) and (target.device is None or runs(op, target))


def is_native_pair(each: Classified, target: Target) -> bool:
    """Whether it is a two-qubit gate of the target's that is not just CZ."""
    op = each.op
    if len(op.qubits) != 2 or op.gate is cirq.CZ or target.native.gateset is None:
        return False
    if each.kind is Kind.UNITARY and target.native.has(op):
        return target.device is None or runs(op, target)
    return each.kind is Kind.SYMBOLIC and is_native(op, target)


def _in_gateset(op: cirq.Operation, target: Target) -> bool:
    gateset, op = target.native.gateset, _as_drawn(op)
    if gateset is None:
        return True
    if isinstance(op.untagged, cirq.CircuitOperation):
        inside = op.untagged.circuit.all_operations()
        return all(_in_gateset(part.without_classical_controls(), target) for part in inside)
    # Cirq compares a gate with a family of one fixed gate by their matrices, whatever their sizes.
    width = len(op.qubits)
    families = [
        f for f in gateset.gates if isinstance(f.gate, type) or f.gate.num_qubits() == width
    ]
    if cirq.is_parameterized(op):  # Cirq cannot compare it with a family of one fixed gate.
        families = [f for f in families if isinstance(f.gate, type) or f.gate == op.gate]
    return op.gate is not None and any(op in family for family in families)


def _as_drawn(op: cirq.Operation) -> cirq.Operation:
    """`op`, or for a site a rotation like those that draws put in its place."""
    return op if site_of(op) is None else in_place_of(op, cirq.Z(*op.qubits) ** _GENERIC_TURNS)


def refusal_anywhere(op: cirq.Operation, target: Target) -> str | None:
    """Why the device runs `op` neither where it is, nor on an edge in either direction."""
    op, count = _as_drawn(op), len(op.qubits)
    tries = [op] if all(q in target.graph or is_coupler(q) for q in op.qubits) else []
    if count == 2 or not tries:
        edge_first = itertools.chain(*itertools.islice(target.graph.edges, 1), target.graph)
        spots = list(dict.fromkeys(itertools.islice(edge_first, count + 2)))
        if len(spots) >= count and all(map(is_qubit, op.qubits)):
            tries += [op.with_qubits(*spots[:count][::step]) for step in (1, -1)]
    found: str | None = "it has no such qubits"
    for moved in tries:
        if (found := refusal(moved, target)) is None:
            break
    return found
