"""Keys, masks and confusion maps, through the engine's serializer and Google's noise model."""

import functools

import cirq
import cirq_google
import numpy as np
import pytest
import qsimcirq
import sympy

from cirq_zxmix import ChannelSampler, MixedSampler, virtual_device, virtual_sampler
from cirq_zxmix.sampling.decoder import plain_circuit
from tests.sampling.truth import fits, outcomes

A, B, C = cirq.LineQubit.range(3)


def block(*ops, **options):
    return cirq.CircuitOperation(cirq.FrozenCircuit(ops), **options)


def twice(*ops):
    return block(*ops, repetitions=2, use_repetition_ids=True)


def over_the_wire(circuit):
    serializer = cirq_google.CIRCUIT_SERIALIZER
    return serializer.deserialize(serializer.serialize(circuit))


class Received(cirq.Sampler):
    """Simulates what the engine would read, after the engine's check of repeated keys."""

    def run_sweep(self, program, params, repetitions=1):
        circuit = over_the_wire(program)
        cirq_google.api.v2.find_measurements(circuit)
        return cirq.Simulator(seed=1).run_sweep(circuit, params, repetitions)


@functools.cache
def sampler_for(name):
    device = virtual_device()
    if name == "virtual_sampler":
        return virtual_sampler(seed=1)
    if name == "qsim":
        return MixedSampler(qsimcirq.QSimSimulator, seed=1)
    if name == "serializer":
        processor = cirq_google.engine.SimulatedLocalProcessor(
            processor_id="willow_pink", sampler=Received(), device=device.device
        )
        return MixedSampler(processor.get_sampler(), target=device, seed=1)
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", qsimcirq.QSimSimulator, seed=1
    )
    return MixedSampler(engine.get_sampler("willow_pink"), target=device, seed=1)


ROUND = cirq.X(A), cirq.measure(A, B, key="m")
CIRCUITS = {
    "repeated": [*ROUND, cirq.SWAP(A, B), cirq.CNOT(B, C), ROUND[1], cirq.measure(C, key="m0")],
    "repeated on other qubits": [*ROUND, cirq.measure(C, A, key="m", invert_mask=(False, True))],
    "nested": [twice(twice(*ROUND))],
}


@pytest.mark.parametrize("backend", ["serializer", "noisy", "virtual_sampler", "qsim"])
@pytest.mark.parametrize("case", CIRCUITS)
def test_most_shots_have_the_bits_that_cirq_finds(backend, case):
    circuit = cirq.Circuit(CIRCUITS[case])
    records = sampler_for(backend).run(circuit, repetitions=15).records
    expected = cirq.Simulator().run(circuit).records
    assert {key: np.median(rows, axis=0).tolist() for key, rows in records.items()} == {
        key: rows[0].tolist() for key, rows in expected.items()
    }


def test_a_protected_subcircuit_keeps_its_records_on_qsim():
    circuit = cirq.Circuit(block(*ROUND, repetitions=2).with_tags("leave alone"))
    records = sampler_for("qsim").run(circuit).records
    assert records["m"].tolist() == [[[1, 0], [0, 0]]]


READ = cirq.measure(A, key="k")


@pytest.mark.parametrize(
    "body",
    [
        [cirq.X(A), READ, cirq.X(B).with_classical_controls("k")],
        [cirq.X(A), READ, cirq.X(B).with_classical_controls(sympy.Symbol("k") > 0)],
        [block(cirq.X(A), cirq.CNOT(A, B), READ, repeat_until=cirq.KeyCondition(READ.gate.mkey))],
    ],
)
def test_conditions_and_loops_follow_their_renamed_keys(body):
    circuit = cirq.Circuit(twice(*body, cirq.measure(B, key="b")))
    sent, decoder = plain_circuit(circuit)
    assert not any(key.path for key in sent.all_measurement_key_objs())
    found = cirq.ResultDict(records=decoder.records(cirq.Simulator().run(sent).records, 0))
    assert found == cirq.Simulator().run(circuit)


class PlainOnly(cirq.Sampler):
    """Like IonQ and Quantum Engine: it ignores masks and maps, and keeps one instance of a key."""

    def run_sweep(self, program, params, repetitions=1):
        def plain(op):
            return cirq.measure(*op.qubits, key=op.gate.key) if cirq.is_measurement(op) else op

        (result,) = cirq.Simulator(seed=1).run_sweep(program.map_operations(plain), {}, repetitions)
        return [cirq.ResultDict(records={key: v[:, -1:] for key, v in result.records.items()})]


