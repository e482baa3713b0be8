import json
import random
import re

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

from cirq_zxmix import MixedZGate

A, B, C = cirq.GridQubit.rect(1, 3)
T = sympy.Symbol("t")
INNER = cirq.FrozenCircuit(cirq.X(A), cirq.CZ(A, B))
RICH = cirq.Circuit(
    MixedZGate(0.01, 0.9)(A),
    cirq.CircuitOperation(INNER, repetitions=-3),
    cirq.CircuitOperation(INNER).with_tags("kept", cirq.VirtualTag(), cirq_google.PhysicalZTag()),
    cirq_google.SYC(A, B),
    cirq.rz(T**2 / 3 + sympy.sqrt(2))(A),
    cirq.depolarize(0.1)(B),
    cirq.wait(A, nanos=5),
    cirq.MatrixGate(np.diag([1, 1j]))(C).controlled_by(A, control_values=[0]),
    cirq.PauliStringPhasor(cirq.X(A) * cirq.Y(B), exponent_neg=0.1),
    cirq.SingleQubitCliffordGate.H(A),
    cirq.BooleanHamiltonianGate(["a", "b"], ["~(a ^ b)"], 0.1)(A, B),
    cirq.measure(A, B, key="m"),
    cirq.X(C).with_classical_controls(sympy.Eq(sympy.IndexedBase("m")[0], 1)),
    tags=["whole"],
)


def holding(operation):
    moment = {"cirq_type": "Moment", "operations": [operation]}
    return json.dumps({"cirq_type": "Circuit", "moments": [moment]})


def changed(value, **fields):
    return json.loads(cirq.to_json(value)) | fields


def on_a(gate):
    return changed(cirq.H(A), gate=gate)


def test_a_circuit_of_many_kinds_reads_back(read):
    assert read(cirq.to_json(RICH)) == cirq.read_json(json_text=cirq.to_json(RICH))


def test_older_files(read):
    def older(*operations):
        moments = [{"cirq_type": "Moment", "operations": [op]} for op in operations]
        return {"cirq_type": "Circuit", "moments": moments, "device": {"cirq_type": "Retired"}}

    a, b = changed(A), changed(B)
    formula = {"cirq_type": "BooleanHamiltonian", "qubit_map": {"a": a, "b": b}, "theta": 0.1}
    flip = on_a({"cirq_type": "SingleQubitMatrixGate", "matrix": [[0, 1], [1, 0]]})
    assert read(json.dumps(older(flip, formula | {"boolean_strs": ["a ^ b"]}))) == cirq.Circuit(
        cirq.MatrixGate(cirq.unitary(cirq.X))(A),
        cirq.BooleanHamiltonianGate(["a", "b"], ["a ^ b"], 0.1)(A, B),
    )
    with pytest.raises(ValueError, match="boolean_strs"):
        read(json.dumps(older(formula | {"boolean_strs": ["print(1)"]})))


def test_a_frozen_circuit_is_thawed(read):
    circuit = read(cirq.to_json(INNER))
    assert type(circuit) is cirq.Circuit and circuit == INNER.unfreeze()


