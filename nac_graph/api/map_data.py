"""Shrinking the data to what a map needs, for a result to carry."""

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Rng
from nac_graph.clustering.labels import ranks_within, renumbered
from nac_graph.clustering.tables.pca import PcaEmbedding
from nac_graph.clustering.weighted_graph import block_totals
from nac_graph.data import DataMatrix, Dataset
from nac_graph.inputs.network import Side
from nac_graph.results.map_data import Cloud, MapData, Traffic

_MOST_NODES = 1_500  # that have room for a dot each, and for their edges
_MOST_LINKS = 20_000
_HUBS = 3  # of a community
_MOST_OWN_POINTS = 20_000  # fill a page
_MOST_POINTS = 3_000  # are laid out in about three seconds
_FITTED_POINTS, _WIDTH = 1_500, 24
_FEWEST_POINTS = 20  # of a cluster, so that a rare one is seen


def graph_map(
    dataset: Dataset, side: Side, labels: Array, components: Array | None, rng: Rng
) -> MapData:
    """`labels` are the finest that will be drawn."""
    return MapData(traffic=_traffic(dataset, labels, rng))


def layer_traffic(dataset: Dataset, labels: Array, rng: Rng) -> Traffic:
    """For one of several graphs, on the nodes of all. Those with the label -1 get no links."""
    traffic = _traffic(dataset, renumbered(labels + 1), rng)
    is_labelled = dataset.restore(labels, -1) >= 0
    kept = is_labelled[traffic.sources] & is_labelled[traffic.targets]
    sources, targets = traffic.sources[kept], traffic.targets[kept]
    nodes, hubs = (each[is_labelled[each]] for each in (traffic.nodes, traffic.hubs))
    return Traffic(nodes, sources, targets, traffic.weights[kept], traffic.is_sampled, hubs)


def table_map(
    dataset: Dataset, side: Side, labels: Array, components: Array | None, rng: Rng
) -> MapData:
    """The rows are embedded here, unless a tree has left their principal `components`."""
    own = _own_cloud(dataset, side, labels, rng)
    return MapData(cloud=own or _cloud(dataset, labels, components, rng))


def _traffic(dataset: Dataset, labels: Array, rng: Rng) -> Traffic:
    nodes = np.flatnonzero(dataset.kept_rows)
    ranked = np.argsort(-dataset.item_totals, kind="stable")
    ranks = ranks_within(labels[ranked])
    links, dots, ends = dataset.matrix, nodes, nodes
    if dataset.n_rows > _MOST_NODES:
        k, best = int(labels.max()) + 1, ranked[ranks == 0]
        links, ends = block_totals(links, labels), np.zeros(k, np.int64)
        dots, ends[labels[best]] = nodes[:0].copy(), nodes[best]
    pairs = sparse.triu(links if dataset.is_symmetric else links + links.T, 1, "coo")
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


def _own_cloud(dataset: Dataset, side: Side, labels: Array, rng: Rng) -> Cloud | None:
    if side.coordinates is None:
        return None
    rows, points = np.flatnonzero(dataset.kept_rows), np.asarray(side.coordinates, np.float64)
    placed = np.flatnonzero(np.isfinite(points[rows]).all(axis=1))
    if not len(placed):
        return None
    order = _in_order_of_claim(labels[placed], np.ones(len(placed)), rng)
    rows = rows[placed[np.sort(order[:_MOST_OWN_POINTS])]]
    return Cloud(rows, points[rows], is_own=True)


def _cloud(dataset: Dataset, labels: Array, components: Array | None, rng: Rng) -> Cloud:
    data = dataset.sketch.corrected
    sampling_weights = (
        np.ones(data.n_items) if data.sampling_weights is None else data.sampling_weights
    )
    order = _in_order_of_claim(labels[dataset.sketch_rows], sampling_weights, rng)
    fitted, drawn = np.sort(order[:_FITTED_POINTS]), np.sort(order[:_MOST_POINTS])
    if components is None:
        points = _points(data.take(fitted), data.take(drawn), rng)
    else:
        points = components[drawn, :_WIDTH]
    rows = np.flatnonzero(dataset.kept_rows)[dataset.sketch_rows[drawn]]
    # Three digits are all that a map shows, and keep the stored result small.
    return Cloud(rows, np.rint(999 * points / (np.abs(points).max() or 1)), is_own=False)


def _points(fitted: DataMatrix, drawn: DataMatrix, rng: Rng) -> Array:
    if fitted.n_items < 2 or np.count_nonzero(fitted.column_totals) < 2:  # all have the same shares
        return np.zeros((drawn.n_items, 1))
    embedding = PcaEmbedding(fitted, _WIDTH, rng)
    points = (
        embedding.points if drawn.n_items == fitted.n_items else embedding.transform(drawn.matrix)
    )
    return points.astype(np.float64)


def _in_order_of_claim(labels: Array, sampling_weights: Array, rng: Rng) -> Array:
    """A few rows of each cluster come first, and then others in proportion to its size."""
    shuffled = np.argsort(rng.exponential(1 / sampling_weights))
    sizes, shuffled_labels = np.bincount(labels, sampling_weights), labels[shuffled]
    ranks = ranks_within(shuffled_labels)
    fewest = min(_FEWEST_POINTS, _FITTED_POINTS // len(sizes) + 1)
    claims = np.where(ranks < fewest, ranks - fewest, ranks / sizes[shuffled_labels])
    return shuffled[np.argsort(claims, kind="stable")]
