"""The vendors' own samplers, with their servers played in this process."""

import json

import cirq
import cirq_aqt
import cirq_ionq
import cirq_pasqal
import numpy as np
import pytest

from cirq_zxmix import MixedSampler, barrier, draw, estimate, optimize, verbatim
from tests.sampling.truth import distribution, fits, measured, outcomes

A, B, C, D = LINE = cirq.LineQubit.range(4)
IONQ = cirq_ionq.IonQTargetGateset()
PASQAL = cirq_pasqal.PasqalVirtualDevice(3, LINE)
AQT, _ = cirq_aqt.aqt_device.get_aqt_device(4)

POWERS = {"": 1, "v": 0.5, "vi": -0.5, "s": 0.5, "si": -0.5, "t": 0.25, "ti": -0.25}
BASES = {"v": cirq.X, "s": cirq.Z, "t": cirq.Z}


def ionq_operation(entry):
    name = entry["gate"]
    if name in POWERS:
        gate = BASES[name[0]] ** POWERS[name]
    else:
        gate = getattr(cirq, name.removeprefix("r").upper()) ** (
            entry.get("rotation", np.pi) / np.pi
        )
    wires = [entry["control"], entry["target"]] if name == "cnot" else entry["targets"]
    return gate.on(*map(cirq.LineQubit, wires))


class IonQServer:
    """Stands in for the client. Every job gives exact frequencies, as if they were debiased."""

    def __init__(self):
        self.jobs = []

    def create_job(self, serialized_program, repetitions, target, **_):
        program = getattr(serialized_program, "input", None) or serialized_program.body  # Cirq 1.6
        width, number = program["qubits"], len(self.jobs)
        metadata = {**serialized_program.metadata, "shots": repetitions}
        job = {"id": number, "status": "completed", "metadata": metadata, "qubits": width}
        job.update(target=target, backend=target, stats={"qubits": width})
        self.jobs.append(job | {"gates": program["circuit"]})
        return job

    def get_job(self, job_id):
        return self.jobs[job_id]

    def get_results(self, job_id, **_):
        job = self.jobs[job_id]
        circuit = cirq.Circuit(map(ionq_operation, job["gates"]))
        state = circuit.final_state_vector(qubit_order=cirq.LineQubit.range(job["qubits"])[::-1])
        return {str(index): share for index, share in enumerate(np.abs(state) ** 2) if share > 1e-9}


def ionq(target="simulator", seed=None, server=None):
    service = cirq_ionq.Service(remote_host="http://unused.invalid", api_key="unused")
    service._client = server or IonQServer()
    return service.sampler(target=target, seed=seed)


class LocalPasqal(cirq_pasqal.PasqalSampler):
    """Answers in JSON, and like a machine reads each qubit once and plainly."""

    def __init__(self):
        super().__init__("unused", device=PASQAL)
        self.simulator = cirq.Simulator(seed=1)

    def _send_serialized_circuit(self, serialization_str, repetitions=1):
        assert "confusion_map" not in serialization_str
        circuit = cirq.read_json(json_text=serialization_str)
        result = self.simulator.run(circuit, repetitions=repetitions)
        return cirq.read_json(json_text=cirq.to_json(result))


class LocalAQT(cirq_aqt.AQTSampler):
    """Simulates the gates that AQT's sampler would post, from a seed."""

    def __init__(self):
        super().__init__("unused", "unused", "unused", "unused")
        self.simulator = cirq.Simulator(seed=1)

    def _send_json(self, *, json_str, id_str, repetitions=1, num_qubits=1):
        assert len(self._parse_legacy_circuit_json(json_str)) == len(json.loads(json_str)) + 1
        machine = cirq_aqt.aqt_device.AQTSimulator(num_qubits)
        machine.generate_circuit_from_list(json_str)
        return self.simulator.run(machine.circuit, repetitions=repetitions).measurements["m"]


VENDORS = {
    "IonQ simulator": (lambda: ionq(seed=1), IONQ),
    "IonQ processor": (lambda: ionq("qpu", seed=1), IONQ),
    "IonQ device": (lambda: ionq(seed=1), cirq_ionq.IonQAPIDevice(LINE)),
    "AQT device": (LocalAQT, AQT),
    "AQT gateset": (LocalAQT, cirq_aqt.aqt_target_gateset.AQTTargetGateset()),
    "Pasqal device": (LocalPasqal, PASQAL),
    "Pasqal gateset": (LocalPasqal, PASQAL.gateset),
}
EACH_VENDOR = pytest.mark.parametrize("vendor", VENDORS)


def sampler_on(vendor, **options):
    make, target = VENDORS[vendor]
    return MixedSampler(make(), target=target, seed=1, effort=0, **options)


START = cirq.X(A), cirq.CNOT(A, C), cirq.H(B), cirq.H(B)
NEXT_NUMBER = np.roll(np.eye(4), 1, axis=1)
CERTAIN = {
    "order": [START, cirq.measure(C, B, key="x"), cirq.measure(A, key="m")],
    "repeated key": [START, cirq.measure(B, key="m"), cirq.CNOT(A, D), cirq.measure(D, key="m")],
    "repeated qubit": [START, cirq.measure(A, B, key="m"), cirq.measure(B, C, key="m")],
    "mask": [START, cirq.measure(A, B, C, key="m", invert_mask=(True, True))],
    "mask, read again": [START, cirq.measure(C, A, key="m", invert_mask=(True,)), cirq.measure(A)],
    "mask, barrier": [START, cirq.measure(C, A, key="m", invert_mask=(True,)), barrier(A, B)],
    "map": [START, cirq.measure(C, B, A, key="m", confusion_map={(0, 1): NEXT_NUMBER})],
    "long key": [START, cirq.measure(A, B, key="k" * 400)],
    "gaps": [cirq.X(B), cirq.measure(D, B, key="m")],
    "no gate": [cirq.measure(C, key="m")],
}


