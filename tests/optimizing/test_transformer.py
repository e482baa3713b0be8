import pickle

import cirq
import numpy as np
import pytest
import qsimcirq
import sympy

import cirq_zxmix as zxmix
from examples.benchmarks import circuits
from tests import truth

A, B, C, D = cirq.LineQubit.range(4)
SMALL = cirq.ZZ(A, B) ** 0.004


def expected_gates(mixed, **options):
    return zxmix.report(mixed, **options).expected_two_qubit_gates


@pytest.mark.parametrize("quarters", range(-2, 5))
def test_a_rotation_near_any_clifford_angle_is_a_site(quarters):
    rotation = cirq.Z(B) ** (quarters / 2 + 0.003)
    circuit = cirq.Circuit(cirq.CNOT(A, B), rotation, cirq.CNOT(A, B))
    mixed = zxmix.optimize(circuit, eps=0.001)
    [site] = truth.sites(mixed)
    assert abs(site.angle) == pytest.approx(0.003 * np.pi)
    assert truth.choi_distance(mixed, circuit) <= 0.001 + 1e-12
    assert expected_gates(mixed) < quarters % 2 + 0.2


def test_the_greedy_protocol_takes_the_smallest_sites_that_save_and_stops_at_the_budget():
    turns = {(A, B): 0.03, (B, C): 0.001, (C, D): 0.002}
    circuit = cirq.Circuit(cirq.X(A) ** 1e-4, (cirq.ZZ(*q) ** t for q, t in turns.items()))
    found = truth.sites(zxmix.optimize(circuit, eps=0.01, p=1))
    assert sorted(abs(site.angle) / np.pi for site in found) == pytest.approx([0.001, 0.002])
    assert {site.p for site in truth.sites(zxmix.optimize(circuit, eps=0.1, p=0.8))} == {0.8}
    assert not truth.sites(zxmix.optimize(circuit, eps=0.1, p=0))


@pytest.mark.parametrize(
    ("circuit", "eps", "p", "most"),
    [
        (circuits.half_angle_qft(8), 0.1, 0.75, 33.5),
        (circuits.qft(8), 0.01, None, 40),
        (circuits.gaussian_state(8), 0.01, None, 20),
    ],
)
def test_gate_counts(circuit, eps, p, most):
    drawn = zxmix.draw(zxmix.optimize(circuit, eps=eps, p=p), 100, seed=0)
    assert np.mean([truth.two_qubit_gates(c) for c in drawn]) <= most


def test_a_probability_per_site_beats_any_one_p():
    circuit = circuits.spin_chain(7, [cirq.ZZ], steps=2, dt=0.1)
    per_site = expected_gates(zxmix.optimize(circuit))
    assert all(per_site < expected_gates(zxmix.optimize(circuit, p=p)) for p in (0.5, 0.9, 1))


def test_the_spelling_of_a_rotation_does_not_matter():
    circuit = circuits.spin_chain(6, [cirq.ZZ], steps=2, dt=0.1)

    def ladder(op, _):
        if len(op.qubits) == 1:
            return op
        return [
            cirq.CNOT(*op.qubits),
            cirq.Z(op.qubits[1]) ** op.gate.exponent,
            cirq.CNOT(*op.qubits),
        ]

    spelled = cirq.map_operations_and_unroll(circuit, ladder)
    assert zxmix.optimize(spelled) == zxmix.optimize(circuit)


def test_a_rotation_that_costs_no_gates_gets_no_budget():
    circuit = cirq.Circuit(cirq.X(A) ** 0.002, SMALL, cirq.Y(B) ** 0.001)
    [site] = truth.sites(zxmix.optimize(circuit, eps=0.001))
    assert abs(site.angle) == pytest.approx(0.004 * np.pi)
    assert site.distance == pytest.approx(0.001)


def test_the_input_is_unchanged_and_the_result_repeats():
    circuit = truth.random_circuit(1)
    before = circuit.copy()
    assert zxmix.optimize(circuit) == zxmix.optimize(circuit.freeze())
    assert circuit == before
    assert type(zxmix.optimize(circuit.freeze())) is cirq.Circuit


@pytest.mark.parametrize("p", [None, 0.5])
@pytest.mark.parametrize(
    "ops",
    [
        [],
        [cirq.global_phase_operation(1j)],
        [cirq.T(A), cirq.I(B)],
        [cirq.measure(A)],
        [cirq.CZ(A, B)],
    ],
)
def test_nothing_to_save_is_no_error(ops, p):
    circuit = cirq.Circuit(ops)
    mixed = zxmix.optimize(circuit, p=p)
    assert zxmix.report(mixed).error_bound == 0
    assert next(zxmix.draw(mixed, 1)).all_qubits() == mixed.all_qubits() == circuit.all_qubits()


