"""Puts the operations of a file into moments."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import cirq

from cirq_zxmix.files.errors import CircuitFileError
from cirq_zxmix.lowering.protection import BarrierGate


def assemble(
    operations: Iterable[cirq.Operation], declared: Iterable[int], path: Path
) -> cirq.Circuit:
    """The circuit of `operations`. An idle `declared` qubit gets an identity, to be kept."""
    moments, used = _earliest(operations, keep_barriers=True)
    moments[0][:0] = [cirq.I(cirq.LineQubit(n)) for n in declared if n not in used]
    if not any(op.qubits for op in moments[0]):
        raise CircuitFileError.at(path, None, "the circuit is empty: it has no qubits")
    return cirq.Circuit([cirq.Moment.from_ops(*moment) for moment in moments])


def aligned(operations: Iterable[cirq.Operation]) -> cirq.Circuit:
    """The circuit of `operations`, whose barriers only line up its moments and are left out."""
    moments, _ = _earliest(operations, keep_barriers=False)
    return cirq.Circuit([cirq.Moment.from_ops(*moment) for moment in moments])


def _earliest(
    operations: Iterable[cirq.Operation], keep_barriers: bool
) -> tuple[list[list[cirq.Operation]], Collection[Any]]:
    """The moments of `cirq.Circuit(operations)` without its slow search for keys, and the wires."""
    moments: list[list[cirq.Operation]] = [[]]
    free_from: dict[Any, int] = {}  # For the number of a qubit, or a key: its first free moment.
    tested_until: dict[cirq.MeasurementKey, int] = {}
    for op in operations:
        wires = [qubit.x for qubit in op.qubits]  # type: ignore[attr-defined]
        index = 0
        tested: tuple[cirq.MeasurementKey, ...] = ()
        if type(op) is cirq.ClassicallyControlledOperation:
            tested = tuple(cirq.control_keys(op))
            index = max(free_from.get(key, 0) for key in tested)
        elif type(op.gate) is cirq.MeasurementGate:
            wires.append(op.gate.mkey)
            index = tested_until.get(op.gate.mkey, 0)
        elif type(op) is cirq.TaggedOperation:  # A verbatim block.
            tested, written = tuple(cirq.control_keys(op)), cirq.measurement_key_objs(op)
            wires += written
            starts = [free_from.get(key, 0) for key in tested]
            index = max([*starts, *(tested_until.get(key, 0) for key in written)], default=0)
        for wire in wires:
            if (free := free_from.get(wire, 0)) > index:
                index = free
        if not keep_barriers and type(op.gate) is BarrierGate:
            free_from |= dict.fromkeys(wires, index)
            continue
        for wire in wires:
            free_from[wire] = index + 1
        for key in tested:
            tested_until[key] = max(index + 1, tested_until.get(key, 0))
        if index == len(moments):
            moments.append([])
        moments[index].append(op)
    return moments, free_from
