"""Qiskit, TKET and PyZX on a Cirq circuit, for the benchmarks. Qiskit and TKET are optional.

Each peer gets the circuit as CNOT ladders with equal rotations merged, and with its smallest
rotations dropped within the same budget. It may not leave the qubits permuted.
"""

import importlib.util
import tempfile
from collections.abc import Callable, Sequence
from typing import Any

import cirq
import numpy as np
import pyzx

import cirq_zxmix as zxmix

HAS_QISKIT = importlib.util.find_spec("qiskit") is not None
HAS_TKET = HAS_QISKIT and importlib.util.find_spec("pytket") is not None
# TKET's peephole pass takes minutes on circuits with more CNOTs than this.
SLOW_PASS_LIMIT = 1200
_PAPER_PASSES = pyzx.simplify.basic_simp, pyzx.simplify.full_reduce


def ladders(circuit: cirq.Circuit, eps: float = 0) -> cirq.Circuit:
    """The circuit as CZ, CNOT, H and rotations, squashed within `eps` and not synthesized."""
    return one_sample(zxmix.optimize(circuit, eps=eps or 1e-300, p=1, progress=False), seed=0)


def one_sample(mixed: cirq.Circuit, seed: int) -> cirq.Circuit:
    """A draw that no simplifier has seen."""
    rng, ops = np.random.default_rng(seed), []
    for op in mixed.all_operations():
        if not isinstance(op.gate, zxmix.MixedZGate):
            ops.append(op)
        elif rng.random() >= op.gate.p:
            ops.append(cirq.Z(*op.qubits) ** (op.gate.theta / np.pi))
    return cirq.Circuit(ops)


def to_qiskit(circuit: cirq.Circuit) -> Any:
    """For a circuit from `ladders` or `one_sample`. Inverse neighbours cancel on the way."""
    import qiskit

    index = {qubit: i for i, qubit in enumerate(sorted(circuit.all_qubits()))}
    result = qiskit.QuantumCircuit(len(index))
    fixed = {cirq.CZ: "cz", cirq.CNOT: "cx", cirq.H: "h", cirq.I: "id"}
    axes = {cirq.XPowGate: "rx", cirq.YPowGate: "ry", cirq.ZPowGate: "rz"}
    for op in circuit.all_operations():
        wires = [index[qubit] for qubit in op.qubits]
        if op.gate in fixed:
            getattr(result, fixed[op.gate])(*wires)
        else:
            [name] = (name for kind, name in axes.items() if isinstance(op.gate, kind))
            getattr(result, name)(np.pi * op.gate.exponent, *wires)
    return qiskit.transpile(result, basis_gates=["cx", "h", *axes.values()], optimization_level=1)


def to_tket(circuit: Any) -> Any:
    import pytket.qasm
    import qiskit.qasm2

    return pytket.qasm.circuit_from_qasm_str(qiskit.qasm2.dumps(circuit))


def to_graph(circuit: Any) -> Any:
    import qiskit.qasm2

    with tempfile.TemporaryDirectory() as folder:
        qiskit.qasm2.dump(circuit, path := f"{folder}/draw.qasm")
        return zxmix.to_pyzx(zxmix.read_circuit(path))


def pauli_synthesis(circuit: Any) -> Any:
    """TKET's GreedyPauliSimp on a Qiskit circuit, with its final permutation written out."""
    from pytket import passes

    return after_pass(to_tket(circuit), passes.GreedyPauliSimp())


def after_pass(circuit: Any, tket_pass: Any) -> Any:
    """A copy of a TKET circuit after a pass, as CX and U3, with its permutation written out."""
    from pytket import OpType, passes

    compiled = circuit.copy()
    tket_pass.apply(compiled)
    compiled.replace_implicit_wire_swaps()
    passes.AutoRebase({OpType.CX, OpType.U3}).apply(compiled)
    return compiled


def from_tket(circuit: Any) -> Any:
    import pytket.qasm
    import qiskit

    return qiskit.QuantumCircuit.from_qasm_str(pytket.qasm.circuit_to_qasm_str(circuit))


def level_3(source: Any, **options: Any) -> Any:
    """Qiskit at level 3, on a Qiskit circuit."""
    import qiskit

    options |= {"basis_gates": ["cx", "u"], "optimization_level": 3, "seed_transpiler": 1}
    return qiskit.transpile(source, **options)


def qiskit_gates(source: Any) -> int:
    return level_3(source).count_ops().get("cx", 0)


def peephole_gates(circuit: Any) -> int:
    """FullPeepholeOptimise, which changes the TKET circuit that it is given."""
    from pytket import passes

    passes.FullPeepholeOptimise(allow_swaps=False).apply(circuit)
    return circuit.n_2qb_gates()


def tket_gates(source: Any) -> int:
    """The better of FullPeepholeOptimise alone and after GreedyPauliSimp, on a Qiskit circuit."""
    plain = to_tket(source)
    alone = peephole_gates(plain) if plain.n_2qb_gates() <= SLOW_PASS_LIMIT else plain.n_2qb_gates()
    return min(alone, peephole_gates(pauli_synthesis(source)))


def paper_pass(source: Any, passes: Sequence[Callable] = _PAPER_PASSES) -> int:
    """The better of `basic_simp` and `full_reduce`, each with extraction."""
    counts = []
    for simplify in passes:
        graph = source.copy()
        simplify(graph)
        counts.append(pyzx.extract_circuit(graph).to_basic_gates().twoqubitcount())
    return min(counts)
