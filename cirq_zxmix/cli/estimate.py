"""The `estimate` command."""

import json
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import cirq

import cirq_zxmix as zxmix
from cirq_zxmix.cli.paths import STDOUT
from cirq_zxmix.cli.shared import picture, read_input, save, show, stage_options
from cirq_zxmix.estimation.notation import observables_in, parse_observable
from cirq_zxmix.files.errors import located
from cirq_zxmix.files.text import TextReader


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
        **stage_options(args),
    )
    table = estimates.to_dataframe()
    csv, fields = table.to_csv(index=False, lineterminator="\n"), {"rows": table.to_dict("records")}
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
    reader = TextReader(args.limits)
    for path in args.observable_file:
        found = list(observables_in(reader.read(path)))
        if not found:
            raise ValueError(f"{path}: the file holds no observable")
        for line, text in found:
            with located(path, line):
                yield parse_observable(text, qubits)


def _file(args: Namespace, estimates: "zxmix.Estimates", csv: str, fields: dict[str, Any]) -> bytes:
    """What `-o` saves, by the suffix of its name."""
    form = args.output.suffix.lower()[1:]
    if args.output is STDOUT:
        form = "json" if args.json else "csv"
    if form in ("csv", "json"):
        return (csv if form == "csv" else json.dumps(fields, indent=2) + "\n").encode()
    return picture(estimates.plot, form)
