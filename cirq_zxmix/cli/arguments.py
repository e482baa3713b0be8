"""The commands and their options."""

import argparse
import contextlib
import dataclasses
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

import cirq_zxmix
from cirq_zxmix.cli.paths import STDIN, STDOUT
from cirq_zxmix.common.checks import check_real
from cirq_zxmix.common.limits import Limits
from cirq_zxmix.common.text import printable

DEFAULT_EPS = 0.01
PROCESSORS = ("willow", "willow_pink", "weber", "rainbow")
_TARGETS = ("cz", "sqrt-iswap", "sycamore", *PROCESSORS)
_TRANSFORMERS = ("add_dynamical_decoupling", "align_left", "align_right", "stratified_circuit")
_TRADEOFF_EPS = "0,0.001,0.003,0.01,0.03,0.1"
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
# For some commands: what `-o` saves, and the endings that its name may have.
_OUTPUTS = {
    "tradeoff": ("plot", _PLOT_SUFFIXES),
    "estimate": ("output", (".csv", ".json", *_PLOT_SUFFIXES)),
}
_SIGNED = ("-O", "--observable", "--effort", "--overhead")
_MAX_POINTS = 10**6
_LIMIT_HELP = {
    "max_file_bytes": "size of the file, with its includes",
    "max_qubits": "qubits, and classical bits",
    "max_nesting": "depth of brackets, definitions and subcircuits",
    "max_operations": "operations after expansion",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)} (see {self.prog} --help)\n")


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    """The options in `argv`, with the `--max-*` ones as `limits`. Exits with 2 on bad usage."""
    parser = _Parser(
        prog="cirq-zxmix",
        description="Fewer two-qubit gates for a quantum circuit, within a proven error budget.",
        epilog="Exit status: 0 on success, 1 for bad input, 2 for bad usage.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {cirq_zxmix.__version__}")
    parser.set_defaults(output=None, observable_file=[], noisy=False)  # For commands without them.
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary, add_options in (
        ("optimize", "report the bound and the cost, and save the mixed circuit", _optimize),
        ("draw", "write ordinary circuits drawn from the mixed circuit", _draw),
        ("run", "simulate a fresh circuit for each shot, and print the counts", _run),
        ("estimate", "estimate expectation values, with error bars", _estimate),
        ("tradeoff", "print the cost at several budgets, and plot it", _tradeoff),
    ):
        command = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        add_options(command)
        _shared(command)
    args = parser.parse_args(_join_lists(argv))
    if conflict := _conflict(args):
        commands.choices[args.command].error(conflict)
    args.limits = Limits(**{name: getattr(args, name) for name in _LIMIT_HELP})
    args.progress = False if args.quiet else None
    args.target = "willow_pink" if args.target == "willow" else args.target
    if args.command == "draw":
        args.output = None if args.output is STDOUT else args.output
        named_json = args.output.suffix.lower() == ".json" if args.output else args.json
        args.format = args.format or ("json" if named_json else "qasm")
    return args


def _optimize(command: argparse.ArgumentParser) -> None:
    _eps(command, DEFAULT_EPS)
    _p(command)
    _output(command, "OUT.json", "save the mixed circuit as Cirq JSON; - is standard output")


def _draw(command: argparse.ArgumentParser) -> None:
    _eps(command, None)
    _p(command)
    command.add_argument(
        "-n", "--count", type=_count(1), default=1, metavar="N", help="circuits (default: 1)"
    )
    _output(
        command,
        "OUT",
        "a .qasm or .json file, numbered OUT_0, OUT_1, ... if there are several, or a folder "
        "(default: -, which is standard output)",
    )
    command.add_argument(
        "--format", choices=("qasm", "json"), help="default: that of the name OUT, else qasm"
    )
    _twirl(command)


def _run(command: argparse.ArgumentParser) -> None:
    _eps(command, None)
    _p(command)
    _shots(command, 1000, "", "")


