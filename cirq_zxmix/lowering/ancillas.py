"""The qubits that composite gates borrow."""

import contextlib
import itertools
from collections.abc import Callable, Collection, Iterable, Iterator

import cirq


class Ancillas(cirq.QubitManager):
    """Lends the first qubit that is free, so that gates which follow each other share it.

    A gate gives its ancillas back as soon as its decomposition is listed, while they are live until
    its last part has run. So they are `held` while those parts, which may borrow too, are opened.
    """

    def __init__(self, own_qubits: Callable[[], Collection[cirq.Qid]]) -> None:
        """`own_qubits` gives those of the circuit, which may hold ancillas that are written out."""
        self._own_qubits = own_qubits
        self._lent: set[cirq.Qid] = set()
        self._held: frozenset[cirq.Qid] = frozenset()

    def qalloc(self, n: int, dim: int = 2) -> list[cirq.Qid]:
        names = (f"zxmix_ancilla_{number}" for number in itertools.count())
        qubits = (cirq.NamedQubit(s) if dim == 2 else cirq.NamedQid(s, dim) for s in names)
        taken = self._lent, self._held, self._own_qubits()
        found: list[cirq.Qid] = [
            *itertools.islice((q for q in qubits if not any(q in some for some in taken)), n)
        ]
        self._lent.update(found)
        return found

    def qborrow(self, n: int, dim: int = 2) -> list[cirq.Qid]:
        return self.qalloc(n, dim)

    def qfree(self, qubits: Iterable[cirq.Qid]) -> None:
        self._lent.difference_update(qubits)

    @contextlib.contextmanager
    def held(self, qubits: Iterable[cirq.Qid]) -> Iterator[None]:
        """Lends none of `qubits` meanwhile."""
        before, self._held = self._held, self._held.union(qubits)
        yield
        self._held = before
