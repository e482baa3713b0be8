"""Random circuits with every feature at once, for each kind of target.

Set ZXMIX_SEEDS, for example to 200, for a long run.
"""

import collections
import functools
import itertools
import os

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

import cirq_zxmix as zxmix
from cirq_zxmix.estimation.cones import Cone, measured
from cirq_zxmix.lowering.protection import VERBATIM
from cirq_zxmix.lowering.raising import raised
from cirq_zxmix.mixing.draws import FLIPPED, KEPT, Draw
from cirq_zxmix.planning.plan import Job, plan_for
from cirq_zxmix.sampling.points import plan_points
from cirq_zxmix.targets.target import read_target
from tests.planning.programs import (
    CZ_GATES,
    Chain,
    Composite,
    ExactSampler,
    Holding,
    block,
    counted_gates,
    distribution,
    is_two_qubit_gate,
    leaves,
    total_variation,
)

QUBITS = cirq.LineQubit.range(4)
A, B, _, _ = QUBITS
WIDE = cirq.LineQubit.range(6)  # A gate with four controls, and a qubit that it can borrow.
T, N = sympy.symbols("t n")
VALUES = {"t": -1.3, "n": 2}
SWEEP = [VALUES, {"t": 0, "n": 1}]
FORMULAS = [T, 0.3 * T + sympy.pi / 5, sympy.sin(T) * N, sympy.Max(0, -1 - T)]
CONTEXT = cirq.TransformerContext(tags_to_ignore=("keep",), deep=True)
WITH_ZZ = cirq.CZTargetGateset(additional_gates=[cirq.ZZPowGate])
ALL = ("reset", "control", "loop")
# Each target, the two-qubit gate that it has, and the features that it can run at all.
TARGETS = {
    "none": (None, cirq.ISWAP, ALL),
    "cz": (CZ_GATES, cirq.CZ, ALL),
    "sqrt_iswap": (cirq.SqrtIswapTargetGateset(), cirq.SQRT_ISWAP, ALL),
    "zz": (WITH_ZZ, cirq.ZZ**0.3, ALL),
    "chain": (Chain(9), cirq.CZ, ALL),
    "directed": (Chain(8, directed=True), cirq.CZ, ALL),
    "willow": (zxmix.virtual_device("willow_pink"), cirq.CZ, ("reset", "loop")),
    "weber": (cirq_google.engine.create_device_from_processor_id("weber"), cirq_google.SYC, ()),
}
SEEDS = int(os.environ.get("ZXMIX_SEEDS", "1"))
CASES = list(itertools.product(range(SEEDS), TARGETS))
SHOTS = 20_000


class Writer:
    """Writes one random circuit, with few enough measurements that every branch can be followed."""

    def __init__(self, seed, native, features, uneven=True):
        """With `uneven`, a key may be measured more often in one shot than in another."""
        self.rng, self.native, self.features = np.random.default_rng(seed), native, features
        self.uneven = uneven
        self.measured = {"k": self.qubits(1), "m": self.qubits(4)}
        self.branchings = 0

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def qubits(self, count, among=QUBITS):
        return [among[i] for i in self.rng.permutation(len(among))[:count]]

    def angle(self):
        return self.pick([self.rng.normal(), self.rng.normal(scale=0.02), self.pick(FORMULAS)])

    def gate(self, among=QUBITS):
        t = self.angle()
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

    def verbatim(self):
        """Gates that the target has or lacks, and two that would cancel."""
        folded = [self.native.on(*self.qubits(2))] * 2
        whole = zxmix.verbatim([self.gate(), folded, block(self.gate(), repetitions=2)])
        return self.pick([whole, block(whole, repetitions=-1)])

    def operation(self, depth, measures, sites):
        kinds = ["gate"] * 4 + ["composite", "ancillas", "barrier", "verbatim"] + ["site"] * sites
        kinds += ["many controls"] * (depth < 2)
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
        if kind == "ancillas":
            resets = [self.pick([False, "reset" in self.features]) for _ in range(2)]
            inner = Holding(cirq.Y ** self.angle(), resets[0])
            return Holding(inner, resets[1]).on(*self.qubits(3))
        if kind == "many controls":
            gate = self.pick([cirq.X, cirq.Y ** self.angle()])
            values = [self.pick([0, 1, 1, 1, (0, 1)]) for _ in range(4)]
            return gate.controlled(control_values=values).on(*self.qubits(5, WIDE))
        if kind == "barrier":
            return zxmix.barrier(*self.qubits(self.pick([1, 2, 4])))
        if kind == "verbatim":
            return self.verbatim()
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
        if kind == "until" and "loop" in self.features and self.uneven:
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

    def stir(self):
        return [cirq.rx(self.rng.normal(1.5)).on(q) for q in WIDE]

    def unmeasured(self, length, sites):
        start = [self.stir(), self.gate(), cirq.measure(*self.measured["k"], key="k")]
        middle = [self.operation(0, True, sites) for _ in range(length)]
        return cirq.Circuit(start, middle, self.stir(), self.gate(), self.gate())

    def circuit(self, length=7, sites=True):
        last = self.pick("km")
        return self.unmeasured(length, sites) + cirq.measure(*self.measured[last], key=last)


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


