"""Counts what one draw costs, from its schedule."""

from typing import NamedTuple

import cirq
import numpy as np

from cirq_zxmix.common.identity import by_identity
from cirq_zxmix.common.limits import Limits
from cirq_zxmix.gates.array import NONE
from cirq_zxmix.gates.merging import CONTINUED
from cirq_zxmix.lowering.stretches import Passed
from cirq_zxmix.planning.fitting import written_price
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
    """Tallies draws for one target. Without a calibration, time and faults are 0."""

    def __init__(self, target: Target, limits: Limits) -> None:
        self._target, self._limits = target, limits
        self._numbers = {qubit: number for number, qubit in enumerate(target.graph)}
        self._passed = by_identity(_REMEMBERED)(self._operation)

    def tally(self, draw: Schedule) -> Tally:
        """The cost of `draw`, in which a qubit decays from its first gate to the end."""
        (a, b, kinds), cost = draw.steps.T, self._target.cost
        is_wide, starts = b != NONE, a < len(draw.qubits)
        steps = np.zeros((len(a), 4))
        steps[:, 0] = steps[:, 1] = is_wide
        if cost is not None:
            numbers = np.array([self._numbers[qubit] for qubit in draw.qubits] + [0])
            i, j = numbers[np.where(starts, a, NONE)], numbers[b]  # Any number does for a key.
            steps[:, 2] = np.where(is_wide, cost.two_qubit_ns, cost.one_qubit_ns)
            steps[:, 3] = np.where(is_wide, cost.two_qubit[i, j], cost.one_qubit[i])
        steps[kinds == CONTINUED] = 0
        for row in np.flatnonzero(kinds >= 0).tolist():
            if isinstance(passed := draw.other_ops[kinds[row]], Passed):
                steps[row] = self._passed(op := passed.op)
                if isinstance(op.gate, cirq.MeasurementGate):
                    starts[row : row + len(op.qubits)] = False

        depths, durations = np.zeros((2, draw.times.max(initial=NONE) + 1))
        np.maximum.at(depths, draw.times, steps[:, 1])
        np.maximum.at(durations, draw.times, steps[:, 2])
        faults = steps[:, 3].sum()
        if cost is not None:
            left, lives = durations[::-1].cumsum()[::-1][draw.times], np.zeros(len(numbers))
            np.maximum.at(lives, a[starts], left[starts])
            np.maximum.at(lives, b[is_wide], left[is_wide])
            faults += lives[:-1] @ cost.decay[numbers[:-1]] + sum(map(self._readout, draw.last))
        return Tally(steps[:, 0].sum(), depths.sum(), durations.sum(), faults)

    def _operation(self, op: cirq.Operation) -> Tally:
        """What passes through counts as if its condition held, and an open loop as one round."""
        gates = written_price(op, self._target.native, self._limits)
        op = op.without_classical_controls()
        if isinstance(block := op.untagged, cirq.CircuitOperation):
            rounds = abs(block.repetitions) if isinstance(block.repetitions, int) else 1
            body = block.circuit.unfreeze().transform_qubits(lambda q: block.qubit_map.get(q, q))
            moments = [np.array(list(map(self._operation, moment))) for moment in body if moment]
            parts = [(*rows[:, 1:3].max(axis=0), rows[:, 3].sum()) for rows in moments]
            return Tally(gates, *rounds * np.reshape(parts, (-1, 3)).sum(axis=0))
        depth, cost = min(gates, 1), self._target.cost
        if cost is None:
            return Tally(gates, depth)
        if isinstance(op.gate, cirq.WaitGate):
            ns = op.gate.duration.total_nanos()
            return Tally(ns=0 if cirq.is_parameterized(ns) else float(ns))
        if cirq.is_measurement(op):
            return Tally(faults=self._readout(op))
        numbers = [self._numbers[qubit] for qubit in op.qubits if qubit in self._numbers]
        if gates and len(numbers) > 1:
            error = cost.two_qubit[numbers[0], numbers[1]]
            return Tally(gates, depth, cost.two_qubit_ns, gates * error)
        # The calibration has one kind of one-qubit gate. The device knows a reset's time, or a Z's.
        assert self._target.device is not None
        is_special = isinstance(op.gate, cirq.ResetChannel | cirq.ZPowGate)
        listed = next(listed_ns(self._target.device, op), None) if is_special else None
        ns = cost.one_qubit_ns if listed is None else listed
        errors = cost.one_qubit[numbers] + cost.decay[numbers] * (cost.one_qubit_ns - ns)
        return Tally(ns=ns, faults=errors.clip(0).sum() if ns else 0)

    def _readout(self, op: cirq.Operation) -> float:
        assert self._target.cost is not None
        numbers = [self._numbers[qubit] for qubit in op.qubits if qubit in self._numbers]
        return float(self._target.cost.readout[numbers].sum())
