"""Expectation values without bias: the magnetization of an Ising chain, over the time step.

Distant spins couple weakly, so most rotations are small. With `eps=0, overhead=2`, `estimate` drops
most of them from each shot and pays in shots, so the values scatter around the exact ones.
"""

import itertools

import cirq
import numpy as np
import sympy

import cirq_zxmix as zxmix


def ising_chain(qubits: list[cirq.LineQubit], dt: cirq.TParamVal) -> cirq.Circuit:
    """Two Trotter steps of a chain whose coupling falls with the cube of the distance."""
    pairs = itertools.combinations(qubits, 2)
    couplings = [cirq.ZZ(a, b) ** (2 * dt / np.pi / (b.x - a.x) ** 3) for a, b in pairs]
    return cirq.Circuit([cirq.rx(2 * dt).on_each(qubits), couplings] * 2)


def main() -> None:
    qubits, steps = cirq.LineQubit.range(6), cirq.Linspace("dt", 0.1, 0.4, 4)
    circuit = ising_chain(qubits, sympy.Symbol("dt"))
    magnetization = sum(cirq.Z(qubit) for qubit in qubits) / len(qubits)

    estimates = zxmix.estimate(
        circuit, magnetization, params=steps, eps=0, overhead=2, repetitions=1000, seed=1
    )
    exact = cirq.Simulator().simulate_expectation_values_sweep(circuit, magnetization, steps)

    print("dt    estimate          exact")
    rows = zip(steps, estimates.values, estimates.standard_errors, np.real(exact), strict=True)
    for point, [value], [error], [true] in rows:
        print(f"{point['dt']:.1f}   {value:.3f} +- {error:.3f}    {true:.3f}")


if __name__ == "__main__":
    main()
