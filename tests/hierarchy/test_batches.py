"""`batch=`: its forms, and its part in the test, the clustering and the tree."""

import anndata
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks import common, gaps
from benchmarks.populations import Assay, types
from nac_graph import InputError, models
from nac_graph.data import DataMatrix
from nac_graph.fitting.batches import batch_factors, thinned

pytestmark = pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")
ASSAY = Assay(300, 2000)
DRAWN = types([[60, 20], [20, 60]], ASSAY, np.random.default_rng(0), variation=0)
NAMES = [f"cell{number}" for number in range(160)]
DONORS = np.array(["a", "b"])[DRAWN.batches]


def cells():
    obs = pd.DataFrame({"donor": pd.Categorical(DONORS), "lab": "one"}, NAMES)
    return anndata.AnnData(DRAWN.counts, obs)


def tree_of(sizes, **options):
    drawn = types(sizes, Assay(), np.random.default_rng(0), **options)
    tree = nac_graph.community_tree(drawn.counts, batch=drawn.batches, rng=0)
    return drawn, tree, tree.to_frame()["verdict"].tolist()


def test_every_form_gives_one_answer(tmp_path):
    adata, path = cells(), tmp_path / "meta.csv"
    adata.obs.rename(columns={"donor": "batch"})[::-1].to_csv(path)
    by_name = dict(zip(NAMES, DONORS, strict=True))
    forms = (
        DRAWN.batches,
        list(DONORS),
        by_name,
        adata.obs["donor"][::-1],
        adata.obs,
        path,
        str(path),
    )
    found = [
        nac_graph.nac_test(adata, 2, batch=batch, rng=0)
        for batch in ("donor", ["lab", "donor"], *forms)
    ]
    assert len({result.pvalue for result in found}) == 1 and found[0].pvalue > 0.01
    assert [result.run.options["batch"] for result in found[:3]] == [
        "donor",
        ("lab", "donor"),
        "given",
    ]
    assert "in 2 batches" in found[0].summary() and "allowing for batches" in found[0].to_html()
    plain = nac_graph.nac_test(adata, 2, rng=0).pvalue
    assert plain < 1e-12 and nac_graph.nac_test(adata, 2, batch="lab", rng=0).pvalue == plain


def test_several_columns_are_crossed():
    adata = cells()
    adata.obs["lane"] = np.arange(160) % 3
    assert "in 6 batches" in nac_graph.nac_test(adata, 2, batch=("donor", "lane")).summary()


@pytest.mark.parametrize(
    ("batch", "message"),
    [
        ("donors", "neither a file nor an attribute.*'donor'"),
        (["donor", "plate"], "'plate' is not an attribute"),
        ([0, 1], "batch has 2 entries, but there are 160"),
        ([None, *DONORS[1:]], "batch leaves 1 of .* first is named 'cell0'"),
        (np.linspace(0, 1, 160), "160 rows in 160 batches"),
    ],
)
def test_bad_batches_are_refused(batch, message):
    with pytest.raises(InputError, match=message):
        nac_graph.select_k(cells(), batch=batch)


@pytest.mark.parametrize("method", ["select_k", "community_tree", "community_profile"])
def test_a_one_sided_graph_has_no_batches(method):
    with pytest.raises(InputError, match=r"batch= is for bipartite and count data.*undirected"):
        getattr(nx.karate_club_graph(), method)(batch="club")


def test_every_function_finds_the_types_and_not_the_batches():
    options = {"batch": DRAWN.batches, "rng": 0}
    chosen = nac_graph.select_k(DRAWN.counts, **options)
    profile = nac_graph.community_profile(DRAWN.counts, 4, **options)
    assert (chosen.k, chosen.basis, profile.elbow) == (2, "fit", 2)
    for labels in (
        chosen.labels,
        profile.test.labels,
        nac_graph.bicluster(DRAWN.counts, 2, 2, **options).labels,
        nac_graph.nac_test(DRAWN.counts.T, 2, axis="columns", **options).labels,
        nac_graph.nac_test(DRAWN.counts, 2, clusterer="spectral", **options).labels,
        nac_graph.NACBiclustering(2, 2).fit(DRAWN.counts, batch=DONORS).row_labels_,
    ):
        assert adjusted_rand_score(DRAWN.labels, labels) > 0.8
    assert adjusted_rand_score(DRAWN.batches, nac_graph.nac_test(DRAWN.counts, 2).labels) == 1


@pytest.mark.parametrize(
    "options", [{"method": "snac+"}, {"method": "fnac+"}, {"calibration": "asymptotic"}]
)
def test_the_other_methods_compare_within_batches_too(options):
    drawn = types([[60, 20], [20, 60]], Assay(300, 500, 0), np.random.default_rng(0), variation=0)
    within, across = (
        nac_graph.nac_test(drawn.counts, labels=drawn.labels, batch=batch, rng=0, **options).pvalue
        for batch in (drawn.batches, None)
    )
    assert within > 0.01 > across


