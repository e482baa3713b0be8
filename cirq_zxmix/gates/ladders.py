"""Gates for commuting Pauli rotations, each in the middle of a ladder of entanglers.

Also the few ways in which lists of gates are put together.
"""

import functools
from collections.abc import Sequence

import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.gates.array import NONE, ROUNDING, Gate, X, Y, Z, entangler, rotation

# A Pauli string as (qubit, letter) pairs. The identity is the empty word.
Word = tuple[tuple[int, int], ...]
# Stands for exp(i pi sum(c * word)), with its phase. The words commute.
Terms = dict[Word, float]
# One bit for each control.
Value = tuple[int, ...]


def diagonal(phases: Floats, qubits: Sequence[int]) -> Terms:
    """The terms of diag(exp(i pi phases)), in the Gray-code order that shares the most gates."""
    n = len(qubits)
    walsh = np.reshape(phases, (2,) * n)
    for axis in range(n):
        zero, one = np.split(walsh, 2, axis)
        walsh = np.concatenate([zero + one, zero - one], axis) / 2
    terms: Terms = {}
    for step in range(2**n):
        bits = tuple((step ^ step >> 1) >> i & 1 for i in range(n))
        if walsh[bits]:
            word = tuple((q, Z) for q, bit in zip(qubits, bits, strict=True) if bit)
            terms[word] = walsh.item(bits)
    return terms


def controlled(
    terms: Terms, controls: Sequence[int], values: Sequence[Value] | None = None
) -> Terms:
    """The terms that apply `terms` where the `controls` hold one of `values`, or else are all 1."""
    accepted = ((1,) * len(controls),) if values is None else tuple(values)
    projector = _projector(tuple(controls), accepted)
    return {c + word: x * y for word, y in terms.items() for c, x in projector.items()}


@functools.lru_cache(maxsize=64)
def _projector(controls: tuple[int, ...], values: tuple[Value, ...]) -> Terms:
    indicator = np.zeros((2,) * len(controls))
    for value in values:
        indicator[value] = 1
    return diagonal(indicator, controls)


def moved(gates: Sequence[Gate], qubits: Sequence[int]) -> list[Gate]:
    """The same gates, with qubit `i` renamed to `qubits[i]`."""
    return [
        (qubits[a], pa, NONE if b == NONE else qubits[b], pb, site, turns)
        for a, pa, b, pb, site, turns in gates
    ]


def undone(gates: Sequence[Gate]) -> list[Gate]:
    """The gates that undo `gates`."""
    return [(a, pa, b, pb, site, 0.0 - turns) for a, pa, b, pb, site, turns in reversed(gates)]


def around(outer: Sequence[Gate], inner: Sequence[Gate]) -> list[Gate]:
    """`outer`, `inner`, and the undoing of `outer`."""
    return [*outer, *inner, *undone(outer)]


def count(gates: Sequence[Gate]) -> int:
    """The number of entanglers."""
    return sum(gate[2] != NONE for gate in gates)


def commuting(terms: Terms) -> list[Gate]:
    """Gates for `terms`, up to phase. Neighbouring terms share what their ladders have in common.

    A two-qubit gate gets the fewest entanglers possible.
    """
    gates: list[Gate] = []
    wide: dict[Word, float] = {}
    for word, coefficient in terms.items():
        turns = -2 * coefficient
        if len(word) > 1 and abs(turns - round(turns)) > ROUNDING:
            wide[word] = turns
        elif turns:
            gates += [rotation(q, p, turns if len(word) == 1 else round(turns)) for q, p in word]
    qubits = {q for word in wide for q, _ in word}
    if len(qubits) == 2 and len(wide) > 1 and all(u[1] == v[1] for u, v in wide):
        (a, _), (b, _) = next(iter(wide))
        return gates + _interaction(a, b, {word[0][1]: turns for word, turns in wide.items()})
    if len(qubits) == 2 and len(wide) == 1:
        [(((a, pa), (b, pb)), turns)] = wide.items()
        if abs(turns % 1 - 0.5) <= ROUNDING:
            return [*gates, entangler(a, pa, b, pb), rotation(a, pa, turns), rotation(b, pb, turns)]
    return gates + _ladders(wide)


def _interaction(a: int, b: int, turns: dict[int, float]) -> list[Gate]:
    """Two or three of XX, YY and ZZ, with as many entanglers."""
    if len(turns) == 2:
        p, q = turns
        link = entangler(a, q, b, p)
        return [link, rotation(a, p, turns[p]), rotation(b, q, turns[q]), link]
    return [
        entangler(a, Z, b, X),
        rotation(a, X, turns[X]),
        rotation(b, Z, turns[Z]),
        entangler(a, Z, b, Z),
        rotation(a, X, -turns[Y]),
        entangler(a, Z, b, Y),
        rotation(a, Z, -0.5),
    ]


def _ladders(turns: dict[Word, float]) -> list[Gate]:
    """Gathers each word onto its last qubit, and rotates there."""
    gates: list[Gate] = []
    standing: list[Gate] = []
    for word, angle in turns.items():
        target, axis = word[-1]
        rungs = [entangler(q, p, target, X if axis == Z else Z) for q, p in word[:-1]]
        gates += [rung for rung in reversed(standing) if rung not in rungs]
        gates += [rung for rung in rungs if rung not in standing]
        gates.append(rotation(target, axis, angle))
        standing = rungs
    return gates + standing[::-1]
