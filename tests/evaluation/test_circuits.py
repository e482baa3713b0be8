"""The example circuits do what their names say."""

import itertools

import cirq
import numpy as np
import pytest
import scipy.linalg

from examples.benchmarks import circuits


def test_the_adder_adds():
    matrix = cirq.unitary(circuits.adder(3))
    for a, b in itertools.product(range(8), repeat=2):
        assert abs(matrix[8 * a + (a + b) % 8, 8 * a + b]) == pytest.approx(1)


def test_phase_estimation_finds_the_phase():
    state = cirq.unitary(circuits.phase_estimation(4, phase=5 / 16))[:, 0]
    assert abs(state[2 * 5 + 1]) == pytest.approx(1)


def test_the_gaussian_state_is_gaussian():
    amplitudes = np.exp(-(np.linspace(-3, 3, 16) ** 2) / 4)
    state = cirq.unitary(circuits.gaussian_state(4))[:, 0]
    np.testing.assert_allclose(state, amplitudes / np.linalg.norm(amplitudes), atol=1e-12)


def test_the_spin_chain_follows_its_hamiltonian():
    a, b, c = spins = cirq.LineQubit.range(3)
    bonds = cirq.Z(a) * cirq.Z(b) + cirq.Z(b) * cirq.Z(c) + cirq.Z(a) * cirq.Z(c) / 8
    hamiltonian = (bonds + sum(map(cirq.X, spins))).matrix(spins)
    cirq.testing.assert_allclose_up_to_global_phase(
        cirq.unitary(circuits.spin_chain(3, [cirq.ZZ], steps=100, dt=0.003)),
        scipy.linalg.expm(-0.3j * hamiltonian),
        atol=0.003,
    )
