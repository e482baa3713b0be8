"""Between small unitary matrices and gates, exact to rounding.

Cirq's decompositions take angles below 1e-8 for zero, which would be an error outside the budget.
Matrices are big-endian, as in Cirq, and equal their gates up to global phase.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.common.kernel import kernel
from cirq_zxmix.gates import ladders
from cirq_zxmix.gates.array import NONE, Gate, Gates, X, Y, Z, rotation

Matrix = NDArray[np.complex128]

# Matrix entries and angles that differ by less than this differ by rounding.
TOLERANCE = 2e-13
_TOLERANCE_IN_TURNS = TOLERANCE / math.pi

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# In this basis, products of one-qubit gates are real, and XX, YY and ZZ are diagonal.
MAGIC = np.array([[1, 0, 0, 1j], [0, 1j, 1, 0], [0, 1j, -1, 0], [1, 0, 0, -1j]]) / np.sqrt(2)
SIGNS = np.array([np.diag(MAGIC.conj().T @ np.kron(p, p) @ MAGIC).real for p in PAULIS[1:]])
_ABOVE_DIAGONAL = np.triu_indices(4, 1)


@kernel
def unitary(gates: Gates, n: int) -> Matrix:
    """The matrix of a circuit on `n` qubits."""
    matrix = np.zeros((1 << n, 1 << n), np.complex128)
    for row in range(1 << n):
        matrix[row, row] = 1
    for gate in gates:
        a = _times_pauli(matrix, n - 1 - gate["a"], gate["pa"])
        if gate["b"] == NONE:
            half = np.pi * gate["turns"] / 2
            own, weight, b = np.cos(half), -1j * np.sin(half), a
        else:
            for row in range(1 << n):
                for column in range(1 << n):
                    a[row, column] = (matrix[row, column] - a[row, column]) / 2
                    matrix[row, column] -= a[row, column]
            own, weight, b = 1.0, 1.0 + 0j, _times_pauli(a, n - 1 - gate["b"], gate["pb"])
        for row in range(1 << n):
            for column in range(1 << n):
                matrix[row, column] = own * matrix[row, column] + weight * b[row, column]
    return matrix


@kernel
def _times_pauli(matrix: Matrix, bit: int, pauli: int) -> Matrix:
    result = np.empty_like(matrix)
    for row in range(len(matrix)):
        source = row if pauli == Z else row ^ 1 << bit
        factor = PAULIS[pauli, row >> bit & 1, source >> bit & 1]
        for column in range(len(matrix)):
            result[row, column] = factor * matrix[source, column]
    return result


def mismatch(first: Matrix, second: Matrix) -> float:
    """The largest difference between two unitaries' entries, once their phases are aligned."""
    return float(np.abs(first * np.exp(1j * np.angle(np.vdot(first, second))) - second).max())


def decompose(matrix: Matrix, qubits: Sequence[int]) -> list[Gate]:
    """Gates for a unitary on one or two qubits: Euler angles, or KAK with the fewest entanglers."""
    return _euler(matrix, *qubits) if len(qubits) == 1 else _kak(matrix, *qubits)


def snapped(turns: float) -> float:
    """The angle, or the Clifford angle from which it differs by the rounding of a matrix."""
    nearest = round(2 * turns) / 2
    return nearest if abs(turns - nearest) < _TOLERANCE_IN_TURNS else float(turns)


def _euler(matrix: Matrix, qubit: int) -> list[Gate]:
    """Three rotations, about whichever axes make the fewest of them non-Clifford."""
    (a, b), (c, d) = matrix.tolist()  # On so few numbers, Python is faster than NumPy.
    scale = 2 * cmath.sqrt(a * d - b * c)
    # With determinant 1, the matrix is parts[0] - i (parts[X] X + parts[Y] Y + parts[Z] Z).
    parts = [(entry / scale).real for entry in (a + d, 1j * (b + c), c - b, 1j * (a - d))]
    choices = []
    for outer, inner, third in ((Z, X, Y), (X, Y, Z), (Y, Z, X)):
        along, across = complex(parts[0], parts[outer]), complex(parts[inner], parts[third])
        total, difference = cmath.phase(along) / math.pi, cmath.phase(across) / math.pi
        if abs(across) < TOLERANCE / 2:
            difference = total
        elif abs(along) < TOLERANCE / 2:
            total = difference
        tilt = 2 * math.atan2(abs(across), abs(along)) / math.pi
        turns = map(snapped, (total - difference, tilt, total + difference))
        choices.append(list(zip((outer, inner, outer), turns, strict=True)))
    best = min(choices, key=lambda choice: sum(turns % 0.5 != 0 for _, turns in choice))
    return [rotation(qubit, axis, turns) for axis, turns in best if turns]


