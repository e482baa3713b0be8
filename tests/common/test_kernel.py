"""The kernels' cache is never stale and never fatal. Each run is a new process."""

import json
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import cirq_zxmix
from cirq_zxmix.common import kernel_helper
from cirq_zxmix.common.kernel import inlined, inner_kernel, kernel

ROOT = Path(cirq_zxmix.__file__).parent.parent
# A later numba, under which `numba_internals` could not even be imported.
LATER_NUMBA = """
import sys, numba
numba.__version__ = "0.690.0"
sys.modules["cirq_zxmix.common.numba_internals"] = None
"""
needs_internals = pytest.mark.skipif(
    "cirq_zxmix.common.numba_internals" not in sys.modules,
    reason="kernel.py does not list this release of numba",
)
either_numba = pytest.mark.parametrize("before", ["", LATER_NUMBA], ids=["installed", "later"])

HEADER = "from cirq_zxmix.common.kernel import kernel\n"
SOURCES = {
    "__init__.py": "",
    "constants.py": "STEP = 1\n",
    "unused.py": "OTHER = 1\n",
    "middle.py": HEADER
    + "from toy import constants\n@kernel\ndef stepped(x):\n    return x + constants.STEP\n",
    "top.py": HEADER
    + "from toy.middle import stepped\n@kernel\ndef doubled(x):\n    return 2 * stepped(x)\n",
}


def edit(path, old, new):
    """Changes a file as an installer may, with its size and its time as they were."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def run(site, after_import="", before="", **variables):
    """The value of the kernel at 10, and whether it came from the cache."""
    script = f"{before}\nfrom toy.top import doubled\n{after_import}\n"
    script += "print([doubled(10), len(doubled.stats.cache_hits)])"
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env["PYTHONPATH"] = os.pathsep.join([str(site), str(ROOT)])
    env |= {"XDG_CACHE_HOME": str(site / "personal"), "HOME": str(site), **variables}
    command = [sys.executable, "-B", "-W", "error", "-c", script]
    return tuple(json.loads(subprocess.check_output(command, env=env, cwd=site)))


def entries(folder):
    return list(folder.rglob("*.nbc"))


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site" / "toy").mkdir(parents=True)
    for name, source in SOURCES.items():
        (tmp_path / "site" / "toy" / name).write_text(source)
    return tmp_path / "site"


@needs_internals
def test_only_a_change_in_a_dependency_recompiles(site):
    assert run(site) == (22, False)
    edit(site / "toy" / "unused.py", "1", "2")
    os.utime(site / "toy" / "top.py", (0, 0))
    assert run(site) == (22, True)
    edit(site / "toy" / "constants.py", "1", "2")
    assert run(site) == (24, False)
    assert len(entries(site)) == 1


def test_a_later_numba_keeps_a_cache_that_is_never_stale(site):
    assert run(site, before=LATER_NUMBA) == (22, False)
    edit(site / "toy" / "unused.py", "1", "2")
    assert run(site, before=LATER_NUMBA) == (22, True)
    edit(site / "toy" / "constants.py", "1", "2")
    assert run(site, before=LATER_NUMBA) == (24, False)
    edit(site / "toy" / "middle.py", "+", "-")
    assert run(site, before=LATER_NUMBA) == (16, False)


@either_numba
def test_a_kernel_runs_where_no_folder_can_be_written(site, before):
    for name in "toy/__pycache__", "personal":
        (site / name).write_text("A file in the way stops even the superuser.")
    assert run(site, before=before) == (22, False)
    assert not entries(site)


DRAWS = """
import cirq, cirq_zxmix as zxmix
qubits, willow = cirq.LineQubit.range(6), zxmix.virtual_device()
circuit = cirq.Circuit(cirq.qft(*qubits), cirq.TOFFOLI(*qubits[::2]), cirq.measure(*qubits))
for target in None, willow:
    mixed = zxmix.optimize(circuit, eps=0.1, target=target)
    print(cirq.to_json(list(zxmix.draw(mixed, 3, seed=1, target=target))))
sampler = zxmix.MixedSampler(target=willow, twirl=True, max_circuits=4, seed=1)
print(sampler.run(mixed, repetitions=20))
"""


@pytest.mark.slow
def test_a_later_numba_compiles_the_package_to_the_same_results():
    def output(code):
        return subprocess.check_output([sys.executable, "-c", code], cwd=ROOT)

    assert output(LATER_NUMBA + DRAWS) == output(DRAWS)


OFFER = """
from cirq_zxmix.common import kernel_helper
def warm_up():
    {body}
