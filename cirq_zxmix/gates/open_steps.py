"""Merges open rotations with the one-qubit gates beside them, in a way that is right at any value.

A PhasedXZ gate is a rotation about Z, one about X, and one about Z again. Seen from before the
gate, those are about Z, an axis on the equator, and the axis that the gate takes to Z. An open
rotation about one of the three adds to that angle. So each exponent is a sum, and which gates a
draw has does not depend on the values.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cirq_zxmix.common.arrays import Floats, Ints
from cirq_zxmix.gates.array import NONE, OPEN, ROUNDING, Gates, X, Y, Z
from cirq_zxmix.gates.merging import BARRIER, CONTINUED, CZ, ONE_QUBIT, OPAQUE

# Unit vectors are parallel or perpendicular if they miss that by less.
_TOLERANCE = 1e-12
_AXES = {X: np.eye(3)[0], Y: np.eye(3)[1], Z: np.eye(3)[2]}
_UP = _AXES[Z]
# What each of the three rotations adds to the exponents (x, z, axis).
_ADDS = ((0, 1, -1), (1, 0, 0), (0, 1, 0))
_REMEMBERED = 4096

# The one-qubit steps between two others: the exponents of a fixed one, or the axis of an open one.
_Run = tuple[tuple[float, ...] | int, ...]


class _Gate(NamedTuple):
    """Fixed exponents, and the place from 0 to 2 and the sign of each open rotation it holds."""

    exponents: tuple[float, ...]
    holds: Sequence[tuple[int, int]] = ()


def set_apart(gates: Gates, first_kind: int) -> tuple[Gates, Gates]:
    """The gates with each open rotation as a step of its own kind, and those rotations."""
    is_open = (gates["site"] <= OPEN) & (gates["pa"] != OPAQUE)
    apart, at = np.repeat(gates, 1 + is_open), np.cumsum(1 + is_open)[is_open] - 1
    apart["pa"][at - 1], apart["pa"][at] = BARRIER, OPAQUE
    apart["site"][at] = first_kind + np.arange(len(at))
    return apart, gates[is_open]


def merged(
    steps: Ints, exponents: Floats, rotations: Gates, first_kind: int, angles: Any, fuses: bool
) -> tuple[Ints, np.ndarray]:
    """The steps with the open `rotations` inside PhasedXZ gates, and the exponents at `angles`.

    Unless it `fuses`, each is a gate of its own.
    """
    axes, signs = rotations["pa"].tolist(), rotations["turns"].astype(int).tolist()
    values = [s * angles[OPEN - k] for s, k in zip(signs, rotations["site"].tolist(), strict=True)]
    rows, turns = steps.tolist(), (exponents + 0.0).tolist()  # A cache cannot tell -0.0 from 0.0.
    found: list[tuple[int, Sequence[int], list[Any]]] = []
    runs: dict[int, list[int]] = {}
    # For a wire, its last gate and exponents, while a diagonal gate could move back to join it.
    latest: dict[int, tuple[list[int], list[Any]]] = {}

    def close(wire: int) -> None:
        run = runs.pop(wire, [])
        own = [rows[row][2] - first_kind for row in run]
        opened = iter([values[k] for k in own if k >= 0])
        pairs = zip(run, own, strict=True)
        shape = tuple(axes[k] if k >= 0 else tuple(turns[row]) for row, k in pairs)
        is_fixed = len(run) == 1 and own[0] < 0
        for gate in [_Gate(tuple(turns[run[0]]))] if is_fixed else _fewest_gates(shape):
            sums = list(gate.exponents)
            for place, sign in gate.holds:
                value = next(opened)
                for column, factor in enumerate(_ADDS[place]):
                    sums[column] += sign * factor * value if factor else 0
            is_diagonal = not gate.exponents[0] and all(place == 2 for place, _ in gate.holds)
            if is_diagonal and wire in latest:
                row, earlier = latest[wire]
                row[2], earlier[1] = ONE_QUBIT, earlier[1] + sums[1]
            else:
                latest[wire] = rows[run[0]] if is_fixed else [wire, NONE, ONE_QUBIT], sums
                found.append((run[0], *latest[wire]))

    for index, (a, b, kind) in enumerate(rows):
        if b == NONE and (kind >= first_kind or CONTINUED < kind < 0):
            if not fuses:
                close(a)
                latest.clear()
            runs.setdefault(a, []).append(index)
            continue
        for wire in (a, b):
            close(wire)
            if kind != CZ:
                latest.pop(wire, None)
        found.append((index, rows[index], turns[index]))
    for wire in list(runs):
        close(wire)
    found.sort(key=lambda entry: entry[0])
    wrapped = [[in_range(turn) for turn in sums] for *_, sums in found]
    return np.array([row for _, row, _ in found]), np.array(wrapped)


def in_range(turns: Any) -> Any:
    """A formula as it is, and a number in (-1, 1]. In qsim's precision, one near 2 loses digits."""
    if not isinstance(turns, float) and getattr(turns, "free_symbols", None):
        return turns
    return float(turns - 2 * math.ceil((turns - 1) / 2))


