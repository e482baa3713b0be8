"""A circuit as a sequence of Pauli rotations followed by one Clifford, and back.

A Pauli string on up to 64 qubits is two masks, which hold the low and the high bit of each letter,
and a sign. Rows are the rotations in order, and then the Clifford C as C^-1 P C for each qubit's
X, Y and Z.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cirq_zxmix.common.arrays import Floats, Ints
from cirq_zxmix.common.kernel import inlined, kernel, lowest_bit, popcount
from cirq_zxmix.gates.array import NONE, Gates, handedness, split_angle, write
from cirq_zxmix.gates.frames import identity_frames, write_frames

MAX_QUBITS = 64
_FADED = 0.05


class PauliForm(NamedTuple):
    """The rows, and for each rotation the index of the gate that it came from."""

    low: Ints
    high: Ints
    sign: Ints
    source: Ints


class Order(NamedTuple):
    """What must come after what: `followers[start[r]:start[r + 1]]` wait for rotation `r`.

    `waiting[r]` counts the rotations that `r` waits for.
    """

    start: Ints
    followers: Ints
    waiting: NDArray[np.int16]


@inlined
def letter(low: int, high: int, qubit: int) -> int:
    """The Pauli that a string has on `qubit`, or 0."""
    return (low >> qubit & 1) | (high >> qubit & 1) << 1


@inlined
def entangled(low: int, high: int, a: int, pa: int, b: int, pb: int) -> tuple[int, int]:
    """A string's masks once it is conjugated by an entangler."""
    flips_b = (low >> a & pa >> 1 ^ high >> a & pa) & 1
    flips_a = (low >> b & pb >> 1 ^ high >> b & pb) & 1
    return (
        low ^ (flips_a & pa) << a ^ (flips_b & pb) << b,
        high ^ (flips_a & pa >> 1) << a ^ (flips_b & pb >> 1) << b,
    )


@inlined
def _anticommute(form: PauliForm, r: int, s: int) -> bool:
    return popcount(form.low[r] & form.high[s] ^ form.high[r] & form.low[s]) & 1 == 1


@inlined
def _multiply(form: PauliForm, r: int, s: int) -> None:
    """Multiplies row `r` by row `s`, which commutes with it."""
    l1, h1, l2, h2 = form.low[r], form.high[r], form.low[s], form.high[s]
    cyclic = l1 & ~h1 & ~l2 & h2 | ~l1 & h1 & l2 & h2 | l1 & h1 & l2 & ~h2
    powers_of_i = 2 * popcount(cyclic) - popcount(l1 & h2 ^ h1 & l2)
    form.low[r], form.high[r] = l1 ^ l2, h1 ^ h2
    form.sign[r] *= -form.sign[s] if powers_of_i & 2 else form.sign[s]


@kernel
def pauli_form(gates: Gates, n: int) -> PauliForm:
    """Moves every Clifford of `gates` to the end."""
    source = np.empty(len(gates), np.int64)
    count = 0
    for index in range(len(gates)):
        gate = gates[index]
        if gate["b"] == NONE and (gate["site"] != NONE or split_angle(gate["turns"])[1] != 0):
            source[count] = index
            count += 1
    rows = count + 3 * n
    low, high, sign = np.zeros(rows, np.int64), np.zeros(rows, np.int64), np.full(rows, 1)
    form = PauliForm(low, high, sign, source[:count])
    for row in range(3 * n):
        qubit, pauli = row // 3, row % 3 + 1
        low[count + row], high[count + row] = (pauli & 1) << qubit, pauli >> 1 << qubit
    row = 0
    for index in range(len(gates)):
        gate = gates[index]
        a, b = count + 3 * gate["a"] - 1, count + 3 * gate["b"] - 1
        axis, second, third = a + gate["pa"], a + gate["pa"] % 3 + 1, a + (gate["pa"] + 1) % 3 + 1
        if gate["b"] != NONE:
            _multiply(form, second, b + gate["pb"])
            _multiply(form, third, b + gate["pb"])
            _multiply(form, b + gate["pb"] % 3 + 1, axis)
            _multiply(form, b + (gate["pb"] + 1) % 3 + 1, axis)
        elif row < count and source[row] == index:
            low[row], high[row], sign[row] = low[axis], high[axis], sign[axis]
            row += 1
        else:
            for _ in range(split_angle(gate["turns"])[0]):
                low[second], low[third] = low[third], low[second]
                high[second], high[third] = high[third], high[second]
                sign[second], sign[third] = -sign[third], sign[second]
    return form


