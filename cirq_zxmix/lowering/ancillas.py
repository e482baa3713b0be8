"""The qubits that composite gates borrow."""

import contextlib
import itertools
from collections.abc import Callable, Collection, Iterable, Iterator

import cirq


class Ancillas(cirq.QubitManager):
    """Lends the first qubit that is free, so that gates which follow each other share it.

    A gate gives its ancillas back as soon as its decomposition is listed, while they are live until
    its last part has run. So they are `held` while those parts, which may borrow too, are opened.

    A gate may name a measurement key after its ancilla. So it is handed one under a name that is
    never used again, and its parts are then moved to the shared qubit.
    """

    def __init__(self, own_qubits: Callable[[], Collection[cirq.Qid]]) -> None:
        """`own_qubits` gives those of the circuit, which may hold ancillas that are written out."""
        self._own_qubits, self._numbers = own_qubits, itertools.count()
        self._shared: dict[cirq.Qid, cirq.Qid] = {}
        self._lent: set[cirq.Qid] = set()
        self._held: frozenset[cirq.Qid] = frozenset()

    def parts_of(self, op: cirq.Operation) -> list[cirq.Operation] | None:
        """The decomposition of `op`, on its own qubits and shared ancillas, or None for none."""
        parts = cirq.decompose_once(op, None, context=cirq.DecompositionContext(self))
        shared, self._shared = self._shared, {}
        if parts is None or not shared:
            return parts
        parts = [part.transform_qubits(lambda qubit: shared.get(qubit, qubit)) for part in parts]
        # One that is measured and not reset may be left in |1>, and so is never lent again.
        last = {qubit: part.gate for part in parts for qubit in part.qubits}
        measured = (q for q in shared.values() if isinstance(last.get(q), cirq.MeasurementGate))
        self._lent.update(measured)
        return parts

    @contextlib.contextmanager
    def held(self, qubits: Iterable[cirq.Qid]) -> Iterator[None]:
        """Lends none of `qubits` meanwhile."""
        before, self._held = self._held, self._held.union(qubits)
        yield
        self._held = before

    def qalloc(self, n: int, dim: int = 2) -> list[cirq.Qid]:
        handed = list(itertools.islice(self._named(self._numbers, dim), n))
        taken = self._lent | self._held
        free = (qubit for qubit in self._named(itertools.count(), dim) if qubit not in taken)
        self._shared.update(zip(handed, free, strict=False))
        self._lent.update(map(self._shared.__getitem__, handed))
        return handed

    def qborrow(self, n: int, dim: int = 2) -> list[cirq.Qid]:
        return self.qalloc(n, dim)

    def qfree(self, qubits: Iterable[cirq.Qid]) -> None:
        self._lent.difference_update(self._shared.get(qubit, qubit) for qubit in qubits)

    def _named(self, numbers: Iterable[int], dim: int) -> Iterator[cirq.Qid]:
        for name in (f"zxmix_ancilla_{number}" for number in numbers):
            qubit = cirq.NamedQubit(name) if dim == 2 else cirq.NamedQid(name, dim)
            if qubit not in self._own_qubits():
                yield qubit
