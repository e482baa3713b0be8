"""Backends of any make that reseed at each call, round their counts, or sort their rows."""

import cirq
import numpy as np
import pytest
import qsimcirq

from cirq_zxmix import MixedSampler, SamplingError, estimate
from tests.sampling.fakes import Recorder
from tests.sampling.truth import distribution, fits, measured, outcomes

A, B = QUBITS = cirq.LineQubit.range(2)
TILTED = cirq.Circuit(cirq.ry(1.3).on(A), cirq.CNOT(A, B), cirq.ry(0.9).on(B))
EXACT = distribution(TILTED, QUBITS)


class Reseeding(cirq.Sampler):
    def __init__(self, simulator):
        self.simulator = simulator

    def run_sweep(self, program, params, repetitions=1):
        return self.simulator(seed=5).run_sweep(program, params, repetitions)


class Rounding(cirq.Sampler):
    """Returns sorted rows, in the exact proportions times `factor`, each rounded on its own."""

    def __init__(self, factor=1):
        self.factor = factor

    def run_sweep(self, program, params, repetitions=1):
        (end,) = program[-1]
        counts = np.round(self.factor * repetitions * distribution(program[:-1], end.qubits))
        states = np.repeat(np.arange(len(counts)), counts.astype(int))
        rows = states[:, None] >> np.arange(len(end.qubits))[::-1] & 1
        return [cirq.ResultDict(measurements={end.gate.key: rows})]


@pytest.mark.parametrize("simulator", [cirq.Simulator, qsimcirq.QSimSimulator])
@pytest.mark.parametrize(("shots", "max_circuits"), [(120, None), (1200, 60)])
def test_a_sampler_that_reseeds_gives_a_fair_sample(simulator, shots, max_circuits):
    sampler = MixedSampler(Reseeding(simulator), twirl=True, max_circuits=max_circuits, seed=1)
    with pytest.warns(UserWarning, match="repeats its random numbers"):
        found = outcomes(sampler.run(measured(TILTED, QUBITS), repetitions=shots), "m")
    # Each row of one long call is used just once.
    whole = Reseeding(simulator).run(measured(TILTED, QUBITS), repetitions=shots)
    assert sorted(found) == sorted(outcomes(whole, "m"))
    assert fits(found, EXACT)


def test_an_estimate_on_a_sampler_that_reseeds():
    options = {"backend": Reseeding(cirq.Simulator), "twirl": True, "repetitions": 120, "seed": 1}
    with pytest.warns(UserWarning, match="repeats its random numbers"):
        found = estimate(TILTED, cirq.Z(A) * cirq.Z(B), **options)
    assert abs(found.values[0, 0] - np.cos(0.9)) < 3 * found.standard_errors[0, 0] < 0.3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("angle", [0, 0.3, 1.5])
def test_an_honest_sampler_runs_no_shot_more_however_certain_its_outcome(angle):
    backend, circuit = Recorder(), cirq.Circuit(cirq.ry(angle).on(A), cirq.CNOT(A, B))
    MixedSampler(backend, twirl=True, seed=1).run(measured(circuit, QUBITS), repetitions=100)
    assert backend.shots == [1] * 100


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("gate", "trials"), [(cirq.X, 0), (cirq.H, 1)])
def test_a_sampler_that_always_reads_zero_is_tried_only_if_a_real_one_could(gate, trials):
    backend, circuit = Recorder(cirq.ZerosSampler()), cirq.Circuit(gate(A), cirq.CNOT(A, B))
    result = MixedSampler(backend, twirl=True, seed=1).run(measured(circuit, QUBITS), None, 60)
    assert result.histogram(key="m") == {0: 60}
    assert len(backend.shots) == 60 + trials


@pytest.mark.parametrize("factor", [1, 0.3, 2])
@pytest.mark.parametrize("shots", [1, 1001, 1002])
def test_too_few_or_too_many_rows_become_a_fair_sample_of_the_right_size(factor, shots):
    sampler = MixedSampler(Rounding(factor), seed=1)
    found = outcomes(sampler.run(measured(TILTED, QUBITS), repetitions=shots), "m")
    assert len(found) == shots
    assert shots == 1 or fits(found, EXACT)


def test_one_shot_calls_that_round_to_the_likeliest_outcome():
    with pytest.warns(UserWarning, match="repeats its random numbers"):
        result = MixedSampler(Rounding(), twirl=True, seed=1).run(
            measured(TILTED, QUBITS), None, 99
        )
    assert fits(outcomes(result, "m"), EXACT)


def test_an_estimate_from_sorted_and_surplus_rows():
    found = estimate(TILTED, cirq.Z(A), backend=Rounding(2), repetitions=1001, seed=1)
    assert abs(found.values[0, 0] - np.cos(1.3)) < 3 * found.standard_errors[0, 0] < 0.1


def test_a_sampler_that_returns_no_rows_is_an_error():
    with pytest.raises(SamplingError, match="returned no rows"):
        MixedSampler(Rounding(0)).run(measured(TILTED, QUBITS), repetitions=5)
