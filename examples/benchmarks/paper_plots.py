"""Turns the measurements of `paper_figures.py` into figures and tables."""

from pathlib import Path

import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

Data = dict[str, pd.DataFrame]

HALVED = "half-angle QFT"
# What the text of arXiv:2601.15934 states at eps = 0.1, by the number of qubits: p and gates.
PAPER_OPTIMA = {8: (0.75, 33), 24: (0.93, 204)}
P_LABEL = "probability $p$ of dropping a site"
EPS_LABEL = r"budget $\varepsilon$"


def save_figures(data: Data, folder: Path) -> None:
    figures = {"gates": _gates, "diamond": _diamond, "frobenius": _frobenius}
    for name, make in figures.items():
        make(data).savefig(folder / f"paper_{name}.png", dpi=110)


def print_tables(data: Data) -> None:
    ladders, default = data["ladder_gates"], _default(data)
    best = ladders.loc[ladders.groupby(["circuit", "qubits", "eps"])["gates"].idxmin()]
    best = best.set_index(["circuit", "qubits", "eps"])
    by_p = ladders.pivot(index=["circuit", "qubits", "eps"], columns="p", values="gates")
    qft = {"exact": by_p[0], "squashed": by_p[1], "best p": best["p"], "mixed": best["gates"]}
    checks = data["qft_gates"].merge(
        ladders[ladders["circuit"] == HALVED],
        on=["qubits", "eps", "p"],
        suffixes=("", " by ladders"),
    )
    random, diamond = data["random_gates"], data["diamond"]
    tables = {
        "QFT: two-qubit gates by counting ladders": pd.DataFrame(qft),
        "Half-angle QFT: the ZX pass beside the count of ladders": checks.drop(
            columns="circuit"
        ).round(6),
        "Random circuits: two-qubit gates after the ZX pass": random.pivot_table(
            "gates", index=["eps"], columns="p"
        ).assign(input=random["input"].mean()),
        "This package's default: two-qubit gates": default.unstack(),
        "Random circuits: diamond distance after the paper's protocol": _with_share(diamond)
        .groupby("eps")[["bound", "upper", "lower / bound"]]
        .agg(["min", "mean", "max"]),
        "Average Frobenius distance after the paper's protocol": data["frobenius"].pivot_table(
            "frobenius", index=["circuit", "eps"], columns="p"
        ),
        "Diamond distance after optimize": _with_share(data["gaps"]),
    }
    for title, table in tables.items():
        print(f"{title}\n{table.to_string(float_format='{:.4g}'.format)}\n")


def _with_share(distances: pd.DataFrame) -> pd.DataFrame:
    return distances.assign(**{"lower / bound": distances["lower"] / distances["bound"]})


def _default(data: Data) -> pd.Series:
    return data["default_gates"].groupby(["circuit", "qubits", "eps"])["gates"].mean()


def _plot_default_distance(ax: Axes, data: Data, measure: str, circuit: str) -> None:
    rows = data["default_distances"].query(f"measure == '{measure}' and circuit == '{circuit}'")
    ax.plot(rows.groupby("eps")["distance"].mean(), "s-.", color="C9", label="default, mean")


