"""The default backend against Cirq's density matrices, and the silent traps of qsim."""

import cirq
import numpy as np
import pytest
import sympy

from cirq_zxmix.lowering.unroll import unroll
from cirq_zxmix.sampling.backends import kernel
from cirq_zxmix.sampling.backends.program import Program, narrowed
from cirq_zxmix.sampling.backends.simulator import simulate
from cirq_zxmix.sampling.decoder import plain_operations
from tests.sampling.truth import distribution, fits, measured, outcomes

Q = cirq.LineQubit.range(7)


def run(circuit, shots, seed=1):
    operations, decoder = plain_operations(unroll(cirq.Circuit(circuit)))
    return cirq.ResultDict(records=decoder.records(simulate(operations, shots, seed), seed))


def program_of(*operations):
    return Program.of(narrowed(plain_operations(unroll(cirq.Circuit(operations)))[0]))


GATES = [
    cirq.CNOT**0.3,
    cirq.CCX,
    cirq.CSWAP,
    cirq.FSimGate(0.4, 1.1),
    cirq.PhasedISwapPowGate(phase_exponent=0.2, exponent=0.7),
    cirq.PhasedXZGate(x_exponent=0.3, z_exponent=0.9, axis_phase_exponent=-0.4),
    cirq.ry(0.8).controlled(5, control_values=[0, 1, 1, 0, 1]),
    cirq.rz(0.8).controlled(2, control_values=cirq.SumOfProducts([[0, 1], [1, 0]])),
    cirq.MatrixGate(cirq.testing.random_unitary(32, random_state=1)),
    cirq.QuantumFourierTransformGate(7),
    cirq.QubitPermutationGate([2, 0, 1]),
    cirq.PauliStringPhasorGate(cirq.DensePauliString("XYZZYX"), exponent_neg=0.3),
    cirq.GlobalPhaseGate(1j),
    cirq.IdentityGate(2),
]


@pytest.mark.parametrize("gate", GATES, ids=lambda gate: type(gate).__name__)
def test_gates_give_cirqs_state_on_qubits_in_any_order(gate):
    rng = np.random.default_rng(2)
    start = [cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=q.x)).on(q) for q in Q]
    op = gate.on(*(Q[i] for i in rng.permutation(7)[: gate.num_qubits()]))
    program = program_of(start, op)
    exact = cirq.Circuit(start, op).final_state_vector(dtype=np.complex128)
    state = kernel.evolve(program.width, program.steps)
    cirq.testing.assert_allclose_up_to_global_phase(state, exact, atol=1e-5)


def noisy_circuit():
    a, b, c = Q[:3]
    return cirq.Circuit(
        cirq.ry(1.0).on(a),
        cirq.rx(2.0).on(c),
        cirq.CNOT(c, b),
        cirq.amplitude_damp(0.4).on(c),
        cirq.asymmetric_depolarize(error_probabilities={"XI": 0.3, "ZY": 0.1, "II": 0.6}).on(b, a),
        cirq.KrausChannel([0.6 * cirq.unitary(cirq.CNOT), 0.8j * np.eye(4)]).on(c, a),
        cirq.CNOT(a, b),
        cirq.reset(a),
        cirq.generalized_amplitude_damp(0.3, 0.5).on(a),
        cirq.rx(0.4).on_each(a, b, c),
    )


def test_density_matrix_is_cirqs():
    program = program_of(noisy_circuit())
    found = kernel.noisy_distribution(program.width, program.steps)
    np.testing.assert_allclose(found, distribution(noisy_circuit(), Q[:3]), atol=1e-6)


@pytest.mark.parametrize(("calls", "shots"), [(1, 6000), (400, 15)], ids=["density", "trajectory"])
def test_noise_channels_are_sampled(calls, shots):
    order = [Q[2], Q[0], Q[1]]
    circuit = measured(noisy_circuit(), order)
    samples = np.concatenate([outcomes(run(circuit, shots, seed), "m") for seed in range(calls)])
    assert fits(samples, distribution(noisy_circuit(), order))
    assert not fits(samples, distribution(noisy_circuit(), Q[:3]))


def test_mid_circuit_measurements_collapse_the_state():
    a, b, copy = Q[:3]
    before, after = [cirq.ry(1.0).on(a), cirq.CNOT(a, b)], [cirq.ry(0.7).on(a), cirq.H(b)]
    result = run([before, cirq.measure(a, key="x"), after, cirq.measure(b, a, key="y")], 4000)
    deferred = cirq.Circuit(before, cirq.CNOT(a, copy), after)
    assert fits(outcomes(result, "x", "y"), distribution(deferred, [copy, b, a]))


