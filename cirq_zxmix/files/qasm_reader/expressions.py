"""Evaluates angles, sizes, indices and conditions."""

import dataclasses
import math
import operator
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import sympy
from sympy.logic.boolalg import Boolean

from cirq_zxmix.files.errors import quoted
from cirq_zxmix.files.qasm_reader import bits
from cirq_zxmix.files.qasm_reader.bits import Bits
from cirq_zxmix.files.qasm_reader.syntax import Expression, Formula, IndexSet, Operand, Range, terms

Angle: TypeAlias = float | sympy.Expr

_CONSTANTS: dict[str, Any] = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau}
_CONSTANTS |= {"euler": math.e, "true": Bits([sympy.true]), "false": Bits([sympy.false])}
_CONSTANTS["\N{SCRIPT SMALL E}"] = _CONSTANTS["\N{EULER CONSTANT}"] = math.e
_SYNONYMS = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "ln": "log", "mod": "%"}
_SYNONYMS |= {"pow": "**"}
_REAL = ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "sqrt")
# Each function or operator by its name and number of arguments: on numbers, and on symbols.
_FUNCTIONS: dict[tuple[str, int], tuple[Callable[..., Any], Callable[..., Any] | None]] = {
    **{(name, 1): (getattr(math, name), getattr(sympy, name)) for name in _REAL},
    ("floor", 1): (lambda x: float(math.floor(x)), sympy.floor),
    ("ceiling", 1): (lambda x: float(math.ceil(x)), sympy.ceiling),
    ("abs", 1): (abs, sympy.Abs),
    ("sign", 1): (lambda x: float((x > 0) - (x < 0)), sympy.sign),
    ("conj", 1): (operator.pos, operator.pos),
    ("+", 1): (operator.pos, operator.pos),
    ("-", 1): (operator.neg, operator.neg),
    ("+", 2): (operator.add, operator.add),
    ("-", 2): (operator.sub, operator.sub),
    ("*", 2): (operator.mul, operator.mul),
    ("/", 2): (operator.truediv, operator.truediv),
    ("**", 2): (math.pow, operator.pow),
    ("%", 2): (math.fmod, None),
}
_LOGICAL = {"!", "&&", "||", "in", *bits.COMPARISONS}
_BITWISE: dict[str, Callable[..., int]] = {"~": operator.inv, "&": operator.and_, "|": operator.or_}
_BITWISE |= {
    "^": operator.xor,
    "<<": lambda x, by: x << min(by, _MAX_EXACT_DIGITS),
    ">>": operator.rshift,
}
_PLAIN = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_WRAPPING = {"+", "-", "*", "|"}
_TYPES = ("bit", "bool", "float", "int", "uint")
_MAX_SYMBOLIC_TERMS = 1000
_MAX_WIDTH = 2**14
_MAX_EXACT_DIGITS = 2048  # Past the largest float, which bounds every number.


@dataclasses.dataclass
class Variable:
    """A classical variable, a constant or a parameter of a subroutine.

    Attributes:
        value: A number or `Bits`, or as a string the reason why it cannot be used.
        when: The shots that reach its declaration.
        fixed_because: Why it cannot be assigned, if it cannot.
    """

    kind: str
    width: int | None
    value: Any
    when: Boolean = sympy.true
    constant: bool = False
    fixed_because: str = ""


class Selection(NamedTuple):
    """The qubits or bits of a register or an operand. A `single` one is reused along a register."""

    numbers: Sequence[int]
    single: bool
    quantum: bool = True


