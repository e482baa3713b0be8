"""`evaluate` from end to end, against Cirq's simulators."""

from xml.etree import ElementTree

import cirq
import numpy as np
import pytest
import scipy.stats
import sympy
from matplotlib.figure import Figure

import cirq_zxmix as zxmix
from examples.benchmarks import circuits
from tests.evaluation.truth import difference_with_reference, output, trace_norm
from tests.processes import process_pool

A, B, C = cirq.LineQubit.range(3)
BELL = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B))
CIRCUIT = circuits.spin_chain(4, [cirq.ZZ], steps=3, dt=0.3)


class Spy(cirq.Sampler):
    def __init__(self):
        self.calls = []
        self._simulator = cirq.Simulator(seed=1)

    def run_sweep(self, program, params, repetitions=1):
        self.calls.append((program, repetitions))
        return self._simulator.run_sweep(program, params, repetitions)


def probabilities(circuit):
    qubits = sorted(circuit.all_qubits())
    return output(circuit, np.eye(2 ** len(qubits))[0], qubits).diagonal().real


@pytest.fixture(scope="module")
def mixed():
    return zxmix.optimize(CIRCUIT, eps=0.2)


@pytest.fixture(scope="module")
def found(mixed):
    return zxmix.evaluate(mixed, CIRCUIT, seed=1)


def test_counts_bound_and_distances(mixed, found):
    assert found.input_two_qubit_gates == 3 * 6 * 2
    assert found.report == zxmix.report(mixed)
    assert found.report.expected_two_qubit_gates < found.input_two_qubit_gates
    assert found.diamond.choi == pytest.approx(
        trace_norm(difference_with_reference(mixed, CIRCUIT))
    )
    assert 0 < found.typical.trace.value < found.diamond.upper <= found.report.error_bound + 1e-12


def test_distributions_match_cirq(mixed, found):
    exact, truth = probabilities(CIRCUIT), probabilities(mixed)
    np.testing.assert_allclose(found.exact, exact, atol=1e-12)
    assert scipy.stats.chisquare(8192 * found.observed, 8192 * truth).pvalue > 0.001
    assert found.total_variation == pytest.approx(np.abs(found.observed - exact).sum() / 2)
    assert found.mixing_total_variation == pytest.approx(np.abs(truth - exact).sum() / 2)
    assert 0 < found.mixing_total_variation <= found.diamond.upper / 2
    assert found.unmixed_total_variation is None


@pytest.mark.parametrize("shots", [10, 1000])
def test_shot_noise_is_the_mean_deviation_of_binomials(shots):
    found = zxmix.evaluate(CIRCUIT, CIRCUIT, repetitions=shots, distances=False, seed=1)
    counts = np.arange(shots + 1)
    truth = sum(
        scipy.stats.binom.pmf(counts, shots, p) @ np.abs(counts / shots - p) / 2
        for p in probabilities(CIRCUIT)
    )
    assert found.shot_noise.value == pytest.approx(truth, rel=0.06)
    assert abs(found.total_variation - truth) < 4 * found.shot_noise.standard_error


def test_a_wrong_circuit_stands_out_from_shot_noise():
    found = zxmix.evaluate(BELL + cirq.Circuit(cirq.rx(0.6).on(B)), BELL, seed=1)
    assert found.mixing_total_variation == pytest.approx(np.sin(0.3) ** 2)
    assert found.total_variation > found.shot_noise.value + 10 * found.shot_noise.standard_error
    assert found.diamond.lower > 0.5 > found.report.error_bound


def test_final_measurements_choose_the_qubits():
    circuit = cirq.Circuit(cirq.X(C), cirq.H(B), cirq.measure(C), cirq.measure(A, key="idle"))
    found = zxmix.evaluate(zxmix.optimize(circuit), circuit, repetitions=10, seed=1)
    assert found.qubits == (A, C)
    np.testing.assert_allclose([found.exact, found.observed], [[0, 1, 0, 0]] * 2, atol=1e-12)


def test_qudits_and_channels_in_the_circuit():
    trit = cirq.LineQid(5, 3)
    circuit = cirq.Circuit(cirq.bit_flip(0.25).on(A), cirq.XPowGate(dimension=3).on(trit))
    found = zxmix.evaluate(circuit, circuit, repetitions=500, seed=1)
    np.testing.assert_allclose(found.exact, [0, 0.75, 0, 0, 0.25, 0], atol=1e-12)
    assert found.total_variation < 0.07


def test_noise_reaches_the_drawn_circuits_and_the_unmixed_one():
    circuit = cirq.Circuit(cirq.X(A))
    found = zxmix.evaluate(circuit, circuit, noise=cirq.bit_flip(0.2), repetitions=2000, seed=1)
    assert found.total_variation == pytest.approx(0.2, abs=0.03)
    assert found.unmixed_total_variation == pytest.approx(0.2, abs=0.03)
    assert found.diamond.upper == found.shot_noise.value == 0


