"""How one draw of a segment is synthesized, once its `Method` is chosen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cirq_zxmix.common.cache import remembered
from cirq_zxmix.gates.array import Gates, entanglers
from cirq_zxmix.synthesis import blocks, network, swaps
from cirq_zxmix.synthesis.cost import depth
from cirq_zxmix.synthesis.layers import layered
from cirq_zxmix.synthesis.machine import Machine, Routed
from cirq_zxmix.synthesis.network import Strategy


class Method(NamedTuple):
    """What is tried on a draw. Whatever the method, the draw as it stands wins if it is cheaper.

    Attributes:
        strategies: The searches for a Pauli network.
        blocks: Whether two-qubit blocks are resynthesized last.
    """

    strategies: tuple[Strategy, ...] = ()
    blocks: bool = False


def synthesized(gates: Gates, method: Method, machine: Machine) -> Routed:
    """The cheapest circuit that `method` finds, for gates that `merge_rotations` has left."""
    found = _plain_and_best(gates, method.strategies, machine)
    if not method.blocks:
        return found[-1]
    return machine.cheapest(*(with_blocks(each, machine) for each in found))


@remembered
def _plain_and_best(gates: Gates, strategies: Sequence[Strategy], machine: Machine) -> list[Routed]:
    """The circuit as it stands, and the best network if that is cheaper."""
    best = plain = as_it_stands(gates, machine)
    for strategy in strategies:
        best = machine.cheapest(best, network.synthesize(gates, strategy, machine, best.gates))
    return [plain] if best is plain else [plain, best]


@remembered
def as_it_stands(gates: Gates, machine: Machine) -> Routed:
    """The circuit in few layers, with no more than the swaps that the machine needs."""
    orders = [layered(gates), layered(gates, colour=True)]
    if not machine.wires or machine.fits(gates):
        ends = np.arange(machine.wires) if machine.wires else None
        return machine.cheapest(*(Routed(order, ends) for order in (*orders, gates)))
    return swaps.routed(min(orders, key=depth), machine)


def with_blocks(routed: Routed, machine: Machine) -> Routed:
    """The circuit with its two-qubit blocks resynthesized, if that is cheaper."""
    shorter = blocks.resynthesized(routed.gates)
    if entanglers(shorter) == entanglers(routed.gates):
        return routed
    return machine.cheapest(routed, Routed(layered(shorter), routed.wires))
