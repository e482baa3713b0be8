"""Angles that hold symbols, as sums that add up quickly, and their values at a point."""

import dataclasses
import functools
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import cirq
import numpy as np
import sympy
from sympy.printing.codeprinter import PrintMethodNotImplementedError
from sympy.printing.numpy import SciPyPrinter

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.gates.array import ROUNDING

_REMEMBERED = 4096
_DIGITS = 17  # As many as tell any two floats apart.


@dataclasses.dataclass(frozen=True)
class Angle:
    """`constant + sum(factor * atom)`. An atom is a symbol, or a formula that is no such sum.

    It passes through the code that lowers gates with numbers. That code asks whether an angle is
    near a special one. This one is near none: it rounds to 0, and is infinitely far from that.
    A sum in which all atoms cancel is a float.
    """

    terms: tuple[tuple[sympy.Expr, float], ...]
    constant: float = 0.0

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Angle):
            return Angle(self.terms, self.constant + float(other))
        return AngleSum([self, other]).total()

    def __mul__(self, scale: float) -> Any:
        terms = tuple((atom, factor * float(scale)) for atom, factor in self.terms)
        return Angle(terms, self.constant * float(scale)) if scale else 0.0

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Angle":
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, divisor: float) -> "Angle":
        return self * (1 / divisor)

    def __round__(self) -> int:
        return 0

    def __mod__(self, period: float) -> "Angle":
        return self

    def __abs__(self) -> float:
        return math.inf

    @functools.cached_property
    def expression(self) -> sympy.Expr:
        """The angle for Cirq. It has only sums and products that the user did not write."""
        terms = (atom if factor == 1 else factor * atom for atom, factor in self.terms)
        return sympy.Add(*terms, self.constant or 0)


class AngleSum:
    """A running sum of angles and floats. Adding one takes no longer as the sum grows."""

    def __init__(self, angles: Iterable[Any]) -> None:
        self._terms, self._constant = dict[sympy.Expr, float](), 0.0
        for angle in angles:
            self.add(angle)

    def add(self, angle: Any) -> None:
        """Adds an `Angle` or a float."""
        if not isinstance(angle, Angle):
            angle = Angle((), float(angle))
        self._constant += angle.constant
        for atom, factor in angle.terms:
            self._terms[atom] = self._terms.get(atom, 0.0) + factor
            if abs(self._terms[atom]) <= ROUNDING * abs(factor):
                del self._terms[atom]

    def is_zero(self) -> bool:
        """Whether all has cancelled, up to rounding."""
        return not self._terms and abs(self._constant) <= ROUNDING

    def total(self) -> Any:
        """The sum as an `Angle`, or as a float if no atom is left."""
        return Angle(tuple(self._terms.items()), self._constant) if self._terms else self._constant


def read_angle(formula: sympy.Expr) -> Any:
    """The formula as an `Angle`, or as a float if it has no symbols.

    Raises:
        ValueError: A number in the sum is not real and finite.
    """
    if formula.is_Symbol:
        return Angle(((formula, 1.0),))
    if formula.is_number:
        return _number(formula)
    if formula.is_Add:
        return AngleSum(map(read_angle, formula.args)).total()
    if formula.is_Mul and (factors := [arg for arg in formula.args if arg.is_number]):
        rest = sympy.Mul(*(arg for arg in formula.args if not arg.is_number))
        if all(factor.is_extended_real for factor in factors):
            return read_angle(rest) * math.prod(map(read_angle, factors))
    return Angle(((formula, 1.0),))


@functools.lru_cache(_REMEMBERED)
def _number(constant: sympy.Expr) -> float:
    if (number := _real(constant)) is None:
        raise ValueError(f"an angle must be real and finite, unlike one that holds {constant}")
    return number


def values_of(
    names: Iterable[str], resolver: cirq.ParamResolver, where: str = ""
) -> dict[str, float]:
    """The value of each symbol that stands in an angle. `where` is for the message of an error.

    Raises:
        ValueError: One has none, or one that is not a real and finite number.
    """
    values = {}
    for name in names:
        given = resolver.value_of(name)
        if isinstance(given, sympy.Basic) and (unresolved := cirq.parameter_names(given)):
            raise ValueError(f"the symbol {min(unresolved)} is unresolved{where}")
        if (value := _real(given)) is None:
            cause = f"{name} must be finite and real, not {given}"
            raise ValueError(f"an angle cannot take its value{where}: {cause}")
        values[name] = value
    return values


def evaluated(angles: Sequence[Angle], resolver: cirq.ParamResolver) -> Floats:
    """Each angle at one point, by compiled formulas and not by SymPy's substitution.

    Raises:
        ValueError: A symbol has no value, or a symbol or an angle is not real and finite there.
    """
    atoms = {atom: _compiled(atom) for angle in angles for atom, _ in angle.terms}
    symbols = values_of(sorted({name for names, _ in atoms.values() for name in names}), resolver)
    values = {atom: _value(atom, *compiled, symbols) for atom, compiled in atoms.items()}
    found = np.array([sum(c * values[atom] for atom, c in a.terms) + a.constant for a in angles])
    for angle, value in zip(angles, found.tolist(), strict=True):
        if not math.isfinite(value):
            raise ValueError(f"the angle {angle.expression} must be finite, not {value}")
    return found


def _value(
    atom: sympy.Expr, names: Sequence[str], function: Callable[..., Any], known: Mapping[str, float]
) -> float:
    if atom.is_Symbol:
        return known[atom.name]
    with np.errstate(all="ignore"):
        found = function(*(np.float64(known[name]) for name in names))
    if (value := _real(np.asarray(found).item())) is None:
        where = ", ".join(f"{name} = {known[name]}" for name in names)
        raise ValueError(f"the angle {atom} must be real and finite, not {found}, at {where}")
    return value


def _compiled(atom: sympy.Expr) -> tuple[Sequence[str], Callable[..., Any]]:
    """The names of the atom's symbols, and a function of their values."""
    return ([atom.name], float) if atom.is_Symbol else _compiled_formula(atom)


@functools.lru_cache(_REMEMBERED)
def _compiled_formula(formula: sympy.Expr) -> tuple[Sequence[str], Callable[..., Any]]:
    symbols = sorted(formula.free_symbols, key=str)
    names = [symbol.name for symbol in symbols]
    # SymPy would print 15 digits, and so move the step in `Piecewise((0, t <= np.pi), ...)`.
    formula = formula.xreplace({x: sympy.Float(x, _DIGITS) for x in formula.atoms(sympy.Float)})
    try:
        SciPyPrinter({"strict": True}).doprint(formula)
    except PrintMethodNotImplementedError:  # SciPy lacks one of its functions.
        return names, lambda *values: formula.subs(list(zip(symbols, values, strict=True)))
    return names, sympy.lambdify(symbols, formula, ["scipy", "numpy"], dummify=True)


def _real(value: Any) -> float | None:
    """The value as a float, or None unless it is a real and finite number."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if not isinstance(value, numbers.Complex) and not getattr(value, "is_number", False):
        return None
    number = complex(value)
    is_real = abs(number.imag) <= ROUNDING * abs(number.real)
    return number.real if is_real and math.isfinite(number.real) else None
