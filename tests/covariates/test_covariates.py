"""`covariates=`: known structure, the forms that it takes, and what is refused."""

from dataclasses import replace
from functools import cache

import anndata
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import nac_graph
from benchmarks import covariates as study
from benchmarks.covariate_settings import DESIGNS, GraphSetting, TableSetting, correlated
from nac_graph import InputError
from nac_graph.models import planted_partition, sample_dcsbm

pytestmark = pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")
SMALL = {
    name: replace(DESIGNS[name], n=600 if name.startswith("graph") else 400)
    for name in (
        "graph, 4 levels",
        "graph, numeric",
        "graph, directed",
        "graph, weights",
        "graph, 4 levels, a fifth unknown",
        "table, numeric, curved",
        "table, levels and numeric",
        "table, 4 levels, a fifth unknown",
    )
}
KARATE = nx.karate_club_graph()
CLUBS = np.array([club for _, club in KARATE.nodes(data="club")])


@cache
def crossed_graph():
    return GraphSetting(k=2, levels=(3,), n=300).draw(np.random.default_rng(0))


@cache
def crossed_table():
    setting = TableSetting(k=2, levels=(None,), n=300, n_columns=300)
    return setting.draw(np.random.default_rng(0))


@pytest.mark.parametrize("name", [*SMALL, "graph, levels that never link", "graph, 200 levels"])
def test_nothing_is_left_where_the_covariate_makes_all_the_structure(name):
    network, _, attributes = (SMALL.get(name) or DESIGNS[name]).draw(np.random.default_rng(1))
    assert nac_graph.nac_test(network, 1, rng=0).pvalue < 1e-6
    tree = nac_graph.community_tree(network, covariates=attributes, rng=0)
    assert tree.k == 1
    assert ("Almost no edge joins two levels" in tree.summary()) == ("never" in name)


@pytest.mark.parametrize("name", SMALL)
def test_correlated_communities_are_found_and_fit(name):
    setting, rng = replace(SMALL[name], k=3, correlation=0.5), np.random.default_rng(2)
    network, labels, attributes = setting.draw(rng)
    tree = nac_graph.community_tree(network, covariates=attributes, rng=0)
    assert adjusted_rand_score(labels, tree.labels) >= 0.9
    too_few, right = (nac_graph.nac_test(network, k, covariates=attributes, rng=0) for k in (2, 3))
    assert too_few.pvalue < 1e-6 and right.pvalue > 0.005


def test_the_size_holds():
    setting, rng = replace(DESIGNS["graph, small"], k=2), np.random.default_rng(0)
    pvalues = np.array([study.pvalue_at_true_k(setting, rng) for _ in range(60)])
    assert np.mean(pvalues < 0.05) <= 0.1 and 0.35 < pvalues.mean() < 0.75


def test_many_small_dense_communities_fit():
    sample = sample_dcsbm(2000, planted_partition(80, 0.004), mean_degree=16, rng=0)
    result = nac_graph.nac_test(
        sample.matrix, labels=sample.labels, covariates=np.arange(2000) % 5, rng=0
    )
    assert result.pvalue > 0.01


def test_blocks_that_link_to_each_other_are_found_beyond_a_covariate():
    network, labels, attributes = GraphSetting(k=2, contrast=0.1, n=400).draw(
        np.random.default_rng(0)
    )
    tree = nac_graph.community_tree(network, covariates=attributes, rng=0)
    assert adjusted_rand_score(labels, tree.labels) > 0.95 and tree.pvalues[0] < 1e-6


@pytest.mark.parametrize("draw", [crossed_graph, crossed_table])
def test_selection_profiles_and_reviews_take_them(draw):
    network, labels, attributes = draw()
    options = {"covariates": attributes, "rng": 0}
    selection = nac_graph.select_k(network, **options)
    assert selection.k == 2 and selection.fits and selection.explained > 0.9
    assert nac_graph.community_profile(network, 4, n_repeats=1, **options).elbow == 2
    cut_by_attribute = 2 * labels + (attributes["x"] > attributes["x"].mean()).to_numpy()
    review = nac_graph.review_communities(network, cut_by_attribute, **options)
    assert review.advice == ["merge"] * 4 and adjusted_rand_score(labels, review.labels) == 1
    assert "The model allowed for covariates." in review._methods_text()


def test_a_covariate_leaves_no_module_of_its_own():
    network, _, attributes = crossed_table()

    def closest(**options):
        scores = nac_graph.bicluster(network, modules=True, rng=0, **options).module_scores
        return max(abs(np.corrcoef(module, attributes["x"])[0, 1]) for module in scores.T)

    assert closest() > 0.8 and closest(covariates=attributes) < 0.3


