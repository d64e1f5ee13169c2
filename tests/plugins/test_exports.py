"""What `write_to` stores survives each of a library's own formats."""

import json
import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import nac_graph
from nac_graph.models import sample_bipartite

igraph, anndata = pytest.importorskip("igraph"), pytest.importorskip("anndata")
pytestmark = pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")

NAMES = [
    ["T cell", "B <cell> & co"],
    [np.int64(3), np.int64(8)],
    [np.str_("a"), np.str_("b")],
    [np.float32(0.5), np.float32(2)],
    [1, "1"],
    [("a", 1), ("b", 2)],
]
CALLS = {
    "test": lambda data, labels: nac_graph.nac_test(data, labels=labels, rng=0),
    "selection": lambda data, _: nac_graph.select_k(data, rng=0),
    "profile": lambda data, _: nac_graph.community_profile(data, 4, n_repeats=1, rng=0),
    "tree": lambda data, _: nac_graph.community_tree(data, rng=0),
    "review": lambda data, labels: nac_graph.review_communities(data, labels, rng=0),
    "ranking": lambda data, _: nac_graph.rank_attributes(data, {"x": np.arange(41) % 3}, rng=0),
    "comparison": lambda data, _: nac_graph.compare_networks([data, data], rng=0),
    "biclustering": lambda data, labels: nac_graph.bicluster(data, labels=labels, rng=0),
}
SEEDS = st.integers(0, 10**6)


def cases(*left_out):
    """A review has the most to write, so it gets every sort of name."""
    kinds = [(kind, NAMES[at % 2]) for at, kind in enumerate(CALLS) if kind not in left_out]
    each = pytest.mark.parametrize(("kind", "names"), kinds + [("review", x) for x in NAMES[1:]])
    return lambda test: each(settings(max_examples=2)(given(seed=SEEDS)(test)))


def table(seed):
    """Two groups of 20 rows, and an empty row."""
    rates = np.kron([[3, 0.1], [0.1, 3]], np.ones((20, 15)))
    return np.vstack([np.random.default_rng(seed).poisson(rates), np.zeros(30, int)])


def graph_for(kind, seed):
    if kind == "biclustering":
        graph = nx.bipartite.from_biadjacency_matrix(sparse.csr_array(table(seed)))
    else:
        graph = nx.planted_partition_graph(2, 20, 0.6, 0.03, seed=seed)
        graph.add_node(40)
    plain = nx.Graph()
    plain.add_nodes_from(graph)
    plain.add_edges_from(graph.edges)
    nx.set_node_attributes(plain, nx.get_node_attributes(graph, "bipartite"), "bipartite")
    return plain


def given_labels(names):
    return [names[0]] * 20 + [names[1]] * 21


def known(values):
    """Without the differences that formats make between ways to have no value."""
    return [None if value != value or value == "" else value for value in values]


def assert_same(back, written):
    assert known(back) == [pytest.approx(x) if type(x) is float else x for x in known(written)]


def assert_two_groups_and_no_third(labels):
    assert len({*labels[:20]}) == len({*labels[20:40]}) == 1
    assert len({labels[0], labels[20], labels[40]}) == 3


def via_file(write, read):
    return lambda graph, path: (write(graph, path), read(path))[1]


def via_json(write, read):
    return lambda graph, _: read(json.loads(json.dumps(write(graph), allow_nan=False)))


NETWORKX_FORMATS = [
    via_file(nx.write_graphml, nx.read_graphml),
    via_file(nx.write_gexf, nx.read_gexf),
    via_file(nx.write_gml, nx.read_gml),
    via_json(
        lambda g: nx.node_link_data(g, edges="edges"),
        lambda d: nx.node_link_graph(d, edges="edges"),
    ),
    via_json(nx.adjacency_data, nx.adjacency_graph),
    via_json(nx.cytoscape_data, nx.cytoscape_graph),
    lambda graph, _: pickle.loads(pickle.dumps(graph)),
]


@cases()
def test_networkx(tmp_path_factory, kind, names, seed):
    graph = graph_for(kind, seed)
    result = CALLS[kind](graph, given_labels(names))
    result.write_to(graph)
    assert "np." not in result.summary()
    assert_two_groups_and_no_third([label for _, label in graph.nodes(data="nac")])
    for there_and_back in NETWORKX_FORMATS:
        back = there_and_back(graph, tmp_path_factory.mktemp("nx") / "graph")
        for title in {title for _, values in graph.nodes(data=True) for title in values}:
            assert_same(*([x for _, x in each.nodes(data=title)] for each in (back, graph)))


