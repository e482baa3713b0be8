"""`estimate` from end to end, against exact simulation."""

import concurrent.futures
import itertools

import cirq
import numpy as np
import pytest
import sympy

import cirq_zxmix as zxmix
from tests.estimation.truth import chain, exact, lattice, mean_gates
from tests.sampling.fakes import Recorder
from tests.truth import bound, two_qubit_gates

Q = a, b, c, d = cirq.LineQubit.range(4)
X, Y, Z = cirq.X, cirq.Y, cirq.Z
T = sympy.Symbol("t")
SPIN = sum(Z.on_each(Q))
ENERGY = 1.5 + 0.5 * X(a) * Z(d) - Y(b) * Y(c) + 0.3 * Z(a) * Z(b) + 0.7 * X(d)
QUICK = {"seed": 1, "effort": 0.05}


def assert_agrees(found, expected):
    miss = np.abs(found.values - expected)
    assert (miss <= found.bias_bounds + 4 * found.standard_errors + 1e-12).all(), found


@pytest.mark.parametrize(("eps", "overhead"), [(0, 1), (0.02, 1), (0, 2), (0.02, 1.3)])
def test_values_agree_with_exact_simulation(eps, overhead):
    circuit, observables = chain(4, steps=1), [SPIN, ENERGY, Y(a)]
    found = zxmix.estimate(
        circuit, observables, repetitions=30_000, eps=eps, overhead=overhead, **QUICK
    )
    assert found.values.shape == found.standard_errors.shape == found.bias_bounds.shape == (1, 3)
    assert_agrees(found, exact(circuit, observables))
    assert (found.standard_errors < 0.04).all()
    assert (found.bias_bounds <= eps * np.array([4, 2.5, 1])).all()
    assert (found.bias_bounds > 0).all() == (eps > 0)


def test_signs_remove_a_bias_that_the_same_saving_would_have():
    circuit = cirq.Circuit(cirq.H(a), cirq.H(b), cirq.ZZ(a, b) ** 0.1)
    true = exact(circuit, [Y(a) * Z(b), X(a)])
    runs = {}
    for eps, overhead in (0.2, 1), (0, 1.5), (0.1, 1.22):
        backend, options = Recorder(), {"eps": eps, "overhead": overhead, **QUICK}
        found = zxmix.estimate(
            circuit, [Y(a) * Z(b), X(a)], repetitions=200_000, backend=backend, **options
        )
        assert_agrees(found, true)
        assert mean_gates(backend) < 0.75
        assert (found.standard_errors**2 * 100_000 <= overhead).all()
        runs[eps] = np.abs(found.values - true).max()
    assert runs[0] < 0.012 < runs[0.1] < runs[0.2]


def test_eps_and_overhead_save_more_together():
    def gates(eps, overhead):
        backend = Recorder()
        options = {"eps": eps, "overhead": overhead, "repetitions": 150, **QUICK}
        zxmix.estimate(chain(4, steps=1, dt=0.15), SPIN, backend=backend, **options)
        return mean_gates(backend)

    assert gates(0.15, 1.35) < min(gates(0.15, 1), gates(0, 1.35)) < 0.7 * gates(0, 1)


@pytest.mark.parametrize(
    "options", [{"repetitions": 60}, {"repetitions": 3000, "max_circuits": 10}]
)
def test_error_bars_match_the_scatter(options):
    circuit = chain(3, steps=1, dt=0.2)
    sweep, spin = [{}] * 80, sum(Z.on_each(a, b, c))
    found = zxmix.estimate(circuit, spin, params=sweep, eps=0, overhead=2, **options, **QUICK)
    assert 0.8 < found.standard_errors.mean() / found.values.std() < 1.3
    assert abs(found.values.mean() - exact(circuit, [spin])) < 3.5 * found.values.std() / 80**0.5


def test_error_bars_hold_the_covariance_of_terms():
    bell = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b))
    found = zxmix.estimate(bell, [Z(a) + Z(b), Z(a) - Z(b), 0.1 * Z(a) * Z(b) + 0.2], **QUICK)
    assert found.standard_errors[0] == pytest.approx([0.02, 0, 0], rel=0.01, abs=0)
    assert found.values[0, 1:] == pytest.approx([0, 0.3])


def test_groups_share_a_basis_and_get_shots_by_weight():
    backend = Recorder()
    total = 2 * Z(a) + Z(a) * Z(b) - 0.5 * X(a) * X(b) + 0.5 * X(b)
    zxmix.estimate(chain(2), total, repetitions=1000, eps=0, backend=backend, **QUICK)
    assert sorted(backend.shots) == [250, 750]


