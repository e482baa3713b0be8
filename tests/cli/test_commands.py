"""The commands, as a user calls them."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import cirq
import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import cirq_zxmix as zxmix
from cirq_zxmix.cli import commands
from cirq_zxmix.cli.main import main
from cirq_zxmix.targets.device import virtual_device

EXAMPLE = Path(__file__).parents[2] / "examples" / "phase_estimation.qasm"
EXAMPLE_OUTCOME = f"{693:010b}"[::-1]
SMALL = """qreg q[3]; creg c[3];
h q; cp(0.01) q[0],q[1]; rx(0.4) q; cp(0.02) q[1],q[2]; h q; x q[0]; measure q -> c;
"""


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in a folder that holds small.qasm, and returns both of its outputs."""
    monkeypatch.chdir(tmp_path)
    Path("small.qasm").write_text(SMALL)

    def call(*words, status=0):
        try:
            found = main([str(word) for word in words])
        except SystemExit as stop:
            found = stop.code
        captured = capsys.readouterr()
        assert found == status, captured.err
        if status:
            assert captured.out == "" and len(captured.err.splitlines()) == 1
        return captured

    return call


def sites(circuit):
    return [op.gate for op in circuit.all_operations() if isinstance(op.gate, zxmix.MixedZGate)]


def test_the_example_goes_through_optimize_draw_and_run(cli):
    report = json.loads(cli("optimize", EXAMPLE, "-o", "mixed.json", "--json").out)
    exact = json.loads(cli("optimize", EXAMPLE, "--eps", 0, "--json").out)
    bound = sum(site.distance for site in sites(cirq.read_json("mixed.json")))
    assert 0 < bound == pytest.approx(report["error_bound"]) and bound <= 0.01
    assert report["input_two_qubit_gates"] == 2 * 54 + 1
    assert report["expected_two_qubit_gates"] < exact["expected_two_qubit_gates"]

    drawn = qasm2.loads(cli("draw", "mixed.json", "--seed", 1).out, strict=True)
    measured = {drawn.find_bit(i.clbits[0]).index: i.qubits[0] for i in drawn.data if i.clbits}
    order = [drawn.find_bit(measured[bit]).index for bit in range(10)]
    state = Statevector(drawn.remove_final_measurements(inplace=False))
    assert np.argmax(state.probabilities(order)) == 693

    result = json.loads(cli("run", "mixed.json", "--shots", 100, "--seed", 1, "--json").out)
    assert result["bits"] == [f"c_{i}" for i in range(10)]
    assert sum(result["counts"].values()) == 100 and result["counts"][EXAMPLE_OUTCOME] >= 95


def test_optimize_prints_the_report(cli):
    report = zxmix.report(zxmix.optimize(zxmix.read_circuit("small.qasm"), eps=0.1, p=0.5))
    captured = cli("optimize", "small.qasm", "--eps", 0.1, "--p", 0.5)
    assert captured.out == f"input: 3 qubits, 4 two-qubit gates\n{report}\n" and not captured.err


def test_draws_are_those_of_the_library_wherever_they_go(cli):
    mixed = zxmix.optimize(zxmix.read_circuit("small.qasm"), eps=0.005)
    expected = list(zxmix.draw(mixed, 11, seed=3))
    options = "draw", "small.qasm", "--eps", 0.005, "-n", 11, "--seed", 3
    assert cirq.read_json(json_text=cli(*options, "--json").out)["circuits"] == expected
    lines = cli(*options, "--format", "json").out.splitlines()
    assert [cirq.read_json(json_text=line) for line in lines] == expected
    names = cli(*options, "-o", "out.json").out.split()
    assert names == [f"out_{i:02}.json" for i in range(11)]
    assert [cirq.read_json(name) for name in names] == expected
    names = json.loads(cli(*options, "-o", "folder", "--json").out)["files"]
    assert names[0] == os.path.join("folder", "draw_00.qasm")
    assert "".join(Path(name).read_text() for name in names) == cli(*options).out


@pytest.mark.parametrize(
    "target, gate", [("cz", "cz"), ("sqrt-iswap", "iswap_pow"), ("Sycamore", "fermi_sim")]
)
def test_gateset_targets(cli, target, gate):
    cli("draw", "small.qasm", "--eps", 0, "--target", target, "-o", "out.qasm")
    drawn = qasm2.load("out.qasm", strict=True)
    assert {step.name for step in drawn.data if len(step.qubits) > 1} == {gate}


def test_a_device_target(cli):
    cli("draw", "small.qasm", "--target", "willow", "-o", "out.json")
    virtual_device("willow_pink").validate_circuit(cirq.read_json("out.json"))
    options = "run", "small.qasm", "--target", "willow", "--max-circuits", 2, "--seed", 0, "--json"
    clean, noisy = (json.loads(cli(*options, *more).out)["counts"] for more in ([], ["--noisy"]))
    assert clean["100"] > 990 and 800 < noisy["100"] < clean["100"]


