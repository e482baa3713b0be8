"""Measurement, reset and `if`, against Python's own arithmetic."""

import random

import cirq
import pytest


def last_bits(circuit):
    records = cirq.Simulator(seed=0).run(circuit).records
    return {key: int(record[0, -1, 0]) for key, record in records.items()}


def holding(value):
    """Puts `value` in the three-bit register c."""
    flips = "".join(f"x q[{place}];" for place in range(3) if value >> place & 1)
    return f"qreg q[3]; qreg r[1]; creg c[3]; creg out[1]; {flips} measure q -> c;"


@pytest.mark.parametrize(
    "condition, truth",
    [
        ("c == 3", lambda c: c == 3),
        ("6 == c", lambda c: c == 6),
        ("c != 1", lambda c: c != 1),
        ("c == 8", lambda c: False),
        ("c == -1", lambda c: False),
        ("c", lambda c: c != 0),
        ("c > 2", lambda c: c > 2),
        ("c <= 2*2", lambda c: c <= 4),
        ("c[1]", lambda c: c & 2),
        ("!c[0]", lambda c: not c & 1),
        ("c[2] == true", lambda c: c & 4),
        ("c[0] && !c[2]", lambda c: c in (1, 3)),
        ("c[0] == c[1] || c == 5", lambda c: c in (0, 3, 4, 7, 5)),
        ("c[1:2] == 2", lambda c: c >> 1 == 2),
        ("c[0] & c[1] | ~c[2]", lambda c: c & 3 == 3 or c < 4),
        ("c[0] ^ c[1] ^ c[2]", lambda c: c.bit_count() % 2),
        ("(c & 5) == 4", lambda c: c & 5 == 4),
        ("~c == 2", lambda c: c == 5),
        ("c << 1 == 2", lambda c: c & 3 == 1),
        ("c >> c[0] == 2", lambda c: c >> (c & 1) == 2),
        ("(c | 1)[1]", lambda c: c & 2),
        ("c[uint[1](c[0])]", lambda c: c >> (c & 1) & 1),
        ("c + 3 < 2", lambda c: (c + 3) % 8 < 2),
        ("uint[8](c) * 3 - 1 >= 11", lambda c: (c * 3 - 1) % 256 >= 11),
        ("int(c) == 6", lambda c: c == 6),
        ("int[3](c) == -2", lambda c: c == 6),
        ("float[64](c) < 1.5", lambda c: c < 2),
        ("c[0] == c < 2", lambda c: (c & 1) == (c < 2)),
        ("c[0:1] >= c[1:2]", lambda c: c & 3 >= c >> 1),
        ('c == "110"', lambda c: c == 6),
        ("c[0] + c[1] + c[2] >= 2", lambda c: c.bit_count() >= 2),
        ("uint[1](c[0]) + 1 == 0", lambda c: c & 1),
        ("c + int(7) == 9", lambda c: c == 2),
        ('int[3](c) == int[2]("10")', lambda c: c == 6),
    ],
)
def test_condition_and_its_else(read, condition, truth):
    for value in range(8):
        start = f"OPENQASM 3; {holding(value)} if ({condition})"
        then = read(f"{start} x r; out = measure r;")
        otherwise = read(f"{start} {{ z r; }} else {{ x r; }} out = measure r;")
        assert last_bits(then)["out_0"] == bool(truth(value))
        assert last_bits(otherwise)["out_0"] == (not truth(value))
        assert cirq.read_json(json_text=cirq.to_json(otherwise)) == otherwise


