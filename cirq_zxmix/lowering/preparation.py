"""Writes Cirq's channel that prepares a state as resets and gates (arXiv:quant-ph/0407010)."""

from collections.abc import Iterator, Sequence

import cirq
import numpy as np


def preparation(state: np.ndarray, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    """Resets, a Y rotation of each qubit that depends on those before it, and then all phases."""
    yield from cirq.reset_each(*qubits)
    state = np.asarray(state, complex)
    state = state * np.exp(-1j * np.angle(state[np.abs(state).argmax()]))
    # The last rotation can give a real state its signs, which saves the phases.
    amplitudes = np.abs(state) if state.imag.any() else state.real
    for k, qubit in enumerate(qubits):
        halves = amplitudes.reshape(2**k, 2, -1)
        zero, one = (halves[..., 0] if qubit == qubits[-1] else np.linalg.norm(halves, axis=2)).T
        angles = np.outer(np.arctan2(one, zero), [-1, 1]).ravel()
        yield cirq.X(qubit) ** 0.5
        yield cirq.DiagonalGate(angles.tolist()).on(*qubits[: k + 1])
        yield cirq.X(qubit) ** -0.5
    if state.imag.any():
        yield cirq.DiagonalGate(np.angle(state).tolist()).on(*qubits)
