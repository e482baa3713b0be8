"""The counts that `run` prints."""

import collections
import re
from collections.abc import Mapping

import numpy as np


def counts_table(bits: list[str], outcomes: dict[str, int]) -> str:
    """What `count_outcomes` returns, as text."""
    names = (bit if re.fullmatch(r"[\w\[\]:]+", bit, re.A) else ascii(bit) for bit in bits)
    shots = sum(outcomes.values())
    rows = (f"{text}  {n:{len(str(shots))}}  {n / shots:7.2%}" for text, n in outcomes.items())
    return "\n".join([f"# bits, left to right: {' '.join(names)}", *rows])


def count_outcomes(records: Mapping[str, np.ndarray]) -> tuple[list[str], dict[str, int]]:
    """The bit that each character of an outcome stands for, and the counts, most frequent first.

    An outcome joins the last result of each key, in natural order: `c_2` stands before `c_10`.
    """
    keys = sorted(records, key=lambda key: re.sub(r"[0-9]+", lambda n: n[0].zfill(20), key))
    bits = []
    for key in keys:
        width = records[key].shape[2]
        bits += [key] if width == 1 else [f"{key}[{index}]" for index in range(width)]
    rows = np.hstack([records[key][:, -1, :] for key in keys]).astype(int)
    separator = "," if rows.max() > 9 else ""
    tally = collections.Counter(separator.join(map(str, row.tolist())) for row in rows)
    return bits, dict(sorted(tally.items(), key=lambda item: (-item[1], item[0])))
