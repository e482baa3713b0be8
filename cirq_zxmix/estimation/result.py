"""What `estimate` returns: arrays, a table and a plot."""

import dataclasses
import math
import numbers
from typing import TYPE_CHECKING, Any

import cirq
import numpy as np
import pandas as pd
import sympy

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.common.text import abridged, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = ("observable", "value", "standard_error", "bias_bound")
_ROUNDING = 1e-12


@dataclasses.dataclass(frozen=True, eq=False)
class Estimates:
    """Expectation values, in arrays of shape (points, observables). It prints as a table.

    Neither the errors nor the bounds cover the noise of a device.

    Attributes:
        values: The estimates.
        standard_errors: Their scatter from run to run, as measured in this one, but no less than
            an allowance for rare shots and draws that it may have missed.
        bias_bounds: Proven bounds on how far the mean of many runs lies from the true value.
        observables: The name of each observable.
        params: The values of the symbols at each point.
    """

    values: Floats
    standard_errors: Floats
    bias_bounds: Floats
    observables: tuple[str, ...]
    params: tuple[cirq.ParamResolver, ...]

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each point and observable.

        The columns are the sweep's symbols, then `observable`, `value`, `standard_error` and
        `bias_bound`. A symbol with one of those names gets `param_` before it. A value with
        a unit keeps it.
        """
        table = self._points().rename(columns={name: f"param_{name}" for name in _COLUMNS})
        table = table.loc[table.index.repeat(len(self.observables))].reset_index(drop=True)
        arrays = (array.ravel() for array in (self.values, self.standard_errors, self.bias_bounds))
        columns = (self.observables * len(self.params), *arrays)
        for name, column in zip(_COLUMNS, columns, strict=True):
            table[name] = column
        return table

    def plot(self, ax: "Axes | None" = None, *, x: str | None = None) -> "Axes":
        """Plots each observable over the sweep, on `ax` or on a new figure.

        Bars show one standard error, and bands the bound on the bias.

        Args:
            ax: Where to draw.
            x: The symbol along the axis. By default the last one that varies, or else the number of
                the point. In a grid of several symbols, each setting of the others gets a line.

        Raises:
            ValueError: The sweep has no symbol `x`.
        """
        points, units = _without_units(self._points())
        varying = [name for name in points if points[name].nunique() > 1]
        if x is not None and str(x) not in points:
            raise ValueError(f"the sweep has no symbol {x}, only {list(points)}")
        along = str(x) if x is not None else (varying or [*points] or [None])[-1]
        xs = np.arange(len(points)) if along is None else points[along].to_numpy(float)
        others = [name for name in varying if name != along]
        is_grid = others and points.duplicated(others).any()
        lines = [rows for _, rows in points.groupby(others)] if is_grid else [points]
        if ax is None:
            import matplotlib.pyplot as plt

            ax = plt.subplots(layout="constrained")[1]
        for o, name in enumerate(self.observables):
            for rows in lines:
                at = rows.index.to_numpy()[np.argsort(xs[rows.index], kind="stable")]
                setting = [
                    f"{s} = {rows[s].iloc[0]:g} {units[s]}".strip() for s in others if is_grid
                ]
                label = printable(", ".join([abridged(name, 40), *setting]))
                y, bias = self.values[at, o], self.bias_bounds[at, o]
                error = self.standard_errors[at, o]
                drawn = ax.errorbar(xs[at], y, error, marker="o", ms=4, capsize=3, label=label)
                if bias.any():
                    ax.fill_between(xs[at], y - bias, y + bias, fc=drawn[0].get_color(), alpha=0.2)
        xlabel = f"{along} ({units[along]})" if along and units[along] else along or "point"
        ax.set(xlabel=printable(xlabel), ylabel="expectation value")
        ax.legend()
        return ax

    def _points(self) -> pd.DataFrame:
        """The symbols' values, with a row for each point."""
        rows = [{str(s): _plain(point.value_of(s)) for s in point} for point in self.params]
        return pd.DataFrame(rows, index=range(len(rows)))

    def __str__(self) -> str:
        table = self.to_dataframe().rename(columns=printable)
        table["observable"] = table["observable"].map(abridged)
        table = table.map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
        table["value"] = list(map(_rounded, self.values.flat, self.standard_errors.flat))
        rough = dict.fromkeys(_COLUMNS[2:], "{:.2g}".format)
        return table.to_string(index=False, float_format="{:.8g}".format, formatters=rough)

    def _repr_pretty_(self, printer: object, cycle: bool) -> None:
        printer.text(str(self))  # type: ignore[attr-defined]


def _rounded(value: float, error: float) -> str:
    """`value` up to the second digit of its error."""
    if error <= _ROUNDING * abs(value):
        return f"{value:.12g}"
    return f"{value:.{max(0, 1 - math.floor(math.log10(error)))}f}"


def _plain(value: cirq.TParamValComplex) -> object:
    """A number of Python's in place of one of SymPy's."""
    if cirq.is_parameterized(value):
        return str(value)
    if not isinstance(value, numbers.Complex | sympy.Basic):
        return value
    return complex(value) if complex(value).imag else complex(value).real


def _without_units(points: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Each column as numbers in the unit of its first value, and those units. No unit is ""."""
    units = {name: getattr(next(iter(points[name])), "unit", "") for name in points}
    scaled = {n: [v[unit] for v in points[n]] for n, unit in units.items() if str(unit)}
    return pd.DataFrame({**points, **scaled}, index=points.index), units
