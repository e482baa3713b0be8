"""Chooses which rotations become sites, and how often each is dropped.

1. Cost each rotation at the two-qubit gates that local rules remove with it.
2. Spend the budget. One rate of exchange between error and gates gives every rotation its `p`.
3. Build a few draws for the target, and scale the costs to their real price. Spend again.
4. A circuit without sites can afford a thorough search, which may gain more than any mixing. So
   unless mixing is far ahead, price the exact circuit too.
5. On a device, that is all: `draw` does the routing. Elsewhere run the thorough search now. Its
   result is another exact circuit, whose own rotations can become sites by steps 1 to 3.
6. Take the choice that serves the policy best. A tie goes to an exact circuit.
"""

import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cirq_zxmix.common.arrays import Mask
from cirq_zxmix.common.cache import Similar
from cirq_zxmix.common.log import stage
from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.gates.array import NONE, Gates
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.gates.segments import in_ladder_order
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.mixing.policy import Policy, Rotations, Rule
from cirq_zxmix.optimizing import costs
from cirq_zxmix.optimizing.candidates import Candidate
from cirq_zxmix.synthesis import recipe
from cirq_zxmix.synthesis.effort import Effort
from cirq_zxmix.synthesis.machine import Machine

# The first prices have only to rank the choices, so their searches get this share of the effort.
_ROUGH_SHARE = 1 / 32
# A thorough search seldom gains more than this factor on those.
_REACH = 1.35
# Outcomes this close are a tie. Routed prices scatter more.
_TIE, _ROUTED_TIE = 0.002, 0.03

logger = logging.getLogger(__name__)


class Choice(NamedTuple):
    """A candidate for each stretch, with the budget spent by `rule`, and the policy's `outcome`."""

    candidates: list[Candidate]
    rule: Rule
    outcome: float


def first_choice(stretches: Sequence[Gates], old: Sites, policy: Policy) -> Choice:
    """Steps 1 and 2, for stretches in ladder form. Negligible rotations are always dropped."""
    written = [Candidate.of(gates, old) for gates in stretches]
    negligible = policy.negligible(_joined(written).angles)
    masks = np.split(negligible, np.cumsum([len(each.rows) for each in written])[:-1])
    squashed = map(Candidate.squashing, written, masks)
    return _spent(policy, list(map(costs.with_local_costs, squashed)))


def choose(
    first: Choice,
    machines: Sequence[Machine],
    policy: Policy,
    effort: Effort,
    similar: Similar,
    progress: bool | None,
) -> list[Candidate]:
    """Steps 3 to 6: the candidate for each stretch that serves `policy` best."""
    with (
        stage(logger, "choose sites") as notes,
        progress_bar("optimizing", None, "stretch", progress) as bar,
    ):
        planner = _Planner(policy, machines, similar, bar.update)
        rough, is_routed = effort.scaled(_ROUGH_SHARE, rounds=1), machines[0].wires > 0
        mixed = planner.priced(first.candidates, rough)
        exact, sited = {}, {"sites": mixed}

        # What each stretch would cost with all its rotations kept, by the model and then for real.
        scores = np.array([each.score(mixed.rule) for each in mixed.candidates])
        full = np.array([each.base + each.rotations.costs.sum() for each in mixed.candidates])
        tie, close = _ROUTED_TIE if is_routed else _TIE, (full > 0) & (full <= _REACH * scores)
        if is_routed and full.sum() <= (1 + tie) * sum(each.price for each in mixed.candidates):
            notes.append("sites save next to nothing, so the exact circuit won")
            return [each.exact() for each in first.candidates]
        if close.any():
            exact["exact"] = planner.priced(_without_sites(first.candidates, close), rough)
            close &= [each.price for each in exact["exact"].candidates] <= _REACH * scores
        if close.any():
            sited["sites"] = planner.priced(first.candidates, effort)

        # A shorter circuit can have fewer good sites, so each round of effort offers its own.
        for rounds in range(1, 1 + effort.rounds) if close.any() and not is_routed else ():
            found = planner.searched(first.candidates, close, effort._replace(rounds=rounds))
            again = first_choice(found, first.candidates[0].old, policy).candidates
            exact.pop("exact", None)
            exact[f"search {rounds}"] = planner.priced(_without_sites(again, close), effort)
            sited[f"search {rounds} with sites"] = planner.priced(again, effort)

        choices = exact | sited  # In a tie the first wins.
        if len(machines) > 1 and len(choices) > 1:
            by_stretch = zip(*(choice.candidates for choice in choices.values()), strict=True)
            each_best = [min(own, key=lambda c: c.score(mixed.rule)) for own in by_stretch]
            choices["the best for each stretch"] = _spent(policy, each_best)
        least = min(choice.outcome for choice in choices.values())
        best = next(name for name in choices if choices[name].outcome <= least + tie * abs(least))
        notes += [*(f"{name}: {c.outcome:.4g}" for name, c in choices.items()), f"{best} won"]
    return choices[best].candidates


class _Planner(NamedTuple):
    """Plans candidates as `draw` would, on the machine of each stretch."""

    policy: Policy
    machines: Sequence[Machine]
    similar: Similar
    advance: Callable[[], object]

    def priced(self, candidates: Sequence[Candidate], effort: Effort) -> Choice:
        """The choice in which the candidates' local costs have become real prices."""
        prepared = [each.prepared() for each in candidates]
        effort, found = recipe.shared_effort(effort, prepared, self.machines[0].wires), []
        for each, stretch, machine in zip(candidates, prepared, self.machines, strict=True):
            planned = recipe.recipe_for(*stretch, machine, effort, self.similar)
            found.append(costs.with_real_prices(each, planned, effort.priced_draws))
            self.advance()
        return _spent(self.policy, found)

    def searched(self, candidates: list[Candidate], wanted: Mask, effort: Effort) -> list[Gates]:
        """The gates of each candidate: where `wanted`, those that a thorough search finds."""
        prepared = [each.prepared() for each in _without_sites(candidates, wanted)]
        effort = recipe.shared_effort(effort, prepared, 0)
        stretches = [each.gates for each in candidates]
        for k in np.flatnonzero(wanted).tolist():
            # Sites that the circuit came with must stay as they are written.
            if (stretches[k]["site"] <= NONE).all():
                gates, sites = prepared[k]
                planned = recipe.recipe_for(gates, sites, self.machines[k], effort, self.similar)
                found = planned.build(sites.certain()).gates
                stretches[k] = in_ladder_order(simplify(found, fuse=False))
            self.advance()
        return stretches


def _without_sites(candidates: Sequence[Candidate], where: Mask) -> list[Candidate]:
    return [c.exact() if wanted else c for c, wanted in zip(candidates, where, strict=True)]


def _spent(policy: Policy, candidates: Sequence[Candidate]) -> Choice:
    rotations, base = _joined(candidates), sum(each.base for each in candidates)
    rule = policy.fit(rotations, base)
    outcome = policy.outcome(rule, rotations, base)
    return Choice([each.under(rule) for each in candidates], rule, outcome)


def _joined(candidates: Sequence[Candidate]) -> Rotations:
    return Rotations(*map(np.concatenate, zip(*(c.rotations for c in candidates), strict=True)))
