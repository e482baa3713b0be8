"""Reads observables as real coefficients on a shared list of Pauli strings."""

import cmath
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np
import pandas as pd

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.common.text import abridged
from cirq_zxmix.sampling.operators import ObservableLike, is_one_observable, pauli_sum

ObservablesLike = ObservableLike | Iterable[ObservableLike] | Mapping[str, ObservableLike]

# An imaginary part comes from rounding if it is below this share of the largest coefficient, as in
# single precision. So does one that Cirq lets pass, unless the whole observable is nearly as small.
_SINGLE_PRECISION, _CIRQ_IMAGINARY, _SMALL_SHARE = 1e-7, 1e-8, 1e-4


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
    qubits: Collection[cirq.Qid],
    resolvers: Sequence[cirq.ParamResolver],
    as_in_cirq: bool = False,
) -> Observables:
    """Checks the observables, and resolves any symbols in their coefficients.

    `qubits` are the circuit's. With `as_in_cirq`, observables may be on others too, and an
    imaginary part that Cirq lets pass is dropped whatever their size.

    Raises:
        TypeError: One is not a sum of Pauli strings.
        ValueError: There is none, or one is not Hermitian, is not on `qubits`, or has a coefficient
            that is unresolved or not finite.
    """
    names, sums = _named(observables, qubits)
    identity: cirq.PauliString = cirq.PauliString()
    column = {identity: 0}
    terms = [
        [(column.setdefault(t.with_coefficient(1), len(column)), t.coefficient) for t in total]
        for total in sums
    ]
    table = np.zeros((len(resolvers), len(sums), len(column)))
    for o, (name, total) in enumerate(zip(names, sums, strict=True)):
        label = f"the observable {abridged(name)}"
        if not as_in_cirq and (unknown := sorted(set(total.qubits) - set(qubits))):
            listed = abridged(", ".join(map(repr, unknown)))
            raise ValueError(f"{label} is on unknown qubits, which the circuit lacks: {listed}")
        for k, resolver in enumerate(resolvers):
            values = np.array([_number(c, resolver, label) for _, c in terms[o]], complex)
            negligible = max(as_in_cirq * _CIRQ_IMAGINARY, _rounding(values))
            if (np.abs(values.imag) > negligible).any():
                worst = values[np.abs(values.imag).argmax()]
                raise ValueError(
                    f"{label} is not Hermitian, with the complex coefficient {worst:g}"
                )
            table[k, o, [at for at, _ in terms[o]]] = values.real
    used = 1 + np.flatnonzero(table[:, :, 1:].any(axis=(0, 1)))
    strings = list(column)
    return Observables(names, [strings[at] for at in used], table[:, :, used], table[:, :, 0])


def _rounding(coefficients: Iterable[complex]) -> float:
    """The largest imaginary part that counts as rounding."""
    largest = max(map(abs, coefficients), default=0.0)
    return max(_SINGLE_PRECISION * largest, min(_CIRQ_IMAGINARY, _SMALL_SHARE * largest))


def _named(
    observables: Any, qubits: Collection[cirq.Qid]
) -> tuple[tuple[str, ...], list[cirq.PauliSum]]:
    observables = _as_mapping(observables)
    listed: Any = [observables] if is_one_observable(observables) else observables
    has_names = isinstance(listed, Mapping)
    each = map(_as_mapping, listed.values() if has_names else listed)
    sums = [pauli_sum(one, qubits) for one in each]
    if not sums:
        raise ValueError("observables must hold at least one observable")
    return tuple(map(str, listed) if has_names else map(_name_of, sums)), sums


def _as_mapping(value: Any) -> Any:
    """A series of weights by term as a dictionary, since it iterates over the weights alone."""
    if not isinstance(value, pd.Series) or pd.api.types.is_integer_dtype(value.index):
        return value
    if not is_one_observable(dict(value.items())):
        return value
    weights: dict[Any, Any] = {}
    for term, weight in value.items():
        weights[term] = weights.get(term, 0) + weight
    return weights


def _name_of(total: cirq.PauliSum) -> str:
    rounding = _rounding(complex(t.coefficient) for t in total if not cirq.is_parameterized(t))

    def written(term: cirq.PauliString) -> str:
        c, letters = term.coefficient, [f"{term[q]}({q})" for q in sorted(term.qubits)]
        if cirq.is_parameterized(c):
            return "*".join([f"({c})", *letters])
        c = complex(c) if abs(complex(c).imag) > rounding else complex(c).real
        number = f"({c:g})" if c.real and c.imag else f"{c:g}"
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
