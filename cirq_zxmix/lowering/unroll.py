"""Opens subcircuits and composite gates, and tells once what kind each operation is."""

import enum
import functools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import cirq

from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.gates.array import NONE
from cirq_zxmix.lowering import cirq_internals
from cirq_zxmix.lowering.decompose import MAX_MATRIX_QUBITS
from cirq_zxmix.mixing.gate import MixedZGate

Test = Callable[[cirq.Operation], bool]

# Operations and gates that are told by their type, without Cirq's slow protocols.
_BARE = {cirq.GateOperation, cirq.PauliStringPhasor, type(cirq.X(cirq.LineQubit(0)))}
_STANDARD = (cirq.EigenGate, cirq.PhasedXZGate, cirq.PhasedXPowGate, cirq.FSimGate)
_WHOLE = (cirq.ControlledGate, cirq.WaitGate, cirq.PauliMeasurementGate)
# Cirq evaluates a sympy constant only for a resolver that is not empty.
_NO_VALUES = cirq.ParamResolver({" ": 0})


class Kind(enum.Enum):
    """What the compiler can do with an operation."""

    UNITARY = "a gate on qubits, without symbols"
    SITE = "a MixedZGate"
    SYMBOLIC = "a gate that will be unitary once its symbols have values"
    NATIVE = "a two-qubit gate of the target's, which is to run as it is written"
    OPAQUE = "a gate on a qudit or a coupler, or one of which nothing is known"
    MEASUREMENT = "whatever writes a key"
    NOISE = "a channel or a reset"
    IDLE = "a wait, or an identity that has to stay"
    BLOCK = "a subcircuit that repeats a fixed number of times, or gates under one condition"
    LOOP = "a subcircuit of which only a run can tell how often it repeats"


_COMPILED = (Kind.UNITARY, Kind.SYMBOLIC)
_EXACT_CLASSES = {
    cirq.MeasurementGate: Kind.MEASUREMENT,
    cirq.PauliStringPhasorGate: Kind.UNITARY,
    MixedZGate: Kind.SITE,
}


class Classified(NamedTuple):
    """An operation, taken out of its classical controls and its tags.

    Attributes:
        protected: Whether the caller asked to leave it alone.
        body: The operations of a loop that is not protected.
        site: Its number, once `lower` has counted the sites.
    """

    op: cirq.Operation
    kind: Kind
    conditions: tuple[cirq.Condition, ...] = ()
    tags: tuple[Hashable, ...] = ()
    protected: bool = False
    body: "Sequence[Classified]" = ()
    site: int = NONE

    def whole(self) -> cirq.Operation:
        """The operation under its controls and tags again."""
        return wrapped(self.op, self.conditions, self.tags)


