"""Chooses the device qubit for each qubit of a circuit.

1. If the graph of the circuit's interactions fits the device, take its cheapest copy.
2. Otherwise lay the qubits out in a few `shapes`: patches, lines and ladders.
3. Race the shapes, by the price of sample draws that are quickly routed on each.
4. Vary the best: move each to the qubits that suit its real gates, and reorder its wires.
5. Race those, and take the winner.
"""

import dataclasses
import logging
from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Ints
from cirq_zxmix.common.cache import remembered
from cirq_zxmix.common.log import stage
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.gates.array import NONE, Gates, entanglers, inverse, relabel
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.synthesis import blocks, loads, race, styles
from cirq_zxmix.synthesis.effort import Effort
from cirq_zxmix.synthesis.machine import Machine, Routed
from cirq_zxmix.synthesis.methods import Method, as_it_stands, synthesized
from cirq_zxmix.synthesis.network import merge_rotations
from cirq_zxmix.targets import shapes
from cirq_zxmix.targets.chip import chip_of, machine_for
from cirq_zxmix.targets.target import Target

# A trial builds one draw with a beam of this size, in one of the first few styles.
_BEAM, _STYLES = 6, 8
# The draws that are run backward from each finalist, to find other starts.
_REVERSED = 3
# If the line for the QFT beats the first patch by this factor, no other shape is tried.
_FAR_AHEAD = 1.3
# A pair that interacts in no sample still counts as this many gates.
_RARE = 0.01
# A gate that passes through is routed by swaps there and back, which take this many entanglers.
_DETOUR = 6

logger = logging.getLogger(__name__)


def pairs_of(stretches: Sequence[Gates]) -> list[tuple[int, int]]:
    """The pairs of wires that share an entangler."""
    wide = [gates[gates["b"] != NONE] for gates in stretches]
    return sorted({p for g in wide for p in zip(g["a"].tolist(), g["b"].tolist(), strict=True)})


def place(
    n: int,
    samples: Sequence[Gates],
    target: Target,
    permute: bool,
    effort: Effort,
    pairs: Sequence[tuple[int, int]],
    pinned: Sequence[tuple[int, int]] = (),
) -> list[cirq.Qid]:
    """A device qubit for each of `n` wires, on which typical draws cost little.

    Args:
        n: The number of wires.
        samples: Simplified draws of the circuit's segments.
        target: A device.
        permute: Whether qubits may end on other wires.
        effort: Scales the search. Its rounds do not count.
        pairs: The wires that interact in any draw, however rare.
        pinned: The wires of each two-qubit gate that passes through.
    """
    places = _place(n, samples, pairs, pinned, target, permute, effort._replace(rounds=1))
    return [chip_of(target).qubits[place] for place in places]


@remembered
def _place(
    n: int,
    samples: Sequence[Gates],
    pairs: Sequence[tuple[int, int]],
    pinned: Sequence[tuple[int, int]],
    target: Target,
    permute: bool,
    effort: Effort,
) -> Ints:
    with stage(logger, f"place {n} qubits") as notes:
        chip, linked = chip_of(target), np.zeros((n, n), bool)
        for a, b in pairs:
            linked[a, b] = linked[b, a] = True
        usual = shapes.demand_of(n, [as_it_stands(s, Machine()).gates for s in samples], chip.cost)
        for a, b in pinned:
            usual.gates[[a, b], [b, a]] += _DETOUR
        whole = usual._replace(gates=usual.gates + _RARE * linked)
        for demand in (whole, usual):
            if (fitted := shapes.moved(demand, chip, effort, linked)) is not None:
                notes.append("the circuit fits the device")
                return fitted

        longest = sorted({s.tobytes(): s for s in samples}.values(), key=entanglers, reverse=True)
        effort = effort.for_load(sum(loads.work(s, Sites.of([]), n) for s in longest[:1]))
        draws = list(map(blocks.resynthesized, longest[: effort.placement_trials]))
        entrants = shapes.shapes_for(whole, draws, chip, effort)
        trials = _Trials(target, pairs, pinned, permute, draws, effort)
        if draws and (line := shapes.twine_line(whole, draws[0], chip, effort)) is not None:
            is_far_ahead = _FAR_AHEAD * trials.price(line, 0) < trials.price(entrants[0], 0)
            entrants = [line] if is_far_ahead else [line, *entrants]
        notes.append(f"{len(entrants)} shapes")
        if not draws:
            return entrants[0]

        finalists = trials.best(
            entrants, max(1, effort.varied_shapes), effort.placement_trials // 2
        )
        variations = in_threads(trials.variations, finalists[: effort.varied_shapes])
        varied = [places for each in variations for places in each]
        best = trials.best([*finalists, *varied], 2, effort.placement_trials)[0]
        notes.append(f"{len(varied)} variations, on {len(draws)} draws")
        notes.append(
            "a variation won" if all((best != p).any() for p in finalists) else "a shape won"
        )
        return best


