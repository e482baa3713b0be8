"""Rotations with symbols are compiled once, for all their values."""

import logging

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

import cirq_zxmix as zxmix
from cirq_zxmix.lowering.angles import Angle
from cirq_zxmix.lowering.size import check_size
from tests import truth
from tests.planning.programs import CZ_GATES, block
from tests.sampling.fakes import Recorder

A, B, C = QUBITS = cirq.LineQubit.range(3)
T, S = sympy.symbols("t s")
WILLOW = zxmix.virtual_device()
KEEP = cirq.TransformerContext(tags_to_ignore=("keep",))
POINTS = [{"t": 0, "s": 0}, {"t": 1, "s": 0.5}, {"t": 0.31, "s": -2.4}]
TARGETS = {
    "none": None,
    "cz": CZ_GATES,
    "sqrt_iswap": cirq.SqrtIswapTargetGateset(),
    "willow": WILLOW,
}


def turn(word, angle, qubits=QUBITS):
    return cirq.PauliStringPhasor(cirq.DensePauliString(word).on(*qubits), exponent_neg=angle)


ANSATZ = cirq.Circuit(
    cirq.H(A),
    cirq.rx(T).on_each(QUBITS),
    cirq.ry(S)(A),
    turn("XYZ", T * S),
    turn("YXZ", 0.3 - T),
    cirq.FSimGate(S, 0.2).on(A, C),
    cirq.CZ(B, C) ** T,
    cirq.H(B) ** S,
)


def drawn(circuit, **options):
    return next(zxmix.draw(circuit, 1, seed=0, effort=0, **options))


def error_at(values, first, second):
    return truth.unitary_error(*(cirq.resolve_parameters(c, values) for c in (first, second)))


def wide_gates(circuit):
    ops = circuit.all_operations()
    return tuple(op for op in ops if len(op.qubits) > 1 and not cirq.is_measurement(op))


@pytest.mark.parametrize("name", TARGETS)
def test_a_draw_is_right_at_any_value_and_has_symbols_in_one_qubit_gates_only(name):
    target = TARGETS[name]
    mixed = zxmix.optimize(ANSATZ, eps=0, target=target, effort=0)
    found = drawn(mixed, target=target, twirl=True)
    wanted = ANSATZ.transform_qubits(zxmix.placement(mixed, target, effort=0))
    assert not cirq.is_parameterized(wide_gates(found))
    assert max(error_at(values, found, wanted) for values in POINTS) < 1e-9


def test_a_draw_for_willow_is_valid_and_survives_the_serializer_with_a_sweep():
    found, wire = drawn(ANSATZ, target=WILLOW), cirq_google.CIRCUIT_SERIALIZER
    WILLOW.validate_circuit(found)
    received, sweep = wire.deserialize(wire.serialize(found)), cirq.Linspace(T, 0, 1, 2)
    sent = cirq_google.api.v2.sweep_to_proto(sweep * cirq.Points(S, [0.4]))
    for values in cirq_google.api.v2.sweep_from_proto(sent):
        assert error_at(values, received, found) < 1e-5


@pytest.mark.parametrize("width", [3, 70])
def test_rotations_about_equal_strings_merge_and_cancel(width):
    qubits = cirq.LineQubit.range(width)

    def count(*angles):
        return len(wide_gates(drawn(cirq.Circuit(turn("Y" * width, a, qubits) for a in angles))))

    assert count(T, S, 0.2) == count(0.3) == 2 * (width - 1)
    assert count(T + S, -T, -S) == 0


def test_rotations_do_not_merge_across_one_that_anticommutes():
    circuit = cirq.Circuit(turn("ZZZ", T), turn("XZZ", S), turn("ZZZ", -T))
    assert error_at(POINTS[-1], drawn(circuit), circuit) < 1e-9


def test_controls_that_accept_both_values_cost_nothing():
    many = cirq.LineQubit.range(1, 31)
    circuit = cirq.Circuit(cirq.ControlledOperation(many, cirq.Y(A) ** T, [(0, 1)] * len(many)))
    assert wide_gates(drawn(circuit, target=CZ_GATES)) == ()


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize("through_estimate", [False, True])
def test_a_sweep_is_planned_once_and_runs_the_same_gates_at_zero(name, through_estimate, caplog):
    backend = Recorder()
    options = {"backend": backend, "eps": 0, "target": TARGETS[name], "effort": 0, "seed": 0}

    def plans(points):
        caplog.clear()
        with caplog.at_level(logging.INFO, "cirq_zxmix"):
            if through_estimate:
                zxmix.estimate(ANSATZ, cirq.X(B), params=points, repetitions=2, **options)
            else:
                zxmix.MixedSampler(**options).run_sweep(ANSATZ + cirq.measure(*QUBITS), points)
        return sum(record.name.endswith("planning.plan") for record in caplog.records)

    assert plans(POINTS) == plans(POINTS[:1]) > 0
    [gates] = {wide_gates(circuit) for circuit in backend.circuits}
    assert gates


@pytest.mark.parametrize(
    ("target", "counts"),
    [
        (cirq.SqrtIswapTargetGateset(), (2, 2, 3)),
        (cirq_google.SycamoreTargetGateset(), (2, 4, 4)),
        (cirq.CZTargetGateset(allow_partial_czs=True), (1, 2, 3)),
    ],
    ids=["sqrt_iswap", "sycamore", "partial_cz"],
)
def test_a_point_takes_few_native_gates_and_as_many_at_any_value(target, counts):
    sweep = cirq.Points(T, [0, 5e-9, 0.3, 0.5, 1, -2.8])
    for gate, count in zip((cirq.ZZ, cirq.ISWAP, cirq.SWAP), counts, strict=True):
        circuit, backend = cirq.Circuit(gate(A, B) ** T), Recorder()
        sampler = zxmix.MixedSampler(backend, target=target, effort=0)
        sampler.run_sweep(circuit + cirq.measure(A, B), sweep)
        for values, sent in zip(sweep, backend.circuits, strict=True):
            assert target.validate(sent)
            assert len(wide_gates(sent)) == count
            assert error_at(values, sent[:-1], circuit) < 1e-10


