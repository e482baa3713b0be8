"""Writes a circuit file, in either format."""

import os
from pathlib import Path

import cirq

from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.files.atomic import write_whole
from cirq_zxmix.files.qasm_writer.program import circuit_to_qasm


def write_circuit(
    circuit: cirq.AbstractCircuit, path: str | os.PathLike[str], *, limits: Limits = DEFAULT_LIMITS
) -> None:
    """Saves `circuit` at full precision: as Cirq JSON to a `.json` file, or to a `.qasm` file.

    OpenQASM keeps the circuit up to a global phase, with the sorted qubits as one register `q`.
    It is version 2, or 3 if a classical control needs that. It keeps barriers, and a verbatim block
    gets one around each of its moments. After an error or an interrupt, an existing file is
    unchanged.

    Raises:
        OSError: The file cannot be written.
        ValueError: `path` has another extension, or OpenQASM cannot hold the circuit: it has
            sites, noise, symbols or qudits, or is past `limits` once its subcircuits are unrolled.
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise TypeError(f"expected a cirq.Circuit, not {type(circuit).__name__}")
    path = Path(path)
    if path.suffix.lower() not in (".json", ".qasm"):
        raise ValueError(f"{path}: the name must end in .json or .qasm")
    write_whole([(path, circuit_text(circuit, path.suffix.lower()[1:], limits).encode())])


def circuit_text(circuit: cirq.AbstractCircuit, form: str, limits: Limits) -> str:
    """The content of a file in the format "qasm" or "json". JSON takes one line."""
    if form == "qasm":
        return circuit_to_qasm(circuit, limits)
    try:
        return f"{cirq.to_json(circuit, indent=None, separators=(',', ':'))}\n"
    except TypeError as error:
        raise ValueError(f"Cirq JSON cannot hold this circuit: {error}") from error
