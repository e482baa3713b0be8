"""Puts a lowered circuit together again, with each block back under its control or in its loop."""

from collections.abc import Callable, Iterator, Sequence

import cirq

from cirq_zxmix.gates.array import Gates
from cirq_zxmix.lowering.lowered import Lowered, Passed
from cirq_zxmix.lowering.operations import wrapped
from cirq_zxmix.lowering.unroll import Kind

Part = Gates | Passed


def assembled(
    lowered: Lowered,
    written: Iterator[Sequence[Part]],
    moments: Callable[[Sequence[Part]], list[cirq.Moment]],
    unbroken: bool = False,
) -> list[Part]:
    """All that comes before the terminal measurements, in order, with no body left to build.

    Args:
        lowered: The circuit.
        written: What to put for each part of `lowered.walk()`.
        moments: Schedules the inside of a block or a loop.
        unbroken: Whether nothing may be scheduled into a block, so that it is read back as one.
    """
    parts: list[Part] = []
    for between in lowered.between:
        parts += next(written)
        for passed in between:
            if passed.body is None:
                parts += next(written)
                continue
            inner = assembled(passed.body, written, moments, unbroken)
            inside = cirq.FrozenCircuit.from_moments(*moments(inner))
            if passed.kind is Kind.BLOCK:
                qubits = tuple(inside.all_qubits())
                parts += [
                    each._replace(qubits=qubits, reads=passed.reads) if unbroken else each
                    for each in _under_control(passed, inner, inside)
                ]
            elif inside:
                parts.append(Passed.of(passed.op.replace(circuit=inside), Kind.LOOP))  # type: ignore[attr-defined]
    return parts


def _under_control(
    block: Passed, parts: Sequence[Part], inside: cirq.AbstractCircuit
) -> Iterator[Passed]:
    """Each operation of a block's scheduled `parts`, under its classical controls."""
    passed = {id(part.op): part for part in parts if isinstance(part, Passed)}
    conditions = block.op.classical_controls
    reads = frozenset(key for condition in conditions for key in condition.keys)
    for op in inside.all_operations():
        each = passed.get(id(op)) or Passed(op, Kind.UNITARY, op.qubits)
        yield each._replace(op=wrapped(op, conditions), reads=each.reads | reads)
