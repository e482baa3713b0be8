"""Broken, unsupported and oversized OpenQASM, and includes."""

import random
import re

import cirq
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Operator

HEAD = 'include "qelib1.inc";\nqreg q[2]; creg c[2];\n// a comment; with { delimiters\n'


def doubling(levels, leaf="x a;"):
    later = (f"gate g{i + 1} a {{ g{i} a; g{i} a; }}" for i in range(levels))
    return f"gate g0 a {{ {leaf} }}" + "".join(later)


def calling(levels, body):
    """Subroutines of which each has `body`, where f stands for the one before it."""
    bodies = ["x q;", *(body.replace("f(q)", f"f{i}(q)") for i in range(levels))]
    return "".join(f"def f{i}(qubit q) -> bit {{ {x} return 0; }}" for i, x in enumerate(bodies))


@pytest.mark.parametrize(
    "version, line, cause",
    [
        (2, "measure r[0] -> c[0];", "no quantum register 'r'"),
        (2, "measure q[0] -> q[1];", "no classical register 'q'"),
        (2, "if(d==1) x q;", "no classical register 'd'"),
        (2, "barrier r;", "no quantum register 'r'"),
        (2, "x q[2];", "index 2 is outside 'q'"),
        (2, "x q[-1];", "index -1 is outside 'q'"),
        (2, "x q[0.5];", "expected a whole number"),
        (2, "x q[1/2];", "expected a whole number"),
        (2, "foo q;", "'foo' is not defined"),
        (2, "opaque foo a; foo q;", "'foo' is opaque"),
        (2, "rz q;", "takes 1 parameter, not 0"),
        (2, "cx q[0];", "takes 2 qubits, not 1"),
        (2, "cx q[0],q[0];", "same qubit twice"),
        (2, "cx q[1],q;", "same qubit twice"),
        (2, "qreg r[1]; cx r,q;", "differ in size"),
        (2, "measure q -> c[0];", "cannot measure 2"),
        (2, "qreg c[1];", "'c' is declared twice"),
        (2, "qreg r[-1];", "negative size"),
        (2, "rz(1/0) q;", "division by zero"),
        (2, "gate f(t) a { rz(1/t) a; } f(0) q;", "division by zero"),
        (2, "rz(1e999) q;", "too large"),
        (2, "rz(9^9^9^9) q;", "too large"),
        (2, f"rz({'9' * 400}) q;", "too large"),
        (2, f"rz({'9' * 5000}) q;", "4,000 digits"),
        (2, "rz(sqrt(-1)) q;", "sqrt has no real value"),
        (2, "rz((-1)^0.5) q;", "no real value"),
        (2, "rz(t) q;", "'t' is not a known number"),
        (2, "rz(f(1)) q;", "'f' is not a function"),
        (2, f"rz({'1+' * 5000}1) q;", "nested more deeply"),
        (2, "gate f a { f a; }", "calls itself"),
        (2, "gate f a { x q; }", "must be a qubit of this gate"),
        (2, "gate f a { rz(t) a; }", "'t' is not a known number"),
        (2, "gate f a { measure a -> c; }", "only gates, resets and barriers: no measure"),
        (2, "gate f a,a { }", "one name for two"),
        (2, "gate f a { } gate f a { }", "defined twice"),
        (2, "measure q -> c; if(c==1) measure q -> c;", "depends on another measurement"),
        (2, "if(c==0) qreg r[1];", "declaration inside a block"),
        (2, "x q[0]\nx q[1];", "expected ';' at the end of the line"),
        (2, "x q[0]", "file ends inside a statement"),
        (2, "x q[0;", "unexpected ';'"),
        (2, "x q?;", "unexpected character '?'"),
        (2, "/* x q;", "never closed"),
        (2, "OPENQASM 2.0;", "header must come first"),
        (3, "while (c == 0) { x q; }", "'while' is outside the supported subset"),
        (2, "def f(qubit a) { x a; }", "'def' is OpenQASM 3"),
        (2, "c = 1;", 'an assignment needs OpenQASM 3, or include "hqslib1.inc"'),
        (2, "c, c = f(c);", "an assignment to several registers"),
        (2, "gate f a { rz(c) a; }", "'c' is not a known number"),
        (3, "for int q in [0:1] x q[0];", "the variable 'q' as a register"),
        (3, "float t = 1; gate f a { rz(t) a; } t = 2;", "the gate 'f' uses it"),
        (3, "const int n = 1; n = 2;", "it is a constant"),
        (3, "c = measure q; c[0] = c[1]; if (c[0]) x q;", "replaces the measurement of 'c_0'"),
        (3, "c = measure q; bit b = c;", "2 bits does not fit in 1"),
        (3, "#pragma noise bit_flip(0.1) q[0]", "the pragma 'noise bit_flip"),
        (3, "rz(2^3) q;", "write **"),
        (3, "rz(1/2) q;", "write 1.0/2"),
        (3, "x $0;", "cannot be mixed"),
        (3, 'bit[2] d = "01";', "only at 0"),
        (3, "inv @ reset q;", "no modifiers"),
        (3, "ctrl(0) @ x q;", "at least one control"),
        (3, "gate f(t) a { pow(t) @ x a; }", "cannot use the parameter 't'"),
        (3, "for int i in [0:0:1] x q;", "step other than 0"),
        (3, "input float t; rz(t % 2) q;", "'%' of an input parameter"),
        (3, "input float t; rz(t/0) q;", "division by zero"),
        (3, "c = measure q; if (c / 2 == 1) x q;", "'/' of measured bits"),
        (3, "gate f a { reset a; } ctrl @ f q[0], q[1];", "no modifiers"),
        (3, "x q[1:0];", "slice of 'q' is empty"),
        (3, "x q[-3:1];", "index -3 is outside"),
        (3, "x q[0:2];", "index 2 is outside"),
        (3, "break;", "outside any loop"),
        (2, "gpi(0.5) q[0];", "'gpi' is not defined"),
        (2, "rz(pi/0) q[0];", "division by zero"),
        (2, "rz(1e999) q[0];", "too large"),
        (2, "rz(1j) q[0];", "a complex number"),
        (2, "qubit[2] r;", "'qubit' is OpenQASM 3"),
        (3, "#pragma braket unitary([[1, 1], [0, 1]]) q[0]", "not unitary"),
        (3, "#pragma braket unitary([[1, 0], [0]]) q[0]", "rows of one length"),
        (3, "#pragma braket unitary([[1, 0], [0, 1]]) q[0], q[1]", "takes 1 qubit"),
        (3, "#pragma braket noise bit_flip(2) q[0]", "greater than 1"),
        (3, "#pragma braket noise fog(0.1) q[0]", "the pragma 'fog'"),
        (3, "cc_prx(1, 2, 0) q[0];", "no measure_ff"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_error_names_the_file_the_line_and_the_cause(read, version, line, cause):
    with pytest.raises(ValueError, match=rf"circuit\.qasm, line 5: .*{re.escape(cause)}"):
        read(f"OPENQASM {version}.0;\n{HEAD}{line}\n")


@pytest.mark.parametrize(
    "line, construct",
    [
        ("while (c[0]) x q;", "'while'"),
        ("if (c[0]) { while (true) { x q; } }", "'while'"),
        ("if (c[0]) end;", "'end'"),
        ("end;", "'end'"),
        ("nop q[0];", "'nop'"),
        ("def f(readonly array[int, 2] a) { }", "'array'"),
        ("extern f(int) -> int;", "'extern'"),
        ('defcalgrammar "openpulse";', "'defcalgrammar'"),
        ("defcal x $0 { play(d0, w); }", "'defcal'"),
        ("cal { frame f; }", "'cal'"),
        ("array[int[8], 2] a = {1, 2};", "'array'"),
        ("input array[float, 2] a;", "'array'"),
        ("complex[float[64]] z = 1 + 2im;", "'complex'"),
        ("complex z;", "'complex'"),
        ("const complex z = 1;", "'complex'"),
        ("angle[8] a = pi;", "type 'angle'"),
        ("input int n;", "type 'input int'"),
        ("output float x;", "type 'output float'"),
        ("input float t; if (t > 1) x q;", "input parameter"),
        ("duration d = durationof({x q[0];});", "'durationof'"),
        ("duration d = 1ns; rz(d / 1ns) q;", "it is a duration"),
        ("x[100ns] q[0];", "a gate with a duration"),
        ("rx(1)[100ns] q[0];", "a gate with a duration"),
        ("@reversible\ngate f a { }", "annotation '@reversible'"),
        ("pragma qiskit.noise off", "the pragma"),
        ("for bit b in c { x q; }", "loop variable of type bit"),
        ("for int i in c { x q; }", "loop over a register"),
        ("x q[0:1][0];", "more than one index"),
        ("x q[0, 1];", "more than one index"),
        ("c[0] + 1;", "an expression as a statement"),
        ("c[0] = 1;", "assignment"),
        ("bool b; b = measure q[0];", "variable 'b' as a register"),
        ("bool b = measure q[0];", "measurement into a variable"),
        ("rz(angle[8](1)) q;", "a cast to angle"),
        ("if (popcount(c) == 1) x q;", "'popcount' is not a function supported"),
        ("gate f a { for int i in [0:1] x a; }", "no loop"),
        ("for int i in [0:1] { let r = q; }", "declaration inside a block"),
        ("c = measure q; rz(c[0] * pi) q;", "not supported"),
        ("c = measure q; x q[c[0]];", "depends on a measurement"),
        ("c = measure q; bool b = c[0]; c = measure q; if (b) x q;", "measured again"),
        ("c = measure q; float f; if (c[0]) f = 1; rz(f) q;", "depends on a measurement"),
        ("c = measure q; if (int[2](c) < 1) x q;", "may be negative"),
    ],
)
def test_valid_openqasm_3_that_is_not_supported_is_named(read, line, construct):
    with pytest.raises(ValueError, match=rf"line 5: .*{re.escape(construct)}") as caught:
        read(f"OPENQASM 3.0;\n{HEAD}{line}\nx q;\n")
    assert not re.search("unexpected|expected '|not defined", str(caught.value))


def test_lines_are_counted_through_comments_definitions_and_repeats(read):
    text = "/* 1\n2 */ qreg q[1];\nx q;\n\nx q;\ngate f a {\n  x a;\n  oops a;\n}\n"
    with pytest.raises(ValueError, match="line 8: the gate 'oops'"):
        read(text)


@pytest.mark.parametrize(
    "content, cause",
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b"// nothing\n", "is empty"),
        (b"OPENQASM 2.0;", "is empty"),
        (b"OPENQASM 4.0; qreg q[1];", "version '4.0'"),
        (b"\x1f\x8b\x08\x00\x00", "binary file"),
        (b"qreg q[1];\nrz(\xf0) q;", "line 2: the byte 0xf0 is not UTF-8"),
    ],
)
def test_files_that_hold_no_circuit(read, content, cause):
    with pytest.raises(ValueError, match=rf"circuit\.qasm.*{cause}"):
        read(content)


@pytest.mark.parametrize(
    "text, limit",
    [
        ("qreg q[2000000000];", "max_qubits"),
        ("creg c[2000000000];", "max_qubits"),
        ("qreg a[6000]; qreg b[6000];", "max_qubits"),
        ("x $2000000000;", "max_qubits"),
        ("qubit q; ctrl(2000000000) @ x q;", "max_qubits"),
        ("qubit[6000] q; let r = q ++ q;", "max_qubits"),
        (f"qreg q[1]; {doubling(60)} g60 q;", "max_operations"),
        (f"qreg q[1]; {doubling(60, leaf='')} g60 q;", "max_operations"),
        (f"qreg q[1]; {doubling(20, leaf='rz(' + '1+' * 500 + '1) a;')} g20 q;", "max_operations"),
        ("qreg q[10000];" + "h q;" * 501, "max_operations"),
        ("qubit q; pow(10**9) @ u3(1,2,3) q;", "max_operations"),
        ("qubit q; for int i in [0:10**12] { }", "max_operations"),
        ("qubit q;" + "for int i in [0:1] " * 60 + "x q;", "max_operations"),
        ("qubit q; for int i in [0:10**6] for int j in [0:i] x q;", "max_operations"),
        ("qubit q; for int i in [0:9] { int n = 10**9; for int j in [0:n] { } }", "max_operations"),
        (f"qubit q; {calling(60, 'f(q); f(q);')} f60(q);", "max_operations"),
        (
            f"qubit q; {calling(40, 'bit r = f(q); if (!r) { r ^= f(q); }')} f40(q);",
            "max_operations",
        ),
        (f"qubit q; {calling(8, 'for int i in [1:100] f(q);')} f8(q);", "max_operations"),
        (
            "qubit q; def f(qubit a, int n) { for int i in [1:n] x a; }"
            "def g(qubit a, int n) { for int i in [1:n] f(a, n); }"
            "def h(qubit a, int n) { for int i in [1:n] g(a, n); } h(q, 1000);",
            "max_operations",
        ),
        (f"qubit q; {calling(101, 'f(q);')} f101(q);", "max_nesting"),
        ("qubit q; def f(qubit a) { f(a); f(a); } f(q);", "max_nesting"),
        ("qubit q;" + "box {" * 101 + "}" * 101, "max_nesting"),
        (f"qreg q[1]; rz({'(' * 100_000}1{')' * 100_000}) q;", "max_nesting"),
        (f"qreg q[1]; {doubling(101)}", "max_nesting"),
        ("qubit q;" + "inv @ " * 101 + "x q;", "max_nesting"),
        ("qreg q[1]; creg c[1];" + "if(c==0) " * 101 + "x q;", "max_nesting"),
        ("qubit q; bit c;" + "if (c) x q; else " * 10_000 + "x q;", "max_nesting"),
        (f"qreg q[1]; rz({'-' * 100_000}1) q;", "max_nesting"),
        (f"qreg q[1]; rz({'-' * 2**21}1) q;", "max_file_bytes"),
    ],
    ids=lambda value: value[:40],
)
def test_bombs_are_refused_before_they_are_expanded(read, text, limit):
    with pytest.raises(ValueError, match=rf"circuit\.qasm, line 1: .*{limit}"):
        read(text)


def test_a_long_file_is_refused_before_it_is_parsed(read):
    with pytest.raises(ValueError, match="max_operations"):
        read("not parsed;" * 200_001, max_operations=200_000)


def test_a_nested_index_is_evaluated_once(read):
    circuit = read(f"OPENQASM 3; qubit q; bit[2] c; if (!{'c[' * 60}0{']' * 60}) x q;")
    assert circuit == cirq.Circuit(cirq.X(cirq.LineQubit(0)))


def test_formulas_in_bits_cannot_grow_without_bound(read):
    start = "OPENQASM 3; qubit[16] q; bit[16] c = measure q; uint[16] v = c;"
    with pytest.raises(ValueError, match="more than 50,000 terms"):
        read(start + "for int i in [0:99] v = v * v + c;")


def test_symbolic_angles_cannot_grow_without_bound(read):
    later = "".join(f"gate g{i + 1}(t) a {{ g{i}(t*(t+1)) a; }}" for i in range(60))
    with pytest.raises(ValueError, match="symbolic terms"):
        read(f"input float t; qubit q; gate g0(t) a {{ rz(t) a; }} {later} g60(t) q;")


@pytest.mark.parametrize(
    "limit, needed",
    [("max_qubits", 3), ("max_operations", 24), ("max_nesting", 4), ("max_file_bytes", 122)],
)
def test_each_limit_is_exact_and_can_be_raised(read, limit, needed):
    text = f"qreg q[3]; {doubling(3)} g3 q;".ljust(122)
    assert len(list(read(text, **{limit: needed}).all_operations())) == 24
    with pytest.raises(ValueError, match=limit):
        read(text, **{limit: needed - 1})


def test_includes_are_read_below_the_folder(read, tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "a.inc").write_text('include "b.inc"; gate a r { b r; }')
    (tmp_path / "lib" / "b.inc").write_text("gate b r { h r; }", encoding="utf-16")
    circuit = read('OPENQASM 2.0; include "lib/a.inc"; qreg q[1]; a q;')
    assert circuit == cirq.Circuit(cirq.H(cirq.LineQubit(0)))


def test_includes_cannot_leave_the_folder(read, tmp_path, tmp_path_factory):
    outside = tmp_path_factory.mktemp("outside") / "gates.inc"
    outside.write_text("qreg q[1];")
    (tmp_path / "link.inc").symlink_to(outside)
    for name in (outside, f"../{outside.parent.name}/gates.inc", "link.inc", "../missing.inc"):
        with pytest.raises(ValueError, match=r"line 1: .*outside the circuit's folder"):
            read(f'include "{name}";')


def test_broken_includes(read, tmp_path):
    (tmp_path / "bad.inc").write_text("\n\noops q;")
    (tmp_path / "empty.inc").write_text("")
    with pytest.raises(ValueError, match=r"bad\.inc, line 3: the gate 'oops'"):
        read('include "bad.inc";')
    with pytest.raises(ValueError, match="no such file"):
        read('include "missing.inc";')
    with pytest.raises(ValueError, match="includes itself"):
        read('include "circuit.qasm";')
    with pytest.raises(ValueError, match="max_file_bytes"):
        read('include "empty.inc";' * 30, max_file_bytes=100_000)


VALID = (
    'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nqreg r[2]; // two ; more\n'
    "gate f(a,b) m,n { rx(a/2-b) m; cx m,n; u3(-a,b^2,pi*0.5) n; }\n"
    "h q;\nf(0.1,-(2+1)*3) q[1],r[0];\nbarrier q,r;\ncu1(1.5e-1) q,r;\nry(sin(1)/3) r[1];\n"
)


def test_damaged_files_are_read_as_qiskit_reads_them_or_refused(read):
    rng = random.Random(1)
    tokens = re.findall(r"[\w.]+|\s+|.", VALID)
    compared = refused = 0
    for _ in range(1000):
        damaged = list(tokens)
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(damaged))
            damaged[at : at + rng.randint(0, 1)] = rng.choices(tokens, k=rng.randint(0, 1))
        text = "".join(damaged)
        try:
            theirs = qasm2.loads(text, strict=True)
        except qasm2.QASM2ParseError:
            theirs = None
        try:
            ours = read(text)
        except ValueError as error:
            assert re.search(r"circuit\.qasm, line \d+: \S", str(error)), text
            assert theirs is None, text
            refused += 1
            continue
        if theirs is not None and theirs.num_qubits <= 6:
            expected = Operator(theirs).reverse_qargs().data
            assert cirq.allclose_up_to_global_phase(ours.unitary(), expected, atol=1e-9), text
            compared += 1
    assert compared > 100 and refused > 100


