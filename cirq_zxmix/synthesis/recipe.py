"""How to synthesize every draw of one unitary stretch."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cirq_zxmix.common.arrays import Floats, Ints
from cirq_zxmix.common.cache import Similar, remembered
from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.gates.array import NONE, Gates, compact, entanglers, join, relabel, resolve, width
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.gates.segments import in_ladder_order, segments
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.synthesis import network, routes, styles
from cirq_zxmix.synthesis.exact import best_exact
from cirq_zxmix.synthesis.layers import layered
from cirq_zxmix.synthesis.machine import Machine, Routed
from cirq_zxmix.synthesis.paulis import MAX_QUBITS, pauli_form
from cirq_zxmix.synthesis.routes import Method

# The rotations that a segment holds in a typical draw. A rare site still counts a little.
_SEGMENT_LOAD = 700
_LEAST_LOAD = 0.1
_ENTANGLER_LOAD = 0.02
_STRETCH_LOAD = 20
_SCRAMBLING_LOAD, _ROUTED_SCRAMBLING_LOAD = 0.01, 0.04
# Beyond this many wires, routing takes more steps for each rotation, and each step takes longer.
_EASY_WIRES = 10
_SAMPLES, _PRUNING_SAMPLES = 18, 12
_PLACEMENT_SAMPLES = 6
# Up to this load a circuit gets full effort. Beyond it the effort is shared out.
_FULL_EFFORT_LOAD = 300
_LEAST_SHARE = 1 / 64
# A template is searched for where keeping all sites adds less than this share to a draw's price.
_TEMPLATE_REACH = 0.3
# Segments whose draws have sizes within this factor share a race.
_SAME_METHOD = 1.5


NO_SITES = Sites.of([])


class Segment(NamedTuple):
    """Gates on their own numbering of `qubits`, and the ways in which a draw of them is built.

    The cheapest of those counts. A segment without sites has only its template.

    Attributes:
        template: A circuit for the segment with its sites open, from one thorough search.
        method: How each draw is synthesized anew.
        extra: Further searches for each draw, which an effort above 1 buys.
    """

    gates: Gates
    qubits: Ints
    machine: Machine
    template: Routed | None = None
    method: Method | None = None
    extra: tuple[network.Strategy, ...] = ()

    def build(self, angles: Floats) -> Routed:
        """The circuit for one draw, on the stretch's qubits."""
        best = self.template
        if self.method is not None:
            draw = network.merged(resolve(self.gates, angles))
            best = _follow(self.method, draw, self.machine)
            if self.template is not None:
                best = self.machine.improved(best, self._filled(self.template, angles))
            for strategy in self.extra:
                bound = network.UNBOUNDED.beating(best.gates, self.machine)
                found = network.synthesize(draw, strategy, self.machine, bound)
                best = self.machine.improved(best, found)
        assert best is not None
        return Routed(relabel(best.gates, self.qubits), best.wires)

    def _filled(self, template: Routed, angles: Floats) -> Routed:
        gates = layered(network.merged(resolve(template.gates, angles)))
        return routes.with_blocks(Routed(gates, template.wires), self.machine)


_follow = remembered(routes.follow)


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
        whole = routes.as_it_stands(simplify(resolve(self.gates, angles)), self.machine)
        return self.machine.improved(whole, joined)


def _work(gates: Gates, sites: Sites, machine: Machine) -> float:
    """How much work it is to plan a stretch. A Clifford that scrambles slows every search step."""
    load, n = float(_loads(gates, sites).sum()), width(gates)
    if entanglers(gates) > 1 and n <= MAX_QUBITS:
        form = pauli_form(gates, n)
        weights = np.bitwise_count((form.low | form.high)[-3 * n :].view(np.uint64)) - 1.0
        scrambling = (weights**3).sum() * (
            _ROUTED_SCRAMBLING_LOAD if machine.wires else _SCRAMBLING_LOAD
        )
        load += _STRETCH_LOAD + scrambling * max(1, load / _SEGMENT_LOAD)
    return load * max(1, machine.wires / _EASY_WIRES if machine.wires <= MAX_QUBITS else 1)


