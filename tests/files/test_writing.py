"""Written OpenQASM, as Qiskit's strict reader sees it, and atomic output."""

import os
import random

import cirq
import cirq_google
import numpy as np
import pytest
import sympy
from qiskit import ClassicalRegister, qasm2, qasm3
from qiskit.quantum_info import Operator

from cirq_zxmix import MixedZGate, read_circuit, write_circuit
from cirq_zxmix.files.atomic import write_whole

A, B, C, D = QUBITS = cirq.LineQubit.range(4)
GATES = [
    *(gate**t for gate in (cirq.X, cirq.Y, cirq.Z, cirq.H) for t in (1, -1, 0.5, -0.25, 0.123)),
    *(gate**t for gate in (cirq.CZ, cirq.CX, cirq.SWAP, cirq.CCX, cirq.CCZ) for t in (1, 0.37)),
    *(gate**0.3 for gate in (cirq.XX, cirq.YY, cirq.ZZ, cirq.ISWAP)),
    cirq.PhasedXZGate(x_exponent=0.3, z_exponent=-0.7, axis_phase_exponent=0.11),
    cirq.PhasedXZGate(x_exponent=0, z_exponent=-0.7, axis_phase_exponent=0.11),
    cirq.PhasedXZGate(x_exponent=1, z_exponent=0.2, axis_phase_exponent=-0.4),
    cirq.PhasedXPowGate(phase_exponent=0.2, exponent=0.6),
    cirq.SQRT_ISWAP,
    cirq.SQRT_ISWAP_INV,
    cirq_google.SYC,
    cirq.FSimGate(-0.4, 1.3),
    cirq.PhasedISwapPowGate(phase_exponent=0.2, exponent=0.3),
    cirq.CSWAP,
    cirq.IdentityGate(2),
    cirq.H.controlled(),
    cirq.X.controlled(3),
    cirq.ry(0.4).controlled(control_values=[0]),
    cirq.rz(-1e-4).controlled(),
    *(turn(1e-9).controlled(n) for turn in (cirq.rx, cirq.rz) for n in (1, 2)),
    *(gate**1e-10 for gate in (cirq.CX, cirq.SWAP, cirq.CCZ, cirq.YY, cirq.H.controlled())),
    cirq.MatrixGate(cirq.unitary(cirq.ZZ**1e-10)),
    cirq.DiagonalGate([0, 1e-9, 0, -3e-9]),
    cirq.QuantumFourierTransformGate(3),
    cirq.GlobalPhaseGate(1j),
    cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=1)),
    cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1)),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.qasm"


@pytest.mark.parametrize("gate", GATES, ids=lambda gate: repr(gate)[:50])
def test_gates_keep_their_unitary(path, gate):
    qubits = QUBITS[: cirq.num_qubits(gate)][::-1]
    circuit = cirq.Circuit(cirq.I(A), gate.on(*qubits))
    write_circuit(circuit, path)
    by_qiskit = Operator(qasm2.load(path, strict=True)).reverse_qargs().data
    for unitary in (by_qiskit, read_circuit(path).unitary()):
        assert cirq.allclose_up_to_global_phase(unitary, circuit.unitary(), rtol=0, atol=1e-13)


def test_a_native_gate_is_one_statement(path):
    write_circuit(cirq.Circuit(cirq.SQRT_ISWAP(A, B), cirq_google.SYC(A, B), cirq.CZ(A, B)), path)
    assert len(qasm2.load(path).data) == 3


def test_tiny_angles_keep_every_digit(path):
    exponents = [1e-20, -(2.0**-80), 1 / 3]
    write_circuit(cirq.Circuit(cirq.Z(A) ** t for t in exponents), path)
    angles = [step.operation.params[0] for step in qasm2.load(path, strict=True).data]
    assert angles == [t * np.pi for t in exponents]
    write_circuit(cirq.Circuit(cirq.rz(np.pi * 2.0**-80)(B).controlled_by(A)), path)
    assert qasm2.load(path, strict=True).data[0].operation.params == [np.pi * 2.0**-80]


def test_measurements_inversions_and_resets(path):
    circuit = cirq.Circuit(
        cirq.X(A),
        cirq.measure(B, A, C, key="m", invert_mask=(True, True)),
        cirq.measure(B, key="c_2"),
        cirq.reset(A),
        cirq.measure(A, key="c_0"),
    )
    write_circuit(circuit, path)
    assert [(r.name, r.size) for r in qasm2.load(path, strict=True).cregs] == [("c", 3), ("m", 3)]
    found = cirq.Simulator(seed=0).run(read_circuit(path)).measurements
    assert {key: bit.item() for key, bit in found.items()} == {
        "m_0": 1, "m_1": 0, "m_2": 0, "c_0": 0, "c_2": 0
    }  # fmt: skip


