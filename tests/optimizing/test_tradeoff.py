import cirq
import matplotlib.figure
import pytest

import cirq_zxmix as zxmix
from examples.benchmarks import circuits

CHAIN = circuits.spin_chain(5, [cirq.ZZ], steps=2, dt=0.1)


@pytest.fixture(scope="module")
def table():
    return zxmix.tradeoff(CHAIN, eps=[0, 0.003, 0.05], p=[None, 0.8])


def test_each_row_is_the_report_of_that_setting_beside_squashing(table):
    assert list(table["eps"]) == [0, 0, 0.003, 0.003, 0.05, 0.05]
    assert (table[["error_bound", "squashed_error_bound"]].max(axis=1) <= table["eps"]).all()
    row = table.iloc[5]
    for p, column in ((0.8, "expected_two_qubit_gates"), (1, "squashed_two_qubit_gates")):
        mixed = zxmix.optimize(CHAIN, eps=0.05, p=p)
        assert row[column] == zxmix.report(mixed).expected_two_qubit_gates


def test_a_larger_budget_saves_more_and_mixing_beats_squashing(table):
    rows = table[table["p"].isna()]
    assert rows["expected_two_qubit_gates"].is_monotonic_decreasing
    assert (rows["expected_two_qubit_gates"] < rows["squashed_two_qubit_gates"])[1:].all()


def test_the_target_sets_the_gates_that_are_counted():
    circuit = cirq.Circuit(cirq.CZ(*cirq.LineQubit.range(2)))
    table = zxmix.tradeoff(circuit, 0.01, target=cirq.SqrtIswapTargetGateset())
    assert list(table["expected_two_qubit_gates"]) == [2]


def test_the_plot_has_a_line_for_each_p_and_its_title_stays_text(table):
    figure = matplotlib.figure.Figure()
    ax = zxmix.plot_tradeoff(table, figure.subplots(), title=r"$\broken{$")
    figure.draw_without_rendering()
    labels = {text.get_text() for text in ax.get_legend().get_texts()}
    assert labels == {"mixing, p per site", "mixing, p = 0.8", "squashing"}


@pytest.mark.parametrize("options", [{"eps": []}, {"eps": [0.1, -1]}, {"p": [2]}])
def test_bad_ranges_are_refused(options):
    with pytest.raises(ValueError, match="must"):
        zxmix.tradeoff(CHAIN, **options)
