"""A draw as numbered steps with their moments, and from that as Cirq's moments."""

import dataclasses
import functools
import itertools
import logging
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats, Ints, Mask
from cirq_zxmix.common.identity import by_identity
from cirq_zxmix.common.log import stage
from cirq_zxmix.gates import open_steps
from cirq_zxmix.gates.array import NONE, Gate, Gates, X, Y, Z, as_gates, join
from cirq_zxmix.gates.merging import (
    BARRIER,
    CONTINUED,
    CZ,
    ONE_QUBIT,
    OPAQUE,
    hardware_steps,
    with_exponents,
)
from cirq_zxmix.gates.timing import moments_of
from cirq_zxmix.lowering import cirq_internals
from cirq_zxmix.lowering.blocks import Part
from cirq_zxmix.lowering.lowered import Passed
from cirq_zxmix.lowering.unroll import Kind
from cirq_zxmix.targets.native import NativeGates
from cirq_zxmix.targets.twirl import OtherOp, apply_twirl, is_wide

_PAULI_EXPONENTS = {X: (1.0, 0.0, 0.0), Y: (1.0, 0.0, 0.5), Z: (0.0, 1.0, 0.0)}
_REMEMBERED = 4096
_PLANS_AT_ONCE = 4

logger = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Schedule:
    """One draw, ready to be counted or built.

    Attributes:
        steps: Rows (a, b, kind), as `gates.merging` describes them. Wires past the qubits are keys.
        times: The moment of each step.
        exponents: Those of each step that is a PhasedXZ gate. They are objects if any has symbols.
        other_ops: What each kind from 0 up stands for: a target's gate, or what passes through.
        qubits: The qubit on each wire.
        last: The operations of one more moment, at the end.
        length: The least number of moments before that. A verbatim block may end in empty ones.
    """

    steps: Ints
    times: Ints
    exponents: Floats
    other_ops: Sequence[OtherOp]
    qubits: tuple[cirq.Qid, ...]
    last: Sequence[cirq.Operation]
    length: int = 0

    def moments(self) -> list[cirq.Moment]:
        """The draw in Cirq's objects."""
        rows = np.flatnonzero(self.steps[:, 2] != CONTINUED)
        rows = rows[self.times[rows].argsort(kind="stable")]
        (a, b, kinds), times = self.steps[rows].T, self.times[rows]
        _, qubits, alone, paulis, cz = _shared(self.qubits)
        a = np.minimum(a, len(self.qubits))  # An operation may have no wire but a key.
        ops = paulis.take(len(qubits) * -kinds + a, mode="clip")

        def fill(these: Mask, make: Callable[..., cirq.Operation], *columns: np.ndarray) -> None:
            ops[these] = np.fromiter(map(make, *(c[these].tolist() for c in columns)), object)

        fill(kinds == CZ, cz, a, b)
        fill(kinds == ONE_QUBIT, cirq_internals.phased_xz_on, alone[a], *self.exponents[rows].T)
        ends = np.bincount(times, minlength=self.length).cumsum().tolist()
        checked = set()  # The moments that hold more than our own gates.
        if self.other_ops:
            fill(kinds >= 0, self._operation, kinds, a, b)
            checked = {ends[time] for time in times[kinds >= 0].tolist()}

        ordered, first, second = tuple(ops.tolist()), qubits[a].tolist(), qubits[b].tolist()
        moments = []
        for i, j in itertools.pairwise([0, *ends]):
            by_qubit = {}
            for k in range(i, j):
                by_qubit[first[k]] = ordered[k]
                if second[k] is not None:
                    by_qubit[second[k]] = ordered[k]
            some = ordered[i:j]
            moments.append(
                cirq.Moment.from_ops(*some)
                if j in checked
                else cirq_internals.moment(some, by_qubit)
            )
        return [*moments, cirq.Moment.from_ops(*self.last)] if self.last else moments

    def _operation(self, kind: int, a: int, b: int) -> cirq.Operation:
        other = self.other_ops[kind]
        if isinstance(other, Passed):
            return other.op
        return other.on(self.qubits[a]) if b == NONE else other.on(self.qubits[a], self.qubits[b])


