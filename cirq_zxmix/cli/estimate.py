"""The `estimate` command."""

import json
import re
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import cirq
import pandas as pd

import cirq_zxmix as zxmix
from cirq_zxmix.cli.paths import STDOUT
from cirq_zxmix.cli.shared import note, picture, read_input, save, show, stage_options, transformer
from cirq_zxmix.common.text import printable
from cirq_zxmix.estimation.listing import observables_in
from cirq_zxmix.estimation.notation import NotationError, parse_observable
from cirq_zxmix.files.errors import CircuitFileError
from cirq_zxmix.files.text import TextReader

# Where a spreadsheet starts a formula. In many countries it also splits cells at a semicolon.
_FORMULA = re.compile(r"(?:^|(?<=;))(?=[\s\"]*[-+=@])")
# The name of an unnamed observable such as -Z1, by which scripts find its row. It can call nothing.
_NEGATIVE_SUM = re.compile(r"-(?=.*[XYZ][0-9])(?:[IXYZ][0-9]|[-+*.\d ()\[\]ej])+")
# A term as `str` of a `cirq.PauliSum` gives it.
_ROUNDED_BY_CIRQ = re.compile(r"\.[0-9]{3}\*[XYZ]+\(")


def estimate(args: Namespace) -> None:
    """Prints expectation values with their errors, and saves them or their plot."""
    circuit, _ = read_input(args)
    observables: dict[str, cirq.PauliSum] = {}
    for name, observable in _observables(args, _numbered(circuit)):
        if observables.setdefault(name, observable) != observable:
            raise ValueError(f"two different observables are called {name}")
    if unused := sorted({name for name, _ in args.sweep} - cirq.parameter_names(circuit)):
        raise ValueError(f"{args.file}: the circuit has no symbol {unused[0]} to sweep")
    estimates = zxmix.estimate(
        circuit,
        observables,
        params=cirq.Product(*(cirq.Points(name, values) for name, values in args.sweep)),
        repetitions=args.shots,
        eps=args.eps,
        overhead=args.overhead,
        backend=zxmix.virtual_sampler(args.target) if args.noisy else None,
        max_circuits=args.max_circuits,
        seed=args.seed,
        twirl=args.twirl,
        transformer=transformer(args),
        **stage_options(args),
    )
    table = estimates.to_dataframe()
    csv, fields = _csv(table), {"rows": table.to_dict("records")}
    if args.output:
        save(args, _file(args, estimates, csv, fields))
    show(args, csv.rstrip("\n") if args.csv else estimates, fields)


def _numbered(circuit: cirq.Circuit) -> dict[int, cirq.Qid]:
    """Line qubits go by their own numbers, and other qubits by their order."""
    qubits = sorted(circuit.all_qubits())
    on_line: dict[int, cirq.Qid] = {q.x: q for q in qubits if isinstance(q, cirq.LineQubit)}
    return on_line if len(on_line) == len(qubits) else dict(enumerate(qubits))


def _observables(
    args: Namespace, qubits: dict[int, cirq.Qid]
) -> Iterator[tuple[str, cirq.PauliSum]]:
    yield from (parse_observable(text, qubits) for text in args.observable)
    texts = list(args.observable)
    reader = TextReader(args.limits)
    for path in args.observable_file:
        try:
            found = list(observables_in(reader.read(path)))
            yield from (parse_observable(text, qubits, line) for line, text in found)
        except NotationError as error:
            raise CircuitFileError.at(path, error.line, error) from None
        if not found:
            raise ValueError(f"{path}: the file holds no observable")
        texts += [text for _, text in found]
    if any(map(_ROUNDED_BY_CIRQ.search, texts)):
        note(args, "Cirq's str rounds a sum to three decimals. Its repr has every digit")


def _csv(table: pd.DataFrame) -> str:
    """The table with its names as text. An apostrophe tells a spreadsheet that they are."""

    def cell(name: str) -> str:
        return name if _NEGATIVE_SUM.fullmatch(name) else _FORMULA.sub("'", printable(name))

    table = table.assign(observable=table["observable"].map(cell)).rename(columns=cell)
    return table.to_csv(index=False, lineterminator="\n")


def _file(args: Namespace, estimates: "zxmix.Estimates", csv: str, fields: dict[str, Any]) -> bytes:
    """What `-o` saves, by the suffix of its name."""
    form = args.output.suffix.lower()[1:]
    if args.output is STDOUT:
        form = "json" if args.json else "csv"
    if form in ("csv", "json"):
        return (csv if form == "csv" else json.dumps(fields, indent=2) + "\n").encode()
    return picture(estimates.plot, form)
