"""Designs the experiment of `estimate`.

1. Cut out the light cone of the observables, at any values of the symbols.
2. Put the terms in groups that share a basis, and the groups in families that share a circuit.
3. Share out the shots among the groups.
4. Compile the cone of each family, and give its sites their signs.
5. Draw the circuits of each group.
"""

import dataclasses
import functools
import itertools
import logging
from collections.abc import Sequence

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.common.log import stage
from cirq_zxmix.common.seeds import new_seed
from cirq_zxmix.estimation.cones import Cone, measured
from cirq_zxmix.estimation.groups import Group, grouped, relative_sizes, strings_of
from cirq_zxmix.mixing import signed
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.mixing.pool import LEAST, Stratum, apportioned, pool_size_for, strata_for
from cirq_zxmix.planning.plan import Job, Plan
from cirq_zxmix.sampling.bases import Basis, measurement_of, unused_key
from cirq_zxmix.sampling.expectations import Experiment, Reading
from cirq_zxmix.sampling.mixed_sampler import MixedSampler
from cirq_zxmix.sampling.observables import ObservablesLike, read_observables
from cirq_zxmix.sampling.points import plan_points
from cirq_zxmix.sampling.records import empty_records
from cirq_zxmix.sampling.resolving import resolved
from cirq_zxmix.sampling.run import Point

logger = logging.getLogger(__name__)


def design(
    circuit: cirq.AbstractCircuit,
    observables: ObservablesLike,
    resolvers: Sequence[cirq.ParamResolver],
    repetitions: int,
    overhead: float,
    shared_qubits: int,
    sampler: MixedSampler,
) -> Experiment:
    """The experiment for the arguments of `estimate`, whose `ValueError`s it raises."""
    rng, limits = sampler.rng, sampler.limits
    instances = resolved(circuit, resolvers, keep_angles=True)
    terms = read_observables(observables, circuit.all_qubits(), resolvers)
    job = Job.of(sampler.target, None, sampler.effort, limits, sampler.progress)
    allowance = signed.allowance(sampler.eps or 0, overhead)
    is_noiseless = sampler.backend.is_noiseless
    with stage(logger, "light cones and groups") as notes:
        cones = {
            identity: Cone.whole(one, allowance, job.target, limits, is_noiseless).of(terms.strings)
            for identity, one in {id(one): one for one, _ in instances}.items()
        }
        if not terms.strings:
            return Experiment(terms, [])
        sizes = relative_sizes(terms.coefficients)
        fullest = max(cones.values(), key=lambda cone: (cone.two_qubit_gates, len(cone.qubits)))
        families = grouped(fullest, terms.strings, sizes.max(axis=0), shared_qubits)
        notes.append(f"{len(terms.strings)} terms, {sum(map(len, families))} bases")
        notes.append(f"{len(families)} circuits of up to {len(fullest.qubits)} qubits")

    of_families = [strings_of(family, terms.strings) for family in families]
    own = {identity: dict(cone.of_each(of_families)) for identity, cone in cones.items()}
    key, readings = unused_key(circuit), []
    for number, shares in enumerate(_shots(repetitions, families, sizes)):
        strings, parts = of_families[number], {k: each[number] for k, each in own.items()}
        measurement = measurement_of(strings, key)
        empty = empty_records([measurement], limits)
        versions = dict(zip(parts, measured(list(parts.values()), measurement), strict=True))
        sources = {id(each): (versions[id(each.circuit)], each.resolver) for each in instances}
        plans = plan_points(
            [sources[id(each)] for each in instances],
            job,
            sampler.eps,
            overhead,
            pruned=functools.partial(fullest.pruned, strings),
            is_noiseless=is_noiseless,
        )
        sampler.backend.check(dict.fromkeys(plans), in_bases=True)
        for k, (plan, (one, resolver)) in enumerate(zip(plans, instances, strict=True)):
            _check_pool(sampler, bool(allowance or plan.sites))
            sites, bias = signed.signed(plan.sites, overhead)
            is_clifford = parts[id(one)].is_clifford(resolver)
            flipping = dataclasses.replace(plan, distribution=sites.as_flips())
            for group, shots in zip(families[number], shares, strict=True):
                used, strata = _drawn(plan, sites, flipping, shots, sampler)
                drawn = [share for stratum in strata for share in stratum.shares]
                tasks = sampler.backend.tasks(used, drawn, rng, Basis(measurement, group.basis))
                work = Point(resolvers[k], empty, tasks, new_seed(rng))
                readings.append(
                    Reading(k, group.terms, measurement, strata, work, bias, is_clifford)
                )
    # Readings that take turns have their likeliest draws side by side, which share a simulation.
    together = max(1, len(readings)) if is_noiseless else 1
    return Experiment(terms, sorted(readings, key=lambda reading: reading.point), together)


def _check_pool(sampler: MixedSampler, may_mix: bool) -> None:
    if sampler.max_circuits == 1 and (may_mix or sampler.twirl):
        raise ValueError(
            "a pool of max_circuits=1 is too small to give an error bar: the scatter between "
            f"circuits needs at least {LEAST} of them, and is measured well with 20 or more"
        )


def _drawn(
    plan: Plan, sites: Sites, flipping: Plan, shots: int, sampler: MixedSampler
) -> tuple[Plan, list[Stratum]]:
    """The draws of one group, and the plan that builds them.

    Without noise, independent shots read the same on the `flipping` plan, and without twirls.
    Most of them then share one circuit.
    """
    if sampler.backend.is_noiseless and pool_size_for(shots, sampler.max_circuits) is None:
        return flipping, strata_for(flipping.distribution, shots, None, False, sampler.rng)
    return plan, strata_for(sites, shots, sampler.max_circuits, sampler.twirl, sampler.rng)


def _shots(repetitions: int, families: Sequence[Sequence[Group]], sizes: Floats) -> list[list[int]]:
    """The shots of each group, for the least sum of the observables' worst relative variances."""
    groups = [group for family in families for group in family]
    if repetitions < LEAST * len(groups):
        raise ValueError(
            f"too few shots for the groups: repetitions={repetitions}, but an error bar needs "
            f"{LEAST} in each of {len(groups)} measurement bases, so at least {LEAST * len(groups)}"
        )
    weights = [np.linalg.norm(sizes[:, group.terms].sum(axis=1)) for group in groups]
    shares = iter(apportioned(repetitions, np.array(weights)).tolist())
    return [list(itertools.islice(shares, len(family))) for family in families]
