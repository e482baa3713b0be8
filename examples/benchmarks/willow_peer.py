"""Qiskit at level 3 on Willow, with the same calibration and as good a schedule as our draws."""

import functools
from collections.abc import Iterable
from typing import Any

import cirq
import numpy as np
import peers
import willow_model

QUBITS = sorted(willow_model.DEVICE.metadata.qubit_set)
SEEDS = (1, 2, 3)
# On more qubits than this, TKET's Pauli synthesis is slow and destroys the circuit's locality.
PAULI_SYNTHESIS_QUBITS = 24


@functools.cache
def _target() -> Any:
    from qiskit import circuit, transpiler

    def errors(error: Any, places: Iterable[tuple[cirq.Qid, ...]]) -> dict:
        entry = transpiler.InstructionProperties
        return {tuple(map(QUBITS.index, on)): entry(error=error(*on)) for on in places}

    edges = willow_model.DEVICE.metadata.nx_graph.to_directed().edges
    turn = circuit.library.UGate(*circuit.ParameterVector("angle", 3))
    target = transpiler.Target()
    target.add_instruction(turn, errors(willow_model.gate_error, zip(QUBITS)))
    target.add_instruction(circuit.library.CZGate(), errors(willow_model.gate_error, sorted(edges)))
    target.add_instruction(circuit.Measure(), errors(willow_model.readout_error, zip(QUBITS)))
    return target


def transpiled(source: Any, seed: int = SEEDS[0]) -> Any:
    """A Qiskit circuit on Willow, with all its qubits measured."""
    import qiskit

    measured = source.measure_all(inplace=False)
    return qiskit.transpile(measured, target=_target(), optimization_level=3, seed_transpiler=seed)


def compiled(circuit: cirq.Circuit, eps: float) -> cirq.Circuit:
    """The fewest faults among: exact or squashed within `eps`, TKET first or not, and `SEEDS`."""
    versions = dict.fromkeys(peers.ladders(circuit, budget).freeze() for budget in (0, eps))
    sources = [peers.to_qiskit(version) for version in versions]
    if peers.HAS_TKET and len(circuit.all_qubits()) <= PAULI_SYNTHESIS_QUBITS:
        sources += [peers.from_tket(peers.pauli_synthesis(source)) for source in sources]
    results = (_to_cirq(transpiled(source, seed)) for source in sources for seed in SEEDS)
    return min(results, key=lambda result: willow_model.costs(result)["faults"])


def _to_cirq(result: Any) -> cirq.Circuit:
    place, gates, measured = dict(zip(result.qubits, QUBITS, strict=True)), [], {}
    for instruction in result:
        qubits = [place[qubit] for qubit in instruction.qubits]
        if instruction.name == "measure":
            measured[instruction.clbits[0]] = qubits[0]
        elif instruction.name != "barrier":
            gates.append((instruction.matrix, qubits))
    return _scheduled(gates, cirq.measure([measured[bit] for bit in result.clbits], key="m"))


def twirled(circuit: cirq.Circuit, rng: np.random.Generator) -> cirq.Circuit:
    """A result of `compiled`, with random Paulis before each CZ and their undoing after it."""
    x, z, gates = cirq.unitary(cirq.X), cirq.unitary(cirq.Z), []
    for op in circuit[:-1].all_operations():
        before, after = [], []
        for own, other in (op.qubits, op.qubits[::-1]) if len(op.qubits) == 2 else ():
            if rng.random() < 0.5:
                before, after = [*before, (x, [own])], [*after, (x, [own]), (z, [other])]
            if rng.random() < 0.5:
                before, after = [*before, (z, [own])], [*after, (z, [own])]
        gates += [*before, (cirq.unitary(op), op.qubits), *after]
    return _scheduled(gates, *circuit[-1])


def _scheduled(gates: list, measurement: cirq.Operation) -> cirq.Circuit:
    """Layers of CZs, each as late as it can be, with the merged one-qubit gates between them."""
    depth, turns, pairs = dict.fromkeys(QUBITS, 0), [{}], [[]]
    for matrix, qubits in reversed(gates):
        layer = max(depth[qubit] for qubit in qubits)
        if len(qubits) == 1:
            turns[layer][qubits[0]] = turns[layer].get(qubits[0], np.eye(2)) @ matrix
            continue
        pairs[layer].append(cirq.CZ(*qubits))
        depth |= dict.fromkeys(qubits, layer + 1)
        if layer + 1 == len(pairs):
            turns, pairs = [*turns, {}], [*pairs, []]
    moments = []
    for matrices, czs in zip(reversed(turns), reversed(pairs), strict=True):
        real = {q: m for q, m in matrices.items() if abs(m - m[0, 0] * np.eye(2)).max() > 1e-12}
        moments += [czs, [cirq.PhasedXZGate.from_matrix(m).on(q) for q, m in real.items()]]
    return cirq.Circuit.from_moments(*filter(None, moments), measurement)
