"""Placements worth trying: the interaction graph itself, compact patches, ladders and lines.

Each is moved, with its shape intact, to the qubits where it costs least.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse.csgraph

from cirq_zxmix.common.arrays import Floats, Ints, Mask
from cirq_zxmix.common.threads import in_threads
from cirq_zxmix.gates.array import Gates, as_gates
from cirq_zxmix.synthesis.cost import Cost, Usage, usage_of
from cirq_zxmix.synthesis.effort import Effort
from cirq_zxmix.synthesis.paulis import MAX_QUBITS, pauli_form
from cirq_zxmix.synthesis.twine import twined
from cirq_zxmix.targets.annealing import annealed
from cirq_zxmix.targets.chip import Chip
from cirq_zxmix.targets.embedding import Demand, embedded

# Wires that interact at all attract with this share of the strongest pull, so a shape is connected.
_LEAST_WEIGHT = 0.01
# The last rotation of a draw counts this little for where the qubits start, since they move.
_FADING = 0.05


def demand_of(n: int, circuits: Sequence[Gates], cost: Cost) -> Demand:
    """The mean of what these circuits on `n` wires ask of a device, if all are measured."""
    times = cost.one_qubit_ns, cost.two_qubit_ns
    each = [usage_of(gates, n, n, *times, False) for gates in circuits or [as_gates([])]]
    usage = Usage(*(np.mean(field, axis=0) for field in zip(*each, strict=True)))
    places = cost.faults_by_place(usage._replace(readout=np.ones(n)))
    return Demand(usage.two_qubit + usage.two_qubit.T, places)


def moved(demand: Demand, chip: Chip, effort: Effort, linked: Mask | None = None) -> Ints | None:
    """The best qubits on which all of the demand's gates lie on edges, if any are found.

    Wires that are `linked` must also have a path between them on those qubits.
    """
    places = embedded(demand, chip.coupled, chip.cost.two_qubit, effort.embedding_beam)
    if places is None or linked is None:
        return places
    parts = scipy.sparse.csgraph.connected_components(chip.coupled[np.ix_(places, places)])[1]
    return places if (parts[:, np.newaxis] == parts)[linked].all() else None


def shapes_for(demand: Demand, draws: Sequence[Gates], chip: Chip, effort: Effort) -> list[Ints]:
    """A patch, a line and a ladder for each measure of how much two wires attract.

    A patch is always found.
    """
    n, pulls = len(demand.gates), [demand.gates]
    if draws and n <= MAX_QUBITS:
        pulls += [_shared_strings(draws, n, fading) for fading in (1.0, _FADING)]

    def shape(k: int) -> Ints | None:
        lap, rows = divmod(k, 3)
        pull, lengths = pulls[lap % len(pulls)], chip.lengths
        weights = pull + _LEAST_WEIGHT * (pull.max() or 1) * (demand.gates > 0)
        if rows:
            coordinates = np.divmod(np.arange(n + n % rows), rows)
            lengths = np.sum([np.abs(np.subtract.outer(x, x)) for x in coordinates], 0, float)
        places = annealed(weights, lengths, np.random.default_rng(k))
        found = _spread(lengths[np.ix_(places, places)] == 1, demand, chip, effort)
        return places if found is None and not rows else found

    return [each for each in in_threads(shape, range(effort.shapes)) if each is not None]


def twine_line(demand: Demand, draw: Gates, chip: Chip, effort: Effort) -> Ints | None:
    """The line that the `twine` network needs, if the draw is shaped like the QFT."""
    if len(demand.gates) > MAX_QUBITS or (twine := twined(draw, len(demand.gates))) is None:
        return None
    position = np.argsort(twine.line)
    return _spread(np.abs(np.subtract.outer(position, position)) == 1, demand, chip, effort)


def _shared_strings(draws: Sequence[Gates], n: int, fading: float) -> Floats:
    """How often two wires are in one Pauli string. A search gathers it in any order it likes."""
    shared = np.zeros((n, n))
    for draw in draws:
        form = pauli_form(draw, n)
        members = (form.low | form.high)[:, np.newaxis] >> np.arange(n) & 1
        weights = np.full(len(members), 1 / 3)  # The final Clifford has three rows a qubit.
        weights[: len(form.source)] = fading ** np.linspace(0, 1, len(form.source))
        shared += members.T * (weights / members.sum(axis=1)) @ members
    return shared * (1 - np.eye(n))


def _spread(edges: Mask, demand: Demand, chip: Chip, effort: Effort) -> Ints | None:
    """Routing spreads the gates over all the edges of a shape."""
    gates = edges * (demand.gates.sum() / max(1, edges.sum()))
    return moved(Demand(gates, demand.places), chip, effort, demand.gates > 0)
