"""What a mixed circuit guarantees, and what its draws cost."""

import dataclasses
import math
from collections.abc import Callable, Iterable

import cirq
import numpy as np

from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.lowering.unroll import unroll
from cirq_zxmix.mixing.draws import Draw, Sites
from cirq_zxmix.planning.fitting import written_price
from cirq_zxmix.planning.plan import Plan, plan_for
from cirq_zxmix.planning.tally import Counter, Tally
from cirq_zxmix.targets.target import TargetLike, read_target

# Sampling stops once each mean is this precise, five times closer than a report should be. It
# first sees a batch of different draws, because rare sites leave the first few all alike.
_RELATIVE_ERROR = 0.01
_BATCH = 16
# Otherwise it stops at this many draws, or once different ones hold this many two-qubit gates.
_MOST_DRAWS, _MOST_GATES = 1024, 30_000
# Where there are at most this many different draws, every one is counted.
_ENUMERATED_DRAWS = 128

_Tallies = Callable[[Iterable[Draw]], list[Tally]]


@dataclasses.dataclass(frozen=True)
class Report:
    """The bound and the cost of a mixed circuit. It prints as a table.

    Attributes:
        error_bound: A proven bound on the unhalved diamond distance from the circuit that the mixed
            circuit stands for: the sum of its sites' distances.
        expected_two_qubit_gates: The mean over draws.
        standard_error: Of that mean. It is 0 where all possible draws were counted.
        sites: The number of `MixedZGate`s, with each repetition of a subcircuit counted.
        expected_depth: The mean number of layers of two-qubit gates.
        expected_duration_ns: The mean time of the gates before the last measurement. None without
            a calibration.
        expected_faults: The mean faults in a shot without twirling: the errors of gates and
            readout, and each qubit's decay from its first gate on. None without a calibration.
        assumptions: What a partial calibration assumes for its gaps.
    """

    error_bound: float
    expected_two_qubit_gates: float
    standard_error: float
    sites: int
    expected_depth: float | None = None
    expected_duration_ns: float | None = None
    expected_faults: float | None = None
    assumptions: tuple[str, ...] = ()

    def __str__(self) -> str:
        error = f" +/- {self.standard_error:.2g}" if self.standard_error else ""
        rows = [
            ("error bound (diamond norm)", self.error_bound, "{:.4g}"),
            ("expected two-qubit gates", self.expected_two_qubit_gates, "{:.1f}" + error),
            ("expected two-qubit depth", self.expected_depth, "{:.1f}"),
            ("expected duration", self.expected_duration_ns, "{:.0f} ns"),
            ("expected faults a shot", self.expected_faults, "{:.3g}"),
            ("sites", self.sites, "{}"),
            *(("assumed for", line, "{}") for line in self.assumptions),
        ]
        return "\n".join(
            f"{name:28}{form.format(value)}" for name, value, form in rows if value is not None
        )

    def _repr_pretty_(self, printer: object, cycle: bool) -> None:
        printer.text(str(self))  # type: ignore[attr-defined]


def report(
    mixed: cirq.AbstractCircuit,
    *,
    target: TargetLike = None,
    effort: float = 1.0,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> Report:
    """The error bound of `mixed`, and the mean gates, depth, time and faults of its draws.

    All come from the circuit alone. The means are of real draws from a fixed seed, so the report
    repeats. A classically controlled gate counts as if it ran, and a loop of unknown length as one
    round. The arguments are those of `draw`.
    """
    plan = plan_for(mixed, target=target, effort=effort, limits=limits, progress=progress)
    goal = read_target(target)
    counter = Counter(goal, limits, goal.cost)

    def tallies(draws: Iterable[Draw]) -> list[Tally]:
        return in_threads(lambda draw: counter.tally(plan.generic.schedule(draw)), draws)

    if plan.distribution.count_draws() <= _ENUMERATED_DRAWS:
        mean, error = _enumerated(plan.distribution, tallies), 0.0
    else:
        mean, error = _sampled(plan, tallies, progress)
    bound = math.fsum(site.distance for site in plan.sites)
    found = Report(bound, mean.gates, error, len(plan.sites), mean.depth)
    if goal.device is None or goal.cost is None:
        return found
    return dataclasses.replace(
        found,
        expected_duration_ns=mean.ns,
        expected_faults=mean.faults,
        assumptions=goal.device.assumptions,
    )


def input_two_qubit_gates(
    circuit: cirq.AbstractCircuit, target: TargetLike = None, limits: Limits = DEFAULT_LIMITS
) -> int:
    """The two-qubit gates of `circuit` as written: each gate compiled alone, and not routed."""
    native = read_target(target).native
    return sum(written_price(op, native, limits) for op in unroll(circuit, limits))


def _enumerated(sites: Sites, tallies: _Tallies) -> Tally:
    draws, chances = zip(*sites.all_draws(), strict=True)
    counts = np.array(tallies(draws))
    most = counts.max(axis=0)  # Counted down from here, equal counts have exactly their own mean.
    return Tally(*(most - np.array(chances) @ (most - counts)).tolist())


def _sampled(plan: Plan, tallies: _Tallies, progress: bool | None) -> tuple[Tally, float]:
    rng = np.random.default_rng(0)
    known: dict[Draw, Tally] = {}
    counts: list[Tally] = []
    with progress_bar("counting", _MOST_DRAWS, "draw", progress) as bar:
        while len(counts) < _MOST_DRAWS:
            draws = [plan.draw(rng) for _ in range(_BATCH)]
            new = [draw for draw in dict.fromkeys(draws) if draw not in known]
            known.update(zip(new, tallies(new), strict=True))
            counts += [known[draw] for draw in draws]
            mean, error = np.mean(counts, 0), np.std(counts, 0, ddof=1) / math.sqrt(len(counts))
            bar.update(_BATCH)
            is_precise = len(known) >= _BATCH and (error <= _RELATIVE_ERROR * mean).all()
            if is_precise or sum(tally.gates for tally in known.values()) > _MOST_GATES:
                break
    return Tally(*mean.tolist()), float(error[0])