class Scope(NamedTuple):
    """What has a name at one place in a program, and the arithmetic of its version.

    Attributes:
        bit_value: What the classical bit of a number holds.
        names: Variables, registers, inputs and the parameters of gates, innermost first.
        in_subroutine: Whether the program's own variables and registers are out of sight.
        results: The values of the statement's calls of subroutines, by the `id` of each call.
        least_width: The width to which registers are filled with zeros when they are read.
    """

    version: int | None
    bit_value: Callable[[int], Boolean]
    names: ChainMap[str, Any]
    in_subroutine: bool = False
    results: Mapping[int, Any] = {}
    least_width: int = 0

    @classmethod
    def outermost(cls, version: int | None, bit_value: Callable[[int], Boolean]) -> "Scope":
        """The scope of a program that has declared nothing yet."""
        return cls(version, bit_value, ChainMap({}, _CONSTANTS))

    def within(self, names: Mapping[str, Any]) -> "Scope":
        """This scope, with the parameters of a gate or the variables of a block added."""
        return Scope(self.version, self.bit_value, self.names.new_child(dict(names)), *self[3:])

    def find(self, name: str) -> Any:
        """The innermost thing called `name`, or None."""
        for names in self.names.maps:  # Faster than the chain's own `get`.
            if name in names:
                found = names[name]
                if self.in_subroutine and names is self.names.maps[-2] and _may_change(found):
                    raise ValueError(
                        f"a subroutine sees only the program's constants: pass {quoted(name)} to it"
                    )
                return found
        return None

    def has_number(self, name: str) -> bool:
        """Whether `name` can stand in an angle inside a gate."""
        return name in _CONSTANTS or not isinstance(self.names.get(name, ()), tuple)

    def frozen(self, names: Iterable[str], gate: str) -> "Scope":
        """A scope with only `names`, for the body of `gate`. They must keep their values."""
        kept = {name: self.names[name] for name in names}
        for name, found in kept.items():
            self.value(Operand(name), integer=False)
            if isinstance(found, Variable):
                found.fixed_because = found.fixed_because or f"the gate {quoted(gate)} uses it"
                kept[name] = dataclasses.replace(found)
            elif isinstance(found, Selection):
                kept[name] = _CONSTANTS[name]
        return Scope(self.version, self.bit_value, ChainMap(kept))

    def angle(self, expression: Expression) -> Angle:
        """A finite float, or a SymPy expression if it depends on an `input`."""
        value = _unmeasured(self.value_or_angle(expression), "an angle")
        return value if isinstance(value, sympy.Expr) else _apply("+", float, value)

    def value_or_angle(self, expression: Expression) -> Any:
        """The value where a real number is wanted. Only here can it be of the type `angle`."""
        if isinstance(expression, Operand) and expression.subscript is None:
            found = self.find(expression.name)
            if isinstance(found, Variable) and found.kind == "angle":
                return found.value
        return self.value(expression, integer=False)

    def integer(self, expression: Expression) -> int:
        """A whole number, such as a size or an index."""
        return whole(_unmeasured(self.value(expression, integer=True), "an index or a size"))

    def condition(self, expression: Expression) -> Boolean:
        """The formula in measurement keys that holds just when `expression` is true."""
        return self.value(Formula("bool", (expression,)), integer=True).digits[0]

    def integers(self, values: Range | IndexSet) -> Sequence[int]:
        """The members of a range or a set. A range takes no memory, however long."""
        if isinstance(values, IndexSet):
            return [self.integer(member) for member in values.members]
        if values.first is None or values.last is None:
            raise ValueError("the range of a loop needs both of its ends")
        return _inclusive(*map(self.integer, (values.first, values.step, values.last)))

    def pick(self, items: Sequence[Any], subscript: Any, name: str) -> list[Any]:
        """The items that an index, a slice or a set selects. Negative ones count from the back."""

        def position(expression: Expression) -> int:
            index = expression if isinstance(expression, int) else self.integer(expression)
            if not (0 if self.version == 2 else -len(items)) <= index < len(items):
                raise ValueError(f"index {index} is outside {quoted(name)}, of size {len(items)}")
            return index % len(items)

        if not isinstance(subscript, Range):
            members = subscript.members if isinstance(subscript, IndexSet) else [subscript]
            return [items[position(member)] for member in members]
        step = self.integer(subscript.step)
        start, end = (0, -1) if step > 0 else (-1, 0)
        first = position(start if subscript.first is None else subscript.first)
        last = self.integer(end if subscript.last is None else subscript.last)
        indices = _inclusive(first, step, last if last >= 0 else position(last))
        if not indices:
            raise ValueError(f"the slice of {quoted(name)} is empty")
        return [items[position(index)] for index in indices]

    def value(self, expression: Expression, integer: bool) -> Any:
        """A number, a SymPy expression or `Bits`. With `integer`, division rounds towards 0."""
        if isinstance(expression, Operand):
            return self._named(expression, integer)
        if isinstance(expression, int | float):
            return expression if isinstance(expression, int) else _apply("+", float, expression)
        if isinstance(expression, str):
            if set(expression) - set("01_") or not expression.strip("_"):
                raise ValueError(f"{quoted(expression)} is not a string of bits")
            return Bits([bits.truth(x == "1") for x in reversed(expression.replace("_", ""))])
        if not isinstance(expression, Formula):
            raise ValueError("a matrix is not a number")
        name, arguments = expression
        if id(expression) in self.results:
            if isinstance(result := self.results[id(expression)], str):
                raise ValueError(f"using the result of {quoted(name)} is not supported: {result}")
            return result
        if name == "measure":
            raise ValueError("a measurement into a variable is not supported: use a bit")
        if not arguments:
            raise ValueError(f"{name} is not supported here")
        if name in _TYPES:
            width = self.integer(arguments[1]) if arguments[1:] else None
            return convert(self.value(arguments[0], name != "float"), name, width)
        if name == "[]":
            inner = arguments[0]
            if isinstance(inner, Formula) and inner.operator == "int":
                inner = inner._replace(operator="uint")  # The same digits, and it keeps its width.
            return self._digits(self.value(inner, integer), arguments[1], "the value")
        values = []
        for argument in arguments:
            values.append(self.value(argument, integer or name in _LOGICAL))
        wraps = name in _WRAPPING or (name == "^" and self.version == 3)
        if wraps and Bits in map(type, values) and any(map(bits.keys_in, values)):
            return bits.compute(name, *map(_widened, values, arguments))
        return self._operate(_SYNONYMS.get(name, name), values, integer)

    def _named(self, operand: Operand, integer: bool) -> Any:
        name, subscript = operand
        named = self.find(name)
        if isinstance(named, Selection):
            # In OpenQASM 2 a register may be called `pi`. A condition then means the register.
            if name in _CONSTANTS and (named.quantum or not integer):
                return _CONSTANTS[name]
            if not named.quantum:
                return self._register(named.numbers, subscript, name)
        if isinstance(named, Selection) or (named is None and name not in self.names):
            also = f", and no classical register {quoted(name)} is declared" if integer else ""
            raise ValueError(f"{quoted(name)} is not a known number or parameter{also}")
        value, kind = (named.value, named.kind) if isinstance(named, Variable) else (named, "")
        if value is None:
            raise ValueError(f"a modifier cannot use the parameter {quoted(name)}")
        if isinstance(value, str):
            raise ValueError(f"using {quoted(name)} is not supported: {value}")
        if kind == "angle":
            raise ValueError(f"arithmetic on the angle {quoted(name)} is not supported: use float")
        if subscript is not None:
            width = named.width if kind in ("int", "uint") else None
            return self._digits(convert(value, "uint", width) if width else value, subscript, name)
        # Qiskit's loop variables, which it names so, are real numbers inside an angle.
        return float(value) if not integer and name.startswith("_loop_i_") else value

    def _register(self, numbers: Sequence[int], subscript: Any, name: str) -> Bits:
        if isinstance(index := self._index(subscript), Bits):
            return bits.digit_at(self._register(numbers, None, name).digits, index)
        numbers = numbers if index is None else self.pick(numbers, index, name)
        zeros = [sympy.false] * (self.least_width - len(numbers))
        return Bits([*map(self.bit_value, numbers), *zeros])

    def _digits(self, value: Any, subscript: Any, name: str) -> Bits:
        digits = (
            value.digits if isinstance(value, Bits) else bits.digits_of(value, bits.DEFAULT_WIDTH)
        )
        if isinstance(index := self._index(subscript), Bits):
            return bits.digit_at(digits, index)
        return Bits(self.pick(digits, index, name))

    def _index(self, subscript: Any) -> Any:
        """A formula as a whole number, or as `Bits` if it is measured. Any other is unchanged."""
        if not isinstance(subscript, Operand | Formula):
            return subscript
        index = self.value(subscript, integer=True)
        return index if bits.keys_in(index) else whole(_unmeasured(index, "an index"))

    def _operate(self, name: str, values: list[Any], integer: bool) -> Any:
        if name in _PLAIN and len(values) == 2 and {*map(type, values)} <= {int, float}:
            return _apply(name, _PLAIN[name], *values)  # Most of the arithmetic in loops.
        if has_bits := Bits in map(type, values):
            values = [x.known() if isinstance(x, Bits) and x.signed else x for x in values]
            has_bits = Bits in map(type, values)
        if name == "^" and self.version != 3:
            if has_bits:
                raise ValueError("^ on bits needs the header OPENQASM 3;")
            name = "**"
        elif name == "^" and not (integer or has_bits):
            raise ValueError("^ is not a power in OpenQASM 3: write **")
        if name in _BITWISE:
            values = [int(x) if isinstance(x, float) and x.is_integer() else x for x in values]
        numbers: list[Any] = [x.known() if isinstance(x, Bits) else x for x in values]
        function, symbolic = _FUNCTIONS.get((name, len(values)), (None, None))
        if any(isinstance(value, sympy.Expr) for value in values):
            return _apply_to_symbols(name, symbolic, [_unmeasured(x, "an angle") for x in values])
        if name in ("<<", ">>") and isinstance(numbers[1], int):
            has_bits = isinstance(values[0], Bits)
        if name in _LOGICAL or (name in _BITWISE and has_bits) or Bits in map(type, numbers):
            return bits.compute(name, *values)
        if all(isinstance(value, int) for value in numbers):
            if name in _BITWISE:
                return _apply(name, _BITWISE[name], *numbers)
            if numbers[1:] and (exact := self._on_integers(name, numbers, integer)) is not None:
                return exact
        if function is None:
            raise ValueError(f"{quoted(name)} is not a function supported on these numbers")
        return _apply(name, function, *numbers)

    def _on_integers(self, name: str, numbers: list[int], integer: bool) -> int | None:
        """The result where it is an integer that floating point would lose, else None."""
        left, right = numbers[:2]
        if (
            name == "**"
            and right >= 0
            and (abs(left).bit_length() - 1) * right <= _MAX_EXACT_DIGITS
        ):
            return _apply(name, operator.pow, left, right)
        if name not in ("/", "%") or right == 0:
            return None
        quotient = abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
        if name == "%":
            return left - quotient * right
        if quotient * right == left or (integer and self.version != 2):
            return quotient
        if self.version == 3:
            raise ValueError(
                f"tools disagree on whether {left}/{right} rounds to an integer in OpenQASM 3: "
                f"write {left}.0/{right}"
            )
        return None


