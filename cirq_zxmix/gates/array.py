"""A unitary circuit as one array, up to global phase. It holds two kinds of gate.

A rotation is `Pa**turns` on qubit `a`, with `turns` in half turns like a Cirq exponent. An
entangler flips the sign of the states where `Pa` on qubit `a` and `Pb` on qubit `b` are both -1:
CZ is (Z, Z) and CNOT is (Z, X). Each entangler is one CZ between one-qubit Cliffords.

A rotation with `site >= 0` has no fixed angle yet. Its `turns` is the sign, 1 or -1, that the
site's angle takes there. No pass merges or removes it. A rotation with symbols is the same to every
pass, but stays open in a draw. Its `site` is `OPEN - k`, for the circuit's angle number `k`.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from cirq_zxmix.common.arrays import Floats, Ints
from cirq_zxmix.common.kernel import inlined

# The product of two Paulis is the XOR of their numbers, up to a phase.
X, Y, Z = 1, 2, 3
NONE, OPEN = -1, -2

# Angles this close to a Clifford angle, in half turns, differ from it by rounding alone.
ROUNDING = 2.0**-48

GATE = np.dtype(
    [("a", "i4"), ("pa", "i4"), ("b", "i4"), ("pb", "i4"), ("site", "i8"), ("turns", "f8")]
)
Gates = NDArray[np.void]
Gate = tuple[int, int, int, int, int, float]


def rotation(qubit: int, axis: int, turns: float, site: int = NONE) -> Gate:
    """The row for `axis**turns` on `qubit`."""
    return qubit, axis, NONE, 0, site, turns


def entangler(a: int, pa: int, b: int, pb: int) -> Gate:
    """The row for the gate that applies `pb` to `b` where `pa` on `a` is -1."""
    return a, pa, b, pb, NONE, 0.0


def hadamard(qubit: int) -> list[Gate]:
    """The rows for H on `qubit`."""
    return [rotation(qubit, Y, 0.5), rotation(qubit, X, 1)]


def swap(a: int, b: int) -> list[Gate]:
    """The rows that exchange two qubits."""
    return [entangler(a, Z, b, X), entangler(a, X, b, Z), entangler(a, Z, b, X)]


def as_gates(rows: Iterable[Gate]) -> Gates:
    """The array that holds `rows`."""
    return np.array(list(rows), dtype=GATE)


def join(parts: Iterable[Gates]) -> Gates:
    """A copy of the parts, one after another. NumPy would copy them slowly, field by field."""
    return np.frombuffer(bytearray().join(part.tobytes() for part in parts), dtype=GATE)


def entanglers(gates: Gates) -> int:
    """The number of two-qubit gates."""
    return int(np.count_nonzero(gates["b"] != NONE))


def width(gates: Gates) -> int:
    """One more than the highest qubit."""
    return int(max(gates["a"].max(initial=NONE), gates["b"].max(initial=NONE))) + 1


def inverse(gates: Gates) -> Gates:
    """The circuit that undoes `gates`."""
    result = gates[::-1].copy()
    result["turns"] *= -1
    return result


def relabel(gates: Gates, qubits: Ints) -> Gates:
    """The same gates, with qubit `i` renamed to `qubits[i]`."""
    names = np.append(qubits, NONE)
    result = join([gates])
    result["a"], result["b"] = names[gates["a"]], names[gates["b"]]
    return result


def compact(gates: Gates) -> tuple[Gates, Ints]:
    """The gates on qubits 0, 1, ..., and the qubits that `relabel` takes to restore them."""
    qubits = np.union1d(gates["a"], gates["b"][gates["b"] != NONE]).astype(np.int64)
    result = join([gates])
    result["a"] = np.searchsorted(qubits, gates["a"])
    result["b"] = np.where(gates["b"] == NONE, NONE, np.searchsorted(qubits, gates["b"]))
    return result, qubits


def resolve(gates: Gates, turns: Floats) -> Gates:
    """The circuit in which site `i` rotates by `turns[i]`. A site with NaN there stays open."""
    result = join([gates])
    rows = np.flatnonzero(gates["site"] > NONE)
    rows = rows[~np.isnan(turns[gates["site"][rows]])]
    result["turns"][rows] *= turns[gates["site"][rows]]
    result["site"][rows] = NONE
    return result


def filled(gates: Gates, turns: Floats) -> Gates:
    """The circuit in which open angle `k` is `turns[k]`. One with NaN there stays open."""
    result, rows = join([gates]), np.flatnonzero(gates["site"] <= OPEN)
    rows = rows[~np.isnan(turns[OPEN - gates["site"][rows]])]
    result["turns"][rows] *= turns[OPEN - gates["site"][rows]]
    result["site"][rows] = NONE
    return result


@inlined
def write(gate: np.void, a: int, pa: int, b: int, pb: int, site: int, turns: float) -> None:
    """Fills in one row of an array."""
    gate["a"], gate["pa"], gate["b"], gate["pb"] = a, pa, b, pb
    gate["site"], gate["turns"] = site, turns


@inlined
def qubits_of(gate: np.void) -> tuple[int, int]:
    """An entangler's two qubits, or a rotation's qubit twice."""
    return gate["a"], gate["a"] if gate["b"] == NONE else gate["b"]


@inlined
def handedness(p: int, q: int) -> int:
    """The sign s in p q = i s r, for two different Paulis."""
    return 1 if q == p % 3 + 1 else -1


@inlined
def split_angle(turns: float) -> tuple[int, float]:
    """The nearest Clifford angle in quarter turns from 0 to 3, and what remains in half turns."""
    quarters = np.rint(2 * (turns % 2 if abs(turns) > 2 else turns))
    rest = (turns % 2 if abs(turns) > 2 else turns) - quarters / 2
    return int(quarters) % 4, rest if abs(rest) > ROUNDING else 0.0
