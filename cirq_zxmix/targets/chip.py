"""A device by numbers, and the machine that some of its qubits form."""

import functools
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cirq
import networkx as nx
import numpy as np
import scipy.sparse.csgraph

from cirq_zxmix.common.arrays import Floats, Mask
from cirq_zxmix.synthesis.cost import GATES_ALONE, SMALL_LAYER_PRICE, UNCALIBRATED, Cost
from cirq_zxmix.synthesis.machine import Machine
from cirq_zxmix.targets.target import Target

# No gate is taken to be free, whatever a calibration says.
_LEAST_ERROR = 0.02


class Chip(NamedTuple):
    """A device by numbers, with its cost in units of a typical two-qubit gate's error."""

    qubits: list[cirq.Qid]
    numbers: dict[cirq.Qid, int]
    coupled: Mask
    lengths: Floats
    cost: Cost


def typical_error(target: Target) -> float:
    """The faults that one unit of a price stands for: the median error of a two-qubit gate."""
    errors = target.device.two_qubit_errors if target.device is not None else {}
    return statistics.median(errors.values()) if errors else 0.0


@functools.lru_cache(maxsize=16)
def chip_of(target: Target) -> Chip:
    """The numbers of a device."""
    qubits, unit = list(target.graph), typical_error(target)
    coupled = nx.to_numpy_array(target.graph, qubits, weight=None) > 0
    lengths = np.minimum(scipy.sparse.csgraph.shortest_path(1.0 * coupled), 10.0 * len(qubits))
    cost = UNCALIBRATED.on(np.zeros(len(qubits), np.int64))
    if target.cost is not None:
        two, one, readout, decay = (figures / (unit or 1) for figures in target.cost[:4])
        two, times = np.maximum(two, _LEAST_ERROR) if unit else cost.two_qubit, target.cost[4:6]
        if not (target.cost.layer.any() and unit):
            decay, times = np.full(len(one), SMALL_LAYER_PRICE), (0.0, 1.0)
        cost = Cost(two, one, readout, decay, *times)
    return Chip(qubits, {qubit: i for i, qubit in enumerate(qubits)}, coupled, lengths, cost)


def cost_of(target: Target) -> Cost:
    """The figures by which every circuit for `target` is priced, on the qubits of its graph.

    Searches count entanglers, and never add any where there is no calibration. Other native gates
    they could add, so for those the gates alone count.
    """
    if target.cost is not None:
        return chip_of(target).cost
    return UNCALIBRATED if target.native.is_cz else GATES_ALONE


def machine_for(
    target: Target, placed: Sequence[cirq.Qid], pairs: Iterable[tuple[int, int]], permute: bool
) -> tuple[tuple[cirq.Qid, ...], Machine]:
    """The qubit of each wire, and the machine that they form.

    Args:
        placed: The qubit for each of the circuit's wires.
        pairs: The wires that interact. Further qubits are added where those need a path.
        permute: Whether qubits may end on other wires.
    """
    qubits, cost = list(placed), cost_of(target)
    if target.device is None:
        return tuple(qubits), Machine(target.native.price, cost=cost)
    linked = nx.utils.UnionFind(qubits)
    for a, b in target.graph.subgraph(qubits).edges:
        linked.union(a, b)
    is_split = len(list(linked.to_sets())) > 1
    for a, b in ((placed[i], placed[j]) for i, j in (pairs if is_split else ())):
        if linked[a] == linked[b]:
            continue
        if not nx.has_path(target.graph, a, b):
            raise ValueError(f"{a} and {b} interact, but the device has no path between them")
        for qubit in nx.shortest_path(target.graph, a, b):
            qubits += [] if qubit in qubits else [qubit]
            linked.union(qubit, *(q for q in target.graph[qubit] if q in qubits))
    wire = {qubit: i for i, qubit in enumerate(qubits)}
    edges = sorted(sorted((wire[a], wire[b])) for a, b in target.graph.subgraph(qubits).edges)
    coupling = tuple((a, b) for a, b in edges)
    if target.cost is not None:
        cost = cost.on(np.array([chip_of(target).numbers[qubit] for qubit in qubits], np.int64))
    return tuple(qubits), Machine(target.native.price, len(qubits), coupling, permute, cost=cost)
