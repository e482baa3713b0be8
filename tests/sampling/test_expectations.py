"""`sample_expectation_values` against density matrices, and the work that its bases share."""

from concurrent.futures import ThreadPoolExecutor

import cirq
import numpy as np
import pytest
import sympy

from cirq_zxmix import ChannelSampler, MixedSampler, SamplingError, barrier, virtual_device
from cirq_zxmix.sampling import mixed_sampler
from cirq_zxmix.sampling.backends import kernel
from tests.sampling.fakes import Recorder
from tests.sampling.truth import strongly_mixed

A, B, C, D = cirq.LineQubit.range(4)
T = sympy.Symbol("t")
CIRCUIT = strongly_mixed(3, 3, seed=2)[0] + cirq.Circuit(cirq.rx(T).on(B), cirq.SWAP(A, C))
SWEEP = cirq.Points("t", [0.0, 1.0, 0.0])
OBSERVABLES = [
    cirq.X(A),
    cirq.Y(A),
    cirq.X(A) - 0.5 * cirq.Y(B) * cirq.Z(C) + 2,
    cirq.Z(A) * cirq.X(C) + 0.25 * cirq.Y(C) + cirq.Z(D),
]


def exact(circuit, observables, params=None):
    simulator = cirq.DensityMatrixSimulator()
    order = [A, B, C, D]
    return np.real(simulator.simulate_expectation_values_sweep(circuit, observables, params, order))


SAMPLERS = {
    "default": lambda: MixedSampler(seed=1),
    "channel": lambda: ChannelSampler(seed=1),
    "default on a device": lambda: MixedSampler(target=virtual_device(), seed=1),
    "class": lambda: MixedSampler(cirq.Simulator, seed=1),
}


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_shared_terms_constants_idle_qubits_and_repeated_points(sampler):
    found = SAMPLERS[sampler]().sample_expectation_values(
        CIRCUIT, OBSERVABLES, num_samples=20000, params=SWEEP
    )
    np.testing.assert_allclose(found, exact(CIRCUIT, OBSERVABLES, SWEEP), atol=0.03)


def test_a_device_gets_valid_circuits_and_the_shots_of_each_basis():
    backend, device = Recorder(), virtual_device()
    sampler = MixedSampler(backend, target=device, seed=1)
    found = sampler.sample_expectation_values(
        CIRCUIT, OBSERVABLES, num_samples=20000, params={"t": 1}
    )
    np.testing.assert_allclose(found, exact(CIRCUIT, OBSERVABLES, {"t": 1}), atol=0.03)
    assert sum(backend.shots) == 3 * 20000
    for drawn in backend.circuits:
        device.validate_circuit(drawn)


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("last", [cirq.measure(A, key="z"), cirq.phase_flip(0.5).on(A)])
def test_the_basis_is_turned_after_a_last_measurement_or_channel(sampler, last):
    if "device" in sampler and not cirq.is_measurement(last):
        last = cirq.reset(A)
    circuit = cirq.Circuit(cirq.H.on_each(A, B), last)
    found = SAMPLERS[sampler]().sample_expectation_values(
        circuit, [cirq.X(A), cirq.X(B)], num_samples=400, permit_terminal_measurements=True
    )
    assert found == [[pytest.approx(0, abs=0.2), 1]]


def test_all_bases_share_one_plan_and_one_simulation_of_each_draw(monkeypatch):
    planned, from_zero = [], []
    plan_points, evolve = mixed_sampler.plan_points, kernel.evolve

    def planning(circuits, *options, **named):
        planned.extend({id(point): point for point in circuits})
        return plan_points(circuits, *options, **named)

    def evolving(width, steps, state=None):
        from_zero.append(state is None)
        return evolve(width, steps, state)

    monkeypatch.setattr(mixed_sampler, "plan_points", planning)
    monkeypatch.setattr(kernel, "evolve", evolving)
    sampler = MixedSampler(seed=1)
    sampler.sample_expectation_values(CIRCUIT, OBSERVABLES, num_samples=5000, params=SWEEP)
    assert (len(planned), sum(from_zero)) == (2, 3 * 2**3)


def test_neither_an_executor_nor_a_failure_changes_the_values():
    def values(backend, executor=None):
        sampler = MixedSampler(backend, seed=1, executor=executor)
        return sampler.sample_expectation_values(CIRCUIT, OBSERVABLES, num_samples=50, params=SWEEP)

    with ThreadPoolExecutor(2) as threads:
        assert values(None, threads) == values(None)
    with pytest.raises(SamplingError) as caught:
        values(Recorder(fail_at=[5]))
    assert caught.value.resume() == values(Recorder())


@pytest.mark.parametrize(
    ("observable", "value"), [(cirq.PauliString() * 3, 3), (cirq.PauliSum(), 0)]
)
def test_a_constant(observable, value):
    found = MixedSampler().sample_expectation_values(cirq.Circuit(), observable, num_samples=1)
    assert found == [[value]]


@pytest.mark.parametrize(
    ("last", "observables", "samples", "message"),
    [
        (cirq.H(A), [], 1, "one observable"),
        (cirq.H(A), cirq.X(A), 0, "num_samples must be at least 1"),
        (cirq.H(A), 1j * cirq.X(A), 1, "complex coefficient"),
        (cirq.measure(A), cirq.X(A), 1, "permit_terminal_measurements"),
        ([cirq.measure(A), barrier(A)], cirq.X(A), 1, "permit_terminal_measurements"),
        (cirq.X(A) ** T, cirq.X(A), 1, "symbol t is unresolved"),
    ],
)
def test_bad_input(last, observables, samples, message):
    with pytest.raises(ValueError, match=message):
        MixedSampler().sample_expectation_values(
            cirq.Circuit(last), observables, num_samples=samples
        )
