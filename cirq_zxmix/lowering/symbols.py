"""Writes a gate with symbols as constant gates, and one-qubit gates that hold the symbols."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_zxmix.gates import matrices
from cirq_zxmix.gates.array import ROUNDING
from cirq_zxmix.lowering import cirq_internals
from cirq_zxmix.lowering.decompose import CHECKED_QUBITS, phased_xz_exponents
from cirq_zxmix.lowering.terms import terms_of

# Up to this many controls, a rotation is spread over their parities. Beyond, it is cut in two.
_PARITY_CONTROLS = 4
_TO_Z = {"X": cirq.H, "Y": cirq.X**0.5}


class SymbolError(ValueError):
    """A gate cannot be translated while it has symbols."""


class _Term(NamedTuple):
    """exp(i pi coefficient word), where the coefficient has symbols. No letters is a phase."""

    word: Mapping[cirq.Qid, str]
    coefficient: Any


def isolated(op: cirq.Operation, runs: Callable[[cirq.Operation], bool]) -> list[cirq.Operation]:
    """Operations that equal `op` up to phase at every value, with symbols only in gates that run.

    Raises:
        SymbolError: The gate is of no known kind and has no sound decomposition, or the target has
            no one-qubit gate that can hold a symbol.
    """
    if len(op.qubits) == 1 and (found := _one_qubit(op, runs)) is not None:
        return [found]
    ops: list[cirq.Operation] = []
    for factor in _factors(op, exact=False):
        if not isinstance(factor, _Term):
            ops.append(factor)
        elif factor.word:
            *others, last = factor.word
            axis, rotation = _rotation(last, -2 * factor.coefficient, runs, op)
            ladder = [_TO_Z[p](q) for q, p in factor.word.items() if p != "Z"]
            ladder += [cirq.CNOT(q, last) for q in others]
            ladder += [] if axis == "Z" else [_TO_Z[axis](last) ** -1]
            ops += [*ladder, rotation, *(gate**-1 for gate in reversed(ladder))]
    return ops


def _one_qubit(op: cirq.Operation, runs: Callable[[cirq.Operation], bool]) -> cirq.Operation | None:
    """The gate as it is, or as a PhasedXZ gate, if the target has either."""
    if runs(op):
        return op
    if (exponents := phased_xz_exponents(op.gate)) is None:
        return None
    x, z, axis = exponents
    same = cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis).on(*op.qubits)
    return same if runs(same) else None


def _rotation(
    qubit: cirq.Qid, turns: Any, runs: Callable[[cirq.Operation], bool], source: cirq.Operation
) -> tuple[str, cirq.Operation]:
    """A rotation by `turns` that the target has, and its axis."""
    for axis, gate in (
        ("Z", cirq.Z**turns),
        ("X", cirq.X**turns),
        ("X", cirq.PhasedXPowGate(phase_exponent=0, exponent=turns)),
        ("Y", cirq.Y**turns),
    ):
        if (found := _one_qubit(gate.on(qubit), runs)) is not None:
            return axis, found
    raise SymbolError(f"the target has no gate that can hold the symbols of {source}: resolve them")


def _factors(op: cirq.Operation, exact: bool) -> Iterator[cirq.Operation | _Term]:
    """Constant gates and terms whose product is `op`. With `exact`, its phase is theirs too."""
    op = op.untagged
    gate, qubits = op.gate, op.qubits
    if not cirq.is_parameterized(op):
        yield op
    elif isinstance(op, cirq.ControlledOperation):
        yield from _under_controls(op.sub_operation, op.controls, op.control_values)
    elif isinstance(gate, cirq.ControlledGate):
        count = gate.num_controls()
        sub = gate.sub_gate.on(*qubits[count:])
        yield from _under_controls(sub, qubits[:count], gate.control_values)
    elif isinstance(gate, cirq.BaseDensePauliString):
        yield from _factors(cirq.global_phase_operation(gate.coefficient), exact)
        yield gate.copy(coefficient=1).on(*qubits)
    elif (terms := terms_of(gate, range(len(qubits)))) is not None:
        yield from (_Term({qubits[i]: "IXYZ"[p] for i, p in word}, c) for word, c in terms.items())
    elif isinstance(gate, cirq.EigenGate) and not isinstance(gate, cirq.PhasedISwapPowGate):
        yield from _power(gate, qubits)
    else:
        for part in _own_parts(op, exact):
            yield from _factors(part, exact)


def _power(gate: cirq.EigenGate, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation | _Term]:
    """A gate with symbols in its exponent alone: by its commuting strings, or in its eigenbasis."""
    yield _Term({}, gate.global_shift * gate.exponent)
    matrix, basis = cirq_internals.generator(gate), []
    strings = list(map(cirq.DensePauliString, _pauli_terms(matrix, len(qubits))))
    if not all(cirq.commutes(a, b) for a in strings for b in strings):
        values, vectors = np.linalg.eigh(matrix)
        matrix, basis = np.diag(values), [cirq.MatrixGate(vectors).on(*qubits)]
    yield from (cirq.MatrixGate(cirq.unitary(op).conj().T).on(*qubits) for op in basis)
    for letters, c in _pauli_terms(matrix, len(qubits)).items():
        word = {q: p for q, p in zip(qubits, letters, strict=True) if p != "I"}
        yield _Term(word, c * gate.exponent)
    yield from basis


def _pauli_terms(matrix: Any, n: int) -> dict[str, float]:
    paulis = cirq.kron_bases(cirq.PAULI_BASIS, repeat=n)
    expansion = cirq.expand_matrix_in_orthogonal_basis(matrix, paulis)
    return {word: complex(c).real for word, c in expansion.items() if abs(c) > ROUNDING}


def _own_parts(op: cirq.Operation, exact: bool) -> list[cirq.Operation]:
    """The gate's own decomposition, once it has given the gate's matrix at arbitrary values."""
    parts = cirq.decompose_once(op, None)
    if parts is None:
        raise SymbolError(f"{op} has symbols and no decomposition: resolve its symbols first")
    circuit = cirq.Circuit(parts)
    if len(op.qubits) <= CHECKED_QUBITS and circuit.all_qubits() <= set(op.qubits):
        names = sorted(cirq.parameter_names(op) | cirq.parameter_names(circuit))
        values = {name: 0.37 + 0.21 * k for k, name in enumerate(names)}
        whole = cirq.unitary(cirq.resolve_parameters(op, values), None)
        if whole is not None:
            product = cirq.resolve_parameters(circuit, values).unitary(op.qubits, op.qubits)
            error = np.abs(product - whole).max() if exact else matrices.mismatch(product, whole)
            if error > 1e-9:
                raise SymbolError(
                    f"the decomposition of {op} does not give its matrix: resolve its symbols first"
                )
    return parts


def _under_controls(
    sub: cirq.Operation, controls: Sequence[cirq.Qid], values: cirq.ops.AbstractControlValues
) -> Iterator[cirq.Operation | _Term]:
    allowed = sorted(set(values.expand()))
    for factor in _factors(sub, exact=True):
        if not isinstance(factor, _Term):
            yield cirq.ControlledOperation(controls, factor, values)
        elif factor.coefficient != 0:
            for bits in allowed:
                yield from _controlled_term(factor, controls, bits)


def _controlled_term(
    term: _Term, controls: Sequence[cirq.Qid], bits: Sequence[int]
) -> Iterator[cirq.Operation | _Term]:
    """The term where the controls hold `bits`, and the identity elsewhere."""
    word, half = term.word, term.coefficient / 2
    if not controls:
        yield term
    elif word and len(controls) > _PARITY_CONTROLS:
        qubit, letter = next(iter(word.items()))
        flip = (cirq.X if letter == "Z" else cirq.Z)(qubit)
        flip = cirq.ControlledOperation(controls, flip, bits)
        yield from (_Term(word, half), flip, _Term(word, -half), flip)
    else:
        with_last = _Term({controls[-1]: "Z", **word}, -half if bits[-1] else half)
        for part in (_Term(word, half), with_last):
            yield from _controlled_term(part, controls[:-1], bits[:-1])
