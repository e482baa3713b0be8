import cirq
import numpy as np
import pytest
import scipy.linalg

from cirq_zxmix.gates.array import as_gates, entanglers
from cirq_zxmix.lowering import raising
from cirq_zxmix.lowering.decompose import lower_operation
from tests import truth


def lowered(gate):
    qubits = cirq.LineQubit.range(gate.num_qubits())
    gates = as_gates(lower_operation(gate.on(*qubits), {q: q.x for q in qubits}))
    circuit = cirq.Circuit(cirq.I.on_each(qubits), raising.circuit_of(gates, qubits))
    return gates, circuit


@pytest.mark.parametrize("t", [0.137, -1.61, 2.0**-30])
def test_every_gate_keeps_its_unitary_even_at_angles_that_cirq_rounds(t):
    for gate in truth.gate_zoo(t):
        assert truth.phase_error(lowered(gate)[1].unitary(), cirq.unitary(gate)) < 2e-12, gate


def test_a_two_qubit_gate_takes_the_fewest_entanglers():
    for gate in truth.gate_zoo(0.137):
        if gate.num_qubits() == 2:
            assert entanglers(lowered(gate)[0]) == cirq.num_cnots_required(cirq.unitary(gate)), gate


def test_known_gates_are_lowered_by_their_structure():
    assert entanglers(lowered(cirq.CCX)[0]) == 6
    phasor = cirq.PauliStringPhasorGate(cirq.DensePauliString("XYZ"), exponent_neg=0.1)
    gates = lowered(phasor)[0]
    assert (entanglers(gates), len(gates)) == (4, 5)


@pytest.mark.parametrize("n", [1, 2, 3, 4])
@pytest.mark.parametrize("scale", [1, 1e-5, 1e-9])
def test_a_matrix_near_the_identity_is_not_rounded(n, scale):
    generator = np.random.default_rng(n).normal(size=(2**n, 2**n, 2)) @ [1, 1j]
    matrix = scipy.linalg.expm(1j * scale * (generator + generator.conj().T))
    assert truth.phase_error(lowered(cirq.MatrixGate(matrix))[1].unitary(), matrix) < 2e-12


@pytest.mark.parametrize("sub", [cirq.X, cirq.ry(0.3), cirq.H])
def test_a_gate_with_many_controls(sub):
    values = [1, 0, *[1] * 9]
    circuit = lowered(cirq.ControlledGate(sub, control_values=values))[1]
    start = cirq.testing.random_superposition(2**12, random_state=0)
    expected = start.reshape((2,) * 12).copy()
    expected[tuple(values)] = cirq.unitary(sub) @ expected[tuple(values)]
    found = circuit.final_state_vector(initial_state=start, dtype=complex)
    assert truth.phase_error(found, expected.reshape(-1)) < 1e-10


class WrongPhase(cirq.Gate):
    """Its decomposition is right only up to a global phase, which a control would expose."""

    def _num_qubits_(self):
        return 2

    def _unitary_(self):
        return 1j * cirq.unitary(cirq.CNOT)

    def _decompose_(self, qubits):
        return [cirq.CNOT(*qubits)]


def test_a_control_sees_the_phase_that_a_decomposition_drops():
    expected = scipy.linalg.block_diag(np.eye(4), cirq.unitary(WrongPhase()))
    found = lowered(cirq.ControlledGate(WrongPhase()))[1].unitary()
    assert truth.phase_error(found, expected) < 1e-12