def protected_gates(circuit):
    """Whether it has gates that a tag protects, and whether it has verbatim ones on two qubits."""
    ops = [op for op in leaves(circuit) if len(op.qubits) == 2]
    return [any(tag in op.tags for op in ops) for tag in ("keep", VERBATIM)]


def exact(circuit, angles=None):
    circuit = cirq.resolve_parameters(circuit, VALUES)
    return (
        distribution(circuit) if angles is None else distribution(circuit, lambda _: next(angles))
    )


@pytest.mark.filterwarnings("ignore:.*has no twirl")
@pytest.mark.parametrize(("seed", "name"), CASES)
def test_draws_are_valid_and_have_the_distribution_of_the_input(seed, name):
    target, native, features = TARGETS[name]
    writer = Writer([seed, list(TARGETS).index(name)], native, features)
    mixed = circuit = writer.circuit()
    if writer.pick([False, True, True]):
        mixed = zxmix.optimize(circuit, eps=0.02, target=target, context=CONTEXT, effort=0.05)
        assert total_variation(exact(mixed), exact(circuit)) < 1e-7
    plan = plan_for(mixed, target=target, effort=0.05)
    rng = np.random.default_rng(seed)
    kept, open_sites = plan.draw(rng), np.array([0 < site.p < 1 for site in plan.sites], bool)
    flipped = open_sites & (rng.random(kept.sites) < 0.3)
    outcomes = np.where(flipped, FLIPPED, kept.outcomes)
    drawn = plan.circuit(Draw.of(outcomes)._replace(twirl=writer.pick([None, seed])))
    check_valid(drawn, target)
    if target is not None and not flipped.any():
        assert counted_gates(plan, kept) == sum(map(is_two_qubit_gate, leaves(drawn)))
    angles = np.array([site.theta for site in plan.sites]) * (outcomes == KEPT) + np.pi * flipped
    assert total_variation(exact(drawn), exact(mixed, iter(angles))) < 1e-7
    assert protected_gates(drawn) == protected_gates(circuit)


def mean_of(circuit, string):
    """The expectation value of a Pauli string, with each site as the rotation it stands for."""
    return 1 - 2 * chance_of_one(circuit + cirq.measure_single_paulistring(string, key="last"))


