"""The exact search for nearest neighbours.

The points that are searched are dealt into the Voronoi cells of a few centres. Take a query x in
cell A, and another cell B. Along the line between the two centres, x lies some way short of the
plane that bisects it, and all of B lies some way beyond. No point of B is nearer to x than the sum
of the two. So B is skipped if x's own cell already holds enough points that are nearer.

scikit-learn's exact search is several times slower on one thread.
"""

from collections.abc import Iterator

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels import ratio, sum_by_group
from nac_graph.kernels.smallest import smallest
from nac_graph.runtime.threads import in_parts

_POINTS_IN_A_CELL = 256
_CELLS_FROM = 1500  # points; with fewer, too few are skipped to pay for making cells
_LLOYD_ROUNDS = 3
_QUERIES_AT_ONCE = 96
_ROUNDING = 1e-6  # of the points' spread; a cell is skipped only if it is further by more
_ALL = slice(None), slice(None)  # without cells, all queries meet all candidates


def squared_distances(points: Array, others: Array) -> Array:
    squares = np.add.outer(np.vecdot(points, points), np.vecdot(others, others), dtype=np.float64)
    squares -= points @ (2 * others.T)
    return np.maximum(squares, 0, out=squares)


def nearest_centres(points: Array, centres: Array) -> Array:
    """For each point, the index of the nearest of a few centres."""
    closeness = points @ centres.T
    closeness -= np.vecdot(centres, centres) / 2
    return closeness.argmax(axis=1)


def centroids(points: Array, labels: Array) -> Array:
    sizes = np.bincount(labels)
    return ratio(sum_by_group(points, labels, len(sizes)), sizes[:, None])


def nearest(points: Array, among: Array, n: int) -> tuple[Array, Array]:
    """The distances to each point's `n` nearest, and their indices, from the nearest on."""
    distances, indices = np.empty((len(points), n)), np.empty((len(points), n), np.intp)
    if not distances.size:
        return distances, indices
    searched = _SearchedPoints(among)
    cells = _Cells(searched) if min(len(among), len(points)) >= _CELLS_FROM else None
    tasks = cells.queries_by_cell(points) if cells else _in_runs(np.arange(len(points)))

    def search(start: int, stop: int) -> None:
        for rows in tasks[start:stop]:
            for some, candidates in cells.plan(points[rows], n) if cells else [_ALL]:
                found = searched.nearest(points[rows[some]], candidates, n)
                distances[rows[some]], indices[rows[some]] = found

    in_parts(search, len(tasks), len(points) * len(among) // 4)
    return distances, indices


def _in_runs(rows: Array, most: int = _QUERIES_AT_ONCE) -> list[Array]:
    return np.array_split(rows, -(-len(rows) // most))


class _SearchedPoints:
    """The points y among which the neighbours of a query x are sought.

    The squared distance is `|x|**2 + |y|**2 - 2 x.y`, so the last two terms rank the y. They are
    one matrix product, of `(x, 1)` with `(-2 y, |y|**2)`.
    """

    def __init__(self, points: Array) -> None:
        self.points, self._indices = points, np.arange(len(points))
        squares = np.einsum("ij,ij->i", points, points, dtype=np.float64)
        self._coefficients = np.column_stack([-2 * points, squares])

    def nearest(self, queries: Array, candidates: Array | slice, n: int) -> tuple[Array, Array]:
        """As the function of this name, by comparing every query with every candidate."""
        extended = np.column_stack([queries, np.ones(len(queries))])
        keys, places = smallest(extended @ self._coefficients[candidates].T, n)
        squares = keys + np.einsum("ij,ij->i", queries, queries)[:, None]
        return np.sqrt(np.maximum(squares, 0)), self._indices[candidates][places]


class _Cells:
    """The Voronoi cells of the searched points, from a few rounds of k-means."""

    def __init__(self, searched: _SearchedPoints) -> None:
        self._searched, points = searched, searched.points
        centres = points[::_POINTS_IN_A_CELL]
        for _ in range(_LLOYD_ROUNDS):
            cells = nearest_centres(points, centres)
            centres = centroids(points, cells)[np.bincount(cells) > 0]
        self._centres, self._between = centres, np.sqrt(squared_distances(centres, centres))
        self._slack = _ROUNDING * np.abs(points).max()
        self._cells = nearest_centres(points, centres)
        # Cells x cells: how far all of the first lies from its plane with the second.
        self._margins = np.array(
            [
                self._to_planes(points[self._cells == cell], cell).min(axis=0, initial=np.inf)
                for cell in range(len(centres))
            ]
        )

    def _to_planes(self, points: Array, cell: int) -> Array:
        """Points x cells: how far each is, on this cell's side, from the plane between the two."""
        squares = squared_distances(points, self._centres)
        return ratio(squares - squares[:, [cell]], 2 * self._between[cell])

    def queries_by_cell(self, points: Array) -> list[Array]:
        """Sets of points that are in one cell, and few enough to be compared with it at once."""
        cells = nearest_centres(points, self._centres)
        members = (np.flatnonzero(cells == cell) for cell in np.unique(cells))
        return [some for rows in members for some in _in_runs(rows, 2 * _POINTS_IN_A_CELL)]

    def plan(self, queries: Array, n: int) -> Iterator[tuple[Array | slice, Array | slice]]:
        """Runs of one cell's queries, each with the searched points that may be their nearest."""
        cell = int(nearest_centres(queries[:1], self._centres)[0])
        own, radii = np.flatnonzero(self._cells == cell), np.full((len(queries), 1), np.inf)
        if len(own) >= n:
            radii = self._searched.nearest(queries, own, n)[0][:, -1:]
        is_needed = self._to_planes(queries, cell) + self._margins[:, cell] <= radii + self._slack
        # The few outlying queries, which need most cells, are kept together.
        for some in _in_runs(np.argsort(is_needed.sum(axis=1), kind="stable")):
            yield some, np.flatnonzero(is_needed[some].any(axis=0)[self._cells])
