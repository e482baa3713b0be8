"""Writes files so that a failure or an interrupt leaves the existing ones unchanged."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path


def check_writable(path: Path) -> None:
    """Raises the `OSError` that writing `path` would meet. A read-only file binds root too."""
    folder = Path(os.path.realpath(path)).parent if path.is_symlink() else path.parent
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise PermissionError(errno.EACCES, "The file is read-only", str(path))
    if path.exists() and not path.is_file():
        return
    if not folder.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(folder))
    if not os.access(folder, os.W_OK | os.X_OK):
        raise PermissionError(errno.EACCES, "Its folder is read-only", str(path))


def write_whole(files: Iterable[tuple[Path, bytes]]) -> None:
    """Writes each path's data. The files take their places only once all are there.

    Until then each is a hidden file beside its destination. A symbolic link is followed, and a
    file that is replaced keeps its permissions. A device or a pipe is written directly. An
    `OSError` names the path or its folder.
    """
    destinations: dict[Path, Path] = {}
    try:
        for path, data in files:
            check_writable(path)
            if path.exists() and not path.is_file():
                path.write_bytes(data)
                continue
            destination = Path(os.path.realpath(path))
            temporary = destination.with_name(f".{uuid.uuid4().hex}.partial")
            destinations[temporary] = destination
            try:
                with temporary.open("xb") as file:
                    if destination.exists():
                        shutil.copymode(destination, temporary)
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise OSError(error.errno, error.strerror, str(path)) from error
        for temporary, destination in destinations.items():
            temporary.replace(destination)
    finally:
        for temporary in filter(Path.exists, destinations):
            temporary.unlink()
