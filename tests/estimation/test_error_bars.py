"""Two error bars reach the true value in nine runs of ten, also where a run misses something."""

import cirq
import numpy as np
import pytest

import cirq_zxmix as zxmix
from tests.estimation.truth import exact

Q = a, b, c, d = cirq.LineQubit.range(4)
X, Y, Z = cirq.X, cirq.Y, cirq.Z
WIDE = cirq.LineQubit.range(8)
RUNS = 30
POOL = {"repetitions": 20_000, "max_circuits": 10}
STRONG = [cirq.XX(c, d) ** 0.1, cirq.XX(b, c) ** 0.1]
# The weak coupling is all that the first term sees, and most pools never keep it.
WEAK = cirq.Circuit(cirq.XX(a, b) ** 0.004, STRONG)
CASES = {
    "a rare site": (WEAK, Y(a) * X(b) + 0.01 * Y(d) * X(c), POOL),
    "a rare site in twenty circuits": (
        WEAK,
        Y(a) * X(b) + 0.01 * Y(d) * X(c),
        {**POOL, "max_circuits": 20},
    ),
    "a rare site beside some scatter": (WEAK, Y(a) * X(b) + 0.1 * Y(d) * X(c), POOL),
    "a rare sign in a pool": (WEAK, Z(a) + 0.01 * Z(c), POOL),
    "a rare sign without one": (cirq.Circuit(cirq.XX(a, b) ** 0.0003), Z(a), {"repetitions": 1000}),
    "a value near 1": (cirq.Circuit(cirq.rx(0.08).on(a)), Z(a), {"repetitions": 1000}),
    "terms near 1 that flip together": (
        cirq.Circuit(cirq.rx(0.08).on(a), [cirq.CNOT(a, q) for q in Q[1:]]),
        sum(Z.on_each(Q)),
        {"repetitions": 1000},
    ),
    "a twirled pool": (cirq.Circuit(cirq.XX(a, b) ** 0.02), Y(a) * X(b), {**POOL, "twirl": True}),
    "a small pool that misses the sign of many terms": (
        cirq.Circuit(cirq.rx(0.1).on_each(WIDE), [cirq.XX(a, q) ** 0.04 for q in WIDE[1:]]),
        sum(Z.on_each(WIDE)),
        {**POOL, "max_circuits": 4},
    ),
    "the smallest pool": (WEAK, Y(a) * X(b) + Y(d) * X(c), {**POOL, "max_circuits": 2}),
}


@pytest.mark.parametrize("case", CASES)
def test_two_bars_reach_the_truth(case):
    circuit, observable, options = CASES[case]
    found = zxmix.estimate(
        circuit, observable, params=[{}] * RUNS, eps=0, overhead=2, seed=1, effort=0, **options
    )
    misses = np.abs(found.values - exact(circuit, [observable]))
    assert np.mean(misses <= 2 * found.standard_errors) >= 0.9
    assert found.standard_errors.mean() < 4 * np.sqrt(np.mean(misses**2))


def test_a_value_that_signs_put_above_one_has_a_bar_that_reaches_back():
    circuit, options = cirq.Circuit(cirq.XX(a, b) ** 0.0003), {"eps": 0, "overhead": 2, "effort": 0}
    found = zxmix.estimate(circuit, Z(a), params=[{}] * 10, repetitions=1000, seed=2, **options)
    assert found.values.max() > 1 >= (found.values - 2 * found.standard_errors).max()


def test_shots_that_all_agree_leave_a_bar_unless_the_circuit_is_clifford():
    def bar(gate):
        found = zxmix.estimate(cirq.Circuit(gate(a)), Z(a), eps=0, repetitions=1000, seed=1)
        assert found.values == -1
        return found.standard_errors[0, 0]

    assert bar(X) == 0
    assert bar(X**0.9999) == pytest.approx(2.5 / 1000, rel=0.01)