def test_saved_circuits_spend_no_more_budget_unless_asked(cli):
    cli("optimize", "small.qasm", "--eps", 0, "-o", "exact.json")
    options = "draw", "exact.json", "-n", 20, "--seed", 0, "--format", "json"
    captured = cli(*options)
    assert len(set(captured.out.splitlines())) == 1 and "taken as it is" in captured.err
    assert cli(*options, "--quiet").err == ""
    assert len(set(cli(*options, "--eps", 0.001).out.splitlines())) > 1


def test_run_prints_counts_in_natural_order(cli):
    Path("a.qasm").write_text("qreg q[11]; creg c[11]; x q[2]; measure q -> c;")
    header = "# bits, left to right: " + " ".join(f"c_{i}" for i in range(11))
    assert cli("run", "a.qasm", "-n", 10).out == f"{header}\n00100000000  10  100.00%\n"


def test_run_repeats_with_a_seed(cli):
    Path("a.qasm").write_text("qreg q[4]; h q;")
    first, again, other = (cli("run", "a.qasm", "--seed", seed) for seed in (1, 1, 2))
    assert first.out == again.out != other.out
    assert len(first.out.splitlines()) == 17 and "every qubit is measured" in first.err


def test_run_follows_classical_control_and_shows_the_last_result(cli):
    Path("a.qasm").write_text(
        "qreg q[2]; creg c[2]; x q[0]; measure q[0] -> c[0]; if(c==1) x q; measure q -> c;"
    )
    captured = cli("run", "a.qasm", "-n", 5, "--json")
    assert json.loads(captured.out)["counts"] == {"01": 5} and "last result" in captured.err


def test_names_stay_text(cli):
    zxmix.write_circuit(cirq.Circuit(cirq.measure(cirq.q(0), key="a\n1  5\x1b")), "a.json")
    assert cli("run", "a.json").out.splitlines()[0].endswith(r"'a\n1  5\x1b'")
    assert "\x1b" not in cli("run", "missing\x1b.qasm", status=1).err
    Path("$\\bad{$.qasm").write_text(SMALL)
    cli("tradeoff", "$\\bad{$.qasm", "--eps", 0.01, "-o", "plot.svg")
    assert "$\\bad{$.qasm" in Path("plot.svg").read_text()


def test_tradeoff(cli):
    table = zxmix.tradeoff(zxmix.read_circuit("small.qasm"), eps=[0, 0.1], p=[None, 0.5])
    output = cli("tradeoff", "--p", 0.5, "--eps", 0, 0.1, "small.qasm", "--json").out
    rows = json.loads(output)["rows"]
    assert [row["error_bound"] for row in rows] == list(table["error_bound"])
    text = cli("tradeoff", "small.qasm", "--eps", "0,0.1", "--p", 0.5, "--plot", "plot.PNG").out
    assert text.split("\n")[0].split() == list(table) and len(text.splitlines()) == len(table) + 1
    assert Path("plot.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "words",
    [
        "",
        "compile small.qasm",
        "optimize",
        "optimize small.qasm --eps -1",
        "optimize small.qasm --eps nan",
        "optimize small.qasm --eps 0.1 0.2",
        "optimize small.qasm --p 2",
        "optimize small.qasm -o out.qasm",
        "optimize small.qasm --target ibm",
        "optimize small.qasm --max-qubits 0",
        "optimize small.qasm --effort -1e-3",
        "tradeoff small.qasm --effort nan",
        "run small.qasm --effort high",
        "estimate small.qasm",
        "estimate small.qasm -O Z0 --overhead 0.5",
        "estimate small.qasm -O Z0 --csv --json",
        "estimate small.qasm -O Z0 --noisy",
        "estimate small.qasm -O Z0 -o out.txt",
        "estimate small.qasm -O Z0 --sweep t=1,nan",
        "estimate small.qasm -O Z0 --sweep t=0:1:0",
        "estimate small.qasm -O Z0 --sweep t=1 --sweep t=2",
        "draw small.qasm -n 0",
        "draw small.qasm --seed -1",
        "draw small.qasm -o out.qasm --format json",
        "run small.qasm --noisy",
        "tradeoff small.qasm -o plot.txt",
    ],
)
def test_bad_usage_exits_with_2(cli, words):
    assert "error: " in cli(*words.split(), status=2).err


