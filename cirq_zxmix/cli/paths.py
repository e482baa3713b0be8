"""Where a command reads and writes. All of it is checked before the slow imports and the work."""

import errno
import itertools
import os
import shutil
import stat
import sys
from argparse import Namespace
from pathlib import Path

from cirq_zxmix.files.atomic import check_writable

# What `-` stands for. Compare with `is`, since a file may have any name.
STDIN, STDOUT = Path("<stdin>"), Path("<stdout>")


def check_paths(args: Namespace) -> list[Path]:
    """The outputs that are inputs too. Raises `OSError` unless all can be read or written."""
    sources = [_input_status(path) for path in (args.file, *args.observable_file)]
    output = args.output
    if output is None or output is STDOUT:
        return []
    if args.command == "draw" and _is_folder(output) and not output.exists():
        check_writable(output)
        return []
    paths = draw_paths(args) if args.command == "draw" else [output]
    for path in paths:
        check_writable(path)
    files = filter(Path.is_file, paths)
    return [p for p in files if any(x and os.path.samestat(x, p.stat()) for x in sources)]


def backed_up(path: Path) -> Path:
    """Copies a file to the first free name among NAME.~1~, NAME.~2~, ..., as `cp --backup` does."""
    names = (path.with_name(f"{path.name}.~{number}~") for number in itertools.count(1))
    return Path(shutil.copy2(path, next(name for name in names if not os.path.lexists(name))))


def draw_paths(args: Namespace) -> list[Path]:
    """The file of each draw."""
    output = args.output
    if _is_folder(output):
        output = output / f"draw.{args.format}"
    elif args.count == 1:
        return [output]
    digits = len(str(args.count - 1))
    return [output.with_stem(f"{output.stem}_{index:0{digits}}") for index in range(args.count)]


def _is_folder(output: Path) -> bool:
    return output.is_dir() or not (output.suffix or output.exists())


def _input_status(path: Path) -> os.stat_result | None:
    """Checks the input without opening it, which would use up a named pipe."""
    if path is STDIN:
        if sys.stdin is None:
            raise OSError(errno.EBADF, "Standard input is closed", str(path))
        return os.fstat(0) if sys.stdin is sys.__stdin__ else None
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if not os.access(path, os.R_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    return status
