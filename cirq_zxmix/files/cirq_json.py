"""Reads Cirq JSON, after a pass that measures it and builds nothing.

`cirq.read_json` trusts its input: it allocates whatever a size field asks for, and hands strings
to SymPy, which runs them as Python.
"""

import importlib
import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import cirq

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.errors import CircuitFileError, quoted
from cirq_zxmix.files.text import check_decoded, line_at
from cirq_zxmix.lowering.size import check_size

_CIRCUIT_PARTS = (
    cirq.AbstractCircuit,
    cirq.CliffordTableau,
    cirq.Condition,
    cirq.Duration,
    cirq.Gate,
    cirq.MeasurementKey,
    cirq.Moment,
    cirq.Operation,
    cirq.ParamResolver,
    cirq.ProductOfSums,
    cirq.Qid,
    cirq.SumOfProducts,
    complex,
)
# Types of older files, which Cirq builds with plain functions.
_OLD_PARTS = ("BooleanHamiltonian", "SingleQubitMatrixGate", "TwoQubitMatrixGate")
_WIDTH_FIELDS = ("num_qubits", "num_controls", "num_copies", "n_qubits", "n", "dimension")
_ANGLE_FIELDS = {"exponent", "global_shift", "phi", "rads", "theta"}
_ANGLE_FIELDS |= {"axis_phase_exponent", "phase_exponent", "x_exponent", "z_exponent"}
_QUBIT_FIELDS = {"x": int, "row": int, "col": int, "name": str}
_CONTROLS = ("ControlledGate", "ControlledOperation", "GateOperation", "ProductOfSums")
_MAX_FORMULA_BITS = 100_000
_BOOLEAN_FORMULA = re.compile(r"(?:[\s&|^~()]|\w++(?!\s*\())*+", re.ASCII)
# Cirq writes a subcircuit once and refers to it afterwards. Its older files use the second names.
_DEFINITIONS = {"VAL": "val", "_SerializedContext": "obj"}
_REFERENCES = ("REF", "_SerializedKey")


def circuit_from_json(text: str, path: Path, limits: Limits) -> cirq.Circuit:
    """The circuit that `text` holds. Raises `CircuitFileError` if it is broken or too large."""
    check_decoded(text, path)
    survey, original = _Survey(limits), text
    try:
        # Lists take twenty times their text in memory. No circuit has one in every eight bytes.
        limits.check("max_file_bytes", 8 * text.count("["))
        if '"device"' in text:
            text = _without_devices(text)
        top = json.loads(text, object_hook=survey.visit, parse_float=_real, parse_constant=_real)
        if not isinstance(top, _Summary) or top.kind not in ("Circuit", "FrozenCircuit"):
            raise ValueError("this JSON is not one circuit, as `cirq.to_json(circuit)` writes it")
        circuit = _build(text)
        check_size(circuit, limits)
    except json.JSONDecodeError as error:
        raise CircuitFileError.at(path, error.lineno, f"invalid JSON: {error.msg}") from None
    except RecursionError:
        cause = "the JSON is nested more deeply than Python can read, whatever max_nesting is"
        raise CircuitFileError.at(path, None, cause) from None
    except ValueError as error:
        line = _line_of_object(text, survey.passed) if survey.busy and text is original else None
        raise CircuitFileError.at(path, line, error) from error
    return circuit


def _line_of_object(text: str, index: int) -> int | None:
    """The line on which an object starts. Objects are counted from 0 as they end."""
    starts = []
    for found in re.finditer(r'"(?:[^"\\]++|\\.)*+"|[{}]', text):
        if found[0] == "{":
            starts.append(found.start())
        elif found[0] == "}":
            start, index = starts.pop(), index - 1
            if index < 0:
                return line_at(text, start)
    return None


def _without_devices(text: str) -> str:
    """Older circuits name a device. Cirq would build it, if it still can, and then ignore it."""

    def strip(fields: dict[str, Any]) -> dict[str, Any]:
        if fields.get("cirq_type") in ("Circuit", "FrozenCircuit"):
            fields.pop("device", None)
        return fields

    return json.dumps(json.loads(text, object_hook=strip))


def _build(text: str) -> cirq.Circuit:
    try:
        return cirq.read_json(json_text=text).unfreeze(copy=False)
    except Exception as error:  # Cirq's constructors raise many kinds of error on wrong fields.
        raise ValueError(
            f"Cirq cannot build this circuit: {type(error).__name__}: {error}"
        ) from error


def _real(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"the number {quoted(text)} is not finite")
    return number


class _Summary(NamedTuple):
    """What is kept of one JSON object: its type, and its size once expanded.

    `bits` bounds the length of the numbers that SymPy may compute for it. `states` counts the
    values that its quantum controls accept, and `listed` tells whether Cirq writes them all out.
    """

    kind: str | None
    operations: int = 0
    nesting: int = 0
    bits: int = 0
    states: int = 1
    listed: bool = False


