"""One call that measures a mixed circuit against its input."""

import copy
import functools
from concurrent.futures import Executor
from typing import Any

import cirq
import numpy as np
import qsimcirq

from cirq_zxmix.common.checks import check_count, check_real
from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.common.seeds import Seed, generator, new_seed
from cirq_zxmix.drawing.report import input_two_qubit_gates, report
from cirq_zxmix.evaluation import outputs
from cirq_zxmix.evaluation.channel import Channel
from cirq_zxmix.evaluation.diamond import DEFAULT_TOLERANCE, diamond_between, diamond_fits
from cirq_zxmix.evaluation.evolution import MAX_DENSITY_QUBITS
from cirq_zxmix.evaluation.reading import read_channel, shared_qubits, split_measurements
from cirq_zxmix.evaluation.result import Evaluation
from cirq_zxmix.evaluation.typical import DEFAULT_SAMPLES, Estimate, typical_between, typical_fits
from cirq_zxmix.optimizing.transformer import optimize
from cirq_zxmix.planning.protecting import protected_tags
from cirq_zxmix.sampling.backend import BackendLike
from cirq_zxmix.sampling.backends.memory import check_memory
from cirq_zxmix.sampling.channel_sampler import ChannelSampler
from cirq_zxmix.sampling.mixed_sampler import MixedSampler
from cirq_zxmix.targets.target import TargetLike

_MAX_TYPICAL_QUBITS = 16
# The exact state is in double precision, and a gate holds four copies of it at once.
_SINGLE_PRECISION_STATES = 10


