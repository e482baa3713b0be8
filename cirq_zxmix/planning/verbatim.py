"""Writes out a verbatim block moment by moment, and translates each gate that the target lacks."""

import functools
import itertools
from collections.abc import Iterable

import cirq

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.gates import kak, matrices
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.lowering.blocks import assembled
from cirq_zxmix.lowering.lowered import Passed
from cirq_zxmix.lowering.operations import (
    described,
    inverted,
    is_misread_with_tags,
    repetitions_of,
    under_controls_of,
    unwrapped,
    wrapped,
)
from cirq_zxmix.lowering.protection import BarrierGate
from cirq_zxmix.lowering.stretches import lower
from cirq_zxmix.lowering.unroll import Kind, classify, kind_of
from cirq_zxmix.planning import refusals
from cirq_zxmix.targets.schedule import schedule
from cirq_zxmix.targets.target import Target

_Moments = list[list[cirq.Operation]]


def with_moments(passed: Passed, target: Target, limits: Limits) -> Passed:
    """A verbatim block with its `moments` on its own qubits. Anything else is returned as it is.

    Raises:
        ValueError: One of its operations cannot be translated on its own.
    """
    if passed.kind is not Kind.VERBATIM:
        return passed
    moments = []
    for moment in unrolled(passed.op):
        ops = (part for op in moment for part in _translated(op, target, limits))
        moments += packed(ops, target)
    return passed._replace(moments=moments)


def packed(ops: Iterable[cirq.Operation], target: Target) -> list[list[Passed]]:
    """What has become of one moment of a block, in as few moments as the target allows."""
    circuit = cirq.Circuit(map(cirq.Moment, ops) if target.native.repertoire.serial else ops)
    return [
        [Passed.of(op, kind_of(unwrapped(op)[0]), protected=True) for op in moment]
        for moment in circuit
    ] or [[]]


def unrolled(op: cirq.Operation) -> _Moments:
    """The moments of `op`. Subcircuits that share a moment run side by side."""
    block, conditions, tags = unwrapped(op)
    moments: _Moments = []
    if isinstance(block.gate, BarrierGate):
        return moments
    if isinstance(block, cirq.CircuitOperation) and (times := repetitions_of(block)) is not None:
        circuit = block.replace(repetitions=abs(times)).mapped_circuit()
        for moment in circuit if times >= 0 else reversed(circuit):
            columns = itertools.zip_longest(
                *map(unrolled, moment if times >= 0 else map(inverted, moment)), fillvalue=()
            )
            moments += [[*itertools.chain(*column)] for column in columns] if moment else [[]]
    elif isinstance(block, cirq.ControlledOperation) and block.gate is None:
        parts = itertools.chain(*unrolled(block.sub_operation))
        moments = [[under_controls_of(block, part)] for part in parts]
    else:
        moments = [[block]]
    return [[wrapped(part, conditions, tags) for part in moment] for moment in moments]


def _as_the_target_names_it(op: cirq.Operation, target: Target) -> cirq.Operation:
    """A gateset accepts any gate with the matrix of its CZ, but a serializer knows only CZ."""
    is_pair = cirq.qid_shape(op) == (2, 2)
    if is_pair and target.native.gateset is not None and kind_of(op) is Kind.UNITARY:
        matrix = cirq.unitary(op)
        for gate in target.native.repertoire.fixed:
            is_stranger = not isinstance(op.gate, type(gate))
            if is_stranger and matrices.mismatch(cirq.unitary(gate), matrix) < kak.CLOSE:
                return gate.on(*op.qubits)
    return op


def _translated(op: cirq.Operation, target: Target, limits: Limits) -> list[cirq.Operation]:
    """`op` if the target runs it, and otherwise the target's gates for it alone."""
    bare, conditions, tags = unwrapped(op)
    if isinstance(bare, cirq.ControlledOperation):  # Cirq has its own gate for many of these.
        sub = bare.sub_operation.untagged
        bare = sub.controlled_by(*bare.controls, control_values=bare.control_values)
    bare = _as_the_target_names_it(bare, target)

    def finished(part: cirq.Operation) -> cirq.Operation:
        """Some devices refuse any operation that has a tag."""
        is_refused = target.device is not None and not refusals.runs(part.with_tags(*tags), target)
        return wrapped(part, conditions, () if is_refused or is_misread_with_tags(part) else tags)

    if refusals.runs(bare.with_tags(*tags), target) or refusals.runs(bare, target):
        return [finished(bare)]
    runs = functools.partial(refusals.is_native, target=target)
    lowered = lower(classify([bare], limits), bare.qubits, limits, runs=runs)
    has_loop = any(each.kind is Kind.LOOP for each in itertools.chain(*lowered.between))
    if has_loop or not set(lowered.qubits) <= set(bare.qubits):
        raise ValueError(
            f"the target lacks {described(bare)}, which is in a verbatim block, and a loop or a "
            "gate that borrows qubits cannot be translated there: write it in the target's gates"
        )
    lowered = lowered.with_stretches(map(simplify, lowered.all_stretches()))
    written = ([part] for part, _ in lowered.walk())
    angles = [angle.expression for angle in lowered.angles]
    timed = functools.partial(schedule, qubits=lowered.qubits, native=target.native, angles=angles)
    parts = assembled(lowered, written, lambda inside: timed(inside).moments())
    last = [each.op for each in lowered.terminal]
    moments = timed(parts, last=last, needed=len(lowered.qubits)).moments()
    return [finished(part) for moment in moments for part in moment]
