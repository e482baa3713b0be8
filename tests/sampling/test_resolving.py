"""Every kind of symbol and sweep value, on circuits whose outcome is certain."""

import cirq
import cirq_google
import pytest
import sympy
import tunits

from cirq_zxmix import ChannelSampler, MixedSampler
from cirq_zxmix.sampling.resolving import resolved
from tests.sampling.truth import outcomes

A, B = cirq.LineQubit.range(2)
S, T = sympy.symbols("s t")


class Secretive(cirq.Gate):
    """A power of X that resolves its exponent, but never says which symbols that has."""

    def __init__(self, exponent):
        self.power = cirq.X**exponent

    def _num_qubits_(self):
        return 1

    def _is_parameterized_(self):
        return cirq.is_parameterized(self.power)

    def _resolve_parameters_(self, resolver, recursive):
        return Secretive(resolver.value_of(self.power.exponent, recursive))

    def _unitary_(self):
        return cirq.unitary(self.power, NotImplemented)


def block(*ops, **options):
    return cirq.CircuitOperation(cirq.FrozenCircuit(ops), **options)


ZERO_ONE = cirq.Points("t", [0, 1])
CASES = {
    "unnamed": (Secretive(T).on(A), ZERO_ONE, [0, 1]),
    "unnamed beside named": (
        [Secretive(T).on(A), cirq.X(A) ** S],
        cirq.Points("s", [1]) * ZERO_ONE,
        [1, 0],
    ),
    "unnamed in a subcircuit": (block(Secretive(T).on(A), repetitions=3), ZERO_ONE, [0, 1]),
    "unnamed and bound": (block(Secretive(T).on(A), param_resolver={T: 1}), ZERO_ONE, [1, 1]),
    "constant": (cirq.rx(sympy.pi).on(A), None, [1]),
    "constant in a subcircuit": (block(cirq.X(A) ** sympy.S.Half, repetitions=2), None, [1]),
    "constant as value": (cirq.rx(T).on(A), [{"t": sympy.pi}, {"t": sympy.Integer(0)}], [1, 0]),
    "expression": (cirq.X(A) ** sympy.cos(sympy.pi * T / 2), ZERO_ONE, [1, 0]),
    "expression as value": (cirq.X(A) ** T, [{T: 2 * S, S: 0.5}, {T: S, S: 0}], [1, 0]),
    "repetitions": (block(cirq.X(A), repetitions=T + 1), cirq.Linspace("t", -1, 2, 4), [0, 1] * 2),
    "duration": ([cirq.wait(A, nanos=T), cirq.X(A) ** T], ZERO_ONE, [0, 1]),
}
if hasattr(cirq_google, "WaitGateWithUnit"):  # New in Cirq 1.7.
    CASES["duration with a unit"] = (
        [cirq_google.WaitGateWithUnit(T).on(A), cirq.X(A)],
        cirq.Points("t", [5 * tunits.ns, 1 * tunits.us]),
        [1, 1],
    )


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "sampler",
    [ChannelSampler(), MixedSampler(), MixedSampler(eps=0.01, target=cirq.CZTargetGateset())],
)
def test_each_point_gets_its_own_values(sampler, case):
    ops, sweep, bits = CASES[case]
    results = sampler.run_sweep(cirq.Circuit(ops, cirq.measure(A, key="m")), sweep, 5)
    assert [outcomes(result, "m").tolist() for result in results] == [[bit] * 5 for bit in bits]


def test_a_repetition_count_may_change_the_shape_of_the_records():
    loop = block(cirq.X(A), cirq.measure(A, key="m"), repetitions=T, use_repetition_ids=False)
    results = MixedSampler().run_sweep(cirq.Circuit(loop), cirq.Points("t", [1, 3]))
    assert [result.records["m"].ravel().tolist() for result in results] == [[1], [1, 0, 1]]


def test_equal_points_share_a_circuit_that_is_cirqs_own():
    circuit = cirq.Circuit(cirq.H(B), cirq.X(A) ** T, cirq.CZ(A, B), tags=["run 7"])
    points = list(cirq.Points("unused", [1, 2]) * ZERO_ONE)
    kept = resolved(circuit, points, keep_angles=True)
    assert all(each.circuit is circuit for each in kept)
    assert kept[0] is kept[2] and kept[0] is not kept[1]
    found = [each.circuit for each in resolved(circuit, points, keep_angles=False)]
    assert found == [cirq.resolve_parameters(circuit, point) for point in points]
    assert found[0] is found[2] and found[1] is found[3]


@pytest.mark.parametrize(
    ("op", "value", "message"),
    [
        (Secretive(S).on(A), 1, "a symbol is unresolved at sweep point 0"),
        (block(Secretive(S).on(A)), 1, "a symbol is unresolved at sweep point 0"),
        (cirq.X(A) ** T, S, "the symbol s is unresolved"),
        (block(cirq.X(A), repetitions=T), 1.5, "cannot take its value at sweep point 0"),
        (cirq.wait(A, nanos=T), -1, "cannot take its value at sweep point 0"),
        (cirq.X(A) ** T, 1j, "cannot take its value at sweep point 0"),
        (block(cirq.X(A), repetitions=T), 10**9, "max_operations"),
    ],
)
def test_a_value_that_cannot_be_used_is_named(op, value, message):
    with pytest.raises(ValueError, match=message):
        MixedSampler().run(cirq.Circuit(op, cirq.measure(A)), {"t": value})
