"""From measured bits to a mean and its error bar.

The bar has two parts, which add in squares. One is the scatter that the run shows. The other allows
for what is too rare to have shown: an event that is expected twice in a run is missing from one run
in seven, and such a run has an error but no scatter.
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
# An event would be one more among `n` shots or batches, and is given the share 1 / (n + this).
_FURTHER = 2
# Where events are known to be rarer than that, this factor leaves room for the scatter beside them.
_MARGIN = math.sqrt(2)
# One outcome is taken to move this many terms, as a two-qubit gate does in a sum over qubits.
_TERMS_MOVED = 2
# The scatter of a few batches is widened by Student's t, so that two bars reach this quantile.
_QUANTILE = 0.95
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
    return np.hypot(np.sqrt(variance), (effects * unseen).sum(axis=0) / 2)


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
    for stratum in strata:
        count = sum(share.shots for share in stratum.shares)
        sums, bits = _sums(stratum.shares, bits[:count], supports, coefficients), bits[count:]
        weight = abs(stratum.shares[0].draw.weight)
        variance, events = sums.shot_variance / count, []
        if not is_clifford:
            reach = weight * sizes.sum(axis=1) + np.abs(sums.mean)
            events.append(RareEvent(reach / (count + _FURTHER)))
        if (batches := len(sums.batch_errors)) > 1:
            widening = max(1, special.stdtrit(batches - 1, _QUANTILE) / 2) ** 2
            between = (sums.batch_errors**2).sum(axis=0) * batches / (batches - 1)
            if len(strata) == 1:
                # Signs are left to chance. They move all terms at once, by a known variance.
                signs = (weight**2 - 1) * (coefficients @ sums.terms) ** 2 / batches
                between = np.maximum(between, signs)
            # Sharing circuits can only add to the variance, whatever a few of them happen to show.
            variance = variance + widening * np.maximum(between - variance, 0)
        for chance, distance in stratum.missed:
            moves = weight * sizes * np.minimum(distance, 1 + np.abs(sums.terms))
            # An event moves the largest terms. An outcome that moves all counts as several events.
            effect = np.linalg.norm(np.sort(moves)[:, -_TERMS_MOVED:], axis=1) / (
                len(stratum.shares) + _FURTHER
            )
            most = _MARGIN * chance / stratum.chance * moves.sum(axis=1)
            events.append(RareEvent(effect, most / np.where(effect > 0, effect, 1)))
        weighted = [event._replace(effect=stratum.chance * event.effect) for event in events]
        yield Part(stratum.chance * sums.mean, stratum.chance**2 * variance, weighted)


class _Sums(NamedTuple):
    """What the shots of a stratum read.

    Attributes:
        mean: Of each observable, with the weights of the draws.
        shot_variance: Of one such shot. Terms are added shot by shot, so it holds their covariance.
        batch_errors: For each batch, its distance from the mean times its share of the shots.
        terms: The mean of each term, without weights.
    """

    mean: Floats
    shot_variance: Floats
    batch_errors: Floats
    terms: Floats


def _sums(shares: Sequence[Share], bits: np.ndarray, supports: Mask, coefficients: Floats) -> _Sums:
    step, parities = 1 + _VALUES_AT_ONCE // sum(coefficients.shape), supports.T.astype(np.float32)

    def signs(rows: np.ndarray) -> Floats:
        return 1.0 - 2.0 * (rows @ parities % 2)

    # Sums are taken about the first shot, so that the squares do not cancel.
    origin = shares[0].draw.weight * (signs(bits[:1]) @ coefficients.T)[0]
    batches = 1 + max(share.batch or 0 for share in shares)
    sums, shots = np.zeros((batches, len(origin))), np.zeros(batches)
    squares, terms, start = np.zeros(len(origin)), np.zeros(len(supports)), 0
    for draw, count, batch in shares:
        for first in range(start, start + count, step):
            read = signs(bits[first : min(first + step, start + count)])
            values = draw.weight * (read @ coefficients.T) - origin
            sums[batch or 0] += values.sum(axis=0)
            squares += (values**2).sum(axis=0)
            terms += read.sum(axis=0, dtype=float)
        shots[batch or 0] += count
        start += count
    n, mean = len(bits), sums.sum(axis=0) / len(bits)
    variance = np.maximum(squares - n * mean**2, 0) / max(n - 1, 1)
    return _Sums(origin + mean, variance, (sums - np.outer(shots, mean)) / n, terms / n)
