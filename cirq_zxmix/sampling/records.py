"""Measurement records: an array of shape (shots, instances, qubits) for each key."""

from collections.abc import Iterable, Iterator, Sequence

import cirq
import numpy as np

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.lowering.unroll import Kind, classify

Records = dict[str, np.ndarray]

# A backend that rounds all its counts to zero is asked for at least this many shots.
_ENOUGH_TO_ROUND = 1024


def empty_records(operations: Iterable[cirq.Operation], limits: Limits) -> Records:
    """The records of no shots of some operations, each in its proper shape.

    Raises:
        ValueError: Nothing is measured, or one key has measurements of two sizes.
    """
    sizes: dict[str, list[int]] = {}
    for key, size in _measurements(operations, limits):
        sizes.setdefault(key, []).append(size)
    if not sizes:
        raise ValueError("the circuit has no measurements to sample")
    for key, found in sizes.items():
        if len(set(found)) > 1:
            raise ValueError(f"the key {key!r} measures different numbers of qubits: {set(found)}")
    return {key: np.empty((0, len(found), found[0]), np.int8) for key, found in sizes.items()}


def _measurements(
    operations: Iterable[cirq.Operation], limits: Limits
) -> Iterator[tuple[str, int]]:
    for op, kind, *_ in classify(operations, limits):
        if kind is Kind.LOOP:
            assert isinstance(op, cirq.CircuitOperation)
            yield from _measurements(op.circuit.all_operations(), limits)
        elif kind is Kind.MEASUREMENT:
            size = len(op.qubits) if isinstance(op.gate, cirq.MeasurementGate) else 1
            for key in sorted(cirq.measurement_key_names(op)):
                yield key, size


def check_records(records: Records, expected: Records, shots: int) -> None:
    """Raises `RuntimeError` unless a backend returned `shots` rows for each expected key."""
    for key in expected:
        found = len(records[key]) if key in records else 0
        if found != shots:
            raise RuntimeError(
                f"the backend returned {found} rows for the key {key!r}, not the {shots} asked for"
            )


def sampled(sampler: cirq.Sampler, circuit: cirq.Circuit, shots: int, seed: int) -> Records:
    """Exactly `shots` rows from a sampler, even if it rounds its counts.

    Shots that it leaves out are run again. Those too many are dropped at random, by `seed`, since
    the rows may be sorted.

    Raises:
        RuntimeError: It returns no rows, or more for one key than for another.
    """
    parts, missing = [], shots
    while missing > 0:
        result = sampler.run(circuit, repetitions=missing)
        if not result.repetitions:
            result = sampler.run(circuit, repetitions=max(2 * missing, _ENOUGH_TO_ROUND))
        if not (count := result.repetitions):
            raise RuntimeError(f"the backend returned no rows, not the {missing} asked for")
        records = dict(result.records)
        check_records(records, records, count)
        if count > missing:
            kept = np.random.default_rng([seed, count]).choice(count, missing, replace=False)
            records = {key: rows[kept] for key, rows in records.items()}
        parts.append(records)
        missing -= count
    return parts[0] if len(parts) == 1 else joined(parts)


def joined(parts: Sequence[Records]) -> Records:
    """All rows in order. Where a loop repeats a key unevenly, zeros pad it, as in Cirq."""
    records = {}
    for key in parts[0]:
        arrays = [part[key] for part in parts]
        instances = max(array.shape[1] for array in arrays)
        records[key] = np.concatenate([_padded(array, instances) for array in arrays])
    return records


def _padded(array: np.ndarray, instances: int) -> np.ndarray:
    short = instances - array.shape[1]
    return np.pad(array, [(0, 0), (0, short), (0, 0)]) if short else array
