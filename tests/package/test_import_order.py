"""Imports run one way between the parts of the package, and no private module lies loose beside them."""

import ast
import graphlib
from pathlib import Path

import hlmb

PACKAGE = Path(hlmb.__file__).parent

# A part may import only the parts on earlier lines. A module belongs to the innermost part that holds it.
ORDER = [
    ["_core", "_ufuncs"],
    ["_support"],
    ["_amplitude", "_xoshiro", "kalman"],
    ["_models", "snr", "swerling"],
    ["_assignment", "_tracking"],
    ["_files.table"],
    ["_files.columnar", "_files.text"],
    ["_files.asterix", "_files.scans"],
    ["_files"],
    ["_fit"],
    ["__init__"],
    ["capi", "metrics", "plot", "simulation", "stonesoup"],
    ["studies"],
    ["paper"],
    ["cli"],
    ["__main__"],
]
RANKS = {part: rank for rank, parts in enumerate(ORDER) for part in parts}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")


SOURCES = {module_name(path): path for path in PACKAGE.rglob("*.py")}
MODULES = {*SOURCES, *map(module_name, PACKAGE.glob("*.pyi"))}


def part_of(module):
    return max((part for part in RANKS if f"{module}.".startswith(f"{part}.")), key=len, default=None)


def imported_names(node):
    """Imports inside functions count. Those that only a type checker follows do not."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0, "the graph is read from absolute imports"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    for_checker = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    for child in node.orelse if for_checker else ast.iter_child_nodes(node):
        yield from imported_names(child)


def imports_of(path):
    for name in imported_names(ast.parse(path.read_text(encoding="utf-8"))):
        package, _, inner = name.partition(".")
        if package == "hlmb":
            yield inner if inner in MODULES else inner.rpartition(".")[0] or "__init__"


GRAPH = {module: set(imports_of(path)) for module, path in SOURCES.items()}


def test_the_order_lists_every_part_and_no_other():
    assert {part_of(module) for module in MODULES} == set(RANKS)


def test_every_import_names_a_module_that_exists_today():
    assert set().union(*GRAPH.values()) - MODULES == set()


def test_a_part_imports_only_the_parts_before_it():
    crossing = [(one, other) for one in GRAPH for other in GRAPH[one] if part_of(one) != part_of(other)]
    assert ("_tracking.tracker", "_core") in crossing
    assert [(one, other) for one, other in crossing if RANKS[part_of(one)] <= RANKS[part_of(other)]] == []


def test_no_modules_import_one_another_in_a_circle():
    assert set(graphlib.TopologicalSorter(GRAPH).static_order()) == MODULES


def test_only_compiled_private_modules_lie_outside_a_folder():
    assert list(PACKAGE.glob("_[!_]*.py")) == []
