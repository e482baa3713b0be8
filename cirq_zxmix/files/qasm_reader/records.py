"""What the program's bits hold, and under which key each measurement is recorded.

A circuit's results hold only measurements. So an assigned bit is followed like a variable, and a
subroutine's measurement takes the key of the bit to which it is returned.
"""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import sympy
from sympy.logic.boolalg import Boolean

from cirq_zxmix.files.errors import CircuitFileError, quoted
from cirq_zxmix.files.qasm_reader.bits import Bits, Digits, choose
from cirq_zxmix.files.qasm_reader.expressions import Variable
from cirq_zxmix.files.qasm_reader.variables import Variables


@dataclasses.dataclass
class _Assignment:
    """Where bits were assigned, and whether the program has read any of them since."""

    path: Path
    line: int
    read: bool = False


class Records:
    """The value of each bit, by its key.

    Attributes:
        measured: The keys that have a result so far.
        renamed: For the key of a subroutine's measurement, that of the bit that received it.
    """

    def __init__(self, variables: Variables) -> None:
        self.measured: set[str] = set()
        self.renamed: dict[str, str] = {}
        self._variables = variables
        self._assigned: dict[str, tuple[Variable, _Assignment]] = {}
        # Time is counted in the measurements that subroutines have made.
        self._time = 0
        self._unclaimed: dict[str, int] = {}
        self._last_use: dict[str, int] = {}

    def value(self, key: str) -> Boolean:
        """What was last assigned or measured into a bit, else 0."""
        if key in self._assigned:
            self._assigned[key][1].read = True
        if isinstance(held := self._held(key), str):
            raise ValueError(f"using the bit {quoted(key)} is not supported: {held}")
        return held

    def local_keys(self, count: int) -> list[str]:
        """Unused keys, for measurements inside a subroutine."""
        keys = {f"local-{time}": time for time in range(self._time, self._time + count)}
        self._unclaimed |= keys
        self._time += count
        return list(keys)

    def measure(self, keys: Sequence[str]) -> None:
        """Notes that `keys` have new results."""
        for key in keys:
            self._variables.overwritten(key)
            self._assigned.pop(key, None)
            self._last_use[key] = self._time
        self.measured.update(keys)

    def tested(self, when: Boolean) -> None:
        """Notes that a gate depends on the results in `when`."""
        if self._unclaimed:
            self._last_use |= {key.name: self._time for key in when.free_symbols}

    def assign(
        self, keys: Sequence[str], digits: Digits, when: Boolean, path: Path, line: int
    ) -> int:
        """Changes bits in the shots for which `when` holds. Returns the work that it took."""
        work, assignment = 0, _Assignment(path, line)
        for key, digit in zip(keys, digits, strict=True):
            old = digit if when is sympy.true else self._held(key)
            new = old if isinstance(old, str) else Bits(choose(when, [digit], [old]))
            variable = Variable("bit", None, None)
            work += self._variables.store(variable, new)
            self._assigned[key] = variable, assignment
        for key in keys:
            self._claim(key)
        return work

    def check_assignments(self) -> None:
        """Raises if the program ends with a value in a bit that its results would not show."""
        for key, (_, assignment) in self._assigned.items():
            if key in self.measured and self._held(key) != sympy.Symbol(key):
                cause = f"it replaces the measurement of {quoted(key)} for good"
            elif (
                key not in self.measured and not assignment.read and self._held(key) != sympy.false
            ):
                cause = "bits that are neither measured nor tested can end only at 0"
            else:
                continue
            cause = f"results hold only measurements, so this assignment is not supported: {cause}"
            raise CircuitFileError.at(assignment.path, assignment.line, cause)

    def _held(self, key: str) -> Boolean | str:
        if key not in self._assigned:
            return sympy.Symbol(key) if key in self.measured else sympy.false
        value = self._assigned[key][0].value
        return value if isinstance(value, str) else value.digits[0]

    def _claim(self, key: str) -> None:
        """Gives `key` to the measurement that its bit holds, unless it was in use since then."""
        local = getattr(self._held(key), "name", None)
        if local in self._unclaimed and self._last_use.get(key, 0) <= self._unclaimed[local]:
            del self._unclaimed[local]
            self.renamed[local] = key
            self.measure([key])
            self._variables.rename(local, key)
