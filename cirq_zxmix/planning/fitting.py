"""Lowers a circuit for a target, and checks that the target can run what passes through."""

import dataclasses
import functools
import itertools
import logging
from collections.abc import Sequence

import cirq

from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.common.log import stage
from cirq_zxmix.gates.array import entanglers
from cirq_zxmix.lowering.decompose import MAX_MATRIX_QUBITS
from cirq_zxmix.lowering.lowered import Lowered
from cirq_zxmix.lowering.operations import described, in_place_of
from cirq_zxmix.lowering.size import check_size
from cirq_zxmix.lowering.stretches import lower
from cirq_zxmix.lowering.symbols import generic
from cirq_zxmix.lowering.unroll import Classified, Kind, Test, classify
from cirq_zxmix.planning import refusals, verbatim
from cirq_zxmix.planning.protecting import kept_by_draws
from cirq_zxmix.synthesis.symbols import with_merged_angles
from cirq_zxmix.targets.native import NativeGates
from cirq_zxmix.targets.target import Target

_CHECKED_INSIDE = (Kind.BLOCK, Kind.LOOP, Kind.VERBATIM, Kind.BARRIER)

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
        found = list(map(with_merged_angles, versions(circuit, ops, target, limits, progress)))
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
    borrow: bool = True,
) -> list[Lowered]:
    """The lowered circuit, given its classified operations.

    Lowering a native gate such as SYC can cost more than it saves. So if the circuit has any, of
    the classes `natives`, a second version follows, in which they pass through. `borrow` is that
    of `lower`.
    """

    def is_native(each: Classified) -> bool:
        return refusals.is_native_pair(each, target) and isinstance(each.op.gate, natives)

    has_gates, qubits = target.native.gateset is not None, circuit.all_qubits()
    runs = functools.partial(refusals.is_native, target=target) if has_gates else None
    version = functools.partial(
        lower, ops, qubits, limits, runs=runs, borrow=borrow, progress=progress
    )
    found = [version(is_native=is_native if has_gates else None)]
    if any(each.kind is Kind.NATIVE for each in found[0].all_passed()):
        found.insert(0, version())
    if any(each.kind is Kind.VERBATIM for each in found[0].all_passed()):
        opened = functools.partial(verbatim.with_moments, target=target, limits=limits)
        found = [lowered.with_passed(opened) for lowered in found]
    return [dataclasses.replace(lowered, tags=circuit.tags) for lowered in found]


def check_fits(lowered: Lowered, target: Target) -> None:
    """Raises `ValueError` if the target cannot run the circuit, wherever it is placed."""
    with stage(logger, "fit") as notes:
        passed = lowered.all_passed()
        for op in (each.op for each in passed if each.kind is Kind.UNITARY and not each.protected):
            if len(op.qubits) > MAX_MATRIX_QUBITS and not refusals.is_native(op, target):
                raise ValueError(
                    f"{op} cannot be written in the target's gates: it has no decomposition, and "
                    f"more than {MAX_MATRIX_QUBITS} qubits"
                )
        if target.device is not None:
            _check_device(lowered, target)
        notes.append(f"{len(passed)} operations pass through")


def written_price(op: cirq.Operation, native: NativeGates, limits: Limits) -> int:
    """The two-qubit gates of one operation that is compiled on its own.

    A loop counts as one round, what has no known parts as one gate, and a symbol as any number.
    """
    if len(op.qubits) < 2:
        return 0
    op = op.without_classical_controls()
    if op.gate is cirq.CZ and native.gateset is None:
        return 1
    is_native = functools.partial(refusals.is_native_pair, target=Target(native.gateset, native))
    ops = list(map(_with_numbers, classify([op], limits)))
    lowered = lower(ops, op.qubits, limits, is_native=is_native)
    passed = sum(each.is_two_qubit_gate for each in lowered.all_passed())
    return passed + sum(entanglers(native.translated(s, (), [])) for s in lowered.all_stretches())


def _with_numbers(each: Classified) -> Classified:
    if each.kind is Kind.SYMBOLIC and not cirq.is_parameterized(op := generic(each.op)):
        return each._replace(op=op, kind=Kind.UNITARY if cirq.has_unitary(op) else Kind.OPAQUE)
    return each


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
    passed = lowered.all_passed()
    singles = itertools.chain(passed, lowered.terminal, *(m for p in passed for m in p.moments))
    samples = [(p.op, p.op) for p in singles if p.kind not in _CHECKED_INSIDE]
    plain = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
    for block in itertools.chain(*lowered.between):
        if block.kind is Kind.BLOCK and not block.protected and block.qubits:
            gates = (gate.on(block.qubits[0]) for gate in (plain, cirq.X, cirq.Z))
            first = cirq.decompose_once(block.op)[0]
            samples += [
                (first, in_place_of(block.op, g)) for g in gates if refusals.runs(g, target)
            ][:1]
    for op, sample in samples:
        sample = refusals.with_plain_bits(sample)
        if (cause := refusals.refusal_anywhere(sample, target)) is not None:
            raise ValueError(f"the device cannot run the operation {described(op)}: {cause}")
