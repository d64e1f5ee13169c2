"""The evidence in a tree: a table's markers and held-out scores, or a graph's resamples."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.results.codecs import IF_ANY, Conditions, Integers, IntegerTable, Numbers
from nac_graph.results.markers import Markers  # pickles of format 2 look for it here
from nac_graph.results.reference import Reference
from nac_graph.split_tests.evidence import VERDICTS


@dataclass(frozen=True, eq=False)
class SplitEvidence:
    """`histogram` is sides x bins, of the held-out scores over `span`."""

    verdict: str
    histogram: IntegerTable
    span: tuple[float, float]
    markers: tuple[Markers, Markers]
    stabilities: tuple[float, float] | None = field(default=None, metadata=IF_ANY)

    def _conditions(self) -> Conditions:
        yield "verdict", self.verdict in VERDICTS
        yield "histogram", len(self.histogram) == len(self.span) == len(self.markers) == 2
        yield "stabilities", self.stabilities is None or len(self.stabilities) == 2


@dataclass(frozen=True, eq=False)
class TableEvidence:
    """`splits` run from the root's on, and `markers` are by cluster of the default cut.

    The leaves of the `reference` are in the order of the tree. A result of format 2 has none.
    """

    splits: tuple[SplitEvidence, ...]
    markers: tuple[Markers, ...]
    reference: Reference | None = field(default=None, metadata=IF_ANY)

    def best_at(self, cuts: Cuts, k: int, n: int) -> list[list[str]]:
        """Each cluster's markers. Without a reference, other cuts' are against a neighbour."""
        if k == len(self.markers) > 1:
            return [cluster.best(n) for cluster in self.markers]
        found, owners = [list[str]()] * k, cuts.leaf_labels(k)
        if self.reference is not None:
            return [cluster.best(n) for cluster in self.reference.markers_of(owners, k, n)]
        for span, split in zip(cuts.spans[: k - 1], self.splits, strict=False):
            for leaf, markers in zip(span, split.markers, strict=False):
                found[owners[leaf]] = markers.best(n)
        return found

    def _conditions(self) -> Conditions:
        yield "markers", len(self.markers) <= len(self.splits) + 1
        if self.reference is not None:
            yield "reference", len(self.reference.n_rows) == len(self.splits) + 1


@dataclass(frozen=True, eq=False)
class GraphEvidence:
    """What resamples say about a graph's default cut, and the nodes that its communities share.

    Attributes:
        split_verdicts: From the root's on.
        verdicts: For each community.
        stabilities: For each community.
        is_faint: Whether the communities were too faint to shorten the graph's description.
        sharing_nodes: With the next two, each share that a node has outside its own community.
        shared_communities: The community that it is in.
        shares: Its size.
    """

    split_verdicts: tuple[str, ...]
    verdicts: tuple[str, ...]
    stabilities: Numbers
    is_faint: bool
    sharing_nodes: Integers
    shared_communities: Integers
    shares: Numbers

    def memberships(self, labels: Array) -> Csr:
        """Nodes x communities. A node's own community has what the others leave."""
        labelled, shape = np.flatnonzero(labels >= 0), (len(labels), len(self.verdicts))
        own = 1 - np.bincount(self.sharing_nodes, self.shares, len(labels))[labelled]
        nodes = np.append(labelled, self.sharing_nodes)
        communities = np.append(labels[labelled], self.shared_communities)
        return sparse.csr_array((np.append(own, self.shares), (nodes, communities)), shape)

    def _conditions(self) -> Conditions:
        k = len(self.verdicts)
        yield "verdicts", {*self.verdicts, *self.split_verdicts} <= set(VERDICTS)
        yield "stabilities", len(self.stabilities) == k
        yield "shares", len(self.shares) == len(self.sharing_nodes) == len(self.shared_communities)
        yield "shared_communities", bool(np.isin(self.shared_communities, range(k)).all())
