"""Turns gates into what hardware runs: two-qubit gates, and one PhasedXZ gate between any two.

The steps of a draw are rows (a, b, kind). Each place where a one-qubit gate could stand is first a
row of its own, with the pair (u, v) of its unitary [[u, -v*], [v, u*]] beside it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from cirq_zxmix.common.arrays import Floats, Ints
from cirq_zxmix.common.kernel import inlined, kernel
from cirq_zxmix.gates.array import NONE, ROUNDING, Gates, X, Y, Z

# Two more values of a gate's `pa`. An OPAQUE row is copied to the steps, with `site` as its kind.
# On two qubits it is a gate, diagonal if `pb` is Z. Nothing moves past a BARRIER on its qubit.
OPAQUE, BARRIER = 0, 4

# The kinds of step. A Pauli gate P has the kind -P, and kinds from 0 up are the caller's own.
CZ, ONE_QUBIT, CONTINUED = -4, -5, -6

Pairs = NDArray[np.complex128]

_TINY = 2 * ROUNDING


@kernel
def hardware_steps(gates: Gates, n: int) -> tuple[Ints, Pairs]:
    """The steps, with a one-qubit row for each side of a two-qubit gate, barrier and wire's end.

    A diagonal gate passes diagonal two-qubit gates to join the next gate on its qubit, or else the
    one before. It leaves the identity behind.
    """
    steps = np.empty((3 * len(gates) + n, 3), np.int64)
    pairs = np.empty((len(steps) + n, 2), np.complex128)
    home = np.empty(n, np.int64)
    pending, count = len(steps), 0  # The last n pairs are what each qubit has yet to apply.
    for qubit in range(n):
        pairs[pending + qubit, 0], pairs[pending + qubit, 1], home[qubit] = 1, 0, NONE
    for index in range(len(gates) + n):
        a, pa, b, pb, kind = index - len(gates), BARRIER, NONE, 0, CZ
        if index < len(gates):
            gate = gates[index]
            a, pa, b, pb = gate["a"], gate["pa"], gate["b"], gate["pb"]
            kind = gate["site"] if pa == OPAQUE else CZ
            if b == NONE and pa != OPAQUE and pa != BARRIER:
                _rotate(pairs, pending + a, pa, gate["turns"])
                continue
        passes = b != NONE and (pa != OPAQUE or pb == Z)
        for side in range(2 if b != NONE else 1 if pa == BARRIER else 0):
            qubit, axis = (b, pb) if side else (a, pa)
            tilt = 0.0 if kind != CZ or b == NONE or axis == Z else 0.5 if axis == Y else -0.5
            at = pending + qubit
            _rotate(pairs, at, axis ^ Z, tilt)
            steps[count, 0], steps[count, 1], steps[count, 2] = qubit, NONE, ONE_QUBIT
            pairs[count, 0], pairs[count, 1] = 1, 0
            is_diagonal = _size(pairs[at, 1]) <= _TINY
            if not (is_diagonal and passes):
                row = home[qubit] if is_diagonal and home[qubit] != NONE else count
                multiply(pairs, row, pairs[at, 0], pairs[at, 1])
                pairs[at, 0], pairs[at, 1], home[qubit] = 1, 0, count if passes else NONE
            _rotate(pairs, at, axis ^ Z, -tilt)
            count += 1
        if pa != BARRIER:
            steps[count, 0], steps[count, 1], steps[count, 2] = a, b, kind
            count += 1
    return steps[:count], pairs[:count]


@kernel
def with_exponents(steps: Ints, pairs: Pairs) -> tuple[Ints, Floats]:
    """The steps without identities, and the exponents (x, z, axis) of each one-qubit gate.

    All exponents are in (-1, 1]. It overwrites `steps`.
    """
    exponents, count = np.empty((len(steps), 3)), 0
    for row in range(len(steps)):
        kind, x, z, axis = steps[row, 2], 0.0, 0.0, 0.0
        if kind == ONE_QUBIT:
            u, v = pairs[row, 0], pairs[row, 1]
            stays, flips = _size(u) > _TINY, _size(v) > _TINY
            if not flips and abs(u.imag) <= _TINY:
                continue
            if not flips and abs(u.real) <= _TINY:
                kind, z = -Z, 1.0
            elif not stays and min(abs(v.real), abs(v.imag)) <= _TINY:
                kind, x, axis = (-X, 1.0, 0.0) if abs(v.real) <= _TINY else (-Y, 1.0, 0.5)
            else:
                along = math.atan2(u.imag, u.real) if stays else 0.0
                x, z = _turns(2 * math.atan2(_size(v), _size(u))), _turns(-2 * along)
                axis = _turns(along + math.atan2(v.real, -v.imag)) if flips else 0.0
        steps[count, 0], steps[count, 1], steps[count, 2] = steps[row, 0], steps[row, 1], kind
        exponents[count, 0], exponents[count, 1], exponents[count, 2] = x, z, axis
        count += 1
    return steps[:count], exponents[:count]


@inlined
def multiply(pairs: Pairs, row: int, p: complex, q: complex) -> None:
    """Applies the gate (p, q) after the one in `row`."""
    u, v = pairs[row, 0], pairs[row, 1]
    pairs[row, 0], pairs[row, 1] = p * u - q.conjugate() * v, q * u + p.conjugate() * v


@kernel
def _rotate(pairs: Pairs, row: int, axis: int, turns: float) -> None:
    if turns:
        cos, sin = math.cos(math.pi * turns / 2), math.sin(math.pi * turns / 2)
        p = complex(cos, -sin if axis == Z else 0.0)
        multiply(pairs, row, p, complex(sin if axis == Y else 0.0, -sin if axis == X else 0.0))


@inlined
def _size(entry: complex) -> float:
    return math.sqrt(entry.real * entry.real + entry.imag * entry.imag)


@inlined
def _turns(radians: float) -> float:
    turns = radians / math.pi
    nearest = np.rint(4 * turns) / 4
    turns = nearest if abs(turns - nearest) < ROUNDING else turns
    return turns - 2 * np.ceil((turns - 1) / 2) + 0.0
