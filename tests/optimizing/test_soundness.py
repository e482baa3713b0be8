"""The guarantee, on random circuits of every kind of gate, against Cirq's own matrices."""

import cirq
import numpy as np
import pytest

import cirq_zxmix as zxmix
from cirq_zxmix.planning.plan import plan_for
from examples.benchmarks import circuits
from tests import truth


@pytest.mark.parametrize("seed", range(24))
def test_the_mixed_circuit_is_within_eps_and_each_draw_is_its_sample(seed):
    circuit = truth.random_circuit(seed, n=3 + seed % 2, length=6)
    eps, p = (0.003, 0.02, 0.2)[seed % 3], (None, None, 0.7, 1)[seed // 6]
    mixed = zxmix.optimize(circuit, eps=eps, p=p)
    assert truth.unitary_error(truth.ideal(mixed), circuit) < 1e-10
    assert truth.choi_distance(mixed, circuit) <= truth.bound(mixed) + 1e-10
    assert truth.bound(mixed) <= eps + 1e-12
    plan, rng = plan_for(mixed), np.random.default_rng(seed)
    for _ in range(4):
        kept = plan.draw(rng)
        assert truth.unitary_error(plan.circuit(kept), truth.sampled(mixed, kept.outcomes)) < 1e-10


def test_those_circuits_do_get_sites():
    found = [zxmix.optimize(truth.random_circuit(seed, 3, 6), eps=0.02) for seed in range(4)]
    assert all(map(truth.sites, found))


@pytest.mark.parametrize("simplifier", ["auto", "zx"])
@pytest.mark.parametrize("seed", range(4))
def test_the_draws_average_to_the_mixed_channel(seed, simplifier):
    mixed = zxmix.optimize(truth.random_circuit(seed, n=3, length=3), eps=0.05, p=0.6)
    assert truth.sites(mixed)
    expected = truth.choi(mixed, sorted(mixed.all_qubits()))
    found = truth.mean_choi_of_draws(mixed, simplifier=simplifier)
    assert truth.trace_norm(found - expected) < 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_without_a_budget_a_draw_equals_the_input(seed):
    circuit = truth.random_circuit(100 + seed, n=5, length=8)
    mixed = zxmix.optimize(circuit, eps=0)
    assert not truth.sites(mixed)
    assert truth.unitary_error(next(zxmix.draw(mixed, 1)), circuit) < 1e-10


@pytest.mark.parametrize("factor", [0, 0.5, -1])
def test_the_check_catches_a_wrong_over_rotation(factor):
    circuit = circuits.spin_chain(4, [cirq.ZZ], steps=1, dt=0.05)
    mixed = zxmix.optimize(circuit, eps=0.01)
    assert truth.choi_distance(mixed, circuit) <= 0.01

    def spoiled(op, _):
        if not isinstance(op.gate, zxmix.MixedZGate):
            return op
        return zxmix.MixedZGate(op.gate.angle, op.gate.p, factor * op.gate.theta).on(*op.qubits)

    wrong = cirq.map_operations(mixed, spoiled)
    assert truth.choi_distance(wrong, circuit) > 0.01
    assert zxmix.report(wrong).error_bound >= truth.choi_distance(wrong, circuit)


@pytest.mark.parametrize("target", [None, cirq.CZTargetGateset(), cirq.SqrtIswapTargetGateset()])
def test_a_tiny_rotation_is_not_rounded_outside_the_budget(target):
    a, b = cirq.LineQubit.range(2)
    tiny = 2.0**-30
    block = [cirq.CNOT(a, b), cirq.Z(b) ** tiny, cirq.CNOT(a, b), cirq.X(a) ** tiny]
    circuit = cirq.Circuit([block, cirq.YY(a, b) ** tiny] * 3)
    [drawn] = zxmix.draw(zxmix.optimize(circuit, eps=0, target=target), 1, target=target)
    assert truth.unitary_error(drawn, circuit) < tiny / 50


@pytest.mark.parametrize("seed", range(10))
def test_no_draw_has_more_two_qubit_gates_than_the_input(seed):
    zoo = {gate: gate.num_qubits() for gate in truth.gate_zoo(0.03) if gate.num_qubits() in (1, 2)}
    circuit = cirq.testing.random_circuit(5, 2 + seed, 0.9, zoo, random_state=seed)
    mixed = zxmix.optimize(circuit, eps=0.01, p=(None, 0.8)[seed % 2])
    for drawn in zxmix.draw(mixed, 10, seed=0):
        assert truth.two_qubit_gates(drawn) <= truth.cnots_as_written(circuit)
