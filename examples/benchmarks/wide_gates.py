"""Two-qubit gates for many-controlled gates and for matrices, beside Qiskit if it is installed.

    python examples/benchmarks/wide_gates.py [--controls 5 12] [--matrices 3 4]

Both compile exactly, for any pair of qubits, and may borrow the spare qubits in whatever state.
"""

import argparse
import importlib.util

import cirq
import numpy as np

import cirq_zxmix as zxmix

HAS_QISKIT = importlib.util.find_spec("qiskit") is not None
# Each row: the gate, and its spare qubits for a number of controls.
CONTROLLED = {
    "X": ("x", lambda controls: 0),
    "X, one spare qubit": ("x", lambda controls: 1),
    "X, a spare qubit per control": ("x", lambda controls: controls),
    "Ry": ("ry", lambda controls: 0),
    "Phase": ("phase", lambda controls: 0),
    "General one-qubit gate": ("general", lambda controls: 0),
}


def qiskit_gate(kind: str) -> object:
    from qiskit.circuit import library

    general = library.UGate(0.3, 0.5, 0.9)
    gates = {"x": library.XGate(), "ry": library.RYGate(0.7), "phase": library.PhaseGate(0.7)}
    return gates.get(kind, general)


def cirq_gate(kind: str) -> cirq.Gate:
    """The gate with the same matrix, phase included."""
    turns = [cirq.Z ** (0.5 / np.pi), cirq.ry(0.3), cirq.Z ** (0.9 / np.pi)]
    general = cirq.MatrixGate(cirq.dot(*map(cirq.unitary, turns)))
    return {"x": cirq.X, "ry": cirq.ry(0.7), "phase": cirq.Z ** (0.7 / np.pi)}.get(kind, general)


def ours(gate: cirq.Gate, spare: int = 0) -> int:
    qubits = cirq.LineQubit.range(gate.num_qubits() + spare)
    circuit = cirq.Circuit(cirq.I.on_each(qubits), gate.on(*qubits[: gate.num_qubits()]))
    [drawn] = zxmix.draw(zxmix.optimize(circuit, eps=0, progress=False), 1)
    return sum(len(op.qubits) == 2 for op in drawn.all_operations())


def theirs(gate, spare: int = 0) -> int:
    import qiskit

    circuit = qiskit.QuantumCircuit(gate.num_qubits + spare)
    circuit.append(gate, range(gate.num_qubits))
    options = {"optimization_level": 3, "seed_transpiler": 1, "qubits_initially_zero": False}
    return qiskit.transpile(circuit, basis_gates=["cx", "u"], **options).count_ops()["cx"]


def controlled_cell(kind: str, controls: int, spare: int) -> str:
    cell = str(ours(cirq_gate(kind).controlled(controls), spare))
    if HAS_QISKIT:
        cell += f" ({theirs(qiskit_gate(kind).control(controls, annotated=False), spare)})"
    return cell


def matrix_cell(n: int) -> str:
    matrix = cirq.testing.random_unitary(2**n, random_state=n)
    cell = str(ours(cirq.MatrixGate(matrix)))
    if HAS_QISKIT:
        from qiskit.circuit.library import UnitaryGate

        cell += f" ({theirs(UnitaryGate(matrix))})"
    return cell


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(*cells: object) -> None:
    print()
    print_row(*cells)
    print("|" + "---|" * len(cells))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--controls", type=int, nargs="+", default=[3, 5, 8, 12, 20, 40])
    parser.add_argument("--matrices", type=int, nargs="+", default=[3, 4, 5], help="their qubits")
    arguments = parser.parse_args()
    print("Ours (Qiskit level 3)" if HAS_QISKIT else "Ours. Install Qiskit to compare.")
    print_head("Controls", *arguments.controls)
    for name, (kind, spare) in CONTROLLED.items():
        print_row(name, *(controlled_cell(kind, k, spare(k)) for k in arguments.controls))
    print_head("Qubits", *arguments.matrices)
    print_row("Random matrix", *map(matrix_cell, arguments.matrices))


if __name__ == "__main__":
    main()
