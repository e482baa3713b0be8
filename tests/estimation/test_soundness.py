"""The exact mean over all signed draws, with no shots, for gates of every kind."""

import itertools

import cirq
import numpy as np
import pytest

from cirq_zxmix.common.limits import DEFAULT_LIMITS
from cirq_zxmix.mixing.draws import Draw
from cirq_zxmix.mixing.signed import signed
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
    options = {"effort": 0.05, "limits": DEFAULT_LIMITS, "progress": False, "pool_size": None}
    (plan,) = plan_points([circuit], eps=eps, overhead=overhead, target=target, **options)
    sites, mean = signed(plan.sites, overhead), 0
    chances = np.array([1 - sites.keep - sites.flip, sites.keep, -sites.flip])
    for outcome in map(np.array, itertools.product(range(3), repeat=len(plan.sites))):
        if weight := chances[outcome, range(len(outcome))].prod():
            drawn = plan.circuit(Draw.of(outcome))
            mean += sites.gamma * weight * truth.choi(drawn, Q)
    assert sites.flip.any() and sites.bias <= eps and sites.gamma**2 <= overhead
    assert truth.trace_norm(mean - truth.choi(circuit, Q)) <= sites.bias + 1e-10
