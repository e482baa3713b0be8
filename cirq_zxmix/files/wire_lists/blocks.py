"""Gates and subroutines on numbered wires, which are sized before they are expanded."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import cirq

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.assembling import assemble
from cirq_zxmix.files.errors import located, quoted

Controls = tuple[tuple[int, int], ...]
"""Wires, each with the value that it must have."""


class Call(NamedTuple):
    """A gate, or by its name a subroutine, applied `times` times. A negative number inverts it.

    Attributes:
        wires: For a subroutine, those that its `Block.ports` stand for.
        shielded: Whether it stays free of the controls on the subroutine that holds it.
        keys: Measurements that must have the given values.
    """

    gate: cirq.Gate | str
    wires: tuple[int, ...]
    controls: Controls = ()
    times: int = 1
    shielded: bool = False
    keys: tuple[cirq.Condition, ...] = ()


@dataclasses.dataclass
class Block:
    """The main circuit or a subroutine.

    Attributes:
        ports: The wires that a caller supplies. Any others are ancillas, which start and end at 0.
        calls: Each with its line in the file.
    """

    ports: Sequence[int]
    calls: list[tuple[int, Call]] = dataclasses.field(default_factory=list)

    @functools.cached_property
    def ancillas(self) -> list[int]:
        """The wires that the calls use, other than the ports."""
        used = {w for _, call in self.calls for w in (*call.wires, *dict(call.controls))}
        return sorted(used.difference(self.ports))


def checked(call: Call) -> Call:
    """`call`, if its wires are all different, and a gate has the right number of them."""
    wires = [wire for wire, _ in call.controls] + list(call.wires)
    if isinstance(call.gate, str):
        wires = wires[: len(call.controls)] + list(set(call.wires))
    elif (width := cirq.num_qubits(call.gate)) != len(call.wires):
        raise ValueError(f"this gate takes {width} wire(s), not {len(call.wires)}")
    if len(set(wires)) < len(wires):
        raise ValueError("this gate is given the same wire twice")
    return call


class Program:
    """The main block of a file and its subroutines."""

    def __init__(self, main: Block, named: Mapping[str, Block], path: Path, limits: Limits) -> None:
        self._main, self._named, self._path, self._limits = main, named, path, limits
        self._sizes: dict[str, tuple[int, int] | None] = {}

    def circuit(self) -> cirq.Circuit:
        """The circuit, with wire n of the main block as `cirq.LineQubit(n)`."""
        self._size(self._main, 0)
        wires = {wire: wire for wire in (*self._main.ports, *self._main.ancillas)}
        with located(self._path, None), cirq.with_debug(False):
            operations = self._expand(self._main, wires, max(wires, default=-1) + 1, (), False)
            return assemble(operations, self._main.ports, self._path)

    def _size(self, block: Block, depth: int) -> tuple[int, int]:
        """The operations in `block`, each counted once for each control, and its depth of calls."""
        total = nesting = 0
        for line, call in block.calls:
            size = 1
            if isinstance(call.gate, str):
                with located(self._path, line):
                    size, inner = self._size_of_subroutine(call.gate, call.wires, depth + 1)
                nesting = max(nesting, inner + 1)
                size *= 1 + len(call.controls)
            total += size * max(1, abs(call.times))
            if total > self._limits.max_operations:
                with located(self._path, line):
                    self._limits.check("max_operations", total)
        return max(1, total), nesting

    def _size_of_subroutine(self, name: str, wires: Sequence[int], depth: int) -> tuple[int, int]:
        if name not in self._named:
            raise ValueError(f"the gate or subroutine {quoted(name)} is not defined")
        ports = self._named[name].ports
        if len(ports) != len(wires):
            raise ValueError(f"{quoted(name)} takes other wires than these")
        if not len(set(zip(ports, wires, strict=True))) == len(set(ports)) == len(set(wires)):
            raise ValueError(f"{quoted(name)} is given a wire twice, or renames one")
        self._limits.check("max_nesting", depth)
        if name not in self._sizes:
            self._sizes[name] = None
            self._sizes[name] = self._size(self._named[name], depth)
        if (found := self._sizes[name]) is None:
            raise ValueError(f"the subroutine {quoted(name)} calls itself")
        self._limits.check("max_nesting", depth + found[1])
        return found[0] + len(ports) // 50, found[1]

    def _expand(
        self, block: Block, place: Mapping[int, int], unused: int, outer: Controls, inverse: bool
    ) -> Iterator[cirq.Operation]:
        """The operations of `block` on the qubits `place`. Those from `unused` on are free."""
        for line, call in reversed(block.calls) if inverse else block.calls:
            controls = tuple((place[wire], value) for wire, value in call.controls)
            controls = controls if call.shielded else outer + controls
            qubits, inverted = [place[wire] for wire in call.wires], inverse != (call.times < 0)
            if isinstance(call.gate, str):
                called = self._named[call.gate]
                inner = dict(zip(called.ports, qubits, strict=True))
                inner |= {wire: unused + i for i, wire in enumerate(called.ancillas)}
                with located(self._path, line):
                    self._limits.check("max_qubits", free := unused + len(called.ancillas))
                operations = list(self._expand(called, inner, free, controls, inverted))
            else:
                gate = _modified(call.gate, inverted, tuple(value for _, value in controls))
                operations = [gate.on(*map(cirq.LineQubit, [*dict(controls), *qubits]))]
            if call.keys:
                operations = [op.with_classical_controls(*call.keys) for op in operations]
            yield from operations * abs(call.times)


def _modified(gate: cirq.Gate, inverted: bool, values: tuple[int, ...]) -> cirq.Gate:
    if inverted and gate not in (cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.SWAP):
        gate = gate**-1
    return gate.controlled(control_values=list(values)) if values else gate
