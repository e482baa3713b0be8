"""The figures of docs/estimation.md.

    python examples/benchmarks/estimation_figures.py [--parts gates lattice ...] [--quick]

gates    The two-qubit gates that the backend gets, without bias, at overhead 1 and 2.
lattice  One spin of the 105-qubit Ising lattice on Willow, over the time step. Saves the picture.
bars     Error bars against the real scatter over many runs.
energy   A molecule's whole Hamiltonian.
noise    Errors on the noisy virtual Willow processor, at equal shots.

The molecules need OpenFermion. `--quick` uses small chains in their place.
"""

import argparse
import time
from collections.abc import Iterator

import circuits
import cirq
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import sympy

import cirq_zxmix as zxmix

WILLOW = zxmix.virtual_device("willow_pink")


class Counting(cirq.Sampler):
    """Notes the size of each circuit, and passes it on to `sampler`."""

    def __init__(self, sampler: cirq.Sampler) -> None:
        self._sampler = sampler
        self.gates: list[int] = []
        self.qubits: list[int] = []
        self.shots: list[int] = []

    def run_sweep(self, program, params, repetitions=1):
        unitary = [op for op in program.all_operations() if not cirq.is_measurement(op)]
        self.gates.append(sum(len(op.qubits) == 2 for op in unitary))
        self.qubits.append(len(program.all_qubits()))
        self.shots.append(repetitions)
        return self._sampler.run_sweep(program, params, repetitions)

    @property
    def mean_gates(self) -> float:
        return np.average(self.gates, weights=self.shots)


def from_product_state(circuit: cirq.Circuit, seed: int = 0) -> cirq.Circuit:
    return circuits.product_input(sorted(circuit.all_qubits()), seed) + circuit


def true_values(circuit: cirq.Circuit, observables: list[cirq.PauliSumLike]) -> np.ndarray:
    simulator = cirq.Simulator(dtype=np.complex128)
    circuit = cirq.Circuit(cirq.decompose(circuit, keep=lambda op: len(op.qubits) <= 2))
    return np.real(simulator.simulate_expectation_values(circuit, observables))


def spins(circuit: cirq.Circuit) -> list[cirq.PauliSumLike]:
    return cirq.Z.on_each(sorted(circuit.all_qubits()))


def ising(n: int, steps: int) -> cirq.Circuit:
    return circuits.spin_chain(n, [cirq.ZZ], steps=steps, dt=0.1)


def gates(args: argparse.Namespace) -> Iterator[dict]:
    cases = {"ising4": ising(4, 1)}
    if not args.quick:
        cases = {
            "h2_631g": circuits.molecule("h2_631g"),
            "lih": circuits.molecule("lih"),
            "ising16": ising(16, 4),
            "heisenberg10": circuits.spin_chain(10, [cirq.XX, cirq.YY, cirq.ZZ], steps=2, dt=0.05),
        }
    for name, circuit in cases.items():
        row, circuit = {"circuit": name}, from_product_state(circuit)
        for overhead in (1, 2):
            backend = Counting(cirq.ZerosSampler())
            options = {"eps": 0, "overhead": overhead, "repetitions": 1000, "seed": 0}
            zxmix.estimate(circuit, sum(spins(circuit)), backend=backend, **options)
            row[f"overhead {overhead}"] = round(backend.mean_gates, 1)
        yield row


def lattice(args: argparse.Namespace) -> Iterator[dict]:
    def evolution(qubits: list[cirq.GridQubit], dt: cirq.TParamVal) -> cirq.Circuit:
        pairs = [(q, q + step) for q in qubits for step in ((0, 1), (1, 0)) if q + step in qubits]
        bonds = [cirq.ZZ(*pair) ** (2 * dt / np.pi) for pair in pairs]
        return cirq.Circuit(
            [cirq.rx(3 * dt).on_each(qubits), bonds] * 2, cirq.rx(0.4).on_each(qubits)
        )

    qubits, spin = sorted(WILLOW.metadata.qubit_set), cirq.GridQubit(6, 7)
    observables = {"Z": cirq.Z(spin), "Y": cirq.Y(spin)}
    backend = Counting(cirq.Simulator(seed=0))
    estimates = zxmix.estimate(
        evolution(qubits, sympy.Symbol("dt")),
        observables,
        params=cirq.Linspace("dt", 0.05, 0.65, 2 if args.quick else 13),
        repetitions=1000,
        eps=0,
        target=WILLOW,
        backend=backend,
        seed=0,
    )
    near = [q for q in qubits if abs(q.row - spin.row) + abs(q.col - spin.col) <= 2]
    steps = np.linspace(0.05, 0.65, 2 if args.quick else 49)
    curves = [true_values(evolution(near, dt), list(observables.values())) for dt in steps]
    figure, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
    ax.plot(steps, curves, color="0.75", linewidth=4, label=["exact", None])
    estimates.plot(ax).set_title("One spin of the 105-qubit Ising lattice, after two steps")
    figure.savefig(args.plot, dpi=110)
    yield {"most qubits": max(backend.qubits), "most CZ gates": max(backend.gates)}


