"""A circuit as numbers: a list of gates, sites and noise, acting on the axes of a tensor."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cirq_zxmix.mixing import formulas
from cirq_zxmix.mixing.gate import MixedZGate

_FUSED_AXES = 4


class Gate(NamedTuple):
    """A unitary matrix on some axes."""

    axes: tuple[int, ...]
    matrix: np.ndarray


class Noise(NamedTuple):
    """Any other channel on some axes, by its Kraus operators."""

    axes: tuple[int, ...]
    kraus: tuple[np.ndarray, ...]


class Site(NamedTuple):
    """A site on one axis."""

    axes: tuple[int]
    gate: MixedZGate

    @property
    def dephasing(self) -> np.ndarray:
        """The factors by which the site multiplies the entries of a density matrix."""
        coherence = formulas.coherence(self.gate.p, self.gate.theta)
        return np.array([[1, np.conj(coherence)], [coherence, 1]])


Operation = Gate | Noise | Site


@dataclasses.dataclass(frozen=True)
class Channel:
    """Steps in order of time, on a tensor with one axis of length `shape[i]` for each qubit."""

    shape: tuple[int, ...]
    steps: Sequence[Operation]

    @property
    def dimension(self) -> int:
        """The number of amplitudes in a state."""
        return math.prod(self.shape)

    @property
    def sites(self) -> list[MixedZGate]:
        """The sites, in order."""
        return [step.gate for step in self.steps if isinstance(step, Site)]

    @property
    def is_noisy(self) -> bool:
        """Whether any step is neither a gate nor a site."""
        return any(isinstance(step, Noise) for step in self.steps)

    @property
    def is_unitary(self) -> bool:
        """Whether every step is a gate."""
        return all(isinstance(step, Gate) for step in self.steps)

    def with_rotations(self, angles: Iterable[float]) -> "Channel":
        """The channel with Z(angle) in the place of each site."""
        matrices = (np.diag([1, np.exp(1j * angle)]) for angle in angles)
        steps = [Gate(s.axes, next(matrices)) if isinstance(s, Site) else s for s in self.steps]
        return Channel(self.shape, steps)

    def fused(self) -> "Channel":
        """The same channel with runs of gates multiplied out, for fewer passes over a state."""
        steps: list[Operation] = []
        latest = [-1] * len(self.shape)
        for step in self.steps:
            place = max(latest[axis] for axis in step.axes)
            before = steps[place] if place >= 0 else None
            if (
                isinstance(before, Gate)
                and isinstance(step, Gate)
                and len({*before.axes, *step.axes}) <= _FUSED_AXES
            ):
                steps[place] = self._product(before, step)
            else:
                place = len(steps)
                steps.append(step)
            for axis in step.axes:
                latest[axis] = place
        return Channel(self.shape, steps)

    def _product(self, first: Gate, second: Gate) -> Gate:
        axes = tuple(sorted({*first.axes, *second.axes}))
        shape = tuple(self.shape[axis] for axis in axes)
        matrix = np.eye(math.prod(shape), dtype=complex)
        for gate in (first, second):
            matrix = apply(Gate(tuple(map(axes.index, gate.axes)), gate.matrix), matrix, shape)
        return Gate(axes, matrix)


def apply(gate: Gate, columns: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The gate applied to each column of `columns`, whose rows are split into axes by `shape`."""
    front = range(len(gate.axes))
    moved = np.moveaxis(columns.reshape(*shape, -1), gate.axes, front)
    product = gate.matrix @ moved.reshape(len(gate.matrix), -1)
    return np.moveaxis(product.reshape(moved.shape), front, gate.axes).reshape(columns.shape)
