"""What an observable has become, as it moves back through a circuit.

Seen from the end of the circuit, an observable is a sum of products of its own strings and the axes
of the later rotations that it has met. A gate that commutes with all of those can be left out.
"""

import itertools
from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from cirq_zxmix.common.arrays import Ints, Mask
from cirq_zxmix.common.kernel import kernel
from cirq_zxmix.gates.array import NONE, Gates, X, Y, Z
from cirq_zxmix.lowering.controls import Controlled
from cirq_zxmix.lowering.lowered import Lowered, Passed
from cirq_zxmix.lowering.protection import barrier
from cirq_zxmix.lowering.unroll import Kind

_AXES = {cirq.X: X, cirq.Y: Y, cirq.Z: Z}
_BITS = 63


class Reach:
    """The strings that an observable is made of.

    Each has a bit in `letters[qubit, 0]` and in `letters[qubit, 1]`, which spell its letter there.
    Signs do not matter for commuting, and are left out. With `is_noiseless`, a protected gate
    matters no more than another: it is there for its noise.
    """

    def __init__(
        self, lowered: Lowered, strings: Sequence[cirq.PauliString], is_noiseless: bool
    ) -> None:
        self._is_noiseless = is_noiseless
        self._index = {qubit: wire for wire, qubit in enumerate(lowered.qubits)}
        self._letters = np.zeros((len(lowered.qubits), 2, 0), np.int64)
        self._count, self._keys = 0, set[cirq.MeasurementKey]()
        for string in strings:
            self._add((self._index[qubit], _AXES[pauli]) for qubit, pauli in string.items())
        # The half of an echo that follows its barrier may commute with all that is measured.
        if any(each.kind is Kind.BARRIER for each in itertools.chain(*lowered.between)):
            self._fill(np.flatnonzero(self._letters.any(axis=(1, 2))).tolist())

    def crosses_gates(self, gates: Gates) -> Mask:
        """Moves back through `gates`, and tells which of them matter."""
        rotates = rotations(gates)
        self._make_room(int(rotates.sum()))
        matters, self._count = _cross(gates, rotates, self._letters, self._count)
        return matters

    def crosses(self, passed: Passed) -> Passed | None:
        """Moves back through an operation that may do anything, and returns it if it matters.

        Of a barrier, the part on the qubits that matter is returned.
        """
        wires = {qubit: self._index[qubit] for qubit in passed.qubits if qubit in self._index}
        controls = _controls(passed)
        reached = [
            qubit
            for qubit, wire in wires.items()
            if self._anticommutes(wire, Z)
            or (qubit not in controls and self._anticommutes(wire, X))
        ]
        if passed.kind is Kind.BARRIER:
            self._fill(wires[qubit] for qubit in reached)
            return Passed.of(barrier(*reached), Kind.BARRIER, protected=True) if reached else None
        must_run = not self._is_noiseless and _is_protected(passed)
        if not reached and self._keys.isdisjoint(passed.writes) and not must_run:
            return None
        self._keys |= passed.reads
        self._fill(wire for qubit, wire in wires.items() if qubit not in controls)
        for qubit in controls:
            self._add([(wires[qubit], Z)])
        return passed

    def _anticommutes(self, wire: int, axis: int) -> bool:
        """Whether any string does so with X or Z on `wire`."""
        low, high = self._letters[wire]
        return bool((high if axis == X else low ^ high).any())

    def _fill(self, wires: Iterable[int]) -> None:
        """Makes all that happens on these wires matter."""
        for wire, axis in itertools.product(wires, (X, Z)):
            self._add([(wire, axis)])

    def _add(self, letters: Iterable[tuple[int, int]]) -> None:
        self._make_room(1)
        word, bit = divmod(self._count, _BITS)
        for wire, axis in letters:
            self._letters[wire, 0, word] |= (axis & 1) << bit
            self._letters[wire, 1, word] |= axis >> 1 << bit
        self._count += 1

    def _make_room(self, more: int) -> None:
        old, (n, _, words) = self._letters, self._letters.shape
        if (needed := (self._count + more) // _BITS + 1) > words:
            self._letters = np.zeros((n, 2, max(needed, 2 * words)), np.int64)
            self._letters[..., :words] = old


def rotations(gates: Gates) -> Mask:
    """The sites, and the rotations that are no Cliffords or have symbols."""
    return (gates["site"] != NONE) | ((gates["b"] == NONE) & (gates["turns"] % 0.5 != 0))


def _controls(passed: Passed) -> Sequence[cirq.Qid]:
    """The quantum controls of a gate that is left whole, on which it commutes with Z."""
    op = passed.op.without_classical_controls()
    return Controlled(op).within(op).controls if passed.kind is Kind.BORROWING else ()


def _is_protected(passed: Passed) -> bool:
    """Noise is never counted: a noise model tags it, and not a user who wants it to run."""
    singles = passed.body.all_passed() if passed.body else [passed]
    return any(each.protected and each.kind not in (Kind.NOISE, Kind.BARRIER) for each in singles)


@kernel
def _cross(gates: Gates, rotates: Mask, letters: Ints, count: int) -> tuple[Mask, int]:
    """Conjugates `count` strings by each Clifford, and adds each rotation's axis if it matters."""
    matters = np.zeros(len(gates), np.bool_)
    for row in range(len(gates) - 1, NONE, -1):
        gate = gates[row]
        a, pa, b, pb = gate["a"], gate["pa"], gate["b"], gate["pb"]
        is_quarter_turn = b == NONE and not rotates[row] and gate["turns"] % 1 != 0
        for word in range(count // _BITS + 1):
            on_a = letters[a, 0, word] * (pa >> 1) ^ letters[a, 1, word] * (pa & 1)
            on_b = letters[b, 0, word] * (pb >> 1) ^ letters[b, 1, word] * (pb & 1)
            if on_a or on_b:
                matters[row] = True
                flips_a = on_a if is_quarter_turn else on_b
                for half in range(2):
                    letters[a, half, word] ^= flips_a * (pa >> half & 1)
                    letters[b, half, word] ^= on_a * (pb >> half & 1)
        if matters[row] and rotates[row]:
            for half in range(2):
                letters[a, half, count // _BITS] |= (pa >> half & 1) << count % _BITS
            count += 1
    return matters, count
