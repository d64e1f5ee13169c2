"""The study of a graph's verdicts: how many nodes are in distinct communities, and stay in them."""

from __future__ import annotations

from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
from sklearn.metrics.cluster import contingency_matrix

import nac_graph
from benchmarks import common, datasets, regions
from benchmarks.shapes import Rng

CONFIDENT = 0.95
_MEMBER_FROM = 0.2  # a membership
_N_SHARED = 100


def share_distinct(tree: Any) -> float:
    frame = tree.community_frame()
    return float(frame["size"][frame["verdict"] == "distinct"].sum() / frame["size"].sum())


def in_family(family: list[regions.Draw], rng: Rng) -> float:
    trees = (nac_graph.community_tree(draw(rng).matrix, rng=rng) for draw in family)
    return float(np.mean([share_distinct(tree) for tree in trees]))


def share_together(tree: Any, other: Any) -> float:
    """Of one tree's confident nodes, those that the other has with most of their community's."""
    is_confident = tree.confidence >= CONFIDENT
    table = contingency_matrix(tree.labels[is_confident], other.labels[is_confident])
    return float(table.max(axis=1).sum() / table.sum()) if is_confident.any() else np.nan


def distance_from_half(degree: float, rng: Rng) -> list[float]:
    """The shared nodes' memberships in their two communities, and the others' from 1."""
    drawn = regions.half_and_half(_N_SHARED, degree, rng)
    shares = nac_graph.community_tree(drawn.matrix, rng=rng).memberships().toarray()
    theirs = [
        shares[_N_SHARED:][drawn.labels[_N_SHARED:] == c].sum(axis=0).argmax() for c in (0, 1)
    ]
    return [
        np.abs(shares[:_N_SHARED, theirs] - 0.5).mean(),
        1 - shares[_N_SHARED:].max(axis=1).mean(),
    ]


def best_match_f1(first: Any, second: Any) -> float:
    """For two covers, nodes x groups: each group's best F1 in the other, averaged both ways."""
    scores = 2 * (first.T.astype(float) @ second) / np.add.outer(first.sum(0), second.sum(0))
    return float((scores.max(axis=0).mean() + scores.max(axis=1).mean()) / 2)


def _families(families: dict[str, list[regions.Draw]], run: Any, draws: int) -> None:
    common.print_header("Graphs", "Nodes in distinct communities")
    means = []
    for name, family in families.items():
        means.append(np.mean(shares := run(partial(in_family, family), draws)))
        common.print_row(name, common.mean(shares))
    common.print_row("Mean", f"{np.mean(means):.2f}")


def _real(run: Any, draws: int) -> None:
    common.print_header("Graph", "K", "In distinct communities", "Confident", "Of those, together")
    rows = []
    for name in [*(loader := datasets.shared_loader()).GRAPHS, "minnesota_roads"]:
        matrix = loader.simple(*loader.graph(name))[0]
        trees = run(partial(_tree, matrix), 3)
        rows.append(
            [
                np.mean([share_distinct(tree) for tree in trees]),
                np.mean([tree.confidence >= CONFIDENT for tree in trees]),
                np.nanmean([share_together(*pair) for pair in permutations(trees, 2)]),
            ]
        )
        common.print_row(name, common.span([t.k for t in trees]), *(f"{x:.2f}" for x in rows[-1]))
    common.print_row(
        "Mean, without the roads", "", *(f"{x:.3f}" for x in np.mean(rows[:-1], axis=0))
    )


def _tree(matrix: Any, rng: Rng) -> Any:
    return nac_graph.community_tree(matrix, rng=rng)


def _shared(run: Any, draws: int) -> None:
    common.print_header("Mean degree", "Shared nodes, from a half", "Others, from 1")
    for degree in (10, 20, 40):
        distances = run(partial(distance_from_half, degree), draws).mean(axis=0)
        common.print_row(degree, *(f"{distance:.2f}" for distance in distances))


def _circles(run: Any, draws: int) -> None:
    common.print_header("Graph", "Circles", "K", "F1 of the labels", "F1 of the memberships")
    for name in (loader := datasets.shared_loader()).OVERLAPPING:
        matrix, nodes = loader.simple(*loader.graph(name))
        circles = nodes["label"].fillna("").astype(str).str.get_dummies(";").to_numpy(bool)
        trees = run(partial(_tree, matrix), 3)
        covers = [(np.eye(t.k)[t.labels], t.memberships().toarray() >= _MEMBER_FROM) for t in trees]
        scores = np.mean(
            [[best_match_f1(circles, cover) for cover in two] for two in covers], axis=0
        )
        ks = common.span([tree.k for tree in trees])
        common.print_row(name, circles.shape[1], ks, *(f"{score:.2f}" for score in scores))


PARTS: dict[str, Any] = {
    "none": partial(_families, regions.NO_COMMUNITIES),
    "planted": partial(_families, regions.COMMUNITIES),
    "real": _real,
    "shared": _shared,
    "circles": _circles,
}


def main() -> None:
    flags = common.parser(__doc__, draws=10).parse_args()
    run = partial(common.replicate, seed=flags.seed, jobs=flags.jobs)
    for name in common.chosen(PARTS, flags.only):
        PARTS[name](run, flags.draws)


if __name__ == "__main__":
    main()
