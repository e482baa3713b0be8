"""Runs the draws of a plan on any kind of backend, as tasks that a `Run` can resume."""

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import cirq
import numpy as np
import qsimcirq

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.common.seeds import new_seed
from cirq_zxmix.mixing import draws
from cirq_zxmix.planning.plan import Plan
from cirq_zxmix.sampling.backends import processor
from cirq_zxmix.sampling.backends.keys import Rekeyed, rekeyed
from cirq_zxmix.sampling.backends.memory import check_memory
from cirq_zxmix.sampling.backends.simulator import simulate_draw
from cirq_zxmix.sampling.backends.virtual import VirtualProcessor
from cirq_zxmix.sampling.bases import Basis
from cirq_zxmix.sampling.draws import Draw, unpacked
from cirq_zxmix.sampling.executors import Call, in_order, on_threads, spread
from cirq_zxmix.sampling.records import Records, check_records
from cirq_zxmix.sampling.run import Finished, Task
from cirq_zxmix.targets.schedule import Schedule

BackendLike = cirq.Sampler | Callable[..., cirq.Sampler] | None


class _Work(NamedTuple):
    """All that a worker is sent for one task. `seed` is for its shots."""

    draw: Draw
    basis: Basis | None
    seed: int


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
        fullest = (plan.circuit(draws.Sites.of(plan.sites).fullest()) for plan in plans)
        if backend is None or isinstance(backend, qsimcirq.QSimSimulator):
            for circuit in fullest:
                check_memory(circuit.all_operations())
        elif isinstance(backend, VirtualProcessor):
            for circuit in fullest:
                backend.program(circuit)
        elif processor.is_processor(backend):
            device = processor.device_of(backend)
            for circuit in fullest:
                processor.check_circuit(rekeyed(circuit).circuit, device)

    def tasks(
        self,
        plan: Plan,
        draws: Iterable[Draw],
        rng: np.random.Generator,
        basis: Basis | None = None,
    ) -> list[Task]:
        """A task for each draw, or several where one job cannot hold its shots."""
        build = _Builder(plan, bare=self._backend is None)
        is_limited = processor.is_processor(self._backend)
        tasks = []
        for number, draw in enumerate(draws):
            most = processor.MAX_REPETITIONS if is_limited else draw.shots
            for start in range(0, draw.shots, most):
                part = draw._replace(shots=min(most, draw.shots - start))
                tasks.append(Task(build, _Work(part, basis, new_seed(rng)), part.shots, number))
        return tasks

    def run(self, tasks: Sequence[Task], executor: Executor | None) -> Finished:
        """The `Runner` for those tasks."""
        starts, calls = self._calls(tasks)
        with contextlib.closing(self._answers(calls, executor)) as answers:
            for number, records in answers:
                yield from enumerate(records, starts[number])

    def _calls(self, tasks: Sequence[Task]) -> tuple[list[int], list[Call]]:
        """The first task of each circuit to build, and the call that builds it.

        On the default backend, neighbours that differ only in their basis share one circuit.
        """
        starts: list[int] = []
        calls: list[Call] = []
        builders: dict[object, Callable[..., object]] = {}  # Executors send each object once.
        last = None
        for position, (build, work, *_) in enumerate(tasks):
            shared = (build, work.draw) if self._backend is None and work.basis else None
            if shared is None or shared != last:
                starts.append(position)
                calls.append((builders.setdefault(build, build), []))
            calls[-1][1].append(work)
            last = shared
        return starts, calls

    def _answers(
        self, calls: Sequence[Call], executor: Executor | None
    ) -> Generator[tuple[int, list[Records]], None, None]:
        # A sampler stays here: its copies in workers would all repeat one random stream.
        if executor is not None and not isinstance(self._backend, cirq.Sampler):
            whole = functools.cache(lambda build: functools.partial(self._build_and_run, build))
            yield from spread([(whole(build), works) for build, works in calls], executor)
            return
        built = on_threads(calls) if executor is None else spread(calls, executor)
        with contextlib.closing(built):
            ready = zip(in_order(built), (works for _, works in calls), strict=True)
            if processor.is_processor(self._backend):
                jobs = ((rekeyed(circuit), works[0].draw.shots) for circuit, works in ready)
                for number, records in processor.run_jobs(self._backend, jobs):
                    yield number, [records]
            else:
                yield from enumerate(itertools.starmap(self._run_circuit, ready))

    def _build_and_run(self, build: "_Builder", works: list[_Work]) -> list[Records]:
        return self._run_circuit(build(works), works)

    def _run_circuit(self, circuit: cirq.Circuit | Schedule, works: list[_Work]) -> list[Records]:
        if isinstance(circuit, Schedule):
            requests = [(basis, draw.shots, seed) for draw, basis, seed in works]
            return list(simulate_draw(circuit, requests, self._limits))
        backend, (draw, _, seed) = self._backend, works[0]
        assert backend is not None
        if not isinstance(backend, cirq.Sampler):
            backend = backend(seed=seed % 2**32)
        is_known = isinstance(backend, cirq.SimulatesSamples) or processor.is_processor(backend)
        sent = rekeyed(circuit) if is_known else Rekeyed(circuit, {})
        records = sent.restored(backend.run(sent.circuit, repetitions=draw.shots).records)
        check_records(records, records, draw.shots)
        return [records]


@dataclasses.dataclass(frozen=True)
class _Builder:
    """Builds the draw that some tasks share. The default backend takes it `bare`, in no basis."""

    plan: Plan
    bare: bool

    def __call__(self, works: list[_Work]) -> cirq.Circuit | Schedule:
        (draw, basis, _), sites = works[0], len(self.plan.sites)
        outcomes = unpacked(draw.kept, sites) + 2 * unpacked(draw.flipped or draw.kept, sites) * (
            draw.flipped is not None
        )
        drawn = draws.Draw.of(outcomes)._replace(twirl=draw.twirl)
        if self.bare:
            return self.plan.schedule(drawn)
        return self.plan.circuit(drawn, None if basis is None else basis.paulis)
