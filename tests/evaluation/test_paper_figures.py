"""The reproduction of arXiv:2601.15934 under `examples/benchmarks/`, at small sizes."""

import importlib
from pathlib import Path

import cirq
import numpy as np
import pandas as pd
import pytest

import cirq_zxmix as zxmix
from examples.benchmarks import circuits
from examples.benchmarks.paper_protocol import Protocol


@pytest.fixture
def figures(monkeypatch):
    monkeypatch.syspath_prepend(Path(circuits.__file__).parent)
    return importlib.import_module("paper_figures")


def test_the_protocol_starts_from_the_real_qft(figures):
    written_out = Protocol(figures.qft_family("QFT", 5)).mixed(0, 0)
    np.testing.assert_allclose(cirq.unitary(written_out), cirq.unitary(circuits.qft(5)), atol=1e-12)


def test_the_zx_pass_finds_just_the_ladders_of_a_qft():
    circuit = circuits.half_angle_qft(5)
    by_zx, by_rule = Protocol(circuit), Protocol(circuit, ladders_only=True)
    assert by_zx.mixed(0.1, 0.6) == by_rule.mixed(0.1, 0.6) != by_rule.mixed(0, 0)
    sampled = by_zx.sampled_gates(0.1, 0.6, 5, np.random.default_rng(1))
    assert sampled == pytest.approx(by_rule.linear_gates(0.1, 0.6))
    assert zxmix.diamond_distance(by_zx.mixed(0.1, 0.6), circuit).upper <= 0.1


def test_counting_ladders_gives_the_papers_numbers():
    narrow, wide = (Protocol(circuits.half_angle_qft(n), ladders_only=True) for n in (8, 24))
    assert (narrow.input_gates, wide.input_gates) == (56, 552)
    assert narrow.linear_gates(0.1, 0.75) == pytest.approx(33, rel=0.03)
    assert wide.linear_gates(0.1, 0.93) == pytest.approx(204, rel=0.03)


@pytest.mark.slow
def test_the_script_draws_every_figure_and_reuses_saved_parts(figures, tmp_path, capsys):
    sizes = figures.Sizes(
        random_circuits=2,
        qft_shots=2,
        diamond_circuits=2,
        frobenius_circuits=1,
        default_distance_circuits=1,
        random_gates=100,
        diamond_qubits=3,
        qubits=3,
        wide_qubits=4,
    )
    figures.run(sizes, tmp_path, only=[])
    first = capsys.readouterr()
    names = {path.stem for path in tmp_path.glob("*.png")}
    assert names == {"paper_gates", "paper_diamond", "paper_frobenius"}
    for part in ("diamond", "gaps"):
        table = pd.read_csv(tmp_path / f"{part}.csv")
        assert table["sites"].sum() > 0
        assert table.eval("lower <= upper <= bound + 1e-12 <= eps + 1e-12").all()

    figures.run(sizes, tmp_path, only=["diamond"])
    second = capsys.readouterr()
    assert second.out == first.out
    assert "diamond distance" in second.err
    assert "Frobenius" not in second.err
