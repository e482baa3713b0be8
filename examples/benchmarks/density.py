"""Exact density matrices of noisy circuits on a few qubits, for the comparisons under noise.

A channel is a matrix with one index of size 4 for each qubit, so that `np.kron` joins channels.
"""

from collections.abc import Iterable, Sequence

import cirq
import numpy as np

Step = tuple[np.ndarray, Sequence[cirq.Qid]]


def channel(gate: cirq.Gate) -> np.ndarray:
    """The channel of a gate, or of noise, on one or two qubits."""
    kraus = np.array(cirq.kraus(gate))
    if kraus.shape[1] == 2:
        return np.einsum("kac,kbd->abcd", kraus, kraus.conj()).reshape(4, 4)
    kraus = kraus.reshape(-1, 2, 2, 2, 2)
    return np.einsum("kaceg,kbdfh->abcdefgh", kraus, kraus.conj()).reshape(16, 16)


def final_density(steps: Iterable[Step], qubits: Sequence[cirq.Qid]) -> np.ndarray:
    """The density matrix that the channels make of |0...0>, in single precision."""
    n, order, unit = len(qubits), list(qubits), np.eye(4)
    rho, pending = np.eye(1, 4**n, dtype=np.complex64), dict.fromkeys(qubits, unit)

    def apply(matrix: np.ndarray, on: Sequence[cirq.Qid]) -> None:
        nonlocal rho, order
        new_order = [*on, *(q for q in order if q not in on)]
        rho = rho.reshape((4,) * n).transpose([order.index(q) for q in new_order])
        rho, order = matrix.astype(np.complex64) @ rho.reshape(len(matrix), -1), new_order

    for matrix, on in steps:
        if len(on) == 1:
            pending[on[0]] = matrix @ pending[on[0]]
        else:
            apply(matrix @ np.kron(*(pending[q] for q in on)), on)
            pending |= dict.fromkeys(on, unit)
    for qubit in reversed(qubits):
        apply(pending[qubit], [qubit])
    rows_first = [*range(0, 2 * n, 2), *range(1, 2 * n, 2)]
    return rho.reshape((2,) * 2 * n).transpose(rows_first).reshape(2**n, 2**n)
