"""The sampler that runs a freshly drawn circuit for each shot."""

import functools
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

import cirq

from cirq_zxmix.common.checks import check_count, check_real
from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.common.seeds import Seed
from cirq_zxmix.mixing.pool import pool_size_for, shares_for
from cirq_zxmix.planning.plan import Job
from cirq_zxmix.sampling.backend import Backend, BackendLike
from cirq_zxmix.sampling.backends.virtual import VirtualProcessor
from cirq_zxmix.sampling.bases import Basis
from cirq_zxmix.sampling.points import plan_points
from cirq_zxmix.sampling.resolving import Instance
from cirq_zxmix.sampling.run import Task
from cirq_zxmix.sampling.sweeps import SweepSampler
from cirq_zxmix.targets.device import virtual_device
from cirq_zxmix.targets.target import TargetLike, read_target


class MixedSampler(SweepSampler):
    """Runs a mixed circuit on any backend, with an independently drawn circuit for each shot.

    Shots with equal draws share one backend call. The backend sees exactly the shots asked for,
    unless it rounds its counts or seems to reseed at each call. The rows come back in random order.

    Args:
        backend: By default qsim, or Cirq's simulator for a circuit that qsim cannot run. A
            `cirq.Sampler` is called from this process only, in an order fixed by `seed`. A class
            or function is called as `backend(seed=...)` to make a simulator for each circuit,
            which lets the executor's workers simulate.
        eps: If given, a circuit without sites is optimized with this budget at each sweep point.
            One that has sites runs as it is, so that its budget is not spent twice. With None or
            0, a sweep is compiled once, and all points run the same two-qubit gates.
        target: The gateset or device that the draws are compiled for. On a device, all points of
            a sweep share one placement, and results carry the circuit's own keys and bit order.
        seed: Fixes all results, whatever the executor. A `cirq.Sampler` needs its own seed too.
        max_circuits: The most circuits to run for one sweep point. More shots than this share a
            stratified pool. The bound then holds on average over pools, not for each one.
        twirl: Whether each draw gets its own random Paulis around its two-qubit gates, as in
            `draw`. No two draws are then equal: each shot runs a circuit of its own, even where
            there are no sites, unless `max_circuits` bounds them.
        transformer: A Cirq transformer, such as `cirq.add_dynamical_decoupling`, that is applied
            to each finished draw before it runs, in this process. It must keep the measurements,
            and on a device return what that runs. Its context's `tags_to_ignore` are those of the
            protected operations. It is also tried once at each sweep point, before any shot runs.
        effort: Scales the search, as in `optimize`.
        executor: Builds and simulates the draws. By default that happens in this process.
        limits: The largest circuit that is accepted.
        progress: Whether to show progress bars. By default, only for long runs on a terminal.

    Raises:
        TypeError: `backend`, `target`, `transformer` or `executor` is of the wrong kind.
        ValueError: `eps` or `effort` is negative or not finite, `max_circuits` is below 1, or
            `target` is a device without connectivity data.
    """

    _keeps_angles = True

    def __init__(
        self,
        backend: BackendLike = None,
        *,
        eps: float | None = None,
        target: TargetLike = None,
        seed: Seed = None,
        max_circuits: int | None = None,
        twirl: bool = False,
        transformer: cirq.TRANSFORMER | None = None,
        effort: float = 1.0,
        executor: Executor | None = None,
        limits: Limits = DEFAULT_LIMITS,
        progress: bool | None = None,
    ) -> None:
        self.backend = Backend(backend, limits, transformer)
        super().__init__(seed, executor, limits, progress, self.backend.run)
        read_target(target)
        if max_circuits is not None:
            max_circuits = check_count("max_circuits", max_circuits, least=1)
        self.target, self.max_circuits, self.twirl = target, max_circuits, twirl
        self.eps = None if eps is None else check_real("eps", eps, least=0)
        self.effort = check_real("effort", effort, least=0)

    def _tasks(
        self, instances: list[Instance], shots: int, bases: Sequence[Basis | None]
    ) -> Iterator[list[Task]]:
        pool_size = pool_size_for(shots, self.max_circuits)
        job = Job.of(self.target, None, self.effort, self.limits, self.progress)
        plans = plan_points(instances, job, self.eps, pool_size=pool_size)
        self.backend.check(dict.fromkeys(plans), in_bases=any(bases))
        for plan in plans:
            shares = shares_for(plan.distribution, shots, pool_size, self.twirl, self.rng)
            for basis in bases:
                yield self.backend.tasks(plan, shares, self.rng, basis)


def virtual_sampler(
    processor_id: str = "willow_pink",
    *,
    eps: float | None = None,
    seed: Seed = None,
    max_circuits: int | None = None,
    twirl: bool = False,
    transformer: cirq.TRANSFORMER | None = None,
    effort: float = 1.0,
    executor: Executor | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> MixedSampler:
    """A `MixedSampler` on a noisy virtual Google processor, simulated offline on qsim.

    Draws are placed, routed and compiled for the processor, and run under the noise model of
    Google's quantum virtual machine. `processor_id` is "willow_pink", "weber" or "rainbow". The
    other arguments are those of `MixedSampler`.

    Raises:
        ValueError: There is no such processor.
    """
    return MixedSampler(
        functools.partial(VirtualProcessor, processor_id),
        eps=eps,
        target=virtual_device(processor_id),
        seed=seed,
        max_circuits=max_circuits,
        twirl=twirl,
        transformer=transformer,
        effort=effort,
        executor=executor,
        limits=limits,
        progress=progress,
    )
