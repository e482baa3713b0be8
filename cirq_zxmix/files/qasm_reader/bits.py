"""Numbers that may depend on measurements, as one Boolean formula for each binary digit."""

import dataclasses
import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import cirq
import sympy
from sympy import false, true
from sympy.logic.boolalg import Boolean

from cirq_zxmix.files.errors import quoted

Digits = Sequence[Boolean]

COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
COMPARISONS |= {">": operator.gt, ">=": operator.ge}
DEFAULT_WIDTH = 64
_MAX_TERMS = 50_000


@dataclasses.dataclass(frozen=True)
class Bits:
    """A whole number of fixed width, or with one digit a truth value.

    Attributes:
        digits: Least significant first. A symbol stands for the last result of that key.
        signed: Whether a set top digit means a negative number.
        integer: Whether its type is `int` or `uint`, and not `bit` or `bool`.
    """

    digits: Digits
    signed: bool = False
    integer: bool = False

    def known(self) -> "int | Bits":
        """The number, if it depends on no measurement. Else these bits."""
        if not all(digit is true or digit is false for digit in self.digits):
            return self
        value = sum(1 << place for place, digit in enumerate(self.digits) if digit is true)
        return value - (1 << len(self.digits)) if self.may_be_negative() else value

    def may_be_negative(self) -> bool:
        """Whether the top digit is a sign, and can be set."""
        return self.signed and self.digits[-1] is not false


def digits_of(value: Any, width: int) -> Digits:
    """The lowest `width` digits of `Bits` or of a whole number, in two's complement."""
    if isinstance(value, int):
        return [true if value >> place & 1 else false for place in range(width)]
    if not isinstance(value, Bits):
        raise ValueError(f"arithmetic of bits with {value}, not a whole number, is not supported")
    if width > len(value.digits):
        _check_no_sign(value)
    return [*value.digits[:width], *[false] * (width - len(value.digits))]


def truth(value: Any) -> Boolean:
    """The formula for `value != 0`."""
    return sympy.Or(*value.digits) if isinstance(value, Bits) else sympy.sympify(bool(value))


def keys_in(value: object) -> set[str]:
    """The keys on whose results `value` depends."""
    digits = value.digits if isinstance(value, Bits) else ()
    return {symbol.name for digit in digits for symbol in digit.free_symbols}


def choose(condition: Boolean, then: Digits, otherwise: Digits) -> Digits:
    """The digits of `then` where `condition` holds, and of `otherwise` elsewhere."""
    pairs = zip(then, otherwise, strict=True)
    return [a if a == b else (condition & a) | (~condition & b) for a, b in pairs]


def digit_at(digits: Digits, index: Bits) -> Bits:
    """The digit that a measured index selects, or 0 if that is out of range."""
    return Bits([sympy.Or(*(x & _compare("==", index, i) for i, x in enumerate(digits)))])


def count_terms(digits: Iterable[Boolean]) -> int:
    """The length of these formulas. Raises if it is too great to work with."""
    terms = itertools.chain.from_iterable(map(sympy.preorder_traversal, digits))
    count = sum(1 for _ in itertools.islice(terms, _MAX_TERMS + 1))
    if count > _MAX_TERMS:
        raise ValueError(f"a formula in measured bits has more than {_MAX_TERMS:,} terms")
    return count


def compute(name: str, *values: Any) -> Bits:
    """An operator on `Bits` and numbers. A result wraps round at the width of its operands."""
    if name in _LOGIC:
        return Bits([_LOGIC[name](*map(truth, values))])
    if name == "in":
        return Bits([sympy.Or(*(_compare("==", values[0], label) for label in values[1:]))])
    if name in COMPARISONS:
        return Bits([_compare(name, *values)])
    if name in ("<<", ">>"):
        return _shift(name, *values)
    widest = max((x for x in values if isinstance(x, Bits)), key=lambda x: len(x.digits))
    if len(widest.digits) == 1 and not widest.integer and name in ("+", "-", "*"):
        widest = Bits(digits_of(widest, DEFAULT_WIDTH), signed=True, integer=True)  # As in C.
    width = len(widest.digits)
    if (name, len(values)) not in _ARITHMETIC:
        raise ValueError(f"{quoted(name)} of measured bits is not supported")
    result = _ARITHMETIC[name, len(values)](*(digits_of(x, width) for x in values))
    count_terms(result)
    return dataclasses.replace(widest, digits=result)


