"""Light cones keep the expectation value, and little else."""

import cirq
import numpy as np
import pytest

from cirq_zxmix.common.limits import DEFAULT_LIMITS
from cirq_zxmix.estimation.cones import Cone, measured
from cirq_zxmix.lowering.raising import raised
from cirq_zxmix.targets.target import read_target
from tests.estimation.truth import exact, lattice

Q = a, b, c, d = cirq.LineQubit.range(4)
START = [cirq.ry(0.4 + i).on(q) for i, q in enumerate(Q)]
MEASURE = cirq.measure(a, key="last")


def cone_of(circuit, *strings, allowance=0.0, target=None):
    return Cone.whole(circuit, allowance, read_target(target), DEFAULT_LIMITS).of(strings)


def circuit_of(cone):
    return raised(measured([cone], MEASURE)[0][-1].on(Q))[:-1]


def random_operation(rng):
    t = rng.choice([0.02, 0.3, 0.5, 1])
    gates = [
        *(cirq.H, cirq.S, cirq.X**t, cirq.Z**t, cirq.Z**t, cirq.Y**t, cirq.CZ, cirq.CNOT),
        *(cirq.CZ**t, cirq.ZZ**t, cirq.XX**t, cirq.ISWAP**t, cirq.SWAP, cirq.CCZ),
    ]
    gate = gates[rng.integers(len(gates))]
    return gate.on(*(Q[i] for i in rng.permutation(4)[: gate.num_qubits()]))


def test_random_cones_give_the_same_operators():
    rng, dropped = np.random.default_rng(0), 0
    for trial in range(150):
        circuit = cirq.Circuit(random_operation(rng) for _ in range(rng.integers(1, 14)))
        words = rng.choice(4, (1 + trial % 2, 4), p=[0.55, 0.1, 0.1, 0.25])
        strings = [cirq.DensePauliString(word).on(*Q) for word in words]
        cone = cone_of(cirq.Circuit(cirq.I.on_each(Q), circuit), *strings, allowance=trial % 3 / 9)
        whole, part = circuit.unitary(Q), circuit_of(cone).unitary(Q)
        for string in strings:
            matrix = string.matrix(Q)
            np.testing.assert_allclose(
                part.conj().T @ matrix @ part, whole.conj().T @ matrix @ whole, atol=1e-12
            )
        assert cone.qubits | {a} == raised(measured([cone], MEASURE)[0][0]).all_qubits()
        dropped += len(circuit.all_qubits().difference(cone.lowered.busy_qubits()))
    assert dropped > 50


@pytest.mark.parametrize("allowance", [0, 0.3])
@pytest.mark.parametrize(
    ("tail", "string"),
    [
        ([cirq.CZ(a, b), cirq.ZZ(b, c) ** 0.1, cirq.CCZ(a, c, d), cirq.CNOT(a, d)], cirq.Z(a)),
        ([cirq.CNOT(b, a), cirq.XX(a, c) ** 0.3, cirq.rx(0.2).on(a)], cirq.X(a)),
        ([cirq.XX(a, b) ** 0.2, cirq.YY(a, b) ** 0.1], cirq.Z(a) * cirq.Z(b)),
        ([cirq.CNOT(c, a), cirq.rz(0.1).on(a), cirq.CNOT(c, a), cirq.H(a)], cirq.X(a)),
        ([cirq.CNOT(c, a), cirq.S(a), cirq.CNOT(c, a), cirq.ZZ(a, b) ** 0.4], cirq.Z(a)),
        ([cirq.PauliStringPhasor(cirq.X(a) * cirq.Y(b) * cirq.Z(c)) ** 0.1], cirq.Z(c)),
    ],
)
def test_gates_that_commute_go_although_wires_connect_them(tail, string, allowance):
    cone = cone_of(cirq.Circuit(START, tail), string, allowance=allowance)
    assert (cone.two_qubit_gates, cone.qubits) == (0, set(string.qubits))


def test_a_ladder_stays_whole_only_if_the_budget_can_remove_it():
    circuit = cirq.Circuit(START, cirq.CZ(a, b), cirq.rx(0.05).on(a), cirq.CZ(a, b))
    assert cone_of(circuit, cirq.Z(a)).two_qubit_gates == 1
    assert cone_of(circuit, cirq.Z(a), allowance=0.01).two_qubit_gates == 2


@pytest.mark.parametrize("dt", [0.01, 0.2, np.pi / 8, 0.6, 1, 2])
def test_a_spin_sees_a_diamond_of_the_lattice(dt):
    centre = cirq.GridQubit(4, 4)
    cone = cone_of(lattice(cirq.GridQubit.square(9), 2, dt), cirq.Z(centre))
    assert cone.qubits == {
        q for q in cirq.GridQubit.square(9) if abs(q.row - 4) + abs(q.col - 4) < 3
    }
    assert cone.two_qubit_gates <= 40


@pytest.mark.parametrize(
    ("middle", "qubits"),
    [
        ([cirq.CNOT(c, b), cirq.measure(b, key="m"), cirq.X(a).with_classical_controls("m")], 3),
        ([cirq.measure(b, key="m"), cirq.X(c).with_classical_controls("m")], 1),
        ([cirq.CZ(a, b), cirq.amplitude_damp(0.3).on_each(Q)], 2),
        ([cirq.CZ(a, b), cirq.depolarize(0.2, 2).on(a, c), cirq.reset(d)], 3),
    ],
)
def test_operations_that_pass_through_count_by_their_qubits_and_keys(middle, qubits):
    circuit = cirq.Circuit(START, middle, cirq.H.on_each(Q))
    cone = cone_of(circuit, cirq.Z(a))
    assert len(cone.qubits) == qubits
    assert exact(circuit_of(cone), [cirq.Z(a)], Q) == pytest.approx(exact(circuit, [cirq.Z(a)]))


def test_a_native_exchange_gate_stays_whole():
    circuit = cirq.Circuit(START, cirq.SQRT_ISWAP(a, b), cirq.SQRT_ISWAP(c, d))
    cone = cone_of(circuit, cirq.Z(a), target=cirq.SqrtIswapTargetGateset())
    wide = [op for op in circuit_of(cone).all_operations() if len(op.qubits) == 2]
    assert wide == [cirq.SQRT_ISWAP(a, b)]
