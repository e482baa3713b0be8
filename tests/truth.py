"""Independent checks that the tests share, built on Cirq's own matrices, and random circuits."""

import itertools

import cirq
import numpy as np

from cirq_zxmix import MixedZGate
from cirq_zxmix.mixing.draws import Draw
from cirq_zxmix.planning.plan import plan_for


def phase_error(first, second):
    """The largest difference between two matrices' entries, once their phases are aligned."""
    return np.abs(first * np.exp(1j * np.angle(np.vdot(first, second))) - second).max()


def unitary_error(first, second):
    qubits = sorted(first.all_qubits() | second.all_qubits())
    return phase_error(first.unitary(qubits, qubits), second.unitary(qubits, qubits))


def choi(circuit, qubits):
    """The Choi state of a circuit of unitaries and channels."""
    size = 2 ** len(qubits)
    vector = np.eye(size, dtype=complex).reshape(-1) / np.sqrt(size)
    state = np.outer(vector, vector).reshape((2,) * 4 * len(qubits))
    flat = cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None)
    for op in (op for op in flat.all_operations() if op.qubits):
        left = [qubits.index(q) for q in op.qubits]
        right = [axis + 2 * len(qubits) for axis in left]
        tensors = [k.reshape((2,) * 2 * len(left)) for k in cirq.kraus(op)]
        state = sum(
            cirq.targeted_left_multiply(
                k.conj(), cirq.targeted_left_multiply(k, state, left), right
            )
            for k in tensors
        )
    return state.reshape(size**2, size**2)


def trace_norm(matrix):
    return np.abs(np.linalg.eigvalsh(matrix)).sum()


def choi_distance(first, second):
    """A lower bound on the unhalved diamond distance."""
    qubits = sorted(first.all_qubits() | second.all_qubits())
    return trace_norm(choi(first, qubits) - choi(second, qubits))


def sites(circuit):
    return [op.gate for op in circuit.all_operations() if isinstance(op.gate, MixedZGate)]


def bound(circuit):
    """The sum of the paper's distances, |exp(i angle) - p - (1 - p) exp(i theta)|."""
    return sum(
        abs(np.exp(1j * g.angle) - g.p - (1 - g.p) * np.exp(1j * g.theta)) for g in sites(circuit)
    )


def with_angles(mixed, angles):
    """The circuit with its sites, in order, replaced by Z rotations of these angles."""
    angles = iter(angles)
    return cirq.Circuit(
        cirq.rz(next(angles)).on(*op.qubits) if isinstance(op.gate, MixedZGate) else op
        for op in mixed.all_operations()
    )


def ideal(mixed):
    """The circuit that a mixed circuit says it stands for."""
    return with_angles(mixed, [gate.angle for gate in sites(mixed)])


def sampled(mixed, kept):
    """The unsimplified draw that keeps just these sites."""
    return with_angles(mixed, [g.theta * k for g, k in zip(sites(mixed), kept, strict=True)])


def mean_choi_of_draws(mixed, **options):
    """The exact average over all the circuits that can be drawn."""
    plan, qubits = plan_for(mixed, **options), sorted(mixed.all_qubits())
    outcomes = [[(k, w) for k, w in ((False, g.p), (True, 1 - g.p)) if w] for g in plan.sites]
    total = 0
    for outcome in itertools.product(*outcomes):
        circuit = plan.circuit(Draw.of([k for k, _ in outcome]))
        vector = circuit.unitary(qubits, qubits).reshape(-1)
        total += np.prod([w for _, w in outcome]) * np.outer(vector, vector.conj())
    return total / 2 ** len(qubits)


def two_qubit_gates(circuit):
    return sum(
        len(op.qubits) == 2 and not cirq.is_measurement(op) for op in circuit.all_operations()
    )


def cnots_as_written(circuit):
    """For a circuit of one- and two-qubit gates."""
    wide = [op for op in circuit.all_operations() if len(op.qubits) == 2]
    return sum(cirq.num_cnots_required(cirq.unitary(op)) for op in wide)