@pytest.mark.parametrize("repetitions", [5, -5])
def test_each_repetition_of_a_subcircuit_counts_against_the_budget(repetitions):
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(SMALL, cirq.X(A) ** 0.3))
    outer = cirq.FrozenCircuit(inner.with_qubit_mapping({A: C}).repeat(repetitions), cirq.H(B))
    circuit = cirq.Circuit(cirq.CircuitOperation(outer, repetitions=2))
    mixed = zxmix.optimize(circuit, eps=0.01, p=0.8)
    assert len(truth.sites(mixed)) == 10
    assert truth.choi_distance(mixed, circuit) <= truth.bound(mixed) <= 0.01


def test_key_maps_and_repeated_keys_give_the_same_records():
    body = cirq.FrozenCircuit(
        cirq.X(A), SMALL, cirq.measure(A, B, key="m", invert_mask=(False, True))
    )
    circuit = cirq.Circuit(
        cirq.CircuitOperation(body, repetitions=3, measurement_key_map={"m": "k"}),
        cirq.X(C).with_classical_controls("k"),
        cirq.reset(A),
        cirq.measure(C, A, key="last"),
    )
    expected = cirq.Simulator(seed=0).run(circuit, repetitions=4)
    mixed = zxmix.optimize(circuit)
    assert truth.sites(mixed)
    for candidate in (mixed, *zxmix.draw(mixed, 3, seed=0)):
        assert cirq.Simulator(seed=0).run(candidate, repetitions=4) == expected


def test_a_measurement_is_not_moved_past_the_gate_that_reads_its_key():
    circuit = cirq.Circuit(
        cirq.X(A),
        cirq.measure(A, key="m"),
        cirq.X(B).with_classical_controls("m"),
        cirq.measure(C, key="m"),
        cirq.X(D).with_classical_controls("m"),
        cirq.measure(B, D, key="out"),
    )
    [drawn] = zxmix.draw(zxmix.optimize(circuit), 1)
    assert cirq.Simulator().run(drawn).records["out"].tolist() == [[[1, 0]]]


@pytest.mark.parametrize(
    "blocker",
    [
        cirq.measure(A, key="m"),
        cirq.reset(A),
        cirq.amplitude_damp(0.2).on(A),
        cirq.wait(A, nanos=10),
        cirq.wait(A, nanos=sympy.Symbol("t")),
        cirq.ControlledGate(cirq.X, control_qid_shape=(3,)).on(cirq.LineQid(9, 3), A),
        cirq.H(A).with_tags("keep"),
    ],
)
def test_what_passes_through_blocks_only_its_own_qubits(blocker):
    twice = [cirq.CNOT(A, B), cirq.CNOT(C, D)]
    circuit = cirq.Circuit(twice, blocker, twice, cirq.ZZ(C, D) ** 1e-3)
    mixed = zxmix.optimize(circuit, context=cirq.TransformerContext(tags_to_ignore=("keep",)))
    [drawn] = zxmix.draw(mixed, 1, seed=0)
    on_a = [op for op in drawn.all_operations() if A in op.qubits]
    assert [op for op in on_a if op.gate == cirq.CZ or op == blocker] == [
        cirq.CZ(A, B),
        blocker,
        cirq.CZ(A, B),
    ]
    assert not any(op.qubits == (C, D) for op in drawn.all_operations())


@pytest.mark.parametrize("seed", range(3))
def test_the_budget_holds_across_noise_and_resets(seed):
    first, second = (truth.random_circuit(seed + k, n=3, length=3) for k in (0, 50))
    circuit = first + cirq.Circuit(cirq.amplitude_damp(0.3).on(A), cirq.reset(C)) + second
    mixed = zxmix.optimize(circuit, eps=0.01)
    assert 0 < truth.choi_distance(mixed, circuit) <= 0.01
    assert truth.choi_distance(truth.ideal(mixed), circuit) < 1e-10


def test_symbols_can_be_resolved_afterwards():
    t = sympy.Symbol("t")
    circuit = cirq.Circuit(cirq.H(A), cirq.CZ(A, B) ** t, cirq.rx(t).on(B), cirq.CNOT(B, C))
    [drawn] = zxmix.draw(zxmix.optimize(circuit, eps=0), 1)
    resolved = (cirq.resolve_parameters(c, {t: 0.3}) for c in (drawn, circuit))
    assert truth.unitary_error(*resolved) < 1e-12


def test_ignored_tags_hold_inside_subcircuits_and_other_tags_do_not_block():
    body = cirq.FrozenCircuit(SMALL.with_tags("keep"), (cirq.ZZ(C, D) ** 0.001).with_tags("other"))
    context = cirq.TransformerContext(tags_to_ignore=("keep",), deep=True)
    mixed = zxmix.optimize(cirq.Circuit(cirq.CircuitOperation(body)), context=context)
    assert len(truth.sites(mixed)) == 1
    assert SMALL.with_tags("keep") in next(zxmix.draw(mixed, 1)).all_operations()


