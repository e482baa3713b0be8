"""A `ProcessorSampler` as the backend, on Google's simulated local engine."""

import inspect
import types

import cirq
import cirq_google
import numpy as np
import pytest
import sympy
from cirq_google.engine import engine_validator

from cirq_zxmix import MixedSampler, MixedZGate, SamplingError, virtual_sampler
from cirq_zxmix.sampling.backends import processor
from cirq_zxmix.targets.device import virtual_device
from examples.benchmarks import circuits
from tests.sampling.fakes import Counter, Recorder
from tests.sampling.truth import distribution, fits, measured, outcomes, strongly_mixed

CIRCUIT = measured(*strongly_mixed(3, 20, seed=1))
BATCHES = "jobs_per_batch" in inspect.signature(cirq_google.ProcessorSampler).parameters


class Engine:
    """A local processor that enforces the engine's limits, and notes the jobs that it accepts."""

    def __init__(self, name="willow_pink", sampler=None, **sampler_options):
        if "jobs_per_batch" in sampler_options and not BATCHES:
            pytest.skip("jobs hold several circuits from Cirq 1.7 on")
        self.jobs = []
        self.device = virtual_device(name)
        self.recorder = sampler or Recorder()
        local = cirq_google.engine.SimulatedLocalProcessor(
            processor_id=name,
            sampler=self.recorder,
            device=cirq_google.engine.create_device_from_processor_id(name),
            validator=engine_validator.create_engine_validator(),
            program_validator=self._accept,
        )
        self.backend = cirq_google.ProcessorSampler(processor=local, **sampler_options)

    def _accept(self, programs, sweeps, repetitions, serializer):
        engine_validator.validate_program(programs, sweeps, repetitions, serializer)
        job = (
            serializer.serialize_multi_program(programs)
            if BATCHES
            else serializer.serialize(*programs)
        )
        self.jobs.append((len(programs), repetitions, job.ByteSize()))

    def sampler(self, **options):
        return MixedSampler(self.backend, target=self.device, seed=1, **options)


def test_the_limits_are_the_engines():
    assert processor.MAX_REPETITIONS == engine_validator.MAX_TOTAL_REPETITIONS
    assert processor.MAX_MOMENTS == engine_validator.MAX_MOMENTS
    assert processor.MAX_MESSAGE_BYTES == engine_validator.MAX_MESSAGE_SIZE


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
def test_routed_circuits_give_the_inputs_distribution_and_bit_order_at_every_point(name):
    q = cirq.LineQubit.range(5)
    circuit = cirq.Circuit(cirq.ry(0.3 + 0.55 * qubit.x).on(qubit) for qubit in q)
    circuit += circuits.spin_chain(5, [cirq.ZZ], steps=2, dt=sympy.Symbol("dt"))
    circuit += [cirq.SWAP(q[0], q[3]), cirq.CNOT(q[4], q[1])]
    readout = [cirq.measure(q[3], q[0], q[4], key="x"), cirq.measure(q[2], q[1], key="y")]
    order = [q[3], q[0], q[4], q[2], q[1]]
    sweep = cirq.Points("dt", [0.4, 0.0, 0.02, 0.9])

    engine = Engine(name, **({"jobs_per_batch": 8} if BATCHES else {}))
    results = engine.sampler(eps=1e-3, max_circuits=8).run_sweep(circuit + readout, sweep, 4000)
    assert [result.params for result in results] == list(sweep)
    for result in results:
        resolved = cirq.resolve_parameters(circuit, result.params)
        assert fits(outcomes(result, "x", "y"), distribution(resolved, order))
        assert not fits(outcomes(result, "x", "y"), distribution(resolved, q))
    assert len(engine.recorder.circuits) <= 4 * 8
    assert not any(drawn[:-1].has_measurements() for drawn in engine.recorder.circuits)


