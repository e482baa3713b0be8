"""Two-qubit unitaries up to one-qubit gates, and the one-qubit gates that relate two of them."""

import itertools

import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.gates import matrices
from cirq_zxmix.gates.array import Gate
from cirq_zxmix.gates.matrices import MAGIC, SIGNS, Matrix

# The powers of XX, YY and ZZ, with 1/2 >= x >= y >= |z|, and z >= 0 where x = 1/2.
Coordinates = tuple[float, float, float]

# Coordinates that differ by less than this differ by rounding.
CLOSE = 1e-12

_ORDERS = np.array(list(itertools.permutations(range(4))))
_SIDES = np.array([1, -1])[:, None, None]
_AXES = np.array(
    [np.kron(*(p, np.eye(2))[::side]) for side in (1, -1) for p in matrices.PAULIS[1:]]
)
_MOST_STEPS = 60


def core(powers: Coordinates | Floats) -> Matrix:
    """XX**x YY**y ZZ**z, up to global phase."""
    return MAGIC * np.exp(-0.5j * np.pi * np.dot(powers, SIGNS)) @ MAGIC.conj().T


def coordinates(matrix: Matrix) -> Coordinates:
    """What is left of `matrix` without one-qubit gates, rounded so that it can be a key."""
    powers = matrices.interactions(matrix)
    x, y, z = (
        0.0 if size < CLOSE else 0.5 if size > 0.5 - CLOSE else round(size, 13)
        for size in sorted(np.abs(powers).tolist(), reverse=True)
    )
    return x, y, -z if z and x < 0.5 and powers.prod() < 0 else z


def are_close(first: Coordinates, second: Coordinates) -> bool:
    """Whether two unitaries with these coordinates differ only by one-qubit gates."""
    return all(abs(a - b) < CLOSE for a, b in zip(first, second, strict=True))


def around(inner: Matrix, wanted: Matrix) -> tuple[list[Gate], list[Gate]]:
    """The one-qubit gates before and after `inner` that make it `wanted`, of equal coordinates.

    Where there is a choice, those before are as nearly diagonal as they can be.
    """
    magics = matrices.in_magic_basis(np.array([inner, wanted]))
    squares = magics.transpose(0, 2, 1) @ magics
    own, other = bases = np.array([matrices.real_eigenvectors(square) for square in squares])
    spectra = np.einsum("nji,njk,nki->ni", bases, squares, bases)
    errors = np.abs(_SIDES * spectra[0][_ORDERS] - spectra[1]).max(axis=2).min(axis=0)
    if errors.min() > 10 * CLOSE:
        raise ArithmeticError("two unitaries differ by more than one-qubit gates")
    choices = own[:, _ORDERS[errors <= errors.min() + 1e-14]].transpose(1, 0, 2)
    choices[:, :, 0] *= np.sign(np.linalg.det(choices @ other.T))[:, None]
    choices = choices @ other.T
    diagonals = np.einsum("ij,njk,ik->ni", MAGIC, choices, MAGIC.conj())
    before = choices[np.abs(diagonals).sum(axis=1).round(9).argmax()]
    return matrices.product_gates(before, 0, 1), matrices.product_gates(
        magics[1] @ before.T @ magics[0].conj().T, 0, 1
    )


def local_gates(matrix: Matrix) -> list[Gate]:
    """The gates on qubits 0 and 1 for a product of two one-qubit unitaries."""
    return matrices.product_gates(MAGIC.conj().T @ matrix @ MAGIC, 0, 1)


def rotations(angles: Floats) -> Matrix:
    """The product of two one-qubit rotations, for each six angles about X, Y and Z."""
    vectors = angles.reshape(*angles.shape[:-1], 2, 3) / 2
    sizes = np.linalg.norm(vectors, axis=-1, keepdims=True)
    parts = np.concatenate([np.cos(sizes), -1j * np.sinc(sizes / np.pi) * vectors], axis=-1)
    both = (parts @ matrices.PAULIS.reshape(4, 4)).reshape(*parts.shape[:-1], 2, 2)
    product = both[..., 0, :, None, :, None] * both[..., 1, None, :, None, :]
    return product.reshape(*angles.shape[:-1], 4, 4)


def fitted(gates: Matrix, between: Matrix, wanted: Matrix) -> tuple[int, Matrix] | None:
    """Seeks one-qubit gates around fixed two-qubit gates that make them `wanted`.

    Each try has k `gates`, and starts from k + 1 products of one-qubit gates `between` them. All
    tries take damped Newton steps, until one is exact or none gets closer.

    Returns:
        The number of that try with its one-qubit gates, or None.
    """
    tries, spots = between.shape[:2]
    history = []
    for _ in range(_MOST_STEPS):
        so_far, effects = np.broadcast_to(np.eye(4, dtype=complex), (tries, 4, 4)), []
        for spot in range(spots):
            effects.append(so_far.conj().transpose(0, 2, 1)[:, None] @ _AXES @ so_far[:, None] / 2)
            so_far = between[:, spot] @ so_far
            so_far = gates[:, spot] @ so_far if spot < spots - 1 else so_far
        missing = so_far.conj().transpose(0, 2, 1) @ wanted
        missing *= np.exp(-1j * np.angle(np.trace(missing, axis1=1, axis2=2)))[:, None, None]
        rest = (1j * (missing - np.eye(4))).reshape(tries, 16).view(float)
        errors = np.linalg.norm(rest, axis=1)
        if errors.min() < CLOSE:
            return int(errors.argmin()), between[errors.argmin()]
        history.append(errors)
        if len(history) > 3 and (errors > 0.8 * history[-4])[errors < 2 * errors.min()].all():
            break
        slopes = np.concatenate(effects, axis=1).reshape(tries, 6 * spots, 16).view(float)
        damping = (0.02 * errors**2 + 1e-14)[:, None, None] * np.eye(6 * spots)
        step = np.linalg.solve(
            slopes @ slopes.transpose(0, 2, 1) + damping, slopes @ rest[..., None]
        )
        between = between @ rotations(step.reshape(tries, spots, 6))
    return None
