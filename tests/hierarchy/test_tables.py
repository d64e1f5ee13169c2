"""The tree of a table, on simulations whose truth is known."""

import itertools
import json
import tracemalloc

import anndata
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks.populations import (
    SHAPES,
    Assay,
    one_population,
    types,
    with_doublets,
    with_outliers,
)
from nac_graph import InputError
from tests.helpers import planted_counts

pytestmark = pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")
ASSAY = Assay(400, 2000)


def seeded(seed=0):
    return np.random.default_rng(seed)


def tree_of(counts, **options):
    return nac_graph.community_tree(counts, kind="counts", rng=0, **options)


@pytest.fixture(scope="module")
def three():
    drawn = types([120, 80, 50], ASSAY, seeded(), variation=0.5)
    return drawn, tree_of(drawn.counts)


@pytest.mark.parametrize("shape", SHAPES)
def test_one_population_is_one_group_and_at_most_a_gradient(shape):
    tree = tree_of(one_population(shape, 500, ASSAY, seeded()).counts)
    assert tree.k == 1
    assert set(tree.to_frame()["verdict"]) == (set() if shape == "noise" else {"gradient"})
    assert ("no gradient" in tree.verdict()) == (shape == "noise")


def test_rows_of_two_depths_are_one_group():
    depths = np.repeat([0.1, 3], 150)
    assert tree_of(ASSAY.measure(np.zeros((300, 1)), np.zeros((1, 400)), seeded(), depths)).k == 1


@pytest.mark.parametrize(
    "counts",
    [np.ones((60, 21)), seeded().poisson(0.5, (400, 3)), seeded().poisson(1e5, (30, 1))],
    ids=["equal rows", "few counts", "one column"],
)
def test_rounding_and_whole_counts_make_no_gap(counts):
    assert tree_of(counts).n_leaves == 1


@pytest.mark.parametrize("sizes", [[50] * 12, [800, 200, 25]], ids=["twelve", "uneven"])
def test_distinct_types_are_the_default_cut(sizes):
    drawn = types(sizes, Assay(), seeded())
    tree = tree_of(drawn.counts)
    verdicts = tree.to_frame()["verdict"]
    assert tree.k == len(sizes) and adjusted_rand_score(drawn.labels, tree.labels) > 0.99
    assert set(verdicts[: tree.k - 1]) == {"distinct"} and set(verdicts[tree.k - 1 :]) <= {
        "gradient"
    }
    assert (tree.pvalues <= tree.alpha).all() and (tree.separations[: tree.k - 1] > 0.5).all()
    assert not tree.separations[tree.k - 1 :].any()


