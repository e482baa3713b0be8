"""Plans how every draw of one unitary stretch will be synthesized.

1. Cut the stretch into segments that one search can hold.
2. A segment without sites is searched once, thoroughly, by `exact`. The result is its *template*.
3. A segment with sites is searched anew in each draw, by the method that wins a `race`.
4. If its draws keep nearly all the sites, it gets a template as well, with the sites left open.
   Where the template does as well alone, the searches of each draw are left out.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cirq_zxmix.common.arrays import Floats, Ints
from cirq_zxmix.common.cache import Similar
from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.gates.array import NONE, Gates, entanglers, join, relabel, resolve, width
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.gates.segments import in_ladder_order
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.synthesis import loads, race, styles
from cirq_zxmix.synthesis.effort import Effort
from cirq_zxmix.synthesis.exact import best_exact
from cirq_zxmix.synthesis.layers import layered
from cirq_zxmix.synthesis.machine import Machine, Routed
from cirq_zxmix.synthesis.methods import Method, as_it_stands, synthesized, with_blocks
from cirq_zxmix.synthesis.network import merge_rotations
from cirq_zxmix.synthesis.paulis import MAX_QUBITS

# A segment gets a template if keeping all sites adds less than this share to a draw's entanglers.
_TEMPLATE_REACH = 0.3
# Segments whose draws have sizes within this factor share a race.
_SAME_METHOD = 1.5


class Segment(NamedTuple):
    """Gates on their own numbering of `qubits`, with a template, a method, or both."""

    gates: Gates
    qubits: Ints
    machine: Machine
    template: Routed | None = None
    method: Method | None = None

    def build(self, angles: Floats) -> Routed:
        """The cheapest circuit for one draw, on the stretch's qubits."""
        best = self.template
        if self.method is not None:
            best = synthesized(self.drawn(angles), self.method, self.machine)
            if self.template is not None:
                gates = layered(merge_rotations(resolve(self.template.gates, angles)))
                filled = with_blocks(Routed(gates, self.template.wires), self.machine)
                best = self.machine.cheapest(best, filled)
        assert best is not None
        return Routed(relabel(best.gates, self.qubits), best.wires)

    def drawn(self, angles: Floats) -> Gates:
        """The segment's gates in one draw, before any search."""
        return merge_rotations(resolve(self.gates, angles))


@dataclasses.dataclass(frozen=True)
class Recipe:
    """A stretch cut into segments, each with the ways to build it."""

    gates: Gates
    machine: Machine
    segments: tuple[Segment, ...]

    def build(self, angles: Floats) -> Routed:
        """The circuit for one draw, given the angle of each site. It depends on nothing else."""
        parts = in_threads(lambda segment: segment.build(angles), self.segments)
        wires = parts[-1].wires if self.machine.permute else None
        if len(parts) == 1:
            return Routed(parts[0].gates, wires)
        joined = Routed(layered(simplify(join(part.gates for part in parts))), wires)
        whole = as_it_stands(simplify(resolve(self.gates, angles)), self.machine)
        return self.machine.cheapest(whole, joined)


def prepared(gates: Gates, sites: Sites) -> Gates:
    """The simplified stretch in ladder order, with only the sites whose outcome is open."""
    return in_ladder_order(simplify(resolve(gates, sites.certain()), fuse=False))


def shared_effort(effort: Effort, stretches: Iterable[tuple[Gates, Sites]], wires: int) -> Effort:
    """The effort for each part of a circuit with these `prepared` stretches."""
    return effort.for_load(sum(loads.work(gates, sites, wires) for gates, sites in stretches))


def recipes_for(
    stretches: Sequence[Gates],
    sites: Sites,
    machines: Sequence[Machine],
    effort: Effort,
    similar: Similar,
    progress: bool | None,
) -> list[Recipe]:
    """A recipe for each of a circuit's `prepared` stretches, on its machine.

    The recipes depend only on the arguments. `similar` may hold the races of other sweep points.
    """
    effort = shared_effort(effort, ((gates, sites) for gates in stretches), machines[0].wires)
    with progress_bar("planning", sum(map(len, stretches)), "gate", progress) as bar:
        each = zip(stretches, machines, strict=True)
        return [recipe_for(gates, sites, on, effort, similar, bar.update) for gates, on in each]


