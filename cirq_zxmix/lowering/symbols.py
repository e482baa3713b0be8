"""Takes apart the gates with symbols that are of no standard kind, and so have no matrix to use."""

import itertools
from collections.abc import Iterator, Sequence
from typing import TypeVar

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats
from cirq_zxmix.gates import ladders, matrices, shannon
from cirq_zxmix.gates.array import ROUNDING, Gate
from cirq_zxmix.gates.ladders import Terms
from cirq_zxmix.lowering import cirq_internals
from cirq_zxmix.lowering.angles import Angle, read_angle
from cirq_zxmix.lowering.operations import described, unwrapped
from cirq_zxmix.lowering.terms import angle_of, power_family

# Up to this size, a decomposition is compared with the gate's matrix before it is used.
CHECKED_QUBITS = 5
_TOLERANCE = 1e-9
_ANGLES_ALONE = (
    cirq.EigenGate,
    cirq.PhasedXZGate,
    cirq.PhasedXPowGate,
    cirq.FSimGate,
    cirq.PhasedFSimGate,
    cirq.PauliStringPhasorGate,
    cirq.DiagonalGate,
)

_Symbolic = TypeVar("_Symbolic")


class SymbolError(ValueError):
    """A gate cannot be compiled while it has symbols."""


def generic_turns(count: int, seed: int = 0) -> Floats:
    """Angles at which nothing special happens, and which nobody is likely to choose."""
    return np.random.default_rng(seed).uniform(0.1, 0.4, count)


def generic(symbolic: _Symbolic, seed: int = 0) -> _Symbolic:
    """The gate or operation with an unremarkable number for each of its formulas.

    Values for the symbols would not do: max(0, t - 1) is 0 at all that are likely to be tried.
    """
    flat, symbols = cirq.flatten(symbolic)
    turns = iter(generic_turns(len(symbols), seed).tolist())
    values = {
        symbol: next(turns) if formula.free_symbols else complex(formula).real
        for formula, symbol in symbols.items()
    }
    return cirq.resolve_parameters(flat, values)


def formulas_of(op: cirq.Operation) -> Iterator[Angle]:
    """The angles with symbols of Cirq's own gates in `op`, so that their values can be checked.

    Cirq resolves one that is not real and finite in silence, or with an error that names nothing.
    """
    op = unwrapped(op)[0]
    if isinstance(op, cirq.ControlledOperation):
        yield from formulas_of(op.sub_operation)
    elif isinstance(op, cirq.CircuitOperation):
        for part in op.circuit.all_operations():
            yield from formulas_of(cirq.resolve_parameters(part, op.param_resolver, False))
    elif isinstance(op.gate, _ANGLES_ALONE) and cirq.is_parameterized(op):
        is_power = power_family(type(op.gate)) is not None
        for formula in [op.gate.exponent] if is_power else cirq.flatten(op)[1]:  # type: ignore[union-attr]
            if isinstance(angle := read_angle(formula), Angle):
                yield angle


def diagonalized(gate: cirq.Gate | None, qubits: Sequence[int]) -> tuple[list[Gate], Terms] | None:
    """For a power with symbols in its exponent alone: a change of basis, and its terms there."""
    if not isinstance(gate, cirq.EigenGate) or isinstance(gate, cirq.PhasedISwapPowGate):
        return None
    if len(qubits) > CHECKED_QUBITS:
        return None
    generator, exponent = cirq_internals.generator(gate), angle_of(gate, gate.exponent)
    generator = generator + gate.global_shift * np.eye(len(generator))
    paulis = cirq.kron_bases(cirq.PAULI_BASIS, repeat=len(qubits))
    expansion = cirq.expand_matrix_in_orthogonal_basis(generator, paulis)
    words = {word: complex(c).real for word, c in expansion.items() if abs(c) > ROUNDING}
    strings = map(cirq.DensePauliString, words)
    if all(itertools.starmap(cirq.commutes, itertools.combinations(strings, 2))):
        basis: list[Gate] = []
        terms = {
            tuple((q, "IXYZ".index(p)) for q, p in zip(qubits, word, strict=True) if p != "I"): c
            for word, c in words.items()
        }
    else:
        values, vectors = np.linalg.eigh(generator)
        basis = shannon.decompose(vectors.conj().T.astype(complex), qubits)
        terms = ladders.diagonal(values, qubits)
    return basis, {word: c * exponent for word, c in terms.items() if abs(c) > ROUNDING}


def own_parts(op: cirq.Operation, with_phase: bool) -> list[cirq.Operation]:
    """The gate's own decomposition, once it has given the gate's matrix at arbitrary values.

    Raises:
        SymbolError: It has none on its own qubits, or a wrong one.
    """
    parts = cirq.decompose_once(op, None)
    if parts is None:
        raise SymbolError(
            f"{described(op)} has symbols and no decomposition: resolve its symbols first"
        )
    circuit = cirq.Circuit(parts)
    are_gates = all(cirq.is_parameterized(part) or cirq.has_unitary(part) for part in parts)
    if not are_gates or not circuit.all_qubits() <= set(op.qubits):
        raise SymbolError(
            f"{described(op)} is not made of gates on its own qubits: resolve its symbols first"
        )
    if len(op.qubits) <= CHECKED_QUBITS:
        # A formula can hide a fault by being 0 where it is tried, and a symbol in its place cannot.
        tried = [op] if op.gate is None else [op, cirq.flatten(op)[0]]
        if max(_mismatch(each, with_phase) for each in tried) > _TOLERANCE:
            raise SymbolError(
                f"the decomposition of {described(op)} does not give its matrix: resolve its "
                "symbols first"
            )
    return parts


def _mismatch(op: cirq.Operation, with_phase: bool) -> float:
    """How far the parts are from any matrix of the whole, at arbitrary values of the symbols."""
    parts = cirq.Circuit(cirq.decompose_once(op))
    names = sorted(cirq.parameter_names(op) | cirq.parameter_names(parts))
    values = {name: 0.37 + 0.21 * k for k, name in enumerate(names)}
    if (whole := cirq.unitary(cirq.resolve_parameters(op, values), None)) is None:
        return 0.0
    product = cirq.resolve_parameters(parts, values).unitary(op.qubits, op.qubits)
    return np.abs(product - whole).max() if with_phase else matrices.mismatch(product, whole)
