"""Without noise `estimate` searches no draw, and its values keep their distribution."""

import cirq
import numpy as np
import pytest

import cirq_zxmix as zxmix
from cirq_zxmix.mixing import signed
from cirq_zxmix.mixing.draws import FLIPPED
from cirq_zxmix.synthesis import network

A, B = cirq.LineQubit.range(2)
SITES = [zxmix.MixedZGate(0.3, 0.6), zxmix.MixedZGate(-0.2, 0.8), zxmix.MixedZGate(0.1, 1)]


@pytest.mark.parametrize("overhead", [1, 1.1, 4])
def test_flips_give_the_same_channel_for_each_sign_of_a_shot(overhead):
    sites, _ = signed.signed(SITES, overhead)
    flips = sites.as_flips()
    for columns in (slice(FLIPPED), slice(FLIPPED, None)):
        for power in (0, 1):  # A mixture of Z rotations is fixed by its chance and its coherence.
            found, wanted = (
                (each.chances * np.exp(1j * np.pi * power * each.turns))[:, columns].sum(axis=1)
                for each in (flips, sites)
            )
            assert found == pytest.approx(wanted, abs=1e-12)
    assert (flips.weights == sites.weights).all()


@pytest.mark.parametrize("overhead", [1, 4])
def test_mean_and_scatter_are_those_of_the_closed_form(overhead):
    """X on |+> reads the product of the coherences, and a shot's square is its weight's."""
    circuit, shots = cirq.Circuit(cirq.H(A), [site.on(A) for site in SITES[:2]]), 400
    coherence = np.prod([s.p + (1 - s.p) * np.exp(1j * s.theta) for s in SITES[:2]])
    mean = coherence.real if overhead == 1 else np.cos(0.3 - 0.2)
    square = 1 if overhead == 1 else np.prod([1 + site.distance for site in SITES[:2]]) ** 2
    scatter = np.sqrt((square - mean**2) / shots)
    runs = zxmix.estimate(
        circuit, cirq.X(A), params=[{}] * 200, repetitions=shots, overhead=overhead, seed=1
    )
    assert runs.values.mean() == pytest.approx(mean, abs=4 * scatter / np.sqrt(200))
    assert runs.values.std() == pytest.approx(scatter, rel=0.15)
    assert runs.standard_errors.mean() == pytest.approx(scatter, rel=0.15)


def test_more_shots_need_no_more_searches(monkeypatch):
    qubits, searches, search = cirq.LineQubit.range(5), [], network.search
    pairs = [cirq.ZZ(a, b) ** (0.02 / (b.x - a.x)) for a in qubits for b in qubits if a < b]
    circuit = cirq.Circuit([cirq.rx(0.7).on_each(qubits), pairs] * 2)
    energy = sum(map(cirq.X, qubits))
    zxmix.estimate(circuit, energy, repetitions=10, seed=1, effort=0)
    monkeypatch.setattr(network, "search", lambda *a: searches.append(1) or search(*a))
    zxmix.estimate(circuit, energy, repetitions=2000, seed=2, effort=0)
    assert not searches
    zxmix.MixedSampler(eps=0.01, seed=2, effort=0).run(
        circuit + cirq.measure(*qubits), repetitions=200
    )
    assert len(searches) > 20


@pytest.mark.parametrize("way", ["tag", "verbatim"])
def test_protected_pulses_on_a_wide_circuit_do_not_widen_the_simulation(way):
    qubits = cirq.LineQubit.range(60)
    protect = zxmix.verbatim if way == "verbatim" else lambda op: op.with_tags("pulse")
    circuit = cirq.Circuit(protect(cirq.X(qubit)) for qubit in qubits * 3)
    context = cirq.TransformerContext(tags_to_ignore=("pulse",))
    found = zxmix.estimate(zxmix.optimize(circuit, context=context, effort=0), cirq.Z(B))
    assert found.values.tolist() == [[-1]]
