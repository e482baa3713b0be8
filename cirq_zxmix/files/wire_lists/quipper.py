"""Reads the ASCII circuits that Quipper prints."""

import cmath
import functools
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import cirq
import numpy as np
import sympy

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.errors import CircuitFileError, located, quoted
from cirq_zxmix.files.text import check_decoded
from cirq_zxmix.files.wire_lists.blocks import Block, Call, Program, checked

_S = math.sqrt(0.5)
_GATES: dict[str, cirq.Gate] = {
    **dict.fromkeys(["not", "X", "multinot"], cirq.X),
    **{name: getattr(cirq, name) for name in "HSTYZ"},
    "swap": cirq.SWAP,
    "V": cirq.X**-0.5,  # Quipper takes this root of X, from Nielsen and Chuang.
    "XPhase": cirq.X**0.5,  # PyZX writes the other root so.
    "iX": cirq.rx(-math.pi),
    "omega": cirq.MatrixGate(np.eye(2) * cmath.exp(0.25j * math.pi)),
    "E": cirq.MatrixGate(np.array([[-1 + 1j, 1 + 1j], [-1 + 1j, -1 - 1j]]) / 2),
    "W": cirq.MatrixGate(np.array([[1, 0, 0, 0], [0, _S, _S, 0], [0, _S, -_S, 0], [0, 0, 0, 1]])),
}
_ROTATIONS: dict[str, Callable[[float], cirq.Gate]] = {
    "exp(-i%X)": lambda time: cirq.rx(2 * time),
    "exp(-i%Y)": lambda time: cirq.ry(2 * time),
    "exp(-i%Z)": lambda time: cirq.rz(2 * time),
    "R(2pi/%)": lambda parts: cirq.Z ** (2 / parts),
}
_IGNORED = re.compile(r"^[ \t]*+(?:Comment\[|#|--|Shape:|Controllable:).*", re.MULTILINE)
_NAME = r'"((?:[^"\\]|\\.)*+)"'
_WIRES = r"\s*\(([0-9,\s]*)\)"
_CLAUSES = r"(?:\s*with controls=\[([^\]]*)\])?(\s*with nocontrol)?(?:\s*with anchors=\[[^\]]*\])?"
_GATE = re.compile(rf"Q(?:Gate|Rot)\[{_NAME}(?:,([^\]]*))?\](\*?){_WIRES}{_CLAUSES}")
_PHASE = re.compile(rf"Gphase\(\) with t=(\S+){_CLAUSES}", re.IGNORECASE)
_CALL = re.compile(
    rf"Subroutine(?:\(x([0-9]{{1,18}})\))?\[{_NAME},\s*shape\s*{_NAME}\](\*?)"
    rf"{_WIRES}\s*->{_WIRES}{_CLAUSES}"
)
_WIRE_EVENT = re.compile(rf"(Q(?:Init[01]|Term[01]|Meas)|[QC]Discard){_WIRES}{_CLAUSES}")
_HEADING = re.compile(rf"^[ \t]*Subroutine:\s*{_NAME}\s*\n\s*Shape:\s*{_NAME}", re.MULTILINE)


def circuit_from_quipper(text: str, path: Path, limits: Limits) -> cirq.Circuit:
    """The circuit that `text` holds. Raises `CircuitFileError` if it is broken or too large."""
    # One name may stand for several subroutines, which differ in the shape of their wires.
    names = iter(["", *(f"{name} {shape}" for name, shape in _HEADING.findall(text))])
    text = _IGNORED.sub("", text)
    check_decoded(text, path)
    blocks: dict[str, Block] = {}
    reader, calls, number = None, 0, 0
    for number, line in enumerate(map(str.strip, text.rstrip().split("\n")), 1):
        with located(path, number):
            if not line or (reader is None and line.startswith("Subroutine:")):
                continue
            if reader is None:
                if not line.startswith("Inputs:"):
                    raise ValueError(f"expected 'Inputs:' or 'Subroutine:', not {quoted(line)}")
                if (name := next(names, None)) is None or name in blocks:
                    raise ValueError(
                        "a further circuit needs a 'Subroutine:' and 'Shape:' of its own"
                    )
                reader = _Reader(_arity(line, limits), not name, limits)
                blocks[name] = reader.block
            elif line.startswith("Outputs:"):
                reader.finish(_arity(line, limits))
                reader = None
            else:
                limits.check("max_operations", calls := calls + 1)
                reader.block.calls += [(number, call) for call in reader.calls(line)]
    if reader is not None or not blocks:
        raise CircuitFileError.at(path, number, "the file ends without its 'Outputs:' line")
    return Program(blocks.pop(""), blocks, path, limits).circuit()


def _arity(line: str, limits: Limits) -> list[int]:
    """The wires that `Inputs:` or `Outputs:` lists."""
    word, _, listed = line.partition(":")
    wires = []
    for item in filter(None, "".join(listed.split()).removeprefix("none").split(",")):
        if not (found := re.fullmatch("([0-9]{1,18}):([QC])bit", item)):
            raise ValueError(f"expected a wire such as 0:Qbit, not {quoted(item)}")
        if (word, found[2]) == ("Inputs", "C"):
            raise ValueError("a classical input wire is not supported")
        wires.append(int(found[1]))
        limits.check("max_qubits", max(wires[-1] + 1, len(wires)))
    if len(set(wires)) < len(wires):
        raise ValueError("a wire is listed twice")
    return wires


