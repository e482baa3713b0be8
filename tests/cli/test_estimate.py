"""The `estimate` command."""

import csv
import io
import json

import cirq
import numpy as np
import pandas as pd
import pytest
import sympy

from cirq_zxmix.cli.main import main

# cos(t/2)|00> + sin(t/2)|11> on qubits 0 and 2, and |1> on qubit 1.
PROGRAM = """OPENQASM 3.0; include "stdgates.inc"; input float t; qubit[2] z; qubit[1] a;
ry(t) z[0]; x z[1]; cx z[0], a[0];"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.qasm").write_text(PROGRAM)

    def command(*arguments, file="c.qasm"):
        status = main(["estimate", file, "--seed", "0", "--effort", "0.05", *arguments])
        return status, *capsys.readouterr()

    return command


def test_a_sweep_prints_as_csv(run):
    observables = ["-O", "0.5*X0*X2", "-O", "spin = Z0 + Z1"]
    status, out, _ = run(*observables, "--sweep", "t=0.5:1.5:3", "--csv")
    table = pd.read_csv(io.StringIO(out))
    assert status == 0 and list(table["observable"]) == ["0.5*X0*X2", "spin"] * 3
    expected = np.where(table.index % 2, np.cos(table["t"]) - 1, np.sin(table["t"]) / 2)
    assert (abs(table["value"] - expected) < 4 * table["standard_error"]).all()


def test_observables_come_from_a_file_and_results_go_to_one(run, tmp_path):
    (tmp_path / "h.txt").write_bytes(b"\xef\xbb\xbf# certain\r\nH = 2 [] +\r\n3 [Z0 Z2]\r\n-Z1\r\n")
    arguments = ["--observable-file", "h.txt", "--sweep", "t=1", "--eps", "0", "--overhead", "2"]
    _, out, _ = run(*arguments, "--json", "-o", "out.json")
    rows = json.loads(out)["rows"]
    assert [(row["observable"], row["value"]) for row in rows] == [("H", 5), ("-Z1", 1)]
    assert json.loads((tmp_path / "out.json").read_text())["rows"] == rows
    _, table, _ = run(*arguments, "-o", "out.csv")
    assert pd.read_csv(tmp_path / "out.csv").to_dict("records") == rows
    assert table.splitlines()[1].split() == ["1", "H", "5", "0", "0"]
    assert run(*arguments, "-o", "-")[1] == (tmp_path / "out.csv").read_text()
    run(*arguments, "-o", "out.png")
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_other_qubits_go_by_their_order_and_noise_shows(run, tmp_path):
    a, b = cirq.NamedQubit("a"), cirq.NamedQubit("b")
    cirq.to_json(cirq.Circuit(cirq.X(b), cirq.I(a)), tmp_path / "c.json")
    _, out, _ = run("-O", "Z1", "--target", "willow", "--noisy", "--json", file="c.json")
    assert -1 < json.loads(out)["rows"][0]["value"] < -0.9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-O", "Z0"], "symbol t is unresolved"),
        (["-O", "Z0", "--sweep", "s=1"], "no symbol s"),
        (["-O", "Z3", "--sweep", "t=1"], "Z3 is on an unknown qubit"),
        (["-O", "X0*Y0", "--sweep", "t=1"], "X0*Y0 is not Hermitian"),
        (["-O", "a=X0", "-O", "a=Z0"], "two different observables are called a"),
        (["--observable-file", "c.qasm"], "c.qasm, line 1: cannot read the observable"),
        (["-O", "\x1b[2J=X0", "-O", "\x1b[2J=Z0"], "are called \\x1b[2J"),
        (["-O", "X0+Z0", "--sweep", "t=1", "-n", "3"], "too few shots"),
    ],
)
def test_bad_input_is_one_line(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out, err.count("\n")) == (1, "", 1) and message in err


def test_a_file_may_hold_what_several_libraries_print(run, tmp_path):
    z0, z1, _ = cirq.Z.on_each(cirq.LineQubit.range(3))
    texts = [
        str(0.5 * z0 - 2 * z0 * z1),
        "QubitOperator:\n0.5 [] +\n(2+1e-10j) [Z1]",
        "SparsePauliOp(['IIZ', 'IZI'],\n              coeffs=[1.  +0.j, 0.25+0.j])",
        "(\n    3 * Z(0)\n  + 0.5 * (Z(1) @ Z(2))\n)",
        "(4) [I0]\n+ (1) [Z1]",
    ]
    (tmp_path / "h.txt").write_text("\n".join(texts))
    _, out, err = run("--observable-file", "h.txt", "--sweep", "t=0", "--json")
    assert [row["value"] for row in json.loads(out)["rows"]] == [2.5, -1.5, 0.75, 2.5, 3]
    assert "three decimals" in err


def test_an_error_names_the_line_within_a_sum(run, tmp_path):
    (tmp_path / "h.txt").write_text("Z0\nH = Z0 +\n# next\n0.5 * ZZI\n")
    status, _, err = run("--observable-file", "h.txt", "--sweep", "t=0")
    assert status == 1 and "h.txt, line 4" in err and "ambiguous" in err


@pytest.mark.parametrize(
    ("name", "saved"),
    [
        ("=A1*2", "'=A1*2"),
        ("+up", "'+up"),
        ("-2+3", "'-2+3"),
        ("@SUM(A1)", "'@SUM(A1)"),
        ("a;=A1", "a;'=A1"),
        ("\x1b[31mred\x9b\u202e", "\\x1b[31mred\\x9b\\u202e"),
        ("énergie", "énergie"),
    ],
)
def test_the_names_of_observables_and_symbols_stay_text(run, tmp_path, name, saved):
    symbol, saved_symbol = name.replace("=", "@"), saved.replace("=", "@")
    circuit = cirq.Circuit(cirq.X(cirq.LineQubit(0)) ** sympy.Symbol(symbol))
    cirq.to_json(circuit, tmp_path / "c.json")
    arguments = [f"--observable={name} = Z0", f"--sweep={symbol}=-1", "-n", "10"]
    _, table, _ = run(*arguments, "-o", "out.csv", file="c.json")
    (row,) = csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text()))
    assert (row["observable"], row[saved_symbol], row["value"]) == (saved, "-1.0", "-1.0")
    assert table.replace("\n", "").isprintable()
    _, out, _ = run(*arguments, "--json", file="c.json")
    assert json.loads(out)["rows"][0]["observable"] == name


def test_bad_usage_is_quoted_as_text(run, capsys):
    with pytest.raises(SystemExit):
        run("-O", "Z0", "--\x1b[2J")
    assert "--\\x1b[2J" in capsys.readouterr().err
