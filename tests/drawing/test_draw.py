import itertools
import pickle

import cirq
import numpy as np
import pytest

import cirq_zxmix as zxmix
from cirq_zxmix.drawing.report import input_two_qubit_gates
from cirq_zxmix.mixing.draws import Draw
from cirq_zxmix.planning.plan import plan_for
from examples.benchmarks import circuits
from tests import truth

A, B, C = cirq.LineQubit.range(3)
SITE = zxmix.MixedZGate(0.1, 0.75)
LADDER = cirq.FrozenCircuit(cirq.CNOT(A, B), SITE.on(B), cirq.CNOT(A, B))


@pytest.fixture(scope="module")
def chain():
    return zxmix.optimize(circuits.spin_chain(7, [cirq.ZZ], steps=2, dt=0.1))


def test_a_seed_fixes_the_draws(chain):
    first, again, other = (list(zxmix.draw(chain, 5, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_draws_are_lazy_but_errors_are_not():
    assert len(list(itertools.islice(zxmix.draw(LADDER, 10**12), 3))) == 3
    with pytest.raises(ValueError, match="count must be at least 0"):
        zxmix.draw(LADDER, -1)
    with pytest.raises(ValueError, match="simplifier must be one of"):
        zxmix.draw(LADDER, 1, simplifier="best")


def test_draws_hold_only_cz_and_one_qubit_gates_with_exponents_that_qsim_resolves(chain):
    for op in (op for drawn in zxmix.draw(chain, 5, seed=0) for op in drawn.all_operations()):
        if op.gate != cirq.CZ:
            exponents = (op.gate.x_exponent, op.gate.z_exponent, op.gate.axis_phase_exponent)
            assert all(type(t) is float and -1 < t <= 1 for t in exponents)


def test_each_repetition_of_a_site_is_drawn_on_its_own():
    mixed = cirq.Circuit(cirq.CircuitOperation(LADDER, repetitions=3))
    assert zxmix.report(mixed).sites == 3
    assert zxmix.report(mixed).error_bound == pytest.approx(3 * SITE.distance)
    unitaries = [drawn.unitary() for drawn in zxmix.draw(mixed, 2000, seed=0)]
    kept = np.rint([np.angle(u[1, 1] / u[0, 0]) / SITE.theta for u in unitaries]).astype(int)
    binomial = np.array([27, 27, 9, 1]) / 64
    assert np.bincount(kept, minlength=4) / 2000 == pytest.approx(binomial, abs=0.035)


def test_a_tagged_or_classically_controlled_site_is_drawn_too():
    ops = [SITE.on(A).with_tags("mine"), SITE.on(B).with_classical_controls("m")]
    mixed = cirq.Circuit(cirq.measure(C, key="m"), ops)
    rotation = cirq.Z ** (SITE.theta / np.pi)
    kept = set(plan_for(mixed).circuit(Draw.of([1, 1])).all_operations())
    assert {rotation(A).with_tags("mine"), rotation(B).with_classical_controls("m")} <= kept
    dropped = plan_for(mixed).circuit(Draw.of([0, 0])).all_operations()
    assert {op.gate for op in dropped if not cirq.is_measurement(op)} == {cirq.I}


def test_a_plan_pickles(chain):
    plan = plan_for(chain, target=cirq.SqrtIswapTargetGateset())
    kept = plan.draw(np.random.default_rng(0))
    assert pickle.loads(pickle.dumps(plan)).circuit(kept) == plan.circuit(kept)


def test_changing_a_draw_does_not_change_the_next():
    draws = zxmix.draw(cirq.Circuit(cirq.CZ(A, B)), 2)
    next(draws).append(cirq.X(A))
    assert next(draws) == cirq.Circuit(cirq.CZ(A, B))


def test_the_report_agrees_with_the_draws(chain):
    counts = [truth.two_qubit_gates(drawn) for drawn in zxmix.draw(chain, 400, seed=5)]
    found = zxmix.report(chain)
    error = np.hypot(found.standard_error, np.std(counts) / 20)
    assert 0 < found.standard_error < 0.5
    assert abs(found.expected_two_qubit_gates - np.mean(counts)) < 3 * error
    assert found.sites == len(truth.sites(chain))
    assert found.error_bound == pytest.approx(truth.bound(chain))


def test_with_few_sites_the_report_is_exact():
    found = zxmix.report(LADDER)
    assert (found.expected_two_qubit_gates, found.standard_error) == (pytest.approx(0.5), 0)
    assert "expected two-qubit gates    0.5\n" in str(found)


def test_the_bound_follows_slicing_and_concatenation(chain):
    half = len(chain) // 2
    parts = [zxmix.report(part).error_bound for part in (chain[:half], chain[half:])]
    assert min(parts) > 0
    assert zxmix.report(chain + chain).error_bound == pytest.approx(2 * sum(parts))


def test_the_papers_pass_is_the_better_of_its_two_simplifiers():
    mixed = zxmix.optimize(circuits.half_angle_qft(5), eps=0.1, p=1)
    [drawn] = zxmix.draw(mixed, 1, simplifier="zx")
    assert truth.two_qubit_gates(drawn) == 20 - 2 * len(truth.sites(mixed)) < 20


def test_gates_as_written_are_counted_one_by_one():
    circuit = cirq.Circuit(
        cirq.CCX(A, B, C), cirq.CZ(A, B) ** 0.1, cirq.SQRT_ISWAP(B, C), cirq.H(A)
    )
    assert input_two_qubit_gates(circuit) == 6 + 2 + 2
    assert input_two_qubit_gates(circuit[1:], cirq.SqrtIswapTargetGateset()) == 2 + 1
