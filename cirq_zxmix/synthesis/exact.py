"""The best circuit for a segment, where effort is spent once and not for each draw.

1. Take the segment as it is written, and with its two-qubit blocks resynthesized.
2. Probe each with a few narrow searches for a Pauli network. What they gain on the written circuit
   sets how much of the effort the later steps get, so a circuit with nothing to gain is soon done.
3. Search in the other styles, and then in the best few with a wide beam.
4. Resynthesize small windows of the best network, and of the written circuit if that is close.

The searches leave the angles open. So Trotter steps, QAOA rounds and sweep points that differ only
in their angles share one search, and a site can stay open in the result.
"""

import logging
from collections.abc import Sequence

import numpy as np

from cirq_zxmix.common.arrays import Ints
from cirq_zxmix.common.cache import remembered
from cirq_zxmix.common.log import stage
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.gates.array import NONE, Gates, entanglers, width
from cirq_zxmix.synthesis import blocks, methods, network, styles, windows
from cirq_zxmix.synthesis.effort import Effort
from cirq_zxmix.synthesis.machine import Machine, Routed

_PLAIN = methods.Method(blocks=True)
_PROBES, _PROBE_BEAM = 8, 2
# A wide search may take this many steps times rows for each state of the widest beam.
_WORK_PER_STATE = 40_000
# A short circuit has few choices, so its beam is at most its length squared over this.
_SHORT = 48
# The styles that are not probes get a beam this many times narrower than the wide one.
_NARROWING = 16
# Windows seldom gain more than this factor, so a dearer start is let go.
_WITHIN_REACH = 1.3

logger = logging.getLogger(__name__)


@remembered
def best_exact(gates: Gates, machine: Machine, effort: Effort) -> Routed:
    """The cheapest circuit that is found, which is never dearer than `gates` as they stand.

    Each further round of `effort` searches in other styles, and counts only if it is better.
    """
    once = effort._replace(rounds=1)
    best = _round(gates, machine, once, 0)
    for lap in range(1, effort.rounds):
        best = machine.cheapest(best, _windowed(best, best, machine, once, lap))
        best = machine.cheapest(best, _round(gates, machine, once, lap))
    return best


def _round(gates: Gates, machine: Machine, effort: Effort, lap: int) -> Routed:
    with stage(logger, f"search a segment of {entanglers(gates)} gates") as notes:
        versions = [network.merge_rotations(gates)]
        if entanglers(shorter := blocks.resynthesized(versions[0])) < entanglers(versions[0]):
            versions.append(network.merge_rotations(shorter))
        written = machine.cheapest(*(methods.synthesized(v, _PLAIN, machine) for v in versions))
        if entanglers(versions[0]) < 2 or (width(gates) == 2 and not machine.wires):
            notes.append("too short")
            return written

        share = effort.scaled(1 / len(versions))
        found = [
            _filled(each, version, machine)
            for version in versions
            for each in _networks(_opened(version), machine.with_cz, share, lap)
        ]
        searched = machine.cheapest(written, *found)
        is_close = machine.price(written.gates) < _WITHIN_REACH * machine.price(searched.gates)
        starts = [searched, written] if is_close and searched is not written else [searched]
        windowed = [_windowed(start, written, machine, effort, lap) for start in starts]
        best = machine.cheapest(searched, *windowed)
        prices = (machine.price(each.gates) for each in (written, searched, best))
        notes.append("price as written {:.1f}, networks {:.1f}, windows {:.1f}".format(*prices))
    return best


@remembered
def _networks(gates: Gates, machine: Machine, effort: Effort, lap: int) -> list[Routed]:
    """The best few networks, from narrow searches in many styles and wide ones in the best."""
    written = methods.as_it_stands(gates, machine).gates
    found: list[tuple[float, network.Strategy, Routed]] = []

    def attempt(strategies: Sequence[network.Strategy], beam: int) -> None:
        rival = found[0][2].gates if found else written
        sized = [strategy._replace(size=beam) for strategy in strategies]
        results = in_threads(lambda s: network.synthesize(gates, s, machine, rival), sized)
        for strategy, result in zip(sized, results, strict=True):
            found.extend([(machine.price(result.gates), strategy, result)] if result else [])
        found.sort(key=lambda entry: entry[0])

    skipped = lap * effort.exact_styles
    entrants = styles.strategies(machine, _PROBE_BEAM, effort.exact_styles, skipped)
    attempt(entrants[:_PROBES], _PROBE_BEAM)
    if not found:
        return []
    price, _, best = found[0]
    steps, rows = entanglers(best.gates), len(gates) - entanglers(gates) + 3 * width(gates)
    work = _WORK_PER_STATE * windows.promise(price, machine.price(written))
    beam = int(min(effort.widest_beam * min(1, work / (1 + steps * rows)), steps**2 / _SHORT))
    if beam > _NARROWING:
        attempt(entrants[_PROBES:], max(_PROBE_BEAM, beam // _NARROWING))
    if beam > _PROBE_BEAM:
        attempt([strategy for _, strategy, _ in found[: effort.widened_styles]], beam)
    return [result for _, _, result in found[: max(1, effort.widened_styles)]]


def _windowed(start: Routed, written: Routed, machine: Machine, effort: Effort, lap: int) -> Routed:
    ratio = round(machine.price(start.gates) / (machine.price(written.gates) or 1), 2)
    found = windows.improved(_opened(start.gates), machine.with_cz.in_place, effort, lap, ratio)
    return _filled(Routed(found, start.wires), start.gates, machine)


def _open_rows(gates: Gates) -> Ints:
    is_clifford = (np.abs(gates["turns"]) >= 0.5) & (gates["site"] == NONE)
    return np.flatnonzero((gates["b"] == NONE) & ~is_clifford)


def _opened(gates: Gates) -> Gates:
    """The gates with a site of its own in place of each rotation, so that no angle is left."""
    opened, rows = gates.copy(), _open_rows(gates)
    opened["site"][rows], opened["turns"][rows] = np.arange(len(rows)), 1
    return opened


def _filled(found: Routed, original: Gates, machine: Machine) -> Routed:
    """What was `found` for the `_opened` circuit, with the angles back and its blocks shortened."""
    gates, rows = found.gates.copy(), np.flatnonzero(found.gates["site"] != NONE)
    sources = original[_open_rows(original)[gates["site"][rows]]]
    gates["turns"][rows] *= sources["turns"]
    gates["site"][rows] = sources["site"]
    return methods.with_blocks(Routed(gates, found.wires), machine)
