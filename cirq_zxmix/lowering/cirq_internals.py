"""All that the package uses of Cirq's private parts.

None of it has a default, so a part that Cirq has renamed raises `AttributeError`. Setting an
attribute cannot fail in that way, so the objects that are made here are checked on import.
"""

from collections.abc import Sequence
from typing import Any

import cirq

_new = object.__new__
# The class in which Cirq wraps a gate that has no inverse of its own.
_Inverse: Any = type(cirq.QuantumFourierTransformGate(1) ** -1)


def phased_xz_on(qubits: tuple[cirq.Qid], x: float, z: float, axis: float) -> cirq.Operation:
    """The PhasedXZ gate on a qubit, without the checks that would be most of a draw's time."""
    gate, op = _new(cirq.PhasedXZGate), _new(cirq.GateOperation)
    gate._x_exponent, gate._z_exponent, gate._axis_phase_exponent = x, z, axis
    op._gate, op._qubits = gate, qubits
    return op


def moment(
    ops: tuple[cirq.Operation, ...], by_qubit: dict[cirq.Qid, cirq.Operation]
) -> cirq.Moment:
    """The moment of `ops`, which share no qubit, given the one that acts on each qubit."""
    made = _new(cirq.Moment)
    made._operations, made._sorted_operations, made._qubit_to_op = ops, None, by_qubit
    made._measurement_key_objs, made._control_keys, made._tags = None, None, ()
    return made


def controlled_operation(op: cirq.ClassicallyControlledOperation) -> cirq.Operation:
    """What `op` controls, with the tags that `without_classical_controls` would drop."""
    return op._sub_operation


def loop_condition(op: cirq.CircuitOperation) -> cirq.Condition | None:
    """The `repeat_until` of `op`, on the keys that it reads once they are mapped and scoped."""
    return op._mapped_repeat_until


def uninverted(gate: cirq.Gate | None) -> cirq.Gate | None:
    """The gate inside an inverse that Cirq knows only by its decomposition, or else `gate`."""
    return gate._original if isinstance(gate, _Inverse) else gate


def generator(gate: cirq.EigenGate) -> Any:
    """The matrix G for which the gate is exp(i pi exponent (G + global_shift))."""
    return sum(turns * projector for turns, projector in gate._eigen_components())


def batch_arguments(sampler: cirq.Sampler, *arguments: Any) -> Any:
    """The sweep and the repetitions of each circuit, from the arguments of `run_batch`."""
    return sampler._normalize_batch_args(*arguments)


def jobs_per_batch(sampler: Any) -> int:
    """How many circuits a `cirq_google.ProcessorSampler` sends in one call. Cirq 1.6 sends one."""
    return 1 if cirq.__version__.startswith("1.6.") else sampler._jobs_per_batch


def local_sampler(processor: Any) -> cirq.Sampler:
    """The simulator behind the validation of a `cirq_google.engine.SimulatedLocalProcessor`."""
    return processor._sampler._sampler


def ionq_settings(sampler: Any) -> tuple[Any, str | None, int | None, Any]:
    """The service, the target, the timeout in seconds and the seed of a `cirq_ionq.Sampler`."""
    return sampler._service, sampler._target, sampler._timeout_seconds, sampler._seed


def pasqal_device(sampler: Any) -> cirq.Device | None:
    """The device against which a `cirq_pasqal.PasqalSampler` checks its circuits."""
    return sampler._device


def check_constructors() -> None:
    """Raises `ImportError` unless Cirq's constructors set just what is set here."""
    qubit = cirq.LineQubit(0)
    ours = phased_xz_on((qubit,), 0.1, 0.2, 0.3)
    theirs = cirq.PhasedXZGate(x_exponent=0.1, z_exponent=0.2, axis_phase_exponent=0.3).on(qubit)
    moments = moment((theirs,), {qubit: theirs}), cirq.Moment.from_ops(theirs)
    for made, expected in ((ours.gate, theirs.gate), (ours, theirs), moments):
        if type(made) is not type(expected) or vars(made) != vars(expected):
            raise ImportError(
                f"cirq_zxmix does not support Cirq {cirq.__version__}, whose "
                f"{type(expected).__name__} has other private attributes than it expects"
            )


check_constructors()


def boolean_clauses(gate: cirq.BooleanHamiltonianGate) -> Sequence[str]:
    """The formulas whose sum is the gate's Hamiltonian."""
    return gate._boolean_strs