def classify(
    ops: Iterable[cirq.Operation], limits: Limits, keep: Test = lambda _: False
) -> list[Classified]:
    """Each of `ops` in order with its kind, and every repetition of a subcircuit written out.

    A composite gate is opened unless it is unitary all through. `keep` is asked whether to protect
    each operation with tags and each subcircuit, at any depth. Parts inherit the tags of the whole.

    Raises:
        ValueError: The operations are past `limits`, or a site's draws cannot be counted.
    """
    found: list[Classified] = []
    known: dict[int, Classified] = {}  # Circuits repeat the same objects.
    ancillas = cirq.GreedyQubitManager(prefix="zxmix_ancilla", maximize_reuse=True)
    context = cirq.DecompositionContext(ancillas)

    def add(ops: Iterable[cirq.Operation], conditions: tuple, tags: tuple, depth: int) -> None:
        limits.check("max_nesting", depth)
        for op in ops:
            if not (tags or conditions) and type(op) in _BARE:
                if id(op) not in known and (kind := _plain_kind(op)):
                    known[id(op)] = Classified(op, kind)
                if id(op) in known:
                    found.append(known[id(op)])
                    continue
            op, own_conditions, own_tags = _unwrapped(op)
            all_conditions = tuple(dict.fromkeys(conditions + own_conditions))
            all_tags = tuple(dict.fromkeys(own_tags + tags))
            may_keep = all_tags or isinstance(op, cirq.CircuitOperation)
            if may_keep and keep(wrapped(op, (), all_tags)):
                kind = Kind.IDLE if isinstance(op.gate, cirq.IdentityGate) else _kind(op)
                found.append(Classified(op, kind, all_conditions, all_tags, protected=True))
                continue
            op = _evaluated(op)
            kind = _kind(op)
            if (parts := _parts(op, kind, keep, context)) is not None:
                add(parts, all_conditions, all_tags, depth + 1)
            elif kind is not Kind.SITE and holds_site(op):
                raise ValueError(
                    "a MixedZGate cannot be drawn or bounded under a quantum control, in a "
                    f"channel, or in a subcircuit whose repetitions are not a fixed number: {op}"
                )
            elif kind is Kind.LOOP:
                op, start = plain_loop(op), len(found)
                add(op.circuit.all_operations(), (), all_tags, depth + 1)
                found[start:] = [Classified(op, kind, all_conditions, own_tags, body=found[start:])]
            else:
                found.append(Classified(op, kind, all_conditions, own_tags))
        limits.check("max_operations", len(found))

    add(ops, (), (), 0)
    return found


def unroll(circuit: cirq.AbstractCircuit, limits: Limits = DEFAULT_LIMITS) -> list[cirq.Operation]:
    """The operations that `classify` finds in `circuit`, under their controls and tags.

    Raises:
        TypeError: `circuit` is not a circuit.
        ValueError: It is past `limits`, or holds a site whose draws cannot be counted.
    """
    check_size(circuit, limits)
    return [each.whole() for each in classify(circuit.all_operations(), limits)]


