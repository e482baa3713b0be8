"""The samplers of IonQ, AQT and Pasqal, which read each qubit once, at the end of a circuit.

Each gets at most one measurement, of all the qubits that are read, and its columns are then dealt
out to the circuit's keys.
"""

import itertools
import sys
from typing import Any

import cirq
import numpy as np

from cirq_zxmix.lowering import cirq_internals
from cirq_zxmix.sampling.records import Records, sampled

# Each vendor's module, its sampler, and a target that suits it.
_VENDORS = {
    "IonQ": ("cirq_ionq", "Sampler", "cirq_ionq.IonQTargetGateset()"),
    "AQT": ("cirq_aqt", "AQTSampler", "cirq_aqt.aqt_target_gateset.AQTTargetGateset()"),
    "Pasqal": ("cirq_pasqal", "PasqalSampler", "the sampler's device"),
}
# AQT returns all bits under this key.
_KEY = "m"
# An IonQ job rounds its frequencies to counts out of this many, which loses nothing.
_FINE_COUNTS = 2**52


def vendor_of(sampler: object) -> str | None:
    """Whose sampler this is, if one of theirs, found without importing their packages."""
    for vendor, (module, name, _) in _VENDORS.items():
        if module in sys.modules and isinstance(sampler, getattr(sys.modules[module], name)):
            return vendor
    return None


def gives_frequencies(sampler: cirq.Sampler) -> bool:
    """Whether it is IonQ's sampler, with no `run_sweep` of the user's that has to be called."""
    method = getattr(sampler.run_sweep, "__func__", None)
    return vendor_of(sampler) == "IonQ" and method is sys.modules["cirq_ionq"].Sampler.run_sweep


def checked_circuit(sampler: Any, vendor: str, circuit: cirq.Circuit) -> cirq.Circuit:
    """What the vendor gets for `circuit`. Raises `ValueError` if its sampler would refuse that."""
    sent, _ = _sent(vendor, circuit)
    try:
        if vendor == "IonQ":
            sys.modules["cirq_ionq"].Serializer().serialize_single_circuit(sent)
        elif vendor == "AQT":
            for op in sent.all_operations():
                sys.modules["cirq_aqt"].aqt_device.get_op_string(op)
        elif (device := cirq_internals.pasqal_device(sampler)) is not None:
            device.validate_circuit(sent)
    except ValueError as error:
        raise ValueError(
            f"{vendor} cannot run this circuit: {error}. To compile for it, pass as the target "
            f"{_VENDORS[vendor][2]}. A transformer has to keep to that target too"
        ) from error
    return sent


def run(
    sampler: cirq.Sampler, vendor: str, circuit: cirq.Circuit, shots: int, seed: int
) -> Records:
    """The records of `shots` shots of a circuit with plain measurements."""
    sent, columns = _sent(vendor, circuit)
    if gives_frequencies(sampler):
        bits = _ionq_records(sampler, sent, shots, seed)[_KEY]
    else:
        bits = sampled(sampler, sent, shots, seed)[_KEY]
    return {key: bits[:, :, own].astype(np.int8) for key, own in columns.items()}


def _ionq_records(sampler: cirq.Sampler, circuit: cirq.Circuit, shots: int, seed: int) -> Records:
    """Shots from the frequencies that one IonQ job returns.

    IonQ's sampler would draw a simulator's shots from the same seed at each call. It would round
    each of a processor's frequencies on its own, which loses or adds shots, and rare outcomes.
    """
    ionq = sys.modules["cirq_ionq"]
    service, target, timeout, own_seed = cirq_internals.ionq_settings(sampler)
    job = service.create_job(circuit=circuit, repetitions=shots, target=target)
    job.repetitions = lambda: _FINE_COUNTS
    found = job.results() if timeout is None else job.results(timeout_seconds=timeout)
    (result,) = found if isinstance(found, list) else [found]
    rng = np.random.default_rng([seed, cirq.value.parse_random_state(own_seed).randint(2**31 - 1)])
    if isinstance(result, ionq.QPUResult):
        # Evenly spaced points from a random start round each count up or down, without bias.
        weights, points = result.counts(), (np.arange(shots) + 1 - rng.random()) / shots
    else:
        weights, points = result.probabilities(), 1 - rng.random(shots)
    running = np.cumsum(list(weights.values()), dtype=float)
    states = [cirq.big_endian_int_to_bits(s, bit_count=result.num_qubits()) for s in weights]
    bits = np.array(states)[running.searchsorted(running[-1] * points)]
    return {_KEY: bits[:, np.newaxis, result.measurement_dict()[_KEY]]}


def _sent(vendor: str, circuit: cirq.Circuit) -> tuple[cirq.Circuit, dict[str, list[int]]]:
    """The circuit for the vendor, and the columns of its rows that make up each key."""
    gates, read = _gates_and_readout(vendor, circuit)
    qubits = sorted({qubit for each in read.values() for qubit in each})
    if vendor == "AQT":
        # It takes no measurement, and reads as many qubits from 0 on as the circuit touches.
        line = [q.x for q in circuit.all_qubits() if isinstance(q, cirq.LineQubit) and q.x >= 0]
        if len(line) < len(circuit.all_qubits()):
            raise ValueError(
                "AQT runs only cirq.LineQubits from 0 on: pass its device as the target"
            )
        qubits = list(cirq.LineQubit.range(max(line) + 1))
        idle = sorted(set(qubits) - gates.all_qubits())
        sent = gates + [cirq.Moment((cirq.Z**0).on_each(idle))] * bool(idle)
    else:
        sent = gates + cirq.Moment(cirq.measure(*qubits, key=_KEY))
    column = dict(zip(qubits, itertools.count()))
    return sent, {key: [column[qubit] for qubit in each] for key, each in read.items()}


def _gates_and_readout(
    vendor: str, circuit: cirq.Circuit
) -> tuple[cirq.Circuit, dict[str, tuple[cirq.Qid, ...]]]:
    """`circuit` without its measurements, and the qubits of each key."""
    read: dict[str, tuple[cirq.Qid, ...]] = {}
    measured: set[cirq.Qid] = set()
    moments = []
    for moment in circuit:
        gates = []
        for op in moment:
            if isinstance(op.gate, cirq.MeasurementGate):
                read[op.gate.key] = op.qubits
                measured.update(op.qubits)
            elif cirq.measurement_keys_touched(op) or not measured.isdisjoint(op.qubits):
                raise ValueError(f"{vendor} measures only at the end, and so cannot run {op}")
            else:
                gates.append(op.untagged)
        if gates:
            moments.append(cirq.Moment.from_ops(*gates))
    return cirq.Circuit.from_moments(*moments).with_tags(*circuit.tags), read
