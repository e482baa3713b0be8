"""A transformer on each finished draw, by every way of running one."""

from concurrent.futures import ThreadPoolExecutor

import cirq
import numpy as np
import pytest
import sympy

from cirq_zxmix import (
    ChannelSampler,
    MixedSampler,
    SamplingError,
    estimate,
    virtual_device,
    virtual_sampler,
)
from cirq_zxmix.sampling import backend as backend_module
from tests.processes import process_pool
from tests.sampling.fakes import Recorder
from tests.sampling.truth import distribution, fits, measured, outcomes, strongly_mixed

A, B, C = QUBITS = cirq.LineQubit.range(3)
MIXED = measured(*strongly_mixed(3, 4, seed=1))


def flip_before_readout(circuit, *, context=None):
    return circuit[:-1] + cirq.Moment(cirq.X.on_each(circuit[-1].qubits)) + circuit[-1:]


SAMPLERS = {
    "default": MixedSampler,
    "sampler": lambda **options: MixedSampler(cirq.Simulator(seed=1), **options),
    "class": lambda **options: MixedSampler(cirq.Simulator, **options),
    "channel": ChannelSampler,
}


@pytest.mark.parametrize("name", SAMPLERS)
def test_shots_and_expectation_values_come_from_the_transformed_draws(name):
    sampler = SAMPLERS[name](transformer=flip_before_readout, seed=1)
    found = outcomes(sampler.run(MIXED, repetitions=2000), "m")
    assert fits(7 - found, distribution(MIXED[:-1], QUBITS))
    state = cirq.Circuit(cirq.H(A), cirq.X(B) ** -0.5)
    terms = [cirq.X(A), cirq.Y(B), cirq.X(A) * cirq.Y(B)]
    assert sampler.sample_expectation_values(state, terms, num_samples=5) == [[-1, -1, 1]]


def test_estimate_takes_a_transformer_of_its_own_or_that_of_its_sampler():
    def value(**options):
        return estimate(cirq.Circuit(cirq.H(A)), cirq.X(A), repetitions=8, **options).values[0, 0]

    flipping = MixedSampler(transformer=flip_before_readout)
    assert value(transformer=flip_before_readout, twirl=True) == -1
    assert value(backend=MixedSampler(), transformer=flip_before_readout) == -1
    assert value(backend=flipping, transformer=lambda circuit: circuit) == 1
    assert value(backend=flipping) == -1


def test_masks_that_a_transformer_adds_are_decoded_with_the_circuits_own():
    def flip_and_undo(circuit, *, context=None):
        undoing = (cirq.measure(*op.qubits, key=op.gate.key, invert_mask=[1]) for op in circuit[-1])
        return flip_before_readout(circuit)[:-1] + cirq.Moment(undoing)

    ends = cirq.measure(A, key="m", invert_mask=(True,)), cirq.measure(B, key="m")
    backend = Recorder()
    result = MixedSampler(backend, transformer=flip_and_undo).run(cirq.Circuit(cirq.X(C), ends))
    assert result.records["m"].tolist() == [[[1], [0]]]
    assert not any(op.gate.invert_mask for op in backend.circuits[0][-1])


def test_the_context_protects_tagged_gates():
    pulses = [cirq.X(A).with_tags("pulse")] * 2
    backend = Recorder()
    sampler = MixedSampler(backend, transformer=cirq.merge_single_qubit_gates_to_phxz)
    sampler.run(cirq.Circuit(pulses, cirq.measure(A)))
    assert list(backend.circuits[0].all_operations())[:-1] == pulses


@pytest.mark.parametrize("processor", ["willow_pink", "rainbow"])
def test_dynamical_decoupling_on_a_virtual_processor(processor):
    steps = [[cirq.CZ(A, B), cirq.ry(0.3 * k).on(A), cirq.rx(0.5).on(B)] for k in range(1, 4)]
    body = cirq.Circuit(cirq.ry(0.8).on_each(QUBITS), cirq.CZ(B, C), cirq.rx(0.4).on(B), steps)
    added = []

    def decouple(circuit, *, context=None):
        result = cirq.add_dynamical_decoupling(circuit, context=context)
        added.append(len([*result.all_operations()]) - len([*circuit.all_operations()]))
        return result

    options = {"twirl": True, "max_circuits": 3, "effort": 0, "seed": 1}
    sampler = virtual_sampler(processor, transformer=decouple, **options)
    found = outcomes(sampler.run(measured(body, QUBITS), repetitions=3000), "m")
    assert min(added) > 0
    assert np.abs(np.bincount(found) / 3000 - distribution(body, QUBITS)).sum() / 2 < 0.15


@pytest.mark.parametrize("pool", ["threads", "processes"])
def test_a_random_local_transformer_gives_the_same_shots_on_any_executor(pool, monkeypatch):
    monkeypatch.setattr(backend_module, "_CIRCUITS_PER_ROUND", 3)

    def run(executor):
        rng = np.random.default_rng(1)
        sampler = MixedSampler(
            transformer=lambda circuit: cirq.rx(rng.normal()).on(A) + circuit,
            executor=executor,
            seed=1,
        )
        return sampler.run(MIXED, repetitions=100)

    with ThreadPoolExecutor(2) if pool == "threads" else process_pool() as workers:
        assert run(workers) == run(None)


@pytest.mark.parametrize(
    ("transformer", "message"),
    [
        (lambda circuit: None, "must return a circuit, not NoneType"),
        (lambda circuit: circuit[:-1], "must keep the measurements"),
        (lambda circuit: circuit + circuit[-1], "must keep the measurements"),
        (lambda circuit: cirq.X(A) ** sympy.Symbol("t") + circuit, r"symbols \['t'\]"),
        (lambda circuit: cirq.H(A) + circuit, "device cannot run what the transformer returned"),
    ],
)
def test_a_bad_transformer_is_refused_before_any_shot(transformer, message):
    backend = Recorder()
    options = {"transformer": transformer, "target": virtual_device(), "effort": 0}
    with pytest.raises(ValueError, match=message):
        MixedSampler(backend, **options).run(cirq.Circuit(cirq.H(A), cirq.measure(A)))
    with pytest.raises(ValueError, match=message):
        estimate(cirq.Circuit(cirq.H(A)), cirq.X(A), backend=backend, **options)
    assert backend.attempts == 0


def test_every_draw_is_checked():
    cuts = iter([None, None, -1])
    sampler = MixedSampler(transformer=lambda circuit: circuit[: next(cuts)], seed=1)
    with pytest.raises(SamplingError, match="must keep the measurements"):
        sampler.run(MIXED, repetitions=100)


def test_a_transformer_must_be_callable():
    with pytest.raises(TypeError, match="must be a Cirq transformer"):
        MixedSampler(transformer="XY4")