def evaluate(
    mixed: cirq.AbstractCircuit,
    circuit: cirq.AbstractCircuit,
    *,
    repetitions: int = 8192,
    noise: cirq.NOISE_MODEL_LIKE = None,
    backend: BackendLike = None,
    target: TargetLike = None,
    distances: bool = True,
    seed: Seed = None,
    max_circuits: int | None = None,
    twirl: bool = False,
    effort: float = 1.0,
    executor: Executor | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> Evaluation:
    """Gate counts, the bound, measured distances, and a run compared with the exact output.

    Both circuits start from |0...0>. They may end in measurements of the same qubits, whose keys
    and invert masks are ignored. If they have none, every qubit is measured.

    With `noise`, `backend` or `max_circuits`, the shots come from `MixedSampler`. Otherwise they
    come from `ChannelSampler`, which has the same distribution. With `noise` or `backend`, the
    unmixed input is run too, for comparison, so the backend sees twice `repetitions` shots. The
    tags that protect gates in `mixed` protect them there too.

    Args:
        mixed: The mixed circuit.
        circuit: The circuit that it stands for, without sites.
        repetitions: The number of shots.
        noise: Gate noise for each drawn circuit, simulated on qsim.
        backend: Where the drawn circuits run, as for `MixedSampler`. Not together with `noise`.
            A `MixedSampler`, such as `virtual_sampler()`, runs them with its own settings, except
            that it spends no `eps`. Give its device as `target` too, to count the gates it runs.
        target: The gateset or device that gates are counted and compiled for.
        distances: Whether to measure the diamond distance, up to 6 qubits, the total variation
            from mixing alone, up to 10, and the typical distances, up to 16.
        seed: Fixes the result, whatever the executor. A `cirq.Sampler` needs its own seed too.
        max_circuits: The most distinct circuits to run, as for `MixedSampler`.
        twirl: Whether the draws of both runs are twirled, as for `MixedSampler`. It matters only
            under noise.
        effort: Scales the search, as in `optimize`.
        executor: Builds and simulates the shots. The distances are computed in this process.
        limits: The largest input that is accepted.
        progress: Whether to show progress. By default, on a terminal only.

    Raises:
        TypeError: An argument is of the wrong kind.
        ValueError: The circuits act on or measure different qubits, have symbols or measurements
            that are not final, or are too wide for memory; or `circuit` has sites.
    """
    repetitions = check_count("repetitions", repetitions, least=1)
    rng = generator(seed)
    common: dict[str, Any] = {"limits": limits, "progress": progress}
    search: dict[str, Any] = {"target": target, "effort": check_real("effort", effort, least=0)}
    running: dict[str, Any] = {"seed": new_seed(rng), "executor": executor, **common}
    if noise is not None:
        if backend is not None:
            raise ValueError("give either noise or backend: a backend brings its own noise")
        model = cirq.NoiseModel.from_noise_model_like(noise)
        backend = functools.partial(qsimcirq.QSimSimulator, noise=model)
    sampler: cirq.Sampler
    if isinstance(backend, MixedSampler):
        if max_circuits is not None or executor is not None:
            raise ValueError(
                "a MixedSampler as backend must bring its own max_circuits and executor"
            )
        sampler = copy.copy(backend)
        sampler.eps, sampler.twirl = None, twirl or backend.twirl
    elif backend is None and max_circuits is None:
        sampler = ChannelSampler(**running)
    else:
        sampler = MixedSampler(backend, max_circuits=max_circuits, twirl=twirl, **search, **running)

    qubits = shared_qubits(mixed, circuit, limits)
    mixed_body, body, measured = _bodies_and_measured(mixed, circuit, qubits, limits)
    first, second = (read_channel(each, qubits, limits) for each in (mixed_body, body))
    _check_input(second)
    axes = [qubits.index(qubit) for qubit in measured]
    exact = outputs.exact_distribution(second, axes)

    # Whatever can be refused comes before the shots, which may cost money.
    counted = input_two_qubit_gates(circuit, target, limits), report(mixed, **search, **common)
    observed = _observe(sampler, mixed_body, measured, repetitions)
    unmixed = None
    if backend is not None:
        context = cirq.TransformerContext(tags_to_ignore=protected_tags(mixed_body), deep=True)
        exactly_optimized = optimize(body, eps=0, context=context, **search, **common)
        shots = _observe(sampler, exactly_optimized, measured, repetitions)
        unmixed = outputs.total_variation(shots, exact)

    shot_noise = Estimate(*outputs.shot_noise(exact, repetitions, rng))
    diamond = typical = mixing = None
    if distances and diamond_fits(first, second):
        diamond = diamond_between(first, second, DEFAULT_TOLERANCE, progress)
    if distances and typical_fits(first, second) and first.dimension <= 2**_MAX_TYPICAL_QUBITS:
        typical = typical_between(first, second, DEFAULT_SAMPLES, rng, progress)
    if distances and first.dimension <= 2**MAX_DENSITY_QUBITS:
        mixing = outputs.total_variation(outputs.exact_distribution(first, axes), exact)
    return Evaluation(
        *counted,
        diamond=diamond,
        typical=typical,
        qubits=tuple(measured),
        repetitions=repetitions,
        exact=exact,
        observed=observed,
        total_variation=outputs.total_variation(observed, exact),
        shot_noise=shot_noise,
        mixing_total_variation=mixing,
        unmixed_total_variation=unmixed,
    )


def _bodies_and_measured(
    mixed: cirq.AbstractCircuit,
    circuit: cirq.AbstractCircuit,
    qubits: list[cirq.Qid],
    limits: Limits,
) -> tuple[cirq.Circuit, cirq.Circuit, list[cirq.Qid]]:
    """Both circuits without their measurements, and the qubits to measure."""
    if not qubits:
        raise ValueError("the circuits have no qubits, so there is nothing to measure")
    check_memory([cirq.measure(*qubits, key="all")], states=_SINGLE_PRECISION_STATES)
    mixed_body, mixed_measured = split_measurements(mixed, limits)
    body, measured = split_measurements(circuit, limits, protected_tags(mixed))
    if mixed_measured != measured:
        raise ValueError(f"the circuits measure different qubits: {mixed_measured} and {measured}")
    return mixed_body, body, measured or qubits


def _check_input(channel: Channel) -> None:
    if channel.sites:
        raise ValueError(
            "the second circuit has sites, but must be exact: the order is evaluate(mixed, circuit)"
        )
    if channel.is_noisy and channel.dimension > 2**MAX_DENSITY_QUBITS:
        raise ValueError(
            "the state is too large for memory: with noise or resets in the circuit, the exact "
            f"output takes a density matrix, and so at most {MAX_DENSITY_QUBITS} qubits"
        )


def _observe(
    sampler: cirq.Sampler, body: cirq.Circuit, measured: list[cirq.Qid], repetitions: int
) -> np.ndarray:
    circuit = body + cirq.Moment(cirq.measure(*measured, key="outcome"))
    rows = sampler.run(circuit, repetitions=repetitions).measurements["outcome"]
    return outputs.frequencies(rows, cirq.qid_shape(measured))
