"""`estimate`: cut out the light cones, group the terms, compile, draw, run, and add up."""

import functools
import itertools
from collections.abc import Sequence
from concurrent.futures import Executor

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.common.checks import check_count, check_real
from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.common.seeds import Seed, generator, new_seed
from cirq_zxmix.estimation.cones import Cone
from cirq_zxmix.estimation.groups import Group, grouped, relative_sizes, strings_of
from cirq_zxmix.estimation.observables import ObservablesLike, read_observables
from cirq_zxmix.estimation.readings import Reading, added_up
from cirq_zxmix.estimation.result import Estimates
from cirq_zxmix.estimation.strata import LEAST, apportioned, strata_for
from cirq_zxmix.lowering.stretches import Lowered
from cirq_zxmix.lowering.unroll import check_size
from cirq_zxmix.mixing import signed
from cirq_zxmix.sampling.backend import Backend, BackendLike
from cirq_zxmix.sampling.bases import Basis
from cirq_zxmix.sampling.executors import check_executor
from cirq_zxmix.sampling.mixed_sampler import MixedSampler, settings_of
from cirq_zxmix.sampling.points import plan_points
from cirq_zxmix.sampling.records import empty_records
from cirq_zxmix.sampling.resolving import resolved
from cirq_zxmix.sampling.run import Point, Run
from cirq_zxmix.targets.target import TargetLike, read_target


