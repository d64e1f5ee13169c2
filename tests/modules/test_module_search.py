"""Which modules `bicluster` finds, and when it looks for them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks.modules import raised_by_treatment, recovery
from benchmarks.planted_modules import Design
from nac_graph import InputError, bicluster
from nac_graph.api.bicluster_sides import _subdivided
from nac_graph.data import DataMatrix
from nac_graph.models import sample_bipartite
from nac_graph.modules.search import find_modules
from nac_graph.runtime.seeds import Seeds
from tests.helpers import planted_counts

pytestmark = pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")
SMALL = {"n_columns": 600, "n_modules": 5, "n_types": 3, "sizes": (20, 40), "mean_count": 2}
NONE = {"n_columns": 1500, "n_modules": 0, "n_types": 0}


def draw(design, seed=0):
    return design.draw(np.random.default_rng(seed))


def search(drawn):
    matrix = sparse.csr_array(drawn.counts, dtype=np.float32)
    return find_modules(DataMatrix(matrix, "counts", batches=drawn.batches), None, Seeds(0))


@pytest.mark.parametrize(
    "design",
    [
        Design(500, **SMALL),
        Design(500, batch_effect=0.6, depth_spread=0.8, **SMALL),
        # Modules with much of the total, which push all the background down as they rise.
        Design(1200, 800, 4, 2, (60, 80), mean_count=5, log_fold=2),
        Design(6, 3000, 2, 2, (60, 100), mean_count=500, dispersion=0.02, log_fold=1.6),
        Design(20, 3000, 4, 2, (60, 100), mean_count=500, dispersion=0.04),
    ],
    ids=["cells", "batches", "compositional", "6 samples", "20 samples"],
)
def test_planted_modules_are_recovered(design):
    drawn = draw(design)
    found = search(drawn)
    number, agreement, background = recovery(drawn.modules, found.labels)
    assert number == design.n_modules and agreement >= 0.9 and background <= 0.05
    assert (found.pvalues <= 0.01).all() and (found.stabilities >= 0.6).all()
    assert (np.diff(np.bincount(found.labels[found.labels >= 0])) <= 0).all()


@pytest.mark.parametrize(
    "design",
    [
        Design(300, depth_spread=1, **NONE),
        Design(300, dispersion=1, batch_effect=0.7, **NONE),
        Design(8, mean_count=3, depth_spread=1, **NONE | {"n_columns": 8000}),
    ],
    ids=["uneven depths", "batches", "few shallow samples"],
)
def test_independent_columns_give_no_module(design):
    assert [search(draw(design, seed)).k for seed in range(2)] == [0, 0]


def test_a_batch_that_is_not_named_gives_modules():
    assert search(draw(Design(300, batch_effect=0.7, **NONE))._replace(batches=None)).k


def test_copies_of_rows_do_not_confirm_a_module():
    counts = draw(Design(24, mean_count=20, **NONE)).counts
    assert bicluster(sparse.vstack([counts] * 4), modules=True, rng=0).k_columns == 0


def test_a_table_that_no_block_model_fits_gets_modules_by_default():
    drawn = draw(Design(600, 400, 7, 3, (15, 40), mean_count=5, log_fold=1.8))
    result = bicluster(drawn.counts, rng=0)
    assert result.has_modules and recovery(drawn.modules, result.column_labels)[0] == 7
    assert result.row_selection.statistics.min() > 10 and result.column_selection.ks.tolist() == [1]


def test_a_block_model_still_labels_every_column():
    counts = planted_counts().matrix
    blocks = bicluster(counts, rng=0)
    assert not blocks.has_modules and blocks.column_selection.fits
    assert (blocks.column_labels >= 0).all() and len(blocks.module_frame()) == counts.shape[1]
    assert blocks.module_summary()["pvalue"].isna().all()
    assert bicluster(counts, modules=True, rng=0).has_modules


def test_a_block_that_the_tree_misses_is_still_found():
    counts = sample_bipartite((120, 90), [[3, 1, 1], [1, 3, 1]], noise="poisson", rng=0).matrix
    for table, numbers in ((counts, (2, 3)), (counts.T, (3, 2))):
        result = bicluster(table, rng=0)
        assert (result.k_rows, result.k_columns) == numbers and not result.has_modules


def test_when_modules_are_not_sought():
    counts = draw(Design(120, 60, 3, 0, (10, 15), mean_count=8, log_fold=2)).counts
    assert bicluster(counts, k_max=3, rng=0).has_modules
    for data, options in [
        (counts, {"modules": False}),
        (counts, {"k_columns": 3}),
        (counts, {"fallback": "elbow"}),
        (counts, {"kind": "bipartite"}),
        (counts > 4, {}),
        (counts[:5], {"k_max": 2}),
    ]:
        result = bicluster(data, rng=0, **{"k_max": 3} | options)
        assert not result.has_modules
        assert ((result.column_labels >= 0) == (data.sum(axis=0) > 0)).all()


def test_k_max_and_the_least_size_bound_the_modules():
    counts = draw(Design(200, **SMALL | {"mean_count": 10})).counts
    bounded = bicluster(counts, k_max=2, modules=True, rng=0)
    assert bounded.k_columns == 2 and "largest of 5 modules" in bounded.warnings[-1]
    none = bicluster(counts, modules=True, min_module_size=100, rng=0)
    assert none.k_columns == 0 and "no module" in none.verdict()
    assert none.module_frame().empty and none.module_scores.shape == (200, 0)
    assert none.module_summary().empty and none.module_activity().empty
    assert nac_graph.load(none.to_dict()).to_dict() == none.to_dict()
    assert "no module" in none.to_html()
    with pytest.raises(InputError, match="no module to draw"):
        none.plot_modules()


def test_a_number_of_rows_that_does_not_fit_cuts_the_tree():
    counts = draw(Design(300, **SMALL | {"mean_count": 5})).counts
    result, tree = bicluster(counts, 3, 1, rng=0), nac_graph.community_tree(counts, rng=0)
    assert result.rows_are_tree_cut and "cut a tree" in result._methods_text()
    assert np.array_equal(result.row_labels, tree.labels_at(3))
    assert not bicluster(planted_counts().matrix, 3, 1, rng=0).rows_are_tree_cut


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.integers(1, 5), st.integers(1, 6), st.integers(0, 999))
def test_more_clusters_than_leaves_divide_the_leaves(n_leaves, n_more, seed):
    rng, k = np.random.default_rng(seed), n_leaves + n_more
    leaves, finer = rng.permutation(30) % n_leaves, rng.permutation(30) % k
    labels = _subdivided(leaves, finer, k)
    assert set(labels) == set(range(k)) and len(set(zip(labels, leaves, strict=True))) == k
    assert n_leaves > 1 or adjusted_rand_score(labels, finer) == 1


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(6, 14), st.integers(2, 30), st.sampled_from([0.3, 3, 300]), st.integers(0, 99))
def test_any_small_table_gives_a_result_that_can_be_stored(n_rows, n_columns, mean, seed):
    rng = np.random.default_rng(seed)
    shared = rng.lognormal(0, 1, (n_rows, 2))[:, np.arange(n_columns) % 2]
    counts = rng.poisson(mean * shared) + np.eye(n_rows, n_columns, dtype=int)
    counts[:, 0] += 2
    result = bicluster(counts, modules=True, batch=np.arange(n_rows) % (1 + seed % 3), rng=0)
    assert np.isfinite(result.module_scores).all()
    assert nac_graph.load(result.to_dict()).to_dict() == result.to_dict()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"modules": 5}, "True, False or None"),
        ({"modules": True, "k_columns": 2}, "Give one"),
        ({"labels": [0, 1] * 60, "k_rows": 2}, "Leave k_rows out"),
        ({"labels": [0, 1]}, "labels"),
        ({"min_module_size": 1}, "min_module_size"),
        ({"min_module_size": 5, "modules": False}, "clusters every column"),
        ({"min_module_size": 5, "kind": "bipartite"}, "clusters every column"),
        ({"attributes": "age"}, "Pass the values"),
        ({"attributes": 3}, "cannot be this int"),
        ({"attributes": {"age": [1, 2]}}, "age"),
        ({"modules": True, "noise": "weighted", "kind": "bipartite"}, "need counts"),
    ],
)
def test_requests_that_cannot_be_met(options, words):
    with pytest.raises(InputError, match=words):
        bicluster(planted_counts().matrix, **options)


def test_a_search_that_could_not_run_says_so():
    result = bicluster(planted_counts().matrix, modules=True, min_module_size=500, rng=0)
    assert "no module could be sought" in result.warnings[-1]


def test_five_rows_are_too_few_for_modules():
    with pytest.raises(InputError, match="at least 6 rows"):
        bicluster(planted_counts().matrix[:5], modules=True)


def test_the_genes_that_a_treatment_raises_form_a_module(shared):
    path = shared / "data" / "counts" / "pasilla_gene_counts.tsv"
    counts = pd.read_csv(path, sep="\t", index_col=0).T
    result = bicluster(counts, labels=counts.index.str[:-1], rng=0)
    of_raised = result.column_labels[raised_by_treatment(counts)]
    module = np.bincount(of_raised + 1).argmax() - 1
    assert module >= 0 and (of_raised == module).mean() > 0.85
    assert result.module_summary()["high_in"][module] == ["treated"]
