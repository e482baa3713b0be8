"""Every method gives the circuit's unitary, and each is the best somewhere."""

import cirq
import numpy as np
import pytest

import cirq_zxmix as zxmix
from cirq_zxmix.common.cache import Similar
from cirq_zxmix.gates.array import NONE, as_gates, entangler, entanglers, rotation
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.lowering import raising
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.synthesis import blocks, loads, methods, network, recipe, styles
from cirq_zxmix.synthesis.effort import Effort
from cirq_zxmix.synthesis.exact import best_exact
from cirq_zxmix.synthesis.machine import Machine
from cirq_zxmix.synthesis.methods import Method
from examples.benchmarks import circuits
from tests import truth

PAULIS = [None, cirq.X, cirq.Y, cirq.Z]
LINE = tuple((i, i + 1) for i in range(4))
MACHINES = [Machine(), Machine(wires=5, edges=LINE), Machine(wires=5, edges=LINE, permute=True)]


def random_gates(seed, n=5, length=60):
    rng, rows = np.random.default_rng(seed), []
    for _ in range(length):
        (a, b), (pa, pb) = rng.permutation(n)[:2], rng.integers(1, 4, 2)
        turns = rng.choice([0.5, 1, -0.5, 0.25, -0.25, rng.normal()])
        rows.append(entangler(a, pa, b, pb) if rng.random() < 0.5 else rotation(a, pa, turns))
    return as_gates(rows)


def by_definition(gates, n, wires=None):
    """The matrix of gate rows, from Cirq's own gates, with any permutation undone."""
    qubits = cirq.LineQubit.range(n)
    ops = [
        PAULIS[pa](qubits[a]) ** turns
        if b == NONE
        else cirq.PauliInteractionGate(PAULIS[pa], False, PAULIS[pb], False)(qubits[a], qubits[b])
        for a, pa, b, pb, _, turns in gates.tolist()
    ]
    matrix = cirq.Circuit(ops).unitary(qubits, qubits).reshape((2,) * n + (-1,))
    return matrix.transpose(*(range(n) if wires is None else wires), n).reshape(2**n, -1)


def check(built, gates, machine, n=5):
    found = by_definition(built.gates, n, built.wires if machine.permute else None)
    assert truth.phase_error(found, by_definition(gates, n)) < 1e-11
    wide = built.gates[built.gates["b"] != NONE]
    assert not machine.wires or (np.abs(wide["a"] - wide["b"]) == 1).all()


@pytest.mark.parametrize("seed", range(30))
def test_local_rules_merging_blocks_and_spelling_keep_the_unitary(seed):
    n = 2 + seed % 3
    gates = random_gates(seed, n)
    expected, qubits = by_definition(gates, n), cirq.LineQubit.range(n)
    for result in (simplify(gates), network.merge_rotations(gates), blocks.resynthesized(gates)):
        assert truth.phase_error(by_definition(result, n), expected) < 1e-11
        assert entanglers(result) <= entanglers(gates)
    spelled = raising.circuit_of(gates, qubits)
    assert truth.phase_error(spelled.unitary(qubits, qubits), expected) < 1e-11


@pytest.mark.parametrize("machine", MACHINES)
def test_every_search_finds_a_network_with_the_same_unitary(machine):
    for seed, strategy in enumerate(styles.strategies(machine, 3, styles.how_many(machine))):
        gates = network.merge_rotations(random_gates(seed))
        if not strategy.twine:
            poor_rival = np.tile(gates, 30)
            check(network.synthesize(gates, strategy, machine, poor_rival), gates, machine)


@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize("seed", range(4))
def test_swaps_blocks_and_windows_keep_the_unitary(machine, seed):
    gates = network.merge_rotations(random_gates(seed))
    results = [methods.synthesized(gates, m, machine) for m in (Method(), Method(blocks=True))]
    best = best_exact(gates, machine, Effort.of(1))
    for built in (*results, best):
        check(built, gates, machine)
    assert machine.price(best.gates) <= min(machine.price(built.gates) for built in results)


@pytest.mark.parametrize("machine", MACHINES)
def test_a_stretch_of_several_segments_keeps_its_unitary(machine, monkeypatch):
    monkeypatch.setattr(loads, "_SEGMENT_LOAD", 8)
    gates, sites = random_gates(0, length=150), Sites.of([])
    found = recipe.recipe_for(
        recipe.prepared(gates, sites), sites, machine, Effort.of(0.1), Similar()
    )
    assert len(found.segments) > 2
    check(found.build(sites.certain()), gates, machine)


def test_a_circuit_wider_than_one_machine_word():
    """The draw, followed by the inverse of the input, is the identity on a stabilizer tableau."""
    qubits, rng = cirq.LineQubit.range(150), np.random.default_rng(0)
    ops = []
    for start in rng.integers(146, size=900):
        a, b = (qubits[start + k] for k in rng.permutation(4)[:2])
        ops += [cirq.CNOT(a, b), (cirq.H, cirq.S)[rng.integers(2)](a)]
    circuit = cirq.Circuit(ops)
    mixed = zxmix.optimize(circuit, eps=0)
    assert truth.two_qubit_gates(mixed) < 900
    tableaux = []
    for candidate in (circuit, mixed):
        state = cirq.CliffordTableauSimulationState(cirq.CliffordTableau(150), qubits=qubits)
        for op in candidate.all_operations():
            cirq.act_on(op, state)
        tableaux.append(state.tableau)
    assert tableaux[0] == tableaux[1]


def test_all_64_bits_of_a_mask_are_used():
    word = cirq.DensePauliString("XYZ" * 21 + "X").on(*cirq.LineQubit.range(64))
    pair = cirq.X(cirq.LineQubit(63)) * cirq.Y(cirq.LineQubit(1))
    ops = [
        cirq.PauliStringPhasor(p, exponent_neg=t)
        for p, t in ((word, 0.1), (pair, 0.3), (word, -0.1))
    ]
    [drawn] = zxmix.draw(zxmix.optimize(cirq.Circuit(ops), eps=0), 1)
    busy = cirq.Circuit(op for op in drawn.all_operations() if op.gate != cirq.I)
    assert truth.unitary_error(busy, cirq.Circuit(ops[1])) < 1e-12


def test_rotations_that_do_not_commute_keep_their_order():
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.ZZ(a, b) ** 0.1, cirq.XX(b, c) ** 0.2, cirq.ZZ(a, b) ** -0.1)
    [drawn] = zxmix.draw(circuit, 1)
    assert truth.unitary_error(drawn, circuit) < 1e-12 < truth.unitary_error(drawn, circuit[1:2])


def test_a_network_needs_about_one_gate_for_each_rotation_of_the_qft():
    assert truth.two_qubit_gates(zxmix.optimize(circuits.qft(8), eps=0)) <= 41


def test_a_long_block_on_two_qubits_takes_the_fewest_gates():
    circuit = cirq.testing.random_circuit(2, 60, 1, {cirq.CNOT: 2, cirq.T: 1, cirq.H: 1}, 3)
    [drawn] = zxmix.draw(circuit, 1)
    assert truth.two_qubit_gates(drawn) == cirq.num_cnots_required(circuit.unitary())
    assert truth.unitary_error(drawn, circuit) < 1e-12
