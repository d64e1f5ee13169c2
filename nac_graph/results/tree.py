"""A tree of communities."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.errors import InputError
from nac_graph.hierarchy.cuts import Cuts, is_linkage
from nac_graph.hierarchy.specks import are_specks
from nac_graph.inputs.checks import check_integer
from nac_graph.report import sections, tables
from nac_graph.report.branches import BranchEntry
from nac_graph.results import next_steps, wording
from nac_graph.results.annotation import Annotation, LabelledSide
from nac_graph.results.base import Result, are_labels, as_sets, matrix_chart
from nac_graph.results.codecs import IF_ANY, Conditions, Integers, Linkage, Numbers
from nac_graph.results.evidence import GraphEvidence, TableEvidence
from nac_graph.results.graph_headline import graph_headline
from nac_graph.results.grouping import CONFIDENT, Doubt, Grouping, Judgement
from nac_graph.results.map_data import MapData, is_map_of
from nac_graph.results.markers import marker_frame, warn_if_cut_short
from nac_graph.results.outline import Outline
from nac_graph.results.prediction import predicted
from nac_graph.results.run import Picture, Run
from nac_graph.results.terms import TreeFindings
from nac_graph.results.wording import format_pvalue
from nac_graph.split_tests.evidence import CONFOUNDED, DISTINCT, GRADIENT, SAME, TOUCHING

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

    from nac_graph.plotting.chart import Chart

_MOST_FAMILIES = 20
_MARKERS_SHOWN, _MARKERS_BY_SIDE = 6, 3


@dataclass(frozen=True, eq=False, repr=False)
class TreeResult(Result):
    """Nested communities, and the evidence for each split.

    Attributes:
        k: The number of communities in the default cut.
        levels: Up to five K that are worth a look, from coarse to fine. `k` is one.
        alpha: The most that the chance can be of wrongly confirming any split of a graph, or of
            calling distinct any split of one population in a table.
        nodes: The names of the nodes.
        leaves: Each node's leaf, which is its label in the finest cut; -1 for a node without edges.
        linkage: The tree over the leaves, as `scipy.cluster.hierarchy` takes it. The merge that
            leaves K clusters has the height `log(n_leaves / K)`.
        pvalues: For each split from the root's on, the p-value of the hypothesis that its two
            sides are one community, adjusted for the whole tree. In a table the hypothesis is that
            no gap parts them, unless the verdict is `touching` or `gradient`: then it is that
            the columns vary independently.
        leaf_pvalues: For each leaf, that of its being one community; NaN if it was not tested.
        separations: For each split, the share of one side's edges that would have to move for it
            to link as the other does, from 0 to 1. In a table it is the depth of the valley.
        confidence: For each node, the chance that it is in its community of the default cut; NaN
            for a node without edges. In a graph it is lower for a node that is shared, or that
            resampled searches part from its community.
        picture: The matrix in the order of the tree, in miniature.
        warnings: Reasons not to trust the tree.
        run: The data's sizes, the options, the seed and the version.
        evidence: What `markers` and `plot_split` show, for a table.
        positions: Where the nodes sit in a bipartite graph object, or None.
        explained: The share of the held-out structure that the default cut accounts for, as in
            `nac_test`. None for one community, or if there was too little to measure.
        map_data: What `plot_map` draws.
        nearest: For each community, the nearest across the split that made it, or -1 if it is the
            only one. None in a result of format 2.
        graph_evidence: What `community_frame` and `memberships` show, for a graph. None in a result
            of format 2.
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
    evidence: TableEvidence | None = field(default=None, metadata=IF_ANY)
    positions: Integers | None = field(default=None, metadata=IF_ANY)
    explained: float | None = field(default=None, metadata=IF_ANY)
    map_data: MapData | None = field(default=None, metadata=IF_ANY)
    nearest: Integers | None = field(default=None, metadata=IF_ANY)
    graph_evidence: GraphEvidence | None = field(default=None, metadata=IF_ANY)

    _function, _type = "community_tree", "tree"
    _repeated = ("labels",)

    @property
    def n_leaves(self) -> int:
        """The number of communities in the finest cut."""
        return len(self.linkage) + 1

    @property
    def distinct_k(self) -> int | None:
        """In a table, `labels_at(distinct_k)` is the cut that has only gaps. None for a graph."""
        if self.evidence is None:
            return None
        return self.k - int(np.count_nonzero(self._verdicts[: self.k - 1] == TOUCHING))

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
        return self._cuts.labels_at(self._checked_k(k))

    def _checked_k(self, k: int) -> int:
        if (k := check_integer("k", k, 1)) > self.n_leaves:
            raise InputError(
                f"k={k} is more than the tree has leaves. Use at most {self.n_leaves}, or fit "
                f"that many communities with nac_test(data, {k})."
            )
        return k

    @property
    def _cuts(self) -> Cuts:
        return Cuts.of_linkage(self.leaves, self.linkage)

    @property
    def _verdicts(self) -> Array:
        if self.graph_evidence is not None:
            return np.array(self.graph_evidence.split_verdicts, str)
        if self.evidence is None:  # a graph's tree of format 2 had only the tests to go by
            return np.where(self.pvalues <= self.alpha, DISTINCT, SAME)
        return np.array([split.verdict for split in self.evidence.splits], str)

    def verdict(self) -> str:
        """The answer, in plain words."""
        pvalue = self.pvalues[0] if len(self.pvalues) else self.leaf_pvalues[0]
        if self.graph_evidence is not None and self.k > 1:
            return graph_headline(self._cuts, self.levels, self.graph_evidence, self.pvalues)
        by_community = self._verdicts[[made.split for made in self._cuts.partings(self.k)]].tolist()
        found = TreeFindings(
            self.k, self._verdicts, by_community, pvalue, format_pvalue(pvalue), self.alpha
        )
        return f"{self.run.clusters(self.k)}. {self.run._terms.tree_verdict(found)}"

    @property
    def _sizes(self) -> Array:
        return np.bincount(self.labels + 1, minlength=self.k + 1)[1:]

    @property
    def _headline_counts_all(self) -> bool:
        """Whether the verdict calls all `k` communities, with no regions or specks set apart."""
        return self.verdict().startswith(self.run.clusters(self.k))

    def _details(self) -> list[str]:
        # After a headline that counts some apart, "they" would be only those.
        subject = "They" if self._headline_counts_all else f"The {self.k:,} together"
        return [*wording.accounting(self.explained, subject), *self._lead_notes()]

    def _lead_notes(self) -> list[str]:
        if self.n_leaves == 1:
            return []
        sizes, known = self._sizes, self.confidence[self.leaves >= 0]
        members = self.run._terms.members
        lines = [
            f"Levels worth a look: K = {', '.join(map(str, self.levels))}. "
            f"The tree has {self.n_leaves:,} leaves."
        ]
        if self.k > 1:
            lines.append(
                f"Sizes run from {sizes.min():,} to {sizes.max():,}, and "
                f"{np.floor(100 * np.mean(known >= CONFIDENT)):.0f}% of the {members} have a "
                f"confidence of {CONFIDENT} or more."
            )
        if GRADIENT in self._verdicts[self.k - 1 :]:
            lines.append(f"Beyond K = {self.k} {self.run._terms.finer_borders}.")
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
            "verdict": self._verdicts,
        }

    def to_frame(self) -> pandas.DataFrame:
        """One row for each split, from the root's on. `k` is how many communities it leaves."""
        import pandas

        return pandas.DataFrame(self._splits())

    def community_frame(self) -> pandas.DataFrame:
        """One row for each community of the default cut, and its border with the `nearest` one.

        `stability` runs from 0 to 1. In a graph it is the community's Jaccard index with its best
        match in resampled searches, and the `verdict` is `distinct` only if that is high. A `speck`
        is a handful of nodes beside far larger communities, which the summary counts apart.

        In a table, `verdict` is that of the split that parts the two, and `stability` is the
        Jaccard index between the versions of the community that two disjoint halves of the rows
        find beside its neighbour. A community that is the only one has no border, and so none of
        these.

        If the data has attributes, `attributes` says which set each community apart.
        """
        import pandas

        partings, nearest = self._cuts.partings(self.k), self.nearest
        if nearest is None:  # it is then known only where the other side is one community
            nearest = np.array(
                [made.others[0] if len(made.others) == 1 else -1 for made in partings]
            )
        verdicts, stabilities = self._judgement or Judgement(
            self._verdicts[[made.split for made in partings]].tolist(),
            np.array([self._stability(made.split, made.side) for made in partings]),
        )
        borders = {
            "verdict": pandas.Series(verdicts, dtype=object),
            "stability": pandas.Series(stabilities, dtype=float),
            "nearest": pandas.Series(nearest, dtype="Int64").mask(nearest < 0),
        }
        frame = pandas.DataFrame({"community": range(self.k), "size": self._sizes}).assign(
            **borders
        )
        frame = frame.assign(speck=are_specks(self._sizes)) if self.evidence is None else frame
        return frame.assign(**self._grouping().attribute_column())

    @property
    def _judgement(self) -> Judgement | None:
        """On each of a graph's communities, if it has several."""
        if (found := self.graph_evidence) is None or self.k == 1:
            return None
        return Judgement(found.verdicts, found.stabilities)

    def memberships(self) -> Csr:
        """Each node's share in each community of a graph's default cut: sparse, nodes x `k`.

        A row sums to 1, or is empty for a node without edges. A node that belongs to two
        communities has a large share in both, and so has one that could belong to either. The
        communities are taken as given: see `confidence` for whether a node would stay with its own.

        Raises:
            InputError: If the tree is of a table, or from a release that did not keep them.
        """
        if self.evidence is not None:
            raise InputError(
                "memberships is for graphs, and this tree is of a table. See confidence."
            )
        if self.graph_evidence is None:
            raise InputError(
                "This tree is from a release that did not keep memberships. Grow it again with "
                "community_tree."
            )
        return self.graph_evidence.memberships(self.labels)

    def _stability(self, split: int, side: int) -> float:
        by_side = self.evidence.splits[split].stabilities if self.evidence else None
        return by_side[side] if by_side else np.nan

    def markers(
        self, n: int = 10, *, k: int | None = None, split: int | None = None
    ) -> pandas.DataFrame:
        """The `n` columns that are highest in each of a table's groups, against all other rows.

        A group has fewer if no more are higher in it. The scores rank columns. They are no test:
        the groups came from the same counts.

        Args:
            n: How many for each group or side.
            k: The cut whose groups are compared, if not the default one.
            split: Compare the two sides of this split instead. It is `k` in `to_frame()`.
        """
        evidence, n = self._of_a_table("markers"), check_integer("n", n, 1)
        reference, cuts = evidence.reference, self._cuts
        names: Sequence[object]
        if split is None:
            k = self._checked_k(self.k if k is None else k)
            title, names, stored = "cluster", range(k), evidence.markers
            labels = cuts.leaf_labels(k)
        elif k is None:
            tested, labels = evidence.splits[self._at(split)], cuts.sides_of(self._at(split))
            title, names, stored = "side", ("left", "right"), tested.markers
            # The reference is batch-corrected, which takes out what such a split is made of.
            reference = None if tested.verdict == CONFOUNDED else reference
        else:
            raise InputError("markers takes k= or split=, and not both. Leave one out.")
        if reference is not None:
            return marker_frame(title, names, reference.markers_of(labels, len(names), n), n)
        if k not in (None, self.k):
            raise InputError(
                "This tree is from a release that kept markers only for its default cut and its "
                f"splits. Use split=, or grow it again with rng={self.run.seed}."
            )
        warn_if_cut_short(stored, n)
        return marker_frame(title, names, stored, n)

    def predict(self, data: Any, *, batch: Any = None, **options: Any) -> pandas.DataFrame:
        """Label new rows of a table by the communities of the default cut.

        Columns are matched by name, and some may be missing. The rows may be of a new batch if they
        are of several communities. Batch effects and new types are learnt from the new rows, so
        pass them together: with fewer than 20, only gross outliers get -1.

        Args:
            data: Raw counts, in any form that `community_tree` takes.
            batch: Each new row's batch, if they are of several.
            **options: `layer`, `weight`, `sides` or `round_values`, as in `nac_test`. By default
                `layer`, `weight` and `round_values` are those of the fit, where they apply.

        Returns:
            `label` and `confidence`, indexed by the rows' names. A row that is empty, or unlike
            every community, has the label -1 and the confidence 0.

        Raises:
            InputError: If the tree is of a graph, or the data has too few of its columns.
        """
        reference, owners = self._of_a_table("predict").reference, self._cuts.leaf_labels(self.k)
        return predicted(reference, owners, self.run, data, batch, **options)

    def plot_map(
        self,
        ax: Axes | None = None,
        *,
        k: int | None = None,
        positions: Any = None,
        color_by: Any = None,
        names: Any = None,
    ) -> Axes:
        """Draw the data, coloured by community, and return the Axes.

        Args:
            ax: Where to draw, or None for a new figure.
            k: The cut to colour by, if not the default. Hollow nodes are those in doubt
                in the default cut.
            positions: Your own: a dict from node to (x, y), an array or a DataFrame of two columns,
                an igraph layout, the names of two attributes, or what `map_positions` gave.
            color_by: An attribute to colour by instead: its name, or a value for each node.
            names: What to call the communities: a name for each, or a dict from label to name.
        """
        return self._grouping(k).map.customised(positions, color_by, names).chart().draw_on(ax)

    def plot_split(self, split: int = 2, ax: Axes | None = None) -> Axes:
        """Draw the held-out scores of a table's split, and return the Axes.

        Args:
            split: Its `k` in `to_frame()`. The default is the root's.
            ax: Where to draw, or None for a new figure.
        """
        return self._split_chart(split).draw_on(ax)

    def _of_a_table(self, method: str) -> TableEvidence:
        if self.evidence is None:
            raise InputError(
                f"{method} is for bipartite and count data, and this tree is of a graph. See "
                "to_frame() for the evidence on its splits."
            )
        return self.evidence

    def _at(self, split: int) -> int:
        if (split := check_integer("split", split, 2)) > self.n_leaves:
            remedy = f"Use 2 to {self.n_leaves}." if self.n_leaves > 1 else "It has none."
            raise InputError(f"split={split} is not a split of this tree. {remedy}")
        return split - 2

    def _split_chart(self, split: int) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.split import draw_split

        tested = self._of_a_table("plot_split").splits[place := self._at(split)]
        title = f"Split {split}: {tested.verdict}, {format_pvalue(self.pvalues[place])}"
        names = [side.best(_MARKERS_BY_SIDE) for side in tested.markers]
        return Chart(partial(draw_split, tested.histogram, tested.span, names, title))

    def _annotation(self) -> Annotation:
        summary = {"k": self.k, "n_leaves": self.n_leaves, "alpha": self.alpha, **self.run._stamp()}
        levels = {k: self.labels_at(k) for k in self.levels}
        side = self.run.axis, self.nodes, self.labels, self.positions, levels, self.confidence
        return Annotation((LabelledSide(*side),), summary)

    def _conditions(self) -> Conditions:
        n = self.n_leaves
        yield "linkage", is_linkage(self.linkage)
        yield "leaves", are_labels(self.leaves, self.nodes, n)
        yield "leaves", bool(np.isin(range(n), self.leaves).all())
        yield "levels", self.k in self.levels and 1 <= min(self.levels) <= max(self.levels) <= n
        yield "pvalues", len(self.pvalues) == len(self.separations) == n - 1
        yield "leaf_pvalues", len(self.leaf_pvalues) == n
        yield "confidence", len(self.confidence) == len(self.nodes)
        yield "map_data", is_map_of(self.map_data, self.leaves)
        yield "nearest", self.nearest is None or are_labels(self.nearest, range(self.k), self.k)
        yield "evidence", self.run.is_square == (self.evidence is None)
        if (evidence := self.evidence) is not None:
            yield "evidence", (len(evidence.splits), len(evidence.markers)) == (n - 1, self.k)
        if (found := self.graph_evidence) is not None:
            yield (
                "graph_evidence",
                (len(found.split_verdicts), len(found.verdicts)) == (n - 1, self.k),
            )
            yield "graph_evidence", bool(np.isin(found.sharing_nodes, range(len(self.nodes))).all())

    def _chart(self) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.tree import Leaves, Splits, draw_tree, tree_size

        cuts = self._cuts
        splits = Splits(cuts.spans, self._verdicts, list(map(format_pvalue, self.pvalues)))
        leaves = Leaves(cuts.leaf_sizes, cuts.leaf_labels(self.k), *(self._judgement or ()))
        nouns = self.run._terms.full_units, self.run._terms.unit.title(), self.run._terms.members
        draw = partial(draw_tree, splits, leaves, self.k, self.levels, nouns)
        return Chart(draw, tree_size(self.n_leaves))

    def _matrix_chart(self) -> Chart:
        in_order = list(dict.fromkeys(self._cuts.leaf_labels(self.k).tolist()))
        return matrix_chart(self.picture, self.run, in_order, has_columns=False)

    def _grouping(self, k: int | None = None) -> Grouping:
        labels = self.labels_at(k := self.k if k is None else k)
        doubt = Doubt.of_confidence(self.confidence, "" if k == self.k else f" at K = {self.k}")
        markers = self.evidence.best_at(self._cuts, k, _MARKERS_SHOWN) if self.evidence else None
        judgement = self._judgement if k == self.k else None
        return Grouping(
            self.run, self.map_data, self.nodes, labels, range(k), doubt, markers, judgement
        )

    def _findings(self) -> list[sections.Section]:
        by_community = self._judgement.verdicts if self._judgement else ()
        steps = next_steps.after_a_tree(self.run, self._sizes, self._verdicts, by_community)
        advice = sections.advice(steps)
        doubtful = self._grouping().doubtful(self.confidence, self.run._terms.confidence)
        return [*self._tree_sections("the answer"), advice, *doubtful]

    def _tree_sections(self, role: str) -> list[sections.Section]:
        """`role` is what the default cut is called."""
        return [*sections.tree(self._chart(), *self._branches()), *self._level_sections(role)]

    def _branches(self) -> tuple[list[BranchEntry], int]:
        cuts, evidence = self._cuts, self.evidence.splits if self.evidence else None
        # With one coarser level at most, the answer's communities are one step from the top.
        coarser = [k for k in self.levels if k < min(self.k, _MOST_FAMILIES)]
        shown = [*coarser[-1:], *(k for k in self.levels if k >= self.k)]
        splits = cuts, self._verdicts.tolist(), self.pvalues
        outline = Outline(
            *splits, self._grouping(), cuts.leaf_labels(self.k), self.separations, evidence
        )
        return outline.branches([cuts.leaf_labels(k) for k in shown])

    def _level_sections(self, role: str) -> list[sections.Section]:
        if len(self.levels) == 1:
            return self._grouping().sections()
        levels = [
            self._grouping(k).level(f"K = {k:,}" + f" ({role})" * (k == self.k), k == self.k)
            for k in self.levels
        ]
        text = (
            f"Choose how finely to cut the tree; its default cut is {role}. Each level numbers "
            f"its {self.run._terms.full_units} afresh, from the largest down."
        )
        return [sections.levels(levels, "Levels", text)]

    def _split_sections(self) -> list[sections.Section]:
        splits, pvalues = self._splits(), list(map(format_pvalue, self.pvalues))
        sizes, verdicts = (splits["left_size"], splits["right_size"]), splits["verdict"]
        table = tables.splits(*sizes, pvalues, self.separations, map(wording.in_words, verdicts))
        return sections.splits(table, self.run._terms.separation)

    def _matrix_section(self) -> sections.Section:
        return sections.matrix(self._matrix_chart(), "by the leaves of the tree", self.run.kind)

    def _appendix(self, profile: Any) -> list[sections.Section]:
        of_profile = [profile._section()] if profile else []
        return [self._matrix_section(), *self._split_sections(), *of_profile]

    def _methods(self) -> list[str]:
        is_resampled = bool(self.graph_evidence or (self.evidence and self.evidence.reference))
        methods = self.run._terms.tree_methods(self.run.clusters(self.k), self.alpha, is_resampled)
        return [*methods, *wording.explained(self.explained, self.run)]
