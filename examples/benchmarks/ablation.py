"""Switches each heuristic off in turn, and prints what that does to the corpus.

    python examples/benchmarks/ablation.py [--switches windows ...] [--circuits syk6 ...]

The price is the mean of a draw's two-qubit gates with no device, and of its faults on Willow. The
time is that of one core, to optimize, plan and build the draws. A heuristic that gains less than
about 1% on both targets, and less than 5% on every circuit, should be deleted.
"""

import argparse
import contextlib
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

import cirq
import numpy as np
import pandas as pd
import tables
from circuits import measured
from corpus import CORPUS
from tqdm import tqdm

import cirq_zxmix as zxmix
from cirq_zxmix.common import cache
from cirq_zxmix.common.threads import single_threaded
from cirq_zxmix.gates.local import simplify
from cirq_zxmix.mixing.budget import Budget
from cirq_zxmix.mixing.draws import Draw
from cirq_zxmix.optimizing import per_site
from cirq_zxmix.planning.plan import plan_for
from cirq_zxmix.planning.tally import Counter
from cirq_zxmix.synthesis import blocks, effort, exact, methods, network, race, recipe, windows
from cirq_zxmix.synthesis.layers import layered
from cirq_zxmix.targets import shapes

DRAWS = 12
WILLOW = zxmix.virtual_device("willow_pink")


class Switch(NamedTuple):
    """Turns a heuristic off. It can matter only in a run that calls the `stage`, if it has one."""

    off: Callable[[], contextlib.AbstractContextManager]
    stage: str = ""


def setting(name: str, value: int) -> Callable[[], Any]:
    return partial(patch.dict, effort.TABLE, {name: (min(value, effort.TABLE[name][0]), value)})


def attribute(owner: object, name: str, value: object) -> Callable[[], Any]:
    return partial(patch.object, owner, name, value)


def _choose_without_later_sites(*args: Any, choose: Any = per_site.choose) -> Any:
    first = per_site.first_choice
    with patch.object(per_site, "first_choice", lambda s, old, _: first(s, old, Budget(0))):
        return choose(*args)


STAGES = {"exact": (recipe, "best_exact"), "shapes": (shapes, "shapes_for")}
SWITCHES = {
    "negligible": Switch(attribute(Budget, "negligible", lambda _, a: np.zeros(len(a), bool))),
    "exact_choice": Switch(attribute(per_site, "_REACH", 0), "exact"),
    "sites_after_search": Switch(
        attribute(per_site, "choose", _choose_without_later_sites), "exact"
    ),
    "templates": Switch(attribute(recipe, "_TEMPLATE_REACH", -1), "exact"),
    "race": Switch(setting("raced_styles", 4)),
    "team": Switch(attribute(race, "_TEAM", 1)),
    "blocks": Switch(attribute(blocks, "resynthesized", simplify)),
    "colouring": Switch(attribute(methods, "layered", lambda gates, colour=0: layered(gates))),
    "wide_beam": Switch(setting("widest_beam", 0), "exact"),
    "windows": Switch(setting("windows", 0), "exact"),
    "windows_on_written": Switch(attribute(exact, "_WITHIN_REACH", 0), "exact"),
    "early_stop": Switch(attribute(windows, "_LEAST_PROMISE", 1), "exact"),
    "twine": Switch(attribute(network, "_twine", lambda *_: None), "shapes"),
    "shapes": Switch(setting("shapes", 1), "shapes"),
    "shapes_by_strings": Switch(setting("shapes", 3), "shapes"),
    "varied_shapes": Switch(setting("varied_shapes", 0), "shapes"),
}


def price_and_time(circuit: cirq.Circuit, target: cirq.Device | None) -> tuple[float, float]:
    cache.forget()
    start, rng = time.process_time(), np.random.default_rng(0)
    plan = plan_for(zxmix.optimize(circuit, target=target), target=target)
    sites, counter = plan.distribution, Counter(plan.target, plan.limits, plan.target.cost)
    draws = map(Draw.of, sites.spread(DRAWS, rng))
    tallies = [counter.tally(plan.schedule(draw)) for draw in draws]
    price = np.mean([each.faults if target else each.gates for each in tallies])
    return float(price), time.process_time() - start


def measure(name: str, switches: list[str]) -> list[dict]:
    """A row for each target and switch, with the price and the time, and both with it left on."""
    circuit, rows = measured(CORPUS[name]()), []
    for label, target in (("no device", None), ("Willow", WILLOW)):
        with single_threaded(), contextlib.ExitStack() as stack:
            spies = {
                stage: stack.enter_context(patch.object(owner, call, wraps=getattr(owner, call)))
                for stage, (owner, call) in STAGES.items()
            }
            price_and_time(circuit, target)  # Small caches would favour the later runs.
            price, seconds = price_and_time(circuit, target)
            called = {"", *(stage for stage, spy in spies.items() if spy.called)}
            for switch in switches:
                off, stage = SWITCHES[switch]
                with off():
                    found = price_and_time(circuit, target) if stage in called else (price, seconds)
                row = {"target": label, "switch": switch, "circuit": name, "on_s": seconds}
                rows.append(row | {"log_price": np.log(found[0] / price), "off_s": found[1]})
    return rows


def summary(rows: pd.DataFrame) -> pd.Series:
    worst = rows.loc[rows.log_price.idxmax()]
    return pd.Series(
        {
            "Price, %": f"{100 * np.expm1(rows.log_price.mean()):+.1f}",
            "Worst, %": f"{100 * np.expm1(worst.log_price):+.0f} ({worst.circuit})",
            "Time, %": f"{100 * (rows.off_s.sum() / rows.on_s.sum() - 1):+.0f}",
        }
    )


def _load_kernels() -> None:
    for target in (None, WILLOW):
        price_and_time(measured(CORPUS["grover4"]()), target)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--switches", nargs="+", choices=SWITCHES, default=list(SWITCHES))
    parser.add_argument("--circuits", nargs="+", choices=CORPUS, default=list(CORPUS))
    args = parser.parse_args()
    with ProcessPoolExecutor(initializer=_load_kernels) as pool:
        found = pool.map(partial(measure, switches=args.switches), args.circuits)
        rows = [row for each in tqdm(found, total=len(args.circuits)) for row in each]
    for target, own in pd.DataFrame(rows).groupby("target", sort=False):
        table = own.groupby("switch", sort=False).apply(summary, include_groups=False)
        tables.show(f"Switched off, on {len(args.circuits)} circuits: {target}", table)


if __name__ == "__main__":
    main()
