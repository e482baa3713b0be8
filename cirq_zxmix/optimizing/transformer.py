"""The transformers. `optimized` holds the paper's steps, and the rest is their way in and out."""

import dataclasses
import itertools

import cirq
import numpy as np

from cirq_zxmix.common.cache import Similar
from cirq_zxmix.common.checks import check_real
from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.gates.array import Gates
from cirq_zxmix.lowering.lowered import Lowered, Passed
from cirq_zxmix.lowering.raising import raised
from cirq_zxmix.mixing.budget import Budget
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.mixing.gate import MixedZGate
from cirq_zxmix.mixing.noise import LeastTypicalError
from cirq_zxmix.mixing.policy import Policy
from cirq_zxmix.optimizing import greedy, per_site
from cirq_zxmix.optimizing.candidates import Candidate, ladder_form
from cirq_zxmix.planning import fitting, protecting
from cirq_zxmix.planning.layout import lay_out
from cirq_zxmix.planning.plan import Job, Plan, best_plan, cheapest
from cirq_zxmix.synthesis.effort import Effort
from cirq_zxmix.targets.chip import typical_error
from cirq_zxmix.targets.target import Placement, TargetLike

Aim = Policy | greedy.Protocol


@cirq.transformer
def optimize(
    circuit: cirq.AbstractCircuit,
    *,
    eps: float = 0.01,
    p: float | None = None,
    target: TargetLike = None,
    context: cirq.TransformerContext | None = None,
    placement: Placement | None = None,
    effort: float = 1.0,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> cirq.Circuit:
    """A mixed circuit within diamond distance `eps` of `circuit`, with fewer two-qubit gates.

    Rotations near a Clifford angle become `MixedZGate`s, whose distances add up to at most `eps`.
    Sites that `circuit` already has stay, and are not charged again. The result is on the same
    qubits. Its gates are saved when it is drawn, by `draw` or `MixedSampler`. Draws never have more
    of them than `circuit`, except on a device, where routing can add some. A rotation with symbols
    is compiled exactly and keeps them, and so is a loop of unknown length. Measurements, resets,
    noise, qudits, barriers and verbatim blocks pass through. The same arguments give the same
    result.

    Args:
        circuit: Any circuit. It is not changed.
        eps: The budget, as an unhalved diamond norm. With 0 the result is exact.
        p: None chooses a probability for each site, for the lowest expected cost. A number runs
            the paper's greedy protocol with that probability of dropping: 1 is phase squashing.
        target: The gateset or device by whose costs the budget is spent. Draw for the same one.
        context: Operations with one of its `tags_to_ignore` are left alone at any depth, here
            and wherever the result goes. Other gates lose their tags. Subcircuits are unrolled
            and optimized, unless a context has `deep=False`.
        placement: The device qubit for each qubit, if draws will be given one.
        effort: Scales the search, here and in `draw`: give both the same. 0 is the least. Above
            1, each unit is one more round, which is kept only where it is better.
        limits: The largest circuit accepted.
        progress: Whether to show progress. By default, on a terminal.

    Raises:
        ValueError: `eps` or `effort` is negative or not finite, `p` is outside [0, 1], an angle is
            not finite, the circuit is past `limits`, or it does not fit the device.
    """
    eps = check_real("eps", eps, 0)
    p = None if p is None else check_real("p", p, 0, 1)
    aim = Budget(eps) if p is None or eps == 0 else greedy.Protocol(eps, p)
    return _transformed(circuit, aim, Job.of(target, placement, effort, limits, progress), context)


@cirq.transformer
def optimize_for_noise(
    circuit: cirq.AbstractCircuit,
    *,
    two_qubit_error: float | None = None,
    target: TargetLike = None,
    context: cirq.TransformerContext | None = None,
    placement: Placement | None = None,
    effort: float = 1.0,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> cirq.Circuit:
    """The mixed circuit with the lowest typical error on hardware with noisy two-qubit gates.

    There is no budget. Each site's probability and angle balance the noise of its gates against the
    bias and spread of dropping it, for a typical input state. `report` gives a true worst-case
    bound for the result, which can be far above the typical error.

    Args:
        circuit: Any circuit. It is not changed.
        two_qubit_error: The Pauli error of one two-qubit gate. By default, the median in the
            calibration of `target`.
        target: As for `optimize`, like the remaining arguments.

    Raises:
        ValueError: The error is outside [0, 1], or is not given and `target` has no calibration.
    """
    job = Job.of(target, placement, effort, limits, progress)
    if two_qubit_error is None:
        if job.target.device is None or not job.target.device.two_qubit_errors:
            raise ValueError(
                "the target has no calibration, so pass two_qubit_error: the error of one "
                "two-qubit gate, such as 0.003"
            )
        two_qubit_error = typical_error(job.target)
    error = check_real("two_qubit_error", two_qubit_error, 0, 1)
    return _transformed(circuit, LeastTypicalError(error) if error else Budget(0), job, context)


def _transformed(
    circuit: cirq.AbstractCircuit, aim: Aim, job: Job, context: cirq.TransformerContext | None
) -> cirq.Circuit:
    """Lowers the circuit, optimizes each version of it, and returns the best as a Cirq circuit."""
    ignored, deep = ((), True) if context is None else (context.tags_to_ignore, context.deep)
    keep = protecting.kept_by_optimize(circuit, ignored, deep)

    def written(lowered: Lowered) -> cirq.Circuit:
        mixed = raised(lowered)
        return protecting.marked(mixed) if ignored or protecting.is_marked(circuit) else mixed

    versions = fitting.lowerings(circuit, job.target, keep, job.limits, job.progress)
    results = [optimized(lowered, aim, job) for lowered in versions]
    circuits, best = list(map(written, results)), 0
    if len(circuits) > 1:
        best = cheapest([_plan_of_draws(mixed, job) for mixed in circuits])
    if context is not None:
        new = results[best].sites[len(versions[best].sites) :]
        spent = sum(site.distance for site in new)
        context.logger.log(f"{len(new)} new sites, which add {spent:.3g} to the bound")
    return circuits[best]


def optimized(lowered: Lowered, aim: Aim, job: Job) -> Lowered:
    """The mixed circuit that serves `aim` best. Its new sites follow those that it had."""
    # 1. Bring out the small rotations. A loop gets no sites, since nothing bounds their sum.
    stretches, old = list(map(ladder_form, lowered.all_stretches())), Sites.of(lowered.sites)
    looped = [inside for part, inside in lowered.walk() if not isinstance(part, Passed)]
    free = [k for k, inside in enumerate(looped) if not inside]

    # 2. Find what dropping each would save, and spend the budget where it saves the most.
    open_to_sites = [stretches[k] for k in free]
    if isinstance(aim, greedy.Protocol):
        choices = greedy.choose(open_to_sites, old, aim, job.progress)
    else:
        first = per_site.first_choice(open_to_sites, old, aim)
        drawn = [each.drawn() for each in first.candidates]
        drawn += [(gates, old) for gates in itertools.compress(stretches, looped)]
        # A rough placement prices rotations as well as a good one, which `draw` will search for.
        layout = lay_out(lowered, job.target, job.placement, drawn, Effort.of(0))
        machines = [layout.machines[k] for k in free]
        choices = per_site.choose(first, machines, aim, job.effort, job.similar, job.progress)

    # 3. Replace each chosen rotation by a site: the identity, or else an over-rotation.
    sites = list(lowered.sites)
    for k, choice in zip(free, choices, strict=True):
        stretches[k] = _with_sites(choice, sites)
    return dataclasses.replace(lowered.with_stretches(iter(stretches)), sites=tuple(sites))


def _with_sites(choice: Candidate, sites: list[MixedZGate]) -> Gates:
    """The stretch with a site for each rotation that may be dropped. They are added to `sites`."""
    gates = choice.gates.copy()
    for row, p, theta in zip(choice.rows, choice.p, choice.theta, strict=True):
        if p > 0:
            sites.append(MixedZGate(np.pi * gates["turns"][row], p, theta))
            gates["site"][row], gates["turns"][row] = len(sites) - 1, 1
    return gates


def _plan_of_draws(mixed: cirq.Circuit, job: Job) -> Plan:
    """The very plan that `draw` will make, which knows the Cirq circuit alone."""
    versions = fitting.lowerings(mixed, job.target, None, job.limits, job.progress)
    return best_plan(versions, dataclasses.replace(job, similar=Similar()))
