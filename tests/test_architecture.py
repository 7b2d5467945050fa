"""Imports point down, never between analyses, and never in a circle."""

import ast
import graphlib
import re

import pytest

import geogenvar as ggv
from tests.support import ROOT

ANALYSES = {
    "variography", "correlograms", "point_patterns", "localdiff", "migration", "landscape",
    "population", "borders",
}  # fmt: skip
# From the bottom. The packages of one layer do not import each other.
LAYERS = [
    {"base"},
    {"errors", "writers"},
    {"space", "genotypes"},
    {"tables"},
    {"samples"},
    {"pairs"},
    {"simulation", "plotting"},
    {"genetics"},
    {"sampling"},
    {"inference", "kriging"},
    {"analysis"},
    ANALYSES,
    {"readers"},
    {"workflow"},
    {"__init__"},
    {"qgis_plugin"},
    {"cli"},
    {"__main__"},
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def sources():
    """The text of each module, by its dotted name within the package."""
    root = ROOT / "geogenvar"
    return {
        ".".join(path.relative_to(root).with_suffix("").parts): path.read_text(encoding="utf-8")
        for path in root.rglob("*.py")
    }


def imports(modules):
    """The modules that each imports, wherever in its text it does so."""
    graph = {}
    for name, text in modules.items():
        wanted = []
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                wanted += [alias.name.split(".") for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = ["geogenvar", *name.split(".")][: -node.level] if node.level else []
                base += node.module.split(".") if node.module else []
                wanted += [[*base, alias.name] for alias in node.names]
        graph[name] = {_module(parts[1:], modules) for parts in wanted if parts[0] == "geogenvar"}
    return graph


def _module(parts, modules):
    for candidate in (parts, [*parts, "__init__"], parts[:-1], [*parts[:-1], "__init__"]):
        if ".".join(candidate) in modules:
            return ".".join(candidate)
    raise AssertionError(f"geogenvar.{'.'.join(parts)} does not exist")


def layer_of(module):
    """The parsing of tables lies under `Samples`, which can be made from one."""
    return "tables" if module.startswith("readers.tables") else module.split(".")[0]


def faults(modules):
    graph, found = imports(modules), []
    for name, targets in graph.items():
        for target in targets:
            own, other = layer_of(name), layer_of(target)
            if HEIGHT[other] > HEIGHT[own]:
                found.append(f"upward: {name} imports {target}")
            elif HEIGHT[other] == HEIGHT[own] and own != other:
                found.append(f"sideways: {name} imports {target}")
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        found.append(f"cycle: {' < '.join(error.args[1])}")
    return found


def test_the_package_keeps_its_layers():
    assert faults(sources()) == []


@pytest.mark.parametrize(
    ("module", "line", "fault"),
    [
        ("landscape.cost", "from geogenvar.localdiff.fst import pairwise_fst", "sideways"),
        ("landscape.cost", "from ..variography import models", "sideways"),
        ("pairs.tiles", "import geogenvar.base.choices, geogenvar.genetics.loci", "upward"),
        ("samples.filters", "def f():\n    from geogenvar.samples.samples import Samples", "cycle"),
    ],
)
def test_a_fault_is_noticed(module, line, fault):
    modules = sources()
    modules[module] += f"\n{line}\n"
    assert any(found.startswith(fault) for found in faults(modules))


def test_the_job_and_the_commands_leave_private_members_alone():
    allowed = {"_replace", "_asdict", "_exit", "_job"}
    reached = [
        f"{name}: {ast.unparse(node)}"
        for name, text in sources().items()
        if layer_of(name) in ("workflow", "cli")
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Attribute)
        and re.match("_[a-zA-Z]", node.attr)
        and ast.unparse(node.value) != "self"
        and node.attr not in allowed
    ]
    assert reached == []


def test_every_public_name_exists_and_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").rglob("*.md"))
    for name in set(ggv.__all__) - {"__version__"}:
        assert getattr(ggv, name).__doc__
        assert isinstance(getattr(ggv, name), type) or name in manual
