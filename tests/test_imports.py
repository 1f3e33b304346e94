"""Imports point one way, as in the table of docs/internals.md."""

import ast
from pathlib import Path

import pytest

import tirender

PACKAGE = Path(tirender.__file__).parent

# Each imports only from later rows. So raster and trace, which share one, never import each other.
ROWS = [
    "__main__ __init__",
    "app _api",
    "sheets baking reels",
    "renderer",
    "engines",
    "raster trace",
    "bvh",
    "shading film",
    "device",
    "stage",
    "io",
    "scene",
    "limits",
    "chunks errors interrupts srgb",
]
DEPTHS = {name: depth for depth, row in enumerate(ROWS) for name in row.split()}


def imported(node):
    """The dotted names that are imported when the code runs, in functions too."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not isinstance(node, ast.expr):
        typing_only = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
        for child in node.orelse if typing_only else ast.iter_child_nodes(node):
            yield from imported(child)


@pytest.fixture(scope="module")
def imports():
    """Pairs of a module's path within the package, and the parts of a name that it imports."""
    return [
        (path.relative_to(PACKAGE).with_suffix(""), name.split("."))
        for path in PACKAGE.rglob("*.py")
        for name in imported(ast.parse(path.read_bytes()))
    ]


def test_imports_point_down_the_table(imports):
    ours = [(path, name[1]) for path, name in imports if name[0] == "tirender" and name[1:]]
    across = [(path, other) for path, other in ours if path.parts[0] != other]
    assert across
    assert [(path, other) for path, other in across if DEPTHS[other] <= DEPTHS[path.parts[0]]] == []


def test_one_module_imports_taichi(imports):
    assert {path.as_posix() for path, name in imports if name[0] == "taichi"} == {"device/taichi"}


def test_every_public_name_is_found():
    assert [getattr(tirender, name).__name__ for name in tirender.__all__] == tirender.__all__