def convert(value: Any, kind: str, width: int | None) -> Any:
    """`value` as the type `kind[width]`. It is `Bits` where the width or a measurement matters."""
    if isinstance(value, sympy.Expr):
        if kind != "float":
            raise ValueError(f"an input parameter as a condition or as {kind} is not supported")
        return value
    if kind == "bool":
        return Bits([bits.truth(value)])
    if width is not None and not 0 < width <= _MAX_WIDTH:
        raise ValueError(f"the width of a type must be from 1 to {_MAX_WIDTH:,}, not {width}")
    number = value.known() if isinstance(value, Bits) else value
    if isinstance(number, Bits):
        if kind == "angle":
            raise ValueError("an angle that depends on a measurement is not supported")
        if kind == "float" or width is None:
            width = 1 if kind == "bit" else max(bits.DEFAULT_WIDTH, len(number.digits))
        return Bits(bits.digits_of(number, width), kind in ("int", "float"), kind != "bit")
    if kind == "float":
        return _apply(kind, float, number)
    if kind == "angle":
        return _rounded_angle(_apply(kind, float, number), width)
    if kind == "int":
        half = 1 << (width or 1) - 1
        return int(number) if width is None else (int(number) + half) % (2 * half) - half
    if kind == "uint" and width is None:
        return int(number) % 2**bits.DEFAULT_WIDTH if number < 0 else int(number)
    return Bits(bits.digits_of(int(number), width or 1), integer=kind == "uint")


