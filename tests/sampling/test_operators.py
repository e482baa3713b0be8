"""The objects that count as observables, for `estimate` and for the samplers alike."""

import types

import cirq
import numpy as np
import pandas as pd
import pytest
import sympy

import cirq_zxmix as zxmix

a, b, c = cirq.LineQubit.range(3)
Z = cirq.Z
# The state |1, 0, +>.
STATE = cirq.Circuit(cirq.X(a), cirq.I(b), cirq.H(c))


@pytest.fixture(params=["estimate", "sampler"])
def values(request):
    def of(observables, circuit=STATE, params=None):
        if request.param == "estimate":
            found = zxmix.estimate(circuit, observables, params=params, repetitions=10, effort=0)
            return found.values[0].tolist()
        sampler = zxmix.MixedSampler(effort=0)
        return sampler.sample_expectation_values(
            circuit, observables, num_samples=10, params=params
        )[0]

    return of


def operator(terms):
    return types.SimpleNamespace(terms=terms)


@pytest.mark.parametrize(
    ("observables", "expected"),
    [
        (cirq.ZZ(a, b), [-1]),
        (
            [cirq.ZZ(a, b) ** 3, cirq.ZZ(a, b) ** 2, Z(a).with_tags("t"), cirq.X(c) ** -1],
            [-1, 1, -1, 1],
        ),
        (cirq.ZPowGate(global_shift=1).on(a), [1]),
        (cirq.ParallelGate(Z, 2).on(a, b), [-1]),
        ((2 * Z(a)).mutable_copy(), [-2]),
        (cirq.LinearCombinationOfOperations({Z(a): 0.5, cirq.ZZ(a, b): 2}), [-2.5]),
        ({Z(a): 0.5, 2 * Z(b): 2}, [3.5]),
        ({"H": {Z(a): 0.5}, "offset": 3}, [-0.5, 3]),
        ({"offset": 3}, [3]),
        (pd.Series([0.5, 2, 1], index=[Z(a), Z(b), Z(a)]), [0.5]),
        ({"H": pd.Series({Z(a): 0.5})}, [-0.5]),
        (pd.Series({"first": Z(a), "second": Z(b)}), [-1, 1]),
        ({Z(a): Z(a), Z(b): Z(b)}, [-1, 1]),
        ({((0, "Z"), (2, "X")): 0.5, (): 2}, [1.5]),
        ([operator({((0, "Z"),): 2}), operator({})], [-2, 0]),
        ((0.5 + 1e-10j) * Z(a) + 1e-10j * Z(b), [-0.5]),
        ((1e-3 + 1e-9j) * Z(a), [-1e-3]),
        ((1e3 + 1e-5j) * Z(a), [-1e3]),
    ],
)
def test_each_form_gives_its_value(values, observables, expected):
    assert values(observables) == pytest.approx(expected)


def test_a_weight_may_be_a_symbol(values):
    assert values({Z(a): sympy.Symbol("w")}, params={"w": 2}) == [-2]


def test_openfermions_operators(values):
    openfermion = pytest.importorskip("openfermion")
    spins = openfermion.QubitOperator("1.5 [] + 0.25 [Z0 X2] + 2 [Z1]")
    occupied = openfermion.FermionOperator("0^ 0")
    assert values(spins) == [3.25]
    assert values({"n": openfermion.jordan_wigner(occupied)}) == [1]
    with pytest.raises(TypeError, match="fermions to qubits"):
        values(occupied)


@pytest.mark.parametrize(
    "observables",
    [
        {"ZZI": 0.5, "IIX": 1},
        pd.Series({"ZZI": 0.5, "IIX": 1}),
        {"Z0 Z1": 0.5},
        {(0, 1): 0.5},
        {Z: 0.5},
        {cirq.H(a): 1},
        cirq.pauli_expansion(cirq.CZ),
        cirq.LinearCombinationOfGates({Z: 0.5}),
        cirq.ZZ(a, b) ** 0.5,
        cirq.ZZ,
        cirq.measure(a),
    ],
    ids=str,
)
def test_what_is_no_pauli_on_qubits_is_refused(values, observables):
    with pytest.raises(TypeError, match="must be"):
        values(observables)


@pytest.mark.parametrize("observable", [(1 + 1e-5j) * Z(a), cirq.rz(np.pi).on(a)])
def test_more_than_rounding_is_not_hermitian(values, observable):
    with pytest.raises(ValueError, match="not Hermitian"):
        values(observable)


def test_numbers_do_not_stand_for_qubits_of_another_kind(values):
    with pytest.raises(ValueError, match=r"numbers stand for cirq\.LineQubit"):
        values(operator({((0, "Z"),): 1}), cirq.Circuit(cirq.X(cirq.GridQubit(0, 0))))


def test_rounding_goes_by_the_size_of_the_observable_and_is_not_in_its_name():
    assert zxmix.estimate(STATE, (0.5 + 1e-10j) * Z(a)).observables == ("0.5*Z(q(0))",)
    with pytest.raises(ValueError, match="not Hermitian"):
        zxmix.estimate(STATE, (1e-20 + 1e-20j) * Z(a))