def test_the_81_bases_of_256_terms_share_a_few_searches(monkeypatch):
    from cirq_zxmix.sampling import mixed_sampler as module

    calls, plan_points = [], module.plan_points
    monkeypatch.setattr(
        module, "plan_points", lambda *a, **k: calls.append(1) or plan_points(*a, **k)
    )
    rng, words = np.random.default_rng(0), itertools.product("IXYZ", repeat=4)
    total = sum(rng.normal() * cirq.DensePauliString(word).on(*Q) for word in words)
    found = zxmix.estimate(chain(4), total, repetitions=200_000, eps=0, **QUICK)
    assert_agrees(found, exact(chain(4), [total]))
    assert len(calls) <= 4 and found.standard_errors[0, 0] < 0.4


def test_local_observables_run_on_their_own_cones():
    line = cirq.GridQubit.rect(1, 60)
    circuit, backend = lattice(line, 2, 0.3), Recorder()
    spins = [Z(q) for q in line[5::10]]
    found = zxmix.estimate(circuit, spins, eps=0, backend=backend, shared_qubits=10, **QUICK)
    assert [len(drawn.all_qubits()) for drawn in backend.circuits] == [10] * 3
    assert_agrees(found, exact(lattice(line[:7], 2, 0.3), [Z(line[3])]))


def test_a_small_cone_is_not_run_on_a_large_ones_circuit():
    circuit, backend = lattice(cirq.GridQubit.rect(1, 7), 2, 0.3), Recorder()
    q = sorted(circuit.all_qubits())
    observables = [X(q[0]), cirq.PauliString(Z.on_each(q))]
    zxmix.estimate(circuit, observables, eps=0, backend=backend, **QUICK)
    assert sorted(len(drawn.all_qubits()) for drawn in backend.circuits) == [3, 7]


def test_one_spin_of_the_whole_willow_lattice():
    willow, spin = zxmix.virtual_device("willow_pink"), cirq.GridQubit(6, 7)
    qubits, steps = sorted(willow.metadata.qubit_set), [0, 0.25]
    backend, sweep = Recorder(), cirq.Points(T, steps)
    options = {"params": sweep, "target": willow, "backend": backend, "max_circuits": 4}
    found = zxmix.estimate(lattice(qubits, 2, T), Z(spin), **options, **QUICK)
    near = [q for q in qubits if abs(q.row - 6) + abs(q.col - 7) <= 2]
    states = [lattice(near, 2, dt).final_state_vector() for dt in steps]
    index = {q: i for i, q in enumerate(near)}
    assert_agrees(found, [[Z(spin).expectation_from_state_vector(s, index).real] for s in states])
    for drawn in backend.circuits:
        willow.validate_circuit(drawn)
        assert len(drawn.all_qubits()) <= 13 and two_qubit_gates(drawn) <= 40


def test_a_circuit_wider_than_the_device_runs_if_its_cone_fits():
    line = cirq.GridQubit.rect(1, 120, top=-5)
    circuit, observables = lattice(line, 1, 0.3), [Y(line[50]), X(line[50]) * Z(line[51])]
    noisy = zxmix.virtual_sampler()
    found = zxmix.estimate(circuit, observables, backend=noisy, repetitions=4000, **QUICK)
    expected = exact(lattice(line[48:54], 1, 0.3), observables)
    np.testing.assert_allclose(found.values[0], expected, atol=0.1)


@pytest.mark.parametrize("target", [None, cirq.SqrtIswapTargetGateset()])
def test_a_twirled_pool_keeps_to_its_size_in_each_point_and_basis(target):
    circuit, backend, steps = chain(3, 1, T), Recorder(), [0.1, 0.2]
    observables = {"z": Z(a), "y": Y(a).with_coefficient(T) + 1}
    options = {"max_circuits": 12, "twirl": True, "target": target, "backend": backend}
    found = zxmix.estimate(circuit, observables, params=cirq.Points(T, steps), **options, **QUICK)
    assert_agrees(found, [exact(chain(3, 1, t), [Z(a), t * Y(a) + 1]) for t in steps])
    assert found.observables == ("z", "y")
    assert 24 < len(backend.circuits) <= 48 and sum(backend.shots) == 20_000
    assert len({drawn.freeze() for drawn in backend.circuits}) > 24


def test_noise_and_feedback_pass_through():
    circuit = cirq.Circuit(
        chain(3, 1),
        cirq.amplitude_damp(0.3).on(b),
        cirq.measure(a, key="paulis"),
        cirq.H(b).with_classical_controls("paulis"),
        cirq.ZZ(b, c) ** 0.02,
    )
    observables = [X(b), Z(a) * Y(b), Y(c)]
    found = zxmix.estimate(circuit, observables, eps=0, overhead=1.5, repetitions=600, **QUICK)
    assert_agrees(found, exact(circuit, observables))


