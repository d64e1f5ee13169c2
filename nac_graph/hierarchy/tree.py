"""The tree of communities: one driver, with a search for graphs and one for tables."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.clustering.labels import by_size
from nac_graph.data import Dataset
from nac_graph.hierarchy.branches import Branch, flatten, labels_of
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers
from nac_graph.split_tests.evidence import DISTINCT, SAME, Evidence

DEFAULT_LEVEL = 0.05
MOST_LEVELS = 5


class CommunityFindings(NamedTuple):
    """On each community of a graph's default cut.

    Attributes:
        verdicts: One of `VERDICTS`.
        stabilities: From 0 to 1, how well resamples find it again; NaN if it is the only one.
        shares_elsewhere: Nodes x communities: each node's shares in others than its own.
    """

    verdicts: tuple[str, ...]
    stabilities: Array
    shares_elsewhere: Csr


@dataclass(frozen=True, eq=False)
class Tree:
    """Nested partitions, and the evidence for each split.

    Attributes:
        cuts: The partitions.
        k: The number of communities in the default cut.
        alpha: The level of the split tests.
        levels: The K that are worth a look.
        evidence: For each split, from the root's on.
        leaf_pvalues: For each leaf, that of its being one community; NaN if it was not tested.
        confidence: For each row, the chance that it is in its community of the default cut.
        is_faint: Whether a graph's default cut rests on the split tests alone, since no partition
            shortened its description.
        nearest: For each community of the default cut, the nearest across the split that made it.
        findings: None for a table, whose communities are judged by the splits that made them.
        components: The principal components of a table's searched rows, which a map can reuse.
    """

    cuts: Cuts
    k: int
    alpha: float
    levels: tuple[int, ...]
    evidence: tuple[Evidence, ...]
    leaf_pvalues: Array
    confidence: Array
    is_faint: bool
    nearest: Array
    findings: CommunityFindings | None
    components: Array | None = None

    @property
    def root_pvalue(self) -> float:
        """Of the hypothesis that all rows are one community."""
        return float(self.evidence[0].pvalue if self.evidence else self.leaf_pvalues[0])

    def communities(self) -> tuple[Array, Array]:
        """Each row's branch in the default cut, and when only its distinct splits are made.

        A branch is named by its first leaf.
        """
        positions = self.cuts.positions[: self.k - 1]
        distinct = [n for n in range(self.k - 1) if self.evidence[n].verdict == DISTINCT]
        return self.cuts.first_leaves(positions), self.cuts.first_leaves(positions[distinct])

    def evidence_within(self, first_leaf: int) -> Evidence:
        """For a community of the default cut: that of its first split, or of its being a leaf."""
        splits = np.flatnonzero(self.cuts.spans[self.k - 1 :, 0] == first_leaf) + self.k - 1
        of_leaf = Evidence(SAME, self.leaf_pvalues[first_leaf])
        return self.evidence[splits[0]] if len(splits) else of_leaf


class TreeSearch(ABC):
    """What differs between graphs and tables. `grow` is the same for both.

    Attributes:
        confidence: As in `Tree`. The steps fill it in.
        is_faint: Likewise.
        findings: Likewise.
        components: Likewise.
    """

    confidence: Array
    is_faint = False
    findings: CommunityFindings | None = None
    components: Array | None = None

    def __init__(
        self,
        dataset: Dataset,
        alpha: float,
        seeds: Seeds,
        workers: Workers,
        hints: Array | None = None,
    ) -> None:
        """`hints` are a user's clusters, which the search for the default cut also tries."""
        self.dataset, self.alpha, self.hints = dataset, alpha, hints
        self.seeds, self.workers = seeds, workers

    def grow(self, meanwhile: Callable[[Array], object] | None = None) -> Tree:
        """`meanwhile` is work on the default cut's labels, which need not wait for the rest."""
        root = self.default_cut()
        if meanwhile is None or root.size < self.dataset.n_rows:  # a large table's rows come last
            return self._completed(root)
        labels = by_size(labels_of(leaves := root.leaves(), root.size), len(leaves))
        with self.workers.in_background(partial(meanwhile, labels)):
            return self._completed(root)

    def _completed(self, root: Branch) -> Tree:
        k = len(root.leaves())
        for branch in root.walk():
            branch.is_default = bool(branch.sides)
        self.extend(root)
        cuts, splits = flatten(root)
        pvalues = np.array([leaf.pvalue for leaf in root.leaves()])
        levels, evidence = self.levels(cuts, splits, k), tuple(self.evidence(cuts, splits))
        found = evidence, pvalues, self.confidence, self.is_faint, self._nearest(cuts, k)
        return Tree(cuts, k, self.alpha, levels, *found, self.findings, self.components)

    def _nearest(self, cuts: Cuts, k: int) -> Array:
        if k == 1:
            return np.array([-1])
        affinities = self.affinities(cuts.labels_at(k))
        return np.array(
            [
                others[affinities[[community]].toarray()[0, others].argmax()]
                for community, (_, _, others) in enumerate(cuts.partings(k))
            ]
        )

    @abstractmethod
    def default_cut(self) -> Branch:
        """Find the communities, and join them into a tree whose leaves they are."""

    @abstractmethod
    def extend(self, root: Branch) -> None:
        """Test the branches, and go on splitting the leaves while held-out rows support it."""

    @abstractmethod
    def evidence(self, cuts: Cuts, splits: list[Branch]) -> list[Evidence]:
        """The record of each split."""

    @abstractmethod
    def affinities(self, labels: Array) -> Csr:
        """Communities x communities: larger for those that are nearer to each other."""

    @abstractmethod
    def levels(self, cuts: Cuts, splits: list[Branch], k: int) -> tuple[int, ...]:
        """Up to `MOST_LEVELS` cuts that stand out, among them the default one, `k`."""
