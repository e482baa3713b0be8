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
        parts += [op] if _stays_whole(op) else _decomposed(op)
    return [op for op in parts if op.qubits and not isinstance(op.gate, cirq.IdentityGate)]


def _decomposed(op: cirq.Operation) -> list[cirq.Operation]:
    return cirq.decompose(op, keep=_stays_whole, on_stuck_raise=None)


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


def _instructions(operations: Iterable[cirq.Operation]) -> list[Instruction] | None:
    instructions = []
    for op in operations:
        if (found := instruction(op)) is None:
            return None
        instructions.append(found)
    return instructions


def _steps(instructions: Iterable[Instruction], order: Sequence[cirq.Qid]) -> list[kernel.Action]:
    number = {qubit: index for index, qubit in enumerate(order)}
    return [
        kernel.Action(
            gate if isinstance(gate, kernel.Channel) else None, [number[q] for q in qubits]
        )
        for gate, qubits in instructions
    ]


class Program:
    """Steps on the numbered `qubits`, and the gates of those steps that are measurements."""

    def __init__(
        self,
        qubits: Sequence[cirq.Qid],
        steps: list[kernel.Action],
        measurements: list[cirq.MeasurementGate],
    ) -> None:
        self.qubits, self.width, self.steps = qubits, len(qubits), steps
        self._measurements = measurements

    @classmethod
    def of_instructions(cls, instructions: Sequence[Instruction]) -> "Program":
        """The program with one step for each instruction."""
        qubits = sorted({qubit for _, qubits in instructions for qubit in qubits})
        measurements = [gate for gate, _ in instructions if not isinstance(gate, kernel.Channel)]
        return cls(qubits, _steps(instructions, qubits), measurements)

    @classmethod
    def of(cls, operations: Iterable[cirq.Operation]) -> "Program | None":
        """The program for `narrowed` operations, or None if any of them is not for qsim."""
        instructions = _instructions(operations)
        return None if instructions is None else cls.of_instructions(instructions)

    @classmethod
    def of_draw(cls, draw: Schedule) -> "Program":
        """The program for a draw of just CZ, PhasedXZ and plain, final measurements of qubits.

        Making Cirq's objects for such a draw would take longer than simulating it.
        """
        last = _instructions(draw.last)
        assert last is not None and not draw.other_ops
        wires = sorted(set(draw.steps[:, :2].ravel().tolist()) - {NONE})
        measured = (qubit for _, qubits in last for qubit in qubits)
        qubits = list(dict.fromkeys([*(draw.qubits[wire] for wire in wires), *measured]))
        number, cz = dict(zip(wires, itertools.count())), _standard_gate(cirq.CZ)
        turns = kernel.gates(_phased_xz_matrices(draw.exponents[draw.steps[:, 1] == NONE]))
        steps = [
            kernel.Action(next(turns), (number[a],))
            if b == NONE
            else kernel.Action(cz, (number[a], number[b]))
            for a, b in draw.steps[:, :2].tolist()
        ]
        measurements = [gate for gate, _ in last if not isinstance(gate, kernel.Channel)]
        return cls(qubits, steps + _steps(last, qubits), measurements)

    def steps_of(self, gates: Iterable[cirq.Operation]) -> list[kernel.Action]:
        """The steps for further gates on this program's qubits."""
        return _steps(_instructions(gates) or [], self.qubits)

    def has_one_state(self) -> bool:
        """Whether all shots measure the same state vector."""
        return kernel.is_unitary(self.steps) and kernel.measures_last(self.steps)

    def sample(self, shots: int, rng: np.random.Generator) -> Records:
        """Runs the program on qsim."""
        return self.records(kernel.sample(self.width, self.steps, shots, rng))

    def records(self, bits: np.ndarray) -> Records:
        """Splits the kernel's rows by key. The measurements are plain, so no key is repeated."""
        ends = itertools.accumulate(gate.num_qubits() for gate in self._measurements)
        parts = np.split(bits[:, np.newaxis], list(ends)[:-1], axis=2)
        records = {gate.key: part for gate, part in zip(self._measurements, parts, strict=True)}
        assert len(records) == len(parts)
        return records
