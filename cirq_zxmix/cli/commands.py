"""What the commands do. Results go to standard output, and notes to standard error."""

import dataclasses
import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import cirq

import cirq_zxmix as zxmix
from cirq_zxmix.cli.arguments import DEFAULT_EPS
from cirq_zxmix.cli.counts import count_outcomes, counts_table
from cirq_zxmix.cli.estimate import estimate as estimate
from cirq_zxmix.cli.paths import STDOUT, draw_paths
from cirq_zxmix.cli.shared import note, picture, read_input, save, show, stage_options, transformer
from cirq_zxmix.common.text import printable
from cirq_zxmix.drawing.draw import drawn_circuits
from cirq_zxmix.drawing.report import input_two_qubit_gates
from cirq_zxmix.files.atomic import write_whole
from cirq_zxmix.files.writing import circuit_text
from cirq_zxmix.lowering.operations import contents, is_fence, site_of
from cirq_zxmix.lowering.unroll import unroll
from cirq_zxmix.planning import protecting


def optimize(args: Namespace) -> None:
    """Prints the report of the mixed circuit, and saves that circuit."""
    circuit, _ = read_input(args)
    options = stage_options(args)
    mixed = zxmix.optimize(circuit, eps=args.eps, p=args.p, **options)
    report = zxmix.report(mixed, **options)
    before = input_two_qubit_gates(circuit, options["target"], args.limits)
    if args.output:
        save(args, circuit_text(mixed, "json", args.limits).encode())
    show(
        args,
        f"input: {len(circuit.all_qubits())} qubits, {before} two-qubit gates\n{report}",
        {"eps": args.eps, "input_two_qubit_gates": before, **dataclasses.asdict(report)},
    )


def draw(args: Namespace) -> None:
    """Writes draws to standard output, or to files whose names it prints."""
    options = stage_options(args)
    mixed = _mixed(*read_input(args), args, options)
    form, ops = args.format, mixed.all_operations()
    # OpenQASM goes to other compilers, which would cancel an echo without its barrier.
    if form == "qasm" and any(is_fence(part) for op in ops for part in (op, *contents(op))):
        drawn = drawn_circuits(mixed, args.count, args.seed, args.twirl, barriers=True, **options)
    else:
        drawn = zxmix.draw(mixed, args.count, seed=args.seed, twirl=args.twirl, **options)
    if form == "qasm" and protecting.is_marked(mixed):
        drawn = map(protecting.marked, drawn)
    texts = (circuit_text(circuit, form, args.limits) for circuit in drawn)
    if args.output:
        paths = draw_paths(args)
        write_whole(map(_in_its_folder, paths, texts))
        names = [str(path) for path in paths]
        print(json.dumps({"files": names}) if args.json else "\n".join(map(printable, names)))
    elif args.json:
        _print_circuits(text.rstrip() if form == "json" else json.dumps(text) for text in texts)
    else:
        sys.stdout.writelines(texts)


def run(args: Namespace) -> None:
    """Prints the counts of a run with a fresh circuit for each shot."""
    options = stage_options(args)
    circuit, form = read_input(args)
    if names := cirq.parameter_names(circuit):
        raise ValueError(f"{args.file}: cannot run with no values for {', '.join(sorted(names))}")
    if not circuit.all_qubits():
        raise ValueError(f"{args.file}: the circuit is empty: it has no qubits")
    if not cirq.is_measurement(circuit):
        note(args, "the circuit measures nothing, so every qubit is measured at the end")
        circuit += cirq.Moment(cirq.measure(*sorted(circuit.all_qubits()), key="q"))
    mixed = _mixed(circuit, form, args, options)
    options |= {"seed": args.seed, "max_circuits": args.max_circuits, "twirl": args.twirl}
    options["transformer"] = transformer(args)
    if args.noisy:
        del options["target"]
        sampler = zxmix.virtual_sampler(args.target, **options)
    else:
        sampler = zxmix.MixedSampler(**options)
    records = sampler.run(mixed, repetitions=args.shots).records
    if any(record.shape[1] > 1 for record in records.values()):
        note(args, "a bit that is measured more than once shows its last result")
    bits, counts = count_outcomes(records)
    show(args, counts_table(bits, counts), {"shots": args.shots, "bits": bits, "counts": counts})


def tradeoff(args: Namespace) -> None:
    """Prints the table of budgets and costs, and saves its plot."""
    circuit, _ = read_input(args)
    table = zxmix.tradeoff(circuit, eps=args.eps, p=[None, *args.p], **stage_options(args))
    if args.output:
        form = "svg" if args.output is STDOUT else args.output.suffix.lower()[1:]
        title = printable(args.file.name)
        save(args, picture(lambda axes: zxmix.plot_tradeoff(table, ax=axes, title=title), form))
    show(
        args,
        table.to_string(index=False, na_rep="-", float_format="{:.6g}".format),
        {"rows": table.astype(object).where(table.notna(), None).to_dict("records")},
    )


def _mixed(
    circuit: cirq.Circuit, form: str, args: Namespace, options: dict[str, Any]
) -> cirq.Circuit:
    """The circuit to draw from. JSON may have spent its budget, so it gets none by default."""
    has_sites = form == "json" and any(map(site_of, unroll(circuit, args.limits)))
    if form == "json" and args.eps is None and args.p is None:
        if not has_sites:
            note(args, "this JSON circuit has no sites, and is taken as it is: --eps optimizes it")
        return circuit
    eps = DEFAULT_EPS if args.eps is None else args.eps
    if has_sites:
        note(args, f"this circuit is mixed already: eps={eps:g} adds to its error bound")
    return zxmix.optimize(circuit, eps=eps, p=args.p, **options)


def _in_its_folder(path: Path, text: str) -> tuple[Path, bytes]:
    """The file to write. Its folder is made only now that there is something to put in it."""
    path.parent.mkdir(exist_ok=True)
    return path, text.encode()


def _print_circuits(circuits: Iterable[str]) -> None:
    """Prints one JSON object, while holding only one circuit at a time."""
    for index, circuit in enumerate(circuits):
        print(",\n" if index else '{"circuits": [\n', circuit, sep="", end="")
    print("\n]}")
