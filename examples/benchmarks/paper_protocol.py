"""The protocol of arXiv:2601.15934, step by step, with a whole-circuit ZX pass for every decision.

`optimize(circuit, p=...)` takes two shortcuts: it merges rotations first, and asks PyZX about short
windows only. Both change the gate counts, so the reproduction of the paper takes neither.
"""

import functools
from collections.abc import Iterator

import cirq
import numpy as np

import cirq_zxmix as zxmix


class Protocol:
    """Chooses sites in a circuit of CNOT, H, S, Z rotations within pi/4, and controlled phases.

    The order of the rotations does not depend on `eps` or `p`, so each is tested only once.

    Args:
        circuit: The input.
        ladders_only: Replaces the ZX test by a rule: a rotation saves two gates if it stands
            between two equal CNOTs, and otherwise none.
    """

    def __init__(self, circuit: cirq.Circuit, *, ladders_only: bool = False) -> None:
        self._operations = [part for op in circuit.all_operations() for part in _expanded(op)]
        self._ladders_only = ladders_only
        angles = {
            index: np.pi * op.gate.exponent
            for index, op in enumerate(self._operations)
            if isinstance(op.gate, cirq.ZPowGate) and op.gate != cirq.S
        }
        self._angles = dict(sorted(angles.items(), key=lambda item: abs(item[1])))
        self._savings: dict[int, int] = {}
        self._zx_gates = functools.cache(self._simplify_and_count)

    @property
    def input_gates(self) -> int:
        """The two-qubit gates of the input as written."""
        return _two_qubit_gates(cirq.Circuit(self._operations))

    def mixed(self, eps: float, p: float) -> cirq.Circuit:
        """The input with a `MixedZGate` at each accepted site."""
        return self._with(self._sites(eps, p))

    def linear_gates(self, eps: float, p: float) -> float:
        """The mean two-qubit gates, if every dropped site saved what it did when accepted."""
        exact = self.input_gates if self._ladders_only else self._zx_gates(())
        return exact - p * sum(self._savings[index] for index in self._sites(eps, p))

    def sampled_gates(
        self, eps: float, p: float, shots: int, rng: np.random.Generator
    ) -> np.ndarray:
        """For each shot, an unbiased estimate of the mean two-qubit gates after the ZX pass.

        It is the count of that draw, corrected for how many more sites than average it dropped.
        """
        sites = self._sites(eps, p)
        savings = np.array([self._savings[index] for index in sites])
        estimates = []
        for dropped in rng.random((shots, len(sites))) < p:
            thetas = np.where(dropped, 0.0, [site.theta for site in sites.values()])
            gates = self._zx_gates(tuple(zip(sites, thetas.tolist(), strict=True)))
            estimates.append(gates + savings @ (dropped - p))
        return np.array(estimates)

    def _sites(self, eps: float, p: float) -> dict[int, zxmix.MixedZGate]:
        """Step 2: from the smallest distance up, accept what saves, until the budget is spent."""
        sites: dict[int, zxmix.MixedZGate] = {}
        spent = 0.0
        for index, angle in self._angles.items() if p > 0 else ():
            site = zxmix.MixedZGate(angle, p)
            if spent + site.distance > eps:
                break
            if index not in self._savings:
                self._savings[index] = self._saving(index, accepted=list(sites))
            if self._savings[index] > 0:
                sites[index] = site
                spent += site.distance
        return sites

    def _saving(self, index: int, accepted: list[int]) -> int:
        if self._ladders_only:
            neighbours = self._operations[max(0, index - 1) : index + 2 : 2]
            return 2 * (len(neighbours) == 2 and neighbours[0] == neighbours[1])
        squashed = tuple((earlier, 0.0) for earlier in accepted)
        return self._zx_gates(squashed) - self._zx_gates((*squashed, (index, 0.0)))

    def _simplify_and_count(self, angles: tuple[tuple[int, float], ...]) -> int:
        """Step 3: the ZX pass, with these angles in the places of these rotations."""
        circuit = self._with({index: cirq.Z ** (angle / np.pi) for index, angle in angles})
        return _two_qubit_gates(next(zxmix.draw(circuit, 1, simplifier="zx", progress=False)))

    def _with(self, gates: dict[int, cirq.Gate]) -> cirq.Circuit:
        return cirq.Circuit(
            gates[index].on(*op.qubits) if index in gates else op
            for index, op in enumerate(self._operations)
        )


def _expanded(op: cirq.Operation) -> Iterator[cirq.Operation]:
    """A controlled phase as the paper writes it. Any other gate stays."""
    if not isinstance(op.gate, cirq.CZPowGate):
        yield op
        return
    (target, control), half = op.qubits, op.gate.exponent / 2
    yield cirq.Z(target) ** half
    yield cirq.CNOT(control, target)
    yield cirq.Z(target) ** -half
    yield cirq.CNOT(control, target)
    yield cirq.Z(control) ** half


def _two_qubit_gates(circuit: cirq.Circuit) -> int:
    return sum(len(op.qubits) == 2 for op in circuit.all_operations())
