"""Random circuits with every feature at once, for each kind of target.

Set ZXMIX_SEEDS, for example to 200, for a long run.
"""

import os

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

import cirq_zxmix as zxmix
from cirq_zxmix.estimation.cones import Cone, measured
from cirq_zxmix.lowering.raising import raised
from cirq_zxmix.mixing.draws import FLIPPED, KEPT, Draw
from cirq_zxmix.planning.plan import Job, plan_for
from cirq_zxmix.sampling.points import plan_points
from cirq_zxmix.targets.target import read_target
from tests.planning.programs import (
    CZ_GATES,
    Chain,
    Composite,
    block,
    counted_gates,
    distribution,
    is_two_qubit_gate,
    leaves,
    total_variation,
)

QUBITS = cirq.LineQubit.range(4)
A, B, _, _ = QUBITS
T, N = sympy.symbols("t n")
VALUES = {"t": -1.3, "n": 2}
CONTEXT = cirq.TransformerContext(tags_to_ignore=("keep",), deep=True)
WITH_ZZ = cirq.CZTargetGateset(additional_gates=[cirq.ZZPowGate])
ALL = ("reset", "control", "loop")
# Each target, the two-qubit gate that it has, and the features that it can run at all.
TARGETS = {
    "none": (None, cirq.ISWAP, ALL),
    "cz": (CZ_GATES, cirq.CZ, ALL),
    "sqrt_iswap": (cirq.SqrtIswapTargetGateset(), cirq.SQRT_ISWAP, ALL),
    "zz": (WITH_ZZ, cirq.ZZ**0.3, ALL),
    "chain": (Chain(5), cirq.CZ, ALL),
    "directed": (Chain(4, directed=True), cirq.CZ, ALL),
    "willow": (zxmix.virtual_device("willow_pink"), cirq.CZ, ("reset", "loop")),
    "weber": (cirq_google.engine.create_device_from_processor_id("weber"), cirq_google.SYC, ()),
}


class Writer:
    """Writes one random circuit, with few enough measurements that every branch can be followed."""

    def __init__(self, seed, native, features):
        self.rng, self.native, self.features = np.random.default_rng(seed), native, features
        self.measured = {"k": self.qubits(1), "m": self.qubits(4)}
        self.branchings = 0

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def qubits(self, count, among=QUBITS):
        return [among[i] for i in self.rng.permutation(len(among))[:count]]

    def gate(self, among=QUBITS):
        t = self.pick([self.rng.normal(), self.rng.normal(scale=0.02), T, 0.3 * T + sympy.pi / 5])
        gate = self.pick(
            [
                *(g**t for g in (cirq.X, cirq.H, cirq.CZ, cirq.ZZ, cirq.XX, cirq.ISWAP, cirq.CCX)),
                *(cirq.H, cirq.CNOT, cirq.CNOT, cirq.SWAP, self.native, cirq.FSimGate(t, 0.4)),
                cirq.ry(t).controlled(control_values=[0]),
                cirq.rx(sympy.pi / 3),
            ]
        )
        op = gate.on(*self.qubits(gate.num_qubits(), among))
        return op.with_tags("note") if self.rng.random() < 0.15 else op

    def unitary(self, among=QUBITS):
        if self.rng.random() < 0.15:
            return self.native.on(*self.qubits(2, among)).with_tags("keep")
        return self.gate(among)

    def operation(self, depth, measures, sites):
        kinds = ["gate"] * 4 + ["composite"] + ["site"] * sites
        kinds += ["repeat", "control", "control", "loop"] * (depth < 2)
        kinds += ["measure", "reset", "until"] * (measures and self.branchings < 3)
        kind = self.pick([k for k in kinds if k not in ALL or k in self.features])
        self.branchings += kind in ("measure", "reset", "until")

        def inside(measures, sites):
            return [self.operation(depth + 1, measures, sites) for _ in range(3)]

        if kind == "site":
            return zxmix.MixedZGate(self.rng.normal(scale=0.1), 0.5).on(*self.qubits(1))
        if kind == "measure":
            return cirq.measure(
                *self.measured["k"], key="k", invert_mask=(self.pick([False, True]),)
            )
        if kind == "reset":
            return Composite(cirq.CNOT(A, B), cirq.reset(A)).on(*self.qubits(2))
        if kind == "composite":
            site = [zxmix.MixedZGate(0.2, 0.3).on(B)] * sites * self.pick([0, 1])
            return Composite(cirq.CZ(A, B) ** self.pick([0.4, T]), site).on(*self.qubits(2))
        if kind == "repeat":
            return block(
                inside(measures, sites), repetitions=2, use_repetition_ids=self.pick([False, True])
            )
        if kind == "control":
            op = self.pick([self.unitary(), block(inside(False, sites))])
            condition = self.pick(["k", sympy.Eq(sympy.Symbol("k"), 0)])
            return op.with_classical_controls(condition).with_tags(*op.tags)
        if kind == "loop":
            return block(inside(False, False), repetitions=N)
        if kind == "until" and "loop" in self.features:
            # The flag only flips, so the loop ends within two rounds.
            flag, *rest = self.qubits(4)
            key = f"u{self.branchings}"
            body = cirq.X(flag), self.unitary(rest), cirq.CNOT(flag, rest[0]), self.gate(rest)
            until = cirq.KeyCondition(cirq.MeasurementKey("u"))
            return block(
                body,
                cirq.measure(flag, key="u"),
                repeat_until=until,
                measurement_key_map={"u": key},
            )
        return self.unitary()

    def circuit(self):
        def stir():
            return [cirq.rx(self.rng.normal()).on(q) for q in QUBITS]

        start = [stir(), self.gate(), cirq.measure(*self.measured["k"], key="k")]
        middle = [self.operation(0, True, True) for _ in range(7)]
        last = self.pick([cirq.measure(*self.measured["m"], key="m"), start[-1]])
        return cirq.Circuit(start, middle, stir(), self.gate(), self.gate(), last)


