import itertools
import pickle

import cirq
import cirq_google
import networkx as nx
import numpy as np
import pytest

import cirq_zxmix as zxmix
from cirq_zxmix.planning.plan import plan_for
from examples.benchmarks import circuits
from tests import truth

A, B, C, D = cirq.LineQubit.range(4)
WILLOW = cirq_google.engine.create_device_from_processor_id("willow_pink")


class GraphDevice(cirq.Device):
    def __init__(self, graph):
        self.graph = nx.relabel_nodes(graph, lambda node: cirq.NamedQubit(f"n{node}"))

    @property
    def metadata(self):
        return cirq.DeviceMetadata(self.graph.nodes, self.graph)

    def validate_operation(self, op):
        is_gate = len(op.qubits) == 2 and not cirq.is_measurement(op)
        if is_gate and (op.gate != cirq.CZ or not self.graph.has_edge(*op.qubits)):
            raise ValueError("not a CZ on an edge")


def distribution(circuit):
    """The exact distribution of the terminal measurements' bits, with keys in sorted order."""
    ops = [op for op in circuit.all_operations() if cirq.is_measurement(op)]
    ops.sort(key=cirq.measurement_key_name)
    measured = [q for op in ops for q in op.qubits]
    order = measured + sorted(circuit.all_qubits() - set(measured))
    state = cirq.drop_terminal_measurements(circuit).final_state_vector(
        qubit_order=order, dtype=complex
    )
    return (np.abs(state) ** 2).reshape(2 ** len(measured), -1).sum(axis=1)


@pytest.mark.parametrize("name", ["willow_pink", "weber", "rainbow"])
@pytest.mark.parametrize("virtual", [False, True])
def test_draws_are_valid_and_give_the_inputs_bits_in_the_inputs_order(name, virtual):
    device = cirq_google.engine.create_device_from_processor_id(name)
    target = zxmix.virtual_device(name) if virtual else device
    last = [cirq.measure(D, A, key="x", invert_mask=(True,)), cirq.measure(B, key="y")]
    circuit = truth.random_circuit(len(name), n=5, length=5) + cirq.Circuit(last)
    mixed = zxmix.optimize(circuit, target=target)
    plan, rng = plan_for(mixed, target=target), np.random.default_rng(0)
    for _ in range(3):
        kept = plan.draw(rng)
        drawn = plan.circuit(kept)
        device.validate_circuit(drawn)
        assert cirq.measurement_key_names(drawn[-1]) == {"x", "y"}
        assert not any(map(cirq.is_measurement, drawn[:-1].all_operations()))
        assert distribution(drawn) == pytest.approx(
            distribution(truth.sampled(mixed, kept.outcomes)), abs=1e-9
        )


@pytest.mark.parametrize("simplifier", ["auto", "zx"])
@pytest.mark.parametrize(
    "device", [WILLOW, GraphDevice(nx.path_graph(6)), GraphDevice(nx.star_graph(5))]
)
def test_an_unmeasured_circuit_starts_and_ends_on_its_placement(device, simplifier):
    circuit = truth.random_circuit(3, n=5, length=4)
    where = zxmix.placement(circuit, device)
    [drawn] = zxmix.draw(circuit, 1, target=device, simplifier=simplifier)
    device.validate_circuit(drawn)
    assert truth.unitary_error(drawn, circuit.transform_qubits(where)) < 1e-10


def test_a_valid_placement_is_kept():
    a, b, c, d = (cirq.GridQubit(*at) for at in ((6, 6), (6, 7), (3, 6), (4, 6)))
    last = cirq.measure(a, b, c, d, key="m")
    circuit = cirq.Circuit(cirq.H(a), cirq.SWAP(a, b), cirq.CNOT(c, d), last)
    [drawn] = zxmix.draw(zxmix.optimize(circuit, target=WILLOW), 1, target=WILLOW)
    assert drawn.all_qubits() == {a, b, c, d}
    assert last in drawn[-1]


def test_device_qubits_that_are_apart_are_routed_and_stay():
    a, b = cirq.GridQubit(6, 4), cirq.GridQubit(6, 7)
    circuit = cirq.Circuit(cirq.H(a), cirq.CZ(a, b) ** 0.3)
    [drawn] = zxmix.draw(circuit, 1, target=WILLOW)
    WILLOW.validate_circuit(drawn)
    assert truth.unitary_error(drawn, circuit) < 1e-10


