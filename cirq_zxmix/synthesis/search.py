"""Beam search for the entanglers of a Pauli network.

A row of a Pauli form costs the entanglers that it alone would need. The search keeps a few states,
each a sequence of entanglers, and repeats these steps until all rows of one state cost nothing.

1. Apply each rotation that costs nothing and waits for no other.
2. Score each state: a concave function of its rows' costs, with less weight on rows that lie
   further ahead, plus the price of the gates and layers that led to it.
3. Try the nine entanglers on every promising pair. One that shortens many rows scores well.
4. Keep the best few of the new states. Give up if the best has fallen far behind the bound.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cirq_zxmix.common.arrays import Floats, Ints, Mask
from cirq_zxmix.common.kernel import inlined, inner_kernel, int64, kernel, lowest_bit
from cirq_zxmix.gates.array import NONE
from cirq_zxmix.synthesis.coupling import SCRAMBLE, Trees, gathering_cost, shortcuts
from cirq_zxmix.synthesis.paulis import Order, PauliForm, entangled, letter

_BRANCHES = 6
_NEGLIGIBLE_WEIGHT = 0.01
# A search gives up when its share of the bound is this much above its share of the rotations.
_HEAD_START = 0.35
# Steps without a better score for the Clifford, after which the search is stuck.
_CLIFFORD_PATIENCE = 8

DONE, STUCK, FAILED = range(3)


class Style(NamedTuple):
    """How a search weighs the rows.

    Attributes:
        lookahead: The factor by which a rotation's weight falls with each layer it must wait.
        drift: The factor by which it falls with each unfinished rotation written before it.
        clifford: The weight of a row of the final Clifford, until that is all that is left.
        power: A row scores its cost to this power.
        reward: What finishing a rotation is worth, beyond its cost.
        patience: Steps without a finished rotation, after which the cheapest must be shortened.
        thrift: The weight of the price so far.
        softness: A qubit that is this many layers behind the deepest counts 1/e in the depth.
    """

    lookahead: float
    drift: float
    clifford: float
    power: float
    reward: float = 4.0
    patience: float = 2.0
    thrift: float = 0.0
    softness: float = 4.0


class Goal(NamedTuple):
    """For each row, the mask of the qubit that it must end on, or 0, and whether it must end."""

    homes: Ints
    needed: Mask


class Prices(NamedTuple):
    """The price of an entangler on each pair of qubits, and that of one more layer."""

    pairs: Floats
    layer: float


class _Beam(NamedTuple):
    """One state per first index. `waiting` is NONE for a rotation that is done."""

    low: Ints
    high: Ints
    waiting: NDArray[np.int16]
    depth: Ints
    counts: Ints
    spent: Floats


# The columns of `counts`: the rotations still to do, the steps since one was done, the range that
# holds those that are due, a hash of those that are done, and the moves taken from this state.
_LEFT, _STALLED, _FIRST, _LAST, _DIGEST, _TRIED = range(6)


class _Tally(NamedTuple):
    """How the score would change if rows gained or lost a qubit.

    `change[a, b, qa, qb]` sums over the rows with those letters, for toggling qubit `b`. Most
    of `change[a, b, qa, 0]` is the same for each `b`, and is in `spread`.
    `partners[a]` masks the qubits that are worth entangling with `a`.
    """

    change: Floats
    spread: Floats
    partners: Ints


@inner_kernel
def _finish_rotations(beam: _Beam, s: int, order: Order, goal: Goal) -> tuple[int, bool]:
    """Marks what state `s` can now apply. Returns a hash of the state, and whether it is done."""
    low, high, waiting, counts = beam.low[s], beam.high[s], beam.waiting[s], beam.counts[s]
    r, last = counts[_FIRST], counts[_LAST]
    while r < last:
        if waiting[r] == 0:
            support = low[r] | high[r]
            if support & support - 1 == 0:
                waiting[r], counts[_STALLED] = NONE, 0
                counts[_LEFT] -= 1
                mixed = (r + 1) * SCRAMBLE
                counts[_DIGEST] += (mixed ^ mixed >> 29) * SCRAMBLE
                for edge in range(order.start[r], order.start[r + 1]):
                    follower = order.followers[edge]
                    waiting[follower] -= 1
                    last = max(last, follower + 1 if waiting[follower] == 0 else 0)
        r += 1
    while counts[_FIRST] < last and waiting[counts[_FIRST]] == NONE:
        counts[_FIRST] += 1
    counts[_LAST], digest, astray = last, counts[_DIGEST], 0
    # The Clifford's rows tell all that the entanglers have done.
    for r in range(len(waiting), len(low)):
        support = low[r] | high[r]
        mixed = (support + r) * SCRAMBLE
        digest += (mixed ^ mixed >> 29) * (2 * r + 1)
        astray |= goal.needed[r] * (support & support - 1 | goal.homes[r] & ~support)
    return digest * SCRAMBLE, counts[_LEFT] == 0 and astray == 0


@inner_kernel
def _weigh(
    beam: _Beam, order: Order, goal: Goal, style: Style, weights: Floats, met: Ints, view: Ints
) -> int:
    """Sets the weights that all states share, by what the best one still has to do.

    Lists the rows that have any weight in `view`, and returns how many there are.
    """
    waiting, last = beam.waiting[0], beam.counts[0, _LAST]
    count, drift, r = 0, 1.0, beam.counts[0, _FIRST]
    for s in range(len(beam.counts)):
        r = min(r, beam.counts[s, _FIRST])
    while r < last:
        weight = weights[r] if met[r] else 1.0
        if waiting[r] == NONE:
            view[count], weights[r] = r, 1.0
            for s in range(1, len(beam.counts)):
                if beam.waiting[s, r] != NONE:
                    count += 1
                    break
        else:
            if waiting[r] == met[r] and (met[r] == 0 or weight * drift >= _NEGLIGIBLE_WEIGHT):
                view[count], weights[r] = r, weight * drift
                count, weight = count + 1, weight * style.lookahead
                for edge in range(order.start[r], order.start[r + 1]):
                    follower = order.followers[edge]
                    weights[follower] = min(weights[follower], weight) if met[follower] else weight
                    met[follower] += 1
                    last = max(last, follower + 1)
            drift *= style.drift
        met[r] = 0
        r += 1
    for r in range(len(waiting), len(weights)):
        weights[r] = style.clifford if beam.counts[0, _LEFT] or not goal.needed[r] else 1.0
        view[count] = r
        count += 1
    return count


@inner_kernel
def _choose_pairs(
    beam: _Beam, s: int, goal: Goal, trees: Trees, patience: float, tally: _Tally
) -> int:
    """Picks the pairs of qubits that can shorten a row that is due, and clears their tallies.

    Returns the row that a stalled state must shorten, or NONE.
    """
    low, high, waiting, counts = beam.low[s], beam.high[s], beam.waiting[s], beam.counts[s]
    partners, left = tally.partners, counts[_LEFT]
    forced, least = NONE, 1 << 30
    first, last = (counts[_FIRST], counts[_LAST]) if left else (len(waiting), len(low))
    if left and counts[_STALLED] > patience:
        for r in range(first, last):
            if waiting[r] == 0:
                cost = gathering_cost(low[r] | high[r], 0, trees)
                forced, least = (r, cost) if cost < least else (forced, least)
        first, last = forced, forced + 1
    for a in range(len(partners)):
        partners[a] = 0
        tally.spread[a, 1] = tally.spread[a, 2] = tally.spread[a, 3] = 0.0
    for r in range(first, last):
        if waiting[r] == 0 if left else goal.needed[r]:
            support = low[r] | high[r] | goal.homes[r]
            rest = support if support & support - 1 else 0
            while rest:
                a = lowest_bit(rest)
                rest &= rest - 1
                partners[a] |= trees.neighbours[a] if len(trees.neighbours) else support ^ 1 << a
    for a in range(len(partners)):
        rest = partners[a]
        while rest:
            b = lowest_bit(rest)
            rest &= rest - 1
            partners[b] |= 1 << a
            for qa in range(1, 4):
                for qb in range(4):
                    tally.change[a, b, qa, qb] = tally.change[b, a, qa, qb] = 0.0
    return forced


@inner_kernel
def _tally_rows(
    beam: _Beam,
    s: int,
    homes: Ints,
    trees: Trees,
    view: Ints,
    weights: Floats,
    values: Floats,
    reward: float,
    tally: _Tally,
) -> float:
    """Fills in `tally` for state `s`, and returns the score of its rows."""
    change, spread, partners = tally
    lows, highs, waiting = beam.low[s], beam.high[s], beam.waiting[s]
    score, active = 0.0, 0
    for a in range(len(partners)):
        active |= partners[a]
    for r in view:
        waits = waiting[r] if r < len(waiting) else 1
        if waits == NONE:
            continue
        low, high, home, weight = lows[r], highs[r], homes[r], weights[r]
        support = low | high
        cost = gathering_cost(support, home, trees)
        score += weight * (values[cost] + reward)
        up = weight * (values[cost + 1] - values[cost])
        down = weight * (values[max(cost - 1, 0)] - values[cost])
        if waits == 0 and cost == 1:
            down -= weight * reward
        rest, good = support & active, shortcuts(support, home, trees)
        while rest:
            a = lowest_bit(rest)
            rest &= rest - 1
            qa, others = letter(low, high, a), partners[a] & (support | good)
            spread[a, qa] += up
            while others:
                b = lowest_bit(others)
                others &= others - 1
                change[a, b, qa, letter(low, high, b)] += down if good >> b & 1 else up
                change[a, b, qa, 0] -= up
    return score


@inlined
def _pack(a: int, pa: int, b: int, pb: int) -> int:
    return a << 10 | pa << 8 | b << 2 | pb


@inlined
def _unpack(move: int) -> tuple[int, int, int, int]:
    return move >> 10, move >> 8 & 3, move >> 2 & 63, move & 3


@inner_kernel
def _soft_depth(depth: Ints, fading: Floats, softness: float, shares: Floats) -> float:
    """The depth, as a soft maximum so that idling shows before it adds a layer.

    Fills `shares` with each qubit's share in it.
    """
    deepest, total = 0, 0.0
    for qubit in range(len(depth)):
        deepest = max(deepest, depth[qubit])
    for qubit in range(len(depth)):
        shares[qubit] = fading[min(deepest - depth[qubit], len(fading) - 1)]
        total += shares[qubit]
    for qubit in range(len(depth)):
        shares[qubit] /= total
    return deepest + softness * np.log(total / len(depth))


@inner_kernel
def _best_moves(
    beam: _Beam,
    s: int,
    forced: int,
    trees: Trees,
    tally: _Tally,
    prices: Prices,
    shares: Floats,
    growth: float,
    thrift: float,
    scores: Floats,
    moves: Ints,
) -> None:
    """Fills `moves` with the entanglers that lower the score most, and `scores` with the change."""
    change, spread, partners = tally
    low, high = beam.low[s, forced], beam.high[s, forced]
    cost = gathering_cost(low | high, 0, trees)
    for rank in range(_BRANCHES):
        scores[rank] = np.inf
    for a in range(len(partners)):
        others = partners[a] & (1 << a) - 1
        while others:
            b = lowest_bit(others)
            others &= others - 1
            deeper = growth * max(shares[a], shares[b]) - shares[a] - shares[b]
            price = thrift * (prices.pairs[a, b] + prices.layer * deeper)
            for pa in range(1, 4):
                # A row toggles one qubit if its letter on the other is not the entangler's.
                qa, ra = pa % 3 + 1, (pa + 1) % 3 + 1
                there = spread[a, qa] + spread[a, ra] + change[a, b, qa, 0] + change[a, b, ra, 0]
                for pb in range(1, 4):
                    qb, rb = pb % 3 + 1, (pb + 1) % 3 + 1
                    back = spread[b, qb] + spread[b, rb] + change[b, a, qb, 0] + change[b, a, rb, 0]
                    score = price + there + back + (change[a, b, qa, pb] + change[a, b, ra, pb])
                    score += change[b, a, qb, pa] + change[b, a, rb, pa]
                    if score >= scores[_BRANCHES - 1]:
                        continue
                    if forced != NONE:
                        new_low, new_high = entangled(low, high, a, pa, b, pb)
                        if gathering_cost(new_low | new_high, 0, trees) >= cost:
                            continue
                    rank = _BRANCHES - 1
                    while rank and score < scores[rank - 1]:
                        scores[rank], moves[rank] = scores[rank - 1], moves[rank - 1]
                        rank -= 1
                    scores[rank], moves[rank] = score, _pack(a, pa, b, pb)


@inner_kernel
def _advance(beam: _Beam, s: int, move: int, pairs: Floats, into: _Beam, t: int) -> None:
    """Makes state `t` of `into` from state `s` of `beam` and one more entangler."""
    a, pa, b, pb = _unpack(move)
    first = beam.counts[s, _FIRST]
    low, high = beam.low[s, first:], beam.high[s, first:]
    new_low, new_high = into.low[t, first:], into.high[t, first:]
    for r in range(len(low)):
        new_low[r], new_high[r] = entangled(low[r], high[r], a, pa, b, pb)
    for r in range(beam.waiting.shape[1]):
        into.waiting[t, r] = beam.waiting[s, r]
    for qubit in range(beam.depth.shape[1]):
        into.depth[t, qubit] = beam.depth[s, qubit]
    for column in range(_TRIED):
        into.counts[t, column] = beam.counts[s, column]
    into.depth[t, a] = into.depth[t, b] = max(beam.depth[s, a], beam.depth[s, b]) + 1
    into.counts[t, _STALLED] += 1
    into.counts[t, _TRIED], into.spent[t] = 0, beam.spent[s] + pairs[a, b]


@kernel
def _new_beam(size: int, form: PauliForm, order: Order) -> _Beam:
    """A beam in which every state is the start."""
    rows, rotations = len(form.low), len(form.source)
    beam = _Beam(
        np.empty((size, rows), np.int64),
        np.empty((size, rows), np.int64),
        np.empty((size, rotations), np.int16),
        np.full((size, (rows - rotations) // 3), 0),
        np.full((size, _TRIED + 1), 0),
        np.full(size, 0.0),
    )
    for s in range(size):
        for r in range(rows):
            beam.low[s, r], beam.high[s, r] = form.low[r], form.high[r]
        for r in range(rotations):
            beam.waiting[s, r] = order.waiting[r]
            beam.counts[s, _LAST] = beam.counts[s, _LAST] if order.waiting[r] else r + 1
        beam.counts[s, _LEFT] = rotations
    return beam


@kernel
def search(
    form: PauliForm,
    order: Order,
    goal: Goal,
    trees: Trees,
    prices: Prices,
    style: Style,
    size: int,
    opening: Ints,
    limit: int,
    bound: float,
) -> tuple[Ints, int]:
    """Looks for entanglers that `paulis.replay` can build the circuit on.

    Args:
        form: The circuit.
        order: Its `rotation_order`.
        goal: Where the rows must end.
        trees: The coupling.
        prices: What entanglers and layers cost.
        style: How rows are weighed.
        size: The number of states kept at each step. Time grows in proportion.
        opening: The entanglers to begin with, of which there are at most `limit`.
        limit: The number of entanglers at which to give up.
        bound: The price at which to give up.

    Returns:
        The entanglers as rows (a, pa, b, pb), and the outcome. If that is STUCK, they finish the
        rotations, and lead to the simplest Clifford that was reached.
    """
    rows, n = len(form.low), (len(form.low) - len(form.source)) // 3
    weights, met, view = np.full(rows, 0.0), np.full(rows, 0), np.full(rows, 0)
    values, fading, shares = np.full(4 * n + 4, 0.0), np.full(64, 0.0), np.full(n, 0.0)
    for cost in range(len(values)):
        values[cost] = cost**style.power
    for behind in range(len(fading)):
        fading[behind] = np.exp(-behind / style.softness)
    tally = _Tally(np.empty((n, n, 4, 4)), np.empty((n, 4)), np.full(n, 0))
    beam, following = _new_beam(size, form, order), _new_beam(size, form, order)
    seen = np.full(1 << 16 if size > 16 else 1 << 12, 0)
    scores, moves = np.empty((size, _BRANCHES)), np.full((size, _BRANCHES), 0)
    history = np.empty((limit + 1, size, 2), np.int32)
    scaled = Prices(prices.pairs, prices.layer * style.softness)
    alive, steps, best_steps, best_score = int64(1), 0, NONE, np.inf
    done, failed = _finish_rotations(beam, alive - 1, order, goal)[1], False
    for move in opening:
        history[steps, 0, 0] = 0
        history[steps, 0, 1] = packed = _pack(move[0], move[1], move[2], move[3])
        _advance(beam, alive - 1, packed, prices.pairs, following, alive - 1)
        beam, following, steps = following, beam, steps + 1
        done = _finish_rotations(beam, alive - 1, order, goal)[1]
    while not done and alive and not failed:
        low, high, waiting, depths, counts, spent = beam
        living = _Beam(low, high, waiting, depths, counts[:alive], spent)
        shown = view[: _weigh(living, order, goal, style, weights, met, view)]
        for s in range(alive):
            forced = _choose_pairs(beam, s, goal, trees, style.patience, tally)
            score = _tally_rows(
                beam, s, goal.homes, trees, shown, weights, values, style.reward, tally
            )
            price = spent[s] + prices.layer * _soft_depth(depths[s], fading, style.softness, shares)
            _best_moves(
                beam, s, forced, trees, tally, scaled, shares, 2 / fading[1], style.thrift,
                scores[s], moves[s],
            )  # fmt: skip
            for rank in range(_BRANCHES):
                scores[s, rank] += score + style.thrift * price
            if s == 0:
                share = 1 - counts[0, _LEFT] / max(1, len(form.source)) + _HEAD_START
                failed = steps >= limit or price > min(1.0, share) * bound
                if counts[0, _LEFT] == 0 and score < best_score - 1e-9:
                    best_steps, best_score = steps, score
        if failed or (best_steps != NONE and steps > best_steps + _CLIFFORD_PATIENCE):
            break
        kept = int64(0)
        while kept < size and not done:
            s, best = int64(NONE), np.inf
            for t in range(alive):
                if counts[t, _TRIED] < _BRANCHES and scores[t, counts[t, _TRIED]] < best:
                    s, best = t, scores[t, counts[t, _TRIED]]
            if s == NONE:
                break
            move = moves[s, counts[s, _TRIED]]
            counts[s, _TRIED] += 1
            _advance(beam, s, move, prices.pairs, following, kept)
            digest, done = _finish_rotations(following, kept, order, goal)
            if following.counts[kept, _LEFT] and following.counts[kept, _STALLED] > style.patience:
                digest += steps  # A forced step may return to a state seen before.
            slot = digest >> 40 & len(seen) - 1
            if done or seen[slot] != digest:
                seen[slot], history[steps, kept, 0], history[steps, kept, 1] = digest, s, move
                kept += 1
        beam, following, alive = following, beam, kept
        steps += 1
    found = np.empty((steps if done else max(best_steps, 0), 4), np.int64)
    s = alive - 1 if done else 0
    for step in range(len(found) - 1, NONE, -1):
        move, s = int64(history[step, s, 1]), int64(history[step, s, 0])
        found[step, 0], found[step, 1], found[step, 2], found[step, 3] = _unpack(move)
    return found, DONE if done else STUCK if best_steps != NONE and not failed else FAILED