def _loads(gates: Gates, sites: Sites) -> Floats:
    """How much each gate adds to the work of synthesizing a typical draw."""
    loads = np.where(gates["b"] == NONE, np.abs(gates["turns"]) < 0.5, _ENTANGLER_LOAD)
    rows = gates["site"] != NONE
    loads[rows] = np.maximum(sites.keep[gates["site"][rows]], _LEAST_LOAD)
    return loads


def effort_share(stretches: Iterable[tuple[Gates, Sites]], machine: Machine) -> float:
    """The share of the effort that each part of a circuit gets, so that planning stays short.

    It is a power of two up to 1, so that similar circuits get the same, and can share searches.
    """
    load = sum(_work(gates, sites, machine) for gates, sites in stretches)
    return max(_LEAST_SHARE, 2.0 ** min(0, round(np.log2(_FULL_EFFORT_LOAD / (1 + load)))))


def prepared(gates: Gates, sites: Sites) -> Gates:
    """The simplified stretch in ladder order, with only the sites whose outcome is open."""
    return in_ladder_order(simplify(resolve(gates, sites.certain()), fuse=False))


def recipes_for(
    stretches: Sequence[Gates],
    sites: Sites,
    machines: Sequence[Machine],
    effort: float,
    progress: bool | None,
    similar: Similar | None = None,
) -> list[Recipe]:
    """A recipe for each of a circuit's `prepared` stretches, on its machine.

    Equal arguments give equal recipes. `similar` may hold the work on other points of a sweep.
    """
    share = effort_share(((gates, sites) for gates in stretches), machines[0])
    similar, recipes, started = similar or Similar(), [], False
    with progress_bar("planning", sum(map(len, stretches)), "gate", progress) as bar:
        for gates, machine in zip(stretches, machines, strict=True):
            machine = dataclasses.replace(machine, started=True) if started else machine
            recipes.append(make_recipe(gates, sites, machine, effort, share, similar, bar.update))
            started = started or bool(machine.wires and entanglers(gates))
    return recipes


def make_recipe(
    gates: Gates,
    sites: Sites,
    machine: Machine,
    effort: float,
    share: float = 1.0,
    similar: Similar | None = None,
    advance: Callable[[int], object] = int,
) -> Recipe:
    """The recipe for one `prepared` stretch. `advance` hears of the gates that are done."""
    parts = _raced(gates, sites, machine, min(effort, 1.0) * share, similar or Similar())

    def finished(part: Segment) -> Segment:
        if part.method is None or (effort and _needs_template(part, sites)):
            part = part._replace(template=best_exact(part.gates, part.machine, effort, share))
        if part.method is not None:
            extra = routes.extra_searches(part.method, part.machine, effort)
            if part.template is not None and part.method.strategies and effort <= 1:
                part = _pruned(part, sites)
            part = part._replace(extra=extra)
        advance(len(part.gates))
        return part

    return Recipe(gates, machine, tuple(in_threads(finished, parts)))


def raced_recipe(
    gates: Gates, sites: Sites, machine: Machine, effort: float, similar: Similar
) -> Recipe:
    """A recipe for estimates: its methods have raced, but it has no templates."""
    parts = _raced(gates, sites, machine, effort, similar)
    first = Method(tuple(styles.strategies(machine, 2, 1)))
    return Recipe(gates, machine, tuple(p._replace(method=p.method or first) for p in parts))


def plain_recipe(gates: Gates, sites: Sites, machine: Machine) -> Recipe:
    """The recipe that applies local rules and searches for nothing."""
    parts = (part._replace(method=Method()) for part in cut(gates, sites, machine))
    return Recipe(gates, machine, tuple(parts))


def _raced(
    gates: Gates, sites: Sites, machine: Machine, effort: float, similar: Similar
) -> list[Segment]:
    parts = cut(gates, sites, machine)
    return [part._replace(method=_method(part, sites, effort, similar)) for part in parts]


