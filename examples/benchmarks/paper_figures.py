"""Redraws the figures of arXiv:2601.15934, and prints the tables of docs/paper.md.

It takes about 11 minutes on one core. With `--paper` it uses the paper's sample sizes, which would
take weeks. Each part is saved as a CSV file when it is done, and `--only` repeats some of them.
"""

import argparse
import dataclasses
import functools
import itertools
from collections.abc import Iterator
from pathlib import Path

import circuits
import cirq
import numpy as np
import pandas as pd
import paper_plots
from paper_protocol import Protocol
from tqdm import tqdm

import cirq_zxmix as zxmix

GATE_BUDGETS = (0.01, 0.03, 0.1)
DISTANCE_BUDGETS = (0.01, 0.03, 0.06, 0.1)
PROBABILITIES = (0.0, 0.2, 0.4, 0.6, 0.75, 0.9, 1.0)
# The (eps, p) at which the ZX pass checks the count of ladders on the wide circuit.
WIDE_CHECKS = ((0.1, 0.93), (0.1, 1.0), (0.01, 0.93))
DIAMOND_P = 0.8
DIAMOND_TOLERANCE = 0.02


@dataclasses.dataclass(frozen=True)
class Sizes:
    """How much is sampled. The paper does not state the length of its random circuits."""

    random_circuits: int = 10
    random_shots: int = 2
    qft_shots: int = 8
    wide_shots: int = 3
    diamond_circuits: int = 16
    frobenius_circuits: int = 4
    frobenius_states: int = 2
    default_distance_circuits: int = 4
    random_gates: int = 500
    diamond_qubits: int = 6
    qubits: int = 8
    wide_qubits: int = 24


PAPER_SIZES = Sizes(
    random_circuits=1000,
    random_shots=8192,
    qft_shots=8192,
    wide_shots=8192,
    diamond_circuits=100,
    frobenius_circuits=1000,
    frobenius_states=16,
    default_distance_circuits=100,
)


def qft_family(name: str, n: int) -> cirq.Circuit:
    """The "half-angle QFT" or the "QFT", gate by gate."""
    halved = circuits.half_angle_qft(n).all_operations()
    return cirq.Circuit(op**2 if name == "QFT" and len(op.qubits) == 2 else op for op in halved)


def qft_cases(sizes: Sizes) -> list[tuple[str, int]]:
    return list(itertools.product(["half-angle QFT", "QFT"], [sizes.qubits, sizes.wide_qubits]))


@functools.lru_cache(maxsize=32)
def random_protocol(n: int, gates: int, seed: int) -> Protocol:
    return Protocol(circuits.random_circuit(n, gates, seed))


@functools.cache
def qft_protocol(name: str, n: int, ladders_only: bool) -> Protocol:
    return Protocol(qft_family(name, n), ladders_only=ladders_only)


def random_gates(sizes: Sizes) -> Iterator[dict]:
    """The paper's protocol and simplifier on random circuits, one row for each circuit."""
    rng = np.random.default_rng(1)
    points = itertools.product(range(sizes.random_circuits), GATE_BUDGETS, PROBABILITIES)
    for seed, eps, p in tqdm(list(points), "random circuits"):
        protocol = random_protocol(sizes.qubits, sizes.random_gates, seed)
        gates = protocol.sampled_gates(eps, p, sizes.random_shots, rng).mean()
        row = {"qubits": sizes.qubits, "seed": seed, "eps": eps, "p": p}
        yield row | {"input": protocol.input_gates, "gates": gates}


def qft_gates(sizes: Sizes) -> Iterator[dict]:
    """The same on the half-angle QFT. On the wide one, ladders are the sites, at a few points."""
    rng = np.random.default_rng(2)
    points = [(False, *point) for point in itertools.product(GATE_BUDGETS, PROBABILITIES)]
    for wide, eps, p in tqdm(points + [(True, *point) for point in WIDE_CHECKS], "QFT"):
        n, shots = (
            (sizes.wide_qubits, sizes.wide_shots) if wide else (sizes.qubits, sizes.qft_shots)
        )
        counts = qft_protocol("half-angle QFT", n, wide).sampled_gates(eps, p, shots, rng)
        error = counts.std(ddof=1) / np.sqrt(shots)
        yield {"qubits": n, "eps": eps, "p": p, "gates": counts.mean(), "error": error}


def ladder_gates(sizes: Sizes) -> Iterator[dict]:
    """The stand-in for the ZX pass on both QFTs: each dropped ladder saves its two CNOTs."""
    points = itertools.product(qft_cases(sizes), GATE_BUDGETS, np.arange(101) / 100)
    for (name, n), eps, p in tqdm(list(points), "ladders"):
        gates = qft_protocol(name, n, True).linear_gates(eps, p)
        yield {"circuit": name, "qubits": n, "eps": eps, "p": p, "gates": gates}


def default_gates(sizes: Sizes) -> Iterator[dict]:
    """This package's default on the same circuits, and at eps = 0."""
    inputs = [(name, n, qft_family(name, n)) for name, n in qft_cases(sizes)] + [
        ("random", sizes.qubits, circuits.random_circuit(sizes.qubits, sizes.random_gates, seed))
        for seed in range(sizes.random_circuits)
    ]
    points = itertools.product(inputs, (0, *GATE_BUDGETS))
    for (name, n, circuit), eps in tqdm(list(points), "default"):
        report = zxmix.report(zxmix.optimize(circuit, eps=eps, progress=False), progress=False)
        yield {"circuit": name, "qubits": n, "eps": eps, "gates": report.expected_two_qubit_gates}


