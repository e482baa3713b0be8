"""Exact evolution of states and density matrices, in double precision."""

from collections.abc import Sequence

import numpy as np

from cirq_zxmix.evaluation.channel import Channel, Gate, Noise, apply

MAX_DENSITY_QUBITS = 10

# Up to this dimension, one product with the superoperator beats two with each Kraus operator.
_SUPEROPERATOR_DIMENSION = 4


def evolve_states(channel: Channel, columns: np.ndarray) -> np.ndarray:
    """A unitary channel applied to each column of `columns`."""
    for step in channel.steps:
        assert isinstance(step, Gate)
        columns = apply(step, columns, channel.shape)
    return columns


def evolve_density(channel: Channel, state: np.ndarray) -> np.ndarray:
    """The density matrix that any channel makes of the state vector `state`."""
    stack, shape = np.outer(state, state.conj())[np.newaxis], channel.shape
    for step in channel.steps:
        if isinstance(step, Gate):
            stack = apply_kraus(step.axes, [step.matrix], stack, shape)
        elif isinstance(step, Noise):
            stack = apply_kraus(step.axes, step.kraus, stack, shape)
        else:
            bits = np.indices(shape)[step.axes[0]].ravel()
            stack *= step.dephasing[np.ix_(bits, bits)]
    return stack[0]


def apply_kraus(
    axes: tuple[int, ...], kraus: Sequence[np.ndarray], stack: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """The sum of K rho K^dagger, with each K on `axes`, for each matrix rho in `stack`."""
    split = (len(stack), *shape, *shape)
    rows = tuple(1 + axis for axis in axes)
    columns = tuple(len(shape) + axis for axis in rows)
    if len(kraus[0]) <= _SUPEROPERATOR_DIMENSION:
        superoperator = np.sum([np.kron(k, k.conj()) for k in kraus], axis=0)
        return apply(Gate(rows + columns, superoperator), stack, split)
    total = np.zeros(stack.shape, complex)
    for k in kraus:
        total += apply(Gate(columns, k.conj()), apply(Gate(rows, k), stack, split), split)
    return total