def test_a_context_that_is_not_deep_leaves_subcircuits_alone():
    sub = cirq.CircuitOperation(cirq.FrozenCircuit(SMALL))
    circuit = cirq.Circuit(sub, cirq.ZZ(C, D) ** 0.001)
    mixed = zxmix.optimize(circuit, context=cirq.TransformerContext(deep=False))
    assert sub in mixed.all_operations()
    assert len(truth.sites(mixed)) == 1


def test_the_logger_hears_of_the_sites(capsys):
    logger = cirq.TransformerLogger()
    zxmix.optimize(cirq.Circuit(SMALL), context=cirq.TransformerContext(logger=logger))
    logger.show()
    assert "1 new sites" in capsys.readouterr().out


def test_circuit_tags_stay():
    mixed = zxmix.optimize(cirq.Circuit(SMALL, tags=["run 7"]))
    assert mixed.tags == next(zxmix.draw(mixed, 1)).tags == ("run 7",)


def test_a_mixed_circuit_saves_pickles_and_runs_unchanged():
    circuit = cirq.Circuit(cirq.X(A), SMALL, cirq.X(B), cirq.measure(A, B, key="m"))
    mixed = zxmix.optimize(circuit, eps=0.001)
    assert truth.sites(mixed)
    assert (
        cirq.read_json(json_text=cirq.to_json(mixed)) == pickle.loads(pickle.dumps(mixed)) == mixed
    )
    for kind in (cirq.Simulator, cirq.DensityMatrixSimulator, qsimcirq.QSimSimulator):
        assert kind(seed=1).run(mixed, repetitions=20).histogram(key="m") == {3: 20}


@pytest.mark.parametrize("p", [None, 0.9])
def test_optimizing_again_keeps_the_old_sites_and_the_bound_counts_both(p):
    circuit = circuits.spin_chain(4, [cirq.XX, cirq.ZZ], steps=2, dt=0.05)
    first = zxmix.optimize(circuit, eps=0.002, p=0.9)
    second = zxmix.optimize(first, eps=0.05, p=p)
    assert truth.sites(first)
    assert all(
        truth.sites(second).count(s) >= truth.sites(first).count(s) for s in truth.sites(first)
    )
    assert 0.002 < zxmix.report(second).error_bound <= 0.052
    assert zxmix.report(second).error_bound == pytest.approx(truth.bound(second))
    assert truth.unitary_error(truth.ideal(second), circuit) < 1e-10


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"eps": -0.1}, "eps must be at least 0"),
        ({"eps": float("inf")}, "eps must be finite"),
        ({"eps": float("nan")}, "eps must be finite"),
        ({"p": 1.1}, r"p must be in \[0, 1\]"),
        ({"p": -0.1}, r"p must be in \[0, 1\]"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        zxmix.optimize(cirq.Circuit(SMALL), **options)


@pytest.mark.parametrize("bad", [float("nan"), float("inf")])
@pytest.mark.parametrize(
    "gate",
    [
        lambda t: cirq.ZPowGate(exponent=t),
        lambda t: cirq.HPowGate(exponent=t),
        lambda t: cirq.CZPowGate(exponent=t),
        lambda t: cirq.ControlledGate(cirq.rx(t)),
        lambda t: cirq.PhasedXZGate(x_exponent=0.1, z_exponent=t, axis_phase_exponent=0),
        lambda t: cirq.PhasedISwapPowGate(exponent=t),
    ],
)
def test_an_angle_that_is_not_finite_is_named(gate, bad):
    op = gate(bad).on(*cirq.LineQubit.range(gate(0.1).num_qubits()))
    with pytest.raises(ValueError, match="finite"):
        zxmix.optimize(cirq.Circuit(op))


@pytest.mark.parametrize(
    "op",
    [
        cirq.CircuitOperation(cirq.FrozenCircuit(SMALL), repetitions=10**9),
        cirq.qft(*cirq.LineQubit.range(200)),
        cirq.qft(*cirq.LineQubit.range(200), inverse=True),
    ],
    ids=["repetitions", "qft", "inverse qft"],
)
def test_input_past_the_limits_is_refused_unexpanded(op):
    with pytest.raises(ValueError, match="max_operations"):
        zxmix.optimize(cirq.Circuit(op), limits=zxmix.Limits(max_operations=10_000))


@pytest.mark.parametrize("seed", [1, 3])
def test_a_rotation_whose_ladder_is_shared_over_a_long_run_can_be_dropped(seed):
    """Local rules see no saving in it. Yet it alone would keep its ladder in every draw."""
    qubits, rng = cirq.LineQubit.range(8), np.random.default_rng(seed)
    words = {"".join(rng.choice(list("IXYZ"), 8, p=[0.2, 0.1, 0.1, 0.6])) for _ in range(300)}
    strings = (cirq.DensePauliString(word).on(*qubits) for word in sorted(words))
    circuit = cirq.Circuit(cirq.PauliStringPhasor(string, exponent_neg=2e-4) for string in strings)
    draws = zxmix.draw(zxmix.optimize(circuit, eps=0.1, effort=0), 10, seed=0, effort=0)
    assert min(map(truth.two_qubit_gates, draws)) == 0