def _shift(name: str, value: Any, by: Any) -> Bits:
    by = by.known() if isinstance(by, Bits) else by
    if not isinstance(value, Bits):
        value = Bits(digits_of(value, DEFAULT_WIDTH), value < 0, integer=True)
    if isinstance(by, Bits):
        for place, digit in enumerate(by.digits):
            moved = _shift(name, value, 2**place).digits
            value = dataclasses.replace(value, digits=choose(digit, moved, value.digits))
            count_terms(value.digits)
        return value
    if not isinstance(by, int) or by < 0:
        raise ValueError(f"a shift needs a whole number of at least 0, not {by}")
    digits, gap = value.digits, [false] * min(by, len(value.digits))
    if name == "<<":
        return dataclasses.replace(value, digits=[*gap, *digits][: len(digits)])
    _check_no_sign(value)
    return dataclasses.replace(value, digits=[*digits[by:], *gap])


def _check_no_sign(value: Bits) -> None:
    if value.may_be_negative():
        raise ValueError("a measured int that may be negative supports only == and !=: use uint")


def _compare(name: str, left: Any, right: Any) -> Boolean:
    if not isinstance(left, Bits):
        if not isinstance(right, Bits):
            return truth(COMPARISONS[name](left, right))
        return _compare(name.translate(str.maketrans("<>", "><")), right, left)
    width = len(left.digits)
    if name not in ("==", "!="):
        for side in (left, right):
            if isinstance(side, Bits):
                _check_no_sign(side)
    if isinstance(right, Bits):
        width = max(width, len(right.digits))
        a, b = digits_of(left, width), digits_of(right, width)
    elif not (-(1 << width - 1) if left.may_be_negative() else 0) <= right < 1 << width:
        return truth(COMPARISONS[name](0, right))
    else:
        # One more digit, after the point, orders the bits against a fraction too.
        whole = math.floor(right)
        a, b = [false, *left.digits], [truth(right != whole), *digits_of(whole, width)]
    if name in ("==", "!="):
        return _equal(a, b) if name == "==" else ~_equal(a, b)
    less = _less(a, b) if name in ("<", ">=") else _less(b, a)
    return less if name in ("<", ">") else ~less


def _equal(a: Digits, b: Digits) -> Boolean:
    pairs = zip(a, b, strict=True)
    return sympy.And(*(x if y is true else ~x if y is false else ~(x ^ y) for x, y in pairs))


def _less(a: Digits, b: Digits) -> Boolean:
    if len(a) <= 1:
        return ~a[0] & b[0] if a else false
    low, high = slice(len(a) // 2), slice(len(a) // 2, None)
    return _less(a[high], b[high]) | (_equal(a[high], b[high]) & _less(a[low], b[low]))


def _add(a: Digits, b: Digits, carry: Boolean = false) -> Digits:
    total, terms = [], 0
    for x, y in zip(a, b, strict=True):
        total.append(x ^ y ^ carry)
        carry = (x & y) | (carry & (x ^ y))
        if (terms := terms + count_terms(total[-1:])) > _MAX_TERMS:
            count_terms(total)
    return total


def _multiply(a: Digits, b: Digits) -> Digits:
    rows = ([*[false] * i, *(x & y for x in a)][: len(a)] for i, y in enumerate(b) if y != false)
    return functools.reduce(_add, rows, [false] * len(a))


def _by_digit(function: Callable[..., Boolean]) -> Callable[..., Digits]:
    return lambda *numbers: list(map(function, *numbers))


_LOGIC = {"!": sympy.Not, "&&": sympy.And, "||": sympy.Or}
_ARITHMETIC: dict[tuple[str, int], Callable[..., Digits]] = {
    ("~", 1): _by_digit(sympy.Not),
    ("&", 2): _by_digit(sympy.And),
    ("|", 2): _by_digit(sympy.Or),
    ("^", 2): _by_digit(sympy.Xor),
    ("+", 2): _add,
    ("-", 2): lambda a, b: _add(a, [~y for y in b], true),
    ("*", 2): _multiply,
}


@functools.lru_cache(2**10)
def controls_of(formula: Boolean) -> tuple[cirq.Condition, ...]:
    """Cirq's conditions, which all hold just when `formula` does. It must not be plain false."""
    count_terms([formula])
    parts = () if formula is true else sorted(sympy.And.make_args(formula), key=_first_key)
    return tuple(map(_condition, parts))


def _first_key(formula: Boolean) -> tuple[str, Any]:
    return min(key.name for key in formula.free_symbols), formula.sort_key()


@functools.lru_cache(2**15)
def _condition(formula: Boolean) -> cirq.Condition:
    if formula.is_Symbol:
        return cirq.KeyCondition(cirq.MeasurementKey(formula.name))
    # `BitMaskKeyCondition` would be faster, but Cirq drops its value when it renames the key.
    keys = formula.free_symbols
    tests = {~key: sympy.Eq(key, 0) for key in keys} | {key: sympy.Eq(key, 1) for key in keys}
    return cirq.SympyCondition(formula.xreplace(tests))
