"""Sites as numbers, and the draws that are made from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cirq_zxmix.common.arrays import Floats, Ints
from cirq_zxmix.mixing import formulas
from cirq_zxmix.mixing.gate import MixedZGate


class Draw(NamedTuple):
    """The outcome of each site, and the factor on what the circuit's shots read."""

    outcomes: bytes
    weight: float = 1.0


class Sites(NamedTuple):
    """Site `i` has the outcome `k` with probability `chances[i, k]`, and rotates by `turns[i, k]`.

    Angles are in half turns.
    """

    chances: Floats
    turns: Floats

    @classmethod
    def mixing(cls, p: ArrayLike, turns: ArrayLike) -> "Sites":
        """Sites that are dropped with probability `p`, and otherwise rotate by `turns`."""
        p = np.asarray(p, float)
        return cls(np.column_stack([p, 1 - p]), np.column_stack([np.zeros(len(p)), turns]))

    @classmethod
    def of(cls, gates: Sequence[MixedZGate]) -> "Sites":
        """The sites that these gates mark."""
        p, theta = np.array([(gate.p, gate.theta) for gate in gates]).reshape(-1, 2).T
        return cls.mixing(p, formulas.principal(theta) / np.pi)

    @property
    def keep(self) -> Floats:
        """The probability that each site is not dropped."""
        return self.chances[:, 1:].sum(axis=1)

    def certain(self) -> Floats:
        """The angle of each site that is the same in all draws, and NaN for the others."""
        possible = self.chances > 0
        return np.where(possible.sum(axis=1) == 1, (self.turns * possible).sum(axis=1), np.nan)

    def only(self, numbers: Ints) -> "Sites":
        """Some of the sites, numbered anew."""
        return Sites(self.chances[numbers], self.turns[numbers])

    def joined(self, more: "Sites") -> "Sites":
        """These sites, and then some more with as many outcomes."""
        return Sites(*map(np.concatenate, zip(self, more, strict=True)))

    def draw(self, rng: np.random.Generator) -> Draw:
        """An independent outcome for each site."""
        at_least = np.cumsum(self.chances[:, :0:-1], axis=1)
        outcomes = (rng.random((len(self.chances), 1)) < at_least).sum(axis=1)
        return Draw(outcomes.astype(np.uint8).tobytes())

    def angles(self, draw: Draw) -> Floats:
        """The angle of each site in `draw`."""
        return self.turns[np.arange(len(self.turns)), np.frombuffer(draw.outcomes, np.uint8)]
