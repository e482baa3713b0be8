"""Runs the draws of a plan on any kind of backend, as tasks that a `Run` can resume."""

import contextlib
import dataclasses
import functools
import itertools
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, NamedTuple

import cirq
import numpy as np
import qsimcirq

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.common.seeds import new_seed
from cirq_zxmix.mixing.draws import Draw
from cirq_zxmix.mixing.pool import Share
from cirq_zxmix.planning.plan import Plan
from cirq_zxmix.planning.refusals import refusal
from cirq_zxmix.sampling.backends import processor, reseeding, vendors
from cirq_zxmix.sampling.backends.memory import check_memory
from cirq_zxmix.sampling.backends.simulator import check_fits, simulate_draw
from cirq_zxmix.sampling.backends.virtual import VirtualProcessor
from cirq_zxmix.sampling.bases import Basis
from cirq_zxmix.sampling.decoder import Decoder, measured_last, plain_circuit, plain_operations
from cirq_zxmix.sampling.executors import in_order, on_threads, spread
from cirq_zxmix.sampling.records import Records, sampled
from cirq_zxmix.sampling.run import Finished, Task
from cirq_zxmix.sampling.transforming import transformed
from cirq_zxmix.targets.schedule import Schedule

if TYPE_CHECKING:
    import cirq_google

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
        circuit = plan.circuit(draw, basis.paulis if basis else None)
        is_plain = not decodes and not any(plan.lowered.between)
        return (circuit, Decoder({})) if is_plain else plain_circuit(circuit)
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

    @property
    def is_noiseless(self) -> bool:
        """Whether it is the default simulator, and runs each draw as it is built."""
        return self.sampler is None and self.transformer is None

    def check(self, plans: Iterable[Plan], in_bases: bool) -> None:
        """Raises `ValueError` if the fullest draw of a plan is known to be refused."""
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
            if vendor := vendors.vendor_of(backend):
                circuit = vendors.checked_circuit(backend, vendor, circuit)
            if plan.target.device and (cause := refusal(circuit, plan.target)):
                raise ValueError(f"the device cannot run the circuit: {cause}")
            if backend is None:
                check_fits(circuit, in_bases and self.transformer is None, self.limits)
            elif isinstance(backend, qsimcirq.QSimSimulator):
                check_memory(circuit.all_operations())
            elif isinstance(backend, VirtualProcessor):
                backend.program(circuit)
                processor.warn_if_too_long(circuit, plan.target.device)
            elif processor.is_processor(backend):
                processor.check_circuit(circuit, device)
                processor.warn_if_too_long(circuit, device or plan.target.device)
                if isinstance(processor.simulator_of(backend), qsimcirq.QSimSimulator):
                    check_memory(circuit.all_operations())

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
        """The `Runner` for those tasks. If a sampler turns out to reseed, all finish anew."""
        if not isinstance(self.sampler, cirq.Sampler) or vendors.gives_frequencies(self.sampler):
            yield from self._run_tasks(tasks, executor, None)
            return
        try:
            yield from self._run_tasks(tasks, executor, reseeding.Watch(self._sample))
        except reseeding.Reseeds:
            calls = [(_series(task.circuit, task.request), task.shots) for task in tasks]
            long_calls = reseeding.LongCalls(self._sample, calls, tasks[0].request.seed)
            warnings.warn(
                "the backend repeats its random numbers at each call. For a fair sample, each "
                f"circuit runs {long_calls.rows:,} shots and keeps a few. It is faster to pass a "
                "function that makes the backend from a seed",
                stacklevel=2,
            )
            yield from self._run_tasks(tasks, executor, long_calls)

    def _run_tasks(
        self,
        tasks: Sequence[Task],
        executor: Executor | None,
        through: reseeding.Watch | reseeding.LongCalls | None,
    ) -> Finished:
        is_default = self.is_noiseless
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
            finished: Iterator[tuple[int, list[Records]]]
            if runs_in_workers:
                finished = done if all_in_workers else self._run_on(executor, ready)
            elif processor.is_processor(self.sampler):
                finished = _run_jobs(self.sampler, ready)
            elif through is None:
                finished = enumerate(map(self._run, ready))
            else:
                series = (_series(task.circuit, task.request) for task in tasks)
                samples = (functools.partial(through.sample, each) for each in series)
                finished = enumerate(map(self._run, ready, samples))
            for number, records in finished:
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

    def _run(self, ready: _Ready, sample: reseeding.Sample | None = None) -> list[Records]:
        (circuit, decoder), requests = ready
        if self.sampler is None:
            runs = [(request.basis, request.shots, request.seed) for request in requests]
            raws = list(simulate_draw(circuit, runs, self.limits))
        else:
            assert isinstance(circuit, cirq.Circuit)
            raws = [(sample or self._sample)(circuit, r.shots, r.seed) for r in requests]
        return [decoder.records(raw, r.seed) for raw, r in zip(raws, requests, strict=True)]

    def _sample(self, circuit: cirq.Circuit, shots: int, seed: int) -> Records:
        backend = self.sampler
        assert backend is not None
        sampler = backend if isinstance(backend, cirq.Sampler) else backend(seed=seed % 2**32)
        if vendor := vendors.vendor_of(sampler):
            return vendors.run(sampler, vendor, circuit, shots, seed)
        if isinstance(sampler, qsimcirq.QSimSimulator):
            check_memory(circuit.all_operations())
        return sampled(sampler, circuit, shots, seed)


def _series(plan: Plan, request: _Request) -> Hashable:
    """What the tasks have in common whose draws give nearly the same distribution."""
    return plan, id(request.basis)


def _run_jobs(
    backend: "cirq_google.ProcessorSampler", ready: Iterable[_Ready]
) -> Iterator[tuple[int, list[Records]]]:
    """A processor has many circuits under way, and each keeps its decoder until it ends."""
    waiting: dict[int, tuple[Decoder, int]] = {}

    def circuits() -> Iterator[tuple[cirq.Circuit, int]]:
        for number, ((circuit, decoder), (request,)) in enumerate(ready):
            assert isinstance(circuit, cirq.Circuit)
            waiting[number] = decoder, request.seed
            yield circuit, request.shots

    for number, raw in processor.run_jobs(backend, circuits()):
        decoder, seed = waiting.pop(number)
        yield number, [decoder.records(raw, seed)]