@cases()
def test_igraph(tmp_path_factory, kind, names, seed):
    graph = igraph.Graph.from_networkx(graph_for(kind, seed))
    if kind == "biclustering":
        graph.vs["type"] = graph.vs["bipartite"]
    CALLS[kind](graph, given_labels(names)).write_to(graph)
    assert_two_groups_and_no_third(graph.vs["nac"])
    assert "None" not in graph.vs["nac"]
    for format in ("graphml", "graphmlz", "gml", "pickle"):
        path = str(tmp_path_factory.mktemp("igraph") / "graph")
        with warnings.catch_warnings(action="ignore"):  # GML has no truth values
            graph.write(path, format)
            back = igraph.Graph.Read(path, format)
        for title in (title for title in graph.vertex_attributes() if title.startswith("nac")):
            stored = title if title in back.vertex_attributes() else title.replace("_", "")
            assert_same(back.vs[stored], graph.vs[title])


@cases("comparison")
@pytest.mark.filterwarnings("ignore:Writing zarr")
def test_anndata(tmp_path_factory, kind, names, seed):
    cells = anndata.AnnData(sparse.csr_matrix(table(seed)))
    CALLS[kind](cells, given_labels(names)).write_to(cells)
    assert_two_groups_and_no_third(known(cells.obs["nac"]))
    folder = tmp_path_factory.mktemp("anndata")
    cells.write_h5ad(folder / "cells.h5ad")
    cells.write_zarr(folder / "cells.zarr")
    for back in (
        anndata.read_h5ad(folder / "cells.h5ad"),
        anndata.read_zarr(folder / "cells.zarr"),
    ):
        for frame, written in ((back.obs, cells.obs), (back.var, cells.var)):
            assert list(frame) == list(written)
            for title in written:
                assert_same(frame[title], written[title])
        assert back.uns["nac"].keys() == cells.uns["nac"].keys()


def test_the_modularity_of_a_weighted_clustering_is_weighted():
    graph = igraph.Graph.from_networkx(nx.les_miserables_graph())
    for options, weights in (
        ({"weight": "weight"}, "weight"),
        ({"noise": "weighted"}, "weight"),
        ({}, None),
    ):
        clustering = graph.nac_test(3, rng=0, **options).to_partition(graph)
        assert clustering.modularity == graph.modularity(clustering.membership, weights)


@pytest.fixture
def cells():
    counts = sample_bipartite((80, 40), [[6, 1], [1, 6]], noise="poisson", rng=0).matrix
    obs = pd.DataFrame({"donor": pd.Categorical(["a", "b"] * 40)}, [f"c{n}" for n in range(80)])
    return anndata.AnnData(
        sparse.csr_matrix(counts), obs, pd.DataFrame(index=[f"g{n}" for n in range(40)])
    )


def test_a_backed_view_gets_its_labels(cells, tmp_path):
    cells.write_h5ad(tmp_path / "cells.h5ad")
    whole = anndata.read_h5ad(tmp_path / "cells.h5ad", backed="r")
    (tree := nac_graph.community_tree(view := whole[10:70], rng=0)).write_to(view)
    assert view.obs["nac"].astype(int).tolist() == tree.labels.tolist()
    assert "nac_confidence" in view.obs
    nac_graph.nac_test(view, 2, rng=0).write_to(view)
    assert (list(view.obs), list(whole.obs)) == (["donor", "nac"], ["donor"])


@pytest.mark.filterwarnings("ignore")
def test_a_lazily_read_table_gives_columns_and_takes_labels_twice(cells, tmp_path):
    pytest.importorskip("xarray")
    cells.write_zarr(tmp_path / "cells.zarr")
    lazy = anndata.experimental.read_lazy(tmp_path / "cells.zarr")
    for keyword in ("labels", "batch", "covariates"):
        options = {"rng": 0} | ({} if keyword == "labels" else {"k": 2})
        of_lazy, loaded = (
            nac_graph.nac_test(x, **{keyword: x.obs["donor"]}, **options) for x in (lazy, cells)
        )
        assert of_lazy.statistic == loaded.statistic
    nac_graph.community_tree(lazy, rng=0).write_to(lazy)
    (test := nac_graph.nac_test(lazy, 3, rng=0)).write_to(lazy)
    assert sorted(lazy.obs.columns) == ["donor", "nac"]
    assert lazy.obs.to_memory()["nac"].astype(int).tolist() == test.labels.tolist()


@pytest.mark.parametrize("layer", ["raw", "protein"])
def test_a_biclustering_of_columns_that_var_lacks(cells, tmp_path, layer):
    cells.raw, cells.obsm["protein"] = cells.copy(), cells.to_df().add_prefix("p")
    cells = cells[:, ::-3].copy()
    (result := nac_graph.bicluster(cells, 2, 2, layer=layer, rng=0)).write_to(cells)
    cells.write_h5ad(tmp_path / "cells.h5ad")
    back, labels = anndata.read_h5ad(tmp_path / "cells.h5ad"), result.column_labels.astype(str)
    assert back.uns["nac"]["columns"]["nac"].tolist() == labels.tolist()
    assert known(back.var["nac"]) == (labels[::-3].tolist() if layer == "raw" else [None] * 14)
