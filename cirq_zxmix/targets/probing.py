"""Learns what a device runs, and where, from what it validates."""

from collections.abc import Sequence

import cirq
import networkx as nx

from cirq_zxmix.targets.calibration import Pair
from cirq_zxmix.targets.device import CalibratedDevice
from cirq_zxmix.targets.repertoire import (
    GENERIC_EXPONENTS,
    SPELLINGS,
    Repertoire,
    repertoire_of,
    two_qubit_candidates,
)

_ASK = "Name its gates with CalibratedDevice(device, {}, gateset=...)"
# A device that accepts this does not check its gates, so it is not taken to have them all.
_ARBITRARY = cirq.MatrixGate(cirq.unitary(cirq.FSimGate(0.3, 0.7)) @ cirq.unitary(cirq.CNOT**0.4))


def probed(device: CalibratedDevice) -> tuple[cirq.CompilationTargetGateset, Repertoire, nx.Graph]:
    """The device's gateset, its repertoire, and the graph of the pairs on which it runs gates.

    Raises:
        ValueError: Its gates cannot be found.
    """
    graph, listed = nx.Graph(device._graph), getattr(device.metadata, "nx_graph", None)
    pairs: list[Pair] = [pair for a, b in graph.edges for pair in ((a, b), (b, a))]
    if isinstance(listed, nx.DiGraph):
        pairs = [pair for pair in pairs if listed.has_edge(*pair)]
    named = device.gateset or _named_gateset(device)
    gateset = named or _usual_gateset(device, pairs)
    is_open = device.gateset is None and not any(_runs(device, _ARBITRARY(*p)) for p in pairs[:2])

    def may_use(gate: cirq.Gate) -> bool:
        is_covered = cirq.num_qubits(gate) == 1 or device._only_gate in (None, gate)
        return is_covered and (is_open or gate in gateset)

    candidates = filter(may_use, two_qubit_candidates(gateset))
    found = ([pair for pair in pairs if _runs(device, gate(*pair))] for gate in candidates)
    usable = next(filter(None, found), [])
    if pairs and not usable:
        raise ValueError(f"the device runs no two-qubit gate of the gateset {gateset}. {_ASK}")

    def accepts(gate: cirq.Gate) -> bool:
        spots = usable if cirq.num_qubits(gate) == 2 else [(qubit,) for qubit in graph][:1]
        return may_use(gate) and all(_runs(device, gate(*spot)) for spot in spots)

    repertoire = repertoire_of(gateset, accepts)
    if repertoire.spelling is None and named is None:
        raise ValueError(f"the device runs none of the usual one-qubit gates. {_ASK}")
    allowed = set(usable)
    graph.remove_edges_from([e for e in graph.edges if e not in allowed and e[::-1] not in allowed])
    backward = frozenset((b, a) for a, b in usable if (b, a) not in allowed)
    serial = _is_serial(device, repertoire, usable)
    return gateset, repertoire._replace(backward=backward, serial=serial), graph


def _runs(device: cirq.Device, *ops: cirq.Operation) -> bool:
    try:
        device.validate_operation(ops[0])
        device.validate_moment(cirq.Moment.from_ops(*ops))
    except ValueError:
        return False
    return True


def _named_gateset(device: CalibratedDevice) -> cirq.CompilationTargetGateset | None:
    named = [*getattr(device.metadata, "compilation_target_gatesets", ())]
    named.append(getattr(device.device, "gateset", None))
    return next((one for one in named if isinstance(one, cirq.CompilationTargetGateset)), None)


def _usual_gateset(device: cirq.Device, pairs: Sequence[Pair]) -> cirq.CompilationTargetGateset:
    """A gateset for the first common gate that the device runs. CZ's serves for gates like CZ."""
    for gates, gateset in (
        ((cirq.CZ, cirq.CNOT, cirq.ZZ**0.5, cirq.XX**0.5), cirq.CZTargetGateset()),
        ((cirq.SQRT_ISWAP,), cirq.SqrtIswapTargetGateset()),
        ((cirq.SQRT_ISWAP_INV,), cirq.SqrtIswapTargetGateset(use_sqrt_iswap_inv=True)),
    ):
        if not pairs or any(_runs(device, gate(*pair)) for gate in gates for pair in pairs):
            return gateset
    raise ValueError(
        f"the device names no target gateset, and runs none of CZ, CNOT and sqrt-iSWAP. {_ASK}"
    )


def _is_serial(device: cirq.Device, repertoire: Repertoire, pairs: Sequence[Pair]) -> bool:
    """Whether the device refuses a full moment of gates that it runs one by one."""
    edges = sorted(nx.maximal_matching(nx.Graph(pairs)))
    matching = [edge if edge in pairs else edge[::-1] for edge in edges]
    moments = [[gate(*pair) for pair in matching] for gate in repertoire.fixed[:1]]
    if repertoire.spelling is not None:
        gate = SPELLINGS[repertoire.spelling](*GENERIC_EXPONENTS)[0]
        moments.append([op for op in gate.on_each(matching) if _runs(device, op)])
    return not all(_runs(device, *ops) for ops in moments if ops)
