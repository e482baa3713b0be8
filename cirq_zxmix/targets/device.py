"""Devices with their calibration, and Google's virtual processors among them."""

import functools
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import cirq
import networkx as nx

from cirq_zxmix.common.checks import check_real
from cirq_zxmix.targets import calibration
from cirq_zxmix.targets.calibration import Time, by_qubit, lifetime, nanoseconds, probability

PROCESSORS = ("willow_pink", "weber", "rainbow")


class CalibratedDevice(cirq.Device):
    """A device, with the figures from which the faults of a shot on it follow.

    Each figure for qubits is a mapping, or one value for them all. A qubit or pair without an entry
    gets the median of the others. A kind of error that is left out counts as zero, except that
    two-qubit gates then get 0.005. Durations that are left out are those in the device's metadata,
    or else 25 ns and 40 ns. `assumptions` lists what was filled in, and `report` prints that.

    It cannot be changed, since what is compiled for it is remembered. For other figures, make a new
    one.

    Args:
        device: Supplies the connectivity and the validation.
        two_qubit_errors: The Pauli error of the two-qubit gate on each pair, in either order.
        readout_errors: The probability of misreading each qubit.
        gateset: What to compile to. By default, the gates that the device accepts.
        one_qubit_errors: The Pauli error of a one-qubit gate.
        t1: The relaxation time, as a `cirq.Duration` or a `datetime.timedelta`.
        tphi: The time of pure dephasing, for which 1 / tphi = 1 / t2 - 1 / (2 t1).
        one_qubit_duration: The time that a one-qubit gate takes.
        two_qubit_duration: The time that a two-qubit gate takes.

    Raises:
        TypeError: A figure has the wrong type, such as a time without a unit.
        ValueError: A figure is out of range, or is for a qubit or pair that the device lacks.
    """

    _processor_id: str | None = None
    # The two-qubit gate that noise properties cover, where no gateset narrows the device to it.
    _only_gate: cirq.Gate | None = None

    def __init__(
        self,
        device: cirq.Device,
        two_qubit_errors: Mapping[tuple[cirq.Qid, ...], float],
        readout_errors: Mapping[cirq.Qid, float] | float | None = None,
        *,
        gateset: cirq.CompilationTargetGateset | None = None,
        one_qubit_errors: Mapping[cirq.Qid, float] | float | None = None,
        t1: Mapping[cirq.Qid, Time] | Time | None = None,
        tphi: Mapping[cirq.Qid, Time] | Time | None = None,
        one_qubit_duration: Time | None = None,
        two_qubit_duration: Time | None = None,
    ) -> None:
        if not isinstance(gateset, cirq.CompilationTargetGateset | None):
            raise TypeError(f"gateset must be a cirq.CompilationTargetGateset, not {gateset!r}")
        self._device, self._gateset, self._graph = device, gateset, _graph_of(device)
        qubits, pairs = list(self._graph), dict.fromkeys(self._graph.edges)
        self._two_qubit_errors = calibration.by_pair("two_qubit_errors", two_qubit_errors, pairs)
        self._readout_errors = by_qubit("readout_errors", readout_errors, qubits, probability)
        figures: dict[str, Mapping[Any, float]] = {
            "two_qubit_errors": self.two_qubit_errors,
            "readout_errors": self.readout_errors,
            "one_qubit_errors": by_qubit("one_qubit_errors", one_qubit_errors, qubits, probability),
            "t1": by_qubit("t1", t1, qubits, lifetime),
            "tphi": by_qubit("tphi", tphi, qubits, lifetime),
        }
        durations = {
            name: next(filter(None, listed_ns(device, *gates)), None)
            if time is None
            else nanoseconds(name, time)
            for name, time, gates in (
                ("one_qubit_duration", one_qubit_duration, [cirq.X**0.5]),
                ("two_qubit_duration", two_qubit_duration, _usual_gates(gateset)),
            )
        }
        cost, assumptions = calibration.completed(qubits, pairs, figures, durations)
        is_calibrated = any(figures.values()) or bool(one_qubit_duration or two_qubit_duration)
        self._cost = cost if is_calibrated else None
        self._assumptions = assumptions if is_calibrated else ()

    @classmethod
    def from_noise_properties(
        cls,
        device: cirq.Device,
        properties: cirq.devices.SuperconductingQubitsNoiseProperties,
        *,
        gateset: cirq.CompilationTargetGateset | None = None,
    ) -> "CalibratedDevice":
        """`device` with the figures of `cirq_google.GoogleNoiseProperties`.

        `cirq_google.noise_properties_from_calibration` makes those from a live calibration. Without
        a `gateset`, the device compiles to the first of CZ, sqrt-iSWAP and SYC that they cover.
        """
        if not isinstance(properties, cirq.devices.SuperconductingQubitsNoiseProperties):
            raise TypeError(f"properties must be noise properties, not {type(properties).__name__}")
        covered = (g for g in _usual_gates(gateset) if _errors_of(g, properties))
        gate = next(covered, None) or next(iter(_usual_gates(gateset)), cirq.CZ)
        chosen = gateset or (_gateset_for(gate) if _errors_of(gate, properties) else None)
        result = cls(device, gateset=chosen, **_figures(properties, gate))
        result._only_gate = gate if chosen is None and result.two_qubit_errors else None
        return result

    @property
    def device(self) -> cirq.Device:
        """The device that supplies the connectivity and the validation."""
        return self._device

    @property
    def gateset(self) -> cirq.CompilationTargetGateset | None:
        """The gateset to compile to, if one was chosen."""
        return self._gateset

    @property
    def two_qubit_errors(self) -> Mapping[calibration.Pair, float]:
        """The errors that were given, by sorted pair."""
        return calibration.Figures(self._two_qubit_errors)

    @property
    def readout_errors(self) -> Mapping[cirq.Qid, float]:
        """The errors that were given, by qubit."""
        return calibration.Figures(self._readout_errors)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """A line for each gap in the calibration, which says what is assumed there."""
        return self._assumptions

    @property
    def metadata(self) -> cirq.DeviceMetadata | None:
        return self.device.metadata

    def validate_operation(self, operation: cirq.Operation) -> None:
        _validate(self.device.validate_operation, operation)

    def validate_moment(self, moment: cirq.Moment) -> None:
        _validate(self.device.validate_moment, moment)

    def validate_circuit(self, circuit: cirq.AbstractCircuit) -> None:
        _validate(self.device.validate_circuit, circuit)

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A virtual processor is pickled by its name."""
        if self._processor_id is None:
            return super().__reduce_ex__(protocol)
        return virtual_device, (self._processor_id,)

    def __str__(self) -> str:
        size = f"{type(self.device).__name__} of {len(self._graph)} qubits"
        lines = [f"{size}, {'not ' * (self._cost is None)}calibrated", *self.assumptions]
        return "\n  assumed for ".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def virtual_device(processor_id: str = "willow_pink") -> CalibratedDevice:
    """One of the processors that `cirq_google` ships, with its published calibration.

    It compiles to a gate that the calibration covers: CZ on "willow_pink", and sqrt-iSWAP on
    "weber" and "rainbow".
    """
    if processor_id not in PROCESSORS:
        raise ValueError(f"processor_id must be one of {PROCESSORS}, not {processor_id!r}")
    return _virtual(processor_id)


def calibrated(device: cirq.Device) -> CalibratedDevice:
    """`device` with the calibration it has. That is the published one for a virtual processor."""
    if isinstance(device, CalibratedDevice):
        return device
    google = sys.modules.get("cirq_google")
    if google is not None and isinstance(device, google.GridDevice):
        for name in PROCESSORS:
            if device.metadata == _chip(name).metadata:
                gate = next(g for g in _usual_gates(None) if _errors_of(g, _noise(name)))
                return CalibratedDevice(device, **_figures(_noise(name), gate))
    return CalibratedDevice(device, {})


@functools.cache
def _virtual(processor_id: str) -> CalibratedDevice:
    device = CalibratedDevice.from_noise_properties(_chip(processor_id), _noise(processor_id))
    device._processor_id = processor_id
    return device


@functools.cache
def _chip(processor_id: str) -> cirq.Device:
    import cirq_google

    return cirq_google.engine.create_device_from_processor_id(processor_id)


@functools.cache
def _noise(processor_id: str) -> cirq.devices.SuperconductingQubitsNoiseProperties:
    import cirq_google

    return cirq_google.engine.load_device_noise_properties(processor_id)


def _validate(check: Callable[[Any], None], value: object) -> None:
    """Cirq's devices refuse with `ValueError`, but Pasqal's also with `NotImplementedError`."""
    try:
        check(value)
    except NotImplementedError as refusal:
        raise ValueError(str(refusal)) from refusal


def _graph_of(device: cirq.Device) -> nx.Graph:
    """The qubits and the coupled pairs, both sorted."""
    if not isinstance(device, cirq.Device):
        raise TypeError(f"device must be a cirq.Device, not {device!r}")
    if (metadata := device.metadata) is None:
        raise ValueError(
            f"the device {type(device).__name__} has no connectivity data: its metadata is None. "
            "For gates between any two qubits, pass a gateset as the target"
        )
    graph = nx.Graph()
    graph.add_nodes_from(sorted(metadata.qubit_set))
    edges = nx.Graph(metadata.nx_graph).edges()  # IonQ's graph is a list of pairs.
    graph.add_edges_from(sorted(tuple(sorted(edge)) for edge in edges))
    return graph


def _usual_gates(gateset: cirq.Gateset | None) -> list[cirq.Gate]:
    """The two-qubit gates that Google calibrates, as far as `gateset` has them."""
    google = sys.modules.get("cirq_google")
    gates = [cirq.CZ, cirq.SQRT_ISWAP, cirq.SQRT_ISWAP_INV, *([google.SYC] if google else [])]
    return [gate for gate in gates if gateset is None or gate in gateset]


def _gateset_for(gate: cirq.Gate) -> cirq.CompilationTargetGateset | None:
    """The gateset that has just this one of `_usual_gates`. For CZ, the device's own will do."""
    if gate == cirq.CZ:
        return None
    if gate in (cirq.SQRT_ISWAP, cirq.SQRT_ISWAP_INV):
        return cirq.SqrtIswapTargetGateset(use_sqrt_iswap_inv=gate == cirq.SQRT_ISWAP_INV)
    return sys.modules["cirq_google"].SycamoreTargetGateset()


