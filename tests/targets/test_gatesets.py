import cirq
import cirq_google
import numpy as np
import pytest
import sympy

import cirq_zxmix as zxmix
from cirq_zxmix.planning.plan import plan_for
from examples.benchmarks import circuits
from tests import truth
from tests.planning.programs import counted_gates

A, B, C = cirq.LineQubit.range(3)
SQRT_ISWAP, SYCAMORE = cirq.SqrtIswapTargetGateset(), cirq_google.SycamoreTargetGateset()


class CnotAndRotations(cirq.TwoQubitCompilationTargetGateset):
    """A user's own gateset, with no PhasedXZ and a two-qubit gate that is not symmetric."""

    def __init__(self):
        super().__init__(cirq.CNOT, cirq.YPowGate, cirq.ZPowGate, cirq.MeasurementGate)

    @property
    def postprocess_transformers(self):
        return []

    def _decompose_single_qubit_operation(self, op, moment_idx):
        angles = cirq.deconstruct_single_qubit_matrix_into_angles(cirq.unitary(op))
        return [
            r(t).on(*op.qubits) for r, t in zip((cirq.rz, cirq.ry, cirq.rz), angles, strict=True)
        ]

    def _decompose_two_qubit_operation(self, op, moment_idx):
        for part in cirq.two_qubit_matrix_to_cz_operations(*op.qubits, cirq.unitary(op), False):
            turn = cirq.Y(part.qubits[-1]) ** 0.5
            yield part if len(part.qubits) == 1 else [turn, cirq.CNOT(*part.qubits), turn**-1]


GATESETS = [
    cirq.CZTargetGateset(),
    cirq.CZTargetGateset(allow_partial_czs=True),
    SQRT_ISWAP,
    cirq.SqrtIswapTargetGateset(use_sqrt_iswap_inv=True),
    SYCAMORE,
    cirq_google.GoogleCZTargetGateset(),
    CnotAndRotations(),
]


@pytest.mark.parametrize("target", GATESETS, ids=lambda gateset: type(gateset).__name__)
def test_draws_hold_only_the_gatesets_gates_and_keep_their_unitary(target):
    circuit = truth.random_circuit(7, n=3, length=4) + cirq.I(cirq.LineQubit(3))
    mixed = zxmix.optimize(circuit, eps=0.01, target=target)
    assert truth.choi_distance(mixed, circuit) <= 0.01
    plan, rng = plan_for(mixed, target=target), np.random.default_rng(0)
    for _ in range(3):
        kept = plan.draw(rng)
        drawn = plan.circuit(kept)
        assert all(op in target for op in drawn.all_operations())
        assert drawn.all_qubits() == circuit.all_qubits()
        assert truth.unitary_error(drawn, truth.sampled(mixed, kept.outcomes)) < 1e-9
        assert truth.two_qubit_gates(drawn) == counted_gates(plan, kept)


def test_the_route_follows_the_gateset():
    """A lone CZ takes two sqrt-iSWAPs, as a whole ladder does, so there ladders beat networks."""
    mixed = zxmix.optimize(circuits.qft(6), eps=0, target=SQRT_ISWAP)
    assert zxmix.report(mixed, target=SQRT_ISWAP).expected_two_qubit_gates <= 30


def test_the_budget_follows_the_gateset():
    """Beside a large XX, a small YY costs a CZ more, and no sqrt-iSWAP more."""
    circuit = cirq.Circuit(cirq.XX(A, B) ** 0.3, cirq.ZZ(A, B) ** 0.1, cirq.YY(A, B) ** 0.004)
    assert truth.sites(zxmix.optimize(circuit))
    assert not truth.sites(zxmix.optimize(circuit, target=SQRT_ISWAP))


@pytest.mark.parametrize(
    ("target", "gate"), [(SQRT_ISWAP, cirq.SQRT_ISWAP), (SYCAMORE, cirq_google.SYC)]
)
def test_a_circuit_of_native_gates_gets_no_longer(target, gate):
    layer = [gate(A, B), cirq.X(B) ** 0.3, gate(B, C), cirq.Y(B) ** 0.2, gate(B, C), cirq.H(B)]
    circuit = cirq.Circuit(layer * 2)
    [drawn] = zxmix.draw(zxmix.optimize(circuit, target=target), 1, target=target)
    assert truth.two_qubit_gates(drawn) <= 6
    assert truth.unitary_error(drawn, circuit) < 1e-9


@pytest.mark.parametrize("target", [cirq.CZTargetGateset(), SQRT_ISWAP, SYCAMORE])
def test_symbols_and_classical_control_are_translated(target):
    t = sympy.Symbol("t")
    symbolic = cirq.Circuit(cirq.FSimGate(t, 2 * t)(A, B), cirq.ry(t)(C), cirq.CCX(A, B, C) ** t)
    [drawn] = zxmix.draw(symbolic, 1, target=target)
    assert all(op in target for op in drawn.all_operations())
    resolved = (cirq.resolve_parameters(c, {t: 0.3}) for c in (drawn, symbolic))
    assert truth.unitary_error(*resolved) < 1e-9

    controlled = cirq.CNOT(A, B).with_classical_controls("m")
    circuit = cirq.Circuit(
        cirq.X(A), cirq.measure(A, key="m"), controlled, cirq.measure(B, key="b")
    )
    [drawn] = zxmix.draw(circuit, 1, target=target)
    assert all(op.without_classical_controls() in target for op in drawn.all_operations())
    assert cirq.Simulator(seed=0).run(drawn, repetitions=10).histogram(key="b") == {1: 10}


def test_a_target_of_another_type_is_refused():
    with pytest.raises(TypeError, match="target must be"):
        zxmix.optimize(cirq.Circuit(), target="willow")
