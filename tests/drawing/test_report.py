import cirq
import cirq_google
import numpy as np
import pytest
import sympy

import cirq_zxmix as zxmix
from examples.benchmarks import circuits

WILLOW = zxmix.virtual_device()
NOISE = cirq_google.engine.load_device_noise_properties("willow_pink")
A, B, C = cirq.GridQubit.rect(1, 3, top=6, left=5)


def suffered(circuit):
    """Depth, time and faults, from Google's figures. Time is counted back from the end."""
    rates = {q: (1 / NOISE.t1_ns[q] + 1 / NOISE.tphi_ns[q]) / 2 for q in circuit.all_qubits()}
    depth, time, faults, lives = 0, 0.0, 0.0, {}
    for moment in reversed(circuit):
        times = {}
        for op in moment:
            if cirq.is_measurement(op):
                faults += sum(sum(NOISE.readout_errors[q]) / 2 for q in op.qubits)
            elif isinstance(op.gate, cirq.WaitGate):
                times[op] = op.gate.duration.total_nanos()
            else:
                times[op] = NOISE.gate_times_ns[type(op.gate)]
                error = NOISE.gate_pauli_errors[cirq.OpIdentifier(type(op.gate), *op.qubits)]
                faults += max(0, error - times[op] * sum(map(rates.get, op.qubits)))
        depth += any(op.gate == cirq.CZ for op in moment)
        time += max(times.values(), default=0)
        lives |= {q: time for op in times for q in op.qubits}
    return depth, time, faults + sum(rates[q] * life for q, life in lives.items())


def figures(found):
    return found.expected_depth, found.expected_duration_ns, found.expected_faults


def test_a_fixed_circuit_is_counted_exactly():
    circuit = cirq.Circuit(
        cirq.H(A),
        cirq.CNOT(A, B),
        cirq.wait(A, B, nanos=300),
        cirq.measure(C, B, key="early"),
        cirq.reset(B),
        cirq.CZ(B, C) ** 0.3,
        cirq.measure(A, B, key="m"),
    )
    [drawn] = zxmix.draw(circuit, 1, target=WILLOW)
    found = zxmix.report(circuit, target=WILLOW)
    assert figures(found) == pytest.approx(suffered(drawn))
    assert f"expected faults a shot      {found.expected_faults:.3g}" in str(found)


def test_the_means_agree_with_real_draws():
    circuit = circuits.spin_chain(6, [cirq.ZZ], steps=2, dt=0.1)
    options = {"target": WILLOW, "effort": 0}
    mixed = zxmix.optimize(circuit + cirq.measure(*sorted(circuit.all_qubits())), eps=0.1)
    real = np.mean([suffered(d) for d in zxmix.draw(mixed, 300, seed=1, **options)], axis=0)
    found = zxmix.report(mixed, **options)
    assert found.standard_error > 0
    assert figures(found) == pytest.approx(real, rel=0.05)


def test_rare_sites_are_not_missed():
    qubits = cirq.LineQubit.range(16)
    site = zxmix.MixedZGate(0.001, 0.995)
    pairs = zip(qubits[::2], qubits[1::2], strict=True)
    mixed = cirq.Circuit([cirq.CNOT(a, b), site(b), cirq.CNOT(a, b)] for a, b in pairs)
    found = zxmix.report(mixed)
    assert 0 < found.standard_error < 0.02
    assert found.expected_two_qubit_gates == pytest.approx(0.08, abs=3 * found.standard_error)


def test_a_loop_of_unknown_length_counts_as_one_round():
    body = cirq.FrozenCircuit(cirq.CZ(A, B), cirq.H(B), cirq.CZ(B, C))
    loop = cirq.CircuitOperation(body, repetitions=sympy.Symbol("n"))
    found = zxmix.report(cirq.Circuit(loop))
    assert (found.expected_two_qubit_gates, found.expected_depth) == (2, 2)


def test_without_a_calibration_there_is_only_depth():
    found = zxmix.report(cirq.Circuit(cirq.CZ(A, B), cirq.CZ(B, C)))
    assert figures(found) == (2, None, None)
    assert "depth" in str(found)
    assert "faults" not in str(found)
    assert "depth" not in str(zxmix.Report(0.1, 2.0, 0.0, 3))


@pytest.mark.parametrize("effort", [-1, float("nan"), "high"])
@pytest.mark.parametrize(
    "call", [zxmix.report, zxmix.placement, lambda c, **options: zxmix.draw(c, 1, **options)]
)
def test_a_bad_effort_is_named(call, effort):
    with pytest.raises((TypeError, ValueError), match="effort must be"):
        call(cirq.Circuit(cirq.CZ(A, B)), target=WILLOW, effort=effort)
