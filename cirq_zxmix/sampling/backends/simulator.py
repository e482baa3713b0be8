"""The default backend: qsim, or Cirq's simulator for the circuits that qsim cannot run."""

from collections.abc import Iterable, Iterator, Sequence

import cirq
import numpy as np

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.lowering.unroll import unroll
from cirq_zxmix.sampling.backends import kernel
from cirq_zxmix.sampling.backends.memory import check_memory, check_room
from cirq_zxmix.sampling.backends.program import Program, instruction, narrowed
from cirq_zxmix.sampling.bases import Basis
from cirq_zxmix.sampling.records import Records
from cirq_zxmix.targets.schedule import Schedule

# The state vectors for which a simulation needs room.
_STATES, _STATES_IN_BASES, _STATES_FOR_CIRQ = 2, 3, 4


def check_fits(draw: cirq.Circuit, in_bases: bool, limits: Limits) -> None:
    """Raises `ValueError` if memory has no room to simulate `draw`, or to turn it into bases."""
    try:
        check_memory(draw.all_operations(), _STATES_FOR_CIRQ)
    except ValueError:
        if Program.of(narrowed(unroll(draw, limits))) is None:
            raise
        check_memory(draw.all_operations(), _STATES_IN_BASES if in_bases else _STATES)


def simulate(operations: Iterable[cirq.Operation], shots: int, seed: int) -> Records:
    """Samples unrolled operations with plain measurements, and no noise but their own channels.

    Cirq's simulator takes over if there is classical control, a qudit, a Pauli measurement, a
    channel with a key, a repeat-until loop, or a matrix on over six qubits.
    """
    operations, rng = narrowed(operations), np.random.default_rng(seed)
    program = Program.of(operations)
    check_memory(operations, _STATES_FOR_CIRQ if program is None else _STATES)
    if program is not None:
        return program.sample(shots, rng)
    simulator = cirq.Simulator(seed=int(rng.integers(2**32)))
    return dict(simulator.run(cirq.Circuit(operations), repetitions=shots).records)


def simulate_draw(
    draw: Schedule | cirq.Circuit, requests: Sequence[tuple[Basis | None, int, int]], limits: Limits
) -> Iterator[Records]:
    """`simulate` for each basis, shots and seed. A unitary draw is simulated once for them all."""
    if isinstance(draw, Schedule):
        program, operations = Program.of_draw(draw), draw.last
    else:
        operations = narrowed(unroll(draw, limits))
        general = Program.of(operations)
        if general is None or not _shares_its_state(general):
            for basis, shots, seed in requests:
                yield simulate(basis.turned(operations) if basis else operations, shots, seed)
            return
        program = general
    check_room(program.numbers, _STATES_IN_BASES if requests[0][0] else _STATES)
    state = kernel.evolve(program.width, [step for step in program.steps if step.channel])
    measured = kernel.measured_qubits(program.steps)
    for basis, shots, seed in requests:
        gates = basis.turns(operations)[1] if basis else []
        turns = program.steps_of(filter(None, map(instruction, gates)))
        turned = kernel.evolve(program.width, turns, state) if turns else state
        bits = kernel.sample_state(turned, measured, shots, np.random.default_rng(seed))
        del turned
        yield program.records(bits)


def _shares_its_state(program: Program) -> bool:
    """Whether one state serves all bases. A turn between two measurements would spoil that."""
    measured = kernel.measured_qubits(program.steps)
    return program.has_one_state() and len(set(measured)) == len(measured)