def _estimate(command: argparse.ArgumentParser) -> None:
    def add_repeated(*names: str, **options: Any) -> None:
        command.add_argument(*names, action="append", default=[], **options)

    add_repeated(
        "-O",
        "--observable",
        metavar="SUM",
        help="such as 0.5*X0*Z3+Y1, or NAME=SUM; may be repeated",
    )
    add_repeated("--observable-file", type=Path, metavar="PATH", help="one observable a line")
    add_repeated(
        "--sweep",
        type=_sweep,
        metavar="NAME=VALUES",
        help="V1,V2,... or START:STOP:COUNT for one symbol; several form a grid",
    )
    _eps(command, DEFAULT_EPS)
    command.add_argument(
        "--overhead",
        type=_real(math.inf, least=1),
        default=1.0,
        help="allow this factor more variance in place of bias (default: 1)",
    )
    _shots(command, 10_000, " for each sweep point", " for each point and measurement basis")
    command.add_argument("--csv", action="store_true", help="print the result as CSV")
    saved = "save the table as .csv or .json, or a .png, .svg or .pdf plot; - is standard output"
    _output(command, "OUT", saved)


def _shots(command: argparse.ArgumentParser, default: int, shots_of: str, pool_of: str) -> None:
    command.add_argument(
        "-n",
        "--shots",
        "--repetitions",
        type=_count(1),
        default=default,
        metavar="N",
        help=f"shots{shots_of} (default: {default})",
    )
    command.add_argument(
        "--max-circuits",
        type=_count(1),
        metavar="K",
        help=f"share the shots among K circuits{pool_of}",
    )
    command.add_argument(
        "--noisy", action="store_true", help="add the noise of the processor that --target names"
    )
    command.add_argument(
        "--transformer",
        choices=_TRANSFORMERS,
        metavar="NAME",
        help=f"apply a transformer of Cirq's to each draw: {', '.join(_TRANSFORMERS)}",
    )
    _twirl(command)


def _twirl(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--twirl",
        action="store_true",
        help="put random Paulis around the two-qubit gates of each draw",
    )


def _tradeoff(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--eps",
        type=_list_of(_real(math.inf)),
        default=_TRADEOFF_EPS,
        metavar="EPS,...",
        help=f"error budgets (default: {_TRADEOFF_EPS})",
    )
    command.add_argument(
        "--p",
        type=_list_of(_real(1)),
        default=[],
        metavar="P,...",
        help="also try these fixed probabilities",
    )
    _output(
        command, "PLOT", "save a .png, .svg or .pdf plot; - is SVG on standard output", "--plot"
    )


def _output(command: argparse.ArgumentParser, metavar: str, meaning: str, *aliases: str) -> None:
    names = "-o", "--output", *aliases
    command.add_argument(*names, type=_path(STDOUT), metavar=metavar, help=meaning)


def _eps(command: argparse.ArgumentParser, default: float | None) -> None:
    unless = "" if default else ", but JSON is taken as already optimized"
    command.add_argument(
        "--eps",
        type=_real(math.inf),
        default=default,
        help=f"error budget, as a diamond distance from 0 to 2 (default: {DEFAULT_EPS}{unless})",
    )


def _p(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--p",
        type=_real(1),
        help="one probability of dropping for all sites; 1 is squashing (default: chosen per site)",
    )


def _shared(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "file",
        type=_path(STDIN),
        metavar="FILE",
        help="OpenQASM 2 or 3, Cirq JSON, .qc, .tfc or Quipper ASCII; - is standard input",
    )
    add(
        "--barriers",
        action="store_true",
        help="optimize nothing across the file's barriers, delays and boxes, or in a verbatim box",
    )
    add(
        "--target",
        type=str.lower,
        choices=_TARGETS,
        metavar="TARGET",
        help=f"a gateset or a processor: {', '.join(_TARGETS)} (default: CZ between any qubits)",
    )
    add(
        "--effort",
        type=_real(math.inf),
        default=1.0,
        help="scales the search: 0 is fastest, and more may find a better circuit (default: 1)",
    )
    add("--seed", type=_count(0), help="fixes draws and shots; nothing else is random")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("-q", "--quiet", action="store_true", help="print no progress and no notes")
    add("--traceback", action="store_true", help="on an error, show where in the code it arose")
    limits = command.add_argument_group("limits on the input")
    for field in dataclasses.fields(Limits):
        limits.add_argument(
            f"--{field.name.replace('_', '-')}",
            type=_count(1),
            default=field.default,
            metavar="N",
            help=f"{_LIMIT_HELP[field.name]} (default: {field.default})",
        )


