"""The styles of search, in the order in which they are tried.

`examples/benchmarks/pick_styles.py` prints these tables. It picks each style as the best addition
to those above it. The columns are the fields of `search.Style`, and whether the search runs from
the circuit's end.
"""

from cirq_zxmix.synthesis.machine import Machine
from cirq_zxmix.synthesis.network import Strategy
from cirq_zxmix.synthesis.paulis import MAX_QUBITS
from cirq_zxmix.synthesis.search import Style

_ALL_TO_ALL = """
lookahead  drift  clifford  power  reward  patience  thrift  softness  backward
     0.57   0.91      0.11   0.65       4         8    0.17       1.8         1
      0.3   0.98      0.11   0.65       4         8    0.17         3         0
      0.2      1     0.098   0.25       4         2     0.1         2         1
     0.51    0.9     0.062    0.7     3.4         1    0.88       2.2         0
      0.4   0.95       0.3   0.68       4         2   0.029      0.88         1
      0.7    0.9      0.06      1    0.94         2   0.033         2         1
    0.086   0.72     0.023   0.62     1.1         5    0.14      0.91         0
     0.77    0.9      0.17   0.47       4         1    0.38       2.2         1
     0.76   0.95      0.17   0.65       2         1    0.38       2.2         0
     0.77    0.9     0.093    1.2       4         1    0.38         3         1
     0.59   0.98     0.058   0.97       4         2     1.2         3         0
     0.34      1      0.15    0.6     4.6         6    0.02         2         1
     0.46    0.9     0.022   0.96     5.2         1    0.86       6.7         0
    0.085   0.96      0.15    0.6       4         2     0.1         2         0
     0.12   0.86     0.064   0.81    0.99         2    0.12       5.1         1
     0.42      1      0.06   0.25       4         2    0.36       2.6         0
     0.38    0.9      0.13   0.71     1.5         8    0.16         2         1
     0.55    0.9       0.1    0.7       4         1     1.5       2.2         0
     0.85   0.87      0.11   0.65       4         7    0.17       2.7         1
     0.55      1     0.015    0.7       4         1     0.9       3.7         1
"""
_ROUTED = """
lookahead  drift  clifford  power  reward  patience  thrift  softness  backward
     0.34   0.97      0.07   0.75     0.1         1    0.26       2.5         1
     0.52      1       0.2   0.78       1         2    0.49       1.1         0
     0.26      1     0.027   0.72     0.1         1    0.34       1.9         0
     0.35      1     0.017   0.76     0.1         2    0.11       1.8         1
    0.083    0.9      0.15   0.58     0.5         6    0.26       1.4         1
     0.64    0.9     0.063      1       1         1    0.24       2.9         1
     0.14      1      0.24   0.81       2         8    0.62       2.1         0
      0.6   0.95     0.049   0.74     0.5         4    0.28       1.4         0
     0.35      1    0.0086   0.76     0.1         2   0.094       1.9         0
     0.22      1     0.052   0.68     0.5         2    0.83       3.6         1
      0.5   0.92       0.1    1.2       1         1    0.24       2.9         1
     0.34      1      0.07      1     0.1         1    0.12       1.6         1
     0.14      1      0.24   0.81     3.9         6    0.62       1.8         0
     0.35    0.9      0.24   0.78       1         2    0.15       1.1         1
     0.47      1      0.18    0.8     0.1         1    0.34       2.5         0
     0.19    0.9      0.15   0.58     0.5         8    0.29       1.1         1
     0.45   0.93       0.2   0.78       1         3    0.35       1.1         0
     0.42   0.98     0.053   0.76       2         5    0.51       3.2         1
     0.35      1     0.061   0.52     0.1         2    0.11       1.2         1
     0.52    0.9       0.2   0.78       1         2    0.49       1.1         1
"""
# Past the end of its table a style comes round again, turned about and with two of its weights
# scaled by up to this factor.
_VARIATION = 1.5


def _read(table: str) -> list[tuple[Style, bool]]:
    names, *lines = (line.split() for line in table.strip().splitlines())
    rows = [dict(zip(names, map(float, line), strict=True)) for line in lines]
    return [(Style(*map(row.__getitem__, Style._fields)), bool(row["backward"])) for row in rows]


_STYLES = {False: _read(_ALL_TO_ALL), True: _read(_ROUTED)}


def how_many(machine: Machine) -> int:
    """The number of styles for a machine."""
    return len(_STYLES[machine.wires > 0])


def strategy(machine: Machine, rank: int, size: int) -> Strategy:
    """The search that comes at `rank`, from 0 on without end."""
    lap, place = divmod(rank, how_many(machine))
    style, backward = _STYLES[machine.wires > 0][place]
    # Steps of irrational sizes spread the laps evenly.
    first, second = (_VARIATION ** ((lap * step + 1) % 2 - 1) for step in (2**0.5, 3**0.5))
    style = style._replace(clifford=style.clifford * first, thrift=style.thrift * second)
    return Strategy(style, size, backward != lap % 2)


def strategies(machine: Machine, size: int, count: int, skipped: int = 0) -> list[Strategy]:
    """The `count` searches that follow the `skipped` ones. There are none for over 64 wires.

    On a device the first of all comes twice: once from the `twine` network, and once as it is.
    """
    if machine.wires > MAX_QUBITS:
        return []
    found = [strategy(machine, rank, size) for rank in range(skipped, skipped + count)]
    return [found[0]._replace(twine=True), *found] if machine.wires and not skipped else found
