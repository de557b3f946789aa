"""Imports point one way: crawlrank -> crawler -> estimator, storage. The estimator does no I/O."""

import ast
import re
import sys
import tomllib
from functools import cache
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

import pytest

from tests.support import ROOT

INNER = ("crawler", "estimator", "storage")  # they install inside crawlrank
MAY_IMPORT = {"crawler": INNER, "estimator": ("estimator",), "storage": ("storage",)}
# Within a package, each part imports only from the rows below its own.
ORDERS = {
    "crawlrank": [
        "__init__ __main__",
        "cli",
        "service",
        "blocking",
        "library cache",
        "presentation runs",
        "targets upgrading",
        "endings facts",
        "config",
        "validation",
        "results settings",
        "version",
    ],
    "crawlrank.crawler": [
        "feed files replay_feed",
        "failures freshness simulator stored",
        "sources",
        "naming",
        "graph http",
        "declaring limits seen spelling units",
        "errors",
    ],
}
# A list of what is allowed, since ways of doing I/O are too many to list.
PURE = {
    *("abc", "array", "bisect", "collections", "copy", "dataclasses", "enum", "functools", "heapq"),
    *("itertools", "math", "operator", "random", "statistics", "types", "typing"),
    *("contextlib", "hashlib", "re", "struct", "zlib"),
    *("msgspec", "numpy", "scipy", "crawlrank"),
}


def modules(folder):
    """Each file below a folder, with its syntax tree."""
    for path in sorted((ROOT / folder).rglob("*.py")):
        place = path.relative_to(ROOT)
        if not (place.parts[0] == "crawlrank" and place.parts[1] in INNER):
            yield place, ast.parse(path.read_text())


def imports(folder):
    """Pairs of a file and the full name of something that it imports, anywhere in it."""
    found = []
    for place, tree in modules(folder):
        package = ".".join(["crawlrank"] * (place.parts[0] in INNER) + list(place.parent.parts))
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                found += [(str(place), alias.name) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                found += [(str(place), f"{base}.{alias.name}") for alias in node.names]
    assert found, f"{folder} has moved"
    return found


def module_of(place):
    parts = Path(place).with_suffix("").parts
    return ".".join(["crawlrank"] * (parts[0] in INNER) + list(parts))


def within(name, *packages):
    return f"{name}.".startswith(tuple(f"{package}." for package in packages))


@pytest.mark.parametrize("layer", INNER)
def test_a_layer_imports_only_what_is_below_it(layer):
    allowed = [f"crawlrank.{each}" for each in MAY_IMPORT[layer]]
    own = [each for each in imports(layer) if within(each[1], "crawlrank", *INNER)]
    assert own
    assert [each for each in own if not within(each[1], *allowed)] == []


@pytest.mark.parametrize("package", ORDERS)
def test_a_part_imports_only_from_lower_rows(package):
    rows = {part: at for at, row in enumerate(ORDERS[package]) for part in row.split()}
    folder, wrong = package.rpartition(".")[2], []
    for place, name in imports(folder):
        own = Path(place).parts[1].removesuffix(".py")
        other = name.removeprefix(f"{package}.").partition(".")[0]
        if within(name, package) and other not in (own, *INNER) and rows[other] <= rows[own]:
            wrong.append((place, name))
    assert wrong == []


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        ("graph", "survey likely guarantee"),
        ("survey", "likely guarantee"),
        ("likely", "guarantee"),
        ("guarantee", "survey likely"),
    ],
)
def test_a_part_of_the_estimator_does_not_import_those_that_build_on_it(folder, barred):
    """Nor does it by way of other modules."""
    graph, part = import_graph(), f"crawlrank.estimator.{folder}"
    reached = {module for module in graph if within(module, part)}
    assert reached
    while more := {other for module in reached for other in graph[module]} - reached:
        reached |= more
    barred = [f"crawlrank.estimator.{each}" for each in barred.split()]
    assert [module for module in reached if within(module, *barred)] == []


@cache
def import_graph():
    """The project's own modules that each one imports. Imports within functions count too."""
    found = [each for folder in ("crawlrank", *INNER) for each in imports(folder)]
    graph = {module_of(place): set() for place, _ in found}
    for place, name in found:
        graph[module_of(place)] |= {name, name.rpartition(".")[0]} & graph.keys()
    return graph


def test_no_module_imports_itself_by_way_of_others():
    graph = import_graph()
    TopologicalSorter(graph).prepare()  # it raises an error that lists the cycle
    assert "crawlrank.results" in graph["crawlrank.presentation.notebook"]


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["gml"], *extras["parquet"]]
    declared = {re.split("[^a-z-]", each.lower())[0] for each in wanted}
    used = {name.split(".")[0] for each in ("crawlrank", *INNER) for _, name in imports(each)}
    givers = packages_distributions()
    libraries = {
        givers[name][0].lower().replace("_", "-")
        for name in used - sys.stdlib_module_names - {"crawlrank"}
    }
    # These are imported only to read an object that the caller made with them.
    assert libraries - declared <= {"igraph", "pandas"}


def test_the_estimator_does_no_io():
    assert [each for each in imports("estimator") if not within(each[1], *PURE)] == []
    for place, tree in modules("estimator"):
        for node in ast.walk(tree):
            assert not isinstance(node, ast.AsyncFunctionDef), place
            assert getattr(node, "id", None) not in ("open", "print", "input"), place


def test_the_estimator_draws_only_as_every_python_does():
    """Of the module random, only `random()` is promised to give the same numbers for a seed."""
    unstable = {"shuffle", "choice", "choices", "randrange", "randint", "gauss", "default_rng"}
    for place, tree in modules("estimator"):
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
                assert node.func.attr not in unstable, place
                assert node.func.attr != "sample" or not node.args, place
