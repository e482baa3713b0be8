"""What users of an earlier release rely on, and the shape of the package."""

import ast
import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import cirq
import pytest

import cirq_zxmix as zxmix
from tests import truth

DATA = Path(__file__).parent / "data"
PACKAGE = Path(zxmix.__file__).parent


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [parameter.replace(annotation=inspect.Parameter.empty) for parameter in parameters]
    return re.sub(r"=Limits\(.*?\)", "=Limits()", str(inspect.Signature(bare)))


def public_interface():
    for name in zxmix.__all__:
        thing = getattr(zxmix, name)
        yield name + signature(thing)
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        yield from (f"{name}.{field.name}" for field in fields if not field.name.startswith("_"))
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if not member.startswith("_") and isinstance(value, property):
                yield f"{name}.{member}"
            elif not member.startswith("_") and inspect.isfunction(value):
                yield f"{name}.{member}{signature(value)}"


def parameters(line):
    """The positional parameters and the keyword-only ones of a recorded line, with defaults."""
    inside = line.partition("(")[2][:-1]
    listed = re.split(r", (?![^(]*\))", inside) if inside else []
    star = listed.index("*") if "*" in listed else len(listed)
    return listed[:star], listed[star + 1 :]


def still_accepts(current, recorded):
    (positional, named), (old_positional, old_named) = parameters(current), parameters(recorded)
    added = {*positional[len(old_positional) :], *named} - set(old_named)
    return (
        positional[: len(old_positional)] == old_positional
        and set(old_named) <= {*positional, *named}
        and all("=" in parameter for parameter in added)
    )


RECORDED = (DATA / "signatures.txt").read_text().splitlines()


def test_every_public_name_and_signature_is_recorded():
    assert [line for line in public_interface() if line not in RECORDED] == []


def test_every_recorded_call_still_works():
    current = {line.partition("(")[0]: line for line in public_interface()}
    for line in RECORDED:
        assert still_accepts(current[line.partition("(")[0]], line), line


@pytest.mark.parametrize(
    "changed", ["f(b, a=1, *, c=2)", "f(a, b=1)", "f(a, b=1, *, c=3)", "f(a, b=1, *, c=2, d)"]
)
def test_a_breaking_signature_is_noticed(changed):
    assert still_accepts("f(a, b=1, e=0, *, d=0, c=2)", "f(a, b=1, *, c=2)")
    assert not still_accepts(changed, "f(a, b=1, *, c=2)")


def test_every_public_name_states_its_contract():
    assert [name for name in zxmix.__all__ if not getattr(zxmix, name).__doc__] == []


@pytest.mark.parametrize("read", [cirq.read_json, zxmix.read_circuit])
def test_a_saved_mixed_circuit_opens_whole(read):
    a, b, c = cirq.LineQubit.range(3)
    original = cirq.Circuit(
        cirq.H(a), cirq.ZZ(a, b) ** 0.01, cirq.XX(b, c) ** -0.004, cirq.CZ(a, c) ** 1e-6
    )
    mixed = read(DATA / "mixed_circuit.json")
    assert mixed.tags == ("saved",)
    assert mixed[-1] == cirq.Moment(cirq.measure(a, b, c, key="m"))
    assert truth.unitary_error(truth.ideal(mixed[:-1]), original) < 1e-12
    assert zxmix.report(mixed).error_bound == pytest.approx(0.002)
    assert zxmix.MixedSampler(seed=0).run(mixed, repetitions=5).records["m"].shape == (5, 1, 3)


def loaded_by(code):
    script = f"import sys; {code}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_importing_loads_no_plotting_or_cluster_library():
    assert not loaded_by("import cirq_zxmix") & {"matplotlib", "distributed", "dask"}
    everything = loaded_by("from cirq_zxmix import *; MixedSampler()")
    assert not everything & {"distributed", "dask", "qiskit", "pytket"}


def test_imports_point_the_way_that_the_architecture_page_says():
    page = (PACKAGE.parent / "docs" / "architecture.md").read_text()
    order = re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)
    assert set(order) == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    for rank, folder in enumerate(order):
        for path in (PACKAGE / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("cirq_zxmix."):
                    assert node.module.split(".")[1] in order[: rank + 1], (path, node.module)


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (start + alias.name for alias in node.names)


@pytest.mark.parametrize(
    ("private", "file"),
    [
        (r"llvmlite|numba\.(?!extending$)", "common/numba_internals.py"),
        (r"qsimcirq\.qsim", "sampling/backends/kernel.py"),
    ],
)
def test_undocumented_modules_are_imported_by_one_file(private, file):
    paths = PACKAGE.rglob("*.py")
    found = [path for path in paths if any(re.match(private, n) for n in imported_names(path))]
    assert found == [PACKAGE / file]
