"""Random Paulis before each two-qubit gate, and the one-qubit gates that undo them after it."""

import numpy as np

from cirq_zxmix.common.arrays import Floats, Ints
from cirq_zxmix.common.kernel import kernel
from cirq_zxmix.gates.array import NONE
from cirq_zxmix.gates.matrices import PAULIS, TOLERANCE, Matrix
from cirq_zxmix.gates.merging import CZ, ONE_QUBIT, Pairs, multiply

_PAULI_PAIRS = np.array([(p, q) for p in PAULIS for q in PAULIS])
_PRODUCTS = np.array([np.kron(p, q) for p, q in _PAULI_PAIRS])


def gauges(*matrices: Matrix) -> Pairs:
    """Sixteen ways to write a two-qubit gate between one-qubit gates, each way equally often.

    They are the pairs of Paulis that the gate turns into a product of one-qubit gates, and the same
    product for all of `matrices`. Those form a group, so their number divides 16. A way holds the
    pairs (u, v) of the two gates before, and of the two after.
    """
    first, *others = (matrix @ _PRODUCTS @ matrix.conj().T for matrix in matrices)
    # Regrouped by qubit, the entries of a product have rank one.
    left, weights, right = np.linalg.svd(
        first.reshape(16, 2, 2, 2, 2).transpose(0, 1, 3, 2, 4).reshape(16, 4, 4)
    )
    works = weights[:, 1] < TOLERANCE
    for other in others:
        works &= np.abs(other - first).max(axis=(1, 2)) < TOLERANCE
    after = np.stack([left[:, :, 0], right[:, 0]], axis=1).reshape(16, 2, 2, 2)
    ways = np.concatenate([_PAULI_PAIRS, after], axis=1)[works]
    columns = ways[..., 0] / np.sqrt(np.linalg.det(ways))[..., None]
    return np.resize(columns, (16, 4, 2))


@kernel
def twirl(steps: Ints, pairs: Pairs, n: int, ways: Pairs, tables: Ints, random: Floats) -> None:
    """Merges one of each two-qubit gate's `gauges` into the `pairs` of `hardware_steps`.

    CZ has those in `ways[0]`, and a gate of kind k those in `ways[tables[k]]`. `random` has a
    uniform number for each two-qubit gate.
    """
    owed, count = np.empty((n, 2), np.complex128), 0
    for qubit in range(n):
        owed[qubit, 0], owed[qubit, 1] = 1, 0
    for row in range(len(steps)):
        a, kind = steps[row, 0], steps[row, 2]
        if kind == ONE_QUBIT:
            multiply(owed, a, pairs[row, 0], pairs[row, 1])
            pairs[row, 0], pairs[row, 1], owed[a, 0], owed[a, 1] = owed[a, 0], owed[a, 1], 1, 0
        elif steps[row, 1] != NONE:
            table, way = 0 if kind == CZ else tables[kind], int(16 * random[count])
            count += 1
            for side in range(2):
                multiply(
                    pairs, row - 2 + side, ways[table, way, side, 0], ways[table, way, side, 1]
                )
                for entry in range(2):
                    owed[steps[row, side], entry] = ways[table, way, 2 + side, entry]