def schedule(
    parts: Sequence[Part],
    qubits: tuple[cirq.Qid, ...],
    native: NativeGates,
    *,
    last: Sequence[cirq.Operation] = (),
    needed: int = 0,
    angles: Sequence[Any] | Floats = (),
    values: Floats | None = None,
    twirl: np.random.Generator | None = None,
    barriers: bool = False,
) -> Schedule:
    """Translates, merges and times a draw.

    Args:
        parts: Unitary stretches and operations that pass through, in order.
        qubits: The qubit on each wire.
        native: The target's gates.
        last: Operations that share a moment at the end.
        needed: This many of the qubits appear in the result, if only with an identity.
        angles: A number or a formula for each open angle. The steps do not depend on them.
        values: The same numbers, if the translation may use them to save two-qubit gates.
        twirl: Draws Paulis around the two-qubit gates. A gate that has no twirl gives a warning.
        barriers: Whether the barriers stay in the result.
    """
    with stage(logger, "schedule", logging.DEBUG) as notes:
        other_ops: list[OtherOp] = []
        gates, n = _translated(parts, qubits, native, other_ops, values if len(angles) else None)
        if len(angles):
            gates, rotations = open_steps.set_apart(native.with_open_axis(gates), len(other_ops))
        steps, pairs = hardware_steps(gates, n)
        if twirl is not None:
            apply_twirl(steps, pairs, n, other_ops, twirl)
        steps, exponents = with_exponents(steps, pairs)
        if len(angles) and len(rotations):
            fuses = native.repertoire.spelling is not None
            steps, exponents = open_steps.merged(
                steps, exponents, rotations, len(other_ops), angles, fuses
            )
        if native.repertoire.spelling != "PhasedXZ":
            steps, exponents = _spelled(steps, exponents, native, other_ops)

        is_busy = np.zeros(n + 1, bool)
        is_busy[steps[:, :2]] = True
        if not is_busy[:needed].all():
            ending = {qubit for op in last for qubit in op.qubits}
            idle = np.flatnonzero(~is_busy[:needed]).tolist()
            idle = [w for w in idle if qubits[w].dimension == 2 and qubits[w] not in ending]
            kinds = range(len(other_ops), len(other_ops) + len(native.identity()))
            other_ops += native.identity()
            rows = np.array([(w, NONE, kind) for w in idle for kind in kinds], int).reshape(-1, 3)
            steps = np.concatenate([steps, rows])
            exponents = np.concatenate([exponents, np.zeros(rows.shape)])

        times = moments_of(steps, n, np.array(list(map(is_wide, other_ops)), bool))
        if native.repertoire.serial:
            order = np.argsort(times, kind="stable")
            times[order] = np.cumsum(steps[order, 2] != CONTINUED) - 1
        notes.append(f"{len(steps)} steps")
    timed = Schedule(steps, times, exponents, other_ops, qubits, last)
    return _unfenced(timed, (Kind.VERBATIM,) if barriers else (Kind.VERBATIM, Kind.BARRIER))


def _unfenced(draw: Schedule, kinds: Sequence[Kind]) -> Schedule:
    """The draw with each step of these kinds replaced by its moments. A barrier has none.

    What shared the step's moment joins the first of them, and all that is later waits for the last.
    """
    other_ops, steps, wires = list(draw.other_ops), draw.steps, _shared(draw.qubits).wires
    fences = {
        k: op for k, op in enumerate(other_ops) if isinstance(op, Passed) and op.kind in kinds
    }
    if not fences:
        return draw
    heads = np.maximum.accumulate(np.where(steps[:, 2] == CONTINUED, 0, np.arange(len(steps))))
    stays = ~np.isin(steps[heads, 2], list(fences))
    lengths = np.minimum(np.bincount(draw.times, stays), 1).astype(int)
    rows, places = [], []
    for row in np.flatnonzero(np.isin(steps[:, 2], list(fences))).tolist():
        moments, time = fences[steps[row, 2]].moments, draw.times[row]
        lengths[time] = max(lengths[time], len(moments))
        for offset, each in ((k, each) for k, moment in enumerate(moments) for each in moment):
            own = [wires.get(qubit, len(wires)) for qubit in each.qubits] or [len(wires)]
            gates = [row for row in _rows(each, own, other_ops) if row[1] == OPAQUE]
            rows += [(a, b, kind) for a, _, b, _, kind, _ in gates]
            places += [(time, offset)] * len(gates)
    starts, (times, offsets) = lengths.cumsum() - lengths, np.array(places, int).reshape(-1, 2).T
    return dataclasses.replace(
        draw,
        steps=np.concatenate([steps[stays], np.array(rows, int).reshape(-1, 3)]),
        times=np.concatenate([starts[draw.times[stays]], starts[times] + offsets]),
        exponents=np.concatenate([draw.exponents[stays], np.zeros((len(rows), 3))]),
        other_ops=other_ops,
        length=int(lengths.sum()),
    )