def listed_ns(device: cirq.Device, *gates: cirq.Gate | cirq.Operation) -> Iterator[float]:
    """The durations that the device's metadata has for these gates."""
    listed = (getattr(device.metadata, "gate_durations", None) or {}).items()
    return (float(t.total_nanos()) for gate in gates for family, t in listed if gate in family)


def _errors_of(
    gate: cirq.Gate, properties: cirq.devices.SuperconductingQubitsNoiseProperties
) -> dict[tuple[cirq.Qid, ...], float]:
    errors = properties.gate_pauli_errors.items()
    return {op.qubits: error for op, error in errors if isinstance(gate, op.gate_type)}


def _figures(
    properties: cirq.devices.SuperconductingQubitsNoiseProperties, gate: cirq.Gate
) -> dict[str, Any]:
    """The arguments of `CalibratedDevice` for these properties and this two-qubit gate."""
    one_qubit = cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0, axis_phase_exponent=0)

    def time(name: str, ns: object) -> cirq.Duration:
        return cirq.Duration(nanos=check_real(name, ns, 0))

    def duration(of: cirq.Gate) -> cirq.Duration | None:
        times = properties.gate_times_ns
        kind = next((kind for kind in type(of).__mro__ if kind in times), None)
        return None if kind is None else time(f"gate_times_ns[{kind.__name__}]", times[kind])

    return {
        "two_qubit_errors": _errors_of(gate, properties),
        "readout_errors": {
            qubit: sum(probability(f"readout_errors[{qubit}]", error) for error in both) / 2
            for qubit, both in properties.readout_errors.items()
        },
        "one_qubit_errors": {q: error for (q,), error in _errors_of(one_qubit, properties).items()},
        "t1": {qubit: time(f"t1_ns[{qubit}]", ns) for qubit, ns in properties.t1_ns.items()},
        "tphi": {qubit: time(f"tphi_ns[{qubit}]", ns) for qubit, ns in properties.tphi_ns.items()},
        "one_qubit_duration": duration(one_qubit),
        "two_qubit_duration": duration(gate),
    }
