"""Two-qubit gates of circuits that are compiled with their symbols, beside Qiskit and TKET.

    python examples/benchmarks/benchmark_symbols.py [--only NAME ...] [--sides ours]

Every side gets the same Pauli rotations and compiles them exactly, for any pair of qubits. A result
counts only if, at random values of the symbols, it acts on a random state as the input does.
"""

import argparse
import importlib.util
from collections.abc import Callable, Iterator
from typing import Any

import circuits
import cirq
import numpy as np
import peers
import sympy
import tables

import cirq_zxmix as zxmix
from cirq_zxmix.drawing.report import input_two_qubit_gates

_DT = sympy.Symbol("dt")
CIRCUITS: dict[str, Callable[[], cirq.Circuit]] = {
    "h2_ansatz": lambda: circuits.uccsd("h2_631g"),
    "lih_ansatz": lambda: circuits.uccsd("lih"),
    "ising10": lambda: circuits.spin_chain(10, [cirq.ZZ], steps=3, dt=_DT),
    "heisenberg8": lambda: circuits.spin_chain(8, [cirq.XX, cirq.YY, cirq.ZZ], steps=2, dt=_DT),
    # Without its first moment, of Hadamards.
    "qaoa12": lambda: circuits.qaoa(12, layers=3, seed=1, symbolic=True)[1:],
}
if importlib.util.find_spec("openfermion") is None:
    del CIRCUITS["h2_ansatz"], CIRCUITS["lih_ansatz"]
WORDS = {cirq.XPowGate: "X", cirq.XXPowGate: "XX", cirq.YYPowGate: "YY", cirq.ZZPowGate: "ZZ"}
# The largest distance between a result's state and the input's, up to a phase.
TOLERANCE = 1e-6
TKET_TRIALS = 5
MCTS_SIMULATIONS = 1000


class Problem:
    """A circuit, random values of its symbols, and what it then makes of a random state."""

    def __init__(self, circuit: cirq.Circuit) -> None:
        self.circuit, self.n = circuit, len(circuit.all_qubits())
        rng = np.random.default_rng(0)
        self.values = {name: rng.uniform(0.1, 1) for name in sorted(cirq.parameter_names(circuit))}
        self.start = cirq.testing.random_superposition(2**self.n, random_state=0)
        self.end = self.final_state(circuit)

    def final_state(self, circuit: cirq.Circuit) -> np.ndarray:
        resolved = cirq.resolve_parameters(circuit, self.values)
        return resolved.final_state_vector(initial_state=self.start, dtype=np.complex128)

    def is_solved_by(self, state: np.ndarray) -> bool:
        phase = np.exp(1j * np.angle(np.vdot(self.end, state)))
        return np.linalg.norm(state - phase * self.end) < TOLERANCE

    def rotations(self) -> Iterator[tuple[str, list[int], sympy.Expr]]:
        """Each operation as a word P, its qubits, and the t of exp(-i pi t P / 2)."""
        for op in self.circuit.all_operations():
            if isinstance(op, cirq.PauliStringPhasor):
                word, turns = "".join(map(str, op.pauli_string.values())), op.exponent_relative
            else:
                [word] = (word for kind, word in WORDS.items() if isinstance(op.gate, kind))
                turns = op.gate.exponent
            yield word, [qubit.x for qubit in op.qubits], turns


def ours(problem: Problem) -> dict[str, int]:
    numbers = cirq.resolve_parameters(problem.circuit, problem.values)
    row = {}
    for column, circuit in {"ours": problem.circuit, "ours, with numbers": numbers}.items():
        [drawn] = zxmix.draw(zxmix.optimize(circuit, eps=0, progress=False), 1, seed=0)
        if not problem.is_solved_by(problem.final_state(drawn)):
            raise RuntimeError(f"the circuit for the column {column!r} is wrong")
        row[column] = sum(len(op.qubits) == 2 for op in drawn.all_operations())
    return row


