"""Prints the samplers' speed, as ratios of median wall-clock times.

It takes a few minutes and needs two idle cores. `--quick` only shows that it runs.
"""

import argparse
import concurrent.futures
import functools
import multiprocessing
import timeit
from collections.abc import Callable

import circuits
import cirq
import cirq_google
import numpy as np
import qsimcirq

import cirq_zxmix as zxmix

EPS = 0.01
RUNS = 5


def medians(runs: int, *jobs: Callable[[], object]) -> list[float]:
    """The median time of each job. They take turns, so that a drift in speed hits all alike."""
    times = [[timeit.timeit(job, "gc.enable()", number=1) for job in jobs] for _ in range(runs)]
    return np.median(times, axis=0).tolist()


def experiment(name: str, n: int) -> cirq.Circuit:
    """The QFT or two Trotter steps on a random product state, with all qubits measured."""
    body = circuits.qft(n) if name == "QFT" else circuits.spin_chain(n, [cirq.ZZ], 2, dt=0.1)
    qubits = cirq.LineQubit.range(n)
    angles = np.random.default_rng(0).uniform(0, np.pi, n)
    start = cirq.Circuit(cirq.ry(angle).on(q) for angle, q in zip(angles, qubits, strict=True))
    return start + body + cirq.measure(*qubits, key="m")


def channel_sampler(name: str, n: int, shots: int, runs: int) -> None:
    """`ChannelSampler` on the mixed circuit against qsim on the exact one, both on one thread."""
    exact = experiment(name, n)
    mixed = zxmix.optimize(exact, eps=EPS)
    samplers = qsimcirq.QSimSimulator(seed=1), zxmix.ChannelSampler(seed=1)
    qsim, ours = medians(
        runs,
        lambda: samplers[0].run(exact, None, shots),
        lambda: samplers[1].run(mixed, None, shots),
    )
    print(f"{name} on {n} qubits, {shots:,} shots, median of {runs} runs")
    print(f"  exact circuit on qsim {qsim:.3f} s, ChannelSampler {ours:.3f} s")
    print(f"  ChannelSampler takes {ours / qsim:.1f} times as long")


def two_workers(n: int, shots: int, runs: int) -> None:
    """One `MixedSampler` run on process pools of one and two workers, once these have started.

    Plain arithmetic on the same pools shows what the machine has to give.
    """
    mixed = zxmix.optimize(experiment("QFT", n), eps=EPS)

    def sample(pool: concurrent.futures.Executor) -> None:
        zxmix.MixedSampler(seed=1, executor=pool).run(mixed, None, shots)

    def add(pool: concurrent.futures.Executor) -> None:
        list(pool.map(sum, [range(10_000 * shots)] * 8))

    context = multiprocessing.get_context("spawn")
    with (
        concurrent.futures.ProcessPoolExecutor(1, context) as small,
        concurrent.futures.ProcessPoolExecutor(2, context) as large,
    ):
        print(f"QFT on {n} qubits, {shots:,} shots, median of {runs} runs")
        for name, job in (("MixedSampler", sample), ("plain arithmetic", add)):
            jobs = [functools.partial(job, pool) for pool in (small, large)]
            medians(1, *jobs)
            one, two = medians(runs, *jobs)
            print(f"  {name}: one worker {one:.2f} s, two workers {two:.2f} s")
            print(f"  two workers are {one / two:.2f} times as fast")


def virtual_machine(n: int, shots: int, max_circuits: int | None, runs: int) -> None:
    """`virtual_sampler` against the same draws on Google's noisy virtual Willow."""
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", qsimcirq.QSimSimulator
    )
    willow = engine.get_processor("willow_pink")
    device = willow.get_device()
    mixed = zxmix.optimize(experiment("Ising chain", n), eps=EPS, target=device)
    samplers = [
        zxmix.MixedSampler(willow.get_sampler(), target=device, seed=1, max_circuits=max_circuits),
        zxmix.virtual_sampler(seed=1, max_circuits=max_circuits),
    ]
    jobs = [functools.partial(sampler.run, mixed, None, shots) for sampler in samplers]
    medians(1, *jobs)
    googles, ours = medians(runs, *jobs)
    print(f"Ising chain on {n} qubits, {shots:,} noisy shots, max_circuits={max_circuits}")
    print(f"  Google's virtual machine {googles:.1f} s, virtual_sampler {ours:.2f} s")
    print(f"  virtual_sampler is {googles / ours:.1f} times as fast")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use tiny sizes")
    if parser.parse_args().quick:
        channel_sampler("QFT", 10, 512, runs=1)
        two_workers(8, 50, runs=1)
        virtual_machine(3, 4, None, runs=1)
    else:
        channel_sampler("QFT", 20, 8192, RUNS)
        channel_sampler("Ising chain", 20, 8192, RUNS)
        two_workers(16, 1000, RUNS)
        virtual_machine(8, 40, None, RUNS)
        virtual_machine(8, 8192, 16, RUNS)


if __name__ == "__main__":
    main()
