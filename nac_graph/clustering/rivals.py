"""Other labels for the same K, for when the test rejects the clusterer's first answer.

A search for K clusters may spend one on cutting a large community in two, and so miss a small or
faint one. A search with clusters to spare seldom misses it, and the needless cut is then undone.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import FOR_ROWS
from nac_graph.clustering.block_mixture import BlockMixture
from nac_graph.clustering.blocks import BlockCode
from nac_graph.clustering.description import Code
from nac_graph.clustering.graphs import refine
from nac_graph.clustering.labels import renumbered
from nac_graph.clustering.merge_split import merger_losses
from nac_graph.clustering.row_mixture import RowMixture
from nac_graph.clustering.tables import TableClusterer
from nac_graph.inputs.view import View
from nac_graph.runtime.seeds import Seeds

_WORST_SHARE = 0.05  # of the rows, to start a cluster; EM then finds its true size


class Rivals(ABC):
    """Makes rivals to `labels`, and says how likely they are."""

    slack = 0.0  # how much less likely a rival may be, and still be as good an answer

    def __init__(self, view: View, labels: Array, k: int, rng: Rng) -> None:
        self._view, self._k, self._rng = view, k, rng

    def from_finer(self, labels: Array) -> Array:
        """Merge the two most alike of these clusters, until K are left."""
        labels = renumbered(labels)
        while (count := int(labels.max()) + 1) > self._k:
            labels = renumbered(self._refined(self._merged(labels, count), count - 1))
        return labels

    def from_misfit(self, labels: Array, misfit: Array) -> Array:
        """Merge the two most alike, and give the freed cluster to the rows that fit worst."""
        return self._refined(self.with_misfits_apart(labels, misfit), self._k)

    def with_misfits_apart(self, labels: Array, misfit: Array) -> Array:
        """The same without EM, which scatters a community too faint to tell its members."""
        labels = self._merged(labels, self._k)
        n_worst = int(np.ceil(_WORST_SHARE * len(labels)))
        labels[np.argsort(-misfit, kind="stable")[:n_worst]] = self._k - 1
        return labels

    def has_a_spare(self, labels: Array) -> bool:
        """Whether one cluster fewer would describe the data more briefly.

        It is not asked of a table, whose `slack` already lets a rival give up such a cluster.
        """
        return False

    def _merged(self, labels: Array, k: int) -> Array:
        losses = merger_losses(self._scores(labels, k), labels)
        np.fill_diagonal(losses, np.inf)
        kept, freed = divmod(int(losses.argmin()), k)
        return renumbered(np.where(labels == freed, kept, labels))

    @abstractmethod
    def likelihood(self, labels: Array) -> float: ...

    @abstractmethod
    def _scores(self, labels: Array, k: int) -> Array:
        """Each row's log likelihood in each cluster."""

    @abstractmethod
    def _refined(self, labels: Array, k: int) -> Array: ...


class GraphRivals(Rivals):
    @cached_property
    def _code(self) -> BlockCode:
        return BlockCode(self._view, Code(self._view))

    def likelihood(self, labels: Array) -> float:
        return self._code.likelihood(labels)

    def has_a_spare(self, labels: Array) -> bool:
        fewer = renumbered(self._refined(self._merged(labels, self._k), self._k - 1))
        return self._code.saving(fewer) > self._code.saving(renumbered(labels))

    def _scores(self, labels: Array, k: int) -> Array:
        view, members = self._view, np.eye(k, dtype=np.float32)[labels]
        tables = [view.gather(members), *([view.scatter(members)] if view.is_directed else [])]
        return BlockMixture(*tables).scores(members)[0]

    def _refined(self, labels: Array, k: int) -> Array:
        return refine(self._view, labels, k, FOR_ROWS.em_rounds)


class TableRivals(Rivals):
    def __init__(self, view: View, labels: Array, k: int, rng: Rng) -> None:
        super().__init__(view, labels, k, rng)
        self._mixture = RowMixture(view.matrix, view.row_totals, labels, k, rng)
        self._clusterer = TableClusterer(FOR_ROWS, Seeds.from_rng(rng))
        self.slack = TableClusterer.cost_of_a_cluster(view)

    def likelihood(self, labels: Array) -> float:
        return self._mixture.fit(labels, self._k, 1).evidence

    def _scores(self, labels: Array, k: int) -> Array:
        return self._mixture.fit(labels, k, 1).scores

    def _refined(self, labels: Array, k: int) -> Array:
        labels = self._mixture.fit(labels, k, TableClusterer.MOST_ROUNDS).labels
        return self._clusterer.refine(self._view, labels, k, self._rng) if k == self._k else labels
