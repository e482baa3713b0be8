"""Writes a two-qubit unitary with the fewest of a target's two-qubit gates that can be found."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_zxmix.gates import kak, matrices
from cirq_zxmix.gates.array import NONE, Gate, Z, as_gates, entangler
from cirq_zxmix.gates.kak import Coordinates
from cirq_zxmix.gates.matrices import Matrix
from cirq_zxmix.gates.merging import OPAQUE
from cirq_zxmix.targets.repertoire import FAMILIES, Repertoire, compiled

_PAIR = cirq.LineQubit.range(2)
_CZ: Coordinates = (0.5, 0.0, 0.0)
_SWAP: Coordinates = (0.5, 0.5, 0.5)
_SQRT_ISWAP: Coordinates = (0.25, 0.25, 0.0)
# The ways to share XX, YY and ZZ, which commute, between gates.
_SHARES = np.array([[1, 1, 0], [0, 0, 1], [1, 0, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1]])
_SPLITS = (_SHARES[:2], _SHARES[2:4], _SHARES[4:], np.eye(3))
# Unitaries cost the same if their coordinates fall in the same steps of this many half turns.
_PRICE_STEP = 1 / 12
_RANDOM_STARTS = 6
_LEAST_FITTED = 1e-5  # A fit to smaller coordinates stalls, unless it starts from one to these.
_ROUNDS = 4  # Of random starts, for a circuit that is known to exist.
_REMEMBERED = 4096


class Piece(NamedTuple):
    """Gates on qubits 0 and 1, with the native gate for each OPAQUE row, and their unitary."""

    rows: list[Gate]
    natives: tuple[cirq.Gate, ...]
    matrix: Matrix

    @property
    def price(self) -> int:
        """The number of two-qubit gates."""
        return sum(row[2] != NONE for row in self.rows)

    def made(self, matrix: Matrix) -> "Piece":
        """The piece between the one-qubit gates that give it `matrix`."""
        if matrices.mismatch(self.matrix, matrix) < kak.CLOSE:
            return self
        before, after = kak.around(self.matrix, matrix)
        return Piece(before + self.rows + after, self.natives, matrix)


def _piece(gate: cirq.Gate) -> Piece:
    matrix = cirq.unitary(gate)
    if gate is cirq.CZ:
        return Piece([entangler(0, Z, 1, Z)], (), matrix)
    return Piece([entangler(0, OPAQUE, 1, Z * cirq.is_diagonal(matrix, atol=0))], (gate,), matrix)


def _local(matrix: Matrix) -> Piece:
    return Piece(kak.local_gates(matrix), (), matrix)


def _joined(pieces: Iterable[Piece]) -> Piece:
    whole = Piece([], (), np.eye(4, dtype=complex))
    for rows, natives, matrix in pieces:
        whole = Piece(whole.rows + rows, whole.natives + natives, matrix @ whole.matrix)
    return whole


def _fitted(tries: Sequence[Sequence[Piece]], starts: Matrix, matrix: Matrix) -> Iterator[Piece]:
    gates = np.array([[piece.matrix for piece in pieces] for pieces in tries])
    if found := kak.fitted(gates, starts, matrix):
        pairs = itertools.zip_longest(map(_local, found[1]), tries[found[0]])
        yield _joined(filter(None, itertools.chain(*pairs)))


def _random_starts(tries: int, count: int, seed: int = 0) -> Matrix:
    """For each try, one-qubit gates around `count` two-qubit gates."""
    return kak.rotations(np.random.default_rng(seed).uniform(-3, 3, (tries, count + 1, 6)))


class Translator:
    """Finds circuits for two-qubit unitaries. Each depends on the unitary alone.

    Every two-qubit gate in them acts on qubits 0 and 1 in that order.
    """

    def __init__(self, gateset: cirq.CompilationTargetGateset, repertoire: Repertoire) -> None:
        self._gateset = gateset
        self._fixed = {kak.coordinates(p.matrix): p for p in map(_piece, repertoire.fixed)}
        self._families = [FAMILIES[name][1:] for name in repertoire.families]
        self._shortest = functools.lru_cache(_REMEMBERED)(self._search)
        self._repeated = functools.lru_cache(_REMEMBERED)(self._repeat)

    def piece(self, matrix: Matrix) -> Piece:
        """A circuit for `matrix`, exact to rounding."""
        return self._shortest(kak.coordinates(matrix)).made(matrix)

    def piece_like(self, matrix: Matrix, generic: Matrix, most: int) -> Piece | None:
        """A circuit for one value of a unitary that varies, if at most `most` gates give one.

        `generic` is the unitary at unremarkable values. That alone decides on the two-qubit gates,
        so that all values get the same, but for the angle of a gate that has a free one.
        """
        at, usual = kak.coordinates(matrix), kak.coordinates(generic)
        for shape, make in self._families:
            if shape.holds(*usual) and shape.holds(*at) and most >= 1:
                return _piece(make(*at)).made(matrix)
        # Two of these make all unitaries without the last coordinate, and three make all.
        gate = next((known for known in (_CZ, _SQRT_ISWAP) if known in self._fixed), None)
        if gate is not None:
            count = 3 if usual[2] else 2
        else:
            gate, count = next(iter(self._fixed)), 4 if usual[1] else 2
        piece = self._repeated(gate, count, at) if count <= most else None
        return piece and piece.made(matrix)

    def price(self, matrix: Matrix) -> int:
        """The two-qubit gates in that circuit. Where a search decides, those of a similar one."""
        at = kak.coordinates(matrix)
        if not any(at) or self._has_gate(at):
            return int(any(at))
        if at[2] == 0 and self._has_gate(_CZ):
            return 2
        steps = np.array(at) / _PRICE_STEP
        middle = (np.floor(steps + 1e-11) + np.ceil(steps - 1e-11)) * _PRICE_STEP / 2
        return max(2, self._shortest(kak.coordinates(kak.core(middle))).price)

    def _has_gate(self, at: Coordinates) -> bool:
        is_fixed = any(kak.are_close(at, known) for known in self._fixed)
        return is_fixed or any(shape.holds(*at) for shape, _ in self._families)

    def _gate(self, at: Coordinates) -> Piece:
        fixed = (piece for known, piece in self._fixed.items() if kak.are_close(at, known))
        free = (_piece(make(*at)) for shape, make in self._families if shape.holds(*at))
        return next(itertools.chain(fixed, free))

    def _search(self, at: Coordinates) -> Piece:
        """A piece with these coordinates. What is not one gate takes at least two."""
        if not any(at):
            return _joined([])
        if self._has_gate(at):
            return self._gate(at)
        ways: list[tuple[int, Iterator[Piece]]] = [  # Each with the least price that it can find.
            (2, self._by_parts(at)),
            (2, self._by_entanglers(at) if self._has_gate(_CZ) else iter(())),
            (2, self._by_fitting(at, 2)),
            (2, self._by_the_gateset(at)),
            (3, self._by_fitting(at, 3)),
            (4, self._by_fitting(at, 4)),
            (4, self._by_entanglers(at)),
        ]
        best = None
        for least, pieces in ways:
            while (best is None or least < best.price) and (piece := next(pieces, None)):
                best = piece if best is None or piece.price < best.price else best
        if best is None:
            raise ValueError(f"the gateset {self._gateset} does not compile CZ exactly")
        return best

    def _repeat(self, gate: Coordinates, count: int, at: Coordinates) -> Piece | None:
        """A piece with these coordinates and `count` of one fixed gate, even where fewer do."""
        pieces = [self._fixed[gate]] * count
        gates = np.array([[piece.matrix for piece in pieces]] * _RANDOM_STARTS)
        larger = kak.core(np.array(at) * max(1, _LEAST_FITTED / (at[0] or 1)))
        for seed in range(_ROUNDS):
            if found := kak.fitted(gates, _random_starts(len(gates), count, seed), larger):
                return next(_fitted([pieces], found[1][np.newaxis], kak.core(at)), None)
        return None

    def _by_parts(self, at: Coordinates) -> Iterator[Piece]:
        for split in _SPLITS:
            parts = [(kak.coordinates(m), m) for m in map(kak.core, split * at)]
            parts = [(part, matrix) for part, matrix in parts if any(part)]
            if all(self._has_gate(part) for part, _ in parts):
                yield _joined(self._gate(part).made(matrix) for part, matrix in parts)

    def _by_entanglers(self, at: Coordinates) -> Iterator[Piece]:
        if at != _CZ:
            yield _joined(map(self._row, matrices.decompose(kak.core(at), (0, 1))))

    def _row(self, row: Gate) -> Piece:
        matrix = matrices.unitary(as_gates([row]), 2)
        return Piece([row], (), matrix) if row[2] == NONE else self._shortest(_CZ).made(matrix)

    def _by_the_gateset(self, at: Coordinates) -> Iterator[Piece]:
        """Cirq's decompositions round at 1e-8, so their one-qubit gates are fitted again."""
        if self._has_gate(_CZ):
            return
        matrix, pieces, between = kak.core(at), [], [np.eye(4, dtype=complex)]
        for op in compiled(cirq.MatrixGate(matrix).on(*_PAIR), self._gateset):
            sides = [cirq.unitary(op), np.eye(2)][:: 1 if op.qubits[0] == _PAIR[0] else -1]
            if len(op.qubits) == 1:
                between[-1] = np.kron(*sides) @ between[-1]
                continue
            assert op.gate is not None
            order = [0, 1, 2, 3] if op.qubits[0] == _PAIR[0] else [0, 2, 1, 3]
            pieces.append(_piece(op.gate).made(cirq.unitary(op)[order][:, order]))
            between.append(np.eye(4, dtype=complex))
        if pieces:
            yield from _fitted([pieces], np.array([between]), matrix)

    def _by_fitting(self, at: Coordinates, count: int) -> Iterator[Piece]:
        """Tries every choice of `count` fixed gates that is strong enough, from random starts.

        CZ and SWAP alone reach nothing that the closed forms do not.
        """
        tries = [
            [self._fixed[gate] for gate in choice]
            for choice in itertools.combinations_with_replacement(self._fixed, count)
            if set(choice) - {_CZ, _SWAP} and np.abs(choice).sum() > np.abs(at).sum() - kak.CLOSE
        ] * _RANDOM_STARTS
        if tries:
            yield from _fitted(tries, _random_starts(len(tries), count), kak.core(at))
