"""Threads, a process pool and a local Dask cluster: equal results, dying workers, interrupts."""

import concurrent.futures
import functools
import itertools
import os
import signal
import threading

import cirq
import distributed
import pytest
from dask import config

from cirq_zxmix import ChannelSampler, MixedSampler, SamplingError, virtual_sampler
from cirq_zxmix.common.threads import thread_count
from cirq_zxmix.sampling import executors
from tests.processes import process_pool, start_method
from tests.sampling.fakes import Ledger, Square, dying_simulator
from tests.sampling.truth import measured, strongly_mixed

CIRCUIT = measured(*strongly_mixed(4, 7, seed=1))
SWEEP = cirq.Points("t", [1, 2])


@pytest.fixture(scope="module")
def processes():
    with process_pool() as executor:
        yield executor


@pytest.fixture(scope="module")
def dask():
    with (
        config.set({"distributed.worker.multiprocessing-method": start_method()}),
        distributed.LocalCluster(
            host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client.get_executor()


@pytest.fixture
def threads():
    with concurrent.futures.ThreadPoolExecutor(3) as executor:
        yield executor


SAMPLERS = {
    "default": lambda **options: MixedSampler(**options),
    "pool": lambda **options: MixedSampler(max_circuits=16, **options),
    "sampler": lambda **options: MixedSampler(cirq.Simulator(seed=3), **options),
    "class": lambda **options: MixedSampler(cirq.Simulator, **options),
    "virtual": lambda **options: virtual_sampler(max_circuits=8, **options),
    "channel": lambda **options: ChannelSampler(**options),
}


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("kind", ["threads", "processes", "dask"])
def test_a_seed_gives_the_same_result_with_any_executor(kind, sampler, request):
    spread = SAMPLERS[sampler](seed=7, executor=request.getfixturevalue(kind))
    alone = SAMPLERS[sampler](seed=7)
    assert spread.run_sweep(CIRCUIT, SWEEP, 150) == alone.run_sweep(CIRCUIT, SWEEP, 150)


def test_the_function_is_not_sent_with_every_parcel(processes):
    function = Square()
    found = list(executors.spread([(function, n) for n in range(50000)], processes))
    assert sorted(found) == [(n, n**2) for n in range(50000)]
    assert 1 <= function.copies <= 12


def test_calls_left_over_from_a_parcel_are_sent_again(threads, monkeypatch):
    monkeypatch.setattr(executors, "_SECONDS_PER_PARCEL", -1)
    functions = [functools.partial(pow, base) for base in range(20)]
    calls = [(function, n) for function in functions for n in range(9)]
    found = list(executors.in_order(executors.spread(calls, threads)))
    assert found == [base**n for base in range(20) for n in range(9)]


def test_work_under_way_is_kept_when_another_call_fails(threads):
    started, failed = threading.Event(), threading.Event()

    def slow(value):
        started.set()
        failed.wait()
        threading.Event().wait(0.1)
        return value

    def fail(_):
        started.wait()
        failed.set()
        raise ZeroDivisionError

    finished = executors.spread([(fail, None), (slow, "kept")], threads)
    assert next(finished) == (1, "kept")
    with pytest.raises(ZeroDivisionError):
        next(finished)


@pytest.mark.parametrize("kind", ["threads", "processes", "dask"])
def test_a_failure_in_a_worker_loses_no_finished_shot_and_repeats_none(kind, request, tmp_path):
    def shots_run():
        return sum(int(path.read_text()) for path in tmp_path.glob("*.shots"))

    backend = functools.partial(Ledger, str(tmp_path), 5)
    sampler = MixedSampler(backend, seed=7, executor=request.getfixturevalue(kind))
    with pytest.raises(SamplingError, match="Stubborn: the line went dead") as caught:
        sampler.run(CIRCUIT, repetitions=200)
    assert 0 < caught.value.results[0].repetitions == shots_run() < 200
    assert caught.value.resume() == [MixedSampler(cirq.Simulator, seed=7).run(CIRCUIT, None, 200)]
    assert shots_run() == 200


def test_a_worker_starts_no_threads_of_its_own(threads, monkeypatch):
    monkeypatch.setenv("CIRQ_ZXMIX_THREADS", "4")
    assert list(executors.spread([(lambda _: thread_count(), None)], threads)) == [(0, 1)]


def test_the_number_of_threads_changes_no_result(monkeypatch):
    def result(count):
        monkeypatch.setenv("CIRQ_ZXMIX_THREADS", count)
        return MixedSampler(seed=7, twirl=True).run(CIRCUIT, repetitions=100)

    assert result("1") == result("3")


def dying(directory, executor):
    backend = functools.partial(dying_simulator, str(directory), os.getpid(), 70)
    return MixedSampler(backend, seed=7, executor=executor).run(CIRCUIT, repetitions=1000)


def test_dask_loses_and_repeats_no_shot_when_a_worker_dies(dask, tmp_path):
    result = dying(tmp_path, dask)
    assert (tmp_path / "died").exists()
    assert result == dying(tmp_path, None)


def test_a_process_pool_says_that_a_worker_died_and_keeps_the_shots(tmp_path):
    with process_pool() as pool, pytest.raises(SamplingError, match="a worker died") as caught:
        dying(tmp_path, pool)
    (partial,), (missing,) = caught.value.results, caught.value.missing
    assert 0 < partial.repetitions == 1000 - missing < 1000
    assert caught.value.resume() == [dying(tmp_path, None)]


@pytest.mark.parametrize("workers", [0, 1])
def test_ctrl_c_stops_the_work(workers, monkeypatch):
    monkeypatch.setattr(executors, "_SECONDS_PER_PARCEL", -1)
    made = itertools.count()

    def interrupting(seed):
        if next(made) == 5:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return cirq.Simulator(seed=seed)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with concurrent.futures.ThreadPoolExecutor(1) as executor, pytest.raises(KeyboardInterrupt):
        MixedSampler(interrupting, seed=1, executor=executor if workers else None).run(
            CIRCUIT, repetitions=1000
        )
    signal.signal(signal.SIGINT, handler)
    assert next(made) <= 11
