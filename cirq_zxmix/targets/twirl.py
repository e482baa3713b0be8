"""Which of a draw's gates can be twirled, and in which ways."""

import warnings
from collections.abc import Sequence

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Ints
from cirq_zxmix.common.identity import by_identity
from cirq_zxmix.gates import twirling
from cirq_zxmix.gates.merging import Pairs
from cirq_zxmix.lowering.lowered import Passed
from cirq_zxmix.lowering.operations import contents, described, is_custom
from cirq_zxmix.lowering.symbols import generic
from cirq_zxmix.lowering.unroll import Kind

# What a step of kind 0 or more is: one of the target's gates, or an operation that passes through.
OtherOp = cirq.Gate | Passed

_NO_TWIRL = np.resize(np.array([1, 0], complex), (16, 4, 2))
_REMEMBERED = 4096
_NO_GATES = (Kind.MEASUREMENT, Kind.IDLE, Kind.BARRIER)


def apply_twirl(
    steps: Ints, pairs: Pairs, n: int, other_ops: Sequence[OtherOp], rng: np.random.Generator
) -> None:
    """Twirls what `hardware_steps` gives, and warns of each gate that has no twirl."""
    ways, numbers, tables = [_kept_gauges(cirq.CZ)], {id(cirq.CZ): 0}, []
    for other in other_ops:
        gate = other if not isinstance(other, Passed) else None if other.moments else other.op.gate
        if id(gate) not in numbers:
            numbers[id(gate)] = len(ways)
            # Cirq's gates cannot change between calls, but a user's own can.
            is_cirqs = type(gate).__module__.startswith(("cirq.", "cirq_"))
            ways.append(_kept_gauges(gate) if is_cirqs else _gauges(gate))
        tables.append(numbers[id(gate)])
        if ways[tables[-1]] is _NO_TWIRL and _needs_twirl(other):
            name: object = other
            if isinstance(other, Passed):
                name = "a verbatim block" if other.moments else other.op
            warnings.warn(f"{described(name)} has no twirl, and runs without one", stacklevel=2)
    random = rng.random(len(steps) // 3)
    twirling.twirl(steps, pairs, n, np.array(ways), np.array(tables, int), random)


def is_wide(other: OtherOp) -> bool:
    """Whether it belongs among the two-qubit gates."""
    if isinstance(other, Passed):
        if other.kind is Kind.VERBATIM:
            return any(is_wide(each) for moment in other.moments for each in moment)
        return len(other.op.qubits) > 1 and other.kind not in _NO_GATES
    return other._num_qubits_() > 1


def _needs_twirl(other: OtherOp) -> bool:
    """A block under control or a loop was twirled inside, unless it is protected."""
    if not isinstance(other, Passed):
        return is_wide(other)
    is_twirled = not other.protected and (bool(other.reads) or other.kind is Kind.LOOP)
    return is_wide(other) and other.kind is not Kind.NOISE and not is_twirled


def _gauges(gate: cirq.Gate | None) -> Pairs:
    """The twirls of a gate. With symbols, those that serve at two generic values of its angles.

    That shows them to serve at all values only for Cirq's own gates, which are smooth in those.
    """
    if gate is None or cirq.qid_shape(gate) != (2, 2):
        return _NO_TWIRL
    examples = [gate]
    if cirq.is_parameterized(gate):
        op = gate.on(*cirq.LineQubit.range(2))
        if any(map(is_custom, (op, *contents(op)))):
            return _NO_TWIRL
        examples = [generic(gate, seed) for seed in range(2)]
    if not cirq.has_unitary(examples[0]):
        return _NO_TWIRL
    ways = twirling.gauges(*map(cirq.unitary, examples))
    return ways if (ways != ways[0]).any() else _NO_TWIRL


_kept_gauges = by_identity(_REMEMBERED)(_gauges)