def check_valid(drawn, target):
    """Loops are valid if their operations are, since Cirq's gatesets cannot look into them."""
    places = {}
    for op in leaves(drawn):
        if isinstance(target, cirq.Device):
            target.validate_operation(op)
        elif target is not None:
            assert op in target or op.gate == cirq.ResetChannel()
        if cirq.is_measurement(op):
            assert places.setdefault(op.gate.key, op.qubits) == op.qubits


def exact(circuit, angles=None):
    circuit = cirq.resolve_parameters(circuit, VALUES)
    return (
        distribution(circuit) if angles is None else distribution(circuit, lambda _: next(angles))
    )


@pytest.mark.filterwarnings("ignore:.*has no twirl")
@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize("seed", range(int(os.environ.get("ZXMIX_SEEDS", "2"))))
def test_draws_are_valid_and_have_the_distribution_of_the_input(seed, name):
    target, native, features = TARGETS[name]
    circuit = Writer([seed, list(TARGETS).index(name)], native, features).circuit()
    mixed = circuit
    if seed % 3 != 1:
        mixed = zxmix.optimize(circuit, eps=0.02, target=target, context=CONTEXT, effort=0.05)
        assert total_variation(exact(mixed), exact(circuit)) < 1e-7
    plan = plan_for(mixed, target=target, effort=0.05)
    rng = np.random.default_rng(seed)
    kept, open_sites = plan.draw(rng), np.array([0 < site.p < 1 for site in plan.sites], bool)
    flipped = open_sites & (rng.random(kept.sites) < 0.3)
    outcomes = np.where(flipped, FLIPPED, kept.outcomes)
    drawn = plan.circuit(Draw.of(outcomes)._replace(twirl=seed if seed % 2 else None))
    check_valid(drawn, target)
    if target is not None and not flipped.any():
        assert counted_gates(plan, kept) == sum(map(is_two_qubit_gate, leaves(drawn)))
    angles = np.array([site.theta for site in plan.sites]) * (outcomes == KEPT) + np.pi * flipped
    assert total_variation(exact(drawn), exact(mixed, iter(angles))) < 1e-7
    assert any("keep" in op.tags for op in leaves(drawn)) == any(
        "keep" in op.tags for op in leaves(circuit)
    )


def chance_of_one(circuit, angle_of=lambda site: site.angle):
    found = distribution(circuit, angle_of)
    return sum(chance for records, chance in found.items() if dict(records)["last"] == ((1,),))


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize("seed", range(int(os.environ.get("ZXMIX_SEEDS", "1"))))
def test_a_light_cone_is_optimized_and_drawn_without_a_cirq_circuit_in_between(seed, name):
    target, native, features = TARGETS[name]
    writer = Writer([seed, list(TARGETS).index(name), 1], native, features)
    middle = [writer.operation(0, True, seed % 2) for _ in range(4)]
    stir = [cirq.rx(writer.rng.normal()).on(q) for q in QUBITS]
    first, last = cirq.measure(*writer.measured["k"], key="k"), cirq.measure(A, key="last")
    circuit = cirq.resolve_parameters(cirq.Circuit(stir, first, middle, stir), VALUES)
    cone = Cone.whole(circuit, 0.02, read_target(target), zxmix.Limits()).of([cirq.Z(A)])
    [versions] = measured([cone], last)
    [plan] = plan_points([(versions, cirq.ParamResolver())], Job.of(target, effort=0.05), eps=0.02)
    mixed = raised(plan.lowered)
    assert chance_of_one(mixed) == pytest.approx(chance_of_one(circuit + last), abs=1e-7)
    drawn = plan.circuit(Draw.of([site.p < 1 for site in plan.sites]))
    check_valid(drawn, target)
    kept = chance_of_one(mixed, lambda site: site.theta * (site.p < 1))
    assert chance_of_one(drawn) == pytest.approx(kept, abs=1e-7)


def test_the_exact_distribution_is_what_cirq_samples():
    circuit = Writer(5, cirq.CZ, ALL)
    ops = [circuit.operation(0, True, False) for _ in range(12)]
    first, last = cirq.measure(*circuit.measured["k"], key="k"), cirq.measure(A, B, key="m")
    circuit = cirq.resolve_parameters(
        cirq.Circuit(cirq.H.on_each(QUBITS), first, ops, last), VALUES
    )
    expected = np.zeros(4)
    for records, probability in distribution(circuit).items():
        expected[cirq.big_endian_bits_to_int(dict(records)["m"][0])] += probability
    simulator = cirq.Simulator(seed=0)
    found = [simulator.simulate(circuit).measurements["m"] @ [2, 1] for _ in range(100)]
    assert np.bincount(found, minlength=4) / 100 == pytest.approx(expected, abs=0.15)
