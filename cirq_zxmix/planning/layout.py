"""Gives a lowered circuit its qubits on the target."""

import dataclasses
import itertools
from collections.abc import Sequence

import cirq
import networkx as nx
import numpy as np

from cirq_zxmix.gates.array import Gates, Z, as_gates, entangler, swap
from cirq_zxmix.lowering.blocks import placed
from cirq_zxmix.lowering.raising import Placed
from cirq_zxmix.lowering.stretches import Lowered
from cirq_zxmix.lowering.unroll import is_coupler
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.planning.fitting import is_two_qubit_gate, refusal
from cirq_zxmix.synthesis.machine import Machine
from cirq_zxmix.synthesis.recipe import typical_draws
from cirq_zxmix.targets import placing
from cirq_zxmix.targets.target import Placement, Target

# A gate that passes through is routed by swaps there and back, which take this many entanglers.
_DETOUR = 6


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
    effort: float = 1.0,
) -> Layout:
    """Places a circuit, given its stretches with their sites. Blocks have machines too.

    Raises:
        ValueError: `placement` does not fit, or the circuit would be moved off a coupler.
    """
    passed = [p.op for p in lowered.all_passed()]
    stays, index = is_placed(lowered.qubits, target), {q: i for i, q in enumerate(lowered.qubits)}
    pairs = [op.qubits for op in passed if target.device is not None and is_two_qubit_gate(op)]
    links = as_gates(entangler(index[a], Z, index[b], Z) for a, b in pairs)
    permute = not stays and _may_permute(lowered)
    if placement is not None and target.device is not None:
        spots = _checked(placement, lowered.qubits, target)
    elif stays:
        spots = list(lowered.qubits)
    else:
        samples = [*typical_draws(stretches), *([np.tile(links, _DETOUR)] if pairs else [])]
        linked = placing.pairs_of([*(gates for gates, _ in stretches), links])
        spots = placing.place(len(lowered.qubits), samples, target, permute, effort, linked)
    if spots != list(lowered.qubits):
        for op in passed:
            if any(map(is_coupler, op.qubits)):
                raise ValueError(
                    f"{op} acts on a coupler, so the circuit cannot be moved: write it on the "
                    "device's own qubits, and give it no other placement"
                )
    every = lowered.all_stretches()
    qubits, machine = placing.machine_for(target, spots, placing.pairs_of([*every, links]), permute)
    machines = (*[machine.in_place] * (len(every) - 1), machine)
    return Layout(dict(zip(lowered.qubits, spots, strict=True)), qubits, machines)


def moved(op: cirq.Operation, placement: Placement) -> cirq.Operation:
    """`op` on the qubits that `placement` gives it."""
    qubits = tuple(placement.get(qubit, qubit) for qubit in op.qubits)
    return op if qubits == op.qubits else op.with_qubits(*qubits)


def routed(op: cirq.Operation, layout: Layout, target: Target) -> list[Gates | Placed]:
    """An operation that passes through, on its qubits, with any swaps that it needs on both sides.

    Raises:
        ValueError: The device refuses it there.
    """
    index = {qubit: wire for wire, qubit in enumerate(layout.qubits)}
    there = moved(op, layout.placement)
    if target.device is None:
        return [placed(there, index)]
    swaps = []
    if is_two_qubit_gate(op):
        path = nx.shortest_path(target.graph.subgraph(layout.qubits), *there.qubits)
        there = there.with_qubits(*path[-2:])
        if refusal(target.device.validate_operation, there) is None:
            path = path[:-1]
        elif (turned := there.with_qubits(*path[:-3:-1])) == there:
            there, path = turned, path[:-1]
        else:
            there = turned
        swaps = [row for a, b in itertools.pairwise(path) for row in swap(index[a], index[b])]
    if (cause := refusal(target.device.validate_operation, there)) is not None:
        raise ValueError(f"the device cannot run the operation {op}: {cause}")
    if not swaps:
        return [placed(there, index)]
    return [as_gates(swaps), placed(there, index), as_gates(swaps[::-1])]


def _may_permute(lowered: Lowered) -> bool:
    """Whether terminal measurements can follow their qubits. A repeated key must not move."""
    if not lowered.terminal or lowered.between[-1]:
        return False
    earlier = {key for p in lowered.all_passed() for key in cirq.measurement_key_objs(p.op)}
    return earlier.isdisjoint(map(cirq.measurement_key_obj, lowered.terminal))


def _checked(placement: Placement, qubits: Sequence[cirq.Qid], target: Target) -> list[cirq.Qid]:
    spots = [placement.get(qubit) for qubit in qubits]
    if len(set(spots)) < len(spots) or not all(qubit in target.graph for qubit in spots):
        raise ValueError("placement must give each of the circuit's qubits its own device qubit")
    return [placement[qubit] for qubit in qubits]