@EACH_VENDOR
@pytest.mark.parametrize("case", CERTAIN)
def test_the_records_are_those_of_cirqs_simulator(vendor, case):
    circuit = cirq.Circuit(CERTAIN[case])
    expected = cirq.Simulator().run(circuit, repetitions=3)
    assert sampler_on(vendor).run(circuit, repetitions=3) == expected


@pytest.mark.parametrize("device", ["AQT device", "Pasqal device"])
def test_a_circuit_optimized_for_the_device_keeps_masks_and_repeats(device):
    ends = [cirq.measure(qubit, key="m", invert_mask=(True,)) for qubit in (C, B)]
    mixed = optimize(cirq.Circuit(START, ends), target=VENDORS[device][1], effort=0)
    assert sampler_on(device).run(mixed).records["m"].tolist() == [[[0], [1]]]


def test_aqts_own_simulator():
    backend = cirq_aqt.AQTSamplerLocalSimulator(simulate_ideal=True)
    result = MixedSampler(backend, target=AQT).run(cirq.Circuit(CERTAIN["mask"]), repetitions=4)
    assert result.histogram(key="m") == {0b011: 4}


@EACH_VENDOR
def test_expectation_values(vendor):
    bell = cirq.Circuit(cirq.H(B), cirq.CNOT(B, D))
    terms = [cirq.X(B) * cirq.X(D), cirq.Y(B) * cirq.Y(D)]
    found = estimate(bell, terms, backend=sampler_on(vendor), repetitions=20)
    assert found.values.tolist() == [[1, -1]]


TILTED = cirq.Circuit(cirq.ry(1.1).on(A), cirq.CNOT(A, B), cirq.ry(0.7).on(B))


@pytest.mark.parametrize("target", ["simulator", "qpu"])
def test_one_shot_jobs_on_a_seeded_ionq_sampler_are_fair_and_repeat(target):
    def run(shots):
        server = IonQServer()
        sampler = MixedSampler(ionq(target, 3, server), target=IONQ, twirl=True, seed=1)
        result = sampler.run(measured(TILTED, [A, B]), repetitions=shots)
        assert [job["metadata"]["shots"] for job in server.jobs] == [1] * shots
        return outcomes(result, "m")

    assert fits(run(150), distribution(TILTED, [A, B]))
    assert run(10).tolist() == run(10).tolist()


def test_estimates_on_a_seeded_ionq_sampler_scatter_as_their_error_bars_say():
    options = {"backend": ionq(seed=3), "target": IONQ, "repetitions": 100, "effort": 0}
    runs = [estimate(TILTED, cirq.Z(A), seed=seed, **options) for seed in range(20)]
    scores = [(run.values - np.cos(1.1)) / run.standard_errors for run in runs]
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.5


@pytest.mark.parametrize("shots", [3, 1001, 1007])
def test_ionqs_frequencies_are_rounded_to_the_shots_in_one_job(shots):
    server, uniform = IonQServer(), measured(cirq.Circuit(cirq.H.on_each(LINE)), LINE)
    result = MixedSampler(ionq("qpu", server=server), target=IONQ).run(uniform, repetitions=shots)
    counts = np.bincount(outcomes(result, "m"), minlength=16)
    assert (counts.sum(), len(server.jobs)) == (shots, 1)
    assert np.abs(counts - shots / 16).max() < 1


@pytest.mark.parametrize("vendor", ["IonQ simulator", "AQT gateset", "Pasqal gateset"])
def test_what_a_vendor_cannot_run_is_refused_before_any_job(vendor):
    name, backend = vendor.split()[0], VENDORS[vendor][0]()
    with pytest.raises(ValueError, match=f"{name} measures only at the end"):
        sampler_on(vendor).run(cirq.Circuit(cirq.measure(A), cirq.X(A), cirq.measure(A, key="m")))
    with pytest.raises(ValueError, match=f"{name} cannot run this circuit.*as the target"):
        MixedSampler(backend).run(measured(TILTED, [A, B]))
    with pytest.raises(ValueError, match=name):
        sampler_on(vendor).run(cirq.Circuit(cirq.measure(cirq.NamedQubit("a"))))


def test_a_draw_for_pasqals_gateset_has_one_gate_a_moment():
    circuit = measured(cirq.Circuit(cirq.H.on_each(LINE), cirq.CZ(A, B), cirq.CZ(C, D)), LINE)
    (drawn,) = draw(circuit, 1, target=PASQAL.gateset)
    assert {len(moment) for moment in drawn} == {1}
    (parallel,) = draw(circuit, 1, target=IONQ)
    assert max(map(len, parallel)) > 1


@EACH_VENDOR
def test_a_verbatim_block_reaches_the_vendor(vendor):
    block = verbatim([cirq.Z(A) ** 0.5, cirq.Z(A) ** 0.5, cirq.X(B), cirq.CNOT(B, C)])
    circuit = cirq.Circuit(cirq.H(A), block, cirq.H(A), cirq.measure(A, B, C, key="m"))
    assert sampler_on(vendor).run(circuit, repetitions=3).histogram(key="m") == {7: 3}
