"""Signed mixtures: sites that pay for their saving in shots instead of bias.

A site that drops Z(a) or applies Z(theta) misses Z(a) by its distance. With a third outcome, a Z
gate whose shots count negatively, it misses nothing. As channels, exactly,

    Z(a) = x0 * identity + x1 * Z(theta) + x2 * Z(pi)

Draws follow |x| / gamma, where gamma = |x0| + |x1| + |x2|, and each shot is weighted by its sign
and by the product of all gamma. At the optimal theta, gamma is exactly 1 + distance. So a factor
`overhead` in the variance is worth a budget of ln(overhead) / 2, and one budget serves both.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cirq_zxmix.common.arrays import Floats, Mask
from cirq_zxmix.mixing import formulas
from cirq_zxmix.mixing.budget import Budget
from cirq_zxmix.mixing.draws import FLIPPED, Sites
from cirq_zxmix.mixing.gate import MixedZGate
from cirq_zxmix.mixing.policy import Policy, Rotations, Rule

# A weight this close to zero has the wrong sign by rounding alone.
_ROUNDING = 1e-15
# The policy leaves this share of the overhead unspent, since gamma is computed again from theta.
_MARGIN = 1e-6


def quasi_probabilities(angle: ArrayLike, theta: ArrayLike) -> Floats:
    """The weights of the identity, Z(theta) and Z(pi) that add up to the channel Z(angle)."""
    angle, theta = np.asarray(angle, float), np.asarray(theta, float)
    kept = np.sin(angle) / np.sin(theta)
    flipped = np.sin(angle) / 2 * (np.tan(angle / 2) - np.tan(theta / 2))
    return np.array([1 - kept - flipped, kept, flipped])


def signed(sites: Sequence[MixedZGate], overhead: float) -> tuple[Sites, float]:
    """Removes as much of the bias of `sites` as `gamma**2 <= overhead` allows.

    Each site becomes a blend of itself and its exact signed mixture, all with the same share of
    the latter. A blend is still a channel, so the distances that remain add up as before.
    A site with no such mixture, such as one that is always dropped, keeps its whole distance.

    Returns:
        The sites, each with a negative weight on its flip. And the bias: a bound on the diamond
        distance from the weighted mean of all draws to the circuit that the sites stand for.
    """
    angle, p, theta = np.array([(s.angle, s.p, s.theta) for s in sites]).reshape(-1, 3).T
    plain = np.array([p, 1 - p, np.zeros(len(p))])
    with np.errstate(divide="ignore", invalid="ignore"):
        exact = quasi_probabilities(angle, theta)
        signable = (p > 0) & (p < 1) & (exact * [[1], [1], [-1]] > -_ROUNDING).all(axis=0)
    exact = np.where(signable, exact, plain)
    growth, room = 2 * np.abs(exact[FLIPPED]), math.log(overhead) / 2
    share = 1.0 if np.log1p(growth).sum() <= room else room / growth.sum()
    blend = np.abs(share * exact + (1 - share) * plain).T
    chances = blend / blend.sum(axis=1, keepdims=True)
    weights = np.outer(1 + 2 * blend[:, FLIPPED], [1, 1, -1])
    bias = formulas.distance(angle, p, theta) * np.where(signable, 1 - share, 1)
    return Sites.of(sites)._replace(chances=chances, weights=weights), math.fsum(bias)


def allowance(eps: float, overhead: float) -> float:
    """The sum of the sites' distances that `eps` and `overhead` pay for together."""
    return eps + (1 - _MARGIN) * math.log(overhead) / 2


def policy_for(eps: float, overhead: float) -> Policy:
    """Sets the sites so that `signed(sites, overhead)` has a bias of at most `eps`."""
    return Budget(eps) if overhead == 1 else _SignedBudget(eps, allowance(eps, overhead))


@dataclasses.dataclass(frozen=True)
class _SignedBudget(Policy):
    """A `Budget` of `total`, of which rotations that are dropped for good take at most `eps`."""

    eps: float
    total: float

    def negligible(self, angles: Floats) -> Mask:
        return Budget(self.eps).negligible(angles)

    def outcome(self, rule: Rule, rotations: Rotations, other_gates: float) -> float:
        if _squashed_distances(rotations)[rotations.squashed].sum() > self.eps:
            return np.inf
        extra = self.extra_gates(rotations, rule.settings(rotations)[0]).sum()
        return Budget(self.total).outcome(rule, rotations, other_gates + extra)

    def fit(self, rotations: Rotations, other_gates: float) -> Rule:
        return _SignedRule(Budget(self.total).fit(rotations, other_gates), self)

    def extra_gates(self, rotations: Rotations, p: Floats) -> Floats:
        """What signs add to each site's gates: they raise its chance of being kept."""
        growth = (1 - self.eps / self.total) * formulas.optimal_distance(rotations.angles, p)
        return rotations.costs * p * growth / (1 + growth)


@dataclasses.dataclass(frozen=True)
class _SignedRule(Rule):
    plain: Rule
    policy: _SignedBudget

    def settings(self, rotations: Rotations) -> tuple[Floats, Floats]:
        """A signed site is kept least often at theta = pi/2, where p = cos(angle)."""
        most = np.minimum(np.cos(rotations.angles), np.nextafter(1, 0))
        p = np.minimum(self.plain.settings(rotations)[0], np.where(rotations.squashed, 1, most))
        return p, formulas.optimal_theta(rotations.angles, p)

    def penalty(self, rotations: Rotations, p: Floats, theta: Floats) -> Floats:
        return self.plain.penalty(rotations, p, theta) + self.policy.extra_gates(rotations, p)


def _squashed_distances(rotations: Rotations) -> Floats:
    return formulas.optimal_distance(rotations.angles, 1.0)