def check_size(circuit: cirq.AbstractCircuit, limits: Limits = DEFAULT_LIMITS) -> None:
    """Raises `ValueError` if `circuit` would be past `limits` once unrolled."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"expected a cirq.Circuit, not {type(circuit).__name__}")
    _size(circuit, limits, 0, {})
    limits.check("max_qubits", len(circuit.all_qubits()))


def site_of(op: cirq.Operation) -> MixedZGate | None:
    """The site that `op` applies, under any tags and classical controls."""
    gate = op.without_classical_controls().gate
    return gate if isinstance(gate, MixedZGate) else None


def holds_site(op: cirq.Operation) -> bool:
    """Whether there is a site inside `op`, at any depth."""
    return any(map(site_of, _contents(op)))


def is_coupler(qubit: cirq.Qid) -> bool:
    """Whether `qubit` names the link between two others, as `cirq_google.Coupler` does."""
    return hasattr(qubit, "qubits")


def is_qubit(qubit: cirq.Qid) -> bool:
    """Whether `qubit` is neither a qudit nor a coupler."""
    return qubit.dimension == 2 and not is_coupler(qubit)


def wrapped(
    op: cirq.Operation, conditions: Iterable[cirq.Condition], tags: Sequence[Hashable] = ()
) -> cirq.Operation:
    """`op` with more classical controls and tags. Cirq would drop the tags that it has."""
    if conditions:
        tags = (*op.tags, *tags)
        op = op.untagged.with_classical_controls(*sorted(conditions, key=repr))
    return op.with_tags(*tags) if tags else op


def in_place_of(op: cirq.Operation, new: cirq.Operation) -> cirq.Operation:
    """`new` under the classical controls and the tags of `op`."""
    return wrapped(new, op.classical_controls, op.tags)


def _unwrapped(op: cirq.Operation) -> tuple[cirq.Operation, tuple, tuple]:
    """The bare operation, its classical controls, and its tags, wherever among those they are."""
    conditions, tags = tuple(sorted(op.classical_controls, key=repr)), op.tags
    op = op.untagged
    while isinstance(op, cirq.ClassicallyControlledOperation):
        inner = cirq_internals.controlled_operation(op)
        tags, op = tags + inner.tags, inner.untagged
    if isinstance(op, cirq.ControlledOperation):
        tags += op.sub_operation.tags
    return op, conditions, tags


def _evaluated(op: cirq.Operation) -> cirq.Operation:
    """`op` with numbers for its sympy constants, if it has no symbols."""
    if not cirq.is_parameterized(op) or cirq.parameter_names(op):
        return op
    try:
        constant = cirq.resolve_parameters(op, _NO_VALUES)
    except ValueError as error:
        raise ValueError(f"the angles of {op} must be real and finite: {error}") from error
    return op if cirq.is_parameterized(constant) else constant


@functools.cache
def _usual_kind(gate: Any) -> Kind | None:
    """The kind of the commonest classes of gate, when they are on qubits and have no symbols."""
    if issubclass(gate, _STANDARD) and gate.__module__.startswith("cirq."):
        return Kind.UNITARY
    return _EXACT_CLASSES.get(gate)


def _plain_kind(op: Any) -> Kind | None:
    if (kind := _usual_kind(op.gate.__class__)) is not Kind.UNITARY:
        return kind
    return kind if all(map(is_qubit, op.qubits)) and not op.gate._is_parameterized_() else None


def _kind(op: cirq.Operation) -> Kind:
    if isinstance(op.gate, MixedZGate):
        return Kind.SITE
    if isinstance(op, cirq.CircuitOperation):
        return Kind.LOOP if _repetitions(op) is None else Kind.BLOCK
    if isinstance(op.gate, cirq.WaitGate):
        return Kind.IDLE
    is_random = _is_channel(op) and not cirq.has_unitary(op.gate or op, allow_decompose=False)
    if not is_random and all(map(is_qubit, op.qubits)):
        if cirq.is_parameterized(op):
            return Kind.SYMBOLIC
        if isinstance(op.gate, cirq.QuantumFourierTransformGate) or cirq.has_unitary(op):
            return Kind.UNITARY
    if isinstance(op.gate, cirq.IdentityGate):
        return Kind.IDLE
    if cirq.is_measurement(op):
        return Kind.MEASUREMENT
    is_noise = is_random or (cirq.has_kraus(op) and not cirq.has_unitary(op))
    return Kind.NOISE if is_noise else Kind.OPAQUE


def _is_channel(op: cirq.Operation) -> bool:
    """Whether the gate states its own randomness, which a decomposition may lack."""
    gate = op.gate or op
    while isinstance(gate, cirq.ControlledGate):
        gate = gate.sub_gate
    states = hasattr(gate, "_kraus_") or hasattr(gate, "_mixture_")
    return states and not isinstance(gate, cirq.ControlledOperation)


def _is_custom(op: cirq.Operation) -> bool:
    """Whether the gate is not one of Cirq's own, and so may be made of anything."""
    gate = cirq_internals.uninverted(op.gate) or op
    return not type(gate).__module__.startswith(("cirq.", "cirq_google."))


def _parts(
    op: cirq.Operation, kind: Kind, keep: Test, context: cirq.DecompositionContext
) -> Iterable[cirq.Operation] | None:
    """The operations that take the place of `op`, or None if it stays in one piece."""
    if isinstance(op, cirq.CircuitOperation):
        return None if kind is Kind.LOOP else _repeated(op)
    if isinstance(op, cirq.ControlledOperation):
        sub = op.sub_operation.untagged
        if not isinstance(sub, cirq.CircuitOperation) or _repetitions(sub) is None:
            return None
        return (
            cirq.ControlledOperation(op.controls, part, op.control_values)
            for part in _repeated(sub)
        )
    if _is_channel(op) or isinstance(op.gate, _WHOLE):
        return None
    # Lowering would have no matrix to fall back on, if such a gate's parts borrowed qubits.
    wide = _is_custom(op) and len(op.qubits) > MAX_MATRIX_QUBITS
    opens = wide or (kind not in _COMPILED and not cirq.has_unitary(op))
    opens = opens or any(_is_special(part, keep) for part in _contents(op))
    return cirq.decompose_once(op, None, context=context) if opens else None


