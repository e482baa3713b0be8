"""Cirq's standard gates as exponentials of commuting Pauli strings, with their exact angles."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import numpy as np
import sympy

from cirq_zxmix.common.checks import check_real
from cirq_zxmix.gates import ladders
from cirq_zxmix.gates.ladders import Terms, Word
from cirq_zxmix.lowering.angles import read_angle

# gate**t = exp(i pi t (global_shift + sum(c * word))). Words in Gray-code order share ladders.
_GENERATORS: dict[type, dict[str, float]] = {
    cirq.XPowGate: {"I": 1 / 2, "X": -1 / 2},
    cirq.YPowGate: {"I": 1 / 2, "Y": -1 / 2},
    cirq.ZPowGate: {"I": 1 / 2, "Z": -1 / 2},
    cirq.XXPowGate: {"II": 1 / 2, "XX": -1 / 2},
    cirq.YYPowGate: {"II": 1 / 2, "YY": -1 / 2},
    cirq.ZZPowGate: {"II": 1 / 2, "ZZ": -1 / 2},
    cirq.CZPowGate: {"II": 1 / 4, "ZI": -1 / 4, "ZZ": 1 / 4, "IZ": -1 / 4},
    cirq.CXPowGate: {"II": 1 / 4, "ZI": -1 / 4, "ZX": 1 / 4, "IX": -1 / 4},
    cirq.ISwapPowGate: {"XX": 1 / 4, "YY": 1 / 4},
    cirq.SwapPowGate: {"II": 1 / 4, "XX": -1 / 4, "YY": -1 / 4, "ZZ": -1 / 4},
    **{
        kind: {
            word.replace("P", pauli): (-1) ** (3 - word.count("I")) / 8
            for word in ("III", "ZII", "ZZI", "IZI", "IZP", "ZZP", "ZIP", "IIP")
        }
        for kind, pauli in ((cirq.CCZPowGate, "Z"), (cirq.CCXPowGate, "X"))
    },
}
_DIAGONALS = (cirq.DiagonalGate, cirq.TwoQubitDiagonalGate, cirq.ThreeQubitDiagonalGate)


@functools.cache
def power_family(kind: type) -> type | None:
    """The standard power gate, such as `cirq.ZPowGate`, of which the class `kind` is a case."""
    return next((base for base in kind.__mro__ if base in _GENERATORS), None)


def power_terms(family: type, exponent: Any, qubits: Sequence[int]) -> Terms:
    """The terms of a gate of a `power_family`, without its global shift."""
    return {
        _word(map("IXYZ".index, word), qubits): exponent * c
        for word, c in _GENERATORS[family].items()
    }


def terms_of(gate: cirq.Gate | None, qubits: Sequence[int]) -> Terms | None:
    """The terms of `gate` on `qubits`, its phase included, or None if it is of no known kind."""
    if isinstance(gate, cirq.EigenGate) and (family := power_family(type(gate))):
        exponent = angle_of(gate, gate.exponent)
        return _added(power_terms(family, exponent, qubits), {(): exponent * gate.global_shift})
    if isinstance(gate, cirq.FSimGate):
        return _added(
            power_terms(cirq.ISwapPowGate, -2 * angle_of(gate, gate.theta) / math.pi, qubits),
            power_terms(cirq.CZPowGate, -angle_of(gate, gate.phi) / math.pi, qubits),
        )
    # Cirq runs a phasor's identity letters as Z. Such a gate is left to its own decomposition, so
    # that it goes on doing whatever Cirq's simulators make of it.
    if isinstance(gate, cirq.PauliStringPhasorGate) and gate.dense_pauli_string.pauli_mask.all():
        # Cirq moves the sign of the string into the exponents.
        plus, minus = angle_of(gate, gate.exponent_pos), angle_of(gate, gate.exponent_neg)
        # The order of its qubits may come from a set, and differ between processes.
        word = tuple(sorted(_word(gate.dense_pauli_string.pauli_mask.tolist(), qubits)))
        return _added({(): (plus + minus) / 2}, {word: (plus - minus) / 2})
    if isinstance(gate, cirq.BaseDensePauliString):
        return _added({(): _phase(gate) + 0.5}, {_word(gate.pauli_mask.tolist(), qubits): -0.5})
    if isinstance(gate, _DIAGONALS):
        radians = np.array([angle_of(gate, angle) for angle in gate.diag_angles_radians])
        return ladders.diagonal(radians / math.pi, qubits)
    if isinstance(gate, cirq.GlobalPhaseGate):
        return {(): _phase(gate)}
    return {} if isinstance(gate, cirq.IdentityGate) else None


def angle_of(gate: cirq.Gate, value: Any) -> Any:
    """One of the gate's angles: a float, which must be finite, or an `Angle` with symbols."""
    if type(value) is float and math.isfinite(value):
        return value
    if getattr(value, "free_symbols", None):
        return read_angle(value)
    return check_real(f"the angle of {type(gate).__name__}", float(value))


def _phase(gate: cirq.GlobalPhaseGate | cirq.BaseDensePauliString) -> Any:
    """The angle of the gate's coefficient, in half turns."""
    value = gate.coefficient
    radians = sympy.arg(value) if cirq.parameter_names(value) else np.angle(complex(value))
    return angle_of(gate, radians) / math.pi


def _word(letters: Iterable[int], qubits: Sequence[int]) -> Word:
    return tuple((q, p) for q, p in zip(qubits, letters, strict=True) if p)


def _added(first: Terms, second: Terms) -> Terms:
    return first | {word: first.get(word, 0.0) + c for word, c in second.items()}
