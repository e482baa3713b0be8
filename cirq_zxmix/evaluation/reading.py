"""Reads Cirq circuits as channels, and refuses those that are none."""

import math
from collections.abc import Collection, Hashable, Iterator, Sequence

import cirq
import numpy as np

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.evaluation.channel import Channel, Gate, Noise, Operation, Site
from cirq_zxmix.lowering.operations import described, site_of
from cirq_zxmix.lowering.protection import BarrierGate, verbatim
from cirq_zxmix.lowering.size import check_size
from cirq_zxmix.lowering.unroll import Kind, classify, unroll
from cirq_zxmix.planning import protecting
from cirq_zxmix.planning.verbatim import unrolled

# Wider gates are decomposed first. Narrower ones never are, since Cirq's decompositions may round
# tiny angles away.
_WHOLE_GATE_DIMENSION = 2**6
_MAX_GATE_DIMENSION = 2**12
_LISTED_QUBITS = 5


def shared_qubits(
    mixed: cirq.AbstractCircuit, circuit: cirq.AbstractCircuit, limits: Limits
) -> list[cirq.Qid]:
    """The sorted qubits of two circuits. Raises `ValueError` unless both have the same."""
    check_size(mixed, limits)
    check_size(circuit, limits)
    if unshared := sorted(mixed.all_qubits() ^ circuit.all_qubits()):
        names = ", ".join(map(str, unshared[:_LISTED_QUBITS]))
        more = ", ..." if len(unshared) > _LISTED_QUBITS else ""
        raise ValueError(
            f"the circuits act on different qubits: only one of them has {names}{more}. "
            "Mark an idle qubit with cirq.I"
        )
    return sorted(circuit.all_qubits())


def dimension_of(qubits: Sequence[cirq.Qid]) -> int:
    """The number of amplitudes in a state of `qubits`."""
    return math.prod(qubit.dimension for qubit in qubits)


def read_channel(circuit: cirq.AbstractCircuit, qubits: list[cirq.Qid], limits: Limits) -> Channel:
    """The channel of `circuit`, with one axis for each of `qubits`.

    Raises:
        ValueError: The circuit has symbols, measurements, classical control, or another
            operation that is no channel.
    """
    if cirq.is_parameterized(circuit):
        raise ValueError(
            f"the circuit has unresolved symbols {sorted(cirq.parameter_names(circuit))}: "
            "give them values with cirq.resolve_parameters"
        )
    axis_of = {qubit: axis for axis, qubit in enumerate(qubits)}
    steps = [step for op in unroll(circuit, limits) for step in _steps(op, axis_of)]
    return Channel(cirq.qid_shape(qubits), steps).fused()


def _steps(op: cirq.Operation, axis_of: dict[cirq.Qid, int]) -> Iterator[Operation]:
    if cirq.is_measurement(op) or cirq.control_keys(op):
        raise ValueError(
            f"a distance needs a channel, without measurements or classical control, not {op}. "
            "`evaluate` takes circuits that end in measurements"
        )
    axes = tuple(axis_of[qubit] for qubit in op.qubits)
    dimension = dimension_of(op.qubits)
    if site := site_of(op):
        yield Site((axes[0],), site)
    elif dimension > _WHOLE_GATE_DIMENSION and (parts := _parts(op)) is not None:
        for part in parts:
            yield from _steps(part, axis_of)
    elif dimension > _MAX_GATE_DIMENSION:
        raise ValueError(f"{op} has no decomposition, and its matrix is too large for memory")
    elif axes:  # An operation on no qubits is a global phase.
        kraus = _kraus(op, dimension)
        yield Gate(axes, kraus[0]) if len(kraus) == 1 else Noise(axes, kraus)


def _parts(op: cirq.Operation) -> list[cirq.Operation] | None:
    return None if isinstance(op.gate, cirq.MatrixGate) else cirq.decompose_once(op, None)


def _kraus(op: cirq.Operation, dimension: int) -> tuple[np.ndarray, ...]:
    unitary = cirq.unitary(op, None)
    found = cirq.kraus(op, None) if unitary is None else (unitary,)
    if found is None:
        raise ValueError(f"{op} is no channel: it has neither a unitary nor Kraus operators")
    kraus = tuple(np.asarray(matrix, complex) for matrix in found)
    if not np.allclose(sum(k.conj().T @ k for k in kraus), np.eye(dimension), atol=1e-6):
        raise ValueError(f"{op} is no channel: it is not finite, or does not preserve the trace")
    return kraus


def split_measurements(
    circuit: cirq.AbstractCircuit, limits: Limits, tags: Collection[Hashable] = ()
) -> tuple[cirq.Circuit, list[cirq.Qid]]:
    """The circuit without its final measurements, and the sorted qubits that they measure.

    What is protected in the circuit stays so, and an operation with one of `tags` stays whole.

    Raises:
        ValueError: A measurement is not final, or not a plain one in the computational basis.
    """
    operations, measured = [], set[cirq.Qid]()

    def stays(op: cirq.Operation) -> bool:
        if isinstance(op.gate, cirq.MeasurementGate) and not op.gate.confusion_map:
            measured.update(op.qubits)
            return False
        follows = measured.intersection(op.qubits) and not isinstance(op.gate, BarrierGate)
        if follows or cirq.is_measurement(op) or cirq.control_keys(op):
            raise ValueError(
                "an exact distribution needs a channel followed by plain measurements, with "
                f"nothing after or controlled by them; the cause is {described(op)}"
            )
        return True

    check_size(circuit, limits)
    keep = protecting.kept_by_optimize(circuit, tags)
    for each in classify(circuit.all_operations(), limits, keep):
        op = each.whole()
        if each.kind is Kind.VERBATIM and op.gate is None and cirq.is_measurement(op):
            moments = (
                cirq.Moment(part for part in moment if stays(part)) for moment in unrolled(op)
            )
            operations.append(verbatim(cirq.Circuit(moments)))
        elif each.protected and cirq.is_measurement(op):
            parts = (part.whole().with_tags(*each.tags) for part in classify([op], limits))
            operations += filter(stays, parts)
        elif stays(op):
            operations.append(op)
    body = cirq.Circuit(operations)
    return protecting.marked(body) if protecting.is_marked(circuit) else body, sorted(measured)
