"""Barriers and verbatim blocks, read and written."""

import cirq
import pytest
from qiskit import qasm2

from cirq_zxmix import barrier, draw, optimize, read_circuit, verbatim, write_circuit
from cirq_zxmix.lowering.protection import VERBATIM

A, B, C = cirq.LineQubit.range(3)
X, CZ = cirq.X, cirq.CZ
PULSES = cirq.Circuit([cirq.Moment(CZ(A, B)), cirq.Moment(X(A), X(C))] * 2)


@pytest.mark.parametrize(
    "text, expected",
    [
        ("barrier q[0], q[1:2], q[0];", [barrier(A, B, C)]),
        ("barrier;", [barrier(A, B, C)]),
        ("delay[10ns] q[1];", [barrier(B)]),
        ("gate g a, b { x a; barrier a, b; } g q[2], q[0];", [X(C), barrier(A, C)]),
        ("gate g a { x a; barrier; } inv @ g q[1];", [barrier(B), X(B) ** -1]),
        ("gate g a { x a; barrier a; } ctrl @ g q[0], q[1];", [cirq.CX(A, B), barrier(A, B)]),
        ("gate g a { x a; barrier a; } pow(0.5) @ g q[0];", [barrier(A), X(A) ** 0.5, barrier(A)]),
        ("for int i in [0:1] { x q[i]; barrier q[i]; }", [X(A), barrier(A), X(B), barrier(B)]),
        ("def f(qubit a) { barrier a; x a; } f(q[2]);", [barrier(C), X(C)]),
        (
            "bit c = measure q[0]; gate g a { barrier a; } if (c) { barrier q[1]; g q[2]; }",
            [cirq.measure(A, key="c_0"), barrier(B), barrier(C)],
        ),
        ("box { x q[0]; x q[1]; }", [barrier(A, B), X(A), X(B), barrier(A, B)]),
        ("\n#pragma braket verbatim\nbox{ x q[0]; x q[0]; }", [verbatim([X(A), X(A)])]),
        ("\n@verbatim\nbox[1us] { box { x q[0]; } }", [verbatim(X(A))]),
        (
            "\n#pragma braket verbatim\nbox { x q[0]; barrier q; }",
            [barrier(A, B, C), verbatim(X(A)), barrier(A, B, C)],
        ),
        (
            "\n#pragma braket verbatim\nbox { measure q[0]; }",
            [verbatim(cirq.measure(A, key="qubit-0"))],
        ),
    ],
)
def test_each_barrier_is_kept_on_request_and_else_dropped(read, text, expected):
    text = f"OPENQASM 3; qubit[3] q; h q; {text}"
    kept = cirq.Circuit(cirq.H.on_each(A, B, C), expected)
    assert read(text, barriers=True) == kept
    gates = cirq.unroll_circuit_op(kept, tags_to_check=None).all_operations()
    assert read(text) == cirq.Circuit(op for op in gates if op != barrier(*op.qubits))


def test_delays_and_orders_of_openqasm_2_are_barriers(read):
    text = 'OPENQASM 2.0; include "hqslib1_dev.inc"; opaque delay(t) a; qreg q[2];'
    text += "delay(16) q[0]; sleep(1) q[1]; order2 q[0],q[1];"
    waits = [cirq.I(A), barrier(A), cirq.I(B), barrier(B)]
    assert read(text, barriers=True) == cirq.Circuit(waits, barrier(A, B))


def test_a_barrier_on_all_physical_qubits_and_keys_across_a_box(read):
    text = "OPENQASM 3; bit c;\n#pragma braket verbatim\nbox { x $0; c = measure $0; }"
    assert read(f"{text} if (c) x $2; barrier;", barriers=True) == cirq.Circuit(
        verbatim([X(A), cirq.measure(A, key="c_0")]),
        X(C).with_classical_controls("c_0"),
        barrier(A, C),
    )


def test_wide_barriers_count_towards_the_limit(read):
    with pytest.raises(ValueError, match="max_operations"):
        read("qreg q[100];" + "barrier q;" * 11, barriers=True, max_operations=1000)


@pytest.mark.parametrize("suffix", ["qasm", "json"])
def test_protection_survives_saving(tmp_path, suffix):
    path, wide = tmp_path / f"saved.{suffix}", barrier(*cirq.LineQubit.range(20))
    tested = X(B).with_classical_controls("c_0")
    block = verbatim([cirq.measure(A, key="c_0"), tested, tested])
    circuit = cirq.Circuit(CZ(A, B), barrier(A, B), CZ(A, B), verbatim(PULSES), block, wide)
    write_circuit(circuit, path)
    assert read_circuit(path, barriers=True) == circuit


def test_other_tools_see_a_barrier_around_each_moment(tmp_path):
    inner = cirq.FrozenCircuit(verbatim([CZ(A, B)] * 2))
    write_circuit(cirq.Circuit(cirq.CircuitOperation(inner, 2)), tmp_path / "out.qasm")
    names = [step.name for step in qasm2.load(tmp_path / "out.qasm", strict=True).data]
    assert names == ["barrier", "cz", "barrier", "cz", "barrier"] * 2
    assert read_circuit(tmp_path / "out.qasm") == cirq.Circuit([CZ(A, B)] * 4)


@pytest.mark.parametrize(
    "op",
    [
        verbatim([X(A), X(A)]) ** -1,
        verbatim([X(A), X(A)]).controlled_by(B),
        verbatim(cirq.CircuitOperation(cirq.FrozenCircuit(X(A)), 2)),
        verbatim([verbatim(X(A)), X(A)]),
    ],
)
def test_a_block_in_any_form_is_read_back_as_one(tmp_path, op):
    write_circuit(cirq.Circuit(op), tmp_path / "out.qasm")
    (block,) = read_circuit(tmp_path / "out.qasm", barriers=True).all_operations()
    assert VERBATIM in block.tags and len(block.untagged.circuit) >= 2
    assert cirq.equal_up_to_global_phase(cirq.unitary(block), cirq.unitary(op))


def test_the_tagged_gates_of_a_draw_are_written_as_their_block(tmp_path):
    drawn = cirq.Circuit(cirq.Moment(op.with_tags(VERBATIM) for op in moment) for moment in PULSES)
    drawn[0] += cirq.H(C)
    drawn[3] += cirq.H(B)
    drawn += cirq.Moment(X(B).with_tags(VERBATIM))
    write_circuit(drawn, tmp_path / "out.qasm")
    expected = cirq.Circuit(cirq.H(C), verbatim(PULSES), cirq.H(B), verbatim(X(B)))
    assert read_circuit(tmp_path / "out.qasm", barriers=True) == expected


def test_gates_that_a_context_protects_are_written_from_inside_a_subcircuit(tmp_path):
    context = cirq.TransformerContext(tags_to_ignore=("keep",))
    echo = optimize(cirq.Circuit([CZ(A, B).with_tags("keep")] * 2), context=context)
    write_circuit(cirq.Circuit(cirq.CircuitOperation(echo.freeze())), tmp_path / "out.qasm")
    (drawn,) = draw(optimize(read_circuit(tmp_path / "out.qasm", barriers=True)), 1)
    assert [op.untagged for op in drawn.all_operations()] == [CZ(A, B)] * 2