class _Reader:
    """Takes the lines of one block, and follows the life of each wire."""

    def __init__(self, inputs: list[int], main: bool, limits: Limits) -> None:
        self.block = Block(inputs)
        self._main, self._limits = main, limits
        self._live = set(inputs)
        self._measured: set[int] = set()
        self._discarded: set[int] = set()

    def finish(self, outputs: list[int]) -> None:
        if not self._main:
            self.block.ports = [*self.block.ports, *outputs]

    def calls(self, line: str) -> Iterator[Call]:
        if found := _WIRE_EVENT.fullmatch(line):
            if found[3] is not None or len(wires := _wires(found[2])) != 1:
                raise ValueError(f"{found[1]} takes one wire and no controls")
            yield from self._event(found[1], wires[0])
            return
        calls, ended, started = _gates(line)
        for call in calls:
            controls = dict(call.controls)
            if missing := {*call.wires, *controls}.difference(started) - self._live:
                raise ValueError(f"the wire {min(missing)} is not an input, and has no QInit")
            if not self._measured.isdisjoint(call.wires):
                raise ValueError("a gate on a classical wire is not supported")
            if tested := sorted(self._measured.intersection(controls)):
                keys = [sympy.Eq(sympy.Symbol(f"c_{w}"), controls.pop(w)) for w in tested]
                conditions = tuple(map(cirq.SympyCondition, keys))
                call = call._replace(controls=tuple(controls.items()), keys=conditions)
            if call.wires or call.controls:
                for wire in started:
                    yield from self._event("QInit0", wire)
                self._live -= ended
                yield call

    def _event(self, event: str, wire: int) -> Iterator[Call]:
        self._limits.check("max_qubits", wire + 1)
        if (wire in self._live) == event.startswith("QInit"):
            raise ValueError(
                f"the wire {wire} is {'already' if wire in self._live else 'not'} in use"
            )
        if not self._main and not event.startswith(("QInit", "QTerm")):
            raise ValueError(f"{event} inside a subroutine is not supported")
        if event == "QMeas":
            self._measured.add(wire)
            yield Call(cirq.MeasurementGate(1, f"c_{wire}"), (wire,))
            return
        self._live ^= {wire}
        self._measured.discard(wire)
        if event.endswith("Discard"):
            self._discarded.add(wire)
        elif wire in self._discarded:
            self._discarded.remove(wire)
            yield Call(cirq.ResetChannel(), (wire,))
        if self._main and event.startswith("QInit") and wire not in self.block.ports:
            self.block.ports = [*self.block.ports, wire]
        if event.endswith("1"):  # An ancilla is 0 while it is not in use.
            yield Call(cirq.X, (wire,), shielded=True)


@functools.lru_cache(2**12)
def _gates(line: str) -> tuple[list[Call], set[int], set[int]]:
    """The calls of a line, and the wires that a subroutine ends and starts."""
    ended, started, times = set[int](), set[int](), 1
    gate: cirq.Gate | str
    groups: list[tuple[int, ...]]
    if found := _GATE.fullmatch(line):
        name, parameter, star, listed = found.groups()[:4]
        if name not in (_GATES if parameter is None else _ROTATIONS):
            raise ValueError(f"the Quipper gate {quoted(name)} is not supported")
        gate = _GATES[name] if parameter is None else _rotation(_ROTATIONS[name], parameter)
        groups = [(wire,) for wire in _wires(listed)] if name == "multinot" else [_wires(listed)]
    elif found := _PHASE.fullmatch(line):
        gate = _rotation(lambda t: cirq.GlobalPhaseGate(cmath.exp(1j * math.pi * t)), found[1])
        star, groups = "", [()]
    elif found := _CALL.fullmatch(line):
        count, name, shape, star = found.groups()[:4]
        gate, times = f"{name} {shape}", int(count or 1)
        inputs, outputs = _wires(found[5]), _wires(found[6])
        groups = [outputs + inputs if star else inputs + outputs]
        ended, started = set(inputs) - set(outputs), set(outputs) - set(inputs)
    elif classical := re.match(r"C(Not|Gate|Swap|Init|Term)|Q(Unp|P)rep|DTerm", line):
        raise ValueError(f"the classical operation {classical[0]} is not supported")
    else:
        raise ValueError(f"expected a Quipper gate, not {quoted(line)}")
    listed, shielded = found.groups()[-2:]
    controls = []
    for control in listed.split(",") if listed else ():
        if not re.fullmatch(r"\s*[+-]?[0-9]{1,18}\s*", control):
            raise ValueError(f"expected a control such as +0 or -1, not {quoted(control)}")
        controls.append((abs(int(control)), int("-" not in control)))
    rest = tuple(controls), -times if star else times, bool(shielded)
    return [checked(Call(gate, wires, *rest)) for wires in groups], ended, started


def _wires(listed: str) -> tuple[int, ...]:
    return tuple(map(int, listed.replace(",", " ").split()))


def _rotation(make: Callable[[float], cirq.Gate], text: str) -> cirq.Gate:
    try:
        if math.isfinite(2 * (value := float(text))) and (not value or math.isfinite(2 / value)):
            return make(value)
    except (ValueError, ZeroDivisionError):
        pass
    raise ValueError(f"{quoted(text)} does not give a finite angle")
