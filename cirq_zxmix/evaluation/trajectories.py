"""Compares a channel of gates and sites with a unitary one, from a few state vectors.

A site equals a fixed rotation followed by a rare phase flip. So the mixed output is one state
without flips, known exactly, plus a small remainder with flips. Only the remainder is sampled,
which leaves an error in proportion to the distance, however small that is.
"""

import math

import numpy as np

from cirq_zxmix.evaluation.channel import Channel, Operation, Site
from cirq_zxmix.evaluation.evolution import evolve_states

_FLIPPED_STATES = 6


class Trajectories:
    """Estimates the norms of `mixed(state) - exact(state)`, where `exact` is unitary."""

    def __init__(self, mixed: Channel, exact: Channel) -> None:
        self._mixed, self._exact = mixed, exact
        self._flip = np.array([site.flip_probability for site in mixed.sites])
        no_flip_before = np.cumprod(np.concatenate([[1.0], 1 - self._flip]))[:-1]
        self._first_flip = no_flip_before * self._flip
        self._remainder = float(self._first_flip.sum())
        self._unflipped = self._with_flips(np.zeros(len(self._flip), bool))

    @property
    def resolution(self) -> float:
        """What two equal flipped states add to a squared norm. A sample may hold no such pair."""
        return self._remainder**2 / math.comb(_FLIPPED_STATES, 2)

    def norms(self, state: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
        """The squared Frobenius norm, unbiased, and the trace norm."""
        count = _FLIPPED_STATES if self._remainder > 0 else 0
        channels = [self._exact, self._unflipped]
        channels += [self._with_flips(self._some_flips(rng)) for _ in range(count)]
        outputs = np.array([evolve_states(channel, state) for channel in channels])

        # The outputs again, in a basis of the few dimensions that they span.
        columns = np.asarray(np.linalg.qr(outputs.T, mode="r"))
        weights = [-1, 1 - self._remainder] + [self._remainder / _FLIPPED_STATES] * count
        values = np.linalg.eigvalsh((columns * weights) @ columns.conj().T)
        excess = self._remainder**2 * _purity_excess(columns[:, 2:]) if count else 0.0
        return max(0.0, float(values @ values) - excess), float(np.abs(values).sum())

    def _some_flips(self, rng: np.random.Generator) -> np.ndarray:
        """Which sites flip, given that at least one does."""
        first = rng.choice(len(self._flip), p=self._first_flip / self._remainder)
        flips = rng.random(len(self._flip)) < self._flip
        flips[:first], flips[first] = False, True
        return flips

    def _with_flips(self, flips: np.ndarray) -> Channel:
        extra = iter(np.pi * flips)
        steps: list[Operation] = [
            step.rotation(np.angle(step.coherence) + next(extra))
            if isinstance(step, Site)
            else step
            for step in self._mixed.steps
        ]
        return Channel(self._mixed.shape, steps).fused()


def _purity_excess(states: np.ndarray) -> float:
    """How much a sample overstates the purity, by counting each state's overlap with itself."""
    overlaps = np.abs(states.conj().T @ states) ** 2
    return float(overlaps.mean() - overlaps[np.triu_indices(len(overlaps), 1)].mean())
