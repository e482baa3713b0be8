"""How much work it is to synthesize a stretch, and its cutting into segments that a search holds.

A *load* counts the rotations that a typical draw keeps.
"""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from cirq_zxmix.common.arrays import Floats, Ints
from cirq_zxmix.gates.array import NONE, OPEN, Gates, compact, entanglers, resolve, width
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.gates.segments import in_ladder_order, segments
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.synthesis.machine import Machine
from cirq_zxmix.synthesis.network import merge_rotations
from cirq_zxmix.synthesis.paulis import MAX_QUBITS, pauli_form

_SEGMENT_LOAD = 700
# What else adds to the load: a site however rare, an entangler, and a stretch however short.
_LEAST_LOAD, _ENTANGLER_LOAD, _STRETCH_LOAD = 0.1, 0.02, 20
# A Clifford that scrambles slows every step, by this times the cubed weights of its Pauli strings.
_SCRAMBLING_LOAD, _ROUTED_SCRAMBLING_LOAD = 0.01, 0.04
# Beyond this many wires, routing takes more steps for each rotation, and each step takes longer.
_EASY_WIRES = 10


def work(gates: Gates, sites: Sites, wires: int) -> float:
    """The load of a stretch, and all else that slows its search on `wires` routed wires, or 0."""
    load, n = float(_loads(gates, sites).sum()), width(gates)
    if entanglers(gates) > 1 and n <= MAX_QUBITS:
        form = pauli_form(gates, n)
        weights = np.bitwise_count((form.low | form.high)[-3 * n :].view(np.uint64)) - 1.0
        scrambling = (weights**3).sum() * (_ROUTED_SCRAMBLING_LOAD if wires else _SCRAMBLING_LOAD)
        load += _STRETCH_LOAD + scrambling * max(1, load / _SEGMENT_LOAD)
    return load * max(1, wires / _EASY_WIRES if wires <= MAX_QUBITS else 1)


def cut(gates: Gates, sites: Sites, machine: Machine) -> Iterator[tuple[Gates, Ints, Machine]]:
    """Each segment of a stretch in ladder order: its gates, the qubits they number, its machine."""
    if not entanglers(gates) or machine.wires > MAX_QUBITS:
        parts = [gates]
    else:
        parts = segments(gates, _loads(gates, sites), _SEGMENT_LOAD, MAX_QUBITS)
    for part in parts:
        if machine.wires:
            started = machine.started or part is not parts[0]
            permute = machine.permute and part is parts[-1]
            own = dataclasses.replace(machine, started=started, permute=permute)
            yield part, np.arange(machine.wires), own
        else:
            yield *compact(part), machine


def typical_draws(stretches: Sequence[tuple[Gates, Sites]], count: int) -> list[Gates]:
    """The segments of `count` draws of the stretches, or of fewer if they are long or all alike."""
    draws: list[Gates] = []
    rng, load = np.random.default_rng(0), 0.0
    for _ in range(count):
        for gates, sites in stretches:
            drawn = simplify(resolve(gates, sites.angles(sites.draw(rng))), fuse=False)
            drawn = in_ladder_order(drawn)
            weights = _loads(drawn, sites)
            load += weights.sum()
            if entanglers(drawn):
                parts = segments(drawn, weights, _SEGMENT_LOAD, width(drawn) + 2)
                draws += map(merge_rotations, parts)
        if load > 2 * _SEGMENT_LOAD or not any(np.isnan(s.certain()).any() for _, s in stretches):
            break
    return draws


def _loads(gates: Gates, sites: Sites) -> Floats:
    loads = np.where(gates["b"] == NONE, np.abs(gates["turns"]) < 0.5, _ENTANGLER_LOAD)
    loads[gates["site"] <= OPEN], rows = 1, gates["site"] > NONE
    loads[rows] = np.maximum(sites.keep[gates["site"][rows]], _LEAST_LOAD)
    return loads
