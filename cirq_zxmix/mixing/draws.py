"""Sites as numbers, and the draws that are made from them."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cirq_zxmix.common.arrays import Floats, Ints, Mask
from cirq_zxmix.mixing import formulas
from cirq_zxmix.mixing.gate import MixedZGate

# The outcomes of a `MixedZGate`: nothing, its over-rotation, and the Z gate of a signed mixture.
DROPPED, KEPT, FLIPPED = range(3)

# A row for each draw, with the number of each site's outcome.
Outcomes = NDArray[np.integer]


class Draw(NamedTuple):
    """All that is random about one circuit. Equal draws give equal circuits.

    Attributes:
        bits: The outcomes, `packed`. A long run holds a draw for each shot.
        sites: The number of sites.
        weight: The factor on what the circuit's shots read.
        twirl: The seed of the Paulis around its two-qubit gates, or None for none.
    """

    bits: bytes
    sites: int
    weight: float = 1.0
    twirl: int | None = None

    @classmethod
    def of(cls, outcomes: ArrayLike) -> "Draw":
        """The draw with these outcomes, and a weight of 1."""
        row = np.asarray(outcomes, int)
        return cls(packed(row[np.newaxis])[0], len(row))

    @property
    def outcomes(self) -> Ints:
        """The outcome of each site."""
        digits = math.ceil(8 * len(self.bits) / self.sites) if self.bits else 0
        bits = np.unpackbits(np.frombuffer(self.bits, np.uint8), count=digits * self.sites)
        if digits == 1:  # Most draws need no product.
            return bits.astype(int)
        return 2 ** np.arange(digits) @ bits.reshape(digits, self.sites)


def packed(outcomes: Outcomes) -> list[bytes]:
    """For each row, the lowest bit of every outcome, then the next, without the final zeros."""
    digits = range(max(1, int(outcomes.max(initial=0)).bit_length()))
    rows = np.packbits(np.hstack([outcomes >> digit & 1 for digit in digits]), axis=1)
    return [row.tobytes().rstrip(b"\0") for row in rows]


class Sites(NamedTuple):
    """A row for each site, and a column for each outcome. Sites are independent of each other.

    Attributes:
        chances: The probability of the outcome.
        turns: Its rotation, in half turns.
        weights: Its factor on the weight of a draw. Those of one site differ only in their signs.
    """

    chances: Floats
    turns: Floats
    weights: Floats

    @classmethod
    def mixing(cls, p: ArrayLike, turns: ArrayLike) -> "Sites":
        """Sites that are dropped with probability `p`, and otherwise rotate by `turns`."""
        p = np.asarray(p, float)
        zero = np.zeros(len(p))
        chances = np.column_stack([p, 1 - p, zero])
        return cls(chances, np.column_stack([zero, turns, zero + 1]), np.ones(chances.shape))

    @classmethod
    def of(cls, gates: Sequence[MixedZGate]) -> "Sites":
        """The sites that these gates mark."""
        p, theta = np.array([(gate.p, gate.theta) for gate in gates]).reshape(-1, 2).T
        return cls.mixing(p, formulas.principal(theta) / np.pi)

    def as_flips(self) -> "Sites":
        """The same channels, with a fixed rotation and a rare phase flip as outcomes 0 and 1.

        Without noise, a shot and its weight are distributed as before, and most draws are alike.
        """
        either = self.chances[:, DROPPED] + self.chances[:, KEPT]
        p, theta = self.chances[:, DROPPED] / either, np.pi * self.turns[:, KEPT]
        flip = formulas.flip_probability(p, theta)
        turns = np.angle(formulas.coherence(p, theta)) / np.pi
        chances = np.column_stack([either * (1 - flip), either * flip, self.chances[:, FLIPPED]])
        turns = np.column_stack([turns, turns + 1, self.turns[:, FLIPPED]])
        return Sites(chances, turns, self.weights)

    @property
    def keep(self) -> Floats:
        """The probability that each site is not dropped."""
        return self.chances[:, KEPT:].sum(axis=1)

    @property
    def usual(self) -> Ints:
        """The likeliest outcome of each site."""
        return self.chances.argmax(axis=1)

    @property
    def at_least(self) -> Floats:
        """For each outcome but the first, the probability of it or a later one, at each site."""
        return np.cumsum(self.chances[:, :0:-1], axis=1).T

    def certain(self) -> Floats:
        """The angle of each site that is the same in all draws, and NaN for the others."""
        possible = self.chances > 0
        return np.where(possible.sum(axis=1) == 1, (self.turns * possible).sum(axis=1), np.nan)

    def only(self, numbers: Ints) -> "Sites":
        """Some of the sites, numbered anew."""
        return Sites(*(table[numbers] for table in self))

    def given(self, allowed: Mask) -> "Sites":
        """The same sites, given that each has one of its `allowed` outcomes."""
        chances = self.chances * allowed
        return self._replace(chances=chances / chances.sum(axis=1, keepdims=True))

    def joined(self, more: "Sites") -> "Sites":
        """These sites, and then some more with as many outcomes."""
        return Sites(*map(np.concatenate, zip(self, more, strict=True)))

    def independent(self, size: int, rng: np.random.Generator) -> Outcomes:
        """`size` rows, with an independent outcome for each site."""
        uniform = rng.random((size, len(self.chances)))
        outcomes = np.zeros(uniform.shape, np.min_scalar_type(self.chances.shape[1]))
        for at_least in self.at_least:
            outcomes += uniform < at_least
        return outcomes

    def spread(self, size: int, rng: np.random.Generator) -> Outcomes:
        """`size` rows, in which each outcome has its share, rounded up or down at random."""
        outcomes = np.zeros((size, len(self.chances)), np.min_scalar_type(self.chances.shape[1]))
        for count in np.floor(size * self.at_least + rng.random(len(self.chances))):
            outcomes += np.arange(size)[:, np.newaxis] < count
        return rng.permuted(outcomes, axis=0)

    def draw(self, rng: np.random.Generator) -> Draw:
        """An independent outcome for each site."""
        return self.weighted(Draw.of(self.independent(1, rng)[0]))

    def weighted(self, draw: Draw) -> Draw:
        """`draw` with the weight that its outcomes give it."""
        return draw._replace(weight=float(chosen(self.weights, draw.outcomes).prod()))

    def require_any(self, wanted: Mask, outcomes: Outcomes, rng: np.random.Generator) -> None:
        """Changes ordinary rows of `outcomes` into draws given that some outcome is `wanted`.

        Each site is the first with such an outcome in about its share of rows, which follow the
        order of the sites. Later sites stay.
        """
        chances, numbers = (self.chances * wanted).sum(axis=1), np.arange(len(wanted))
        running = np.cumsum(chances * np.cumprod(np.append(1, 1 - chances[:-1])))
        # Each row has its own offset: equal spacing could fall in step with a Trotter circuit.
        evenly = (np.arange(len(outcomes)) + rng.random(len(outcomes))) / len(outcomes)
        first = np.searchsorted(running, evenly[:, np.newaxis] * running[-1], side="right")
        rows, sites = np.nonzero((numbers == first) | (numbers < first) & chosen(wanted, outcomes))
        is_first = sites[:, np.newaxis] == first[rows]
        redrawn = self.only(sites).given(wanted[sites] == is_first)
        outcomes[rows, sites] = redrawn.independent(1, rng)[0]

    def fullest(self) -> Draw:
        """The draw that keeps every site that can be kept."""
        return Draw.of(self.keep > 0)

    def count_draws(self) -> int:
        """How many different draws there are."""
        return math.prod(np.count_nonzero(self.chances, axis=1).tolist())

    def all_draws(self) -> Iterator[tuple[Draw, float]]:
        """Each of those draws, with its probability."""
        for draw in map(Draw.of, itertools.product(*map(np.flatnonzero, self.chances))):
            yield self.weighted(draw), float(chosen(self.chances, draw.outcomes).prod())

    def angles(self, draw: Draw) -> Floats:
        """The angle of each site in `draw`."""
        return chosen(self.turns, draw.outcomes)


def chance_of_any(chances: Floats) -> float:
    """The probability that at least one of some independent events happens."""
    return float(-np.expm1(np.log1p(-chances).sum()))


def chosen(table: np.ndarray, outcomes: Outcomes) -> np.ndarray:
    """The entry of each site's outcome in a table of `Sites`, for one row of outcomes or many."""
    return table[np.arange(len(table)), outcomes]
