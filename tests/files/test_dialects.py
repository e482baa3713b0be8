"""What Qiskit, PyZX, PennyLane, Quantinuum and Amazon Braket write."""

from fractions import Fraction

import cirq
import numpy as np
import pytest
import pyzx
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, expm

ONE, X, Y, Z, H = map(cirq.unitary, (cirq.I, cirq.X, cirq.Y, cirq.Z, cirq.H))
A, B, C = 0.7, -1.3, 2.1
QISKIT_GATES = {
    name: gate.base_class(*(A, B, C, 0.4)[: len(gate.params)])
    for name, gate in library.get_standard_gate_name_mapping().items()
    if name not in ("measure", "reset", "delay")
}


def assert_same(circuit, expected):
    cirq.testing.assert_allclose_up_to_global_phase(circuit.unitary(), expected, atol=1e-10)


def holding(gate):
    circuit = QuantumCircuit(max(1, gate.num_qubits))
    circuit.append(gate, range(gate.num_qubits))
    return circuit


@pytest.mark.parametrize("name", QISKIT_GATES)
def test_each_gate_of_qiskit_with_and_without_its_definition(read, name):
    circuit = holding(QISKIT_GATES[name])
    expected = Operator(circuit).reverse_qargs().data
    bare = qasm3.dumps(circuit, includes=(), basis_gates=[name])
    assert "gate " not in bare
    np.testing.assert_allclose(read(bare).unitary(), expected, atol=1e-13)
    assert_same(read(qasm3.dumps(circuit)), expected)
    if name != "global_phase":
        assert_same(read(qasm2.dumps(circuit)), expected)


@pytest.mark.parametrize("export", [qasm2.dumps, qasm3.dumps])
@pytest.mark.parametrize("gate", [library.PauliGate("XYZ"), library.StatePreparation([0.6, 0.8j])])
def test_labels_and_amplitudes_as_parameters(read, export, gate):
    assert_same(read(export(holding(gate))), Operator(gate).reverse_qargs().data)


@pytest.mark.parametrize("state, vector", [([0.6, 0.8j], [0.6, 0.8j]), ("-", H[1])])
def test_initialize_resets(read, state, vector):
    circuit = QuantumCircuit(1)
    circuit.ry(1, 0)
    circuit.initialize(state)
    found = cirq.final_density_matrix(read(qasm2.dumps(circuit)))
    np.testing.assert_allclose(found, np.outer(vector, np.conj(vector)), atol=1e-6)


def test_delays_and_opaque_gates(read):
    circuit = QuantumCircuit(2)
    circuit.delay(16, 0)
    circuit.delay(32, 1)
    assert_same(read(qasm2.dumps(circuit)), np.eye(4))
    found = read("OPENQASM 2.0; opaque ecr a,b; qreg q[2]; ecr q[0],q[1];")
    assert_same(found, np.kron(X, ONE) / 2**0.5 - np.kron(Y, X) / 2**0.5)


def test_functions_of_parameters_and_loop_variables(read):
    t = Parameter("a")
    circuit, plain = QuantumCircuit(1), QuantumCircuit(1)
    for angle in (t.sin(), t.arctan() * t.exp(), (-t).abs(), t.sign(), t.conjugate(), 2**t):
        circuit.rx(angle, 0)
        circuit.t(0)
    plain.compose(circuit.assign_parameters([A]), inplace=True)
    with circuit.for_loop(range(3)) as index:
        circuit.ry(index / 2, 0)
    plain.ry(1.5, 0)
    assert_same(cirq.resolve_parameters(read(qasm3.dumps(circuit)), {"a": A}), Operator(plain).data)


