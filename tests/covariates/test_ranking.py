"""`rank_attributes`, on attributes whose relation to the communities is known."""

import igraph
import networkx as nx
import numpy as np
import pytest

import nac_graph
from benchmarks import covariates as study
from benchmarks.covariate_settings import GraphSetting
from tests.helpers import planted


@pytest.mark.parametrize("name", study.RANKED)
def test_only_the_true_attribute_gets_the_credit(name):
    *pvalues, many_levels, true, correlate, beyond = study.ranking_answers(
        study.RANKED[name], np.random.default_rng(0)
    )
    assert min(pvalues) > 0.005 and many_levels < 0.02
    assert true > 0.9 and beyond < 0.05
    assert correlate == pytest.approx(0.7**2, abs=0.1)  # it copies 70% of the labels


def test_two_crossed_attributes_each_add_their_own_share():
    setting = GraphSetting(k=3, levels=(None,), strength=3, contrast=4, n=600)
    network, labels, attributes = setting.draw(np.random.default_rng(0))
    ranking = nac_graph.rank_attributes(network, attributes.assign(team=labels), rng=0)
    assert ranking.explained.min() > 0.15 and 0.75 < ranking.explained.sum() < 1.05
    assert np.allclose(ranking.explained, ranking.explained_beyond_others, atol=0.08)
    assert f"{ranking.attributes[1]!r} adds" in ranking.verdict()
    given = nac_graph.rank_attributes(network, {"team": labels}, covariates=attributes, rng=0)
    assert given.explained[0] > 0.9


def test_unrelated_attributes_are_seldom_significant():
    rng = np.random.default_rng(0)
    attributes = {f"a{n}": rng.integers(2 + n % 20, size=300) for n in range(150)}
    ranking = nac_graph.rank_attributes(planted().matrix, attributes, rng=0)
    assert np.mean(ranking.pvalues <= 0.05) <= 0.09 and ranking.explained.max() < 0.05
    assert ranking.verdict() == "No attribute is shown to explain any of the structure."


def test_the_frame_the_notes_and_the_graph_methods():
    graph = nx.planted_partition_graph(3, 40, 0.4, 0.03, seed=0)
    for node, values in graph.nodes.items():
        values |= {"id": node, "one": 1, "copy": f"b{values['block']}"}
        values |= {"half": values["block"]} if node % 2 else {}
    ranking = graph.rank_attributes(rng=0)
    frame = ranking.to_frame()
    assert list(frame) == ["attribute", "n_known", "explained", "explained_beyond_others", "pvalue"]
    assert dict(zip(frame.attribute, frame.n_known, strict=True)) == {
        "block": 120,
        "copy": 120,
        "half": 60,
    }
    assert (frame.explained > 0.9).all() and (frame.explained_beyond_others < 0.02).all()
    assert ranking.explained_by_communities == pytest.approx(frame.explained.max(), abs=0.05)
    for words in ("'id' has a different value", "'one' is constant", "'copy' repeats 'block'"):
        assert words in ranking.summary()
    assert igraph.Graph.from_networkx(graph).rank_attributes("block", rng=0).attributes == ["block"]


def test_data_without_structure_or_attributes():
    noise = nx.gnp_random_graph(150, 0.1, seed=0)
    ranking = noise.rank_attributes(np.arange(150) % 3, rng=0)
    assert ranking.explained[0] == 0 and ranking.explained_by_communities is None
    assert "too small" in nx.path_graph(4).rank_attributes([0, 0, 1, 1], rng=0).verdict()
    with pytest.raises(nac_graph.InputError, match="no attribute to rank"):
        noise.rank_attributes()