def _conflict(args: argparse.Namespace) -> str | None:
    """What is wrong with options that are each valid alone."""
    suffix = args.output.suffix.lower() if args.output and args.output is not STDOUT else None
    if args.command == "optimize" and suffix == ".qasm":
        return "OpenQASM cannot hold a mixed circuit: save it as .json, or use the draw command"
    if args.command == "draw" and suffix in (".qasm", ".json"):
        return f"--format contradicts {suffix}" if args.format not in (None, suffix[1:]) else None
    if args.noisy and args.target not in PROCESSORS:
        return f"--noisy needs a processor as --target: {', '.join(PROCESSORS)}"
    if args.command == "estimate":
        if not (args.observable or args.observable_file):
            return "give an observable, with -O or --observable-file"
        if args.csv and args.json:
            return "--csv contradicts --json"
        if len(dict(args.sweep)) < len(args.sweep):
            return "--sweep names a symbol twice"
    saved, suffixes = _OUTPUTS.get(args.command, ("", ()))
    if saved and suffix not in (None, *suffixes):
        return f"the name of the {saved} must end in one of {', '.join(suffixes)}"
    return None


def _join_lists(argv: Sequence[str]) -> list[str]:
    """Reads `--eps 0.01 0.1` as `--eps 0.01,0.1`. With `nargs`, argparse would take FILE too.

    It would also take a value such as `-0.5*Z0` or `-1e-3` for an option.
    """
    joined: list[str] = []
    for word in argv:
        if joined[-2:-1] in (["--eps"], ["--p"]) and re.fullmatch(r"[0-9.][0-9.,eE+-]*", word):
            joined[-1] = f"{joined[-1].rstrip(',')},{word}"
        elif joined and joined[-1] in _SIGNED and re.match(r"-[^-]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _path(dash: Path) -> Callable[[str], Path]:
    def convert(text: str) -> Path:
        if not text:
            raise argparse.ArgumentTypeError("the name is empty")
        return dash if text == "-" else Path(text)

    return convert


def _real(most: float, least: float = 0) -> Callable[[str], float]:
    allowed = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    return _number(float, least, most, f"a finite number {allowed}")


def _count(least: int) -> Callable[[str], float]:
    return _number(int, least, math.inf, f"a whole number of at least {least}")


def _number(kind: type, least: float, most: float, wanted: str) -> Callable[[str], float]:
    def convert(text: str) -> float:
        with contextlib.suppress(ValueError):
            if least <= (value := kind(text)) <= most and value != math.inf:
                return value
        raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}")

    return convert


def _sweep(text: str) -> tuple[str, list[float]]:
    name, _, listed = text.partition("=")
    with contextlib.suppress(ValueError):
        if ":" in listed:
            start, stop, count = listed.split(":")
            steps = int(check_real("it", int(count), 1, _MAX_POINTS)) - 1
            shares = [index / max(1, steps) for index in range(steps + 1)]
            values = [float(start) * (1 - share) + float(stop) * share for share in shares]
        else:
            values = [float(item) for item in listed.split(",")]
        if name.strip() and all(map(math.isfinite, values)):
            return name.strip(), values
    raise argparse.ArgumentTypeError(
        f"{text!r} is not NAME=V1,V2,... or NAME=START:STOP:COUNT, with finite numbers and a "
        f"COUNT from 1 to {_MAX_POINTS:,}"
    )


def _list_of(convert: Callable[[str], float]) -> Callable[[str], list[float]]:
    return lambda text: [convert(item) for item in text.split(",")]
