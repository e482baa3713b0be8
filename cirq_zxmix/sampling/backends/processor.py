"""Sends circuits to a Google processor, in jobs that keep within Quantum Engine's limits."""

import itertools
import sys
import warnings
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple, TypeGuard

import cirq
import duet

from cirq_zxmix.lowering.cirq_internals import jobs_per_batch, local_sampler
from cirq_zxmix.sampling.records import Records, check_records
from cirq_zxmix.targets.calibration import USUAL_NS
from cirq_zxmix.targets.device import listed_ns

if TYPE_CHECKING:
    import cirq_google

MAX_REPETITIONS = 5_000_000
MAX_MOMENTS = 10_000
MAX_MESSAGE_BYTES = 10_000_000
MAX_NANOSECONDS = 40_000
_ENVELOPE = 1.05


def is_processor(backend: object) -> "TypeGuard[cirq_google.ProcessorSampler]":
    """Whether `backend` is a `ProcessorSampler`, found without importing `cirq_google`."""
    google = sys.modules.get("cirq_google")
    return google is not None and isinstance(backend, google.ProcessorSampler)


def device_of(backend: "cirq_google.ProcessorSampler") -> cirq.Device | None:
    """The device that runs the jobs of `backend`, or None if its configuration cannot be had."""
    import cirq_google

    processor, name = backend.processor, backend.device_config_name
    if name and hasattr(processor, "get_config"):
        snapshot, run = backend.snapshot_id, backend.run_name
        revision = cirq_google.Snapshot(snapshot) if snapshot else cirq_google.Run(run)
        config = processor.get_config(device_config_revision=revision, config_name=name)
        return None if config is None else config.effective_device
    # A local processor has one device, whatever configuration its sampler names.
    is_local = isinstance(processor, cirq_google.engine.SimulatedLocalProcessor)
    return processor.get_device() if is_local or not name else None


def simulator_of(backend: "cirq_google.ProcessorSampler") -> cirq.Sampler | None:
    """What simulates the jobs of `backend` in this process, as on Google's virtual machine."""
    import cirq_google

    is_local = isinstance(backend.processor, cirq_google.engine.SimulatedLocalProcessor)
    return local_sampler(backend.processor) if is_local else None


def check_circuit(circuit: cirq.AbstractCircuit, device: cirq.Device | None) -> None:
    """Raises `ValueError` if `device` or the engine would refuse `circuit`."""
    try:
        if device is not None:
            device.validate_circuit(circuit)
    except ValueError as error:
        raise ValueError(
            f"the processor cannot run this circuit: {error}. To compile for it, pass "
            "target=backend.processor.get_device(), or the effective_device of its configuration"
        ) from error
    _message_bytes(circuit)


def warn_if_too_long(circuit: cirq.AbstractCircuit, device: cirq.Device | None) -> None:
    """Warns if the gates and waits of `circuit` outlast Google's limit, which is approximate."""
    if (ns := _nanoseconds(circuit, device)) > MAX_NANOSECONDS:
        warnings.warn(
            f"a drawn circuit has a duration of {ns / 1000:,.1f} us, and Google's processors have "
            f"a limit of about {MAX_NANOSECONDS / 1000:g} us",
            stacklevel=2,
        )


def _nanoseconds(circuit: cirq.AbstractCircuit, device: cirq.Device | None) -> float:
    """A loop counts as one round. Readout does not count: Weber and Rainbow list it as 4 ms."""
    known: dict[object, float] = {}

    def duration(op: cirq.Operation) -> float:
        op = op.without_classical_controls()
        if isinstance(block := op.untagged, cirq.CircuitOperation):
            return abs(float(block.repetitions)) * _nanoseconds(block.circuit, device)
        if isinstance(op.gate, cirq.WaitGate):
            return float(op.gate.duration.total_nanos())
        if (kind := (type(op.gate), op.tags)) not in known:
            usual = USUAL_NS["one_qubit_duration" if len(op.qubits) == 1 else "two_qubit_duration"]
            listed = usual if device is None else max(listed_ns(device, op), default=usual)
            known[kind] = 0 if cirq.is_measurement(op) else listed
        return known[kind]

    return sum(max(map(duration, moment), default=0) for moment in circuit)


def _message_bytes(circuit: cirq.AbstractCircuit) -> float:
    """The size of `circuit` in a job, with room for the job's own fields, if it fits in one."""
    import cirq_google

    if len(circuit) > MAX_MOMENTS:
        raise ValueError(
            f"a drawn circuit has {len(circuit):,} moments, and the engine takes {MAX_MOMENTS:,}"
        )
    size = _ENVELOPE * cirq_google.CIRCUIT_SERIALIZER.serialize(circuit).ByteSize()
    if size > MAX_MESSAGE_BYTES:
        raise ValueError(
            f"a drawn circuit needs {size:,.0f} bytes, and the engine takes {MAX_MESSAGE_BYTES:,}"
        )
    return size


class _Job(NamedTuple):
    """Circuits that run `shots` times each. `first` is the position of the first in the run."""

    first: int
    circuits: list[cirq.Circuit]
    shots: int


def run_jobs(
    backend: "cirq_google.ProcessorSampler", work: Iterable[tuple[cirq.Circuit, int]]
) -> Iterator[tuple[int, Records]]:
    """Runs each circuit for its shots, and yields its position and its records.

    Jobs hold up to the backend's `jobs_per_batch` circuits, and go out in waves of its
    `max_concurrent_jobs`. If one fails, the rest of its wave is yielded and the error is raised.
    """
    jobs = _packed(work, jobs_per_batch(backend))
    while wave := list(itertools.islice(jobs, backend.max_concurrent_jobs)):
        finished, errors = duet.run(_send, backend, wave)
        yield from finished
        if errors:
            raise errors[0]


def _packed(work: Iterable[tuple[cirq.Circuit, int]], most_circuits: int) -> Iterator[_Job]:
    """Joins neighbours with equal shots into jobs, as far as the limits allow."""
    job, job_bytes = None, 0.0
    for position, (circuit, shots) in enumerate(work):
        size = _message_bytes(circuit)
        if job is not None and (
            shots != job.shots
            or len(job.circuits) >= most_circuits
            or shots * (len(job.circuits) + 1) > MAX_REPETITIONS
            or job_bytes + size > MAX_MESSAGE_BYTES
        ):
            yield job
            job = None
        if job is None:
            job, job_bytes = _Job(position, [], shots), 0.0
        job.circuits.append(circuit)
        job_bytes += size
    if job is not None:
        yield job


async def _send(
    backend: "cirq_google.ProcessorSampler", wave: list[_Job]
) -> tuple[list[tuple[int, Records]], list[Exception]]:
    finished: list[tuple[int, Records]] = []
    errors: list[Exception] = []

    async def send_one(job: _Job) -> None:
        try:
            results = await backend.run_batch_async(job.circuits, repetitions=job.shots)
            for offset, (_, (result,)) in enumerate(zip(job.circuits, results, strict=True)):
                records = dict(result.records)
                check_records(records, records, job.shots)
                finished.append((job.first + offset, records))
        except Exception as error:
            errors.append(error)

    await duet.pmap_async(send_one, wave)
    return finished, errors
