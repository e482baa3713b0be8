"""Each library's private parts are touched in one file."""

import ast
import collections
import re
from pathlib import Path

import pytest

import cirq_zxmix as zxmix

PACKAGE = Path(zxmix.__file__).parent
# The one file for each library, by the start of the names of its modules. PyZX needs none.
ALLOWED = {
    "cirq": "lowering/cirq_internals.py",
    "numba": "common/numba_internals.py",
    "qsimcirq": "sampling/backends/kernel.py",
}
# Protocols such as `_unitary_` end in an underscore, and are documented.
PRIVATE = re.compile(r"_\w*[^\W_]|__new__|__dict__")
NAMED_TUPLE = {"_asdict", "_fields", "_make", "_replace"}


def is_own(node):
    return isinstance(node, ast.Name) and node.id in ("self", "cls")


def members(tree):
    """The names that the classes in a module give their members."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_own(node.value):
            yield from [node.attr] if isinstance(node.ctx, ast.Store) else []
        for statement in node.body if isinstance(node, ast.ClassDef) else ():
            targets = getattr(statement, "targets", [getattr(statement, "target", None)])
            yield from (target.id for target in targets if isinstance(target, ast.Name))
            yield from [statement.name] if isinstance(statement, ast.FunctionDef) else []


def private_names(tree):
    """The private names that a module reaches, except in the package's own modules."""
    for node in ast.walk(tree):
        names = []
        if isinstance(node, ast.Attribute):
            names = [node.attr]
        elif isinstance(node, ast.Import | ast.ImportFrom):
            paths = [f"{getattr(node, 'module', '')}.{alias.name}" for alias in node.names]
            names = [name for p in paths if "cirq_zxmix" not in p for name in p.split(".")]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("attr"):
            names = [str(arg.value) for arg in node.args if isinstance(arg, ast.Constant)]
        yield from (name for name in names if PRIVATE.fullmatch(name) and name not in NAMED_TUPLE)


def libraries(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield (getattr(node, "module", None) or node.names[0].name).split(".")[0]


TREES = {
    path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text())
    for path in PACKAGE.rglob("*.py")
}


def test_only_the_allowed_files_reach_private_names_that_their_folder_does_not_define():
    own = collections.defaultdict(set)
    for file, tree in TREES.items():
        own[file.split("/")[0]].update(members(tree))
    foreign = {f: set(private_names(tree)) - own[f.split("/")[0]] for f, tree in TREES.items()}
    assert {f: names for f, names in foreign.items() if names and f not in ALLOWED.values()} == {}


@pytest.mark.parametrize("library", ALLOWED)
def test_an_allowed_file_imports_its_own_library_alone(library):
    assert set(libraries(TREES[ALLOWED[library]])) & {*ALLOWED, "pyzx"} == {library}


@pytest.mark.parametrize(
    ("code", "found"),
    [
        ("op._qubits", ["_qubits"]),
        ("getattr(gate, '_original', gate)", ["_original"]),
        ("import cirq._compat", ["_compat"]),
        ("from cirq.ops.raw_types import _InverseCompositeGate", ["_InverseCompositeGate"]),
        ("object.__new__(cirq.Moment)", ["__new__"]),
        ("gate._unitary_(), type(gate).__name__, row._replace(a=1)", []),
    ],
)
def test_the_walk_finds_each_way_to_reach_a_private_name(code, found):
    assert list(private_names(ast.parse(code))) == found
