"""Which shots reach a statement, and the values of a loop."""

import dataclasses
from collections.abc import Sequence

import sympy
from sympy.logic.boolalg import Boolean

from cirq_zxmix.files.qasm_reader.bits import count_terms
from cirq_zxmix.files.qasm_reader.expressions import Scope, Variable, convert
from cirq_zxmix.files.qasm_reader.syntax import IndexSet, Loop


def both(first: Boolean, second: Boolean) -> Boolean:
    """The conjunction, which is plain false where one side denies a part of the other."""
    if first is sympy.true:
        return second
    parts = _conjuncts(first) | _conjuncts(second)
    return sympy.false if any(~part in parts for part in parts) else sympy.And(*parts)


def _conjuncts(formula: Boolean) -> set[Boolean]:
    return set(sympy.And.make_args(formula))


@dataclasses.dataclass
class Running:
    """The shots that have not left a loop or a subroutine, and those that are still in its pass."""

    loop: Boolean = sympy.true
    this_pass: Boolean = sympy.true

    def stop(self, when: Boolean, for_good: bool) -> int:
        """Ends this pass, or all passes, where `when` holds. Returns the work that it took."""
        if when is sympy.false:
            return 0
        # Leave out what the loop already demands, or the formula would double at each jump.
        jumps = sympy.And(*_conjuncts(when) - _conjuncts(self.this_pass))
        if for_good:
            skipped = sympy.And(*_conjuncts(self.this_pass) - _conjuncts(self.loop))
            self.loop = both(self.loop, ~(jumps & skipped))
        self.this_pass = both(self.this_pass, ~jumps)
        return count_terms([self.loop, self.this_pass]) // 2


def loop_values(loop: Loop, scope: Scope) -> Sequence[object]:
    """The values that the variable of `loop` takes."""
    if loop.kind != "float":
        return scope.integers(loop.values)
    if not isinstance(loop.values, IndexSet):
        raise ValueError("a loop variable of type float over a range is not supported")
    return [scope.angle(member) for member in loop.values.members]


def loop_variable(loop: Loop, value: object, scope: Scope, when: Boolean = sympy.true) -> Variable:
    """The variable of one pass of `loop`."""
    width = None if loop.size is None else scope.integer(loop.size)
    return Variable(loop.kind, width, convert(value, loop.kind, width), when)