class _Survey:
    """Replaces each JSON object by a `_Summary`, innermost first, and checks the limits.

    Attributes:
        passed: The number of objects that were found good.
        busy: Whether it stopped inside the next one.
    """

    def __init__(self, limits: Limits) -> None:
        self.passed, self.busy = 0, False
        self._limits = limits
        self._subcircuits: dict[str, _Summary] = {}
        self._accepted_kinds: set[str] = set()

    def visit(self, fields: dict[str, Any]) -> _Summary:
        self.busy = True
        summary = self._summary(fields)
        self.passed, self.busy = self.passed + 1, False
        return summary

    def _summary(self, fields: dict[str, Any]) -> _Summary:
        kind = fields.get("cirq_type")
        if kind is not None and not isinstance(kind, str):
            raise ValueError("a cirq_type must be a string")
        if kind in _DEFINITIONS or kind in _REFERENCES:
            return self._shared(kind, fields)
        parts = list(_summaries(list(fields.values())))
        if kind == "_ContextualSerialization" and parts:
            return parts[-1]
        if kind is not None:
            self._check_kind(kind)
            self._check_fields(kind, fields)
        operations = sum(max(part.operations, int(kind == "Moment")) for part in parts)
        nesting = max((part.nesting for part in parts), default=0)
        if kind == "CircuitOperation":
            times = fields.get("repetitions")
            times = math.ceil(abs(times)) if isinstance(times, int | float) else 1
            operations, nesting = max(1, times) * max(1, operations), nesting + 1
        self._limits.check("max_operations", operations)
        self._limits.check("max_nesting", nesting)
        is_formula = kind is not None and kind.startswith("sympy.") and kind != "sympy.Symbol"
        bits = _formula_bits(fields) if is_formula else 0
        return _Summary(kind, operations, nesting, bits, *self._control_states(fields, parts))

    def _control_states(self, fields: dict[str, Any], parts: list[_Summary]) -> tuple[int, bool]:
        """Cirq multiplies out the values of nested controls, if any of them is a list of states."""
        kind, data = fields.get("cirq_type"), fields.get("data", fields.get("control_values"))
        rows = [row for row in data if isinstance(row, list)] if isinstance(data, list) else []
        if kind == "SumOfProducts":
            return len(rows), True
        if kind not in _CONTROLS:
            return 1, False
        states = 1
        for factor in (*map(len, rows), *(part.states for part in parts)):
            states = min(states * factor, self._limits.max_operations + 1)
        if listed := any(part.listed for part in parts):
            self._limits.check("max_operations", states)
        return states, listed

    def _shared(self, kind: str, fields: dict[str, Any]) -> _Summary:
        key = str(fields.get("key"))
        if kind in _DEFINITIONS:
            value = fields.get(_DEFINITIONS[kind])
            if not isinstance(value, _Summary) or value.kind != "FrozenCircuit":
                raise ValueError(f"a {kind} object must hold a FrozenCircuit")
            self._subcircuits[key] = value
        if type(fields.get("key")) is not int or key not in self._subcircuits:
            raise ValueError(f"no subcircuit has the key {quoted(key)}")
        return self._subcircuits[key]

    def _check_kind(self, kind: str) -> None:
        if kind in self._accepted_kinds:
            return
        if _factory(kind) is None:
            importlib.import_module("cirq_google")  # Slow to import; it registers its own types.
        factory = _factory(kind)
        if factory is None:
            raise ValueError(f"unknown cirq_type {quoted(kind)}")
        is_part = isinstance(factory, type) and issubclass(factory, _CIRCUIT_PARTS)
        if not (
            is_part
            or kind in _OLD_PARTS
            or kind.startswith("sympy.")
            or kind.endswith(("Tag", "Operation"))
        ):
            raise ValueError(f"a {quoted(kind)} is not part of a circuit")
        self._accepted_kinds.add(kind)

    def _check_fields(self, kind: str, fields: dict[str, Any]) -> None:
        for name in _WIDTH_FIELDS:
            if isinstance(fields.get(name), int):
                self._limits.check("max_qubits", fields[name])
        if kind == "DepolarizingChannel" and isinstance(fields.get("n_qubits"), int):
            self._limits.check("max_operations", 4 ** fields["n_qubits"])
        if kind.startswith("BooleanHamiltonian"):
            formulas = fields.get("boolean_strs")
            if not isinstance(formulas, list) or not all(map(_is_boolean_formula, formulas)):
                raise ValueError("boolean_strs may hold only names, brackets and & | ^ ~")
        if kind.startswith(("Line", "Grid", "Named")):
            for name, wanted in _QUBIT_FIELDS.items():
                if name in fields and not isinstance(fields[name], wanted):
                    raise ValueError(f"the {name} of a {kind} must be of type {wanted.__name__}")
        if kind.endswith("Gate") or kind in ("Rx", "Ry", "Rz"):
            for name in _ANGLE_FIELDS & fields.keys():
                if not _is_number(fields[name]):
                    raise ValueError(f"the {name} of a {kind} must be a real number or a formula")


def _summaries(value: Any) -> Iterator[_Summary]:
    if isinstance(value, _Summary):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _summaries(item)


def _factory(kind: str) -> Any:
    return next(filter(None, (resolve(kind) for resolve in cirq.DEFAULT_RESOLVERS)), None)


def _is_boolean_formula(value: Any) -> bool:
    return isinstance(value, str) and _BOOLEAN_FORMULA.fullmatch(value) is not None


def _is_number(value: Any) -> bool:
    if isinstance(value, _Summary):
        return (value.kind or "").startswith("sympy.")
    return isinstance(value, int | float)


def _formula_bits(fields: dict[str, Any]) -> int:
    """Checks a SymPy object, which is evaluated as it is built, and returns its `bits`."""
    kind = fields["cirq_type"]
    values = [value for name, value in fields.items() if name != "cirq_type"]
    arguments = values[0] if len(values) == 1 and isinstance(values[0], list) else values
    if not all(map(_is_number, arguments)):
        raise ValueError(f"a {kind} may hold only numbers and other SymPy objects")
    sizes = [x.bits if isinstance(x, _Summary) else int(x).bit_length() for x in arguments]
    bits = sizes[0] << sizes[1] if kind == "sympy.Pow" and len(sizes) == 2 else sum(sizes)
    if bits > _MAX_FORMULA_BITS:
        raise ValueError(f"a {kind} holds numbers that are too large")
    return bits