def whole(number: Any) -> int:
    """`number` as an `int`. It may be a real with no fraction, such as `floor` gives."""
    if not (isinstance(number, int) or (isinstance(number, float) and number.is_integer())):
        raise ValueError(f"expected a whole number, not {number}")
    return int(number)


def _may_change(named: object) -> bool:
    return isinstance(named, Selection) or (isinstance(named, Variable) and not named.constant)


def _rounded_angle(radians: float, width: int | None) -> float:
    """The nearest of the `2**width` angles from 0 up to a full turn."""
    if width is None or width >= bits.DEFAULT_WIDTH:
        return radians % math.tau
    return round(radians % math.tau / math.tau * 2**width) % 2**width / 2**width * math.tau


def _widened(value: Any, written: Expression) -> Any:
    """Beside measured bits a literal takes their width, but an `int` keeps its own."""
    if isinstance(value, sympy.Expr):
        raise ValueError("an angle that depends on a measurement is not supported")
    if isinstance(value, int) and any(
        isinstance(term, Operand) or term.operator.isidentifier() for term in terms(written)
    ):
        return Bits(bits.digits_of(value, bits.DEFAULT_WIDTH), signed=True, integer=True)
    return value


def _unmeasured(value: Any, use: str) -> Any:
    number = value.known() if isinstance(value, Bits) else value
    if isinstance(number, Bits):
        raise ValueError(f"{use} that depends on a measurement is not supported")
    return number