kernel_helper.offer(doubled, warm_up)
"""


@needs_internals
@pytest.mark.parametrize(
    ("threads", "body", "is_helped"),
    [("2", "doubled(0)", True), ("1", "doubled(0)", False), ("2", "raise SystemExit(1)", False)],
)
def test_a_free_core_compiles_ahead_and_may_fail(site, threads, body, is_helped):
    top = site / "toy" / "top.py"
    top.write_text(top.read_text() + OFFER.format(body=body))
    first = "from toy.middle import stepped; stepped(0)"
    assert run(site, first, CIRQ_ZXMIX_THREADS=threads) == (22, is_helped)


APPLICATIONS = {
    "frozen": (sys, "frozen", True),
    "py2app": (sys, "frozen", "macosx_app"),
    "nuitka": (sys.modules["__main__"], "__compiled__", ()),
    "embedded": (sys, "orig_argv", []),
    "named": (sys, "executable", "/opt/lab/python_lab.exe"),
    "nameless": (sys, "executable", None),
}


@pytest.mark.parametrize("name", APPLICATIONS)
def test_an_application_is_never_relaunched_as_the_helper(name, monkeypatch):
    launched = []
    monkeypatch.setattr(subprocess, "Popen", lambda command, **_: launched.append(command[0]))
    monkeypatch.setattr(kernel_helper, "_offers", {})
    monkeypatch.setattr(kernel_helper, "_helpers", {})
    monkeypatch.setattr(sys, "executable", "/opt/lab/python3.12")
    monkeypatch.setenv("CIRQ_ZXMIX_THREADS", "2")
    kernel_helper.offer(object(), entries)
    with monkeypatch.context() as application:
        application.setattr(*APPLICATIONS[name], raising=False)
        kernel_helper.start()
    assert launched == []
    kernel_helper.start()
    assert launched == ["/opt/lab/python3.12"]


@either_numba
def test_an_upgrade_under_a_running_program_leaves_nothing_stale(site, before):
    upgrade = "with open('toy/constants.py', 'w') as f: f.write('STEP = 5')"
    assert run(site, upgrade, before) == (22, False)
    assert run(site, before=before) == (30, False)


@needs_internals
def test_installations_share_a_chosen_folder(site, tmp_path):
    shared = {"NUMBA_CACHE_DIR": str(tmp_path / "shared")}
    twin = shutil.copytree(site, tmp_path / "twin")
    assert run(site, **shared) == (22, False)
    edit(site / "toy" / "middle.py", "+", "-")
    assert run(site, **shared) == (18, False)
    assert run(twin, **shared) == (22, True)


@needs_internals
def test_a_damaged_entry_is_replaced(site):
    run(site)
    [entry] = entries(site)
    whole = entry.read_bytes()
    entry.write_bytes(whole[: len(whole) // 2])
    assert run(site) == (22, False)
    assert entry.stat().st_size > 0.9 * len(whole)


def test_a_folder_that_cannot_be_written_gives_way_to_the_users_own(site):
    (site / "toy" / "__pycache__").write_text("A file in the way stops even the superuser.")
    assert run(site) == (22, False)
    assert run(site) == (22, True)


@needs_internals
@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
def test_a_full_disk_raises_nothing_and_leaves_nothing(site):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert run(site, full) == (22, False)
    assert not entries(site) + list(site.rglob("*.tmp"))


@inlined
def _tail(values):
    return values[1:], len(values) - 1


@inner_kernel
def _sum_of_tail(values):
    total = 0
    for value in _tail(values)[0]:
        total += value
    return total


@kernel
def _tail_and_sum(values):
    if len(values) < 2:
        raise ValueError("too short")
    return _tail(values)[0], _sum_of_tail(values)


def test_references_balance_whichever_kind_of_kernel_calls_a_helper():
    values = np.arange(4)
    before = sys.getrefcount(values)
    tail, total = _tail_and_sum(values)
    assert (tail.tolist(), total, _sum_of_tail(values)) == ([1, 2, 3], 6, 6)
    del tail
    assert sys.getrefcount(values) == before
    with pytest.raises(ValueError, match="too short"):
        _tail_and_sum(values[:1])


@kernel
def _sees_a_change(flags, patience):
    flags[0] = 1
    for step in range(patience):
        # The compiler cannot know these places, so it reads and writes them every time.
        flags[2 + step % flags[3] * 2] = step
        if flags[1 + step % flags[3]]:
            return True
    return False


def test_python_runs_while_a_kernel_does():
    flags = np.array([0, 0, 0, 1])

    def answer():
        while not flags[0]:
            pass
        flags[1] = 1

    _sees_a_change(flags.copy(), 1)
    other = threading.Thread(target=answer, daemon=True)
    other.start()
    assert _sees_a_change(flags, 2**32)
    other.join()


INTERRUPTED = """
import signal
from cirq_zxmix.gates.array import as_gates, entangler, join, rotation
from cirq_zxmix.synthesis import network, paulis, styles
from cirq_zxmix.synthesis.machine import Machine

rows = [(entangler(k % 5, 3, 5 + k * k % 4, 1), rotation(k % 9, 1 + k % 3, 0.1)) for k in range(30)]
gates, machine = as_gates(row for pair in rows for row in pair), Machine()
strategy, rival = styles.strategy(machine, 0, 3), join([gates] * 7)
signal.signal(signal.SIGALRM, signal.default_int_handler)
for work in (
    lambda: paulis.pauli_form(gates, 9).low,
    lambda: network.synthesize(gates, strategy, machine, rival).gates,
):
    expected = work()
    for k in range(100):
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.001 + k * 1e-5)
            while True:
                work()
        except KeyboardInterrupt:
            assert (work() == expected).all()
"""


@needs_internals
@pytest.mark.skipif(sys.platform == "win32", reason="needs interval timers")
def test_an_interrupt_inside_a_kernel_is_raised_as_itself():
    subprocess.run([sys.executable, "-c", INTERRUPTED], cwd=ROOT, check=True, timeout=300)
