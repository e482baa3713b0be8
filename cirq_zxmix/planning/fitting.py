"""Lowers a circuit for a target: what it leaves alone, and what it cannot run."""

import dataclasses
import functools
import itertools
import logging
from collections.abc import Sequence
from typing import Any

import cirq

from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.common.log import stage
from cirq_zxmix.gates.array import entanglers
from cirq_zxmix.lowering.decompose import MAX_MATRIX_QUBITS
from cirq_zxmix.lowering.stretches import Lowered, Passed, lower
from cirq_zxmix.lowering.symbols import SymbolError
from cirq_zxmix.lowering.unroll import (
    Classified,
    Kind,
    Test,
    check_size,
    classify,
    holds_site,
    in_place_of,
    is_coupler,
    is_qubit,
    plain_loop,
    site_of,
)
from cirq_zxmix.targets.native import NativeGates
from cirq_zxmix.targets.target import Target

# The tag on the moments of a mixed circuit in which a context has protected all tagged gates.
PROTECTED = "cirq_zxmix.protected"
_GENERIC_TURNS = 0.37

logger = logging.getLogger(__name__)


def lowerings(
    circuit: cirq.AbstractCircuit,
    target: Target,
    keep: Test | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = False,
) -> list[Lowered]:
    """The `versions` of a circuit. By default they protect what `kept_by_draws` does.

    Raises:
        ValueError: The target cannot run the circuit, wherever it is placed.
    """
    with stage(logger, "lower") as notes:
        check_size(circuit, limits)
        ops = classify(circuit.all_operations(), limits, keep or kept_by_draws(circuit, target))
        found = versions(circuit, ops, target, limits, progress)
        notes.append(f"{len(ops)} operations, {len(found[0].stretches)} stretches")
    check_fits(found[0], target)
    return found


def versions(
    circuit: cirq.AbstractCircuit,
    ops: Sequence[Classified],
    target: Target,
    limits: Limits,
    progress: bool | None = False,
    natives: type | tuple[type, ...] = cirq.Gate,
) -> list[Lowered]:
    """The lowered circuit, given its classified operations.

    Lowering a native gate such as SYC can cost more than it saves. So if the circuit has any, of
    the classes `natives`, a second version follows, in which they pass through.
    """

    def is_native(each: Classified) -> bool:
        return _is_native_pair(each, target) and isinstance(each.op.gate, natives)

    has_gates, qubits = target.native.gateset is not None, circuit.all_qubits()
    runs = functools.partial(_is_native, target=target) if has_gates else None
    version = functools.partial(lower, ops, qubits, limits, runs=runs, progress=progress)
    found = [version(is_native=is_native if has_gates else None)]
    if any(each.kind is Kind.NATIVE for each in found[0].all_passed()):
        found.insert(0, version())
    return [dataclasses.replace(lowered, tags=circuit.tags) for lowered in found]


def kept_by_draws(circuit: cirq.AbstractCircuit, target: Target, if_mixed: bool = False) -> Test:
    """Protects an operation with tags, if the target runs it or a context has protected it.

    With `if_mixed`, it protects nothing in a circuit that has yet to be optimized.
    """
    is_protected = any(PROTECTED in moment.tags for moment in circuit)
    has_sites = functools.cache(
        lambda: any(site_of(op) or holds_site(op) for op in circuit.all_operations())
    )

    def keep(op: cirq.Operation) -> bool:
        if not op.tags or holds_site(op) or (if_mixed and not is_protected and not has_sites()):
            return False
        if isinstance(op.untagged, cirq.CircuitOperation) and target.device is not None:
            return _stands(op.untagged, target)
        return _runs(op, target) or (is_protected and site_of(op) is None)

    return keep


def check_fits(lowered: Lowered, target: Target) -> None:
    """Raises `ValueError` if the target cannot run the circuit, wherever it is placed."""
    with stage(logger, "fit") as notes:
        passed = lowered.all_passed()
        for op in (each.op for each in passed if each.kind is Kind.UNITARY and not each.protected):
            if len(op.qubits) > MAX_MATRIX_QUBITS and not _is_native(op, target):
                raise ValueError(
                    f"{op} cannot be written in the target's gates: it has no decomposition, and "
                    f"more than {MAX_MATRIX_QUBITS} qubits"
                )
        if target.device is not None:
            _check_device(lowered, target)
        notes.append(f"{len(passed)} operations pass through")


def written_price(op: cirq.Operation, native: NativeGates, limits: Limits) -> int:
    """The two-qubit gates of one operation that is compiled on its own.

    A loop counts as one round, and what has no known parts as one gate.
    """
    if len(op.qubits) < 2:
        return 0
    op = op.without_classical_controls()
    if op.gate is cirq.CZ and native.gateset is None:
        return 1
    is_native = functools.partial(_is_native_pair, target=Target(native.gateset, native))
    try:
        ops = classify([op], limits)
        lowered = lower(ops, op.qubits, limits, runs=lambda _: True, is_native=is_native)
    except SymbolError:
        return 1
    passed = sum(each.is_two_qubit_gate for each in lowered.all_passed())
    return passed + sum(entanglers(native.translated(s, (), [])) for s in lowered.all_stretches())


def refusal(checked: cirq.Operation | cirq.Circuit, target: Target) -> str | None:
    """What the target's device has against an operation or a circuit, if anything."""
    assert target.device is not None
    try:
        if isinstance(checked, cirq.Operation):
            target.device.validate_operation(_checkable(checked))
        else:
            target.device.validate_circuit(_checkable_circuit(checked))
    except (ValueError, TypeError) as error:  # A gateset raises TypeError on an unhashable gate.
        return str(error)
    except AttributeError as error:  # Cirq raises it when it compares a symbol with a number.
        if not cirq.is_parameterized(checked):
            raise
        return f"it has symbols where the target's gate has fixed angles ({error})"
    return None


