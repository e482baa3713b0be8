"""Routes a circuit as it stands, by swapping qubits until each entangler's two are neighbours."""

import numpy as np

from cirq_zxmix.common.arrays import Floats, Ints
from cirq_zxmix.common.kernel import inner_kernel, kernel
from cirq_zxmix.gates.array import NONE, Gates, X, Z, as_gates, join, qubits_of, swap, write
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.synthesis.coupling import Distances
from cirq_zxmix.synthesis.layers import layered
from cirq_zxmix.synthesis.machine import Machine, Routed

# A swap is judged by this many waiting entanglers, each counting less the more it waits for.
_LOOKAHEAD = 32
_DECAY = 0.5
# The worth of a swap that follows an entangler on its own pair, and shares gates with it.
_SHARING = 0.7
# What a swap pays for each layer by which it lies later than another. Without a calibration it
# only breaks ties.
_HASTE, _LEAST_HASTE = 0.2, 0.01
# After this many swaps that let no gate through, only the first gate is helped.
_PATIENCE = 6


def routed(gates: Gates, machine: Machine) -> Routed:
    """The circuit on the machine's edges."""
    result, wires = _route(gates, machine.distances, _HASTE if machine.calibrated else _LEAST_HASTE)
    if not machine.permute:
        pairs = _swaps_home(wires, machine.distances)
        back = as_gates(row for pair in pairs for row in swap(*pair))
        result, wires = join([result, back]), np.arange(len(wires))
    return Routed(layered(simplify(result)), wires)


def _swaps_home(wires: Ints, distances: Distances) -> list[tuple[int, int]]:
    """Token swapping: follow where qubits want to go, and turn each cycle that is found."""
    holder = np.argsort(wires).tolist()
    swaps: list[tuple[int, int]] = []
    while astray := [wire for wire, qubit in enumerate(holder) if qubit != wire]:
        path = astray[:1]
        while holder[path[-1]] != path[-1]:
            here, goal = path[-1], distances[holder[path[-1]]]
            closer = np.flatnonzero((distances[here] == 1) & (goal < goal[here])).tolist()
            step = min(closer, key=lambda wire: (wire not in path, holder[wire] == wire))
            if step in path:
                path = path[path.index(step) :]
                break
            path.append(step)
        else:
            path = path[-2:]
        for a, b in zip(path[-2::-1], path[:0:-1], strict=True):
            holder[a], holder[b] = holder[b], holder[a]
            swaps.append((a, b))
    return swaps


@kernel
def _route(gates: Gates, distances: Distances, haste: float) -> tuple[Gates, Ints]:
    n = len(distances)
    wires, holder, partner = np.arange(n), np.arange(n), np.full(n, NONE)
    depth, done = np.full(n, 0), np.zeros(len(gates), np.bool_)
    ahead, weights = np.empty((_LOOKAHEAD, 2), np.int64), np.empty(_LOOKAHEAD)
    out, count, first, stalled = np.empty(len(gates) + 3, gates.dtype), 0, 0, 0
    while True:
        waits, seen = np.zeros(n, np.int64), 0
        for index in range(first, len(gates)):
            gate = gates[index]
            a, b = wires[gate["a"]], wires[qubits_of(gate)[1]]
            layer = max(waits[a], waits[b])
            if done[index] or (layer and a == b):
                continue
            if layer or distances[a, b] > 1:
                first = first if seen else index
                ahead[seen, 0], ahead[seen, 1], weights[seen] = a, b, _DECAY**layer
                waits[a] = waits[b] = layer + 1
                seen += 1
                if seen == _LOOKAHEAD:
                    break
                continue
            out[count], done[index] = gate, True
            out[count]["a"], out[count]["b"] = a, NONE if a == b else b
            count, stalled = count + 1, 0
            if a != b:
                partner[a], partner[b] = b, a
                depth[a] = depth[b] = max(depth[a], depth[b]) + 1
        if seen == 0:
            return out[:count], wires
        helped = 1 if stalled > _PATIENCE else seen
        a, b = _best_swap(ahead[:seen], weights, helped, partner, depth, haste, distances)
        shared = partner[a] == b and partner[b] == a
        depth[a] = depth[b] = max(depth[a], depth[b]) + (1 if shared else 3)
        if count + 3 + len(gates) - first > len(out):
            out = np.concatenate((out, out))
        for pa, pb in ((Z, X), (X, Z), (Z, X)):
            write(out[count], a, pa, b, pb, NONE, 0.0)
            count += 1
        holder[a], holder[b], stalled = holder[b], holder[a], stalled + 1
        wires[holder[a]], wires[holder[b]], partner[a], partner[b] = a, b, NONE, NONE


@inner_kernel
def _best_swap(
    ahead: Ints,
    weights: Floats,
    helped: int,
    partner: Ints,
    depth: Ints,
    haste: float,
    distances: Distances,
) -> tuple[int, int]:
    """Of the swaps that help one of the first entanglers that are due, the best for all ahead."""
    best, lowest = (NONE, NONE), np.inf
    for end in range(2 * helped):
        a, goal = ahead[end // 2, end % 2], ahead[end // 2, 1 - end % 2]
        for b in range(len(distances) if weights[end // 2] == 1 else 0):
            if distances[a, b] != 1 or distances[b, goal] >= distances[a, goal]:
                continue
            score = haste * max(depth[a], depth[b])
            if partner[a] == b and partner[b] == a:
                score -= _SHARING
            for k in range(len(ahead)):
                c, d = ahead[k, 0], ahead[k, 1]
                c, d = (b if c == a else a if c == b else c), (b if d == a else a if d == b else d)
                score += weights[k] * distances[c, d]
            if score < lowest:
                best, lowest = (a, b), score
    return best
