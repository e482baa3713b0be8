"""Gates for a unitary matrix on any number of qubits, exact to rounding.

This is the quantum Shannon decomposition in its block-ZXZ form (arXiv:2403.13692): 19, 95 and 423
entanglers for a general matrix on 3, 4 and 5 qubits, and fewer for one with structure.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse.csgraph

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.gates import controls, ladders, matrices
from cirq_zxmix.gates.array import Gate, X, Z, entangler
from cirq_zxmix.gates.matrices import TOLERANCE, Matrix

# Up to this many qubits, several variants of the decomposition are tried.
_SMALL = 5


class _Block(NamedTuple):
    """A unitary on two qubits. What stands between two blocks on one pair is diagonal there."""

    matrix: Matrix
    qubits: tuple[int, ...]


_Piece = _Block | list[Gate]


def decompose(matrix: Matrix, qubits: Sequence[int]) -> list[Gate]:
    """Gates that equal the big-endian `matrix` up to a global phase."""
    if len(qubits) <= 2:
        return matrices.decompose(matrix, qubits)
    if factors := _factors(matrix, qubits):
        return [gate for factor in factors for gate in decompose(*factor)]
    ways = [*_as_controlled(matrix, qubits), _shannon(matrix, qubits)]
    if len(qubits) <= _SMALL:
        # What a special matrix saves depends on the end from which it is taken apart.
        mirrored = _to_front(matrix, range(len(qubits))[::-1])[0]
        ways.append(_shannon(mirrored, qubits[::-1]))
        ways.append(ladders.undone(_shannon(matrix.conj().T, qubits)))
        ways.append(ladders.undone(_shannon(mirrored.conj().T, qubits[::-1])))
    return min(ways, key=ladders.count)


def diagonalized(matrix: Matrix, qubits: Sequence[int]) -> tuple[list[Gate], ladders.Terms]:
    """Gates into the eigenbasis of a unitary, and its terms there, which keep its phase."""
    angles, vectors = _eigen(matrix)
    phases = np.array([matrices.snapped(angle / np.pi) for angle in angles])
    basis = vectors.conj().T
    if len(qubits) == 2:  # Eigenvectors may have any phases.
        basis = matrices.spare_diagonal(basis).conj()[:, None] * basis
    return decompose(basis, qubits) if qubits else [], ladders.diagonal(phases, qubits)


def _as_controlled(matrix: Matrix, qubits: Sequence[int]) -> Iterator[list[Gate]]:
    """Ways to write a matrix in which some qubits only select what is done to the others."""
    places = _selecting(matrix)
    if not places or len(places) == len(qubits):
        return
    moved, order = _to_front(matrix, places)
    selectors, targets = [qubits[i] for i in places], [qubits[i] for i in order[len(places) :]]
    count, size = 2 ** len(selectors), 2 ** len(targets)
    blocks = np.einsum("iaib->iab", moved.reshape(count, size, count, size))
    if len(targets) == 1:
        gates, owed = _up_to_diagonal(blocks, selectors, targets[0])
        terms = ladders.diagonal(np.angle(owed) / np.pi, selectors + targets)
        yield gates + ladders.commuting(terms)
    for usual in blocks[0], blocks[-1]:
        odd = np.flatnonzero(np.abs(blocks - usual).max(axis=(1, 2)) > TOLERANCE / 10)
        if len(odd) == 1:
            basis, terms = diagonalized(blocks[odd[0]] @ usual.conj().T, targets)
            value = tuple(map(int, np.unravel_index(odd[0], (2,) * len(selectors))))
            middle = controls.controlled(terms, selectors, [value], [])
            yield decompose(usual, targets) + ladders.around(basis, middle)
            return


def _up_to_diagonal(
    blocks: Matrix, selectors: Sequence[int], target: int
) -> tuple[list[Gate], Matrix]:
    """Gates for the k-th one-qubit block where the selectors hold k, and the diagonal to follow.

    Two blocks A and B are u v and D u Z v, for a diagonal D (arXiv:quant-ph/0410066).
    """
    if not selectors:
        return matrices.decompose(blocks[0], [target]), np.ones((1, 2), complex)
    first, second = np.split(blocks, 2)
    ratio = first @ second.conj().swapaxes(1, 2)
    corner = np.exp(1j * np.angle(ratio[:, 0, 0]))
    diagonal = np.stack([1 / corner, -corner / np.linalg.det(ratio)], axis=1)
    after = np.linalg.eigh(-ratio * diagonal[:, None])[1]
    early, owed = _up_to_diagonal(after.conj().swapaxes(1, 2) @ first, selectors[1:], target)
    late, owed = _up_to_diagonal(after * owed[:, None], selectors[1:], target)
    link = entangler(selectors[0], Z, target, Z)
    return [*early, link, *late], np.concatenate([owed, owed * diagonal])


def _selecting(matrix: Matrix) -> list[int]:
    """The places of the qubits whose value the matrix never changes."""
    n = len(matrix).bit_length() - 1
    changed = np.bitwise_or.reduce(np.bitwise_xor(*np.nonzero(np.abs(matrix) > TOLERANCE / 10)))
    return [place for place in range(n) if not changed >> n - 1 - place & 1]


def _eigen(matrix: Matrix) -> tuple[Floats, Matrix]:
    """The eigenphases and eigenvectors of a unitary. The vectors keep its block structure."""
    count, labels = scipy.sparse.csgraph.connected_components(np.abs(matrix) > TOLERANCE / 100)
    angles, vectors = np.zeros(len(matrix)), np.zeros_like(matrix)
    for label in range(count):
        block = np.ix_(labels == label, labels == label)
        values, vectors[block] = scipy.linalg.schur(matrix[block], output="complex")
        angles[labels == label] = np.angle(np.diag(values))
    return angles, vectors


def _shannon(matrix: Matrix, qubits: Sequence[int]) -> list[Gate]:
    pieces = list(_pieces(matrix, tuple(qubits)))
    pairs = [piece.qubits for piece in pieces if isinstance(piece, _Block)]
    following = iter([*pairs[1:], ()])
    gates: list[Gate] = []
    owed = np.ones(4, complex)
    for piece in pieces:
        if isinstance(piece, _Block):
            # A block saves an entangler by leaving a diagonal to the next.
            block, owed = piece.matrix * owed, np.ones(4, complex)
            if next(following) == piece.qubits:
                owed = matrices.spare_diagonal(block)
            piece = matrices.decompose(owed.conj()[:, None] * block, piece.qubits)
        gates += piece
    return gates


def _to_front(matrix: Matrix, places: Sequence[int]) -> tuple[Matrix, list[int]]:
    """The matrix with the qubits at `places` put first, and the new order."""
    n = len(matrix).bit_length() - 1
    order = [*places, *(i for i in range(n) if i not in places)]
    axes = order + [n + i for i in order]
    return matrix.reshape((2,) * 2 * n).transpose(axes).reshape(matrix.shape), order


def _factors(matrix: Matrix, qubits: Sequence[int]) -> list[tuple[Matrix, list[int]]]:
    """Two unitaries with their qubits, if the matrix is their tensor product."""
    for size in range(1, len(qubits) // 2 + 1):
        for places in itertools.combinations(range(len(qubits)), size):
            moved, order = _to_front(matrix, places)
            rest = len(matrix) >> size
            blocks = moved.reshape(2**size, rest, 2**size, rest).transpose(0, 2, 1, 3)
            norms = np.linalg.norm(blocks, axis=(2, 3))
            second = blocks[np.unravel_index(norms.argmax(), norms.shape)] * rest**0.5 / norms.max()
            first = np.einsum("ijkl,kl->ij", blocks, second.conj()) / rest
            if np.abs(np.kron(first, second) - moved).max() < TOLERANCE / 10:
                names = [qubits[i] for i in order]
                return [(first, names[:size]), (second, names[size:])]
    return []


def _pieces(matrix: Matrix, qubits: tuple[int, ...]) -> Iterator[_Piece]:
    half = len(matrix) // 2
    if len(qubits) == 2:
        yield _Block(matrix, qubits)
        return
    if places := _selecting(matrix):
        moved, order = _to_front(matrix, places)
        pair = moved[:half, :half], moved[half:, half:]
        yield from _selected(pair, Z, tuple(qubits[i] for i in order))
        return
    # The factors of i turn the cosine-sine decomposition's rotations about Y into ones about X.
    (a, b), angles, (c, d) = scipy.linalg.cossin(matrix, p=half, q=half, separate=True)
    early_left, early_phases, first = _demultiplexed(c, -1j * d)
    last, late_phases, late_right = _demultiplexed(a, 1j * b)
    early, early_signs = _open_ladder(early_phases, qubits)
    late, late_signs = _open_ladder(late_phases, qubits)
    plus, minus = (late_right * np.exp(s * 1j * angles) @ early_left for s in (-1, 1))
    yield from _pieces(first, qubits[1:])
    yield early
    yield from _selected((plus, late_signs[:, None] * minus * early_signs), X, qubits)
    yield late[::-1]
    yield from _pieces(last, qubits[1:])


def _selected(pair: tuple[Matrix, Matrix], axis: int, qubits: tuple[int, ...]) -> Iterator[_Piece]:
    """One of two unitaries on the other qubits, as `axis` on the first is 1 or -1."""
    after, phases, before = _demultiplexed(*pair)
    yield from _pieces(before, qubits[1:])
    yield _multiplexed(axis, phases, qubits)
    yield from _pieces(after, qubits[1:])


def _demultiplexed(first: Matrix, second: Matrix) -> tuple[Matrix, Floats, Matrix]:
    """V, phases and W for which V exp(i pi phases) W is `first`, and with -i is `second`."""
    angles, after = _eigen(first @ second.conj().T)
    return after, angles / (2 * np.pi), np.exp(0.5j * angles)[:, None] * after.conj().T @ second


def _multiplexed(axis: int, phases: Floats, qubits: Sequence[int]) -> list[Gate]:
    """exp(i pi phases[k] axis) on the first qubit, where the others hold k."""
    terms = ladders.diagonal(phases, qubits[1:])
    return ladders.commuting({(*word, (qubits[0], axis)): c for word, c in terms.items()})


def _open_ladder(phases: Floats, qubits: Sequence[int]) -> tuple[list[Gate], Floats]:
    """Multiplexed Z rotations without their last CNOTs, and the signs those give where X is -1."""
    gates, signs = _multiplexed(Z, phases, qubits), np.ones(len(phases))
    while gates and gates[-1] == entangler(gates[-1][0], Z, qubits[0], X):
        bit = len(qubits) - 1 - qubits.index(gates.pop()[0])
        signs *= 1 - 2 * (np.arange(len(phases)) >> bit & 1)
    return gates, signs