@dataclasses.dataclass(frozen=True)
class _Trials:
    """Judges placements. Trial `k` builds the same draw with the same search on each of them."""

    target: Target
    pairs: Sequence[tuple[int, int]]
    pinned: Sequence[tuple[int, int]]
    permute: bool
    draws: Sequence[Gates]
    effort: Effort
    machines: dict[bytes, tuple[Ints, Machine]] = dataclasses.field(default_factory=dict)

    def best(self, placements: Iterable[Ints], count: int, trials: int) -> list[Ints]:
        """The `count` placements that win a race of so many trials, the cheapest first."""
        distinct = list({places.tobytes(): places for places in placements}.values())
        return race.ranked(distinct, self.price, max(1, trials), count)

    def variations(self, places: Ints) -> list[Ints]:
        """The same shape on the qubits that suit its real gates, and other starts in it."""
        (region, machine), chip = self._machine(places), chip_of(self.target)
        built = [self._built(places, k) for k in range(max(1, self.effort.placement_trials // 2))]
        demand = shapes.demand_of(machine.wires, [each.gates for each in built], chip.cost)
        found = [shapes.moved(demand, chip, self.effort, machine.distances < machine.wires)]
        # Where the reversed circuit leaves the qubits is a good place to start from.
        for trial, (_, ends) in enumerate(built[: _REVERSED * machine.permute]):
            assert ends is not None
            draw = merge_rotations(relabel(inverse(self.draws[trial % len(self.draws)]), ends))
            starts = synthesized(draw, self._method(machine, trial), machine).wires
            assert starts is not None
            found.append(region[starts[ends]])
        return [each[: len(places)] for each in found if each is not None]

    def price(self, places: Ints, trial: int) -> float:
        """The faults of one trial, with the circuit's readout and the swaps of its pinned gates."""
        machine = self._machine(places)[1]
        readout = machine.cost.readout[: len(places)].sum()
        detours = _DETOUR * sum(machine.distances[a, b] - 1 for a, b in self.pinned)
        return machine.price(self._built(places, trial).gates) + float(readout + detours)

    def _built(self, places: Ints, trial: int) -> Routed:
        machine, draw = self._machine(places)[1], self.draws[trial % len(self.draws)]
        return synthesized(draw, self._method(machine, trial), machine)

    def _method(self, machine: Machine, trial: int) -> Method:
        searches = styles.strategies(machine, _BEAM, _STYLES)
        twine, others = searches[:1], searches[1:]
        return Method((*twine, *others[trial % _STYLES :][:1]))

    def _machine(self, places: Ints) -> tuple[Ints, Machine]:
        """The device qubit of each wire, with any that are added for paths, and their machine."""
        if (key := places.tobytes()) not in self.machines:
            chip = chip_of(self.target)
            placed = [chip.qubits[place] for place in places]
            qubits, machine = machine_for(self.target, placed, self.pairs, self.permute)
            self.machines[key] = np.array([chip.numbers[q] for q in qubits], np.int64), machine
        return self.machines[key]
