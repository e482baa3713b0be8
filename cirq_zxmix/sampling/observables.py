"""Reads observables as real coefficients on a shared list of Pauli strings."""

import cmath
import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats

ObservablesLike = cirq.PauliSumLike | Iterable[cirq.PauliSumLike] | Mapping[str, cirq.PauliSumLike]

# An imaginary part below this share of the largest coefficient comes from rounding.
_ROUNDING = 1e-12


class Observables(NamedTuple):
    """Observable `o` at sweep point `k` is `constants[k, o] + coefficients[k, o] @ strings`.

    The strings are distinct, and none is the identity.
    """

    names: tuple[str, ...]
    strings: list[cirq.PauliString]
    coefficients: Floats
    constants: Floats


def read_observables(
    observables: ObservablesLike,
    qubits: Collection[cirq.Qid] | None,
    resolvers: Sequence[cirq.ParamResolver],
    imaginary: float = 0.0,
) -> Observables:
    """Checks the observables, and resolves any symbols in their coefficients.

    They may be on any qubits if `qubits` is None. Imaginary parts up to `imaginary` are dropped.

    Raises:
        TypeError: One is not a sum of Pauli strings.
        ValueError: There is none, or one is not Hermitian, is not on `qubits`, or has a coefficient
            that is unresolved or not finite.
    """
    names, sums = _named(observables)
    identity: cirq.PauliString = cirq.PauliString()
    column = {identity: 0}
    terms = [
        [(column.setdefault(t.with_coefficient(1), len(column)), t.coefficient) for t in total]
        for total in sums
    ]
    table = np.zeros((len(resolvers), len(sums), len(column)))
    for o, (name, total) in enumerate(zip(names, sums, strict=True)):
        label = f"the observable {abridged(name)}"
        if qubits is not None and (unknown := sorted(set(total.qubits) - set(qubits))):
            listed = abridged(", ".join(map(repr, unknown)))
            raise ValueError(f"{label} is on unknown qubits, which the circuit lacks: {listed}")
        for k, resolver in enumerate(resolvers):
            values = np.array([_number(c, resolver, label) for _, c in terms[o]], complex)
            negligible = max(imaginary, _ROUNDING * np.abs(values).max(initial=0))
            if (np.abs(values.imag) > negligible).any():
                worst = values[np.abs(values.imag).argmax()]
                raise ValueError(
                    f"{label} is not Hermitian, with the complex coefficient {worst:g}"
                )
            table[k, o, [at for at, _ in terms[o]]] = values.real
    used = 1 + np.flatnonzero(table[:, :, 1:].any(axis=(0, 1)))
    strings = list(column)
    return Observables(names, [strings[at] for at in used], table[:, :, used], table[:, :, 0])


def abridged(text: str, most: int = 60) -> str:
    """`text`, cut to at most that many characters."""
    return text if len(text) <= most else f"{text[: most - 3]}..."


def _named(observables: ObservablesLike) -> tuple[tuple[str, ...], list[cirq.PauliSum]]:
    # A Pauli sum iterates over its terms, and a Pauli string over its qubits.
    single = cirq.PauliSum | cirq.PauliString | cirq.BaseDensePauliString | str
    listed: Iterable[object]
    if isinstance(observables, Mapping):
        listed = observables.values()
    elif isinstance(observables, Iterable) and not isinstance(observables, single):
        listed = observables
    else:
        listed = [observables]
    sums = list(map(_as_sum, listed))
    if not sums:
        raise ValueError("observables must hold at least one observable")
    if isinstance(observables, Mapping):
        return tuple(map(str, observables)), sums
    return tuple(map(_name_of, sums)), sums


def _as_sum(observable: object) -> cirq.PauliSum:
    if isinstance(observable, cirq.PauliSum):
        return observable
    if isinstance(observable, numbers.Complex):
        return cirq.PauliSum.wrap(cirq.PauliString(coefficient=complex(observable)))
    if isinstance(observable, cirq.PauliString):
        return cirq.PauliSum.wrap(observable)
    if isinstance(observable, cirq.Operation) and isinstance(observable.gate, cirq.IdentityGate):
        return _as_sum(1)
    raise TypeError(
        "an observable must be a cirq.PauliSum, a cirq.PauliString or a number, "
        f"not {abridged(repr(observable))}"
    )


def _name_of(total: cirq.PauliSum) -> str:
    def written(term: cirq.PauliString) -> str:
        c, letters = term.coefficient, [f"{term[q]}({q})" for q in sorted(term.qubits)]
        if cirq.is_parameterized(c):
            return "*".join([f"({c})", *letters])
        number = f"{c:g}" if complex(c).imag else f"{complex(c).real:g}"
        if letters and c in (1, -1):
            return number[:-1] + "*".join(letters)
        return "*".join([number, *letters])

    return " + ".join(map(written, total)).replace("+ -", "- ") or "0"


def _number(
    coefficient: cirq.TParamValComplex, resolver: cirq.ParamResolver, label: str
) -> complex:
    value = resolver.value_of(coefficient)
    if names := cirq.parameter_names(value):
        raise ValueError(f"the symbol {min(names)} is unresolved in {label}")
    if not cmath.isfinite(complex(value)):
        raise ValueError(f"{label} has a coefficient that is not finite: {value}")
    return complex(value)
