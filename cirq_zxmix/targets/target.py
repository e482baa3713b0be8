"""Reads the user's `target` as gates and, for a device, a graph."""

import dataclasses
import functools
from collections.abc import Hashable, Mapping

import cirq
import networkx as nx

from cirq_zxmix.common.identity import can_hash
from cirq_zxmix.synthesis.cost import Cost
from cirq_zxmix.targets.device import CalibratedDevice, calibrated
from cirq_zxmix.targets.native import NativeGates, native_gates
from cirq_zxmix.targets.probing import probed
from cirq_zxmix.targets.repertoire import Repertoire, is_serial, repertoire_of

TargetLike = cirq.CompilationTargetGateset | cirq.Device | None
Placement = Mapping[cirq.Qid, cirq.Qid]

_REMEMBERED = 16


@dataclasses.dataclass(frozen=True, eq=False)
class Target:
    """Native gates, and for a device the device, its graph and its cost.

    The cost is over the qubits of `list(graph)`, and is None without a calibration. Equal targets
    are read as one object, so a `Target` can be a key. Nothing in it may be changed.
    """

    given: TargetLike
    native: NativeGates
    device: CalibratedDevice | None = None
    graph: nx.Graph = dataclasses.field(default_factory=nx.Graph)
    cost: Cost | None = None

    def couples(self, a: cirq.Qid, b: cirq.Qid) -> bool:
        """Whether a gate can act on these two qubits."""
        return self.device is None or self.graph.has_edge(a, b)

    def __reduce__(self) -> tuple[object, ...]:
        return read_target, (self.given,)


def read_target(target: TargetLike) -> Target:
    """Checks `target`, and gathers what compiling for it needs.

    Raises:
        TypeError: It is not a gateset, a device or None.
        ValueError: It is a device without connectivity data, or without a known two-qubit gate.
    """
    if not isinstance(target, cirq.CompilationTargetGateset | cirq.Device | None):
        raise TypeError(
            f"target must be a cirq.CompilationTargetGateset, a cirq.Device or None, not {target!r}"
        )
    return _remembered(target if can_hash(target) else _Unhashable(target), _layout(target))


@dataclasses.dataclass(frozen=True)
class _Unhashable:
    """A key that is equal only for the same object."""

    target: TargetLike

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Unhashable) and other.target is self.target

    def __hash__(self) -> int:
        return id(self.target)


def _layout(target: TargetLike) -> Hashable:
    """What can differ between equal devices, or change in one: its kind of qubit and its pairs."""
    is_fixed = not isinstance(target, cirq.Device) or isinstance(target, CalibratedDevice)
    if is_fixed or (metadata := getattr(target, "metadata", None)) is None:
        return None
    pairs = getattr(metadata.nx_graph, "edges", metadata.nx_graph)  # IonQ's is a list of pairs.
    return frozenset((type(q), q) for q in metadata.qubit_set), tuple(map(tuple, pairs))


def _read(target: TargetLike) -> Target:
    if target is None:
        return Target(None, native_gates(None, Repertoire()))
    if not isinstance(target, cirq.Device):
        repertoire = repertoire_of(target, target.__contains__)
        return Target(target, native_gates(target, repertoire._replace(serial=is_serial(target))))
    device = calibrated(target)
    gateset, repertoire, graph = probed(device)
    return Target(target, native_gates(gateset, repertoire), device, graph, device._cost)


@functools.lru_cache(_REMEMBERED, typed=True)
def _remembered(key: TargetLike | _Unhashable, layout: Hashable) -> Target:
    return _read(key.target if isinstance(key, _Unhashable) else key)
