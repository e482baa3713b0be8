"""Opens subcircuits and composite gates, and tells once what kind each operation is."""

import enum
import functools
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import cirq

from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.gates.array import NONE
from cirq_zxmix.lowering.ancillas import Ancillas
from cirq_zxmix.lowering.decompose import MAX_MATRIX_QUBITS
from cirq_zxmix.lowering.operations import (
    BARE,
    contents,
    holds_site,
    is_custom,
    is_fence,
    is_qubit,
    plain_loop,
    repeated,
    repetitions_of,
    site_of,
    under_controls_of,
    unwrapped,
    wrapped,
)
from cirq_zxmix.lowering.preparation import preparation
from cirq_zxmix.lowering.protection import VERBATIM, BarrierGate
from cirq_zxmix.lowering.size import check_size
from cirq_zxmix.mixing.gate import MixedZGate

Test = Callable[[cirq.Operation], bool]

# Gates that are told by their type, without Cirq's slow protocols.
_STANDARD = (cirq.EigenGate, cirq.PhasedXZGate, cirq.PhasedXPowGate, cirq.FSimGate)
_WHOLE = (cirq.ControlledGate, cirq.WaitGate, cirq.PauliMeasurementGate)
# Cirq evaluates a sympy constant only for a resolver that is not empty.
_NO_VALUES = cirq.ParamResolver({" ": 0})
# Cirq finds the matrix of a composite gate from one on its ancillas too, which then takes 64 MB.
_MAX_MULTIPLIED_QUBITS = 11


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
    BARRIER = "a barrier"
    VERBATIM = "a verbatim block, or one operation of such a block"
    BORROWING = "a gate that is left whole for now, because its parts would borrow other qubits"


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
    ops: Iterable[cirq.Operation], limits: Limits, keep: Test = lambda _: False, borrow: bool = True
) -> list[Classified]:
    """Each of `ops` in order with its kind, and every repetition of a subcircuit written out.

    A composite gate is opened unless it is unitary all through, or would need ancillas and may not
    `borrow`. `keep` is asked whether to protect each operation with tags and each subcircuit, at
    any depth. Parts inherit the tags of the whole.

    Raises:
        ValueError: The operations are past `limits`, or a site's draws cannot be counted.
    """
    ops, found = list(ops), list[Classified]()
    known: dict[int, Classified] = {}  # Circuits repeat the same objects.
    ancillas = Ancillas(functools.cache(lambda: {qubit for op in ops for qubit in op.qubits}))

    def add(ops: Iterable[cirq.Operation], conditions: tuple, tags: tuple, depth: int) -> None:
        limits.check("max_nesting", depth)
        for op in ops:
            if not (tags or conditions) and type(op) in BARE:
                if id(op) not in known and (kind := _plain_kind(op)):
                    known[id(op)] = Classified(op, kind)
                if id(op) in known:
                    found.append(known[id(op)])
                    continue
            op, own_conditions, own_tags = unwrapped(op)
            all_conditions = tuple(dict.fromkeys(conditions + own_conditions))
            all_tags = tuple(dict.fromkeys(own_tags + tags))
            if isinstance(op.gate, BarrierGate):
                found.append(Classified(op, Kind.BARRIER, protected=True))
                continue
            may_keep = all_tags or isinstance(op, cirq.CircuitOperation)
            if may_keep and keep(wrapped(op, (), all_tags)):
                kind = _protected_kind(op, all_tags)
                found.append(Classified(op, kind, all_conditions, all_tags, protected=True))
                continue
            op, start = _evaluated(op), len(found)
            kind = kind_of(op)
            if (parts := _parts(op, kind, keep, ancillas)) is not None:
                borrowed = {qubit for part in parts for qubit in part.qubits} - set(op.qubits)
                with ancillas.held(borrowed):
                    add(parts, all_conditions, all_tags, depth + 1)
                if borrowed and not borrow:
                    held = any(each.protected for each in found[start:])
                    found[start:] = [Classified(op, Kind.BORROWING, all_conditions, all_tags, held)]
            elif kind is not Kind.SITE and holds_site(op):
                raise ValueError(
                    "a MixedZGate cannot be drawn or bounded under a quantum control, in a "
                    f"channel, or in a subcircuit whose repetitions are not a fixed number: {op}"
                )
            elif kind is Kind.LOOP:
                op = plain_loop(op)
                add(op.circuit.all_operations(), (), all_tags, depth + 1)
                found[start:] = [Classified(op, kind, all_conditions, own_tags, body=found[start:])]
            else:
                found.append(Classified(op, kind, all_conditions, own_tags))
        limits.check("max_operations", len(found))

    add(ops, (), (), 0)
    return found


def unroll(circuit: cirq.AbstractCircuit, limits: Limits = DEFAULT_LIMITS) -> list[cirq.Operation]:
    """The operations that `classify` finds in `circuit`, under their controls and tags.

    Nothing is protected, and a barrier is the identity on each of its qubits.

    Raises:
        TypeError: `circuit` is not a circuit.
        ValueError: It is past `limits`, or holds a site whose draws cannot be counted.
    """
    check_size(circuit, limits)
    ops: list[cirq.Operation] = []
    for each in classify(circuit.all_operations(), limits):
        ops += cirq.decompose_once(each.op) if each.kind is Kind.BARRIER else [each.whole()]
    return ops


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
    if not all(map(is_qubit, op.qubits)):
        return None
    if op.gate._is_parameterized_():
        return Kind.SYMBOLIC if op.gate._parameter_names_() else None
    return kind


