"""Barriers, verbatim blocks and protected tags, at every entry point."""

import cirq
import numpy as np
import pytest
import sympy

import cirq_zxmix as zxmix
from cirq_zxmix.lowering.protection import VERBATIM
from tests import truth
from tests.planning.programs import CZ_GATES, Chain, Composite, block, leaves
from tests.sampling.fakes import Recorder

A, B, C = QUBITS = cirq.LineQubit.range(3)
ROW = cirq.GridQubit.rect(1, 3, top=5, left=4)
WILLOW = zxmix.virtual_device()
KEEP = cirq.TransformerContext(tags_to_ignore=("keep",))
T = sympy.Symbol("t")
FOLDED = [cirq.CZ(A, B)] * 3


def czs(circuit):
    return sum(op.gate == cirq.CZ for op in leaves(circuit))


def drawn(circuit, **options):
    return next(zxmix.draw(circuit, 1, seed=0, effort=0, **options))


def counts_at_every_entry(circuit, target=None):
    """The numbers of CZ gates that are drawn, reported and sent to a backend."""
    options, backend = {"target": target, "effort": 0}, Recorder()
    saved = cirq.read_json(json_text=cirq.to_json(zxmix.optimize(circuit, **options)))
    for eps in (None, 0, 0.01):
        sampler = zxmix.MixedSampler(backend, eps=eps, seed=0, **options)
        sampler.run(circuit + cirq.measure(*QUBITS, key="m"), repetitions=2)
    observable = cirq.Z(A) * cirq.Z(B) * cirq.Z(C)
    zxmix.estimate(circuit, observable, repetitions=4, backend=backend, seed=0, **options)
    found = [drawn(circuit, target=target), drawn(saved, target=target), *backend.circuits]
    return {*map(czs, found), zxmix.report(circuit, **options).expected_two_qubit_gates}


@pytest.mark.parametrize("target", [None, WILLOW], ids=["none", "willow"])
def test_an_echo_runs_both_its_halves_and_each_is_optimized(target):
    half = cirq.Circuit(cirq.ry(0.7).on_each(QUBITS), FOLDED, cirq.rx(0.8)(B), cirq.CZ(B, C))
    echo = half + zxmix.barrier(*QUBITS) + cirq.inverse(half)
    assert counts_at_every_entry(echo, target) == {4}
    assert czs(drawn(half + cirq.inverse(half), target=target)) == 0


@pytest.mark.parametrize("target", [None, WILLOW, Chain(3, directed=True)], ids=type)
def test_folded_gates_run_although_they_change_nothing(target):
    circuit = cirq.Circuit(cirq.rx(1).on_each(QUBITS), zxmix.verbatim(FOLDED))
    assert counts_at_every_entry(circuit, target) == {3}


@pytest.mark.parametrize(
    ("op", "count"),
    [
        (cirq.inverse(zxmix.verbatim(FOLDED)), 3),
        (zxmix.verbatim(FOLDED) ** 2, 6),
        (block(zxmix.verbatim(FOLDED), repetitions=-2), 6),
        (zxmix.verbatim([zxmix.verbatim(FOLDED), zxmix.barrier(A), FOLDED]), 6),
        (Composite(zxmix.verbatim(FOLDED)).on(B, C), 3),
        (Composite(cirq.CZ(A, B), zxmix.barrier(A), cirq.CZ(A, B)).on(B, C), 2),
        (zxmix.verbatim([cirq.Z(B)] * 2).controlled_by(A), 2),
        (Composite(zxmix.verbatim([cirq.Z(A)] * 2)).on(B).controlled_by(A), 2),
    ],
)
def test_protection_lasts_inside_other_operations(op, count):
    circuit = cirq.Circuit(cirq.rx(1).on_each(QUBITS), op)
    assert counts_at_every_entry(circuit, CZ_GATES) == {count}
    assert truth.unitary_error(drawn(circuit, target=CZ_GATES), circuit) < 1e-9


@pytest.mark.parametrize("times", [None, 2])
def test_gates_that_a_context_protected_stay_so_in_a_subcircuit_too(times):
    tagged = [op.with_tags("keep") for op in FOLDED]
    mixed = zxmix.optimize(cirq.Circuit(cirq.rx(1).on_each(QUBITS), tagged), context=KEEP)
    if times:
        mixed = cirq.Circuit(cirq.CircuitOperation(mixed.freeze(), repetitions=times))
    assert counts_at_every_entry(mixed) == {3 * (times or 1)}


def test_decoupling_pulses_stay_in_their_idle_window():
    left, right, idle = ROW
    window = [
        cirq.Moment(cirq.CZ(left, right), cirq.Y(idle)),
        cirq.Moment(),
        cirq.Moment(cirq.Y(idle)),
    ]
    circuit = cirq.Circuit(cirq.H(idle), zxmix.verbatim(cirq.Circuit(window * 2)), cirq.H(idle))
    found = drawn(zxmix.optimize(circuit, target=WILLOW, effort=0), target=WILLOW)
    WILLOW.validate_circuit(found)
    assert [cirq.Moment(op.untagged for op in moment) for moment in found[1:-1]] == window * 2


def test_a_gate_that_the_target_lacks_is_translated_on_its_own():
    circuit = cirq.Circuit(zxmix.verbatim([cirq.CNOT(A, B)] * 2 + [cirq.ZZ(A, B) ** T]))
    found = drawn(circuit, target=CZ_GATES)
    assert all(op in CZ_GATES and VERBATIM in op.tags for op in found.all_operations())
    assert czs(found) == 4
    points = (cirq.resolve_parameters(each, {T: 0.3}) for each in (found, circuit))
    assert truth.unitary_error(*points) < 1e-9


