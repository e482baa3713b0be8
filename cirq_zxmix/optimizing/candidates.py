"""One way to write a stretch: its gates, its possible sites, and a model of what they cost."""

import dataclasses

import numpy as np

from cirq_zxmix.common.arrays import Floats, Ints, Mask
from cirq_zxmix.gates.array import NONE, Gates, join, relabel
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.gates.segments import in_ladder_order
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.mixing.policy import Rotations, Rule
from cirq_zxmix.synthesis import paulis, recipe
from cirq_zxmix.synthesis.network import merge_rotations, mergeable_parts


def ladder_form(gates: Gates) -> Gates:
    """The stretch with equal rotations merged, each within pi/4 of zero, and its ladders intact."""
    gates = in_ladder_order(simplify(gates, fuse=False))
    parts = (
        relabel(merge_rotations(part, fuse=False), qubits)
        for part, qubits in mergeable_parts(gates)
    )
    return in_ladder_order(simplify(join(parts), fuse=False))


def _echoes(gates: Gates, rows: Ints) -> Floats:
    """The echo of each rotation in `rows`. Older sites are left out."""
    numbered, echoes = gates.copy(), np.ones(len(rows))
    numbered["turns"][gates["site"] != NONE], numbered["site"] = 0, NONE
    numbered["site"][rows] = np.arange(len(rows))
    for part, qubits in mergeable_parts(numbered):
        form = paulis.pauli_form(part, len(qubits))
        found = np.ones(len(form.source))
        paulis.add_echoes(form, np.pi * part["turns"][form.source], found)
        echoes[part["site"][form.source]] = found
    return np.maximum(echoes, 1)


def rotation_rows(gates: Gates) -> Ints:
    """Where a simplified stretch has rotations that could become sites."""
    fixed = (gates["b"] == NONE) & (gates["site"] == NONE)
    return np.flatnonzero(fixed & (np.abs(gates["turns"]) < 0.5))


@dataclasses.dataclass(frozen=True)
class Candidate:
    """A simplified stretch whose draws cost about `base + sum(costs * (1 - p))`.

    Attributes:
        gates: The stretch, in ladder order.
        old: The sites that the circuit came with.
        rows: Its `rotation_rows`.
        rotations: What the policies need to know of those. Squashed ones cost nothing.
        p: The probability that each is dropped.
        theta: Its angle otherwise, where `p` is not 0.
        base: The price that remains when all that cost something are dropped.
    """

    gates: Gates
    old: Sites
    rows: Ints
    rotations: Rotations
    p: Floats
    theta: Floats
    base: float = 0.0

    @classmethod
    def of(cls, gates: Gates, old: Sites) -> "Candidate":
        """The candidate in which no rotation is a site."""
        rows = rotation_rows(gates)
        angles, none = np.pi * gates["turns"][rows], np.zeros(len(rows))
        rotations = Rotations(angles, none, _echoes(gates, rows), none > 0)
        return cls(gates, old, rows, rotations, none, angles)

    @property
    def price(self) -> float:
        """The mean price of a draw, by the model."""
        return float(self.base + self.rotations.costs @ (1 - self.p))

    def score(self, rule: Rule) -> float:
        """The price, plus the error at the rule's rate of exchange."""
        return self.price + float(rule.penalty(self.rotations, self.p, self.theta).sum())

    def costing(self, costs: Floats, base: float = 0.0) -> "Candidate":
        """The same candidate with another model."""
        return dataclasses.replace(self, rotations=self.rotations._replace(costs=costs), base=base)

    def squashing(self, squashed: Mask) -> "Candidate":
        """The candidate in which just these rotations are sites, and are always dropped."""
        rotations = self.rotations._replace(costs=np.zeros(len(squashed)), squashed=squashed)
        return dataclasses.replace(self, rotations=rotations).mixed(
            squashed.astype(float), self.theta
        )

    def exact(self) -> "Candidate":
        """The candidate in which no rotation is a site."""
        return self.squashing(np.zeros(len(self.rows), bool))

    def mixed(self, p: Floats, theta: Floats) -> "Candidate":
        """The same candidate with other sites."""
        return dataclasses.replace(self, p=p, theta=theta)

    def under(self, rule: Rule) -> "Candidate":
        """The same candidate, with the sites that `rule` gives it."""
        return self.mixed(*rule.settings(self.rotations))

    def drawn(self) -> tuple[Gates, Sites]:
        """The stretch with each rotation as a site, numbered after the old ones, and the sites."""
        gates = self.gates.copy()
        gates["site"][self.rows] = len(self.old.keep) + np.arange(len(self.rows))
        gates["turns"][self.rows] = 1
        turns = np.where(self.p == 0, self.gates["turns"][self.rows], self.theta / np.pi)
        return gates, self.old.joined(Sites.mixing(self.p, turns))

    def prepared(self) -> tuple[Gates, Sites]:
        """The same as `drawn`, in the form that a plan starts from."""
        gates, sites = self.drawn()
        return recipe.prepared(gates, sites), sites
