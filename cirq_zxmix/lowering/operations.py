"""Looks into Cirq's operations: under their controls and tags, and inside subcircuits and gates."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import cirq

from cirq_zxmix.lowering import cirq_internals
from cirq_zxmix.lowering.protection import VERBATIM, BarrierGate
from cirq_zxmix.mixing.gate import MixedZGate

# Operations that are told by their type, without Cirq's slow protocols.
BARE = {cirq.GateOperation, cirq.PauliStringPhasor, type(cirq.X(cirq.LineQubit(0)))}


def site_of(op: cirq.Operation) -> MixedZGate | None:
    """The site that `op` applies, under any tags and classical controls."""
    gate = op.without_classical_controls().gate
    return gate if isinstance(gate, MixedZGate) else None


def holds_site(op: cirq.Operation) -> bool:
    """Whether there is a site inside `op`, at any depth."""
    return any(map(site_of, contents(op)))


def described(op: object) -> str:
    """`op` for a message. Cirq cannot print a Pauli phasor whose exponents are `t` and `-t`."""
    try:
        return str(op)
    except TypeError:
        return repr(op)


def is_fence(op: cirq.Operation) -> bool:
    """Whether `op` is a barrier or is verbatim, under any tags and classical controls."""
    op, _, tags = unwrapped(op)
    return isinstance(op.gate, BarrierGate) or VERBATIM in tags


def is_misread_with_tags(op: cirq.Operation) -> bool:
    """Whether it measures by way of its parts, as a Pauli measurement does.

    Under a tag, Cirq's simulators take such a gate for a channel, and record the wrong bits.
    """
    is_plain = op.gate is None or isinstance(op.gate, cirq.MeasurementGate)
    return not is_plain and cirq.is_measurement(op)


def is_coupler(qubit: cirq.Qid) -> bool:
    """Whether `qubit` names the link between two others, as `cirq_google.Coupler` does."""
    return hasattr(qubit, "qubits")


def is_qubit(qubit: cirq.Qid) -> bool:
    """Whether `qubit` is neither a qudit nor a coupler."""
    return qubit.dimension == 2 and not is_coupler(qubit)


def wrapped(
    op: cirq.Operation, conditions: Iterable[cirq.Condition], tags: Sequence[Hashable] = ()
) -> cirq.Operation:
    """`op` with more classical controls and tags. Cirq would drop the tags that it has."""
    if conditions:
        tags = (*op.tags, *tags)
        op = op.untagged.with_classical_controls(*sorted(conditions, key=repr))
    return op.with_tags(*tags) if tags else op


def in_place_of(op: cirq.Operation, new: cirq.Operation) -> cirq.Operation:
    """`new` under the classical controls and the tags of `op`."""
    return wrapped(new, op.classical_controls, op.tags)


def under_controls_of(op: cirq.ControlledOperation, part: cirq.Operation) -> cirq.Operation:
    """`part` under the quantum controls of `op`. A barrier needs none."""
    if isinstance(part.gate, BarrierGate):
        return part
    return cirq.ControlledOperation(op.controls, part, op.control_values)


def unwrapped(op: cirq.Operation) -> tuple[cirq.Operation, tuple, tuple]:
    """The bare operation, its classical controls, and its tags, wherever among those they are."""
    conditions, tags = tuple(sorted(op.classical_controls, key=repr)), op.tags
    op = op.untagged
    while isinstance(op, cirq.ClassicallyControlledOperation):
        inner = cirq_internals.controlled_operation(op)
        tags, op = tags + inner.tags, inner.untagged
    sub = op
    if isinstance(op, cirq.ControlledOperation):
        tags, sub = tags + op.sub_operation.tags, op.sub_operation.untagged
    # Cirq drops the tags of an operation that it inverts or controls, but not those of its circuit.
    if isinstance(sub, cirq.CircuitOperation) and VERBATIM in sub.circuit.tags:
        tags += () if VERBATIM in tags else (VERBATIM,)
    return op, conditions, tags


def is_custom(op: cirq.Operation) -> bool:
    """Whether the gate is not one of Cirq's own, and so may be made of anything."""
    gate = cirq_internals.uninverted(op.gate) or op
    return not type(gate).__module__.startswith(("cirq.", "cirq_google."))


def contents(op: cirq.Operation) -> Iterator[cirq.Operation]:
    """All that is inside `op`, at any depth. Repetitions count once, and qubits are not mapped."""
    op = unwrapped(op)[0]
    parts: Iterable[cirq.Operation] = ()
    if isinstance(op, cirq.CircuitOperation):
        parts = op.circuit.all_operations()
    elif isinstance(op, cirq.ControlledOperation):
        parts = [op.sub_operation]
    elif isinstance(op.gate, cirq.ControlledGate | cirq.ParallelGate | cirq.RandomGateChannel):
        parts = [op.gate.sub_gate.on(*cirq.LineQid.for_gate(op.gate.sub_gate))]
    elif is_custom(op):
        parts = cirq.decompose_once(op, ())
    for part in parts:
        yield part
        yield from contents(part)


def repetitions_of(op: cirq.CircuitOperation) -> int | None:
    """How often a subcircuit repeats, or None if only a run can tell."""
    if op.repeat_until is not None or cirq.parameter_names(op.repetitions):
        return None
    if isinstance(op.repetitions, int):
        return op.repetitions
    times = float(op.repetitions)
    if not math.isfinite(times) or not math.isclose(times, round(times)):
        raise ValueError(f"a subcircuit cannot repeat {op.repetitions} times")
    return round(times)


def repeated(op: cirq.CircuitOperation) -> Iterable[cirq.Operation]:
    """The operations of a subcircuit that repeats a fixed number of times."""
    times = repetitions_of(op) or 0
    ops = op.replace(repetitions=abs(times)).mapped_circuit().all_operations()
    return ops if times >= 0 else map(inverted, reversed(list(ops)))


def inverted(op: cirq.Operation) -> cirq.Operation:
    """The inverse of `op`. Cirq's own would drop the tags."""
    return wrapped(cirq.inverse(op.untagged), (), op.tags)


def plain_loop(op: Any) -> cirq.CircuitOperation:
    """The same subcircuit or loop, with its qubits, keys and values written into its body."""
    once = op.replace(
        repetitions=1, repeat_until=None, repetition_ids=None, use_repetition_ids=False
    )
    until = cirq_internals.loop_condition(op)
    body = once.mapped_circuit().freeze()
    return cirq.CircuitOperation(body, op.repetitions, repeat_until=until, use_repetition_ids=False)
