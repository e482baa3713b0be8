"""Keeps the kernels' machine code on disk, under a name made from all that went into it.

Numba's own cache looks at one file, so it keeps old code from the others, and it raises on a full
disk. Here an entry that cannot be read or written costs one compilation.
"""

import ast
import contextlib
import functools
import hashlib
import importlib.util
import os
import sys
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba


def _digest(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest()[:24].encode()


def _imported_names(source: bytes, package: str) -> Iterator[str]:
    """The dotted names that a module imports outside its functions. Kernels see no others."""
    nodes: list[ast.AST] = [ast.parse(source)]
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
        elif not isinstance(node, ast.FunctionDef | ast.expr):
            nodes.extend(ast.iter_child_nodes(node))


@functools.cache
def _read(name: str) -> tuple[bytes, list[str]]:
    """The digest of a module's file, and what it imports from its own top-level package."""
    module = sys.modules[name]
    source = Path(module.__file__ or "").read_bytes()
    names = _imported_names(source, module.__package__ or "")
    return _digest(source), [n for n in names if n.split(".")[0] == name.split(".")[0]]


def _sources(name: str) -> str | None:
    """The digest of a module and all that it depends on, or None if there is no source to read."""
    names = [name]
    try:
        for found in names:
            names += sorted({n for n in _read(found)[1] if sys.modules.get(n)} - set(names))
    except (OSError, SyntaxError, ValueError):
        return None
    return _digest(b"".join(_read(found)[0] for found in names)).decode()


class KernelFiles:
    """The files of one kernel. Each holds a *variant*: its code for one signature and processor."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # Read on import: by the first call an upgrade may have replaced the files.
        self.sources = None if function.__closure__ else _sources(function.__module__)
        self._name = f"{function.__module__}.{function.__name__}"
        self._line = function.__code__.co_firstlineno
        self._beside = Path(function.__code__.co_filename).parent / "__pycache__"

    def _folders(self) -> list[Path]:
        if self.sources is None:
            return []
        chosen = vars(numba.config)["CACHE_DIR"]
        personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        return [Path(chosen)] if chosen else [self._beside, Path(personal, "numba")]

    def _paths(self, variant: str) -> list[Path]:
        digest = _digest(f"{self._line} {variant}".encode()).decode()
        return [folder / f"{self._name}-{self.sources}-{digest}.nbc" for folder in self._folders()]

    def can_be_written(self) -> bool:
        """Whether the kernel's sources are known, and some folder would take its files."""
        nearest = (next(filter(os.path.exists, (f, *f.parents)), f) for f in self._folders())
        return any(folder.is_dir() and os.access(folder, os.W_OK) for folder in nearest)

    def read(self, variant: str) -> bytes | None:
        """What was written for `variant`, or None if no whole file can be read."""
        for path in self._paths(variant):
            with contextlib.suppress(OSError):
                digest, _, data = path.read_bytes().partition(b"\n")
                if digest == _digest(data):
                    return data
        return None

    def write(self, variant: str, data: bytes) -> None:
        """Writes to the first folder that takes the file, if any does."""
        for path in self._paths(variant):
            with contextlib.suppress(OSError):
                _write(path, _digest(data) + b"\n" + data)
                # Other installations may share the other folders, so only this one is tidied.
                for entry in self._beside.glob(f"{self._name}-*.nbc"):
                    if f"-{self.sources}-" not in entry.name:
                        entry.unlink()
                return


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
