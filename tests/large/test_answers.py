"""What a large table's sketch and passes find, against known truth and the whole-table code."""

from unittest import mock

import anndata
import numpy as np
import pytest
from scipy import sparse, stats
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks.atlases import Atlas
from benchmarks.covariate_settings import TableSetting
from benchmarks.populations import Assay, one_population, types, with_doublets, with_outliers
from nac_graph.api.analysis import Analysis
from nac_graph.data import DataMatrix
from nac_graph.fit_tests import chunked
from nac_graph.fit_tests.hypothesis import Partition
from nac_graph.fit_tests.overdispersed import OverdispersedStatistic
from nac_graph.fitting import GroupCounts, cross_classify
from nac_graph.hierarchy.branches import labels_of
from nac_graph.hierarchy.tables.routing import route_all_rows
from nac_graph.kernels import group_sums
from nac_graph.review.tables.guided import GuidedSearch
from nac_graph.runtime.seeds import Seeds
from nac_graph.split_tests.tables.gap import find_valley
from tests.helpers import touching_and_apart

ASSAY = Assay(200, 600, 0.2)
BATCHES = [[700, 300, 60], [100, 400, 700], [8, 4, 500]]


def drawn(sizes, seed=0, **options):
    return types(sizes, ASSAY, np.random.default_rng(seed), strength=1.5, **options)


# Each round fits its own floor under the columns' noise, so their weights differ a little.
@pytest.mark.parametrize(
    ("most_cells", "error"), [(10**6, 1e-8), (400, 0.02)], ids=["1", "5 rounds"]
)
def test_the_passes_add_up_to_the_statistic_of_each_whole_half(most_cells, error, monkeypatch):
    monkeypatch.setattr(chunked, "MOST_CELLS", most_cells)
    data, columns = drawn(BATCHES), np.arange(200) % 4
    analysis = Analysis.of("nac_test", data.counts, {"batch": data.batches, "rng": 0})
    tester, matrix = analysis.start(), analysis.network.matrix
    found = tester.test(Partition(3, data.labels, True, columns))

    strata, clusters = cross_classify(data.labels, data.batches)
    precisions = GroupCounts.of(DataMatrix(matrix, "counts"), strata, len(clusters)).precisions
    excess, variance, by_row = 0, 0, np.zeros(matrix.shape[0])
    for rows in tester.splits[0].divide(matrix.shape[0]):
        sums = group_sums(matrix[rows], strata[rows], len(clusters)).T
        table = OverdispersedStatistic(matrix[rows], strata[rows], sums, precisions, columns, 4)
        moments, by_row[rows] = table.overall()
        excess, variance = excess + moments.excess.sum(), variance + moments.variance.sum()
    assert found.misfit == pytest.approx(excess / np.sqrt(variance), abs=error)
    assert np.nanmean(np.abs(found.node_misfit - by_row)) < error


def test_true_labels_give_even_pvalues_and_a_merger_is_rejected():
    pvalues = []
    for seed in range(25):
        data = drawn([1000, 400, 200], seed, variation=0)
        pvalues.append(nac_graph.nac_test(data.counts, labels=data.labels, rng=seed).pvalue)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01
    merged = nac_graph.nac_test(data.counts, labels=np.minimum(data.labels, 1), rng=0)
    assert merged.pvalue < 1e-12 and merged.community_misfit.argmax() == 1
    assert np.isfinite(merged.node_misfit).all() and 0.3 < merged.explained < 0.95


def test_select_k_labels_and_tests_every_row_in_batches(tmp_path):
    data = drawn(BATCHES, variation=0)
    found = nac_graph.select_k(data.counts, batch=data.batches, rng=0)
    assert (found.k, found.fits, found.tree.k) == (3, True, 3)
    assert adjusted_rand_score(data.labels, found.labels) > 0.99
    assert found.test.diagnostics["n_rows_tested"] == len(data.labels)
    assert found.to_html().count("learnt on about 600 rows") == 2  # as data, and in the methods
    found.save(tmp_path / "found.json")
    assert nac_graph.load(tmp_path / "found.json").to_html() == found.to_html()


def test_small_types_in_sparse_counts_keep_their_rows():
    atlas = Atlas((20, 20, 1), 6000, 300, 1.5, variation=0)
    found = nac_graph.nac_test(atlas.matrix(4000), 3, rng=0)
    assert adjusted_rand_score(atlas.cells(4000)[0], found.labels) > 0.995 and found.pvalue > 1e-3


def test_a_type_too_rare_for_a_uniform_sketch_is_found():
    data = drawn([6000, 4000, 50])  # a uniform sketch would hold three
    tree = nac_graph.community_tree(data.counts, rng=0)
    assert tree.k == 3 and adjusted_rand_score(data.labels, tree.labels) > 0.995
    assert np.sum(tree.labels == 2) == pytest.approx(50, abs=3)
    assert tree.to_frame()["size"][0] == len(data.labels)


@pytest.mark.parametrize(("shape", "fewest_rows"), [("path", 2000), ("horseshoe", 1000)])
def test_favouring_odd_rows_makes_no_gap_in_a_continuum(shape, fewest_rows):
    counts = one_population(shape, 6000, ASSAY, np.random.default_rng(0)).counts
    tree = nac_graph.community_tree(counts, rng=0)
    assert tree.k == 1 and tree.n_leaves > 2
    # The first split is a slice, not a few odd rows. One arm of a horseshoe is about a quarter.
    assert np.bincount(tree.labels_at(2)).min() > fewest_rows


