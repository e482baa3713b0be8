"""Everything about a mixed circuit that its draws have in common, worked out once."""

import copy
import dataclasses
from collections.abc import Iterator, Mapping, Sequence

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.common.cache import Similar
from cirq_zxmix.common.checks import check_real
from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.gates.array import NONE, Gates, X, Y, as_gates, resolve, rotation
from cirq_zxmix.lowering import raising
from cirq_zxmix.lowering.blocks import assembled, placed
from cirq_zxmix.lowering.raising import Placed
from cirq_zxmix.lowering.stretches import Lowered, Passed
from cirq_zxmix.lowering.unroll import in_place_of
from cirq_zxmix.mixing import pool
from cirq_zxmix.mixing.draws import FLIPPED, Draw, Sites
from cirq_zxmix.mixing.gate import MixedZGate
from cirq_zxmix.planning import fitting
from cirq_zxmix.planning.layout import lay_out, moved, routed
from cirq_zxmix.planning.tally import Counter
from cirq_zxmix.synthesis import recipe, routes, zx
from cirq_zxmix.synthesis.cost import DEPTH_PRICE
from cirq_zxmix.synthesis.machine import Machine, Routed
from cirq_zxmix.targets.schedule import Schedule, schedule
from cirq_zxmix.targets.target import Placement, TargetLike, read_target

SIMPLIFIERS = ("auto", "zx")
_COMPARED_DRAWS = 16
# The rotation after which Z reads what the Pauli did before.
TO_Z: dict[cirq.Gate, tuple[int, float]] = {cirq.X: (Y, -0.5), cirq.Y: (X, 0.5)}


