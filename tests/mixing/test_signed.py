"""Signed mixtures, against Choi matrices."""

import types

import cirq
import numpy as np
import pytest

from cirq_zxmix import MixedZGate
from cirq_zxmix.mixing import formulas, signed
from cirq_zxmix.mixing.policy import Rotations


def signed_sites(gates, overhead):
    sites, bias = signed.signed(gates, overhead)
    gammas = sites.weights[:, :1]
    assert (sites.weights == gammas * [1, 1, -1]).all()
    _, keep, flip = sites.chances.T
    return types.SimpleNamespace(keep=keep, flip=flip, gamma=gammas.prod(), bias=bias)


def choi(angle):
    return cirq.kraus_to_choi([np.diag([1, np.exp(1j * angle)])])


def weighted_choi(site, keep, flip):
    """The mean of one site's draws, each with its sign, times the site's own gamma."""
    mean = (1 - keep - flip) * choi(0) + keep * choi(site.theta) - flip * choi(np.pi)
    return mean / (1 - 2 * flip)


def distance(site, keep, flip):
    """Channels that only scale the coherence differ by the difference in that factor."""
    return np.abs(weighted_choi(site, keep, flip) - choi(site.angle)).max()


SITES = [
    MixedZGate(0.3, 0.4),
    MixedZGate(-0.05, 0.9),
    MixedZGate(1e-9, 1 - 1e-8),
    MixedZGate(-np.pi / 4, 0.7),
    MixedZGate(0.2, 1e-13),
    MixedZGate(0.02, 0.5, theta=0.1),
]
TOTAL = sum(site.distance for site in SITES)


@pytest.mark.parametrize("angle", [1e-7, 0.01, -0.3, np.pi / 4])
@pytest.mark.parametrize("stretch", [0, 0.1, 0.6, 1])
def test_three_channels_add_up_to_the_rotation(angle, stretch):
    theta = angle + stretch * (np.copysign(np.pi / 2, angle) - angle)
    weights = signed.quasi_probabilities(angle, theta)
    total = sum(x * choi(a) for x, a in zip(weights, (0, theta, np.pi), strict=True))
    np.testing.assert_allclose(total, choi(angle), rtol=0, atol=1e-15)
    assert weights[1] > 0 >= weights[2]


@pytest.mark.parametrize("site", SITES[:4], ids=str)
def test_gamma_is_one_plus_the_distance(site):
    assert signed_sites([site], 100).gamma == pytest.approx(1 + site.distance, abs=1e-15)


@pytest.mark.parametrize("overhead", [1, 1.01, 1.5, 2, 100])
def test_both_bounds_hold_for_what_is_drawn(overhead):
    found = signed_sites(SITES, overhead)
    assert found.gamma == pytest.approx(1 / np.prod(1 - 2 * found.flip), rel=1e-14)
    assert found.gamma**2 <= overhead
    left = sum(map(distance, SITES, found.keep, found.flip))
    assert left == pytest.approx(found.bias, abs=1e-14)
    for site, keep, flip in zip(SITES, found.keep, found.flip, strict=True):
        assert np.linalg.eigvalsh(weighted_choi(site, keep, flip)).min() > -1e-14
    assert found.bias == {1: pytest.approx(TOTAL), 100: 0}.get(overhead, found.bias)


@pytest.mark.parametrize(
    "site",
    [MixedZGate(0.1, 1), MixedZGate(0.1, 0.5, 0.05), MixedZGate(0.1, 0.5, 0), MixedZGate(0, 0, 1)],
    ids=str,
)
def test_a_site_without_a_signed_mixture_keeps_its_bias(site):
    found = signed_sites([site], 4)
    assert (found.gamma, found.flip[0], found.keep[0]) == (1, 0, 1 - site.p)
    assert found.bias == pytest.approx(site.distance)


@pytest.mark.parametrize("eps", [0, 0.001, 0.2])
@pytest.mark.parametrize("overhead", [1.001, 2, 1e9])
def test_the_policy_keeps_within_both_limits(eps, overhead):
    rng = np.random.default_rng(0)
    angles = rng.choice([-1, 1], 60) * np.geomspace(2e-14, np.pi / 4, 60)
    policy = signed.policy_for(eps, overhead)
    rotations = Rotations(angles, rng.uniform(1, 9, 60), np.ones(60), policy.negligible(angles))
    rule = policy.fit(rotations, 0)
    p, theta = rule.settings(rotations)
    found = signed_sites(list(map(MixedZGate, angles, p, theta)), overhead)
    assert found.bias <= eps and found.gamma**2 <= overhead
    assert np.isfinite(policy.outcome(rule, rotations, 0))
    if overhead <= 2:
        spent = formulas.optimal_distance(angles, p).sum()
        assert spent == pytest.approx(eps + np.log(overhead) / 2, rel=1e-3)


def test_only_eps_pays_for_squashing():
    angles = np.full(10, 0.01)
    rotations = Rotations(angles, np.ones(10), np.ones(10), np.zeros(10, bool))
    policy = signed.policy_for(0.05, 2)
    rule = policy.fit(rotations, 0)
    assert np.isfinite(policy.outcome(rule, rotations, 0))
    assert policy.outcome(rule, rotations._replace(squashed=angles > 0), 0) == np.inf