def _inclusive(first: int, step: int, last: int) -> range:
    if step == 0 or max(abs(first), abs(last)) >= 2**61:
        raise ValueError("a range needs a step other than 0, and ends below 2**61")
    return range(first, last + (1 if step > 0 else -1), step)


def _apply(name: str, function: Callable[..., Any], *values: Any) -> Any:
    try:
        result = function(*values)
        if math.isfinite(result):
            return result
    except ZeroDivisionError:
        raise ValueError("division by zero") from None
    except OverflowError:
        raise ValueError("a number is too large to be finite") from None
    except ValueError:
        raise ValueError(f"{name} has no real value at {', '.join(map(str, values))}") from None
    raise ValueError("a number is too large to be finite")


def _apply_to_symbols(name: str, function: Callable[..., Any] | None, values: list[Any]) -> Angle:
    if function is None:
        raise ValueError(f"{quoted(name)} of an input parameter is not supported")
    result = function(*(_apply(name, float, x) if isinstance(x, int) else x for x in values))
    if len(list(sympy.preorder_traversal(result))) > _MAX_SYMBOLIC_TERMS:
        raise ValueError(f"an angle has more than {_MAX_SYMBOLIC_TERMS:,} symbolic terms")
    if result.has(sympy.zoo, sympy.oo, sympy.nan):
        raise ValueError("division by zero")
    return result if result.free_symbols else _apply(name, float, result)
