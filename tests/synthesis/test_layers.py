"""Commuting gates are laid in few layers, and the unitary stays."""

import cirq
import networkx as nx
import numpy as np
import pytest

import cirq_zxmix as zxmix
from cirq_zxmix.gates.array import X, Z, as_gates, entangler, rotation
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.synthesis.cost import depth
from cirq_zxmix.synthesis.layers import layered
from examples.benchmarks import circuits
from tests import truth
from tests.synthesis.test_methods import by_definition


def shuffled_bonds(graph, seed):
    graph, rng = nx.convert_node_labels_to_integers(graph), np.random.default_rng(seed)
    return [rng.permutation(edge).tolist() for edge in rng.permutation(list(graph.edges))]


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_layering_keeps_the_unitary(seed, colour):
    """Few axes and many ladders, so that much commutes and some of it only nearly does."""
    rng, rows = np.random.default_rng(seed), []
    for _ in range(25):
        (a, b), (pa, pb, pc, pd) = rng.permutation(5)[:2], rng.choice([1, 2, 3, 3, 3], 4)
        inside = [rotation(q, p, rng.normal()) for q, p in ((b, pc), (a, pd))]
        rows += [entangler(a, pa, b, pb), *inside[: rng.integers(3)]]
        rows += [entangler(a, pa, b, pb if rng.random() < 0.7 else pd)] * (rng.random() < 0.7)
    for gates in (as_gates(rows), simplify(as_gates(rows), fuse=False)):
        result = layered(gates, colour)
        assert truth.phase_error(by_definition(result, 5), by_definition(gates, 5)) < 1e-12
        assert colour or depth(result) <= depth(gates)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("graph", "colours"),
    [
        (nx.grid_2d_graph(7, 9), 4),
        (nx.hexagonal_lattice_graph(4, 4), 3),
        (nx.ladder_graph(12), 3),
        (nx.cycle_graph(30), 2),
        (nx.cycle_graph(31), 3),
        (nx.complete_bipartite_graph(6, 6), 6),
        (nx.petersen_graph(), 4),
    ],
)
def test_bonds_in_any_order_take_as_many_layers_as_the_graph_needs_colours(graph, colours, seed):
    bonds = [
        row
        for a, b in shuffled_bonds(graph, seed)
        for row in (entangler(a, Z, b, X), rotation(b, Z, 0.1), entangler(a, Z, b, X))
    ]
    steps = as_gates((bonds + [rotation(q, X, 0.2) for q in range(len(graph))]) * 3)
    assert depth(layered(steps, colour=True)) <= 3 * 2 * colours


@pytest.mark.parametrize("eps", [0, 0.01])
def test_a_lattice_stays_shallow_without_a_target(eps):
    circuit = circuits.lattice_ising(cirq.GridQubit.rect(5, 5), steps=3)
    [drawn] = zxmix.draw(zxmix.optimize(circuit, eps=eps), 1, seed=0)
    assert sum(any(op.gate == cirq.CZ for op in moment) for moment in drawn) <= 1.25 * 3 * 8
    assert truth.two_qubit_gates(drawn) <= 3 * 2 * 40


def test_a_long_range_chain_gives_up_its_full_layers_for_fewer_gates():
    circuit = circuits.spin_chain(16, [cirq.ZZ], steps=4, dt=0.1)
    mixed = zxmix.optimize(circuit, eps=0.1)
    plain = zxmix.draw(mixed, 8, seed=0, effort=0)
    searched = zxmix.draw(mixed, 8, seed=0)
    counts = [sum(map(truth.two_qubit_gates, drawn)) / 8 for drawn in (plain, searched)]
    assert counts[1] < min(counts[0], 145)
