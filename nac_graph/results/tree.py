"""A tree of communities."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.hierarchy.cuts import Cuts, is_linkage
from nac_graph.inputs.checks import check_integer
from nac_graph.report import sections, tables
from nac_graph.results.annotation import Annotation, LabelledSide
from nac_graph.results.base import Result, are_labels, as_sets, matrix_chart
from nac_graph.results.codecs import Conditions, Integers, Linkage, Numbers
from nac_graph.results.run import Picture, Run
from nac_graph.results.wording import format_pvalue

if TYPE_CHECKING:
    import pandas

    from nac_graph.plotting.chart import Chart

_CONFIDENT = 0.9


@dataclass(frozen=True, eq=False, repr=False)
class TreeResult(Result):
    """Nested communities, and the evidence for each split.

    Attributes:
        k: The number of communities in the default cut.
        levels: Up to five K that are worth a look, from coarse to fine. `k` is one.
        alpha: The chance that any split is wrongly called distinct is at most this.
        nodes: The names of the nodes.
        leaves: Each node's leaf, which is its label in the finest cut; -1 for a node without edges.
        linkage: The tree over the leaves, as `scipy.cluster.hierarchy` takes it. The merge that
            leaves K clusters has the height `log(n_leaves / K)`.
        pvalues: For each split from the root's on, the p-value of the hypothesis that its two
            sides are one community, adjusted for the whole tree.
        leaf_pvalues: The same for each leaf.
        separations: For each split, the share of one side's edges that would have to move for it
            to link as the other does, from 0 to 1.
        confidence: For each node, the chance that it is in its community of the default cut; NaN
            for a node without edges.
        picture: The matrix in the order of the tree, in miniature.
        warnings: Reasons not to trust the tree.
        run: The data's sizes, the options, the seed and the version.
    """

    k: int
    levels: tuple[int, ...]
    alpha: float
    nodes: list[Hashable]
    leaves: Integers
    linkage: Linkage
    pvalues: Numbers
    separations: Numbers
    leaf_pvalues: Numbers
    confidence: Numbers
    picture: Picture
    warnings: tuple[str, ...]
    run: Run

    _function, _type = "community_tree", "tree"
    _repeated = ("labels",)

    @property
    def n_leaves(self) -> int:
        """The number of communities in the finest cut."""
        return len(self.linkage) + 1

    @property
    def labels(self) -> Integers:
        """Each node's community in the default cut, in node order; -1 for a node without edges."""
        return self.labels_at(self.k)

    @property
    def communities(self) -> list[set[Hashable]]:
        """The nodes of each community. If names repeat, the sets hold positions instead."""
        return as_sets(self.nodes, self.labels, self.k)

    def labels_at(self, k: int) -> Array:
        """The labels when the tree is cut into `k` communities, numbered from the largest down."""
        if (k := check_integer("k", k, 1)) > self.n_leaves:
            raise InputError(
                f"k={k} is more than the tree has leaves. Use at most {self.n_leaves}, or fit "
                f"that many communities with nac_test(data, {k})."
            )
        return self._cuts.labels_at(k)

    @property
    def _cuts(self) -> Cuts:
        return Cuts.of_linkage(self.leaves, self.linkage)

    @property
    def _is_distinct(self) -> Array:
        return self.pvalues <= self.alpha

    def verdict(self) -> str:
        """The answer, in plain words."""
        return f"{self.run.clusters(self.k)}. {self._firmness()}"

    def _firmness(self) -> str:
        """What held-out nodes say about the default cut."""
        if (k := self.k) == 1:
            pvalue = self.pvalues[0] if len(self.pvalues) else self.leaf_pvalues[0]
            sign = "no sign" if pvalue > self.alpha else "signs"
            return f"Held-out nodes show {sign} of more ({format_pvalue(pvalue)})."
        if k == 2:
            outcome = "confirm" if self._is_distinct[0] else "do not confirm"
            return f"Held-out nodes {outcome} the split ({format_pvalue(self.pvalues[0])})."
        n_distinct = int(self._is_distinct[: k - 1].sum())
        share = {0: "none of the", k - 1: "all"}.get(n_distinct, f"{n_distinct:,} of the")
        return f"Held-out nodes confirm {share} {k - 1:,} splits between them."

    def _details(self) -> list[str]:
        if self.n_leaves == 1:
            return []
        sizes, known = np.bincount(self.labels + 1)[1:], self.confidence[self.leaves >= 0]
        lines = [
            f"Levels worth a look: K = {', '.join(map(str, self.levels))}. "
            f"The tree has {self.n_leaves:,} leaves."
        ]
        if self.k > 1:
            lines.append(
                f"Sizes run from {sizes.min():,} to {sizes.max():,}, and "
                f"{np.floor(100 * np.mean(known >= _CONFIDENT)):.0f}% of the nodes have a "
                f"confidence of {_CONFIDENT} or more."
            )
        return lines

    def _splits(self) -> dict[str, Array]:
        sizes = self._cuts.by_side(self._cuts.leaf_sizes)
        return {
            "k": np.arange(2, self.n_leaves + 1),
            "size": sizes.sum(axis=1),
            "left_size": sizes[:, 0],
            "right_size": sizes[:, 1],
            "pvalue": self.pvalues,
            "separation": self.separations,
            "verdict": np.where(self._is_distinct, "distinct", "same"),
        }

    def to_frame(self) -> pandas.DataFrame:
        """One row for each split, from the root's on. `k` is how many communities it leaves."""
        import pandas

        return pandas.DataFrame(self._splits())

    def _annotation(self) -> Annotation:
        summary = {"k": self.k, "n_leaves": self.n_leaves, "alpha": self.alpha, **self.run._stamp()}
        return Annotation((LabelledSide(self.run.axis, self.nodes, self.labels),), summary)

    def _conditions(self) -> Conditions:
        n = self.n_leaves
        yield "linkage", is_linkage(self.linkage)
        yield "leaves", are_labels(self.leaves, self.nodes, n)
        yield "leaves", bool(np.isin(range(n), self.leaves).all())
        yield "levels", self.k in self.levels and 1 <= min(self.levels) <= max(self.levels) <= n
        yield "pvalues", len(self.pvalues) == len(self.separations) == n - 1
        yield "leaf_pvalues", len(self.leaf_pvalues) == n
        yield "confidence", len(self.confidence) == len(self.nodes)

    def _chart(self) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.tree import Splits, draw_tree, tree_size

        cuts = self._cuts
        splits = Splits(cuts.spans, self._is_distinct, list(map(format_pvalue, self.pvalues)))
        draw = partial(draw_tree, splits, cuts.leaf_sizes, cuts.owners(self.k), self.k, self.levels)
        return Chart(draw, tree_size(self.n_leaves))

    def _matrix_chart(self) -> Chart:
        in_order = list(dict.fromkeys(self._cuts.owners(self.k).tolist()))
        return matrix_chart(self.picture, self.run, in_order, has_columns=False)

    def _table(self) -> tables.Table:
        splits = self._splits()
        pvalues = list(map(format_pvalue, self.pvalues))
        sizes = splits["left_size"], splits["right_size"]
        return tables.splits(*sizes, pvalues, self.separations, splits["verdict"])

    def _section(self) -> sections.Section:
        return sections.tree(self._chart(), self._table() if self.n_leaves > 1 else None)

    def _matrix_section(self) -> sections.Section:
        order = f"{self.run.clusters(self.k)} and their leaves, in the order of the tree"
        return sections.matrix(self._matrix_chart(), order, self.run.kind)

    def _sections(self, profile: Any) -> list[sections.Section]:
        return [self._section(), self._matrix_section(), *([profile._section()] if profile else [])]

    def _methods(self) -> list[str]:
        return [
            "We built a tree of communities. Its default cut is the partition with the shortest "
            "description that we found under a degree-corrected block model or, if no partition "
            "shortened it, the fewest spectral clusters that passed the test below. It has "
            f"{self.run.clusters(self.k)}.",
            "Each branch was tested for being one community, by how held-out nodes spread their "
            "edges over two halves learnt without them. The p-values were adjusted over the whole "
            f"tree by the rule of Meinshausen (2008), and judged at level {self.alpha:g}.",
        ]
