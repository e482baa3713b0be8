"""The gates of a target: what a circuit costs in them, and its translation."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Floats, Mask
from cirq_zxmix.gates import ladders, matrices, merging
from cirq_zxmix.gates.array import (
    GATE,
    NONE,
    OPEN,
    Gates,
    X,
    Y,
    Z,
    as_gates,
    entanglers,
    filled,
    handedness,
    rotation,
)
from cirq_zxmix.lowering.symbols import SymbolError, generic_turns
from cirq_zxmix.synthesis import blocks
from cirq_zxmix.targets.repertoire import (
    GENERIC_EXPONENTS,
    SPELLINGS,
    Repertoire,
    compiled,
    phased_xz,
)
from cirq_zxmix.targets.translation import Translator

# Cirq's decompositions round at 1e-8, so each is checked, and used only if it is this close.
_TOLERANCE = 1e-11
_REMEMBERED = 4096
_ROTATIONS: Sequence[tuple[int, Callable[[Any], cirq.Gate]]] = (
    (Z, lambda turns: cirq.Z**turns),
    (X, lambda turns: cirq.PhasedXPowGate(phase_exponent=0, exponent=turns)),
    (X, lambda turns: cirq.X**turns),
    (Y, lambda turns: cirq.Y**turns),
)

_Translation = tuple[Gates | None, tuple[cirq.Gate, ...]]


@functools.lru_cache(maxsize=16, typed=True)
def native_gates(
    gateset: cirq.CompilationTargetGateset | None, repertoire: Repertoire
) -> "NativeGates":
    """The `NativeGates` of a target, shared so that what it has translated is remembered."""
    return NativeGates(gateset, repertoire)


class NativeGates:
    """Prices and translates circuits, on any thread. No gateset is CZ with any one-qubit gate."""

    def __init__(
        self, gateset: cirq.CompilationTargetGateset | None, repertoire: Repertoire
    ) -> None:
        self.gateset, self.repertoire = gateset, repertoire
        self._has_cz = repertoire.fixed[:1] == (cirq.CZ,)
        self.is_cz = self._has_cz and len(repertoire.fixed) == 1 and not repertoire.families
        if gateset is not None:
            self._translator = Translator(gateset, repertoire)
        self._translation = functools.lru_cache(_REMEMBERED)(self._translate)
        self._block_price = functools.lru_cache(_REMEMBERED)(self._price_block)
        self._backward = functools.lru_cache(4)(self._backward_wires)
        self.one_qubit = functools.lru_cache(_REMEMBERED)(self._one_qubit)

    def __reduce__(self) -> tuple[object, ...]:
        return native_gates, (self.gateset, self.repertoire)

    def has(self, op: cirq.Operation) -> bool:
        """Whether a two-qubit unitary is one of the target's gates, where those are not just CZ."""
        if self.gateset is None or self.is_cz or not isinstance(op, cirq.GateOperation):
            return False
        return op.gate in self.repertoire.fixed or any(op in f for f in self.gateset.gates)

    def price(self, gates: Gates) -> int:
        """The two-qubit gates in the translation. Similar blocks may be taken to cost the same."""
        if self.is_cz:
            return entanglers(gates)
        return sum(map(self._block_price, blocks.blocks(gates)))

    def translated(
        self,
        gates: Gates,
        qubits: tuple[cirq.Qid, ...],
        natives: list[Any],
        values: Floats | None = None,
    ) -> Gates:
        """The circuit with a row for each native gate, in a direction that any `qubits` allow.

        CZ stays an entangler. Any other is appended to `natives`, and its OPAQUE row points there.

        An open rotation parts its block, and each entangler beside it may then take two native
        gates. Given the `values` of the open angles, a block is translated whole where that is
        cheaper, with as many two-qubit gates at one value as at another.
        """
        if self.repertoire.backward and qubits:
            wrong = (gates["b"] != NONE) & self._backward(qubits)[gates["a"], gates["b"]]
            given, gates = gates, gates.copy()
            for first, second in (("a", "b"), ("b", "a"), ("pa", "pb"), ("pb", "pa")):
                gates[first][wrong] = given[second][wrong]
        if self.is_cz:
            return gates
        start, generics = len(natives), iter(list[bytes]())
        if values is not None:
            generics = blocks.blocks(filled(gates, generic_turns(len(values))))
            gates = filled(gates, values)

        def rewrite(block: bytes) -> Gates | None:
            rows, its_natives = self._translation(block, next(generics, block))
            natives.extend(its_natives)
            return rows

        gates = blocks.rewritten(gates, rewrite)
        gates["site"][gates["pa"] == merging.OPAQUE] = np.arange(start, len(natives))
        return gates

    def with_open_axis(self, gates: Gates) -> Gates:
        """The circuit with each open rotation about an axis that one of the target's gates has.

        A target whose one-qubit gates have a spelling takes any.
        """
        if self.repertoire.spelling is not None or not self._free_rotations:
            return gates
        axis, rows = next(iter(self._free_rotations)), []
        for row in gates.tolist():
            qubit, own, _, _, site, sign = row
            if site > OPEN or own in (merging.OPAQUE, axis):
                rows.append(row)
            else:
                turn = rotation(qubit, own ^ axis, 0.5 * handedness(own, axis))
                rows += ladders.around([turn], [rotation(qubit, axis, sign, site)])
        return as_gates(rows)

    @functools.cached_property
    def _free_rotations(self) -> dict[int, Callable[[Any], cirq.Gate]]:
        """For each axis about which the gateset has a rotation by any angle, what makes it."""
        assert self.gateset is not None
        generic = GENERIC_EXPONENTS[0]
        return {axis: make for axis, make in _ROTATIONS if make(generic) in self.gateset}

    def identity(self) -> Sequence[cirq.Gate]:
        """Gates that keep an idle qubit in a circuit."""
        if self.gateset is None:
            return [cirq.I]
        return self.one_qubit(0.0, 0.0, 0.0) or [*self.one_qubit(1.0, 0.0, 0.0)] * 2

    def _one_qubit(self, x: float, z: float, axis: float) -> Sequence[cirq.Gate]:
        """The target's gates for the PhasedXZ gate with these exponents."""
        if self.repertoire.spelling is not None:
            return SPELLINGS[self.repertoire.spelling](x, z, axis)
        assert self.gateset is not None
        if cirq.is_parameterized((x, z, axis)):
            if not self._free_rotations:
                raise SymbolError(
                    f"the gateset {self.gateset} has no gate that can hold the symbols "
                    f"{sorted(cirq.parameter_names((x, z, axis)))}: resolve them"
                )
            own, make = next(iter(self._free_rotations.items()))
            return [make(z if own == Z else x)]
        [gate], [other] = phased_xz(x, z, axis), phased_xz(*GENERIC_EXPONENTS)
        matrix, generic = cirq.unitary(gate), cirq.unitary(other)
        # A gate that Cirq rounds is the product of two that it does not.
        for factors in ([matrix], [generic, matrix @ generic.conj().T]):
            ops = [cirq.MatrixGate(factor).on(cirq.LineQubit(0)) for factor in factors]
            gates = [part.gate for op in ops for part in compiled(op, self.gateset) if part.gate]
            product = cirq.dot(*map(cirq.unitary, reversed(gates)), np.eye(2))
            if matrices.mismatch(product, matrix) < _TOLERANCE:
                return gates
        raise ValueError(f"the gateset {self.gateset} does not compile {gate} exactly")

    def _backward_wires(self, qubits: tuple[cirq.Qid, ...]) -> Mask:
        return np.array([[(a, b) in self.repertoire.backward for b in qubits] for a in qubits])

    def _price_block(self, block: bytes) -> int:
        return self._translator.price(blocks.unitary_of(block))

    def _translate(self, block: bytes, generic: bytes) -> _Translation:
        """The rows for a block with their native gates, or None if its own CZs are as few.

        `generic` is the block with other values for the rotations that were open.
        """
        if block != generic:
            return self._translate_value(block, generic)
        written, matrix = entanglers(np.frombuffer(block, GATE)), blocks.unitary_of(block)
        if self._has_cz and written <= 2 and written <= self._block_price(block):
            return None, ()  # A price below 2 is always known, so no search can do better.
        piece = self._translator.piece(matrix)
        if self._has_cz and written <= piece.price:
            return None, ()
        return as_gates(piece.rows), piece.natives

    def _translate_value(self, block: bytes, generic: bytes) -> _Translation:
        rows, natives = np.frombuffer(block, GATE).copy(), list[cirq.Gate]()
        rows["site"][rows["turns"] != np.frombuffer(generic, GATE)["turns"]] = OPEN
        matrix, usual = map(blocks.unitary_of, (block, generic))
        if piece := self._translator.piece_like(matrix, usual, most=self.price(rows) - 1):
            return as_gates(piece.rows), piece.natives
        rows = self.translated(rows, (), natives)
        rows["site"][rows["site"] == OPEN] = NONE
        return rows, tuple(natives)
