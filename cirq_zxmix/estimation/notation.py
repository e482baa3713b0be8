"""Observables as text: `0.5*X0*Z3 - Y1`, or what Cirq, OpenFermion, Qiskit and PennyLane print.

One grammar covers them all. A sum has terms, a term has factors, and a factor is a number, a Pauli
on a qubit, a sum in brackets, or one of the libraries' containers. No text is run as code.
"""

import collections
import functools
import itertools
import re
from collections.abc import Callable, Iterable, Mapping
from typing import NoReturn, TypeVar

import cirq

from cirq_zxmix.common.text import abridged

_Item = TypeVar("_Item")
# The coefficient of each product of letters on qubits, in the order in which they are written.
_Sum = dict[tuple[tuple[str, cirq.Qid], ...], complex]

_PAULIS = {"X": cirq.X, "Y": cirq.Y, "Z": cirq.Z}
_DEEPEST = 100
# Multiplying out brackets may take this many products, and one for each character of the text.
_MOST_PRODUCTS = 10**5

# The first line of a file that OpenFermion has saved.
HEADER = re.compile(r"\s*(?:Qubit|Ising)Operator:")
# An equals sign ends a name, unless it follows a keyword that the libraries print.
_EQUALS = re.compile(r"[(,]\s*(?:coeffs|coefficient|dtype|wires|d|dimension)=|(=)")
_SPACE = re.compile(r"\s*")
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?j?"
_NUMBERED = r"([IXYZ])_?([0-9]{1,9})(?![0-9.])"
_IDENTITY = r"I(?![\w(])|I(?=[IXYZ][0-9])"
_BRACKETED = r"\((?:[^()]|\([^()]*\))*\)"
_GATE = rf"(?:cirq\.|Pauli)?(XX|YY|ZZ|[IXYZ])(?:dentity)?\(((?:[^()]|{_BRACKETED})*)\)"
_ARGUMENT = rf"(?:[^(),]|{_BRACKETED})+"

# What to say about text that cannot be read: the first cause whose pattern is found where it stops.
_CAUSES = {
    r"^[^,]*\.\.\.": "it was cut short in printing. Print all of it, in Qiskit with "
    "numpy.set_printoptions(threshold=sys.maxsize) and SparsePauliOp",
    r"^(?:[\[({]*['\"][+-]?)?i?[IXYZ]+(?![\w(])|^(?:cirq\.DensePauliString|PauliList)": "letters "
    "without qubits are ambiguous, since Cirq puts qubit 0 on the left and Qiskit on the right. "
    "Write X0*Z1, or Qiskit's SparsePauliOp(['ZX'])",
    r"^\^|^(?:Fermion|Boson|Majorana|Quad)Operator": "only Paulis can be measured. Map it to "
    "qubits first, as openfermion.jordan_wigner does",
    "": "write a sum of terms such as 0.5*X0*Z3",
}


class NotationError(ValueError):
    """Text that is no observable, or could be several. `line` counts from 1."""

    def __init__(self, cause: str, line: int) -> None:
        super().__init__(cause)
        self.line = line


def parse_observable(
    text: str, qubits: Mapping[int, cirq.Qid], line: int = 1
) -> tuple[str, cirq.PauliSum]:
    """The name and the value of `SUM` or `NAME = SUM`, which starts on that `line` of its file.

    A qubit is written as its key in `qubits`, or as Cirq prints it.

    Raises:
        NotationError: The text is no such sum, or names an unknown qubit.
    """
    start = start_of_sum(text)
    name = text[: max(start - 1, 0)]
    if header := HEADER.match(text, start):
        start = header.end()
    terms = _Parser(text, start, qubits, line).whole()
    total = cirq.PauliSum.from_pauli_strings(
        [
            cirq.PauliString([_PAULIS[letter](q) for letter, q in word], coefficient=coefficient)
            for word, coefficient in terms.items()
        ]
    )
    return " ".join(name.split() or text[start:].split()), total


def start_of_sum(text: str) -> int:
    """The position after `NAME =`, or 0 if the text has no name."""
    return max((found.end() for found in _EQUALS.finditer(text) if found[1]), default=0)


def _added(parts: Iterable[_Sum]) -> _Sum:
    total: _Sum = {}
    for part in parts:
        for word, coefficient in part.items():
            total[word] = total.get(word, 0) + coefficient
    return total


