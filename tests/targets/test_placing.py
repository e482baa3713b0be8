"""Placement and routing by the device's cost."""

import itertools

import cirq
import networkx as nx
import numpy as np
import pytest

import cirq_zxmix as zxmix
from cirq_zxmix.gates.array import as_gates
from cirq_zxmix.lowering.decompose import lower_operation
from cirq_zxmix.planning.plan import plan_for
from cirq_zxmix.targets.chip import machine_for, typical_error
from cirq_zxmix.targets.embedding import Demand, embedded
from cirq_zxmix.targets.target import read_target
from examples.benchmarks import circuits
from tests import truth
from tests.targets.test_devices import GraphDevice, distribution

WILLOW = zxmix.virtual_device("willow_pink")
CHIP = WILLOW.metadata.nx_graph


def measured(circuit):
    return circuit + cirq.Circuit(cirq.measure(*sorted(circuit.all_qubits()), key="m"))


def layers(circuit):
    return sum(any(op.gate == cirq.CZ for op in moment) for moment in circuit)


@pytest.mark.parametrize(
    "graph",
    [
        CHIP,
        nx.path_graph(90),
        nx.cycle_graph(40),
        nx.ladder_graph(9),
        nx.hexagonal_lattice_graph(2, 3),
        nx.disjoint_union_all([nx.grid_2d_graph(3, 4)] * 3),
    ],
    ids=["chip", "path", "ring", "ladder", "honeycomb", "three patches"],
)
def test_a_graph_that_fits_is_embedded_with_no_swap(graph):
    rng = np.random.default_rng(0)
    names = dict(zip(graph, map(cirq.LineQubit, rng.permutation(len(graph)).tolist()), strict=True))
    bonds = [cirq.ZZ(names[a], names[b]) ** 0.2 for a, b in graph.edges]
    circuit = measured(cirq.Circuit([cirq.rx(0.7).on_each(names.values()), bonds] * 2))
    where = zxmix.placement(circuit, WILLOW, effort=0)
    assert all(CHIP.has_edge(where[names[a]], where[names[b]]) for a, b in graph.edges)
    [drawn] = zxmix.draw(circuit, 1, target=WILLOW, effort=0)
    WILLOW.validate_circuit(drawn)
    assert layers(drawn) <= 2 * 2 * max(degree for _, degree in graph.degree)


@pytest.mark.parametrize("shape", [nx.path_graph(4), nx.cycle_graph(4), nx.star_graph(3)])
@pytest.mark.parametrize("seed", range(3))
def test_an_embedding_is_the_cheapest_of_all(shape, seed):
    rng, coupled = np.random.default_rng(seed), nx.to_numpy_array(nx.grid_2d_graph(3, 3)) > 0
    errors, gates = rng.random((9, 9)), nx.to_numpy_array(shape)
    errors += errors.T
    demand = Demand(gates, rng.random((4, 9)))

    def cost(places):
        pairs = np.ix_(places, places)
        fits = coupled[pairs][gates > 0].all()
        total = (gates * errors[pairs]).sum() / 2 + demand.places[range(4), places].sum()
        return total if fits else np.inf

    best = min(map(cost, map(list, itertools.permutations(range(9), 4))))
    assert cost(embedded(demand, coupled, errors, 1000)) == pytest.approx(best)


@pytest.mark.parametrize("n", range(4, 84, 4))
def test_a_ring_of_any_even_length_closes(n):
    rng, coupled = np.random.default_rng(n), nx.to_numpy_array(CHIP) > 0
    demand = Demand(nx.to_numpy_array(nx.cycle_graph(n)), np.tile(rng.random(105) ** 4, (n, 1)))
    places = embedded(demand, coupled, 0.1 * coupled, 200)
    assert len(set(places)) == n and coupled[places, np.roll(places, 1)].all()


def test_a_graph_that_does_not_fit_is_not_embedded():
    coupled, gates = nx.to_numpy_array(CHIP) > 0, nx.to_numpy_array(nx.cycle_graph(5))
    assert embedded(Demand(gates, np.ones((5, 105))), coupled, 1.0 * coupled, 500) is None


def test_qubits_that_decay_fast_are_avoided():
    device = GraphDevice(nx.path_graph(9))
    t1 = {q: cirq.Duration(micros=80 if q.name > "n5" else 5) for q in device.graph}
    target = zxmix.CalibratedDevice(device, dict.fromkeys(device.graph.edges, 0.02), t1=t1)
    circuit = circuits.lattice_ising(cirq.GridQubit.rect(1, 3), steps=4)
    assert {q.name for q in zxmix.placement(circuit, target).values()} == {"n6", "n7", "n8"}


def test_the_price_that_the_search_uses_is_the_faults_of_the_draw():
    qubits = cirq.GridQubit.rect(3, 3, top=4, left=5)
    circuit = circuits.lattice_ising(qubits, steps=3).transform_qubits(lambda q: qubits[q.x])
    [drawn] = zxmix.draw(circuit, 1, target=WILLOW)
    index = {qubit: i for i, qubit in enumerate(qubits)}
    gates = as_gates(row for op in drawn.all_operations() for row in lower_operation(op, index))
    target = read_target(WILLOW)
    price = machine_for(target, qubits, [], False)[1].price(gates) * typical_error(target)
    assert price == pytest.approx(zxmix.report(circuit, target=WILLOW).expected_faults, rel=0.04)


def test_a_circuit_without_two_qubit_gates_is_placed():
    circuit = measured(cirq.Circuit(cirq.X.on_each(cirq.LineQubit.range(2))))
    [drawn] = zxmix.draw(circuit, 1, target=GraphDevice(nx.path_graph(3)))
    assert distribution(drawn) == pytest.approx([0, 0, 0, 1])


@pytest.mark.parametrize("swaps", [False, True])
@pytest.mark.parametrize("inverse", [False, True])
def test_the_qft_takes_linear_depth_on_a_device(inverse, swaps):
    n, qubits = 9, cirq.LineQubit.range(9)
    fourier = cirq.qft(*qubits, inverse=inverse, without_reverse=not swaps)
    circuit = measured(circuits.product_input(qubits, seed=1) + cirq.Circuit(fourier))
    mixed = zxmix.optimize(circuit, target=WILLOW, effort=0.25)
    plan, rng = plan_for(mixed, target=WILLOW, effort=0.25), np.random.default_rng(0)
    for _ in range(3):
        kept = plan.draw(rng)
        drawn = plan.circuit(kept)
        WILLOW.validate_circuit(drawn)
        assert layers(drawn) <= 4 * n and truth.two_qubit_gates(drawn) < n**2
        expected = distribution(truth.sampled(mixed, kept.outcomes))
        assert distribution(drawn) == pytest.approx(expected, abs=1e-9)


def test_qubits_that_seldom_interact_are_still_placed_together():
    qubits = cirq.LineQubit.range(7)
    site = zxmix.MixedZGate(1e-4, p=0.999)
    rare = [
        [cirq.CNOT(a, b), site(b), cirq.CNOT(a, b)] for a, b in itertools.combinations(qubits, 2)
    ]
    mixed = measured(cirq.Circuit(cirq.CZ(*qubits[:2]), cirq.H.on_each(qubits), rare))
    assert nx.is_connected(CHIP.subgraph(zxmix.placement(mixed, WILLOW).values()))
