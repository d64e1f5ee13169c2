"""Shrinking the data to what a map needs, for a result to carry."""

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Rng
from nac_graph.clustering.labels import members, ranks_within
from nac_graph.clustering.space import Space
from nac_graph.inputs.network import Side
from nac_graph.inputs.problem import Problem
from nac_graph.inputs.view import View
from nac_graph.kernels.links import links_by_cluster
from nac_graph.results.map_data import Cloud, MapData, Traffic

_MOST_NODES = 1_500  # that have room for a dot each, and for their edges
_MOST_LINKS = 20_000
_HUBS = 3  # of a community
_MOST_OWN_POINTS = 20_000  # fill a page
_MOST_POINTS = 3_000  # are laid out in about three seconds
_FITTED_POINTS, _WIDTH = 1_500, 24
_FEWEST_POINTS = 20  # of a cluster, so that a rare one is seen


def make_map_data(problem: Problem, side: Side, labels: Array, rng: Rng) -> MapData:
    """`labels` are the finest that will be drawn."""
    if problem.is_square:
        return MapData(traffic=_traffic(problem, labels, rng))
    return MapData(cloud=_own_cloud(problem, side, labels, rng) or _cloud(problem, labels, rng))


def _traffic(problem: Problem, labels: Array, rng: Rng) -> Traffic:
    nodes = np.flatnonzero(problem.kept_rows)
    ranked = np.argsort(-problem.item_totals, kind="stable")
    ranks = ranks_within(labels[ranked])
    links, dots, ends = problem.matrix, nodes, nodes
    if problem.n_rows > _MOST_NODES:
        k, best = int(labels.max()) + 1, ranked[ranks == 0]
        links, ends = links_by_cluster(links, labels, members(labels, k)), np.zeros(k, np.int64)
        dots, ends[labels[best]] = nodes[:0].copy(), nodes[best]
    pairs = sparse.triu(links if problem.is_symmetric else links + links.T, 1, "coo")
    kept, weights = _priority_sample(pairs.data.astype(np.float64), rng)
    sources, targets, hubs = ends[pairs.row[kept]], ends[pairs.col[kept]], ranked[ranks < _HUBS]
    return Traffic(dots, sources, targets, weights, len(kept) < pairs.nnz, nodes[hubs])


def _priority_sample(weights: Array, rng: Rng) -> tuple[Array, Array]:
    """Heavy links keep their weights, and any sum is unbiased (Duffield, Lund and Thorup 2007)."""
    if len(weights) <= _MOST_LINKS:
        return np.arange(len(weights)), weights
    priorities = weights / (1 - rng.random(len(weights)))
    order = np.argpartition(-priorities, _MOST_LINKS)
    kept = np.sort(order[:_MOST_LINKS])
    return kept, np.maximum(weights[kept], priorities[order[_MOST_LINKS]])


def _own_cloud(problem: Problem, side: Side, labels: Array, rng: Rng) -> Cloud | None:
    if side.coordinates is None:
        return None
    rows, points = np.flatnonzero(problem.kept_rows), np.asarray(side.coordinates, np.float64)
    placed = np.flatnonzero(np.isfinite(points[rows]).all(axis=1))
    if not len(placed):
        return None
    order = _in_order_of_claim(labels[placed], np.ones(len(placed)), rng)
    rows = rows[placed[np.sort(order[:_MOST_OWN_POINTS])]]
    return Cloud(rows, points[rows], is_own=True)


def _cloud(problem: Problem, labels: Array, rng: Rng) -> Cloud:
    view = problem.sketch.levelled
    stands_for = np.ones(view.n_items) if view.stands_for is None else view.stands_for
    order = _in_order_of_claim(labels[problem.sketch_rows], stands_for, rng)
    fitted, drawn = np.sort(order[:_FITTED_POINTS]), np.sort(order[:_MOST_POINTS])
    points = _points(view.take(fitted), view.take(drawn), rng)
    rows = np.flatnonzero(problem.kept_rows)[problem.sketch_rows[drawn]]
    # Three digits are all that a map shows, and keep the stored result small.
    return Cloud(rows, np.rint(999 * points / (np.abs(points).max() or 1)), is_own=False)


def _points(fitted: View, drawn: View, rng: Rng) -> Array:
    if fitted.n_items < 2 or np.count_nonzero(fitted.column_totals) < 2:  # all have the same shares
        return np.zeros((drawn.n_items, 1))
    space = Space(fitted, _WIDTH, rng)
    points = space.points if drawn.n_items == fitted.n_items else space.place(drawn.matrix)
    return points.astype(np.float64)


def _in_order_of_claim(labels: Array, stands_for: Array, rng: Rng) -> Array:
    """A few rows of each cluster come first, and then others in proportion to its size."""
    shuffled = np.argsort(rng.exponential(1 / stands_for))
    sizes, own = np.bincount(labels, stands_for), labels[shuffled]
    ranks, fewest = ranks_within(own), min(_FEWEST_POINTS, _FITTED_POINTS // len(sizes) + 1)
    claims = np.where(ranks < fewest, ranks - fewest, ranks / sizes[own])
    return shuffled[np.argsort(claims, kind="stable")]
