"""Reads the .qc format of QCViewer and Feynman, and the .tfc format of reversible benchmarks."""

import functools
import math
import re
from collections.abc import Container, Mapping
from pathlib import Path

import cirq

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.errors import CircuitFileError, located, quoted
from cirq_zxmix.files.text import check_decoded
from cirq_zxmix.files.wire_lists.blocks import Block, Call, Program, checked

# Gates that act on the last wires of their line, under the control of any that come before.
_CONTROLLED = {
    **dict.fromkeys(["x", "not", "cnot", "tof", "t#"], cirq.X),
    **dict.fromkeys(["z", "zd", "cz", "ccz"], cirq.Z),
    **dict.fromkeys(["swap", "f", "fred", "f#"], cirq.SWAP),
    "y": cirq.Y,
    "v": cirq.X**0.5,
}
# Tools disagree on what more wires would mean for these: T may be Toffoli, and P may be Peres.
_SINGLE = {"h": cirq.H, "s": cirq.S, "p": cirq.S, "t": cirq.T}
_ROTATIONS = {"rx": cirq.rx, "ry": cirq.ry, "rz": cirq.rz}
_HEADERS = (".v", ".i", ".o", ".c", ".il", ".ol", ".ov")
_GATE = re.compile(r"(\w++)([*+]?)(?:\(([^()]*)\))?(?:\^([0-9]{1,18}))?(?:\s(.*))?")
_SUBCIRCUIT = re.compile(r"(?:^|;)[ \t]*+BEGIN[ \t]++(\w+)", re.IGNORECASE | re.MULTILINE)
_NUMBER = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?"
_ANGLE = re.compile(rf"([+-]?)({_NUMBER})?\*?(pi)?(?:/(?:2\^([0-9]{{1,3}})|({_NUMBER})))?")


def circuit_from_qc(text: str, path: Path, limits: Limits) -> cirq.Circuit:
    """The circuit that `text` holds. Raises `CircuitFileError` if it is broken or too large."""
    text = re.sub("#.*", "", text)
    check_decoded(text, path)
    reader, number = _Reader(set(_SUBCIRCUIT.findall(text)), limits), 0
    for number, line in enumerate(text.rstrip().split("\n"), 1):
        with located(path, number):
            for statement in filter(None, map(str.strip, line.split(";"))):
                reader.read(number, statement)
    if reader.block is not None or "" not in reader.blocks:
        raise CircuitFileError.at(path, number, "the file ends without its BEGIN and END")
    return Program(reader.blocks.pop(""), reader.blocks, path, limits).circuit()


class _Reader:
    """Takes a file statement by statement. The main block has the empty name."""

    def __init__(self, defined: Container[str], limits: Limits) -> None:
        self._defined = defined
        self.blocks: dict[str, Block] = {}
        self.block: Block | None = None
        self._limits = limits
        self._headers: dict[str, list[str]] = {}
        self._calls = 0

    def read(self, line: int, statement: str) -> None:
        word, *rest = re.split(r"[\s,()]+", statement.rstrip("),"))
        if self.block is not None and word.upper() == "END":
            self.block = None
        elif self.block is not None:
            self._calls += 1
            self._limits.check("max_operations", self._calls)
            self.block.calls.append((line, self._call(statement)))
        elif word.upper() == "BEGIN":
            self._begin(line, rest[0] if rest else "", rest[1:])
        elif word.lower() in _HEADERS:
            names = self._headers.setdefault(word.lower(), [])
            names += statement[len(word) :].replace(",", " ").split()
            self._limits.check("max_qubits", len(names))
        else:
            raise ValueError(f"expected BEGIN or a header such as .v, not {quoted(word)}")

    def _begin(self, line: int, name: str, parameters: list[str]) -> None:
        name = "" if name == "main" else name
        if name in self.blocks:
            raise ValueError(f"the block {quoted(name or 'main')} is defined twice")
        labels = parameters if name else self._headers.get(".v", [])
        wires = {label: number for number, label in enumerate(labels)}
        if not wires or len(wires) < len(labels):
            raise ValueError("a block needs wires with different names, in .v or in its brackets")
        self.block = self.blocks[name] = Block(range(len(wires)))
        self._call = functools.lru_cache(2**14)(lambda text: _call(text, wires, self._defined))
        if not name and "1" in (constants := self._headers.get(".c", [])):
            inputs = set(self._headers.get(".i", labels))
            others = [wires[label] for label in labels if label not in inputs]
            if len(others) != len(constants):
                raise ValueError(".c must give one constant for each wire that is not in .i")
            ones = (wire for wire, value in zip(others, constants, strict=True) if value == "1")
            self.block.calls += [(line, Call(cirq.X, (wire,))) for wire in ones]


def _call(statement: str, wires: Mapping[str, int], defined: Container[str]) -> Call:
    if not (found := _GATE.fullmatch(statement)):
        raise ValueError(f"expected a gate and its wires, not {quoted(statement)}")
    name, star, angle, count, operands = found.groups()
    times = int(count or 1) * (-1 if star else 1)
    labels = (operands or "").replace(",", " ").split()
    if not labels:
        raise ValueError(f"{quoted(name)} is given no wires")
    signed = []
    for label in labels:
        negative = label not in wires and label.endswith("'")
        if (wire := wires.get(label[:-1] if negative else label)) is None:
            raise ValueError(f"the wire {quoted(label)} has not been declared")
        signed.append((wire, int(not negative)))
    gate: cirq.Gate | str
    targets = len(labels)
    key = re.sub("^([tf])[0-9]+$", r"\1#", name.lower())
    if (angle is not None) != (key in _ROTATIONS and name not in defined):
        raise ValueError("Rx, Ry and Rz take an angle, and no other gate does")
    if name in defined:
        gate = name
    elif angle is not None and name.isupper() and "pi" not in angle.lower():
        # This is QCViewer's spelling. Its number counts half turns, and its RZ is a phase gate.
        if name != "RZ":
            raise ValueError(
                f"QCViewer's manual and its simulator differ on the angle of {name}: "
                f"write {name.capitalize()} with an angle in radians"
            )
        gate, targets = cirq.Z ** _angle(angle), 1
    elif angle is not None:
        gate = _ROTATIONS[key](_angle(angle))
    elif key in _CONTROLLED:
        if key.endswith("#") and name[1:] != str(len(labels)):
            raise ValueError(f"{quoted(name)} is given {len(labels)} wire(s)")
        gate = _CONTROLLED[key]
        targets = cirq.num_qubits(gate)
    else:
        gate = _SINGLE.get(key, name)
    if not all(value for _, value in signed[-targets:]):
        raise ValueError("only a control can be negated")
    acted_on = tuple(wire for wire, _ in signed[-targets:])
    return checked(Call(gate, acted_on, tuple(signed[:-targets]), times))


def _angle(text: str) -> float:
    """The value of `0.3`, `-pi/4`, `3*pi/8` or `3pi/2^5`."""
    found = _ANGLE.fullmatch("".join(text.lower().split()))
    if found and (found[2] or found[3]):
        sign, factor, pi, power, divisor = found.groups()
        below = 2.0 ** int(power) if power else float(divisor or 1) or math.nan
        angle = float(sign + (factor or "1")) * (math.pi if pi else 1) / below
        if math.isfinite(angle):
            return angle
    raise ValueError(f"{quoted(text)} is not a finite angle such as 0.3 or 3pi/8")