@pytest.mark.parametrize("gate", [cirq.FSimGate(0, np.pi), cirq.MatrixGate(cirq.unitary(cirq.CZ))])
def test_another_name_for_cz_becomes_the_one_that_a_serializer_knows(gate):
    found = drawn(cirq.Circuit(zxmix.verbatim([gate.on(A, B)] * 2)), target=WILLOW)
    assert [op.gate for op in found.all_operations()] == [cirq.CZ] * 2


def test_a_twirl_leaves_a_verbatim_block_alone_and_says_so():
    with pytest.warns(UserWarning, match="^a verbatim block has no twirl"):
        found = drawn(cirq.Circuit(zxmix.verbatim(FOLDED)), twirl=True)
    assert [op.untagged for op in found.all_operations()] == FOLDED


def test_a_verbatim_gate_on_an_uncoupled_pair_is_routed():
    circuit = cirq.Circuit(cirq.H.on_each(ROW), zxmix.verbatim([cirq.CZ(*ROW[::2])] * 3))
    found = drawn(circuit, target=WILLOW)
    WILLOW.validate_circuit(found)
    assert truth.unitary_error(found, circuit) < 1e-9


@pytest.mark.parametrize("target", [CZ_GATES, WILLOW], ids=["gateset", "willow"])
@pytest.mark.parametrize("kept", [zxmix.verbatim, lambda op: op.with_tags("note")])
def test_no_matrix_of_a_wide_gate_is_needed_to_see_that_the_target_lacks_it(kept, target):
    wide = cirq.ParallelGate(cirq.H, 40).on(*cirq.LineQubit.range(40))
    assert len(list(drawn(cirq.Circuit(kept(wide)), target=target).all_operations())) == 40


def test_a_verbatim_block_may_hold_the_last_measurements():
    circuit = cirq.Circuit(zxmix.verbatim([cirq.X(A), FOLDED, cirq.measure(A, B, key="m")]))
    backend = Recorder()
    sampler = zxmix.MixedSampler(backend, eps=0.01)
    found = zxmix.evaluate(zxmix.optimize(circuit), circuit, backend=sampler, repetitions=5)
    assert found.total_variation == pytest.approx(0)
    assert {czs(each) for each in backend.circuits} == {3}
    with pytest.raises(ValueError, match="terminal measurements"):
        zxmix.estimate(circuit, cirq.X(A))


@pytest.mark.parametrize("last", [[], cirq.measure(A, B, key="m")], ids=["gates", "measured"])
def test_evaluate_runs_a_protected_subcircuit_in_both_circuits(last):
    kept = cirq.CircuitOperation(cirq.FrozenCircuit(FOLDED, last)).with_tags("keep")
    circuit, backend = cirq.Circuit(cirq.X(A), kept), Recorder()
    mixed = zxmix.optimize(circuit, context=KEEP)
    found = zxmix.evaluate(mixed, circuit, backend=backend, repetitions=2, distances=False)
    assert found.total_variation == pytest.approx(0)
    assert {czs(each) for each in backend.circuits} == {3}


def test_a_barrier_does_not_hide_a_terminal_measurement_from_estimate():
    with pytest.raises(ValueError, match="terminal measurements"):
        zxmix.estimate(cirq.Circuit(cirq.H(A), cirq.measure(A), zxmix.barrier(A)), cirq.X(A))


PARITY = cirq.measure_single_paulistring(cirq.Z(A) * cirq.Z(B), key="p")


@pytest.mark.parametrize("parity", [zxmix.verbatim(PARITY), PARITY.with_tags("note")])
def test_a_pauli_measurement_is_right_with_a_tag(parity):
    """Cirq's simulators would take it for a channel."""
    circuit = cirq.Circuit(cirq.X.on_each(A, B), parity, cirq.measure(A, B, key="m"))
    for sampler in zxmix.MixedSampler(), zxmix.MixedSampler(Recorder()), zxmix.ChannelSampler():
        records = sampler.run(circuit, repetitions=3).records
        assert not records["p"].any()
        assert records["m"].all()


def test_a_draw_with_a_verbatim_pauli_measurement_is_right_on_cirqs_simulator():
    found = drawn(cirq.Circuit(cirq.X.on_each(A, B), zxmix.verbatim(PARITY)))
    assert not np.any(cirq.Simulator(seed=0).run(found, repetitions=3).records["p"])


@pytest.mark.parametrize(
    ("inside", "cause"),
    [
        (zxmix.MixedZGate(0.1, 0.5).on(A), "cannot hold a site"),
        (block(cirq.CNOT(A, B), repetitions=T), "in a verbatim block"),
    ],
)
def test_what_cannot_run_verbatim_is_refused(inside, cause):
    with pytest.raises(ValueError, match=cause):
        drawn(cirq.Circuit(zxmix.verbatim(inside)), target=CZ_GATES)


@pytest.mark.filterwarnings("error")
def test_a_block_of_one_gate_is_twirled_from_outside():
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit([zxmix.verbatim(cirq.CZ(a, b))] * 3)
    draws = list(zxmix.draw(circuit, 6, seed=1, twirl=True))
    assert len({drawn.freeze() for drawn in draws}) == 6
    for drawn in draws:
        assert sum(op.gate == cirq.CZ for op in drawn.all_operations()) == 3
        assert cirq.allclose_up_to_global_phase(drawn.unitary(), circuit.unitary())
