"""Everything about a mixed circuit that its draws have in common, worked out once."""

import dataclasses
import functools
import logging
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.common.cache import Similar
from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.common.log import stage
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.gates.array import NONE, Gates, X, Y, as_gates, join, resolve, rotation
from cirq_zxmix.gates.open_steps import in_range
from cirq_zxmix.lowering.angles import evaluated
from cirq_zxmix.lowering.blocks import Part, assembled
from cirq_zxmix.lowering.lowered import Lowered, Passed
from cirq_zxmix.lowering.operations import in_place_of
from cirq_zxmix.lowering.symbols import generic_turns
from cirq_zxmix.lowering.unroll import Kind
from cirq_zxmix.mixing import pool
from cirq_zxmix.mixing.draws import FLIPPED, Draw, Sites, chosen
from cirq_zxmix.mixing.gate import MixedZGate
from cirq_zxmix.planning import fitting
from cirq_zxmix.planning.layout import Layout, lay_out, routed
from cirq_zxmix.planning.refusals import refusal
from cirq_zxmix.planning.tally import Counter
from cirq_zxmix.synthesis import methods, recipe, zx
from cirq_zxmix.synthesis.effort import Effort
from cirq_zxmix.synthesis.machine import Machine, Routed
from cirq_zxmix.targets.chip import cost_of
from cirq_zxmix.targets.schedule import Schedule, schedule
from cirq_zxmix.targets.target import Placement, Target, TargetLike, read_target

SIMPLIFIERS = ("auto", "zx")
_COMPARED_DRAWS = 16
# The rotation after which Z reads what the Pauli did before.
TO_Z: dict[cirq.Gate, tuple[int, float]] = {cirq.X: (Y, -0.5), cirq.Y: (X, 0.5)}

logger = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Job:
    """What optimizing and planning share in one call. `optimize` describes the first five.

    Attributes:
        similar: The work on other segments, and on other points of a sweep.
    """

    target: Target
    placement: Placement | None
    effort: Effort
    limits: Limits
    progress: bool | None
    similar: Similar = dataclasses.field(default_factory=Similar)

    @classmethod
    def of(
        cls,
        target: TargetLike = None,
        placement: Placement | None = None,
        effort: float = 1.0,
        limits: Limits = DEFAULT_LIMITS,
        progress: bool | None = None,
    ) -> "Job":
        """Reads and checks a user's arguments."""
        return cls(read_target(target), placement, Effort.of(effort), limits, progress)