def _translated(
    parts: Sequence[Part],
    qubits: tuple[cirq.Qid, ...],
    native: NativeGates,
    other_ops: list[OtherOp],
    values: Floats | None,
) -> tuple[Gates, int]:
    """All parts as one array in the target's two-qubit gates, and the number of its wires."""
    wires, n = _wires([part for part in parts if isinstance(part, Passed)], qubits)
    arrays = []
    for passes, group in itertools.groupby(parts, lambda part: isinstance(part, Passed)):
        run: list[Any] = list(group)
        if passes:
            arrays.append(
                as_gates(row for each in run for row in _rows(each, next(wires), other_ops))
            )
        else:
            arrays.append(native.translated(join(run), qubits, other_ops, values))
    return join(arrays), n


def _wires(
    passed: Sequence[Passed], qubits: tuple[cirq.Qid, ...]
) -> tuple[Iterator[list[int]], int]:
    """The wires of each operation, and the number of wires in all. Keys follow the qubits.

    Operations that only read a key need no order among them. So a key has a wire for each qubit
    that reads it, and a measurement takes them all.
    """
    index = _shared(qubits).wires if passed else {}
    keys: dict[Hashable, dict[Hashable, int]] = {}
    unused = itertools.count(len(qubits))
    # A global phase has no qubit.
    named = [[index.get(name, name) for name in each.wires] or [None] for each in passed]
    for names in named:
        for name in names:
            if not isinstance(name, int) and names[0] not in keys.setdefault(name, {}):
                keys[name][names[0]] = next(unused)

    def wires_of(each: Passed, names: Sequence[Hashable]) -> Iterator[int]:
        for name in names:
            if isinstance(name, int):
                yield name
            elif name in each.reads and name not in each.writes:
                yield keys[name][names[0]]
            else:
                yield from keys[name].values()

    return map(list, map(wires_of, passed, named)), next(unused)


def _rows(passed: Passed, wires: Sequence[int], other_ops: list[OtherOp]) -> list[Gate]:
    """The rows that stand for an operation that passes through."""
    kind = len(other_ops)
    other_ops.append(passed)
    if len(wires) == 2 and passed.is_two_qubit_gate:
        return [(wires[0], OPAQUE, wires[1], 0, kind, 0.0)]
    rows: list[Gate] = [(wire, BARRIER, NONE, 0, NONE, 0.0) for wire in wires]
    return rows + [(w, OPAQUE, NONE, 0, CONTINUED if i else kind, 0.0) for i, w in enumerate(wires)]


def _spelled(
    steps: Ints, exponents: Floats, native: NativeGates, other_ops: list[OtherOp]
) -> tuple[Ints, Floats]:
    """The steps with each PhasedXZ gate replaced by the target's own one-qubit gates."""
    rows = []
    for (a, b, kind), turns in zip(steps.tolist(), exponents.tolist(), strict=True):
        if b != NONE or not CONTINUED < kind < 0:
            rows.append((a, b, kind))
            continue
        for gate in native.one_qubit(*turns):
            rows.append((a, b, len(other_ops)))
            other_ops.append(gate)
    return np.array(rows, int).reshape(-1, 3), np.zeros((len(rows), 3))


class _Shared(NamedTuple):
    """What all draws on some qubits share. Each array has None for the wire after the qubits."""

    wires: dict[Any, Any]  # The wire of each qubit.
    qubits: np.ndarray
    alone: np.ndarray  # Each qubit in a tuple.
    paulis: np.ndarray  # The operation for [Pauli, wire].
    cz: Callable[[int, int], cirq.Operation]


@by_identity(_PLANS_AT_ONCE)  # Cirq calls a GridQid equal to a GridQubit, but Google refuses it.
def _shared(qubits: tuple[cirq.Qid, ...]) -> _Shared:
    named, alone = (np.fromiter([*items, None], object) for items in (qubits, zip(qubits)))
    paulis = np.empty((Z + 1, len(named)), object)
    for pauli, exponents in _PAULI_EXPONENTS.items():
        paulis[pauli] = np.fromiter(
            (cirq_internals.phased_xz_on(q, *exponents) for q in alone), object
        )
    cz = functools.lru_cache(_REMEMBERED)(lambda a, b: cirq.CZ(qubits[a], qubits[b]))
    return _Shared({qubit: wire for wire, qubit in enumerate(qubits)}, named, alone, paulis, cz)
