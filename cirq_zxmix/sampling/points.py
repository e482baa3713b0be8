"""Compiles the points of a sweep together, so that they can share their work."""

import dataclasses
from collections.abc import Sequence

import cirq

from cirq_zxmix.lowering.stretches import Lowered
from cirq_zxmix.mixing import signed
from cirq_zxmix.mixing.budget import Budget
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.optimizing import per_site
from cirq_zxmix.optimizing.candidates import ladder_form
from cirq_zxmix.optimizing.transformer import optimized
from cirq_zxmix.planning.fitting import kept_by_draws, lowerings
from cirq_zxmix.planning.layout import is_placed, lay_out
from cirq_zxmix.planning.plan import Job, Plan, best_plan
from cirq_zxmix.targets.target import Placement


def plan_points(
    circuits: Sequence[cirq.AbstractCircuit | list[Lowered]],
    job: Job,
    eps: float | None,
    overhead: float = 1.0,
    pool_size: int | None = None,
) -> list[Plan]:
    """A plan for each of the distinct, resolved circuits of one sweep, all on one placement.

    A circuit that is lowered already is given as its versions. With `eps`, each circuit without
    sites is first optimized within it, and within the `overhead` of signed mixtures. With
    `pool_size`, the sites of the plans are rounded for a pool of that size.
    """

    def versions_of(circuit: cirq.AbstractCircuit | list[Lowered]) -> list[Lowered]:
        if isinstance(circuit, list):
            return circuit
        keep = kept_by_draws(circuit, job.target, if_mixed=eps is not None)
        return lowerings(circuit, job.target, keep, job.limits, job.progress)

    points, last = list(map(versions_of, circuits)), len(circuits) - 1
    if last > 0:
        some = [points[k][0] for k in sorted({0, last // 2, last})]
        budget = Budget(signed.allowance(eps or 0.0, overhead))
        job = dataclasses.replace(job, placement=_shared_placement(some, budget, job))
    plans = []
    for versions in points:
        if eps is not None and not versions[0].sites:
            versions = [optimized(v, signed.policy_for(eps, overhead), job) for v in versions]
        plans.append(best_plan(versions, job, pool_size=pool_size))
    return plans


def _shared_placement(circuits: Sequence[Lowered], budget: Budget, job: Job) -> Placement | None:
    """A placement that suits all the circuits once `budget` is spent, if they need one."""
    if is_placed(circuits[0].qubits, job.target):
        return None
    drawn = []
    for lowered in circuits:
        stretches, old = list(map(ladder_form, lowered.all_stretches())), Sites.of(lowered.sites)
        drawn += [each.drawn() for each in per_site.first_choice(stretches, old, budget).candidates]
    return lay_out(circuits[-1], job.target, None, drawn, job.effort).placement