def test_the_table_test_within_batches_is_that_of_their_crossing_with_the_groups():
    counts = DRAWN.counts[:, :8]
    within = nac_graph.ac_test(counts, DRAWN.labels, batch=DONORS)
    crossed = nac_graph.ac_test(counts, 2 * DRAWN.labels + DRAWN.batches)
    assert within.k == 2 and within.statistic == pytest.approx(crossed.statistic)


def test_size_and_power_with_batches():
    sizes, assay = [[60, 25], [25, 60]], Assay(150, 1500)
    pvalues = common.replicate(lambda rng: gaps.batch_pvalues(sizes, assay, rng), 20, 0, 1)
    size, power, ignoring = (pvalues < 0.05).mean(axis=0)
    assert size <= 0.1 and power >= 0.9 and ignoring == 1


def test_columns_are_clustered_without_the_rows_batches():
    rng, batches = np.random.default_rng(0), np.arange(200) % 2
    drawn = models.sample_bipartite((200, 90), [[20, 5, 10], [5, 20, 10]], noise="poisson", rng=rng)
    counts = rng.binomial(drawn.matrix.toarray().astype(int), rng.uniform(0.2, 1, (2, 90))[batches])
    found = nac_graph.bicluster(counts, k_max=5, batch=batches, rng=0)
    assert (found.k_rows, found.k_columns) == (2, 3) and found.column_selection.fits
    assert not nac_graph.select_k(counts, 3, axis="columns", rng=0).fits
    means = counts[found.row_labels == 0][:, found.column_labels == 0].mean()
    assert found.block_rates[0, 0] == pytest.approx(means)


def test_factors_are_those_of_the_model_whatever_the_composition():
    rng, labels, batches = np.random.default_rng(0), DRAWN.labels, DRAWN.batches
    shares, truth = rng.lognormal(5, 1, (2, 40)), rng.lognormal(0, 0.5, (2, 40))
    counts = sparse.csr_array(rng.poisson(shares[labels] * truth[batches]))
    factors = batch_factors(DataMatrix(counts, "counts", batches=batches), labels)
    assert np.std(np.log(factors[0] / factors[1] * truth[1] / truth[0])) < 0.03
    counts = thinned(counts, batches, factors, rng)
    left = batch_factors(DataMatrix(counts, "counts", batches=batches), labels)
    assert np.std(np.log(left[0] / left[1])) < 0.03


def test_types_that_some_batches_lack_are_found():
    drawn, tree, verdicts = tree_of([[80, 80, 0, 40], [0, 80, 80, 100]])
    assert adjusted_rand_score(drawn.labels, tree.labels) > 0.98 and "distinct" in verdicts


def test_two_types_that_share_no_batch_are_not_merged_though_that_would_fit():
    drawn = types([[80, 80, 0], [0, 80, 80]], Assay(), np.random.default_rng(0), variation=0)
    assert (
        nac_graph.nac_test(drawn.counts, labels=drawn.labels % 2, batch=drawn.batches, rng=0).pvalue
        > 0.01
    )
    chosen = nac_graph.select_k(drawn.counts, batch=drawn.batches, rng=0)
    assert adjusted_rand_score(drawn.labels, chosen.labels) > 0.95


def test_types_that_all_batches_hold_are_not_confounded():
    _, tree, verdicts = tree_of([[100, 30], [30, 100]])
    assert tree.k == 2 and "confounded" not in verdicts and "batch" not in tree.verdict()


def test_batches_alone_are_one_group_and_the_verdict_says_what_was_merged():
    drawn, tree, verdicts = tree_of([[100], [70]])
    assert tree.k == 1 and verdicts[0] == "confounded" and "confounded" in tree.verdict()
    assert adjusted_rand_score(drawn.batches, tree.labels_at(2)) == 1
    quiet = types([[100], [70]], ASSAY, np.random.default_rng(0), variation=0)
    chosen = nac_graph.select_k(quiet.counts, batch=quiet.batches, rng=0)
    assert chosen.fits and chosen.k == 1 and "confounded with batch" in chosen.verdict()


def test_a_type_with_a_batch_to_itself_is_confounded():
    drawn, tree, verdicts = tree_of([[60, 60, 60, 0], [60, 60, 60, 0], [0, 0, 0, 70]])
    k = verdicts.index("confounded") + 2
    is_alone = [
        np.mean(drawn.batches[tree.labels_at(k) == label] == 2) > 0.95 for label in range(k)
    ]
    assert any(is_alone) and "confounded with batch" in tree.verdict()
