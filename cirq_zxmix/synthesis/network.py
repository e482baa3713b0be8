"""Pauli-network synthesis of one segment: the entry points to `paulis` and `search`."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cirq_zxmix.common import kernel_helper
from cirq_zxmix.common.arrays import Ints
from cirq_zxmix.gates.array import (
    GATE,
    NONE,
    Gates,
    as_gates,
    compact,
    entanglers,
    inverse,
    swap,
    width,
)
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.gates.segments import segments
from cirq_zxmix.synthesis import paulis
from cirq_zxmix.synthesis.cost import SMALL_LAYER_PRICE
from cirq_zxmix.synthesis.coupling import homing_costs, trees_on, without
from cirq_zxmix.synthesis.layers import layered
from cirq_zxmix.synthesis.machine import Machine, Routed
from cirq_zxmix.synthesis.search import DONE, FAILED, STUCK, Goal, Prices, Style, search
from cirq_zxmix.synthesis.twine import Twine, twined

# Reordering its gates afterwards can make a network this much cheaper than the search thought.
_SHRINKAGE = 1.2
# A search takes no more steps than its rival has entanglers, so no draw gains gates for the sake of
# depth. Only on a calibrated device, where depth is dear, may it take this many times as many.
_MORE_STEPS = 1.5
# While one qubit is settled, the rows of the others count this little.
_SETTLING = Style(lookahead=1.0, drift=1.0, clifford=0.12, power=1.0)
# Equal rotations are looked for among this many.
_MERGED_ROTATIONS = 4000
_NO_MOVES = np.zeros((0, 4), np.int64)


class Strategy(NamedTuple):
    """One way to search: a style, the beam's size, and where to start.

    That is the circuit's beginning, its end, or the end of the parity network in `twine`.
    """

    style: Style
    size: int
    backward: bool = False
    twine: bool = False


def merge_rotations(gates: Gates, fuse: bool = True) -> Gates:
    """Applies the local rules and merges equal Pauli rotations, which needs 64 qubits or fewer."""
    gates = simplify(gates, fuse)
    while (n := width(gates)) <= paulis.MAX_QUBITS and paulis.add_equal_rotations(gates, n):
        gates = simplify(gates, fuse)
    return gates


def mergeable_parts(gates: Gates) -> Iterator[tuple[Gates, Ints]]:
    """Gates in ladder order, in `compact` pieces in which equal rotations can be looked for."""
    rotations = (gates["b"] == NONE) * 1.0
    return map(compact, segments(gates, rotations, _MERGED_ROTATIONS, paulis.MAX_QUBITS))


def synthesize(gates: Gates, strategy: Strategy, machine: Machine, rival: Gates) -> Routed | None:
    """A Pauli network for `gates` in few layers, or None if the search falls far behind `rival`.

    None is found for more than 64 qubits. Where qubits may end on other wires, the search always
    runs forward.
    """
    n = machine.wires or width(gates)
    if not 0 < n <= paulis.MAX_QUBITS:
        return None
    # A search counts each qubit from the first layer on, so the rival is counted that way.
    bound = _SHRINKAGE * machine.with_cz.price(rival, started=True)
    prices = _prices(machine, n)
    limit = int(entanglers(rival) * (_MORE_STEPS if machine.calibrated else 1))
    backward = strategy.backward and not machine.permute
    source, opening = inverse(gates) if backward else gates, _NO_MOVES
    if strategy.twine:
        twine = _twine(source.tobytes(), n) if n * (n - 1) <= limit else None
        if twine is None or (machine.distances[twine.line[1:], twine.line[:-1]] > 1).any():
            return None
        source, opening = twine.gates, twine.moves
    form, order, goal = _problem(source.tobytes(), n, machine.permute)
    trees = trees_on(machine.distances)
    moves, outcome = search(
        form, order, goal, trees, prices, strategy.style, strategy.size, opening, limit, bound
    )
    if outcome == STUCK:
        clifford = paulis.clifford_after(form, moves)
        rest, outcome = _finish(clifford, machine, strategy, limit - len(moves))
        moves = np.concatenate([moves, rest])
    if outcome != DONE:
        return None
    network, wires = paulis.replay(source, n, order, moves)
    return Routed(layered(simplify(inverse(network) if backward else network)), wires)


@functools.lru_cache(maxsize=32)
def _problem(content: bytes, n: int, permute: bool) -> tuple[paulis.PauliForm, paulis.Order, Goal]:
    """What all the searches on one circuit share."""
    form = paulis.pauli_form(np.frombuffer(content, GATE).copy(), n)
    homes = np.zeros(len(form.low), np.int64)
    if not permute:
        homes[len(form.source) :] = np.repeat(1 << np.arange(n), 3)
    return form, paulis.rotation_order(form), Goal(homes, np.ones(len(homes), bool))


@functools.lru_cache(maxsize=16)
def _twine(content: bytes, n: int) -> Twine | None:
    return twined(np.frombuffer(content, GATE).copy(), n)


@functools.lru_cache(maxsize=64)
def _prices(machine: Machine, n: int) -> Prices:
    cost = machine.cost
    layer = float(cost.layer.mean()) if np.isinf(cost.decay_cap) else SMALL_LAYER_PRICE
    return Prices(np.zeros((n, n)) + cost.entangler, n * layer)


def _finish(
    form: paulis.PauliForm, machine: Machine, strategy: Strategy, limit: int
) -> tuple[Ints, int]:
    """Entanglers for a Clifford on which the search is stuck.

    The qubit that is cheapest to settle goes to a wire that the others can do without, and that
    wire leaves the coupling. Then the search tries again with the rest.
    """
    n, order, distances = len(form.low) // 3, paulis.rotation_order(form), machine.distances
    homes = np.repeat(1 << np.arange(n), 3) * (not machine.permute)
    allowed, prices = np.eye(n, dtype=bool) | machine.permute, _prices(machine, n)
    found, outcome = _NO_MOVES, STUCK
    while outcome == STUCK and allowed.any():
        trees = trees_on(distances)
        costs = homing_costs(form.low | form.high, trees)
        cheapest = np.argwhere(allowed)[np.argsort(costs[allowed], kind="stable")].tolist()
        choices = ((qubit, wire, without(distances, wire)) for qubit, wire in cheapest)
        qubit, wire, smaller = next((q, w, d) for q, w, d in choices if d is not None)
        allowed[qubit] = allowed[:, wire] = False
        homes[3 * qubit : 3 * qubit + 3] = np.left_shift(1, wire)
        one = Goal(homes, np.arange(3 * n) // 3 == qubit), trees, prices, _SETTLING
        every = Goal(homes, np.ones(3 * n, bool)), trees_on(smaller), prices, strategy.style
        for attempt in (one, every) if costs[qubit, wire] else ():
            left = max(0, limit - len(found))
            moves, outcome = search(form, order, *attempt, strategy.size, _NO_MOVES, left, np.inf)
            if attempt is one and outcome != DONE:
                return found, FAILED
            form, found = paulis.clifford_after(form, moves), np.concatenate([found, moves])
        distances = smaller
    return found, outcome


def warm_up() -> None:
    """Runs the search once, and with it as few other kernels as possible."""
    form, order, goal = _problem(as_gates(swap(0, 1)).tobytes(), 2, False)
    machine = Machine()
    trees, prices = trees_on(machine.distances), _prices(machine, 2)
    search(form, order, goal, trees, prices, _SETTLING, 1, _NO_MOVES, 0, np.inf)


kernel_helper.offer(search, warm_up)
