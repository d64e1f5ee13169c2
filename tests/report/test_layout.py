"""The order of a report, its tree, and its size."""

import dataclasses
import re

import networkx as nx
import numpy as np
import pytest

import nac_graph
from nac_graph.report import tables
from nac_graph.results.map_data import Cloud, MapData
from nac_graph.results.wording import format_pvalue
from tests.helpers import nested_graph
from tests.results.examples import example, hostile_cells


def walk(branches):
    for branch in branches:
        yield branch
        yield from walk(branch.inside)


def size_of(branch):
    return int(branch.size.split()[0].replace(",", ""))


def test_the_answer_comes_first_and_the_tables_by_k_last():
    tree = hostile_cells()
    tree = dataclasses.replace(tree, confidence=np.append(0.5, tree.confidence[1:]))
    selection = dataclasses.replace(example("table selection"), tree=tree, k=tree.k, fits=False)
    selection = dataclasses.replace(selection, profile=example("profile"))  # its own has one K
    titles = re.findall("<h2>(.*)</h2>", selection.to_html())
    titles = [title for title in titles if title != "Warnings"]
    assert titles[:4] == ["The tree", "Levels", "Advice", "Doubtful rows"]
    assert titles[-5:] == ["Splits by K", "Choosing K", "Profile", "Methods", "Repeat this run"]


@pytest.mark.parametrize(
    "grown", [hostile_cells, lambda: nac_graph.community_tree(nested_graph(), rng=0)]
)
def test_each_branch_has_the_evidence_of_the_split_that_made_it(grown):
    tree = grown()
    top, splits = tree._branches()[0], tree.to_frame()
    assert sum(map(size_of, top)) == len(tree.nodes)
    assert sum(not branch.inside for branch in walk(top)) == tree.n_leaves
    for branch in walk(top):
        text = " ".join(branch.evidence)
        sizes = {size_of(branch), int(re.search(r"\((\d+) \w+\)", text)[1])}
        split = splits[
            [{*pair} == sizes for pair in splits[["left_size", "right_size"]].to_numpy()]
        ]
        assert any(format_pvalue(pvalue) in text for pvalue in split.pvalue)
        assert branch.verdict in set(split.verdict)
        assert sum(map(size_of, branch.inside)) in (0, size_of(branch))
        if title := re.fullmatch(r"(?:Community|Cluster) (\d+)", branch.title):
            assert size_of(branch) == np.sum(tree.labels == int(title[1]))


def test_a_branchs_markers_and_scores_are_those_of_its_own_side():
    tree = hostile_cells()
    whole = [
        branch for branch in walk(tree._branches()[0]) if re.fullmatch(r"Cluster \d", branch.title)
    ]
    assert len(whole) == 3
    for branch in whole:
        marker = tree.markers(1)["column"][int(branch.title[-1])]
        assert dict(branch.facts)["Higher here"].startswith(marker)
        assert branch.histogram[0].sum() == size_of(branch)


def test_a_level_lists_the_markers_of_its_own_clusters():
    tree = hostile_cells()
    split, level = tree.to_frame().iloc[0], tree._grouping(2)
    best = tree.markers(1, split=2)["column"]
    expected = dict(zip((split.left_size, split.right_size), best, strict=True))
    assert {
        size: signs[0] for size, signs in zip(level.sizes, level.signs, strict=True)
    } == expected


def test_k_that_read_the_same_share_a_row():
    ks, pvalues = np.array([1, 2, 3, 4, 5, 20]), ["p < 1e-12"] * 6
    rows = tables.tried(ks, 4, 10.0 * ks, pvalues).rows
    assert [row[0] for row in rows] == ["1 to 3", "4 (chosen)", "5", "20"]
    assert rows[0][1:] == ("10.00 to 30.00", "p < 1e-12")


def test_the_heaviest_reports_stay_under_three_megabytes():
    rng, cells = np.random.default_rng(0), hostile_cells()
    # As many dots as a map can have, over the whole page, in colours that do not compress.
    rows = rng.integers(len(cells.nodes), size=20_000)
    noise = MapData(cloud=Cloud(rows, rng.random((20_000, 2)) * (1.25, 1), is_own=True))
    levels = tuple(range(cells.k, cells.n_leaves + 1))
    speckled = dataclasses.replace(cells, map_data=noise, levels=(levels * 5)[:5])

    ring = nx.relabel_nodes(nx.ring_of_cliques(1000, 6), lambda node: f"{node}{'<' * 500}")
    many = dataclasses.replace(ring.community_tree(rng=0), levels=(200, 400, 600, 800, 1000))
    assert many.k == 1000
    for result in (speckled, many):
        assert len(result.to_html().encode()) < 3_000_000
