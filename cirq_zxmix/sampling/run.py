"""One call of a sampler: its tasks, the shots that have finished, and what a failure leaves."""

import contextlib
import dataclasses
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from typing import Any, Generic, NamedTuple, TypeVar

import cirq
import numpy as np

from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.sampling.records import Records, check_records, joined


class Task(NamedTuple):
    """Some shots that finish together: a `request` for a `circuit`, as its runner reads them."""

    circuit: Any
    request: Any
    shots: int


Answer = TypeVar("Answer")
Finished = Generator[tuple[int, Records], None, None]
Runner = Callable[[Sequence[Task], Executor | None], Finished]


@dataclasses.dataclass
class Point:
    """The work at one sweep point. `finished` holds the records of tasks, by their position."""

    params: cirq.ParamResolver
    empty: Records
    tasks: list[Task]
    shuffle_seed: int
    finished: dict[int, Records] = dataclasses.field(default_factory=dict)

    def unfinished(self) -> list[int]:
        """The positions of the tasks that are still to run."""
        return [index for index in range(len(self.tasks)) if index not in self.finished]

    def missing(self) -> int:
        """The number of shots that are still to run."""
        return sum(self.tasks[index].shots for index in self.unfinished())

    def records(self) -> Records:
        """The finished shots, in the order of the tasks."""
        return joined([self.finished[index] for index in sorted(self.finished)] or [self.empty])

    def result(self) -> cirq.Result:
        """The finished shots, in a random order that does not depend on when they finished."""
        shots = sum(self.tasks[index].shots for index in self.finished)
        order = np.random.default_rng(self.shuffle_seed).permutation(shots)
        shuffled = {key: rows[order] for key, rows in self.records().items()}
        return cirq.ResultDict(params=self.params, records=shuffled)


def results_of(points: Sequence[Point]) -> list[cirq.Result]:
    """The finished shots of each point."""
    return [point.result() for point in points]


@dataclasses.dataclass
class Run(Generic[Answer]):
    """The points of one call, how their tasks are run, and what the call makes of their shots.

    Each `together` neighbouring points take turns, task by task. That keeps the measurement bases
    of one draw side by side.
    """

    points: list[Point]
    runner: Runner
    progress: bool | None
    conclude: Callable[[list[Point]], Answer]
    together: int = 1

    def finish(self, executor: Executor | None) -> Answer:
        """Runs every unfinished task, and concludes.

        Raises:
            SamplingError: The backend or a worker failed. Its `resume` calls this again.
        """
        order = sorted(
            (number // self.together, index, number)
            for number, point in enumerate(self.points)
            for index in point.unfinished()
        )
        todo = [(self.points[number], index) for _, index, number in order]
        tasks = [point.tasks[index] for point, index in todo]
        try:
            with (
                progress_bar("Sampling", sum(t.shots for t in tasks), "shot", self.progress) as bar,
                contextlib.closing(self.runner(tasks, executor)) as finished,
            ):
                for position, records in finished:
                    point, index = todo[position]
                    check_records(records, point.empty, tasks[position].shots)
                    bar.update(0 if index in point.finished else tasks[position].shots)
                    point.finished[index] = records
        except Exception as cause:
            raise self._failure(cause) from cause
        return self.conclude(self.points)

    def _failure(self, cause: Exception) -> "SamplingError":
        results = results_of(self.points)
        missing = [point.missing() for point in self.points]
        done = sum(result.repetitions for result in results)
        what = "a worker died" if isinstance(cause, BrokenExecutor) else "sampling failed"
        message = (
            f"{what} after {done:,} of {done + sum(missing):,} shots. This error's `results` hold "
            f"those, and its `resume()` runs the rest. {type(cause).__name__}: {cause}"
        )
        return SamplingError(message, results, missing, self)


class SamplingError(RuntimeError):
    """A backend or a worker failed partway through a run. `__cause__` is its own error.

    Attributes:
        results: A `cirq.Result` for each sweep point, in order, with the shots that finished.
            After `run_batch`, the points of all circuits stand in this one list. For expectation
            values, each measurement basis counts as a point. Shots of one circuit finish together,
            so an incomplete point is not a fair sample of the mixture.
        missing: The number of shots that each point lacks.
    """

    def __init__(
        self, message: str, results: list[cirq.Result], missing: list[int], run: Run | None = None
    ) -> None:
        super().__init__(message)
        self.results = results
        self.missing = missing
        self._run = run

    def resume(self, *, executor: Executor | None = None) -> Any:
        """Runs the missing shots on the circuits drawn for them, and returns complete `results`.

        After a call that gives expectation values, it returns what that call would have.
        No finished shot runs again. The work stays in this process unless `executor` is given.

        Raises:
            SamplingError: The run failed again. The new error holds all shots so far.
            ValueError: This error was pickled, which keeps its results but not its backend.
        """
        if self._run is None:
            raise ValueError("a run can be resumed only in the process that started it")
        return self._run.finish(executor)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.results, self.missing)
