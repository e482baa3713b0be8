"""What lowering finds out about an operation holds in every later stage."""

import logging

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

import cirq_zxmix as zxmix
from cirq_zxmix.lowering.unroll import Kind
from cirq_zxmix.planning.fitting import lowerings
from cirq_zxmix.targets.target import read_target
from tests.planning.programs import CZ_GATES, Chain, block, leaves

Q = A, B, C, D = cirq.LineQubit.range(4)
N = sympy.Symbol("n")
QUTRITS = cirq.LineQid.range(5, 7, dimension=3)
KEEP = cirq.TransformerContext(tags_to_ignore=("keep",), deep=True)


class Recorder(cirq.ZerosSampler):
    def __init__(self):
        super().__init__()
        self.circuits = []

    def run_sweep(self, program, params, repetitions=1):
        self.circuits.append(program)
        return super().run_sweep(program, params, repetitions)


class Relay(cirq.Gate):
    """Copies a bit by way of a borrowed qubit, which is in use during a reset."""

    def _num_qubits_(self):
        return 2

    def _decompose_with_context_(self, qubits, context):
        [spare] = context.qubit_manager.qalloc(1)
        yield cirq.CNOT(qubits[0], spare), cirq.reset(qubits[1])
        yield cirq.CNOT(spare, qubits[1]), cirq.CNOT(qubits[0], spare)
        context.qubit_manager.qfree([spare])


@pytest.mark.parametrize(
    ("op", "kind", "is_two_qubit_gate"),
    [
        (cirq.CZ(A, B).with_tags("note"), Kind.UNITARY, True),
        ((cirq.CZ(A, B) ** N).with_tags("note"), Kind.SYMBOLIC, True),
        (cirq.SQRT_ISWAP(A, B), Kind.NATIVE, True),
        (cirq.MatrixGate(np.eye(9), qid_shape=(3, 3)).on(*QUTRITS), Kind.OPAQUE, True),
        (cirq.measure(A, B), Kind.MEASUREMENT, False),
        (cirq.depolarize(0.1, 2).on(A, B), Kind.NOISE, False),
        (cirq.wait(A, B, nanos=5), Kind.IDLE, False),
        (cirq.IdentityGate(2).on(A, B).with_tags("note"), Kind.IDLE, False),
        (block(cirq.CZ(A, B)).with_tags("note"), Kind.BLOCK, False),
        (block(cirq.CZ(A, B), repetitions=N), Kind.LOOP, False),
    ],
)
def test_an_operation_carries_its_kind_and_its_protection(op, kind, is_two_qubit_gate):
    circuit, target = cirq.Circuit(op, cirq.X(A)), read_target(cirq.SqrtIswapTargetGateset())
    [passed] = lowerings(circuit, target, keep=lambda op: bool(op.tags))[-1].between[0]
    assert (passed.kind, passed.protected) == (kind, bool(op.tags))
    assert passed.is_two_qubit_gate == is_two_qubit_gate


def test_a_loop_waits_for_the_qubit_that_it_borrows():
    loop = block(Relay().on(C, D), repetitions=N)
    ops = cirq.X(A), Relay().on(A, B), loop, cirq.measure(*Q, key="m")
    circuit = cirq.Circuit.from_moments(*ops)
    [drawn] = zxmix.draw(circuit, 1)
    assert cirq.Simulator().run(drawn, {N: 1}).records["m"].tolist() == [[[1, 1, 0, 0]]]


def test_a_light_cone_has_the_qubits_that_a_block_borrows():
    *controls, target, spare, flag = cirq.LineQubit.range(11)
    circuit = cirq.Circuit(
        cirq.X.on_each(*controls, flag),
        cirq.H(spare),
        cirq.measure(flag, key="k"),
        cirq.X(target).controlled_by(*controls).with_classical_controls("k"),
    )
    found = zxmix.estimate(circuit, cirq.Z(target), eps=0, repetitions=8, effort=0, seed=0)
    assert found.values.ravel().tolist() == [-1]


def test_a_light_cone_crosses_a_coupler():
    a, b = cirq.GridQubit.rect(1, 2, top=4, left=2)
    wait, backend = cirq.wait(cirq_google.Coupler(a, b), nanos=10), Recorder()
    circuit = cirq.Circuit.from_moments(cirq.H(a), wait, cirq.CZ(a, b))
    zxmix.estimate(circuit, cirq.X(a), backend=backend, repetitions=4)
    assert wait in backend.circuits[0].all_operations()


@pytest.mark.parametrize(
    "run",
    [
        lambda mixed, backend: zxmix.estimate(mixed, cirq.Z(B), backend=backend, repetitions=4),
        lambda mixed, backend: zxmix.MixedSampler(backend, eps=0.01).run(mixed + cirq.measure(B)),
    ],
)
def test_what_optimize_protected_is_protected_when_it_runs(run):
    kept, backend = cirq.CNOT(A, B).with_tags("keep"), Recorder()
    run(zxmix.optimize(cirq.Circuit(cirq.H(A), kept, kept), context=KEEP), backend)
    assert list(leaves(backend.circuits[0])).count(kept) == 2


class Checked(Chain):
    """Leaves subcircuits to Cirq's gateset, which cannot unroll a loop."""

    most_moments, has_loops = 100, True

    def validate_operation(self, operation):
        if getattr(operation, "repeat_until", None) and not self.has_loops:
            raise ValueError("it has no loops")
        if operation not in CZ_GATES:
            raise ValueError(f"{operation} is not native")

    def validate_circuit(self, circuit):
        super().validate_circuit(circuit)
        if len(circuit) > self.most_moments:
            raise ValueError("it is too long")


def test_a_device_checks_all_of_a_circuit_with_loops():
    until = cirq.KeyCondition(cirq.MeasurementKey("k"))
    inner = block(cirq.CNOT(A, B), repetitions=N)
    loop = block(cirq.H(A), inner, cirq.measure(B, key="k"), repeat_until=until)
    circuit = cirq.Circuit(loop, cirq.H(A), cirq.measure(A, key="m"))
    [drawn] = zxmix.draw(circuit, 1, target=Checked(2))
    assert [op.gate for op in leaves(drawn)].count(cirq.CZ) == 1
    for name, value, cause in ("most_moments", 1, "too long"), ("has_loops", False, "no loops"):
        device = Checked(2)
        setattr(device, name, value)
        with pytest.raises(ValueError, match=cause):
            zxmix.draw(circuit, 1, target=device)


def test_a_fault_in_a_device_is_not_taken_for_a_refusal():
    class Broken(Chain):
        def validate_circuit(self, circuit):
            raise AttributeError("Insufficient information")

    with pytest.raises(AttributeError):
        zxmix.draw(cirq.Circuit(cirq.CZ(A, B)), 1, target=Broken(2))


def test_each_stage_logs_its_time(caplog):
    with caplog.at_level(logging.DEBUG, "cirq_zxmix"):
        next(zxmix.draw(cirq.Circuit(cirq.CZ(A, B)), 1))
    assert {"lower", "fit", "plan", "schedule"} <= {line.split()[0] for line in caplog.messages}
