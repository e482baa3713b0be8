"""Translates Cirq operations to the kernel's steps, and gives its bits their keys."""

import functools
import itertools
from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.gates.array import NONE
from cirq_zxmix.sampling.backends import kernel
from cirq_zxmix.sampling.records import Records
from cirq_zxmix.targets.schedule import Schedule

_WIDEST_WHOLE_GATE = 4

Instruction = tuple[kernel.Channel | cirq.MeasurementGate, tuple[cirq.Qid, ...]]


def narrowed(operations: Iterable[cirq.Operation]) -> list[cirq.Operation]:
    """The operations with wide gates decomposed, and without identities and global phases.

    Cirq's simulator needs this as much as qsim: it builds dense matrices for `cirq.qft`.
    """
    parts: list[cirq.Operation] = []
    for op in operations:
        parts += (
            [op] if _stays_whole(op) else cirq.decompose(op, keep=_stays_whole, on_stuck_raise=None)
        )
    return [op for op in parts if op.qubits and not isinstance(op.gate, cirq.IdentityGate)]


def _stays_whole(op: cirq.Operation) -> bool:
    if len(op.qubits) <= _WIDEST_WHOLE_GATE or isinstance(op.gate, cirq.MatrixGate):
        return True
    return not cirq.has_unitary(op.without_classical_controls())


def instruction(op: cirq.Operation) -> Instruction | None:
    """What qsim does for `op`, or None if it cannot run it or would drop its records."""
    gate, qubits = op.gate, op.qubits
    if any(qubit.dimension != 2 for qubit in qubits):
        return None
    if isinstance(gate, cirq.MeasurementGate):
        return None if gate.confusion_map or any(gate.invert_mask) else (gate, qubits)
    if len(qubits) > kernel.WIDEST_MATRIX:
        return None
    if isinstance(gate, cirq.EigenGate) and type(gate).__module__.startswith("cirq."):
        return _standard_gate(gate), qubits
    if isinstance(gate, cirq.PhasedXZGate):
        return _phased_xz(gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent), qubits
    if cirq.is_measurement(op) or cirq.control_keys(op):
        return None
    operators = [cirq.unitary(op)] if cirq.has_unitary(op) else cirq.kraus(op, None)
    return None if operators is None else (kernel.Channel(operators), qubits)


@functools.lru_cache(maxsize=2**14, typed=True)
def _standard_gate(gate: cirq.EigenGate) -> kernel.Channel:
    return kernel.Channel([cirq.unitary(gate)])


@functools.lru_cache(maxsize=2**14)
def _phased_xz(x: float, z: float, axis: float) -> kernel.Channel:
    return kernel.Channel(_phased_xz_matrices(np.array([[x, z, axis]], float)))


def _phased_xz_matrices(exponents: Floats) -> np.ndarray:
    """Z^z Z^axis X^x Z^-axis for each row (x, z, axis)."""
    half, late, tilt = np.exp(exponents * [0.5j * np.pi, 1j * np.pi, 1j * np.pi]).T
    stay, flip = half * half.real, -1j * half * half.imag
    return np.array([stay, flip / tilt, flip * tilt * late, stay * late]).T.reshape(-1, 2, 2)


class Program:
    """A step for each instruction, on numbered qubits. Those of `first` get the first numbers."""

    def __init__(self, instructions: Sequence[Instruction], first: Iterable[cirq.Qid] = ()) -> None:
        qubits = {qubit for _, qubits in instructions for qubit in qubits}
        self.numbers = dict(zip(dict.fromkeys([*first, *sorted(qubits)]), itertools.count()))
        self.width, self.steps = len(self.numbers), self.steps_of(instructions)
        self._measurements = [g for g, _ in instructions if not isinstance(g, kernel.Channel)]

    @classmethod
    def of(
        cls, operations: Iterable[cirq.Operation], first: Iterable[cirq.Qid] = ()
    ) -> "Program | None":
        """The program for `narrowed` operations, or None if any of them is not for qsim."""
        instructions = []
        for op in operations:
            if (found := instruction(op)) is None:
                return None
            instructions.append(found)
        return cls(instructions, first)

    @classmethod
    def of_draw(cls, draw: Schedule) -> "Program":
        """The program for a draw of just CZ, PhasedXZ and plain, final measurements of qubits.

        Making Cirq's objects for such a draw would take longer than simulating it.
        """
        wires = sorted(set(draw.steps[:, :2].ravel().tolist()) - {NONE})
        program = cls.of(draw.last, first=[draw.qubits[wire] for wire in wires])
        assert program is not None and not draw.other_ops
        number, cz = dict(zip(wires, itertools.count())), _standard_gate(cirq.CZ)
        turns = kernel.gates(_phased_xz_matrices(draw.exponents[draw.steps[:, 1] == NONE]))
        program.steps[:0] = [
            kernel.Action(next(turns), (number[a],))
            if b == NONE
            else kernel.Action(cz, (number[a], number[b]))
            for a, b in draw.steps[:, :2].tolist()
        ]
        return program

    def steps_of(self, instructions: Iterable[Instruction]) -> list[kernel.Action]:
        """The steps for instructions on this program's qubits."""
        return [
            kernel.Action(
                g if isinstance(g, kernel.Channel) else None, [self.numbers[q] for q in on]
            )
            for g, on in instructions
        ]

    def has_one_state(self) -> bool:
        """Whether all shots measure the same state vector."""
        return kernel.is_unitary(self.steps) and kernel.measures_last(self.steps)

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        """Runs the program on qsim."""
        return self.records(kernel.sample(self.width, self.steps, shots, rng))

    def records(self, bits: np.ndarray) -> Records:
        """Splits the kernel's rows by key. The measurements are plain, so no key is repeated."""
        records, end = {}, 0
        for gate in self._measurements:
            start, end = end, end + gate.num_qubits()
            records[gate.key] = bits[:, np.newaxis, start:end]
        assert len(records) == len(self._measurements)
        return records
