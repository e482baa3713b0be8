"""The error of small circuits under Google's noise model of Willow, beside Qiskit.

    python examples/benchmarks/noisy_willow.py [--only NAME ...] [--draws 48] [--sides ours]

Gives the total variation from the ideal distribution, with and without twirling. Each draw is
simulated as a density matrix, so there is no shot noise.
"""

import argparse
import functools
from collections.abc import Callable, Iterable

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


def from_random_input(circuit: cirq.Circuit) -> cirq.Circuit:
    return circuits.product_input(sorted(circuit.all_qubits()), seed=0) + circuit


CIRCUITS: dict[str, Callable[[], cirq.Circuit]] = {
    "lattice8": lambda: circuits.lattice_ising(cirq.GridQubit.rect(2, 4), 4, in_layers=True),
    "xxz8": lambda: circuits.xxz_chain(8, cycles=4),
    "qft8": lambda: from_random_input(circuits.qft(8)),
    "ising8": lambda: from_random_input(circuits.spin_chain(8, [cirq.ZZ], steps=3, dt=0.1)),
    "h2_631g": lambda: from_random_input(circuits.molecule("h2_631g")),
}
SQUASHING_BUDGETS = (0, 0.1, 0.3, 0.6, 1.2, 2.4)
MIXING_BUDGETS = (0, 0.03, 0.1, 0.3, 1.0)
# Of a scan, only this many of the best are twirled too.
TWIRLED = 3

Draws = Callable[[cirq.FrozenCircuit, bool], Iterable[cirq.Circuit]]


class Judge:
    """Total variations from one circuit's ideal distribution, given a way to draw."""

    def __init__(self, circuit: cirq.Circuit, draws: Draws) -> None:
        self._ideal, self._draws = np.abs(circuit.final_state_vector(dtype=complex)) ** 2, draws
        self._distribution = functools.cache(willow_model.distribution)
        self._error = functools.cache(self._total_variation)

    def best(self, case: str, scan: Iterable[cirq.Circuit]) -> dict[str, float]:
        """The least error of a scan, without and with twirling."""
        distinct = dict.fromkeys(circuit.freeze() for circuit in scan)
        ranked = sorted(distinct, key=lambda circuit: self._error(circuit, False))
        twirled = min(self._error(circuit, True) for circuit in ranked[:TWIRLED])
        return {case: self._error(ranked[0], False), f"{case}, twirled": twirled}

    def _total_variation(self, circuit: cirq.FrozenCircuit, twirl: bool) -> float:
        outputs = [self._distribution(drawn.freeze()) for drawn in self._draws(circuit, twirl)]
        return float(np.abs(np.mean(outputs, axis=0) - self._ideal).sum() / 2)


def by_qiskit(name: str, draws: int) -> dict[str, float]:
    if not peers.HAS_QISKIT:
        return {}
    circuit, rng = CIRCUITS[name](), np.random.default_rng(0)

    def copies(compiled: cirq.FrozenCircuit, twirl: bool) -> list:
        return [willow_peer.twirled(compiled, rng) for _ in range(draws)] if twirl else [compiled]

    scan = (willow_peer.compiled(circuit, eps) for eps in SQUASHING_BUDGETS)
    return Judge(circuit, copies).best("Qiskit", scan)


def by_us(name: str, draws: int) -> dict[str, float]:
    circuit, options = CIRCUITS[name](), {"target": willow_model.DEVICE, "progress": False}
    judge = Judge(circuit, lambda c, twirl: zxmix.draw(c, draws, seed=0, twirl=twirl, **options))
    measured = circuits.measured(circuit)
    optimize = functools.partial(zxmix.optimize, measured, **options)
    return (
        judge.best("exact", [optimize(eps=0)])
        | judge.best("squashing", (optimize(eps=eps, p=1) for eps in SQUASHING_BUDGETS))
        | judge.best("best eps", (optimize(eps=eps) for eps in MIXING_BUDGETS))
        | judge.best("optimize_for_noise", [zxmix.optimize_for_noise(measured, **options)])
    )


def plot(table: pd.DataFrame, path: object) -> None:
    better = table.T.groupby(lambda case: case.removesuffix(", twirled"), sort=False).min().T
    figure, ax = plt.subplots(figsize=(9, 4), layout="constrained")
    better.plot.bar(ax=ax, rot=0, width=0.8, legend=False)
    ax.set(ylabel="total variation", title="Willow's noise model, the better of plain and twirled")
    figure.legend(loc="outside lower center", ncols=better.shape[1])
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", nargs="+", choices=list(CIRCUITS), default=list(CIRCUITS))
    parser.add_argument("--draws", type=int, default=48)
    tables.add_arguments(parser)
    args = parser.parse_args()
    theirs, ours = (functools.partial(side, draws=args.draws) for side in (by_qiskit, by_us))
    table = tables.measure("noisy", args.only, args, peers=theirs, ours=ours)
    tables.show("Total variation from the ideal distribution", table)
    plot(table, args.out / "noisy_willow.png")


if __name__ == "__main__":
    main()
