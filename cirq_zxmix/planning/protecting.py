"""The one rule for which operations are left as they are written.

An operation is protected if it is a barrier, is verbatim, or has a tag that a context ignores.
`optimize` takes all other tags off its gates and marks the moments of its result, so that the
protection lasts wherever the circuit goes. A circuit that is only drawn, and not optimized first,
also keeps each tagged operation that the target runs.
"""

import functools
from collections.abc import Collection, Hashable

import cirq

from cirq_zxmix.common.limits import DEFAULT_LIMITS
from cirq_zxmix.lowering.lowered import Passed
from cirq_zxmix.lowering.operations import contents, holds_site, is_fence, plain_loop, site_of
from cirq_zxmix.lowering.protection import VERBATIM
from cirq_zxmix.lowering.unroll import Classified, Test, classify
from cirq_zxmix.planning.refusals import refusal, runs
from cirq_zxmix.targets.target import Target

# The tag on the moments of a mixed circuit in which a context has protected all tagged gates.
PROTECTED = "cirq_zxmix.protected"


def is_marked(circuit: cirq.AbstractCircuit) -> bool:
    """Whether all tagged operations of `circuit` are protected. A marked subcircuit is enough."""
    waiting, seen = [circuit], set[int]()
    while waiting:
        for moment in waiting.pop():
            if PROTECTED in moment.tags:
                return True
            for op in moment.operations:
                inner = None if op.gate is not None else op.without_classical_controls().untagged
                if isinstance(inner, cirq.CircuitOperation) and id(inner.circuit) not in seen:
                    seen.add(id(inner.circuit))
                    waiting.append(inner.circuit)
    return False


def marked(circuit: cirq.Circuit) -> cirq.Circuit:
    """`circuit` with all its tagged operations protected."""
    moments = (moment.with_tags(PROTECTED) for moment in circuit)
    return cirq.Circuit.from_moments(*moments).with_tags(*circuit.tags)


def protected_tags(circuit: cirq.AbstractCircuit) -> tuple[Hashable, ...]:
    """The tags of all operations that a context has protected in `circuit`."""
    ops = circuit.all_operations() if is_marked(circuit) else ()
    parts = (part for op in ops for part in (op, *(contents(op) if op.gate is None else ())))
    return tuple(dict.fromkeys(tag for part in parts for tag in part.tags))


def kept_by_optimize(
    circuit: cirq.AbstractCircuit, ignored: Collection[Hashable] = (), deep: bool = True
) -> Test:
    """What `optimize` leaves alone, under a context with these `tags_to_ignore` and `deep`."""
    keeps_tagged = is_marked(circuit)

    def keep(op: cirq.Operation) -> bool:
        if VERBATIM in op.tags or any(tag in ignored for tag in op.tags):
            return True
        is_subcircuit = isinstance(op.untagged, cirq.CircuitOperation)
        return (keeps_tagged and bool(op.tags)) or (is_subcircuit and not deep)

    return keep


def kept_by_draws(circuit: cirq.AbstractCircuit, target: Target, if_mixed: bool = False) -> Test:
    """What draws leave alone. With `if_mixed`, a circuit without sites is to be optimized first.

    A subcircuit that cannot run whole is opened, and its operations are then asked about.
    """
    keeps_tagged = is_marked(circuit)
    has_sites = functools.cache(
        lambda: any(site_of(op) or holds_site(op) for op in circuit.all_operations())
    )

    def keep(op: cirq.Operation) -> bool:
        if VERBATIM in op.tags:
            return True
        if not op.tags or (if_mixed and not keeps_tagged and not has_sites()):
            return False
        if any(site_of(part) or is_fence(part) for part in contents(op)):
            return False
        if isinstance(op.untagged, cirq.CircuitOperation) and target.device is not None:
            return _stands(op.untagged, target)
        return runs(op, target) or (keeps_tagged and site_of(op) is None)

    return keep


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
