"""`estimate`: design an experiment, run it, and combine its shots."""

import dataclasses
import functools
from concurrent.futures import Executor

import cirq

from cirq_zxmix.common.checks import check_count, check_real
from cirq_zxmix.common.limits import DEFAULT_LIMITS, Limits
from cirq_zxmix.common.seeds import Seed
from cirq_zxmix.estimation.design import design
from cirq_zxmix.estimation.result import Estimates
from cirq_zxmix.lowering.size import check_size
from cirq_zxmix.sampling.backend import BackendLike
from cirq_zxmix.sampling.mixed_sampler import MixedSampler
from cirq_zxmix.sampling.observables import ObservablesLike
from cirq_zxmix.targets.target import TargetLike


def estimate(
    circuit: cirq.AbstractCircuit,
    observables: ObservablesLike,
    *,
    params: cirq.Sweepable = None,
    repetitions: int = 10_000,
    eps: float = 0.01,
    overhead: float = 1.0,
    backend: BackendLike = None,
    target: TargetLike = None,
    max_circuits: int | None = None,
    seed: Seed = None,
    twirl: bool = False,
    transformer: cirq.TRANSFORMER | None = None,
    effort: float = 1.0,
    shared_qubits: int = 16,
    executor: Executor | None = None,
    limits: Limits = DEFAULT_LIMITS,
    progress: bool | None = None,
) -> Estimates:
    """Expectation values after `circuit`, from |0...0>, with error bars and bounds on their bias.

    Only the light cone of the observables is compiled and run. Small rotations in it are mixed
    away, at the price of a bias (`eps`), of more variance (`overhead`), or of both. With `eps=0`
    the estimates are unbiased. Below, `size` is the sum of an observable's absolute coefficients,
    without the identity's.

    Args:
        circuit: Any circuit without terminal measurements. One that has sites gets no more, and the
            bounds include their distances from the rotations that they stand for.
        observables: One observable, a list of them, or a dictionary of them by name. Each is a
            Pauli sum, string or gate, a mapping of those to weights, or OpenFermion's
            `QubitOperator`, whose numbers stand for line qubits.
        params: The sweep. It also resolves symbols in the observables' coefficients.
        repetitions: All shots of one sweep point. Terms that commute qubit by qubit form a group
            with one measurement basis, and each group gets shots in proportion to its `size`.
        eps: The budget for bias, as a diamond distance. A value's bias is at most `eps * size`.
            With 0 and no `overhead`, all values of the symbols run the same two-qubit gates.
        overhead: The factor by which signs may multiply the mean square of a shot, and with it the
            worst-case variance.
        backend: As for `MixedSampler`. A `MixedSampler`, such as `virtual_sampler()`, stands for
            its backend, and supplies `target`, `max_circuits`, `seed`, `twirl`, `transformer` and
            `executor` where those are not given.
        target: The gateset or device that the draws are compiled for.
        max_circuits: The most circuits to run for one sweep point and measurement basis.
        seed: Fixes all results, whatever the executor. A `cirq.Sampler` needs its own seed too.
        twirl: Whether each circuit gets random Paulis around its two-qubit gates.
        transformer: Applied to each finished draw before it runs, as for `MixedSampler`.
        effort: Scales the search for short circuits.
        shared_qubits: Terms share a circuit only while their light cones together have at most this
            many qubits, or no more than the widest cone of one term. Hardware can take more.
        executor: Builds and simulates the draws. By default that happens in this process.
        limits: The largest circuit that is accepted.
        progress: Whether to show progress bars. By default, only for long runs on a terminal.

    Raises:
        TypeError: An argument is of the wrong kind.
        ValueError: Before any shot runs: an observable is not Hermitian or is on unknown qubits, a
            number is out of range, the circuit has terminal measurements or an unresolved symbol,
            a group would get fewer than two shots, a pool is too small to give an error bar, or a
            light cone is too large for the target or the simulator.
        SamplingError: The backend or a worker failed. Its `resume()` runs only the missing shots,
            and returns the estimates.
    """
    repetitions = check_count("repetitions", repetitions)
    overhead = check_real("overhead", overhead, least=1)
    shared_qubits = check_count("shared_qubits", shared_qubits)
    check_size(circuit, limits)
    sampler = MixedSampler(
        backend,
        eps=check_real("eps", eps, least=0),
        target=target,
        seed=seed,
        max_circuits=max_circuits,
        twirl=twirl,
        transformer=transformer,
        effort=effort,
        executor=executor,
        limits=limits,
        progress=progress,
    )
    if isinstance(backend, MixedSampler):
        transformer = transformer or backend.backend.transformer
        sampler.backend = dataclasses.replace(backend.backend, transformer=transformer)
        sampler.twirl = twirl or backend.twirl
        sampler.target = backend.target if target is None else target
        sampler.rng = backend.rng if seed is None else sampler.rng
        sampler.max_circuits = sampler.max_circuits or backend.max_circuits
        sampler.executor = executor or backend.executor

    # A resolver holds the caller's own dictionary, which may change after the call.
    points = tuple(cirq.ParamResolver(dict(p.param_dict)) for p in cirq.to_resolvers(params))
    experiment = design(circuit, observables, points, repetitions, overhead, shared_qubits, sampler)
    present = functools.partial(Estimates, observables=experiment.observables.names, params=points)
    return experiment.run(sampler.backend.run, progress, present).finish(sampler.executor)
