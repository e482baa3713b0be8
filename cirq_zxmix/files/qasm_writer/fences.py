"""Spells a verbatim block as barriers around each of its moments, between two comments."""

from collections.abc import Hashable, Iterable, Iterator, Set

import cirq

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.qasm_reader.source import VERBATIM_END, VERBATIM_START
from cirq_zxmix.lowering.operations import repetitions_of, wrapped
from cirq_zxmix.lowering.protection import VERBATIM, barrier, verbatim
from cirq_zxmix.lowering.unroll import Classified, Kind, classify
from cirq_zxmix.planning.protecting import protected_tags


def fenced(circuit: cirq.AbstractCircuit, limits: Limits) -> list[Classified | str]:
    """The unrolled operations of `circuit`, with the barriers and comments of its blocks.

    An operation that a context has protected counts as verbatim, since OpenQASM holds no tags.
    """
    found: list[Classified | str] = []
    tags = {VERBATIM, *protected_tags(circuit)}

    def add(operations: Iterable[cirq.Operation]) -> None:
        for each in classify(operations, limits, lambda op: not tags.isdisjoint(op.tags)):
            if not each.protected or each.kind is Kind.BARRIER or not each.op.qubits:
                found.append(each)
                continue
            fence = Classified(barrier(*sorted(each.op.qubits)), Kind.BARRIER)
            found.extend((VERBATIM_START, fence))
            if isinstance(each.op, cirq.CircuitOperation) and repetitions_of(each.op) is not None:
                for moment in each.op.mapped_circuit():
                    add(wrapped(op, each.conditions) for op in moment)
                    found.append(fence)
            else:
                for part in classify([wrapped(each.op, each.conditions)], limits):
                    found.extend((part, fence))
            limits.check("max_operations", len(found))
            found.append(VERBATIM_END)

    add(_gathered(circuit, tags))
    return found


def _gathered(circuit: cirq.AbstractCircuit, tags: Set[Hashable]) -> Iterator[cirq.Operation]:
    """The operations of `circuit`, with the tagged ones of a draw put back into blocks."""
    block: list[cirq.Moment] = []
    later: list[cirq.Operation] = []  # Other operations, which have to wait for the block.
    in_block: set[Hashable] = set()
    in_later: set[Hashable] = set()
    for moment in (*circuit, cirq.Moment()):
        tagged = [op for op in moment if op.tags and _is_loose(op, tags)]
        wires = {wire for op in tagged for wire in _wires(op)}
        if block and (not tagged or wires & in_later):
            yield from (verbatim(cirq.Circuit(block)), *later)
            block, later, in_block, in_later = [], [], set(), set()
        if not tagged:
            yield from moment
            continue
        block.append(cirq.Moment(op.untagged for op in tagged))
        in_block |= wires
        for op in (op for op in moment if not _is_loose(op, tags)):
            if (own := _wires(op)) & in_block or own & in_later:
                later.append(op)
                in_later |= own
            else:
                yield op


def _is_loose(op: cirq.Operation, tags: Set[Hashable]) -> bool:
    return not tags.isdisjoint(op.tags) and not isinstance(op.untagged, cirq.CircuitOperation)


def _wires(op: cirq.Operation) -> set[Hashable]:
    return {*op.qubits, *cirq.measurement_keys_touched(op)}