@functools.lru_cache(maxsize=1)
def _spellings(qubits: tuple[tuple[int, cirq.Qid, type], ...]) -> Mapping[str, set[cirq.Qid]]:
    """The qubits that each text may stand for. Equal qubits of two types print differently."""
    named = collections.defaultdict[str, set[cirq.Qid]](set)
    for number, qubit, _ in qubits:
        for name in (str(number), str(qubit), repr(qubit), repr(str(qubit))):
            named[name].add(qubit)
    return named


class _Parser:
    """Each method reads one thing at the position, and moves past it."""

    def __init__(self, text: str, start: int, qubits: Mapping[int, cirq.Qid], line: int) -> None:
        self._text, self._at, self._line, self._qubits = text, start, line, qubits
        self._depth, self._products_left = 0, _MOST_PRODUCTS + len(text)

    @functools.cached_property
    def _named(self) -> Mapping[str, set[cirq.Qid]]:
        return _spellings(tuple((n, q, type(q)) for n, q in self._qubits.items()))

    def whole(self) -> _Sum:
        total = self._sum()
        self._expect(r"\Z")
        return total

    def _sum(self) -> _Sum:
        self._depth += 1
        if self._depth > _DEEPEST:
            self._unreadable(f"brackets are nested more than {_DEEPEST} deep")
        terms = [self._term()]
        while self._take("(?=[+-])"):
            terms.append(self._term())
        self._depth -= 1
        return _added(terms)

    def _term(self) -> _Sum:
        """A space stands for `*` only after the coefficient, and between Paulis such as `X0 Z3`."""
        product: _Sum = {(): (-1) ** self._expect(r"[-+\s]*")[0].count("-") + 0j}
        is_number = self._take(r"(?=[0-9.(])")
        product = self._times(product, self._factor())
        if is_number and set(product) == {()} and self._is_beside(r"[\[(IXYZ]"):
            product = self._times(product, self._factor())
        while self._take("[*@]") or self._is_beside(_NUMBERED):
            product = self._times(product, self._factor())
        return product

    def _is_beside(self, pattern: str) -> bool:
        """Whether a factor follows with no sign between. On a new line it might be a new term."""
        end = self._at
        if not self._take(f"(?={pattern})"):
            return False
        if self._depth == 1 and "\n" in self._text[end : self._at]:
            self._unreadable("it is ambiguous whether the lines are added or multiplied")
        return True

    def _factor(self) -> _Sum:
        if found := self._take(_NUMBER):
            return {(): complex(found[0])}
        if found := self._take(rf"{_NUMBERED}(?:[ *]{_NUMBERED})*"):
            paulis = re.findall(_NUMBERED, found[0])
            return self._word((letter, self._numbered(letter, int(n))) for letter, n in paulis)
        if self._take(rf"{_IDENTITY}|\[\s*\]|\(\)|(?:cirq\.PauliString|frozenset)\(\)"):
            return {(): 1}
        if found := self._take(r"(?:np\.(?:float|complex|int)[0-9]+|expval)?\(|\[(?!\(*['\"])"):
            total = self._sum()
            self._expect(r"\]" if found[0] == "[" else r"\)")
            return total
        if found := self._take(_GATE):
            return self._gate(found[1], found[2])
        return self._container()

    def _gate(self, letters: str, arguments: str) -> _Sum:
        """Cirq's `ZZ(q(0), q(1))`, or PennyLane's `Z(0)`, `I([0, 1])` and `PauliZ(wires=[0])`."""
        listed = re.fullmatch(r"(?:wires=)?\[(.*)\]", arguments)
        names = re.findall(_ARGUMENT, listed[1] if listed else arguments)
        qubits = list(map(self._qubit, [arguments] if arguments in self._named else names))
        if letters == "I":
            return {(): 1}
        if len(qubits) != len(letters):
            self._refuse(f"{letters} takes {len(letters)} qubits, not {len(qubits)}")
        return self._word(zip(letters, qubits, strict=True))

    def _container(self) -> _Sum:
        """The `repr` of a sum in Cirq or Qiskit, or of a term in one."""
        if self._take(r"cirq\.PauliSum\(cirq\.LinearDict\(\{"):
            return _added(self._items(self._weighted, r"\}\)\)"))
        if self._take(r"cirq\.LinearCombinationOfOperations\(\{"):
            return _added(self._items(self._weighted, r"\}\)"))
        if self._take(r"frozenset\(\{"):
            pair = rf"\(({_ARGUMENT}), cirq\.([XYZ])\)"
            pairs = self._items(lambda: self._expect(pair), r"\}\)")
            return self._word((found[2], self._qubit(found[1])) for found in pairs)
        if self._take(r"<SparseObservable with \w+ terms? on \w+ qubits?:"):
            total = self._sum()
            self._expect(">")
            return total
        if self._take(r"Pauli\("):
            total = self._label()
            self._expect(r"\)")
            return total
        self._expect(r"SparsePauliOp\(\s*\[")
        labels = self._items(self._label, r"\]")
        weights: list[_Sum] = [{(): 1}] * len(labels)
        if self._take(r",\s*coeffs=\["):
            weights = self._items(self._sum, r"\]")
        self._expect(r"\)")
        if len(weights) != len(labels):
            self._refuse(f"SparsePauliOp has {len(labels)} labels and {len(weights)} coefficients")
        return _added(map(self._times, weights, labels))

    def _weighted(self) -> _Sum:
        term = self._sum()
        self._expect(":")
        return self._times(self._sum(), term)

    def _label(self) -> _Sum:
        """Qiskit's label, whose last letter is on qubit 0."""
        _, sign, imaginary, letters = self._expect(r"(['\"])([+-]?)(i?)([IXYZ]+)\1").groups()
        word = self._word((p, self._numbered(p, k)) for k, p in enumerate(reversed(letters)))
        return self._times({(): (-1 if sign == "-" else 1) * (1j if imaginary else 1)}, word)

    def _items(self, read: Callable[[], _Item], end: str) -> list[_Item]:
        items: list[_Item] = []
        while not self._take(end):
            if items:
                self._expect(",")
            items.append(read())
        return items

    def _word(self, letters: Iterable[tuple[str, cirq.Qid]]) -> _Sum:
        return {tuple((letter, qubit) for letter, qubit in letters if letter != "I"): 1}

    def _times(self, left: _Sum, right: _Sum) -> _Sum:
        self._products_left -= len(left) * len(right) - 1
        if self._products_left < 0:
            self._refuse(f"multiplying out the brackets gives more than {_MOST_PRODUCTS} terms")
        pairs = itertools.product(left.items(), right.items())
        return _added({first + second: a * b} for (first, a), (second, b) in pairs)

    def _numbered(self, letter: str, number: int) -> cirq.Qid:
        if number not in self._qubits:
            self._unknown(f"{letter}{number} is on")
        return self._qubits[number]

    def _qubit(self, name: str) -> cirq.Qid:
        found = self._named.get(name) or self._named.get(name.strip())
        if not found:
            self._unknown(f"{abridged(name.strip())} is")
        if len(found) > 1:
            self._refuse(f"the qubit {name} is ambiguous: {' or '.join(map(repr, sorted(found)))}")
        return next(iter(found))

    def _take(self, pattern: str) -> re.Match[str] | None:
        """Moves past any space and `pattern`, if that is what comes next."""
        space = _SPACE.match(self._text, self._at)
        found = re.compile(pattern).match(self._text, space.end() if space else self._at)
        self._at = found.end() if found else self._at
        return found

    def _expect(self, pattern: str) -> re.Match[str]:
        return self._take(pattern) or self._unreadable()

    def _unreadable(self, cause: str | None = None) -> NoReturn:
        self._take(r"(?=\S)")
        rest = self._text[self._at :].partition("\n")[0]
        cause = cause or next(why for pattern, why in _CAUSES.items() if re.search(pattern, rest))
        place = repr(abridged(rest, 30)) if rest else "its end"
        self._refuse(f"cannot read the observable at {place}: {cause}")

    def _unknown(self, subject: str) -> NoReturn:
        numbers = sorted(self._qubits)
        cause = f"{subject} an unknown qubit: the circuit has {len(numbers)}"
        if numbers:
            first, last = (self._qubits[number] for number in (numbers[0], numbers[-1]))
            cause += f", from {numbers[0]} to {numbers[-1]}, or {first} to {last}"
        self._refuse(cause)

    def _refuse(self, cause: str) -> NoReturn:
        raise NotationError(cause, self._line + self._text.count("\n", 0, self._at))
