"""Checks a device's figures, fills their gaps, and turns them into the cost."""

import datetime
import statistics
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NoReturn

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.common.checks import check_real
from cirq_zxmix.synthesis.cost import Cost

Time = cirq.Duration | datetime.timedelta
Pair = tuple[cirq.Qid, ...]

# Round figures for today's superconducting processors, for a calibration that has none of its own.
_USUAL_TWO_QUBIT_ERROR = 0.005
USUAL_NS = {"one_qubit_duration": 25.0, "two_qubit_duration": 40.0}


class Figures(dict[Any, float]):
    """A device's figures by qubit or pair, to be read only. A copy is a plain dictionary."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("a calibration cannot be changed: make a new CalibratedDevice")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (dict(self),)


def probability(name: str, value: object) -> float:
    """`value`, if it lies in [0, 1]."""
    return check_real(name, value, 0, 1)


def nanoseconds(name: str, value: object) -> float:
    """`value` in nanoseconds, if it is a finite time with a unit, and not negative."""
    if not isinstance(value, cirq.Duration | datetime.timedelta):
        raise TypeError(f"{name} must be a cirq.Duration or a datetime.timedelta, not {value!r}")
    return check_real(f"{name}, in nanoseconds,", cirq.Duration(value).total_nanos(), 0)


def lifetime(name: str, value: object) -> float:
    """The same for a coherence time, which cannot be zero."""
    if not (time := nanoseconds(name, value)):
        raise ValueError(f"{name} must be longer than zero")
    return time


def by_qubit(
    name: str, given: object, qubits: Collection[cirq.Qid], check: Callable[[str, Any], float]
) -> dict[cirq.Qid, float]:
    """The checked figures of a mapping from qubits, or of one value that holds for them all."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        return dict.fromkeys(qubits, check(name, given))
    for qubit in given:
        if qubit not in qubits:
            raise ValueError(f"{name} has an entry for {qubit!r}, which is no qubit of the device")
    return {qubit: check(f"{name}[{qubit}]", value) for qubit, value in given.items()}


def by_pair(name: str, given: object, pairs: Collection[Pair]) -> dict[Pair, float]:
    """The checked errors by sorted pair. A pair that is given in both orders gets their mean."""
    if not isinstance(given, Mapping):
        raise TypeError(
            f"{name} must map pairs of qubits to errors, not be a {type(given).__name__}. "
            "For noise properties, call CalibratedDevice.from_noise_properties"
        )
    found: dict[Pair, list[float]] = {}
    for key, error in given.items():
        is_qubits = isinstance(key, Collection) and all(isinstance(q, cirq.Qid) for q in key)
        if not is_qubits or (pair := tuple(sorted(key))) not in pairs:
            raise ValueError(f"{name} has an entry for {key!r}, which is no pair of the device")
        found.setdefault(pair, []).append(probability(f"{name}[{pair[0]}, {pair[1]}]", error))
    return {pair: statistics.fmean(errors) for pair, errors in found.items()}


def completed(
    qubits: Sequence[cirq.Qid],
    pairs: Collection[Pair],
    figures: Mapping[str, Mapping[Any, float]],
    durations: Mapping[str, float | None],
) -> tuple[Cost, tuple[str, ...]]:
    """The cost over `qubits`, and a line for each gap in the figures that says what fills it."""
    assumptions = []

    def filled(name: str, keys: Collection[Any], default: float, meaning: str) -> Floats:
        known, kind = figures[name], "pair" if keys is pairs else "qubit"
        usual = statistics.median(known.values()) if known else default
        if missing := len(keys) - len(known):
            count = f"{missing} {kind}{'s' * (missing > 1)}"
            assumptions.append(f"{name}: the median for {count}" if known else f"{name}: {meaning}")
        return np.array([known.get(key, usual) for key in keys], float)

    def duration(name: str) -> float:
        if (known := durations[name]) is not None:
            return known
        assumptions.append(f"{name}: {USUAL_NS[name]:g} ns")
        return USUAL_NS[name]

    on_pairs = filled(
        "two_qubit_errors", pairs, _USUAL_TWO_QUBIT_ERROR, f"{_USUAL_TWO_QUBIT_ERROR} on every pair"
    )
    one_qubit = filled("one_qubit_errors", qubits, 0, "none")
    readout = filled("readout_errors", qubits, 0, "none")
    t1 = filled("t1", qubits, np.inf, "no relaxation")
    tphi = filled("tphi", qubits, np.inf, "no dephasing")
    one_ns, two_ns = duration("one_qubit_duration"), duration("two_qubit_duration")

    # A measured gate error includes the decay during the gate, which the cost counts by the time.
    decay = (1 / t1 + 1 / tphi) / 2
    index = {qubit: number for number, qubit in enumerate(qubits)}
    a, b = (np.array([index[pair[side]] for pair in pairs], int) for side in (0, 1))
    on_pairs = np.maximum(0, on_pairs - two_ns * (decay[a] + decay[b]))
    two_qubit = np.full((len(qubits),) * 2, np.median(on_pairs) if pairs else 0.0)
    two_qubit[a, b] = two_qubit[b, a] = on_pairs
    one_qubit = np.maximum(0, one_qubit - one_ns * decay)
    return Cost(two_qubit, one_qubit, readout, decay, one_ns, two_ns), tuple(assumptions)
