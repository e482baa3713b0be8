""".qc, .tfc and Quipper ASCII, against PyZX where it reads them and else against Cirq's gates."""

import math
import random
import re
from fractions import Fraction

import cirq
import numpy as np
import pytest
import pyzx

from cirq_zxmix import read_circuit

A, B, C, D, E = cirq.LineQubit.range(5)
THREE = "0:Qbit, 1:Qbit, 2:Qbit"


def qc(body, head=".v a b c"):
    return f"{head}\n\nBEGIN\n{body}\nEND\n"


def quipper(body, wires=THREE):
    return f"Inputs: {wires}\n{body}\nOutputs: {wires}\n"


def subroutine(name, body, wires="0:Qbit"):
    return f'\nSubroutine: "{name}"\nShape: "Q"\nControllable: yes\n{quipper(body, wires)}'


def call(name, wires="0", times=1, star=""):
    return f'Subroutine(x{times})["{name}", shape "Q"]{star} ({wires}) -> ({wires})'


def assert_does(circuit, *operations):
    order = sorted(circuit.all_qubits())
    expected = cirq.Circuit(operations).unitary(order, order)
    np.testing.assert_allclose(circuit.unitary(), expected, atol=1e-13)


@pytest.mark.parametrize("form", ["qc", "quipper"])
def test_round_trip_from_pyzx(read, form):
    rng, circuit = random.Random(0), pyzx.Circuit(4)
    widths = {"HAD": 1, "NOT": 1, "Y": 1, "Z": 1, "SX": 1, "CNOT": 2, "CZ": 2, "SWAP": 2}
    for name, width in [*widths.items(), ("TOF", 3), ("CCZ", 3)] * 2:
        circuit.add_gate(name, *rng.sample(range(4), width))
        circuit.add_gate(rng.choice("ST"), rng.randrange(4), adjoint=rng.random() < 0.5)
        turns = Fraction(rng.randrange(8), 4 if form == "qc" else 7)
        circuit.add_gate(rng.choice(["XPhase", "ZPhase"]), rng.randrange(4), turns)
    found = read(getattr(circuit, f"to_{form}")()).unitary()
    cirq.testing.assert_allclose_up_to_global_phase(found, circuit.to_matrix(), atol=1e-10)


def test_qc_gates(read):
    body = "P* a # note\nZd a b c\ncnot c a; T^3 b\nRz(-3pi/2^3) a\nRx(0.25) b\nswap a c\nZ c b"
    assert_does(
        read(qc(body, "# title\n.v a b c\n.i c\n.o a")),
        *(cirq.S(A) ** -1, cirq.CCZ(A, B, C), cirq.CX(C, A), cirq.T(B) ** 3),
        *(cirq.rz(-3 * math.pi / 8)(A), cirq.rx(0.25)(B), cirq.SWAP(A, C), cirq.CZ(C, B)),
    )


def test_qcviewer_counts_half_turns_and_feynman_radians(read):
    assert_does(read(qc("RZ(0.5) a\nRZ(-0.125)^2 b")), cirq.S(A), cirq.T(B) ** -1)
    assert_does(read(qc("RZ(0.25) a' b c")), cirq.T(C).controlled_by(A, B, control_values=[0, 1]))
    assert_does(read(qc("Rz(0.5) a\nRX(pi/4) b")), cirq.rz(0.5)(A), cirq.rx(math.pi / 4)(B))


def test_tfc_has_any_controls_and_constants_and_gains_no_qubits(read):
    circuit = read(qc("t5 a,b',c,d,e\nF3 a,b,c\nV+ e,a", ".v a,b,c,d,e\n.i a,c,e\n.c 0,1"))
    assert circuit.all_qubits() == {A, B, C, D, E}
    wide = cirq.X(E).controlled_by(A, B, C, D, control_values=[1, 0, 1, 1])
    assert_does(circuit, cirq.X(D), wide, cirq.CSWAP(A, B, C), cirq.CX(E, A) ** -0.5)


def test_qc_subcircuits(read):
    text = qc("pair^2 c a\npair* a b", ".v a b c\nBEGIN pair(x y)\nH x\nT y\ntof x y\nEND pair")
    pair = [cirq.H(C), cirq.T(A), cirq.CX(C, A)]
    assert_does(read(text), pair, pair, cirq.CX(A, B), cirq.T(B) ** -1, cirq.H(A))


def test_a_subcircuit_wins_over_a_gate_wherever_it_stands(read):
    assert_does(read(qc("H a") + "BEGIN H(x)\nT x\nEND"), cirq.T(A))


