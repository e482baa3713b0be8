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
from cirq_zxmix.planning.fitting import refusal
from cirq_zxmix.planning.plan import Plan
from cirq_zxmix.sampling.backends import processor
from cirq_zxmix.sampling.backends.memory import check_memory
from cirq_zxmix.sampling.backends.simulator import simulate_draw
from cirq_zxmix.sampling.backends.virtual import VirtualProcessor
from cirq_zxmix.sampling.bases import Basis
from cirq_zxmix.sampling.decoder import Decoder, measured_last, plain_circuit, plain_operations
from cirq_zxmix.sampling.executors import in_order, on_threads, spread
from cirq_zxmix.sampling.records import Records, check_records
from cirq_zxmix.sampling.run import Finished, Task
from cirq_zxmix.sampling.transforming import transformed
from cirq_zxmix.targets.schedule import Schedule

BackendLike = cirq.Sampler | Callable[..., cirq.Sampler] | None
# What a backend runs, and the way from its bits to the user's records.
Built = tuple[Schedule | cirq.Circuit, Decoder]

# This many transformed circuits are held at a time, to be shared among an executor's workers.
_CIRCUITS_PER_ROUND = 256


class _Request(NamedTuple):
    """All that a worker is sent for one task. `seed` is for its shots."""

    draw: Draw
    basis: Basis | None
    shots: int
    seed: int


# A circuit that is ready to run, and the requests that share it.
_Ready = tuple[Built, list[_Request]]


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


