"""Sizes a loop or a subroutine before it is expanded."""

from collections.abc import Iterable, Iterator, Sequence

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.qasm_reader import syntax
from cirq_zxmix.files.qasm_reader.expressions import Scope, Selection, Variable
from cirq_zxmix.files.qasm_reader.flow import loop_values, loop_variable
from cirq_zxmix.files.qasm_reader.gates import GateTable
from cirq_zxmix.files.qasm_reader.subroutines import Subroutines
from cirq_zxmix.files.qasm_reader.syntax import Expression, Loop, Operand, Statement, terms

# An argument is worked out ahead only with operators that cannot fail, since an `if` may guard it.
_SAFE_OPERATORS = ("+", "-", "*")


class Sizes:
    """Counts operations, with every branch taken, and raises as soon as they pass the limit.

    A name whose value only the expansion can tell is None in the scopes here. A loop that depends
    on one counts as a single pass, and is sized again when it is reached.
    """

    def __init__(self, gates: GateTable, subroutines: Subroutines, limits: Limits) -> None:
        self._gates, self._subroutines, self._limits = gates, subroutines, limits
        self._of_calls: dict[tuple[str, tuple[int | None, ...]], int] = {}

    def of_block(self, block: Sequence[Statement], scope: Scope) -> int:
        """The operations in `block`, and at least one."""
        total, scope = 0, scope.within(dict.fromkeys(_changed_in(block)))
        for statement in block:
            if isinstance(statement, Loop):
                total += self.of_loop(statement, scope)
            elif blocks := _blocks(statement):
                total += sum(self.of_block(inner, scope) for inner in blocks)
            elif isinstance(statement, syntax.Call):
                widths = (_width(operand, scope) for operand in statement.operands)
                total += self._gates.size_of(statement.name) * max([1, *widths])
            else:
                total += 1
            for name, arguments in self._subroutines.calls_in(statement):
                total += self._of_call(name, [self._known(x, scope) for x in arguments])
            self._limits.check("max_operations", total)
        return max(1, total)

    def of_loop(self, loop: Loop, scope: Scope) -> int:
        """The operations in `loop`, at one or more for each pass."""
        if self._subroutines.calls_in(loop) or any(_is_open(x, scope) for x in terms(loop)):
            return self.of_block(loop.body, scope.within({loop.variable: None}))
        values = loop_values(loop, scope)
        self._limits.check("max_operations", len(values))
        passes_differ = self._sizes_use(loop.body, loop.variable)
        total = 0
        for value in values if passes_differ else values[:1]:
            variable = loop_variable(loop, value, scope)
            size = self.of_block(loop.body, scope.within({loop.variable: variable}))
            total += size if passes_differ else size * len(values)
            self._limits.check("max_operations", total)
        return total

    def _of_call(self, name: str, values: Sequence[int | None]) -> int:
        key = name, tuple(values)
        if key not in self._of_calls:
            if any(value is not None for value in values):
                self._of_call(name, [None] * len(values))  # This refuses a large one sooner.
            definition = self._subroutines.defined[name].definition
            self._subroutines.check_count(name, len(values))
            names = {
                parameter.name: value if parameter.kind in ("int", "uint") else None
                for parameter, value in zip(definition.parameters, values, strict=True)
            }
            with self._subroutines.entered(name):
                size = self.of_block(definition.body, self._subroutines.scope.within(names))
            self._of_calls[key] = size
        return self._of_calls[key]

    def _known(self, argument: Expression, scope: Scope) -> int | None:
        for term in terms(argument):
            if isinstance(term, Operand):
                found = scope.names.get(term.name)
                value = found.value if isinstance(found, Variable) else found
                if not isinstance(value, int) or term.subscript is not None:
                    return None
            elif term.operator not in _SAFE_OPERATORS:
                return None
        value = scope.value(argument, integer=True)
        return value if isinstance(value, int) else None

    def _sizes_use(self, block: Iterable[Statement], variable: str) -> bool:
        """Whether a range, or an argument of a subroutine, in `block` depends on `variable`."""
        for statement in block:
            is_sized = isinstance(statement, Loop) or self._subroutines.calls_in(statement)
            if is_sized and variable in (x.name for x in terms(statement) if type(x) is Operand):
                return True
            if any(self._sizes_use(inner, variable) for inner in _blocks(statement)):
                return True
        return False


def _blocks(statement: Statement) -> list[Sequence[Statement]]:
    if isinstance(statement, syntax.Branch):
        return [block for _, block in statement.arms]
    return [statement.body] if isinstance(statement, Loop | syntax.Box) else []


def _changed_in(block: Iterable[Statement]) -> Iterator[str]:
    """The names that `block` declares or assigns, at any depth."""
    for statement in block:
        if isinstance(statement, syntax.Declaration | syntax.Register | syntax.Alias):
            yield statement.name
        elif isinstance(statement, syntax.Assignment):
            yield statement.target.name
        elif isinstance(statement, syntax.Measure) and statement.bits is not None:
            yield statement.bits.name
        for inner in _blocks(statement):
            yield from _changed_in(inner)


def _is_open(term: object, scope: Scope) -> bool:
    return isinstance(term, Operand) and scope.names.get(term.name, 0) is None


def _width(operand: Operand, scope: Scope) -> int:
    found = scope.names.get(operand.name)
    return len(found.numbers) if isinstance(found, Selection) and operand.subscript is None else 1