def _protected_kind(op: cirq.Operation, tags: Sequence[Hashable]) -> Kind:
    if VERBATIM not in tags:
        return Kind.IDLE if isinstance(op.gate, cirq.IdentityGate) else kind_of(op)
    if site_of(op) or holds_site(op):
        raise ValueError(f"a verbatim block runs as it is written, and cannot hold a site: {op}")
    return Kind.VERBATIM


def kind_of(op: cirq.Operation) -> Kind:
    """The kind of an operation without classical controls and tags, if it stays in one piece."""
    if isinstance(op.gate, MixedZGate):
        return Kind.SITE
    if isinstance(op, cirq.CircuitOperation):
        return Kind.LOOP if repetitions_of(op) is None else Kind.BLOCK
    if isinstance(op.gate, cirq.WaitGate):
        return Kind.IDLE
    is_random = _is_channel(op) and not _states_matrix(op)
    if not is_random and all(map(is_qubit, op.qubits)):
        if cirq.is_parameterized(op):
            return Kind.SYMBOLIC
        if isinstance(op.gate, cirq.QuantumFourierTransformGate) or cirq.has_unitary(op):
            return Kind.UNITARY
        if is_custom(op) and _states_matrix(op):  # Cirq asks the parts first, which may measure.
            return Kind.UNITARY
    if isinstance(op.gate, cirq.IdentityGate):
        return Kind.IDLE
    if cirq.is_measurement(op):
        return Kind.MEASUREMENT
    is_noise = is_random or (cirq.has_kraus(op) and not cirq.has_unitary(op))
    return Kind.NOISE if is_noise else Kind.OPAQUE


def _states_matrix(op: cirq.Operation) -> bool:
    return cirq.has_unitary(op.gate or op, allow_decompose=False)


def _is_channel(op: cirq.Operation) -> bool:
    """Whether the gate states its own randomness, which a decomposition may lack."""
    gate = op.gate or op
    while isinstance(gate, cirq.ControlledGate):
        gate = gate.sub_gate
    states = hasattr(gate, "_kraus_") or hasattr(gate, "_mixture_")
    return states and not isinstance(gate, cirq.ControlledOperation)


def _parts(
    op: cirq.Operation, kind: Kind, keep: Test, ancillas: Ancillas
) -> Sequence[cirq.Operation] | None:
    """The operations that take the place of `op`, or None if it stays in one piece."""
    if isinstance(op, cirq.CircuitOperation):
        return None if kind is Kind.LOOP else list(repeated(op))
    if isinstance(op, cirq.ControlledOperation):
        sub = op.sub_operation.untagged
        parts: Iterable[cirq.Operation] | None = None
        if isinstance(sub, cirq.CircuitOperation) and repetitions_of(sub) is not None:
            parts = repeated(sub)
        elif is_custom(sub) and not _is_channel(sub) and _needs_parts(sub, [*contents(sub)]):
            parts = ancillas.parts_of(sub)
        return None if parts is None else [under_controls_of(op, part) for part in parts]
    if isinstance(op.gate, cirq.StatePreparationChannel) and all(map(is_qubit, op.qubits)):
        return list(preparation(op.gate.state, op.qubits))
    if _is_channel(op) or isinstance(op.gate, _WHOLE) or not _opens(op, kind, keep):
        return None
    return ancillas.parts_of(op)


def _needs_parts(op: cirq.Operation, inside: Sequence[cirq.Operation]) -> bool:
    """Whether its matrix would hide a fence among its contents, or take too long to find."""
    if any(map(is_fence, inside)):
        return True
    for each in filter(is_custom, (op, *inside)):
        qubits = {qubit for part in cirq.decompose_once(each, ()) for qubit in part.qubits}
        if len(qubits) > max(_MAX_MULTIPLIED_QUBITS, len(each.qubits)) and not _states_matrix(each):
            return True
    return False


def _opens(op: cirq.Operation, kind: Kind, keep: Test) -> bool:
    """Whether a gate has to be taken apart here, because lowering would lose something of it."""
    if kind not in _COMPILED and not cirq.has_unitary(op):
        return True
    inside = list(contents(op))
    if _needs_parts(op, inside) or any(part.tags and keep(part) for part in inside):
        return True
    # Lowering would have no matrix to fall back on, if such a gate's parts borrowed qubits.
    if is_custom(op) and len(op.qubits) > MAX_MATRIX_QUBITS:
        return True
    borrows = any(qubit not in op.qubits for part in inside for qubit in part.qubits)
    if is_custom(op) and kind is Kind.SYMBOLIC and borrows:
        return True
    kinds = {kind_of(part.untagged) for part in inside}
    # Cirq runs the matrix that a gate states, even if its parts would measure.
    if Kind.MEASUREMENT in kinds or Kind.NOISE in kinds:
        return Kind.SITE in kinds or not _states_matrix(op)
    return not kinds <= {*_COMPILED, Kind.BLOCK}
