"""From a lowered circuit back to Cirq, with every angle exact."""

import collections
import functools
import math
from collections.abc import Hashable, Sequence

import cirq

from cirq_zxmix.gates.array import NONE, Gates
from cirq_zxmix.gates.spelling import spelled
from cirq_zxmix.lowering.blocks import Part, assembled
from cirq_zxmix.lowering.stretches import Lowered, Passed

_NAMED: dict[str, cirq.Gate] = {
    "CZ": cirq.CZ,
    "CNOT": cirq.CNOT,
    "H": cirq.H,
    "X": cirq.X,
    "Y": cirq.Y,
    "Z": cirq.Z,
}


def raised(lowered: Lowered) -> cirq.Circuit:
    """The circuit on its own qubits, with one operation for each gate and an identity if idle."""
    qubits, sites = lowered.qubits, lowered.sites
    index: dict[Hashable, Hashable] = {qubit: wire for wire, qubit in enumerate(qubits)}

    @functools.cache
    def operation(name: str, wires: tuple[int, ...], turns: float, site: int) -> cirq.Operation:
        gate = (
            sites[site] if site != NONE else _NAMED[name] if turns == 1 else _NAMED[name] ** turns
        )
        return gate.on(*(qubits[wire] for wire in wires))

    def moments(parts: Sequence[Part]) -> list[cirq.Moment]:
        ops: list[tuple[cirq.Operation, Sequence[Hashable]]] = []
        for part in parts:
            if isinstance(part, Passed):
                ops.append((part.op, [index.get(wire, wire) for wire in part.wires]))
            else:
                ops += [(operation(*named), named.qubits) for named in spelled(part)]
        return _earliest_moments(ops)

    written = ([part] for part, _ in lowered.walk())
    body = moments(assembled(lowered, written, moments, unbroken=True))
    last = [cirq.Moment(each.op for each in lowered.terminal)] if lowered.terminal else []
    idle = set(qubits)
    for moment in body + last:
        if not (idle := idle - moment.qubits):
            break
    if idle:
        identities = cirq.Moment(map(cirq.identity_each, sorted(idle)))
        body[:1] = [body[0] + identities if body else identities]
    return cirq.Circuit.from_moments(*body, *last).with_tags(*lowered.tags)


def circuit_of(gates: Gates, qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
    """One stretch without sites, `raised`."""
    return raised(Lowered(tuple(qubits), (gates,), ((),)))


def _earliest_moments(ops: list[tuple[cirq.Operation, Sequence[Hashable]]]) -> list[cirq.Moment]:
    """Each operation in the first moment that its qubits and keys allow."""
    free: dict[Hashable, int] = collections.defaultdict(int)
    moments = collections.defaultdict(list)
    for op, wires in ops:
        time = 0
        for wire in wires:
            if free[wire] > time:
                time = free[wire]
        moments[time].append(op)
        for wire in wires:
            free[wire] = time + 1
    return [cirq.Moment.from_ops(*moments[time]) for time in sorted(moments)]


def qsim_safe(turns: float) -> float:
    """The same exponent in (-1, 1]. In qsim's single precision, one near 2 loses its digits."""
    return turns - 2 * math.ceil((turns - 1) / 2)
