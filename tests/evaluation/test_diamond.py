"""`diamond_distance` against closed forms, a semidefinite solver and Cirq's simulator."""

import cirq
import cvxpy
import numpy as np
import pytest
import sympy

from cirq_zxmix import Limits, MixedZGate, diamond_distance
from tests.evaluation.truth import (
    difference_with_reference,
    random_pair,
    sum_over_sites,
    trace_norm,
    without_mixing,
)

A, B, C = cirq.LineQubit.range(3)


def solved(mixed, circuit):
    """The primal semidefinite program of Watrous, given to a general solver."""
    choi = difference_with_reference(mixed, circuit)
    d, scale = round(len(choi) ** 0.5), trace_norm(choi)
    w, rho = cvxpy.Variable(choi.shape, hermitian=True), cvxpy.Variable((d, d), hermitian=True)
    problem = cvxpy.Problem(
        cvxpy.Maximize(cvxpy.real(cvxpy.trace(choi * d / scale @ w))),
        [w >> 0, cvxpy.kron(np.eye(d), rho) >> w, cvxpy.real(cvxpy.trace(rho)) == 1],
    )
    return 2 * scale * problem.solve(solver="SCS", eps=1e-5)


def noisy(circuit, channel):
    return circuit[:2] + cirq.Circuit(channel.on(A)) + circuit[2:]


def small_cases():
    mixed, exact = random_pair(2, 5, seed=1)
    trit = cirq.LineQid(0, 3)
    turn = cirq.MatrixGate(cirq.testing.random_unitary(3, random_state=1), qid_shape=(3,))
    return {
        "one qubit": random_pair(1, 4, seed=0),
        "two qubits": (mixed, exact),
        "three qubits": random_pair(3, 8, seed=2, largest=0.4),
        "squashed": random_pair(2, 6, seed=3, p=1),
        "wrong over-rotation": random_pair(2, 6, seed=4, optimal=False),
        "damped": (noisy(mixed, cirq.amplitude_damp(0.1)), exact),
        "both noisy": (noisy(mixed, cirq.depolarize(0.1)), noisy(exact, cirq.depolarize(0.1))),
        "both mixed": (mixed, random_pair(2, 5, seed=1, p=0.3)[0]),
        "reset": (noisy(exact, cirq.ResetChannel()), noisy(exact, cirq.amplitude_damp(0.7))),
        "qutrit": (cirq.Circuit(turn.on(trit).with_probability(0.1)), cirq.Circuit(turn(trit))),
    }


CASES = small_cases()


@pytest.mark.parametrize("name", CASES)
def test_bounds_bracket_the_solvers_optimum(name):
    found, truth = diamond_distance(*CASES[name], tolerance=0.002), solved(*CASES[name])
    assert found.lower * (1 - 2e-4) <= truth <= found.upper * (1 + 2e-4)
    assert found.upper <= 1.0021 * found.lower


@pytest.mark.parametrize("name", CASES)
def test_the_state_attains_the_lower_bound_and_beats_the_choi_state(name):
    found = diamond_distance(*CASES[name])
    attained = trace_norm(difference_with_reference(*CASES[name], found.state))
    assert attained == pytest.approx(found.lower, rel=1e-6)
    assert found.choi == pytest.approx(trace_norm(difference_with_reference(*CASES[name])), 1e-10)
    assert found.choi <= found.lower <= found.upper


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize(
    ("angle", "p", "theta"), [(0.2, 0.8, None), (0.3, 1, None), (1e-4, 0.5, None), (0.1, 0.5, -1)]
)
def test_one_site_gives_the_closed_form(n, angle, p, theta):
    site = MixedZGate(angle, p, theta)
    around = random_pair(n, 3, seed=n)[1]
    mixed = around + cirq.Circuit(site.on(A)) + around
    found = diamond_distance(mixed, without_mixing(mixed))
    truth = abs(np.exp(1j * angle) - p - (1 - p) * np.exp(1j * site.theta))
    assert (found.lower, found.upper) == pytest.approx((truth, truth), abs=1e-13)
    assert found.upper <= site.distance


def test_two_unitaries_give_the_chord_of_their_eigenvalues():
    found = diamond_distance(
        cirq.Circuit(cirq.CCZ(A, B, C) ** 0.1), cirq.Circuit(cirq.I.on_each(A, B, C))
    )
    assert found.upper == pytest.approx(2 * np.sin(0.05 * np.pi))
    assert found.choi < found.upper / 1.01 <= found.lower


