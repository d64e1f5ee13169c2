"""Whether each branch of a graph is one community, judged by nodes that had no say in its halves.

If it is, a held-out node spreads its links over the two halves as every other member does. The
halves are equal, so its lean to one of them is like a sum of coin tosses, whatever its weights are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.labels import members, renumbered
from nac_graph.clustering.links import Links
from nac_graph.fit_tests.halves import Halves
from nac_graph.fit_tests.moments import Moments
from nac_graph.fit_tests.saturation import degree_bands
from nac_graph.fitting.group_counts import GroupCounts
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import ratio
from nac_graph.kernels.links import inner_links
from nac_graph.kernels.sparse import LANES, entry_rows, product, with_values

_N_FOLDS = 4
_N_ROUNDS = LANES // _N_FOLDS  # they cost no more than one, and steady a small branch's answer
_N_RESTARTS = 4
_GLANCE_FROM_NODES = 1000  # with fewer, eight lanes cost little more than one
_BEYOND_DOUBT = 10.0  # p is then below 1e-23, and better halves could add nothing
_SHARED_BY_FOLDS = 2.0  # an edge is tested from both its ends, and no more
_ROUNDING = 1e-4  # of a node's sum of squared weights


@dataclass(frozen=True, eq=False)
class Arena:
    """The links that bear on some branches. A node may appear in it several times.

    Attributes:
        matrix: Symmetric, with links only within branches.
        branches: Each place's branch, in increasing order and without gaps.
        nodes: The node that it stands for.
        is_row: Whether it is tested.
        is_column: Whether it is put in a half.
        bands: The group within its branch whose rows it is compared with.
    """

    matrix: Csr
    branches: Array
    nodes: Array
    is_row: Array
    is_column: Array
    bands: Array

    @classmethod
    def of_inner_links(cls, links: Links, labels: Array) -> Arena:
        """Members against each other. Label -1 leaves a node out."""
        grouping = members(labels + 1, int(labels.max()) + 2)
        nodes, everybody = (
            grouping.indices[grouping.indptr[1] :],
            np.ones((labels >= 0).sum(), bool),
        )
        matrix, branches = inner_links(links.up_to_one, labels, nodes), renumbered(labels[nodes])
        return cls(matrix, branches, nodes, everybody, everybody, branches)

    @classmethod
    def of_all_links(cls, view: View, labels: Array) -> Arena:
        """Members against a copy, for their branch, of every node that they link to."""
        table, n, groups = view.matrix, len(labels), labels.astype(np.int64) + 1
        owners = groups[entry_rows(table)]
        copies, columns = np.unique(owners * n + table.indices, return_inverse=True)
        table = sparse.csr_array((table.data, columns, table.indptr), (n, len(copies)))
        matrix = Links(sparse.block_array([[None, table], [table.T, None]], format="csr")).up_to_one
        branches, nodes = np.append(labels, copies // n - 1), np.append(np.arange(n), copies % n)
        counts = GroupCounts.of_simple(
            view.matrix, view.row_totals, groups, groups.max() + 1, False
        )
        by_degree = degree_bands(view, counts, groups) if table.data.max() <= 1 else None
        bands = np.pad(by_degree.of_rows if by_degree else groups, (0, len(copies)))
        is_row = np.arange(len(branches)) < n
        return cls(matrix, branches, nodes, is_row, ~is_row, bands).part(branches >= 0)

    def part(self, is_kept: Array) -> Arena:
        """Whole branches of it, in order."""
        kept = np.flatnonzero(is_kept)
        kept = kept[np.argsort(self.branches[kept], kind="stable")]
        matrix, branches = inner_links(self.matrix, self.branches, kept), self.branches[kept]
        roles = self.nodes[kept], self.is_row[kept], self.is_column[kept]
        return Arena(matrix, renumbered(branches), *roles, renumbered(self.bands[kept]))


def branch_scores(arena: Arena, rng: Rng) -> Array:
    """A normal score for each branch, which is large if it is more than one community.

    A glance at one fold settles most large branches, at a tenth of the cost.
    """
    scores = np.full(arena.branches[-1] + 1, -np.inf)
    if len(arena.nodes) >= _GLANCE_FROM_NODES:
        scores = _scores(arena, (rng.random((arena.nodes.max() + 1, 1)) < 1 / _N_FOLDS), 1, rng)
    if (is_open := scores < _BEYOND_DOUBT).any():
        arena = arena if is_open.all() else arena.part(is_open[arena.branches])
        scores[is_open] = _scores(arena, _folds(arena, rng), _N_RESTARTS, rng)
    return scores


def _scores(arena: Arena, is_held_out: Array, n_restarts: int, rng: Rng) -> Array:
    is_tested = is_held_out[arena.nodes]
    halves = Halves(arena.matrix, arena.branches, (~is_tested).astype(np.float32))
    vectors = rng.random(is_tested.shape, np.float32) - np.float32(0.5)
    for _ in range(n_restarts):
        vectors = halves.improve(vectors)
    moments = _leaning(arena, halves, halves.sides(vectors, arena.is_column, rng), is_tested)
    each = (Moments(*own) for own in zip(*vars(moments).values(), strict=True))
    return np.array([own.normal_score() if own.is_informative else -np.inf for own in each])


def _folds(arena: Arena, rng: Rng) -> Array:
    """Nodes x lanes: who is held out. Each branch's members are dealt evenly."""
    branches = np.full(arena.nodes.max() + 1, -1)
    branches[arena.nodes[arena.is_row]] = arena.branches[arena.is_row]
    used, folds = (
        np.flatnonzero(np.bincount(arena.nodes)),
        np.zeros((len(branches), _N_ROUNDS), np.int8),
    )
    for own in folds.T:
        own[used[np.argsort(branches[used] + rng.random(len(used)))]] = (
            np.arange(len(used)) % _N_FOLDS
        )
    return folds.repeat(_N_FOLDS, axis=1) == np.arange(LANES, dtype=np.int8) % _N_FOLDS


