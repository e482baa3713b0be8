"""The stratified pool: its rounding, its shares, and what holds for one pool and on average."""

import functools

import cirq
import numpy as np
import pytest
import scipy.stats

from cirq_zxmix.mixing import formulas, pool
from cirq_zxmix.mixing.draws import Draw, Sites


def kept_in_pool(p, size, rng):
    return pool.balanced(Sites.mixing(p, np.ones(len(p))), size, rng).astype(int)


def distance(angle, p, theta):
    return np.abs(np.exp(1j * angle) - p - (1 - p) * np.exp(1j * theta))


@pytest.mark.parametrize("size", [1, 2, 7, 64])
def test_rounding_keeps_sites_more_often_and_no_further_away(size):
    rng = np.random.default_rng(size)
    angle, p = rng.uniform(-0.78, 0.78, 2000), rng.uniform(size=2000)
    p[:100], p[100:200] = 0, 1
    optimum = np.angle(np.exp(1j * angle) - p)
    for theta in [optimum, optimum * rng.uniform(size=2000), rng.uniform(-9, 9, 2000)]:
        new_p, new_theta = pool.round_to_pool(angle, p, theta, size)
        np.testing.assert_allclose(new_p * size, np.rint(new_p * size), atol=1e-12)
        assert np.all((new_p <= p) & (p - new_p < 1 / size))
        assert np.all(distance(angle, new_p, new_theta) <= distance(angle, p, theta) + 1e-14)


def test_an_optimal_over_rotation_is_recomputed():
    new_p, new_theta = pool.round_to_pool(0.01, 0.93, formulas.optimal_theta(0.01, 0.93), 8)
    assert new_p == 7 / 8
    assert new_theta == pytest.approx(np.angle(np.exp(0.01j) - 7 / 8), rel=1e-12)


def test_a_short_over_rotation_keeps_its_mean_rotation():
    new_p, new_theta = pool.round_to_pool(0.01, 0.93, 0.07, 8)
    assert (1 - new_p) * new_theta == pytest.approx(0.07 * 0.07, rel=0.01)


@pytest.mark.parametrize("size", [3, 10, 49, 64])
def test_sites_that_already_fit_are_left_alone(size):
    p = np.arange(size) / size
    new_p, new_theta = pool.round_to_pool(0.2, p, 0.25, size)
    np.testing.assert_allclose(new_p, p, atol=1e-15)
    np.testing.assert_allclose(new_theta, 0.25, atol=1e-12)


def test_the_rarest_site_is_kept_once_and_a_squashed_one_never():
    new_p, _ = pool.round_to_pool(1e-20, [1 - 2**-53, 1], 0.1, 64)
    assert new_p.tolist() == [63 / 64, 1]


def test_a_huge_theta_is_rounded_like_the_rotation_that_it_is():
    small = np.angle(np.exp(1e17j))
    found = pool.round_to_pool(0.3, 0.55, 1e17, 4)
    np.testing.assert_allclose(found, pool.round_to_pool(0.3, 0.55, small, 4), atol=1e-12)


@pytest.mark.parametrize("size", [1, 2, 9, 64, 200])
def test_each_site_is_kept_in_its_exact_share(size):
    counts = np.tile(np.arange(size + 1), 3)
    draws = kept_in_pool(1 - counts / size, size, np.random.default_rng(1))
    assert draws.sum(axis=0).tolist() == counts.tolist()


def test_each_row_alone_has_independent_sites():
    rng = np.random.default_rng(1)
    keep = np.array([5, 3, 1, 4]) / 7
    pools = np.array([kept_in_pool(1 - keep, 7, rng) for _ in range(2500)])
    product = functools.reduce(np.kron, [[1 - q, q] for q in keep])
    for row in range(7):
        counts = np.bincount(pools[:, row] @ [8, 4, 2, 1], minlength=16)
        assert scipy.stats.chisquare(counts, 2500 * product).pvalue > 1e-4


@pytest.mark.parametrize(("sites", "ratio"), [(10, 0.4), (200, 1)])
def test_sites_are_less_correlated_than_after_a_shuffle(sites, ratio):
    rng = np.random.default_rng(1)
    draws = [kept_in_pool(rng.integers(8, 56, sites) / 64, 64, rng) for _ in range(4)]

    def correlation(pools):
        return sum(np.abs(np.triu(np.cov(kept.T), 1)).sum() for kept in pools)

    assert correlation(draws) < ratio * correlation(rng.permuted(draws, axis=1))


def test_left_over_shots_go_to_every_draw_alike():
    rng = np.random.default_rng(2)
    shares = np.array([pool.equal_shots(23, 5, rng) for _ in range(2000)])
    assert np.all(np.sort(shares) == [4, 4, 5, 5, 5])
    np.testing.assert_allclose(shares.mean(axis=0), 4.6, atol=0.04)


@pytest.mark.parametrize("seed", range(10))
def test_the_documented_bound_for_one_pool(seed):
    rng = np.random.default_rng(seed)
    angle, p = rng.uniform(-0.03, 0.03, 5), rng.uniform(0.3, 0.9, 5)
    p, theta = pool.round_to_pool(angle, p, formulas.optimal_theta(angle, p), 4)
    applied = kept_in_pool(p, 4, rng) * theta
    between = [cirq.testing.random_unitary(2, random_state=seed * 5 + i) for i in range(5)]

    def choi(angles):
        factors = [u @ np.diag([1, np.exp(1j * a)]) for u, a in zip(between, angles, strict=True)]
        return cirq.kraus_to_choi([functools.reduce(np.matmul, factors)]) / 2

    error = np.linalg.norm(np.mean([choi(row) for row in applied], axis=0) - choi(angle), "nuc")
    off = 2 * np.abs(np.sin((applied - angle) / 2))
    pairs = (off.sum(axis=1) ** 2 - (off**2).sum(axis=1)) / 2
    assert error <= distance(angle, p, theta).sum() + pairs.mean()


FIVE = np.array([[0.1, 0.2, 0.3, 0.25, 0.15], [0.6, 0, 0.05, 0.05, 0.3], [0.2, 0.5, 0.3, 0, 0]])
MANY = Sites(FIVE, np.zeros(FIVE.shape), np.ones(FIVE.shape))


def test_any_number_of_outcomes_get_their_shares_and_each_row_is_an_ordinary_draw():
    rng = np.random.default_rng(1)
    pools = np.array([pool.balanced(MANY, 7, rng) for _ in range(3000)], int)
    counts = (pools[..., np.newaxis] == np.arange(5)).sum(axis=1)
    assert (np.abs(counts - 7 * FIVE) < 1).all()
    product = functools.reduce(np.kron, FIVE)
    for row in 0, 6:
        found = np.bincount(pools[:, row] @ [25, 5, 1], minlength=125)
        assert scipy.stats.chisquare(found[product > 0], 3000 * product[product > 0]).pvalue > 1e-4


@pytest.mark.parametrize("outcomes", [[], [0], [1], [2, 0, 0], [0] * 20, [300, 1, 0, 77] * 5])
def test_a_draw_keeps_its_outcomes(outcomes):
    assert Draw.of(outcomes).outcomes.tolist() == outcomes


def test_a_draw_without_flips_takes_a_bit_for_each_site():
    sites = Sites.mixing(np.full(800, 0.5), np.ones(800))
    shares = pool.shares_for(sites, 10, None, False, np.random.default_rng(0))
    assert max(len(share.draw.bits) for share in shares) == 100