@pytest.mark.parametrize(
    "text, cause",
    [
        ('{\n"cirq_type": "Circuit",\n oops}', "line 3: invalid JSON"),
        (
            '{"a": {"b": "}\\"{"},\n"c":\n{"cirq_type": "Odd",\n"d": {}}}',
            "line 3: unknown cirq_type",
        ),
        ("{}", "not one circuit"),
        (cirq.to_json([INNER]), "not one circuit"),
        (cirq.to_json(cirq.X), "not one circuit"),
        ('{"cirq_type": "Circuit"}', "Cirq cannot build"),
        (holding({"cirq_type": "Nonsense"}), "unknown cirq_type 'Nonsense'"),
        (holding({"cirq_type": "LineTopology", "n_nodes": 10**9}), "not part of a circuit"),
        (holding({"cirq_type": "REF", "key": 4}), "no subcircuit"),
        (holding(on_a(changed(cirq.Z**0.1, exponent=float("nan")))), "not finite"),
        (cirq.to_json(cirq.Circuit(cirq.Z(A) ** 0.125)).replace("0.125", "1e999"), "not finite"),
        (holding(on_a(changed(cirq.Z**0.1, exponent=[1]))), "exponent"),
        (holding({"cirq_type": "sympy.Indexed", "args": ["a", "print(1)"]}), "only numbers"),
        (holding({"cirq_type": "sympy.Pow", "args": [9, 9**12]}), "sympy.Pow"),
        (
            holding(on_a(changed(cirq.BooleanHamiltonianGate(["a"], ["print(1)"], 0.1)))),
            "boolean_strs",
        ),
        ("[" * 100_000, "nested more deeply"),
        (holding(on_a({"cirq_type": "IdentityGate", "num_qubits": 2 * 10**9})), "max_qubits"),
        (holding(on_a(changed(cirq.depolarize(0.1), n_qubits=30))), "max_operations"),
    ],
    ids=lambda value: value[-30:],
)
def test_errors_name_the_file_and_the_cause(read, text, cause):
    with pytest.raises(ValueError, match=rf"circuit\.qasm.*{cause}"):
        read(text)


@pytest.mark.parametrize("ids", [False, True])
@pytest.mark.parametrize("times", [10**9, -(10**9), 1e9])
def test_a_billion_repetitions_are_refused(read, times, ids):
    op = changed(cirq.CircuitOperation(INNER), repetitions=times, use_repetition_ids=ids)
    with pytest.raises(ValueError, match="max_operations"):
        read(holding(op))


def test_subcircuits_that_each_use_the_last_twice_are_refused(read):
    op = changed(cirq.CircuitOperation(INNER))
    for key in range(1, 60):
        again = op | {"circuit": {"cirq_type": "REF", "key": key - 1}}
        moments = [{"cirq_type": "Moment", "operations": [each]} for each in (op, again)]
        inner = {"cirq_type": "FrozenCircuit", "moments": moments}
        op = op | {"circuit": {"cirq_type": "VAL", "key": key, "val": inner}}
    with pytest.raises(ValueError, match="max_operations"):
        read(holding(op))


@pytest.mark.parametrize(
    "limit, needed", [("max_qubits", 3), ("max_operations", 25), ("max_nesting", 2)]
)
def test_each_limit_is_exact(read, limit, needed):
    twice = cirq.FrozenCircuit(cirq.CircuitOperation(INNER, repetitions=4))
    circuit = cirq.Circuit(cirq.CircuitOperation(twice, repetitions=3), cirq.H(C))
    assert read(cirq.to_json(circuit), **{limit: needed}) == circuit
    with pytest.raises(ValueError, match=limit):
        read(cirq.to_json(circuit), **{limit: needed - 1})


def test_damaged_files_are_read_as_cirq_reads_them_or_refused(read):
    rng = random.Random(0)
    tokens = re.findall(r'"[^"]*"|[\w.+-]+|\S', cirq.to_json(RICH))
    values = [i for i, token in enumerate(tokens) if token not in "{}[],:"]
    refused = 0
    for _ in range(400):
        damaged = list(tokens)
        damaged[rng.choice(values)] = rng.choice([tokens[rng.choice(values)], "[]", "{}", "-1"])
        text = "".join(damaged)
        try:
            circuit = read(text)
        except ValueError as error:
            assert "circuit.qasm" in str(error)
            refused += 1
        else:
            assert circuit == cirq.read_json(json_text=text)
    assert 100 < refused < 400


def test_nested_lists_of_control_states_are_not_multiplied_out(read):
    either = cirq.SumOfProducts([[0, 1], [1, 0]])
    outer = json.loads(cirq.to_json(cirq.ControlledGate(cirq.X, control_values=either)))
    gate = outer
    for _ in range(40):
        gate = outer | {"sub_gate": gate}
    circuit = json.loads(cirq.to_json(cirq.Circuit(cirq.X(A))))
    circuit["moments"][0]["operations"] = [{"cirq_type": "GateOperation", "gate": gate}]
    with pytest.raises(ValueError, match="max_operations"):
        read(json.dumps(circuit))
