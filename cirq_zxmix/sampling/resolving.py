"""The circuit at each point of a sweep."""

import cmath
import numbers
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import NamedTuple

import cirq

from cirq_zxmix.lowering.angles import evaluated, values_of
from cirq_zxmix.lowering.decompose import can_open
from cirq_zxmix.lowering.operations import contents, described, in_place_of, unwrapped
from cirq_zxmix.lowering.symbols import formulas_of
from cirq_zxmix.lowering.unroll import Kind, kind_of

# Cirq evaluates constants such as `sympy.pi` only with a resolver that is not empty.
_CONSTANTS = cirq.ParamResolver({"": 0})
# Their symbols stand for complex numbers.
_PHASES = (cirq.GlobalPhaseGate, cirq.BaseDensePauliString)


class Instance(NamedTuple):
    """A circuit, and the values of any symbols that it still has."""

    circuit: cirq.AbstractCircuit
    resolver: cirq.ParamResolver


def resolved(
    program: cirq.AbstractCircuit, resolvers: Sequence[cirq.ParamResolver], keep_angles: bool
) -> list[Instance]:
    """The circuit at each point. Equal points get the same instance.

    With `keep_angles`, a gate that can be compiled with its symbols keeps them. Points that differ
    in those alone get the same circuit object, so that it is compiled once.

    Raises:
        ValueError: At some point a symbol has no value, or one that its operation cannot take.
    """
    is_open = [(time, op) for time, moment in enumerate(program) for op in moment if _is_open(op)]
    distinct = {id(op): op for _, op in is_open}
    kept = {key: _open_symbols(op) if keep_angles else set() for key, op in distinct.items()}
    angles = sorted(set().union(*kept.values()))
    others = {key: op for key, op in distinct.items() if not kept[key]}
    names = sorted({name for op in others.values() for name in cirq.parameter_names(op)})
    formulas = list(dict.fromkeys(angle for op in others.values() for angle in formulas_of(op)))
    times = {time for time, op in is_open if id(op) in others}
    circuits: dict[str, tuple[dict[int, cirq.Operation], cirq.AbstractCircuit]] = {}
    instances: dict[tuple[float, ...], Instance] = {}
    found = []
    for point, resolver in enumerate(resolvers):
        values = {name: resolver.value_of(name) for name in names}
        for name, value in values.items():
            if isinstance(value, numbers.Complex) and not cmath.isfinite(value):
                raise ValueError(f"{name} must be finite, not {value}, at sweep point {point}")
        if formulas and not any(map(cirq.is_parameterized, values.values())):
            evaluated(formulas, resolver)
        closed = {key: _closed(op, resolver or _CONSTANTS, point) for key, op in others.items()}
        # Equal values are not enough: a gate may resolve a symbol that it does not name.
        if (key := repr(values)) not in circuits or circuits[key][0] != closed:
            circuits[key] = closed, _replaced(program, times, closed) if closed else program
        instance = Instance(circuits[key][1], resolver)
        own = values_of(angles, resolver, f" at sweep point {point}").values()
        found.append(instances.setdefault((id(instance.circuit), *own), instance))
    return found


def _open_symbols(op: cirq.Operation) -> Set[str]:
    """The symbols of `op` if all have names and stand in angles that can stay open, else none."""
    op, _, tags = unwrapped(op)
    names = cirq.parameter_names(op)
    if not names or (tags and cirq.is_parameterized(tags)):
        return set()
    if isinstance(op, cirq.CircuitOperation):
        body = cirq.resolve_parameters(op.circuit, op.param_resolver, recursive=False)
        is_fixed = not cirq.is_parameterized(op.repetitions) and names == cirq.parameter_names(body)
        inside = filter(_is_open, body.all_operations())
        return names if is_fixed and all(map(_open_symbols, inside)) else set()
    for part in filter(cirq.is_parameterized, contents(op)):
        is_angle = kind_of(part.untagged) in (Kind.SYMBOLIC, Kind.BLOCK)
        if not is_angle or isinstance(part.gate, _PHASES) or cirq.parameter_names(part) - names:
            return set()
    is_angle = kind_of(op) is Kind.SYMBOLIC and not isinstance(op.gate, _PHASES)
    return names if is_angle and can_open(op) else set()


def _is_open(op: cirq.Operation) -> bool:
    """Whether `op` is parameterized. A subcircuit itself reports only the symbols with names."""
    if cirq.is_parameterized(op):
        return True
    inner = None if op.gate is not None else op.without_classical_controls().untagged
    return isinstance(inner, cirq.CircuitOperation) and _hides_symbols(inner)


def _hides_symbols(block: cirq.CircuitOperation) -> bool:
    body = cirq.resolve_parameters(block.circuit, block.param_resolver, recursive=False)
    return any(map(_is_open, body.all_operations()))


def _closed(op: cirq.Operation, resolver: cirq.ParamResolver, point: int) -> cirq.Operation:
    """`op` with no symbol left."""
    try:
        new = cirq.resolve_parameters(op, resolver)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{described(op)} cannot take its value at sweep point {point}: {error}"
        ) from error
    if cirq.is_parameterized(new):
        what = f"the symbol {min(names)}" if (names := cirq.parameter_names(new)) else "a symbol"
        raise ValueError(f"{what} is unresolved at sweep point {point}, in {described(op)}")
    block = None if new.gate is not None else new.without_classical_controls().untagged
    if not isinstance(block, cirq.CircuitOperation) or not _hides_symbols(block):
        return new
    body = cirq.resolve_parameters(block.circuit, block.param_resolver, recursive=False)
    moments = ([_closed(part, resolver, point) for part in moment] for moment in body)
    closed = cirq.FrozenCircuit.from_moments(*moments).with_tags(*body.tags)
    return in_place_of(new, block.replace(circuit=closed, param_resolver={}))


def _replaced(
    program: cirq.AbstractCircuit, times: Iterable[int], new: Mapping[int, cirq.Operation]
) -> cirq.Circuit:
    """`program` with `new` operations, given by the identity of the old ones, at these times."""
    moments = list(program)
    for time in times:
        ops = (new.get(id(op), op) for op in moments[time])
        moments[time] = cirq.Moment.from_ops(*ops).with_tags(*moments[time].tags)
    return cirq.Circuit(moments, tags=program.tags)
