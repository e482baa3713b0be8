"""Qubits and classical bits, each numbered in order of declaration."""

from collections.abc import Sequence

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.errors import quoted
from cirq_zxmix.files.qasm_reader.expressions import Scope, Selection
from cirq_zxmix.files.qasm_reader.syntax import IndexSet, Operand, Range


class Registers:
    """Numbers the declared qubits and bits. Their names are kept in the scope.

    Attributes:
        qubit_count: The number of declared qubits.
        physical: The physical qubits that the file has named.
        keys: The measurement key of each classical bit.
    """

    def __init__(self, limits: Limits) -> None:
        self.qubit_count = 0
        self.physical: set[int] = set()
        self.keys: list[str] = []
        self._limits = limits

    def declare(self, name: str, size: int | None, quantum: bool) -> Selection:
        """A new register, or with no size a single qubit or bit."""
        count = 1 if size is None else size
        if count < 0:
            raise ValueError(f"the register {quoted(name)} has a negative size")
        first = self.qubit_count if quantum else len(self.keys)
        self._limits.check("max_qubits", first + count)
        if quantum:
            self.qubit_count += count
            self._check_one_kind_of_qubit()
        else:
            self.keys += [f"{name}_{index}" for index in range(count)]
        return Selection(range(first, first + count), size is None, quantum)

    def alias(self, operands: Sequence[Operand], row: bool, scope: Scope) -> Selection:
        """The qubits, or the bits, of `operands`: a `row`, or just one operand."""
        first = scope.find(operands[0].name)
        quantum = first is None or (isinstance(first, Selection) and first.quantum)
        parts = [self.qubits(x, scope) if quantum else _select(x, False, scope) for x in operands]
        self._limits.check("max_qubits", sum(len(part.numbers) for part in parts))
        numbers = [number for part in parts for number in part.numbers]
        return Selection(numbers, parts[0].single and not row, quantum)

    def qubits(self, operand: Operand, scope: Scope) -> Selection:
        """The qubits that `operand` names. The physical qubit `$n` has the number n."""
        if not operand.name.startswith("$"):
            return _select(operand, True, scope)
        number = int(operand.name[1:])
        self._limits.check("max_qubits", number + 1)
        self.physical.add(number)
        self._check_one_kind_of_qubit()
        return Selection((number,), True)

    def keys_of(self, operand: Operand, scope: Scope) -> list[str]:
        """The keys of the classical bits that `operand` names, least significant first."""
        return [self.keys[bit] for bit in _select(operand, False, scope).numbers]

    def _check_one_kind_of_qubit(self) -> None:
        if self.physical and self.qubit_count:
            raise ValueError("physical qubits such as $0 cannot be mixed with declared qubits")


def _select(operand: Operand, quantum: bool, scope: Scope) -> Selection:
    name, subscript = operand
    found = scope.find(name)
    if not isinstance(found, Selection) or found.quantum != quantum:
        if found is not None and not isinstance(found, Selection):
            raise ValueError(f"using the variable {quoted(name)} as a register is not supported")
        kind = "quantum" if quantum else "classical"
        raise ValueError(f"no {kind} register {quoted(name)} has been declared")
    if subscript is None:
        return found
    single = type(subscript) not in (Range, IndexSet)
    return Selection(scope.pick(found.numbers, subscript, name), single, quantum)
