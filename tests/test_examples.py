"""The examples run, at their smallest settings, and so does the notebook."""

import ast
import re
import runpy
import subprocess
import sys
from pathlib import Path

import cirq
import nbclient
import nbformat
import numpy as np
import pytest
import sympy

from examples import ground_state

EXAMPLES = Path(__file__).parent.parent / "examples"
SCRIPTS = [path for path in sorted(EXAMPLES.glob("*/*.py")) if '"__main__"' in path.read_text()]


def run(script, *arguments, cwd):
    command = [sys.executable, EXAMPLES / script, *arguments]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_stands_alone_on_the_public_names_and_is_in_the_readme(path):
    nodes = list(ast.walk(ast.parse(path.read_text())))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    local = {"examples", "benchmarks", *(other.stem for other in EXAMPLES.rglob("*.py"))}
    assert not {name.split(".")[0] for name in imported} & local
    assert {name for name in imported if name.startswith("cirq_zxmix")} == {"cirq_zxmix"}
    assert f"(examples/{path.name})" in (EXAMPLES.parent / "README.md").read_text()


def test_the_main_job_saves_gates_and_stays_within_the_bound(tmp_path):
    output = run("quickstart.py", "--qubits", "8", cwd=tmp_path)

    def figure(label):
        return float(re.search(rf"{label}\s+([\d.]+)", output)[1])

    assert figure("gates, mixed") < 0.75 * figure("gates, input")
    assert figure("error bound") <= 0.01
    assert figure("shots") < 1.5 * figure("shot noise alone") + 0.005


def test_the_estimates_of_the_chain_scatter_around_the_exact_values(capsys):
    runpy.run_path(EXAMPLES / "estimation.py", run_name="__main__")
    rows = capsys.readouterr().out.replace("+-", "").splitlines()[1:]
    assert len(rows) == 4
    for row in rows:
        _, value, error, exact = map(float, row.split())
        assert abs(value - exact) < 4 * error < 0.2


def test_the_hamiltonian_of_h2_is_that_of_its_source():
    openfermion = pytest.importorskip("openfermion")
    path = Path(openfermion.config.DATA_DIRECTORY) / "H2_sto-3g_singlet_0.7414"
    source = openfermion.MolecularData(filename=str(path)).get_molecular_hamiltonian()
    ours = ground_state.pauli_sum(ground_state.TERMS).matrix(ground_state.QUBITS)
    assert ours == pytest.approx(openfermion.get_sparse_operator(source).toarray(), abs=1e-7)


def test_the_optimizer_leaves_zero_for_the_ground_state_of_h2_even_with_noise(monkeypatch, capsys):
    monkeypatch.setattr(ground_state, "SHOTS", 200_000)
    ground_state.main()
    output = capsys.readouterr().out

    def figures(label):
        [line] = (line for line in output.splitlines() if line.startswith(label))
        return [float(figure) for figure in re.findall(r"-?\d\.\d+", line)]

    paulis = {name: cirq.unitary(getattr(cirq, name)) for name in "IXYZ"}
    matrix = sum(c * cirq.kron(*map(paulis.get, word)) for word, c in ground_state.TERMS.items())
    exact, hartree_fock = np.linalg.eigvalsh(matrix)[0], matrix[0b1100, 0b1100].real
    assert figures("Exact") == pytest.approx([exact], abs=1e-4)
    assert figures("Hartree-Fock") == pytest.approx([hartree_fock], abs=1e-4)

    energy, error, ideal, *_ = figures("No noise, end")
    assert abs(energy - exact) < 4 * error < (hartree_fock - exact) / 3
    assert ideal - exact < 0.0016  # Chemical accuracy.

    # The noise moves the minimum, by an amount that depends on the placement.
    _, _, _, *start = figures("Willow, start")
    energy, error, ideal, *_, both = figures("Willow, end")
    assert start == [0, 0, 0] and both > 0.03
    assert ideal - exact < (hartree_fock - exact) / 2
    assert energy > ideal + 10 * error


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.name)
def test_a_benchmark_imports_and_explains_its_options(path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(path.parent)
    monkeypatch.setattr(sys, "argv", [path.name, "--help"])
    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out.startswith("usage:")


def test_the_benchmark_with_symbols_counts_only_right_circuits(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES / "benchmarks")
    script = runpy.run_path(str(EXAMPLES / "benchmarks/benchmark_symbols.py"))
    chain = script["circuits"].spin_chain(3, [cirq.XX, cirq.ZZ], steps=2, dt=sympy.Symbol("dt"))
    problem = script["Problem"](chain)
    assert not problem.is_solved_by(problem.final_state(chain[::-1]))
    row = script["ours"](problem) | script["theirs"](problem)
    assert 0 < row["ours"] <= row["Qiskit"] <= row["input"] == 24


@pytest.mark.slow
def test_the_estimation_figures_print_every_table(tmp_path):
    options = ["--quick", "--inputs", "1", "--shots", "100"]
    output = run("benchmarks/estimation_figures.py", *options, cwd=tmp_path)
    for heading in ("overhead 2", "most CZ gates", "mean error bar", "squashed", "rms error"):
        assert heading in output
    assert (tmp_path / "estimation.png").exists()


@pytest.mark.slow
def test_the_benchmark_prints_its_tables_and_plots(tmp_path):
    options = ["--only", "gaussian8", "--draws", "8", "--out", "."]
    assert run("benchmarks/benchmark.py", *options, cwd=tmp_path).count("| gaussian8 |") == 2
    assert (tmp_path / "benchmark.png").exists()


@pytest.mark.slow
def test_the_noisy_willow_example_compares_all_cases(tmp_path):
    options = ["--only", "lattice8", "--draws", "2", "--out", "."]
    header, _, row = run("benchmarks/noisy_willow.py", *options, cwd=tmp_path).splitlines()[-3:]
    for case in ("Qiskit", "exact", "squashing", "best eps", "optimize_for_noise"):
        assert f"| {case} | {case}, twirled |" in header
    assert all(0.01 < float(cell) < 0.5 for cell in row.split("|")[2:-1])
    assert (tmp_path / "noisy_willow.png").exists()


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(EXAMPLES / "willow.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code)
    assert any("image/png" in out.get("data", {}) for cell in code for out in cell.outputs)
