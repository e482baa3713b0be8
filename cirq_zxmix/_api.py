"""The public names, which `cirq_zxmix` hands out on first use."""

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.drawing.draw import draw, placement
from cirq_zxmix.drawing.report import Report, report
from cirq_zxmix.estimation.estimate import estimate
from cirq_zxmix.estimation.result import Estimates
from cirq_zxmix.evaluation.diamond import DiamondDistance, diamond_distance
from cirq_zxmix.evaluation.evaluate import evaluate
from cirq_zxmix.evaluation.result import Evaluation
from cirq_zxmix.evaluation.typical import TypicalDistances, typical_distances
from cirq_zxmix.files.reading import read_circuit
from cirq_zxmix.files.writing import write_circuit
from cirq_zxmix.lowering.converters import from_pyzx, to_pyzx
from cirq_zxmix.lowering.protection import barrier, verbatim
from cirq_zxmix.mixing.gate import MixedZGate
from cirq_zxmix.optimizing.tradeoff import plot_tradeoff, tradeoff
from cirq_zxmix.optimizing.transformer import optimize, optimize_for_noise
from cirq_zxmix.sampling.channel_sampler import ChannelSampler
from cirq_zxmix.sampling.mixed_sampler import MixedSampler, virtual_sampler
from cirq_zxmix.sampling.run import SamplingError
from cirq_zxmix.targets.device import CalibratedDevice, virtual_device

__all__ = [
    "CalibratedDevice",
    "ChannelSampler",
    "DiamondDistance",
    "Estimates",
    "Evaluation",
    "Limits",
    "MixedSampler",
    "MixedZGate",
    "Report",
    "SamplingError",
    "TypicalDistances",
    "barrier",
    "diamond_distance",
    "draw",
    "estimate",
    "evaluate",
    "from_pyzx",
    "optimize",
    "optimize_for_noise",
    "placement",
    "plot_tradeoff",
    "read_circuit",
    "report",
    "to_pyzx",
    "tradeoff",
    "typical_distances",
    "verbatim",
    "virtual_device",
    "virtual_sampler",
    "write_circuit",
]
