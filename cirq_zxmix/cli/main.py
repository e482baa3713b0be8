"""The entry point: runs one command, and turns every failure into a message and an exit status."""

import os
import sys
import warnings
from collections.abc import Sequence

from cirq_zxmix.cli.arguments import parse_arguments
from cirq_zxmix.cli.paths import backed_up, check_paths
from cirq_zxmix.common.text import printable


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 on success, 1 for bad input, 130 after Ctrl-C. Bad usage exits with status 2."""
    args = parse_arguments(sys.argv[1:] if argv is None else argv)
    try:
        for path in check_paths(args):
            _warn(f"{path}: the output replaces the input, which is kept as {backed_up(path)}")
        from cirq_zxmix.cli import commands

        with warnings.catch_warnings():
            warnings.showwarning = _warn
            getattr(commands, args.command)(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("cirq-zxmix: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if args.traceback:
            raise
        print(f"cirq-zxmix: error: {_one_line(_describe(error))}", file=sys.stderr)
        return 1
    return 0


def _warn(message: Warning | str, *_: object, **__: object) -> None:
    """Shows a warning as one line, without the place in the code that Python would add."""
    print(f"cirq-zxmix: warning: {_one_line(str(message))}", file=sys.stderr)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, OSError | ValueError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"out of memory. {error}"
    return f"{type(error).__name__}: {error} (--traceback shows where)"


def _one_line(message: str) -> str:
    """`message` with nothing that a terminal would act on, since it may quote the user's file."""
    line = printable(" ".join(message.split()))
    return line if len(line) <= 1000 else f"{line[:700]} ... {line[-250:]}"