@pytest.mark.parametrize(
    "controls, version",
    [
        (["c_0", sympy.Eq(sympy.Symbol("c_1"), 0)], 2),
        ([sympy.Eq(sympy.Symbol("m"), 2)], 2),
        ([cirq.BitMaskKeyCondition("m", target_value=1, equal_target=True)], 2),
        (["c_0", sympy.Eq(sympy.Symbol("c_0"), 0)], 2),
        (["c_1"], 3),
        (["m"], 3),
        (["m", "c_0"], 3),
        ([sympy.Xor(sympy.Symbol("c_0"), sympy.Symbol("c_1")), "m"], 3),
        ([sympy.Symbol("m") > sympy.Symbol("c_1")], 3),
        ([cirq.BitMaskKeyCondition("m", bitmask=2)], 3),
    ],
)
def test_classical_controls(path, controls, version):
    for value in range(4):
        circuit = cirq.Circuit(
            cirq.X(A) ** (value & 1),
            cirq.X(B) ** (value >> 1),
            cirq.measure(A, B, key="m"),
            cirq.measure(A, key="c_0"),
            cirq.measure(B, key="c_1"),
            cirq.X(C).with_classical_controls(*controls),
            cirq.measure(C, key="out_0"),
        )
        write_circuit(circuit, path)
        assert path.read_text().startswith(f"OPENQASM {version}.0;")
        results = [cirq.Simulator(seed=0).run(each) for each in (circuit, read_circuit(path))]
        assert results[0].measurements["out_0"] == results[1].measurements["out_0"]
        loaded = qasm2.load(path, strict=True) if version == 2 else qasm3.load(path)
        assert loaded.num_clbits == 5
        assert followed(loaded, {})[loaded.qubits[2]] == results[0].measurements["out_0"]


def test_conditions_on_many_bits_can_be_imported_or_are_refused(path):
    def testing(keys):
        measurements = [cirq.measure(A, key=key) for key in keys]
        return cirq.Circuit(cirq.X(A), measurements, cirq.X(B).with_classical_controls(*keys[1:]))

    for keys in ([f"c_{i}" for i in range(120)], [f"k{i}" for i in range(25)]):
        write_circuit(testing(keys), path)
        loaded = qasm3.load(path)
        assert followed(loaded, {})[loaded.qubits[1]] == 1
        assert cirq.Simulator().simulate(read_circuit(path)).final_state_vector[3] == 1
    with pytest.raises(ValueError, match="more than 24 tests"):
        write_circuit(testing([f"k{i}" for i in range(26)]), path)


def followed(circuit, state):
    """Runs a Qiskit circuit of flips, measurements and branches."""
    for step in circuit.data:
        if step.name == "if_else":
            tested, value = step.operation.condition
            bits = tested if isinstance(tested, ClassicalRegister) else [tested]
            if sum(state.get(bit, 0) << place for place, bit in enumerate(bits)) == value:
                (block,) = step.operation.blocks
                outer = dict(
                    zip(block.qubits + block.clbits, step.qubits + step.clbits, strict=True)
                )
                inner = followed(block, {bit: state.get(outer[bit], 0) for bit in outer})
                state |= {outer[bit]: inner[bit] for bit in outer}
        elif step.name == "measure":
            state[step.clbits[0]] = state.setdefault(step.qubits[0], 0)
        else:
            state[step.qubits[0]] = state.get(step.qubits[0], 0) ^ (step.name == "x")
    return state


def test_qiskit_reads_every_gate_from_version_3_too(path):
    gates = cirq.Circuit(gate.on(*QUBITS[: cirq.num_qubits(gate)]) for gate in GATES)
    ending = [cirq.measure(A, B, key="m"), cirq.X(C).with_classical_controls("m")]
    write_circuit(gates + cirq.Circuit(ending), path)
    loaded = qasm3.load(path)
    loaded.data = [step for step in loaded.data if not step.clbits]
    found = Operator(loaded).reverse_qargs().data
    assert cirq.allclose_up_to_global_phase(found, gates.unitary(), rtol=0, atol=1e-11)