def test_families_of_types_are_a_level():
    rng, labels = seeded(), np.arange(300) % 6
    programmes = np.vstack([ASSAY.programmes(2, 3.0, rng), ASSAY.programmes(6, 0.9, rng)])
    activities = np.hstack([np.eye(2)[labels // 3], np.eye(6)[labels]])
    tree = tree_of(ASSAY.measure(activities, programmes, rng))
    assert tree.levels == (2, 6) and adjusted_rand_score(labels // 3, tree.labels_at(2)) == 1


def test_a_gradient_is_cut_across_its_path():
    rng = seeded()
    along = rng.uniform(-1, 1, (400, 1))
    tree = tree_of(ASSAY.measure(along, ASSAY.programmes(1, 1.0, rng), rng))
    assert tree.levels[:2] == (1, 2) and abs(np.corrcoef(along.T, tree.labels_at(2))[0, 1]) > 0.8


@pytest.mark.parametrize(("add", "how_many"), [(with_doublets, 0.15), (with_outliers, 40)])
def test_strays_make_no_group_and_get_low_confidence(add, how_many):
    drawn = add(types([300, 300], ASSAY, rng := seeded()), how_many, rng)
    tree, is_stray = tree_of(drawn.counts), drawn.labels < 0
    assert tree.k == 2 and adjusted_rand_score(drawn.labels[~is_stray], tree.labels[~is_stray]) == 1
    assert np.mean(tree.confidence[is_stray] < 0.5) > 0.8
    assert np.mean(tree.confidence[~is_stray] > 0.9) > 0.95


def test_a_common_mixture_of_two_groups_is_a_group():
    counts = types([200, 200], ASSAY, seeded(), variation=0, strength=1.5).counts
    assert (
        tree_of(sparse.vstack([counts[:100], counts[200:300], counts[100:200] + counts[300:]])).k
        == 3
    )


def test_rows_beyond_the_searched_sample_are_placed(monkeypatch):
    monkeypatch.setattr("nac_graph.hierarchy.tables.distinct._MOST_ROWS", 150)
    drawn = types([300, 200, 200], ASSAY, seeded())
    assert adjusted_rand_score(drawn.labels, tree_of(drawn.counts).labels) > 0.98


def test_either_side_of_a_bipartite_graph():
    drawn = planted_counts()
    web = nx.bipartite.from_biadjacency_matrix(drawn.matrix)
    for axis, truth in (("rows", drawn.labels), ("columns", drawn.column_labels)):
        tree = web.community_tree(weight="weight", axis=axis, rng=0)
        assert adjusted_rand_score(truth, tree.labels) > 0.9
        tree.write_to(web, axis)
        assert [web.nodes[node][axis] for node in tree.nodes] == tree.labels.tolist()


def test_markers_are_the_columns_that_were_raised_and_go_by_symbol():
    rates = np.ones((90, 61))
    rates[:, 0], rates[:50, 7], rates[50:, 20:30] = 0, 9, 4
    rates[:50, 40:50] = 4
    cells = anndata.AnnData(sparse.csr_array(seeded().poisson(3 * rates)))
    cells.var_names = [f"id{number}" for number in range(61)]
    cells.var["gene_symbols"] = [f"<b>{number}" if number != 20 else None for number in range(61)]
    tree = nac_graph.community_tree(cells, rng=0)
    shares = [side[:, [7]].sum() / side.sum() for side in (cells.X[:50], cells.X[50:])]
    for frame in (
        tree.markers(),
        tree.markers(split=2),
        nac_graph.bicluster(cells, 2, 2).markers(),
    ):
        assert frame.iloc[0][["column", "symbol"]].tolist() == ["id7", "<b>7"]
        assert frame["log2_fold"][0] == pytest.approx(np.log2(shares[0] / shares[1]), abs=0.02)
        assert set(frame["symbol"][10:]) == {"id20", *(f"<b>{number}" for number in range(21, 30))}
    page = tree.to_html()
    assert "&lt;b&gt;7" in page and "<b>7" not in page
    assert "<b>7" in tree.plot_split().get_legend().get_texts()[0].get_text()


def test_a_splits_plot_shows_its_valley_or_the_lack_of_one(three):
    _, tree = three
    frame = tree.to_frame().set_index("k")
    for k, is_gap in ((2, True), (tree.k + 1, False)):
        left, both = (patch.get_data().values for patch in tree.plot_split(k).patches)
        edges = tree.plot_split(k).patches[0].get_data().edges
        near_zero = both[np.abs(edges[:-1]) < np.ptp(edges) / 12].mean()
        assert (near_zero < both.mean() / 3) == is_gap
        assert np.average(edges[:-1], weights=left) < 0
        if is_gap:
            assert (left.sum(), both.sum()) == (frame["left_size"][k], frame["size"][k])


def test_levels_and_confidence_go_to_obs_and_replace_earlier_ones(three):
    drawn, tree = three
    cells = anndata.AnnData(drawn.counts)
    cells.obs["nac_k99"] = "the user's own"
    tree.write_to(cells)
    assert len(tree.levels) > 1
    for k in tree.levels:
        assert cells.obs[f"nac_k{k}"].astype(int).tolist() == tree.labels_at(k).tolist()
    np.testing.assert_array_equal(cells.obs["nac_confidence"], tree.confidence)
    nac_graph.nac_test(cells, 2, rng=0).write_to(cells)
    assert list(cells.obs) == ["nac_k99", "nac"]


def test_select_k_and_bicluster_take_the_tree_where_nothing_fits(three):
    drawn, tree = three
    chosen = nac_graph.select_k(drawn.counts, 4, rng=0)
    assert (chosen.k, chosen.basis) == (3, "tree")
    assert chosen.labels.tolist() == tree.labels.tolist()
    both = nac_graph.bicluster(drawn.counts, None, 2, k_max=4, rng=0)
    assert both.labels.tolist() == tree.labels.tolist()
    both.write_to(cells := anndata.AnnData(drawn.counts))
    assert {"nac", "nac_k3", "nac_confidence"} <= set(cells.obs)
    assert list(cells.var) == ["nac", "nac_score"]
    by_elbow = nac_graph.bicluster(drawn.counts, None, 2, k_max=4, fallback="elbow", rng=0)
    assert by_elbow.row_selection.basis == "elbow"


def test_slices_of_a_path_are_seldom_a_fit_and_are_always_called_slices():
    chosen = []
    for shape, seed in itertools.product(["path", "corner"], range(8)):
        counts = one_population(
            shape, 1000, Assay(30, 100, 0.1), np.random.default_rng(seed)
        ).counts
        chosen.append(nac_graph.select_k(counts, 8, rng=0))
    assert np.mean([(result.k, result.basis) == (1, "tree") for result in chosen]) >= 0.8
    assert all("slice a continuum" in result.verdict() for result in chosen)


def test_a_spare_cluster_that_slices_one_of_many_types_is_no_fit():
    rng = np.random.default_rng([0, 4])
    chosen = nac_graph.select_k(types([80] * 12, Assay(), rng).counts, rng=rng)
    assert chosen.k == 12 and "K = 13 passes the test" in chosen.verdict()


def test_a_fit_says_when_no_gap_parts_its_clusters():
    faint = types([150, 150], Assay(320, 320, 0), seeded(), variation=0, strength=0.45)
    overlapping, apart = (
        nac_graph.select_k(counts, rng=0) for counts in (faint.counts, planted_counts().matrix)
    )
    assert overlapping.fits and apart.fits and overlapping.k == apart.k == 2
    assert "slice a continuum" in overlapping.verdict() and "continuum" not in apart.verdict()


def test_sparse_input_stays_sparse():
    counts = sparse.random_array((3000, 20_000), density=0.002, rng=0, format="csr").ceil()
    batches = np.arange(3000) % 2
    tree_of(counts[:300], batch=batches[:300])  # so that imports and compiling do not count
    tracemalloc.start()
    tree_of(counts, batch=batches)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000 * 20_000  # a byte a cell


@given(arrays(int, st.tuples(st.integers(2, 45), st.integers(1, 6)), elements=st.integers(0, 40)))
def test_any_table_gets_nested_cuts_that_can_be_stored(counts):
    counts[0, 0] += 1
    tree = tree_of(counts)
    tree = nac_graph.load(json.loads(json.dumps(tree.to_dict(), allow_nan=False)))
    has_counts = counts.any(axis=1)
    assert ((tree.labels >= 0) == has_counts).all() and tree.k in tree.levels
    assert ((tree.confidence[has_counts] >= 0) & (tree.confidence[has_counts] <= 1)).all()
    assert len(set(zip(tree.labels, tree.leaves, strict=True))) == len(set(tree.leaves))


def test_what_a_tree_lacks_is_refused(three):
    with pytest.raises(InputError, match=r"split=99 is not a split of this tree. Use 2 to"):
        three[1].plot_split(99)
    with pytest.raises(InputError, match="markers is for bipartite and count data"):
        nx.karate_club_graph().community_tree(rng=0).markers()
    with pytest.raises(InputError, match=r"damaged.*evidence"):
        nac_graph.load(three[1].to_dict() | {"evidence": None})
