"""Chooses the method by which every draw of a segment will be synthesized.

1. Each style of search runs on a few sample draws, with a narrow beam. The better half goes on to
   more draws, and so on. That is `ranked`, by which placements race as well.
2. A draw may take a fixed amount of work. That gives a number of beam states, which the best share.
3. Resynthesis of two-qubit blocks is added if it gains.
"""

import itertools
import logging
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from cirq_zxmix.common.cache import remembered
from cirq_zxmix.common.log import stage
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.gates.array import Gates, entanglers
from cirq_zxmix.synthesis import styles
from cirq_zxmix.synthesis.effort import Effort
from cirq_zxmix.synthesis.machine import Machine
from cirq_zxmix.synthesis.methods import Method, synthesized

Entrant = TypeVar("Entrant")

_RACING_BEAM = 3
# A few searches in different styles beat one that is as wide as all of them.
_TEAM = 3
# The work of a search is its steps times its rows in view times its states. A draw may take this
# much for each entangler of the mixed circuit, within a range. Routing gets more.
_WORK_PER_ENTANGLER, _WORK_RANGE, _ROUTED_WORK, _ROWS_IN_VIEW = 550, (10_000, 450_000), 900_000, 200
# A short circuit gains little from a wide beam, so the states are also bounded by the steps.
_STEPS_PER_STATE, _STATES, _ROUTED_STATES = 5, (18, 30), (9, 30)
# A slower way to build draws must save this share of the price, on this many draws.
_WORTHWHILE, _CHECKED_DRAWS = 0.004, 4

logger = logging.getLogger(__name__)


@remembered
def best_method(draws: Sequence[Gates], size: int, machine: Machine, effort: Effort) -> Method:
    """The method with a low price on the sample `draws`, and searches that a draw can afford.

    `size` is the number of entanglers in the segment before any site is dropped.
    """

    def price(method: Method, k: int) -> float:
        return machine.price(synthesized(draws[k], method, machine).gates)

    with stage(logger, "race") as notes:
        # Each style races in both directions, unless searches can only run forward.
        count = max(1, effort.raced_styles // (1 + machine.permute))
        entrants = styles.strategies(machine, _RACING_BEAM, count)
        order = ranked(entrants, lambda each, k: price(Method((each,)), k), len(draws), _TEAM)
        steps = entanglers(synthesized(draws[0], Method(tuple(order[:1])), machine).gates)
        states = _affordable_states(steps, draws[0], size, machine, effort)
        team = order[: min(_TEAM, max(1, states // _RACING_BEAM))]
        searches = Method(tuple(each._replace(size=states // len(team)) for each in team))
        method = quickest_good([searches, searches._replace(blocks=True)], price, len(draws))
        notes.append(f"{len(entrants)} styles on up to {len(draws)} draws")
        notes.append(f"styles {list(map(entrants.index, team))} won, and share {states} states")
        notes.append(f"blocks: {method.blocks}")
    return method


def ranked(
    entrants: Sequence[Entrant], price: Callable[[Entrant, int], float], trials: int, finalists: int
) -> list[Entrant]:
    """The `finalists` with the lowest total `price(entrant, trial)`, the cheapest first.

    This is successive halving (arXiv:1502.07943). All have two trials. Then the better half have
    as many again, until the last have had `trials`.
    """
    alive, totals, done = list(range(len(entrants))), np.zeros(len(entrants)), 0
    while done < trials and len(alive) > 1:
        alive = alive[: max(finalists, -(-len(alive) // 2))] if done else alive
        batch = range(done, min(trials, max(2, 2 * done)))
        jobs = itertools.product([entrants[i] for i in alive], batch)
        prices = in_threads(lambda job: price(*job), jobs)
        totals[alive] += np.reshape(prices, (len(alive), len(batch))).sum(axis=1)
        alive, done = sorted(alive, key=totals.__getitem__), batch.stop
    return [entrants[i] for i in alive[:finalists]]


def quickest_good(
    entrants: Sequence[Entrant], price: Callable[[Entrant, int], float], trials: int
) -> Entrant:
    """The first entrant on which no later one gains anything worthwhile."""
    jobs = itertools.product(entrants, range(min(trials, _CHECKED_DRAWS)))
    totals = np.reshape(in_threads(lambda job: price(*job), jobs), (len(entrants), -1)).sum(axis=1)
    return entrants[int(np.argmax(totals <= (1 + _WORTHWHILE) * totals.min()))]


def _affordable_states(steps: int, draw: Gates, size: int, machine: Machine, effort: Effort) -> int:
    work = _ROUTED_WORK if machine.wires else np.clip(_WORK_PER_ENTANGLER * size, *_WORK_RANGE)
    rows = min(len(draw) - entanglers(draw), _ROWS_IN_VIEW)
    enough = np.clip(steps / _STEPS_PER_STATE, *(_ROUTED_STATES if machine.wires else _STATES))
    return max(2, int(min(work / (1 + steps * rows), enough) * effort.draw_beam_percent / 100))
