"""Light cones among borrowed qubits and couplers, and on long chains."""

import cirq
import cirq_google
import numpy as np
import pytest

import cirq_zxmix as zxmix
from cirq_zxmix.estimation.reach import Reach
from tests.planning.programs import Holding
from tests.sampling.fakes import Recorder

QUBITS = cirq.LineQubit.range(30)
FLIP = cirq.X(QUBITS[4]).controlled_by(*QUBITS[:4])


def estimated(circuit, observable, **options):
    found = zxmix.estimate(circuit, observable, eps=0, repetitions=8, effort=0, seed=0, **options)
    return found.values.item()


@pytest.mark.parametrize("gate", [FLIP, Holding(cirq.I, resets=True).on(*QUBITS[3:5])])
def test_a_gate_that_borrows_a_qubit_acts_under_its_condition(gate):
    flag, spare = QUBITS[5:7]
    circuit = cirq.Circuit(
        cirq.X.on_each(flag, *QUBITS[:4]),
        cirq.ry(1)(spare),
        cirq.measure(flag, key="go"),
        gate.with_classical_controls("go"),
    )
    assert estimated(circuit, cirq.Z(QUBITS[4])) == -1


def test_a_gate_with_many_controls_brings_no_stranger_into_its_cone():
    strangers, backend = QUBITS[5:], Recorder()
    noise = cirq.rx(0.5).on_each(strangers), map(cirq.CZ, strangers, strangers[1:])
    circuit = cirq.Circuit(cirq.X.on_each(QUBITS[:4]), noise, cirq.Moment(FLIP))
    assert estimated(circuit, cirq.Z(QUBITS[4]), backend=backend) == -1
    assert {each.all_qubits() for each in backend.circuits} == {frozenset(QUBITS[:5])}


def test_a_wait_on_a_coupler_changes_no_value():
    pair = cirq.GridQubit.rect(1, 2, top=5, left=5)
    circuit = cirq.Circuit(cirq.X.on_each(pair), cirq.wait(cirq_google.Coupler(*pair), nanos=12))
    assert estimated(circuit, cirq.Z(pair[1])) == -1


def test_the_cones_of_a_chain_take_work_in_proportion_to_its_length(monkeypatch):
    rows, crosses_gates = [], Reach.crosses_gates

    def counting(self, gates):
        rows.append(len(gates))
        return crosses_gates(self, gates)

    def work(n):
        spins = cirq.LineQubit.range(n)
        bonds = [cirq.CZ(*spins[i : i + 2]) for start in (0, 1) for i in range(start, n - 1, 2)]
        circuit = cirq.Circuit(cirq.ry(0.9).on_each(spins), bonds, cirq.rx(0.4).on_each(spins))
        total = cirq.PauliSum.from_pauli_strings(list(map(cirq.Z, spins)))
        rows.clear()
        zxmix.estimate(circuit, total, eps=0, repetitions=1000, shared_qubits=8, effort=0, seed=0)
        return np.sum(rows)

    monkeypatch.setattr(Reach, "crosses_gates", counting)
    assert work(240) < 2 * 6 * work(40)
