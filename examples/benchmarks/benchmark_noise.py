"""`optimize_for_noise` beside the best squashing and the best budget, under depolarizing CZs.

    python examples/benchmarks/benchmark_noise.py [--draws 24] [--inputs 2]

Prints the trace distance (halved) from the ideal state, averaged over random product inputs. The
averaged state is the mixed circuit's exact output plus the mean change that gate noise makes to
real draws, so a few draws suffice. Needs the `bench` extra, for the molecule.
"""

import argparse
from collections.abc import Iterable, Iterator

import circuits
import cirq
import numpy as np
from density import channel, final_density
from tqdm import tqdm

import cirq_zxmix as zxmix

CIRCUITS = {
    "QFT, 8 qubits": lambda: circuits.qft(8),
    "Ising chain, 8 qubits": lambda: circuits.spin_chain(8, [cirq.ZZ], steps=4, dt=0.1),
    "H2, 8 qubits": lambda: circuits.molecule("h2_631g"),
}
CZ_ERRORS = (0.0034, 0.00034)
MIXING_BUDGETS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3)
SQUASHING_BUDGETS = (0.03, 0.1, 0.2, 0.4, 0.7, 1.2, 2.0)
CUTOFFS = (0.002, 0.004, 0.006, 0.01, 0.015, 0.02, 0.03, 0.05, 0.1)


def evolve(start: cirq.Circuit, circuit: cirq.Circuit, cz_error: float) -> np.ndarray:
    """The density matrix after both circuits, with a depolarizing error after each CZ."""
    noise = channel(cirq.depolarize(cz_error, n_qubits=2))
    steps = [(channel(op.gate), op.qubits) for op in (start + circuit).all_operations()]
    noisy = [(noise @ step if len(on) == 2 else step, on) for step, on in steps]
    return final_density(noisy, sorted(start.all_qubits()))


def distances(
    mixed: cirq.Circuit,
    cases: list[tuple[cirq.Circuit, np.ndarray]],
    errors: Iterable[float],
    draws: int,
) -> dict[float, float]:
    """For each CZ error, the mean trace distance over the (input, ideal output) in `cases`."""
    random = any(0 < getattr(op.gate, "p", 0) < 1 for op in mixed.all_operations())
    drawn = list(zxmix.draw(mixed, draws if random else 1, seed=0, progress=False))
    found = dict.fromkeys(errors, 0.0)
    for start, ideal in cases:
        outputs = np.array([(start + circuit).final_state_vector() for circuit in drawn])
        sampling_error = outputs.T @ outputs.conj() / len(drawn) - evolve(start, mixed, 0)
        for error in found:
            rho = sum(evolve(start, circuit, error) for circuit in drawn) / len(drawn)
            survives = (1 - error) ** np.mean([count_cz(circuit) for circuit in drawn])
            difference = rho - survives * sampling_error - np.outer(ideal, ideal.conj())
            found[error] += np.abs(np.linalg.eigvalsh(difference)).sum() / 2 / len(cases)
    return found


def squashings(circuit: cirq.Circuit) -> Iterator[cirq.Circuit]:
    """The paper's greedy squashing at each budget, and dropping all sites below each cutoff."""
    yield from (zxmix.optimize(circuit, eps=eps, p=1) for eps in SQUASHING_BUDGETS)
    every_site = zxmix.optimize(circuit, eps=1)
    for cutoff in CUTOFFS:
        yield cirq.Circuit(
            zxmix.MixedZGate(op.gate.angle, float(abs(op.gate.angle) < cutoff)).on(*op.qubits)
            if isinstance(op.gate, zxmix.MixedZGate)
            else op
            for op in every_site.all_operations()
        )


def count_cz(circuit: cirq.Circuit) -> int:
    return sum(len(op.qubits) == 2 for op in circuit.all_operations())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--draws", type=int, default=24)
    parser.add_argument("--inputs", type=int, default=2)
    args = parser.parse_args()
    print("| Circuit | CZ error | Exact | Best squashing | Best `eps` | `optimize_for_noise` |")
    print("|---|---|---|---|---|---|")
    for name, build in CIRCUITS.items():
        circuit, cases = build(), []
        for seed in range(args.inputs):
            turns = circuits.product_input(sorted(circuit.all_qubits()), seed)
            cases.append((turns, (turns + circuit).final_state_vector(dtype=complex)))
        scans = {
            "exact": [zxmix.optimize(circuit, eps=0)],
            "squashing": [*squashings(circuit)],
            "mixing": [zxmix.optimize(circuit, eps=eps) for eps in MIXING_BUDGETS],
        }
        found = [
            [
                distances(mixed, cases, CZ_ERRORS, args.draws)
                for mixed in tqdm(scan, kind, leave=False, disable=None)
            ]
            for kind, scan in scans.items()
        ]
        for error in CZ_ERRORS:
            tuned = zxmix.optimize_for_noise(circuit, two_qubit_error=error)
            least = [min(point[error] for point in [*found[0], *scan]) for scan in found]
            least.append(distances(tuned, cases, [error], args.draws)[error])
            cells = " | ".join(f"{distance:.4f}" for distance in least)
            print(f"| {name} | {100 * error:g}% | {cells} |", flush=True)


if __name__ == "__main__":
    main()
