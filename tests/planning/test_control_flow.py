"""Blocks, tags, composite gates and keys, one fault at a time."""

import pickle

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

import cirq_zxmix as zxmix
from cirq_zxmix.mixing.draws import FLIPPED, Draw
from cirq_zxmix.planning.plan import plan_for
from tests import truth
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

A, B, C, D = cirq.LineQubit.range(4)
N = sympy.Symbol("n")
WILLOW = zxmix.virtual_device("willow_pink")
ROW = cirq.GridQubit.rect(1, 3, top=4, left=2)
KEEP = cirq.TransformerContext(tags_to_ignore=("keep",), deep=True)
SITE = zxmix.MixedZGate(0.5, p=0.5)
SMALL = cirq.ZZ(A, B) ** 0.001
UNTIL = cirq.KeyCondition(cirq.MeasurementKey("k"))


def compiled(circuit, target, eps=0, **options):
    mixed = zxmix.optimize(circuit, eps=eps, target=target, **options)
    return next(zxmix.draw(mixed, 1, seed=0, target=target))


def gates(circuit):
    return sum(map(is_two_qubit_gate, leaves(circuit)))


def records(circuit, values=None):
    found = cirq.Simulator(seed=0).run(circuit, values, repetitions=3).records
    return {key: rows.tolist() for key, rows in found.items()}


@pytest.mark.parametrize("target", [None, CZ_GATES, Chain(3), WILLOW])
@pytest.mark.parametrize("how_often", [{"repeat_until": UNTIL}, {"repetitions": N}])
def test_a_loop_is_compiled_routed_and_exact(how_often, target):
    triangle = cirq.CNOT(A, B), cirq.CNOT(B, C), cirq.CNOT(A, C), SMALL
    loop = block(cirq.X(A), triangle, cirq.measure(B, key="k"), **how_often)
    circuit = cirq.Circuit(cirq.X(A), loop, cirq.measure(A, B, C, key="m"))
    mixed = zxmix.optimize(circuit, eps=0.1, target=target)
    assert zxmix.report(mixed).error_bound == 0
    [drawn] = zxmix.draw(mixed, 1, target=target)
    for op in leaves(drawn):
        assert op in CZ_GATES
        getattr(target, "validate_operation", repr)(op)
    found, expected = (distribution(cirq.resolve_parameters(c, {N: 3})) for c in (drawn, circuit))
    assert total_variation(found, expected) < 1e-12


LOOP = block(cirq.X(A), cirq.CNOT(A, B), repetitions=N)


@pytest.mark.parametrize("target", [None, CZ_GATES, Chain(2)])
@pytest.mark.parametrize("op", [LOOP.with_tags("note"), Composite(LOOP).on(A, B)])
def test_a_loop_under_a_tag_or_in_a_gate(op, target):
    circuit = cirq.Circuit(op, cirq.measure(A, B, key="m"))
    [drawn] = zxmix.draw(circuit, 1, target=target)
    assert records(drawn, {N: 3}) == records(circuit, {N: 3})
    assert zxmix.report(circuit, target=target).expected_two_qubit_gates == 1


def test_a_loop_keeps_the_keys_of_the_subcircuits_around_it():
    loop = block(cirq.X(B).with_classical_controls("m"), cirq.X(C), repetitions=N)
    outer = block(cirq.X(A), cirq.measure(A, key="m"), loop, repetitions=2, use_repetition_ids=True)
    circuit = cirq.Circuit(outer, cirq.measure(B, C, key="out"))
    mixed = cirq.read_json(json_text=cirq.to_json(zxmix.optimize(circuit)))
    assert records(next(zxmix.draw(mixed, 1)), {N: 3}) == records(circuit, {N: 3})


def test_feed_forward_between_distant_qubits_is_routed():
    circuit = cirq.Circuit(
        cirq.X.on_each(A, B),
        cirq.measure(B, key="k"),
        cirq.CNOT(A, C).with_classical_controls("k"),
        cirq.measure(A, B, C, key="m"),
    ).transform_qubits(lambda q: cirq.NamedQubit(f"c{q.x}"))
    drawn = compiled(circuit, Chain(3))
    Chain(3).validate_circuit(drawn)
    assert records(drawn) == records(circuit)


