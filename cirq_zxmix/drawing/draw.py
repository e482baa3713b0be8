"""Draws ordinary circuits from a mixed one."""

import dataclasses
import itertools
import time
from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np

from cirq_zxmix.common.checks import check_count
from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.common.seeds import Seed, generator, new_seed, side_generator
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.planning.fitting import lowerings
from cirq_zxmix.planning.layout import lay_out
from cirq_zxmix.planning.plan import Plan, plan_for
from cirq_zxmix.synthesis.effort import Effort
from cirq_zxmix.synthesis.recipe import prepared
from cirq_zxmix.targets.target import Placement, TargetLike, read_target

_BATCH = 8
# A quicker draw is mostly Python, which threads only slow down. No result depends on the choice.
_SLOW_SECONDS = 0.002


def draw(
    mixed: cirq.AbstractCircuit,
    count: int,
    *,
    seed: Seed = None,
    target: TargetLike = None,
    simplifier: str = "auto",
    placement: Placement | None = None,
    twirl: bool = False,
    effort: float = 1.0,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> Iterator[cirq.Circuit]:
    """Lazily yields independent draws of `mixed`, each simplified, with no `MixedZGate` left.

    A draw drops each site with its probability `p`, and otherwise over-rotates it. The result has
    exactly that unitary, up to global phase, whatever the input state. A rotation with symbols
    keeps them, in one-qubit gates, and is right at every value. What is not unitary passes
    through, as do a verbatim block and an operation with a tag. The work that draws share is done
    in this call.

    Args:
        mixed: A circuit, usually from `optimize`.
        count: How many circuits to yield.
        seed: The same seed gives the same circuits.
        target: The gateset or device that draws must fit. None is CZ between any two qubits, and
            any one-qubit gate. On a device, qubits start where `placement(mixed, target)` says.
            They end there too, unless the circuit ends in measurements, which follow their qubits.
        simplifier: "auto" chooses the best route once, and takes milliseconds per draw. "zx" is
            the paper's pass on every draw, the better of PyZX's `basic_simp` and `full_reduce`.
        placement: The device qubit for each qubit, in place of the one that would be chosen.
        twirl: Whether each draw gets its own random Paulis around its two-qubit gates, merged into
            the one-qubit gates. That turns coherent gate errors into random ones, and changes
            neither the unitary, nor the two-qubit depth, nor which sites a seed keeps. A gate
            that has no twirl gives a warning.
        effort: Scales the search, in steps and not by the clock. 0 is the least.
        limits: The largest circuit accepted.
        progress: Whether to show progress. By default, on a terminal.

    Raises:
        ValueError: An argument is out of range, or the target cannot run the circuit.
    """
    return drawn_circuits(
        mixed,
        count,
        seed,
        twirl,
        barriers=False,
        target=target,
        simplifier=simplifier,
        placement=placement,
        effort=effort,
        limits=limits,
        progress=progress,
    )


def drawn_circuits(
    mixed: cirq.AbstractCircuit, count: int, seed: Seed, twirl: bool, barriers: bool, **options: Any
) -> Iterator[cirq.Circuit]:
    """`draw`, whose other `options` it takes. With `barriers`, the draws still hold those."""
    if not isinstance(twirl, bool | np.bool_):
        raise TypeError(f"twirl must be True or False, not {twirl!r}")
    count, rng = check_count("count", count), generator(seed)
    plan = dataclasses.replace(plan_for(mixed, **options), keeps_barriers=barriers)
    return _circuits(plan, count, rng, twirl, options.get("progress"))


def _circuits(
    plan: Plan, count: int, rng: np.random.Generator, twirl: bool, progress: bool | None
) -> Iterator[cirq.Circuit]:
    """Builds in growing batches. The twirls have their own generator, so as to change no site."""
    # Sites advance `rng`. Without any the twirls must, or the next call would repeat them.
    twirls = None if not twirl else side_generator(rng) if plan.sites else rng
    draws = (
        plan.draw(rng)._replace(twirl=new_seed(twirls) if twirls else None) for _ in range(count)
    )
    size, is_slow = 1, False
    with progress_bar("drawing", count, "circuit", progress) as bar:
        while batch := list(itertools.islice(draws, size)):
            start = time.process_time()
            circuits = in_threads(plan.circuit, batch) if is_slow else [*map(plan.circuit, batch)]
            is_slow = time.process_time() - start > _SLOW_SECONDS * len(batch)
            size = min(2 * size, _BATCH)
            for circuit in circuits:
                yield circuit
                bar.update()


def placement(
    mixed: cirq.AbstractCircuit,
    target: TargetLike,
    *,
    effort: float = 1.0,
    limits: Limits = DEFAULT_LIMITS,
) -> dict[cirq.Qid, cirq.Qid]:
    """The qubit of `target` on which each qubit of `mixed` starts, in all its draws.

    A circuit without terminal measurements also ends there. One that is on the device's qubits
    already, or whose target is no device, keeps its qubits.
    """
    goal = read_target(target)
    lowered = lowerings(mixed, goal, limits=limits)[0]
    sites = Sites.of(lowered.sites)
    stretches = [(prepared(gates, sites), sites) for gates in lowered.all_stretches()]
    return lay_out(lowered, goal, None, stretches, Effort.of(effort)).placement