class Plan:
    """Builds the circuit for any draw. It can be pickled, and holds no randomness.

    Args:
        mixed: Any circuit.
        target: A gateset, a device or None.
        simplifier: "auto" or "zx".
        placement: The device qubit for each qubit, in place of the one that would be chosen.
        pool_size: If given, the sites are rounded for a pool of this many draws.
        effort: Scales the search.
        limits: The largest circuit accepted.
        progress: Whether to show progress. By default, on a terminal.
        similar: The work on other points of a sweep.

    Attributes:
        sites: The circuit's sites in order, with each repetition of a subcircuit counted.
        placement: The target's qubit on which each of the circuit's starts.

    Raises:
        ValueError: The target cannot run the circuit.
    """

    def __init__(
        self,
        mixed: cirq.AbstractCircuit,
        *,
        target: TargetLike = None,
        simplifier: str = "auto",
        placement: Placement | None = None,
        pool_size: int | None = None,
        effort: float = 1.0,
        limits: Limits = DEFAULT_LIMITS,
        progress: bool | None = None,
        similar: Similar | None = None,
    ) -> None:
        if simplifier not in SIMPLIFIERS:
            raise ValueError(f"simplifier must be one of {SIMPLIFIERS}, not {simplifier!r}")
        self._target, effort = read_target(target), check_real("effort", effort, 0)
        versions = fitting.lowerings(mixed, self._target, None, limits, progress)
        self.sites: tuple[MixedZGate, ...] = versions[0].sites
        if pool_size is not None:
            self.sites = pool.rounded(self.sites, pool_size)
        self._sites, self._tags, self._limits = Sites.of(self.sites), mixed.tags, limits
        rivals = []
        for lowered in versions:
            self._plan(lowered, simplifier, placement, effort, progress, similar)
            rivals.append(copy.copy(self))
            placement = self.placement
        vars(self).update(vars(rivals[cheapest(rivals)]))
        if self._target.device is not None:
            sample = self.circuit(self.draw(np.random.default_rng(0)))
            if cause := fitting.refusal(self._target.device.validate_circuit, sample):
                raise ValueError(f"the device cannot run the circuit: {cause}")

    def _plan(
        self,
        lowered: Lowered,
        simplifier: str,
        placement: Placement | None,
        effort: float,
        progress: bool | None,
        similar: Similar | None,
    ) -> None:
        target, sites, written = self._target, self._sites, lowered.all_stretches()
        stretches = [recipe.prepared(gates, sites) for gates in written]
        layout = lay_out(lowered, target, placement, [(s, sites) for s in stretches], effort)
        self._lowered, self._layout, self.placement = lowered, layout, layout.placement
        self._index = {qubit: wire for wire, qubit in enumerate(layout.qubits)}
        fixed = [p.op for p in lowered.all_passed() if p.site == NONE]
        self._routed = [routed(op, layout, target) for op in fixed]
        self._recipes: Sequence[recipe.Recipe | _PaperPass] = (
            list(map(_PaperPass, written, layout.machines))
            if simplifier == "zx"
            else recipe.recipes_for(stretches, sites, layout.machines, effort, progress, similar)
        )

    def draw(self, rng: np.random.Generator) -> Draw:
        """An independent outcome for each of `sites`."""
        return self._sites.draw(rng)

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
        return circuit.with_tags(*self._tags) if self._tags else circuit

    def schedule(self, draw: Draw, basis: Mapping[cirq.Qid, cirq.Pauli] | None = None) -> Schedule:
        """The steps and times of `circuit`, without Cirq's objects."""
        native, angles = self._target.native, self._sites.angles(draw)
        flipped = draw.outcomes == FLIPPED
        if flipped.any() and not np.isnan(self._sites.certain()[flipped]).all():
            raise ValueError("only a site whose p is neither 0 nor 1 can be flipped")
        twirl = None if draw.twirl is None else np.random.default_rng(draw.twirl)
        built = [stretch.build(angles) for stretch in self._recipes]
        qubits, permuted = self._layout.qubits, built[-1].wires
        wires = range(len(qubits)) if permuted is None else permuted.tolist()
        ends = dict(zip(self.placement, wires, strict=False))
        parts = assembled(
            self._lowered,
            self._written(built, angles),
            lambda inside: schedule(inside, qubits, native, twirl=twirl).moments(),
            self._index,
        )
        turned = [(ends[qubit], *TO_Z[p]) for qubit, p in (basis or {}).items() if p in TO_Z]
        parts += [as_gates(rotation(*turn) for turn in turned)] if turned else []
        spots = {qubit: qubits[wire] for qubit, wire in ends.items()}
        last = [placed(moved(op, spots), self._index) for op in self._lowered.terminal]
        return schedule(parts, qubits, native, last=last, needed=len(ends), twirl=twirl)

    def two_qubit_gates(self, draw: Draw) -> int:
        """The two-qubit gates in `circuit(draw)`, counted without building it."""
        return int(Counter(self._target, self._limits).tally(self.schedule(draw)).gates)

    def _written(self, built: Sequence[Routed], angles: Floats) -> Iterator[list[Gates | Placed]]:
        """What one draw has for each stretch and each operation that passes through."""
        stretches, fixed = iter(built), iter(self._routed)
        for part, _ in self._lowered.walk():
            if not isinstance(part, Passed):
                yield [next(stretches).gates]
            elif part.site == NONE:
                yield next(fixed)
            else:
                turns = raising.qsim_safe(float(angles[part.site]))
                op = in_place_of(part.op, cirq.Z(*part.op.qubits) ** turns)
                yield [placed(moved(op, self.placement), self._index)] if turns else []


def cheapest(plans: Sequence[Plan]) -> int:
    """Which of several plans for one circuit to use. The last has its native gates as written.

    Another wins only if it costs less, and no draw is seen to have more gates than the last can.
    """
    if len(plans) == 1:
        return 0
    most, costs = [], []
    for plan in plans:
        rng, counter = np.random.default_rng(0), Counter(plan._target, plan._limits)
        draws = [plan.draw(rng) for _ in range(_COMPARED_DRAWS if plan.sites else 1)]
        tallies = [counter.tally(plan.schedule(draw)) for draw in (plan._sites.fullest(), *draws)]
        gates, depth, _, faults = np.mean(tallies[1:], axis=0)
        most.append(max(tally.gates for tally in tallies))
        costs.append(faults or gates + DEPTH_PRICE * len(plan.placement) * depth)
    return min((k for k in range(len(plans)) if most[k] <= most[-1]), key=costs.__getitem__)


@dataclasses.dataclass(frozen=True)
class _PaperPass:
    """The paper's pass on each draw of a whole stretch, in place of a recipe."""

    gates: Gates
    machine: Machine

    def build(self, angles: Floats) -> Routed:
        return routes.as_it_stands(zx.simplified(resolve(self.gates, angles)), self.machine)
