"""Applies the user's transformer to a finished draw, and checks what it returns."""

import inspect

import cirq

from cirq_zxmix.lowering.protection import VERBATIM
from cirq_zxmix.planning.plan import Plan
from cirq_zxmix.sampling.records import empty_records


def transformed(draw: cirq.Circuit, transformer: cirq.TRANSFORMER, plan: Plan) -> cirq.Circuit:
    """What `transformer` makes of a draw of `plan`. Its context ignores the protected operations.

    Raises:
        ValueError: The result is no circuit, has a symbol, or has other records than the draw.
    """
    expected = _record_shapes(draw, plan)
    # A gate keeps a tag in a draw only where that protects it.
    tags = dict.fromkeys([VERBATIM, *(tag for op in draw.all_operations() for tag in op.tags)])
    parameters = inspect.signature(transformer).parameters.values()
    if any(each.name == "context" or each.kind is each.VAR_KEYWORD for each in parameters):
        result = transformer(draw, context=cirq.TransformerContext(tags_to_ignore=tuple(tags)))
    else:
        result = transformer(draw)
    if not isinstance(result, cirq.AbstractCircuit):
        raise ValueError(f"the transformer must return a circuit, not {type(result).__name__}")
    if symbols := sorted(cirq.parameter_names(result)):
        raise ValueError(f"the transformer left the unresolved symbols {symbols} in a draw")
    if (found := _record_shapes(result, plan)) != expected:
        raise ValueError(
            "the transformer must keep the measurements of a draw, but it changed their keys and "
            f"(instances, qubits) from {expected} to {found}"
        )
    return cirq.Circuit.from_moments(*map(_sorted, result)).with_tags(*result.tags)


def _record_shapes(circuit: cirq.AbstractCircuit, plan: Plan) -> dict[str, tuple[int, ...]]:
    measuring = list(filter(cirq.is_measurement, circuit.all_operations()))
    records = empty_records(measuring, plan.limits) if measuring else {}
    return {key: rows.shape[1:] for key, rows in records.items()}


def _sorted(moment: cirq.Moment) -> cirq.Moment:
    """A transformer may fill a moment from a set, and the order changes a seed's noisy shots."""
    keys = [key for op in moment for key in cirq.measurement_keys_touched(op)]
    if len(set(keys)) < len(keys):
        return moment
    return cirq.Moment.from_ops(*sorted(moment, key=lambda op: op.qubits)).with_tags(*moment.tags)
