"""The one price: the faults of a shot, from what a circuit uses and what each use costs."""

from typing import NamedTuple

import numpy as np

from cirq_zxmix.common.arrays import Floats, Ints
from cirq_zxmix.common.kernel import kernel
from cirq_zxmix.gates.array import NONE, Gates, Z, width

# The share of the decay that counts past its cap, which only breaks ties.
_TIE = 1e-10
# A share of a gate for each qubit and layer, which steers searches where decay is not known.
SMALL_LAYER_PRICE = 0.003


class Usage(NamedTuple):
    """What a circuit uses. Each field is paid for by the field of `Cost` in the same place.

    Attributes:
        two_qubit: At [a, b], the gates from qubit `a` to qubit `b`.
        one_qubit: The one-qubit gates on each qubit.
        readout: How often each qubit is measured.
        ns: The time from each qubit's first gate to the end.
    """

    two_qubit: Floats
    one_qubit: Floats
    readout: Floats
    ns: Floats


class Cost(NamedTuple):
    """A target's figures, for qubits numbered from 0. Those of a single qubit stand for all qubits.

    Attributes:
        two_qubit: At [a, b], the Pauli error of a gate there, less the decay during it.
        one_qubit: The same for a one-qubit gate.
        readout: The probability of misreading each qubit.
        decay: The Pauli error that each qubit gathers in a nanosecond.
        one_qubit_ns: The duration of a moment of one-qubit gates.
        two_qubit_ns: The duration of a moment of two-qubit gates.
        decay_cap: Decay counts in full up to this share of the other faults. Past that it only
            breaks ties. A calibration has no cap.
    """

    two_qubit: Floats
    one_qubit: Floats
    readout: Floats
    decay: Floats
    one_qubit_ns: float
    two_qubit_ns: float
    decay_cap: float = np.inf

    def faults(self, usage: Usage) -> float:
        """Gate errors + readout errors + the sum of (decay * time since a qubit's first gate)."""
        *errors, decay = map(float, map(np.vdot, self[: len(usage)], usage))
        total = sum(errors)
        return total + min(decay, self.decay_cap * (total or _TIE)) + _TIE * decay

    def faults_by_place(self, usage: Usage) -> Floats:
        """At [w, q], what wire `w` adds to `faults` on qubit `q`, besides its two-qubit gates."""
        return np.transpose(usage[1:]) @ np.array(self[1 : len(usage)])

    @property
    def entangler(self) -> Floats:
        """At [a, b], what an entangler adds to `faults`, with a gate before it on each side."""
        return self.two_qubit + self.one_qubit + self.one_qubit[:, np.newaxis]

    @property
    def layer(self) -> Floats:
        """What one more layer adds to `faults` on each qubit: a moment of each kind."""
        return self.decay * (self.one_qubit_ns + self.two_qubit_ns)

    def on(self, qubits: Ints) -> "Cost":
        """The figures of some of the qubits, numbered anew."""
        each = (figures[qubits] for figures in (self.one_qubit, self.readout, self.decay))
        return Cost(self.two_qubit[qubits][:, qubits], *each, *self[4:])  # type: ignore


# With no calibration a gate costs 1, and a qubit pays 0.1 for each layer. A gate keeps two qubits
# busy, so the cap of 0.4 is reached once qubits idle half the time, and then only gates count. A
# lattice circuit idles less and pays about 1.25 a gate. A deep rival must save a tenth to beat it.
UNCALIBRATED = Cost(
    np.ones((1, 1)), np.zeros(1), np.zeros(1), np.full(1, 0.1), 0.0, 1.0, decay_cap=0.4
)
GATES_ALONE = UNCALIBRATED._replace(decay_cap=0.0)


def depth(gates: Gates) -> int:
    """The layers of two-qubit gates."""
    n = width(gates)
    return round(usage_of(gates, n, 1, 0.0, 1.0, True).ns[0] / max(1, n))


@kernel
def usage_of(
    gates: Gates, n: int, size: int, one_qubit_ns: float, two_qubit_ns: float, started: bool
) -> Usage:
    """What gates on `n` qubits use, once they are merged and run as late as they can be.

    The result is for `size` qubits, which is `n`, or 1 for the sum over all of them. If the qubits
    have `started` already, all of them are in use throughout.
    """
    usage = Usage(np.zeros((size, size)), np.zeros(size), np.zeros(size), np.zeros(size))
    own, depth = size > 1, 0
    # Layers count back from the end. `axis` is that of a qubit's next entangler, or NONE if a
    # one-qubit gate must come before that, and `turned[k]` is 1 if there is any before layer k.
    layer, axis, turned = np.full(n, 0), np.full(n, 0), np.full(len(gates) + 2, 0)
    for index in range(len(gates) - 1, NONE, -1):
        gate = gates[index]
        a, b = gate["a"], gate["b"]
        if b == NONE:
            axis[a] = axis[a] if axis[a] == gate["pa"] else NONE
            continue
        here = max(layer[a], layer[b]) + 1
        usage.two_qubit[a * own, b * own] += 1
        depth = max(depth, here)
        for qubit, pauli in ((a, gate["pa"]), (b, gate["pb"])):
            if (axis[qubit] or Z) != pauli:
                usage.one_qubit[qubit * own] += 1
                turned[layer[qubit]] = 1
            layer[qubit], axis[qubit] = here, pauli
    for qubit in range(n):
        if (axis[qubit] or Z) != Z:
            usage.one_qubit[qubit * own] += 1
            turned[layer[qubit]] = 1
    for k in range(depth + 1):
        turned[k] += turned[k - 1]
    for qubit in range(n):
        k = depth if started else layer[qubit]
        if started or axis[qubit]:
            usage.ns[qubit * own] += k * two_qubit_ns + turned[k] * one_qubit_ns
    return usage
