"""What both samplers share: Cirq's interface, as a list of sweep points that run together."""

import abc
import itertools
import numbers
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

import cirq

from cirq_zxmix.common.checks import check_count
from cirq_zxmix.common.limits import Limits
from cirq_zxmix.common.seeds import Seed, generator, new_seed
from cirq_zxmix.lowering.unroll import check_size
from cirq_zxmix.sampling.bases import Basis
from cirq_zxmix.sampling.executors import check_executor
from cirq_zxmix.sampling.expectations import Expectations
from cirq_zxmix.sampling.records import empty_records
from cirq_zxmix.sampling.resolving import resolved
from cirq_zxmix.sampling.run import Finished, Point, Run, Task, results_of, run_in_workers


class SweepSampler(cirq.Sampler):
    """Checks and prepares every point of a call, and only then runs any.

    Every random choice is made here, in the calling process, so the executor cannot change one.
    """

    def __init__(
        self, seed: Seed, executor: Executor | None, limits: Limits, progress: bool | None
    ) -> None:
        check_executor(executor)
        self._rng = generator(seed)
        self._executor = executor
        self._limits = limits
        self._progress = progress

    @abc.abstractmethod
    def _tasks(
        self, circuits: list[cirq.AbstractCircuit], shots: int, bases: Sequence[Basis | None]
    ) -> Iterator[list[Task]]:
        """The tasks for each resolved circuit in each basis. Equal points share one object."""

    def _run_tasks(self, tasks: Sequence[Task], executor: Executor | None) -> Finished:
        return run_in_workers(tasks, executor)

    def run_sweep(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> list[cirq.Result]:
        """A result for each point of `params`, in order, with its rows in random order.

        Raises:
            ValueError: Before anything runs: the circuit measures nothing, keeps a symbol at some
                point, or is too large for the limits, the target or the simulator's memory.
            SamplingError: The backend or a worker failed. The error holds the finished shots.
        """
        return self.run_batch([program], [params], [repetitions])[0]

    def run_batch(
        self,
        programs: Sequence[cirq.AbstractCircuit],
        params_list: Sequence[cirq.Sweepable] | None = None,
        repetitions: int | Sequence[int] = 1,
    ) -> list[list[cirq.Result]]:
        """`run_sweep` for each circuit, as one run: a failure keeps the shots of all of them."""
        if isinstance(repetitions, numbers.Number):
            repetitions = check_count("repetitions", repetitions)
        params_list, counts = self._normalize_batch_args(programs, params_list, repetitions)
        sweeps = [self._points(*job) for job in zip(programs, params_list, counts, strict=True)]
        points = [point for sweep in sweeps for point in sweep]
        run = Run(points, self._run_tasks, self._progress, results_of)
        results = iter(run.finish(self._executor))
        return [list(itertools.islice(results, len(sweep))) for sweep in sweeps]

    async def run_batch_async(
        self,
        programs: Sequence[cirq.AbstractCircuit],
        params_list: Sequence[cirq.Sweepable] | None = None,
        repetitions: int | Sequence[int] = 1,
    ) -> list[list[cirq.Result]]:
        """The same as `run_batch`, which it blocks on."""
        return self.run_batch(programs, params_list, repetitions)

    def sample_expectation_values(
        self,
        program: cirq.AbstractCircuit,
        observables: cirq.PauliSumLike | list[cirq.PauliSumLike],
        *,
        num_samples: int,
        params: cirq.Sweepable = None,
        permit_terminal_measurements: bool = False,
    ) -> list[list[float]]:
        """The mean of each observable at each point, from `num_samples` shots in each basis.

        As in Cirq, terms that agree on their common qubits share a basis. The circuit at a point is
        compiled once for all bases.

        Raises:
            ValueError: As for `run_sweep`; or there is no sample or no observable, a coefficient is
                not real, or the circuit has terminal measurements that are not permitted.
            SamplingError: As for `run_sweep`. Its `resume()` returns the expectation values.
        """
        shots = check_count("num_samples", num_samples, least=1)
        check_size(program, self._limits)
        if not permit_terminal_measurements and program.are_any_measurements_terminal():
            raise ValueError(
                "the circuit has terminal measurements, which may skew expectation values. "
                "If they are meant, pass permit_terminal_measurements=True"
            )
        wanted = Expectations(program, observables)
        measured = cirq.Circuit([*program, cirq.Moment(wanted.measurement)], tags=program.tags)
        points = self._points(measured, params, shots, wanted.bases)
        run = Run(points, self._run_tasks, self._progress, wanted.values, len(wanted.bases))
        return run.finish(self._executor)

    def _points(
        self,
        program: cirq.AbstractCircuit,
        params: cirq.Sweepable,
        repetitions: int,
        bases: Sequence[Basis | None] = (None,),
    ) -> list[Point]:
        shots = check_count("repetitions", repetitions)
        check_size(program, self._limits)
        resolvers = list(cirq.to_resolvers(params))
        circuits = resolved(program, resolvers)
        empties = {}
        for identity, circuit in {id(circuit): circuit for circuit in circuits}.items():
            check_size(circuit, self._limits)
            empties[identity] = empty_records(circuit.all_operations(), self._limits)
        tasks = self._tasks(circuits, shots, bases) if shots else ([] for _ in itertools.count())
        return [
            Point(resolver, empties[id(circuit)], next(tasks), new_seed(self._rng))
            for resolver, circuit in zip(resolvers, circuits, strict=True)
            for _ in bases
        ]
