"""One placement for all the points of a sweep."""

from collections.abc import Sequence

import cirq

from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.mixing.budget import Budget
from cirq_zxmix.mixing.draws import Sites
from cirq_zxmix.optimizing import per_site
from cirq_zxmix.optimizing.candidates import ladder_form
from cirq_zxmix.planning.fitting import lowerings
from cirq_zxmix.planning.layout import is_placed, lay_out
from cirq_zxmix.targets.target import TargetLike, read_target

_POINTS = 3


def shared_placement(
    circuits: Sequence[cirq.AbstractCircuit],
    target: TargetLike,
    limits: Limits = DEFAULT_LIMITS,
    eps: float | None = None,
    effort: float = 1.0,
) -> dict[cirq.Qid, cirq.Qid] | None:
    """A placement that suits circuits on the same qubits, once they are optimized within `eps`.

    It looks at the first, the middle and the last. It is None where nothing needs placing.
    """
    goal = read_target(target)
    if not circuits or is_placed(list(circuits[0].all_qubits()), goal):
        return None
    drawn = []
    for point in sorted({(len(circuits) - 1) * k // (_POINTS - 1) for k in range(_POINTS)}):
        lowered = lowerings(circuits[point], goal, limits=limits)[0]
        stretches, old = list(map(ladder_form, lowered.all_stretches())), Sites.of(lowered.sites)
        drawn += [c.drawn() for c in per_site.first_guess(stretches, old, Budget(eps or 0.0))]
    return lay_out(lowered, goal, None, drawn, effort).placement
