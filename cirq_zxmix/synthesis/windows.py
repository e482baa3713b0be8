"""Improves a circuit by resynthesizing small windows of it, one after another.

1. Grow a window from a random entangler, up to a random number of qubits and entanglers.
2. Search for a Pauli network for it, in a random style.
3. Go on from the result unless it is clearly dearer, and remember the cheapest circuit so far.
4. Stop after a number of windows that grows with what has been gained so far.
"""

import functools

import numpy as np

from cirq_zxmix.common.arrays import Ints
from cirq_zxmix.common.cache import remembered
from cirq_zxmix.common.kernel import kernel
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.gates.array import (
    NONE,
    Gates,
    compact,
    entanglers,
    inverse,
    join,
    qubits_of,
    relabel,
    width,
)
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.synthesis import network, styles
from cirq_zxmix.synthesis.effort import Effort
from cirq_zxmix.synthesis.layers import layered
from cirq_zxmix.synthesis.machine import Machine

# A circuit of fewer entanglers than this gets fewer windows, in proportion.
_LONG = 200
_LEAST_BEAM = 6
# The search ends once this share of its steps in a row has gained nothing.
_PATIENCE = 0.45
# A search gets its whole effort once it has saved the first share of the written circuit's price.
# With less it gets less, down to the second share.
_FULL_GAIN, _LEAST_PROMISE = 0.2, 1 / 12
# The least and the most (qubits, entanglers) that a window is allowed.
_SIZES = (3, 6), (12, 100)
# A circuit that costs this many gates more than the best is still accepted, to cross plateaus.
_TOLERANCE = 0.7
_BEFORE, _INSIDE, _AFTER = range(3)


def promise(price: float, written: float) -> float:
    """The share of its effort that a search earns by reaching `price`, from the `written` one."""
    return float(np.clip((1 - price / (written or 1)) / _FULL_GAIN, _LEAST_PROMISE, 1))


@remembered
def improved(gates: Gates, machine: Machine, effort: Effort, lap: int, ratio: float) -> Gates:
    """The cheapest circuit that is met. `gates` cost `ratio` times the written circuit."""
    rng, ranks = np.random.default_rng(lap), 2 * styles.how_many(machine)
    steps = int(effort.windows * min(1, entanglers(gates) / _LONG))
    best, lowest, last_gain = gates, machine.price(gates), 0
    written = lowest / (ratio or 1)
    for done in range(steps):
        has_stalled = done - last_gain > _PATIENCE * steps or entanglers(gates) < 2
        if has_stalled or done > effort.windows * promise(lowest, written):
            break
        # A window grows from one gate, forward or backward. Each step tries both.
        picks = rng.integers((0, 0, *_SIZES[0]), (2**30, ranks, *_SIZES[1]), (2, 4))
        attempt = functools.partial(_replaced, gates, machine, effort)
        found = in_threads(attempt, enumerate(picks.tolist()))
        for changed in [each for each in found if each is not None]:
            price = machine.price(changed)
            if price <= lowest + _TOLERANCE and (last_gain != done or price < lowest):
                gates = changed
            if price < lowest:
                best, lowest, last_gain = changed, price, done
    return best


def _replaced(
    gates: Gates, machine: Machine, effort: Effort, pick: tuple[int, list[int]]
) -> Gates | None:
    """The circuit with one window resynthesized, or None if the search gave up."""
    backward, (start, rank, *sizes) = pick
    source = inverse(gates) if backward else gates
    starts = np.flatnonzero(source["b"] != NONE)
    place = _window(source, width(gates), starts[start % len(starts)], *sizes)
    window, qubits = compact(source[place == _INSIDE])
    local = machine.on(qubits)
    beam = max(_LEAST_BEAM, effort.window_beam_percent * entanglers(window) // 100)
    found = network.synthesize(window, styles.strategy(local, rank, beam), local, window)
    if found is None:
        return None
    whole = join([source[place == _BEFORE], relabel(found.gates, qubits), source[place == _AFTER]])
    return layered(simplify(inverse(whole) if backward else whole))


@kernel
def _window(gates: Gates, n: int, start: int, max_qubits: int, max_entanglers: int) -> Ints:
    """Grows a window from one entangler. Says for each gate whether it is before, in or after."""
    place = np.full(len(gates), _BEFORE)
    state = np.full(n, _BEFORE)
    state[gates[start]["a"]], qubits, count = _INSIDE, 1, 0
    for index in range(start, len(gates)):
        a, b = qubits_of(gates[index])
        here = max(state[a], state[b])
        if here == _INSIDE and a != b:
            joining = state[a] != state[b]
            if count == max_entanglers or qubits + joining > max_qubits:
                here = _AFTER
            else:
                qubits, count = qubits + joining, count + 1
        place[index] = state[a] = state[b] = here
    return place