@pytest.mark.parametrize("command", ["optimize", "draw", "run", "tradeoff"])
def test_bad_input_exits_with_1(cli, command):
    Path("broken.qasm").write_text("qreg q[1];\nx r;")
    assert "broken.qasm, line 2: no quantum register" in cli(command, "broken.qasm", status=1).err
    assert "missing.qasm: No such file" in cli(command, "missing.qasm", status=1).err
    for flag in ("--max-file-bytes", "--max-qubits", "--max-operations"):
        assert flag in cli(command, "small.qasm", flag, 2, status=1).err


def test_inputs_that_only_a_command_refuses(cli):
    Path("symbol.qasm").write_text("input float t; qubit q; rz(t) q;")
    assert "no values for t" in cli("run", "symbol.qasm", status=1).err
    assert "No such folder" in cli("optimize", "small.qasm", "-o", "no/out.json", status=1).err


@pytest.mark.parametrize(
    "words, stages",
    [
        ("optimize", ["optimize", "report"]),
        ("draw --twirl", ["optimize", "draw"]),
        ("run --twirl -n 2", ["optimize", "MixedSampler"]),
        ("tradeoff --eps 0.1", ["tradeoff"]),
        ("estimate --twirl -O -Z0 -n 20", ["estimate"]),
    ],
)
def test_effort_and_twirl_reach_every_stage(cli, monkeypatch, words, stages):
    Path("a.qasm").write_text("qreg q[2]; h q; cp(0.1) q[0],q[1];")
    spies = {stage: mock.Mock(wraps=getattr(zxmix, stage)) for stage in stages}
    for stage, spy in spies.items():
        monkeypatch.setitem(vars(zxmix), stage, spy)
    cli(*words.split(), "a.qasm", "--effort", 0)
    assert all(spy.call_args.kwargs["effort"] == 0 for spy in spies.values())
    assert spies[stages[-1]].call_args.kwargs.get("twirl", False) == ("--twirl" in words)


def test_depth_duration_and_faults_are_shown(cli):
    options = "small.qasm", "--target", "willow", "--eps", 0, "--effort", 0
    text = cli("optimize", *options).out
    assert all(word in text for word in ("depth", "duration", "faults"))
    report = json.loads(cli("optimize", *options, "--json").out)
    (row,) = json.loads(cli("tradeoff", *options, "--json").out)["rows"]
    for name in ("expected_depth", "expected_duration_ns", "expected_faults"):
        assert 0 < report[name] == pytest.approx(row[name])


