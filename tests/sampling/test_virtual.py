"""The noisy virtual processor against Google's own noise model on Cirq's density matrices."""

import cirq
import cirq_google
import numpy as np
import pytest

from cirq_zxmix import MixedSampler, virtual_sampler
from cirq_zxmix.sampling.backends import kernel
from cirq_zxmix.sampling.backends.virtual import VirtualProcessor
from cirq_zxmix.targets.device import virtual_device
from tests.sampling.fakes import Recorder
from tests.sampling.truth import distribution, fits, measured, outcomes, strongly_mixed

LINE = [cirq.GridQubit(5, column) for column in (2, 3, 4)]


def googles_distribution(name, circuit):
    properties = cirq_google.engine.load_device_noise_properties(name)
    noisy = circuit.with_noise(cirq_google.NoiseModelFromGoogleNoiseProperties(properties))
    (readout,) = filter(cirq.is_measurement, noisy.all_operations())
    before = cirq.Circuit(op for op in noisy.all_operations() if not cirq.is_measurement(op))
    return distribution(before, readout.qubits)


def native_circuit(entangler, extra):
    rng = np.random.default_rng(1)
    a, b, c = LINE
    moments = []
    for pair, other in [((a, b), c), ((c, b), a), ((b, a), c)] * 3:
        angles = rng.uniform(size=(2, 3))
        turns = [
            cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis).on(qubit)
            for (x, z, axis), qubit in zip(angles, pair, strict=True)
        ]
        moments += [
            [*turns, cirq.Z(other) ** 0.3],
            [entangler.on(*pair), cirq.X(other) ** 0.5],
            [cirq.Z(b) ** 0.2],
            [(cirq.Z(a) ** 0.1).with_tags(cirq_google.PhysicalZTag())],
        ]
    moments[8:8] = [[cirq.wait(a, nanos=900)], [], [cirq.wait(a, nanos=100), *extra]]
    return cirq.Circuit.from_moments(*moments, [cirq.measure(*LINE, key="m")])


@pytest.mark.parametrize(
    ("name", "entangler", "extra"),
    [
        ("willow_pink", cirq.CZ, [cirq.reset(LINE[2])]),
        ("weber", cirq.SQRT_ISWAP, []),
        ("rainbow", cirq_google.SYC, []),
    ],
)
def test_the_noise_is_that_of_googles_model(name, entangler, extra):
    circuit = native_circuit(entangler, extra)
    exact = googles_distribution(name, circuit)
    program = VirtualProcessor(name).program(circuit)
    np.testing.assert_allclose(kernel.noisy_distribution(3, program.steps), exact, atol=2e-6)
    assert np.abs(exact - distribution(circuit[:-1], LINE)).max() > 1e-3


def test_single_shots_follow_the_same_noise():
    circuit = native_circuit(cirq.SQRT_ISWAP, [])
    program = VirtualProcessor("weber").program(circuit)
    rng = np.random.default_rng(1)
    bits = np.concatenate([program.sample(15, rng)["m"][:, 0] for _ in range(400)])
    assert fits(bits @ [4, 2, 1], googles_distribution("weber", circuit))
    assert not fits(bits @ [4, 2, 1], distribution(circuit[:-1], LINE))


def test_a_repeated_key_stays_on_its_own_qubits():
    a, b, _ = LINE
    circuit = cirq.Circuit(cirq.X(a), cirq.measure(a, key="m"), cirq.measure(b, key="m"))
    result = virtual_sampler("willow_pink", seed=1).run(circuit, repetitions=200)
    assert result.records["m"].mean(axis=0).round().tolist() == [[1], [0]]


@pytest.mark.parametrize(("name", "gate"), [("willow_pink", cirq.CNOT), ("weber", cirq.CZ)])
def test_a_gate_without_noise_data_is_refused(name, gate):
    with pytest.raises(ValueError, match="no noise data"):
        VirtualProcessor(name).run(cirq.Circuit(gate.on(*LINE[:2]), cirq.measure(*LINE)))


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_virtual_sampler_runs_the_devices_draws_under_its_noise(name):
    circuit, qubits = strongly_mixed(3, 5, seed=1)
    options = {"seed": 1, "max_circuits": 2}
    result = virtual_sampler(name, **options).run(measured(circuit, qubits), repetitions=200000)

    backend = Recorder()
    sampler = MixedSampler(backend, target=virtual_device(name), **options)
    noiseless = sampler.run(measured(circuit, qubits), repetitions=200000)
    noisy = np.average(
        [googles_distribution(name, drawn) for drawn in backend.circuits], 0, backend.shots
    )
    assert fits(outcomes(result, "m"), noisy)
    assert not fits(outcomes(noiseless, "m"), noisy)


def test_an_unknown_processor():
    with pytest.raises(ValueError, match="sycamore_9"):
        virtual_sampler("sycamore_9")