def test_a_pool_goes_out_in_as_few_jobs_as_the_backend_allows():
    engine = Engine(jobs_per_batch=5)
    result = engine.sampler(max_circuits=12).run(CIRCUIT, repetitions=123)
    assert result.repetitions == 123
    assert [job[:2] for job in engine.jobs] == [(3, 11), (5, 10), (4, 10)]


def test_a_backend_that_does_not_batch_gets_one_circuit_a_job():
    engine = Engine(max_concurrent_jobs=2)
    assert engine.sampler().run(CIRCUIT, repetitions=5).repetitions == 5
    assert [job[:2] for job in engine.jobs] == [(1, 1)] * 5


def test_more_shots_than_one_job_may_hold():
    qubit = cirq.LineQubit(0)
    circuit = cirq.Circuit(cirq.H(qubit), MixedZGate(0.3, 0.5).on(qubit), cirq.H(qubit))
    engine = Engine(sampler=Counter(bits=1), jobs_per_batch=10)
    result = engine.sampler(max_circuits=2).run(measured(circuit, [qubit]), None, 10_000_002)
    assert result.repetitions == 10_000_002
    assert [job[:2] for job in engine.jobs] == [(1, 5_000_000), (1, 1)] * 2


def test_jobs_are_cut_at_the_limits_on_shots_and_bytes(monkeypatch):
    monkeypatch.setattr(processor, "MAX_REPETITIONS", 35)
    engine = Engine(jobs_per_batch=100)
    engine.sampler(max_circuits=8).run(CIRCUIT, repetitions=80)
    assert [job[0] for job in engine.jobs] == [3, 3, 2]

    limit = engine.jobs[0][2]
    monkeypatch.setattr(processor, "MAX_MESSAGE_BYTES", limit)
    engine = Engine(jobs_per_batch=100)
    engine.sampler().run(CIRCUIT, repetitions=12)
    assert sum(job[0] for job in engine.jobs) == 12
    assert max(job[2] for job in engine.jobs) <= limit


def test_a_failed_job_loses_no_other_jobs_shots():
    sampler = Recorder(Counter(bits=10), fail_at=[4])
    engine = Engine(sampler=sampler, max_concurrent_jobs=3)
    with pytest.raises(SamplingError, match="the line went dead") as caught:
        engine.sampler(max_circuits=8).run(CIRCUIT, repetitions=80)
    assert len(engine.jobs) == 6
    assert sorted(outcomes(caught.value.results[0], "m")) == list(range(50))
    assert caught.value.missing == [30]
    assert sorted(outcomes(caught.value.resume()[0], "m")) == list(range(80))


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_MOMENTS", "moments"), ("MAX_MESSAGE_BYTES", "bytes")]
)
def test_a_circuit_past_a_limit_is_refused_before_any_job(limit, message, monkeypatch):
    monkeypatch.setattr(processor, limit, 10)
    engine = Engine()
    with pytest.raises(ValueError, match=f"{message}, and the engine takes 10"):
        engine.sampler().run(CIRCUIT)
    assert engine.jobs == []


def test_what_the_device_cannot_run_is_refused_before_any_job():
    engine = Engine("rainbow")
    wide = cirq.LineQubit.range(30)
    good = measured(cirq.Circuit(cirq.H(wide[0])), wide[:1])
    with pytest.raises(ValueError, match="30"):
        engine.sampler().run_batch([good, measured(cirq.Circuit(cirq.H.on_each(wide)), wide)])
    with pytest.raises(ValueError, match="depolarize"):
        engine.sampler().run_batch([good, cirq.depolarize(0.1).on(wide[0]) + good])
    with pytest.raises(ValueError, match="connect"):
        MixedSampler(engine.backend, target=cirq.UNCONSTRAINED_DEVICE).run(good)
    with pytest.raises(ValueError, match="pass target="):
        MixedSampler(engine.backend).run(good)
    assert engine.jobs == []


