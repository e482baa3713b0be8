"""The price, the race and the effort: what the searches share."""

import logging

import cirq
import numpy as np
import pytest

import cirq_zxmix as zxmix
from cirq_zxmix.common import cache
from cirq_zxmix.optimizing import costs
from cirq_zxmix.synthesis import network, race, windows
from cirq_zxmix.synthesis.cost import UNCALIBRATED, Cost, Usage
from cirq_zxmix.synthesis.effort import TABLE, Effort
from examples.benchmarks import circuits, corpus
from tests import truth


def test_the_table_gives_each_setting_and_more_effort_never_gives_less():
    levels = [Effort.of(effort) for effort in (0, 0.01, 0.25, 0.7, 1, 2.5)]
    assert [each.rounds for each in levels] == [1, 1, 1, 1, 1, 3]
    for name, ends in TABLE.items():
        values = [getattr(each, name) for each in levels]
        assert values == sorted(values) and (values[0], values[-1]) == ends
    assert Effort.of(3).for_load(1e9) == Effort.of(1 / 64)._replace(rounds=3)


def test_a_placement_is_priced_by_the_same_faults_as_a_circuit():
    rng = np.random.default_rng(0)
    cost = Cost(rng.random((6, 6)), *rng.random((3, 6)), 25.0, 40.0)
    usage, places = Usage(np.zeros((3, 3)), *rng.random((3, 3))), np.array([4, 0, 2])
    by_hand = sum(
        usage.one_qubit[w] * cost.one_qubit[q]
        + usage.readout[w] * cost.readout[q]
        + usage.ns[w] * cost.decay[q]
        for w, q in enumerate(places)
    )
    assert cost.on(places).faults(usage) == pytest.approx(by_hand)
    assert cost.faults_by_place(usage)[range(3), places].sum() == pytest.approx(by_hand)


def test_without_a_calibration_depth_counts_only_while_layers_are_full():
    def price(gates, qubit_layers):
        return UNCALIBRATED.faults(Usage(*np.array([[gates], [0], [0], [qubit_layers]], float)))

    assert price(100, 240) < price(95, 400)
    assert price(99, 5000) < price(100, 400) < price(100, 401)


def test_a_race_finds_the_best_through_noise_in_few_trials():
    rng, asked = np.random.default_rng(0), []
    prices = rng.permutation(32)[:, np.newaxis] + rng.normal(0, 1, (32, 16))

    def price(entrant, trial):
        asked.append((entrant, trial))
        return prices[entrant, trial]

    assert race.ranked(range(32), price, 16, 2) == prices.sum(axis=1).argsort()[:2].tolist()
    assert len(asked) == len(set(asked)) < prices.size / 3


def test_a_search_that_gains_nothing_stops_early(monkeypatch):
    """A brickwork of general two-qubit gates is as short as it can be."""
    circuit, states, search = circuits.xxz_chain(16, 4), [], network.search
    monkeypatch.setattr(network, "search", lambda *a: states.append(a[6]) or search(*a))
    found = []
    for least_promise in (1, windows._LEAST_PROMISE):
        monkeypatch.setattr(windows, "_LEAST_PROMISE", least_promise)
        cache.forget()
        states.clear()
        [drawn] = zxmix.draw(circuit, 1)
        found.append((truth.two_qubit_gates(drawn), sum(states)))
    (most_gates, most_work), (gates, work) = found
    assert gates == most_gates and work < most_work / 3


@pytest.mark.parametrize(("rows", "columns"), [(4, 4), (6, 6)])
def test_a_lattice_keeps_its_full_layers(rows, columns):
    circuit = circuits.lattice_ising(cirq.GridQubit.rect(rows, columns), steps=4)
    assert zxmix.report(zxmix.optimize(circuit)).expected_depth <= 1.25 * 32


def test_each_stage_logs_what_won_and_its_time(caplog):
    cache.forget()
    willow = zxmix.virtual_device("willow_pink")
    circuit = circuits.measured(corpus.spin_glass(5, 1))
    with caplog.at_level(logging.INFO, "cirq_zxmix"):
        zxmix.report(zxmix.optimize(circuit, target=willow, effort=0.3), target=willow, effort=0.3)
    for stage, outcome in {
        "lower": "stretches",
        "place 5 qubits": "won",
        "race": "won",
        "search a segment": "windows",
        "choose sites": "won",
        "plan": "sites",
    }.items():
        lines = [line for line in caplog.messages if line.startswith(stage)]
        assert any(" s): " in line and outcome in line for line in lines), stage


def test_a_rotation_whose_removal_adds_gates_costs_nothing(monkeypatch):
    monkeypatch.setattr(costs, "savings", lambda gates, n, rows, context: np.full(len(rows), -1))
    circuit = circuits.qft(4)
    with np.errstate(invalid="raise"):
        mixed = zxmix.optimize(circuit, eps=0.5)
    assert not truth.sites(mixed) and truth.unitary_error(mixed, circuit) < 1e-10
