"""What a review takes, and the forms in which it answers."""

import anndata
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import nac_graph
from nac_graph import InputError
from tests.results.examples import example

GIVEN = ["ab"] * 40 + ["c"] * 20 + ["d"] * 12 + ["e"] * 8
MENDED = ["ab"] * 20 + ["ab.2"] * 20 + ["c"] * 20 + ["d+e"] * 20
ADVICE = ["split"] * 40 + ["keep"] * 20 + ["merge"] * 20


@pytest.fixture
def ring():
    graph = nx.ring_of_cliques(4, 20)
    nx.set_node_attributes(graph, dict(enumerate(GIVEN)), "mine")
    return graph


@pytest.fixture(scope="module")
def cells():
    """Three types, each with a marker of its own, of which two share a cluster."""
    kinds = np.arange(180) // 60
    rates = 3 + 30 * np.eye(3, 40)[kinds] + 4 * (np.arange(40) % 3 == kinds[:, None])
    adata = anndata.AnnData(sparse.csr_array(np.random.default_rng(0).poisson(rates)))
    adata.var_names = [f"gene{n}" for n in range(40)]
    adata.obs["leiden"] = pd.Categorical(np.where(kinds < 2, "10", "9"))
    return adata, nac_graph.review_communities(adata, "leiden", rng=0)


def test_the_verdict_and_the_frame(ring):
    review = ring.review_communities("mine", rng=0)
    assert review.verdict() == "Of 4 clusters, 1 stands. Merge 'd' and 'e'. Split 'ab' in two."
    assert review.labels.tolist() == MENDED
    assert review.communities == [set(range(start, start + 20)) for start in (0, 40, 60, 20)]
    frame = review.to_frame()
    assert list(frame)[:5] == ["community", "size", "advice", "merge_with", "pvalue"]
    assert frame["size"].tolist() == [40, 20, 12, 8]
    assert frame["into"].tolist() == [["ab", "ab.2"], ["c"], ["d+e"], ["d+e"]]
    assert ring.review_communities(review.labels, rng=0).verdict() == "All 4 clusters stand."


def test_every_form_of_partition_gives_one_answer(ring):
    codes = pd.factorize(np.array(GIVEN))[0]
    forms = [
        codes,
        codes.astype(float),
        dict(enumerate(codes)),
        pd.Series(codes).iloc[::-1],
        [set(np.flatnonzero(codes == code)) for code in range(4)],
        igraph.VertexClustering(igraph.Graph(80), codes.tolist()),
    ]
    for form in forms:
        labels = ring.review_communities(form, rng=0).labels
        assert labels.dtype == int and labels.tolist() == np.repeat([0, 4, 1, 2], 20).tolist()


def test_a_node_without_edges_has_no_label(ring):
    ring.add_node(80)
    review = ring.review_communities("mine", rng=0)
    assert review.labels[-1] is None and np.isnan(review.confidence[-1])
    assert ring.review_communities([0] * 80 + [1], rng=0).labels[-1] == -1


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (GIVEN[1:], {}, "79 entries"),
        (None, {}, "Pass an array"),
        ("theirs", {}, "not an attribute"),
        (GIVEN, {"alpha": 2}, "alpha"),
        (GIVEN, {"batch": GIVEN}, "batch"),
    ],
)
def test_bad_input_is_refused(ring, labels, options, message):
    with pytest.raises(InputError, match=message):
        ring.review_communities(labels, **options)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 30), st.sampled_from([30, 24]))
def test_any_labels_get_a_whole_answer(seed, k, n_columns):
    rng = np.random.default_rng(seed)
    matrix = rng.poisson(0.2 + 3 * (np.arange(30)[:, None] // 15 == np.arange(n_columns) // 15))
    labels = rng.integers(k, size=30)
    review = nac_graph.review_communities(matrix, labels, rng=seed)
    assert nac_graph.load(review.to_dict()).summary() == review.summary()
    assert review.to_frame()["size"].sum() == 30 == sum(map(len, review.communities))
    assert ((review.confidence >= 0) & (review.confidence <= 1 + 1e-9)).all()
    for name, advice in zip(review.given_names, review.advice, strict=True):
        assert (len(set(review.labels[labels == name])) > 1) <= (advice == "split")


def test_markers_tell_the_parts_of_a_cluster_apart(cells):
    _, review = cells
    assert review.given_names == ["9", "10"] and review.advice == ["keep", "split"]
    best = review.markers(1).set_index("into")["column"]
    assert [best[label] for label in review.labels[[0, 60, 120]]] == ["gene0", "gene1", "gene2"]
    assert {"gene0", "gene1"} == {
        text.split(",")[0] for text in review.to_frame()["markers"][1].split(" | ")
    }
    with pytest.raises(InputError, match="is of a graph"):
        example("review").markers()


def test_writing_to_an_anndata_that_can_then_be_saved(cells, tmp_path):
    adata, review = cells[0].copy(), cells[1]
    review.write_to(adata, "mended")
    adata.write_h5ad(tmp_path / "cells.h5ad")
    obs = anndata.read_h5ad(tmp_path / "cells.h5ad").obs
    assert obs["mended"].tolist() == obs["mended_better"].tolist() == review.labels.tolist()
    assert obs["mended_advice"].tolist() == ["split"] * 120 + ["keep"] * 60
    np.testing.assert_array_equal(obs["mended_confidence"], review.confidence)
    assert obs["leiden"].tolist() == cells[0].obs["leiden"].tolist()


def test_writing_to_graphs_that_can_then_be_saved(ring, tmp_path):
    ring.add_node(80)
    review, other = ring.review_communities("mine", rng=0), igraph.Graph.from_networkx(ring)
    for graph in (ring, other):
        review.write_to(graph)
    for key, expected in (("nac", MENDED), ("nac_better", MENDED), ("nac_advice", ADVICE)):
        assert [ring.nodes[node][key] for node in range(80)] == other.vs[key][:80] == expected
    assert other.vs["nac_confidence"][:80] == review.confidence[:80].tolist()
    assert review.to_partition(other).sizes() == [20, 20, 20, 20, 1]
    nx.write_graphml(ring, tmp_path / "ring.graphml")


def test_the_plot_names_each_part_and_where_it_goes(ring):
    ax = ring.review_communities("mine", rng=0).plot()
    rows = {label.get_text() for label in ax.get_yticklabels()}
    parts = {"part of ab (20)", "part of ab (20) → ab.2"}
    assert rows == {*parts, "c (20) distinct, 1.00", "d (12) → d+e", "e (8) → d+e"}
    assert {"Keep", "Merge", "Split"} < {text.get_text() for text in ax.get_legend().get_texts()}


def test_a_test_of_given_labels_points_to_the_review(ring):
    assert "review_communities" in ring.nac_test(labels="mine", rng=0).summary()
    assert "review_communities" not in ring.nac_test(3, rng=0).summary()
