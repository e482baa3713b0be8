"""Zero-noise extrapolation with Mitiq, on the draws of a mixed circuit and the virtual Willow.

It needs `pip install mitiq`. Mitiq adds noise by folding a circuit C into C C^-1 C, which any
optimizer would undo. So the circuit is optimized and drawn first, and the executor makes each
two-qubit gate that it is given `verbatim`.
"""

import argparse
from collections.abc import Callable, Collection

import cirq
import numpy as np
from mitiq import zne

import cirq_zxmix as zxmix

SCALES = (1, 3, 5)


def protected(circuit: cirq.Circuit) -> cirq.Circuit:
    """The circuit with each two-qubit gate as a block of its own, so that it can be twirled."""
    return cirq.map_operations(
        circuit, lambda op, _: zxmix.verbatim(op) if len(op.qubits) == 2 else op
    )


def executor_for(
    sampler: cirq.Sampler, observable: cirq.PauliSum, shots: int
) -> Callable[[cirq.Circuit], float]:
    """A Mitiq executor that measures `observable` on `sampler`."""

    def execute(circuit: cirq.Circuit) -> float:
        kept = protected(circuit)
        [[value]] = sampler.sample_expectation_values(kept, observable, num_samples=shots)
        return value

    return execute


def extrapolated(circuit: cirq.Circuit, executor: Callable[[cirq.Circuit], float]) -> float:
    """The value at zero noise, from the circuit folded to each of `SCALES`."""
    factory = zne.ExpFactory(SCALES, asymptote=0.0)
    return zne.execute_with_zne(
        circuit, executor, factory=factory, scale_noise=zne.scaling.fold_global
    )


def ising_chain(qubits: list[cirq.LineQubit], steps: int) -> cirq.Circuit:
    """Trotter steps of a chain whose coupling falls with the cube of the distance."""
    pairs = [(a, b) for a in qubits for b in qubits if a < b]
    couplings = [cirq.ZZ(a, b) ** (0.1 / (b.x - a.x) ** 3) for a, b in pairs]
    return cirq.Circuit(cirq.H.on_each(qubits), [couplings, cirq.rx(1.0).on_each(qubits)] * steps)


def magnetization(qubits: Collection[cirq.Qid]) -> cirq.PauliSum:
    """The mean of X."""
    return cirq.PauliSum.from_pauli_strings([cirq.X(qubit) / len(qubits) for qubit in qubits])


def noiseless(circuit: cirq.Circuit, observable: cirq.PauliSum) -> float:
    """The exact expectation value."""
    return cirq.Simulator().simulate_expectation_values(circuit, observable)[0].real


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=8)
    parser.add_argument("--shots", type=int, default=20_000, help="for each draw and scale")
    arguments = parser.parse_args()

    qubits, willow = cirq.LineQubit.range(3), zxmix.virtual_device()
    circuit = ising_chain(qubits, steps=8)
    exact = noiseless(circuit, magnetization(qubits))

    mixed = zxmix.optimize(circuit, eps=0.01, target=willow)
    observable = magnetization(zxmix.placement(mixed, willow).values())
    # Folding scales random errors, and twirling makes the coherent ones random.
    sampler = zxmix.virtual_sampler(twirl=True, max_circuits=8, seed=1)
    executor = executor_for(sampler, observable, arguments.shots)
    draws = list(zxmix.draw(mixed, arguments.draws, target=willow, seed=1))

    print(f"exact         {exact:.4f}")
    for name, values in (
        ("noiseless", [noiseless(drawn, observable) for drawn in draws]),
        ("unmitigated", [executor(drawn) for drawn in draws]),
        ("extrapolated", [extrapolated(drawn, executor) for drawn in draws]),
    ):
        error = np.std(values, ddof=1) / np.sqrt(len(values))
        print(f"{name:13} {np.mean(values):.4f} +- {error:.4f}")


if __name__ == "__main__":
    main()