@pytest.mark.parametrize(
    "call, phases",
    [
        ("gphase(t); id q", [0, 0, 0, 0]),
        ("ctrl @ gphase(t) q[0]", [0, 0, 1, 1]),
        ("negctrl(2) @ inv @ gphase(t) q[0], q[1]", [-1, 0, 0, 0]),
        ("ctrl @ negctrl @ gphase(t) q[0], q[1]", [0, 0, 1, 0]),
    ],
)
def test_a_symbolic_global_phase_counts_under_control(read, call, phases):
    circuit = cirq.read_json(json_text=cirq.to_json(read(f"input float t; qubit[2] q; {call};")))
    found = cirq.resolve_parameters(circuit, {"t": A}).unitary()
    np.testing.assert_allclose(found, np.diag(np.exp(1j * A * np.array(phases))), atol=1e-13)


@pytest.mark.parametrize("version", [2, 3])
def test_pyzx(read, version):
    circuit, turn = pyzx.Circuit(3), Fraction(3, 7)
    for name, *arguments in [
        *[(name, 1) for name in ("HAD", "SX", "Y", "T")],
        *[(name, 1, 0) for name in ("CSX", "CY", "CHAD", "XCX", "SWAP")],
        *[(name, 2, 1, turn) for name in ("CRX", "CRY", "CRZ", "CPhase", "RXX", "RZZ")],
        *[(name, 2, 0, 1) for name in ("CCZ", "TOF", "CSWAP")],
    ]:
        circuit.add_gate(name, *arguments)
    assert_same(read(circuit.to_qasm(version)), circuit.to_matrix())


def turn(generator, angle):
    return expm(-0.5j * angle * generator)


def axis(angle):
    return np.cos(angle) * X + np.sin(angle) * Y


PHASE, ROOT_X = np.exp(1j * A), 1j**0.5 * turn(X, np.pi / 2)
BRAKET = {
    "i": ONE,
    "si": np.diag([1, -1j]),
    "ti": np.diag([1, 1j**-0.5]),
    "v": ROOT_X,
    "vi": ROOT_X.conj(),
    f"phaseshift({A})": np.diag([1, PHASE]),
    f"gpi({A})": axis(A),
    f"gpi2({A})": turn(axis(A), np.pi / 2),
    f"prx({A}, {B})": turn(axis(B), A),
    "cnot": block_diag(ONE, X),
    "cv": block_diag(ONE, ROOT_X),
    "ccnot": block_diag(np.eye(6), X),
    f"cphaseshift({A})": np.diag([1, 1, 1, PHASE]),
    f"cphaseshift00({A})": np.diag([PHASE, 1, 1, 1]),
    f"cphaseshift01({A})": np.diag([1, PHASE, 1, 1]),
    f"cphaseshift10({A})": np.diag([1, 1, PHASE, 1]),
    f"pswap({A})": block_diag(1, PHASE * X, 1),
    f"xy({A})": block_diag(1, turn(X, -A), 1),
    f"xx({A})": turn(np.kron(X, X), A),
    f"yy({A})": turn(np.kron(Y, Y), A),
    f"zz({A})": turn(np.kron(Z, Z), A),
    f"ms({A}, {B}, {C})": turn(np.kron(axis(A), axis(B)), C),
}


@pytest.mark.parametrize("gate", BRAKET)
def test_braket_gate_with_its_phase(read, gate):
    matrix = BRAKET[gate]
    width = len(matrix).bit_length()
    qubits = ", ".join(f"q[{i}]" for i in range(width))
    found = read(f"OPENQASM 3.0;\nqubit[{width}] q;\nctrl @ {gate} {qubits};").unitary()
    np.testing.assert_allclose(found, block_diag(np.eye(len(matrix)), matrix), atol=1e-13)


def test_pennylane_puts_phases_and_identities_on_any_qubits(read):
    text = """OPENQASM 2.0; include "qelib1.inc"; qreg q[2];
    h q[0]; gphase(0.3) q[1]; gphase(-2e-01) q[0],q[1]; gphase(1.0) ; id q[0],q[1]; id ;"""
    assert_same(read(text), np.kron(H, ONE))
    found = read(f"OPENQASM 3; qubit[2] q; ctrl @ gphase({A}) q[0], q[1];").unitary()
    np.testing.assert_allclose(found, np.diag([1, 1, PHASE, PHASE]), atol=1e-13)


