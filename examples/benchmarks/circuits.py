"""The circuit families that the benchmarks and the tests share.

Each family is a unitary circuit on `cirq.LineQubit.range(...)`, without measurements.
"""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import cirq
import networkx as nx
import numpy as np
import scipy.linalg
import sympy

_MOLECULE_FILES = {"h2_631g": "H2_6-31g_singlet_0.75", "lih": "H1-Li1_sto-3g_singlet_1.45"}
# Smaller coupled-cluster amplitudes are zero by symmetry, up to rounding.
_LEAST_AMPLITUDE = 1e-8


def qft(n: int) -> cirq.Circuit:
    """The quantum Fourier transform on `n` qubits, without the final reversal of their order."""
    return cirq.Circuit(cirq.qft(*cirq.LineQubit.range(n), without_reverse=True))


def half_angle_qft(n: int) -> cirq.Circuit:
    """The QFT's gates with each controlled phase halved, which `pyzx.generate.qft` builds.

    It is no Fourier transform, but it is the circuit that the counts of arXiv:2601.15934 match.
    """
    qubits = cirq.LineQubit.range(n)
    circuit = cirq.Circuit()
    for i, qubit in enumerate(qubits):
        circuit.append(cirq.H(qubit))
        for gap, later in enumerate(qubits[i + 1 :], start=1):
            circuit.append(cirq.CZPowGate(exponent=2.0 ** -(gap + 1)).on(qubit, later))
    return circuit


def random_circuit(n: int, gates: int, seed: int) -> cirq.Circuit:
    """The random circuits of arXiv:2601.15934: 50% CNOT, 30% H, 10% S and 10% Z rotations.

    The qubits are uniform, and so are the angles, between -pi/4 and pi/4.
    """
    rng = np.random.default_rng(seed)
    kinds = rng.choice(["CNOT", "H", "S", "Z"], size=gates, p=[0.5, 0.3, 0.1, 0.1])
    operations = []
    for kind in kinds:
        pair = [cirq.LineQubit(int(i)) for i in rng.choice(n, size=2, replace=False)]
        rotation = cirq.ZPowGate(exponent=rng.uniform(-0.25, 0.25))
        gate = {"CNOT": cirq.CNOT, "H": cirq.H, "S": cirq.S, "Z": rotation}[kind]
        operations.append(gate.on(*pair[: gate.num_qubits()]))
    return cirq.Circuit(operations)


def spin_chain(
    n: int, couplings: Sequence[cirq.Gate], steps: int, dt: cirq.TParamVal
) -> cirq.Circuit:
    """First-order Trotter steps of H = sum of couplings(i, j) / |i - j|^3 + sum of X(i).

    `couplings` is `[cirq.ZZ]` for the Ising chain and `[cirq.XX, cirq.YY, cirq.ZZ]` for the
    Heisenberg chain. `dt` may be a sympy symbol.
    """
    spins = cirq.LineQubit.range(n)
    step = []
    for left, right in itertools.combinations(spins, 2):
        half_turns = 2 * dt / np.pi / (right.x - left.x) ** 3
        step += [(coupling**half_turns).on(left, right) for coupling in couplings]
    step += [cirq.rx(2 * dt).on(spin) for spin in spins]
    return cirq.Circuit(step * steps)


def xxz_chain(n: int, cycles: int) -> cirq.Circuit:
    """A Neel state under Floquet XXZ dynamics: fSim gates on even bonds, then on odd ones."""
    spins = cirq.LineQubit.range(n)
    bonds = sorted(itertools.pairwise(spins), key=lambda bond: bond[0].x % 2)
    cycle = cirq.FSimGate(theta=1.0, phi=2.0).on_each(bonds)
    return cirq.Circuit(cirq.X.on_each(spins[::2]), cycle * cycles)


def quantum_volume(n: int, seed: int) -> cirq.Circuit:
    """`n` layers of random two-qubit unitaries on random pairs."""
    rng, qubits = np.random.RandomState(seed), cirq.LineQubit.range(n)
    return cirq.Circuit(
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng)).on(qubits[a], qubits[b])
        for _ in range(n)
        for a, b in rng.permutation(n)[: n - n % 2].reshape(-1, 2)
    )


