"""Decides which circuits run, and how many of the shots each one gets."""

import collections
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cirq_zxmix.common.arrays import Mask
from cirq_zxmix.common.seeds import new_seed
from cirq_zxmix.mixing import pool
from cirq_zxmix.mixing.gate import MixedZGate

_RANDOM_NUMBERS_AT_ONCE = 2**18


class Draw(NamedTuple):
    """One circuit of a plan, and its shots.

    Attributes:
        kept: The sites that are kept, `packed`.
        shots: How often the circuit runs.
        twirl: The seed of its Paulis, or None for none.
        flipped: The sites that also get a Z gate, `packed`, or None for none.
    """

    kept: bytes
    shots: int
    twirl: int | None = None
    flipped: bytes | None = None


def packed(mask: Mask) -> bytes:
    """A bit for each site."""
    return np.packbits(mask).tobytes()


def unpacked(bits: bytes, sites: int) -> Mask:
    """The mask that was `packed`."""
    return np.unpackbits(np.frombuffer(bits, np.uint8), count=sites).astype(bool)


def pool_size_for(shots: int, max_circuits: int | None) -> int | None:
    """The circuits in the pool that the shots must share, or None if each can have its own."""
    return max_circuits if max_circuits is not None and max_circuits < shots else None


def draws_for(
    sites: Sequence[MixedZGate],
    shots: int,
    pool_size: int | None,
    twirl: bool,
    rng: np.random.Generator,
) -> list[Draw]:
    """Draws that share `shots`, those with most first, so that equal counts can share a job.

    For a pool, `sites` must be rounded to its size. Without `twirl`, equal draws become one.
    """
    p = np.array([site.p for site in sites])
    found: Iterable[tuple[bytes, int]]
    if not sites and not twirl:
        found = [(b"", shots)]
    elif pool_size is None:
        found = ((kept, 1) for kept in _independent(p, shots, rng))
    else:
        rows = map(packed, pool.stratified_draws(p, pool_size, rng))
        found = zip(rows, pool.share_shots(shots, pool_size, rng).tolist(), strict=True)
    if twirl:
        draws = [Draw(kept, share, new_seed(rng)) for kept, share in found]
        return sorted(draws, key=lambda draw: -draw.shots)
    tally: collections.Counter[bytes] = collections.Counter()
    for kept, share in found:
        tally[kept] += share
    return [Draw(kept, share) for kept, share in tally.most_common()]


def _independent(p: np.ndarray, count: int, rng: np.random.Generator) -> Iterator[bytes]:
    step = 1 + _RANDOM_NUMBERS_AT_ONCE // (1 + len(p))
    for start in range(0, count, step):
        kept = rng.random((min(step, count - start), len(p))) < 1 - p
        yield from map(bytes, np.packbits(kept, axis=1))
