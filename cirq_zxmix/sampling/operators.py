"""Turns the objects in which people hold an observable into Pauli sums."""

import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, Protocol

import cirq
import sympy

from cirq_zxmix.common.text import abridged


class QubitOperator(Protocol):
    """What is read of OpenFermion's class: the weight of each term, such as `((0, "X"),)`."""

    terms: Mapping[tuple[tuple[int, str], ...], Any]


ObservableLike = cirq.PauliSumLike | cirq.Operation | QubitOperator | Mapping[Any, complex]

_PAULIS = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}
# An operation on up to this many qubits is recognized as a Pauli by its matrix, to these digits.
_WIDEST_GATE, _DIGITS = 6, 12
_TERM_AS_TEXT = re.compile(r"(?=.*[XYZ])[-+*@,_\s\d()\[\]IXYZq]+")


def is_one_observable(value: object) -> bool:
    """Whether `value` stands for one observable, and not for a list or a dictionary of them.

    Sums iterate over their terms, and a mapping may go from terms to weights.
    """
    if isinstance(value, Mapping) and not isinstance(value, cirq.LinearDict):
        has_weights = all(isinstance(w, numbers.Number | sympy.Expr) for w in value.values())
        has_names = all(isinstance(key, str) and not _TERM_AS_TEXT.fullmatch(key) for key in value)
        return has_weights and not has_names
    whole = (
        *(cirq.PauliSum, cirq.PauliString, cirq.MutablePauliString, cirq.BaseDensePauliString),
        *(cirq.LinearDict, str),
    )
    return isinstance(value, whole) or hasattr(value, "terms") or not isinstance(value, Iterable)


def pauli_sum(observable: object, qubits: Collection[cirq.Qid]) -> cirq.PauliSum:
    """`observable` for a circuit on `qubits`. Qubits that it gives as numbers are line qubits.

    Raises:
        TypeError: It is no sum of Paulis on qubits.
        ValueError: It numbers its qubits, and the circuit is on another kind.
    """
    if isinstance(observable, cirq.PauliSum):
        return observable
    weights = getattr(observable, "terms", observable)
    if not (isinstance(weights, Mapping) and (not weights or is_one_observable(weights))):
        return cirq.PauliSum.wrap(_string(observable))
    is_line = all(isinstance(qubit, cirq.LineQubit) for qubit in qubits)
    strings = []
    for term, weight in weights.items():
        string = _string(term) if isinstance(term, cirq.Operation) else _spelled(term)
        if not (is_line or isinstance(term, cirq.Operation) or all(q in qubits for q in string)):
            raise ValueError(
                f"the term {abridged(repr(term))} is on unknown qubits: numbers stand for "
                "cirq.LineQubit, and the circuit is on others. Give a cirq.PauliSum on those"
            )
        strings.append(string.with_coefficient(string.coefficient * weight))
    return cirq.PauliSum.from_pauli_strings(strings)


def _string(value: object) -> cirq.PauliString:
    """A number, a Pauli string, or an operation whose matrix is a multiple of one."""
    if isinstance(value, numbers.Complex):
        return cirq.PauliString(coefficient=complex(value))
    if isinstance(value, cirq.MutablePauliString):
        return value.frozen()
    if isinstance(value, cirq.Operation):
        op = value.untagged
        if isinstance(op, cirq.PauliString):
            return op
        if isinstance(op.gate, cirq.IdentityGate):
            return cirq.PauliString()
        is_small = len(op.qubits) <= _WIDEST_GATE and set(cirq.qid_shape(op)) <= {2}
        if is_small and cirq.has_unitary(op):
            terms = cirq.pauli_expansion(op, atol=10.0**-_DIGITS)
            if len(terms) == 1:
                ((letters, phase),) = terms.items()
                phase = complex(round(phase.real, _DIGITS), round(phase.imag, _DIGITS))
                return cirq.DensePauliString(letters, coefficient=phase).on(*op.qubits)
    raise TypeError(
        "an observable must be a cirq.PauliSum, a Pauli string or gate on qubits, a number, a "
        f"mapping of those to weights, or OpenFermion's QubitOperator, not {abridged(repr(value))}"
    )


def _spelled(term: Any) -> cirq.PauliString:
    """A term as pairs of a qubit and a Pauli, such as OpenFermion's `((0, "X"), (3, "Z"))`."""
    pairs = term.items() if isinstance(term, Mapping) else term
    factors = []
    for pair in pairs if isinstance(pairs, Iterable) and not isinstance(term, str) else [term]:
        match pair:
            case (numbers.Integral() as number, "X" | "Y" | "Z" as letter):
                factors.append(_PAULIS[letter](cirq.LineQubit(int(number))))
            case (cirq.Qid() as qubit, cirq.Pauli() as pauli):
                factors.append(pauli(qubit))
            case _:
                raise TypeError(
                    "a term with a weight must be Paulis on qubits, such as cirq.Z(qubit), not "
                    f"{abridged(repr(term))}. Map an operator of fermions to qubits first"
                )
    return cirq.PauliString(factors)
