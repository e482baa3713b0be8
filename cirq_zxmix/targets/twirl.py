"""Which of a draw's gates can be twirled, and in which ways."""

import warnings
from collections.abc import Sequence

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Ints
from cirq_zxmix.common.identity import by_identity
from cirq_zxmix.gates import twirling
from cirq_zxmix.gates.merging import Pairs
from cirq_zxmix.lowering.stretches import Passed
from cirq_zxmix.lowering.unroll import Kind

# What a step of kind 0 or more is: one of the target's gates, or an operation that passes through.
OtherOp = cirq.Gate | Passed

_NO_TWIRL = np.resize(np.array([1, 0], complex), (16, 4, 2))
_REMEMBERED = 4096


def apply_twirl(
    steps: Ints, pairs: Pairs, n: int, other_ops: Sequence[OtherOp], rng: np.random.Generator
) -> None:
    """Twirls what `hardware_steps` gives, and warns of each gate that has no twirl."""
    ways, numbers, tables = [_kept_gauges(cirq.CZ)], {id(cirq.CZ): 0}, []
    for other in other_ops:
        gate = other.op.gate if isinstance(other, Passed) else other
        if id(gate) not in numbers:
            numbers[id(gate)] = len(ways)
            # Cirq's gates cannot change between calls, but a user's own can.
            is_cirqs = type(gate).__module__.startswith(("cirq.", "cirq_"))
            ways.append(_kept_gauges(gate) if is_cirqs else _gauges(gate))
        tables.append(numbers[id(gate)])
        if ways[tables[-1]] is _NO_TWIRL and _needs_twirl(other):
            name = other.op if isinstance(other, Passed) else other
            warnings.warn(f"{name} has no twirl, and runs without one", stacklevel=2)
    random = rng.random(len(steps) // 3)
    twirling.twirl(steps, pairs, n, np.array(ways), np.array(tables, int), random)


def is_wide(other: OtherOp) -> bool:
    """Whether it belongs among the two-qubit gates."""
    if isinstance(other, Passed):
        return len(other.op.qubits) > 1 and other.kind not in (Kind.MEASUREMENT, Kind.IDLE)
    return other._num_qubits_() > 1


def _needs_twirl(other: OtherOp) -> bool:
    """A block under control or a loop was twirled inside, unless it is protected."""
    if not isinstance(other, Passed):
        return is_wide(other)
    is_twirled = not other.protected and (bool(other.reads) or other.kind is Kind.LOOP)
    return is_wide(other) and other.kind is not Kind.NOISE and not is_twirled


def _gauges(gate: cirq.Gate | None) -> Pairs:
    """The twirls of a gate. With symbols, those that serve at two unremarkable values."""
    if gate is None or cirq.qid_shape(gate) != (2, 2):
        return _NO_TWIRL
    names = sorted(cirq.parameter_names(gate))
    values = np.random.default_rng(0).uniform(0.1, 0.9, (2, len(names))).tolist() if names else [[]]
    examples = [cirq.resolve_parameters(gate, dict(zip(names, v, strict=True))) for v in values]
    if not cirq.has_unitary(examples[0]):
        return _NO_TWIRL
    ways = twirling.gauges(*map(cirq.unitary, examples))
    return ways if (ways != ways[0]).any() else _NO_TWIRL


_kept_gauges = by_identity(_REMEMBERED)(_gauges)