@dataclasses.dataclass(frozen=True, eq=False)
class Plan:
    """Builds the circuit for any draw. It can be pickled, and holds no randomness.

    Attributes:
        lowered: The mixed circuit.
        target: What the draws are for.
        limits: The largest circuit accepted.
        sites: The circuit's sites, with each repetition of a subcircuit counted.
        distribution: Their outcomes, as numbers.
        layout: The circuit's place on the target.
        recipes: How to synthesize each of `lowered.all_stretches()`.
        fixed: What all draws have for each operation that passes through and is no site.
        values: The value of each of `lowered.angles`, or None for draws that keep their symbols.
        stand_ins: Numbers to put for those symbols, in the very gates that would hold them.
        keeps_barriers: Whether draws hold their barriers, for the sake of another compiler.
    """

    lowered: Lowered
    target: Target
    limits: Limits
    sites: tuple[MixedZGate, ...]
    distribution: Sites
    layout: Layout
    recipes: "Sequence[recipe.Recipe | recipe.Unsearched | _PaperPass]"
    fixed: Sequence[Sequence[Part]]
    values: Floats | None = None
    stand_ins: Floats | None = None
    keeps_barriers: bool = False

    def at(self, resolver: cirq.ParamResolver) -> "Plan":
        """The plan whose draws have values for their symbols, and otherwise the same gates.

        Raises:
            ValueError: An angle is not real and finite there.
        """
        fixed = [[p.at(resolver) if isinstance(p, Passed) else p for p in f] for f in self.fixed]
        values = evaluated(self.lowered.angles, resolver)
        return dataclasses.replace(self, fixed=fixed, values=values)

    @functools.cached_property
    def generic(self) -> "Plan":
        """The plan with unremarkable numbers for its open angles, so that counting is quick."""
        return dataclasses.replace(self, stand_ins=generic_turns(len(self.lowered.angles)))

    @property
    def placement(self) -> dict[cirq.Qid, cirq.Qid]:
        """The target's qubit on which each of the circuit's starts."""
        return self.layout.placement

    def draw(self, rng: np.random.Generator) -> Draw:
        """An independent outcome for each of `sites`."""
        return self.distribution.draw(rng)

    def circuit(
        self, draw: Draw, basis: Mapping[cirq.Qid, cirq.Pauli] | None = None
    ) -> cirq.Circuit:
        """The finished circuit of one draw.

        Args:
            draw: The outcomes of `sites`. One that is flipped must have 0 < p < 1.
            basis: The Pauli that the terminal measurements are to read, on some of the circuit's
                own qubits. Its eigenvalue 1 reads 0.
        """
        circuit = cirq.Circuit.from_moments(*self.schedule(draw, basis).moments())
        return circuit.with_tags(*self.lowered.tags)

    def schedule(self, draw: Draw, basis: Mapping[cirq.Qid, cirq.Pauli] | None = None) -> Schedule:
        """The steps and times of `circuit`, without Cirq's objects."""
        native, outcomes = self.target.native, draw.outcomes
        angles, flipped = chosen(self.distribution.turns, outcomes), outcomes == FLIPPED
        if flipped.any() and not np.isnan(self.distribution.certain()[flipped]).all():
            raise ValueError("only a site whose p is neither 0 nor 1 can be flipped")
        twirl = None if draw.twirl is None else np.random.default_rng(draw.twirl)
        built = [stretch.build(angles) for stretch in self.recipes]
        qubits, permuted = self.layout.qubits, built[-1].wires
        wires = range(len(qubits)) if permuted is None else permuted.tolist()
        ends = dict(zip(self.placement, wires, strict=False))
        known = self.stand_ins if self.values is None else self.values
        held = [angle.expression for angle in self.lowered.angles] if known is None else known
        timed = functools.partial(
            schedule, angles=held, values=self.values, twirl=twirl, barriers=self.keeps_barriers
        )
        written = self._written(built, angles)
        parts = assembled(
            self.lowered, written, lambda inside: timed(inside, qubits, native).moments()
        )
        turned = [(ends[qubit], *TO_Z[p]) for qubit, p in (basis or {}).items() if p in TO_Z]
        parts += [as_gates(rotation(*turn) for turn in turned)] if turned else []
        spots = {qubit: qubits[wire] for qubit, wire in ends.items()}
        last = [each.moved(spots).op for each in self.lowered.terminal]
        return timed(parts, qubits, native, last=last, needed=len(ends))

    def _written(self, built: Sequence[Routed], angles: Floats) -> Iterator[Sequence[Part]]:
        """What one draw has for each stretch and each operation that passes through."""
        stretches, fixed = iter(built), iter(self.fixed)
        for part, _ in self.lowered.walk():
            if not isinstance(part, Passed):
                yield [next(stretches).gates]
            elif part.site == NONE:
                yield next(fixed)
            else:
                turns = in_range(float(angles[part.site]))
                op = in_place_of(part.op, cirq.Z(*part.op.qubits) ** turns)
                yield (
                    [part._replace(op=op, kind=Kind.UNITARY).moved(self.placement)] if turns else []
                )


def plan_for(mixed: cirq.AbstractCircuit, *, simplifier: str = "auto", **options: Any) -> Plan:
    """The plan for any circuit. The `options` are those of `Job.of`.

    Raises:
        ValueError: An argument is out of range, or the target cannot run the circuit.
    """
    if simplifier not in SIMPLIFIERS:
        raise ValueError(f"simplifier must be one of {SIMPLIFIERS}, not {simplifier!r}")
    job = Job.of(**options)
    versions = fitting.lowerings(mixed, job.target, None, job.limits, job.progress)
    plan = best_plan(versions, job, simplifier)
    if job.target.device or (plan.lowered.angles and job.target.native.gateset is not None):
        sample = plan.circuit(plan.draw(np.random.default_rng(0)))
        if job.target.device and (cause := refusal(sample, job.target)):
            raise ValueError(f"the device cannot run the circuit: {cause}")
    return plan


