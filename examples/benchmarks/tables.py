"""Prints the benchmarks' tables, and keeps the peers' figures and ours between runs."""

import argparse
import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import pandas as pd
from tqdm import tqdm

SIDES = ("peers", "ours")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that `measure` reads."""
    text = "measure only these again, and show the saved figures of the other"
    parser.add_argument("--sides", nargs="*", choices=SIDES, default=SIDES, help=text)
    parser.add_argument("--out", type=Path, default=Path("build/benchmarks"), help="where to write")


def measure(
    part: str, names: Iterable[str], args: argparse.Namespace, **sides: Callable[[str], Mapping]
) -> pd.DataFrame:
    """A row for each circuit, with the columns of both sides. Each is saved when it is done."""
    args.out.mkdir(parents=True, exist_ok=True)
    rows: dict[str, dict] = {name: {} for name in names}
    for side, columns in sides.items():
        path = args.out / f"{part}_{side}.json"
        saved = json.loads(path.read_text()) if path.exists() else {}
        for name in tqdm(rows, f"{part}, {side}", disable=None):
            if side in args.sides:
                saved[name] = dict(columns(name))
                path.write_text(json.dumps(saved, indent=1))
            rows[name] |= saved.get(name, {})
    return pd.DataFrame(rows.values(), index=list(rows))


def show(title: str, table: pd.DataFrame) -> None:
    """Prints a table in Markdown, with at least three digits of each number."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return "" if pd.isna(value) else f"{value:.0f}" if value >= 1000 else f"{value:.4g}"
        return str(value)

    lines = [["", *table], ["---"] * (1 + table.shape[1]), *table.itertuples()]
    print(f"\n{title}\n")
    for line in lines:
        print("|", " | ".join(map(cell, line)), "|", flush=True)
