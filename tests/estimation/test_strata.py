"""Draws and their statistics, on one qubit whose value is the cosine of its total angle."""

import numpy as np
import pytest

from cirq_zxmix import MixedZGate
from cirq_zxmix.mixing.pool import apportioned, strata_for
from cirq_zxmix.mixing.signed import signed
from cirq_zxmix.sampling.statistics import error_bar, parts_of

RARE = [MixedZGate(0.05, 0.96), MixedZGate(0.02, 0.99), MixedZGate(-0.03, 0.97)]
COMMON = [MixedZGate(0.2, 0.4), MixedZGate(0.03, 0.9), MixedZGate(0.1, 0.7)] * 2
ONE = np.ones((1, 1))


def run(gates, shots, max_circuits, twirl, rng):
    sites, _ = signed(gates, 4)
    strata = strata_for(sites, shots, max_circuits, twirl, rng)
    shares = [share for stratum in strata for share in stratum.shares]
    assert sum(share.shots for share in shares) == shots and len(shares) <= (max_circuits or shots)
    table = np.array([(0, gate.theta, np.pi) for gate in gates])
    angles = [0.8 + table[range(len(gates)), share.draw.outcomes].sum() for share in shares]
    ones = np.repeat(np.sin(np.divide(angles, 2)) ** 2, [share.shots for share in shares])
    parts = list(parts_of(strata, (rng.random(shots) < ones)[:, np.newaxis], ONE > 0, ONE))
    return sum(part.mean for part in parts)[0], error_bar(parts)[0]


@pytest.mark.parametrize("gates", [RARE, COMMON], ids=["rare", "common"])
@pytest.mark.parametrize(
    ("shots", "max_circuits", "twirl"),
    [(100, None, False), (2000, 4, False), (2000, 8, False), (2000, 16, True), (30, 24, False)],
)
def test_means_are_unbiased_and_errors_match_the_scatter(gates, shots, max_circuits, twirl):
    rng = np.random.default_rng(0)
    values, errors = np.array([run(gates, shots, max_circuits, twirl, rng) for _ in range(300)]).T
    true = np.cos(0.8 + sum(gate.angle for gate in gates))
    assert abs(values.mean() - true) < 3.5 * values.std() / np.sqrt(len(values))
    assert 0.8 < errors.mean() / values.std() < 1.35
    assert np.mean(np.abs(values - true) <= 2 * errors) >= 0.9


def test_a_stratified_pool_leaves_no_sign_to_chance():
    strata = strata_for(signed(COMMON * 3, 4)[0], 1000, 200, False, np.random.default_rng(0))
    signs = [{(-1) ** sum(x.draw.outcomes == 2) for x in s.shares} for s in strata]
    assert signs == [{1}, {1}, {-1}]
    assert sum(s.chance * s.shares[0].draw.weight for s in strata) == pytest.approx(1)


def test_a_pool_with_room_for_every_draw_adds_no_scatter():
    sites, rng = signed(RARE[:2], 4)[0], np.random.default_rng(0)
    (stratum,) = strata_for(sites, 1000, 9, False, rng)
    assert {share.batch for share in stratum.shares} == {0}


@pytest.mark.parametrize(
    ("shots", "weights", "shares"),
    [
        (100, [3, 1], [75, 25]),
        (100, [1, 1e-9, 1], [49, 2, 49]),
        (6, [9, 3, 1], [2, 2, 2]),
        (10, [1, 1, 1], [4, 3, 3]),
    ],
)
def test_shots_follow_the_weights_and_add_up(shots, weights, shares):
    assert apportioned(shots, np.array(weights, float)).tolist() == shares


def test_a_pool_does_not_fall_in_step_with_a_periodic_circuit():
    sites, rng = signed([MixedZGate(0.03, 0.9)] * 32, 4)[0], np.random.default_rng(0)
    alike = 0
    for _ in range(100):
        shares = strata_for(sites, 1000, 8, True, rng)[-1].shares
        alike += len({np.argmax(share.draw.outcomes == 2) % 4 for share in shares}) == 1
    assert len(shares) == 2 and alike < 40
