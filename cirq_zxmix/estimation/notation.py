"""Observables as text, such as `0.5*X0*Z3 - Y1`, or `0.5 [X0 Z3] +` as OpenFermion prints them."""

import re
from collections.abc import Iterator, Mapping

import cirq

from cirq_zxmix.sampling.observables import abridged

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_COEFFICIENT = rf"{_NUMBER}j?|\([+-]?{_NUMBER}(?:j|[+-]{_NUMBER}j)?\)"
_PAULI = r"[IXYZ][0-9]{1,9}(?![0-9.])"
_PRODUCT = rf"(?:I|{_PAULI})(?:\s*(?:\*\s*)?{_PAULI})*"
_TERM = re.compile(
    rf"(?P<signs>(?:[+-]\s*)*)(?:(?P<coefficient>{_COEFFICIENT})\s*)?"
    rf"(?P<paulis>(?(coefficient)(?:\*\s*)?)(?:{_PRODUCT}|\[(?:{_PRODUCT})?\]))?\s*(?=[+-]|\Z)"
)
_PAULIS = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}


def parse_observable(text: str, qubits: Mapping[int, cirq.Qid]) -> tuple[str, cirq.PauliSum]:
    """The name and the value of `SUM` or `NAME = SUM`, whose numbers are keys of `qubits`.

    Raises:
        ValueError: The text is no such sum, or names an unknown qubit.
    """
    name, _, text = (" ".join(part.split()) for part in text.rpartition("="))
    terms: list[cirq.PauliString] = []
    position = 0
    while position < len(text) or not terms:
        term = _TERM.match(text, position)
        if term is None or not (term["coefficient"] or term["paulis"]):
            raise ValueError(
                f"cannot read the observable at {abridged(text[position:], 30)!r}: "
                "write a sum of terms such as 0.5*X0*Z3"
            )
        coefficient = (-1) ** term["signs"].count("-") * complex(term["coefficient"] or 1)
        factors = []
        for letter, number in re.findall("([IXYZ])([0-9]+)", term["paulis"] or ""):
            if int(number) not in qubits:
                raise ValueError(
                    f"{letter}{number} is on an unknown qubit: the circuit has {len(qubits)}"
                    + (f", from {min(qubits)} to {max(qubits)}" if qubits else "")
                )
            factors += [_PAULIS[letter](qubits[int(number)])] if letter != "I" else []
        terms.append(cirq.PauliString(factors, coefficient=coefficient))
        position = term.end()
    return name or text, cirq.PauliSum.from_pauli_strings(terms)


def observables_in(text: str) -> Iterator[tuple[int, str]]:
    """The text of each observable in a file, with the line on which it starts.

    Each line holds one, and `#` starts a comment. An observable goes on in the next line if it ends
    in `+`, `-` or `=`, or if that line is indented.
    """
    start, lines = 0, list[str]()
    for number, whole in enumerate(text.split("\n"), start=1):
        line = whole.partition("#")[0].rstrip()
        if line and lines and not (line[0].isspace() or lines[-1][-1] in "+-="):
            yield start, " ".join(lines)
            lines = []
        if line:
            start = start if lines else number
            lines.append(line)
    if lines:
        yield start, " ".join(lines)
