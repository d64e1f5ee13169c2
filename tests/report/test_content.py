import dataclasses
import html

import numpy as np
import pytest

import nac_graph
from nac_graph.fit_tests.methods import METHODS
from tests.results.examples import BATCHES, CALLS, COUNTS, GRAPH, HOSTILE, LABELS, example, quietly


def methods_text(result):
    return result._methods_text()


def repeated(result, data, **objects):
    names = {"nac_graph": nac_graph, "data": data, **objects}
    quietly(exec, result._repeat("again"), names)
    return names["again"]


@pytest.mark.parametrize("name", CALLS)
def test_the_printed_call_gives_the_same_result(name):
    result = example(name)
    _, data, options = CALLS[name]
    objects = {"labels": options.get("labels", LABELS), "attributes": options.get("attributes")}
    again = repeated(result, data, **objects, batch=BATCHES)
    assert again.to_dict() == result.to_dict()


def test_the_printed_call_gives_a_part_of_a_result_again():
    for part in (example("selection").test, example("no fit").profile, example("profile").test):
        assert repeated(part, GRAPH).to_dict() == part.to_dict()
    columns = example("biclustering").column_selection
    np.testing.assert_array_equal(repeated(columns, COUNTS.matrix).statistics, columns.statistics)
    checked = example("bic").test
    assert repeated(checked, GRAPH).statistic == checked.statistic


def test_the_printed_call_names_the_users_own_objects():
    def by_position(matrix, k, rng):
        return np.arange(matrix.shape[0]) % k

    result = quietly(nac_graph.nac_test, GRAPH, 2, clusterer=by_position)
    assert repeated(result, GRAPH, clusterer=by_position).statistic == result.statistic
    table, groups = [[9, 1], [8, 2], [1, 9], [2, 8]] * 5, [0, 0, 1, 1] * 5
    result = nac_graph.ac_test(table, groups, calibration="bootstrap")
    assert repeated(result, table, labels=groups).pvalue == result.pvalue
    assert "within each of 2 groups" in result.to_html()


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({}, ["cross-fitted extension", "moments", "Bernoulli noise (chosen from"], ["bootstrap"]),
        ({"noise": "poisson"}, ["Poisson noise"], ["chosen from", "Bernoulli"]),
        (
            {"method": "snac+", "calibration": "asymptotic", "clusterer": "spectral"},
            ["the SNAC+ test", "asymptotic", "regularised spectral"],
            ["cross-fitted", "Bernoulli", "refinement"],
        ),
        ({"method": "fnac", "n_bootstrap": 4}, ["FNAC test", "deviation of 4"], ["moments"]),
        ({"degree_quantile": 0.2}, ["0.2 quantile"], []),
        (
            {"method": "spectral", "calibration": "asymptotic", "degree_corrected": False},
            ["Tracy-Widom", "stochastic block model"],
            ["degree-corrected"],
        ),
    ],
)
def test_the_methods_sentence_follows_the_options(options, said, unsaid):
    text = methods_text(quietly(nac_graph.nac_test, GRAPH, 3, rng=5, **options))
    for words in (*said, "arXiv:2012.15047", f"nac-graph {nac_graph.__version__} with seed 5"):
        assert words in text
    assert not [words for words in unsaid if words in text]


def test_a_trees_methods_name_each_step_and_its_source():
    of_graph = methods_text(nac_graph.community_tree(GRAPH, rng=0))
    steps = "shortest description", "Peixoto", "Leiden", "Traag", "Gibbs", "Bonald", "Meinshausen"
    assert not [step for step in steps if step not in of_graph]
    of_table = methods_text(nac_graph.community_tree(COUNTS, rng=0))
    steps = "principal components", "Traag", "valley", "vote", "Wolock", "gradient"
    assert not [step for step in steps if step not in of_table] and "Gibbs" not in of_table


def test_the_methods_sentence_says_how_k_was_reached():
    assert "elbow" in methods_text(example("elbow"))
    assert "tree" in methods_text(example("no fit"))
    assert "elbow" not in methods_text(example("selection"))
    assert "Bayesian information criterion" in methods_text(example("bic"))
    assert "supplied" in methods_text(example("given"))
    assert "fixed at 2, and its fit is not reported" in methods_text(example("given biclustering"))


def test_a_k_that_was_passed_over_is_explained():
    doubtful = dataclasses.replace(example("no fit"), pvalues=np.array([1e-9, 0.02]))
    for text in (doubtful.summary(), methods_text(doubtful)):
        assert "At K = 2 the p-value exceeded the level" in text


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_its_own_words(method):
    text = methods_text(quietly(nac_graph.select_k, GRAPH, 3, method=method, rng=0))
    assert METHODS[method].words in text
    assert sum(other.words == METHODS[method].words for other in METHODS.values()) == 1


def test_a_method_of_a_later_release_is_called_by_its_name():
    for name in ("selection", "bic"):
        stored = example(name).to_dict()
        stored["run"]["options"]["method"] = stored["test"]["run"]["options"]["method"] = "later"
        assert "the method later" in nac_graph.load(stored).to_html()


@pytest.mark.parametrize("name", CALLS)
def test_the_notebook_view_is_escaped(name):
    result = dataclasses.replace(example(name), warnings=(HOSTILE[0],))
    view = result._repr_html_()
    assert "<script" not in view
    assert all(text in html.unescape(view) for text in (result.verdict(), HOSTILE[0], "<table>"))


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("spectral", "Misfit by community"),
        ("columns", "Worst-fitting columns"),
        ("no fit", "Profile"),
        ("bic", "Choosing K"),
        ("given biclustering", "Block rates"),
        ("table tree", "Splits by K"),
        ("review", "Before and after"),
    ],
)
def test_each_sort_of_result_has_a_report(name, title, tmp_path):
    page = example(name).to_html(tmp_path / "report.html")
    assert f"<h2>{title}</h2>" in page
    assert (tmp_path / "report.html").read_text("utf-8") == page


def test_only_a_profile_of_the_same_data_is_taken():
    with pytest.raises(nac_graph.InputError, match="other data"):
        example("columns").to_html(profile=example("profile"))
    with pytest.raises(nac_graph.InputError, match="community_profile"):
        example("test").to_html(profile=True)


def test_no_control_character_reaches_a_page(tmp_path):
    bad = "\x00\x1b[31m\x9b\u202e\ud800"
    labels = [f"{bad}{label}" for label in LABELS]
    result = quietly(nac_graph.review_communities, GRAPH, labels, attributes={bad: labels}, rng=0)
    for page in (result.to_html(tmp_path / "report.html"), result._repr_html_()):
        assert "[31m" in page
        assert set(page).isdisjoint(set(bad) - set("[31m"))
