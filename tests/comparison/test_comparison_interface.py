"""What `compare_networks` takes, and what its result draws and writes."""

from functools import cache

import igraph
import networkx as nx
import numpy as np
import pytest
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

import nac_graph
from benchmarks.change_settings import Series, splitting
from nac_graph import InputError, compare_networks


def days():
    """Nodes 0 and 89 change places. The second day lacks node 1, and has node 90."""
    first, second = (nx.planted_partition_graph(3, 30, 0.6, 0.02, seed=seed) for seed in (0, 1))
    second = nx.relabel_nodes(second, {0: 89, 89: 0, 1: 90})
    return first, second


@cache
def change():
    return compare_networks(dict(zip(("mon", "tue"), days(), strict=True)), rng=0)


def axes():
    return Figure(layout="constrained").add_subplot()


def test_nodes_are_matched_by_name_and_may_be_missing():
    found = change()
    assert found.nodes == list(range(91)) and found.networks == ["mon", "tue"]
    assert found.moved == [0, 89] and np.isnan(found.move_probabilities[[1, 90]]).all()
    assert np.argwhere(found.labels_by_network < 0).tolist() == [[0, 90], [1, 1]]
    assert "mostly block" in found.summary() and len(found.communities) == 3


def test_ids_may_change_type_and_library_and_order():
    first, second = days()
    edges = [(f"{u}.0", f"{v}.0") for u, v in reversed(list(second.edges))]
    found = compare_networks(iter([first, igraph.Graph.TupleList(edges)]), rng=0)
    assert found.moved == [0, 89] and found.nodes == [*range(90), "90.0"]


def test_bare_matrices_go_by_position():
    first, second = days()[0], nx.planted_partition_graph(3, 30, 0.6, 0.02, seed=1)
    matrix = nx.to_numpy_array(second, [89, *range(1, 89), 0])
    named = nx.relabel_nodes(first, "n{}".format)
    assert compare_networks([matrix, named], rng=0).moved == ["n0", "n89"]
    assert compare_networks(np.array([nx.to_numpy_array(first), matrix]), rng=0).moved == [0, 89]


def test_one_seed_gives_one_answer_and_the_graphs_are_unchanged():
    graphs = days()
    found = compare_networks(dict(zip(("mon", "tue"), graphs, strict=True)), rng=0, n_jobs=2)
    assert found.to_dict() == change().to_dict()
    assert all(map(nx.utils.graphs_equal, graphs, days()))


RING = nx.cycle_graph(6)
MATRIX = nx.to_numpy_array(RING)
TWINS = nac_graph.Network.from_matrix(MATRIX, rows=nac_graph.Side(list("aabcde")))


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (RING, {}, "data is one Graph"),
        (MATRIX, {}, "data is one ndarray"),
        ([RING], {}, "there is 1"),
        ([RING, nx.cycle_graph("abc")], {}, "0 and 1 share no nodes.* 0, .* 'a'"),
        ({"a": RING, "b": RING, "c": nx.cycle_graph("abc")}, {}, "'a' and 'c' share no nodes"),
        ([RING, nx.empty_graph(6)], {}, "Network 1: The graph has no edges"),
        ([MATRIX, MATRIX[:5, :5]], {}, "matched by position. But it has 5"),
        ([nx.cycle_graph([1, 0, 2, 3, 4, 5]), MATRIX], {}, "could also be a name"),
        ([RING, TWINS], {}, "network 1 share a name"),
        ([np.ones((6, 4))] * 2, {}, "Network 0 is a count matrix"),
        (["a.csv", "b.csv"], {}, "Read the file first"),
        ([RING, RING], {"fdr": 2}, "fdr"),
        ([RING, RING], {"alpha": 0}, "alpha"),
    ],
)
def test_bad_input_is_named(data, options, words):
    with pytest.raises(InputError, match=words):
        compare_networks(data, **options)


def test_an_option_of_other_functions_is_refused():
    with pytest.raises(TypeError, match="covariates"):
        compare_networks([RING, RING], covariates="block")


@pytest.mark.parametrize("data", [[RING, RING], {"a": RING}, (MATRIX, MATRIX)])
def test_the_other_functions_point_here(data):
    with pytest.raises(InputError, match="compare_networks"):
        nac_graph.community_tree(data)


def test_labels_are_written_to_either_graph():
    first, second = days()
    change().write_to(first)
    change().write_to(second, network="tue")
    assert [first.nodes[node]["nac"] for node in range(90)] == change().labels[:90].tolist()
    assert second.nodes[0]["nac"] == second.nodes[88]["nac"] != second.nodes[89]["nac"]
    assert sorted(node for node, moved in second.nodes(data="nac_moved") if moved) == [0, 89]
    assert {0, *range(60, 89)} in change().to_partition(second, network="tue")
    other = igraph.Graph.TupleList(second.edges)
    assert sorted(change().to_partition(other, network="tue").sizes()) == [30, 30, 30]
    with pytest.raises(InputError, match="'wed' was not compared"):
        change().write_to(first, network="wed")
    with pytest.raises(InputError, match="no node 'a'"):
        change().write_to(nx.cycle_graph("abc"))


def colours_by_place(panel):
    """Of the filled dots."""
    dots = [each for each in panel.collections if isinstance(each, PathCollection)]
    return {
        tuple(place): tuple(colour)
        for each in dots
        for place, colour in zip(each.get_offsets(), each.get_facecolors(), strict=False)
        if tuple(colour) != (1, 1, 1, 1)
    }


def test_the_maps_share_their_layout_and_colours():
    panels = change().plot_map(axes()).child_axes
    assert [panel.get_title() for panel in panels] == ["mon", "tue"]
    assert panels[0].get_xlim() == panels[1].get_xlim()
    (monday, tuesday), places = map(colours_by_place, panels), change().map_positions()
    assert all(monday[places[node]] == tuesday[places[node]] for node in range(2, 89))
    assert places[1] in monday and places[1] not in tuesday and places[0] not in monday
    own = {node: (node, node % 7) for node in range(91)}
    shaded = change().plot_map(axes(), positions=own, color_by="block", names=list("xyz"))
    assert (5, 5) in colours_by_place(shaded.child_axes[1])


def test_large_graphs_get_a_disc_for_a_community_that_only_one_has():
    series = Series(n=1600, degrees=(20,) * 3, change=splitting, changes_at=2)
    found = nac_graph.load(
        compare_networks(series.draw(np.random.default_rng(0)).graphs, rng=0).to_dict()
    )
    assert found.k == 4 and found.network_frame()["k"].tolist() == [4, 4, 5]
    names = [{text.get_text() for text in ax.texts} for ax in found.plot_map(axes()).child_axes]
    assert names == [set("0123"), set("0123"), set("01234")] and len(found.map_positions()) == 5


def test_the_flow_diagram_has_each_communitys_size():
    ax = change().plot(axes())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0", "1", "2", "none"]
    assert [bar.get_height() for bar in ax.patches] == [30, 30, 30, 1] * 2
    assert len(ax.collections) == 3 + 2 + 2  # those that stay, move, and come or go


def test_the_report_names_the_movers():
    page = change().to_html()
    for words in "Nodes that moved", "from &#39;mon&#39; to &#39;tue&#39;", "Side by side":
        assert words in page
