"""The paper's protocol with one `p`: take the sites in order of distance while the budget lasts."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cirq_zxmix.common.cache import remembered
from cirq_zxmix.common.progress import progress_bar
from cirq_zxmix.gates.array import NONE, Gates, compact, entanglers, resolve, width
from cirq_zxmix.gates.local import savings, simplify
from cirq_zxmix.mixing import formulas
from cirq_zxmix.mixing.budget import MARGIN
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.optimizing.candidates import Candidate, rotation_rows
from cirq_zxmix.synthesis import zx

# PyZX sees this many gates on each side of a rotation: more for the first few questions.
_WIDE_WINDOW, _WIDE_QUESTIONS, _WINDOW = 128, 16, 16


class Protocol(NamedTuple):
    """The budget, and the probability with which every accepted site is dropped."""

    eps: float
    p: float


def choose(
    stretches: Sequence[Gates], old: Sites, protocol: Protocol, progress: bool | None
) -> list[Candidate]:
    """Accepts each rotation whose removal, with those accepted before, saves a two-qubit gate."""
    eps, p = protocol
    rows = [rotation_rows(gates) for gates in stretches]
    angles = [np.pi * gates["turns"][r] for gates, r in zip(stretches, rows, strict=True)]
    candidates = sorted(
        (distance, k, i)
        for k, some in enumerate(angles)
        for i, distance in enumerate(formulas.optimal_distance(some, p).tolist())
    )
    remaining = [resolve(gates, old.turns[:, 1]) for gates in stretches]
    widths, chosen, spent = list(map(width, stretches)), [np.zeros(len(r)) for r in rows], 0.0
    windows = itertools.chain([_WIDE_WINDOW] * _WIDE_QUESTIONS, itertools.repeat(_WINDOW))
    with progress_bar("optimizing", len(candidates), "site", progress) as bar:
        for distance, k, i in candidates if p > 0 else ():
            if spent + distance > eps * MARGIN:
                break
            gates, row = remaining[k], rows[k][i]
            local = savings(gates, widths[k], np.array([row]), gates)[0] > 0
            if local or _pyzx_saves(gates, row, next(windows)):
                gates["turns"][row] = 0
                chosen[k][i] = p
                spent += distance
            bar.update()
    return [
        Candidate.of(gates, old).mixed(ps, formulas.optimal_theta(a, ps))
        for gates, a, ps in zip(stretches, angles, chosen, strict=True)
    ]


def _pyzx_saves(gates: Gates, row: int, reach: int) -> bool:
    """Most savings are a ladder that cancels. PyZX is asked about the rest."""
    start = max(0, row - reach)
    window = compact(gates[start : row + reach + 1])[0]
    without = window.copy()
    without["turns"][row - start] = 0
    if np.count_nonzero(window["b"] != NONE) < 2:
        return False
    fewest = _fewest(without)
    return fewest < entanglers(simplify(window)) and fewest < _fewest(window)


@remembered
def _fewest(window: Gates) -> int:
    gates = simplify(window)
    return min(entanglers(gates), entanglers(simplify(zx.simplified(gates))))
