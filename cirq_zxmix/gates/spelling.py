"""Spells gates with CZ, CNOT, H and rotations, one for one, so that every angle stays exact."""

from collections.abc import Iterator
from typing import NamedTuple

from cirq_zxmix.gates.array import NONE, Gates, X, Y, Z, hadamard


class Named(NamedTuple):
    """A gate called CZ, CNOT, H, X, Y or Z. The last three have the `turns` and `site` of a row.

    A site is always a Z with the sign 1.
    """

    name: str
    qubits: tuple[int, ...]
    turns: float = 1.0
    site: int = NONE


def spelled(gates: Gates) -> Iterator[Named]:
    """The gates by name. A change of basis stands for as long as it serves."""
    basis: dict[int, int] = {}
    rows = gates.tolist()[::-1]
    while rows:
        a, pa, b, pb, site, turns = row = rows.pop()
        if b != NONE:
            if pa == X and pb != X:
                a, pa, b, pb = b, pb, a, pa
            is_cnot = pb == X and basis.get(b) != X
            yield from _turn(basis, a, pa)
            yield from _turn(basis, b, Z if is_cnot else pb)
            yield Named("CNOT" if is_cnot else "CZ", (a, b))
        elif site > NONE:
            flip = [Named("X", (a,))] if turns < 0 else []
            yield from (*_turn(basis, a, pa), *flip, Named("Z", (a,), site=site), *flip)
        elif basis.get(a) == pa:
            yield Named("Z", (a,), turns, site)
        else:
            yield from _turn(basis, a, Z)
            if pa == Y and rows and [row, rows[-1]] == hadamard(a):
                rows.pop()
                yield Named("H", (a,))
            elif turns:
                yield Named("IXYZ"[pa], (a,), turns, site)
    for qubit in sorted(basis):
        yield from _turn(basis, qubit, Z)


def _turn(basis: dict[int, int], qubit: int, axis: int) -> Iterator[Named]:
    """Makes `axis` the one that Z stands for on `qubit`."""
    if basis.get(qubit, Z) != axis:
        for changed, turns in ((basis.get(qubit, Z), -0.5), (axis, 0.5)):
            if changed != Z:
                yield Named("H", (qubit,)) if changed == X else Named("X", (qubit,), turns)
        basis[qubit] = axis
