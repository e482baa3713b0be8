"""Cirq's unitary gates as OpenQASM gates, up to a global phase.

Only gates that both the original qelib1.inc and stdgates.inc have are used, with the few in
`DEFINITIONS`, so that every native two-qubit gate stays one statement.
"""

import cmath
import math
from collections.abc import Iterator
from typing import Any

import cirq
import numpy as np

from cirq_zxmix.gates.array import as_gates
from cirq_zxmix.gates.spelling import spelled
from cirq_zxmix.lowering.decompose import lower_operation

DEFINITIONS = {
    "cz_pow": "gate cz_pow(t) a,b { rz(t/2) a; rz(t/2) b; cx a,b; rz(-t/2) b; cx a,b; }",
    "zz_pow": "gate zz_pow(t) a,b { cx a,b; rz(t) b; cx a,b; }",
    "iswap_pow": (
        "gate iswap_pow(t) a,b { rx(pi/2) a; rx(pi/2) b; cx a,b; rx(-t/2) a; rz(-t/2) b; cx a,b; "
        "rx(-pi/2) a; rx(-pi/2) b; }"
    ),
    # Qiskit's importer of OpenQASM 3 binds parameters in the order of their names.
    "fermi_sim": (
        "gate fermi_sim(t,w) a,b { rz(-w/2) a; rz(-w/2) b; rz(-pi/2) b; cx b,a; "
        "rz(w/2-pi/2) a; ry(pi/2-t) b; cx a,b; ry(t-pi/2) b; cx b,a; rz(pi/2) a; }"
    ),
}

# For each family of powers: the names of its special members, and of the general one.
_POWERS: dict[type[cirq.EigenGate], tuple[dict[float, str], str | None]] = {
    cirq.XPowGate: ({1: "x"}, "rx"),
    cirq.YPowGate: ({1: "y"}, "ry"),
    cirq.ZPowGate: ({1: "z", 0.5: "s", -0.5: "sdg", 0.25: "t", -0.25: "tdg"}, "rz"),
    cirq.HPowGate: ({1: "h", -1: "h"}, None),
    cirq.CZPowGate: ({1: "cz", -1: "cz"}, "cz_pow"),
    cirq.CXPowGate: ({1: "cx", -1: "cx"}, None),
    cirq.CCXPowGate: ({1: "ccx", -1: "ccx"}, None),
    cirq.ZZPowGate: ({}, "zz_pow"),
    cirq.ISwapPowGate: ({}, "iswap_pow"),
}
_CLIFFORDS = {"CZ": "cz", "CNOT": "cx", "H": "h"}

Instruction = tuple[str, tuple[cirq.Qid, ...]]
"""A gate with its parameters, such as `rz(0.5*pi)`, and its qubits."""


def instructions(op: cirq.Operation) -> Iterator[Instruction]:
    """The OpenQASM gates for a unitary operation on qubits, with no symbols."""
    if not op.qubits:
        return
    if isinstance(op.gate, cirq.IdentityGate | cirq.WaitGate):
        yield from (("id", (qubit,)) for qubit in op.qubits)
    elif (call := _call(op)) is not None:
        yield call, op.qubits
    else:
        yield from _lowered(op)


def _lowered(op: cirq.Operation) -> Iterator[Instruction]:
    """By the compiler's own rules, since Cirq's decompositions drop tiny angles."""
    rows = lower_operation(op, {qubit: wire for wire, qubit in enumerate(op.qubits)})
    if rows is None:
        raise ValueError(f"OpenQASM has no form for {op}: it is a matrix on too many qubits")
    for name, wires, turns, _ in spelled(as_gates(rows)):
        call = _CLIFFORDS.get(name) or f"r{name.lower()}({_half_turns(turns)})"
        yield call, tuple(op.qubits[wire] for wire in wires)


def _call(op: cirq.Operation) -> str | None:
    gate: Any = op.gate
    if isinstance(gate, cirq.PhasedXZGate):
        x, z, axis = gate.x_exponent, gate.z_exponent, gate.axis_phase_exponent
        if x == 0:
            return f"rz({_half_turns(z)})"
        return f"u3({_half_turns(x, z + (axis - 0.5), 0.5 - axis)})"
    if isinstance(gate, cirq.FSimGate):
        return f"fermi_sim({_number(gate.theta)},{_number(gate.phi)})"
    # Comparing the values of many controls would list every state that they accept.
    has_one_control = isinstance(gate, cirq.ControlledGate) and len(op.qubits) == 2
    if has_one_control and gate.control_values == cirq.ProductOfSums([1]):
        sub = gate.sub_gate
        if isinstance(sub, cirq.ZPowGate) and sub.global_shift == -0.5:
            return f"crz({_half_turns(sub.exponent)})"
    for family, (special, general) in _POWERS.items():
        if isinstance(gate, family):
            exponent = float(gate.exponent)
            if exponent in special:
                return special[exponent]
            if general is not None:
                return f"{general}({_half_turns(exponent)})"
    return _euler_angles(cirq.unitary(op)) if len(op.qubits) == 1 else None


def _euler_angles(unitary: np.ndarray) -> str:
    sine, cosine = unitary[1] / cmath.sqrt(np.linalg.det(unitary))
    theta = 2 * math.atan2(abs(sine), abs(cosine))
    mean, difference = cmath.phase(cosine), cmath.phase(sine)
    return f"u3({_number(theta)},{_number(mean + difference)},{_number(mean - difference)})"


def _half_turns(*exponents: Any) -> str:
    return ",".join(f"{_number(exponent)}*pi" for exponent in exponents)


def _number(value: Any) -> str:
    """The shortest text that reads back as `value`, with the point that OpenQASM 2 requires."""
    if not math.isfinite(value):
        raise ValueError(f"OpenQASM cannot hold the angle {value}")
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")
