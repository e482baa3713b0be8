"""What users write to keep gates that the compiler would remove: barriers and verbatim blocks."""

from typing import Any

import cirq

# The tag of a verbatim block, and of each of its operations in a draw.
VERBATIM = "cirq_zxmix.verbatim"


@cirq.value_equality
class BarrierGate(cirq.Gate, cirq.InterchangeableQubitsGate):
    """The gate of `barrier`. To Cirq's simulators it is the identity."""

    def __init__(self, qid_shape: tuple[int, ...]) -> None:
        self._shape = tuple(qid_shape)

    def _qid_shape_(self) -> tuple[int, ...]:
        return self._shape

    def qubit_index_to_equivalence_group_key(self, index: int) -> int:
        return self._shape[index]

    def _has_unitary_(self) -> bool:
        return True

    def _has_stabilizer_effect_(self) -> bool:
        return True

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        return args.target_tensor

    def _act_on_(self, state: object, qubits: object) -> bool:
        return True

    def _decompose_(self, qubits: tuple[cirq.Qid, ...]) -> cirq.OP_TREE:
        return [cirq.identity_each(qubit) for qubit in qubits]

    def __pow__(self, exponent: object) -> "BarrierGate":
        return self

    def _circuit_diagram_info_(self, args: object) -> tuple[str, ...]:
        return ("Barrier",) * len(self._shape)

    def _qasm_(self, args: cirq.QasmArgs, qubits: tuple[cirq.Qid, ...]) -> str:
        return f"barrier {','.join(args.format('{0}', qubit) for qubit in qubits)};\n"

    def _value_equality_values_(self) -> tuple[int, ...]:
        return self._shape

    def _json_dict_(self) -> dict[str, Any]:
        return {"qid_shape": self._shape}

    @classmethod
    def _json_namespace_(cls) -> str:
        return "cirq_zxmix"

    def __str__(self) -> str:
        return "barrier"

    def __repr__(self) -> str:
        return f"cirq_zxmix.lowering.protection.BarrierGate({self._shape!r})"


def barrier(*qubits: cirq.Qid) -> cirq.Operation:
    """An operation that does nothing, across which no gate on `qubits` is merged or moved.

    Each side is optimized on its own, so an echo does not cancel. In a draw, all that comes before
    it on those qubits ends before anything after it starts, and the barrier itself is gone. It
    saves as JSON, and is its own inverse.

    Raises:
        TypeError: An argument is not a qubit.
        ValueError: There is no qubit, or one is given twice.
    """
    if strangers := [qubit for qubit in qubits if not isinstance(qubit, cirq.Qid)]:
        raise TypeError(f"barrier takes qubits, as in barrier(*qubits), not {strangers[0]!r}")
    if not qubits:
        raise ValueError("a barrier needs at least one qubit")
    return BarrierGate(cirq.qid_shape(qubits)).on(*qubits)


def verbatim(block: cirq.OP_TREE | cirq.AbstractCircuit) -> cirq.Operation:
    """An operation that holds `block`, which runs gate for gate and moment for moment.

    Nothing in it is merged, cancelled, mixed or pruned, and nothing crosses it on its qubits. Only
    a gate that the target lacks is translated, each on its own. A circuit keeps its moments, and
    other operations get them as in `cirq.Circuit(block)`.

    The result is a `cirq.CircuitOperation` with the tag "cirq_zxmix.verbatim", so it saves as JSON.
    It stays verbatim when it is inverted, repeated or controlled. A draw holds its operations,
    each with that tag.
    """
    circuit = block if isinstance(block, cirq.AbstractCircuit) else cirq.Circuit(block)
    return cirq.CircuitOperation(circuit.freeze().with_tags(VERBATIM)).with_tags(VERBATIM)
