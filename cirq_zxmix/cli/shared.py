"""What every command needs: its input, its options, and places for its results."""

import io
import json
import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import cirq

from cirq_zxmix.cli.paths import STDIN, STDOUT
from cirq_zxmix.common.text import printable
from cirq_zxmix.files.atomic import write_whole
from cirq_zxmix.files.reading import read_file
from cirq_zxmix.targets.device import virtual_device


def read_input(args: Namespace) -> tuple[cirq.Circuit, str]:
    """The circuit in FILE or on standard input, and the name of its format."""
    stream = sys.stdin.buffer if args.file is STDIN else None
    found = read_file(args.file, args.barriers, args.limits, args.progress, stream)
    if found.dropped_barriers:
        note(args, "the file's barriers, delays and boxes are dropped: --barriers keeps them")
    return found.circuit, found.form


def transformer(args: Namespace) -> cirq.TRANSFORMER | None:
    """The transformer of Cirq's that `--transformer` names."""
    return getattr(cirq, args.transformer) if args.transformer else None


def stage_options(args: Namespace) -> dict[str, Any]:
    """The keywords that every stage takes."""
    options = {name: getattr(args, name) for name in ("effort", "limits", "progress")}
    return options | {"target": _target(args.target)}


def _target(name: str | None) -> cirq.CompilationTargetGateset | cirq.Device | None:
    if name is None:
        return None
    if name == "cz":
        return cirq.CZTargetGateset()
    if name == "sqrt-iswap":
        return cirq.SqrtIswapTargetGateset()
    if name == "sycamore":
        import cirq_google

        return cirq_google.SycamoreTargetGateset()
    return virtual_device(name)


def save(args: Namespace, data: bytes) -> None:
    """Writes `data` whole to where `-o` points."""
    if args.output is STDOUT:
        sys.stdout.buffer.write(data)
    else:
        write_whole([(args.output, data)])


def picture(plot: Callable[[Any], object], form: str) -> bytes:
    """The file, in a format such as "png", of what `plot` draws on its axes."""
    from matplotlib.figure import Figure

    figure, file = Figure(layout="constrained"), io.BytesIO()
    plot(figure.subplots())
    figure.savefig(file, format=form, dpi=150)
    return file.getvalue()


def show(args: Namespace, text: object, fields: dict[str, Any]) -> None:
    """Prints a result as `text`, or with `--json` as `fields`. It gives way to `-o -`."""
    result = json.dumps(fields, indent=2, allow_nan=False) if args.json else text
    if args.output is not STDOUT:
        print(result)
    elif not args.quiet:
        print(result, file=sys.stderr)


def note(args: Namespace, message: str) -> None:
    """Tells the user something on standard error, unless they asked for quiet."""
    if not args.quiet:
        print(f"cirq-zxmix: note: {printable(message)}", file=sys.stderr)
