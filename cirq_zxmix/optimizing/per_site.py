"""Chooses a form for each stretch, and a probability for each of its rotations.

`choose` lists the candidates, measures their prices, spends the budget on each, and takes the best.
"""

from collections.abc import Callable, Sequence
from itertools import repeat

import numpy as np

from cirq_zxmix.common.cache import Similar
from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.gates.array import Gates
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.mixing.policy import Policy, Rotations, Rule
from cirq_zxmix.optimizing import costs
from cirq_zxmix.optimizing.candidates import Candidate, block_form
from cirq_zxmix.optimizing.pricing import PRICING_EFFORT, Pricer
from cirq_zxmix.synthesis import recipe
from cirq_zxmix.synthesis.machine import Machine

# Outcomes this close are a tie, which the exact circuit wins.
_TIE = 0.002

# Given stretches with their sites, and an effort, the machine that each runs on.
Machines = Callable[[Sequence[tuple[Gates, Sites]], float], Sequence[Machine]]
# One candidate for each stretch.
Selection = list[Candidate]


def choose(
    stretches: Sequence[Gates],
    old: Sites,
    policy: Policy,
    machines_for: Machines,
    effort: float,
    similar: Similar,
    progress: bool | None,
) -> Selection:
    """The candidates that serve `policy` best, for stretches in ladder form."""
    guess = first_guess(stretches, old, policy)
    machines = machines_for([each.drawn() for each in guess], min(effort, 1.0) * PRICING_EFFORT)
    if not effort:
        return _spend(policy, list(map(costs.scaled, guess, machines)))[1]
    share = recipe.effort_share((each.prepared() for each in guess), machines[0])
    forms, shorter = [guess], list(map(block_form, stretches))
    if any(new is not gates for new, gates in zip(shorter, stretches, strict=True)):
        forms.append(first_guess(shorter, old, policy))

    with progress_bar("optimizing", (2 * len(forms) + 2) * len(guess), "step", progress) as bar:
        pricers = [Pricer(machine, effort, share, similar, bar.update) for machine in machines]
        mixings = [_priced(form, policy, pricers) for form in forms]
        rule, model = min(mixings, key=lambda spent: _outcome(policy, *spent))
        # Draws that are all alike can afford a thorough search, which may outweigh any mixing.
        exact = list(map(Pricer.exact, pricers, guess, model, repeat(rule)))
        rivals = [*map(list, zip(*exact, strict=True)), *(selection for _, selection in mixings)]
        leaders = _each_best(rivals, rule)
        rivals.append(list(map(Pricer.squashed, pricers, model, leaders, repeat(rule))))

    # Budget that one stretch gives up is worth the rule's rate only if others can use it. So each
    # selection gets the budget anew, and is judged as a whole.
    spent = [_spend(policy, selection) for selection in (*rivals, _each_best(rivals, rule))]
    outcomes = np.array([_outcome(policy, *each) for each in spent])
    return spent[np.argmax(outcomes <= (1 + _TIE) * outcomes.min())][1]


def first_guess(stretches: Sequence[Gates], old: Sites, policy: Policy) -> Selection:
    """The stretches as written, with sites by local rules and the negligible rotations squashed."""
    written = [Candidate.of(gates, old) for gates in stretches]
    negligible = policy.negligible(_joined(written).angles)
    masks = np.split(negligible, np.cumsum([len(each.rows) for each in written])[:-1])
    even = [
        each.squashing(mask).costing(np.where(mask, 0.0, 1.0))
        for each, mask in zip(written, masks, strict=True)
    ]
    return _spend(policy, list(map(costs.local, _spend(policy, even)[1])))[1]


def _priced(guess: Selection, policy: Policy, pricers: Sequence[Pricer]) -> tuple[Rule, Selection]:
    """Each estimate of the prices moves the sites, and the next is made where they then lie."""
    rule, rough = _spend(
        policy, [costs.scaled(c, p.machine) for c, p in zip(guess, pricers, strict=True)]
    )
    trials = [costs.trial(each, rule) for each in rough]
    _, measured = _spend(policy, list(map(Pricer.site_costs, pricers, trials)))
    return _spend(policy, list(map(Pricer.base, pricers, measured, trials)))


def _spend(policy: Policy, selection: Selection) -> tuple[Rule, Selection]:
    """The rule that spends the budget on a selection, and the sites that it gives."""
    rule = policy.fit(_joined(selection), sum(each.base for each in selection))
    return rule, [each.under(rule) for each in selection]


def _outcome(policy: Policy, rule: Rule, selection: Selection) -> float:
    return policy.outcome(rule, _joined(selection), sum(each.base for each in selection))


def _each_best(rivals: Sequence[Selection], rule: Rule) -> Selection:
    return [min(own, key=lambda each: each.score(rule)) for own in zip(*rivals, strict=True)]


def _joined(selection: Selection) -> Rotations:
    return Rotations(*map(np.concatenate, zip(*(c.rotations for c in selection), strict=True)))