def _is_special(op: cirq.Operation, keep: Test) -> bool:
    """Whether a part of a gate needs more than lowering, which would lose it."""
    if op.tags and keep(op):
        return True
    return _kind(op.untagged) not in (*_COMPILED, Kind.BLOCK)


def _contents(op: cirq.Operation) -> Iterator[cirq.Operation]:
    """All that is inside `op`, at any depth. Repetitions count once, and qubits are not mapped."""
    op = _unwrapped(op)[0]
    parts: Iterable[cirq.Operation] = ()
    if isinstance(op, cirq.CircuitOperation):
        parts = op.circuit.all_operations()
    elif isinstance(op, cirq.ControlledOperation):
        parts = [op.sub_operation]
    elif isinstance(op.gate, cirq.ControlledGate | cirq.ParallelGate | cirq.RandomGateChannel):
        parts = [op.gate.sub_gate.on(*cirq.LineQid.for_gate(op.gate.sub_gate))]
    elif _is_custom(op):
        parts = cirq.decompose_once(op, ())
    for part in parts:
        yield part
        yield from _contents(part)


def _repetitions(op: cirq.CircuitOperation) -> int | None:
    """How often a subcircuit repeats, or None if only a run can tell."""
    if op.repeat_until is not None or cirq.parameter_names(op.repetitions):
        return None
    if isinstance(op.repetitions, int):
        return op.repetitions
    times = float(op.repetitions)
    if not math.isfinite(times) or not math.isclose(times, round(times)):
        raise ValueError(f"a subcircuit cannot repeat {op.repetitions} times")
    return round(times)


def _repeated(op: cirq.CircuitOperation) -> Iterable[cirq.Operation]:
    times = _repetitions(op) or 0
    ops = op.replace(repetitions=abs(times)).mapped_circuit().all_operations()
    if times >= 0:
        return ops
    # Cirq's own inverse would drop the tags.
    return [wrapped(cirq.inverse(part.untagged), (), part.tags) for part in reversed(list(ops))]


def plain_loop(op: Any) -> cirq.CircuitOperation:
    """The same subcircuit or loop, with its qubits, keys and values written into its body."""
    once = op.replace(
        repetitions=1, repeat_until=None, repetition_ids=None, use_repetition_ids=False
    )
    until = cirq_internals.loop_condition(op)
    body = once.mapped_circuit().freeze()
    return cirq.CircuitOperation(body, op.repetitions, repeat_until=until, use_repetition_ids=False)


def _size(circuit: cirq.AbstractCircuit, limits: Limits, depth: int, known: dict[int, int]) -> int:
    limits.check("max_nesting", depth)
    if id(circuit) not in known:
        total = 0
        for op in circuit.all_operations():
            sub = op
            while type(sub) not in _BARE:
                sub = _unwrapped(sub)[0]
                if not isinstance(sub, cirq.ControlledOperation):
                    break
                sub = sub.sub_operation
            if type(sub) in _BARE or not isinstance(sub, cirq.CircuitOperation):
                total += _gates_in(sub) if len(sub.qubits) > 2 else 1
            else:
                times = _repetitions(sub)
                inside = max(1, _size(sub.circuit, limits, depth + 1, known))
                total += inside * (1 if times is None else abs(times))
        limits.check("max_operations", total)
        known[id(circuit)] = total
    return known[id(circuit)]


def _gates_in(op: cirq.Operation) -> int:
    """One, except for a Fourier transform or its inverse, which has a gate per two qubits."""
    gate = cirq_internals.uninverted(op.gate)
    return len(op.qubits) ** 2 // 2 if isinstance(gate, cirq.QuantumFourierTransformGate) else 1