def test_a_block_under_control_is_simplified_and_has_sites():
    inside = [cirq.CNOT(A, B), cirq.CNOT(A, B), SMALL]
    ops = [op.with_classical_controls("k") for op in inside]
    circuit = cirq.Circuit(cirq.H(C), cirq.measure(C, key="k"), ops)
    found = zxmix.report(zxmix.optimize(circuit, eps=0.01))
    assert 0 < found.error_bound <= 0.01
    assert found.expected_two_qubit_gates < 0.1


def test_gates_under_one_control_are_not_gathered_across_what_they_depend_on():
    flip = cirq.CNOT(A, B).with_classical_controls("k")
    circuit = cirq.Circuit(
        cirq.X(A), cirq.X(C), cirq.measure(C, key="k"), flip, cirq.CNOT(B, D), flip, cirq.X(C)
    )
    circuit += [cirq.measure(C, key="k"), flip, cirq.measure(B, D, key="m")]
    assert records(compiled(circuit, None)) == records(circuit)


def test_a_plan_with_blocks_pickles():
    inside = block(cirq.CNOT(A, C), SITE(C), cirq.CNOT(A, C)).with_classical_controls("k")
    plan = plan_for(cirq.Circuit(cirq.measure(B, key="k"), inside), target=Chain(3))
    kept = Draw.of([1])
    assert pickle.loads(pickle.dumps(plan)).circuit(kept) == plan.circuit(kept)
    assert counted_gates(plan, kept) == gates(plan.circuit(kept))


@pytest.mark.parametrize("optimized", [False, True])
@pytest.mark.parametrize(
    "op", [cirq.Y(B) ** N, cirq.CNOT(A, B), cirq.CNOT(A, B).with_classical_controls("k")]
)
def test_a_stray_tag_does_not_keep_a_gate_from_being_translated(op, optimized):
    ops = cirq.X(A), cirq.measure(A, key="k"), op.with_tags("note"), cirq.measure(B, key="m")
    circuit = cirq.Circuit(ops)
    mixed = zxmix.optimize(circuit, target=CZ_GATES, context=KEEP) if optimized else circuit
    [drawn] = zxmix.draw(mixed, 1, target=CZ_GATES)
    assert all(op in CZ_GATES for op in leaves(drawn))
    assert records(drawn, {N: 1}) == records(circuit, {N: 1})


KEPT = (cirq.ISWAP(A, B) ** 0.3).with_tags("keep")


@pytest.mark.parametrize(
    "call",
    [zxmix.optimize, lambda c, **more: zxmix.optimize_for_noise(c, two_qubit_error=0.01, **more)],
)
@pytest.mark.parametrize(
    "op",
    [
        KEPT,
        block(KEPT).with_classical_controls("k"),
        block(block(KEPT), repetitions=N),
        block(KEPT.untagged).with_tags("keep"),
        block((KEPT**-1).with_tags("keep"), repetitions=-1),
        cirq.ClassicallyControlledOperation(KEPT, ["k"]),
        Composite(cirq.H(A), KEPT).on(A, B),
    ],
)
def test_an_ignored_tag_protects_a_gate_at_any_depth(op, call):
    mixed = call(cirq.Circuit(cirq.measure(C, key="k"), op), context=KEEP)
    if not isinstance(op.gate, Composite):
        mixed = cirq.read_json(json_text=cirq.to_json(mixed))
    assert KEPT in leaves(next(zxmix.draw(mixed, 1, target=CZ_GATES)))


def test_a_context_that_is_not_deep_leaves_a_subcircuit_with_sites_alone():
    sub = block(SMALL, SITE(A), cirq.CNOT(A, B))
    mixed = zxmix.optimize(cirq.Circuit(sub), target=WILLOW, context=cirq.TransformerContext())
    assert mixed == cirq.Circuit(sub)
    WILLOW.validate_circuit(next(zxmix.draw(mixed, 1, target=WILLOW)))


