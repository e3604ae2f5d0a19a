"""Imports run one way: between layers, between the solver's rooms, and between any two modules.

Every import counts, those inside functions and under TYPE_CHECKING too.
"""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["runtime", "model", "meshes", "solvers", "results", "api", "studies", "cli"]
ROOMS = ["fem", "equations", "algebra", "physics", "control post checks", "stepping", "adaptivity"]
NUMERICS = ("fem", "equations", "algebra", "stepping")
# `simmerx` itself imports its public names on first use, so any layer may import it and it may name any layer.
FILES = {
    ".".join(["simmerx", *path.relative_to(ROOT).with_suffix("").parts])
    .replace(".api.", ".")
    .removesuffix(".__init__"): path
    for layer in LAYERS
    for path in (ROOT / layer).rglob("*.py")
    if path not in (ROOT / "api" / "__init__.py", ROOT / "api" / "__main__.py")
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            for each in node.names:
                yield inner if (inner := f"{node.module}.{each.name}") in FILES else node.module


IMPORTS = {name: set(imported_by(path)) & FILES.keys() for name, path in FILES.items()}


def against(rank_of):
    return [
        (a, b)
        for a, used in IMPORTS.items()
        for b in used
        if None not in (ranks := (rank_of(a), rank_of(b))) and ranks[0] < ranks[1]
    ]


def test_a_layer_imports_no_later_one():
    assert against(lambda name: LAYERS.index(FILES[name].relative_to(ROOT).parts[0])) == []


def test_a_room_of_the_solver_imports_no_later_one():
    ranks = {f"simmerx.solvers.{room}": rank for rank, rooms in enumerate(ROOMS) for room in rooms.split()}
    assert against(lambda name: ranks.get(".".join(name.split(".")[:3]))) == []


def test_no_modules_import_each_other_in_a_circle():
    graphlib.TopologicalSorter(IMPORTS).prepare()


@pytest.mark.parametrize("room", NUMERICS)
def test_the_numerics_read_no_case(room):
    readers = {"simmerx.model.case", "simmerx.solvers.problem"}
    assert [
        name for name, used in IMPORTS.items() if name.startswith(f"simmerx.solvers.{room}") and used & readers
    ] == []
