"""Gates that other tools write without a definition, with the matrices that those tools use."""

import math
from collections.abc import Sequence

import cirq
import numpy as np

from cirq_zxmix.files.qasm_reader.expressions import Angle
from cirq_zxmix.files.qasm_reader.library import STANDARD, Gate, Part, fixed, rotation, sequence
from cirq_zxmix.lowering.protection import BarrierGate


def _call(name: str, *angles: Angle, on: Sequence[int] = (0, 1)) -> list[Part]:
    parts = STANDARD[name].expand(*angles)
    return [(gate, tuple(on[i] for i in qubits)) for gate, qubits in parts]


def _turned(parts: list[Part], *angles: Angle) -> list[Part]:
    """`parts`, with the axes of each qubit turned about Z by its angle."""
    before = [part for qubit, x in enumerate(angles) for part in _call("p", -x, on=[qubit])]
    after = [part for qubit, x in enumerate(angles) for part in _call("p", x, on=[qubit])]
    return before + parts + after


def _between(name: str, qubits: Sequence[int], parts: list[Part]) -> list[Part]:
    """`parts`, with the same gate before and after them on each of `qubits`."""
    sides = [part for qubit in qubits for part in _call(name, on=[qubit])]
    return sides + parts + sides


def _xy(angle: Angle) -> list[Part]:
    return [(cirq.ISwapPowGate(exponent=angle / math.pi), (0, 1))]


def _rzx(angle: Angle) -> list[Part]:
    return _between("h", [1], _call("rzz", angle))


def _phase_with_zeros_on(*qubits: int) -> Gate:
    return sequence(1, 2, lambda angle: _between("x", qubits, _call("cp", angle)))


def _aliases(names: str) -> dict[str, Gate]:
    return {new: STANDARD[old] for new, old in (pair.split("=") for pair in names.split())}


_R = sequence(2, 1, lambda theta, phi: _turned(_call("rx", theta), phi))

_QISKIT = _aliases("c3sx=c3sqrtx rcccx=rc3x global_phase=gphase") | {
    "ccz": fixed(cirq.CCZ),
    "dcx": sequence(0, 2, lambda: _call("cx") + _call("cx", on=(1, 0))),
    "ecr": sequence(0, 2, lambda: _rzx(math.pi / 2) + _call("x")),
    "iswap": fixed(cirq.ISWAP),
    "r": _R,
    "rzx": sequence(1, 2, _rzx),
    "xx_plus_yy": sequence(2, 2, lambda theta, beta: _turned(_xy(-theta), -beta)),
    "xx_minus_yy": sequence(2, 2, lambda t, beta: _between("x", [1], _turned(_xy(-t), beta))),
}

_BRAKET = _aliases(
    "i=id si=sdg ti=tdg v=sx vi=sxdg phaseshift=p cnot=cx ccnot=ccx cv=csx cphaseshift=cp "
    "xx=rxx yy=ryy zz=rzz"
) | {
    "cphaseshift00": _phase_with_zeros_on(0, 1),
    "cphaseshift01": _phase_with_zeros_on(0),
    "cphaseshift10": _phase_with_zeros_on(1),
    "prx": _R,
    "pswap": sequence(1, 2, lambda x: [(cirq.ZZ ** (x / math.pi), (0, 1)), *_call("swap")]),
    "xy": sequence(1, 2, _xy),
}

COMMON: dict[str, Gate] = STANDARD | _QISKIT | _BRAKET
"""The gates that every file knows."""


VERSION_3: dict[str, Gate] = {
    # Braket gives these in radians. IonQ's own OpenQASM 2 has the same names with angles in turns.
    "gpi": sequence(1, 1, lambda phi: _turned(_call("x"), phi)),
    "gpi2": sequence(1, 1, lambda phi: _R.expand(math.pi / 2, phi)),
    "ms": sequence(3, 2, lambda phi_0, phi_1, theta: _turned(_call("rxx", theta), phi_0, phi_1)),
    # The pragmas for Braket's noise.
    "#amplitude_damping": rotation(cirq.amplitude_damp),
    "#bit_flip": rotation(cirq.BitFlipChannel),
    "#depolarizing": rotation(cirq.depolarize),
    "#generalized_amplitude_damping": rotation(
        lambda gamma, p: cirq.generalized_amplitude_damp(p, gamma), 2
    ),
    "#pauli_channel": rotation(cirq.asymmetric_depolarize, 3),
    "#phase_damping": rotation(cirq.phase_damp),
    "#phase_flip": rotation(cirq.PhaseFlipChannel),
    "#two_qubit_dephasing": rotation(
        lambda p: cirq.asymmetric_depolarize(
            error_probabilities={"II": 1 - p, "IZ": p / 3, "ZI": p / 3, "ZZ": p / 3}
        )
    ),
    "#two_qubit_depolarizing": rotation(lambda p: cirq.depolarize(p, 2)),
}
"""What a file also knows unless it is OpenQASM 2."""

_QUANTINUUM = _aliases("Rz=rz RZZ=rzz") | {
    "U1q": _R,
    "ZZ": sequence(0, 2, lambda: _call("rzz", math.pi / 2)),
    "Rxxyyzz": sequence(3, 2, lambda x, y, z: _call("rxx", x) + _call("ryy", y) + _call("rzz", z)),
}

_QUANTINUUM_DEV = {"sleep": STANDARD["delay"]} | {
    f"{name}{width}": fixed(BarrierGate((2,) * width))
    for name in ("order", "group")
    for width in range(2, 21)
}

INCLUDES: dict[str, dict[str, Gate]] = {
    "qelib1.inc": {},
    "stdgates.inc": {},
    "braket_gates.inc": {},
    "hqslib1.inc": _QUANTINUUM,
    "hqslib1_dev.inc": _QUANTINUUM | _QUANTINUUM_DEV,
}
"""The include files that are built in, and what each adds."""


def from_matrices(pragma: str, matrices: Sequence[object]) -> Gate:
    """The gate of Braket's `unitary` or `kraus` pragma."""
    arrays = [matrix for matrix in matrices if isinstance(matrix, np.ndarray)]
    size = len(arrays[0]) if arrays else 0
    square = all(getattr(matrix, "shape", None) == (size, size) for matrix in matrices)
    if not square or size < 2 or size.bit_count() != 1:
        raise ValueError("this pragma takes square matrices of one size, a power of two")
    if not np.allclose(sum(matrix.conj().T @ matrix for matrix in arrays), np.eye(size)):
        raise ValueError("the matrix is not unitary, or the Kraus operators are not a channel")
    single = pragma == "#unitary" and len(arrays) == 1
    gate = fixed(cirq.MatrixGate(arrays[0]) if single else cirq.KrausChannel(arrays))
    return Gate(len(arrays), gate.width, lambda *_: gate.expand(), reads_angles=False)
