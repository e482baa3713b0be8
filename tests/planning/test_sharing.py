"""Searches are shared and scaled, and neither the cache nor the threads change a result."""

import concurrent.futures
import threading

import cirq
import numpy as np
import pytest
import sympy

import cirq_zxmix as zxmix
from cirq_zxmix.common import cache, threads
from cirq_zxmix.planning.plan import Job, plan_for
from cirq_zxmix.sampling.points import plan_points
from cirq_zxmix.synthesis import network
from cirq_zxmix.targets import shapes
from examples.benchmarks import circuits
from tests import truth
from tests.planning.programs import counted_gates

CHAIN = circuits.spin_chain(6, [cirq.ZZ], steps=2, dt=0.1)
WILLOW = zxmix.virtual_device("willow_pink")


@pytest.fixture
def searches(monkeypatch):
    """A list that grows by one with each beam search, from an empty cache on."""
    cache.forget()
    calls, search = [], network.search
    monkeypatch.setattr(network, "search", lambda *args: calls.append(1) or search(*args))
    return calls


def compiled(target=None, effort=0.25):
    mixed = zxmix.optimize(CHAIN, target=target, effort=effort)
    return mixed, list(zxmix.draw(mixed, 3, seed=0, target=target, effort=effort))


@pytest.mark.parametrize("target", [None, WILLOW])
def test_a_second_call_searches_nothing_even_from_a_file(target, searches):
    mixed, drawn = compiled(target)
    assert searches
    searches.clear()
    again = cirq.read_json(json_text=cirq.to_json(mixed))
    assert list(zxmix.draw(again, 3, seed=0, target=target, effort=0.25)) == drawn
    assert not searches


@pytest.mark.parametrize("target", [None, WILLOW])
def test_neither_threads_nor_the_cache_change_a_result(target, monkeypatch):
    found = []
    for count in ("1", "3"):
        monkeypatch.setenv("CIRQ_ZXMIX_THREADS", count)
        cache.forget()
        found.append(compiled(target))
    cache.forget()
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        found += pool.map(compiled, [target] * 2)
    assert all(each == compiled(target) for each in found)


def test_the_cache_is_bounded():
    calls = []
    size = cache.remembered(lambda array: calls.append(1) or len(array))
    for many, length in ((5000, 1), (40, 2**17)):
        calls.clear()
        for value in (*range(many), many - 1, 0):
            assert size(np.full(length, value)) == length
        assert len(calls) == many + 1


def test_an_interrupt_stops_the_search_and_leaves_the_cache_sound(searches, monkeypatch):
    expected, whole = compiled(), len(searches)
    cache.forget()
    searches.clear()
    search = network.search

    def interrupted(*args):
        if len(searches) > 10 and threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt
        return search(*args)

    monkeypatch.setattr(network, "search", interrupted)
    with pytest.raises(KeyboardInterrupt):
        compiled()
    assert len(searches) < whole / 2
    monkeypatch.setattr(network, "search", search)
    assert compiled() == expected


def test_work_on_threads_starts_no_threads_of_its_own(monkeypatch):
    monkeypatch.setenv("CIRQ_ZXMIX_THREADS", "2")
    assert threads.in_threads(lambda _: threads.thread_count(), range(4)) == [1] * 4
    monkeypatch.setenv("CIRQ_ZXMIX_THREADS", "none")
    with pytest.raises(ValueError, match="CIRQ_ZXMIX_THREADS"):
        threads.thread_count()


def test_rounds_that_differ_only_in_their_angles_share_one_search(searches):
    qubits = cirq.LineQubit.range(5)

    def one_round(gamma):
        pairs = [cirq.ZZ(a, b) ** gamma for a in qubits for b in qubits if a < b]
        return cirq.Circuit(pairs, cirq.rx(2 * gamma).on_each(qubits))

    plan_for(one_round(0.1))
    searches.clear()
    [drawn] = zxmix.draw(one_round(0.17), 1)
    assert not searches
    assert truth.unitary_error(drawn, one_round(0.17)) < 1e-12
    assert truth.two_qubit_gates(drawn) < 20


def test_more_trotter_steps_need_no_more_searches(searches, monkeypatch):
    monkeypatch.setenv("CIRQ_ZXMIX_THREADS", "1")
    counts = []
    for steps in (300, 900):
        cache.forget()
        searches.clear()
        plan_for(circuits.spin_chain(5, [cirq.ZZ], steps=steps, dt=0.3), effort=0.1)
        counts.append(len(searches))
    assert counts[1] < 1.5 * counts[0]


