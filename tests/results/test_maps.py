import dataclasses
import itertools

import anndata
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from matplotlib.collections import EllipseCollection, LineCollection, PathCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

import nac_graph
from nac_graph.api import map_data
from nac_graph.api.analysis import Analysis
from nac_graph.plotting.looks import COLOURS
from tests.helpers import nested_graph, planted, planted_counts
from tests.results.examples import HOSTILE, example, hostile_cells, quietly
from tests.results.test_plots import svg_text


def drawn(result, **options):
    figure = Figure(figsize=(5.2, 4.7), layout="constrained")
    ax = result.plot_map(figure.add_subplot(), **options)
    figure.draw_without_rendering()
    return ax


def of_type(ax, kind):
    return [artist for artist in ax.collections if isinstance(artist, kind)]


def dots(ax):
    """Their places and the colours of their faces."""
    filled = [dots for dots in of_type(ax, PathCollection) if len(dots.get_offsets())]
    faces = [
        np.broadcast_to(dots.get_facecolors(), (len(dots.get_offsets()), 4)) for dots in filled
    ]
    return np.vstack([dots.get_offsets() for dots in filled]), np.vstack(faces)[:, :3]


@pytest.mark.parametrize("directed", [False, True])
def test_a_small_graph_is_drawn_itself(directed):
    matrix = planted(120, 3, directed=directed).matrix
    graph = nx.from_scipy_sparse_array(matrix, create_using=nx.DiGraph if directed else nx.Graph)
    graph.add_node("alone")
    ax = drawn(tree := graph.community_tree(weight=False, rng=0))
    places, (edges,) = tree._grouping().map.scene.places, of_type(ax, LineCollection)
    ends = KDTree(places).query(np.array(edges.get_segments()))[1]
    assert set(map(frozenset, ends.tolist())) == set(map(frozenset, graph.edges))
    shown, faces = dots(ax)
    nodes = KDTree(places).query(shown)[1]
    assert sorted(nodes) == list(range(120))
    is_sure = tree.confidence[nodes] >= 0.9
    assert len({*zip(tree.labels[nodes][is_sure], map(tuple, faces[is_sure]), strict=True)}) == 3


@pytest.mark.parametrize("data", [planted(150, 3, ratio=0.05), planted_counts()])
def test_places_follow_the_data_and_not_the_labels(data):
    scenes = [
        nac_graph.nac_test(data.matrix, labels=labels, rng=0)._grouping().map.scene
        for labels in (data.labels, np.arange(len(data.labels)) % 2)
    ]
    for scene in scenes:
        neighbours = KDTree(scene.places).query(scene.places, 2)[1][:, 1]
        assert np.mean(data.labels[neighbours] == data.labels) > 0.95


def test_doubtful_nodes_are_hollow():
    tree = example("tree")
    confidence = np.where(np.arange(91) % 10, 0.9, 0.89)
    confidence[90] = np.nan
    ax = drawn(tree := dataclasses.replace(tree, confidence=confidence))
    places, faces = dots(ax)
    hollow = KDTree(tree._grouping().map.scene.places).query(places[(faces == 1).all(axis=1)])[1]
    assert sorted(hollow) == list(range(0, 90, 10))
    assert "Doubtful" in ax.get_legend().get_texts()[0].get_text()


def test_a_tree_is_drawn_at_any_level():
    tree = nac_graph.community_tree(nested_graph(), rng=0)
    assert [len(drawn(tree, k=k).texts) for k in (None, 3, 5)] == [9, 3, 5]
    with pytest.raises(nac_graph.InputError, match="at most"):
        drawn(tree, k=99)


@pytest.fixture(scope="module")
def many():
    data = planted(4000, 200, ratio=0.002)
    return data, quietly(nac_graph.nac_test, data.matrix, labels=data.labels, rng=0)


def test_a_large_graphs_discs_are_joined_by_their_traffic(many):
    data, result = many
    scene, members = result._grouping().map.scene, np.eye(200)[result.labels]
    traffic = (members.T @ (data.matrix @ members))[np.ix_(scene.shown, scene.shown)]
    np.testing.assert_array_equal(scene.links.toarray(), np.triu(traffic, 1))


def test_two_hundred_discs_and_their_names_do_not_overlap(many):
    result = many[1]
    ax, scene = drawn(result), result._grouping().map.scene
    places, radii = of_type(ax, EllipseCollection)[0].get_offsets(), scene._radii
    sizes = result.community_sizes[scene.shown]
    assert len(places) == 200 and np.allclose(radii**2 / sizes, radii[0] ** 2 / sizes[0])
    assert (pdist(places) > [a + b for a, b in itertools.combinations(radii, 2)]).all()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) >= 100 and all(box.count_overlaps(boxes) == 1 for box in boxes)
    colours = np.array([scene.looks[label].colour for label in scene.shown])
    assert np.mean(colours[KDTree(places).query(places, 2)[1][:, 1]] == colours) < 0.02


def test_a_file_of_the_first_release_gets_its_traffic_from_the_matrix():
    result = example("given")
    scene = dataclasses.replace(result, map_data=None)._grouping().map.scene
    traffic, expected = result.map_data.traffic, np.zeros((3, 3))
    np.add.at(expected, (result.labels[traffic.sources], result.labels[traffic.targets]), 1)
    expected = np.triu((expected + expected.T)[np.ix_(scene.shown, scene.shown)], 1)
    np.testing.assert_allclose(scene.links.toarray(), 2 * expected)  # each edge is seen both ways