def test_a_valley_that_only_the_sampling_made_is_none():
    scores = np.random.default_rng(0).uniform(-1, 1, 20_000)
    chances = np.where(abs(scores) < 0.3, 0.05, 1)
    is_kept = np.random.default_rng(1).random(len(scores)) < chances
    kept = scores[is_kept]
    assert find_valley(kept, kept > 0).pvalue < 1e-12
    assert find_valley(kept, kept > 0, 1 / chances[is_kept]).pvalue == 1


def test_strays_outside_the_sketch_have_little_confidence():
    rng = np.random.default_rng(0)
    data = with_outliers(with_doublets(drawn([1500, 1000, 800]), 0.08, rng), 10, rng)
    tree, is_true = nac_graph.community_tree(data.counts, rng=0), data.labels >= 0
    assert tree.k == 3 and tree.confidence[is_true].mean() > 0.95
    assert tree.confidence[~is_true].mean() < 0.3 and tree.confidence[-10:].max() < 0.5


def test_a_review_merges_splits_and_finds_misplaced_rows():
    data = drawn([1500, 900, 600, 30])
    given = np.array([0, 1, 1, 3])[data.labels]
    given[:700], given[1490:1500] = 2, 1
    review = nac_graph.review_communities(data.counts, given, rng=0)
    assert review.verdict().startswith("Of 4 clusters, 1 stands. Merge 0 and 2. Split 1 in two.")
    assert adjusted_rand_score(data.labels, review.better_labels) > 0.995
    assert review.confidence[1490:1500].max() < 0.1


def test_rows_follow_a_group_that_was_split_off_from_their_cluster():
    data = drawn([700, 500, 300])
    hints = np.minimum(data.labels, 1)
    table = Analysis.of("community_tree", data.counts, {"rng": 0}).dataset
    search = GuidedSearch(table.sketch, 0.05, hints[table.sketch_rows])
    one_group = mock.Mock(groups=np.zeros(1))
    with mock.patch.object(
        search, "_agglomerate", return_value=one_group
    ):  # as if all types touched
        root = search.branch(np.arange(table.sketch.n_rows), Seeds(0))
    groups = labels_of(root.sides, root.size)
    route_all_rows(root, table, groups, search.confidence, hints)
    assert adjusted_rand_score(data.labels == 2, labels_of(root.sides, root.size)) > 0.99


def test_empty_rows_and_columns_are_set_aside():
    counts = drawn([900, 600]).counts
    padded = sparse.block_diag([sparse.csr_array((3, 2)), counts], "csr")
    plain, tree = (nac_graph.community_tree(matrix, rng=0) for matrix in (counts, padded))
    assert tree.run.n_empty == (3, 2) and tree.labels[:3].tolist() == [-1] * 3
    np.testing.assert_array_equal(tree.leaves[3:], plain.leaves)


def test_the_map_has_every_type(never_whole):
    data = drawn([3000, 1500, 40])
    tree = nac_graph.community_tree(data.counts, rng=0)
    cloud = tree.map_data.cloud
    assert len(cloud.rows) < 1000 and np.bincount(tree.labels[cloud.rows]).min() >= 10
    assert tree.explained > 0.8


def test_groups_that_touch_are_found_kept_and_predicted(never_whole, monkeypatch):
    monkeypatch.setattr("nac_graph.data.large.SKETCH_ROWS", (1500, 1500))
    data = touching_and_apart(4000, 4)
    tree = nac_graph.community_tree(data.counts, rng=0)
    assert tree.run.sketch_size == 1500 and tree.k > tree.distinct_k
    assert adjusted_rand_score(data.labels, tree.labels) > 0.65
    assert adjusted_rand_score(tree.labels, tree.predict(data.counts)["label"]) > 0.75
    review = nac_graph.review_communities(data.counts, data.labels, rng=0)
    assert review.k == 5 and "touching" in review.verdicts


def test_masked_columns_are_left_out_of_every_chunk(never_whole, tmp_path):
    cells, mask = anndata.AnnData(drawn([900, 600]).counts), np.arange(200) % 4 > 0
    cells.write_h5ad(tmp_path / "cells.h5ad")
    backed = nac_graph.read(tmp_path / "cells.h5ad", backed=True)
    tree = nac_graph.community_tree(backed, mask_var=mask, rng=0)
    expected = nac_graph.community_tree(cells[:, mask].copy(), rng=0)
    np.testing.assert_array_equal(tree.leaves, expected.leaves)
    assert tree.predict(backed)["label"].tolist() == tree.labels.tolist()


def test_a_numeric_covariate_is_divided_out_of_each_chunk(never_whole):
    setting = TableSetting(k=2, levels=(None,), n=1500, n_columns=200)
    network, labels, attributes = setting.draw(np.random.default_rng(0))
    result = nac_graph.nac_test(network, 2, covariates=attributes, rng=0)
    assert result.run.sketch_size and result.pvalue > 0.01
    assert adjusted_rand_score(labels, result.labels) > 0.95
    some = np.where(np.arange(1500) % 4, labels, -1)
    review = nac_graph.review_communities(
        network, some, skip_unlabelled=True, covariates=attributes, rng=0
    )
    assert review.advice == ["keep", "keep"] and np.array_equal(review.labels, some)
