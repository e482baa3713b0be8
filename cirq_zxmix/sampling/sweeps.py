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
from cirq_zxmix.lowering.cirq_internals import batch_arguments
from cirq_zxmix.lowering.protection import BarrierGate
from cirq_zxmix.lowering.size import check_size
from cirq_zxmix.mixing.draws import Draw
from cirq_zxmix.mixing.pool import Share, Stratum
from cirq_zxmix.sampling.bases import Basis, bases_for, measurement_of, unused_key
from cirq_zxmix.sampling.executors import check_executor
from cirq_zxmix.sampling.expectations import Experiment, Reading
from cirq_zxmix.sampling.observables import ObservablesLike, read_observables
from cirq_zxmix.sampling.records import empty_records
from cirq_zxmix.sampling.resolving import Instance, resolved
from cirq_zxmix.sampling.run import Point, Run, Runner, Task, results_of


class SweepSampler(cirq.Sampler):
    """Checks and prepares every point of a call, and only then runs any.

    Every random choice is made here, in the calling process, so the executor cannot change one.
    """

    # Whether `_tasks` takes circuits whose angles still have their symbols.
    _keeps_angles = False

    def __init__(
        self,
        seed: Seed,
        executor: Executor | None,
        limits: Limits,
        progress: bool | None,
        runner: Runner,
    ) -> None:
        check_executor(executor)
        self.rng, self.executor, self.limits = generator(seed), executor, limits
        self.progress, self._runner = progress, runner

    @abc.abstractmethod
    def _tasks(
        self, instances: list[Instance], shots: int, bases: Sequence[Basis | None]
    ) -> Iterator[list[Task]]:
        """The tasks for each point in each basis. Equal points share one object."""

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
        params_list, counts = batch_arguments(self, programs, params_list, repetitions)
        sweeps = [self._points(*job) for job in zip(programs, params_list, counts, strict=True)]
        points = [point for sweep in sweeps for point in sweep]
        batch = Run(points, self._runner, self.progress, results_of)
        results = iter(batch.finish(self.executor))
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
        observables: ObservablesLike,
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
        check_size(program, self.limits)
        if not permit_terminal_measurements and _ends_in_measurements(program):
            raise ValueError(
                "the circuit has terminal measurements, which may skew expectation values. "
                "If they are meant, pass permit_terminal_measurements=True"
            )
        experiment = self._design(program, observables, params, shots)
        run = experiment.run(self._runner, self.progress, lambda values, *_: values.tolist())
        return run.finish(self.executor)

    def _design(
        self,
        program: cirq.AbstractCircuit,
        observables: ObservablesLike,
        params: cirq.Sweepable,
        shots: int,
    ) -> Experiment:
        """Cirq's design: the whole circuit, with the same draws and `shots` in each basis."""
        resolvers = list(cirq.to_resolvers(params))
        terms = read_observables(observables, program.all_qubits(), resolvers, as_in_cirq=True)
        if not terms.strings:
            resolved(program, resolvers, self._keeps_angles)
            return Experiment(terms, [])
        measurement = measurement_of(terms.strings, unused_key(program))
        groups = bases_for(terms.strings)
        measured = cirq.Circuit([*program, cirq.Moment(measurement)], tags=program.tags)
        bases = [Basis(measurement, paulis) for paulis, _ in groups]
        # The shots of a sampler have no weights, so they count as those of one circuit.
        strata = [Stratum(1.0, [Share(Draw.of([]), shots)])]
        points = iter(self._points(measured, resolvers, shots, bases))
        readings = [
            Reading(k, members, measurement, strata, next(points))
            for k in range(len(resolvers))
            for _, members in groups
        ]
        return Experiment(terms, readings, together=len(bases))

    def _points(
        self,
        program: cirq.AbstractCircuit,
        params: cirq.Sweepable,
        repetitions: int,
        bases: Sequence[Basis | None] = (None,),
    ) -> list[Point]:
        shots = check_count("repetitions", repetitions)
        check_size(program, self.limits)
        resolvers = list(cirq.to_resolvers(params))
        instances = resolved(program, resolvers, self._keeps_angles)
        circuits = [instance.circuit for instance in instances]
        empties = {}
        for identity, circuit in {id(circuit): circuit for circuit in circuits}.items():
            check_size(circuit, self.limits)
            empties[identity] = empty_records(circuit.all_operations(), self.limits)
        tasks = self._tasks(instances, shots, bases) if shots else ([] for _ in itertools.count())
        return [
            Point(resolver, empties[id(circuit)], next(tasks), new_seed(self.rng))
            for resolver, circuit in zip(resolvers, circuits, strict=True)
            for _ in bases
        ]


def _ends_in_measurements(circuit: cirq.AbstractCircuit) -> bool:
    """Whether nothing but barriers follows one of its measurements."""
    if not circuit.has_measurements():
        return False
    ops = (op for op in circuit.all_operations() if not isinstance(op.gate, BarrierGate))
    return cirq.Circuit(ops).are_any_measurements_terminal()