def test_a_twirl_is_right_for_an_angle_that_starts_late():
    late = (cirq.ISWAP(A, B) ** sympy.Max(0, T - 5)).with_tags("keep")
    circuit = cirq.Circuit(cirq.rx(1).on_each(A, B), late, late.untagged)
    for found in zxmix.draw(circuit, 6, seed=0, twirl=True, effort=0):
        assert error_at({"t": 5.3}, found, circuit) < 1e-9


@pytest.mark.parametrize("gate", [cirq.ZZ**T, cirq.SWAP**T, cirq.FSimGate(T, 0), cirq.CCZ**T])
def test_report_counts_a_protected_gate_alike_with_a_symbol_and_a_number(gate):
    def count(gate):
        circuit = cirq.Circuit(gate.on(*QUBITS[: gate.num_qubits()]).with_tags("keep"))
        return zxmix.report(zxmix.optimize(circuit, context=KEEP)).expected_two_qubit_gates

    assert count(gate) == count(cirq.resolve_parameters(gate, {"t": 0.3})) > 1


def test_a_step_in_a_formula_is_where_the_user_put_it():
    circuit = cirq.Circuit(cirq.X(A) ** sympy.Piecewise((1, sympy.Le(T, np.pi)), (0, True)))
    results = zxmix.MixedSampler().run_sweep(circuit + cirq.measure(A), cirq.Points(T, [np.pi, 4]))
    assert [result.data.iloc[0, 0] for result in results] == [1, 0]


PLACES = {
    "plain": lambda angle: cirq.ZZ(A, B) ** angle,
    "verbatim": lambda angle: zxmix.verbatim(cirq.FSimGate(angle, 0).on(A, B)),
    "condition": lambda angle: (cirq.X(A) ** angle).with_classical_controls("k"),
    "tag": lambda angle: block(cirq.rx(angle)(A)).with_tags("note"),
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("angle", "value"),
    [(T, np.nan), (T, 1j), (T, S), (1 / T, 0), (sympy.sqrt(T), -1), (sympy.log(T), -1)],
)
def test_a_bad_value_is_named_before_any_shot(place, angle, value):
    circuit = cirq.Circuit(cirq.measure(C, key="k"), PLACES[place](angle), cirq.measure(A))
    backend = Recorder()
    for sampler in zxmix.MixedSampler(backend, effort=0), zxmix.ChannelSampler():
        with pytest.raises(ValueError, match=r"\b[ts]\b"):
            sampler.run_sweep(circuit, [{"t": 1}, {"t": value}])
    assert not backend.circuits


def test_an_error_names_a_phasor_that_cirq_cannot_print(tmp_path):
    op = cirq.PauliStringPhasor(cirq.X(A) * cirq.Y(B), exponent_neg=T, exponent_pos=-T)
    circuit, kept = cirq.Circuit(op), cirq.Circuit(op.with_tags("keep"))
    for refused in (
        lambda: zxmix.to_pyzx(circuit),
        lambda: zxmix.write_circuit(circuit, tmp_path / "out.qasm"),
        lambda: zxmix.ChannelSampler().run(circuit + cirq.measure(A)),
        lambda: zxmix.optimize(kept, context=KEEP, target=WILLOW),
    ):
        with pytest.raises(ValueError, match="PauliStringPhasor"):
            refused()


@pytest.mark.parametrize("eps", [0, 0.05])
def test_a_point_does_not_depend_on_the_calls_before_it(eps):
    def sent(values):
        backend = Recorder()
        sampler = zxmix.MixedSampler(backend, eps=eps, seed=0, effort=0)
        sampler.run(ANSATZ + cirq.measure(*QUBITS), values, 4)
        return backend.circuits

    first = sent({"t": 0.011, "s": 0.7})
    for values in POINTS:
        sent(values)
    assert sent({"t": 0.011, "s": 0.7}) == first


def test_many_symbols_merge_without_a_copy_of_each_partial_sum(monkeypatch):
    made, new = [], Angle.__init__
    monkeypatch.setattr(Angle, "__init__", lambda *args: made.append(len(args[1])) or new(*args))
    symbols = sympy.symbols("x0:300")
    mixed = zxmix.optimize(cirq.Circuit(cirq.ZZ(A, B) ** x for x in symbols), eps=0, effort=0)
    assert sum(made) < 30 * len(symbols)
    values = {x: 0.001 * k for k, x in enumerate(symbols)}
    found = cirq.unitary(cirq.resolve_parameters(mixed, values))
    assert cirq.allclose_up_to_global_phase(found, cirq.unitary(cirq.ZZ ** sum(values.values())))


def test_a_count_that_an_outer_subcircuit_resolves_is_sized_before_it_is_unrolled():
    circuit = cirq.Circuit(zxmix.verbatim(block(block(cirq.X(A), repetitions=T))))
    with pytest.raises(ValueError, match="max_operations"):
        check_size(cirq.resolve_parameters(circuit, {T: 10**9}))
    assert zxmix.estimate(circuit, cirq.Z(A), params={T: 3}).values.tolist() == [[-1]]
