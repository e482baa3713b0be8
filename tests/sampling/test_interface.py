"""What both samplers owe to `cirq.Sampler`, on circuits with more than gates in them."""

import cirq
import duet
import numpy as np
import pytest
import sympy

from cirq_zxmix import ChannelSampler, Limits, MixedSampler, MixedZGate
from tests.sampling.truth import distribution, fits, measured, outcomes, strongly_mixed

A, B, C = cirq.LineQubit.range(3)
T = sympy.Symbol("t")
SITE = MixedZGate(0.6, 0.5)


@pytest.fixture(params=[MixedSampler, ChannelSampler])
def make(request):
    return request.param


def swept():
    return cirq.Circuit(cirq.H(A), SITE.on(A), cirq.CNOT(A, B), cirq.rx(T).on(A), cirq.H(B))


def test_sweeps_keep_their_order_and_params(make):
    sweep = cirq.Points("t", [2.0, 0.5, 2.0]) * cirq.Points("unused", [1, 2])
    results = make(seed=1).run_sweep(measured(swept(), [B, A]), sweep, 3000)
    assert [result.params for result in results] == list(sweep)
    for result in results:
        exact = distribution(cirq.resolve_parameters(swept(), result.params), [B, A])
        assert fits(outcomes(result, "m"), exact)
    assert not np.array_equal(results[0].records["m"], results[1].records["m"])


def test_run_batch_and_its_async_form(make):
    flip = cirq.Circuit(cirq.X(A) ** T, SITE.on(A), cirq.measure(A, key="m")).freeze()
    arguments = [flip, flip, flip], [cirq.Points("t", [1, 0]), [], {"t": 1}], [2, 5, np.int64(3)]
    batch = make(seed=1).run_batch(*arguments)
    found = [[outcomes(result, "m").tolist() for result in sweep] for sweep in batch]
    assert found == [[[1, 1], [0, 0]], [], [[1, 1, 1]]]
    assert duet.run(make(seed=1).run_batch_async, *arguments) == batch


def test_sample_gives_a_data_frame(make):
    circuit = cirq.Circuit(cirq.X(A) ** T, SITE.on(A), cirq.measure(A, key="m"))
    frame = make(seed=1).sample(circuit, repetitions=2, params=cirq.Points("t", [0, 1]))
    assert frame.to_dict("list") == {"t": [0, 0, 1, 1], "m": [0, 0, 1, 1]}


def test_expectation_values(make):
    observables = [cirq.X(A) * cirq.Z(B), cirq.Y(A) * cirq.Z(B) + 0.5 * cirq.Z(A) * cirq.X(B)]
    sweep = cirq.Points("t", [0.0, 1.0])
    found = make(seed=1).sample_expectation_values(
        swept(), observables, num_samples=10000, params=sweep
    )
    exact = cirq.DensityMatrixSimulator().simulate_expectation_values_sweep(
        swept(), observables, sweep
    )
    np.testing.assert_allclose(found, np.real(exact), atol=0.04)


def test_each_repetition_of_a_subcircuit_is_drawn_anew(make):
    coin = MixedZGate(0.5, 0.7, np.pi)
    body = cirq.FrozenCircuit(
        cirq.H(A), coin.on(A), cirq.H(A), cirq.measure(A, key="m"), cirq.reset(A)
    )
    result = make(seed=1).run(cirq.Circuit(cirq.CircuitOperation(body, repetitions=2)), None, 2000)
    assert result.records["m"].shape == (2000, 2, 1)
    assert fits(outcomes(result, "m"), [0.49, 0.21, 0.21, 0.09])


def test_a_tagged_subcircuit_keeps_its_records(make):
    body = cirq.FrozenCircuit(cirq.X(A), cirq.measure(A, key="m"))
    tagged = cirq.CircuitOperation(body, repetitions=3).with_tags("leave alone")
    result = make(seed=1).run(cirq.Circuit(SITE.on(A), tagged), repetitions=2)
    assert outcomes(result, "m").tolist() == [0b101] * 2


