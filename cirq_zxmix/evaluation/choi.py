"""The Choi matrix of a difference of two channels."""

import functools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.evaluation.channel import Channel, Gate, Site, apply
from cirq_zxmix.evaluation.evolution import apply_kraus

MAX_CHOI_QUBITS = 6

# An amplitude of 1e-14 or less is rounding error.
_NO_WEIGHT = 1e-28

# A map of a stack of density matrices.
_Layer = Callable[[np.ndarray], np.ndarray]


def choi_difference(first: Channel, second: Channel, progress: bool | None) -> np.ndarray:
    """The sum over j and l of |j><l| (x) (first - second)(|j><l|), input first, not normalised."""
    d = first.dimension
    ours, theirs = list(_layers(first)), list(_layers(second))
    choi = np.empty((d, d, d, d), complex)
    with progress_bar("Building the channel", d * (d + 1) // 2, "input", progress) as bar:
        for j in range(d):
            # The inputs with l < j follow from these, as the matrix is Hermitian.
            inputs = np.zeros((d - j, d, d), complex)
            inputs[:, j, j:] = np.eye(d - j)
            outputs = _run(ours, inputs) - _run(theirs, inputs)
            choi[j, :, j:, :] = outputs.transpose(1, 0, 2)
            choi[j:, :, j, :] = outputs.conj().transpose(0, 2, 1)
            bar.update(d - j)
    return choi.reshape(d * d, d * d)


def _layers(channel: Channel) -> Iterator[_Layer]:
    """The channel in as few layers on the whole space as a single pass finds.

    Gates gather into one unitary. A site that is still diagonal when moved back through that
    unitary, as inside a ladder of CNOTs, joins the dephasing before it. So the QFT takes one
    matrix product for each qubit, however many sites it has.
    """
    d, shape = channel.dimension, channel.shape
    digits = np.indices(shape).reshape(len(shape), d)
    identity, ones = np.eye(d, dtype=complex), np.ones((d, d))
    factors, gates = ones, identity

    def gathered(factors: np.ndarray, gates: np.ndarray) -> Iterator[_Layer]:
        if factors is not ones:
            yield lambda densities: densities * factors
        if gates is not identity:
            yield lambda densities: gates @ densities @ gates.conj().T

    for step in channel.steps:
        if isinstance(step, Gate):
            gates = apply(step, gates, shape)
        elif isinstance(step, Site):
            is_one = digits[step.axes[0]] == 1
            weights = np.abs(gates) ** 2
            one, zero = weights[is_one].sum(axis=0), weights[~is_one].sum(axis=0)
            if np.minimum(one, zero).max() < _NO_WEIGHT:
                is_one = one > zero
            else:
                yield from gathered(factors, gates)
                factors, gates = ones, identity
            factors = factors * step.dephasing[np.ix_(is_one.astype(int), is_one.astype(int))]
        else:
            yield from gathered(factors, gates)
            yield functools.partial(apply_kraus, step.axes, step.kraus, shape=shape)
            factors, gates = ones, identity
    yield from gathered(factors, gates)


def _run(layers: Iterable[_Layer], densities: np.ndarray) -> np.ndarray:
    for layer in layers:
        densities = layer(densities)
    return densities