@dataclasses.dataclass(frozen=True)
class Backend:
    """qsim, a `cirq.Sampler`, or a function that makes one, as `MixedSampler` describes them.

    Raises:
        TypeError: `backend` is none of these, or `transformer` is not callable.
    """

    sampler: BackendLike
    limits: Limits
    transformer: cirq.TRANSFORMER | None = None

    def __post_init__(self) -> None:
        backend, transformer = self.sampler, self.transformer
        if not (backend is None or isinstance(backend, cirq.Sampler) or callable(backend)):
            raise TypeError(
                f"backend must be a cirq.Sampler or a function that makes one, not {backend!r}"
            )
        if not (transformer is None or callable(transformer)):
            raise TypeError(f"transformer must be a Cirq transformer, not {transformer!r}")

    def check(self, *plans: Plan) -> None:
        """Raises `ValueError` if the backend is known to refuse the fullest draw of a plan."""
        backend = self.sampler
        if backend is not None and not isinstance(backend, cirq.Sampler):
            backend = backend(seed=0)
            if not isinstance(backend, cirq.Sampler):
                raise TypeError(f"backend(seed=...) must return a cirq.Sampler, not {backend!r}")
        device = processor.device_of(backend) if processor.is_processor(backend) else None
        for plan in plans:
            drawn = plain_circuit(plan.circuit(plan.distribution.fullest()))
            circuit, _ = self._finished(plan, drawn)
            assert isinstance(circuit, cirq.Circuit)
            if backend is None or isinstance(backend, qsimcirq.QSimSimulator):
                check_memory(circuit.all_operations())
            elif isinstance(backend, VirtualProcessor):
                backend.program(circuit)
            elif processor.is_processor(backend):
                processor.check_circuit(circuit, device)

    def tasks(
        self,
        plan: Plan,
        shares: Iterable[Share],
        rng: np.random.Generator,
        basis: Basis | None = None,
    ) -> list[Task]:
        """A task for each draw, or several where one job cannot hold its shots."""
        is_limited = processor.is_processor(self.sampler)
        tasks = []
        for draw, shots, _ in shares:
            most = processor.MAX_REPETITIONS if is_limited else shots
            for start in range(0, shots, most):
                request = _Request(draw, basis, min(most, shots - start), new_seed(rng))
                tasks.append(Task(plan, request, request.shots))
        return tasks

    def run(self, tasks: Sequence[Task], executor: Executor | None) -> Finished:
        """The `Runner` for those tasks."""
        is_default = self.sampler is None and self.transformer is None
        # A sampler and a transformer stay here: their copies in workers would all repeat one
        # random stream.
        runs_in_workers = executor is not None and not isinstance(self.sampler, cirq.Sampler)
        all_in_workers = runs_in_workers and self.transformer is None

        def circuit_at(position: int) -> object:
            """On the default backend, neighbours that differ only in their basis share one."""
            plan, request, _ = tasks[position]
            return (plan, request.draw) if is_default and request.basis else position

        @functools.cache  # Executors send each function once.
        def function(plan: Plan) -> Callable[[list[_Request]], object]:
            _, decoder = plain_operations([each.op for each in plan.lowered.terminal])
            build = functools.partial(_build, plan, is_default, bool(decoder.readouts))
            return functools.partial(self._build_and_run, plan, build) if all_in_workers else build

        starts = [next(group) for _, group in itertools.groupby(range(len(tasks)), circuit_at)]
        calls = [
            (function(tasks[start].circuit), [task.request for task in tasks[start:end]])
            for start, end in itertools.pairwise([*starts, len(tasks)])
        ]
        done = on_threads(calls) if executor is None else spread(calls, executor)
        with contextlib.closing(done):
            ready = (
                (self._finished(tasks[start].circuit, built), self._left_of(requests))
                for built, start, (_, requests) in zip(in_order(done), starts, calls, strict=True)
            )
            rest = self._run_on(executor, ready) if runs_in_workers else self._run_here(ready)
            for number, records in done if all_in_workers else rest:
                yield from enumerate(records, starts[number])

    def _finished(self, plan: Plan, built: Built) -> Built:
        """A plain draw as it is to run: transformed, and on a device with its measurements last."""
        circuit, decoder = built
        if isinstance(circuit, Schedule):
            return built
        if self.transformer is not None:
            circuit, first = plain_circuit(transformed(circuit, self.transformer, plan))
            decoder = decoder._replace(first=first)
        is_on_device = plan.target.device is not None or processor.is_processor(self.sampler)
        if is_on_device and (self.transformer or any(p.writes for p in plan.lowered.all_passed())):
            circuit = measured_last(circuit)
        if self.transformer and plan.target.device and (cause := refusal(circuit, plan.target)):
            raise ValueError(f"the device cannot run what the transformer returned: {cause}")
        return circuit, decoder

    def _left_of(self, requests: list[_Request]) -> list[_Request]:
        """A transformer gets the draw in its basis, which the backend must not turn again."""
        return requests if self.transformer is None else [r._replace(basis=None) for r in requests]

    def _build_and_run(
        self, plan: Plan, build: Callable[..., Built], requests: list[_Request]
    ) -> list[Records]:
        return self._run((self._finished(plan, build(requests)), requests))

    def _run_on(
        self, executor: Executor | None, ready: Iterator[_Ready]
    ) -> Iterator[tuple[int, list[Records]]]:
        """Hands the transformed circuits back to the workers."""
        run, start = dataclasses.replace(self, transformer=None)._run, 0
        while calls := [(run, each) for each in itertools.islice(ready, _CIRCUITS_PER_ROUND)]:
            with contextlib.closing(spread(calls, executor)) as done:
                yield from ((start + number, records) for number, records in done)
            start += len(calls)

    def _run_here(self, ready: Iterable[_Ready]) -> Iterator[tuple[int, list[Records]]]:
        """A processor has many circuits under way, and each keeps its decoder until it ends."""
        if not processor.is_processor(self.sampler):
            yield from enumerate(map(self._run, ready))
            return
        waiting: dict[int, tuple[Decoder, int]] = {}

        def circuits() -> Iterator[tuple[cirq.Circuit, int]]:
            for number, ((circuit, decoder), (request,)) in enumerate(ready):
                assert isinstance(circuit, cirq.Circuit)
                waiting[number] = decoder, request.seed
                yield circuit, request.shots

        for number, raw in processor.run_jobs(self.sampler, circuits()):
            decoder, seed = waiting.pop(number)
            yield number, [decoder.records(raw, seed)]

    def _run(self, ready: _Ready) -> list[Records]:
        ((circuit, decoder), requests), backend = ready, self.sampler
        if backend is None:
            runs = [(request.basis, request.shots, request.seed) for request in requests]
            raws = list(simulate_draw(circuit, runs, self.limits))
        else:
            assert isinstance(circuit, cirq.Circuit)
            ((_, _, shots, seed),) = requests
            sampler = backend if isinstance(backend, cirq.Sampler) else backend(seed=seed % 2**32)
            raws = [dict(sampler.run(circuit, repetitions=shots).records)]
            check_records(raws[0], raws[0], shots)
        return [decoder.records(raw, r.seed) for raw, r in zip(raws, requests, strict=True)]
