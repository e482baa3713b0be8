"""What each rotation of a candidate costs, and what its draws cost in all."""

import numpy as np

from cirq_zxmix.common.arrays import Floats, Mask
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.gates.array import Gates, width
from cirq_zxmix.gates.local import savings
from cirq_zxmix.mixing.draws import KEPT
from cirq_zxmix.optimizing.candidates import Candidate
from cirq_zxmix.synthesis.paulis import MAX_QUBITS, pauli_form
from cirq_zxmix.synthesis.recipe import Recipe

# The draw that keeps the likeliest sites keeps twice as many as usual, and this many more.
_LEAST_TOGGLED = 16
# Prices that agree to this many digits differ only in what breaks ties.
_DIGITS = 4
# Routed prices scatter so much that two draws can show no saving where there is one.
_LEAST_ROUTED_SCALE = 1.0


def with_local_costs(candidate: Candidate) -> Candidate:
    """Costs each rotation by the entanglers that local rules remove with it.

    Rotations can share a ladder, so that is averaged over the others being kept and being dropped.
    The cost is the square root, since a search builds long ladders far more cheaply than written.
    """
    gates, rows, squashed = candidate.gates, candidate.rows, candidate.rotations.squashed

    def saved(dropped: Mask) -> np.ndarray:
        context = gates.copy()
        context["turns"][rows[dropped]] = 0
        return savings(gates, width(gates), rows[~squashed], context)

    costs = np.zeros(len(rows))
    costs[~squashed] = np.mean(in_threads(saved, [squashed, np.ones_like(squashed)]), axis=0)
    # Local rules miss a ladder that is shared beyond their window. And they are greedy, so they can
    # leave more entanglers without a rotation than with it.
    costs = np.where((costs == 0) & ~squashed, _rungs(gates)[rows], np.maximum(costs, 0))
    return candidate.costing(np.sqrt(costs))


def _rungs(gates: Gates) -> Floats:
    """The entanglers that gather each rotation's Pauli string, if the gates have no others."""
    found, n = np.zeros(len(gates)), width(gates)
    if n <= MAX_QUBITS:
        low, high, _, source = pauli_form(gates, n)
        rungs = np.bitwise_count((low | high).view(np.uint64)) - 1.0
        found[source] = rungs[: len(source)] * (not rungs[len(source) :].any())
    return found


def with_real_prices(candidate: Candidate, recipe: Recipe, count: int) -> Candidate:
    """Turns local costs into prices, so that the model agrees with the draws that `recipe` builds.

    One draw keeps the likeliest sites, and another drops them all. The difference scales the costs.
    Then `count` random draws set the base.
    """
    sites, rng, own = candidate.drawn()[1], np.random.default_rng(0), len(candidate.old.chances)
    costs, p = candidate.rotations.costs, candidate.p
    is_random = np.isnan(sites.certain())
    draws = [sites.angles(sites.draw(rng)) for _ in range(count if is_random.any() else 1)]

    def price(angles: Floats) -> float:
        return recipe.machine.price(recipe.build(angles).gates)

    open_sites = np.flatnonzero(is_random[own:])
    enough = _LEAST_TOGGLED + int(2 * (1 - p[open_sites]).sum())
    toggled = open_sites[np.argsort(p[open_sites], kind="stable")[:enough]]
    if costs[toggled].any():
        poor, rich = np.tile(draws[0], (2, 1))
        poor[own + toggled], rich[own + toggled] = 0, sites.turns[own + toggled, KEPT]
        low, high = in_threads(price, [poor, rich])
        scale = round(high - low, _DIGITS) / costs[toggled].sum()
        costs = costs * max(scale, _LEAST_ROUTED_SCALE if recipe.machine.wires else 0)
    kept = np.mean([angles[own:] != 0 for angles in draws], axis=0)
    return candidate.costing(costs, float(np.mean(in_threads(price, draws)) - costs @ kept))
