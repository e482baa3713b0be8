import cirq
import numpy as np
import pytest

from cirq_zxmix.common.limits import DEFAULT_LIMITS
from cirq_zxmix.gates.array import X, Z, as_gates, entangler, rotation
from cirq_zxmix.lowering import cirq_internals
from cirq_zxmix.lowering.lowered import Passed
from cirq_zxmix.lowering.raising import circuit_of
from cirq_zxmix.lowering.unroll import classify
from cirq_zxmix.targets.schedule import schedule
from cirq_zxmix.targets.target import read_target
from tests import truth

A, B, C, D = QUBITS = tuple(cirq.LineQubit.range(4))


def cz(a, b):
    return entangler(a, Z, b, Z)


def passed(op):
    [classified] = classify([op], DEFAULT_LIMITS)
    return Passed.of(op, classified.kind)


def built(*parts, **options):
    parts = [as_gates(p) if isinstance(p, list) else passed(p) for p in parts]
    return cirq.Circuit(schedule(parts, QUBITS, read_target(None).native, **options).moments())


def shape(circuit):
    return [sorted(tuple(q.x for q in op.qubits) for op in moment) for moment in circuit]


@pytest.mark.parametrize("seed", range(30))
def test_a_schedule_keeps_the_unitary_and_has_the_fewest_layers(seed):
    rng, parts, written = np.random.default_rng(seed), [], cirq.Circuit(cirq.I.on_each(QUBITS))
    for _ in range(25):
        (a, b, c, _), (p, q) = rng.permutation(4), rng.choice([1, 2, 3, 3], 2)
        turns = rng.choice([1, 0.5, 0.123, 2**-40])
        passed = [cirq.H(QUBITS[a]), cirq.CNOT(QUBITS[a], QUBITS[b])]
        passed.append(cirq.CCX(QUBITS[a], QUBITS[b], QUBITS[c]))
        part = [*[[rotation(a, p, turns)], [entangler(a, p, b, q)]] * 5, *passed][rng.integers(13)]
        parts.append(part)
        is_rows = isinstance(part, list)
        written += circuit_of(as_gates(part), QUBITS) if is_rows else part
    circuit = built(*parts, needed=4)
    assert truth.unitary_error(circuit, written) < 1e-13
    assert circuit == cirq.Circuit(cirq.Moment(moment.operations) for moment in circuit)
    kinds = [{len(op.qubits) > 1 for op in moment} for moment in circuit]
    assert all(len(kind) == 1 for kind in kinds)
    wide = cirq.Circuit(op for op in written.all_operations() if len(op.qubits) > 1)
    assert kinds.count({True}) == len(wide)


def test_a_qubit_starts_as_late_as_it_can():
    rows = [rotation(q, X, 0.3) for q in range(4)] + [cz(0, 1), cz(1, 2), cz(2, 3)]
    assert shape(built(rows)) == [[(0,), (1,)], [(0, 1)], [(2,)], [(1, 2)], [(3,)], [(2, 3)]]


def test_a_diagonal_gate_joins_the_next_gate_or_else_the_one_before():
    turn, phase = rotation(0, X, 0.3), rotation(0, Z, 0.2)
    assert shape(built([phase, cz(0, 1), turn])) == [[(0, 1)], [(0,)]]
    assert shape(built([turn, cz(0, 1), phase])) == [[(0,)], [(0, 1)]]


def test_a_moment_is_saved_if_its_gates_can_join_the_one_before():
    rows = [cz(0, 1), rotation(0, X, 0.3), rotation(1, X, 0.3), cz(1, 2), cz(2, 0)]
    assert shape(built(rows)) == [[(0, 1)], [(0,), (1,)], [(1, 2)], [(2, 0)]]


def test_gates_that_read_a_key_share_a_moment_between_its_measurements():
    measure = cirq.measure(A, key="m")
    readers = [cirq.X(q).with_classical_controls("m") for q in (B, C)]
    assert shape(built(measure, *readers, measure)) == [[(0,)], [(1,), (2,)], [(0,)]]


def test_operations_and_moments_hold_what_cirqs_constructors_would_set():
    circuit = built(
        [rotation(0, X, 0.3), rotation(1, X, 1), cz(0, 1), cz(2, 3), rotation(3, X, 0.1)]
    )
    assert shape(circuit) == [[(0,), (1,)], [(0, 1), (2, 3)], [(3,)]]
    for moment in circuit:
        assert vars(moment) == vars(cirq.Moment(moment.operations))
    op = cirq_internals.phased_xz_on((A,), 0.1, 0.2, 0.3)
    checked = cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3).on(A)
    assert type(op) is type(checked)
    assert vars(op.gate) == vars(checked.gate)
    assert vars(op) == vars(checked)


def test_a_cirq_with_other_private_attributes_is_refused(monkeypatch):
    construct = cirq.Moment.__init__

    def with_more(self, *args, **kwargs):
        construct(self, *args, **kwargs)
        self._more = None

    monkeypatch.setattr(cirq.Moment, "__init__", with_more)
    with pytest.raises(ImportError, match=r"does not support Cirq .* Moment"):
        cirq_internals.check_constructors()


def test_a_draw_has_its_own_kind_of_qubit_where_cirq_calls_two_equal():
    for qubit in cirq.GridQid(0, 0, dimension=2), cirq.GridQubit(0, 0):
        draw = schedule([as_gates([rotation(0, X, 0.3)])], (qubit,), read_target(None).native)
        [[op]] = draw.moments()
        assert type(op.qubits[0]) is type(qubit)