def estimate(
    circuit: cirq.AbstractCircuit,
    observables: ObservablesLike,
    *,
    params: cirq.Sweepable = None,
    repetitions: int = 10_000,
    eps: float = 0.01,
    overhead: float = 1.0,
    backend: BackendLike = None,
    target: TargetLike = None,
    max_circuits: int | None = None,
    seed: Seed = None,
    twirl: bool = False,
    effort: float = 1.0,
    shared_qubits: int = 16,
    executor: Executor | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> Estimates:
    """Expectation values after `circuit`, from |0...0>, with error bars and bounds on their bias.

    Only the light cone of the observables is compiled and run. Small rotations in it are mixed
    away, at the price of a bias (`eps`), of more variance (`overhead`), or of both. With `eps=0`
    the estimates are unbiased. Below, `size` is the sum of an observable's absolute coefficients,
    without the identity's.

    Args:
        circuit: Any circuit without terminal measurements. One that has sites gets no more, and the
            bounds include their distances from the rotations that they stand for.
        observables: A Pauli sum, a list of them, or a dictionary of them by name.
        params: The sweep. It also resolves symbols in the observables' coefficients.
        repetitions: All shots of one sweep point. Terms that commute qubit by qubit form a group
            with one measurement basis, and each group gets shots in proportion to its `size`.
        eps: The budget for bias, as a diamond distance. A value's bias is at most `eps * size`.
        overhead: The factor by which signs may multiply the mean square of a shot, and with it the
            worst-case variance.
        backend: As for `MixedSampler`. A `MixedSampler`, such as `virtual_sampler()`, stands for
            its backend, and supplies `target`, `max_circuits`, `seed`, `twirl` and `executor`
            where those are not given.
        target: The gateset or device that the draws are compiled for.
        max_circuits: The most circuits to run for one sweep point and measurement basis.
        seed: Fixes all results, whatever the executor. A `cirq.Sampler` needs its own seed too.
        twirl: Whether each circuit gets random Paulis around its two-qubit gates.
        effort: Scales the search for short circuits.
        shared_qubits: Terms share a circuit only while their light cones together have at most this
            many qubits, or no more than the widest cone of one term. Hardware can take more.
        executor: Builds and simulates the draws. By default that happens in this process.
        limits: The largest circuit that is accepted.
        progress: Whether to show progress bars. By default, only for long runs on a terminal.

    Raises:
        TypeError: An argument is of the wrong kind.
        ValueError: Before any shot runs: an observable is not Hermitian or is on unknown qubits, a
            number is out of range, the circuit has terminal measurements or an unresolved symbol,
            a group would get fewer than two shots, a pool is too small to give an error bar, or a
            light cone is too large for the target or the simulator.
        SamplingError: The backend or a worker failed. Its `resume()` runs only the missing shots,
            and returns the estimates.
    """
    repetitions = check_count("repetitions", repetitions)
    eps, overhead = check_real("eps", eps, 0), check_real("overhead", overhead, 1)
    effort = check_real("effort", effort, 0)
    shared_qubits = check_count("shared_qubits", shared_qubits)
    if max_circuits is not None:
        max_circuits = check_count("max_circuits", max_circuits, least=1)
    check_executor(executor)
    check_size(circuit, limits)
    runner, rng = Backend(backend, limits), generator(seed)
    if isinstance(backend, MixedSampler):
        its = settings_of(backend)
        runner, rng = its.backend, its.rng if seed is None else rng
        target, executor = its.target if target is None else target, executor or its.executor
        max_circuits, twirl = max_circuits or its.max_circuits, twirl or its.twirl

    resolvers = list(cirq.to_resolvers(params))
    circuits = resolved(circuit, resolvers)
    terms = read_observables(observables, circuit.all_qubits(), resolvers)
    goal, allowance = read_target(target), signed.allowance(eps, overhead)
    cones = {
        identity: Cone.whole(one, allowance, goal, limits).of(terms.strings)
        for identity, one in {id(one): one for one in circuits}.items()
    }
    if not terms.strings:
        return added_up(terms, resolvers, [], [])
    if max_circuits == 1 and (allowance or twirl or any(c.lowered.sites for c in cones.values())):
        raise ValueError(
            "a pool of max_circuits=1 is too small to give an error bar: the scatter between "
            f"circuits needs at least {LEAST} of them, and is measured well with 20 or more"
        )

    sizes = relative_sizes(terms.coefficients)
    fullest = max(cones.values(), key=lambda cone: (cone.two_qubit_gates, len(cone.qubits)))
    families = grouped(fullest, terms.strings, sizes.max(axis=0), shared_qubits)
    work: list[tuple[Reading, Point]] = []
    for family, shares in zip(families, _shots(repetitions, families, sizes), strict=True):
        strings = strings_of(family, terms.strings)
        measurement = _measurement(strings, circuit)
        own_cones = [cone.of(strings) for cone in cones.values()]
        plans = plan_points(
            _measured(own_cones, measurement),
            eps=eps,
            overhead=overhead,
            pool_size=None,
            target=target,
            effort=effort,
            limits=limits,
            progress=progress,
        )
        runner.check(*plans)
        plan_of, empty = dict(zip(cones, plans, strict=True)), empty_records([measurement], limits)
        for k, plan in enumerate(plan_of[id(one)] for one in circuits):
            sites = signed.signed(plan.sites, overhead)
            for group, shots in zip(family, shares, strict=True):
                strata = strata_for(sites, shots, max_circuits, twirl, rng)
                draws = [draw for stratum in strata for draw in stratum.draws]
                tasks = runner.tasks(plan, draws, rng, Basis(measurement, group.basis))
                reading = Reading(k, group.terms, measurement, strata, sites.bias)
                work.append((reading, Point(resolvers[k], empty, tasks, new_seed(rng))))
    readings, points = zip(*sorted(work, key=lambda item: item[0].point), strict=True)
    conclude = functools.partial(added_up, terms, resolvers, readings)
    return Run(list(points), runner.run, progress, conclude).finish(executor)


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


def _measurement(
    strings: Sequence[cirq.PauliString], circuit: cirq.AbstractCircuit
) -> cirq.Operation:
    """Measures the qubits of `strings`, under a key that `circuit` does not use."""
    key, taken = "paulis", cirq.measurement_key_names(circuit)
    while key in taken:
        key += "_"
    return cirq.measure(*sorted({qubit for string in strings for qubit in string}), key=key)


def _measured(cones: Sequence[Cone], measurement: cirq.Operation) -> list[list[Lowered]]:
    """The cone at each point, measured. All get the same qubits, so they can share a placement."""
    qubits = frozenset().union(*(cone.qubits for cone in cones))
    return [cone.measured(measurement, qubits) for cone in cones]
