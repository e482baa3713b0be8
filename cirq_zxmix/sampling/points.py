"""Compiles the points of a sweep together, so that they can share their work.

1. Lower each distinct circuit once, with its symbols.
2. Give all points one placement.
3. With no budget to spend, plan each circuit once. A point only fills in its angles.
4. With a budget, fill in the angles first, since sites need numbers. Points whose draws are
   of like size share the race of styles, and what does not depend on the angles is remembered.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.common.cache import Similar
from cirq_zxmix.gates.array import filled, join
from cirq_zxmix.lowering.angles import evaluated
from cirq_zxmix.lowering.lowered import Lowered
from cirq_zxmix.mixing import signed
from cirq_zxmix.mixing.budget import Budget
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.optimizing import per_site
from cirq_zxmix.optimizing.candidates import ladder_form
from cirq_zxmix.optimizing.transformer import optimized
from cirq_zxmix.planning.fitting import lowerings
from cirq_zxmix.planning.layout import is_placed, lay_out
from cirq_zxmix.planning.plan import Job, Plan, best_plan, plan_for_simulation, sample_prices
from cirq_zxmix.planning.protecting import kept_by_draws

# A circuit, or its versions if it is lowered already, and the values of its symbols.
Source = tuple[cirq.AbstractCircuit | list[Lowered], cirq.ParamResolver]

# A budget eps drops little of a rotation by more than this many times sqrt(eps) radians.
_DROPPABLE = 2.0
# For placing, the small angles are rounded: their mean to a power of the first number, and each
# one's ratio to that mean to a power of the second, which is at least the third.
_SCALE_STEP, _RATIO_STEP, _LEAST_RATIO = 2.0, 4.0, 1 / 64


def plan_points(
    points: Sequence[Source],
    job: Job,
    eps: float | None,
    overhead: float = 1.0,
    pool_size: int | None = None,
    pruned: Callable[[Lowered], Lowered] = lambda lowered: lowered,
    is_noiseless: bool = False,
) -> list[Plan]:
    """A plan without symbols for each point. Points that are one object get one plan.

    Args:
        points: Those of one sweep.
        job: What they are compiled for.
        eps: If given, each circuit without sites is first optimized within it.
        overhead: What signed mixtures may add to that budget.
        pool_size: If given, the sites of the plans are rounded for a pool of that size.
        pruned: Takes out what has become needless once a circuit's angles are known.
        is_noiseless: Whether the draws will be simulated without noise, so that only their sites
            matter and not their gates.
    """
    allowance, policy = signed.allowance(eps or 0, overhead), signed.policy_for(eps or 0, overhead)
    circuits = {id(circuit): circuit for circuit, _ in points}
    lowered = {key: _versions(circuit, job, eps is not None) for key, circuit in circuits.items()}
    distinct = list({id(point): (lowered[id(point[0])], point[1]) for point in points}.items())

    def planned(versions: list[Lowered], job: Job) -> Plan:
        if eps is not None and not versions[0].sites and (allowance or not is_noiseless):
            versions = [optimized(each, policy, job) for each in versions]
        if is_noiseless:
            return plan_for_simulation(versions, job)
        return best_plan(versions, job, pool_size=pool_size)

    def planner(job: Job) -> Callable[[int], Plan]:
        job, with_symbols = dataclasses.replace(job, similar=Similar()), dict[int, Plan]()

        @functools.cache
        def plan(number: int) -> Plan:
            versions, resolver = distinct[number][1]
            if allowance and versions[0].angles and not versions[0].sites:
                return planned([pruned(each.at(resolver)) for each in versions], job)
            if id(versions) not in with_symbols:
                with_symbols[id(versions)] = planned(versions, job)
            return with_symbols[id(versions)].at(resolver)

        return plan

    first = [(versions[0], resolver) for _, (versions, resolver) in distinct]
    varies = len(lowered) > 1 or any(allowance and each.angles for each, _ in first)
    if varies and not is_noiseless and not is_placed(first[0][0].qubits, job.target):
        plan = _on_one_placement(first, allowance, job, planner)
    else:
        plan = planner(job)
    numbers = {key: number for number, (key, _) in enumerate(distinct)}
    return [plan(numbers[id(point)]) for point in points]


def _versions(
    circuit: cirq.AbstractCircuit | list[Lowered], job: Job, is_optimized: bool
) -> list[Lowered]:
    if isinstance(circuit, list):
        return circuit
    keep = kept_by_draws(circuit, job.target, if_mixed=is_optimized)
    return lowerings(circuit, job.target, keep, job.limits, job.progress)


def _on_one_placement(
    points: Sequence[tuple[Lowered, cirq.ParamResolver]],
    allowance: float,
    job: Job,
    planner: Callable[[Job], Callable[[int], Plan]],
) -> Callable[[int], Plan]:
    """The planner for the placement on which the worst of three points is least far behind.

    Small angles leave short draws, which want other qubits than long ones. So the placements of
    the lightest point and of the middle one compete, on those two and on the heaviest.
    """
    weights = np.array([_weight(lowered.at(resolver)) for lowered, resolver in points])
    order = [k for k in np.argsort(weights, kind="stable").tolist() if weights[k]] or [0]
    tried, placements = list(dict.fromkeys([order[0], order[len(order) // 2], order[-1]])), {}
    for lowered, resolver in (points[number] for number in tried[:2]):
        turns, old = evaluated(lowered.angles, resolver), Sites.of(lowered.sites)
        if len(points) == 1 or lowered.sites or not allowance:
            turns = _rounded(turns, 0 if lowered.sites else allowance)
        stretches = [filled(gates, turns) for gates in lowered.all_stretches()]
        choice = per_site.first_choice(list(map(ladder_form, stretches)), old, Budget(allowance))
        drawn = [each.drawn() for each in choice.candidates]
        placement = lay_out(lowered, job.target, None, drawn, job.effort).placement
        placements[tuple(placement.values())] = placement
    planners = [planner(dataclasses.replace(job, placement=each)) for each in placements.values()]
    if len(planners) == 1:
        return planners[0]
    prices = np.array([[np.mean(sample_prices(plan(k))[1:]) for k in tried] for plan in planners])
    return planners[(prices / np.maximum(prices.min(axis=0), 1e-12)).max(axis=1).argmin()]


def _weight(lowered: Lowered) -> float:
    """How far its rotations are from Clifford gates, in all."""
    turns = join(lowered.all_stretches())["turns"]
    return np.abs(turns - np.round(2 * turns) / 2).sum()


def _rounded(angles: Floats, allowance: float) -> Floats:
    """Rough values for the angles that the budget can drop, and NaN for the others.

    Calls at nearby points then get the same placement, which is searched for once. An optimizer's
    energy would jump wherever its qubits changed.
    """
    sizes, turns = np.abs(angles), np.full(len(angles), np.nan)
    is_small = np.pi * sizes < _DROPPABLE * np.sqrt(allowance)
    if sizes[is_small].any():
        mean = sizes[is_small].mean()
        ratios = np.maximum(sizes[is_small] / mean, _LEAST_RATIO)
        turns[is_small] = _power(mean, _SCALE_STEP) * _power(ratios, _RATIO_STEP)
    return turns


def _power(values: Any, base: float) -> Any:
    """The nearest power of `base`."""
    return base ** np.round(np.log(values) / np.log(base))
