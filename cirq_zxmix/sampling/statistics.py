"""From measured bits to a mean and its error bar.

The bar is the scatter that the run shows, but no less than an allowance for what is too rare to
have shown: an event that is expected twice in a run is missing from one run in seven, and such a
run has an error but no scatter.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from cirq_zxmix.common.arrays import Floats, Mask
from cirq_zxmix.mixing.pool import Share, Stratum

# Two bars reach over events that are expected this often. Those go unseen in one run of 12.
_UNSEEN = 2.5
# Where events are known to be rarer than that, this factor leaves room for the scatter beside them.
_MARGIN = 1.3
# An outcome is taken to move the largest term. Past the distance of a quarter turn, it flips the
# qubits of a two-qubit gate, and moves the largest two.
_QUARTER_TURN = math.sqrt(2)
# The scatter of a few batches is widened by Student's t, so that two bars reach this quantile.
_QUANTILE = 0.96
_VALUES_AT_ONCE = 2**18


class RareEvent(NamedTuple):
    """For each observable: how far one event moves it, and how many a run expects at most."""

    effect: Floats
    expected: Floats | float = _UNSEEN


class Part(NamedTuple):
    """What one stratum adds to each observable and to its variance, and what it may have missed."""

    mean: Floats
    variance: Floats
    rare_events: list[RareEvent]


def error_bar(parts: Sequence[Part]) -> Floats:
    """The bar of a sum of independent parts. It allows for the largest events they can miss."""
    variance = np.sum([part.variance for part in parts], axis=0)
    events = [np.broadcast_arrays(*event) for part in parts for event in part.rare_events]
    effects, counts = np.reshape(events, (-1, 2, len(variance))).swapaxes(0, 1)
    order = np.argsort(-effects, axis=0)
    effects, counts = (np.take_along_axis(table, order, axis=0) for table in (effects, counts))
    unseen = np.diff(np.minimum(counts.cumsum(axis=0), _UNSEEN), axis=0, prepend=0)
    return np.maximum(np.sqrt(variance), (effects * unseen).sum(axis=0) / 2)


def parts_of(
    strata: Sequence[Stratum],
    bits: np.ndarray,
    supports: Mask,
    coefficients: Floats,
    is_clifford: bool = False,
) -> Iterator[Part]:
    """A `Part` for each stratum.

    Args:
        strata: The draws.
        bits: A row of measured bits for each of their shots, in order.
        supports: For each term, the bits whose parity it is.
        coefficients: For each observable, its coefficient on each term.
        is_clifford: Whether no outcome of a shot is rare.
    """
    sizes = np.abs(coefficients)
    freedom = sum(max(share.batch for share in stratum.shares) for stratum in strata)
    for chance, shares, missed in strata:
        count, weight = sum(share.shots for share in shares), abs(shares[0].draw.weight)
        mean, variance, errors, terms = _moments(shares, bits[:count], supports, coefficients)
        bits, batches = bits[count:], len(errors)
        if batches > 1:
            factor = batches / (batches - 1) * max(1, special.stdtrit(freedom, _QUANTILE) / 2) ** 2
            if len(strata) == 1:
                # Signs are left to chance. They move all terms at once, by a known variance.
                signs = (weight**2 - 1) * (coefficients @ terms) ** 2 / batches
                between = np.maximum(factor * (errors**2).sum(axis=0), signs)
            else:
                # The batches of a stratum go through the sites in order. What differs between
                # distant ones is in every pool, so only neighbours show its scatter.
                between = factor * (np.diff(errors, axis=0) ** 2).sum(axis=0) / 2
            # Sharing circuits can only add to the variance, whatever a few of them happen to show.
            variance = np.maximum(variance, between)
        # An event would be one more among the shots, or among the circuits.
        reach = weight * sizes.sum(axis=1) + np.abs(mean)
        events = [] if is_clifford else [RareEvent(chance * reach / (count + 1))]
        for probability, distance in missed:
            moves = np.sort(weight * sizes * np.minimum(distance, 1 + np.abs(terms)))
            move = np.linalg.norm(moves[:, -2 if distance > _QUARTER_TURN else -1 :], axis=1)
            share = chance / (len(shares) + 1)
            events.append(RareEvent(share * move, _MARGIN * probability / share))
        yield Part(chance * mean, chance**2 * variance, events)


def _moments(
    shares: Sequence[Share], bits: np.ndarray, supports: Mask, coefficients: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """What the shots of a stratum read. Terms are added shot by shot, with their covariance.

    Returns:
        The weighted mean of each observable, and its variance if the shots were independent.
        For each batch, its distance from that mean times its share of the shots. And the mean of
        each term, without weights.
    """
    step, parities = 1 + _VALUES_AT_ONCE // sum(coefficients.shape), supports.T.astype(np.float32)

    def signs(rows: np.ndarray) -> Floats:
        return 1.0 - 2.0 * (rows @ parities % 2)

    # Sums are taken about the first shot, so that the squares do not cancel.
    origin = shares[0].draw.weight * (signs(bits[:1]) @ coefficients.T)[0]
    batches = 1 + max(share.batch for share in shares)
    sums, shots = np.zeros((batches, len(origin))), np.zeros(batches)
    squares, terms, start = np.zeros(len(origin)), np.zeros(len(supports)), 0
    for draw, count, batch in shares:
        for first in range(start, start + count, step):
            read = signs(bits[first : min(first + step, start + count)])
            values = draw.weight * (read @ coefficients.T) - origin
            sums[batch] += values.sum(axis=0)
            squares += (values**2).sum(axis=0)
            terms += read.sum(axis=0, dtype=float)
        shots[batch] += count
        start += count
    n, mean = len(bits), sums.sum(axis=0) / len(bits)
    variance = np.maximum(squares / n - mean**2, 0) / max(n - 1, 1)
    return origin + mean, variance, (sums - np.outer(shots, mean)) / n, terms / n
