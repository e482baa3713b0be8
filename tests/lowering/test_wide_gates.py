"""Gates with many controls, and matrices: their unitaries, and what they cost."""

import collections
import runpy

import cirq
import numpy as np
import pytest
import scipy.linalg
import scipy.stats

import cirq_zxmix as zxmix
from cirq_zxmix.common.limits import Limits
from cirq_zxmix.gates.array import NONE, as_gates
from cirq_zxmix.gates.ladders import count
from cirq_zxmix.gates.matrices import unitary
from cirq_zxmix.lowering.decompose import lower_operation
from cirq_zxmix.lowering.unroll import Kind, classify
from tests import truth

PAULIS = [cirq.unitary(p).tolist() for p in (cirq.I, cirq.X, cirq.Y, cirq.Z)]
GENERAL = cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=1))
ONE_QUBIT = [
    *(cirq.X, cirq.H, cirq.Y**-1, cirq.ry(0.7), cirq.rz(2 * np.pi), cirq.Z**0.3, cirq.X**1e-9),
    *(cirq.ZPowGate(global_shift=1), cirq.XPowGate(exponent=2.6, global_shift=0.2), GENERAL),
]


def lowered(gate, spare=0):
    qubits = cirq.LineQubit.range(gate.num_qubits() + spare)
    return lower_operation(gate.on(*qubits[: gate.num_qubits()]), {q: q.x for q in qubits})


def error(gate, spare=0):
    found = unitary(as_gates(lowered(gate, spare)), gate.num_qubits() + spare)
    return truth.phase_error(found, np.kron(cirq.unitary(gate), np.eye(2**spare)))


def evolved(rows, start):
    """The amplitudes that one basis state leads to. Qubit q is bit q."""
    state = {start: 1.0}
    for a, pa, b, pb, _, turns in rows:
        if b == NONE:
            words = [(np.cos(np.pi * turns / 2), []), (-1j * np.sin(np.pi * turns / 2), [(a, pa)])]
        else:
            words = [(0.5, []), (0.5, [(a, pa)]), (0.5, [(b, pb)]), (-0.5, [(a, pa), (b, pb)])]
        after = collections.defaultdict(complex)
        for old, amplitude in state.items():
            for weight, word in words:
                new = old
                for q, p in word:
                    new ^= (p != 3) << q
                    weight *= PAULIS[p][new >> q & 1][old >> q & 1]
                after[new] += complex(weight) * amplitude
        state = {bits: amplitude for bits, amplitude in after.items() if abs(amplitude) > 1e-15}
    return state


@pytest.mark.parametrize("controls, spare", [(1, 0), (3, 1), (4, 0), (4, 1), (5, 1)])
def test_every_one_qubit_gate_under_mixed_controls(controls, spare):
    values = [1, 0, 0, 1, 0][:controls]
    for sub in ONE_QUBIT:
        assert error(cirq.ControlledGate(sub, control_values=values), spare) < 2e-12, sub


@pytest.mark.parametrize(
    "sub, controls, spare",
    [
        *((GENERAL, controls, 0) for controls in (6, 7, 9, 15, 16, 31)),
        *((cirq.X, controls, spare) for controls, spare in ((8, 1), (13, 3), (12, 9), (70, 1))),
        (cirq.ry(0.7), 8, 0),
        (cirq.ry(0.7), 25, 2),
        (cirq.Z**0.3, 55, 0),
    ],
)
def test_many_controls_on_the_states_where_carries_end(sub, controls, spare):
    rng = np.random.default_rng(controls)
    rows, ones = lowered(cirq.ControlledGate(sub, num_controls=controls), spare), 2**controls - 1
    places = rng.permutation(controls)[:9].tolist()
    starts = [ones, ones, *(ones ^ 1 << q for q in places)]
    starts += [ones ^ 1 << q ^ 1 << int(rng.integers(controls)) for q in places[:3]]
    phase = evolved(rows, 0)[0]
    for turn, start in enumerate(starts):
        start |= int(rng.integers(2**spare)) << controls + 1
        found = evolved(rows, start | turn % 2 << controls)
        matrix = cirq.unitary(sub) if start & ones == ones else np.eye(2)
        column = [found.get(start | bit << controls, 0) / phase for bit in (0, 1)]
        assert np.abs(column - matrix[:, turn % 2]).max() < 1e-11


@pytest.mark.parametrize("k", [7, 12, 20, 40, 100])
def test_the_cost_is_linear_and_falls_with_each_kind_of_help(k):
    assert count(lowered(GENERAL.controlled(k))) <= 26 * k - 82
    assert count(lowered(cirq.X.controlled(k))) <= 26 * k - 82
    assert count(lowered(cirq.X.controlled(k), spare=1)) == 12 * k - 36
    assert count(lowered(cirq.X.controlled(k), spare=k)) == 8 * k - 12
    assert count(lowered(cirq.ry(0.7).controlled(k))) == 12 * k - 48


@pytest.mark.parametrize(
    "sub",
    [
        *(cirq.CCZ**0.3, cirq.CNOT, cirq.CSWAP, cirq.SWAP**0.3, cirq.FSimGate(0.2, 0.5)),
        cirq.CZPowGate(exponent=0.4, global_shift=0.3),
        cirq.DensePauliString("YZX", coefficient=1j),
        cirq.GlobalPhaseGate(np.exp(0.3j)),
        cirq.GlobalPhaseGate(-1),
        cirq.IdentityGate(2),
        cirq.QuantumFourierTransformGate(2),
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=2)),
        cirq.ControlledGate(GENERAL, control_values=cirq.SumOfProducts([[0, 1], [1, 0]])),
    ],
)
def test_wider_gates_under_controls(sub):
    for values in ([(0, 1)], [0], [1, 0, 1, 1, 0, 1][: 7 - sub.num_qubits()]):
        assert error(cirq.ControlledGate(sub, control_values=values)) < 2e-12, values


