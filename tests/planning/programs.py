"""Circuits with control flow, a device that runs them, and their exact distributions."""

import collections
import itertools

import cirq
import networkx as nx
import numpy as np

from cirq_zxmix import MixedZGate
from cirq_zxmix.planning.tally import Counter

CZ_GATES = cirq.CZTargetGateset()


class Composite(cirq.Gate):
    """A gate known only by its parts on the first line qubits. It cannot be hashed."""

    def __init__(self, *parts):
        self.parts = cirq.Circuit(parts)

    def __eq__(self, other):
        return isinstance(other, Composite) and self.parts == other.parts

    __hash__ = None

    def __repr__(self):
        return f"Composite({list(self.parts.all_operations())})"

    def _num_qubits_(self):
        return max(self.parts.all_qubits()).x + 1

    def _decompose_(self, qubits):
        for op in self.parts.all_operations():
            yield op.with_qubits(*(qubits[q.x] for q in op.qubits))

    def _is_parameterized_(self):
        return cirq.is_parameterized(self.parts)

    def _parameter_names_(self):
        return cirq.parameter_names(self.parts)

    def _resolve_parameters_(self, resolver, recursive):
        return Composite(cirq.resolve_parameters(self.parts, resolver, recursive))


@cirq.value_equality
class Holding(cirq.Gate):
    """`inner` on all qubits but the first, and then a CNOT from the first onto the second.

    An ancilla carries the first qubit's value all the while. With `resets`, the gate is no unitary
    to Cirq.
    """

    def __init__(self, inner, resets=False):
        self.inner, self.resets = inner, resets

    def _value_equality_values_(self):
        return self.inner, self.resets

    def __repr__(self):
        return f"Holding({self.inner!r}, {self.resets})"

    def _num_qubits_(self):
        return 1 + self.inner.num_qubits()

    def without_ancilla(self, first, *rest):
        return [self.inner.on(*rest), cirq.CNOT(first, rest[0])]

    def _decompose_with_context_(self, qubits, context):
        (first, *rest), [held] = qubits, context.qubit_manager.qalloc(1)
        yield cirq.CNOT(first, held), self.without_ancilla(held, *rest), cirq.CNOT(first, held)
        yield [cirq.reset(held)] * self.resets
        context.qubit_manager.qfree([held])

    def _is_parameterized_(self):
        return cirq.is_parameterized(self.inner)

    def _parameter_names_(self):
        return cirq.parameter_names(self.inner)

    def _resolve_parameters_(self, resolver, recursive):
        return Holding(cirq.resolve_parameters(self.inner, resolver, recursive), self.resets)


class Chain(cirq.Device):
    """Qubits in a row, which run a gateset, resets and any control flow."""

    def __init__(self, n, gateset=CZ_GATES, directed=False):
        qubits = cirq.NamedQubit.range(n, prefix="c")
        self.graph = nx.path_graph(qubits, nx.DiGraph if directed else nx.Graph)
        self.gateset = gateset

    @property
    def metadata(self):
        return cirq.DeviceMetadata(self.graph.nodes, self.graph)

    def validate_operation(self, operation):
        for op in leaves([operation]):
            if not set(op.qubits) <= set(self.graph):
                raise ValueError(f"{op} is off the chain")
            if op.gate != cirq.ResetChannel() and op not in self.gateset:
                raise ValueError(f"{op} is not native")
            if is_two_qubit_gate(op) and not self.graph.has_edge(*op.qubits):
                raise ValueError(f"{op} is on no coupling")


def block(*ops, **options):
    return cirq.CircuitOperation(cirq.FrozenCircuit(ops), **options)


def leaves(ops):
    """The operations at the bottom of all subcircuits, with their tags but no classical control."""
    for op in ops.all_operations() if isinstance(ops, cirq.AbstractCircuit) else ops:
        bare = op.without_classical_controls().untagged
        if isinstance(bare, cirq.CircuitOperation):
            for leaf in leaves(bare.circuit):
                moved = leaf.with_qubits(*(bare.qubit_map.get(q, q) for q in leaf.qubits))
                yield moved.with_tags(*op.tags)
        else:
            yield bare.with_tags(*op.tags)


def is_two_qubit_gate(op):
    return len(op.qubits) == 2 and not cirq.is_measurement(op)


