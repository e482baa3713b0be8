import contextlib

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

import cirq_zxmix as zxmix
from cirq_zxmix.lowering.symbols import SymbolError
from tests import truth
from tests.planning.programs import CZ_GATES, Composite, block, leaves

A, B, C = cirq.LineQubit.range(3)
T, S = sympy.symbols("t s")
STANDARD = [
    *(
        gate**T
        for gate in (cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CZ, cirq.CNOT, cirq.XX, cirq.YY, cirq.ZZ)
    ),
    *(gate**T for gate in (cirq.ISWAP, cirq.SWAP, cirq.CCZ, cirq.CCX)),
    *(make(T) for make in (cirq.rx, cirq.ry, cirq.rz, cirq.givens, cirq.riswap, cirq.cphase)),
    cirq.HPowGate(exponent=sympy.sin(T) * S, global_shift=0.3),
    cirq.FSimGate(T, S),
    cirq.PhasedFSimGate(T, 0.3, S, -T, 2 * S),
    cirq.PhasedISwapPowGate(phase_exponent=S, exponent=T),
    cirq.PhasedXPowGate(phase_exponent=S, exponent=T, global_shift=-0.5),
    cirq.PhasedXZGate(x_exponent=T, z_exponent=0.5, axis_phase_exponent=S),
    cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=T),
    cirq.PauliStringPhasorGate(-cirq.DensePauliString("XYZ"), exponent_neg=T, exponent_pos=S),
    cirq.PhaseGradientGate(num_qubits=2, exponent=T),
    cirq.DiagonalGate([T, 0.2, S, -T]),
    cirq.TwoQubitDiagonalGate([0, T, 0.4, S]),
    cirq.ThreeQubitDiagonalGate([T * k**2 for k in range(8)]),
    cirq.ParallelGate(cirq.H**T, 2),
    cirq.DensePauliString("XZ", coefficient=sympy.exp(1j * T)),
    cirq.GlobalPhaseGate(sympy.exp(1j * T)),
    Composite(cirq.H(A), cirq.ZZ(A, B) ** T),
]


class Rotations(cirq.TwoQubitCompilationTargetGateset):
    """CZ, with rotations about X and Y only."""

    def __init__(self):
        super().__init__(cirq.CZ, cirq.XPowGate, cirq.YPowGate)

    postprocess_transformers = ()

    def _decompose_single_qubit_operation(self, op, moment_idx):
        h = cirq.unitary(cirq.H)
        first, y, last = cirq.deconstruct_single_qubit_matrix_into_angles(h @ cirq.unitary(op) @ h)
        return [gate.on(*op.qubits) for gate in (cirq.rx(first), cirq.ry(-y), cirq.rx(last))]

    def _decompose_two_qubit_operation(self, op, moment_idx):
        return cirq.two_qubit_matrix_to_cz_operations(*op.qubits, cirq.unitary(op), False)


def assert_right_at_any_value(gate, target):
    circuit = cirq.Circuit(gate.on(*cirq.LineQubit.range(gate.num_qubits())))
    [drawn] = zxmix.draw(circuit, 1, target=target, effort=0)
    assert all(op in target for op in drawn.all_operations())
    for values in ({T: 0.3, S: 1}, {T: -2.7, S: 0.45}):
        resolved = (cirq.resolve_parameters(c, values) for c in (drawn, circuit))
        assert truth.unitary_error(*resolved) < 1e-9


@pytest.mark.parametrize("gate", STANDARD, ids=lambda gate: type(gate).__name__)
def test_a_standard_gate_is_translated_alone_and_under_a_control(gate):
    assert_right_at_any_value(gate, CZ_GATES)
    assert_right_at_any_value(cirq.ControlledGate(gate, control_values=[0]), CZ_GATES)


@pytest.mark.parametrize(
    "values", [[1, 0, 1, 1, 0, 1], [1, (0, 1), 0], cirq.SumOfProducts([(0, 1), (1, 0)])]
)
def test_any_controls(values):
    assert_right_at_any_value(cirq.ControlledGate(cirq.Y**T, control_values=values), CZ_GATES)


def test_a_target_without_z_rotations_holds_the_symbol_in_another():
    assert_right_at_any_value(cirq.CZ**T, Rotations())


def test_a_native_gate_keeps_its_symbol():
    circuit = cirq.Circuit(cirq.CZ(A, B) ** T)
    target = cirq.CZTargetGateset(allow_partial_czs=True)
    assert list(zxmix.draw(zxmix.optimize(circuit, target=target), 1, target=target)) == [circuit]


