"""Lowers one unitary operation to gate rows, by its structure wherever it has one."""

import functools
import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import cirq
import numpy as np
import scipy.linalg

from cirq_zxmix.gates import controls, ladders, matrices, shannon
from cirq_zxmix.gates.array import Gate, X, Y, Z, as_gates, entangler, hadamard, rotation
from cirq_zxmix.lowering import symbols
from cirq_zxmix.lowering.controls import Controlled
from cirq_zxmix.lowering.symbols import CHECKED_QUBITS
from cirq_zxmix.lowering.terms import angle_of, power_family, power_terms, terms_of

# A gate known only by its matrix takes about 4^n rotations.
MAX_MATRIX_QUBITS = 8

Index = Mapping[cirq.Qid, int]

_AXES: dict[type, int] = {cirq.XPowGate: X, cirq.YPowGate: Y, cirq.ZPowGate: Z}
_ALWAYS_OPEN = (cirq.HPowGate, cirq.PhasedXZGate, cirq.PhasedXPowGate, cirq.FSimGate)
_ODD_POWERS: dict[type, list[Gate]] = {
    cirq.HPowGate: hadamard(0),
    cirq.CZPowGate: [entangler(0, Z, 1, Z)],
    cirq.CXPowGate: [entangler(0, Z, 1, X)],
}


def lower_operation(op: cirq.Operation, index: Index) -> list[Gate] | None:
    """Rows for a unitary on qubits, or None if it is only a matrix, and too large.

    A rotation with symbols has an `Angle` for its turns.

    A gate with many controls may borrow other qubits of `index`. Its rows as a whole are the
    identity on those, so the qubits may be in any state, at any point of their own history.

    Raises:
        SymbolError: The gate has symbols, is of no known kind, and has no sound decomposition.
    """
    op = op.untagged
    gate, qubits = op.gate, [index[q] for q in op.qubits]
    if isinstance(gate, cirq.EigenGate):
        family = cirq.HPowGate if isinstance(gate, cirq.HPowGate) else power_family(type(gate))
        if family is not None:
            turns = angle_of(gate, gate.exponent)
            if family in _AXES:
                return [rotation(qubits[0], _AXES[family], turns)] if turns else []
            return ladders.moved(_power(family, turns, len(qubits)), qubits)
    if gate is not None and (exponents := _phased_xz_exponents(gate)) is not None:
        x, z, axis = (angle_of(gate, exponent) for exponent in exponents)
        turned = (Z, -axis), (X, x), (Z, axis), (Z, z)
        return [rotation(qubits[0], pauli, turns) for pauli, turns in turned if turns]
    if (terms := terms_of(gate, qubits)) is not None:
        return ladders.commuting(terms)
    if isinstance(gate, cirq.QuantumFourierTransformGate):
        return _lower_all(_fourier(gate, op.qubits), index)
    if isinstance(gate, cirq.CSwapGate):
        flip = cirq.CNOT(*op.qubits[:0:-1])
        return _lower_all([flip, cirq.CCX(*op.qubits), flip], index)
    if isinstance(op, cirq.ControlledOperation) or isinstance(gate, cirq.ControlledGate):
        return _lower_controlled(Controlled(op).within(op), index)
    return _lower_unknown(op, index)


def can_open(op: cirq.Operation) -> bool:
    """Whether a gate with symbols can be lowered before they have values."""
    gate: Any = op.gate
    if power_family(gate.__class__) or isinstance(gate, _ALWAYS_OPEN):
        return True
    if isinstance(gate, cirq.PauliStringPhasorGate) and gate.dense_pauli_string.pauli_mask.all():
        return True
    try:
        return lower_operation(op, {qubit: i for i, qubit in enumerate(op.qubits)}) is not None
    except symbols.SymbolError:
        return False


@functools.lru_cache(maxsize=4096)
def _power(family: type, exponent: float, width: int) -> Sequence[Gate]:
    """Keyed on the number, because Cirq calls gates equal whose angles differ a little."""
    if exponent % 2 == 1 and family in _ODD_POWERS:
        return _ODD_POWERS[family]
    if family is cirq.HPowGate:
        return ladders.around([rotation(0, Y, -0.25)], [rotation(0, Z, exponent)])
    return ladders.commuting(power_terms(family, exponent, range(width)))


def _lower_all(ops: Iterable[cirq.Operation], index: Index) -> list[Gate] | None:
    return _joined(lower_operation(op, index) for op in ops)


def _joined(parts: Iterator[list[Gate] | None]) -> list[Gate] | None:
    rows: list[Gate] = []
    for part in parts:
        if part is None:
            return None
        rows += part
    return rows


def _phased_xz_exponents(gate: cirq.Gate) -> tuple[cirq.TParamVal, ...] | None:
    """The x, z and axis exponents of a gate that is a PhasedXZ gate by its structure."""
    if isinstance(gate, cirq.PhasedXZGate):
        return gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent
    if isinstance(gate, cirq.PhasedXPowGate):
        return gate.exponent, 0, gate.phase_exponent
    return None