def test_a_given_placement_is_used_or_refused():
    circuit = cirq.Circuit(cirq.CZ(A, B))
    where = {A: cirq.GridQubit(6, 6), B: cirq.GridQubit(6, 7)}
    assert next(zxmix.draw(circuit, 1, target=WILLOW, placement=where)).all_qubits() == {
        *where.values()
    }
    with pytest.raises(ValueError, match="its own device qubit"):
        zxmix.draw(circuit, 1, target=WILLOW, placement={A: where[A], B: where[A]})


def test_good_qubits_are_preferred():
    device = GraphDevice(nx.path_graph(12))
    errors = {pair: 0.001 if pair[0].name in ("n7", "n8") else 0.01 for pair in device.graph.edges}
    circuit = cirq.Circuit(cirq.CZ(A, B), cirq.CZ(B, C))
    where = zxmix.placement(circuit, zxmix.CalibratedDevice(device, errors))
    assert {qubit.name for qubit in where.values()} == {"n7", "n8", "n9"}


def test_measurements_and_resets_in_the_middle_follow_the_placement():
    circuit = cirq.Circuit(
        cirq.X(A),
        [cirq.CNOT(A, q) for q in (B, C, D)],
        cirq.CNOT(B, C),
        cirq.measure(C, D, key="m"),
        cirq.reset(B),
        cirq.SWAP(B, D),
        cirq.CNOT(A, C),
        cirq.measure(D, B, key="m"),
        cirq.measure(A, C, key="k"),
    )
    [drawn] = zxmix.draw(zxmix.optimize(circuit, target=WILLOW), 1, target=WILLOW)
    WILLOW.validate_circuit(drawn)
    assert cirq.Simulator().run(drawn, repetitions=3) == cirq.Simulator().run(
        circuit, repetitions=3
    )


def test_a_circuit_on_more_than_64_device_qubits():
    qubits = cirq.LineQubit.range(80)
    ops = [cirq.X(qubits[0]), *map(cirq.CNOT, qubits, qubits[1:]), cirq.CNOT(qubits[0], qubits[40])]
    circuit = cirq.Circuit(ops, cirq.measure(*qubits, key="m"))
    [drawn] = zxmix.draw(zxmix.optimize(circuit, target=WILLOW), 1, target=WILLOW)
    WILLOW.validate_circuit(drawn)
    bits = cirq.CliffordSimulator().run(drawn).measurements["m"][0]
    assert bits.tolist() == [int(i != 40) for i in range(80)]


def test_the_qft_on_willow_is_short_and_layered():
    circuit = circuits.qft(8) + cirq.measure(*cirq.LineQubit.range(8))
    drawn = list(zxmix.draw(zxmix.optimize(circuit, target=WILLOW), 20, seed=0, target=WILLOW))
    assert np.mean([truth.two_qubit_gates(c) for c in drawn]) <= 68
    assert all(len({len(op.qubits) for op in moment}) == 1 for moment in drawn[0])
    for qubit in drawn[0].all_qubits():
        sizes = [len(op.qubits) for op in drawn[0].all_operations() if qubit in op.qubits]
        assert (1, 1) not in itertools.pairwise(sizes)


def test_a_plan_for_a_device_pickles():
    plan = plan_for(circuits.qft(4), target=zxmix.virtual_device("weber"))
    kept = plan.draw(np.random.default_rng(0))
    assert pickle.loads(pickle.dumps(plan)).circuit(kept) == plan.circuit(kept)


@pytest.mark.parametrize(
    "call", [zxmix.optimize, lambda c, target: zxmix.draw(c, 1, target=target)]
)
@pytest.mark.parametrize(
    ("ops", "device", "cause"),
    [
        (cirq.H.on_each(cirq.LineQubit.range(106)), WILLOW, "wider than the device"),
        (cirq.H(A), cirq.UNCONSTRAINED_DEVICE, "no connectivity data"),
        (cirq.depolarize(0.1).on(A), WILLOW, "cannot run the operation"),
        (cirq.reset(A), zxmix.virtual_device("weber"), "cannot run the operation"),
        (cirq.measure(cirq.LineQid(0, 3)), WILLOW, "qudit"),
        (cirq.CZ(A, B), GraphDevice(nx.empty_graph(2)), "no path"),
    ],
)
def test_what_a_device_cannot_run_is_named(ops, device, cause, call):
    with pytest.raises(ValueError, match=cause):
        call(cirq.Circuit(ops), target=device)
