"""Picks the styles of search on the corpus, and prints the tables of `synthesis/styles.py`.

    python examples/benchmarks/pick_styles.py [--generations 1] [--children 60]

The pool starts from the styles in use. Each generation adds mutations of the leaders, and a few
random styles. The leaders are chosen one by one, each as the style that most lowers the price when
every circuit takes the best leader for itself, as a race would.
"""

import argparse
from typing import NamedTuple

import numpy as np
from circuits import measured
from corpus import CORPUS

import cirq_zxmix as zxmix
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.gates.array import Gates
from cirq_zxmix.planning.plan import plan_for
from cirq_zxmix.synthesis import methods, network, styles
from cirq_zxmix.synthesis.machine import Machine
from cirq_zxmix.synthesis.network import Strategy
from cirq_zxmix.synthesis.search import Style

LEADERS = 20
# Each circuit gives one draw for each of these beams.
BEAMS = (4, 6, 8)
LEAST = Style(0.05, 0.7, 0.005, 0.15, 0.1, 1, 0.02, 0.7)
MOST = Style(0.9, 1, 0.5, 1.2, 6, 10, 1.5, 8)
MUTATION, RANDOM_SHARE = 0.35, 0.2


class Problem(NamedTuple):
    gates: Gates
    machine: Machine
    beam: int


def problems(name: str, target: zxmix.CalibratedDevice | None, permute: bool) -> list[Problem]:
    """A few draws of one circuit, on the machine that its plan has."""
    circuit, rng = CORPUS[name](), np.random.default_rng(0)
    mixed = zxmix.optimize(measured(circuit) if permute else circuit, target=target, effort=0)
    plan = plan_for(mixed, target=target, effort=0.1)
    segment = plan.recipes[0].segments[0]
    draws = (segment.drawn(plan.distribution.angles(plan.draw(rng))) for _ in BEAMS)
    return [Problem(draw, segment.machine, beam) for draw, beam in zip(draws, BEAMS, strict=True)]


def log_prices(strategy: Strategy, circuits: list[list[Problem]]) -> list[float]:
    """For each circuit, the mean logarithm of the price, as a share of the written draw's."""

    def share(gates: Gates, machine: Machine, beam: int) -> float:
        written = methods.as_it_stands(gates, machine)
        found = network.synthesize(gates, strategy._replace(size=beam), machine, written.gates)
        return machine.price(machine.cheapest(written, found).gates) / machine.price(written.gates)

    return [np.mean([np.log(share(*problem)) for problem in draws]) for draws in circuits]


def score(table: np.ndarray) -> float:
    """The mean log price if each circuit, a column, takes the best of the styles, the rows."""
    return float(table.min(axis=0).mean())


def leaders(pool: dict[Strategy, list[float]]) -> list[Strategy]:
    chosen: list[Strategy] = []
    for _ in range(LEADERS):
        others = [each for each in pool if each not in chosen]
        chosen.append(min(others, key=lambda s: score(np.array([pool[t] for t in (*chosen, s)]))))
    return chosen


def child(parents: list[Strategy], rng: np.random.Generator) -> Strategy:
    parent = parents[rng.integers(len(parents))]
    low, high = np.log(LEAST), np.log(MOST)
    logs = np.log(np.maximum(parent.style, LEAST))
    logs += MUTATION * (high - low) * rng.normal(size=len(low)) * (rng.random(len(low)) < 0.4) / 2
    if rng.random() < RANDOM_SHARE:
        logs = rng.uniform(low, high)
    style = Style(*(float(f"{x:.2g}") for x in np.exp(np.clip(logs, low, high))))
    backward = parent.backward != (rng.random() < RANDOM_SHARE)
    return Strategy(style._replace(patience=float(round(style.patience))), 0, backward)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, default=1)
    parser.add_argument("--children", type=int, default=60)
    args, rng = parser.parse_args(), np.random.default_rng(0)
    for target in (None, zxmix.virtual_device("willow_pink")):
        # On a device, one circuit in four has to bring its qubits back to where they began.
        circuits = [problems(name, target, k % 4 > 0) for k, name in enumerate(CORPUS)]
        machine = circuits[0][0].machine
        new = [styles.strategy(machine, rank, 0) for rank in range(styles.how_many(machine))]
        pool: dict[Strategy, list[float]] = {}
        for generation in range(1 + args.generations):
            pool |= zip(new, in_threads(lambda s, c=circuits: log_prices(s, c), new), strict=True)
            best = leaders(pool)
            share = np.exp(score(np.array([pool[each] for each in best])))
            print(f"generation {generation}: {share:.4f} of the written price", flush=True)
            new = [child(best, rng) for _ in range(args.children)]
        names = (*Style._fields, "backward")
        print("  ".join(names))
        for each in best:
            row = zip(names, (*each.style, each.backward), strict=True)
            print("  ".join(f"{value:{len(name)}.3g}" for name, value in row))


if __name__ == "__main__":
    main()