def test_a_sample_of_links_keeps_the_heavy_ones_and_the_sum_of_the_rest(monkeypatch):
    monkeypatch.setattr(map_data, "_MOST_LINKS", 100)
    weights, rng = np.append([900.0, 700.0], np.ones(1000)), np.random.default_rng(0)
    samples = [map_data._priority_sample(weights, rng) for _ in range(300)]
    assert all(len(kept) == 100 and totals[:2].tolist() == [900, 700] for kept, totals in samples)
    assert np.mean([totals[2:].sum() for _, totals in samples]) == pytest.approx(1000, rel=0.02)


@pytest.fixture
def cells():
    adata = anndata.AnnData(planted_counts().matrix)
    adata.obsm["X_umap"] = np.random.default_rng(0).normal(5, 3, (120, 3))
    adata.obsm["X_umap"][7] = np.nan
    return adata


@pytest.mark.parametrize("source", ["memory", "file", "backed"])
def test_a_table_is_drawn_at_the_users_own_umap(cells, source, tmp_path):
    expected = set(map(tuple, np.delete(cells.obsm["X_umap"], 7, axis=0)[:, :2]))
    cells.write_h5ad(path := tmp_path / "cells.h5ad")
    data = cells if source == "memory" else nac_graph.read(path, backed=source == "backed")
    result = nac_graph.load(nac_graph.community_tree(data, rng=0).to_dict())
    assert set(map(tuple, dots(drawn(result))[0].tolist())) == expected


def test_a_umap_that_does_not_apply_is_passed_over(cells):
    assert not nac_graph.nac_test(cells, 3, axis="columns", rng=0).map_data.cloud.is_own
    for useless in (np.full((120, 2), np.nan), np.zeros((120, 1)), np.full((120, 2), "a")):
        cells.obsm["X_umap"] = useless
        assert not nac_graph.nac_test(cells, 2, rng=0).map_data.cloud.is_own
    with pytest.raises(nac_graph.InputError, match="two numbers"):
        nac_graph.Network.from_matrix(cells.X, rows=nac_graph.Side(range(120), coordinates=[1]))


def test_a_sample_of_rows_keeps_rare_clusters_and_the_proportions_of_the_rest():
    labels = np.repeat([0, 1, 2], [75_000, 25_000, 12])
    order = map_data._in_order_of_claim(labels, np.ones(len(labels)), np.random.default_rng(0))
    assert np.bincount(labels[order[:3012]]) == pytest.approx([2250, 750, 12], abs=2)


@pytest.mark.parametrize(
    ("vision", "least"),  # Machado, Oliveira and Fernandes (2009), on linear RGB
    [
        ([[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]], 0.19),
        ([[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]], 0.19),
        ([[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]], 0.11),
    ],
    ids=["protanopia", "deuteranopia", "tritanopia"],
)
def test_colour_blind_readers_can_tell_the_colours_apart(vision, least):
    def least_distance(colours):
        seen = (np.array(list(map(to_rgb, colours))) ** 2.2 @ np.transpose(vision)).clip(0, 1)
        return pdist(seen ** (1 / 2.2)).min()

    assert least_distance(COLOURS) > least > least_distance([f"C{n}" for n in range(8)])


def test_hostile_names_stay_text():
    for result in (example("given"), hostile_cells()):
        text = svg_text(result._map_chart())
        assert all(name[:8] in text for name in HOSTILE)


@pytest.mark.filterwarnings("error")
def test_names_that_the_font_lacks_raise_no_warning():
    graph = nx.relabel_nodes(nx.ring_of_cliques(3, 8), lambda node: f"節点{node}")
    assert [text.get_text() for text in drawn(graph.community_tree(rng=0)).texts] == list("012")
    assert "東京" in graph.review_communities(["東京"] * 8 + ["b"] * 16, rng=0).to_html()


@pytest.mark.filterwarnings("error")
@settings(max_examples=15)
@given(arrays(int, array_shapes(min_dims=2, max_dims=2, min_side=2), elements=st.integers(0, 3)))
def test_any_small_matrix_has_a_map(matrix):
    matrix[0, 1] = 1
    tree = nac_graph.load(quietly(nac_graph.community_tree, matrix, rng=0).to_dict())
    places = dots(drawn(tree))[0]
    assert len(places) == np.sum(tree.labels >= 0) and np.isfinite(places).all()


def test_a_map_serves_again_for_coarser_labels_only():
    analysis = Analysis.of("nac_test", planted(120).matrix, {"rng": 0})
    nodes = np.arange(analysis.dataset.n_rows)
    first = analysis.map_data(nodes % 4)
    assert analysis.map_data(nodes % 2) is first
    assert analysis.map_data(nodes % 3) is not first and analysis.map_data(nodes % 8) is not first


def test_a_tables_tree_is_mapped_from_its_own_components(monkeypatch):
    monkeypatch.delattr(map_data, "PcaEmbedding")  # so a second embedding would fail
    tree = nac_graph.community_tree(planted_counts().matrix, rng=0)
    cloud = tree.map_data.cloud
    nearest = KDTree(cloud.points).query(cloud.points, 2)[1][:, 1]
    assert np.mean(tree.labels[cloud.rows] == tree.labels[cloud.rows[nearest]]) > 0.95