def gaussian_state(n: int) -> cirq.Circuit:
    """Prepares amplitudes proportional to exp(-x^2 / 4), for 2^n values of x from -3 to 3."""
    return _loading(np.exp(-(np.linspace(-3, 3, 2**n) ** 2) / 2))


def random_state(n: int, seed: int) -> cirq.Circuit:
    """Prepares 2^n positive amplitudes, whose squares are uniformly random up to their sum."""
    return _loading(np.random.default_rng(seed).uniform(size=2**n))


def _loading(weights: np.ndarray) -> cirq.Circuit:
    qubits, circuit = cirq.LineQubit.range(len(weights).bit_length() - 1), cirq.Circuit()
    for level, target in enumerate(qubits):
        zero, one = np.sqrt(weights.reshape(2**level, 2, -1).sum(axis=2)).T
        circuit.append(_multiplexed_ry(2 * np.arctan2(one, zero), qubits[:level], target))
    return circuit


def _multiplexed_ry(
    angles: np.ndarray, controls: Sequence[cirq.Qid], target: cirq.Qid
) -> Iterator[cirq.Operation]:
    """Ry(angles[k]) on `target` where `controls` hold k, by a walk through their parities."""
    size = len(angles)
    by_parity = scipy.linalg.hadamard(size) @ angles / size
    walk = [step ^ (step >> 1) for step in range(size)] + [0]
    for parity, next_parity in itertools.pairwise(walk):
        yield cirq.ry(float(by_parity[parity])).on(target)
        if parity != next_parity:
            yield cirq.CNOT(controls[-(parity ^ next_parity).bit_length()], target)


def molecule(name: str, dt: float = 0.1) -> cirq.Circuit:
    """One first-order Trotter step of a molecule's Jordan-Wigner Hamiltonian. Needs OpenFermion.

    `name` is "h2_631g" (H2, 6-31G, 0.75 angstrom, 8 qubits) or "lih" (LiH, STO-3G, 1.45 angstrom,
    12 qubits). The terms stand in the alphabetical order of their Pauli words.
    """
    import openfermion

    data = _molecular_data(name)
    fermions = openfermion.get_fermion_operator(data.get_molecular_hamiltonian())
    return _evolution(fermions, data.n_qubits, dt)


def uccsd(name: str) -> cirq.Circuit:
    """A unitary coupled-cluster ansatz for a `molecule`, without the Hartree-Fock state before it.

    It has a symbol for each single and double excitation in OpenFermion's CCSD solution.
    """
    import openfermion

    data, excitations = _molecular_data(name), set()
    for amplitudes in (data.ccsd_single_amps, data.ccsd_double_amps):
        for orbitals in np.argwhere(abs(amplitudes) > _LEAST_AMPLITUDE).tolist():
            excitations.add(tuple(sorted(orbitals)))
    circuit = cirq.Circuit()
    for k, orbitals in enumerate(sorted(sorted(excitations), key=len)):
        move = openfermion.FermionOperator([(i, int(i >= data.n_electrons)) for i in orbitals], 1j)
        generator = move + openfermion.hermitian_conjugated(move)
        circuit += _evolution(generator, data.n_qubits, sympy.Symbol(f"t{k}"))
    return circuit


def _molecular_data(name: str) -> Any:
    if name not in _MOLECULE_FILES:
        raise ValueError(f"name must be one of {sorted(_MOLECULE_FILES)}, not {name!r}")
    import openfermion

    path = Path(openfermion.config.DATA_DIRECTORY) / _MOLECULE_FILES[name]
    return openfermion.MolecularData(filename=str(path))


def _evolution(fermions: Any, n: int, dt: cirq.TParamVal) -> cirq.Circuit:
    """One Trotter step of a Hermitian `FermionOperator` on `n` orbitals, by Jordan-Wigner."""
    import openfermion

    hamiltonian = openfermion.jordan_wigner(fermions)
    hamiltonian.compress()

    qubits = cirq.LineQubit.range(n)
    half_turns = {
        "".join(dict(term).get(i, "I") for i in range(n)): dt * weight / np.pi
        for term, weight in hamiltonian.terms.items()
        if term
    }
    return cirq.Circuit(
        cirq.PauliStringPhasor(
            cirq.DensePauliString(word).on(*qubits), exponent_neg=turn, exponent_pos=-turn
        )
        for word, turn in sorted(half_turns.items())
    )


