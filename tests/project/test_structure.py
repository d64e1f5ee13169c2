"""Imports run one way, and the adapters use only what any plugin may."""

import ast
import graphlib
import importlib
import re

import pytest

from tests.helpers import ROOT

# Each may import only those before it. The empty name is `nac_graph/__init__.py`.
LAYERS = [
    *("_types", "_version", "errors", "runtime", "kernels", "inputs", "readers", "data"),
    *("fitting", "clustering", "split_tests", "fit_tests", "hierarchy", "review", "selection"),
    *("modules", "ranking", "comparison", "plotting", "report"),
    *("results", "api", "models", "network", "biclustering", "plugins", "", "cli", "__main__"),
]
PUBLIC = ["nac_graph", "nac_graph.plugins", "nac_graph.plugins.toolkit", "nac_graph.readers"]
RELEASED = {
    "nac_graph": """BiclusterResult FitResult InputError NACBiclustering Network PluginWarning
        ProfileResult ReliabilityWarning SelectionResult Side __version__ ac_test bicluster
        community_profile hookimpl load models nac_test read select_k""",
    "nac_graph.models": """Sample pareto_propensities permuted_connectivity planted_partition
        sample_bipartite sample_dclvm sample_dcsbm sample_twin""",
    "nac_graph.plugins": "InputOptions hookimpl plugin_manager",
    "nac_graph.readers": "ReadOptions read",
    "nac_graph.results": "BiclusterResult FitResult ProfileResult SelectionResult",
    "nac_graph.results.run": "Run",
    "nac_graph.cli": "main",
}


def imports_in(package, folder):
    """For each module, the (module, name) of every import, in functions and for types too."""
    found = {}
    for path in folder.rglob("*.py"):
        parts = package, *path.relative_to(folder).with_suffix("").parts
        pairs = found[".".join(parts).removesuffix(".__init__")] = []
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                pairs += [(alias.name, None) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = parts[: -node.level] if node.level else ()
                module = ".".join(filter(None, [*base, node.module]))
                pairs += [(module, alias.name) for alias in node.names]
    return found


def import_graph(package, folder):
    imports = imports_in(package, folder)
    return {
        module: {f"{m}.{name}" if f"{m}.{name}" in imports else m for m, name in pairs}
        & imports.keys()
        for module, pairs in imports.items()
    }


def circle_in(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return set(error.args[1])
    return None


GRAPH = import_graph("nac_graph", ROOT / "nac_graph")


def test_there_is_no_circle_of_imports():
    assert circle_in(GRAPH) is None
    assert circle_in(import_graph("adapters", ROOT / "adapters")) is None


@pytest.mark.parametrize(
    "closing",
    ["import p.a", "def f():\n from p import a", "if TYPE_CHECKING:\n from .a import A"],
    ids=["plain", "in a function", "for types"],
)
def test_a_circle_would_be_seen(closing, tmp_path):
    for name, text in (("a", "from p.b import B"), ("b", "from . import c"), ("c", closing)):
        (tmp_path / f"{name}.py").write_text(text)
    assert circle_in(import_graph("p", tmp_path)) == {"p.a", "p.b", "p.c"}


def test_no_layer_imports_a_higher_one():
    def height(module):
        return LAYERS.index(f"{module}.".split(".")[1])

    assert not [(m, other) for m in GRAPH for other in GRAPH[m] if height(other) > height(m)]


def test_few_places_ask_whether_the_data_is_a_graph():
    """`api/strategies.py` decides it, and the rest asks the objects that it hands out."""
    paths = [*(ROOT / "nac_graph").rglob("*.py"), *(ROOT / "adapters").glob("*.py")]
    lines = (line for path in paths for line in path.read_text("utf-8").splitlines())
    assert 0 < sum(".is_square" in line for line in lines) <= 15


def test_the_core_never_imports_a_backend():
    pairs = imports_in("nac_graph", ROOT / "nac_graph").values()
    libraries = {module.split(".")[0] for of_file in pairs for module, _ in of_file}
    assert "scipy" in libraries
    assert not libraries & {"networkx", "igraph", "anndata", "nac_graph_adapters"}


def test_the_adapters_use_only_what_the_manual_offers_to_plugins():
    manual = "".join((ROOT / "docs" / page).read_text("utf-8") for page in ("plugins.md", "api.md"))
    pairs = {
        pair for of_file in imports_in("adapters", ROOT / "adapters").values() for pair in of_file
    }
    ours = {(module, name) for module, name in pairs if module.split(".")[0] == "nac_graph"}
    assert {module for module, _ in ours} == set(PUBLIC)
    assert not [name for _, name in ours if name and not re.search(rf"[`.]{name}\b", manual)]


@pytest.mark.parametrize("module", RELEASED)
def test_released_import_paths_still_work(module):
    imported = importlib.import_module(module)
    assert not [name for name in RELEASED[module].split() if not hasattr(imported, name)]
