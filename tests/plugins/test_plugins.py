import os
import subprocess
import sys

import pytest

import nac_graph
from nac_graph.plugins import plugin_manager
from tests.helpers import documented_files, run_python, with_plugin

METHODS = "('nac_test', 'select_k', 'community_profile')"


@pytest.mark.parametrize("library", ["networkx", "igraph"])
@pytest.mark.parametrize(
    "order", ["nac_graph, {}", "{}, nac_graph", "nac_graph_adapters.networkx, {}"]
)
def test_methods_are_attached_in_either_import_order(library, order):
    pytest.importorskip(library)
    names = f"[getattr({library}.Graph(), m).__name__ for m in {METHODS}]"
    code = f"import {order.format(library)}; print({names})"
    assert run_python(code) == "['nac_test', 'select_k', 'community_profile']"


def test_an_existing_attribute_is_never_overwritten():
    code = "import networkx as nx; nx.Graph.select_k = 7; import nac_graph; G = nx.DiGraph()"
    assert run_python(f"{code}; print(G.select_k, callable(G.nac_test))") == "7 True"


def test_importing_loads_nothing_heavy_and_small_graphs_need_no_compiler():
    loaded = "print([m for m in {} if m in sys.modules])"
    code = f"""
import sys, nac_graph
{loaded.format(("numpy", "networkx", "pandas"))}
nac_graph.select_k(nac_graph.models.sample_dcsbm(300, [[0.1, 0.01], [0.01, 0.1]], rng=0).matrix)
{loaded.format(("numba", "networkx", "igraph", "anndata", "matplotlib"))}
"""
    assert run_python(code).split() == ["[]", "[]"]


def test_works_without_igraph_and_anndata():
    code = """
import sys
sys.modules.update(igraph=None, anndata=None)
import nac_graph, networkx as nx
print(nx.karate_club_graph().nac_test(2).k)
try:
    nx.karate_club_graph().nac_test(2, clusterer="leiden")
except nac_graph.InputError as error:
    print(error)
"""
    assert run_python(code).splitlines() == [
        "2",
        "clusterer='leiden' needs igraph: pip install igraph",
    ]


def test_the_documented_plugin_installs_and_works(tmp_path):
    files, target = documented_files("plugins.md"), tmp_path / "site"
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    flags = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, tmp_path], check=True)
    environment = os.environ | {"PYTHONPATH": str(target)}
    assert run_python(files["use.py"], env=environment, cwd=target).split() == ["2", "2"]


def test_a_plugin_that_shares_a_name_with_ours_works_beside_it(tmp_path):
    source = """
import nac_graph
@nac_graph.hookimpl
def nac_graph_clusterers():
    return {"halves": lambda matrix, k, rng: [row % 2 for row in range(matrix.shape[0])]}
"""
    code = """
import warnings, networkx as nx
warnings.filterwarnings("error", message=".*plugin")
import nac_graph
print(nx.karate_club_graph().nac_test(2, clusterer="halves").labels[:4])
"""
    assert run_python(code, env=with_plugin(tmp_path, "networkx", source)) == "[0 1 0 1]"


@pytest.mark.parametrize(
    "source",
    [
        "raise RuntimeError('boom')",
        "import nac_graph\n@nac_graph.hookimpl\ndef nac_graph_to_network(boom): pass",
        "import nac_graph\n@nac_graph.hookimpl\ndef nac_graph_attach_methods(): {}['boom']",
    ],
    ids=["import", "signature", "attach"],
)
@pytest.mark.parametrize("name", ["broken", "networkx"])
def test_a_broken_plugin_gives_one_warning(tmp_path, source, name):
    code = """
import warnings
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    import nac_graph, networkx as nx
    k = nx.karate_club_graph().nac_test(2, rng=0).k
print(k, ["boom" in str(w.message) for w in caught if w.category is nac_graph.PluginWarning])
"""
    assert run_python(code, env=with_plugin(tmp_path, name, source)) == "2 [True]"


@pytest.mark.parametrize("is_beside_a_broken_one", [False, True])
def test_a_wrapper_may_change_the_formats(tmp_path, recwarn, is_beside_a_broken_one):
    class Wrapper:
        @nac_graph.hookimpl(wrapper=True)
        def nac_graph_formats(self):
            offers = yield
            return [[each for each in offer if each.name != "tgf"] for offer in offers]

    class Broken:
        @nac_graph.hookimpl
        def nac_graph_formats(self):
            raise RuntimeError("broken")

    (tmp_path / "edges.csv").write_text("from,to\na,b\nb,c\n")
    plugins = [Wrapper(), Broken()][: 1 + is_beside_a_broken_one]
    try:
        for plugin in plugins:
            plugin_manager().register(plugin)
        assert nac_graph.read(tmp_path / "edges.csv").n_edges == 2
        assert [w.category for w in recwarn] == [nac_graph.PluginWarning] * is_beside_a_broken_one
        with pytest.raises(nac_graph.InputError, match="No reader knows"):
            nac_graph.read(tmp_path / "edges.csv", format="tgf")
    finally:
        for plugin in plugins:
            plugin_manager().unregister(plugin)
