"""Samples a mixed circuit's channel in a few simulations, where there is no gate noise.

With z = p + (1 - p) exp(i theta), a site is the same channel as Z(arg z) followed by a phase flip
of probability (1 - |z|) / 2. Flips are rare, so most shots share the simulation that has none.
"""

import collections
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import cirq
import numpy as np

from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.common.seeds import Seed, new_seed
from cirq_zxmix.lowering.operations import in_place_of, site_of
from cirq_zxmix.lowering.unroll import unroll
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.sampling.backends import kernel
from cirq_zxmix.sampling.backends.memory import check_memory
from cirq_zxmix.sampling.backends.program import Program, narrowed
from cirq_zxmix.sampling.backends.simulator import simulate
from cirq_zxmix.sampling.bases import Basis
from cirq_zxmix.sampling.decoder import Decoder, plain_operations
from cirq_zxmix.sampling.executors import spread
from cirq_zxmix.sampling.mixed_sampler import MixedSampler
from cirq_zxmix.sampling.records import Records, joined
from cirq_zxmix.sampling.resolving import Instance
from cirq_zxmix.sampling.run import Finished, Task
from cirq_zxmix.sampling.sweeps import SweepSampler

_BRANCHES_PER_TASK = 16
_PHASE_FLIP = kernel.Channel([np.diag([1, -1])])


class ChannelSampler(SweepSampler):
    """Simulates a mixed circuit on qsim, with exactly the output distribution of `MixedSampler`.

    N shots take about `1 + N * eps / 2` simulations, and memory for two state vectors. It does not
    run the shorter circuits, so it cannot show what they gain under gate noise. Circuits that qsim
    cannot run go to Cirq's simulator. After a measurement in mid-circuit, a reset or a noise
    channel, a shot may need a simulation of its own, as with any simulator.

    Args:
        seed: Fixes all results, whatever the executor.
        transformer: As for `MixedSampler`. It needs finished draws, so with one this sampler runs
            those, and is no faster than `MixedSampler`.
        executor: Runs the simulations, each on one thread. By default they run in this process.
        limits: The largest circuit that is accepted.
        progress: Whether to show a progress bar. By default, only for long runs on a terminal.
    """

    def __init__(
        self,
        seed: Seed = None,
        *,
        transformer: cirq.TRANSFORMER | None = None,
        executor: Executor | None = None,
        limits: Limits = DEFAULT_LIMITS,
        progress: bool | None = None,
    ) -> None:
        super().__init__(seed, executor, limits, progress, _run_branches)
        self._draws = None
        if transformer is not None:
            self._draws = MixedSampler(transformer=transformer, limits=limits, progress=progress)
            self._draws.rng, self._runner = self.rng, self._draws.backend.run

    def _tasks(
        self, instances: list[Instance], shots: int, bases: Sequence[Basis | None]
    ) -> Iterator[list[Task]]:
        if self._draws is not None:
            yield from self._draws._tasks(instances, shots, bases)
            return
        for circuit, _ in instances:
            operations, decoder = plain_operations(narrowed(unroll(circuit, self.limits)))
            for basis in bases:
                channel = _FlipForm(basis.turned(operations) if basis else operations, decoder)
                branches = channel.draw_branches(shots, self.rng)
                starts = range(0, len(branches), _BRANCHES_PER_TASK)
                groups = [branches[start : start + _BRANCHES_PER_TASK] for start in starts]
                yield [Task(channel, group, sum(b.shots for b in group)) for group in groups]


def _run_branches(tasks: Sequence[Task], executor: Executor | None) -> Finished:
    return spread([(task.circuit, task.request) for task in tasks], executor)


class _Branch(NamedTuple):
    """The shots whose phases flip after just the operations at the positions `flips`."""

    flips: tuple[int, ...]
    shots: int
    seed: int


class _FlipForm:
    """A circuit with a fixed rotation at each site. Calling it on branches simulates them."""

    def __init__(self, operations: list[cirq.Operation], decoder: Decoder) -> None:
        check_memory(operations, states=3)
        self._operations, self._decoder = list(operations), decoder
        gates = {k: site for k, op in enumerate(operations) if (site := site_of(op)) is not None}
        sites = Sites.of(list(gates.values())).as_flips()
        self._flip_probabilities = dict(zip(gates, sites.chances[:, 1].tolist(), strict=True))
        for k, turns in zip(gates, sites.turns[:, 0].tolist(), strict=True):
            self._operations[k] = in_place_of(operations[k], cirq.Z(*operations[k].qubits) ** turns)
        self._program = Program.of(self._operations)

    def draw_branches(self, shots: int, rng: np.random.Generator) -> list[_Branch]:
        """Flips each site in each shot independently. Branches that flip earlier come first.

        Only the flips are drawn: a row of outcomes for each shot would cost more than its bits.
        """
        flips = collections.defaultdict(list)
        for position, probability in self._flip_probabilities.items():
            for shot in rng.choice(shots, rng.binomial(shots, probability), replace=False):
                flips[shot].append(position)
        counts = sorted(collections.Counter(map(tuple, flips.values())).items())
        counts.append(((), shots - len(flips)))
        return [_Branch(pattern, count, new_seed(rng)) for pattern, count in counts if count]

    def __call__(self, branches: Sequence[_Branch]) -> Records:
        program = self._program
        if program and program.has_one_state():
            raw = program.records(np.concatenate(list(_sample_from_trunk(program, branches))))
        else:
            raw = joined([simulate(self._flipped(b.flips), b.shots, b.seed) for b in branches])
        return self._decoder.records(raw, branches[0].seed)

    def _flipped(self, flips: tuple[int, ...]) -> Iterator[cirq.Operation]:
        for position, op in enumerate(self._operations):
            yield op
            if position in flips:
                yield in_place_of(op, cirq.Z(*op.qubits))


def _sample_from_trunk(program: Program, branches: Sequence[_Branch]) -> Iterator[np.ndarray]:
    """The bits of each branch. One state, the trunk, takes every gate that no flip precedes."""
    steps, width = program.steps, program.width
    measured = kernel.measured_qubits(steps)
    ahead = [position for position, step in enumerate(steps) if step.channel is not None]
    trunk = None
    for index, branch in enumerate(branches):
        flips_to_come = {position for later in branches[index:] for position in later.flips}
        shared, ahead = _split_at(flips_to_come, ahead, steps)
        if shared or trunk is None:
            trunk = kernel.evolve(width, [steps[position] for position in shared], trunk)
        own = []
        for position in ahead:
            own.append(steps[position])
            if position in branch.flips:
                own.append(kernel.Action(_PHASE_FLIP, steps[position].qubits))
        rng = np.random.default_rng(branch.seed)
        yield kernel.sample_state(kernel.evolve(width, own, trunk), measured, branch.shots, rng)


def _split_at(
    flips: set[int], positions: list[int], steps: Sequence[kernel.Action]
) -> tuple[list[int], list[int]]:
    """The positions outside the future light cone of `flips`, and those inside it."""
    outside, inside = [], []
    reached: set[int] = set()
    for position in positions:
        qubits = steps[position].qubits
        if position in flips or not reached.isdisjoint(qubits):
            reached.update(qubits)
            inside.append(position)
        else:
            outside.append(position)
    return outside, inside