def test_the_sites_of_a_mixed_circuit_count_towards_the_bound():
    mixed = zxmix.optimize(chain(4, 1), eps=0.1, effort=0.05)
    found = zxmix.estimate(mixed, SPIN, eps=0, repetitions=2000, **QUICK)
    assert found.bias_bounds[0, 0] == pytest.approx(4 * bound(mixed))
    assert_agrees(found, exact(chain(4, 1), [SPIN]))


@pytest.mark.parametrize("backend", [None, cirq.Simulator])
def test_a_seed_fixes_the_result_on_any_executor(backend):
    options = {"overhead": 2, "repetitions": 50, "backend": backend, **QUICK}
    here = zxmix.estimate(chain(3, 1), [Z(a), X(a)], **options)
    with concurrent.futures.ThreadPoolExecutor(2) as executor:
        there = zxmix.estimate(chain(3, 1), [Z(a), X(a)], executor=executor, **options)
    assert here.to_dataframe().equals(there.to_dataframe())


def test_a_failed_run_resumes_and_loses_no_shot():
    options = {"overhead": 2, "repetitions": 200, **QUICK}
    whole = zxmix.estimate(chain(3, 1), [Z(a), X(a)], backend=Recorder(), **options)
    backend = Recorder(fail_at=(3,))
    with pytest.raises(zxmix.SamplingError) as caught:
        zxmix.estimate(chain(3, 1), [Z(a), X(a)], backend=backend, **options)
    assert sum(caught.value.missing) == 200 - sum(backend.shots) < 200
    assert caught.value.resume().to_dataframe().equals(whole.to_dataframe())
    assert sum(backend.shots) == 200


def test_a_multiple_of_the_identity_costs_no_shot():
    backend = Recorder()
    observables = [2.5, cirq.PauliSum(), Z(a) - Z(a) + 1, cirq.I(a), -cirq.PauliString()]
    found = zxmix.estimate(chain(2), observables, backend=backend, repetitions=0)
    assert found.values.tolist() == [[2.5, 0, 1, 1, -1]] and not backend.circuits
    assert not found.standard_errors.any() and not found.bias_bounds.any()


def test_observables_are_named_as_written():
    found = zxmix.estimate(chain(2), [-Z(a), 0.5 * X(a) * Z(b) - Y(b), 2], eps=0, **QUICK)
    assert found.observables == ("-Z(q(0))", "0.5*X(q(0))*Z(q(1)) - Y(q(1))", "2")


def test_an_empty_sweep_gives_no_rows():
    found = zxmix.estimate(chain(2, 1, T), [Z(a), X(a)], params=cirq.Points(T, []))
    assert found.values.shape == (0, 2) and found.to_dataframe().empty


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"observables": 1j * Z(a)}, ValueError, "not Hermitian"),
        ({"observables": [Z(a), X(a) * Z(a)]}, ValueError, "not Hermitian"),
        ({"observables": Z(a) + 2j}, ValueError, "not Hermitian"),
        ({"observables": Z(d)}, ValueError, r"unknown qubits.*LineQubit\(3\)"),
        ({"observables": float("inf") * Z(a)}, ValueError, "not finite"),
        ({"observables": Z(a).with_coefficient(T)}, ValueError, "symbol t is unresolved"),
        ({"observables": []}, ValueError, "at least one"),
        ({"observables": "Z0"}, TypeError, "must be a cirq.PauliSum"),
        ({"observables": cirq.H(a)}, TypeError, "must be a cirq.PauliSum"),
        ({"overhead": 0.9}, ValueError, "overhead must be at least 1"),
        ({"overhead": float("inf")}, ValueError, "overhead must be finite"),
        ({"overhead": float("nan")}, ValueError, "overhead must be finite"),
        ({"eps": -1}, ValueError, "eps must be at least 0"),
        ({"circuit": chain(2) + cirq.measure(b)}, ValueError, "terminal measurements"),
        ({"circuit": chain(2, 1, T), "params": [{T: 1}, {}]}, ValueError, "t is unresolved"),
        ({"circuit": chain(2) + cirq.measure_single_paulistring(X(a))}, ValueError, "terminal"),
        ({"circuit": "qasm"}, TypeError, "expected a cirq.Circuit"),
        ({"repetitions": 3}, ValueError, "too few shots for the groups.*at least 4"),
        ({"max_circuits": 1}, ValueError, "too small to give an error bar"),
        ({"max_circuits": 0}, ValueError, "max_circuits must be at least"),
    ],
)
def test_bad_input_is_named_before_any_shot(changes, error, message):
    backend = Recorder()
    arguments = {"circuit": chain(2), "observables": X(a) + Z(a), "backend": backend}
    with pytest.raises(error, match=message):
        zxmix.estimate(**arguments | changes)
    assert not backend.attempts
