"""A table's review does no harm: it keeps what touches, and merges only what it has tested."""

import numpy as np
import pytest
from scipy import stats
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks import common, review
from benchmarks.populations import Assay, one_population, touching_types, types
from nac_graph.split_tests.tables.spacing import spacing_pvalue
from tests.helpers import touching_and_apart

ASSAY = Assay(400, 2000)


def seeded(seed=0):
    return np.random.default_rng(seed)


def review_of(counts, labels, **options):
    return nac_graph.review_communities(counts, labels, kind="counts", rng=0, **options)


def test_types_that_touch_stay_and_the_random_halves_of_one_are_merged():
    drawn = touching_and_apart()
    given = np.array(["CD4", "CD8", "NK", "B", "Mono"], object)[drawn.labels]
    given[(drawn.labels == 0) & (np.arange(1400) % 2 == 0)] = "Treg"
    found = review_of(drawn.counts, given)
    frame = found.to_frame().set_index("community")
    expected = dict.fromkeys(["CD8", "NK", "B"], "touching") | {"Mono": "distinct"}
    assert frame["verdict"].to_dict() == expected | {"CD4": "same", "Treg": "same"}
    assert adjusted_rand_score(drawn.labels, found.labels) == 1
    assert set(found.labels[drawn.labels == 0].item(0).split("+")) == {"CD4", "Treg"}
    assert "Kept, though they touch another cluster" in found.summary()
    assert np.mean(found.better_labels == found.labels) > 0.85
    assert nac_graph.load(found.to_dict()).to_html() == found.to_html()


def test_many_fitted_clusters_of_a_cloud_are_merged_under_a_neutral_name():
    counts = one_population("cloud", 600, ASSAY, seeded()).counts
    logs = np.log1p(2000 * counts.toarray() / counts.sum(axis=1)[:, None])
    points = PCA(5, random_state=0).fit_transform(logs)
    found = review_of(counts, np.array([*"abcde"])[KMeans(5, random_state=0).fit_predict(points)])
    assert found.community_names == ["merged"] and not np.isnan(found.pvalues).any()


def test_two_unrelated_groups_of_eight_are_distinct():
    drawn = types([8, 8], Assay(2000, 100_000), seeded())
    found = review_of(drawn.counts, drawn.labels)
    assert found.verdicts == ("distinct",) * 2 and (found.pvalues < 1e-3).all()
    assert found.verdict() == "Both clusters stand."


@pytest.mark.parametrize("size", [2, 8, 12])
def test_small_groups_that_show_no_gap_are_untested_and_stay(size):
    found = review_of(one_population("cloud", 2 * size, ASSAY, seeded()).counts, [0, 1] * size)
    assert found.verdicts == ("untested",) * 2 and np.isnan(found.pvalues).all() and found.k == 2
    assert found.verdict() == "The 2 clusters are too small to test, and stay as they are."


def test_a_few_rows_inside_a_type_stay_and_say_nothing_about_it():
    drawn = types([100, 60], ASSAY, seeded())
    found = review_of(drawn.counts, np.where(np.arange(160) < 4, 2, drawn.labels))
    assert found.verdicts == ("distinct", "distinct", "untested")
    assert found.verdict() == "Of 3 clusters, 2 stand. 1 untested stays."


def test_small_halves_that_were_fitted_are_seldom_distinct():
    outcomes = common.replicate(lambda rng: review.small_group_verdicts(6, rng), 12, 0, 1)
    n_found, n_false, n_merged = outcomes.sum(axis=0)
    assert n_found >= 11 and n_false <= 1 and n_merged == 0


@pytest.mark.parametrize("n", [6, 16, 60])
def test_the_spacing_test_holds_its_size_at_the_widest_space_of_uniform_points(n):
    pvalues = []
    for points in np.sort(seeded().random((1500, n))):
        widest = 2 + np.diff(points)[2:-2].argmax()
        pvalues.append(spacing_pvalue(points[:, None], np.arange(n) > widest))
    assert 0.005 < np.mean(np.array(pvalues) < 0.05) <= stats.binom.ppf(0.99, 1500, 0.05) / 1500


def test_confounded_is_said_only_of_clusters_that_go_with_batch():
    drawn = types([[120], [120]], ASSAY, seeded())
    balanced = review_of(drawn.counts, np.arange(240) % 2, batch=drawn.batches)
    assert balanced.verdicts == ("same",) * 2 and "batch:" not in balanced.summary()
    by_batch = review_of(drawn.counts, drawn.batches, batch=drawn.batches)
    assert by_batch.verdicts == ("confounded",) * 2 and by_batch.k == 1


def test_small_types_that_are_nearly_apart_are_not_merged_for_want_of_rows():
    for seed in range(4):
        drawn = touching_types(2, 70, 5, Assay(600, 3000), seeded(seed))
        assert review_of(drawn.counts, drawn.labels).advice == ["keep", "keep"]