def recipe_for(
    gates: Gates,
    sites: Sites,
    machine: Machine,
    effort: Effort,
    similar: Similar,
    advance: Callable[[int], object] = int,
) -> Recipe:
    """The recipe for one `prepared` stretch. `advance` hears of the gates that are done."""

    def finished(segment: Segment) -> Segment:
        if segment.method is None:
            segment = segment._replace(template=best_exact(segment.gates, segment.machine, effort))
        else:
            segment = _with_template(segment, sites, effort)
        advance(len(segment.gates))
        return segment

    # Races run in order, so that which segment lends its result to another never varies.
    segments = [Segment(*part) for part in loads.cut(gates, sites, machine)]
    segments = [each._replace(method=_method(each, sites, effort, similar)) for each in segments]
    return Recipe(gates, machine, tuple(in_threads(finished, segments)))


@dataclasses.dataclass(frozen=True)
class Unsearched:
    """Stands for a recipe where the gates of a draw matter only for the time to simulate it."""

    gates: Gates
    template: Gates

    @classmethod
    def of(cls, gates: Gates, sites: int, effort: Effort) -> "Unsearched":
        """Searches a `prepared` stretch once, with its sites open, on any pairs of qubits."""
        kept, machine = Sites.mixing(np.zeros(sites), np.zeros(sites)), Machine()
        parts = loads.cut(gates, kept, machine)
        found = (relabel(best_exact(part, machine, effort).gates, on) for part, on, _ in parts)
        return cls(gates, join(found))

    def build(self, angles: Floats) -> Routed:
        """The template, unless the draw drops most sites, and with them their ladders."""
        own = angles[self.gates["site"][self.gates["site"] > NONE]]
        if 2 * np.count_nonzero(own) < len(own):
            return Routed(simplify(resolve(self.gates, angles)))
        return Routed(resolve(self.template, angles))


def _sample_angles(segment: Segment, sites: Sites, count: int) -> list[Floats]:
    """Draws that depend only on the segment, and not on where in the circuit it lies."""
    rng, own = np.random.default_rng(0), segment.gates["site"][segment.gates["site"] > NONE]
    angles, sites = np.zeros((count, len(sites.chances))), sites.only(own)
    angles[:, own] = [sites.angles(sites.draw(rng)) for _ in range(count)]
    return list(angles)


def _method(segment: Segment, sites: Sites, effort: Effort, similar: Similar) -> Method | None:
    """The winner of a race on this segment, or on an earlier one whose draws are much the same."""
    if (segment.gates["site"] <= NONE).all():
        return None
    draws = list(map(segment.drawn, _sample_angles(segment, sites, effort.raced_draws)))
    wide = [draw[draw["b"] != NONE] for draw in draws]
    pairs = [len(np.unique(each["a"] * MAX_QUBITS + each["b"])) for each in wide]
    sizes = width(segment.gates), *np.mean([pairs, [*map(len, wide)], [*map(len, draws)]], axis=1)
    kind = segment.machine, effort._replace(rounds=1)
    run = functools.partial(race.best_method, draws, entanglers(segment.gates), *kind)
    method = similar.get(kind, sizes, _SAME_METHOD, run)
    # Each further round gives every draw as many searches again, in other styles.
    team, count = method.strategies, len(method.strategies) * (effort.rounds - 1)
    more = count and styles.strategies(segment.machine, team[0].size, count, effort.raced_styles)
    return method._replace(strategies=(*team, *(more or ())))


def _with_template(segment: Segment, sites: Sites, effort: Effort) -> Segment:
    angles = _sample_angles(segment, sites, effort.raced_draws)
    typical = np.mean([entanglers(segment.drawn(each)) for each in angles])
    if entanglers(merge_rotations(segment.gates)) > (1 + _TEMPLATE_REACH) * typical:
        return segment
    both = segment._replace(template=best_exact(segment.gates, segment.machine, effort))
    return race.quickest_good(
        [both._replace(method=Method()), both],
        lambda each, k: each.machine.price(each.build(angles[k]).gates),
        len(angles),
    )