def test_quipper_gates(read):
    lines = {
        'Comment["caf\N{LATIN SMALL LETTER E WITH ACUTE}"](0:"x")': [],
        'QRot["exp(-i%Z)",0.3]*(1) with controls=[-0]': cirq.rz(-0.6)(B).controlled_by(
            A, control_values=[0]
        ),
        'QRot["R(2pi/%)",8.0](2) with controls=[+1]': cirq.CZ(B, C) ** 0.25,
        'QGate["X"](0) with controls=[+2] with nocontrol': cirq.CX(C, A),
        'QGate["swap"](0,2) with controls=[+1]': cirq.CSWAP(B, A, C),
        'QGate["V"](0)': [cirq.H(A), cirq.S(A) ** -1, cirq.H(A)],
        'QGate["V"]*(0) with controls=[+1]': [cirq.H(A), cirq.CZ(A, B) ** 0.5, cirq.H(A)],
        'QGate["omega"](0) with controls=[+1]': cirq.T(B),
        'QGate["multinot"](0,1)': [cirq.X(A), cirq.X(B)],
        'QGate["iX"](0) with controls=[+1]': [cirq.CX(B, A), cirq.S(B)],
        'QGate["E"](0)': [cirq.S(A) ** 3, cirq.H(A), cirq.global_phase_operation(1j**1.5)],
        'QGate["W"](0,1)': [cirq.CX(A, B), cirq.H(A).controlled_by(B), cirq.CX(A, B)],
        "Gphase() with t=0.25 with controls=[+2] with anchors=[0]": cirq.T(C),
    }
    for line, operations in lines.items():
        assert_does(read(quipper(line, THREE + ",").encode("cp1252")), operations)


def test_angles_stay_exact(read):
    for text, radians in [
        (quipper('QRot["exp(-i%Z)",1.0e-20](0)', "0:Qbit"), 2e-20),
        (qc("Rz(pi/2^80) a", ".v a"), math.pi / 2**80),
    ]:
        (op,) = read(text).all_operations()
        assert op.gate.exponent == radians / math.pi


def test_quipper_subroutines_with_controls_and_ancillas(read):
    copy = 'QGate["not"](1) with controls=[+0] with nocontrol'
    body = f'QInit1(1)\n{copy}\nQGate["T"](1)\n{copy}\nQTerm1(1)\nQGate["H"](0)'
    main = quipper(call("f", "1", times=2, star="*") + " with controls=[+0]", "0:Qbit, 1:Qbit")
    once = [cirq.H(B).controlled_by(A), cirq.X(B), cirq.CZ(A, B) ** -0.25, cirq.X(B)]
    found = read(main + subroutine("f", body)).unitary()[::2, ::2]
    np.testing.assert_allclose(found, cirq.Circuit(once, once).unitary(), atol=1e-13)


def test_quipper_measures_tests_and_reuses_wires(read):
    body = (
        'QInit1(0)\nQInit0(1)\nQMeas(0)\nQGate["not"](1) with controls=[+0]\nCDiscard(0)\n'
        "QInit0(0)\nQMeas(0)\nQMeas(1)"
    )
    records = cirq.Simulator(seed=0).run(read(quipper(body, "none"))).records
    assert records["c_0"].ravel().tolist() == [1, 0] and records["c_1"].item() == 1


@pytest.mark.parametrize("text", [qc("H a", ".v a"), quipper('QGate["H"](0)', "0:Qbit")])
@pytest.mark.parametrize("name", ["adder_before", "a.qc", "a.TFC", "a.quipper", "a.qasm"])
def test_content_decides_whatever_the_name_and_the_encoding(tmp_path, text, name):
    (tmp_path / name).write_bytes(("\n  " + text.replace("\n", " \r\n\t")).encode("utf-16"))
    assert read_circuit(tmp_path / name) == cirq.Circuit(cirq.H(A))


def test_the_suffix_decides_for_a_damaged_start(tmp_path):
    (tmp_path / "a.tfc").write_text("Adder\n" + qc("H a"))
    with pytest.raises(ValueError, match=r"a\.tfc, line 1: expected BEGIN or a header"):
        read_circuit(tmp_path / "a.tfc")