@pytest.mark.parametrize(
    "statements, flips",
    [
        (
            "switch (c) { case 0, 5 { x r; } case 1 { } default { x r; x r; } }",
            lambda c: c in (0, 5),
        ),
        ("int s; s = c; switch (s) { case 1 { s = 2; } default { x r; } }", lambda c: c != 1),
        (
            "switch (c) { case 0: case 3: { x r; } break; default: { } break; }",
            lambda c: c in (0, 3),
        ),
        ("bool b = c[0] && c[1]; b = !b; if (b) x r;", lambda c: c & 3 != 3),
        ("uint[3] v = c; v[1] = true; v ^= 1; if (v == 2) x r;", lambda c: c in (1, 3)),
        ("int n; for int i in [0:2] if (c[i]) n += 1; if (n == 2) x r;", lambda c: c in (3, 5, 6)),
        ("int n = 1; for int i in [0:2] n += c[i]; if (n == 3) x r;", lambda c: c in (3, 5, 6)),
        ('bit[2] f = "10"; if (c[0]) f[0] = c[1]; if (f == 3) x r;', lambda c: c & 3 == 3),
        ("let low = c[0:1]; bit[2] f; f = low; f ^= 1; if (f == 3) x r;", lambda c: c & 3 == 2),
        ("for int c in [1:3] if (c == 2) x r; if (c == 5) x r;", lambda c: c != 5),
        ("{ int c = 1; if (c == 1) x r; } if (c == 1) x r;", lambda c: c != 1),
        ("gate g(c) a { rx(int(c) * pi) a; } g(1.5) r;", lambda c: 1),
        ("if (c[0]) { int k; k = 0; x r[k]; }", lambda c: c & 1),
        ("for int i in [0:2] { if (c[i]) break; x r; }", lambda c: c in (0, 2, 6)),
        ("for int i in [0:2] { if (c[i]) continue; x r; }", lambda c: 3 - c.bit_count()),
        (
            "for int i in [0:1] { if (c[i]) continue; if (c[2]) break; x r; } x r;",
            lambda c: 1 if c & 4 else 3 - c.bit_count(),
        ),
        ("for int i in [0:5] { if (i < 1) x r[i]; if (i == 3) break; }", lambda c: 1),
        (
            "stretch s; duration d = 2 * s;\n@twirl on\nbox[d] { delay[s + 1ns] q; x r; }",
            lambda c: 1,
        ),
    ],
)
def test_variables_and_control_flow(read, statements, flips):
    for value in range(8):
        circuit = read(f"OPENQASM 3; {holding(value)} {statements} out = measure r;")
        assert last_bits(circuit)["out_0"] == flips(value) % 2, value


@pytest.mark.parametrize(
    "declarations, expression, value",
    [
        ('const bit[4] b = "1111";', "int[4](b)", -1),
        ('const bit[4] b = "1000";', "int[4](b) < 0", 1),
        ('const bit[4] b = "1111";', "int[4](b) == 15", 0),
        ('const bit[4] b = "1111";', "uint[4](b)", 15),
        ("", "int[8](uint[8](-3))", -3),
        ("", "int[4](23)", 7),
        ("", "int[4](4)[-2]", 1),
        ("", "int(-2.7)", -2),
        ("", "uint(-1) > 0", 1),
        ("int[4] n = 7; n += 1;", "n", -8),
        ("int[4] n; n[3] = 1;", "n / 3", -2),
        ("const int[4] n = 4;", "n[-2]", 1),
        ("", "floor(2.5) / 4", 0.5),
        ("", "ceiling(-2.5) / 4", -0.5),
        ("", "sign(-3) / 2", -0.5),
        ("int n = floor(2.5);", "n / 4", 0),
        ("", "1 << floor(2.5)", 4),
        ("", "2000 ** 2 / 3 % 10", 3),
        ("", "mod(-7, 3)", -1),
        ("int n; for uint[2] i in [1:1] n = ~i;", "n", 2),
        ("int n; for int i in [1:3] { i *= 2; n += i; }", "n", 12),
        ("int i = 5; for int i in [0:1] { }", "i", 5),
        ("int n = 2; { n *= 2; int n = 1; n *= 7; }", "n", 4),
    ],
)
def test_casts_functions_and_scopes(read, declarations, expression, value):
    circuit = read(f"OPENQASM 3; qubit q; {declarations} if (({expression}) == {value}) x q;")
    assert circuit == cirq.Circuit(cirq.X(cirq.LineQubit(0)))