@functools.cache
def distance_and_bound(mixed: cirq.FrozenCircuit, circuit: cirq.FrozenCircuit) -> dict:
    sites = [op.gate for op in mixed.all_operations() if isinstance(op.gate, zxmix.MixedZGate)]
    found = zxmix.diamond_distance(mixed, circuit, tolerance=DIAMOND_TOLERANCE, progress=False)
    bound = sum(site.distance for site in sites)
    return {"sites": len(sites), "bound": bound, "lower": found.lower, "upper": found.upper}


def diamond(sizes: Sizes) -> Iterator[dict]:
    """The true diamond distance after the paper's protocol, on random circuits."""
    points = itertools.product(range(sizes.diamond_circuits), DISTANCE_BUDGETS)
    for seed, eps in tqdm(list(points), "diamond distance"):
        protocol = random_protocol(sizes.diamond_qubits, sizes.random_gates, seed)
        pair = protocol.mixed(eps, DIAMOND_P).freeze(), protocol.mixed(0, 0).freeze()
        row = {"qubits": sizes.diamond_qubits, "seed": seed, "eps": eps, "p": DIAMOND_P}
        yield row | distance_and_bound(*pair)


def frobenius(sizes: Sizes) -> Iterator[dict]:
    """The average Frobenius distance after the paper's protocol, on both families."""
    rng = np.random.default_rng(3)
    protocols = [("half-angle QFT", qft_protocol("half-angle QFT", sizes.qubits, False))] + [
        ("random", random_protocol(sizes.qubits, sizes.random_gates, seed))
        for seed in range(sizes.frobenius_circuits)
    ]
    points = itertools.product(protocols, DISTANCE_BUDGETS, PROBABILITIES[1:])
    for (name, protocol), eps, p in tqdm(list(points), "Frobenius distance"):
        pair = protocol.mixed(eps, p), protocol.mixed(0, 0)
        found = zxmix.typical_distances(
            *pair, samples=sizes.frobenius_states, seed=rng, progress=False
        )
        row = {"circuit": name, "qubits": sizes.qubits, "eps": eps, "p": p}
        yield row | {"frobenius": found.frobenius.value, "error": found.frobenius.standard_error}


def default_distances(sizes: Sizes) -> Iterator[dict]:
    """Both distances after this package's default, on the first of the same circuits."""
    rng, seeds = np.random.default_rng(4), range(sizes.default_distance_circuits)
    inputs = [("frobenius", "half-angle QFT", circuits.half_angle_qft(sizes.qubits))] + [
        (measure, "random", circuits.random_circuit(n, sizes.random_gates, seed))
        for measure, n in [("frobenius", sizes.qubits), ("diamond", sizes.diamond_qubits)]
        for seed in seeds
    ]
    points = itertools.product(inputs, DISTANCE_BUDGETS)
    for (measure, name, circuit), eps in tqdm(list(points), "default distances"):
        mixed = zxmix.optimize(circuit, eps=eps, progress=False)
        if measure == "diamond":
            distance = distance_and_bound(mixed.freeze(), circuit.freeze())["upper"]
        else:
            distance = zxmix.typical_distances(
                mixed, circuit, samples=sizes.frobenius_states, seed=rng, progress=False
            ).frobenius.value
        yield {"measure": measure, "circuit": name, "eps": eps, "distance": distance}


def gaps(sizes: Sizes) -> Iterator[dict]:
    """How far the true distance lies below the bound, after `optimize`."""
    n = sizes.diamond_qubits
    inputs = {
        "QFT": circuits.qft(n),
        "Ising Trotter": circuits.spin_chain(n, [cirq.ZZ], steps=4, dt=0.1),
        "random": circuits.random_circuit(n, sizes.random_gates, seed=0),
    }
    points = itertools.product(
        inputs, [(0.01, None), (0.1, None), (0.3, None), (0.1, 0.8), (0.1, 1)]
    )
    for name, (eps, p) in tqdm(list(points), "distance against bound"):
        mixed = zxmix.optimize(inputs[name], eps=eps, p=p, progress=False)
        row = {"circuit": name, "eps": eps, "p": p}
        yield row | distance_and_bound(mixed.freeze(), inputs[name].freeze())


PARTS = {
    part.__name__: part
    for part in (
        random_gates,
        qft_gates,
        ladder_gates,
        diamond,
        frobenius,
        default_gates,
        default_distances,
        gaps,
    )
}


def run(sizes: Sizes, folder: Path, only: list[str]) -> None:
    """Measures the parts in `only` and those that `folder` lacks, then draws and prints all."""
    folder.mkdir(parents=True, exist_ok=True)
    data = {}
    for name, part in PARTS.items():
        path = folder / f"{name}.csv"
        if name in only or not path.exists():
            pd.DataFrame(part(sizes)).to_csv(path, index=False)
        data[name] = pd.read_csv(path)
    paper_plots.save_figures(data, folder)
    paper_plots.print_tables(data)
    print(f"The figures are in {folder}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paper", action="store_true", help="use the paper's sample sizes")
    parser.add_argument("--out", type=Path, default=Path("build/figures"), help="where to write")
    parser.add_argument(
        "--only",
        nargs="*",
        choices=PARTS,
        default=list(PARTS),
        metavar="PART",
        help=f"measure only these again, and reuse the other saved parts: {', '.join(PARTS)}",
    )
    options = parser.parse_args()
    sizes, name = (PAPER_SIZES, "paper") if options.paper else (Sizes(), "quick")
    run(sizes, options.out / name, options.only)


if __name__ == "__main__":
    main()
