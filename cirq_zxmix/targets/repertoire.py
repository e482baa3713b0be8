"""Finds the gates that a gateset or a device has, by offering it the known ones."""

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import cirq
import numpy as np

from cirq_zxmix.gates import kak
from cirq_zxmix.gates.kak import Coordinates
from cirq_zxmix.gates.open_steps import in_range

Accepts = Callable[[cirq.Gate], bool]

_PAIR = cirq.LineQubit.range(2)
_COMMON = (
    *(cirq.CNOT, cirq.ZZ**0.5, cirq.XX**0.5, cirq.CZ**0.5, cirq.SWAP),
    *(cirq.SQRT_ISWAP, cirq.SQRT_ISWAP_INV, cirq.ISWAP, cirq.ISWAP_INV),
)


class Shape(NamedTuple):
    """The coordinates that a family of gates reaches: a test for them, and two examples."""

    holds: Callable[[float, float, float], bool]
    examples: tuple[Coordinates, ...]


def _same(a: float, b: float) -> bool:
    return abs(a - abs(b)) < kak.CLOSE


_ISING = Shape(lambda x, y, z: y == 0, ((0.137, 0, 0), (0.431, 0, 0)))
_HOPPING = Shape(lambda x, y, z: _same(x, y) and z == 0, ((0.137, 0.137, 0), (0.431, 0.431, 0)))
_EXCHANGE = Shape(lambda x, y, z: _same(x, z), ((0.137, 0.137, 0.137), (0.431, 0.431, -0.431)))
_FSIM = Shape(
    lambda x, y, z: _same(x, y) or _same(y, z), ((0.431, 0.431, 0.137), (0.431, 0.137, -0.137))
)


def _fsim_angles(x: float, y: float, z: float) -> dict[str, float]:
    return {"theta": np.pi * y, "phi": 2 * np.pi * (z if _same(x, y) else np.copysign(x, z))}


# Gates with a free angle: the module that has them, their shape, and the gate at given coordinates.
FAMILIES: dict[str, tuple[str, Shape, Callable[[float, float, float], cirq.Gate]]] = {
    "ZZ": ("cirq", _ISING, lambda x, y, z: cirq.ZZ**x),
    "CZ": ("cirq", _ISING, lambda x, y, z: cirq.CZ ** (2 * x)),
    "XX": ("cirq", _ISING, lambda x, y, z: cirq.XX**x),
    "YY": ("cirq", _ISING, lambda x, y, z: cirq.YY**x),
    "CNOT": ("cirq", _ISING, lambda x, y, z: cirq.CNOT ** (2 * x)),
    "IonQ ZZ": ("cirq_ionq", _ISING, lambda x, y, z: sys.modules["cirq_ionq"].ZZGate(theta=x / 2)),
    "IonQ MS": (
        "cirq_ionq",
        _ISING,
        lambda x, y, z: sys.modules["cirq_ionq"].MSGate(phi0=0, phi1=0, theta=x / 2),
    ),
    "ISWAP": ("cirq", _HOPPING, lambda x, y, z: cirq.ISWAP ** (2 * x)),
    "SWAP": ("cirq", _EXCHANGE, lambda x, y, z: cirq.SWAP ** (2 * z)),
    "FSim": ("cirq", _FSIM, lambda x, y, z: cirq.FSimGate(**_fsim_angles(x, y, z))),
    "PhasedFSim": ("cirq", _FSIM, lambda x, y, z: cirq.PhasedFSimGate(**_fsim_angles(x, y, z))),
}


def _euler(outer: cirq.Gate, inner: cirq.Gate, shift: float) -> Callable[..., list[cirq.Gate]]:
    def gates(x: float, z: float, axis: float) -> list[cirq.Gate]:
        turns = (shift - axis, x, z + axis - shift) if x else (z, 0, 0)
        powers = zip((outer, inner, outer), map(in_range, turns), strict=True)
        return [gate**power for gate, power in powers if power]

    return gates


def _phased_x_and_z(x: float, z: float, axis: float) -> list[cirq.Gate]:
    gates = ((cirq.PhasedXPowGate(exponent=x, phase_exponent=axis), x), (cirq.Z**z, z))
    return [gate for gate, power in gates if power]


def _root_x_and_z(x: float, z: float, axis: float) -> list[cirq.Gate]:
    turns = map(in_range, (0.5 - axis, x + 1, z + axis + 0.5))
    first, second, third = ([cirq.Z**power] if power else [] for power in turns)
    return [*first, cirq.X**0.5, *second, cirq.X**0.5, *third] if x else [cirq.Z**z]


def phased_xz(x: float, z: float, axis: float) -> list[cirq.Gate]:
    """The one gate with these exponents."""
    return [cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)]


