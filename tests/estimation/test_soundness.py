"""The exact mean over all signed draws, with no shots, for gates of every kind."""

import cirq
import numpy as np
import pytest

from cirq_zxmix.mixing.signed import signed
from cirq_zxmix.planning.plan import Job
from cirq_zxmix.sampling.points import plan_points
from tests import truth

a, b, c = Q = cirq.LineQubit.range(3)
CIRCUITS = [
    cirq.Circuit(cirq.ZZ(a, b) ** 0.05, cirq.XX(b, c) ** -0.02, cirq.H(a), cirq.CZ(a, c) ** 1e-7),
    cirq.Circuit(cirq.ISWAP(a, b) ** 0.04, cirq.reset(a), cirq.YY(a, c) ** 0.52),
]


@pytest.mark.parametrize("circuit", CIRCUITS, ids=["unitary", "reset"])
@pytest.mark.parametrize(
    ("eps", "overhead", "target"),
    [(0, 2, None), (0.03, 1.1, None), (0, 50, cirq.SqrtIswapTargetGateset())],
)
def test_the_weighted_draws_are_within_the_bias_bound(circuit, eps, overhead, target):
    (plan,) = plan_points(
        [(circuit, cirq.ParamResolver())], Job.of(target, effort=0.05), eps, overhead
    )
    sites, bias = signed(plan.sites, overhead)
    draws = list(sites.all_draws())
    mean = sum(chance * draw.weight * truth.choi(plan.circuit(draw), Q) for draw, chance in draws)
    weights = np.array([draw.weight for draw, _ in draws])
    assert (weights < 0).any() and bias <= eps and (weights**2 <= overhead).all()
    assert truth.trace_norm(mean - truth.choi(circuit, Q)) <= bias + 1e-10