@functools.lru_cache(_REMEMBERED)
def _fewest_gates(run: _Run) -> list[_Gate]:
    """PhasedXZ gates for a run, which hold its open rotations in their order."""
    fixed, rows = np.eye(3), []  # The run is its open rotations about `axes`, and then `fixed`.
    for step in run:
        if isinstance(step, int):
            rows.append(fixed.T @ _AXES[step])
        else:
            x, z, axis = step
            fixed = _turn(Z, z + axis) @ _turn(X, x) @ _turn(Z, -axis) @ fixed
    axes, gates = np.reshape(rows, (-1, 3)), list[_Gate]()
    while run:
        end = fixed.T @ _UP
        last = len(axes) - _count(axes[::-1], end)
        first = _count(axes[:last], _UP)
        middle = axes[first:last]
        is_one_axis = first < last and _count(middle, middle[0]) == len(middle)
        if first == last or (is_one_axis and _is_across(middle[0], end)):
            return [*gates, _gate(fixed, axes, first, last)]
        # The rest needs another gate. This one takes as many rotations as it can.
        last = first = _count(axes, _UP)
        last += _count(middle, middle[0]) if _is_across(middle[0], _UP) else 0
        has_third = last < len(axes) and (last == first or _is_across(axes[first], axes[last]))
        end = axes[last] if has_third else _UP
        taken = last + has_third * _count(axes[last:], end)
        before, tilt = _opening(end, axes[first:last])
        turn = _turn(X, tilt) @ _turn(Z, before)
        gates.append(_gate(turn, axes[:taken], first, last))
        fixed, axes = fixed @ turn.T, axes[taken:] @ turn.T
    return gates


def _gate(fixed: Floats, axes: Floats, first: int, last: int) -> _Gate:
    """The gate for `fixed`, in which `axes[first:last]` are on the equator."""
    end = fixed.T @ _UP
    before, tilt = _opening(end, axes[first:last])
    across = _turn(Z, -before) @ _AXES[X]
    after = math.atan2(*(fixed @ across)[1::-1]) / math.pi
    places = [(k >= first) + (k >= last) for k in range(len(axes))]
    signs = [round(axis @ (_UP, across, end)[p]) for axis, p in zip(axes, places, strict=True)]
    exponents = (_tidy(tilt), _tidy(before + after), _tidy(-before))
    return _Gate(exponents, list(zip(places, signs, strict=True)))


def _opening(end: Floats, middle: Floats) -> tuple[float, float]:
    """The turns about Z and then X that take `end` to Z, and any `middle` axis to X."""
    if len(middle):
        before = math.atan2(-middle[0][1], middle[0][0]) / math.pi
    else:
        before = math.atan2(*end[:2]) / math.pi if math.hypot(*end[:2]) > _TOLERANCE else 0.0
    return before, math.atan2(*(_turn(Z, before) @ end)[1:]) / math.pi


def _count(axes: Floats, along: Floats) -> int:
    """How many of the first `axes` are parallel to `along`."""
    apart = (min(abs(axis - along).max(), abs(axis + along).max()) for axis in axes)
    return next((k for k, gap in enumerate(apart) if gap > _TOLERANCE), len(axes))


def _is_across(axis: Floats, other: Floats) -> bool:
    """Whether `axis` is on the equator, and perpendicular to `other`."""
    return bool(max(abs(axis @ _UP), abs(axis @ other)) <= _TOLERANCE)


def _turn(axis: int, turns: float) -> Floats:
    """The rotation of the Bloch sphere about X or Z."""
    cos, sin = math.cos(math.pi * turns), math.sin(math.pi * turns)
    about_z = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    return about_z if axis == Z else np.roll(about_z, 1, (0, 1))


def _tidy(turns: float) -> float:
    nearest = round(4 * turns) / 4
    return nearest if abs(turns - nearest) < 4 * ROUNDING else turns