@pytest.mark.parametrize("library", ["hqslib1", "hqslib1_dev"])
def test_quantinuum_gates(read, library):
    text = (
        f'OPENQASM 2.0; include "{library}.inc"; qreg q[2]; U1q({A},{B}) q[0];RZZ({C}) q[0],q[1];'
    )
    text += "sleep(1) q[0]; order2() q[0],q[1]; group2 q[1],q[0];" * library.endswith("dev")
    assert_same(read(text), turn(np.kron(Z, Z), C) @ np.kron(turn(axis(B), A), ONE))


def test_a_definition_wins_over_a_dialect(read):
    assert_same(read("OPENQASM 3.0; gate v a { h a; } qubit[1] q; v q[0];"), H)


def test_braket_pragmas(read):
    text = """OPENQASM 3.0;
#pragma braket verbatim
box{
h $0;
}
#pragma braket unitary([[1im, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, -0.6 + 0.8im], [0, 1, 0, 0]]) $1, $0
#pragma braket result state_vector
#pragma braket result amplitude "00", "11"
#pragma braket result expectation hermitian([[1+0im, 2im], [-0-2im, 0im]]) $0 @ x($1)"""
    matrix = np.diag([1j, 1, -0.6 + 0.8j, 1]) @ np.eye(4)[[0, 2, 3, 1]]
    swap = cirq.unitary(cirq.SWAP)
    assert_same(read(text), swap @ matrix @ swap @ np.kron(H, ONE))


def mixed(**weights):
    paulis = {"I": ONE, "X": X, "Y": Y, "Z": Z}
    return [p**0.5 * cirq.kron(*map(paulis.get, word)) for word, p in weights.items()]


DECAY = np.array([np.diag([1, 0.8]), [[0, 0.6], [0, 0]]])
NOISE = {
    "bit_flip(0.1)": mixed(I=0.9, X=0.1),
    "phase_flip(0.1)": mixed(I=0.9, Z=0.1),
    "pauli_channel(0.1, 0.2, 0.3)": mixed(I=0.4, X=0.1, Y=0.2, Z=0.3),
    "depolarizing(0.3)": mixed(I=0.7, X=0.1, Y=0.1, Z=0.1),
    "two_qubit_dephasing(0.3)": mixed(II=0.7, IZ=0.1, ZI=0.1, ZZ=0.1),
    "two_qubit_depolarizing(0.3)": mixed(
        **{a + b: 0.02 for a in "IXYZ" for b in "IXYZ"} | {"II": 0.7}
    ),
    "amplitude_damping(0.36)": DECAY,
    "generalized_amplitude_damping(0.36, 0.9)": [*0.9**0.5 * DECAY, *0.1**0.5 * X @ DECAY @ X],
    "phase_damping(0.36)": [np.diag([1, 0.8]), np.diag([0, 0.6])],
    "kraus([[1, 0], [0, 0.8]], [[0, 0.6im], [0, 0]])": DECAY,
}


@pytest.mark.parametrize("noise", NOISE)
def test_braket_noise(read, noise):
    qubits = "$0, $1" if "two" in noise else "$0"
    (op,) = read(f"OPENQASM 3.0;\n#pragma braket noise {noise} {qubits}\n").all_operations()
    expected = cirq.kraus_to_choi(list(NOISE[noise]))
    np.testing.assert_allclose(cirq.kraus_to_choi(cirq.kraus(op)), expected, atol=1e-12)


@pytest.mark.parametrize("bit", [0, 1])
def test_braket_feedback(read, bit):
    text = f"prx({bit}*pi, 0) $0; measure_ff(3) $0; cc_prx(pi, 0.2, 3) $1; measure $1;"
    assert cirq.Simulator(seed=0).run(read(text)).measurements["qubit-1"] == bit