@pytest.mark.filterwarnings("ignore:.*has no twirl")
@pytest.mark.parametrize(("seed", "name"), CASES)
def test_estimates_are_within_their_bounds(seed, name):
    target, native, features = TARGETS[name]
    writer = Writer([seed, list(TARGETS).index(name), 2], native, features, uneven=False)
    circuit, eps = writer.unmeasured(4, sites=False), writer.pick([0, 0.02])
    options = {"eps": eps, "target": target, "effort": 0.05}
    given = writer.pick([circuit, None]) or zxmix.optimize(circuit, context=CONTEXT, **options)
    strings = [
        cirq.PauliString({q: writer.pick([cirq.X, cirq.Y, cirq.Z]) for q in writer.qubits(count)})
        for count in (1, 2)
    ]
    backend, twirl = ExactSampler(), writer.pick([False, True])
    run = functools.partial(zxmix.estimate, given, strings, params=SWEEP, seed=seed, **options)
    points = [cirq.resolve_parameters(circuit, values) for values in SWEEP]
    wanted = [[mean_of(point, string) for string in strings] for point in points]
    # A pool of two can hold a rare draw, whose error no bound on the mean covers.
    found = run(backend=backend, repetitions=SHOTS, max_circuits=2, twirl=twirl)
    assert (
        np.abs(found.values - wanted) < 0.03 + found.bias_bounds + 5 * found.standard_errors
    ).all()
    for drawn in backend.circuits:
        check_valid(drawn, target)
        assert protected_gates(drawn)[1] == protected_gates(circuit)[1]
        assert given is circuit or protected_gates(drawn) == protected_gates(circuit)
    rough = run(repetitions=40)
    assert (np.abs(rough.values - wanted) < 0.4 + 4 * rough.standard_errors).all()


@pytest.mark.filterwarnings("ignore:.*has no twirl")
@pytest.mark.parametrize(("seed", "name"), CASES)
def test_a_backend_gives_the_records_of_the_input_at_each_point(seed, name):
    target, native, features = TARGETS[name]
    writer = Writer([seed, list(TARGETS).index(name), 3], native, features, uneven=False)
    circuit, backend = writer.circuit(4, sites=False), ExactSampler()
    options = {"eps": writer.pick([None, 0, 0.002]), "twirl": writer.pick([False, True])}
    sampler = zxmix.MixedSampler(
        backend, target=target, max_circuits=2, seed=seed, effort=0.05, **options
    )
    for values, result in zip(SWEEP, sampler.run_sweep(circuit, SWEEP, SHOTS), strict=True):
        wanted, keys = (
            distribution(cirq.resolve_parameters(circuit, values)),
            sorted(result.records),
        )
        shots = zip(*(result.records[key].tolist() for key in keys), strict=True)
        found = collections.Counter(
            tuple((key, tuple(map(tuple, rows))) for key, rows in zip(keys, shot, strict=True))
            for shot in shots
        )
        shares = {records: count / SHOTS for records, count in found.items()}
        assert total_variation(shares, wanted) < 0.02 + np.sqrt(len(wanted) / SHOTS)
    for drawn in backend.circuits:
        check_valid(drawn, target)
        assert protected_gates(drawn)[1] == protected_gates(circuit)[1]


def chance_of_one(circuit, angle_of=lambda site: site.angle):
    found = distribution(circuit, angle_of)
    return sum(chance for records, chance in found.items() if dict(records)["last"] == ((1,),))


@pytest.mark.parametrize(("seed", "name"), CASES)
def test_a_light_cone_is_optimized_and_drawn_without_a_cirq_circuit_in_between(seed, name):
    target, native, features = TARGETS[name]
    writer = Writer([seed, list(TARGETS).index(name), 1], native, features)
    circuit = cirq.resolve_parameters(writer.unmeasured(4, writer.pick([False, True])), VALUES)
    last = cirq.measure(A, key="last")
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
    circuit = Writer(5, cirq.CZ, ALL).unmeasured(12, sites=False) + cirq.measure(A, B, key="m")
    circuit = cirq.resolve_parameters(circuit, VALUES)
    # Cirq leaves a constant such as sympy.pi in a subcircuit as it is.
    circuit = cirq.resolve_parameters(cirq.unroll_circuit_op(circuit, tags_to_check=None), VALUES)
    expected = np.zeros(4)
    for records, probability in distribution(circuit).items():
        expected[cirq.big_endian_bits_to_int(dict(records)["m"][0])] += probability
    simulator = cirq.Simulator(seed=0)
    found = [simulator.simulate(circuit).measurements["m"] @ [2, 1] for _ in range(100)]
    assert np.bincount(found, minlength=4) / 100 == pytest.approx(expected, abs=0.15)
