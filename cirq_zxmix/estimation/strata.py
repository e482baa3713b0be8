"""Decides which circuits run in one measurement basis, so that their shots give an error bar.

Draws are independent, so that their scatter can be measured. A small pool would often miss the rare
ones, and its error bar would be too small. So a pool is split into strata of known probability: the
usual draw, the other positive draws, and the negative ones.
"""

import collections
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from cirq_zxmix.common.arrays import Floats, Ints, Mask
from cirq_zxmix.common.seeds import new_seed
from cirq_zxmix.mixing.pool import share_shots
from cirq_zxmix.mixing.signed import SignedSites
from cirq_zxmix.sampling.draws import Draw, packed, pool_size_for

# A variance needs this many shots, and the scatter between circuits this many circuits.
LEAST = 2
# A smaller pool would have too few circuits in each stratum to measure their scatter.
_LEAST_STRATIFIED_POOL = 8
# The positive stratum is drawn by rejecting negative draws, which must not be nearly all there are.
_MOST_REJECTED = 0.99
_NUMBERS_AT_ONCE = 2**18

# Given a count, the sites that each of so many draws keeps, and those that it flips.
_Source = Callable[[int], tuple[Mask, Mask]]


class Stratum(NamedTuple):
    """Independent draws of one kind.

    Attributes:
        weight: The factor on the mean of their signed shots.
        draws: The circuits.
        pooled: Whether the shots of one circuit share a draw. Otherwise each had its own, and those
            that came out equal were merged.
        sign_variance: That of a draw's sign, where a pool is too small to show it.
    """

    weight: float
    draws: list[Draw]
    pooled: bool
    sign_variance: float = 0.0


def strata_for(
    sites: SignedSites, shots: int, max_circuits: int | None, twirl: bool, rng: np.random.Generator
) -> list[Stratum]:
    """At most `max_circuits` circuits, which share `shots`."""
    drop = np.maximum(1 - sites.keep - sites.flip, 0)
    usual, unusual = sites.keep > drop, np.minimum(sites.keep, drop)
    differs = unusual + sites.flip

    def where(different: Mask) -> tuple[Mask, Mask]:
        flipped = different & (rng.random(different.shape) * differs < sites.flip)
        return (usual ^ different) & ~flipped, flipped

    def the_usual(count: int) -> tuple[Mask, Mask]:
        return where(np.zeros((count, len(usual)), bool))

    def with_a_flip(count: int) -> tuple[Mask, Mask]:
        flipped = _some_event(sites.flip, rng, count)
        return (usual ^ _events(unusual / (1 - sites.flip), rng, count)) & ~flipped, flipped

    size = pool_size_for(shots, max_circuits)
    outcomes = math.prod((1 + (unusual > 0) + (sites.flip > 0)).tolist())
    if outcomes == 1 and not twirl:
        return [Stratum(sites.gamma, [Draw(packed(usual), shots)], pooled=False)]
    if size is not None and outcomes <= size and not twirl:
        size = None
    different, negative = _chance_of_any(differs), _chance_of_any(2 * sites.flip) / 2
    if size is None or size < _LEAST_STRATIFIED_POOL or negative > _MOST_REJECTED * different:
        whole = _stratum(
            sites.gamma, lambda n: where(_events(differs, rng, n)), shots, size, twirl, rng
        )
        return [whole._replace(sign_variance=1 - sites.gamma**-2)]

    kinds = [
        (1 - different, the_usual),
        (different - negative, _of_parity(0, lambda n: where(_some_event(differs, rng, n)))),
        (negative, _of_parity(1, with_a_flip)),
    ]
    chances, sources = zip(*(kind for kind in kinds if kind[0] > 0), strict=True)
    shares = apportioned(shots, np.array(chances)).tolist()
    # Without twirling, one circuit serves all the shots of the usual draw. The root gives a rare
    # stratum enough circuits to show its scatter.
    varied = np.array([twirl or kind is not the_usual for kind in sources])
    counts = np.zeros(len(sources), int)
    counts[varied] = apportioned(size - int(sum(~varied)), np.sqrt(chances)[varied])
    return [
        _stratum(sites.gamma * chance, kind, share, min(share, count) or None, twirl, rng)
        for chance, kind, share, count in zip(
            chances, sources, shares, counts.tolist(), strict=True
        )
    ]


def apportioned(shots: int, weights: Floats) -> Ints:
    """Shares of `shots` in proportion to `weights`, with any below `LEAST` raised to it."""
    ideal, raised = shots * weights / weights.sum(), np.zeros(len(weights), bool)
    while (low := ideal < LEAST).any():
        raised |= low
        rest = (shots - LEAST * raised.sum()) / (weights[~raised].sum() or 1)
        ideal = np.where(raised, LEAST, rest * weights)
    shares = np.floor(ideal).astype(np.int64)
    shares[np.argsort(shares - ideal, kind="stable")[: shots - shares.sum()]] += 1
    return shares


def _stratum(
    weight: float,
    source: _Source,
    shots: int,
    pool_size: int | None,
    twirl: bool,
    rng: np.random.Generator,
) -> Stratum:
    found = _packed_draws(source, pool_size or shots)
    if pool_size is not None:
        counted = list(zip(found, share_shots(shots, pool_size, rng).tolist(), strict=True))
    else:
        counted = [(one, 1) for one in found] if twirl else list(collections.Counter(found).items())
    # Circuits with equal shots can share a job if they are neighbours.
    draws = [
        Draw(kept, count, new_seed(rng) if twirl else None, flipped)
        for (kept, flipped), count in sorted(counted, key=lambda item: -item[1])
    ]
    return Stratum(weight, draws, pool_size is not None)


def _packed_draws(source: _Source, count: int) -> Iterator[tuple[bytes, bytes]]:
    step = 1 + _NUMBERS_AT_ONCE // (1 + source(0)[0].shape[1])
    for start in range(0, count, step):
        kept, flipped = (np.packbits(rows, axis=1) for rows in source(min(step, count - start)))
        yield from zip(map(bytes, kept), map(bytes, flipped), strict=True)


def _of_parity(parity: int, source: _Source) -> _Source:
    """The draws of `source` with an even (0) or an odd (1) number of flips."""

    def draw(count: int) -> tuple[Mask, Mask]:
        kept, flipped = source(count)
        while (wrong := flipped.sum(axis=1) % 2 != parity).any():
            kept[wrong], flipped[wrong] = source(int(wrong.sum()))
        return kept, flipped

    return draw


def _events(chances: Floats, rng: np.random.Generator, count: int) -> Mask:
    """Rows of independent events."""
    return rng.random((count, len(chances))) < chances


def _chance_of_any(chances: Floats) -> float:
    return -math.expm1(np.log1p(-chances).sum())


def _some_event(chances: Floats, rng: np.random.Generator, count: int) -> Mask:
    """Rows of independent events, given that each row has one: the first is drawn first."""
    as_first = chances * np.cumprod(np.append(1, 1 - chances[:-1]))
    first = rng.choice(len(chances), (count, 1), p=as_first / as_first.sum())
    columns = np.arange(len(chances))
    return (columns == first) | (columns > first) & _events(chances, rng, count)
