"""Changes of whole blocks: borders that one layer has and another lacks.

A layer is said to lack a border only on two counts. The border shortens another layer's
description, and held-out nodes confirm it there by the tree's split test. And this layer, with
enough edges to have shown it, does not (see `separation.py`). The p-value is the larger of the two,
adjusted by Bonferroni's rule. So a layer that is too sparse to say keeps the border.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse, special

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.labels import best_in_each, merging
from nac_graph.clustering.weighted_graph import WeightedGraph, mutual_best
from nac_graph.comparison.model import ALL_PAIRS_UP_TO, Layer, aggregated, likeliest
from nac_graph.comparison.separation import Homogeneity, equivalence_pvalues, log_likelihood_ratios
from nac_graph.fitting import sidak_score
from nac_graph.hierarchy.graphs.structures import Assortative, Disassortative
from nac_graph.kernels import ratio

_N_SORTS = 2  # of change, which share the level: blocks merge, or one dissolves


class BorderTests:
    """`labels` is layers x nodes, and has each node's block among `k`.

    Attributes:
        pvalue: The least adjusted p-value so far.
    """

    def __init__(
        self, layers: Sequence[Layer], dispersions: Sequence[float], labels: Array, k: int,
        alpha: float, rng: Rng,
    ) -> None:  # fmt: skip
        self._layers, self._dispersions, self._labels, self._k = layers, dispersions, labels, k
        self._alpha, self._rng, self.pvalue = alpha, rng, 1.0
        self._tables = self._block_tables(labels)

    def communities(self, unmoved: Array) -> Array:
        """Layers x blocks: the label of its community there, or -1 if it is in none.

        That is the lowest of the community's blocks that has kept most of its members. `unmoved`
        has each node's block without any moves.
        """
        sizes = np.bincount(unmoved, minlength=self._k)
        without_moves = self._block_tables([unmoved] * len(self._layers))
        communities = np.empty((len(self._layers), self._k), np.int32)
        for t, table in enumerate(self._tables):
            groups = np.arange(self._k, dtype=np.int32)
            while len(pairs := self._alike_pairs(t, groups)):
                groups = merging(pairs[:, 0], pairs[:, 1], groups.max() + 1)[groups]
            is_empty = np.bincount(groups, table.sum(axis=1)) == 0
            is_gone = is_empty | self._are_dissolved(t, groups, without_moves)
            has_kept = np.bincount(unmoved, self._labels[t] == unmoved, self._k) > sizes / 2
            labels = np.where(is_gone, -1, best_in_each(groups, 1.0 * has_kept))
            # A layer in which all have dissolved is one community.
            communities[t] = labels[groups] if labels.max() >= 0 else 0
        return communities

    def _block_tables(self, labels: Iterable[Array]) -> list[Csr]:
        """All have room for two directions, so that any two can be compared."""
        by_layer = zip(self._layers, labels, self._dispersions, strict=True)
        tables = [layer.block_table(own, self._k) / unit for layer, own, unit in by_layer]
        for table in tables:
            table.resize((self._k, 2 * self._k))
        return tables

    def _alike_pairs(self, t: int, groups: Array) -> Array:
        """Pairs x 2: disjoint pairs of groups that have no border between them in layer t."""
        table = aggregated(self._tables[t], groups)
        if n_tried := len(pairs := _candidate_pairs(table)):
            pairs = pairs[Homogeneity.of_pairs(table[pairs[:, 0]], table[pairs[:, 1]]).is_alike]
        if not len(pairs):
            return pairs
        tables = (aggregated(each, groups) for each in self._tables)
        references, pvalues = _equivalence(t, [(x[pairs[:, 0]], x[pairs[:, 1]]) for x in tables])
        hopeful = np.flatnonzero(self._adjusted(pvalues, n_tried) < 1)
        first, second = pairs[hopeful].T
        chosen = hopeful[mutual_best(first, second, -pvalues[hopeful], len(groups))]
        confirmations = self._split_test(groups, pairs[chosen], references[chosen])
        is_merged = self._are_accepted(np.maximum(pvalues[chosen], confirmations), n_tried)
        return pairs[chosen[is_merged]]

    def _are_dissolved(self, t: int, groups: Array, without_moves: Sequence[Csr]) -> Array:
        """For each group, whether in layer t its members link as all the other nodes do.

        Most of them may have moved, and left too few to judge. So the p-value is for all of them.
        """
        k = int(groups.max()) + 1
        is_dissolved = np.zeros(k, bool)
        is_alike = Homogeneity.with_the_rest(aggregated(self._tables[t], groups)).is_alike
        if not is_alike.any():
            return is_dissolved
        cohesions = [_cohesion(aggregated(table, groups)) for table in without_moves]
        references, pvalues = _equivalence(t, cohesions)
        for group in np.flatnonzero(is_alike & (self._adjusted(pvalues, k) < 1)):
            reference = aggregated(self._tables[references[group]], groups)
            if not reference[[group]].nnz:
                continue
            nearest = _nearest(reference)[group]
            pair = np.array([[group, nearest if nearest >= 0 else (group + 1) % k]])
            confirmation = self._split_test(groups, pair, references[[group]])
            is_dissolved[group] = self._are_accepted(np.maximum(pvalues[group], confirmation), k)[0]
        return is_dissolved

    def _split_test(self, groups: Array, pairs: Array, references: Array) -> Array:
        """For disjoint pairs of groups: the p-value against one block, in the reference layer."""
        pvalues = np.ones(len(pairs))
        for t in np.unique(references):
            dataset, own = self._layers[t].dataset, pairs[references == t]
            unions = np.full(len(groups), -1)
            unions[own] = np.arange(len(own))[:, None]
            labels = unions[groups][self._labels[t, self._layers[t].nodes]]
            splitters = Assortative(WeightedGraph.of(dataset), dataset), Disassortative(dataset)
            scores = np.array([splitter.scores(labels, self._rng) for splitter in splitters])
            found = special.ndtr(-np.array(list(map(sidak_score, scores.T))))
            pvalues[references == t] = np.where(self._shorten(t, groups, own), found, 1)
        return pvalues

    def _shorten(self, t: int, groups: Array, pairs: Array) -> Array:
        """Whether telling each pair apart gains more from layer t's edges than their labels cost.

        The split test alone could reject for what lies within the larger of the two.
        """
        table = aggregated(self._tables[t], groups)
        members = groups[self._labels[t, self._layers[t].nodes]]
        sizes = np.bincount(members, minlength=table.shape[0])[pairs]
        costs = special.entr(sizes).sum(axis=1) - special.entr(sizes.sum(axis=1))
        return log_likelihood_ratios(table[pairs[:, 0]], table[pairs[:, 1]]) > costs

    def _adjusted(self, pvalues: Array, n_tried: int) -> Array:
        """For the borders that were tried, the ordered pairs of layers and the sorts of change."""
        n_layers = len(self._layers)
        return pvalues * (n_tried * n_layers * (n_layers - 1) * _N_SORTS)

    def _are_accepted(self, pvalues: Array, n_tried: int) -> Array:
        adjusted = self._adjusted(pvalues, n_tried)
        self.pvalue = float(adjusted.min(initial=self.pvalue))
        return adjusted <= self._alpha


def _equivalence(t: int, by_layer: Sequence[tuple[Csr, Csr]]) -> tuple[Array, Array]:
    """For each pair of rows: the other layer that tells them apart best, and the p-value."""
    excesses = np.array([Homogeneity.of_pairs(*rows).excess for rows in by_layer])
    excesses[t] = -np.inf
    references, n_pairs = excesses.argmax(axis=0), excesses.shape[1]
    rows = references * n_pairs + np.arange(n_pairs)
    x, y = (sparse.vstack(of_side, "csr")[rows] for of_side in zip(*by_layer, strict=True))
    return references, equivalence_pvalues(*by_layer[t], x, y)


def _cohesion(table: Csr) -> tuple[Csr, Csr]:
    """For each block, and for all the others together: the edges to it, and those to the rest."""
    table = table[:, : table.shape[0]]
    inside, sent = table.diagonal(), table.sum(axis=1)
    from_others = table.sum(axis=0) - inside
    rows = (inside, sent - inside), (from_others, sent.sum() - sent - from_others)
    own, others = (sparse.csr_array(np.column_stack(each).clip(0)) for each in rows)
    return own, others


def _nearest(table: Csr) -> Array:
    """For each block, the other that it links to most for that one's volume, or -1."""
    k = table.shape[0]
    between = table[:, :k] + table[:, :k].T
    between = between - sparse.diags_array(between.diagonal())
    return likeliest(sparse.csr_array(between * ratio(np.ones(k), table.sum(axis=1))))


def _candidate_pairs(table: Csr) -> Array:
    """Pairs x 2. Among many blocks, only those that are closely linked."""
    present = np.flatnonzero(table.sum(axis=1))
    if len(present) <= ALL_PAIRS_UP_TO:
        return present[np.column_stack(np.triu_indices(len(present), 1))]
    pairs = np.column_stack([np.arange(table.shape[0]), _nearest(table)])
    return np.unique(np.sort(pairs[pairs[:, 1] >= 0], axis=1), axis=0)
