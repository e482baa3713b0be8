"""How circuits are compiled and run: what the samplers and `estimate` have in common."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import cirq
import numpy as np

from cirq_zxmix.common.checks import check_count, check_real
from cirq_zxmix.common.limits import Limits
from cirq_zxmix.common.seeds import Seed, generator
from cirq_zxmix.lowering.stretches import Lowered
from cirq_zxmix.planning.plan import Plan
from cirq_zxmix.sampling.backend import Backend, BackendLike
from cirq_zxmix.sampling.executors import check_executor
from cirq_zxmix.sampling.points import plan_points
from cirq_zxmix.targets.target import TargetLike, read_target


class Settings(NamedTuple):
    """The arguments of `MixedSampler`, checked. Every random choice comes from `rng`."""

    backend: Backend
    eps: float | None
    target: TargetLike
    rng: np.random.Generator
    max_circuits: int | None
    twirl: bool
    effort: float
    executor: Executor | None
    limits: Limits
    progress: bool | None

    @classmethod
    def checked(
        cls,
        backend: BackendLike = None,
        *,
        eps: float | None = None,
        target: TargetLike = None,
        seed: Seed,
        max_circuits: int | None = None,
        twirl: bool = False,
        effort: float = 1.0,
        executor: Executor | None,
        limits: Limits,
        progress: bool | None,
    ) -> "Settings":
        """Raises `TypeError` or `ValueError` for a bad argument."""
        runner, rng = Backend(backend, limits), generator(seed)
        read_target(target)
        check_executor(executor)
        eps = None if eps is None else check_real("eps", eps, least=0)
        effort = check_real("effort", effort, least=0)
        if max_circuits is not None:
            max_circuits = check_count("max_circuits", max_circuits, least=1)
        return cls(
            runner, eps, target, rng, max_circuits, twirl, effort, executor, limits, progress
        )

    def plans(
        self,
        circuits: Sequence[cirq.AbstractCircuit | list[Lowered]],
        overhead: float = 1.0,
        pool_size: int | None = None,
    ) -> list[Plan]:
        """`plan_points`. Raises `ValueError` if the backend is known to refuse a draw."""
        plans = plan_points(
            circuits,
            eps=self.eps,
            overhead=overhead,
            pool_size=pool_size,
            target=self.target,
            effort=self.effort,
            limits=self.limits,
            progress=self.progress,
        )
        self.backend.check(*plans)
        return plans