def best_plan(
    versions: Sequence[Lowered], job: Job, simplifier: str = "auto", pool_size: int | None = None
) -> Plan:
    """The cheapest plan for the `fitting.versions` of a circuit, all placed as the first is.

    With `pool_size`, the sites are rounded for a pool of that many draws.

    Raises:
        ValueError: The target cannot run the circuit.
    """
    with stage(logger, "plan") as notes:
        plans = []
        for lowered in versions:
            plans.append(_planned(lowered, job, simplifier, pool_size))
            job = dataclasses.replace(job, placement=plans[0].placement)
        best = cheapest(plans)
        notes.append(f"version {best + 1} of {len(plans)}, with {len(plans[best].sites)} sites")
    return plans[best]


def plan_for_simulation(versions: Sequence[Lowered], job: Job) -> Plan:
    """A plan with the sites of `best_plan`, whose draws are for no target and take no search."""
    has_choice = len(versions) > 1 and any(lowered.sites for lowered in versions)
    lowered = best_plan(versions, job).lowered if has_choice else versions[0]
    anywhere = dataclasses.replace(job, target=read_target(None), effort=Effort.of(0))
    return _planned(lowered, anywhere, "unsearched", None)


def _planned(lowered: Lowered, job: Job, simplifier: str, pool_size: int | None) -> Plan:
    gates = lowered.sites if pool_size is None else pool.rounded(lowered.sites, pool_size)
    target, sites, written = job.target, Sites.of(gates), lowered.all_stretches()
    stretches = [recipe.prepared(stretch, sites) for stretch in written]
    layout = lay_out(lowered, target, job.placement, [(s, sites) for s in stretches], job.effort)
    fixed = [routed(each, layout, target) for each in lowered.all_passed() if each.site == NONE]
    recipes: Sequence[recipe.Recipe | recipe.Unsearched | _PaperPass]
    if simplifier == "zx":
        recipes = list(map(_PaperPass, written, layout.machines))
    elif simplifier == "unsearched":
        recipes = [recipe.Unsearched.of(each, len(gates), job.effort) for each in stretches]
    else:
        recipes = recipe.recipes_for(
            stretches, sites, layout.machines, job.effort, job.similar, job.progress
        )
    return Plan(lowered, target, job.limits, gates, sites, layout, recipes, fixed)


def cheapest(plans: Sequence[Plan]) -> int:
    """Which of several plans for one circuit to use. The last has its native gates as written.

    Another wins if it is cheaper on average, and its dearest draw is no dearer than the last's.
    """
    if len(plans) == 1:
        return 0
    prices = list(map(sample_prices, plans))
    means, most = [np.mean(each[1:]) for each in prices], list(map(max, prices))
    return min((k for k in range(len(plans)) if most[k] <= most[-1]), key=means.__getitem__)


def sample_prices(plan: Plan) -> list[float]:
    """The price of the plan's fullest draw, and then of a few random ones."""
    rng, counter = np.random.default_rng(0), Counter(plan.target, plan.limits, cost_of(plan.target))
    draws = [plan.draw(rng) for _ in range(_COMPARED_DRAWS if plan.sites else 1)]
    fullest = plan.distribution.fullest()
    timed = plan.generic.schedule
    return in_threads(lambda draw: counter.tally(timed(draw)).faults, (fullest, *draws))


@dataclasses.dataclass(frozen=True)
class _PaperPass:
    """The paper's pass on each draw of a whole stretch, in place of a recipe."""

    gates: Gates
    machine: Machine

    def build(self, angles: Floats) -> Routed:
        gates, parts, start = resolve(self.gates, angles), [], 0
        for row in np.flatnonzero(gates["site"] != NONE).tolist():  # PyZX needs numbers.
            parts += [zx.simplified(gates[start:row]), gates[row : row + 1]]
            start = row + 1
        return methods.as_it_stands(join([*parts, zx.simplified(gates[start:])]), self.machine)