def test_the_exponential_of_a_pauli_sum():
    terms = cirq.X(A) * cirq.X(B) + 0.4 * cirq.Z(C) + 2
    circuit = cirq.Circuit(cirq.PauliSumExponential(terms, T))
    [drawn] = zxmix.draw(circuit, 1, target=CZ_GATES)
    resolved = (cirq.resolve_parameters(c, {T: 0.7}) for c in (drawn, circuit))
    assert truth.unitary_error(*resolved) < 1e-9


def test_constants_are_numbers():
    half = cirq.rx(sympy.pi / 2).on(A)
    circuit = cirq.Circuit(block(half, cirq.CZ(A, B) ** sympy.S.One, repetitions=sympy.Integer(2)))
    [drawn] = zxmix.draw(circuit, 1)
    expected = cirq.Circuit([cirq.rx(np.pi / 2).on(A), cirq.CZ(A, B)] * 2)
    assert truth.unitary_error(drawn, expected) < 1e-12


def test_a_wait_keeps_its_symbol_and_is_no_gate():
    circuit = cirq.Circuit(cirq.CZ(A, B), cirq.wait(A, B, nanos=T))
    willow = cirq_google.engine.create_device_from_processor_id("willow_pink")
    for target in (None, CZ_GATES, willow):
        assert zxmix.report(circuit, target=target).expected_two_qubit_gates == 1
        [drawn] = zxmix.draw(circuit, 1, target=target)
        assert cirq.WaitGate(cirq.Duration(nanos=T), 2) in [op.gate for op in leaves(drawn)]


class Matrix(cirq.Gate):
    """X**t, with a decomposition of one's choice."""

    def __init__(self, t, parts=None):
        self.t, self.parts = t, parts

    def _num_qubits_(self):
        return 1

    def _is_parameterized_(self):
        return cirq.is_parameterized(self.t)

    def _resolve_parameters_(self, resolver, recursive):
        return Matrix(resolver.value_of(self.t), self.parts)

    def _unitary_(self):
        return cirq.unitary(cirq.X**self.t, NotImplemented)

    def _decompose_(self, qubits):
        return self.parts and self.parts(self.t).on(*qubits)


def test_a_gate_that_does_not_name_its_symbol():
    assert_right_at_any_value(Matrix(T, lambda t: cirq.rx(t * np.pi)), CZ_GATES)


@pytest.mark.parametrize(
    ("gate", "cause"),
    [
        (Matrix(T), "symbols and no decomposition"),
        (Matrix(T, cirq.ry), "does not give its matrix"),
        (Matrix(T, lambda t: cirq.rx(t * np.pi)).controlled(), "does not give its matrix"),
    ],
)
def test_what_cannot_be_translated_is_named(gate, cause):
    circuit = cirq.Circuit(gate.on(*cirq.LineQubit.range(gate.num_qubits())))
    with pytest.raises(ValueError, match=f"Matrix.*{cause}"):
        zxmix.optimize(circuit, target=CZ_GATES)
    assert list(zxmix.draw(circuit, 1)) == [circuit]


@pytest.mark.parametrize("tags", [(), ("mine",)])
def test_a_symbol_where_a_device_has_a_fixed_fsim_angle(tags):
    device, qubits = zxmix.virtual_device("weber"), cirq.GridQubit.rect(1, 2, top=4, left=5)
    gate = cirq.FSimGate(sympy.Symbol("t"), np.pi / 6)
    circuit = cirq.Circuit(gate.on(*qubits).with_tags(*tags))
    [drawn] = zxmix.draw(circuit, 1, target=device)
    found, wanted = (cirq.resolve_parameters(c, {"t": 0.3}).unitary() for c in (drawn, circuit))
    cirq.testing.assert_allclose_up_to_global_phase(found, wanted, atol=1e-9)


def test_a_phase_on_which_cirq_disagrees_with_itself_is_right_or_refused():
    """Cirq decomposes this gate with its global shift, but drops the shift when it resolves it."""
    gate = cirq.PhasedISwapPowGate(phase_exponent=T, exponent=0.3, global_shift=0.2)
    assert_right_at_any_value(gate, cirq.CZTargetGateset())
    with contextlib.suppress(SymbolError):
        assert_right_at_any_value(cirq.ControlledGate(gate), cirq.CZTargetGateset())


def test_the_order_in_which_a_phasor_lists_its_qubits_changes_no_draw():
    letters = [(A, cirq.X), (B, cirq.Y), (C, cirq.Z)]
    draws = [
        next(zxmix.draw(cirq.Circuit(cirq.PauliStringPhasor(string, exponent_neg=T)), 1))
        for string in (cirq.PauliString(dict(letters)), cirq.PauliString(dict(letters[::-1])))
    ]
    assert draws[0] == draws[1]