def _leaning(arena: Arena, halves: Halves, sides: Array, is_held_out: Array) -> Moments:
    """By branch, the sum of the held-out rows' squared standardised leans."""
    matrix, is_seen = arena.matrix, (~is_held_out & arena.is_column[:, None]).astype(np.float32)
    is_tested, is_simple = is_held_out & arena.is_row[:, None], matrix.data.min(initial=1) == 1

    def over_links(values: Array, power: int = 1) -> Array:
        raised = matrix if is_simple or power == 1 else with_values(matrix, matrix.data**power)
        return np.multiply(product(raised, values), is_tested, dtype=np.float64)

    def over_branch(values: Array) -> Array:
        return halves.by_node(halves.by_branch(values))

    def over_band(values: Array) -> Array:
        return (bands @ values).take(arena.bands, axis=0)

    bands = members(arena.bands, arena.bands.max() + 1)
    degrees, squares = over_links(is_seen), over_links(is_seen, 2)
    shares = ratio(halves.degrees * is_seen, over_branch(halves.degrees * is_seen))
    # A large column draws the row's total to itself, and more so if its weights are noisier.
    boost = ratio(is_seen, (1 - shares) ** (1 if is_simple else 2))
    noise = over_links(boost, 2) - 2 * degrees * over_links(boost * shares)
    noise = np.maximum(noise + degrees**2 * over_branch(boost * shares**2), _ROUNDING * squares)
    # The fold's common lean is fitted, since the halves are equal only for the training nodes.
    leans, leverage = over_links(sides * is_seen), ratio(degrees, over_band(degrees))
    variances = noise * (1 - 2 * leverage) + leverage**2 * over_band(noise)
    excess = ratio((leans - leverage * over_band(leans)) ** 2, variances) - 1
    freedom = 1 - ratio(over_links(is_seen, 4), squares**2)  # one heavy link leaves none
    n_rows = over_band((degrees > 0).astype(np.float64))
    counts = (freedom > _ROUNDING) & (degrees > 0) & (n_rows > 1)
    freedom, repeats = freedom * counts, _SHARED_BY_FOLDS * ratio(n_rows, n_rows - 1)
    parts = (
        excess * counts,
        2 * freedom * repeats,
        8 * freedom * np.sqrt(np.abs(freedom)) * repeats**2,
    )
    n_rounds = -(-is_held_out.shape[1] // _N_FOLDS)
    return Moments(*(halves.by_branch(part).sum(axis=1) / n_rounds for part in parts))
