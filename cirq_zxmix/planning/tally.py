"""Counts what one draw uses, from its schedule, and has the target's cost price that."""

from collections.abc import Iterable
from typing import NamedTuple

import cirq
import numpy as np

from cirq_zxmix.common.identity import by_identity
from cirq_zxmix.common.limits import Limits
from cirq_zxmix.gates.array import NONE
from cirq_zxmix.gates.merging import CONTINUED
from cirq_zxmix.lowering.lowered import Passed
from cirq_zxmix.lowering.operations import is_coupler
from cirq_zxmix.lowering.unroll import Kind, classify
from cirq_zxmix.planning.fitting import written_price
from cirq_zxmix.synthesis.cost import UNCALIBRATED, Cost, Usage
from cirq_zxmix.targets.device import listed_ns
from cirq_zxmix.targets.schedule import Schedule
from cirq_zxmix.targets.target import Target

_REMEMBERED = 4096


class Tally(NamedTuple):
    """Two-qubit gates, their layers, the time taken and the faults. Measuring takes no time."""

    gates: float = 0
    depth: float = 0
    ns: float = 0
    faults: float = 0


class Counter:
    """Tallies draws for one target, by a `cost` that is over the qubits of its graph."""

    def __init__(self, target: Target, limits: Limits, cost: Cost | None = None) -> None:
        self._target, self._limits, self._cost = target, limits, cost or UNCALIBRATED
        self._numbers = dict(zip(target.graph, range(len(self._cost.decay)), strict=False))
        self._passed = by_identity(_REMEMBERED)(lambda each: self._operation(each.op, each.kind))

    def tally(self, draw: Schedule) -> Tally:
        """The cost of `draw`, in which a qubit decays from its first gate to the end."""
        (a, b, kinds), cost, usage = draw.steps.T, self._cost, self._measuring(draw.last)
        is_gate, is_wide, starts = kinds != CONTINUED, b != NONE, a < len(draw.qubits)
        steps = np.zeros((len(a), len(Tally._fields)))
        steps[:, 0] = steps[:, 1] = is_wide * is_gate
        steps[:, 2] = np.where(is_wide, cost.two_qubit_ns, cost.one_qubit_ns) * is_gate
        for row in np.flatnonzero(kinds >= 0).tolist():
            if isinstance(passed := draw.other_ops[kinds[row]], Passed):
                steps[row], is_gate[row] = self._passed(passed), False
                if passed.kind is Kind.MEASUREMENT:
                    starts[row : row + len(passed.qubits)] = False

        depths, durations = np.zeros((2, draw.times.max(initial=NONE) + 1))
        np.maximum.at(depths, draw.times, steps[:, 1])
        np.maximum.at(durations, draw.times, steps[:, 2])
        left, lives = durations[::-1].cumsum()[::-1][draw.times], np.zeros(len(draw.qubits))
        np.maximum.at(lives, a[starts], left[starts])
        np.maximum.at(lives, b[is_wide], left[is_wide])

        numbers = np.array([self._numbers.get(qubit, 0) for qubit in draw.qubits], np.int64)
        wide = is_gate & is_wide
        np.add.at(usage.two_qubit, (numbers[a[wide]], numbers[b[wide]]), 1)
        np.add.at(usage.one_qubit, numbers[a[is_gate & ~is_wide]], 1)
        np.add.at(usage.ns, numbers, lives)
        faults = cost.faults(usage) + steps[:, 3].sum()
        return Tally(steps[:, 0].sum(), depths.sum(), durations.sum(), faults)

    def _operation(self, op: cirq.Operation, kind: Kind) -> Tally:
        """What passes through counts as if its condition held, and an open loop as one round."""
        gates = written_price(op, self._target.native, self._limits)
        op, cost = op.without_classical_controls(), self._cost
        if isinstance(block := op.untagged, cirq.CircuitOperation):
            return self._subcircuit(block)._replace(gates=gates)
        if kind is Kind.MEASUREMENT:
            return Tally(gates, min(gates, 1), faults=cost.faults(self._measuring([op])))
        if isinstance(op.gate, cirq.WaitGate):
            ns = op.gate.duration.total_nanos()
            return Tally(ns=0 if cirq.is_parameterized(ns) else float(ns))
        usage, numbers = self._measuring([]), self._numbered(op.qubits)
        if gates and len(numbers) > 1:
            usage.two_qubit[numbers[0], numbers[1]] = gates
            return Tally(gates, 1, cost.two_qubit_ns, cost.faults(usage))
        # The calibration has one kind of one-qubit gate. The device knows a reset's time, or a Z's.
        ns, device = cost.one_qubit_ns, self._target.device
        if device is not None and isinstance(op.gate, cirq.ResetChannel | cirq.ZPowGate):
            ns = next(listed_ns(device, op), ns) if ns else 0
        # Its error is that of the usual gate, less the decay that its own time accounts for.
        usage.one_qubit[numbers], usage.ns[numbers] = 1, cost.one_qubit_ns - ns
        return Tally(ns=ns, faults=max(0, cost.faults(usage)) if ns else 0)

    def _subcircuit(self, block: cirq.CircuitOperation) -> Tally:
        """The layers, time and faults of a subcircuit that runs moment by moment."""
        rounds = abs(block.repetitions) if isinstance(block.repetitions, int) else 1
        body = block.circuit.unfreeze().transform_qubits(lambda q: block.qubit_map.get(q, q))
        total = np.zeros(len(Tally._fields))
        for moment in body:
            inside = classify(moment, self._limits, keep=lambda _: True)
            if rows := [self._operation(each.op, each.kind) for each in inside]:
                total += 0, *np.max(rows, axis=0)[1:3], np.sum(rows, axis=0)[3]
        return Tally(*rounds * total)

    def _measuring(self, measurements: Iterable[cirq.Operation]) -> Usage:
        """The usage of these measurements alone."""
        n = len(self._cost.decay)
        usage = Usage(np.zeros((n, n)), *np.zeros((3, n)))
        np.add.at(usage.readout, self._numbered(q for op in measurements for q in op.qubits), 1)
        return usage

    def _numbered(self, qubits: Iterable[cirq.Qid]) -> list[int]:
        """Where each qubit's figures are. Couplers have none, and uncalibrated qubits share."""
        return [self._numbers.get(qubit, 0) for qubit in qubits if not is_coupler(qubit)]
