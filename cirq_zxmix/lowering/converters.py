"""Between unitary Cirq circuits and PyZX graphs."""

import itertools
from collections.abc import Sequence

import cirq
import pyzx
from pyzx.graph.base import BaseGraph

from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.gates import graphs
from cirq_zxmix.gates.array import as_gates
from cirq_zxmix.lowering import raising
from cirq_zxmix.lowering.decompose import MAX_MATRIX_QUBITS
from cirq_zxmix.lowering.operations import described
from cirq_zxmix.lowering.size import check_size
from cirq_zxmix.lowering.stretches import lower
from cirq_zxmix.lowering.unroll import Kind, classify

_SPIDERS = (pyzx.VertexType.BOUNDARY, pyzx.VertexType.Z, pyzx.VertexType.X)

_NO_GATES = (Kind.IDLE, Kind.BARRIER)


def to_pyzx(circuit: cirq.AbstractCircuit, *, limits: Limits = DEFAULT_LIMITS) -> BaseGraph:
    """The ZX diagram of a unitary circuit, equal to it up to global phase.

    Wire `i` is `sorted(circuit.all_qubits())[i]`. Phases are exact fractions of pi.

    Raises:
        ValueError: An operation is not unitary, has a symbol or an angle that is not finite, or
            acts on a qudit. Or the circuit is past `limits`.
    """
    check_size(circuit, limits)
    ops = [
        each._replace(protected=each.kind in (Kind.SITE, Kind.SYMBOLIC))
        for each in classify(circuit.all_operations(), limits)
        if each.kind not in _NO_GATES or each.conditions or set(cirq.qid_shape(each.op)) - {2}
    ]
    lowered = lower(ops, circuit.all_qubits(), limits)
    for op, *_ in itertools.chain(*lowered.between, lowered.terminal):
        raise ValueError(
            f"to_pyzx needs a unitary circuit on qubits, but {described(op)} {_obstacle(op)}"
        )
    return graphs.to_graph(lowered.stretches[0], len(lowered.qubits))


def _obstacle(op: cirq.Operation) -> str:
    if cirq.is_parameterized(op):
        return "has an unresolved symbol"
    if any(q.dimension != 2 for q in op.qubits):
        return "acts on a qudit"
    if cirq.has_unitary(op):
        return f"has no decomposition, and more than {MAX_MATRIX_QUBITS} qubits"
    return "is not unitary"


def from_pyzx(graph: BaseGraph, qubits: Sequence[cirq.Qid] | None = None) -> cirq.Circuit:
    """A circuit that equals `graph` up to a scalar. The graph is left unchanged.

    Args:
        graph: A diagram of Z and X spiders that PyZX can extract a circuit from.
        qubits: The qubit for each wire. By default, `cirq.LineQubit`s. An idle one gets `cirq.I`.

    Raises:
        ValueError: No circuit can be extracted, or `qubits` does not match the wires.
    """
    if not isinstance(graph, BaseGraph):
        raise TypeError(f"expected a PyZX graph, not {type(graph).__name__}")
    _check_shape(graph)
    n = graph.num_inputs()
    qubits = cirq.LineQubit.range(n) if qubits is None else list(qubits)
    if len(qubits) != n or len(set(qubits)) != n:
        raise ValueError(f"the graph has {n} wires, so it needs {n} different qubits, not {qubits}")
    try:
        copy = graph.copy(backend="simple")
        pyzx.simplify.basic_simp(copy)
        gates = graphs.extract(copy) if n else as_gates([])
    except Exception as error:  # PyZX raises many kinds, and the bare Exception too.
        raise ValueError(f"no circuit can be extracted from the graph: {error}") from error
    if copy.scalar.is_zero or any(copy.phase(v) for v in copy.vertices()):
        raise ValueError("no circuit can be extracted from the graph: it is not unitary")
    return raising.circuit_of(gates, qubits)


def _check_shape(graph: BaseGraph) -> None:
    inputs, outputs = graph.num_inputs(), graph.num_outputs()
    boundaries = sum(graph.type(v) == pyzx.VertexType.BOUNDARY for v in graph.vertices())
    if inputs != outputs or boundaries != inputs + outputs:
        cause = f"it has {inputs} inputs and {outputs} outputs among {boundaries} boundaries"
    elif graph.is_hybrid() or any(graph.type(v) not in _SPIDERS for v in graph.vertices()):
        cause = "it has a vertex that is grounded, or is not a Z or X spider"
    else:
        return
    raise ValueError(f"no circuit can be extracted from the graph: {cause}")
