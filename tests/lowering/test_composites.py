"""Gates that are known by their parts: ancillas, sizes, and Cirq's state preparation."""

import cirq
import numpy as np
import pytest

import cirq_zxmix as zxmix
from tests.planning.programs import CZ_GATES, Holding

QUBITS = cirq.LineQubit.range(4)
A, B, C, _ = QUBITS
SAMPLERS = pytest.mark.parametrize("sampler", [zxmix.MixedSampler, zxmix.ChannelSampler])


class Teleported(cirq.Gate):
    """A CNOT through an ancilla, which is measured under its own name and maybe reset."""

    def __init__(self, resets=True):
        self.resets = resets

    def _num_qubits_(self):
        return 2

    def _decompose_with_context_(self, qubits, context):
        (control, target), [spare] = qubits, context.qubit_manager.qalloc(1)
        key = f"of {spare}"
        yield cirq.CNOT(control, spare), cirq.CNOT(spare, target), cirq.H(spare)
        yield cirq.measure(spare, key=key), cirq.Z(control).with_classical_controls(key)
        yield [cirq.reset(spare)] * self.resets
        context.qubit_manager.qfree([spare])


class Fanned(cirq.Gate):
    """A CNOT through a row of ancillas."""

    def _num_qubits_(self):
        return 2

    def _decompose_with_context_(self, qubits, context):
        row = [qubits[0], *context.qubit_manager.qalloc(18)]
        copies = list(map(cirq.CNOT, row, row[1:]))
        yield copies, cirq.CNOT(row[-1], qubits[1]), copies[::-1]
        context.qubit_manager.qfree(row[1:])


class Doubling(cirq.Gate):
    def __init__(self, depth):
        self.depth = depth

    def __eq__(self, other):
        return isinstance(other, Doubling) and self.depth == other.depth

    def __hash__(self):
        return self.depth

    def _num_qubits_(self):
        return 1

    def _decompose_(self, qubits):
        return [(Doubling(self.depth - 1) if self.depth else cirq.T).on(*qubits)] * 2


def histogram(sampler, *ops):
    circuit = cirq.Circuit(ops, cirq.measure(*QUBITS, key="m"))
    return sampler.run(circuit, repetitions=12).histogram(key="m")


@SAMPLERS
def test_a_nested_gate_does_not_get_an_ancilla_that_is_in_use(sampler):
    nested = Holding(Holding(Holding(cirq.I, resets=True)), resets=True)
    assert histogram(sampler(seed=0), cirq.X(A), nested.on(*QUBITS)) == {0b1100: 12}


def test_gates_that_follow_each_other_share_an_ancilla():
    circuit = cirq.Circuit(Teleported().on(A, B), Teleported().on(B, C))
    assert len(next(zxmix.draw(circuit, 1, effort=0)).all_qubits()) == 4


@SAMPLERS
@pytest.mark.parametrize("resets", [True, False])
def test_each_measured_ancilla_has_a_key_of_its_own_and_starts_at_zero(sampler, resets):
    copies = map(Teleported(resets).on, QUBITS, QUBITS[1:])
    assert histogram(sampler(seed=0), cirq.X(A), *copies) == {0b1111: 12}


def test_a_stated_matrix_is_used_where_the_parts_would_measure():
    class Stated(Teleported):
        def _unitary_(self):
            return cirq.unitary(cirq.CNOT)

    sampler = zxmix.MixedSampler(target=zxmix.virtual_device(), effort=0, seed=0)
    assert histogram(sampler, cirq.X(A), Stated().on(A, C)) == {0b1010: 12}


@pytest.mark.parametrize("op", [Fanned().on(A, B), Fanned().on(A, B).controlled_by(C)])
def test_no_matrix_is_made_of_a_small_gate_with_many_ancillas(op):
    circuit = cirq.Circuit(cirq.X.on_each(A, C), op, cirq.measure(B, key="m"))
    assert zxmix.MixedSampler(seed=0, effort=0).run(circuit).histogram(key="m") == {1: 1}


def boolean(operator):
    names = [f"x{k}" for k in range(30)]
    return cirq.BooleanHamiltonianGate(names, [operator.join(names)], 0.3)


@pytest.mark.parametrize(
    "gate",
    [
        Doubling(50),
        cirq.ParallelGate(Doubling(50), 2),
        Doubling(50).with_probability(0.5),
        boolean("&"),
    ],
    ids=type,
)
def test_a_gate_with_exponentially_many_parts_is_refused_unopened(gate):
    with pytest.raises(ValueError, match="max_operations"):
        zxmix.optimize(cirq.Circuit(gate.on(*cirq.LineQid.for_gate(gate))))


def test_a_wide_parity_is_not_taken_for_a_large_gate():
    circuit = cirq.Circuit(boolean("^").on(*cirq.LineQubit.range(30)))
    assert zxmix.report(circuit, effort=0).expected_two_qubit_gates == 58


@pytest.mark.parametrize(
    "state", [cirq.testing.random_superposition(8, random_state=3), [0, -1, 0, 2], [0, 1j]]
)
def test_a_prepared_state_is_drawn_in_the_gateset_whatever_came_before(state):
    gate = cirq.StatePreparationChannel(np.array(state))
    qubits = QUBITS[: gate.num_qubits()]
    circuit = cirq.Circuit(cirq.H.on_each(qubits), gate.on(*qubits))
    [drawn] = zxmix.draw(circuit, 1, target=CZ_GATES, effort=0)
    assert all(op in CZ_GATES or op.gate == cirq.ResetChannel() for op in drawn.all_operations())
    wanted = np.outer(gate.state, gate.state.conj())
    assert cirq.final_density_matrix(drawn) == pytest.approx(wanted, abs=1e-5)