def test_commands_join_in_a_pipe(cli, monkeypatch):
    def piped(text, *words, status=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
        return cli(*words, status=status)

    saved = piped(SMALL, "optimize", "-", "-o", "-")
    assert cirq.read_json(json_text=saved.out) == zxmix.optimize(zxmix.read_circuit("small.qasm"))
    assert saved.err == cli("optimize", "small.qasm").out
    drawn = piped(saved.out, "draw", "-", "--seed", 1, "-o", "-").out
    assert drawn == cli("draw", "small.qasm", "--seed", 1).out
    assert "<svg" in piped(SMALL, "tradeoff", "-", "--eps", 0, "-o", "-").out
    assert "<stdin>, line 2" in piped("qreg q[1];\nx r;", "run", "-", status=1).err
    assert os.listdir() == ["small.qasm"]


@pytest.mark.parametrize(
    ("words", "replaced"),
    [
        ("-o small.qasm", "small.qasm"),
        ("-o link.qasm", "link.qasm"),
        ("-n 2 -o a.qasm", "a_1.qasm"),
    ],
)
def test_an_input_is_replaced_with_a_warning_and_a_copy(cli, words, replaced):
    before = Path("small.qasm").read_text()
    Path("link.qasm").symlink_to("small.qasm")
    os.link("small.qasm", "a_1.qasm")
    Path(f"{replaced}.~1~").write_text("older")
    assert f"kept as {replaced}.~2~" in cli("draw", "small.qasm", "--quiet", *words.split()).err
    assert Path(f"{replaced}.~2~").read_text() == before != Path(replaced).read_text()
    assert Path(f"{replaced}.~1~").read_text() == "older"


def test_a_file_may_be_called_dash(cli):
    cli("optimize", "small.qasm", "-o", "./-")
    assert cli("draw", "./-").out.startswith("OPENQASM") and "-" in os.listdir()


@pytest.mark.parametrize(
    "words, cause",
    [
        ("optimize small.qasm -o kept.json", "kept.json: The file is read-only"),
        ("optimize small.qasm -o .", "Is a directory"),
        ("draw small.qasm -o no/folder", "no: No such folder"),
        ("estimate small.qasm --observable-file absent", "absent: No such file"),
        ("run .", "Is a directory"),
    ],
)
def test_paths_are_checked_before_the_work(cli, monkeypatch, words, cause):
    monkeypatch.delattr(commands, words.split()[0])
    Path("kept.json").touch(0o444)
    assert cause in cli(*words.split(), status=1).err
    assert Path("small.qasm").read_text() == SMALL and Path("kept.json").read_text() == ""


def test_an_unwritable_folder_is_found_before_the_work(cli, monkeypatch):
    monkeypatch.delattr(commands, "draw")
    monkeypatch.setattr(os, "access", lambda path, mode: not Path(path).is_dir())
    for output in ("out.qasm", "folder"):
        assert "folder is read-only" in cli("draw", "small.qasm", "-o", output, status=1).err


@pytest.mark.parametrize("failure, status", [(KeyboardInterrupt, 130), (RuntimeError("odd"), 1)])
def test_a_failure_midway_leaves_the_files_unchanged(cli, monkeypatch, failure, status):
    texts = iter(["first draw"])

    def fail_second(*_):
        for text in texts:
            return text
        raise failure

    monkeypatch.setattr(commands, "circuit_text", fail_second)
    Path("out_0.qasm").write_text("before")
    cli("draw", "small.qasm", "-n", 2, "-o", "out.qasm", status=status)
    assert sorted(os.listdir()) == ["out_0.qasm", "small.qasm"]
    assert Path("out_0.qasm").read_text() == "before"


@pytest.mark.parametrize(
    "words, printed",
    [
        ("--help", "tradeoff"),
        ("run --help", "--shots"),
        ("--version", zxmix.__version__),
        ("run absent.qasm", "absent.qasm: No such file"),
    ],
)
def test_help_version_and_early_errors_import_no_heavy_library(words, printed):
    command = [sys.executable, "-X", "importtime", "-m", "cirq_zxmix", *words.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == ("absent" in words)
    assert printed in (done.stderr if done.returncode else done.stdout)
    assert "argparse" in imported and not imported & {"cirq", "numpy", "lark"}


def test_dropped_barriers_get_a_note(cli):
    Path("echo.qasm").write_text("qreg q[2]; gate g a,b { cz a,b; barrier a,b; } g q[0],q[1];")
    assert "--barriers keeps them" in cli("optimize", "echo.qasm").err
    assert "barriers" not in cli("optimize", "echo.qasm", "--barriers").err
    assert "barriers" not in cli("optimize", "small.qasm").err


@pytest.mark.parametrize("words", [["run"], ["estimate", "-O", "Z0"]])
def test_the_transformer_sees_each_draw(cli, words):
    Path("bell.qasm").write_text("qreg q[2]; h q[0]; cx q[0],q[1];")
    with mock.patch("cirq.add_dynamical_decoupling", wraps=cirq.add_dynamical_decoupling) as spy:
        cli(*words, "bell.qasm", "-n", 10, "--transformer", "add_dynamical_decoupling")
    assert spy.called
    assert "invalid choice" in cli(*words, "bell.qasm", "--transformer", "read_json", status=2).err


def two_qubit_gates(text):
    return sum(step.name in ("cz", "cx") for step in qasm2.loads(text, strict=True).data)


@pytest.mark.parametrize(
    "echo",
    [
        "cz q[0],q[1]; barrier q; cz q[0],q[1];",
        "\n#pragma braket verbatim\nbox { cz q[0],q[1]; cz q[0],q[1]; }",
    ],
)
def test_an_echo_survives_saving_drawing_and_drawing_again(cli, echo):
    Path("echo.qasm").write_text(f"OPENQASM 3; qubit[2] q; h q[0]; {echo}")
    assert two_qubit_gates(cli("draw", "echo.qasm").out) == 0
    cli("optimize", "echo.qasm", "--barriers", "-o", "echo.json")
    cli("draw", "echo.json", "-o", "drawn.qasm")
    assert two_qubit_gates(cli("draw", "drawn.qasm", "--barriers").out) == 2


def test_tags_to_ignore_hold_in_a_saved_circuit(cli):
    echo = cirq.Circuit([cirq.CZ(*cirq.LineQubit.range(2)).with_tags("echo")] * 2)
    context = cirq.TransformerContext(tags_to_ignore=("echo",))
    zxmix.write_circuit(zxmix.optimize(echo, context=context), "echo.json")
    assert json.loads(cli("optimize", "echo.json", "--json").out)["expected_two_qubit_gates"] == 2
    cli("draw", "echo.json", "--eps", 0.1, "-o", "drawn.qasm")
    assert two_qubit_gates(cli("draw", "drawn.qasm", "--barriers").out) == 2


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_line_without_source_code(cli):
    box = "#pragma braket verbatim\nbox { cz q[0],q[1]; cz q[0],q[1]; }"
    Path("echo.qasm").write_text(f"OPENQASM 3; qubit[2] q;\n{box}")
    (line,) = cli("draw", "echo.qasm", "--barriers", "--twirl").err.splitlines()
    assert line.startswith("cirq-zxmix: warning: a verbatim block has no twirl")