# Ways to write the PhasedXZ gate with exponents (x, z, axis), the shortest first.
SPELLINGS: dict[str, Callable[[float, float, float], list[cirq.Gate]]] = {
    "PhasedXZ": phased_xz,
    "PhasedX Z": _phased_x_and_z,
    "Z X Z": _euler(cirq.Z, cirq.X, 0),
    "Z Y Z": _euler(cirq.Z, cirq.Y, 0.5),
    "Z SX Z SX Z": _root_x_and_z,
}
GENERIC_EXPONENTS = (0.37, 0.21, 0.13)


class Repertoire(NamedTuple):
    """The gates of a target, and its rules for using them.

    Attributes:
        fixed: Two-qubit gates, of which no two differ only by one-qubit gates.
        families: Keys of `FAMILIES`.
        spelling: A key of `SPELLINGS`, or None where only the gateset can compile one-qubit gates.
        backward: The ordered pairs of qubits on which gates run only in the other order.
        serial: Whether each gate needs a moment to itself.
    """

    fixed: tuple[cirq.Gate, ...] = (cirq.CZ,)
    families: tuple[str, ...] = ()
    spelling: str | None = "PhasedXZ"
    backward: frozenset[tuple[cirq.Qid, cirq.Qid]] = frozenset()
    serial: bool = False


def repertoire_of(gateset: cirq.CompilationTargetGateset, accepts: Accepts) -> Repertoire:
    """Those of the known gates, and of the gateset's own, for which `accepts` holds."""
    fixed: dict[Coordinates, cirq.Gate] = {}
    # A target with every FSim gate also accepts SYC, which is offered only once Google is imported.
    has_every_fsim = accepts(FAMILIES["FSim"][2](*_FSIM.examples[0]))
    for gate in two_qubit_candidates(gateset):
        if has_every_fsim and type(gate).__module__.startswith("cirq_google."):
            continue
        at = kak.coordinates(cirq.unitary(gate))
        if any(at) and not any(kak.are_close(at, known) for known in fixed) and accepts(gate):
            fixed[at] = gate
    families: dict[Shape, str] = {}
    for name, (module, shape, make) in FAMILIES.items():
        is_new = module in sys.modules and shape not in families
        if is_new and all(accepts(make(*example)) for example in shape.examples):
            families[shape] = name
    spellings = (
        n for n, spell in SPELLINGS.items() if all(map(accepts, spell(*GENERIC_EXPONENTS)))
    )
    return Repertoire(tuple(fixed.values()), tuple(families.values()), next(spellings, None))


def is_serial(gateset: cirq.CompilationTargetGateset) -> bool:
    """Whether the gateset's last passes give each gate a moment to itself, as Pasqal's do."""
    if type(gateset).__module__.startswith("cirq_pasqal."):  # Before Cirq 1.7 it has no such pass.
        return True
    circuit: cirq.AbstractCircuit = cirq.Circuit(phased_xz(*GENERIC_EXPONENTS)[0].on_each(_PAIR))
    for transformer in gateset.postprocess_transformers:
        circuit = transformer(circuit, context=cirq.TransformerContext())
    return len(circuit) > 1 and all(len(moment) <= 1 for moment in circuit)


def two_qubit_candidates(gateset: cirq.CompilationTargetGateset) -> Iterator[cirq.Gate]:
    """CZ, the gates to which `gateset` compiles it, common ones, and the others that it names."""
    own = [] if cirq.CZ in gateset else [op.gate for op in compiled(cirq.CZ(*_PAIR), gateset)]
    google = [sys.modules["cirq_google"].SYC] if "cirq_google" in sys.modules else []
    named = sorted((family.gate for family in gateset.gates), key=repr)
    for gate in (cirq.CZ, *own, *_COMMON, *named, *google):
        if (
            isinstance(gate, cirq.Gate)
            and cirq.qid_shape(gate) == (2, 2)
            and cirq.has_unitary(gate)
        ):
            yield gate


def compiled(op: cirq.Operation, gateset: cirq.CompilationTargetGateset) -> list[cirq.Operation]:
    """The gateset's own gates for `op`. Of a two-qubit gate, only those on both are made native."""

    def is_done(part: cirq.Operation) -> bool:
        return part.gate is not None and (len(part.qubits) < len(op.qubits) or part in gateset)

    parts = cirq.decompose(
        op,
        keep=is_done,
        intercepting_decomposer=lambda part: gateset.decompose_to_target_gateset(part, 0),
        on_stuck_raise=lambda part: ValueError(f"the gateset {gateset} cannot compile {part}"),
    )
    return [part for part in parts if part.qubits]
