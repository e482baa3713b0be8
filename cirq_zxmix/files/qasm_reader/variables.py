"""Classical variables, which are followed while the file is read. The circuit holds none."""

import dataclasses
from collections import defaultdict

import sympy
from sympy.logic.boolalg import Boolean

from cirq_zxmix.files.errors import quoted
from cirq_zxmix.files.qasm_reader import bits
from cirq_zxmix.files.qasm_reader.bits import Bits
from cirq_zxmix.files.qasm_reader.expressions import Scope, Variable, convert, whole
from cirq_zxmix.files.qasm_reader.syntax import Assignment, Declaration, Expression

_TIMES = ("duration", "stretch")


class Variables:
    """Declares and assigns variables, and knows which of them hold the result of each key."""

    def __init__(self) -> None:
        self._holding: dict[str, list[Variable]] = defaultdict(list)

    def declare(self, statement: Declaration, scope: Scope, when: Boolean) -> None:
        """Adds a variable, a constant or an `input` parameter to `scope`."""
        _, qualifier, kind, _, name, value = statement
        if qualifier == "input" and kind in ("float", "angle"):
            scope.names[name] = sympy.Symbol(name)
        elif kind == "angle" or (qualifier in ("input", "output") and kind not in _TIMES):
            raise ValueError(
                f"a variable of type '{f'{qualifier} {kind}'.strip()}' is not supported"
            )
        else:
            variable = self.new(statement, scope, when, 0 if value is None else value, scope)
            if qualifier == "const":
                variable.constant, variable.fixed_because = True, "it is a constant"
            scope.names[name] = variable

    def new(
        self, declared: Declaration, scope: Scope, when: Boolean, value: Expression, source: Scope
    ) -> Variable:
        """A variable of a type declared in `scope`, with a value written in `source`."""
        width = None if declared.size is None else scope.integer(declared.size)
        variable = Variable(declared.kind, width, None, when)
        if declared.kind in _TIMES:
            variable.value = f"it is a {declared.kind}, and times are dropped"
        else:
            self.store(variable, _converted(variable, value, source))
        return variable

    def assign(self, statement: Assignment, scope: Scope, when: Boolean) -> int:
        """Changes a variable in the shots for which `when` holds. Returns the work that it took."""
        name, subscript = statement.target
        variable = scope.find(name)
        if not isinstance(variable, Variable):
            raise ValueError(f"assignment needs a variable or bits, and {quoted(name)} is neither")
        if variable.fixed_because:
            cause = variable.fixed_because
            raise ValueError(f"assignment to {quoted(name)} is not supported: {cause}")
        if variable.kind in _TIMES or when is sympy.false:
            return 1
        when = sympy.true if when == variable.when else when
        if subscript is None and when is sympy.true:
            return self.store(variable, _converted(variable, statement.value, scope))
        if variable.kind in ("float", "angle"):
            new = _converted(variable, statement.value, scope)
            unknown = "its value depends on a measurement"
            return self.store(variable, new if new == variable.value else unknown)
        old = scope.value(statement.target._replace(subscript=None), integer=True)
        width = variable.width or (len(old.digits) if isinstance(old, Bits) else bits.DEFAULT_WIDTH)
        digits = list(bits.digits_of(old, width))
        places = list(range(width))
        if subscript is None:
            new = _converted(variable, statement.value, scope)
        else:
            places, new = scope.pick(places, subscript, name), scope.value(statement.value, True)
            check_fit(new, len(places))
        chosen = bits.choose(when, bits.digits_of(new, len(places)), [digits[i] for i in places])
        for place, digit in zip(places, chosen, strict=True):
            digits[place] = digit
        value = Bits(digits, signed=variable.kind == "int")
        return self.store(variable, convert(value, variable.kind, variable.width))

    def store(self, variable: Variable, value: object) -> int:
        """Gives `variable` a value of its type. Returns the work that it took."""
        work = bits.count_terms(value.digits) if isinstance(value, Bits) else 1
        for key in bits.keys_in(value) - bits.keys_in(variable.value):
            self._holding[key].append(variable)
        variable.value = value
        return work

    def overwritten(self, key: str) -> None:
        """Bars the variables that hold a result of `key`, which is measured again."""
        for variable in self._holding.pop(key, ()):
            if key in bits.keys_in(variable.value):
                variable.value = "it holds a bit that has been measured again since"

    def rename(self, old: str, new: str) -> None:
        """Lets the variables that hold the result of the key `old` take it from `new`."""
        change = {sympy.Symbol(old): sympy.Symbol(new)}
        for variable in self._holding.pop(old, ()):
            if isinstance(value := variable.value, Bits):
                digits = [digit.xreplace(change) for digit in value.digits]
                self.store(variable, dataclasses.replace(value, digits=digits))


def check_fit(value: object, width: int) -> None:
    """Raises if `value` is a register of more than `width` bits, which would lose some."""
    if isinstance(value, Bits) and not value.integer and len(value.digits) > width:
        raise ValueError(f"an assignment of {len(value.digits)} bits does not fit in {width}")


def _converted(variable: Variable, expression: Expression, scope: Scope) -> object:
    if variable.kind in ("float", "angle"):
        return convert(scope.value_or_angle(expression), variable.kind, variable.width)
    value = scope.value(expression, integer=True)
    if isinstance(value, float) and variable.kind != "bool":
        value = whole(value)
    if variable.kind == "bit":
        check_fit(value, variable.width or 1)
    return convert(value, variable.kind, variable.width)
