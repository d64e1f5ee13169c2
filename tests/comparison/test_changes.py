"""`compare_networks`, on graphs whose changes are known. These are small parts of its study."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import nac_graph
from benchmarks import comparison as study
from benchmarks import datasets
from benchmarks.change_settings import EVENTS, MOVES, SPARSE, UNCHANGED, Series, moving, school
from nac_graph.models import planted_partition


def draw(series, seed=0):
    return series.draw(np.random.default_rng(seed))


@pytest.mark.parametrize("name", UNCHANGED)
def test_nothing_is_named_where_nothing_changed(name):
    change = study.compared(draw(UNCHANGED[name]).graphs, 0)
    assert change.pvalue > 0.05 and change.moved == [] and change.event_frame().empty
    assert ((change.labels_by_network == change.labels) | (change.labels_by_network < 0)).all()
    is_mixing = name in ("other mixing rates", "assortative and disassortative")
    assert ("mixing between communities differs" in change.summary()) == is_mixing
    assert ("go unseen" in change.summary()) >= name.startswith("faint")


@pytest.mark.parametrize(
    "name",
    [
        *("5% move", "half of a community", "30% move", "three nodes move", "heavy-tailed weights"),
        *("30 communities", "a tenth missing", "directed", "five graphs", "threefold density"),
    ],
)
def test_movers_are_named(name):
    found = study.answers(MOVES[name], np.random.default_rng(0))
    assert found["rejects"] and found["named"] >= 0.9 and found["false"] <= 0.1
    assert found["own"] > 0.97 and not found["events"] and not found["mixing"]


@pytest.mark.parametrize("name", EVENTS)
def test_changes_of_whole_communities_are_named(name):
    series, event = EVENTS[name]
    found = study.answers(series, np.random.default_rng(0))
    assert found["rejects"] and found["events"] == event and found["own"] > 0.9
    assert (
        (found["named"] > 0.6) if event in ("appeared", "vanished", "") else found["named"] < 0.05
    )


def test_a_move_says_from_where_to_where():
    graphs, truth = draw(Series(n=400, degrees=(30,) * 3, change=moving(0.02), changes_at=2))
    change = nac_graph.compare_networks(dict(zip("abc", graphs, strict=True)), rng=0)
    moves = change.move_frame().sort_values("node")
    assert change.moved == moves["node"].tolist() == np.flatnonzero(truth[0] != truth[2]).tolist()
    planted = np.array([np.bincount(truth[0][change.labels == c]).argmax() for c in range(4)])
    assert (planted[moves[["from_label", "to_label"]]] == truth[1:, change.movers].T).all()
    assert set(moves["from_network"] + moves["to_network"]) == {"bc"}
    frame = change.to_frame()
    assert frame.query("label_a != label_c")["node"].tolist() == change.moved
    assert frame.query("moved")["move_probability"].min() > 0.5
    assert change.verdict() == "The communities changed (p < 1e-12). 8 of 400 nodes moved."


def test_the_change_in_mixing_has_its_size():
    change = study.compared(draw(Series(degrees=(30, 30), rates=(0.05, 0.2))).graphs, 0)
    inside = 1 / (1 + 3 * np.array([0.05, 0.2]))
    assert change.network_frame()["inside_share"].tolist() == pytest.approx(inside, abs=0.02)
    assert change.mixing_sizes[0] == pytest.approx(inside[0] - inside[1], abs=0.02)
    assert change.mixing_pvalues[0] < 1e-12 and change.pvalue > 0.05


def test_a_community_that_leaves_with_its_nodes_is_no_change_of_the_others():
    (first, second), truth = draw(Series(n=400))
    kept = sparse.diags_array(1.0 * (truth[0] != 0))
    change = nac_graph.compare_networks([first, kept @ second @ kept], rng=0)
    assert change.pvalue > 0.05 and change.event_frame()["event"].tolist() == ["vanished"]
    assert (change.labels_by_network[1] < 0).tolist() == (truth[0] == 0).tolist()


def test_a_community_that_links_at_random_has_vanished():
    rates = planted_partition(4, 0.1)
    rates[0] = rates[:, 0] = rates[1:, 1:].mean()
    graphs, truth = draw(Series(rates=(0.1, lambda rng: rates)))
    change = study.compared(graphs, 0)
    assert change.pvalue < 1e-6 and change.event_frame()["event"].tolist() == ["vanished"]
    assert np.mean(change.labels_by_network[1, truth[0] == 0] < 0) > 0.9


def test_a_sparse_graph_or_an_idle_community_keeps_its_borders():
    assert study.compared(draw(Series(degrees=(0.3, 30))).graphs, 0).pvalue > 0.05
    (first, second), truth = draw(Series(k=10, rates=(0.03,)))
    edges, activity = sparse.triu(second, format="coo"), np.where(truth[0] == 0, 0.03, 1)
    is_kept = np.random.default_rng(0).random(edges.nnz) < activity[edges.row] * activity[edges.col]
    idle = sparse.csr_array((1.0 * is_kept, edges.coords), edges.shape)
    change = nac_graph.compare_networks([first, idle + idle.T], rng=0)
    assert change.pvalue > 0.05 and change.event_frame().empty


@pytest.mark.parametrize("name", ["alike, degree 4", "cancel, K = 3", "other partners in each"])
def test_sparse_graphs_show_together_what_none_shows_alone(name):
    alone, of_sum, together = study.sparse_answers(SPARSE[name], np.random.default_rng(0))
    assert alone < 0.2 and together >= max(of_sum - 0.01, 0.85)
    assert (of_sum < 0.2) == (name != "alike, degree 4")


def test_closely_linked_classes_are_told_apart():
    days, labels = school(np.random.default_rng(0))
    k, agreement, rejects, _, n_named, _ = study.real_answers(
        days, labels[0], np.random.default_rng(0)
    )
    assert (k, rejects) == (10, False) and agreement > 0.97 and n_named >= 14


def test_a_graph_does_not_differ_from_itself_in_any_unit():
    graph = nx.to_scipy_sparse_array(nx.les_miserables_graph())
    same, rescaled = (study.compared([graph, unit * graph], 0) for unit in (1, 0.37))
    assert same.pvalue == rescaled.pvalue == 1 and (same.labels == rescaled.labels).all()


def test_directed_and_undirected_graphs_go_together():
    series = EVENTS["split"][0]
    graphs = [draw(series).graphs[0], draw(replace(series, is_directed=True)).graphs[1]]
    change = nac_graph.compare_networks(graphs, rng=0)
    assert [each.kind for each in change.records] == ["undirected", "directed"]
    assert change.event_frame()["event"].tolist() == ["split"] and change.moved == []


def test_the_school_has_its_nine_classes_and_an_exchange_is_found(shared):
    days, pupils = datasets.shared_loader().school_days()
    classes = pd.factorize(pupils["label"])[0]
    for graphs in days, days[:2], days[3:]:
        found = study.real_answers(graphs, classes, np.random.default_rng(0))
        k, agreement, _, share_moved, n_named, n_others = found
        assert k == 9 and agreement > 0.97 and share_moved < 0.03
        assert n_named >= 12 and n_others <= 2


@pytest.mark.filterwarnings("ignore:One or more unknown entities")
def test_cores_and_fringes_are_not_taken_for_rates_that_cancel(shared):
    k, agreement, rejects, *_ = study.thinned_answers("polblogs", np.random.default_rng(0))
    assert k <= 3 and agreement > 0.7 and not rejects