SAMPLERS = {
    "default": lambda: MixedSampler(seed=1),
    "channel": lambda: ChannelSampler(seed=1),
    "foreign": lambda: MixedSampler(PlainOnly(), seed=1),
    "processor": lambda: sampler_for("serializer"),
}
# It adds 1 to the number that two bits spell.
COUNTING = np.roll(np.eye(4), 1, axis=1)
DECODED = {
    "masks": [*ROUND, cirq.X(B), cirq.measure(A, B, key="m", invert_mask=(True,))],
    "a map and a mask": [
        cirq.X(A),
        cirq.measure(A, B, C, key="m", invert_mask=(False, True), confusion_map={(0, 2): COUNTING}),
    ],
}


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("case", DECODED)
def test_masks_maps_and_repeats_do_not_depend_on_the_backend(sampler, case):
    circuit = cirq.Circuit(DECODED[case])
    found = SAMPLERS[sampler]().run(circuit, repetitions=3)
    assert found == cirq.Simulator().run(circuit, repetitions=3)


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_confusion_is_independent_between_keys(sampler):
    noisy = {(0,): np.array([[0.8, 0.2], [0.4, 0.6]])}
    ends = [cirq.measure(q, key=key, confusion_map=noisy) for q, key in ((A, "a"), (B, "b"))]
    result = SAMPLERS[sampler]().run(cirq.Circuit(cirq.X(B), ends), repetitions=4000)
    assert fits(outcomes(result, "a", "b"), np.kron([0.8, 0.2], [0.4, 0.6]))


@pytest.mark.parametrize("sampler", ["default", "channel"])
def test_a_condition_reads_the_inverted_bit_and_a_later_instance_is_plain(sampler):
    inverted = cirq.measure(A, key="k", invert_mask=(True,))
    circuit = cirq.Circuit(inverted, cirq.X(A).with_classical_controls("k"), inverted)
    assert not plain_circuit(circuit)[0][-1].operations[0].gate.invert_mask
    assert SAMPLERS[sampler]().run(circuit).records["k"].tolist() == [[[1], [0]]]


@pytest.mark.parametrize("sampler", ["default", "channel"])
@pytest.mark.parametrize(
    "inside",
    [
        cirq.measure_single_paulistring(cirq.Z(A), key="k"),
        cirq.KrausChannel([np.zeros((2, 2)), np.eye(2)], key="k").on(A),
    ],
)
def test_a_nested_key_of_another_kind_of_measurement(sampler, inside):
    feedback = cirq.X(B).with_classical_controls("k")
    circuit = cirq.Circuit(twice(cirq.X(A), inside, feedback, cirq.measure(B, key="m")))
    assert SAMPLERS[sampler]().run(circuit) == cirq.Simulator().run(circuit)


@pytest.mark.parametrize("sampler", ["default", "channel"])
def test_a_qutrit_is_confused_and_inverted_as_in_cirq(sampler):
    qutrits, up = cirq.LineQid.range(2, dimension=3), np.roll(np.eye(3), 1, axis=1)
    maps = {(0,): up, (1,): up}
    end = cirq.measure(*qutrits, key="m", invert_mask=(True, True), confusion_map=maps)
    circuit = cirq.Circuit(cirq.XPowGate(dimension=3).on(qutrits[0]), end)
    assert SAMPLERS[sampler]().run(circuit).records["m"].tolist() == [[[2, 0]]]


class Peek(cirq.Gate):
    """Reads a qubit through a borrowed one, under the name of that."""

    def _num_qubits_(self):
        return 1

    def _decompose_with_context_(self, qubits, context):
        (borrowed,) = context.qubit_manager.qalloc(1)
        yield cirq.CNOT(*qubits, borrowed), cirq.measure(borrowed), cirq.reset(borrowed)
        context.qubit_manager.qfree([borrowed])


@pytest.mark.parametrize("sampler", ["default", "channel"])
def test_gates_that_measure_a_borrowed_qubit_get_a_key_each(sampler):
    circuit = cirq.Circuit(cirq.X(A), Peek().on_each(A, B), cirq.measure(A, B, key="m"))
    result = SAMPLERS[sampler]().run(circuit, repetitions=2)
    assert result.histogram(key="m") == {2: 2}
    assert sorted(rows.sum() for key, rows in result.measurements.items() if key != "m") == [0, 2]
