"""Judges a compiled circuit by Google's calibration and noise model of Willow alone.

Circuits hold CZ and PhasedXZ gates on the device, and one measurement in their last moment.
"""

import functools
from collections.abc import Iterator

import cirq
import cirq_google
import numpy as np
from cirq.devices.noise_utils import OpIdentifier
from density import Step, channel, final_density

DEVICE = cirq_google.engine.create_device_from_processor_id("willow_pink")
CALIBRATION = cirq_google.engine.load_device_noise_properties("willow_pink")
MODEL = cirq_google.NoiseModelFromGoogleNoiseProperties(CALIBRATION)
_KINDS = {1: cirq.PhasedXZGate, 2: cirq.CZPowGate}
_NO_TURN = cirq.PhasedXZGate(x_exponent=0, z_exponent=0, axis_phase_exponent=0)


def gate_error(*qubits: cirq.Qid) -> float:
    """The Pauli error of the gate on these qubits, with the decay during it."""
    return CALIBRATION.gate_pauli_errors[OpIdentifier(_KINDS[len(qubits)], *qubits)]


def readout_error(qubit: cirq.Qid) -> float:
    return float(np.mean(CALIBRATION.readout_errors[qubit]))


def _ns(op: cirq.Operation) -> float:
    if op.gate != cirq.CZ and not isinstance(op.gate, cirq.PhasedXZGate):
        raise ValueError(f"{op} is neither CZ nor PhasedXZ")
    return CALIBRATION.gate_times_ns[_KINDS[len(op.qubits)]]


def _decay_rate(qubit: cirq.Qid) -> float:
    return 0.5 / CALIBRATION.t1_ns[qubit] + 0.5 / CALIBRATION.tphi_ns[qubit]


def costs(circuit: cirq.AbstractCircuit) -> dict[str, float]:
    """CZ gates, their layers, and the faults of a shot: of gates, of readout and of decay."""
    DEVICE.validate_circuit(circuit)
    gates, layers, faults, to_go, lifetime = 0, 0, 0.0, 0.0, {}
    for moment in reversed(circuit[:-1]):
        pairs = sum(len(op.qubits) == 2 for op in moment)
        gates, layers = gates + pairs, layers + (pairs > 0)
        to_go += max(map(_ns, moment), default=0)
        lifetime |= dict.fromkeys(moment.qubits, to_go)
        for op in moment:
            faults += max(0, gate_error(*op.qubits) - _ns(op) * sum(map(_decay_rate, op.qubits)))
    faults += sum(_decay_rate(qubit) * ns for qubit, ns in lifetime.items())
    faults += sum(map(readout_error, circuit[-1].qubits))
    return {"CZ": gates, "depth": layers, "faults": faults}


def distribution(circuit: cirq.AbstractCircuit) -> np.ndarray:
    """The exact probability of each outcome under the noise model."""
    [measurement] = circuit[-1]
    qubits = [*measurement.qubits, *sorted(circuit.all_qubits() - circuit[-1].qubits)]
    diagonal = final_density(_steps(circuit), qubits).diagonal().real
    return diagonal.reshape(2 ** len(measurement.qubits), -1).sum(axis=1)


def _steps(circuit: cirq.AbstractCircuit) -> Iterator[Step]:
    qubits = circuit.all_qubits()
    for moment in circuit[:-1]:
        spare = dict.fromkeys(qubits, max(map(_ns, moment), default=0))
        for op in moment:
            if len(op.qubits) == 1:
                yield channel(op.gate), op.qubits
            yield _with_noise(op.gate if len(op.qubits) == 2 else _NO_TURN, *op.qubits), op.qubits
            spare |= {qubit: spare[qubit] - _ns(op) for qubit in op.qubits}
        yield from ((_idling(ns, qubit), [qubit]) for qubit, ns in spare.items() if ns)
    for qubit in circuit[-1].qubits:
        yield _with_noise(cirq.MeasurementGate(1, "m"), qubit), [qubit]


@functools.cache
def _idling(ns: float, qubit: cirq.Qid) -> np.ndarray:
    return _with_noise(cirq.WaitGate(cirq.Duration(nanos=ns)), qubit)


@functools.cache
def _with_noise(gate: cirq.Gate, *qubits: cirq.Qid) -> np.ndarray:
    """The channel that the model makes of a gate alone, or puts before a measurement."""
    total = np.eye(4 ** len(qubits))
    for op in cirq.Circuit(gate.on(*qubits)).with_noise(MODEL).all_operations():
        if cirq.is_measurement(op):
            break
        matrix = channel(op.gate)
        if len(op.qubits) < len(qubits):
            matrix = np.kron(*(matrix if q in op.qubits else np.eye(4) for q in qubits))
        elif op.qubits != qubits:
            matrix = matrix.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)
        total = matrix @ total
    return total
