"""The ground state of H2 by a variational loop, without noise and on the virtual Willow processor.

SciPy varies the three amplitudes of a unitary coupled-cluster ansatz. It starts at zero, which is
the Hartree-Fock state. With `eps=0` the symbols are compiled once, so every step runs the same
two-qubit gates, and the noisy energy has no jump at zero to trap the optimizer.
"""

import cirq
import numpy as np
import scipy.optimize
import sympy

import cirq_zxmix as zxmix

# A qubit for each spin orbital: bonding up and down, then antibonding up and down.
QUBITS = cirq.LineQubit.range(4)
# In hartree: the Jordan-Wigner form of OpenFermion's data file H2_sto-3g_singlet_0.7414, which is
# H2 in the STO-3G basis at a bond length of 0.7414 angstrom.
TERMS = {
    "IIII": -0.09886397,
    **dict.fromkeys(["ZIII", "IZII"], 0.17119775),
    **dict.fromkeys(["IIZI", "IIIZ"], -0.22278593),
    "ZZII": 0.16862219,
    "IIZZ": 0.17434844,
    **dict.fromkeys(["ZIZI", "IZIZ"], 0.12054482),
    **dict.fromkeys(["ZIIZ", "IZZI"], 0.16586702),
    **dict.fromkeys(["XYYX", "YXXY"], 0.04532220),
    **dict.fromkeys(["XXYY", "YYXX"], -0.04532220),
}
# An excitation is exp(i * amplitude * the mean of its signed strings), which commute. It moves the
# electron with spin up, the one with spin down, or both, to the antibonding orbital.
EXCITATIONS = {
    "up": {"YZXI": 1, "XZYI": -1},
    "down": {"IYZX": 1, "IXZY": -1},
    "both": {
        **dict.fromkeys(["XXXY", "XXYX", "XYYY", "YXYY"], 1),
        **dict.fromkeys(["YYYX", "YYXY", "YXXX", "XYXX"], -1),
    },
}
SHOTS = 1_000_000
# The optimizer's first and last step, in radians. Much shorter ones would only probe shot noise.
STEPS = {"initial_tr_radius": 0.3, "final_tr_radius": 0.05}
NOTE = f"""
An error bar covers only the shot noise of {SHOTS:,} shots, which can put a value below the exact
one. "ideal" is the energy of the same amplitudes with no noise of any kind. Willow's noise biases
the measured energy by the gap between the two columns, and it moves the minimum. More shots cure
neither."""


def pauli_sum(terms: dict[str, float]) -> cirq.PauliSum:
    return sum(weight * cirq.DensePauliString(word).on(*QUBITS) for word, weight in terms.items())


def ansatz() -> cirq.Circuit:
    """The Hartree-Fock state and its excitations, with a symbol for each amplitude."""
    circuit = cirq.Circuit(cirq.X.on_each(QUBITS[:2]))
    for name, strings in EXCITATIONS.items():
        for word, sign in strings.items():
            turn = sign * sympy.Symbol(name) / len(strings) / np.pi
            string = cirq.DensePauliString(word).on(*QUBITS)
            circuit.append(cirq.PauliStringPhasor(string, exponent_neg=-turn, exponent_pos=turn))
    return circuit


def main() -> None:
    circuit, hamiltonian, start = ansatz(), pauli_sum(TERMS), np.zeros(len(EXCITATIONS))
    matrix = hamiltonian.matrix(QUBITS)

    def point(amplitudes: np.ndarray) -> dict[str, float]:
        return dict(zip(EXCITATIONS, amplitudes, strict=True))

    def measured(amplitudes: np.ndarray, sampler: zxmix.MixedSampler) -> tuple[float, float]:
        """The energy and its standard error, from fresh shots."""
        options = {"params": point(amplitudes), "eps": 0, "repetitions": SHOTS, "backend": sampler}
        found = zxmix.estimate(circuit, hamiltonian, **options)
        return found.values.item(), found.standard_errors.item()

    def ideal(amplitudes: np.ndarray) -> float:
        state = cirq.final_state_vector(circuit, param_resolver=point(amplitudes), dtype=complex)
        return np.vdot(state, matrix @ state).real

    print(f"Hartree-Fock  {ideal(start):.4f} hartree")
    print(f"Exact         {np.linalg.eigvalsh(matrix)[0]:.4f} hartree\n")
    print(f"{'':16} {'measured':18} {'ideal':7}", *(f"{name:>6}" for name in EXCITATIONS))
    samplers = {"No noise": zxmix.MixedSampler(seed=1), "Willow": zxmix.virtual_sampler(seed=1)}
    for name, sampler in samplers.items():
        # COBYQA fits a parabola to points far apart. A gradient from tiny steps would be all noise.
        best = scipy.optimize.minimize(
            lambda x, on: measured(x, on)[0], start, (sampler,), method="COBYQA", options=STEPS
        )
        for label, amplitudes in {f"{name}, start": start, f"{name}, end": best.x}.items():
            # Not `best.fun`: the least of many noisy values is too low on average.
            energy, error = measured(amplitudes, sampler)
            row = f"{label:16} {energy:.4f} +- {error:.4f}  {ideal(amplitudes):.4f}"
            print(row, *(f"{amplitude:6.3f}" for amplitude in amplitudes))
    print(NOTE)


if __name__ == "__main__":
    main()
