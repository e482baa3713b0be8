"""Google's noise model for a virtual processor, applied without rebuilding it for each circuit.

The model looks up every operation in tables for the whole chip, which takes far longer than the
simulation. Its answer depends only on the kind of gate and its qubits, so it is asked once.
"""

import functools
from collections.abc import Iterator

import cirq
import numpy as np
from cirq.devices.noise_utils import PHYSICAL_GATE_TAG

from cirq_zxmix.sampling.backends.memory import check_memory
from cirq_zxmix.sampling.backends.program import Instruction, Program, instruction
from cirq_zxmix.sampling.records import Records


class VirtualProcessor(cirq.SimulatesSamples):
    """Runs circuits of a processor's own gates on qsim, under its noise model."""

    def __init__(self, processor_id: str, *, seed: int | None = None) -> None:
        self._noise = _noise_of(processor_id)
        self._rng = np.random.default_rng(seed)

    def program(self, circuit: cirq.AbstractCircuit) -> Program:
        """`circuit` with its noise, in the order of `NoiseModelFromGoogleNoiseProperties`."""
        check_memory(circuit.all_operations())
        if any(op.gate is None for op in circuit.all_operations()):
            circuit = _unrolled(circuit)
        return Program(list(self._noise.instructions(circuit)))

    def _run(
        self, circuit: cirq.AbstractCircuit, param_resolver: cirq.ParamResolver, repetitions: int
    ) -> Records:
        if param_resolver:
            circuit = cirq.resolve_parameters(circuit, param_resolver)
        return self.program(circuit).sample(repetitions, self._rng)


def _unrolled(circuit: cirq.AbstractCircuit) -> cirq.AbstractCircuit:
    """`circuit` with the moments of its subcircuits, to which Google's model would add no noise."""
    try:
        return cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None)
    except ValueError as error:
        raise ValueError(f"the virtual processor cannot run a loop: {error}") from error


@functools.cache
def _noise_of(processor_id: str) -> "_Noise":
    return _Noise(processor_id)


def _kind(op: cirq.Operation) -> object:
    """All that the noise model reads from a gate: its class, and the length of a wait."""
    return op.gate if isinstance(op.gate, cirq.WaitGate) else type(op.gate)


def _instruction(op: cirq.Operation) -> Instruction:
    found = instruction(op)
    if found is None:
        raise ValueError(f"the virtual processor cannot run {op!r}")
    return found


def _added(model: cirq.NoiseModel, moment: cirq.Moment, qubit: cirq.Qid) -> list[Instruction]:
    """What one part of the model adds to `moment`, where `qubit` is the only one that idles."""
    physical = cirq.Moment(op.with_tags(PHYSICAL_GATE_TAG) for op in moment)
    noisy = cirq.flatten_to_ops(model.noisy_moment(physical, [qubit]))
    return [_instruction(op) for op in noisy if PHYSICAL_GATE_TAG not in op.tags]


class _Noise:
    """The answers of one processor's noise model, remembered."""

    def __init__(self, processor_id: str) -> None:
        import cirq_google

        self._properties = cirq_google.engine.load_device_noise_properties(processor_id)
        self._model = cirq_google.NoiseModelFromGoogleNoiseProperties(self._properties)
        self._thermal, *self._insertions = self._model.noise_models
        self._gate_errors: dict[object, list[Instruction]] = {}
        self._decays: dict[object, list[Instruction]] = {}

    def instructions(self, circuit: cirq.AbstractCircuit) -> Iterator[Instruction]:
        qubits = sorted(circuit.all_qubits())
        for moment in circuit:
            physical = []
            measured: set[cirq.Qid] = set()
            for op in moment:
                if isinstance(op.gate, cirq.MeasurementGate):
                    measured.update(op.qubits)
                    for qubit in op.qubits:
                        yield from self._gate_error(cirq.measure(qubit, key="readout"))
                yield _instruction(op)
                if not self._model.is_virtual(op):
                    physical.append(op)
                    if not isinstance(op.gate, cirq.MeasurementGate):
                        yield from self._gate_error(op)
            kinds = frozenset(map(_kind, physical))
            for qubit in qubits:
                if qubit not in measured:
                    yield from self._decay(qubit, kinds, physical)

    def _gate_error(self, op: cirq.Operation) -> list[Instruction]:
        """The error that follows a gate, or precedes the measurement of one qubit."""
        key = _kind(op), op.qubits
        if key not in self._gate_errors:
            entangles = len(op.qubits) > 1 and not isinstance(op.gate, cirq.WaitGate)
            if entangles and not any(op in known for known in self._properties.gate_pauli_errors):
                raise ValueError(f"the processor has no noise data for {op}")
            # Each later part of the model puts its noise closer to the gate.
            self._gate_errors[key] = [
                noise
                for model in reversed(self._insertions)
                for noise in _added(model, cirq.Moment(op), op.qubits[0])
            ]
        return self._gate_errors[key]

    def _decay(
        self, qubit: cirq.Qid, kinds: frozenset[object], physical: list[cirq.Operation]
    ) -> list[Instruction]:
        """The relaxation and dephasing of a qubit during the longest gate of a moment."""
        if (qubit, kinds) not in self._decays:
            self._decays[qubit, kinds] = _added(self._thermal, cirq.Moment(physical), qubit)
        return self._decays[qubit, kinds]