@pytest.mark.parametrize(
    "text, line, cause",
    [
        (qc("H d"), 4, "'d' has not been declared"),
        (qc("tof a a"), 4, "same wire twice"),
        (qc("t3 a b"), 4, "is given 2 wire"),
        (qc("T a b c"), 4, "takes 1 wire"),
        (qc("tof a b'"), 4, "only a control"),
        (qc("K a"), 4, "'K' is not defined"),
        (qc("H"), 4, "no wires"),
        (qc("Rz(pi/0) a"), 4, "not a finite angle"),
        (qc("RX(0.5) a"), 4, "differ on the angle of RX: write Rx"),
        (qc("RY(1) a"), 4, "differ on the angle of RY"),
        (qc("Rz a"), 4, "take an angle"),
        (qc("H a").replace("END", ""), 4, "ends without"),
        (qc("H a") + "H b", 6, "expected BEGIN"),
        (qc("H a", ".v a a"), 3, "different names"),
        (qc("H a", ".v a b\n.i a\n.c 1 1"), 5, "one constant for each"),
        (qc("f a", ".v a\nBEGIN f(x)\nf x\nEND"), 3, "calls itself"),
        (quipper('QGate["H"](3)'), 2, "wire 3 is not an input"),
        (quipper('QGate["K"](0)'), 2, "'K' is not supported"),
        (quipper('QGate["H"](0) with controls=[+0]'), 2, "same wire twice"),
        (quipper('QRot["R(2pi/%)",0](0)'), 2, "finite angle"),
        (quipper('QRot["exp(-i%Z)",nan](0)'), 2, "finite angle"),
        (quipper('QGate["H"](0'), 2, "expected a Quipper gate"),
        (quipper("CNot(0)"), 2, "classical operation CNot"),
        (quipper("QInit0(0)"), 2, "already in use"),
        (quipper('QMeas(0)\nQGate["H"](0)'), 3, "classical wire"),
        (quipper(call("f")), 2, "is not defined"),
        (quipper(call("f", "0,0")) + subroutine("f", "", "0:Qbit, 1:Qbit"), 2, "wire twice"),
        (quipper("", "0:Cbit"), 1, "classical input"),
        (f'Inputs: {THREE}\nQGate["H"](0)\n', 2, "without its 'Outputs:'"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_errors_name_the_file_the_line_and_the_cause(read, text, line, cause):
    with pytest.raises(ValueError, match=rf"circuit\.qasm, line {line}: .*{re.escape(cause)}"):
        read(text)


def nested(form, levels):
    """A circuit of 2**levels gates on three wires, with `levels + 1` subroutines in a chain."""
    if form == "qc":
        blocks = (f"BEGIN g{i + 1}(x)\ng{i} x\ng{i} x\nEND\n" for i in range(levels))
        return qc(f"g{levels} a", ".v a b c\nBEGIN g0(x)\nH x\nEND\n" + "".join(blocks))
    blocks = (subroutine(f"g{i + 1}", f"{call(f'g{i}')}\n" * 2) for i in range(levels))
    return quipper(call(f"g{levels}")) + subroutine("g0", 'QGate["H"](0)') + "".join(blocks)


@pytest.mark.parametrize("form", ["qc", "quipper"])
@pytest.mark.parametrize(
    "limit, needed", [("max_qubits", 3), ("max_operations", 32), ("max_nesting", 6)]
)
def test_each_limit_is_exact(read, form, limit, needed):
    assert len(read(nested(form, 5), **{limit: needed})) == 32
    with pytest.raises(ValueError, match=rf"line \d+: .*{limit}"):
        read(nested(form, 5), **{limit: needed - 1})


@pytest.mark.parametrize(
    "text, limit",
    [
        (nested("qc", 60), "max_operations"),
        (nested("quipper", 60), "max_operations"),
        (nested("quipper", 2000), "max_nesting"),
        (qc("H^999999999999 a"), "max_operations"),
        (quipper(call("f", times=10**12)) + subroutine("f", ""), "max_operations"),
        (quipper("QInit0(2000000000)"), "max_qubits"),
        (quipper("", "2000000000:Qbit"), "max_qubits"),
        (qc("H a") + "#" * 10**6, "max_file_bytes"),
    ],
    ids=lambda value: value[:15],
)
def test_bombs_are_refused_before_they_are_expanded(read, text, limit):
    with pytest.raises(ValueError, match=limit):
        read(text, max_file_bytes=10**6)


@pytest.mark.parametrize(
    "valid",
    [
        qc("f^2 a b\nRz(pi/4) c\nt3 a,b',c\nf3 a b c", ".v a b c\nBEGIN f(x y)\nV+ x y\nEND"),
        quipper(f'{call("f", star="*")} with controls=[-1]\nQMeas(2)\nQRot["exp(-i%Z)",2](0)')
        + subroutine("f", 'QInit1(1)\nQGate["W"]*(0,1)\nQTerm1(1)'),
    ],
    ids=["qc", "quipper"],
)
def test_damaged_files_raise_nothing_but_a_located_error(read, valid):
    rng, accepted = random.Random(0), 0
    tokens = re.findall(r"\w+|\W", valid)
    for _ in range(600):
        damaged = list(tokens)
        at = rng.randrange(len(damaged))
        damaged[at : at + rng.randint(0, 1)] = rng.choices(tokens, k=rng.randint(0, 1))
        try:
            circuit = read("".join(damaged))
        except ValueError as error:
            assert re.search(r"circuit\.qasm, line \d+: \S", str(error)), "".join(damaged)
        else:
            assert all(len(set(op.qubits)) == len(op.qubits) for op in circuit.all_operations())
            accepted += 1
    assert 50 < accepted < 550