def gate_zoo(t, seed=0):
    """One of every kind of unitary gate, on at most four qubits, with angles that scale with t."""

    def matrix(n):
        return cirq.MatrixGate(cirq.testing.random_unitary(2**n, random_state=seed))

    powers = [
        *(cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CZ, cirq.CNOT, cirq.XX, cirq.YY, cirq.ZZ),
        *(cirq.ISWAP, cirq.SWAP, cirq.CCZ, cirq.CCX),
    ]
    either = cirq.SumOfProducts([(0, 1), (1, 0)])
    return [
        *(gate**power for gate in powers for power in (1, -1, t, 0.5 + t)),
        *(cirq.I, cirq.S, cirq.T, cirq.CSWAP, cirq.rx(t), cirq.ry(t), cirq.rz(t), cirq.ms(t)),
        cirq.XX**0.5,
        cirq.givens(t),
        cirq.FSimGate(t, -2 * t),
        cirq.FSimGate(np.pi / 2, np.pi / 6),
        cirq.PhasedFSimGate(t, 0.3, -t, 0.1, 2 * t),
        cirq.PhasedISwapPowGate(phase_exponent=0.3, exponent=t),
        cirq.PhasedXPowGate(phase_exponent=0.2, exponent=t),
        cirq.PhasedXZGate(x_exponent=t, z_exponent=0.5, axis_phase_exponent=-0.3),
        cirq.PauliInteractionGate(cirq.X, True, cirq.Y, False, exponent=t),
        cirq.SingleQubitCliffordGate.X_sqrt,
        cirq.CliffordGate.CNOT,
        cirq.DensePauliString("XYZ", coefficient=-1j),
        *(
            cirq.PauliStringPhasorGate(
                cirq.DensePauliString(word, coefficient=sign), exponent_neg=t, exponent_pos=-t / 3
            )
            for word in ("XYZ", "YIXZ", "II")
            for sign in (1, -1)
        ),
        cirq.QuantumFourierTransformGate(4),
        cirq.QuantumFourierTransformGate(3, without_reverse=True) ** -1,
        cirq.PhaseGradientGate(num_qubits=3, exponent=t),
        cirq.QubitPermutationGate([2, 0, 1]),
        cirq.DiagonalGate(list(t * np.arange(8) ** 2 / 9)),
        cirq.TwoQubitDiagonalGate([0, t, 0.4, -t]),
        cirq.ThreeQubitDiagonalGate(list(t * np.arange(8) ** 3 / 50)),
        cirq.ParallelGate(cirq.X**t, 2),
        cirq.BooleanHamiltonianGate(["a", "b"], ["a ^ b", "a & b"], t),
        cirq.GlobalPhaseGate(1j),
        *(matrix(1), matrix(2), matrix(3)),
        cirq.ControlledGate(cirq.GlobalPhaseGate(np.exp(1j * t))),
        cirq.ControlledGate(cirq.rx(t), control_values=[0]),
        cirq.ControlledGate(cirq.Y**t, control_values=[1, 0, (0, 1)]),
        cirq.ControlledGate(cirq.ZZ**t, control_values=either),
        cirq.ControlledGate(cirq.H),
        cirq.ControlledGate(cirq.FSimGate(t, t), control_values=[0]),
        cirq.ControlledGate(cirq.PhasedISwapPowGate(phase_exponent=0.3, exponent=t)),
        cirq.ControlledGate(cirq.QuantumFourierTransformGate(2)),
        cirq.ControlledGate(cirq.CSWAP),
        cirq.ControlledGate(matrix(1), num_controls=2),
        cirq.ControlledGate(matrix(2)),
    ]


def random_circuit(seed, n=4, length=10):
    """Gates from the whole zoo, with small angles, and ladders among them so that mixing pays."""
    rng, qubits, ops = np.random.default_rng(seed), cirq.LineQubit.range(n), []
    for _ in range(length):
        t = rng.normal(scale=0.02)
        zoo = [gate for gate in gate_zoo(t, seed) if gate.num_qubits() <= n]
        for gate in (zoo[rng.integers(len(zoo))], cirq.ZZ**t):
            ops.append(gate.on(*(qubits[i] for i in rng.permutation(n)[: gate.num_qubits()])))
    return cirq.Circuit(ops)
