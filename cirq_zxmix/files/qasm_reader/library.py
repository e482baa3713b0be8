"""The gates of the standard include files, as structured Cirq gates.

Each has the matrix that Qiskit gives it, global phase included, since `ctrl @` exposes the phase.
No angle is added to a constant or reduced by a period, so a tiny one keeps its precision.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence

import cirq

from cirq_zxmix.files.qasm_reader.expressions import Angle
from cirq_zxmix.lowering.protection import BarrierGate

Part = tuple[cirq.Gate, tuple[int, ...]]
"""A Cirq gate, and which of an OpenQASM gate's qubits it acts on.

A power of Z on no qubits is a global phase that depends on an `input`. It counts only under `ctrl`.
"""


@dataclasses.dataclass(frozen=True)
class Gate:
    """An OpenQASM gate, whose size is known before it is expanded.

    Attributes:
        angles: The number of parameters it takes.
        width: The number of qubits it acts on.
        expand: Maps its parameters to its parts.
        size: The operations that expanding it counts for: at least the number of parts.
        nesting: The depth of the definitions behind it.
        unitary: Whether it holds no reset and no noise.
        reads_angles: Whether its parts depend on its parameters, which else may be anything.
    """

    angles: int
    width: int
    expand: Callable[..., list[Part]]
    size: int = 1
    nesting: int = 0
    unitary: bool = True
    reads_angles: bool = True


def operations_of(parts: list[Part], qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """The parts of a gate, applied to its qubits."""
    return [
        gate.on(*[qubits[position] for position in positions])
        for gate, positions in parts
        if positions or not cirq.num_qubits(gate)
    ]


def fixed(gate: cirq.Gate) -> Gate:
    """A gate with no parameters."""
    return rotation(lambda: gate, angles=0)


def rotation(make: Callable[..., cirq.Gate], angles: int = 1) -> Gate:
    """A gate that is the one Cirq gate `make(*angles)`."""
    example = make(*[0.1] * angles)
    qubits = tuple(range(cirq.num_qubits(example)))
    unitary = cirq.has_unitary(example)
    return Gate(angles, len(qubits), lambda *values: [(make(*values), qubits)], unitary=unitary)


def sequence(angles: int, width: int, expand: Callable[..., list[Part]]) -> Gate:
    """A gate of several parts."""
    return Gate(angles, width, expand, size=len(expand(*[0.1 * (k + 1) for k in range(angles)])))


def _phase(angle: Angle) -> cirq.Gate:
    return cirq.ZPowGate(exponent=angle / math.pi)


def _global_phase(angle: Angle) -> list[Part]:
    if cirq.is_parameterized(angle):
        return [(_phase(angle), ())]
    return [(cirq.GlobalPhaseGate(complex(math.cos(angle), math.sin(angle))), ())]


def _ising(kind: Callable[..., cirq.Gate], angle: Angle) -> cirq.Gate:
    return kind(exponent=angle / math.pi, global_shift=-0.5)


def _u(theta: Angle, phi: Angle, lam: Angle, qubit: int = 0) -> list[Part]:
    turns = [(_phase, lam), (cirq.ry, theta), (_phase, phi)]
    gates = [make(angle) for make, angle in turns if angle != 0]
    return [(gate, (qubit,)) for gate in gates or [cirq.I]]


def _controlled_u(theta: Angle, phi: Angle, lam: Angle, gamma: Angle = 0.0) -> list[Part]:
    return [
        (_phase(gamma + (lam + phi) / 2), (0,)),
        (_phase((lam - phi) / 2), (1,)),
        (cirq.CX, (0, 1)),
        *_u(-theta / 2, 0.0, -(phi + lam) / 2, qubit=1),
        (cirq.CX, (0, 1)),
        *_u(theta / 2, phi, 0.0, qubit=1),
    ]


def _relative_phase_toffoli(width: int, steps: str) -> Gate:
    """Steps on the last qubit: H, T, t for the inverse of T, or the control of a CNOT."""
    target = width - 1
    gates = {"H": cirq.H, "T": cirq.T, "t": cirq.T**-1}
    parts: list[Part] = [
        (gates[step], (target,)) if step in gates else (cirq.CX, (int(step), target))
        for step in steps
    ]
    return sequence(0, width, lambda: parts)


_U = sequence(3, 1, _u)
_PHASE = rotation(_phase)
_CONTROLLED_PHASE = rotation(lambda angle: cirq.CZPowGate(exponent=angle / math.pi))
_WAIT = sequence(1, 1, lambda _duration: [(cirq.I, (0,)), (BarrierGate((2,)), (0,))])

STANDARD: dict[str, Gate] = {
    **dict.fromkeys(["U", "u", "u3"], _U),
    **dict.fromkeys(["p", "phase", "u1"], _PHASE),
    **dict.fromkeys(["cp", "cphase", "cu1"], _CONTROLLED_PHASE),
    **dict.fromkeys(["CX", "cx"], fixed(cirq.CX)),
    **dict.fromkeys(["u0", "delay"], _WAIT),
    "u2": sequence(2, 1, lambda phi, lam: _u(math.pi / 2, phi, lam)),
    "gphase": sequence(1, 0, _global_phase),
    "reset": fixed(cirq.ResetChannel()),
    "id": fixed(cirq.I),
    "x": fixed(cirq.X),
    "y": fixed(cirq.Y),
    "z": fixed(cirq.Z),
    "h": fixed(cirq.H),
    "s": fixed(cirq.S),
    "sdg": fixed(cirq.S**-1),
    "t": fixed(cirq.T),
    "tdg": fixed(cirq.T**-1),
    "sx": fixed(cirq.X**0.5),
    "sxdg": fixed(cirq.X**-0.5),
    "rx": rotation(cirq.rx),
    "ry": rotation(cirq.ry),
    "rz": rotation(cirq.rz),
    "cy": fixed(cirq.Y.controlled()),
    "cz": fixed(cirq.CZ),
    "ch": fixed(cirq.H.controlled()),
    "cs": fixed(cirq.CZ**0.5),
    "csdg": fixed(cirq.CZ**-0.5),
    "csx": fixed(cirq.CX**0.5),
    "swap": fixed(cirq.SWAP),
    "crx": rotation(lambda angle: cirq.ControlledGate(cirq.rx(angle))),
    "cry": rotation(lambda angle: cirq.ControlledGate(cirq.ry(angle))),
    "crz": rotation(lambda angle: cirq.ControlledGate(cirq.rz(angle))),
    "cu3": sequence(3, 2, _controlled_u),
    "cu": sequence(4, 2, _controlled_u),
    "rxx": rotation(lambda angle: _ising(cirq.XXPowGate, angle)),
    "ryy": rotation(lambda angle: _ising(cirq.YYPowGate, angle)),
    "rzz": rotation(lambda angle: _ising(cirq.ZZPowGate, angle)),
    "ccx": fixed(cirq.CCX),
    "cswap": fixed(cirq.CSWAP),
    "c3x": fixed(cirq.X.controlled(3)),
    "c4x": fixed(cirq.X.controlled(4)),
    "c3sqrtx": fixed((cirq.X**0.5).controlled(3)),
    "rccx": _relative_phase_toffoli(3, "HT1t0T1tH"),
    "rc3x": _relative_phase_toffoli(4, "HT2tH0T1t0T1tHT2tH"),
}
"""The gates of qelib1.inc and stdgates.inc, known whether or not the file includes them."""
