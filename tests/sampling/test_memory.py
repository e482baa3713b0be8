"""The memory check, on made-up cgroup trees, a made-up Windows and real limits on the process."""

import contextlib
import ctypes
import os
import types
from pathlib import Path

import cirq
import cirq_google
import pytest
import qsimcirq

import cirq_zxmix as zxmix
from cirq_zxmix.cli.main import main
from cirq_zxmix.sampling.backends import kernel, memory

MEBIBYTE = 2**20
V1_UNLIMITED = 2**63 - 4096


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    monkeypatch.setattr(memory, "_memory", memory._memory.__wrapped__)
    return tmp_path


def assert_room_for_just_one_mebibyte():
    memory.check_room(cirq.LineQubit.range(16), states=2)
    with pytest.raises(ValueError, match="17 qubits is too large for memory"):
        memory.check_room(cirq.LineQubit.range(17), states=2)


@pytest.mark.parametrize(
    ("listing", "files"),
    [
        ("0::/", {"memory.max": MEBIBYTE}),
        ("0::/pod/job", {"pod/job/memory.max": "max", "pod/memory.max": MEBIBYTE}),
        ("0::/pod/job", {"pod/job/memory.max": MEBIBYTE, "pod/memory.max": 8 * MEBIBYTE}),
        ("4:memory:/not/mounted\n0::/", {"memory/memory.limit_in_bytes": MEBIBYTE}),
        (
            "5:cpu,memory:/slurm/job\n2:pids:/other",
            {
                "memory/slurm/job/memory.limit_in_bytes": V1_UNLIMITED,
                "memory/slurm/memory.limit_in_bytes": MEBIBYTE,
            },
        ),
    ],
)
def test_the_lowest_limit_of_the_group_and_its_parents_holds(root, listing, files):
    texts = {f"sys/fs/cgroup/{name}": limit for name, limit in files.items()}
    for name, text in {"proc/self/cgroup": listing, **texts}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    assert_room_for_just_one_mebibyte()


def test_windows_is_asked_for_its_physical_memory(root, monkeypatch):
    def status(figures):
        figures[1] = MEBIBYTE
        return figures[0] == ctypes.sizeof(figures) == 64

    kernel32 = types.SimpleNamespace(GlobalMemoryStatusEx=status)
    monkeypatch.setattr(ctypes, "windll", types.SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.delattr(os, "sysconf", raising=False)
    assert_room_for_just_one_mebibyte()


def test_what_the_process_holds_counts_against_its_container(root):
    (root / "proc/self").mkdir(parents=True)
    (root / "sys/fs/cgroup").mkdir(parents=True)
    pages = 3 * MEBIBYTE // memory.mmap.PAGESIZE
    (root / "proc/self/statm").write_text(f"{9 * pages} {2 * pages} {pages} 0 0 0 0\n")
    (root / "sys/fs/cgroup/memory.max").write_text(f"{4 * MEBIBYTE}\n")
    assert_room_for_just_one_mebibyte()


def test_a_system_that_cannot_tell_refuses_only_the_impossible(root, monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    memory.check_room(cirq.LineQubit.range(20), states=2)
    with pytest.raises(ValueError, match="too large for memory"):
        memory.check_room(cirq.LineQubit.range(70), states=2)


@contextlib.contextmanager
def room_for(mebibytes, limit="RLIMIT_AS"):
    """Lets this process grow by only so much."""
    if not (usage := Path("/proc/self/statm")).exists():
        pytest.skip("needs Linux")
    import resource

    pages = int(usage.read_text().split()[0 if limit == "RLIMIT_AS" else 5])
    kind = getattr(resource, limit)
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (pages * resource.getpagesize() + mebibytes * MEBIBYTE, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(kind, before)


def turned(width):
    return cirq.Circuit(cirq.ry(0.4).on_each(cirq.LineQubit.range(width)))


def read(width):
    return turned(width) + cirq.measure(*cirq.LineQubit.range(width), key="m")


def command(width, folder):
    (path := folder / "wide.json").write_text(cirq.to_json(read(width)))
    return main(["run", str(path), "--shots", "1", "--effort", "0"])


def parity(width):
    return cirq.PauliString(cirq.X.on_each(cirq.LineQubit.range(width)))


def on_an_engine(width):
    device = zxmix.virtual_device()
    processor = cirq_google.engine.SimulatedLocalProcessor(
        processor_id="willow_pink", sampler=qsimcirq.QSimSimulator(), device=device.device
    )
    return zxmix.MixedSampler(processor.get_sampler(), target=device, effort=0).run(read(width))


CALLS = {
    "engine": on_an_engine,
    "default": lambda n: zxmix.MixedSampler(effort=0).run(read(n)),
    "qsim": lambda n: zxmix.MixedSampler(qsimcirq.QSimSimulator, effort=0).run(read(n)),
    "channel": lambda n: zxmix.ChannelSampler().run(read(n)),
    "virtual": lambda n: zxmix.virtual_sampler(effort=0).run(read(n)),
    "estimate": lambda n: zxmix.estimate(turned(n), parity(n), repetitions=2, effort=0),
    "evaluate": lambda n: zxmix.evaluate(turned(n), turned(n), repetitions=2, distances=False),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_state_past_the_address_space_is_refused(name):
    CALLS[name](2)
    with room_for(900), pytest.raises(ValueError, match="27 qubits is too large for memory"):
        CALLS[name](27)


def test_the_command_names_the_memory(tmp_path, capsys):
    assert command(2, tmp_path) == 0
    with room_for(900):
        assert command(27, tmp_path) == 1
    assert "too large for memory" in capsys.readouterr().err


def test_the_state_that_a_basis_needs_is_counted_before_any_shot():
    CALLS["estimate"](2)
    with room_for(2900), pytest.raises(ValueError, match="room for 3 vectors"):
        CALLS["estimate"](27)


@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_qsim_is_never_asked_for_what_it_cannot_get(limit):
    with room_for(100, limit), pytest.raises(MemoryError, match=r"2\^25 amplitudes"):
        kernel.evolve(25, [])
