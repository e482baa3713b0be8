"""Shares a diamond-norm budget among sites, for the fewest expected two-qubit gates.

Minimising `cost * (1 - p) + distance / s` at one site gives 1 - cos(theta) = s * cost, whatever its
angle. So one number `s` fixes every probability, and a bisection finds the `s` that spends `eps`.
"""

import dataclasses

import numpy as np

from cirq_zxmix.common.arrays import Floats, Mask
from cirq_zxmix.mixing import formulas
from cirq_zxmix.mixing.policy import Policy, Rotations, Rule

# The smallest rotations are squashed outright, with at most this share of the budget.
_NEGLIGIBLE_SHARE = 0.002
# The sum of the distances stays this far below the budget, in whatever order it is added up.
MARGIN = 1 - 1e-12
_LOG_RANGE = (-200.0, 10.0)
_BISECTIONS = 40


@dataclasses.dataclass(frozen=True)
class _Multiplier(Rule):
    s: float

    def settings(self, rotations: Rotations) -> tuple[Floats, Floats]:
        p = self._probabilities(rotations)
        return p, formulas.optimal_theta(rotations.angles, p)

    def spent(self, rotations: Rotations) -> float:
        return formulas.optimal_distance(rotations.angles, self._probabilities(rotations)).sum()

    def _probabilities(self, rotations: Rotations) -> Floats:
        size = np.abs(rotations.angles)
        theta = 2 * np.arcsin(np.sqrt(np.minimum(self.s * rotations.costs / 2, 0.99)))
        p = np.sin(theta - size) / np.sin(np.where(theta > size, theta, 1))
        return np.where(rotations.squashed, 1.0, np.where(theta > size, np.minimum(p, 1), 0))

    def penalty(self, rotations: Rotations, p: Floats, theta: Floats) -> Floats:
        return formulas.optimal_distance(rotations.angles, p) / (self.s or 1)


@dataclasses.dataclass(frozen=True)
class Budget(Policy):
    """Keeps the sum of the sites' diamond distances within `eps`."""

    eps: float

    def negligible(self, angles: Floats) -> Mask:
        order, chosen = np.argsort(np.abs(angles), kind="stable"), np.zeros(len(angles), bool)
        chosen[order] = np.cumsum(np.abs(angles[order])) <= _NEGLIGIBLE_SHARE * self.eps
        return chosen

    def outcome(self, rule: Rule, rotations: Rotations, other_gates: float) -> float:
        p, _ = rule.settings(rotations)
        if formulas.optimal_distance(rotations.angles, p).sum() > self.eps * MARGIN:
            return np.inf
        return other_gates + float(rotations.costs @ (1 - p))

    def fit(self, rotations: Rotations, other_gates: float) -> Rule:
        rule, (low, high) = _Multiplier(0.0), _LOG_RANGE
        for _ in range(_BISECTIONS if self.eps and rotations.costs.any() else 0):
            middle = (low + high) / 2
            trial = _Multiplier(float(np.exp(middle)))
            if trial.spent(rotations) <= self.eps * MARGIN:
                rule, low = trial, middle
            else:
                high = middle
        return rule