def test_a_backend_gets_the_shots_in_the_targets_gates(mixed):
    spy, target = Spy(), cirq.SqrtIswapTargetGateset()
    zxmix.evaluate(
        mixed, CIRCUIT, backend=spy, target=target, repetitions=50, max_circuits=4, seed=1
    )
    assert len(spy.calls) <= 4 + 1
    assert sum(shots for _, shots in spy.calls) == 2 * 50
    assert all(target.validate(circuit) for circuit, _ in spy.calls)


def test_a_virtual_processor_adds_its_noise():
    willow = zxmix.virtual_sampler(seed=1)
    found = zxmix.evaluate(BELL, BELL, backend=willow, target=zxmix.virtual_device(), seed=1)
    assert 0.002 < found.observed[1] + found.observed[2] < 0.1


def test_a_samplers_own_budget_is_not_spent():
    sampler = zxmix.MixedSampler(Spy(), eps=1, seed=1)
    found = zxmix.evaluate(CIRCUIT, CIRCUIT, backend=sampler, repetitions=100_000, seed=1)
    most = found.shot_noise.value + 4 * found.shot_noise.standard_error
    assert found.total_variation < most
    assert found.unmixed_total_variation < most


def test_a_seed_gives_one_result_with_any_executor(mixed):
    def observed(seed, executor, **options):
        found = zxmix.evaluate(
            mixed, CIRCUIT, repetitions=60, distances=False, seed=seed, executor=executor, **options
        )
        return found.observed.tolist(), str(found)

    with process_pool() as pool:
        for options in [{}, {"noise": cirq.depolarize(0.01)}]:
            alone = observed(1, None, **options)
            assert observed(1, pool, **options) == alone != observed(2, None, **options)


def test_a_wide_circuit_skips_the_distances_and_says_so():
    circuit = circuits.phase_estimation(16)
    found = zxmix.evaluate(zxmix.optimize(circuit, p=0.9), circuit, repetitions=1000, seed=1)
    assert found.diamond is found.typical is found.mixing_total_variation is None
    assert "not measured" in str(found)
    assert found.observed.argmax() == found.exact.argmax() == 2 * round(2**16 / 3) + 1
    assert len(found.plot(Figure().subplots()).patches) == 2 * 32


def test_the_table_and_the_notebook_show_the_same_rows(found):
    table = ElementTree.fromstring(found._repr_html_())
    lines = str(found).splitlines()
    assert [" ".join(row.itertext()).split() for row in table] == [line.split() for line in lines]
    for value in (found.report.error_bound, found.diamond.upper, found.total_variation):
        assert f"{value:.4g}" in str(found)


def test_the_plot_shows_both_distributions(found):
    exact, observed = found.plot(Figure().subplots()).containers
    np.testing.assert_array_equal(exact.datavalues, found.exact)
    np.testing.assert_array_equal(observed.datavalues, found.observed)


def test_names_of_qubits_stay_text(tmp_path):
    name = r"<b>$\nosuchcommand$</b>"
    circuit = cirq.Circuit(cirq.H(cirq.NamedQubit(name)))
    found = zxmix.evaluate(circuit, circuit, repetitions=10, seed=1)
    ax = found.plot(Figure().subplots())
    ax.figure.savefig(tmp_path / "plot.png")
    assert name in ax.get_xlabel()
    assert "<b>" not in found._repr_html_()


WIDE = cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(60)))
WIDE_AND_NOISY = cirq.Circuit(cirq.bit_flip(0.1).on_each(cirq.LineQubit.range(11)))


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        (BELL, cirq.Circuit(cirq.H(A)), "different qubits"),
        (BELL + cirq.measure(A), BELL + cirq.measure(B), "measure different qubits"),
        (BELL, BELL + zxmix.MixedZGate(0.1, 0.5).on(A), r"order is evaluate\(mixed, circuit\)"),
        (cirq.measure(A) + BELL, None, "the cause is H"),
        (BELL + cirq.measure_single_paulistring(cirq.X(A)), None, "plain measurements"),
        (BELL + cirq.measure(A, key="a") + cirq.X(B).with_classical_controls("a"), None, "plain"),
        (BELL + cirq.X(A) ** sympy.Symbol("t"), None, "unresolved symbols"),
        (WIDE, None, "too large for memory"),
        (WIDE_AND_NOISY, None, "too large for memory"),
        (cirq.Circuit(), None, "no qubits"),
    ],
)
def test_bad_circuits_are_refused_before_any_shot(first, second, cause):
    spy = Spy()
    with pytest.raises(ValueError, match=cause):
        zxmix.evaluate(first, second or first, backend=spy)
    assert not spy.calls


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"repetitions": 0}, ValueError, "repetitions"),
        ({"noise": cirq.depolarize(0.1), "backend": Spy()}, ValueError, "either noise or backend"),
        ({"noise": 0.01}, TypeError, "NOISE_MODEL_LIKE"),
        ({"backend": "qsim"}, TypeError, "backend"),
        ({"backend": zxmix.MixedSampler(), "max_circuits": 4}, ValueError, "its own max_circuits"),
        ({"executor": 2}, TypeError, "executor"),
    ],
)
def test_bad_options_are_named(options, error, cause):
    with pytest.raises(error, match=cause):
        zxmix.evaluate(BELL, BELL, **options)
