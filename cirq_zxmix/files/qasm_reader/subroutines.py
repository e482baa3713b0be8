"""The subroutines that a program defines with `def`, and the scope of a call."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sympy.logic.boolalg import Boolean

from cirq_zxmix.files.errors import quoted
from cirq_zxmix.files.qasm_reader import syntax
from cirq_zxmix.files.qasm_reader.expressions import Scope, Selection
from cirq_zxmix.files.qasm_reader.registers import Registers
from cirq_zxmix.files.qasm_reader.syntax import Expression
from cirq_zxmix.files.qasm_reader.variables import Variables

RESULT = "the result"
"""The variable that `return` assigns. No file can use this name."""


class Defined(NamedTuple):
    """A subroutine, its file, and the number to add to its lines for lines of that file."""

    definition: syntax.Subroutine
    path: Path
    line_offset: int


class Subroutines:
    """Subroutines by name.

    Attributes:
        scope: What a subroutine sees of the program: its constants and inputs.
    """

    def __init__(self, scope: Scope, registers: Registers, variables: Variables) -> None:
        self.defined: dict[str, Defined] = {}
        self.scope = scope._replace(in_subroutine=True)
        self._registers, self._variables = registers, variables
        self._open: set[str] = set()

    def define(self, definition: syntax.Subroutine, path: Path, line_offset: int) -> None:
        """Adds a subroutine. Its body is checked when it is called."""
        name, names = definition.name, [parameter.name for parameter in definition.parameters]
        if name in self.defined:
            raise ValueError(f"the subroutine {quoted(name)} is defined twice")
        if len(set(names)) < len(names):
            raise ValueError(f"the subroutine {quoted(name)} uses one name for two arguments")
        self.defined[name] = Defined(definition, path, line_offset)

    def is_called_by(self, call: syntax.Call) -> bool:
        """Whether `call` is that of a subroutine, and not of a gate."""
        return call.name in self.defined and not call.operands and not call.modifiers

    def calls_in(self, node: object) -> list[tuple[str, Sequence[Expression]]]:
        """The name and arguments of each call in a statement or an expression, outside blocks."""
        if not self.defined:
            return []
        formulas = {id(x): x for x in syntax.terms(node) if isinstance(x, syntax.Formula)}
        calls: list[tuple[str, Sequence[Expression]]]
        calls = [formula for formula in formulas.values() if formula.operator in self.defined]
        if isinstance(node, syntax.Call) and self.is_called_by(node):
            calls.append((node.name, node.arguments))
        return calls

    def check_count(self, name: str, given: int) -> None:
        """Raises unless the subroutine takes `given` arguments."""
        if (wanted := len(self.defined[name].definition.parameters)) != given:
            raise ValueError(f"{quoted(name)} takes {wanted} argument(s), not {given}")

    @contextlib.contextmanager
    def entered(self, name: str) -> Iterator[None]:
        """Refuses further calls of `name`, while its body is read."""
        if name in self._open:
            raise ValueError(
                f"the subroutine {quoted(name)} calls itself: recursion is not expanded, "
                "whatever max_nesting is"
            )
        self._open.add(name)
        yield
        self._open.remove(name)

    def bound(
        self, name: str, arguments: Sequence[Expression], caller: Scope, when: Boolean
    ) -> Scope:
        """The scope of a call's body. Qubits are passed by reference, and all else by value."""
        self.check_count(name, len(arguments))
        definition, scope = self.defined[name].definition, self.scope.within({})
        passed: list[int] = []
        for parameter, argument in zip(definition.parameters, arguments, strict=True):
            if parameter.kind == "qubit":
                scope.names[parameter.name] = found = self._qubits(parameter, argument, caller)
                passed += found.numbers
            else:
                variable = self._variables.new(parameter, self.scope, when, argument, caller)
                scope.names[parameter.name] = variable
        if len(set(passed)) < len(passed):
            raise ValueError(f"{quoted(name)} is given the same qubit twice")
        if definition.result is not None:
            scope.names[RESULT] = self._variables.new(definition.result, self.scope, when, 0, scope)
        return scope

    def _qubits(
        self, parameter: syntax.Declaration, argument: Expression, caller: Scope
    ) -> Selection:
        wanted = 1 if parameter.size is None else self.scope.integer(parameter.size)
        numbers: Sequence[int] = ()
        if isinstance(argument, syntax.Operand):
            numbers = self._registers.qubits(argument, caller).numbers
        if len(numbers) != wanted:
            name = quoted(parameter.name)
            raise ValueError(f"the argument {name} takes {wanted} qubit(s), not {len(numbers)}")
        return Selection(numbers, single=parameter.size is None)