def test_tagged_gates_that_a_device_runs_stay_and_are_routed():
    pairs = (A, B), (B, C), (A, C)
    circuit = cirq.Circuit([cirq.CZ(a, b).with_tags("mine"), cirq.H(a)] for a, b in pairs)
    [drawn] = zxmix.draw(circuit, 1, target=WILLOW)
    WILLOW.validate_circuit(drawn)
    assert [op.gate for op in leaves(drawn) if op.tags] == [cirq.CZ] * 3
    where = zxmix.placement(circuit, WILLOW)
    assert truth.unitary_error(drawn, circuit.transform_qubits(where)) < 1e-10


def test_a_tagged_subcircuit_is_opened_only_where_the_device_needs_it():
    near, far = (block(cirq.CZ(ROW[0], q)).with_tags("mine") for q in ROW[1:])
    circuit = cirq.Circuit(near, far)
    [drawn] = zxmix.draw(circuit, 1, target=WILLOW)
    assert near in drawn.all_operations()
    WILLOW.validate_circuit(cirq.Circuit(leaves(drawn)))
    assert truth.unitary_error(drawn, circuit) < 1e-10


@pytest.mark.parametrize("target", [None, CZ_GATES, WILLOW])
def test_composite_gates_are_opened(target):
    inner = Composite(cirq.X(A), cirq.CNOT(A, B), cirq.reset(A), cirq.measure(B, key="k"))
    pauli = cirq.measure_single_paulistring(-cirq.Z(B) * cirq.Z(C), key="p")
    circuit = cirq.Circuit(Composite(inner(B, A), cirq.CNOT(A, C)).on(A, B, C), pauli)
    drawn = compiled(circuit, target)
    getattr(target, "validate_circuit", repr)(drawn)
    assert records(drawn) == records(circuit) == {"k": [[[1]]] * 3, "p": [[[0]]] * 3}


class Parity(cirq.Gate):
    """Measures the parity of two qubits on one that it borrows."""

    def _num_qubits_(self):
        return 2

    def _decompose_with_context_(self, qubits, context):
        [spare] = context.qubit_manager.qalloc(1)
        yield [cirq.CNOT(q, spare) for q in qubits]
        yield cirq.measure(spare, key="p"), cirq.reset(spare)
        context.qubit_manager.qfree([spare])


def test_a_composite_gate_may_borrow_qubits():
    circuit = cirq.Circuit(cirq.X(A), Parity().on(A, B), Parity().on(B, C))
    drawn = compiled(circuit, WILLOW)
    WILLOW.validate_circuit(drawn)
    assert records(drawn)["p"] == [[[1], [0]]] * 3


def test_a_mixture_keeps_its_randomness_whatever_its_decomposition():
    class Coin(Composite):
        def _mixture_(self):
            return cirq.mixture(cirq.bit_flip(0.5))

    circuit = cirq.Circuit(Coin(cirq.X(A)).on(A))
    assert compiled(circuit, CZ_GATES) == circuit


@pytest.mark.parametrize("target", [cirq.SqrtIswapTargetGateset(), WILLOW])
def test_unhashable_gates(target):
    gate = Composite(cirq.CZ(A, B) ** 0.3)
    circuit = cirq.Circuit(gate(*ROW[:2]).with_tags("note"), gate.controlled().on(*ROW))
    circuit += Composite(cirq.H(A)).controlled().on(*ROW[1:]).with_tags("note")
    [drawn] = zxmix.draw(circuit, 1, target=target)
    assert truth.unitary_error(drawn, circuit) < 1e-9


@pytest.mark.parametrize(
    "op",
    [
        Composite(SITE(A)).on(A),
        Composite(Composite(SITE(A), cirq.X(A) ** N).on(A)).on(A).with_tags("note"),
        Composite(block(SITE(A))).on(A),
        cirq.ParallelGate(Composite(SITE(A)), 1).on(A),
    ],
)
def test_a_site_inside_a_composite_gate_counts_toward_the_bound(op):
    found = zxmix.report(cirq.Circuit(op))
    assert (found.sites, found.error_bound) == (1, pytest.approx(SITE.distance))