def distribution(circuit, angle_of=lambda site: site.angle):
    """The probability of each set of records, by following every branch of the run.

    Keys, subcircuits and conditions mean what Cirq says. `angle_of` is asked about each site once,
    in order, for the rotation to put in its place.
    """
    qubits = sorted(circuit.all_qubits())
    state = np.zeros((1,) + (2,) * len(qubits), complex)
    state.flat[0] = 1
    axes = {qubit: 1 + i for i, qubit in enumerate(qubits)}
    branches = _run(circuit, [(cirq.ClassicalDataDictionaryStore(), state)], axes, angle_of)
    found = collections.defaultdict(float)
    for store, state in branches:
        records = sorted((str(key), tuple(rows)) for key, rows in store.records.items())
        found[tuple(records)] += np.vdot(state, state).real
    return found


class ExactSampler(cirq.Sampler):
    """Samples from `distribution`, so that shots cost nothing. It keeps the circuits."""

    def __init__(self):
        self.rng, self.circuits = np.random.default_rng(0), []

    def run_sweep(self, program, params, repetitions=1):
        self.circuits.append(program)
        outcomes, chances = zip(*distribution(program).items(), strict=True)
        shots = self.rng.choice(len(chances), repetitions, p=np.array(chances) / sum(chances))
        records = {
            key: np.array([dict(outcome)[key] for outcome in outcomes], np.int8)[shots]
            for key, _ in outcomes[0]
        }
        return [cirq.ResultDict(records=records)]


def total_variation(first, second):
    return sum(abs(first.get(k, 0) - second.get(k, 0)) for k in {*first, *second}) / 2


def _run(ops, branches, axes, angle_of):
    for op in ops.all_operations() if isinstance(ops, cirq.AbstractCircuit) else ops:
        chosen, others = [], []
        for branch in branches:
            holds = all(condition.resolve(branch[0]) for condition in op.classical_controls)
            (chosen if holds else others).append(branch)
        branches = others + _act(op.without_classical_controls().untagged, chosen, axes, angle_of)
    return branches


def _act(op, branches, axes, angle_of):
    where = [axes[qubit] for qubit in op.qubits]
    if isinstance(op, cirq.CircuitOperation) and op.repeat_until:
        done = []
        while branches:
            branches = _run(
                op.replace(repeat_until=None).mapped_circuit(), branches, axes, angle_of
            )
            done += [b for b in branches if op._mapped_repeat_until.resolve(b[0])]
            branches = [b for b in branches if not op._mapped_repeat_until.resolve(b[0])]
        return done
    if isinstance(op.gate, cirq.MeasurementGate):
        return [found for branch in branches for found in _measured(op, *branch, where)]
    if isinstance(op, cirq.CircuitOperation) or isinstance(
        op.gate, Composite | cirq.PauliMeasurementGate
    ):
        return _run(cirq.decompose_once(op), branches, axes, angle_of)
    if isinstance(op.gate, Holding):
        return _run(op.gate.without_ancilla(*op.qubits), branches, axes, angle_of)
    if isinstance(op.gate, MixedZGate):
        op = cirq.rz(angle_of(op.gate)).on(*op.qubits)
    if cirq.is_parameterized(op):
        op = cirq.resolve_parameters(op, {"unused": 0})  # Evaluates sympy's constants.
    tensors = [k.reshape((2,) * 2 * len(where)) for k in cirq.kraus(op)]
    results = []
    for store, state in branches:
        rows = np.concatenate([cirq.targeted_left_multiply(k, state, where) for k in tensors])
        results.append((store, rows[np.abs(rows).reshape(len(rows), -1).max(axis=1) > 1e-9]))
    return results


def _measured(op, store, state, where):
    for bits in itertools.product((0, 1), repeat=len(where)):
        part, index = np.zeros_like(state), [slice(None)] * state.ndim
        for axis, bit in zip(where, bits, strict=True):
            index[axis] = bit
        part[tuple(index)] = state[tuple(index)]
        if np.abs(part).max() > 1e-8:
            read = [bit ^ flip for bit, flip in zip(bits, op.gate.full_invert_mask(), strict=True)]
            copy = store.copy()
            copy._records = {key: list(rows) for key, rows in store.records.items()}
            copy._measured_qubits = {key: list(q) for key, q in store._measured_qubits.items()}
            copy.record_measurement(op.gate.mkey, read, op.qubits)
            yield copy, part


def counted_gates(plan, draw):
    """The two-qubit gates of a draw as `report` counts them, without building its circuit."""
    return Counter(plan.target, plan.limits).tally(plan.schedule(draw)).gates
