"""Which circuits run, and how many of the shots each one gets.

Each shot has its own draw, unless there are more shots than `max_circuits`. Then they share a
*pool* of that many draws, which `shares_for` makes:

1. Each site has each of its outcomes in that outcome's share of the draws, rounded up or down at
   random. Independent draws would miss the shares by far, and leave a coherent error at each site.
2. The most random sites are `balanced` against each other. A draw picked from the pool at random
   stays an ordinary one, so a pool adds no bias.
3. The shots are shared equally.

A sampler cannot weight its shots, so each of its shares must be a whole number of circuits: its
sites are `rounded` first. An estimate can, and keeps its sites. `strata_for` gives the usual draw,
the other positive ones and the negative ones a pool each, to be weighted by their probabilities.
It draws each pool in *batches*, whose scatter gives the error bar.
"""

import collections
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cirq_zxmix.common.arrays import Floats, Ints, Mask
from cirq_zxmix.common.seeds import new_seed
from cirq_zxmix.mixing import formulas
from cirq_zxmix.mixing.balancing import balance
from cirq_zxmix.mixing.draws import Draw, Outcomes, Sites, chance_of_any, chosen, packed
from cirq_zxmix.mixing.gate import MixedZGate

# A variance needs this many shots, and the scatter between circuits this many circuits.
LEAST = 2
# This many batches show their scatter well. Fewer would be larger, and so better balanced.
_BATCHES = 20
# A smaller pool would have too few circuits in each stratum to measure their scatter.
_LEAST_STRATIFIED_POOL = 8
# The positive stratum is drawn by rejecting negative draws, which must not be nearly all there are.
_MOST_REJECTED = 0.99
_BALANCED_SITES = 32
_NUMBERS_AT_ONCE = 2**18
_ROUNDING = 1e-15


class Share(NamedTuple):
    """One circuit, its shots, and the batch of the pool that it is from."""

    draw: Draw
    shots: int
    batch: int = 0


class Stratum(NamedTuple):
    """The draws of one kind.

    Attributes:
        chance: The probability that a draw is of this kind.
        shares: The circuits that stand for it.
        missed: The outcomes that no circuit of a pool has, gathered by their number. For each, the
            probability that any draw has one, and the most that one changes a circuit, as a
            diamond distance.
    """

    chance: float
    shares: list[Share]
    missed: Sequence[tuple[float, float]] = ()


def pool_size_for(shots: int, max_circuits: int | None) -> int | None:
    """The circuits in the pool that the shots must share, or None if each can have its own."""
    return max_circuits if max_circuits is not None and max_circuits < shots else None


def shares_for(
    sites: Sites,
    shots: int,
    pool_size: int | None,
    twirl: bool,
    rng: np.random.Generator,
    batches: int = 1,
    condition: Callable[[Outcomes], Outcomes] = np.asarray,
) -> list[Share]:
    """The circuits for `shots`, those with most first, so that equal counts can share a job.

    Without `twirl`, equal draws become one, unless they are from different batches. `condition`
    changes the rows of a pool into those of a stratum.
    """
    if sites.count_draws() == 1 and not twirl:
        return [Share(sites.weighted(Draw.of(sites.usual)), shots)]
    found: Iterable[tuple[tuple[bytes, int], int]]
    if pool_size is None:
        step = 1 + _NUMBERS_AT_ONCE // (1 + len(sites.chances))
        pieces = (sites.independent(min(step, shots - k), rng) for k in range(0, shots, step))
        found = (((bits, 0), 1) for rows in pieces for bits in packed(rows))
    else:
        numbers = np.arange(pool_size) * min(batches, pool_size) // pool_size
        if pool_size <= batches:
            rows = sites.independent(pool_size, rng)
        else:
            rows = np.concatenate([balanced(sites, size, rng) for size in np.bincount(numbers)])
        keys = zip(packed(condition(rows)), numbers.tolist(), strict=True)
        found = zip(keys, equal_shots(shots, pool_size, rng).tolist(), strict=True)
    if not twirl:
        merged = collections.Counter[tuple[bytes, int]]()
        for key, count in found:
            merged[key] += count
        found = merged.items()
    shares, is_weighted = [], (sites.weights != 1).any()
    for (bits, batch), count in found:
        draw = Draw(bits, len(sites.chances), twirl=new_seed(rng) if twirl else None)
        shares.append(Share(sites.weighted(draw) if is_weighted else draw, count, batch))
    return sorted(shares, key=lambda share: -share.shots)


def balanced(sites: Sites, size: int, rng: np.random.Generator) -> Outcomes:
    """`sites.spread`, with few correlations between sites.

    Whatever the other sites held when one was drawn, every row had the same chances. So each row
    taken alone is an ordinary draw with independent sites.

    The error left in one pool comes from chance correlations between sites. So the most random
    sites are balanced against each other, and only the rest are simply shuffled.
    """
    outcomes, usual = sites.spread(size, rng), sites.usual
    if size <= 2:  # Two rows leave no choice: any two random sites are fully correlated.
        return outcomes
    unusual = outcomes != usual
    counts = unusual.sum(axis=0)
    variances = counts * (size - counts)
    most_random = np.argsort(-variances, kind="stable")[:_BALANCED_SITES]
    for done, site in enumerate(most_random):
        if done and variances[site]:
            earlier = unusual[:, most_random[:done]] - counts[most_random[:done]] / size
            order, bets = rng.permutation(size), rng.random(size)
            chances = np.full(size, counts[site] / size)
            balance(chances, np.ascontiguousarray(earlier[order]), bets)
            moved = outcomes[unusual[:, site], site]
            unusual[order, site] = chances > 0.5
            outcomes[:, site] = usual[site]
            outcomes[unusual[:, site], site] = moved
    return outcomes