def bars(args: argparse.Namespace) -> Iterator[dict]:
    circuit, runs = from_product_state(ising(4 if args.quick else 6, 2)), 4 if args.quick else 100
    total = sum(spins(circuit))
    true = true_values(circuit, [total])
    for pool, shots in (None, 100), (4, 4000), (10, 4000), (40, 4000):
        options = {"eps": 0, "overhead": 2, "max_circuits": pool, "repetitions": shots, "seed": 0}
        # Equal points of a sweep share the search, and are drawn independently.
        found = zxmix.estimate(circuit, total, params=[{}] * runs, **options)
        yield {
            "max_circuits": pool or "none",
            "shots": shots,
            "scatter": found.values.std(ddof=1),
            "mean error bar": found.standard_errors.mean(),
            "within two bars": np.mean(np.abs(found.values - true) < 2 * found.standard_errors),
        }


def energy(args: argparse.Namespace) -> Iterator[dict]:
    if args.quick:
        return
    step = circuits.molecule("lih", dt=0.1)
    hamiltonian = cirq.PauliSum.from_pauli_strings(
        [op.pauli_string * (np.pi * op.exponent_neg / 0.1) for op in step.all_operations()]
    )
    circuit, start = from_product_state(step), time.process_time()
    options = {"eps": 0, "overhead": 2, "repetitions": 100_000, "max_circuits": 20, "seed": 0}
    found = zxmix.estimate(circuit, hamiltonian, **options)
    yield {
        "terms": len(hamiltonian),
        "CPU seconds": round(time.process_time() - start),
        "value": found.values.item(),
        "standard error": found.standard_errors.item(),
        "true": true_values(circuit, [hamiltonian]).item(),
    }


def noisy_runs(
    circuit: cirq.Circuit, args: argparse.Namespace
) -> Iterator[tuple[str, float, np.ndarray]]:
    """Each way to measure every spin of a circuit on Willow's qubits, its `eps` and its values."""
    noisy, qubits = zxmix.virtual_sampler(seed=0), sorted(circuit.all_qubits())
    measured = circuit + cirq.Circuit(cirq.measure(*qubits, key="m"))
    for eps in (0, 0.3) if args.quick else (0, 0.3, 0.6, 1.2, 2.4):
        squashed = zxmix.optimize(measured, eps=eps, p=1, target=WILLOW)
        bits = noisy.run(squashed, repetitions=args.shots).measurements["m"]
        yield "squashed" if eps else "exact", eps, 1 - 2 * bits.mean(axis=0)
    options = {"eps": 0, "overhead": 2, "repetitions": args.shots, "seed": 0}
    yield "estimate", 0, zxmix.estimate(circuit, spins(circuit), backend=noisy, **options).values[0]


def noise(args: argparse.Namespace) -> Iterator[dict]:
    cases = {"ising4": ising(4, 1)}
    if not args.quick:
        cases = {"h2_631g": circuits.molecule("h2_631g"), "ising8": ising(8, 3)}
    for name, circuit in cases.items():
        where = zxmix.placement(zxmix.optimize(circuit, eps=0.1), WILLOW)
        misses: dict[tuple[str, float], list[float]] = {}
        for seed in range(args.inputs):
            placed = from_product_state(circuit, seed).transform_qubits(where)
            true = true_values(placed, spins(placed))
            for way, budget, values in noisy_runs(placed, args):
                misses.setdefault((way, budget), []).extend(values - true)
        for (way, budget), found in misses.items():
            error = np.sqrt(np.mean(np.square(found)))
            yield {"circuit": name, "way": way, "eps": budget, "rms error": error}


def main() -> None:
    parts = {part.__name__: part for part in (gates, lattice, bars, energy, noise)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--quick", action="store_true", help="small circuits, and few runs")
    parser.add_argument("--shots", type=int, default=4000, help="for each run under noise")
    parser.add_argument("--inputs", type=int, default=2, help="product states, under noise")
    parser.add_argument("--plot", default="estimation.png")
    args = parser.parse_args()
    for name in args.parts:
        start = time.process_time()
        if rows := list(parts[name](args)):
            print(f"{name} ({time.process_time() - start:.0f} s of CPU)")
            print(pd.DataFrame(rows).round(3).to_string(index=False), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
