"""What synthesis needs to know about a target."""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cirq_zxmix.common.arrays import Ints
from cirq_zxmix.gates.array import NONE, Gates, entanglers, width
from cirq_zxmix.synthesis.cost import UNCALIBRATED, Cost, usage_of
from cirq_zxmix.synthesis.coupling import ALL_TO_ALL, Distances, distances_of


@dataclasses.dataclass(frozen=True)
class Machine:
    """A coupling and a cost. Equal machines give equal circuits, so one can key a cache.

    Attributes:
        native_gates: Counts the target's two-qubit gates in a circuit.
        wires: The number of qubits in the coupling, or 0 if any two qubits can interact.
        edges: The pairs of wires that can interact.
        permute: Whether the qubits may end on other wires than they began on.
        started: Whether the qubits are in use before the circuit begins.
        cost: The figures of the wires, in units of a typical two-qubit gate's error.
    """

    native_gates: Callable[[Gates], int] = entanglers
    wires: int = 0
    edges: tuple[tuple[int, int], ...] = ()
    permute: bool = False
    started: bool = False
    cost: Cost = dataclasses.field(default=UNCALIBRATED, compare=False)
    _figures: bytes = dataclasses.field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_figures", b"".join(np.asarray(x).tobytes() for x in self.cost))

    def price(self, gates: Gates, started: bool = False) -> float:
        """The faults of a circuit on the coupling, scaled by the native gates in an entangler."""
        cost, written = self.cost, entanglers(gates)
        n, times = self.wires or width(gates), (cost.one_qubit_ns, cost.two_qubit_ns)
        faults = cost.faults(usage_of(gates, n, len(cost.decay), *times, self.started or started))
        return faults * (self.native_gates(gates) / written if written else 1)

    def fits(self, gates: Gates) -> bool:
        """Whether all entanglers lie on edges of the coupling."""
        wide = gates["b"] != NONE
        return bool((self.distances[gates["a"][wide], gates["b"][wide]] == 1).all())

    def cheapest(self, *candidates: "Routed | None") -> "Routed":
        """Of the candidates that were found, the first with the lowest price."""
        found = [candidate for candidate in candidates if candidate is not None]
        return min(found, key=lambda each: self.price(each.gates)) if found[1:] else found[0]

    @property
    def calibrated(self) -> bool:
        """Whether each wire has its own figures."""
        return len(self.cost.decay) > 1

    def on(self, wires: Ints) -> "Machine":
        """The machine that some of the wires form, for a window in the middle of a circuit."""
        if not self.wires:
            return self
        edges = np.argwhere(np.triu(self.distances[wires][:, wires] == 1)).tolist()
        cost = self.cost.on(wires) if self.calibrated else self.cost
        return Machine(self.native_gates, len(wires), tuple((a, b) for a, b in edges), cost=cost)

    @functools.cached_property
    def distances(self) -> Distances:
        """The coupling, as the kernels take it."""
        adjacent = np.zeros((self.wires, self.wires), bool)
        for a, b in self.edges:
            adjacent[a, b] = adjacent[b, a] = True
        return distances_of(adjacent) if self.wires else ALL_TO_ALL

    @functools.cached_property
    def in_place(self) -> "Machine":
        """The same machine, where qubits end on the wires they began on."""
        return dataclasses.replace(self, permute=False)

    @functools.cached_property
    def with_cz(self) -> "Machine":
        """The same machine, where each entangler is one gate. Searches count that way."""
        return dataclasses.replace(self, native_gates=entanglers)


class Routed(NamedTuple):
    """A circuit that a machine can run, and where each qubit ends if they were permuted."""

    gates: Gates
    wires: Ints | None = None
