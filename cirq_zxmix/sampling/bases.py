"""Measurement bases, and the Pauli strings that can share one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import cirq

from cirq_zxmix.gates.array import X, Y
from cirq_zxmix.planning.plan import TO_Z

_TURNS = {pauli: {X: cirq.X, Y: cirq.Y}[axis] ** turns for pauli, (axis, turns) in TO_Z.items()}


class Basis(NamedTuple):
    """The Paulis that a terminal measurement is to measure. Its other qubits stay in the Z basis.

    The measurement is on the circuit's own qubits, and no other has its key. Eigenvalue +1 reads 0.
    """

    measurement: cirq.Operation
    paulis: Mapping[cirq.Qid, cirq.Pauli]

    def turns(self, operations: Sequence[cirq.Operation]) -> tuple[int, list[cirq.Operation]]:
        """Where a draw has the measurement, and the gates to put before it, on its qubits."""
        backwards = reversed(range(len(operations)))
        position = next(i for i in backwards if operations[i].gate == self.measurement.gate)
        ends = dict(zip(self.measurement.qubits, operations[position].qubits, strict=True))
        return position, [_TURNS[p].on(ends[q]) for q, p in self.paulis.items() if p != cirq.Z]

    def turned(self, operations: Sequence[cirq.Operation]) -> list[cirq.Operation]:
        """The operations with those gates."""
        position, turns = self.turns(operations)
        return [*operations[:position], *turns, *operations[position:]]


def unused_key(circuit: cirq.AbstractCircuit) -> str:
    """A key that `circuit` does not use."""
    key, taken = "paulis", cirq.measurement_key_names(circuit)
    while key in taken:
        key += "_"
    return key


def measurement_of(strings: Iterable[cirq.PauliString], key: str) -> cirq.Operation:
    """Measures the qubits of `strings`."""
    return cirq.measure(*sorted({qubit for string in strings for qubit in string}), key=key)


def bases_for(
    strings: Iterable[cirq.PauliString],
) -> list[tuple[dict[cirq.Qid, cirq.Pauli], list[int]]]:
    """The Paulis of each basis, and the positions of its strings. Each joins the first it fits."""
    bases: list[tuple[dict[cirq.Qid, cirq.Pauli], list[int]]] = []
    for position, string in enumerate(strings):
        for paulis, members in bases:
            if all(paulis.get(qubit, pauli) == pauli for qubit, pauli in string.items()):
                paulis.update(string.items())
                members.append(position)
                break
        else:
            bases.append((dict(string.items()), [position]))
    return bases
