import collections
import functools

import cirq
import cirq_google
import numpy as np
import pytest
import scipy.optimize

import cirq_zxmix as zxmix
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.mixing.noise import LeastTypicalError
from cirq_zxmix.mixing.policy import Rotations
from cirq_zxmix.optimizing.candidates import Candidate, ladder_form
from cirq_zxmix.planning.fitting import lowerings
from cirq_zxmix.targets.target import read_target
from examples.benchmarks import circuits
from tests import truth

CHAIN = circuits.spin_chain(4, [cirq.ZZ], steps=2, dt=0.05)
A, B = cirq.LineQubit.range(2)


def test_the_settings_match_a_numerical_optimum_of_the_estimate():
    angles, costs = np.array([0.002, -0.01, 0.04, 0.3]), np.array([1.0, 2, 1.5, 2])
    echoes, error = np.array([1.0, 2, 1, 1]), 0.001

    def estimate(x):
        keep, theta = x[:4], x[4:]
        bias = (echoes * (angles - keep * theta) ** 2).sum() / 4
        noise = (keep * (1 - keep) * theta**2).sum() / 4 + error * (10 + keep @ costs)
        return noise / 2 + np.sqrt(noise**2 / 4 + bias)

    bounds = [(0, 1)] * 4 + [(-0.5, 0.5)] * 4
    best = scipy.optimize.differential_evolution(estimate, bounds, rng=0, tol=1e-7).fun
    rotations = Rotations(angles, costs, echoes, np.zeros(4, bool))
    p, theta = LeastTypicalError(error).fit(rotations, 10).settings(rotations)
    assert estimate(np.concatenate([1 - p, theta])) == pytest.approx(best, rel=1e-3)


@functools.cache
def superoperator(gate):
    matrix = cirq.kraus_to_superoperator(cirq.kraus(gate))
    return matrix.reshape((2,) * 4 * cirq.num_qubits(gate))


def output(ops, n=4):
    """The density matrix that `ops` make of |0...0>, from Cirq's Kraus operators."""
    state = cirq.one_hot(index=(0,) * 2 * n, shape=(2,) * 2 * n, dtype=complex)
    for op in cirq.flatten_to_ops(ops):
        axes = [q.x + offset for offset in (0, n) for q in op.qubits]
        state = cirq.targeted_left_multiply(superoperator(op.gate), state, axes)
    return state.reshape(2**n, 2**n)


def noisy_distance(mixed, error):
    """The trace distance from the ideal output, where each CZ of the draws depolarizes."""
    start = circuits.product_input(sorted(CHAIN.all_qubits()), seed=0)
    noise = cirq.depolarize(error, n_qubits=2)
    counts = collections.Counter(drawn.freeze() for drawn in zxmix.draw(mixed, 1000, seed=0))
    difference = -cirq.final_density_matrix(start + CHAIN, dtype=np.complex128)
    for drawn, count in counts.items():
        ops = [
            [op, noise(*op.qubits)] if op.gate == cirq.CZ else op for op in drawn.all_operations()
        ]
        difference += count / 1000 * output([start, ops])
    return truth.trace_norm(difference) / 2


def test_it_beats_the_exact_circuit_and_is_close_to_the_best_of_a_scan():
    error = 0.0034
    tuned = noisy_distance(zxmix.optimize_for_noise(CHAIN, two_qubit_error=error), error)
    scan = [(0.003, None), (0.01, None), (0.03, None), (0.02, 1), (0.07, 1), (0.3, 1)]
    others = [noisy_distance(zxmix.optimize(CHAIN, eps=eps, p=p), error) for eps, p in scan]
    assert tuned < 0.8 * noisy_distance(zxmix.optimize(CHAIN, eps=0), error)
    assert tuned <= 1.1 * min(others)


def test_the_report_still_gives_a_true_bound():
    mixed = zxmix.optimize_for_noise(CHAIN, two_qubit_error=0.003)
    bound = zxmix.report(mixed).error_bound
    assert 0 < truth.choi_distance(mixed, CHAIN) <= bound == pytest.approx(truth.bound(mixed))
    assert truth.unitary_error(truth.ideal(mixed), CHAIN) < 1e-10


def test_a_rotation_that_each_step_repeats_is_kept_more_often():
    """Before any search, which would merge the six steps of each triple into five exact gates."""
    a, b, c, d, e, f = cirq.LineQubit.range(6)
    repeated = [cirq.ZZ(a, b) ** 0.012, cirq.XX(b, c) ** 0.07]
    scrambled = [cirq.ZZ(d, e) ** 0.012, cirq.XX(e, f) ** 0.43]
    [lowered] = lowerings(cirq.Circuit((repeated + scrambled) * 6), read_target(None))
    found = Candidate.of(ladder_form(lowered.stretches[0]), Sites.of([]))
    rotations = found.rotations._replace(costs=np.full(len(found.rows), 2.0))
    p, _ = LeastTypicalError(0.004).fit(rotations, 0).settings(rotations)
    is_small, is_first = np.abs(rotations.angles) < 0.04, found.gates["a"][found.rows] < 3
    assert p[is_small & is_first].mean() + 0.05 < p[is_small & ~is_first].mean()


def test_noisier_gates_are_dropped_more_and_perfect_ones_never():
    found = [zxmix.optimize_for_noise(CHAIN, two_qubit_error=e) for e in (0, 1e-4, 1e-2)]
    gates = [zxmix.report(mixed).expected_two_qubit_gates for mixed in found]
    assert gates[0] > gates[1] > gates[2]
    assert not truth.sites(found[0])


def test_the_error_comes_from_the_calibration():
    willow = cirq_google.engine.create_device_from_processor_id("willow_pink")
    noise = cirq_google.engine.load_device_noise_properties("willow_pink").gate_pauli_errors
    median = np.median([error for op, error in noise.items() if op.gate_type is cirq.CZPowGate])
    mixed = zxmix.optimize_for_noise(CHAIN, target=willow)
    assert mixed == zxmix.optimize_for_noise(CHAIN, two_qubit_error=median, target=willow)
    assert mixed != zxmix.optimize_for_noise(CHAIN, two_qubit_error=2 * median, target=willow)


@pytest.mark.parametrize("target", [None, cirq.CZTargetGateset()])
def test_without_a_calibration_the_error_is_asked_for(target):
    with pytest.raises(ValueError, match="pass two_qubit_error"):
        zxmix.optimize_for_noise(CHAIN, target=target)
    with pytest.raises(ValueError, match="two_qubit_error must be in"):
        zxmix.optimize_for_noise(CHAIN, two_qubit_error=-0.1, target=target)
