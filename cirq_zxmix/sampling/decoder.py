"""Gives a backend plain measurements, and turns its bits into the records of the user's circuit.

A plain measurement has no invert mask, no confusion map, and a key that is neither repeated nor
nested, such as "0:m". Backends mishandle the other kinds, often in silence: Quantum Engine drops a
confusion map and cannot read back a nested key, Google's noise model swaps the qubits of a repeated
key, and IonQ drops an invert mask. qsim drops the records of a subcircuit that measures.

A measurement whose result the circuit itself needs, in a condition or a loop, is only renamed.
"""

import collections
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_zxmix.lowering.cirq_internals import loop_condition
from cirq_zxmix.lowering.operations import is_misread_with_tags
from cirq_zxmix.sampling.records import Records

# Nearly all gates of a draw are of these types, which is quicker to see than that they have no key.
_KEYLESS = (cirq.PhasedXZGate, cirq.EigenGate, cirq.FSimGate)


class Readout(NamedTuple):
    """The key that a backend gets, and the measurement whose mask and map are still to apply."""

    key: str
    gate: cirq.MeasurementGate | None = None


class Decoder(NamedTuple):
    """The readouts that make up each key of the user's, in order. Other keys need no decoding.

    `first` undoes a later change to the circuit, and so reads the backend's bits before this does.
    """

    readouts: Mapping[str, Sequence[Readout]]
    first: "Decoder | None" = None

    def records(self, raw: Mapping[str, np.ndarray], seed: int) -> Records:
        """The user's records. `seed` is for confusion maps. A key that the backend lost is lost."""
        records = dict(raw) if self.first is None else self.first.records(raw, seed + 1)
        for key, readouts in self.readouts.items():
            found = [records.pop(readout.key) for readout in readouts if readout.key in records]
            if len(found) == len(readouts):
                # The backend may have had the same seed, and each key needs numbers of its own.
                rng = np.random.default_rng([seed, *key.encode()])
                parts = zip(found, readouts, strict=True)
                records[key] = np.hstack([_reported(bits, gate, rng) for bits, (_, gate) in parts])
        return records


def _reported(
    bits: np.ndarray, gate: cirq.MeasurementGate | None, rng: np.random.Generator
) -> np.ndarray:
    """What `gate` reports where it finds `bits`: first confused and then inverted, as in Cirq."""
    if gate is None:
        return bits
    confused = bits.copy()
    for indices, matrix in gate.confusion_map.items():
        shape = [cirq.qid_shape(gate)[index] for index in indices]
        found = np.ravel_multi_index(tuple(bits[:, 0, indices].T), shape)
        reported = np.empty_like(found)
        for row in np.unique(found):
            reported[found == row] = rng.choice(len(matrix), np.sum(found == row), p=matrix[row])
        confused[:, 0, indices] = np.transpose(np.unravel_index(reported, shape))
    return confused ^ (np.array(gate.full_invert_mask(), bool) & (confused < 2))


def plain_circuit(circuit: cirq.Circuit) -> tuple[cirq.Circuit, Decoder]:
    """`circuit` with plain measurements, outside any subcircuit but a loop, and their decoder."""
    if any(op.gate is None and cirq.is_measurement(op) for op in circuit.all_operations()):
        circuit = _opened(circuit).with_tags(*circuit.tags)
    given = list(circuit.all_operations())
    operations, decoder = plain_operations(given)
    if not decoder.readouts and operations == given:
        return circuit, decoder
    plain, moments = iter(operations), []
    for moment in circuit:
        ops = tuple(itertools.islice(plain, len(moment)))
        moments.append(moment if ops == moment.operations else cirq.Moment.from_ops(*ops))
    return cirq.Circuit.from_moments(*moments).with_tags(*circuit.tags), decoder


