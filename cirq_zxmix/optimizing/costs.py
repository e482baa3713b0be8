"""Prices a candidate and its sites: first by local rules, then by regression on real draws."""

import dataclasses

import numpy as np

from cirq_zxmix.common.arrays import Floats, Mask
from cirq_zxmix.common.cache import Similar
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.gates.array import NONE, entanglers, resolve, width
from cirq_zxmix.gates.local import savings, simplify
from cirq_zxmix.mixing.draws import Draw
from cirq_zxmix.mixing.policy import Rule
from cirq_zxmix.optimizing.candidates import Candidate
from cirq_zxmix.synthesis import recipe
from cirq_zxmix.synthesis.machine import Machine
from cirq_zxmix.synthesis.paulis import MAX_QUBITS, pauli_form
from cirq_zxmix.synthesis.recipe import Recipe

# A site that saves less than this many gates gets none of the budget: it would be noise.
_LEAST_COST = 0.1
# A regression learns of a site only if it is sometimes dropped. So in its draws a rotation costs
# at least this share of the typical cost, and is dropped this often if thrice its cost would pay.
_TRIAL_COST, _TRIAL_P = 0.3, 0.15
# How far, as a share of the typical cost, a site is expected to lie from the trend.
_SPREAD = 0.4
# The draws for a regression hold about this many two-qubit gates in all. Five times as many gain
# a tenth of a gate. Of a long stretch they cover a few segments, whose trend the others follow.
_REGRESSION_GATES, _REGRESSION_SEGMENTS = 25_000, 3
_LEAST_DRAWS, _MOST_DRAWS, _DRAWS_PER_SITE = 8, 200, 6
_PRICED_DRAWS = 12


def local(candidate: Candidate) -> Candidate:
    """Costs each rotation at the entanglers that local rules remove with it.

    Rotations can share a ladder, so that is averaged over the other sites being kept and dropped.
    """
    gates, rows, squashed = candidate.gates, candidate.rows, candidate.rotations.squashed

    def saved(dropped: Mask) -> np.ndarray:
        context = gates.copy()
        context["turns"][rows[dropped]] = 0
        return savings(gates, width(gates), rows[~squashed], context)

    costs = np.zeros(len(rows))
    costs[~squashed] = np.mean(in_threads(saved, [squashed, candidate.p > 0]), axis=0)
    # Local rules miss the saving where a ladder is shared beyond their window.
    rungs, only_ladders = _rungs(candidate)
    return candidate.costing(np.where((costs > 0) | squashed, costs, rungs * only_ladders))


def _rungs(candidate: Candidate) -> tuple[Floats, bool]:
    """The entanglers that gather each rotation's Pauli string, and whether there are no others."""
    gates, n = candidate.gates, width(candidate.gates)
    found = np.zeros(len(gates))
    if n > MAX_QUBITS:
        return found[candidate.rows], False
    form = pauli_form(gates, n)
    rungs = np.bitwise_count((form.low | form.high).view(np.uint64)) - 1.0
    found[form.source] = rungs[: len(form.source)]
    return found[candidate.rows], not rungs[len(form.source) :].any()


def scaled(candidate: Candidate, machine: Machine) -> Candidate:
    """Turns `local` costs into prices, by what an entangler comes to in one quickly built draw."""
    gates, sites = candidate.drawn()
    angles = sites.angles(sites.draw(np.random.default_rng(0)))
    written = entanglers(simplify(resolve(gates, angles)))
    unit = machine.price(candidate.gates) / max(1, entanglers(candidate.gates))
    if written:
        prepared = recipe.prepared(gates, sites)
        quick = _excerpt(recipe.raced_recipe(prepared, sites, machine, 0.0, Similar()))
        whole = sum(entanglers(simplify(resolve(part.gates, angles))) for part in quick.segments)
        unit = _price(quick, angles) / whole if whole else unit
    costs = unit * candidate.rotations.costs
    return candidate.costing(costs, max(0.0, float(unit * written - costs @ (1 - candidate.p))))


def trial(candidate: Candidate, rule: Rule) -> Candidate:
    """Sites close to those of `rule`, but with a chance for each plausible one to show its cost."""
    rotations = candidate.rotations
    costs = np.maximum(rotations.costs, _TRIAL_COST * _typical(rotations.costs))
    p, theta = rule.settings(rotations._replace(costs=costs))
    plausible = rule.settings(rotations._replace(costs=3 * costs))[0] > 0
    p = np.where(plausible, np.clip(p, _TRIAL_P, 1 - 1e-6), 0)
    return candidate.mixed(np.where(rotations.squashed, 1.0, p), theta)