@pytest.mark.parametrize(
    "op",
    [
        block(Composite(SITE(A)).on(A), repetitions=N),
        block(SITE(A), cirq.measure(A, key="k"), repeat_until=UNTIL).with_tags("note"),
        cirq.ControlledGate(SITE).on(B, A),
        SITE.with_probability(0.5).on(A),
    ],
)
def test_a_site_that_cannot_be_counted_is_refused(op):
    with pytest.raises(ValueError, match="MixedZGate cannot be drawn or bounded"):
        zxmix.report(cirq.Circuit(op))


def test_a_huge_theta_is_drawn_and_bounded_as_its_own_mixture():
    site = zxmix.MixedZGate(0.3, p=0.5, theta=1e17)
    rotation = cirq.mixture(site)[1][1]
    assert site.distance == pytest.approx(abs(np.exp(0.3j) - (1 + rotation[1, 1]) / 2), abs=1e-12)
    drawn = plan_for(cirq.Circuit(site(A))).circuit(Draw.of([1]))
    assert truth.phase_error(drawn.unitary(), rotation) < 1e-12


def test_a_repeated_key_stays_on_its_qubits():
    measure = cirq.measure(A, B, C, key="m")
    circuit = cirq.Circuit(cirq.X(A), measure, cirq.CNOT(A, B), cirq.SWAP(A, C), measure)
    drawn = compiled(circuit, WILLOW)
    first, second = filter(cirq.is_measurement, drawn.all_operations())
    assert first == second
    assert records(drawn) == records(circuit)


def test_a_circuit_stays_on_its_coupler_or_is_refused():
    wait = cirq.wait(cirq_google.Coupler(*ROW[:2]), nanos=10)
    circuit = cirq.Circuit(cirq.CZ(*ROW[:2]), wait, cirq.CZ(*ROW[:2]), cirq.measure(*ROW[:2]))
    assert list(leaves(compiled(circuit, WILLOW))) == list(leaves(circuit))
    with pytest.raises(ValueError, match="acts on a coupler"):
        compiled(circuit + cirq.X(A), WILLOW)
    with pytest.raises(ValueError, match="acts on a coupler"):
        zxmix.draw(circuit, 1, target=WILLOW, placement={ROW[0]: ROW[1], ROW[1]: ROW[2]})


@pytest.mark.parametrize("basis", [cirq.X, cirq.Y, cirq.Z])
def test_a_basis_turns_the_qubits_where_they_end(basis):
    prepare = {cirq.X: cirq.H, cirq.Y: cirq.X**-0.5, cirq.Z: cirq.I}[basis]
    ops = cirq.X(B), prepare.on_each(A, B), cirq.SWAP(A, B), cirq.measure(A, B, key="m")
    plan = plan_for(cirq.Circuit(ops), target=WILLOW)
    drawn = plan.circuit(Draw.of([]), basis={A: basis, B: basis})
    assert distribution(drawn) == {(("m", ((1, 0),)),): pytest.approx(1)}


def test_a_certain_site_cannot_be_flipped():
    plan = plan_for(cirq.Circuit(zxmix.MixedZGate(0.1, p=1).on(A)))
    with pytest.raises(ValueError, match="can be flipped"):
        plan.circuit(Draw.of([FLIPPED]))


class Wide(cirq.Gate):
    def _num_qubits_(self):
        return 9

    def _has_unitary_(self):
        return True


@pytest.mark.parametrize(
    ("op", "target", "cause"),
    [
        (cirq.CNOT(A, B).with_classical_controls("k"), WILLOW, r"(?s)cannot run.*controls\(k\)"),
        (cirq.X(A) ** sympy.sqrt(-2), None, "angles of X.* must be real"),
        (block(SMALL, repetitions=sympy.Rational(3, 2)), None, "cannot repeat 3/2 times"),
        (KEPT, WILLOW, "cannot run the operation.*ISWAP"),
        (block(cirq.bit_flip(0.1).on(A), repetitions=N), WILLOW, "cannot run.*bit_flip"),
        (Wide().on(*cirq.LineQubit.range(9)), CZ_GATES, "Wide.*no decomposition"),
    ],
)
def test_what_cannot_be_compiled_is_named(op, target, cause):
    with pytest.raises(ValueError, match=cause):
        zxmix.optimize(cirq.Circuit(cirq.measure(C, key="k"), op), target=target, context=KEEP)
