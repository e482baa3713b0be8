"""Lets a second core compile a large kernel on the first run, while this one compiles the others.

Numba compiles on one thread of a process, so the helper is a process of its own. It only fills the
cache on disk. Whatever it did not leave there is compiled here, where an error would show.
"""

import contextlib
import os
import re
import subprocess
import sys
from collections.abc import Callable

from cirq_zxmix.common.threads import thread_count

# Several times what a helper needs.
_PATIENCE_SECONDS = 60
_INTERPRETER = re.compile(r"pythonw?[\d.]*t?(\.exe)?")

_offers: dict[object, Callable[[], None]] = {}
_helpers: dict[object, subprocess.Popen] = {}


def offer(kernel: object, warm_up: Callable[[], None]) -> None:
    """Notes a function of a module's top level, a call of which compiles `kernel`."""
    _offers[kernel] = warm_up


def _is_plain_python() -> bool:
    """Whether `sys.executable` is an interpreter, and not an application that would start again."""
    # PyInstaller, cx_Freeze, py2exe and py2app set the first mark, and Nuitka the second.
    is_frozen = hasattr(sys, "frozen") or hasattr(sys.modules.get("__main__"), "__compiled__")
    is_embedded = not sys.orig_argv  # Only Python's own command line fills it.
    name = os.path.basename(sys.executable or "").lower()
    return not is_frozen and not is_embedded and bool(_INTERPRETER.fullmatch(name))


def start() -> None:
    """Starts a helper for each kernel on offer that has not been asked for, if a core is free."""
    while _offers and _is_plain_python() and thread_count() > 1:
        kernel, warm_up = _offers.popitem()
        module = warm_up.__module__
        code = (
            f"import sys; sys.path[:] = sys.argv[1:]; import {module} as m; m.{warm_up.__name__}()"
        )
        with contextlib.suppress(OSError):
            _helpers[kernel] = subprocess.Popen(
                [sys.executable, "-c", code, *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"CIRQ_ZXMIX_THREADS": "1"},
            )


def wait_for(kernel: object) -> None:
    """Withdraws the offer of a kernel that is needed now, and lets any helper finish it."""
    _offers.pop(kernel, None)
    if (helper := _helpers.get(kernel)) is not None:
        try:
            helper.wait(_PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            helper.kill()
            helper.wait()
