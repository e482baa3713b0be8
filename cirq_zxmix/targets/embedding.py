"""Finds the cheapest copy of a graph on a device, by a beam search over partial embeddings."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import shortest_path

from cirq_zxmix.common.arrays import Floats, Ints, Mask

# What each attempt pays for an edge to a free qubit, as a share of a wire's typical cost.
_TIDINESS = (0.0, 0.3, 30.0)


class Demand(NamedTuple):
    """What a circuit asks of a device: its gates on each pair of wires, and for each wire the
    cost of putting it on each device qubit."""

    gates: Floats
    places: Floats


def embedded(demand: Demand, coupled: Mask, errors: Floats, size: int) -> Ints | None:
    """The device qubit for each wire, with all gates on edges, or None if none is found.

    Args:
        demand: The circuit.
        coupled: Which device qubits share an edge.
        errors: The cost of a gate on each edge.
        size: The partial embeddings that are kept at each step.
    """
    linked = demand.gates > 0
    wanted, offered = np.sort(linked.sum(axis=1)), np.sort(coupled.sum(axis=1))
    if (wanted > offered[-len(wanted) :]).any():
        return None
    # Seeking the best qubits leaves holes. A graph that needs most of the device must avoid those.
    usual_error = errors[coupled].sum() / max(1, coupled.sum())
    typical = demand.places.mean() + demand.gates.sum(axis=1).mean() * usual_error
    for tidiness in _TIDINESS:
        found = _search(demand, coupled, errors, size, tidiness * (typical or 1.0))
        if found is not None or 3 * len(linked) < len(coupled):
            break
    return found


def _search(
    demand: Demand, coupled: Mask, errors: Floats, size: int, tidiness: float
) -> Ints | None:
    """`tidiness` is the cost of each edge between a used device qubit and a free one."""
    order = _order(demand.gates > 0)
    gates = demand.gates[np.ix_(order, order)]
    n, degrees, apart = len(coupled), coupled.sum(axis=1), shortest_path(1.0 * coupled)
    # Qubit `n` pads the lists of neighbours, and is never free.
    around = np.sort(np.where(coupled, np.arange(n), n), axis=1)[:, : max(1, degrees.max())]
    names = np.random.default_rng(0).integers(2**63, size=(len(order) + 1, n))
    places, free = np.zeros((1, 0), np.int64), np.arange(n + 1)[np.newaxis] < n
    costs, scores, used = np.zeros(1), np.zeros(1), np.zeros(1, np.int64)
    for step, wire in enumerate(order):
        links = np.flatnonzero(gates[step, :step])
        if len(links):
            state, place = (
                np.repeat(np.arange(len(places)), around.shape[1]),
                around[places[:, links[0]]].ravel(),
            )
            keep = free[state, place]
            state, place = state[keep], place[keep]
        else:
            state, place = np.nonzero(free[: 1 + 4 * size // n])
        for earlier, hops in _loops(gates > 0, step):
            keep = apart[places[state, earlier], place] <= hops
            state, place = state[keep], place[keep]
        room = free[state[:, np.newaxis], around[place]].sum(axis=1)
        keep = room >= np.count_nonzero(gates[step, step:])
        state, place, room = state[keep], place[keep], room[keep]
        if not len(state):
            return None
        more = demand.places[wire, place]
        for link in links:
            more = more + gates[step, link] * errors[places[state, link], place]
        score = scores[state] + more + tidiness * (2 * room - degrees[place])
        # Embeddings have the same future if they agree on the free qubits and the open wires.
        key = used[state] ^ names[-1, place] ^ names[step, place] * gates[step, step:].any()
        for link in np.flatnonzero(gates[:step, step + 1 :].any(axis=1)):
            key ^= names[link, places[state, link]]
        best = np.argsort(score, kind="stable")
        best = best[np.sort(np.unique(key[best], return_index=True)[1])[:size]]
        state, place = state[best], place[best]
        places, free = np.column_stack([places[state], place]), free[state]
        free[np.arange(len(place)), place] = False
        costs, scores, used = costs[state] + more[best], score[best], used[state] ^ names[-1, place]
    return places[np.argmin(costs)][np.argsort(order)]


def _loops(linked: Mask, wire: int) -> Iterator[tuple[int, int]]:
    """The earlier wires that `wire` reaches through later ones, each with the hops that takes."""
    seen, hops = np.arange(len(linked)) == wire, 0
    front = np.array([wire])
    while len(front):
        new, hops = np.flatnonzero(linked[front].any(axis=0) & ~seen), hops + 1
        yield from ((earlier, hops) for earlier in new[new < wire])
        seen[new], front = True, new[new > wire]


def _order(linked: Mask) -> list[int]:
    """Wires in an order that closes loops early, so that a wrong start shows soon."""
    order: list[int] = []
    degrees = linked.sum(axis=1)
    ties, since = np.zeros(len(linked)), np.zeros(len(linked))
    for step in range(len(linked)):
        ties[order] = -1
        # A path is begun at an end, and any other graph in its thick.
        first = np.where(degrees == 1, 2.5, degrees) if not (ties > 0).any() else -since
        order.append(int(np.lexsort((-degrees, -first, -ties))[0]))
        since[linked[order[-1]] & (ties == 0)] = step
        ties += linked[order[-1]]
    return order