def plain_operations(operations: Sequence[cirq.Operation]) -> tuple[list[cirq.Operation], Decoder]:
    """The same for a list of operations, one for one."""
    keyed: dict[int, cirq.Operation] = {}
    counts: collections.Counter[cirq.MeasurementKey] = collections.Counter()
    needed_until: dict[cirq.MeasurementKey, float] = {}
    for position, op in enumerate(operations):
        if isinstance(op.gate, _KEYLESS):
            continue
        if isinstance(op.gate, cirq.MeasurementGate):
            keyed[position] = op
            counts[op.gate.mkey] += 1
        elif keys := cirq.measurement_keys_touched(op):
            keyed[position] = op
            counts.update(written := cirq.measurement_key_objs(op))
            for key in keys:
                until = math.inf if key in written else position
                needed_until[key] = max(until, needed_until.get(key, 0))

    names = (cirq.MeasurementKey(f"m{number}") for number in itertools.count())
    fresh = (name for name in names if name not in counts)
    renamer = _Renamer({key: next(fresh) for key in sorted(needed_until) if key.path})
    readouts = {str(key): [Readout(str(name))] for key, name in renamer.names.items()}
    plain = list(operations)
    for position, op in keyed.items():
        gate = op.gate
        if not isinstance(gate, cirq.MeasurementGate) or position < needed_until.get(gate.mkey, 0):
            plain[position] = renamer.operation(op.untagged if is_misread_with_tags(op) else op)
            continue
        keeps_key = counts[gate.mkey] == 1 and not gate.mkey.path
        if not keeps_key or gate.confusion_map or any(gate.invert_mask):
            name = gate.mkey if keeps_key else next(fresh)
            plain[position] = cirq.measure(*op.qubits, key=name).with_tags(*op.tags)
            earlier = [Readout(gate.key)] if gate.mkey in needed_until else []
            readouts.setdefault(gate.key, earlier).append(Readout(str(name), gate))
    return plain, Decoder(readouts)


def measured_last(circuit: cirq.Circuit) -> cirq.Circuit:
    """`circuit` with all measurements that nothing follows in one last moment, of their own."""
    later: set[cirq.Qid | cirq.MeasurementKey] = set()
    moments: list[cirq.Moment] = []
    last: list[cirq.Operation] = []
    for moment in reversed(circuit):
        kept: list[cirq.Operation] = []
        for op in reversed(moment.operations):
            keys = () if isinstance(op.gate, _KEYLESS) else cirq.measurement_keys_touched(op)
            is_last = isinstance(op.gate, cirq.MeasurementGate) and later.isdisjoint(op.qubits)
            (last if is_last and later.isdisjoint(keys) else kept).append(op)
            later.update(op.qubits, keys)
        if len(kept) == len(moment):
            moments.append(moment)
        elif kept:
            moments.append(cirq.Moment.from_ops(*kept[::-1]).with_tags(*moment.tags))
    ending = [cirq.Moment.from_ops(*last[::-1])] if last else []
    return cirq.Circuit.from_moments(*moments[::-1], *ending).with_tags(*circuit.tags)


class _Renamer(NamedTuple):
    """Gives some keys new names, in measurements, conditions and loops."""

    names: Mapping[cirq.MeasurementKey, cirq.MeasurementKey]

    def operation(self, op: cirq.Operation) -> cirq.Operation:
        if self.names.keys().isdisjoint(cirq.measurement_keys_touched(op)):
            return op
        inner = op.without_classical_controls().untagged
        if isinstance(inner, cirq.CircuitOperation):
            inner = self._block(inner)
        elif keys := cirq.measurement_key_objs(inner):
            names = {key.name: self.names[key].name for key in keys}
            inner = cirq.with_measurement_key_mapping(cirq.with_key_path(inner, ()), names)
        conditions = map(self._condition, op.classical_controls)
        return inner.with_classical_controls(*conditions).with_tags(*op.tags)

    def _condition(self, condition: cirq.Condition) -> cirq.Condition:
        for key in self.names.keys() & set(condition.keys):
            condition = condition.replace_key(key, self.names[key])
        return condition

    def _block(self, block: cirq.CircuitOperation) -> cirq.CircuitOperation:
        until = loop_condition(block)
        moments = block.replace(repeat_until=None).mapped_circuit()
        body = cirq.FrozenCircuit.from_moments(*([*map(self.operation, m)] for m in moments))
        return cirq.CircuitOperation(
            body, use_repetition_ids=False, repeat_until=until and self._condition(until)
        )


def _opened(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """`circuit` with the subcircuits that measure written out, moment by moment."""
    moments: list[cirq.Moment] = []
    for moment in circuit:
        parts = [_part(op) for op in moment]
        moments += cirq.Circuit(cirq.Moment()).zip(*parts)
    return cirq.Circuit(moments)


def _part(op: cirq.Operation) -> cirq.Circuit:
    block = op.untagged
    if not isinstance(block, cirq.CircuitOperation) or block.repeat_until is not None:
        return cirq.Circuit(op)
    if not cirq.is_measurement(block):
        return cirq.Circuit(op)
    return _opened(block.mapped_circuit()).map_operations(lambda part: part.with_tags(*op.tags))