@pytest.mark.skipif(not hasattr(cirq_google, "Snapshot"), reason="needs Cirq 1.7's configurations")
@pytest.mark.parametrize("revision", [{"snapshot_id": "s"}, {"run_name": "r"}])
def test_circuits_are_checked_against_the_samplers_own_configuration(revision):
    willow, rainbow = (virtual_device(name).device for name in ("willow_pink", "rainbow"))
    asked = []

    class Configured(cirq_google.engine.SimulatedLocalProcessor):
        def get_config(self, device_config_revision=None, config_name=""):
            asked.append((device_config_revision, config_name))
            return types.SimpleNamespace(effective_device=rainbow)

    local = Configured(processor_id="chip", device=willow)
    backend = cirq_google.ProcessorSampler(processor=local, device_config_name="small", **revision)
    outside = min(willow.metadata.qubit_set - rainbow.metadata.qubit_set)
    with pytest.raises(ValueError, match="the processor cannot run"):
        MixedSampler(backend).run(cirq.Circuit(cirq.measure(outside)))
    wanted = cirq_google.Run("r") if "run_name" in revision else cirq_google.Snapshot("s")
    assert asked == [(wanted, "small")]


def test_a_sweep_stays_on_one_placement():
    chain = circuits.spin_chain(4, [cirq.ZZ], steps=1, dt=sympy.Symbol("dt"))
    engine = Engine()
    engine.sampler(eps=0.01, max_circuits=2).run_sweep(
        measured(chain, cirq.LineQubit.range(4)), cirq.Points("dt", np.geomspace(1e-5, 1, 4)), 4
    )
    assert len({drawn[-1].qubits for drawn in engine.recorder.circuits}) == 1


def early_and_late_readouts():
    """One key three times. The later gates need routing, which may pass the measured qubits."""
    first, *rest = cirq.LineQubit.range(5)
    gates = [cirq.CNOT(a, b) for a in rest for b in rest if a < b]
    ends = [cirq.measure(qubit, key="m") for qubit in (first, rest[1], rest[3])]
    return cirq.Circuit(cirq.X(first), cirq.CNOT(first, rest[0]), ends[0], gates, ends[1:])


@pytest.mark.parametrize("transformer", [None, cirq.align_left])
def test_terminal_measurements_with_one_key_share_the_last_moment(transformer):
    engine, circuit = Engine(), early_and_late_readouts()
    assert engine.sampler(transformer=transformer).run(circuit) == cirq.Simulator().run(circuit)
    (sent,) = engine.recorder.circuits
    assert [cirq.is_measurement(op) for op in sent[-1]] == [True] * 3
    assert not sent[:-1].has_measurements()


def test_a_measurement_that_a_gate_follows_stays_where_it_is():
    a, b = cirq.LineQubit.range(2)
    ends = [cirq.measure(qubit, key="m") for qubit in (b, a, a)]
    engine, circuit = Engine(), cirq.Circuit(cirq.X(b), ends[:2], cirq.X(a), ends[2])
    assert engine.sampler().run(circuit).records["m"].tolist() == [[[1], [0], [1]]]
    assert len(engine.recorder.circuits[0][-1]) == 2


@pytest.mark.filterwarnings("error:.*duration")
@pytest.mark.parametrize("name", ["willow_pink", "weber"])
@pytest.mark.parametrize("is_virtual", [False, True])
def test_a_circuit_past_the_duration_limit_gets_a_warning(name, is_virtual):
    sampler, q = virtual_sampler(name) if is_virtual else Engine(name).sampler(), cirq.LineQubit(0)

    def run(pulses):
        echo = [cirq.X(q).with_tags("pulse")] * pulses
        return sampler.run(cirq.Circuit(cirq.wait(q, micros=39), echo, cirq.measure(q)))

    assert run(pulses=39).repetitions == 1
    with pytest.warns(UserWarning, match="duration of 41.0 us"):
        assert run(pulses=80).repetitions == 1
