"""Reads a circuit file, whichever format it has."""

import os
import re
from pathlib import Path
from typing import BinaryIO, NamedTuple

import cirq

from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.files.cirq_json import circuit_from_json
from cirq_zxmix.files.errors import CircuitFileError
from cirq_zxmix.files.qasm_reader.program import circuit_from_qasm
from cirq_zxmix.files.text import TextReader
from cirq_zxmix.files.wire_lists.qc import circuit_from_qc
from cirq_zxmix.files.wire_lists.quipper import circuit_from_quipper

# How each format other than OpenQASM starts.
_STARTS = {
    "json": re.compile(r"\s*[{\[]"),
    "qc": re.compile(r"(?:\s|#.*)*+(?:\.[a-z]|BEGIN\b(?!.*;))", re.IGNORECASE),
    "quipper": re.compile(r"(?:\s|#.*|--.*)*+Inputs:"),
}
_SUFFIXES = {".json": "json", ".qc": "qc", ".tfc": "qc", ".quip": "quipper", ".quipper": "quipper"}


class CircuitFile(NamedTuple):
    """A circuit, its format ("qasm", "json", "qc" or "quipper"), and whether it lost barriers."""

    circuit: cirq.Circuit
    form: str
    dropped_barriers: bool = False


def read_circuit(
    path: str | os.PathLike[str],
    barriers: bool = False,
    *,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> cirq.Circuit:
    """Reads OpenQASM 2 or 3, Cirq JSON, .qc, .tfc or Quipper ASCII, told apart by content.

    Qubits become `cirq.LineQubit`s in order of declaration, and an idle one gets an identity gate.
    The bit `c[3]` becomes the measurement key `c_3`. Gate definitions, subroutines and loops are
    expanded. An `include` reads only below the file's folder. With `progress=None`, a long
    OpenQASM file shows a bar on a terminal.

    OpenQASM's barriers, delays and boxes are dropped, so the optimizer works across them. With
    `barriers=True`, a barrier, a delay and each end of a box become a `barrier`, and a verbatim
    box becomes a `verbatim` block. Cirq JSON keeps its own either way.

    Raises:
        OSError: The file cannot be opened.
        ValueError: It is broken, unsupported or past `limits`. The message names the file, the
            line and the cause. Sizes are checked before anything large is expanded.
    """
    if barriers not in (True, False):
        raise TypeError(f"barriers must be True or False, not {barriers!r}")
    return read_file(Path(path), barriers, limits, progress).circuit


def read_file(
    path: Path,
    barriers: bool,
    limits: Limits,
    progress: bool | None,
    stream: BinaryIO | None = None,
) -> CircuitFile:
    """What `read_circuit` returns, with what else is known of the file.

    A `stream` is read in place of the file, and `path` is then its name in messages.
    """
    reader = TextReader(limits)
    text = reader.read(path, stream)
    if not text or text.isspace():
        raise CircuitFileError.at(path, None, "the file is empty")
    # Where the start is damaged, the suffix chooses the reader that can say what is wrong.
    fallback = "qasm" if ";" in text else _SUFFIXES.get(path.suffix.lower(), "qasm")
    form = next((form for form, start in _STARTS.items() if start.match(text)), fallback)
    if form == "qasm":
        circuit, dropped = circuit_from_qasm(text, path, reader, barriers, limits, progress)
        return CircuitFile(circuit, form, dropped)
    read = {"json": circuit_from_json, "qc": circuit_from_qc, "quipper": circuit_from_quipper}[form]
    return CircuitFile(read(text, path, limits), form)