def _samples(part: Segment, sites: Sites, count: int) -> list[Gates]:
    """Draws that depend only on the segment, and not on where in the circuit it lies."""
    rng, own = np.random.default_rng(0), part.gates["site"][part.gates["site"] != NONE]
    angles, draws, sites = np.zeros(len(sites.keep)), [], sites.only(own)
    for _ in range(count):
        angles[own] = sites.angles(sites.draw(rng))
        draws.append(network.merged(resolve(part.gates, angles)))
    return draws


def _method(part: Segment, sites: Sites, effort: float, similar: Similar) -> Method | None:
    """The winner of a race on this segment, or on an earlier one whose draws are much the same."""
    if (part.gates["site"] == NONE).all():
        return None
    if not effort:
        return Method(tuple(styles.strategies(part.machine, 2, 1)))
    samples = _samples(part, sites, max(2, int(_SAMPLES * effort**0.5)))
    wide = [sample[sample["b"] != NONE] for sample in samples]
    pairs = np.mean([len(np.unique(each["a"] << 16 | each["b"])) for each in wide])
    sizes = (
        width(part.gates),
        pairs,
        np.mean(list(map(len, wide))),
        np.mean(list(map(len, samples))),
    )
    settings = part.machine, effort, not _needs_template(part, sites)
    race = functools.partial(routes.best_method, samples, entanglers(part.gates), *settings)
    return similar.get(settings, sizes, _SAME_METHOD, race)


def _needs_template(part: Segment, sites: Sites) -> bool:
    """Whether draws keep so many sites that one thorough search for all may beat their own."""
    draw = np.mean([entanglers(sample) for sample in _samples(part, sites, 4)])
    return entanglers(network.merged(part.gates)) <= (1 + _TEMPLATE_REACH) * draw


def _pruned(part: Segment, sites: Sites) -> Segment:
    """The segment without its searches for each draw, or its template, if they gain little."""
    rng = np.random.default_rng(0)
    draws = [sites.angles(sites.draw(rng)) for _ in range(_PRUNING_SAMPLES)]
    ways = part._replace(method=Method()), part._replace(template=None), part
    prices = np.array([sum(part.machine.price(w.build(d).gates) for d in draws) for w in ways])
    return ways[np.argmax(prices <= (1 + routes.WORTHWHILE) * prices[-1])]


def typical_draws(stretches: Sequence[tuple[Gates, Sites]]) -> list[Gates]:
    """A few simplified draws of the stretches: enough to judge a placement by, and no more."""
    draws: list[Gates] = []
    rng, load = np.random.default_rng(0), 0.0
    for _ in range(_PLACEMENT_SAMPLES):
        for gates, sites in stretches:
            drawn = simplify(resolve(gates, sites.angles(sites.draw(rng))), fuse=False)
            drawn = in_ladder_order(drawn)
            weights = _loads(drawn, sites)
            load += weights.sum()
            if entanglers(drawn):
                parts = segments(drawn, weights, _SEGMENT_LOAD, width(drawn) + 2)
                draws += map(network.merged, parts)
        if load > _SEGMENT_LOAD or not any(np.isnan(s.certain()).any() for _, s in stretches):
            break
    return draws


def cut(gates: Gates, sites: Sites, machine: Machine) -> Iterator[Segment]:
    """The segments of a `prepared` stretch, with no way to build them yet."""
    if not entanglers(gates) or machine.wires > MAX_QUBITS:
        parts = [gates]
    else:
        parts = segments(gates, _loads(gates, sites), _SEGMENT_LOAD, MAX_QUBITS)
    for part in parts:
        if machine.wires:
            started = machine.started or part is not parts[0]
            permute = machine.permute and part is parts[-1]
            own = dataclasses.replace(machine, started=started, permute=permute)
            yield Segment(part, np.arange(machine.wires), own)
        else:
            yield Segment(*compact(part), machine)
