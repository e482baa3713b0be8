"""Compares a channel of gates and sites with a unitary one, from a few state vectors.

A site equals a fixed rotation followed by a rare phase flip. So the mixed output is one state
without flips, known exactly, plus a small remainder with flips. Only the remainder is sampled,
which leaves an error in proportion to the distance, however small that is.
"""

import math

import numpy as np

from cirq_zxmix.evaluation.channel import Channel
from cirq_zxmix.evaluation.evolution import evolve_states
from cirq_zxmix.mixing.draws import Draw, Sites, chance_of_any

_FLIPPED_STATES = 6


class Trajectories:
    """Estimates the norms of `mixed(state) - exact(state)`, where `exact` is unitary."""

    def __init__(self, mixed: Channel, exact: Channel) -> None:
        self._mixed, self._exact = mixed, exact
        self._sites = Sites.of(mixed.sites).as_flips()
        self._remainder = chance_of_any(self._sites.chances[:, 1])
        self._unflipped = self._drawn(Draw.of(np.zeros(len(mixed.sites))))

    @property
    def resolution(self) -> float:
        """What two equal flipped states add to a squared norm. A sample may hold no such pair."""
        return self._remainder**2 / math.comb(_FLIPPED_STATES, 2)

    def norms(self, state: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
        """The squared Frobenius norm, unbiased, and the trace norm."""
        count = _FLIPPED_STATES if self._remainder > 0 else 0
        channels = [self._exact, self._unflipped]
        channels += [self._drawn(self._some_flips(rng)) for _ in range(count)]
        outputs = np.array([evolve_states(channel, state) for channel in channels])

        # The outputs again, in a basis of the few dimensions that they span.
        columns = np.asarray(np.linalg.qr(outputs.T, mode="r"))
        weights = [-1, 1 - self._remainder] + [self._remainder / _FLIPPED_STATES] * count
        values = np.linalg.eigvalsh((columns * weights) @ columns.conj().T)
        excess = self._remainder**2 * _purity_excess(columns[:, 2:]) if count else 0.0
        return max(0.0, float(values @ values) - excess), float(np.abs(values).sum())

    def _some_flips(self, rng: np.random.Generator) -> Draw:
        """An independent draw, given that at least one site flips."""
        outcomes = self._sites.independent(1, rng)
        is_flip = np.indices(self._sites.chances.shape)[1] == 1
        self._sites.require_any(is_flip, outcomes, rng)
        return Draw.of(outcomes[0])

    def _drawn(self, draw: Draw) -> Channel:
        return self._mixed.with_rotations(np.pi * self._sites.angles(draw)).fused()


def _purity_excess(states: np.ndarray) -> float:
    """How much a sample overstates the purity, by counting each state's overlap with itself."""
    overlaps = np.abs(states.conj().T @ states) ** 2
    return float(overlaps.mean() - overlaps[np.triu_indices(len(overlaps), 1)].mean())
