"""Observables written as text."""

import cirq
import numpy as np
import pytest

from cirq_zxmix.estimation.notation import NotationError, parse_observable

Q = dict(enumerate(cirq.LineQubit.range(11)))
X0, Y1, Z3, Z10 = cirq.X(Q[0]), cirq.Y(Q[1]), cirq.Z(Q[3]), cirq.Z(Q[10])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5*X0*Z3", 0.5 * X0 * Z3),
        (" -X0 Z3+1e-3 * Z10 - 2", -X0 * Z3 + 0.001 * Z10 - 2),
        ("X0Y1 + -.5Z3", X0 * Y1 - 0.5 * Z3),
        ("(0.25+0j) [] + (-1+0j) [X0 Z3] + 2 [Y1]", 0.25 - X0 * Z3 + 2 * Y1),
        ("3*I + I1*Z3", 3 + Z3),
        ("X0*Z0", -1j * cirq.Y(Q[0])),
        ("Z3 + Z3", 2 * Z3),
        ("2*(X0+Z3)", 2 * X0 + 2 * Z3),
        ("IX0 + 2I", X0 + 2),
    ],
)
def test_sums_are_read(text, expected):
    assert parse_observable(text, Q) == (text.strip(), cirq.PauliSum.wrap(expected))


def test_an_observable_can_have_a_name():
    assert parse_observable("total spin = Z3", Q) == ("total spin", cirq.PauliSum.wrap(Z3))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "a =",
        "X",
        "X0 +",
        "X0*",
        "*X0",
        "2*",
        "2 3",
        "Q1",
        "X0.5",
        "X0 2",
        "nan*X0",
        "2*(X0+Z3",
        "[X0] [Z3]",
        "(0.5) [X0] (2) [Z3]",
        "Z(0) Z(1)",
        "Z(0)**2",
        "H(0)",
        "t*Z(q(0))",
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(ValueError, match="cannot read the observable"):
        parse_observable(text, Q)


def test_an_unknown_qubit_is_named():
    with pytest.raises(ValueError, match=r"Z11 is on an unknown qubit.*from 0 to 10"):
        parse_observable("Z11", Q)


def value(text, qubits=Q):
    return parse_observable(text, qubits)[1]


@pytest.mark.parametrize("name", ["S(q=1)", "coeffs", "[0,1)", "a = b"])
def test_a_name_may_hold_brackets_and_equals_signs(name):
    text = f"{name} = SparsePauliOp(['X'], coeffs=[1.+0.j])"
    assert parse_observable(text, Q) == (name, cirq.PauliSum.wrap(X0))


@pytest.mark.parametrize("show", [str, repr])
@pytest.mark.parametrize(
    "qubits",
    [
        cirq.LineQubit.range(2),
        cirq.GridQubit.rect(1, 2),
        cirq.LineQid.range(2, dimension=2),
        [cirq.NamedQubit("left, up"), cirq.NamedQubit("q[1]")],
    ],
)
def test_what_cirq_prints_is_read(show, qubits):
    (a, b), numbered = qubits, dict(enumerate(qubits))
    x, z, one = cirq.X(a), cirq.Z(b), cirq.PauliString()
    for given in (x, -x * z, 1e-5 * z, one, -one, 0.125 * x - 2 * x * z + 3, cirq.PauliSum()):
        assert value(show(given), numbered) == cirq.PauliSum.wrap(given)
    weighted = cirq.LinearCombinationOfOperations({x: 0.5, cirq.I(b): -2})
    assert value(show(weighted), numbered) == 0.5 * x - 2


@pytest.mark.parametrize("show", [str, repr])
def test_a_parity_gate_is_read(show):
    assert value(show(cirq.XX(Q[0], Q[3]))) == cirq.PauliSum.wrap(X0 * cirq.X(Q[3]))


def test_what_qiskit_prints_has_qubit_zero_on_the_right():
    info, rng = pytest.importorskip("qiskit.quantum_info"), np.random.default_rng(0)
    labels = ["".join(rng.choice(list("IXYZ"), 3)) for _ in range(12)]
    total = info.SparsePauliOp(labels, rng.normal(size=12).round(2))
    sparse, single = info.SparseObservable(total), info.Pauli("-XIZ")
    for given, truth in ((total, total), (total * 1e-5,) * 2, (sparse, total), (single, single)):
        # Qiskit's matrices have qubit 0 as the last factor.
        found = value(repr(given)).matrix([Q[2], Q[1], Q[0]])
        np.testing.assert_allclose(found, truth.to_matrix(), atol=1e-12)
    for cut in (info.SparsePauliOp(["XZ"] * 1001), info.Pauli("Z" * 60)):
        with pytest.raises(ValueError, match="cut short in printing"):
            value(repr(cut))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.5 * X(0) + -2 * (X(0) @ Z(3)) + 3 * I([0, 1])", 0.5 * X0 - 2 * X0 * Z3 + 3),
        (
            "(\n    1e-07 * Y(1)\n  + -2 * ((0.5 * X(0)) @ Z(3)\n  + I())\n)",
            1e-7 * Y1 - X0 * Z3 - 2,
        ),
        ("(X(0) + Y(1)) @ Z(3)", X0 * Z3 + Y1 * Z3),
        ("(0.5+0j) * X(0)\n+ -2.0 * X(0) @ Y(1)\n+ 3.0 * I", 0.5 * X0 - 2 * X0 * Y1 + 3),
        ("expval(Z(10))", Z10),
        ("0.5*(PauliX(wires=[0]) @ Identity(wires=[1]))", 0.5 * X0),
    ],
)
def test_what_pennylane_prints_is_read(text, expected):
    assert value(text) == cirq.PauliSum.wrap(expected)


def test_a_qubit_goes_by_its_name_unless_that_is_another_ones_number():
    one, b = cirq.NamedQubit("1"), cirq.NamedQubit("b")
    assert value("Z('b') @ X('1')", {0: one, 1: b}) == cirq.PauliSum.wrap(cirq.Z(b) * cirq.X(one))
    with pytest.raises(ValueError, match="the qubit 1 is ambiguous"):
        value("Z(1)", {0: one, 1: b})
    with pytest.raises(ValueError, match=r"q\(0\) is an unknown qubit"):
        value("Z(q(0))", {0: one, 1: b})


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("X0 +\n0.5 * XIZ", 2, "qubit 0 on the left"),
        ("+IZ", 1, "qubit 0 on the left"),
        ("[('IZX', (0.5+0j))]", 1, "qubit 0 on the left"),
        ("['XZ', '-ZZ']", 1, "qubit 0 on the left"),
        ("X0\nZ3", 2, "added or multiplied"),
        ("X0 +\n... +\nZ3", 2, "cut short"),
        ("1.0 [0^ 1]", 1, "jordan_wigner"),
        ("SparsePauliOp(['X', 'Z'],\n coeffs=[1.+0.j])", 2, "2 labels and 1 coefficients"),
        ("ZZ(q(0))", 1, "takes 2 qubits"),
        ("(" * 200 + "X0" + ")" * 200, 1, "nested"),
        ("*".join(["(" + "+".join(f"X{i}*Z{j}" for i in Q for j in Q) + ")"] * 3), 1, "more than"),
    ],
    ids=lambda given: str(given)[:20],
)
def test_a_refusal_has_its_line_and_cause(text, line, cause):
    with pytest.raises(NotationError, match=cause) as caught:
        value(text)
    assert caught.value.line == line