def _gates(data: Data) -> Figure:
    figure = Figure(figsize=(12, 4.8), layout="constrained")
    first, *others = figure.subplots(1, 3)
    default, random = _default(data), data["random_gates"]
    budgets, widths = sorted(set(random["eps"])), sorted(set(data["qft_gates"]["qubits"]))
    zoom = first.inset_axes((0.17, 0.18, 0.78, 0.6))
    for i, eps in enumerate(budgets):
        color = f"C{i}"
        for ax in (first, zoom):
            _random_curve(ax, random[random["eps"] == eps], color)
        first.axhline(default["random", widths[0], eps], color=color, linestyle="--")
        for ax, n in zip(others, widths, strict=True):
            chosen = f"qubits == {n} and eps == {eps}"
            line = data["ladder_gates"].query(f"{chosen} and circuit == '{HALVED}'")
            points = data["qft_gates"].query(chosen)
            ax.plot(line["p"], line["gates"], color=color, linewidth=1)
            ax.errorbar(points["p"], points["gates"], points["error"], fmt="o", color=color, ms=5)
            ax.axhline(default[HALVED, n, eps], color=color, linestyle="--")

    first.set(title=f"random circuits, {widths[0]} qubits", ylabel="mean two-qubit gates")
    for ax, n in zip(others, widths, strict=True):
        ax.set_title(f"{HALVED}, {n} qubits")
        if n in PAPER_OPTIMA:
            ax.plot(*PAPER_OPTIMA[n], "k*", markersize=13, markerfacecolor="none")
    for ax in figure.axes:
        ax.set_xlabel(P_LABEL)
        ax.grid(alpha=0.3)
    entries = {rf"$\varepsilon$ = {eps}": {"color": f"C{i}"} for i, eps in enumerate(budgets)} | {
        "paper's protocol, ZX pass": {"color": "k", "marker": "o", "linestyle": ""},
        "paper's protocol, counting ladders": {"color": "k", "linewidth": 1},
        "this package's default ($p$ per site)": {"color": "k", "linestyle": "--"},
        "stated in the paper": {"color": "k", "marker": "*", "ms": 13, "mfc": "none", "ls": ""},
    }
    handles = [Line2D([], [], label=label, **style) for label, style in entries.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _random_curve(ax: Axes, rows: pd.DataFrame, color: str) -> None:
    """The error bars are those of the saving, since circuits differ by more than they save."""
    gates = rows.pivot(index="seed", columns="p", values="gates")
    errors = gates.sub(gates[0], axis=0).sem()
    ax.errorbar(gates.columns, gates.mean(), errors, fmt="o:", color=color, ms=5, capsize=2)


def _diamond(data: Data) -> Figure:
    figure = Figure(figsize=(6, 4.2), layout="constrained")
    ax, rows = figure.subplots(), data["diamond"]
    upper = rows.pivot(index="eps", columns="seed", values="upper")
    ax.plot(upper, color="0.8", linewidth=1)[0].set_label("each circuit")
    for label, name in {"mean": "mean", "maximum": "max", "minimum": "min"}.items():
        ax.plot(upper.agg(name, axis=1), "o-", label=label)
    _plot_default_distance(ax, data, "diamond", "random")
    ax.axline((0, 0), slope=1, color="k", linestyle="--", label="budget")
    ax.set(xlabel=EPS_LABEL, ylabel="diamond distance (certified upper bound)")
    ax.set(xlim=(0, 1.05 * upper.index.max()), ylim=(0, 1.05 * upper.index.max()))
    n, p = rows["qubits"][0], rows["p"][0]
    ax.set_title(f"{upper.shape[1]} random circuits, {n} qubits, $p$ = {p}")
    ax.grid(alpha=0.3)
    ax.legend()
    return figure


def _frobenius(data: Data) -> Figure:
    figure = Figure(figsize=(10, 7), layout="constrained")
    columns = figure.subplots(2, 2, sharey=True).T
    for (top, bottom), name in zip(columns, ["random", HALVED], strict=True):
        rows = data["frobenius"].query(f"circuit == '{name}'")
        means = rows.pivot_table("frobenius", index="p", columns="eps")
        for eps, values in means.items():
            top.plot(values, "o-", label=rf"$\varepsilon$ = {eps}")
        for p, values in means.iterrows():
            bottom.plot(values, "o-", label=f"$p$ = {p}", color=colormaps["plasma"](0.9 * p))
        _plot_default_distance(bottom, data, "frobenius", name)
        top.set(title=f"{name}, {rows['qubits'].iloc[0]} qubits", xlabel=P_LABEL)
        bottom.set(xlabel=EPS_LABEL, xlim=(0, None))
    for left, right in columns.T:
        left.set(ylabel="average Frobenius distance", ylim=(0, None))
        right.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    for ax in figure.axes:
        ax.grid(alpha=0.3)
    return figure