def test_damaged_openqasm_3_raises_nothing_but_a_located_error(read):
    rng = random.Random(2)
    valid = (
        "OPENQASM 3; const int n = 2; input float t; qubit[n+1] q; bit[2] c; let r = q[0:1];"
        "gate f(a) m { gphase(a); pow(0.5) @ x m; } for int i in [0:n-1] { ctrl @ f(i) q[i],q[n]; }"
        "c = measure r; if (c[0] && c != 2) { inv @ rz(t/2) q[{0,2}]; } else reset q[-1];"
        "uint[2] v = ~c ^ 1; v[0] = true; v <<= 1; switch (int(v)) { case 0, 2 { x q[1:]; } default"
        '{ box[1ns] { z q; } } } for k in {1} { if (bool(v & "01") || (c + 1)[1]) break; h q; }'
        "def g(qubit a, int k) -> bit { bit m = measure a; if (m) return k; barrier a; return m; }"
        "bit d = g(q[0], 1) ^ g(q[1], n - 2); if (d) x q;"
    )
    tokens = re.findall(r'[\w.]+|"01"|&&|\|\||<<=|!=|->|\S', valid)
    accepted = 0
    for _ in range(700):
        damaged = list(tokens)
        at = rng.randrange(3, len(damaged))
        damaged[at : at + rng.randint(0, 1)] = rng.choices(tokens, k=rng.randint(0, 1))
        try:
            read(" ".join(damaged))
            accepted += 1
        except ValueError as error:
            assert re.search(r"circuit\.qasm, line 1: \S", str(error)), damaged
    assert 50 < accepted < 450