def test_sweep_points_share_their_searches_and_keep_their_own_bounds(searches):
    dt = sympy.Symbol("dt")
    swept = circuits.spin_chain(7, [cirq.ZZ], steps=2, dt=dt)
    points = [(swept, cirq.ParamResolver({dt: value})) for value in np.linspace(0.1, 0.12, 6)]
    plan_points(points[:1], Job.of(), eps=0.01)
    alone = len(searches)
    cache.forget()
    searches.clear()
    plans = plan_points(points, Job.of(), eps=0.01)
    assert len(searches) < 2.5 * alone
    for plan in plans:
        assert 0.0099 < sum(site.distance for site in plan.sites) <= 0.01


@pytest.mark.parametrize("target", [None, WILLOW])
@pytest.mark.parametrize("circuit", [CHAIN, circuits.random_circuit(5, 80, seed=2)])
def test_more_effort_is_never_worse(circuit, target):
    found = []
    for effort in (1, 2):
        mixed = zxmix.optimize(circuit, target=target, effort=effort)
        report = zxmix.report(mixed, target=target, effort=effort)
        found.append(report.expected_faults if target else report.expected_two_qubit_gates)
    assert found[1] <= found[0] * 1.01


@pytest.mark.parametrize("target", [None, WILLOW])
def test_no_effort_still_keeps_the_bound_and_saves_gates(target):
    mixed, drawn = compiled(target, effort=0)
    assert truth.unitary_error(truth.ideal(mixed), CHAIN) < 1e-10
    assert truth.bound(mixed) <= 0.01 + 1e-12
    assert target or max(map(truth.two_qubit_gates, drawn)) < truth.cnots_as_written(CHAIN)


@pytest.mark.parametrize(
    "call",
    [
        zxmix.optimize,
        zxmix.report,
        zxmix.tradeoff,
        lambda circuit, effort: zxmix.draw(circuit, 1, effort=effort),
        lambda circuit, effort: zxmix.placement(circuit, WILLOW, effort=effort),
        lambda circuit, effort: zxmix.optimize_for_noise(circuit, target=WILLOW, effort=effort),
        lambda circuit, effort: zxmix.MixedSampler(effort=effort),
    ],
)
@pytest.mark.parametrize("effort", [-1, float("nan"), float("inf"), "high", None])
def test_a_bad_effort_is_named(call, effort):
    with pytest.raises((ValueError, TypeError), match="effort must be"):
        call(CHAIN, effort=effort)


def test_a_sweep_keeps_the_searches_that_its_first_point_does_not_need():
    points = [circuits.measured(circuits.spin_chain(8, [cirq.ZZ], 2, dt)) for dt in (0.04, 0.1)]
    *_, shared = plan_points([(p, cirq.ParamResolver()) for p in points], Job.of(WILLOW), eps=0.01)
    rng = np.random.default_rng(0)
    gates = np.mean([counted_gates(shared, shared.draw(rng)) for _ in range(60)])
    alone = zxmix.report(zxmix.optimize(points[-1], target=WILLOW), target=WILLOW)
    assert gates < 1.1 * alone.expected_two_qubit_gates


def swept_chain():
    return circuits.measured(circuits.spin_chain(6, [cirq.ZZ], steps=2, dt=sympy.Symbol("dt")))


def plans_at(*values):
    circuit = swept_chain()
    points = [(circuit, cirq.ParamResolver({"dt": value})) for value in values]
    return plan_points(points, Job.of(WILLOW, effort=0.1), eps=0.01)


def test_calls_at_nearby_points_share_the_search_for_a_placement(monkeypatch):
    cache.forget()
    [first] = plans_at(0.05)
    monkeypatch.setattr(shapes, "demand_of", lambda *_: pytest.fail("placed again"))
    [second] = plans_at(0.051)
    assert second.placement == first.placement
    assert second.sites != first.sites


def test_a_sweep_does_not_depend_on_earlier_calls():
    plans_at(0.021, 0.09)
    later = plans_at(0.0, 0.02, 0.05, 0.1)
    cache.forget()
    alone = plans_at(0.0, 0.02, 0.05, 0.1)
    assert len({tuple(plan.placement.values()) for plan in later}) == 1
    for one, other in zip(later, alone, strict=True):
        draw = one.draw(np.random.default_rng(0))
        assert one.circuit(draw) == other.circuit(draw)