def test_sites_inside_ladders_match_cirq():
    ladders = [
        [cirq.CNOT(a, b), MixedZGate(0.1 * (a.x + b.x), 0.7).on(b), cirq.CNOT(a, b), cirq.X(a)]
        for a, b in [(A, B), (A, C), (B, C)]
    ]
    mixed = cirq.Circuit(ladders, cirq.H(B), ladders)
    truth = trace_norm(difference_with_reference(mixed, without_mixing(mixed)))
    assert diamond_distance(mixed, without_mixing(mixed)).choi == pytest.approx(truth, 1e-10)


@pytest.mark.parametrize(
    ("n", "p"), [(4, 0.8), (4, 1), (5, 0.5), pytest.param(6, 0.8, marks=pytest.mark.slow)]
)
def test_bounds_are_close_and_below_the_sum_over_sites(n, p):
    mixed, exact = random_pair(n, 10, seed=n, p=p, largest=0.1)
    found = diamond_distance(mixed, exact)
    assert 0 < found.lower <= found.upper <= min(1.0101 * found.lower, sum_over_sites(mixed))


def test_the_sum_over_sites_does_not_hide_a_wrong_circuit():
    mixed, exact = random_pair(2, 2, seed=0, largest=0.01)
    assert diamond_distance(mixed, exact + cirq.Circuit(cirq.X(A))).lower > 1.99


def test_the_order_of_the_circuits_does_not_matter():
    mixed, exact = CASES["two qubits"]
    assert diamond_distance(mixed, exact) == diamond_distance(exact, mixed)


def test_equal_channels_and_empty_circuits_are_at_distance_zero():
    mixed, exact = CASES["two qubits"]
    phased = exact + cirq.Circuit(cirq.global_phase_operation(1j))
    for pair in [(mixed, mixed), (exact, phased), (cirq.Circuit(), cirq.Circuit())]:
        assert diamond_distance(*pair).upper < 1e-12


def test_a_tiny_rotation_is_not_rounded_away():
    found = diamond_distance(cirq.Circuit(cirq.Z(A) ** 2**-32), cirq.Circuit(cirq.I(A)))
    assert (found.lower, found.upper) == pytest.approx((np.pi / 2**32,) * 2, rel=1e-4)


def test_each_repetition_of_a_subcircuit_is_drawn_on_its_own():
    site = MixedZGate(0.1, 0.8)
    repeated = cirq.Circuit(cirq.CircuitOperation(cirq.FrozenCircuit(site.on(A)), repetitions=5))
    truth = abs((0.8 + 0.2 * np.exp(1j * site.theta)) ** 5 - np.exp(0.5j))
    assert diamond_distance(repeated, cirq.Circuit(cirq.rz(0.5)(A))).lower == pytest.approx(truth)


@pytest.mark.parametrize("n", [7, 100])
def test_wide_circuits_are_refused_with_the_cheaper_measures(n):
    wide = cirq.Circuit(cirq.qft(*cirq.LineQubit.range(n)))
    with pytest.raises(ValueError, match=r"at most 6 qubits.*typical_distances"):
        diamond_distance(wide, wide)


def test_two_mixed_circuits_are_refused_sooner():
    mixed, _ = random_pair(6, 2, seed=0)
    with pytest.raises(ValueError, match="5 if neither is unitary"):
        diamond_distance(mixed, mixed)


@pytest.mark.parametrize(
    ("operations", "cause"),
    [
        (cirq.X(B), r"different qubits.*q\(0\), q\(1\)"),
        (cirq.measure(A), "without measurements"),
        (cirq.CircuitOperation(cirq.FrozenCircuit(cirq.measure(A))), "without measurements"),
        (cirq.X(A).with_classical_controls("m"), "classical control"),
        (cirq.X(A) ** sympy.Symbol("t"), r"unresolved symbols \['t'\]"),
        (cirq.testing.SingleQubitGate().on(A), "neither a unitary nor Kraus"),
        (cirq.X(A) ** np.nan, "not finite"),
    ],
)
def test_what_is_no_channel_is_refused(operations, cause):
    with pytest.raises(ValueError, match=cause):
        diamond_distance(cirq.Circuit(operations), cirq.Circuit(cirq.X(A)))


def test_bad_arguments_are_named():
    circuit = cirq.Circuit([cirq.X(A)] * 3)
    with pytest.raises(TypeError, match=r"expected a cirq\.Circuit"):
        diamond_distance(cirq.X(A), circuit)
    with pytest.raises(ValueError, match="tolerance"):
        diamond_distance(circuit, circuit, tolerance=-1)
    with pytest.raises(ValueError, match="max_operations"):
        diamond_distance(circuit, circuit, limits=Limits(max_operations=2))