def test_a_site_under_classical_control(make):
    coin = MixedZGate(0.5, 0.6, np.pi)
    circuit = cirq.Circuit(
        cirq.H.on_each(A, B),
        cirq.measure(A, key="a"),
        coin.on(B).with_classical_controls("a"),
        cirq.H(B),
        cirq.measure(B, key="b", invert_mask=(True,)),
    )
    result = make(seed=1).run(circuit, repetitions=600)
    assert fits(outcomes(result, "a", "b"), [0, 0.5, 0.2, 0.3])


def test_noise_channels_pass_through(make):
    circuit, qubits = strongly_mixed(3, 3, seed=5)
    circuit.insert(4, cirq.amplitude_damp(0.5).on_each(qubits))
    result = make(seed=1).run(measured(circuit, qubits), repetitions=5000)
    assert fits(outcomes(result, "m"), distribution(circuit, qubits))


def test_a_loop_of_uneven_length_is_padded_as_in_cirq(make):
    toss = cirq.FrozenCircuit(cirq.H(A), cirq.measure(A, key="m"))
    loop = cirq.CircuitOperation(toss, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m")))
    circuit = cirq.Circuit(cirq.H(B), SITE.on(B), loop)
    tosses = make(seed=1).run(circuit, repetitions=200).records["m"][:, :, 0]
    assert tosses.sum(axis=1).tolist() == [1] * 200
    assert fits(np.minimum(tosses.argmax(axis=1), 2), [0.5, 0.25, 0.25])


def test_no_shots_give_records_of_the_right_shape(make):
    circuit = cirq.Circuit(
        SITE.on(A), cirq.measure(A, B, key="m"), cirq.measure(B, C, key="m"), cirq.measure(C)
    )
    records = make().run(circuit, repetitions=0).records
    assert {key: rows.shape for key, rows in records.items()} == {"m": (0, 2, 2), "q(2)": (0, 1, 1)}


@pytest.mark.parametrize("seed", [int, np.random.default_rng, np.random.RandomState])
def test_a_seed_fixes_a_series_of_different_runs(make, seed):
    circuit = measured(*strongly_mixed(3, 3, seed=6))
    one, two = make(seed=seed(5)), make(seed=seed(5))
    series = [one.run(circuit, repetitions=50) for _ in range(2)]
    assert series == [two.run(circuit, repetitions=50) for _ in range(2)]
    assert series[0] != series[1]


@pytest.mark.parametrize("progress", [True, False, None])
def test_progress_is_shown_off_a_terminal_only_on_request(make, progress, capsys):
    make(progress=progress).run(cirq.Circuit(cirq.measure(A)), repetitions=3)
    out, err = capsys.readouterr()
    assert out == ""
    assert "Sampling" in err if progress else err == ""


WIDE = cirq.LineQubit.range(50)
BAD_RUNS = [
    (cirq.Circuit(cirq.H(A)), None, 1, ValueError, "no measurements"),
    (cirq.Circuit(), None, 1, ValueError, "no measurements"),
    (cirq.measure(A), None, 1, TypeError, "expected a cirq.Circuit"),
    (cirq.Circuit(cirq.measure(A)), None, -1, ValueError, "repetitions must be at least 0"),
    (cirq.Circuit(cirq.measure(A)), None, 1.5, TypeError, "repetitions must be an integer"),
    (measured(swept(), [A]), None, 1, ValueError, "symbol t is unresolved"),
    (measured(swept(), [A]), {"t": np.inf}, 1, ValueError, "t must be finite"),
    (cirq.Circuit(cirq.rx(np.nan).on(A), cirq.measure(A)), None, 1, ValueError, "finite"),
    (measured(cirq.Circuit(cirq.measure(A, key="m")), [A, B]), None, 1, ValueError, "numbers of"),
    (measured(cirq.Circuit(cirq.H.on_each(WIDE)), WIDE), None, 1, ValueError, "large for memory"),
]


@pytest.mark.parametrize(("circuit", "params", "shots", "error", "message"), BAD_RUNS)
def test_bad_runs(make, circuit, params, shots, error, message):
    with pytest.raises(error, match=message):
        make().run(circuit, params, shots)


def test_limits_and_executors_are_checked(make):
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(A)), repetitions=11)
    with pytest.raises(ValueError, match="max_operations=10"):
        make(limits=Limits(max_operations=10)).run(cirq.Circuit(loop, cirq.measure(A)))
    with pytest.raises(TypeError, match=r"executor must be a concurrent\.futures\.Executor"):
        make(executor=2)
