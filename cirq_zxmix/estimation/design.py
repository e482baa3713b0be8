"""Designs the experiment of `estimate`.

1. Cut out the light cone of the observables, at each sweep point.
2. Put the terms in groups that share a basis, and the groups in families that share a circuit.
3. Share out the shots among the groups.
4. Compile the cone of each family, and give its sites their signs.
5. Draw the circuits of each group.
"""

import itertools
import logging
from collections.abc import Sequence

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.common.log import stage
from cirq_zxmix.common.seeds import new_seed
from cirq_zxmix.estimation.cones import Cone
from cirq_zxmix.estimation.groups import Group, grouped, relative_sizes, strings_of
from cirq_zxmix.mixing import signed
from cirq_zxmix.mixing.pool import LEAST, apportioned, strata_for
from cirq_zxmix.sampling.bases import Basis, measurement_of
from cirq_zxmix.sampling.expectations import Experiment, Reading
from cirq_zxmix.sampling.mixed_sampler import MixedSampler, plans_for
from cirq_zxmix.sampling.observables import ObservablesLike, read_observables
from cirq_zxmix.sampling.records import empty_records
from cirq_zxmix.sampling.resolving import resolved
from cirq_zxmix.sampling.run import Point
from cirq_zxmix.targets.target import read_target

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
    circuits = resolved(circuit, resolvers)
    terms = read_observables(observables, circuit.all_qubits(), resolvers)
    goal, allowance = read_target(sampler.target), signed.allowance(sampler.eps or 0, overhead)
    with stage(logger, "light cones and groups") as notes:
        cones = {
            identity: Cone.whole(one, allowance, goal, limits).of(terms.strings)
            for identity, one in {id(one): one for one in circuits}.items()
        }
        if not terms.strings:
            return Experiment(terms, [])
        sizes = relative_sizes(terms.coefficients)
        fullest = max(cones.values(), key=lambda cone: (cone.two_qubit_gates, len(cone.qubits)))
        families = grouped(fullest, terms.strings, sizes.max(axis=0), shared_qubits)
        notes.append(f"{len(terms.strings)} terms, {sum(map(len, families))} bases")
        notes.append(f"{len(families)} circuits of up to {len(fullest.qubits)} qubits")
    has_sites = any(cone.lowered.sites for cone in cones.values())
    if sampler.max_circuits == 1 and (allowance or sampler.twirl or has_sites):
        raise ValueError(
            "a pool of max_circuits=1 is too small to give an error bar: the scatter between "
            f"circuits needs at least {LEAST} of them, and is measured well with 20 or more"
        )

    readings = []
    for family, family_shots in zip(families, _shots(repetitions, families, sizes), strict=True):
        strings = strings_of(family, terms.strings)
        measurement = measurement_of(strings, circuit)
        empty = empty_records([measurement], limits)
        own = [cone.of(strings) for cone in cones.values()]
        # All points get the same qubits, so that they can share a placement.
        qubits = frozenset().union(*(cone.qubits for cone in own))
        plans = plans_for(sampler, [cone.measured(measurement, qubits) for cone in own], overhead)
        compiled = dict(zip(cones, zip(own, plans, strict=True), strict=True))
        for k, (cone, plan) in enumerate(compiled[id(one)] for one in circuits):
            sites, bias = signed.signed(plan.sites, overhead)
            for group, shots in zip(family, family_shots, strict=True):
                strata = strata_for(sites, shots, sampler.max_circuits, sampler.twirl, rng)
                shares = [share for stratum in strata for share in stratum.shares]
                tasks = sampler.backend.tasks(plan, shares, rng, Basis(measurement, group.basis))
                work = Point(resolvers[k], empty, tasks, new_seed(rng))
                readings.append(
                    Reading(k, group.terms, measurement, strata, work, bias, cone.is_clifford)
                )
    return Experiment(terms, sorted(readings, key=lambda reading: reading.point))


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
