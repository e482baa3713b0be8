"""Compiles the points of a sweep together, so that they can share their work.

1. Lower each distinct circuit once, with its symbols.
2. Give all points one placement.
3. With no budget to spend, plan each circuit once. A point only fills in its angles.
4. With a budget, fill in the angles first, since sites need numbers. Searches that do not depend on
   the angles are remembered, so little but the choice of sites is done anew.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import cirq

from cirq_zxmix.lowering.lowered import Lowered
from cirq_zxmix.mixing import signed
from cirq_zxmix.mixing.budget import Budget
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.optimizing import per_site
from cirq_zxmix.optimizing.candidates import ladder_form
from cirq_zxmix.optimizing.transformer import optimized
from cirq_zxmix.planning.fitting import lowerings
from cirq_zxmix.planning.layout import is_placed, lay_out
from cirq_zxmix.planning.plan import Job, Plan, best_plan, plan_for_simulation
from cirq_zxmix.planning.protecting import kept_by_draws
from cirq_zxmix.targets.target import Placement

# A circuit, or its versions if it is lowered already, and the values of its symbols.
Source = tuple[cirq.AbstractCircuit | list[Lowered], cirq.ParamResolver]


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
        is_noiseless: Whether the draws will be simulated without noise, so that their gates do not
            matter. The sites are the same.
    """
    allowance, policy = signed.allowance(eps or 0, overhead), signed.policy_for(eps or 0, overhead)
    circuits = {id(circuit): circuit for circuit, _ in points}
    lowered = {key: _versions(circuit, job, eps is not None) for key, circuit in circuits.items()}
    every, last = [versions[0] for versions in lowered.values()], len(lowered) - 1
    if last > 0 or (allowance and any(each.angles for each in every)):
        some = [every[k] for k in sorted({0, last // 2, last})]
        job = dataclasses.replace(job, placement=_shared_placement(some, Budget(allowance), job))

    def planned(versions: list[Lowered]) -> Plan:
        if eps is not None and not versions[0].sites and (allowance or not is_noiseless):
            versions = [optimized(each, policy, job) for each in versions]
        if is_noiseless:
            return plan_for_simulation(versions, job)
        return best_plan(versions, job, pool_size=pool_size)

    plan_with_symbols = functools.cache(lambda key: planned(lowered[key]))
    plans: dict[int, Plan] = {}
    for point in {id(point): point for point in points}.values():
        circuit, resolver = point
        versions = lowered[id(circuit)]
        if allowance and versions[0].angles and not versions[0].sites:
            plans[id(point)] = planned([pruned(each.at(resolver)) for each in versions])
        else:
            plans[id(point)] = plan_with_symbols(id(circuit)).at(resolver)
    return [plans[id(point)] for point in points]


def _versions(
    circuit: cirq.AbstractCircuit | list[Lowered], job: Job, is_optimized: bool
) -> list[Lowered]:
    if isinstance(circuit, list):
        return circuit
    keep = kept_by_draws(circuit, job.target, if_mixed=is_optimized)
    return lowerings(circuit, job.target, keep, job.limits, job.progress)


def _shared_placement(circuits: Sequence[Lowered], budget: Budget, job: Job) -> Placement | None:
    """A placement that suits all the circuits once `budget` is spent, if they need one."""
    if is_placed(circuits[0].qubits, job.target):
        return None
    drawn = []
    for lowered in circuits:
        stretches, old = list(map(ladder_form, lowered.all_stretches())), Sites.of(lowered.sites)
        drawn += [each.drawn() for each in per_site.first_choice(stretches, old, budget).candidates]
    return lay_out(circuits[-1], job.target, None, drawn, job.effort).placement
