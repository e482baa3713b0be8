"""Prices the candidates for one stretch, by planning them as a draw would."""

import dataclasses
from collections.abc import Callable

import numpy as np

from cirq_zxmix.common.cache import Similar
from cirq_zxmix.gates.array import NONE, entanglers
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.gates.segments import in_ladder_order
from cirq_zxmix.mixing.policy import Rule
from cirq_zxmix.optimizing import costs
from cirq_zxmix.optimizing.candidates import Candidate
from cirq_zxmix.synthesis import recipe
from cirq_zxmix.synthesis.machine import Machine
from cirq_zxmix.synthesis.recipe import Recipe

# Prices have only to rank candidates and sites, so they get this share of a plan's effort.
PRICING_EFFORT = 1 / 4
# A thorough search seldom gains more than this factor on one with the quick share of its effort.
_WITHIN_REACH, _QUICK = 1.35, 1 / 16
# Squashing that saves less than this share of the price is not worth a search of its own.
_LEAST_SAVING = 0.03
# Points of a sweep share a measurement if their numbers of sites, and of kept ones, are within
# these factors. The base ranks the candidates, so it must be the closer.
_SAME_COSTS, _SAME_BASE = 1.5, 1.12


@dataclasses.dataclass(frozen=True)
class Pricer:
    """A stretch's machine, and the effort and its `share` that the stretch gets."""

    machine: Machine
    effort: float
    share: float
    similar: Similar
    advance: Callable[[], object]

    def site_costs(self, trial: Candidate) -> Candidate:
        """The candidate with the costs that draws of its `costs.trial` sites show."""
        self.advance()
        if not trial.random.any():
            return trial
        model = self._shared(
            _SAME_COSTS, trial, lambda: costs.measured(trial, self._recipe(trial), self._effort)
        )
        return trial.costing(model.rotations.costs * ~trial.rotations.squashed, trial.base)

    def base(self, candidate: Candidate, trial: Candidate) -> Candidate:
        """The candidate with the `base` that its draws show."""
        self.advance()
        if not trial.random.any():
            fixed = candidate.squashing(candidate.rotations.squashed)
            return self._fixed(fixed, min(self._thorough, 1.0) * _QUICK)[0]
        model = self._shared(
            _SAME_BASE, trial, lambda: costs.with_base(candidate, self._recipe(trial), self._effort)
        )
        return candidate.costing(candidate.rotations.costs, model.base)

    def exact(
        self, written: Candidate, mixed: Candidate, rule: Rule
    ) -> tuple[Candidate, Candidate]:
        """The exact stretch, and the same with sites. Both are `mixed` if that is out of reach.

        Where any two qubits can interact, the circuit that the search finds takes the place of the
        stretch. Its sites are those that local rules can remove.
        """
        self.advance()
        # A shorter circuit can have fewer good sites, so each unit of effort offers its own.
        efforts = np.minimum(np.arange(np.ceil(self.effort)) + 1, self.effort).tolist()
        found = [dataclasses.replace(self, effort=e)._exact(written, mixed, rule) for e in efforts]
        exact, sited = (min(own, key=lambda c: c.score(rule)) for own in zip(*found, strict=True))
        return exact, sited

    def _exact(
        self, written: Candidate, mixed: Candidate, rule: Rule
    ) -> tuple[Candidate, Candidate]:
        fixed = written.squashing(np.zeros(len(written.rows), bool))
        hoped = mixed.base + mixed.rotations.costs.sum()
        searched = self._searched(fixed, hoped, mixed.score(rule))
        if searched is None:
            return mixed, mixed
        fixed, found = searched
        if self.machine.wires or (fixed.gates["site"] != NONE).any():
            return fixed, fixed
        gates = in_ladder_order(simplify(found.build(fixed.old.certain()).gates, fuse=False))
        exact = Candidate.of(gates, fixed.old)
        sited = costs.local(exact.costing(np.ones(len(exact.rows))).under(rule)).under(rule)
        exact = exact.costing(exact.rotations.costs, fixed.base)
        if not sited.p.any():
            return exact, exact
        trial = costs.trial(sited, rule)
        plain = recipe.plain_recipe(*trial.drawn(), self.machine)
        sited = costs.measured(trial, plain, self._effort * PRICING_EFFORT).under(rule)
        return exact, costs.with_base(sited, plain, self._effort)

    def squashed(self, mixed: Candidate, leader: Candidate, rule: Rule) -> Candidate:
        """The stretch with some rotations dropped for good, or `leader` if that is out of reach."""
        self.advance()
        fixed = mixed.squashing(rule.squashable(mixed.rotations)).under(rule)
        to_beat = leader.score(rule) - (fixed.score(rule) - fixed.base)
        hoped = mixed.mixed(fixed.p, fixed.theta).price
        if hoped > (1 - _LEAST_SAVING) * (mixed.base + mixed.rotations.costs.sum()):
            return leader
        searched = self._searched(fixed, hoped, to_beat)
        return leader if searched is None else searched[0]

    def _searched(
        self, fixed: Candidate, hoped: float, to_beat: float
    ) -> tuple[Candidate, Recipe] | None:
        """Prices a candidate without random sites, unless it shows itself to be out of reach."""
        for effort in (min(self._thorough, 1.0) * _QUICK, self._thorough):
            if hoped > _WITHIN_REACH * to_beat or not entanglers(fixed.gates):
                return None
            fixed, found = self._fixed(fixed, effort)
            hoped = fixed.base
        return fixed, found

    def _fixed(self, fixed: Candidate, effort: float) -> tuple[Candidate, Recipe]:
        gates, sites = fixed.prepared()
        share = min(self.share, recipe.effort_share([(gates, sites)], self.machine))
        found = recipe.make_recipe(gates, sites, self.machine, effort, share)
        return costs.with_base(fixed, found, self._effort), found

    @property
    def _thorough(self) -> float:
        """On a device a search here only ranks candidates. Elsewhere its result is written."""
        return min(self.effort, 1.0) * PRICING_EFFORT if self.machine.wires else self.effort

    @property
    def _effort(self) -> float:
        return min(self.effort, 1.0) * self.share

    def _recipe(self, trial: Candidate) -> Recipe:
        effort = min(self._thorough, 1.0) * self.share
        return recipe.raced_recipe(*trial.prepared(), self.machine, effort, self.similar)

    def _shared(
        self, within: float, trial: Candidate, measure: Callable[[], Candidate]
    ) -> Candidate:
        """A measurement, or that of an earlier stretch with the same gates and similar angles."""
        sizes = trial.random.sum(), (1 - trial.p)[trial.random].sum()
        return self.similar.get((within, trial.drawn()[0], self.machine), sizes, within, measure)