@kernel
def add_equal_rotations(gates: Gates, n: int) -> bool:
    """Adds up, in place, fixed rotations about one Pauli string that commuting brings together.

    Returns whether there were any.
    """
    form, merged = pauli_form(gates, n), False
    for r in range(len(form.source)):
        gate = gates[form.source[r]]
        for s in range(r - 1 if gate["site"] == NONE else NONE, NONE, -1):
            earlier = gates[form.source[s]]
            if _anticommute(form, r, s):
                break
            if form.low[r] == form.low[s] and form.high[r] == form.high[s]:
                if earlier["site"] != NONE:
                    continue
                earlier["turns"] += form.sign[r] * form.sign[s] * gate["turns"]
                gate["turns"] = 0.0
                form.low[r] = form.high[r] = 0
                if abs(earlier["turns"]) < 0.25 and split_angle(earlier["turns"])[1] == 0:
                    form.low[s] = form.high[s] = 0
                merged = True
                break
    return merged


@kernel
def add_echoes(form: PauliForm, angles: Floats, echoes: Floats) -> None:
    """Adds to each rotation's echo the other rotations about its Pauli string, relative to itself.

    Each counts by how much of the string is left when it comes: the product of the cosines of the
    anticommuting rotations in between.
    """
    for r in range(len(angles)):
        left = 1.0
        for s in range(r + 1, len(angles)):
            if _anticommute(form, r, s):
                left *= np.cos(angles[s])
                if left < _FADED:
                    break
            elif form.low[r] == form.low[s] and form.high[r] == form.high[s]:
                ratio = form.sign[r] * form.sign[s] * angles[s] / angles[r]
                # Errors are of like size only where the angles are.
                share = left * (ratio if abs(ratio) < 1 else 1 / ratio)
                echoes[r] += share
                echoes[s] += share


@kernel
def rotation_order(form: PauliForm) -> Order:
    """The fewest constraints that keep every two anticommuting rotations in their order."""
    count = len(form.source)
    behind = np.zeros((count, count // 64 + 1), np.int64)
    start, waiting = np.zeros(count + 1, np.int64), np.zeros(count, np.int16)
    direct = np.zeros((count, count), np.bool_)
    for r in range(count - 1, NONE, -1):
        for s in range(r + 1, count):
            if not behind[r, s >> 6] >> (s & 63) & 1 and _anticommute(form, r, s):
                direct[r, s] = True
                waiting[s] += 1
                start[count] += 1
                for word in range(behind.shape[1]):
                    behind[r, word] |= behind[s, word]
    followers, edges = np.empty(start[count], np.int64), 0
    for r in range(count):
        start[r] = edges
        for s in range(r + 1, count):
            if direct[r, s]:
                followers[edges] = s
                edges += 1
    return Order(start, followers, waiting)


@kernel
def clifford_after(form: PauliForm, moves: Ints) -> PauliForm:
    """The Clifford's rows alone, without their signs, after the entanglers (a, pa, b, pb)."""
    count = len(form.source)
    low, high = form.low[count:].copy(), form.high[count:].copy()
    for move in moves:
        for r in range(len(low)):
            low[r], high[r] = entangled(low[r], high[r], move[0], move[1], move[2], move[3])
    return PauliForm(low, high, form.sign[count:], form.source[:0])


@kernel
def replay(gates: Gates, n: int, order: Order, moves: Ints) -> tuple[Gates, Ints]:
    """Rebuilds `gates` on the entanglers in `moves`, whose rows are (a, pa, b, pb).

    Each rotation is applied once it is free to go and acts on one qubit. Returns the circuit, and
    the wire on which each qubit ends.
    """
    low, high, sign, source = pauli_form(gates, n)
    count, waiting = len(source), order.waiting.copy()
    out, size = np.empty(count + len(moves) + 2 * n, gates.dtype), 0
    for step in range(len(moves) + 1):
        for r in range(count):
            if waiting[r] == 0 and popcount(low[r] | high[r]) == 1:
                qubit, gate = lowest_bit(low[r] | high[r]), gates[source[r]]
                axis = letter(low[r], high[r], qubit)
                write(out[size], qubit, axis, NONE, 0, gate["site"], sign[r] * gate["turns"])
                size += 1
                waiting[r] = NONE
                for edge in range(order.start[r], order.start[r + 1]):
                    waiting[order.followers[edge]] -= 1
        if step < len(moves):
            a, pa, b, pb = moves[step, 0], moves[step, 1], moves[step, 2], moves[step, 3]
            write(out[size], a, pa, b, pb, NONE, 0.0)
            size += 1
            for r in range(len(low)):
                qa, qb = letter(low[r], high[r], a), letter(low[r], high[r], b)
                if qa != 0 and qa != pa and qb != 0 and qb != pb:
                    sign[r] *= handedness(qa, pa) * handedness(qb, pb)
                low[r], high[r] = entangled(low[r], high[r], a, pa, b, pb)
    assert size == count + len(moves), "the entanglers leave a rotation out"
    frames, wires = identity_frames(n), np.empty(n, np.int64)
    for r in range(count, len(low)):
        assert popcount(low[r] | high[r]) == 1, "the entanglers leave a Clifford out"
        wire = wires[(r - count) // 3] = lowest_bit(low[r] | high[r])
        frames[wire, (r - count) % 3 + 1] = sign[r] * letter(low[r], high[r], wire)
    return out[: write_frames(frames, out, size)], wires