class _OneRound(cirq.CircuitOperation):
    """Unrolls to one round. Cirq's gatesets unroll what they check, and cannot unroll a loop."""

    def mapped_circuit(self, deep: bool = False) -> cirq.Circuit:
        return self.circuit.unfreeze()


def _checkable(op: cirq.Operation) -> cirq.Operation:
    if not isinstance(op.untagged, cirq.CircuitOperation):
        return op
    loop: Any = plain_loop(op.untagged)
    body = _checkable_circuit(loop.circuit).freeze()
    return _OneRound(body, loop.repetitions, repeat_until=loop.repeat_until).with_tags(*op.tags)


def _checkable_circuit(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    moments = (
        cirq.Moment(map(_checkable, moment)) if any(op.gate is None for op in moment) else moment
        for moment in circuit
    )
    return cirq.Circuit.from_moments(*moments).with_tags(*circuit.tags)


def _runs(op: cirq.Operation, target: Target) -> bool:
    """Whether the target can run `op` as it is, on some of its qubits."""
    if target.device is not None:
        return _refusal_anywhere(op, target) is None
    return _in_gateset(op, target)


def _is_native(op: cirq.Operation, target: Target) -> bool:
    return _in_gateset(op, target) and (target.device is None or _runs(op, target))


def _is_native_pair(each: Classified, target: Target) -> bool:
    """Whether it is a two-qubit gate of the target's that is not just CZ."""
    op = each.op
    if len(op.qubits) != 2 or op.gate is cirq.CZ or target.native.gateset is None:
        return False
    if each.kind is Kind.UNITARY and target.native.has(op):
        return target.device is None or _runs(op, target)
    return each.kind is Kind.SYMBOLIC and _is_native(op, target)


def _in_gateset(op: cirq.Operation, target: Target) -> bool:
    gateset, op = target.native.gateset, _as_drawn(op)
    if gateset is None:
        return True
    if isinstance(op.untagged, cirq.CircuitOperation):
        inside = op.untagged.circuit.all_operations()
        return all(_in_gateset(part.without_classical_controls(), target) for part in inside)
    families = list(gateset.gates)
    if cirq.is_parameterized(op):  # Cirq cannot compare it with a family of one fixed gate.
        families = [f for f in families if isinstance(f.gate, type) or f.gate == op.gate]
    return op.gate is not None and any(op in family for family in families)


def _as_drawn(op: cirq.Operation) -> cirq.Operation:
    """`op`, or for a site a rotation like those that draws put in its place."""
    return op if site_of(op) is None else in_place_of(op, cirq.Z(*op.qubits) ** _GENERIC_TURNS)


def _refusal_anywhere(op: cirq.Operation, target: Target) -> str | None:
    """Why the device runs `op` neither where it is, nor on an edge in either direction."""
    op, count = _as_drawn(op), len(op.qubits)
    tries = [op] if all(q in target.graph or is_coupler(q) for q in op.qubits) else []
    if count == 2 or not tries:
        edge_first = itertools.chain(*itertools.islice(target.graph.edges, 1), target.graph)
        spots = list(dict.fromkeys(itertools.islice(edge_first, count + 2)))
        if len(spots) >= count and all(map(is_qubit, op.qubits)):
            tries += [op.with_qubits(*spots[:count][::step]) for step in (1, -1)]
    found: str | None = "it has no such qubits"
    for moved in tries:
        if (found := refusal(moved, target)) is None:
            break
    return found


def _stands(block: cirq.CircuitOperation, target: Target) -> bool:
    """Whether a device runs all of a subcircuit on the very qubits that it has."""

    def stands(each: Classified) -> bool:
        if isinstance(each.op, cirq.CircuitOperation):
            return _stands(each.op, target)
        passed = Passed.of(each.whole(), each.kind)
        fits = not passed.is_two_qubit_gate or target.couples(*passed.qubits)
        on_device = all(qubit in target.graph for qubit in each.op.qubits)
        return fits and on_device and refusal(passed.op, target) is None

    return all(map(stands, classify(plain_loop(block).circuit.all_operations(), DEFAULT_LIMITS)))


def _check_device(lowered: Lowered, target: Target) -> None:
    if len(lowered.qubits) > len(target.graph):
        raise ValueError(
            f"the circuit is wider than the device: {len(lowered.qubits)} qubits, "
            f"where the device has {len(target.graph)}"
        )
    for qubit in lowered.qubits:
        if qubit.dimension != 2:
            raise ValueError(f"the device cannot run the qudit {qubit!r}")
    # A subcircuit that `optimize` leaves whole is checked when a draw opens it.
    singles = (*lowered.all_passed(), *lowered.terminal)
    samples = [(p.op, p.op) for p in singles if p.kind not in (Kind.BLOCK, Kind.LOOP)]
    plain = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
    for block in itertools.chain(*lowered.between):
        if block.kind is Kind.BLOCK and not block.protected and block.qubits:
            gates = (gate.on(block.qubits[0]) for gate in (plain, cirq.X, cirq.Z))
            first = cirq.decompose_once(block.op)[0]
            samples += [(first, in_place_of(block.op, g)) for g in gates if _runs(g, target)][:1]
    for op, sample in samples:
        if isinstance(sample.gate, cirq.MeasurementGate):  # A sampler applies masks and maps.
            sample = cirq.measure(*sample.qubits, key=sample.gate.mkey).with_tags(*sample.tags)
        if (cause := _refusal_anywhere(sample, target)) is not None:
            raise ValueError(f"the device cannot run the operation {op}: {cause}")