def qaoa(n: int, layers: int, seed: int, *, symbolic: bool = False) -> cirq.Circuit:
    """QAOA for MaxCut on a random 3-regular graph with weights in (0, 1). `n` must be even.

    The angles follow a linear annealing schedule, or are two symbols for each layer.
    """
    rng = np.random.default_rng(seed)
    qubits = cirq.LineQubit.range(n)
    edges = sorted(nx.random_regular_graph(3, n, seed=seed).edges)
    weights = rng.uniform(size=len(edges))
    circuit = cirq.Circuit(cirq.H.on_each(qubits))
    for layer in range(layers):
        progress = (layer + 0.5) / layers
        gamma, beta = 0.75 * progress, 0.75 * (1 - progress)
        if symbolic:
            gamma, beta = sympy.symbols(f"gamma{layer} beta{layer}")
        for (i, j), weight in zip(edges, weights, strict=True):
            circuit.append(cirq.ZZ(qubits[i], qubits[j]) ** (gamma * float(weight) / np.pi))
        circuit.append(cirq.rx(-2 * beta).on_each(qubits))
    return circuit


def adder(bits: int) -> cirq.Circuit:
    """Draper's Fourier adder on 2 * bits qubits: |a, b> to |a, a + b mod 2^bits>, big-endian."""
    qubits = cirq.LineQubit.range(2 * bits)
    a, b = qubits[:bits], qubits[bits:]
    fourier = cirq.qft(*b, without_reverse=True)
    phases = [cirq.CZ(a[j], b[i]) ** 2.0 ** (i - j) for i in range(bits) for j in range(i, bits)]
    return cirq.Circuit(fourier, phases, cirq.inverse(fourier))


def phase_estimation(bits: int, phase: float = 1 / 3) -> cirq.Circuit:
    """Estimates the eigenphase of diag(1, exp(2 pi i phase)), on bits + 1 qubits.

    From |0...0>, the first `bits` qubits peak at `phase * 2**bits`, big-endian.
    """
    *counter, eigenstate = cirq.LineQubit.range(bits + 1)
    return cirq.Circuit(
        cirq.X(eigenstate),
        cirq.H.on_each(counter),
        [cirq.CZ(qubit, eigenstate) ** (2 * phase * 2**k % 2) for k, qubit in enumerate(counter)],
        cirq.qft(*counter, without_reverse=True, inverse=True),
    )


def product_input(qubits: Sequence[cirq.Qid], seed: int) -> cirq.Circuit:
    """Prepares each qubit in its own uniformly random state."""
    rng = np.random.RandomState(seed)
    matrices = (cirq.testing.random_unitary(2, random_state=rng) for _ in qubits)
    return cirq.Circuit(
        cirq.PhasedXZGate.from_matrix(m).on(q) for m, q in zip(matrices, qubits, strict=True)
    )


def lattice_ising(
    spins: Sequence[cirq.GridQubit], steps: int, dt: float = 0.25, *, in_layers: bool = False
) -> cirq.Circuit:
    """Trotter steps of the transverse-field Ising model on part of a grid.

    The bonds are written site by site, or else in four layers of disjoint pairs.
    """
    names = dict(zip(spins, cirq.LineQubit.range(len(spins)), strict=True))
    pairs = [(a, b) for a in spins for b in sorted(a.neighbors(spins)) if a < b]
    if in_layers:
        pairs.sort(key=lambda pair: (pair[0].row == pair[1].row, (pair[0].row + pair[0].col) % 2))
    bonds = [cirq.ZZ(names[a], names[b]) ** (2 * dt / np.pi) for a, b in pairs]
    return cirq.Circuit([cirq.rx(3 * dt).on_each(names.values()), bonds] * steps)


def measured(circuit: cirq.Circuit) -> cirq.Circuit:
    """The circuit with all its qubits measured in a last moment, under the key "m"."""
    return circuit + cirq.Moment(cirq.measure(*sorted(circuit.all_qubits()), key="m"))
