"""How circuits are compiled and run: what the samplers and `estimate` have in common."""

import dataclasses
from collections.abc import Sequence
from concurrent.futures import Executor

import cirq
import numpy as np

from cirq_zxmix.common.checks import check_count, check_real
from cirq_zxmix.common.limits import Limits
from cirq_zxmix.lowering.stretches import Lowered
from cirq_zxmix.planning.plan import Job, Plan
from cirq_zxmix.sampling.backend import Backend
from cirq_zxmix.sampling.executors import check_executor
from cirq_zxmix.sampling.points import plan_points
from cirq_zxmix.targets.target import TargetLike, read_target


@dataclasses.dataclass(kw_only=True)
class Settings:
    """The arguments of `MixedSampler`. Every random choice comes from `rng`.

    Raises:
        TypeError, ValueError: One of them is bad.
    """

    backend: Backend
    rng: np.random.Generator
    executor: Executor | None
    limits: Limits
    progress: bool | None
    eps: float | None = None
    target: TargetLike = None
    max_circuits: int | None = None
    twirl: bool = False
    effort: float = 1.0

    def __post_init__(self) -> None:
        read_target(self.target)
        check_executor(self.executor)
        self.effort = check_real("effort", self.effort, least=0)
        if self.eps is not None:
            self.eps = check_real("eps", self.eps, least=0)
        if self.max_circuits is not None:
            self.max_circuits = check_count("max_circuits", self.max_circuits, least=1)

    def plans(
        self,
        circuits: Sequence[cirq.AbstractCircuit | list[Lowered]],
        overhead: float = 1.0,
        pool_size: int | None = None,
    ) -> list[Plan]:
        """`plan_points`. Raises `ValueError` if the backend is known to refuse a draw."""
        job = Job.of(self.target, None, self.effort, self.limits, self.progress)
        plans = plan_points(circuits, job, self.eps, overhead, pool_size)
        self.backend.check(*plans)
        return plans
