"""Two-qubit gates, and faults on Willow, beside the peers that are installed.

    python examples/benchmarks/benchmark.py [--parts gates willow] [--only NAME ...] [--sides ours]

`pip install ".[bench]"` brings Qiskit, TKET and OpenFermion, which builds the molecules. Our
figures are counted on real draws. `benchmark_time.py` has the times.
"""

import argparse
import functools
import importlib.util
from collections.abc import Callable

import circuits
import cirq
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import peers
import tables
import willow_model
import willow_peer

import cirq_zxmix as zxmix
from cirq_zxmix.drawing.report import input_two_qubit_gates

EPS = 0.01
_SQUARE = cirq.GridQubit.square(4)
CIRCUITS: dict[str, Callable[[], cirq.Circuit]] = {
    "qft8": lambda: circuits.qft(8),
    "qft24": lambda: circuits.qft(24),
    "h2_631g": lambda: circuits.molecule("h2_631g"),
    "lih": lambda: circuits.molecule("lih"),
    "ising16": lambda: circuits.spin_chain(16, [cirq.ZZ], steps=4, dt=0.1),
    "heisenberg10": lambda: circuits.spin_chain(10, [cirq.XX, cirq.YY, cirq.ZZ], steps=2, dt=0.05),
    "gaussian8": lambda: circuits.gaussian_state(8),
    "random8": lambda: circuits.random_circuit(8, 500, seed=1),
    "qaoa12": lambda: circuits.qaoa(12, layers=3, seed=1),
    "adder12": lambda: circuits.adder(6),
    "phase_estimation10": lambda: circuits.phase_estimation(9),
    "lattice16": lambda: circuits.lattice_ising(_SQUARE, 4, in_layers=True),
    "lattice16_by_site": lambda: circuits.lattice_ising(_SQUARE, 4),
    "lattice105": lambda: circuits.lattice_ising(willow_peer.QUBITS, 4, in_layers=True),
    "xxz20": lambda: circuits.xxz_chain(20, cycles=4),
    "qaoa80": lambda: circuits.qaoa(80, layers=1, seed=1),
    "volume10": lambda: circuits.quantum_volume(10, seed=1),
    "amplitudes6": lambda: circuits.random_state(6, seed=1),
}
if importlib.util.find_spec("openfermion") is None:
    del CIRCUITS["h2_631g"], CIRCUITS["lih"]
LEFT_OUT = {
    "gates": {"lattice16_by_site", "lattice105", "xxz20", "qaoa80", "volume10", "amplitudes6"},
    "willow": {"heisenberg10", "phase_estimation10"},
}


def mean_gates(circuit: cirq.Circuit, draws: int, eps: float = EPS, effort: float = 1.0) -> float:
    """Our two-qubit gates, between any two qubits."""
    mixed = zxmix.optimize(circuit, eps=eps, effort=effort, progress=False)
    drawn = zxmix.draw(mixed, draws, seed=0, effort=effort, progress=False)
    return np.mean([sum(len(op.qubits) == 2 for op in c.all_operations()) for c in drawn])


def our_gates(name: str, draws: int) -> dict[str, float]:
    circuit = CIRCUITS[name]()
    return {"ours, eps = 0": mean_gates(circuit, 1, eps=0), "ours": mean_gates(circuit, draws)}


def peer_gates(name: str) -> dict[str, int]:
    """Each peer's better count, of the exact circuit and the squashed one."""
    circuit = CIRCUITS[name]()
    versions = {peers.ladders(circuit, eps).freeze() for eps in (0, EPS)}
    row = {"input": input_two_qubit_gates(circuit)}
    if peers.HAS_QISKIT:
        row["Qiskit"] = min(peers.qiskit_gates(peers.to_qiskit(c)) for c in versions)
    if peers.HAS_TKET:
        row["TKET"] = min(peers.tket_gates(peers.to_qiskit(c)) for c in versions)
    return row | {"PyZX": min(peers.paper_pass(zxmix.to_pyzx(c)) for c in versions)}


def ours_on_willow(name: str, draws: int) -> dict[str, float]:
    options = {"target": willow_model.DEVICE, "progress": False}
    mixed = zxmix.optimize(circuits.measured(CIRCUITS[name]()), eps=EPS, **options)
    drawn = (circuit.freeze() for circuit in zxmix.draw(mixed, draws, seed=0, **options))
    costs = pd.DataFrame(map(functools.cache(willow_model.costs), drawn))
    return costs.mean().add_prefix("our ").to_dict()


def peer_on_willow(name: str) -> dict[str, float]:
    if not peers.HAS_QISKIT:
        return {}
    costs = willow_model.costs(willow_peer.compiled(CIRCUITS[name](), EPS))
    return {f"Qiskit {column}": value for column, value in costs.items()}


def plot(found: dict[str, pd.DataFrame], path: object) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 5.5), layout="constrained")
    if "input" in (gates := found.get("gates", {})):
        shares = gates.filter(["ours", "Qiskit", "TKET", "PyZX"]).div(gates["input"], axis=0)
        shares.plot.barh(ax=left, width=0.8, legend=False).invert_yaxis()
        left.set(xlabel=f"two-qubit gates, as a share of the input's (eps = {EPS})")
        figure.legend(loc="outside upper left", ncols=4)
    if {"our faults", "Qiskit faults"} <= set(willow := found.get("willow", {})):
        (willow["our faults"] / willow["Qiskit faults"]).plot.barh(ax=right).invert_yaxis()
        right.axvline(1, color="C1")
        right.set(xlabel="our faults a shot on Willow, as a share of Qiskit's")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", nargs="+", choices=list(LEFT_OUT), default=list(LEFT_OUT))
    parser.add_argument("--only", nargs="+", choices=list(CIRCUITS), metavar="NAME")
    parser.add_argument("--draws", type=int, default=200, help="a quarter of them on Willow")
    tables.add_arguments(parser)
    args, found = parser.parse_args(), {}
    for part in args.parts:
        names = args.only or [name for name in CIRCUITS if name not in LEFT_OUT[part]]
        if part == "gates":
            theirs, ours = peer_gates, functools.partial(our_gates, draws=args.draws)
        else:
            draws = max(1, args.draws // 4)
            theirs, ours = peer_on_willow, functools.partial(ours_on_willow, draws=draws)
        found[part] = tables.measure(part, names, args, peers=theirs, ours=ours)
        tables.show(f"{part.capitalize()}, at eps = {EPS}", found[part])
    plot(found, args.out / "benchmark.png")


if __name__ == "__main__":
    main()