def test_a_read_only_file_is_kept(path):
    path.touch(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        write_circuit(cirq.Circuit(cirq.X(A)), path)
    assert path.read_text() == ""


def test_names_stay_text(path):
    rng = random.Random(0)
    pieces = [
        "\n",
        "\r",
        "x q[0];",
        "//",
        "*/",
        '"',
        "é",
        "\u2028",
        "q",
        "pi",
        "m0",
        "c",
        "_0",
        "h",
    ]
    for _ in range(100):
        names = sorted({"".join(rng.choices(pieces, k=rng.randint(1, 3))) for _ in range(4)})
        write_circuit(cirq.Circuit(cirq.measure(cirq.q(name), key=name) for name in names), path)
        loaded = qasm2.load(path, strict=True)
        assert dict(loaded.count_ops()) == {"measure": len(names)}
        assert len({step.clbits for step in loaded.data}) == len(names)
        assert path.read_bytes().isascii()


@pytest.mark.parametrize(
    "operations, cause",
    [
        (MixedZGate(0.1, 0.5)(A), "mixed circuit"),
        (cirq.depolarize(0.1)(A), "cannot hold depolarize"),
        (cirq.Z(A) ** sympy.Symbol("t"), "resolve its symbols"),
        (cirq.Z(A) ** float("inf"), "angle inf"),
        (cirq.IdentityGate(qid_shape=(3,))(cirq.LineQid(0, 3)), "qudits"),
        ([], "at least one qubit"),
        (cirq.measure_single_paulistring(cirq.X(A) * cirq.X(B)), "cannot hold"),
        (cirq.measure(A, confusion_map={(0,): np.eye(2)}), "cannot hold"),
        (cirq.X(A).with_classical_controls("m"), "before it is measured"),
        ([cirq.measure(A, key="m"), cirq.measure(A, B, key="m")], "different numbers"),
        (
            [
                cirq.measure(A, key="m"),
                cirq.X(A).with_classical_controls(cirq.KeyCondition(cirq.MeasurementKey("m"), 0)),
            ],
            "only the last result",
        ),
    ],
)
def test_what_qasm_cannot_hold_is_refused_and_the_file_kept(path, operations, cause):
    path.write_text("before")
    with pytest.raises(ValueError, match=cause):
        write_circuit(cirq.Circuit(operations), path)
    assert path.read_text() == "before"


def test_json_keeps_a_mixed_circuit(tmp_path):
    circuit = cirq.Circuit(MixedZGate(1e-12, 1 / 3)(A), cirq_google.SYC(A, B))
    write_circuit(circuit, tmp_path / "out.JSON")
    assert cirq.read_json(tmp_path / "out.JSON") == circuit
    with pytest.raises(ValueError, match=r"must end in \.json or \.qasm"):
        write_circuit(circuit, tmp_path / "out.txt")


def test_an_interrupt_leaves_every_file_as_it_was(path):
    def files():
        yield path, b"after"
        yield path.with_name("new.qasm"), b"after"
        raise KeyboardInterrupt

    path.write_text("before")
    with pytest.raises(KeyboardInterrupt):
        write_whole(files())
    assert os.listdir(path.parent) == [path.name] and path.read_text() == "before"


def test_a_replaced_file_keeps_its_links_and_permissions(path):
    path.write_text("before")
    path.chmod(0o640)
    link = path.with_name("link.qasm")
    link.symlink_to(path)
    write_whole([(link, b"after")])
    assert link.is_symlink() and path.read_text() == "after"
    assert path.stat().st_mode & 0o777 == 0o640


def test_noise_is_refused_even_if_its_decomposition_is_unitary(path):
    class Flaky(cirq.Gate):
        def _num_qubits_(self):
            return 1

        def _mixture_(self):
            return (0.9, cirq.unitary(cirq.X)), (0.1, cirq.unitary(cirq.I))

        def _decompose_(self, qubits):
            return cirq.X(*qubits)

    with pytest.raises(ValueError, match="OpenQASM cannot hold"):
        write_circuit(cirq.Circuit(Flaky().on(A)), path)


def test_controls_that_accept_both_values_are_not_multiplied_out(path):
    qubits = cirq.LineQubit.range(41)
    gate = cirq.ControlledGate(cirq.X, control_values=[(0, 1)] * 40)
    write_circuit(cirq.Circuit(gate.on(*qubits)), path)
    (op,) = (op for op in read_circuit(path).all_operations() if op.gate != cirq.I)
    assert op.qubits == (qubits[-1],)
    assert cirq.equal_up_to_global_phase(cirq.unitary(op), cirq.unitary(cirq.X))
