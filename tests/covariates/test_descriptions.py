"""Communities described by their attributes, and maps under the user's control."""

from functools import cache

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

import nac_graph
from nac_graph.inputs.attributes import encode_attribute
from nac_graph.results.attributes import RowAttribute, describe
from tests.helpers import planted

BLOCKS = np.repeat([0, 1, 2], [50, 40, 30])
PLACES = np.random.default_rng(0).random((120, 2))


@cache
def tree():
    graph = nx.random_partition_graph([50, 40, 30], 0.4, 0.02, seed=0)
    dorms = ["<b>$x^$"] * 45 + ["_east"] * 45 + [None] * 3 + ["west"] * 27
    ages = PLACES[:, 0] + 40 * (BLOCKS == 2)
    attributes = {"dorm": dorms, "age": ages, "x": PLACES[:, 0], "y": PLACES[:, 1]}
    return graph.community_tree(attributes=attributes, rng=0)


def drawn(result, **options):
    ax = result.plot_map(Figure().add_subplot(), **options)
    ax.figure.draw_without_rendering()
    return ax


def dots(ax):
    """The colour at each place."""
    found = {}
    for each in (each for each in ax.collections if isinstance(each, PathCollection)):
        colours = (
            np.broadcast_to(each.get_facecolors(), (len(each.get_offsets()), 4))
            if len(each.get_offsets())
            else ()
        )
        found |= dict(
            zip(map(tuple, each.get_offsets().tolist()), map(tuple, colours), strict=True)
        )
    return found


def test_the_frame_the_summary_and_the_report_describe_each_community():
    first, second, third = tree().community_frame()["attributes"]
    assert first == "mostly dorm <b>$x^$ (90%)" and second == "mostly dorm _east (100%)"
    assert "mostly dorm west (100% of those known)" in third and "high age (median 40." in third
    assert f"By attribute, community 0: {first}; 1: {second}" in tree().summary()
    assert "mostly dorm &lt;b&gt;$x^$ (90%)" in tree().to_html()
    assert nac_graph.load(tree().to_dict()).summary() == tree().summary()


def test_chance_and_the_commonest_level_describe_nothing():
    rng, labels = np.random.default_rng(0), np.arange(600) % 100
    usual = RowAttribute("usual", (rng.random(600) < 0.1) * 1.0, ["yes", "no"])
    others = (
        RowAttribute("coin", rng.integers(2, size=600) * 1.0, ["a", "b"]),
        RowAttribute("x", rng.random(600), None),
    )
    assert sum(map(bool, describe([usual, *others], labels, 100))) <= 5


def test_which_attributes_are_kept():
    graph = nx.karate_club_graph()
    nx.set_node_attributes(graph, {node: f"member {node}" for node in graph}, "name")
    nx.set_node_attributes(graph, {node: np.full(3, node % 2) for node in graph}, "features")
    graph.community_tree(rng=0).write_to(graph)
    assert [each.title for each in graph.community_tree(rng=0).map_data.attributes] == ["club"]
    bare = graph.community_tree(attributes=[], rng=0)
    assert "attributes" not in bare.community_frame() and "Officer" not in bare._as_json()
    assert "By attribute" not in graph.nac_test(labels="club", rng=0).summary()


@pytest.mark.parametrize(
    ("values", "levels"),
    [
        (["10", "9", None, "9"], ["9", "10"]),
        ([2008.0, 2007.0, np.nan, 2007.0], [2007, 2008]),
        ([True, False, pd.NA, True], ["False", "True"]),
        ([0.5, 1.0, np.inf, 1.0], None),
        ([n // 4 for n in range(80)], list(range(20))),
        ([n // 2 for n in range(80)], None),
    ],
)
def test_categories_are_told_from_numbers(values, levels):
    attribute = encode_attribute("x", values)
    assert attribute.levels == levels and attribute.is_known[2] == (len(values) > 4)


@pytest.mark.parametrize(
    "positions",
    [
        PLACES,
        dict(enumerate(PLACES)),
        pd.DataFrame(PLACES)[::-1],
        igraph.Layout(PLACES.tolist()),
        ("x", "y"),
    ],
    ids=["array", "dict", "frame", "igraph", "attributes"],
)
def test_nodes_are_drawn_at_their_own_positions_in_the_colour_of_their_level(positions):
    ax = drawn(tree(), positions=positions, color_by="dorm")
    colours = [dots(ax)[place] for place in map(tuple, PLACES.tolist())]
    assert [len(set(colours[a:b])) for a, b in ((0, 45), (45, 90), (90, 93), (0, 120))] == [
        1,
        1,
        1,
        4,
    ]
    assert [text.get_text() for text in ax.get_legend().texts] == [
        "<b>$x^$",
        "_east",
        "west",
        "unknown",
    ]


def test_the_layout_can_be_had_back_and_nodes_without_a_position_are_left_out():
    positions = tree().map_positions()
    assert list(positions) == tree().nodes and set(dots(drawn(tree()))) == set(positions.values())
    ax = drawn(tree(), positions=dict(list(positions.items())[:70]), color_by="age")
    assert len(dots(ax)) == 70 and ax.get_xlabel().startswith("70 of the 120 nodes")
    assert ax.figure.axes[1].get_ylabel() == "age"


@pytest.mark.parametrize("names", [{0: "Hub"}, ["Hub", "b", "c"]])
def test_communities_take_the_users_names(names):
    assert "Hub" in [text.get_text() for text in drawn(tree(), names=names).texts]


def test_a_large_graph_has_discs_unless_its_nodes_are_placed():
    sample = planted(n=1600)
    result = nac_graph.nac_test(sample.matrix, labels=sample.labels, rng=0)
    assert list(map(int, sorted(result.map_positions()))) == [0, 1, 2]
    ax = drawn(result, positions={0: (0, 0), 1: (1, 0), 2: (0, 1)}, color_by=sample.labels * 0.5)
    assert sorted(ax.collections[-1].get_offsets().tolist()) == [[0, 0], [0, 1], [1, 0]]
    assert len(dots(drawn(result, positions=np.random.default_rng(0).random((1600, 2))))) == 1600


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"positions": PLACES[:5]}, "two numbers"),
        ({"positions": {0: "here"}}, "two numbers"),
        ({"positions": {"stranger": (0, 0)}}, "names none of the nodes"),
        ({"positions": "pos"}, "this result kept are 'dorm', 'age'"),
        ({"color_by": "year"}, "Pass the values instead"),
        ({"color_by": PLACES}, "one attribute"),
        ({"names": ["one"]}, "each of the 3 communities"),
        ({"names": {7: "x"}}, "not a community"),
    ],
)
def test_bad_map_options_get_a_clear_message(options, message):
    with pytest.raises(nac_graph.InputError, match=message):
        drawn(tree(), **options)


@pytest.mark.parametrize("dtype", [float, "category", "Int64"])
def test_whole_codes_keep_their_look_beside_a_missing_value(dtype):
    graph = nx.random_partition_graph([50, 40, 30], 0.4, 0.02, seed=0)
    dorms = pd.Series([np.nan, *(169 + BLOCKS[1:])]).astype(dtype)
    found = graph.community_tree(attributes={"dorm": dorms}, rng=0)
    assert "mostly dorm 170 (100%" in str(found)
