"""`def`, against the same program written out, and against Python's arithmetic."""

import re

import cirq
import pytest

HEAD = "OPENQASM 3; qubit[3] q; qubit r; bit[3] c; bit out;\n"
PEEK = "def peek(qubit a) -> bit { return measure a; }"


@pytest.mark.parametrize(
    "called, written_out",
    [
        ("def f(qubit a, float t) { rx(t / 2) a; } f(q[1], 3);", "rx(1.5) q[1];"),
        ("def f(qubit[2] r) { cx r[0], r[1]; h r; } f(q[1:2]);", "cx q[1], q[2]; h q[1:2];"),
        ("def f(qreg a[3]) { let b = a[{2, 0}]; cx b[0], b[1]; } f(q);", "cx q[2], q[0];"),
        ("def f(angle[3] t, qubit a) { rz(t) a; } f(-1.5, r);", "rz(1.5 * pi) r;"),
        ("input float t; def f(qubit a) { rz(t) a; } f(r);", "input float t; rz(t) r;"),
        (
            "const int n = 3; def last() -> int { return n - 1; }"
            "def f(qubit[n] a) { for int i in [1:last()] cz a[0], a[i]; } f(q); x q[last()];",
            "cz q[0], q[1]; cz q[0], q[2]; x q[2];",
        ),
        (
            "def f(qubit[3] a, int n) { for int i in [0:9] { if (i == n) return; x a[i]; } h a; }"
            "int n = 2; for int i in [0:1] f(q, n - i);",
            "x q[0]; x q[1]; x q[0];",
        ),
        (
            "def f(int n) -> int { n += 1; return n; } int n = 1; x q[f(n)]; y q[n];",
            "x q[2]; y q[1];",
        ),
        (f"{PEEK} c[2] = peek(r); c[0] = peek(q[1]);", "c[2] = measure r; c[0] = measure q[1];"),
        (f"{PEEK} for int i in [0:1] out = peek(r);", "out = measure r; out = measure r;"),
        (
            "def f(qubit[3] a) -> bit[3] { bit[3] m; for int i in [0:2] measure a[i] -> m[2 - i];"
            "if (m[0]) x a[0]; return m; } c = f(q); if (c[1]) z r;",
            "for int i in [0:2] c[2 - i] = measure q[i]; if (c[0]) x q[0]; if (c[1]) z r;",
        ),
        (
            f"{PEEK} def f(qubit a) -> bit {{ h a; bit m = peek(a); return m; }} bit b = f(r);",
            "h r; bit b = measure r;",
        ),
        (
            "def f(qubit a) { h a; } c = measure q; if (c[0]) f(r);",
            "c = measure q; if (c[0]) h r;",
        ),
    ],
)
def test_a_call_is_its_body(read, called, written_out):
    assert read(HEAD + called) == read(HEAD + written_out)


@pytest.mark.parametrize(
    "statements, flips",
    [
        (
            "def odd(bit[3] b) -> bit { bit p; for int i in [0:2] p ^= b[i]; return p; }"
            "if (odd(c)) x r;",
            lambda c: c.bit_count(),
        ),
        (
            "def first(bit[3] b) -> uint[2] { for int i in [0:2] if (b[i]) return i; return 3; }"
            "if (first(c) >= 2) x r;",
            lambda c: c in (0, 4),
        ),
        (
            "def f(bit[3] b, qubit a) { for int i in [0:1] { for int j in [0:1] {"
            "if (b[i + j]) return; x a; } } x a; } f(c, r);",
            lambda c: c in (0, 2, 4, 6),
        ),
        (f"{PEEK} if (peek(q[0]) != peek(q[1])) x r;", lambda c: c & 3 in (1, 2)),
        ("def f(qubit a) -> bool { x a; return true; } if (c[0] || f(r)) z r;", lambda c: ~c & 1),
        (
            "def f(qubit a) -> int { x a; return 1; } switch (f(r)) { case 0 { } case 1 { } }",
            lambda c: 1,
        ),
    ],
)
def test_bits_as_arguments_and_results(read, statements, flips):
    for value in range(8):
        start = "".join(f"x q[{place}];" for place in range(3) if value >> place & 1)
        circuit = read(f"{HEAD} {start} c = measure q; {statements} out = measure r;")
        assert cirq.Simulator().run(circuit).measurements["out_0"] == flips(value) % 2, value


def test_a_measurement_that_no_bit_receives_has_a_key_of_its_own(read):
    circuit = read(f"{HEAD} {PEEK} peek(r); out = peek(r); peek(r);")
    assert cirq.measurement_key_names(circuit) == {"local-0", "out_0", "local-2"}


@pytest.mark.parametrize(
    "text, cause",
    [
        ("def f() { x r; }\nf();", "sees only the program's constants: pass 'r'"),
        ("int n; def f(qubit a) { rz(n) a; }\nf(r);", "pass 'n'"),
        ("def f(qubit a) { qubit b; }\nf(r);", "declaration inside a block"),
        ("def f() { break; }\nfor int i in [0:1] f();", "outside any loop"),
        ("def f() { return 1; }\nf();", "'return' takes a value just when"),
        ("def f(qubit[3] a) -> bit { return measure a; }\nf(q);", "3 bits does not fit in 1"),
        ("def f(angle t, qubit a) { rz(t / 2) a; }\nf(1, r);", "arithmetic on the angle 't'"),
        ("def f(qubit a) { x a; } f(q);", "takes 1 qubit(s), not 3"),
        ("def f(qubit a) { x a; } f();", "takes 1 argument(s), not 0"),
        ("def f(qubit a, qubit b) { } f(r, r);", "same qubit twice"),
        ("def f() { } def f() { }", "defined twice"),
        ("def f() { } out = f();", "it returns nothing"),
        ("def f() -> int { } f();", "without returning its value"),
        ("def f() { g(); } def g() { f(); } f();", "calls itself"),
        ("return;", "outside any subroutine"),
        (f"{PEEK} c = measure q; if (c[0]) out = peek(r);", "depends on another measurement"),
        (
            # The old result is tested after the new one is made, so they cannot share a key.
            "def f(qubit a, bit old) -> bit { bit m = measure a; if (old) x a; return m; }"
            "out = measure r; out = f(r, out);",
            "replaces the measurement of 'out_0'",
        ),
        (f"{PEEK} out = peek(r); bool b = out; out = peek(r); if (b) x r;", "measured again"),
    ],
)
def test_errors_name_the_line_and_the_cause(read, text, cause):
    with pytest.raises(ValueError, match=rf"line 2: .*{re.escape(cause)}"):
        read(HEAD + text)
