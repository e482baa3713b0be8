"""From a lowered circuit back to Cirq, with every angle exact."""

import collections
import functools
from collections.abc import Hashable, Sequence

import cirq

from cirq_zxmix.gates.array import NONE, OPEN, Gates
from cirq_zxmix.gates.spelling import spelled
from cirq_zxmix.lowering.blocks import Part, assembled
from cirq_zxmix.lowering.cirq_internals import moment
from cirq_zxmix.lowering.lowered import Lowered, Passed

# An operation, with the qubits and keys along which it keeps its order. Qubits go by number.
_Placed = tuple[cirq.Operation, Sequence[Hashable]]

_NAMED = {name: getattr(cirq, name) for name in ("CZ", "CNOT", "H", "X", "Y", "Z")}


def raised(lowered: Lowered) -> cirq.Circuit:
    """The circuit on its own qubits, with one operation for each gate and an identity if idle."""
    qubits, sites = lowered.qubits, lowered.sites
    index: dict[Hashable, Hashable] = {qubit: wire for wire, qubit in enumerate(qubits)}

    @functools.cache
    def operation(name: str, wires: tuple[int, ...], turns: float, site: int) -> cirq.Operation:
        if site <= OPEN:
            gate = _NAMED[name] ** (round(turns) * lowered.angles[OPEN - site].expression)
        else:
            gate = sites[site] if site != NONE else _NAMED[name] ** turns
            gate = _NAMED[name] if site == NONE and turns == 1 else gate
        return gate.on(*(qubits[wire] for wire in wires))

    def placed(parts: Sequence[Part]) -> list[_Placed]:
        ops: list[_Placed] = []
        for part in parts:
            if isinstance(part, Passed):
                ops.append((part.op, [index.get(wire, wire) for wire in part.wires]))
            else:
                ops += [(operation(*named), named.qubits) for named in spelled(part)]
        return ops

    written = ([part] for part, _ in lowered.walk())
    with cirq.with_debug(False):  # Every gate fits its qubits, so Cirq need not check that.
        ops = placed(assembled(lowered, written, lambda p: _moments(placed(p)), unbroken=True))
    busy = {wire for _, wires in ops + placed(lowered.terminal) for wire in wires}
    ops += [(cirq.identity_each(q), [wire]) for wire, q in enumerate(qubits) if wire not in busy]
    last = [cirq.Moment(each.op for each in lowered.terminal)] if lowered.terminal else []
    return cirq.Circuit.from_moments(*_moments(ops), *last).with_tags(*lowered.tags)


def circuit_of(gates: Gates, qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
    """One stretch without sites, `raised`."""
    return raised(Lowered(tuple(qubits), (gates,), ((),)))


def _moments(ops: Sequence[_Placed]) -> list[cirq.Moment]:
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
    return [moment(tuple(s), {q: op for op in s for q in op.qubits}) for s in moments.values()]
