"""Notices a sampler that starts from the same seed at each call, and gets fair shots from it.

Such a sampler gives every one-shot draw of a Bell pair the same outcome. An honest one does that
too if the outcome is certain, and its shots may cost money. So:

1. Count the calls in a row that return the very same records.
2. If there are several, simulate the circuit to see whether chance explains that.
3. Only if it does not, run one circuit a few times more, to see whether its shots repeat.

A stand-in such as `cirq.ZerosSampler` reads only zeros. It is spared that last step where a real
sampler would hardly have given its answers even once.
"""

import collections
import dataclasses
import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence

import cirq
import numpy as np
from scipy import special

from cirq_zxmix.sampling.backends.program import Program, narrowed
from cirq_zxmix.sampling.records import Records

Sample = Callable[[cirq.Circuit, int, int], Records]

_SHORTEST_STREAK = 6
# Draws differ, so a streak must be this unlikely for each of this many of them.
_UNLIKELY, _DRAWS_SIMULATED = 1e-8, 3
_WIDEST_SIMULATION, _SIMULATED_SHOTS = 16, 1024
# A real sampler is taken not to read only zeros in a call where the chance of that is below this.
_STAND_IN = 0.01
_TRIALS, _TRIAL_SHOTS = 8, 256
# The rows of one call that different sweep points and bases share, where they need more in all.
_SHARED_ROWS = 2**16


class Reseeds(Exception):
    """The sampler is found to reseed. The shots that it has given are no fair sample."""


@dataclasses.dataclass
class _Streak:
    """Calls that gave equal records, and the chance of those for each draw that was simulated."""

    records: Records
    length: int = 0
    chances: list[float] = dataclasses.field(default_factory=list)

    def is_unlikely(self) -> bool:
        chance = max(self.chances, default=0.0)
        return self.length >= _SHORTEST_STREAK and chance ** (self.length - 1) < _UNLIKELY


class Watch:
    """Passes calls on to `sample`, and compares those of one series: one sweep point and basis."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self._is_trusted = sample, False
        self._streaks: dict[Hashable, _Streak] = {}
        self._reads_only_zeros = True
        self._longest: tuple[int, cirq.Circuit, Records] = 0, cirq.Circuit(), {}

    def sample(self, series: Hashable, circuit: cirq.Circuit, shots: int, seed: int) -> Records:
        """The records of one call. Raises `Reseeds` once that is certain."""
        records, streak = self._sample(circuit, shots, seed), self._streaks.get(series)
        if streak is None or not _are_equal(streak.records, records):
            streak = self._streaks[series] = _Streak(records)
        streak.length += 1
        self._reads_only_zeros &= not any(rows.any() for rows in records.values())
        self._longest = max(self._longest, (shots, circuit, records), key=lambda call: call[0])
        if not self._is_trusted and streak.is_unlikely():
            streak.chances.append(_chance(circuit, records, seed))
            if len(streak.chances) >= _DRAWS_SIMULATED and streak.is_unlikely():
                if not self._is_stand_in(seed) and self._repeats(circuit, seed):
                    raise Reseeds
                self._is_trusted = True
        return records

    def _is_stand_in(self, seed: int) -> bool:
        return self._reads_only_zeros and _chance(*self._longest[1:], seed) < _STAND_IN

    def _repeats(self, circuit: cirq.Circuit, seed: int) -> bool:
        first = self._sample(circuit, _TRIAL_SHOTS, seed)
        later = (self._sample(circuit, _TRIAL_SHOTS, seed) for _ in range(_TRIALS - 1))
        return len(_counts(first, first)) > 1 and all(_are_equal(first, each) for each in later)


class LongCalls:
    """Asks for the shots of a whole run in every call, and gives each call rows of its own.

    Each row of a call comes from a random number of its own, so the rows that are kept are
    independent. They are picked at random, since the rows may be sorted.
    """

    def __init__(self, sample: Sample, calls: Sequence[tuple[Hashable, int]], seed: int) -> None:
        totals = collections.Counter[Hashable]()
        for series, shots in calls:
            totals[series] += shots
        self.rows = max(*totals.values(), min(totals.total(), _SHARED_ROWS))
        order = np.random.default_rng(seed).permutation(self.rows)
        self._sample, self._positions = sample, itertools.cycle(order.tolist())

    def sample(self, series: Hashable, circuit: cirq.Circuit, shots: int, seed: int) -> Records:
        """The records of one of `calls`."""
        own = list(itertools.islice(self._positions, shots))
        return {key: rows[own] for key, rows in self._sample(circuit, self.rows, seed).items()}


def _are_equal(a: Records, b: Records) -> bool:
    return a.keys() == b.keys() and all(np.array_equal(a[key], b[key]) for key in a)


def _counts(records: Records, keys: Iterable[str]) -> collections.Counter[bytes]:
    rows = np.hstack([records[key].reshape(len(records[key]), -1) for key in keys])
    return collections.Counter(map(bytes, rows.astype(np.int8)))


def _chance(circuit: cirq.Circuit, records: Records, seed: int) -> float:
    """About the chance of these rows in any order without noise, or 1 if that is slow to find."""
    program = Program.of(narrowed(circuit.all_operations()))
    if program is None or program.width > _WIDEST_SIMULATION or not program.has_one_state():
        return 1.0
    simulated = program.sample(_SIMULATED_SHOTS, np.random.default_rng(seed))
    found, expected = _counts(records, simulated), _counts(simulated, simulated)
    counts = np.array(list(found.values()))
    shares = np.array([max(expected[row], 1) for row in found]) / _SIMULATED_SHOTS
    orders = special.gammaln(counts.sum() + 1) - special.gammaln(counts + 1).sum()
    return float(np.exp(min(0.0, orders + counts @ np.log(shares))))
