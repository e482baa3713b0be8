"""`max_circuits`: the circuits that reach the backend, and the true error of one pool."""

import cirq
import numpy as np
import pytest

from cirq_zxmix import MixedSampler, MixedZGate, optimize, report
from examples.benchmarks import circuits
from tests.sampling.fakes import Counter, Recorder
from tests.sampling.truth import distribution, fits, measured, outcomes, strongly_mixed


def pool_of(circuit, qubits, size, shots, seed):
    backend = Recorder(Counter(len(qubits)))
    sampler = MixedSampler(backend, max_circuits=size, seed=seed)
    assert sampler.run(measured(circuit, qubits), repetitions=shots).repetitions == shots
    return backend


@pytest.mark.parametrize(("size", "shots"), [(8, 80), (8, 83), (8, 9), (8, 8), (8, 3), (1, 10)])
def test_at_most_that_many_circuits_share_exactly_the_shots(size, shots):
    backend = pool_of(*strongly_mixed(3, 30, seed=1), size, shots, seed=1)
    assert len(backend.shots) == min(size, shots)
    assert sum(backend.shots) == shots
    assert max(backend.shots) - min(backend.shots) <= 1


def test_each_site_is_kept_in_its_rounded_share_of_the_shots():
    qubits = cirq.LineQubit.range(3)
    angle = 2 * np.pi / 3
    shares = [0.2, 0.5, 0.51]
    sites = [MixedZGate(angle / 3, 1 - share) for share in shares]
    body = cirq.FrozenCircuit(site.on(q) for site, q in zip(sites, qubits, strict=True))
    backend = pool_of(cirq.Circuit(cirq.CircuitOperation(body)), qubits, 4, 400, seed=1)
    phases = np.array([np.diag(drawn.unitary(qubits)) for drawn in backend.circuits])
    angles = np.angle(phases[:, [4, 2, 1]] / phases[:, :1])
    kept = np.abs(angles) > 1e-9
    assert (backend.shots @ kept).tolist() == [100, 200, 300]
    theta = np.angle(np.exp(1j * angle / 3) - np.array([0.75, 0.5, 0.25]))
    np.testing.assert_allclose(angles, kept * theta, atol=1e-9)


def test_a_pool_leaves_tagged_subcircuits_and_the_circuits_tags_alone():
    q = cirq.LineQubit(0)
    echo = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(q)), repetitions=2).with_tags("echo")
    circuit = cirq.Circuit(MixedZGate(0.1, 0.5).on(q), echo, cirq.measure(q), tags=["run 7"])
    backend = Recorder()
    MixedSampler(backend, max_circuits=2, seed=1).run(circuit, repetitions=10)
    found = [(drawn.tags, echo in drawn.all_operations()) for drawn in backend.circuits]
    assert found == [(("run 7",), True)] * 2


def test_on_average_over_pools_the_shots_follow_the_rounded_circuit():
    circuit, qubits = strongly_mixed(2, 3, seed=2)
    rounded = cirq.Circuit(
        MixedZGate(op.gate.angle, np.floor(op.gate.p * 2) / 2).on(*op.qubits)
        if isinstance(op.gate, MixedZGate)
        else op
        for op in circuit.all_operations()
    )
    sweep = cirq.Points("t", range(1500))
    results = MixedSampler(max_circuits=2, seed=1).run_sweep(measured(circuit, qubits), sweep, 3)
    samples = [outcomes(result, "m")[0] for result in results]
    assert fits(samples, distribution(rounded, qubits))


def diamond_bounds(unitaries, weights, ideal, rounds=12):
    """Bounds on the diamond distance of a mixture of unitaries from `ideal`.

    On a purification of rho, the outputs differ by a matrix with one negative eigenvalue, which
    the Gram matrix of the output states gives. Its size is concave in rho and of degree one, so
    the largest eigenvalue of its gradient bounds it for all inputs.
    """
    operators = np.array([ideal, *unitaries]) * np.sqrt([1, *weights])[:, None, None]
    signs = np.array([1] + [-1] * len(weights))
    root = np.eye(len(ideal)) / np.sqrt(len(ideal))
    lower, upper, logarithm = 0, 2, 0
    for _ in range(rounds):
        states = (operators @ root).reshape(len(operators), -1)
        gram = states.conj() @ states.T
        values, vectors = np.linalg.eig(signs[:, None] * gram)
        value, c = values.real.max(), vectors[:, values.real.argmax()]
        combined = np.tensordot(c, operators, 1)
        gradient = value * combined.conj().T @ combined / (c.conj() @ gram @ c).real
        lower, upper = max(lower, 2 * value), min(upper, 2 * np.linalg.eigvalsh(gradient)[-1])
        logarithm = logarithm + 2 * gradient / value
        levels, basis = np.linalg.eigh(logarithm)
        root = basis * np.exp((levels - levels[-1]) / 2)
        root /= np.linalg.norm(root)
    return lower, upper


def test_the_diamond_bounds_of_this_file_on_one_site():
    site = MixedZGate(0.3, 0.6, 0.5)
    weights, unitaries = zip(*cirq.mixture(site), strict=True)
    exact = abs(np.exp(0.3j) - 0.6 - 0.4 * np.exp(0.5j))
    assert diamond_bounds(unitaries, weights, np.diag([1, np.exp(0.3j)])) == pytest.approx(
        (exact, exact)
    )


def pool_error(mixed, exact, size, shots, seed):
    qubits = sorted(exact.all_qubits())
    backend = pool_of(mixed, qubits, size, shots, seed)
    unitaries = [drawn.unitary(qubits) for drawn in backend.circuits]
    return diamond_bounds(unitaries, np.divide(backend.shots, shots), exact.unitary(qubits))


def qft_with_ten_sites():
    """The 8-qubit QFT with all of eps = 0.01 spent on its ten smallest controlled phases."""
    qubits = cirq.LineQubit.range(8)
    circuit = cirq.Circuit()
    for i, a in enumerate(qubits):
        circuit.append(cirq.H(a))
        for gap, b in enumerate(qubits[i + 1 :], start=1):
            angle = np.pi / 2 ** (gap + 1)
            middle = MixedZGate(-angle, 1 - angle / 0.1116) if gap > 3 else cirq.rz(-angle)
            ladder = [cirq.CNOT(a, b), middle.on(b), cirq.CNOT(a, b)]
            circuit.append([cirq.rz(angle).on_each(a, b), ladder])
    assert 0.0099 < report(circuit).error_bound <= 0.01
    return circuit


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "shots"), [(0, 6400), (1, 1000)])
def test_a_pool_of_64_on_the_qft_exceeds_the_budget_by_at_most_a_quarter(seed, shots):
    _, upper = pool_error(qft_with_ten_sites(), circuits.qft(8), 64, shots, seed)
    assert upper <= 1.25 * 0.01


def test_so_does_a_pool_of_the_optimized_qft():
    _, upper = pool_error(optimize(circuits.qft(8), eps=0.01), circuits.qft(8), 64, 6400, seed=0)
    assert upper <= 1.25 * 0.01


@pytest.mark.slow
def test_64_independent_draws_exceed_it_by_more():
    lower, _ = pool_error(qft_with_ten_sites(), circuits.qft(8), 64, 64, seed=0)
    assert lower > 1.25 * 0.01