def qiskit_results(problem: Problem) -> Iterator[tuple[str, int, np.ndarray]]:
    """Each of Qiskit's ways, with its two-qubit gates and its final state."""
    import qiskit
    from qiskit import synthesis
    from qiskit.circuit.library import PauliEvolutionGate
    from qiskit.quantum_info import SparsePauliOp, Statevector

    parameters = {name: qiskit.circuit.Parameter(name) for name in problem.values}
    network, plain = [], qiskit.QuantumCircuit(problem.n)
    for word, wires, turns in problem.rotations():
        [symbol] = turns.free_symbols
        angle = np.pi * float(turns / symbol) * parameters[symbol.name]
        network.append((word, wires, angle))
        plain.append(PauliEvolutionGate(SparsePauliOp(word[::-1]), angle / 2), wires)
    ways = {"level 3": plain}
    for method in range(3):
        ways[f"Rustiq, Clifford method {method}"] = synthesis.synth_pauli_network_rustiq(
            problem.n, network, upto_phase=True, resynth_clifford_method=method
        )
    ways["MCTS"] = synthesis.synth_pauli_network_mcts(
        problem.n,
        network,
        upto_phase=True,
        num_simulations=MCTS_SIMULATIONS,
        max_parallel_simulations=1,
    )
    for way, source in ways.items():
        # With a router, level 3 drops SWAPs and leaves the qubits permuted.
        compiled = peers.level_3(source, routing_method="none")
        bound = compiled.assign_parameters(problem.values).reverse_bits()
        yield way, compiled.count_ops()["cx"], Statevector(problem.start).evolve(bound).data


def tket_results(problem: Problem) -> Iterator[tuple[str, int, np.ndarray]]:
    """Each of TKET's ways, with its two-qubit gates and its final state."""
    import pytket
    from pytket import passes
    from pytket.circuit import PauliExpBox
    from pytket.pauli import Pauli
    from qiskit.quantum_info import Statevector

    source = pytket.Circuit(problem.n)
    for word, wires, turns in problem.rotations():
        source.add_gate(PauliExpBox([Pauli[letter] for letter in word], turns), wires)
    ways = {
        "ladders": passes.DecomposeBoxes(),
        "PauliSimp": passes.SequencePass([passes.PauliSimp(), passes.DecomposeBoxes()]),
        "GreedyPauliSimp": passes.GreedyPauliSimp(trials=TKET_TRIALS),
        "GreedyPauliSimp, depth_weight=0": passes.GreedyPauliSimp(
            depth_weight=0, trials=TKET_TRIALS
        ),
    }
    for way, first in ways.items():
        compiled = peers.after_pass(source, first)
        gates = peers.peephole_gates(compiled)
        compiled.symbol_substitution({sympy.Symbol(s): v for s, v in problem.values.items()})
        bound = peers.from_tket(compiled).reverse_bits()
        yield way, gates, Statevector(problem.start).evolve(bound).data


def theirs(problem: Problem) -> dict[str, Any]:
    row: dict[str, Any] = {"symbols": len(problem.values)}
    row["input"] = input_two_qubit_gates(problem.circuit)
    installed = {"Qiskit": peers.HAS_QISKIT, "TKET": peers.HAS_TKET}
    for peer, results in {"Qiskit": qiskit_results, "TKET": tket_results}.items():
        if not installed[peer]:
            continue
        right = {}
        for way, gates, state in results(problem):
            if problem.is_solved_by(state):
                right[way] = gates
            print(
                f"{peer}, {way}: {gates}", "" if way in right else "(wrong, left out)", flush=True
            )
        best = min(right, key=right.get)
        row |= {peer: right[best], f"{peer}'s way": best}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=list(CIRCUITS), metavar="NAME")
    tables.add_arguments(parser)
    args = parser.parse_args()
    problems = {name: Problem(CIRCUITS[name]()) for name in args.only or CIRCUITS}
    sides = {"peers": lambda n: theirs(problems[n]), "ours": lambda n: ours(problems[n])}
    tables.show("Two-qubit gates with symbols", tables.measure("symbols", problems, args, **sides))


if __name__ == "__main__":
    main()