def measured(candidate: Candidate, found: Recipe, effort: float) -> Candidate:
    """Corrects the costs of a `trial` candidate by the prices of draws that `found` builds."""
    sites, rng, quick = candidate.drawn()[1], np.random.default_rng(1), _excerpt(found)
    random, own = candidate.random, slice(len(candidate.old.keep), None)
    seen = np.zeros(len(sites.keep), bool)
    for part in quick.segments:
        seen[part.gates["site"][part.gates["site"] != NONE]] = True
    angles = sites.angles(sites.draw(rng))
    size = sum(entanglers(part.build(angles).gates) for part in quick.segments)
    count = min(
        _MOST_DRAWS, _DRAWS_PER_SITE * random.sum(), effort * _REGRESSION_GATES / (1 + size)
    )
    draws = [sites.draw(rng) for _ in range(max(_LEAST_DRAWS, int(count)))]
    prices = in_threads(lambda kept: _price(quick, sites.angles(kept)), draws)
    kept = ((np.array(list(map(sites.angles, draws))) != 0) & seen)[:, own][:, random]
    prior = candidate.rotations.costs
    fitted = _regression(kept.astype(float), np.array(prices), prior[random])
    # The rotations that were always kept follow the others.
    costs = prior * (fitted.sum() / prior[random].sum() if prior[random].any() else 1.0)
    costs[random] = fitted
    costs[costs < _LEAST_COST] = 0
    # A rotation that was hardly ever kept has not shown its cost, and takes little of the budget.
    unseen = random & (candidate.p > 1 - _TRIAL_P) & (_rungs(candidate)[0] > 0) & costs.any()
    return candidate.costing(np.maximum(costs, unseen * _TRIAL_COST * _typical(costs)))


def with_base(candidate: Candidate, found: Recipe, effort: float) -> Candidate:
    """Sets `base` so that the model agrees with the draws that `found` builds."""
    sites, rng = candidate.drawn()[1], np.random.default_rng(2)
    count = max(1, int(effort * _PRICED_DRAWS)) if np.isnan(sites.certain()).any() else 1
    costs = candidate.rotations.costs

    def rest(draw: Draw) -> float:
        price = found.machine.price(found.build(angles := sites.angles(draw)).gates)
        return price - float(costs @ (angles != 0)[len(candidate.old.keep) :])

    rests = in_threads(rest, [sites.draw(rng) for _ in range(count)])
    return candidate.costing(costs, float(np.mean(rests)))


def _excerpt(found: Recipe) -> Recipe:
    """A few of the segments, with quick methods."""
    some = found.segments[:: -(-len(found.segments) // _REGRESSION_SEGMENTS)]
    quick = (s._replace(method=s.method and s.method.quick(), extra=()) for s in some)
    return dataclasses.replace(found, segments=tuple(quick))


def _price(excerpt: Recipe, angles: Floats) -> float:
    return sum(part.machine.price(part.build(angles).gates) for part in excerpt.segments)


def _typical(costs: Floats) -> float:
    return float(costs[costs > 0].mean()) if costs.any() else 1.0


def _regression(kept: Floats, prices: Floats, prior: Floats) -> Floats:
    """The posterior mean of the costs in `prices = constant + kept @ costs + noise`.

    The costs are a trend in `prior`, which all sites inform, plus a deviation for each. The size of
    the noise is the one that makes the prices most likely.
    """
    typical = _typical(prior)
    trend = np.column_stack([prior, typical * (prior > 0), 0.5 * typical * (prior == 0)]) / 2
    own = (_SPREAD * np.where(prior > 0, np.sqrt(prior * typical), typical)) ** 2
    x = kept - kept.mean(axis=0)
    residuals = prices - prices.mean() - x @ prior
    covariance = trend @ (x @ trend).T + own[:, None] * x.T
    variances, directions = np.linalg.eigh(x @ covariance)
    variances, along = np.maximum(variances, 0), directions.T @ residuals
    noises = (residuals.var() + 1e-6) * np.logspace(-4, 0.5, 19)
    noise = min(noises, key=lambda s: (np.log(variances + s) + along**2 / (variances + s)).sum())
    return prior + covariance @ (directions @ (along / (variances + noise)))
