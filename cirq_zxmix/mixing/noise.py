"""Sets the sites for the lowest typical error on a device whose gates are noisy.

A site of angle `a`, kept with probability `q` at angle `theta`, on gates of error `g`, adds

    to the bias    B:  w (a - q theta)^2 / 4
    to the noise   S:  q (1 - q) theta^2 / 4 + q g

and the trace distance on a typical input is about S/2 + sqrt(S^2/4 + B). Biases about different
Pauli strings add in quadrature, but those of one term in successive Trotter steps add up first. The
echo `w` counts that. Minimising `S + mu B` at a site gives theta = 2 sqrt(g) and
q = (mu w |a| / theta - 1) / (mu w - 1), where that lies in [0, 1].
"""

import dataclasses

import numpy as np

from cirq_zxmix.common.arrays import Floats, Mask
from cirq_zxmix.mixing.policy import Policy, Rotations, Rule

_MUS = 1 + np.logspace(-1, 6, 71)
# Rotations whose angles add up to less than this share of one gate's error are squashed outright.
_NEGLIGIBLE_SHARE = 0.01


def _bias_and_noise(rotations: Rotations, p: Floats, theta: Floats) -> tuple[Floats, Floats]:
    bias = rotations.echoes * (rotations.angles - (1 - p) * theta) ** 2 / 4
    return bias, p * (1 - p) * theta**2 / 4


@dataclasses.dataclass(frozen=True)
class _Weighting(Rule):
    gate_error: float
    mu: float

    def settings(self, rotations: Rotations) -> tuple[Floats, Floats]:
        angles, costs, echoes, squashed = rotations
        size, mu = 2 * np.sqrt(self.gate_error * costs), self.mu * echoes
        keep = (mu * np.abs(angles) / np.where(size > 0, size, 1) - 1) / (mu - 1)
        keep = np.where(squashed, 0, np.where(size > 0, np.clip(keep, 0, 1), 1))
        return 1 - keep, np.where(keep < 1, np.copysign(size, angles), angles)

    def penalty(self, rotations: Rotations, p: Floats, theta: Floats) -> Floats:
        bias, noise = _bias_and_noise(rotations, p, theta)
        return (noise + self.mu * bias) / self.gate_error


@dataclasses.dataclass(frozen=True)
class LeastTypicalError(Policy):
    """Minimises the estimate above, where each two-qubit gate has the Pauli error `gate_error`."""

    gate_error: float

    def negligible(self, angles: Floats) -> Mask:
        return np.abs(angles) * len(angles) < _NEGLIGIBLE_SHARE * self.gate_error

    def outcome(self, rule: Rule, rotations: Rotations, other_gates: float) -> float:
        p, theta = rule.settings(rotations)
        bias, noise = _bias_and_noise(rotations, p, theta)
        gates = max(0.0, other_gates + float(rotations.costs @ (1 - p)))
        s = noise.sum() + self.gate_error * gates
        return float(s / 2 + np.sqrt(s**2 / 4 + bias.sum()))

    def fit(self, rotations: Rotations, other_gates: float) -> Rule:
        rules = (_Weighting(self.gate_error, float(mu)) for mu in _MUS)
        return min(rules, key=lambda rule: self.outcome(rule, rotations, other_gates))
