"""Gives a lowered circuit its qubits on the target."""

import dataclasses
import itertools
from collections.abc import Sequence

import cirq
import networkx as nx

from cirq_zxmix.gates.array import Gates, Z, as_gates, entangler, entanglers, swap
from cirq_zxmix.lowering.blocks import Part
from cirq_zxmix.lowering.lowered import Lowered, Passed
from cirq_zxmix.lowering.operations import described, is_coupler
from cirq_zxmix.lowering.unroll import Kind
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.planning import verbatim
from cirq_zxmix.planning.refusals import refusal, with_plain_bits
from cirq_zxmix.synthesis.effort import Effort
from cirq_zxmix.synthesis.loads import typical_draws
from cirq_zxmix.synthesis.machine import Machine
from cirq_zxmix.targets import placing
from cirq_zxmix.targets.chip import machine_for
from cirq_zxmix.targets.schedule import schedule
from cirq_zxmix.targets.target import Placement, Target


def is_placed(qubits: Sequence[cirq.Qid], target: Target) -> bool:
    """Whether a circuit on `qubits` stays on them."""
    return target.device is None or all(q in target.graph or is_coupler(q) for q in qubits)


@dataclasses.dataclass(frozen=True)
class Layout:
    """Where each qubit starts, the target's qubit for each wire, and each stretch's machine."""

    placement: dict[cirq.Qid, cirq.Qid]
    qubits: tuple[cirq.Qid, ...]
    machines: tuple[Machine, ...]


def lay_out(
    lowered: Lowered,
    target: Target,
    placement: Placement | None,
    stretches: Sequence[tuple[Gates, Sites]],
    effort: Effort,
) -> Layout:
    """Places a circuit, given its stretches with their sites. Blocks have machines too.

    Raises:
        ValueError: `placement` does not fit, or the circuit would be moved off a coupler.
    """
    passed = lowered.all_passed()
    stays, index = is_placed(lowered.qubits, target), {q: i for i, q in enumerate(lowered.qubits)}
    pairs = [pair for each in passed if target.device is not None for pair in each.pairs]
    pinned = [(index[a], index[b]) for a, b in pairs]
    links = as_gates(entangler(a, Z, b, Z) for a, b in pinned)
    permute = not stays and _may_permute(lowered)
    if placement is not None and target.device is not None:
        spots = _checked(placement, lowered.qubits, target)
    elif stays:
        spots = list(lowered.qubits)
    else:
        samples = typical_draws(stretches, effort.placement_trials)
        linked = placing.pairs_of([*(gates for gates, _ in stretches), links])
        spots = placing.place(len(lowered.qubits), samples, target, permute, effort, linked, pinned)
    if spots != list(lowered.qubits):
        for each in passed:
            if any(map(is_coupler, each.qubits)):
                raise ValueError(
                    f"{each.op} acts on a coupler, so the circuit cannot be moved: write it on "
                    "the device's own qubits, and give it no other placement"
                )
    every = lowered.all_stretches()
    qubits, machine = machine_for(target, spots, placing.pairs_of([*every, links]), permute)
    machines, before = [], machine.in_place
    for gates in every[:-1]:
        machines.append(before)
        if machine.wires and not before.started and entanglers(gates):
            before = dataclasses.replace(before, started=True)
    machines.append(dataclasses.replace(machine, started=before.started))
    return Layout(dict(zip(lowered.qubits, spots, strict=True)), qubits, tuple(machines))


def routed(passed: Passed, layout: Layout, target: Target) -> list[Part]:
    """An operation that passes through, on its qubits, with any swaps that it needs on both sides.

    Raises:
        ValueError: The device refuses it there.
    """
    if list(map(len, passed.moments)) == [1]:  # A block of one gate can be twirled from outside.
        passed = passed.moments[0][0]
    there = passed.moved(layout.placement)
    if target.device is None or passed.kind is Kind.BARRIER:
        return [there]
    if passed.kind is Kind.VERBATIM:
        moments = [m for moment in passed.moments for m in _routed_moment(moment, layout, target)]
        used = (qubit for moment in moments for each in moment for qubit in each.qubits)
        return [there._replace(qubits=(*dict.fromkeys((*there.qubits, *used)),), moments=moments)]
    swaps = []
    if passed.is_two_qubit_gate:
        first, second = there.qubits
        *path, _ = nx.shortest_path(target.graph.subgraph(layout.qubits), first, second)
        there = there.moved({first: path[-1]})
        if refusal(there.op, target) is not None:
            turned = there.moved({path[-1]: second, second: path[-1]})
            path += [] if turned.op == there.op else [second]
            there = turned
        wires = map(layout.qubits.index, path)
        swaps = [row for a, b in itertools.pairwise(wires) for row in swap(a, b)]
    if (cause := refusal(with_plain_bits(there.op), target)) is not None:
        raise ValueError(f"the device cannot run the operation {described(passed.op)}: {cause}")
    return [as_gates(swaps), there, as_gates(swaps[::-1])] if swaps else [there]


def _routed_moment(moment: Sequence[Passed], layout: Layout, target: Target) -> list[list[Passed]]:
    """A moment of a verbatim block on the device. Gates that need swaps come after the others."""
    ops = []
    for parts in sorted((routed(each, layout, target) for each in moment), key=len):
        (gate,) = (part for part in parts if isinstance(part, Passed))
        if len(parts) == 1:
            ops.append(gate.op)
        else:
            timed = schedule(parts, layout.qubits, target.native).moments()
            ops += [op.untagged.with_tags(*gate.op.tags) for each in timed for op in each]
    return verbatim.packed(ops, target)


def _may_permute(lowered: Lowered) -> bool:
    """Whether terminal measurements can follow their qubits. A repeated key must not move."""
    if not lowered.terminal or any(p.kind is not Kind.BARRIER for p in lowered.between[-1]):
        return False
    earlier = {key for each in lowered.all_passed() for key in each.writes}
    return all(earlier.isdisjoint(each.writes) for each in lowered.terminal)


def _checked(placement: Placement, qubits: Sequence[cirq.Qid], target: Target) -> list[cirq.Qid]:
    spots = [placement.get(qubit) for qubit in qubits]
    if len(set(spots)) < len(spots) or not all(qubit in target.graph for qubit in spots):
        raise ValueError("placement must give each of the circuit's qubits its own device qubit")
    return [placement[qubit] for qubit in qubits]