def in_magic_basis(matrices: Matrix) -> Matrix:
    """Two-qubit unitaries in the basis `MAGIC`, with determinant 1."""
    roots = np.linalg.det(matrices).astype(complex)[..., None, None] ** 0.25
    return MAGIC.conj().T @ (matrices / roots) @ MAGIC


def _half_phases(squares: NDArray[np.complexfloating]) -> Floats:
    """Angles that double to those of `squares`, and add up to zero."""
    phases = np.angle(squares) / 2
    phases[..., 0] -= phases.sum(axis=-1)
    return phases


def interactions(matrix: Matrix) -> Floats:
    """The powers of XX, YY and ZZ in a two-qubit unitary, in any order, from -1/2 to 1/2."""
    magic = in_magic_basis(matrix)
    powers = -SIGNS @ _half_phases(np.linalg.eigvals(magic.T @ magic)) / (2 * np.pi)
    return powers - np.rint(powers)


def fewest_entanglers(matrix: Matrix) -> int:
    """The entanglers that a two-qubit unitary needs."""
    present = [abs(power) for power in map(snapped, interactions(matrix).tolist()) if power]
    return 2 if len(present) == 1 and present != [0.5] else len(present)


def spare_diagonal(matrix: Matrix) -> Matrix:
    """The entries of a diagonal D for which a two-qubit unitary is D after at most two entanglers.

    Two are enough where, in the magic basis, M M^T has a real trace (arXiv:quant-ph/0308033). Its
    imaginary part is a sinusoid in the angle of D. As a product it keeps its digits when small.
    """
    if fewest_entanglers(matrix) < 3:
        return np.ones(4, complex)
    magic, angle = in_magic_basis(matrix), 0.0
    for _ in range(2):
        turned = np.exp(-1j * np.outer([angle, angle + np.pi / 4], SIGNS[2]))[..., None] * magic
        phases = _half_phases(np.linalg.eigvals(turned @ np.swapaxes(turned, -1, -2)))
        angle -= np.arctan2(*np.sin(phases[:, :1] + phases[:, 1:]).prod(axis=1)) / 2
    return np.exp(1j * angle * np.array([1, -1, -1, 1]))


def _kak(matrix: Matrix, a: int, b: int) -> list[Gate]:
    magic = in_magic_basis(matrix)
    square = magic.T @ magic
    basis = real_eigenvectors(square)
    basis[:, 0] *= np.sign(np.linalg.det(basis))
    phases = _half_phases(np.diag(basis.T @ square @ basis))
    after = magic @ basis * np.exp(-1j * phases)
    turns = [snapped(t) for t in (-SIGNS @ phases / (2 * np.pi)).tolist()]
    middle: ladders.Terms = {
        ((a, p), (b, p)): -t / 2 for p, t in zip((X, Y, Z), turns, strict=True)
    }
    return product_gates(basis.T, a, b) + ladders.commuting(middle) + product_gates(after, a, b)


def real_eigenvectors(square: Matrix) -> Floats:
    """Its real and imaginary parts commute, so all but a few mixtures have their eigenvectors."""
    found = []
    for mixture in range(1, 8):
        basis = np.linalg.eigh((cmath.exp(1j * mixture) * square).real)[1]
        found.append((np.abs(basis.T @ square @ basis)[_ABOVE_DIAGONAL].max(), basis))
        if found[-1][0] < TOLERANCE / 50:
            break
    return min(found, key=lambda entry: entry[0])[1]


def product_gates(magic: NDArray[np.inexact], a: int, b: int) -> list[Gate]:
    """Gates for a product of two one-qubit unitaries, given in the magic basis."""
    # Regrouped by qubit, each row is the second unitary times one entry of the first.
    rows = (MAGIC @ magic @ MAGIC.conj().T).reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4)
    second = rows[np.abs(rows).sum(axis=1).argmax()]
    return _euler((rows @ second.conj()).reshape(2, 2), a) + _euler(second.reshape(2, 2), b)