def test_floor_serves_as_an_index_and_as_an_angle(read):
    circuit = read("OPENQASM 3; qubit[2] q; id q[0]; rz(floor(2.5) / 4) q[floor(1.5)];")
    assert circuit.operation_at(cirq.LineQubit(1), 0).gate == cirq.rz(0.5)


@pytest.mark.parametrize(
    "statements, flips",
    [
        ("f = 5; if(f==5) x r;", lambda c: 1),
        ("f = c ^ 6; if(f==3) x r;", lambda c: c == 5),
        ("f[1] = c[0] ^ (~ c[2]); if(f[1]==1) x r;", lambda c: c in (0, 2, 5, 7)),
        ("f = (c + 7) >> 1; if(f>=6) x r;", lambda c: c >= 5),
        ("f = c - 2; if(f==15) x r;", lambda c: c == 1),
        ("if(c>=3) f[0] = 1; if(c<3) f[0] = 0; if(f[0]==0) rx(pi^1) r;", lambda c: c < 3),
        ("f = c; c = 0; if(c==0) x r; if(f==2) x r; measure q -> c;", lambda c: c != 2),
    ],
)
def test_quantinuum_assigns_to_bits(read, statements, flips):
    for value in range(8):
        start = f'OPENQASM 2.0; include "hqslib1.inc"; {holding(value)} creg f[4];'
        circuit = read(f"{start} {statements} f = 0; measure r -> out;")
        assert last_bits(circuit)["out_0"] == flips(value), value


def test_a_condition_may_be_wide(read):
    start = "OPENQASM 3; qubit[40] q; qubit r; x q[1]; x q[39]; bit[40] c = measure q;"
    for condition, holds in [("(c & 3) == 2", 1), ("c > 1 << 39", 1), ("c == 2", 0)]:
        circuit = read(f"{start} if ({condition}) x r; bit out = measure r;")
        assert last_bits(circuit)["out_0"] == holds


def test_moments_are_those_that_cirq_would_make(read):
    rng = random.Random(0)
    a, b, c = qubits = cirq.LineQubit.range(3)
    choices = {f"x q[{q.x}];": cirq.X(q) for q in qubits} | {"cz q[0],q[2];": cirq.CZ(a, c)}
    choices |= {f"measure q[{q.x}] -> m;": cirq.measure(q, key="m_0") for q in qubits}
    choices |= {f"if (m==1) h q[{q.x}];": cirq.H(q).with_classical_controls("m_0") for q in (b, c)}
    lines = ["measure q[1] -> m;", *rng.choices(list(choices), k=300)]
    assert read("qreg q[3]; creg m[1];" + "".join(lines)) == cirq.Circuit(map(choices.get, lines))


@pytest.mark.parametrize("value", range(5))
def test_unmeasured_bits_hold_zero(read, value):
    circuit = read(
        "OPENQASM 2.0; qreg q[2]; creg c[3]; creg out[1]; x q[0]; measure q[0] -> c[1];"
        f"if(c=={value}) x q[1]; measure q[1] -> out[0];"
    )
    assert last_bits(circuit) == {"c_1": 1, "out_0": value == 2}


def test_a_condition_sees_the_latest_result_and_reset_clears(read):
    circuit = read(
        "OPENQASM 2.0; qreg q[3]; creg c[1]; creg out[3]; x q; measure q[0] -> c[0];"
        "if(c==1) reset q[1]; reset q[0]; measure q[0] -> c[0]; if(c==1) x q[2]; measure q -> out;"
    )
    assert last_bits(circuit) == {"c_0": 0, "out_0": 0, "out_1": 0, "out_2": 1}


def test_nested_branches_and_every_way_to_measure(read):
    circuit = read(
        'OPENQASM 3.0; qubit[2] q; qubit r; x q[0]; bit[2] c = measure q; bit b = "0";'
        "output bit d; if (c[1]) z r; else if (c[0]) { if (!c[1]) x r; gphase(1); } else h r;"
        "b = measure r; measure q[1] -> d;"
    )
    assert last_bits(circuit) == {"c_0": 1, "c_1": 0, "b_0": 1, "d_0": 0}