def equal_shots(shots: int, size: int, rng: np.random.Generator) -> Ints:
    """The shots of each draw: equal shares, with the remainder given to draws picked at random."""
    return shots // size + (rng.permutation(size) < shots % size)


def strata_for(
    sites: Sites, shots: int, max_circuits: int | None, twirl: bool, rng: np.random.Generator
) -> list[Stratum]:
    """At most `max_circuits` circuits for `shots`, from which a mean and its error follow."""
    size = pool_size_for(shots, max_circuits)
    if size is None or (sites.count_draws() <= size and not twirl):
        return [Stratum(1.0, shares_for(sites, shots, None, twirl, rng))]

    is_unusual = np.arange(sites.chances.shape[1]) != sites.usual[:, np.newaxis]
    is_negative = sites.weights < 0
    unusual = chance_of_any((sites.chances * is_unusual).sum(axis=1))
    negative = chance_of_any(2 * (sites.chances * is_negative).sum(axis=1)) / 2
    if size < _LEAST_STRATIFIED_POOL or negative >= _MOST_REJECTED * unusual:
        shares = shares_for(sites, shots, size, twirl, rng, _BATCHES)
        return [Stratum(1.0, shares, _missed(sites, sites.chances > 0, shares, shares[0].draw))]

    # Each stratum's probability, its sites, what changes their draws, and the outcomes to show.
    kinds = [
        (1 - unusual, sites.given(~is_unusual), np.asarray, np.zeros_like(is_unusual)),
        (unusual - negative, sites, _of_sign(1, sites, is_unusual, rng), ~is_negative),
        (negative, sites, _of_sign(-1, sites, is_negative, rng), is_negative),
    ]
    chances, sources, conditions, outcomes = zip(*(k for k in kinds if k[0] > 0), strict=True)
    varies = np.array([twirl or source is sites for source in sources])
    counts, sizes = apportioned(shots, np.array(chances)), np.ones(len(chances), int)
    # The root gives a rare stratum enough circuits to show its scatter.
    sizes[varies] = apportioned(size - int(sum(~varies)), np.sqrt(chances)[varies])
    pools = [
        shares_for(source, int(count), int(min(count, own)), twirl, rng, _BATCHES, condition)
        for source, count, own, condition in zip(sources, counts, sizes, conditions, strict=True)
    ]
    return [
        Stratum(chance, pool, _missed(sites, wanted, itertools.chain(*pools), pool[0].draw))
        for chance, pool, wanted in zip(chances, pools, outcomes, strict=True)
    ]


def _of_sign(
    sign: int, sites: Sites, wanted: Mask, rng: np.random.Generator
) -> Callable[[Outcomes], Outcomes]:
    """Changes ordinary draws into those that have a `wanted` outcome, and a weight of that sign."""

    def changed(outcomes: Outcomes) -> Outcomes:
        sites.require_any(wanted, outcomes, rng)
        while (wrong := (-1) ** chosen(sites.weights < 0, outcomes).sum(axis=1) != sign).any():
            again = sites.independent(wrong.sum(), rng)
            sites.require_any(wanted, again, rng)
            outcomes[wrong] = again
        return outcomes

    return changed


def _missed(
    sites: Sites, wanted: Mask, shares: Iterable[Share], draw: Draw
) -> list[tuple[float, float]]:
    """`Stratum.missed` for the `wanted` outcomes that no share has, each put into `draw`."""
    absent = wanted & (sites.chances > 0)
    for share in shares:
        absent[np.arange(len(absent)), share.draw.outcomes] = False
    changes = sites.turns - sites.angles(draw)[:, np.newaxis]
    distances = (2 * np.abs(np.sin(np.pi * changes / 2)) * absent).max(axis=0, initial=0)
    chances = (sites.chances * absent).sum(axis=0)
    return [(chances[k], distances[k]) for k in np.flatnonzero(chances)]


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


def rounded(sites: Sequence[MixedZGate], size: int) -> tuple[MixedZGate, ...]:
    """The sites as a pool of `size` circuits needs them. See `round_to_pool`."""
    angle, p, theta = np.array([(s.angle, s.p, s.theta) for s in sites]).reshape(-1, 3).T
    p, theta = round_to_pool(angle, p, theta, size)
    return tuple(map(MixedZGate, angle.tolist(), p.tolist(), theta.tolist()))


def round_to_pool(
    angle: ArrayLike, p: ArrayLike, theta: ArrayLike, size: int
) -> tuple[Floats, Floats]:
    """The `p` and `theta` of sites whose keep probabilities are rounded up to multiples of 1/size.

    No site's distance grows. An optimal over-rotation stays optimal, and one that was chosen off
    its optimum keeps the bias that this gave it.
    """
    p = np.asarray(p, float)
    kept = np.where(p < 1, np.maximum(1, np.ceil((1 - p - _ROUNDING) * size)), 0)
    new_p = 1 - kept / size

    miss = formulas.principal(theta) - formulas.optimal_theta(angle, p)
    miss -= 2 * np.pi * np.round(miss / (2 * np.pi))
    bias = _lever(angle, p) * np.sin(miss / 2)
    lever = _lever(angle, new_p)
    new_miss = 2 * np.arcsin(np.clip(bias / np.where(lever > 0, lever, 1), -1, 1))
    return new_p, formulas.optimal_theta(angle, new_p) + new_miss


def _lever(angle: ArrayLike, p: Floats) -> Floats:
    """The factor on sin(miss / 2) in `formulas.distance`, where theta misses its optimum."""
    return 2 * np.sqrt((1 - p) * (1 - p + formulas.optimal_distance(angle, p)))