def test_nested_controls_count_as_one_set():
    q = cirq.LineQubit.range(9)
    inner = cirq.ControlledOperation(q[3:6], cirq.CCX(*q[6:]).with_tags("t"), [1, 0, (0, 1)])
    op = cirq.ControlledOperation(q[:3], inner.with_tags("u"))
    rows = lower_operation(op, {qubit: qubit.x for qubit in q})
    assert count(rows) == count(lowered(cirq.X.controlled(7), spare=1))
    assert abs(evolved(rows, 0b011_001_111)[0b111_001_111]) == pytest.approx(1)
    assert abs(evolved(rows, 0b011_011_111)[0b011_011_111]) == pytest.approx(1)


def test_a_qudit_is_not_borrowed_nor_a_qubit_that_saves_nothing():
    q = cirq.LineQubit.range(6)
    index = {qubit: qubit.x for qubit in q} | {cirq.LineQid(6, dimension=3): 6}
    for op in cirq.X.controlled(5).on(*q), cirq.X.controlled(3).on(*q[:4]):
        rows = lower_operation(op, index)
        assert {row[0] for row in rows} | {row[2] for row in rows} == {NONE, *range(len(op.qubits))}


def test_the_small_angles_of_a_wide_gate_are_sites():
    circuit = cirq.Circuit((cirq.Z**0.01).controlled(7).on(*cirq.LineQubit.range(8)))
    exact, mixed = (zxmix.report(zxmix.optimize(circuit, eps=eps)) for eps in (0, 0.01))
    assert 0 < mixed.error_bound <= 0.01
    assert mixed.expected_two_qubit_gates < exact.expected_two_qubit_gates


def test_grover_search_borrows_a_qubit_that_was_measured():
    *q, other = cirq.LineQubit.range(6)
    oracle = cirq.Z.controlled(control_values=[1, 0, 0, 1]).on(*q)
    reflect = [cirq.H.on_each(q), cirq.X.on_each(q)]
    step = [oracle, reflect, cirq.Z.controlled(4).on(*q), reflect[::-1]]
    circuit = cirq.Circuit(cirq.X(other), cirq.measure(other, key="a"), cirq.H.on_each(q), step * 4)
    [drawn] = zxmix.draw(zxmix.optimize(circuit, eps=0), 1)
    found, expected = (cirq.Simulator(dtype=np.complex128).simulate(c) for c in (drawn, circuit))
    assert found.measurements["a"].tolist() == [1]
    assert abs(found.final_state_vector[0b10011_1]) ** 2 > 0.999
    assert truth.phase_error(found.final_state_vector, expected.final_state_vector) < 1e-10


def random_matrix(n):
    return cirq.testing.random_unitary(2**n, random_state=n)


@pytest.mark.parametrize(
    "matrix, most",
    [
        (random_matrix(3), 19),
        (random_matrix(4), 95),
        (random_matrix(5), 423),
        (np.kron(random_matrix(2), random_matrix(3)), 22),
        (scipy.linalg.block_diag(np.eye(8), random_matrix(3)), 45),
        (np.eye(16)[np.random.default_rng(0).permutation(16)], 95),
        (cirq.unitary(cirq.QuantumFourierTransformGate(4)), 95),
        (cirq.unitary(cirq.CCX), 6),
        (cirq.unitary(GENERAL.controlled(control_values=[0, 1, 0, 1])), 28),
        (np.kron(np.eye(4), random_matrix(2)) @ cirq.unitary(cirq.SWAP.controlled(2)), 33),
        (scipy.linalg.block_diag(*scipy.stats.unitary_group.rvs(2, 16, random_state=0)), 45),
        (scipy.linalg.expm(1e-4j * (random_matrix(3) + random_matrix(3).conj().T)), 19),
        (np.eye(16), 0),
    ],
)
def test_a_matrix(matrix, most):
    assert error(cirq.MatrixGate(matrix)) < 2e-12
    assert count(lowered(cirq.MatrixGate(matrix))) <= most


@pytest.mark.parametrize("controls, n, most", [(1, 2, 9), (2, 2, 20), (1, 3, 45)])
def test_a_controlled_matrix(controls, n, most):
    gate = cirq.ControlledGate(cirq.MatrixGate(random_matrix(n)), num_controls=controls)
    assert error(gate) < 2e-12
    assert count(lowered(gate)) <= most


class Unhashable(cirq.Gate):
    __hash__ = None

    def _num_qubits_(self):
        return 2

    def _unitary_(self):
        return random_matrix(2)


def test_a_gate_need_not_be_hashable():
    for gate in Unhashable(), cirq.ControlledGate(Unhashable(), num_controls=2):
        [classified] = classify([gate.on(*cirq.LineQubit.range(gate.num_qubits()))], Limits())
        assert classified.kind is Kind.UNITARY
        assert error(gate) < 2e-12


def test_gates_that_cirq_calls_equal_keep_their_own_angles():
    near = [cirq.CZ ** (0.25 + offset) for offset in (0, 1e-10, 2e-10)]
    assert max(map(error, near)) < 1e-14


def test_the_benchmark_prints_its_table(capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["wide_gates.py", "--controls", "2", "--matrices", "2"])
    runpy.run_module("examples.benchmarks.wide_gates", run_name="__main__")
    output = capsys.readouterr().out
    assert "| X | 6 " in output
    assert "| Random matrix | 3 " in output
