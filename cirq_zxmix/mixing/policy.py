"""What it takes to decide how sites are mixed. Angles are in radians, and costs in gates."""

import abc
from typing import NamedTuple

from cirq_zxmix.common.arrays import Floats, Mask


class Rotations(NamedTuple):
    """The rotations that could be sites.

    Attributes:
        angles: How far each lies from a Clifford angle.
        costs: The gates that each takes. One that costs nothing is left as it is.
        echoes: How many times an error in each angle counts, because it adds up with the same error
            in later and earlier rotations about the same Pauli string. At least 1.
        squashed: Those that are always dropped, whatever they cost.
    """

    angles: Floats
    costs: Floats
    echoes: Floats
    squashed: Mask


class Rule(abc.ABC):
    """A fixed rate of exchange between error and gates, which settles each site on its own."""

    @abc.abstractmethod
    def settings(self, rotations: Rotations) -> tuple[Floats, Floats]:
        """The best `p` and `theta` for each rotation."""

    @abc.abstractmethod
    def penalty(self, rotations: Rotations, p: Floats, theta: Floats) -> Floats:
        """The error of each site, as the number of gates that would be as bad."""


class Policy(abc.ABC):
    """An aim for a whole circuit, from which the rate of exchange follows."""

    @abc.abstractmethod
    def negligible(self, angles: Floats) -> Mask:
        """The rotations that are too small to be worth keeping in any draw."""

    @abc.abstractmethod
    def outcome(self, rule: Rule, rotations: Rotations, other_gates: float) -> float:
        """What the policy minimises. It is infinite for a rule that the policy forbids."""

    @abc.abstractmethod
    def fit(self, rotations: Rotations, other_gates: float) -> Rule:
        """The best rule for all the rotations of a circuit, beside the gates that always remain."""
