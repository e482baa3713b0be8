"""Where one observable of a file ends and the next begins."""

import pytest

from cirq_zxmix.estimation.listing import observables_in
from cirq_zxmix.estimation.notation import NotationError


def split(text):
    return [(line, " ".join(text.split())) for line, text in observables_in(text)]


def test_a_file_has_one_observable_a_line_unless_it_goes_on():
    text = "# spins\nZ0  # first\n-Z1\n\nH =\nX0 +\nX1\n  - X2\nY0"
    assert split(text) == [(2, "Z0"), (3, "-Z1"), (5, "H = X0 + X1 - X2"), (9, "Y0")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Z0\n+ Z1\n# more\n+Z2\nX0", ["Z0 + Z1 +Z2", "X0"]),
        ("Z0\n- Z1\n+ Z2", ["Z0 - Z1 + Z2"]),
        ("Z0\n+ Z1\n\n-Z2", ["Z0 + Z1", "-Z2"]),
        ("H = Z0\n  + Z1\n-Z2", ["H = Z0 + Z1", "-Z2"]),
        ("  Z0\n  Z1\n  X2", ["Z0", "Z1", "X2"]),
        ("a = Z0\n  b = Z1\n+c = Z2", ["a = Z0", "b = Z1", "+c = Z2"]),
        ("X0 *\n  Z1\n  * Z2", ["X0 * Z1 * Z2"]),
        ("[0,1) = [X0\nZ1]\n:( = Z0\nZ1", ["[0,1) = [X0 Z1]", ":( = Z0", "Z1"]),
        (
            "QubitOperator:\n1 [Z0]\nQubitOperator:\n2 []",
            ["QubitOperator: 1 [Z0]", "QubitOperator: 2 []"],
        ),
        ("\n# nothing\n", []),
    ],
)
def test_operators_and_open_brackets_join_lines(text, expected):
    assert [found for _, found in split(text)] == expected


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("Z0\n  Z1", 2),
        ("spins =\n  Z0\n  Z1", 3),
        ("Z0\n- Z1", 2),
        ("Z0\n+Z1\n-Z2", 3),
        ("  Z0\n  -Z1", 2),
    ],
)
def test_a_line_with_two_readings_is_refused(text, line):
    with pytest.raises(NotationError, match="ambiguous") as caught:
        split(text)
    assert caught.value.line == line
