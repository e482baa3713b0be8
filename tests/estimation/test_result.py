"""The table, the DataFrame and the plot."""

import cirq
import numpy as np
import pytest
import sympy
from matplotlib.figure import Figure

from cirq_zxmix import Estimates


def estimates(sweep):
    params = tuple(cirq.to_resolvers(sweep))
    values = np.arange(2.0 * len(params)).reshape(-1, 2)
    return Estimates(values, values / 10, values / 100, ("energy", "Z" * 200), params)


def test_a_row_for_each_point_and_observable():
    found = estimates([{"t": 0.5, "value": 1}, {sympy.Symbol("t"): sympy.pi, "value": 2}])
    table = found.to_dataframe()
    assert list(table) == [
        "t",
        "param_value",
        "observable",
        "value",
        "standard_error",
        "bias_bound",
    ]
    assert table.iloc[2].tolist() == [np.pi, 2, "energy", 2, 0.2, 0.02]
    lines = str(found).splitlines()
    assert lines[3].split() == ["3.1415927", "2", "energy", "2.00", "0.2", "0.02"]
    assert max(map(len, lines)) < 130


def test_the_plot_shows_values_errors_and_bounds_in_order():
    ax = estimates(cirq.Points("t", [0.3, 0.1])).plot(Figure().subplots())
    line, _, (bars,) = ax.containers[0]
    assert line.get_xydata().tolist() == [[0.1, 2], [0.3, 0]]
    assert bars.get_segments()[0].tolist() == [[0.1, 1.8], [0.1, 2.2]]
    assert ax.collections[1].get_paths()[0].vertices[:, 1].max() == 2.02
    assert (ax.get_xlabel(), ax.get_legend().texts[0].get_text()) == ("t", "energy")


@pytest.mark.parametrize(
    ("sweep", "x", "label", "lines"),
    [
        (None, None, "point", 2),
        (cirq.Points("g", [1, 2]) * cirq.Points("t", [1, 2, 3]), None, "t", 4),
        (cirq.Points("g", [1, 2]) * cirq.Points("t", [1, 2, 3]), "g", "g", 6),
        (cirq.Points("g", [1, 2]) + cirq.Points("t", [1, 2]), None, "t", 2),
    ],
)
def test_any_sweep_plots(sweep, x, label, lines):
    ax = estimates(sweep).plot(Figure().subplots(), x=x)
    assert (ax.get_xlabel(), len(ax.containers)) == (label, lines)


def test_an_unknown_axis_is_refused():
    with pytest.raises(ValueError, match="no symbol s"):
        estimates(cirq.Points("t", [1])).plot(x="s")


def test_values_keep_their_units_and_are_plotted_in_the_first():
    units = pytest.importorskip("tunits")
    times = [20 * units.ns, 1 * units.us]
    found = estimates(cirq.Points("f", [5 * units.GHz, 6 * units.GHz]) * cirq.Points("t", times))
    assert found.to_dataframe()["t"].tolist()[:4:2] == times and "20 ns" in str(found)
    axes = found.plot(Figure().subplots())
    assert axes.get_xlabel() == "t (ns)"
    assert axes.lines[0].get_xdata().tolist() == pytest.approx([20, 1000])
    assert axes.get_legend().get_texts()[0].get_text() == "energy, f = 5 GHz"