@pytest.mark.parametrize("afterwards", [[], [cirq.H(Q[0])]], ids=["terminal", "mid-circuit"])
def test_keys_keep_their_order_masks_and_instances(afterwards):
    circuit = cirq.Circuit(
        cirq.X.on_each(Q[0], Q[3]),
        cirq.Moment(
            cirq.measure(Q[3], Q[1], Q[2], key="b", invert_mask=(False, True)),
            cirq.measure(Q[4], Q[0], key="a"),
        ),
        cirq.measure(Q[0], Q[5], key="a"),
        afterwards,
    )
    records = run(circuit, 2).records
    assert records["a"].tolist() == [[[0, 1], [1, 0]]] * 2
    assert records["b"].tolist() == [[[1, 1, 0]]] * 2


def test_large_states_are_sampled_across_blocks():
    qubits = cirq.LineQubit.range(12)
    circuit = cirq.Circuit(cirq.ry(0.4 + 0.1 * q.x).on(q) for q in qubits)
    samples = outcomes(run(measured(circuit, qubits), 20000), "m")
    assert fits(samples, np.abs(circuit.final_state_vector()) ** 2)
    assert abs(np.corrcoef(samples, np.arange(20000))[0, 1]) < 0.03


def test_a_circuit_of_measurements_alone():
    assert run(cirq.measure(*Q[:2], key="m"), 3).records["m"].tolist() == [[[0, 0]]] * 3


def test_exponents_are_not_rounded_to_single_precision():
    result = run([cirq.X(Q[0]) ** (2**26 + 1.0), cirq.measure(Q[0], key="m")], 5)
    assert outcomes(result, "m").tolist() == [1] * 5


def test_measurements_in_a_subcircuit_are_recorded():
    body = cirq.FrozenCircuit(cirq.X(Q[0]), cirq.measure(Q[0], key="m"))
    loop = cirq.CircuitOperation(body, repetitions=3, measurement_key_map={"m": "k"})
    assert program_of(loop) is not None
    assert run(loop, 2) == cirq.Simulator().run(cirq.Circuit(loop), repetitions=2)


QUTRIT = cirq.LineQid(0, dimension=3)
FLIP = cirq.FrozenCircuit(cirq.X(Q[0]), cirq.measure(Q[0], key="m"))
NOT_FOR_QSIM = {
    "Pauli measurement": [cirq.X(Q[0]), cirq.measure_single_paulistring(cirq.Z(Q[0]), key="m")],
    "classical control": [
        FLIP.moments,
        cirq.X(Q[1]).with_classical_controls("m"),
        cirq.measure(Q[1], key="k"),
    ],
    "confusion map that is read": [
        cirq.measure(Q[0], key="k", confusion_map={(0,): np.eye(2)[::-1]}),
        cirq.X(Q[1]).with_classical_controls("k"),
        cirq.measure(Q[1], key="m"),
    ],
    "qutrit": [cirq.XPowGate(dimension=3).on(QUTRIT)] * 2 + [cirq.measure(QUTRIT, key="m")],
    "keyed channel": [cirq.KrausChannel([np.zeros((2, 2)), np.eye(2)], key="m").on(Q[0])],
    "loop": [
        cirq.X(Q[0]),
        cirq.CircuitOperation(FLIP, repeat_until=cirq.SympyCondition(sympy.Symbol("m") > 0)),
    ],
    "wide matrix": [cirq.MatrixGate(np.eye(128)[::-1]).on(*Q), cirq.measure(*Q, key="m")],
}


@pytest.mark.parametrize("name", NOT_FOR_QSIM)
def test_cirq_runs_what_qsim_cannot(name):
    circuit = cirq.Circuit(NOT_FOR_QSIM[name])
    assert program_of(circuit) is None
    result = run(circuit, 3)
    assert result.records["m"].any()
    assert result == cirq.Simulator().run(circuit, repetitions=3)


def test_a_wide_qft_reaches_cirqs_simulator_decomposed():
    qubits = cirq.LineQubit.range(17)
    readout = cirq.measure_single_paulistring(cirq.X(qubits[0]), key="m")
    assert max(len(op.qubits) for op in narrowed([cirq.qft(*qubits)])) <= 4
    assert not run([cirq.qft(*qubits), readout], 2).records["m"].any()
