"""No result depends on an earlier call, and no call changes what it is given."""

import copy
import operator
import pickle

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy

import cirq_zxmix as zxmix

LINE = cirq.LineQubit.range(3)
EXACT = cirq.Circuit(cirq.qft(*LINE))
MIXED = EXACT + zxmix.MixedZGate(angle=0.2, p=0.5, theta=0.4).on(LINE[0])


class Chain(cirq.Device):
    """Runs anything, on a graph that its owner can edit. All chains compare equal."""

    def __init__(self, qubits):
        self.graph = nx.path_graph(qubits)

    @property
    def metadata(self):
        return cirq.DeviceMetadata(self.graph.nodes, self.graph)

    def __eq__(self, other):
        return isinstance(other, Chain)

    def __hash__(self):
        return 0


def drawn(circuit, **options):
    return list(zxmix.draw(circuit, 2, effort=0, **options))


@pytest.mark.parametrize("circuit", [EXACT, MIXED])
def test_twirls_follow_from_the_state_of_the_seed_alone(circuit):
    sequence = np.random.SeedSequence(7)
    rng = np.random.default_rng(sequence)
    start, first = rng.bit_generator.state, drawn(circuit, seed=sequence, twirl=True)
    assert drawn(circuit, seed=sequence, twirl=True) == first
    assert drawn(circuit, seed=rng, twirl=True) == first
    assert drawn(circuit, seed=rng, twirl=True) != first
    rng.bit_generator.state = start
    assert drawn(circuit, seed=rng, twirl=True) == first
    assert sequence.n_children_spawned == 0


@pytest.mark.parametrize("on_device", [False, True])
def test_equal_qubits_of_another_kind_do_not_come_back(on_device):
    for qubits in (cirq.LineQid.range(40, 43, dimension=2), cirq.LineQubit.range(40, 43)):
        target = Chain(qubits) if on_device else None
        circuit = cirq.Circuit(cirq.qft(*(LINE if on_device else qubits)))
        ops = drawn(circuit, target=target, twirl=True)[0].all_operations()
        assert {type(q) for op in ops for q in op.qubits} == {type(qubits[0])}


def test_a_device_is_read_again_once_its_pairs_have_changed():
    a, b, c = LINE
    device, circuit = Chain(LINE), cirq.Circuit(cirq.CZ(a, b))
    drawn(circuit, target=device)
    device.graph = nx.path_graph([a, c, b])
    pairs = [op.qubits for op in drawn(circuit, target=device)[0].all_operations() if op.qubits[1:]]
    assert pairs and all(device.graph.has_edge(*pair) for pair in pairs)


def test_a_calibration_cannot_be_changed_but_a_copy_of_its_figures_can():
    pair = tuple(LINE[:2])
    device = zxmix.CalibratedDevice(Chain(LINE), {pair: 0.01}, 0.02)
    for same in (device, copy.deepcopy(device), pickle.loads(pickle.dumps(device))):
        for figures in (same.two_qubit_errors, same.readout_errors):
            for change in (operator.ior, lambda old, new: old.update(new)):
                with pytest.raises(TypeError, match="make a new CalibratedDevice"):
                    change(figures, {pair: 0.5})
    with pytest.raises(TypeError, match="cannot be changed"):
        device.two_qubit_errors[pair] = 0.5
    for name in ("two_qubit_errors", "readout_errors", "gateset", "device"):
        with pytest.raises(AttributeError):
            setattr(device, name, None)
    for errors in (device.two_qubit_errors.copy(), copy.deepcopy(device.two_qubit_errors)):
        errors[pair] = 0.5
    assert device.two_qubit_errors == {pair: 0.01}


def test_estimates_keep_the_values_that_their_symbols_had():
    params, circuit = {"t": 1.0}, cirq.Circuit(cirq.X(LINE[0]) ** sympy.Symbol("t"))
    estimates = zxmix.estimate(circuit, cirq.Z(LINE[0]), params=params, repetitions=10)
    params["t"] = 0.0
    assert estimates.to_dataframe()["t"].tolist() == [1]


def test_importing_google_adds_no_gate_to_another_target():
    google = pytest.importorskip("cirq_google")
    circuit = cirq.Circuit(cirq.FSimGate(np.pi / 2, np.pi / 6).on(*LINE[:2]))
    target = cirq.CZTargetGateset(additional_gates=[cirq.FSimGate])
    kinds = {type(op.gate) for op in drawn(circuit, target=target)[0].all_operations()}
    assert cirq.FSimGate in kinds and google.SycamoreGate not in kinds


def test_a_gate_that_its_owner_has_changed_is_twirled_as_it_is():
    class Adjustable(cirq.testing.TwoQubitGate):
        def _unitary_(self):
            return cirq.unitary(self.like)

    gate = Adjustable()
    circuit = cirq.Circuit(gate(*LINE[:2]).with_tags("keep"))
    for gate.like in (cirq.CZ, cirq.ISWAP):
        mixed = zxmix.optimize(circuit, context=cirq.TransformerContext(tags_to_ignore=("keep",)))
        for draw in zxmix.draw(mixed, 8, seed=1, twirl=True, effort=0):
            assert cirq.allclose_up_to_global_phase(cirq.unitary(draw), cirq.unitary(gate))
