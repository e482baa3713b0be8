"""Wall-clock times, as medians of repeated runs and as ratios to the peers.

    python examples/benchmarks/benchmark_time.py [--parts compile draw ...] [--runs 3]

It needs the `bench` extra and an idle machine. A peer's time leaves out the squashing and the
conversion to its format. Our searches are forgotten before each run, and kernels are loaded first.
"""

import argparse
import concurrent.futures
import functools
import resource
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import circuits
import cirq
import numpy as np
import pandas as pd
import peers
import pyzx
import tables
import willow_model
import willow_peer
from benchmark import CIRCUITS, EPS, mean_gates

import cirq_zxmix as zxmix
from cirq_zxmix.common.cache import forget
from cirq_zxmix.drawing.report import input_two_qubit_gates

LARGE: dict[str, Callable[[], cirq.Circuit]] = {
    "Ising 16, 40 steps": lambda: circuits.spin_chain(16, [cirq.ZZ], steps=40, dt=0.1),
    "Ising 16, 740 steps": lambda: circuits.spin_chain(16, [cirq.ZZ], steps=740, dt=0.1),
    "QFT 100": lambda: circuits.qft(100),
    "random 20, 100,000 gates": lambda: circuits.random_circuit(20, 100_000, seed=0),
}
EFFORTS = (0, 0.25, 1, 3)
# TKET and PyZX take seconds to a minute, so only these circuits time them.
SLOW_PEERS = ("qft8", "qft24", "ising16")
DRAWS = 20


def timed(function: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return function(*args), time.perf_counter() - start


def repeated(runs: int, function: Callable[..., Any], *args: Any) -> tuple[Any, float]:
    """The result, and the median time."""
    results, seconds = zip(*(timed(function, *args) for _ in range(runs)), strict=True)
    return results[0], statistics.median(seconds)


def one_run(circuit: cirq.Circuit, draws: int, **options: Any) -> tuple[float, float, float]:
    """The time from the circuit to its first draw, that of each further draw, and their gates."""
    forget()
    start = time.perf_counter()
    mixed = zxmix.optimize(circuit, eps=EPS, progress=False, **options)
    drawn = zxmix.draw(mixed, 1 + draws, seed=0, progress=False, **options)
    next(drawn)
    first = time.perf_counter() - start
    further, seconds = timed(list, drawn)
    gates = sum(len(op.qubits) == 2 for each in further for op in each.all_operations())
    return first, seconds / max(1, draws), gates / max(1, draws)


@functools.cache
def ours(name: str, runs: int, on_willow: bool = False) -> list[float]:
    """The median times to the first draw, and of each further one."""
    circuit, target = CIRCUITS[name](), willow_model.DEVICE if on_willow else None
    circuit = circuits.measured(circuit) if on_willow else circuit
    return np.median([one_run(circuit, DRAWS, target=target)[:2] for _ in range(runs)], 0).tolist()


@functools.cache
def peer(which: str, name: str, runs: int) -> tuple[Any, float]:
    """The result and the median time of a peer, on the squashed circuit."""
    from pytket import passes

    def tket(source: Any) -> int:
        copy = source.copy()
        passes.GreedyPauliSimp().apply(copy)
        copy.replace_implicit_wire_swaps()
        return peers.peephole_gates(copy)

    squashed = peers.ladders(CIRCUITS[name](), EPS)
    if which == "PyZX":
        return repeated(runs, peers.paper_pass, zxmix.to_pyzx(squashed))
    source = peers.to_qiskit(squashed)
    if which == "TKET":
        return repeated(runs, tket, peers.to_tket(source))
    return repeated(
        runs, willow_peer.transpiled if which == "Willow" else peers.qiskit_gates, source
    )


def compile_times(runs: int) -> Iterator[dict]:
    for name in ("qft8", "qft24", "h2_631g", "lih", "ising16", "random8", "lattice16"):
        first, each = ours(name, runs)
        row = {"circuit": name, "first draw, s": first, "each draw, ms": 1000 * each}
        for which in ("Qiskit", "TKET", "PyZX") if name in SLOW_PEERS else ("Qiskit",):
            row[f"over {which}"] = first / peer(which, name, runs)[1]
        yield row


def willow_times(runs: int) -> Iterator[dict]:
    for name in ("qft8", "qft24", "lih", "lattice16", "lattice105"):
        first, each = ours(name, runs, True)
        row = {"circuit": name, "first draw, s": first, "each draw, ms": 1000 * each}
        yield row | {"over Qiskit": first / peer("Willow", name, runs)[1]}


def draw_times(runs: int) -> Iterator[dict]:
    """What the paper or TKET would do for each shot, on draws whose empty ladders are gone."""
    from pytket import passes

    for name in ("qft24", "lih", "ising16"):
        each = ours(name, runs)[1]
        mixed = zxmix.optimize(CIRCUITS[name](), eps=EPS, progress=False)
        samples = [peers.to_qiskit(peers.one_sample(mixed, seed)) for seed in range(runs)]
        rivals = {"GreedyPauliSimp": (passes.GreedyPauliSimp().apply, peers.to_tket)}
        if name == "qft24":
            basic = functools.partial(peers.paper_pass, passes=[pyzx.simplify.basic_simp])
            rivals["paper's pass"] = peers.paper_pass, peers.to_graph
            rivals["basic_simp"] = basic, peers.to_graph
        row = {"circuit": name}
        for label, (run, converted) in rivals.items():
            seconds = statistics.median(timed(run, converted(sample))[1] for sample in samples)
            row[f"{label} over a draw"] = seconds / each
        yield row


def effort_times(runs: int) -> Iterator[dict]:
    for name in ("qft24", "random8"):
        circuit, found = CIRCUITS[name](), {p: peer(p, name, runs) for p in ("Qiskit", "TKET")}
        draws = dict.fromkeys(found, np.nan)
        for effort in EFFORTS:
            first, each, _ = np.median(
                [one_run(circuit, DRAWS, effort=effort) for _ in range(runs)], 0
            )
            label = f"effort={effort}"
            found[label], draws[label] = (mean_gates(circuit, 400, effort=effort), first), each
        for compiler, (gates, seconds) in found.items():
            row = {"circuit": name, "compiler": compiler, "gates": gates, "s": seconds}
            ratio = seconds / found["Qiskit"][1]
            yield row | {"over Qiskit": ratio, "each draw, ms": 1000 * draws[compiler]}


def at_size(name: str) -> dict:
    warm_up(None)
    circuit = LARGE[name]()
    first, each, gates = one_run(circuit, 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    row = {"circuit": name, "input": input_two_qubit_gates(circuit), "ours": gates}
    return row | {"first draw, s": first, "each draw, ms": 1000 * each, "peak MB": peak}


def size_times(_: int) -> Iterator[dict]:
    """Each large circuit runs once, in a process of its own, so that its peak memory shows."""
    with concurrent.futures.ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        yield from (pool.submit(at_size, name).result() for name in LARGE)


def warm_up(*targets: cirq.Device | None) -> None:
    """Loads the kernels, or compiles them on the first run."""
    for target in targets:
        one_run(circuits.measured(circuits.spin_chain(5, [cirq.ZZ], 2, dt=0.1)), 2, target=target)


PARTS = {
    "size": size_times,
    "compile": compile_times,
    "willow": willow_times,
    "draw": draw_times,
    "effort": effort_times,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    warm_up(None, willow_model.DEVICE)
    for part in args.parts:
        tables.show(part.capitalize(), pd.DataFrame(PARTS[part](args.runs)).set_index("circuit"))


if __name__ == "__main__":
    main()