def test_a_categorical_covariate_of_a_table_is_a_batch():
    network, _, attributes = TableSetting(k=2, n=200).draw(np.random.default_rng(0))
    cells = anndata.AnnData(network.matrix, obs=attributes.rename(index=str))
    by_covariate = nac_graph.nac_test(cells, 2, covariates="x", rng=0)
    assert by_covariate.pvalue == nac_graph.nac_test(cells, 2, batch="x", rng=0).pvalue
    assert "covariates='x'" in by_covariate._repeat("result")
    with pytest.raises(InputError, match="'x' repeats 'x'"):
        nac_graph.nac_test(cells, 2, batch="x", covariates="x")


def test_predict_says_that_it_ignores_them():
    network, _, attributes = crossed_table()
    tree = nac_graph.community_tree(network, covariates=attributes, rng=0)
    with pytest.warns(nac_graph.ReliabilityWarning, match="predict does not"):
        tree.predict(network)


def test_all_forms_give_one_answer(tmp_path):
    ages = np.random.default_rng(0).uniform(20, 60, 34).round(3)
    frame = pd.DataFrame({"club": CLUBS, "age": ages})
    frame[::-1].to_csv(path := tmp_path / "members.csv", index_label="node")
    frame.to_csv(numbered := tmp_path / "numbered.csv")
    forms = [
        {"covariates": frame},
        {"covariates": frame[::-1]},
        {"covariates": {"club": "club", "age": dict(enumerate(ages))}},
        {"covariates": [pd.Categorical(CLUBS), ages]},
        {"covariates": np.column_stack([CLUBS != "Mr. Hi", ages])},
        {"covariates": path},
        {"covariates": str(numbered)},
        {"covariates": ["club", "age"], "attributes": frame[["age"]]},
    ]
    results = [KARATE.nac_test(2, rng=0, **form) for form in forms]
    assert len({result.statistic for result in results}) == 1
    assert results[0].statistic != KARATE.nac_test(2, rng=0).statistic
    assert "Allowed for: club (2 levels), age (numeric)." in results[0].summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": [7] * 34}, "The covariate is constant"),
        ({"covariates": {"x": [None] * 34}}, "'x' has no known value"),
        ({"covariates": range(34)}, "a different value for each"),
        ({"covariates": [f"member {n}" for n in range(34)]}, "a different value for each"),
        ({"covariates": ["club", "club"]}, "'club' twice"),
        ({"covariates": {"a": CLUBS, "b": CLUBS == "Officer"}}, "'b' repeats 'a'"),
        ({"covariates": {"a": np.arange(34) / 3, "b": -np.arange(34) / 7}}, "'b' repeats 'a'"),
        ({"covariates": [f"level {min(n, 30)}" for n in range(34)]}, "Pool the rare levels"),
        ({"covariates": "clubs"}, "neither a file nor an attribute"),
        ({"covariates": [1, 2]}, "2 entries, but there are 34"),
        ({"covariates": []}, "is empty"),
        ({"covariates": "club", "method": "spectral"}, "cannot allow for a graph's covariates"),
        ({"covariates": "club", "calibration": "bootstrap"}, "cannot allow for"),
        ({"batch": "club"}, "Use covariates="),
    ],
)
def test_bad_covariates_get_a_clear_message(options, message):
    with pytest.raises(InputError, match=message):
        KARATE.nac_test(2, **options)


def test_a_numeric_covariate_of_a_table_refuses_poisson_noise():
    network, _, attributes = crossed_table()
    with pytest.raises(InputError, match="noise='poisson' does not hold"):
        nac_graph.nac_test(network, 2, covariates=attributes, noise="poisson")


def test_communities_at_opposite_ends_of_a_covariate_are_not_taken_for_one():
    setting = correlated("graph, numeric, short range")
    network, labels, attributes = setting.draw(np.random.default_rng([0, 6]))
    result = nac_graph.nac_test(network, 3, covariates=attributes, rng=6)
    assert result.diagnostics["statistic_of_first_labels"] > 3 > result.statistic
    assert adjusted_rand_score(labels, result.labels) > 0.8


def test_a_weighted_bipartite_graph_keeps_its_noise():
    network, _, attributes = crossed_table()
    weights = network.matrix * np.random.default_rng(0).lognormal(0, 0.5, network.shape)
    graph = nac_graph.Network.from_matrix(weights, kind="bipartite", weighted=True)
    assert nac_graph.nac_test(graph, 2, covariates=attributes, rng=0).noise == "weighted"
