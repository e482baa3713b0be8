"""Runs the draws of a plan on any kind of backend, as tasks that a `Run` can resume."""

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import cirq
import numpy as np
import qsimcirq

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.common.seeds import new_seed
from cirq_zxmix.mixing.draws import Draw
from cirq_zxmix.mixing.pool import Share
from cirq_zxmix.planning.plan import Plan
from cirq_zxmix.sampling.backends import processor
from cirq_zxmix.sampling.backends.memory import check_memory
from cirq_zxmix.sampling.backends.simulator import simulate_draw
from cirq_zxmix.sampling.backends.virtual import VirtualProcessor
from cirq_zxmix.sampling.bases import Basis
from cirq_zxmix.sampling.decoder import Decoder, plain_circuit, plain_operations
from cirq_zxmix.sampling.executors import in_order, on_threads, spread
from cirq_zxmix.sampling.records import Records, check_records
from cirq_zxmix.sampling.run import Finished, Task
from cirq_zxmix.targets.schedule import Schedule

BackendLike = cirq.Sampler | Callable[..., cirq.Sampler] | None
# What a backend runs, and the way from its bits to the user's records.
Built = tuple[Schedule | cirq.Circuit, Decoder]


class _Request(NamedTuple):
    """All that a worker is sent for one task. `seed` is for its shots."""

    draw: Draw
    basis: Basis | None
    shots: int
    seed: int


def _build(plan: Plan, for_default_backend: bool, decodes: bool, requests: list[_Request]) -> Built:
    """The draw that some requests share. Unless it `decodes`, its last measurements are plain.

    The default backend turns the basis itself, and needs no Cirq objects for plain gates.
    """
    draw, basis, *_ = requests[0]
    if not for_default_backend:
        return plain_circuit(plan.circuit(draw, basis.paulis if basis else None))
    schedule = plan.schedule(draw)
    if schedule.other_ops or any(qubit.dimension != 2 for qubit in schedule.qubits):
        return plain_circuit(cirq.Circuit.from_moments(*schedule.moments()))
    if not decodes:
        return schedule, Decoder({})
    last, decoder = plain_operations(schedule.last)
    return dataclasses.replace(schedule, last=last), decoder


class Backend:
    """qsim, a `cirq.Sampler`, or a function that makes one, as `MixedSampler` describes them.

    Raises:
        TypeError: `backend` is none of these.
    """

    def __init__(self, backend: BackendLike, limits: Limits) -> None:
        if not (backend is None or isinstance(backend, cirq.Sampler) or callable(backend)):
            raise TypeError(
                f"backend must be a cirq.Sampler or a function that makes one, not {backend!r}"
            )
        self._backend = backend
        self._limits = limits

    def check(self, *plans: Plan) -> None:
        """Raises `ValueError` if the backend is known to refuse the fullest draw of a plan."""
        backend = self._backend
        if backend is not None and not isinstance(backend, cirq.Sampler):
            backend = backend(seed=0)
            if not isinstance(backend, cirq.Sampler):
                raise TypeError(f"backend(seed=...) must return a cirq.Sampler, not {backend!r}")
        fullest = (plan.circuit(plan.distribution.fullest()) for plan in plans)
        if backend is None or isinstance(backend, qsimcirq.QSimSimulator):
            for circuit in fullest:
                check_memory(circuit.all_operations())
        elif isinstance(backend, VirtualProcessor):
            for circuit in fullest:
                backend.program(plain_circuit(circuit)[0])
        elif processor.is_processor(backend):
            device = processor.device_of(backend)
            for circuit in fullest:
                processor.check_circuit(plain_circuit(circuit)[0], device)

    def tasks(
        self,
        plan: Plan,
        shares: Iterable[Share],
        rng: np.random.Generator,
        basis: Basis | None = None,
    ) -> list[Task]:
        """A task for each draw, or several where one job cannot hold its shots."""
        is_limited = processor.is_processor(self._backend)
        tasks = []
        for draw, shots, _ in shares:
            most = processor.MAX_REPETITIONS if is_limited else shots
            for start in range(0, shots, most):
                request = _Request(draw, basis, min(most, shots - start), new_seed(rng))
                tasks.append(Task(plan, request, request.shots))
        return tasks

    def run(self, tasks: Sequence[Task], executor: Executor | None) -> Finished:
        """The `Runner` for those tasks."""
        is_default = self._backend is None
        # A sampler stays here: its copies in workers would all repeat one random stream.
        in_workers = executor is not None and not isinstance(self._backend, cirq.Sampler)

        def circuit_at(position: int) -> object:
            """On the default backend, neighbours that differ only in their basis share one."""
            plan, request, _ = tasks[position]
            return (plan, request.draw) if is_default and request.basis else position

        @functools.cache  # Executors send each function once.
        def function(plan: Plan) -> Callable[[list[_Request]], object]:
            _, decoder = plain_operations([each.op for each in plan.lowered.terminal])
            build = functools.partial(_build, plan, is_default, bool(decoder.readouts))
            return functools.partial(self._build_and_run, build) if in_workers else build

        starts = [next(group) for _, group in itertools.groupby(range(len(tasks)), circuit_at)]
        calls = [
            (function(tasks[start].circuit), [task.request for task in tasks[start:end]])
            for start, end in itertools.pairwise([*starts, len(tasks)])
        ]
        done = on_threads(calls) if executor is None else spread(calls, executor)
        with contextlib.closing(done):
            ready = zip(in_order(done), (requests for _, requests in calls), strict=True)
            for number, records in done if in_workers else self._run_here(ready):
                yield from enumerate(records, starts[number])

    def _build_and_run(
        self, build: Callable[..., Built], requests: list[_Request]
    ) -> list[Records]:
        return self._run(build(requests), requests)

    def _run_here(
        self, ready: Iterable[tuple[Built, list[_Request]]]
    ) -> Iterator[tuple[int, list[Records]]]:
        """A processor has many circuits under way, and each keeps its decoder until it ends."""
        if not processor.is_processor(self._backend):
            yield from enumerate(self._run(*pair) for pair in ready)
            return
        waiting: dict[int, tuple[Decoder, int]] = {}

        def circuits() -> Iterator[tuple[cirq.Circuit, int]]:
            for number, ((circuit, decoder), (request,)) in enumerate(ready):
                assert isinstance(circuit, cirq.Circuit)
                waiting[number] = decoder, request.seed
                yield circuit, request.shots

        for number, raw in processor.run_jobs(self._backend, circuits()):
            decoder, seed = waiting.pop(number)
            yield number, [decoder.records(raw, seed)]

    def _run(self, built: Built, requests: list[_Request]) -> list[Records]:
        (circuit, decoder), backend = built, self._backend
        if backend is None:
            runs = [(request.basis, request.shots, request.seed) for request in requests]
            raws = list(simulate_draw(circuit, runs, self._limits))
        else:
            assert isinstance(circuit, cirq.Circuit)
            ((_, _, shots, seed),) = requests
            sampler = backend if isinstance(backend, cirq.Sampler) else backend(seed=seed % 2**32)
            raws = [dict(sampler.run(circuit, repetitions=shots).records)]
            check_records(raws[0], raws[0], shots)
        return [decoder.records(raw, r.seed) for raw, r in zip(raws, requests, strict=True)]