def _fourier(gate: cirq.Gate, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    n = len(qubits)
    for i, qubit in enumerate(qubits):
        yield cirq.H(qubit)
        yield from (cirq.CZ(qubit, qubits[j]) ** 0.5 ** (j - i) for j in range(i + 1, n))
    if gate == cirq.QuantumFourierTransformGate(n):
        yield from map(cirq.SWAP, qubits[: n // 2], reversed(qubits))


def _own_parts(op: cirq.Operation) -> list[cirq.Operation] | None:
    """The operation's own decomposition, unless that is numerical or borrows qubits."""
    if isinstance(op.gate, cirq.MatrixGate):
        return None
    parts = cirq.decompose_once(op, None)
    if parts is None or not {q for part in parts for q in part.qubits} <= set(op.qubits):
        return None
    return parts if all(map(cirq.has_unitary, parts)) else None


def _matrix(op: cirq.Operation) -> matrices.Matrix:
    """The unitary nearest to the matrix of `op`, which may have been given to fewer digits."""
    cause = "the angles and entries of a gate must be finite, unlike those of"
    try:
        matrix = cirq.unitary(op).astype(complex)
    except ArithmeticError as error:
        raise ValueError(f"{cause} {op}") from error
    if not np.isfinite(matrix).all():
        raise ValueError(f"{cause} {op}")
    defect = np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max()
    if defect > 1e-4:
        raise ValueError(f"the matrix of {op} is not unitary")
    return matrix if defect < 1e-14 else scipy.linalg.polar(matrix)[0]


def _lower_unknown(op: cirq.Operation, index: Index) -> list[Gate] | None:
    """Rows from the gate's decomposition, or else from its matrix."""
    n, qubits = len(op.qubits), [index[q] for q in op.qubits]
    if n == 0:
        return []
    if cirq.is_parameterized(op):
        if (found := symbols.diagonalized(op.gate, qubits)) is not None:
            return ladders.around(found[0], ladders.commuting(found[1]))
        return _lower_all(symbols.own_parts(op, with_phase=False), index)
    parts = _own_parts(op)
    if n > CHECKED_QUBITS:
        rows = None if parts is None else _lower_all(parts, index)
        if rows is None and n <= MAX_MATRIX_QUBITS:
            return shannon.decompose(_matrix(op), qubits)
        return rows
    matrix = _matrix(op)
    rows = None if parts is None else _lower_all(parts, {q: i for i, q in enumerate(op.qubits)})
    if rows is not None:
        wasteful = n == 2 and ladders.count(rows) > matrices.fewest_entanglers(matrix)
        error = matrices.mismatch(matrices.unitary(as_gates(rows), n), matrix)
        if not wasteful and error < matrices.TOLERANCE:
            return ladders.moved(rows, qubits)
    return shannon.decompose(matrix, qubits)


def _lower_controlled(whole: Controlled, index: Index) -> list[Gate] | None:
    """Rows for an operation under quantum controls, where its global phase matters."""
    sub, gate = whole.sub, whole.sub.gate
    conditions, targets = ([index[q] for q in qubits] for qubits in (whole.controls, sub.qubits))
    if isinstance(gate, cirq.SwapPowGate) and gate.global_shift == 0:
        flip = _lower_controlled(
            whole.within(cirq.CXPowGate(exponent=gate.exponent)(*sub.qubits)), index
        )
        return ladders.around([entangler(targets[1], Z, targets[0], X)], flip or [])
    basis: list[Gate] = []
    terms = terms_of(gate, targets)
    if terms is None and cirq.is_parameterized(sub):
        if (found := symbols.diagonalized(gate, targets)) is None:
            own = symbols.own_parts(sub, with_phase=True)
            return _joined(_lower_controlled(whole.within(part), index) for part in own)
        basis, terms = found
    elif terms is None:
        if (parts := _parts_with_phase(sub)) is not None:
            return _joined(_lower_controlled(whole.within(part), index) for part in parts)
        if len(targets) > MAX_MATRIX_QUBITS:
            return None
        if len(conditions) == 1 and len(targets) > 1:
            choices = _matrix(sub), np.eye(2 ** len(targets))
            blocks = [choices[(bit,) not in whole.values] for bit in (0, 1)]
            return shannon.decompose(scipy.linalg.block_diag(*blocks), conditions + targets)
        basis, terms = shannon.diagonalized(_matrix(sub), targets)
    spare = _spare(index, conditions + targets) if len(conditions) > 3 else []
    middle = controls.controlled(terms, conditions, whole.values, spare)
    return ladders.around(basis, middle)


def _spare(index: Index, busy: Sequence[int]) -> list[int]:
    """As many other qubits as a gate on `busy` can use, the nearest in number first."""
    others = {i for q, i in index.items() if q.dimension == 2}.difference(busy)
    middle = sum(busy) / len(busy)
    return heapq.nsmallest(len(busy), others, key=lambda i: (abs(i - middle), i))


def _parts_with_phase(op: cirq.Operation) -> list[cirq.Operation] | None:
    """A decomposition of a gate on several qubits that keeps its global phase."""
    if len(op.qubits) < 2 or isinstance(op.gate, cirq.MatrixGate):
        return None
    parts = _own_parts(op)
    if parts is None or len(op.qubits) > MAX_MATRIX_QUBITS:
        return parts
    whole, product = _matrix(op), cirq.Circuit(parts).unitary(op.qubits, op.qubits)
    if matrices.mismatch(product, whole) > matrices.TOLERANCE:
        return None
    phase = matrices.snapped(np.angle(np.vdot(product, whole)) / math.pi)
    return [*parts, cirq.global_phase_operation(np.exp(1j * math.pi * phase))]
