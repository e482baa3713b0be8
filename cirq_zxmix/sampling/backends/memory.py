"""Refuses a simulation that would not fit in the memory of this machine, container or process.

qsim does not check that it got the memory it asked for, and dies of a segmentation fault.
"""

import ctypes
import functools
import math
import mmap
import os
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

import cirq

BYTES_PER_AMPLITUDE = 8
# Assumed where the system cannot tell, so that only what no machine can hold is refused.
_UNKNOWN = 2**40
# A process that lacks this many bytes has failed long before.
_NEGLIGIBLE = 2**20
_ROOT = Path("/")


def check_memory(operations: Iterable[cirq.Operation], states: int = 2) -> None:
    """Raises `ValueError` if memory has no room for `states` state vectors of `operations`."""
    check_room({q for op in operations if op.gate is not cirq.I for q in op.qubits}, states)


def check_room(qubits: Iterable[cirq.Qid], states: int) -> None:
    """The same for distinct qubits."""
    dimensions = [qubit.dimension for qubit in qubits]
    state = BYTES_PER_AMPLITUDE * math.prod(dimensions)
    if lack := shortage(states * state):
        raise ValueError(
            f"the state of {len(dimensions)} qubits is too large for memory: simulation needs room "
            f"for {states} vectors of 2^{math.log2(state):.0f} bytes, and {lack}. Use fewer "
            "qubits, or MixedSampler with another backend"
        )


def shortage(size: int) -> str | None:
    """Why this process cannot have `size` more bytes, if it cannot."""
    if size <= _NEGLIGIBLE:
        return None
    if size > (free := _memory() - _resident()):
        return f"this machine or its container has {max(free, 0) / 2**30:.3g} GiB for them"
    try:
        # Untouched pages cost nothing, but count against any limit on the process, on any system.
        mmap.mmap(-1, size, access=mmap.ACCESS_COPY).close()
    except OSError:
        return "the system refuses this process that much, as under `ulimit -v` or `ulimit -d`"
    return None


def _resident() -> int:
    """The bytes that this process holds, less files that can be read again, where Linux says."""
    if not os.access(path := _ROOT / "proc/self/statm", os.R_OK):
        return 0
    _, resident, shared, *_ = map(int, path.read_text().split())
    return (resident - shared) * mmap.PAGESIZE


@functools.cache
def _memory() -> int:
    """The bytes of physical memory, or a container's limit if that is lower."""
    texts = (path.read_text().strip() for path in _limit_files() if os.access(path, os.R_OK))
    return min([_physical(), *(int(text) for text in texts if text.isdecimal())])


def _physical() -> int:
    if hasattr(ctypes, "windll"):
        # A MEMORYSTATUSEX: its own size, then the bytes of physical memory, then six more figures.
        status = (ctypes.c_uint64 * 8)(64)
        return status[1] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else _UNKNOWN
    can_tell = hasattr(os, "sysconf") and "SC_PHYS_PAGES" in os.sysconf_names
    if can_tell and (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
        return pages * os.sysconf("SC_PAGE_SIZE")
    return _UNKNOWN


def _limit_files() -> Iterator[Path]:
    """Where cgroup v2 and v1 would keep the limit of this process's group, and of each above it."""
    listing, groups = _ROOT / "proc/self/cgroup", {"": "/", "memory": "/"}
    for line in listing.read_text().splitlines() if os.access(listing, os.R_OK) else []:
        _, controllers, group = line.split(":", 2)
        groups.update(dict.fromkeys(controllers.split(","), group))
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        own = PurePosixPath(groups[controller].lstrip("/"))
        for folder in (own, *own.parents):
            yield _ROOT / "sys/fs/cgroup" / controller / folder / name
