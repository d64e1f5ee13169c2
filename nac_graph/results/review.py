"""A review of a user's clusters."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.hierarchy.cuts import Cuts
from nac_graph.inputs.checks import check_integer
from nac_graph.report import sections, tables
from nac_graph.results import wording
from nac_graph.results.advice import Advice, advise, caveats, review_methods, verdict_of
from nac_graph.results.annotation import Annotation, LabelledSide
from nac_graph.results.base import Result, are_labels, as_sets, matrix_chart
from nac_graph.results.codecs import IF_ANY, Conditions, Integers, Names, Numbers
from nac_graph.results.grouping import Doubt, Grouping
from nac_graph.results.map_data import MapData, is_map_of
from nac_graph.results.markers import Markers, marker_frame, warn_if_cut_short
from nac_graph.results.outline import Outline
from nac_graph.results.run import Picture, Run
from nac_graph.results.wording import format_pvalue
from nac_graph.review.borders import SLIGHT, UNPLACED
from nac_graph.review.names import are_integers
from nac_graph.review.parts import Regrouping
from nac_graph.split_tests.evidence import VERDICTS

if TYPE_CHECKING:
    import pandas

    from nac_graph.plotting.chart import Chart

_MARKERS_SHOWN = 4
_VERDICTS = {*VERDICTS, SLIGHT, UNPLACED}


@dataclass(frozen=True, eq=False)
class ReviewTree:
    """The tree over the given clusters. Its leaves are their parts, of which most have one.

    Attributes:
        leaves: Each node's part, or -1.
        clusters: For each part, the place of its cluster in `given_names`.
        communities: That of its mended community in `community_names`.
        places: For each split from the root's on, the first part of its second side.
        pvalues: For each split.
        verdicts: For each split.
        markers: For each part of a table.
    """

    leaves: Integers
    clusters: Integers
    communities: Integers
    places: Integers
    pvalues: Numbers
    verdicts: tuple[str, ...]
    markers: tuple[Markers, ...] | None = field(default=None, metadata=IF_ANY)

    def _conditions(self) -> Conditions:
        n = len(self.clusters)
        yield "leaves", set(self.leaves.tolist()) - {-1} == set(range(n))
        yield "places", sorted(self.places.tolist()) == list(range(1, n))
        yield "communities", len(self.communities) == n
        yield "pvalues", len(self.pvalues) == len(self.verdicts) == n - 1
        yield "verdicts", set(self.verdicts) <= _VERDICTS
        yield "markers", self.markers is None or len(self.markers) == n


@dataclass(frozen=True, eq=False, repr=False)
class ReviewResult(Result):
    """Which of the given clusters to keep, merge or split, and the partition that this gives.

    Attributes:
        given_names: What the given clusters were called.
        community_names: What the mended communities are called.
        nodes: The names of the nodes.
        pvalues: For each given cluster, that of the division which its advice is about: from its
            nearest community, among those to merge, or between its parts. NaN if there was no test.
            In a table it is for a gap, unless the verdict is `"touching"`.
        verdicts: The same in a word: one of the tree's, `"slight"` or `"unplaced"`.
        confidence: For each node, the chance that its given label is right, which is that it
            belongs where that cluster went; NaN for a node without edges.
        likeliest: The place in `community_names` of each node's likeliest community, or -1.
        tree: The tree over the given clusters.
        alpha: The most that the chance can be of a false split in that tree.
        picture: The matrix by mended community, in miniature.
        warnings: Reasons not to trust the review.
        run: The data's sizes, the options, the seed and the version.
        positions: Where the nodes sit in a bipartite graph object, or None.
        explained: The share of the held-out structure that the mended partition accounts for, as in
            `nac_test`. None for one community, or if there was too little to measure.
        map_data: What `plot_map` draws.
        stabilities: For each given cluster of a graph, from 0 to 1, how well resampled data find it
            again; NaN for a single node. One that is kept counts with any parts that join it. None
            for a table, for one cluster, and in format 2.
    """

    given_names: list[Hashable]
    community_names: list[Hashable]
    nodes: list[Hashable]
    pvalues: Numbers
    verdicts: tuple[str, ...]
    confidence: Numbers
    likeliest: Integers
    tree: ReviewTree
    alpha: float
    picture: Picture
    warnings: tuple[str, ...]
    run: Run
    positions: Integers | None = field(default=None, metadata=IF_ANY)
    explained: float | None = field(default=None, metadata=IF_ANY)
    map_data: MapData | None = field(default=None, metadata=IF_ANY)
    stabilities: Numbers | None = field(default=None, metadata=IF_ANY)

    _function, _type = "review_communities", "review"
    _repeated = ("k", "labels", "advice")

    @property
    def k(self) -> int:
        """The number of communities in the mended partition."""
        return len(self.community_names)

    @property
    def labels(self) -> Names:
        """The mended partition, under your names. Clusters and parts move, but no single nodes.

        A node without edges has -1 if the names are integers, and None otherwise.
        """
        return self._named(self._by_node(self.tree.communities))

    @property
    def better_labels(self) -> Names:
        """The same, with each node moved to its likeliest community."""
        return self._named(self.likeliest)

    @property
    def communities(self) -> list[set[Hashable]]:
        """The nodes of each mended community. If names repeat, the sets hold positions instead."""
        return as_sets(self.nodes, self._by_node(self.tree.communities), self.k)

    @property
    def advice(self) -> list[str]:
        """`"keep"`, `"merge"` or `"split"`, for each of `given_names`."""
        parts = self._parts
        return list(
            np.select([parts.is_split, parts.is_merged], ["split", "merge"], "keep").tolist()
        )

    @property
    def _parts(self) -> Regrouping:
        tree = self.tree
        return Regrouping(tree.leaves[tree.leaves >= 0], tree.clusters, tree.communities)

    def _by_node(self, by_part: Array) -> Array:
        return np.append(by_part, -1)[self.tree.leaves]

    def _named(self, codes: Array) -> Array:
        if are_integers(self.community_names):
            return np.array([*self.community_names, -1])[codes]
        return _looked_up(self.community_names, codes)

    @property
    def _is_misplaced(self) -> Array:
        return self.likeliest != self._by_node(self.tree.communities)

    @property
    def _better(self) -> Array:
        return _looked_up(self.community_names, np.where(self._is_misplaced, self.likeliest, -1))

    @property
    def _stabilities(self) -> Array:
        unknown = np.full(len(self.given_names), np.nan)
        return unknown if self.stabilities is None else self.stabilities

    def _advised(self) -> list[Advice]:
        findings = self.advice, self.pvalues, self.verdicts, self._stabilities
        return advise(self._parts, self.given_names, *findings)

    def verdict(self) -> str:
        """The advice, in plain words."""
        return verdict_of(self._advised())

    def _details(self) -> list[str]:
        return [*self._lead_notes(), *wording.accounting(self.explained), *self._caveats()]

    def _lead_notes(self) -> list[str]:
        has_regions = any(cluster.is_unstable for cluster in self._advised())
        line = (
            f"That leaves {f'{self.k:,} clusters' if has_regions else self.run.clusters(self.k)}."
        )
        if self.k > 1:
            n_all, n_misplaced = np.sum(self.likeliest >= 0), self._is_misplaced.sum()
            members = self.run._terms.members
            line += f" Of {n_all:,} {members}, {n_misplaced:,} would fit another better."
        return [line]

    def _caveats(self) -> list[str]:
        found = caveats(self._advised(), self.run._terms.members)
        # A table's clusters, which have markers, may be conditions whose replicates are donors.
        shows_difference = self.tree.markers is not None and (self.pvalues <= self.alpha).any()
        return [*found, self.run._terms.on_replicates()] if shows_difference else found

    def to_frame(self) -> pandas.DataFrame:
        """One row for each given cluster.

        `merge_with` lists the clusters that it, or a part of it, joins. `into` lists the mended
        communities that it becomes, and `markers`, in a table, the best columns for each. A graph
        has `stability` in its place.
        """
        import pandas

        advised, names = self._advised(), self.community_names
        columns = {
            "community": pandas.Series(self.given_names, dtype=object),
            "size": [cluster.size for cluster in advised],
            "advice": self.advice,
            "merge_with": _objects([cluster.partners for cluster in advised]),
            "pvalue": self.pvalues,
            "verdict": self.verdicts,
            "into": _objects([[names[n] for n in self.tree.communities[a.parts]] for a in advised]),
        }
        if self.tree.markers is not None:
            columns["markers"] = [self._marker_text(cluster) for cluster in advised]
        else:
            columns["stability"] = self._stabilities
        return pandas.DataFrame(columns)

    def _marker_text(self, advised: Advice) -> str:
        markers = self.tree.markers or ()
        return " | ".join(", ".join(markers[part].best(_MARKERS_SHOWN)) for part in advised.parts)

    def node_frame(self) -> pandas.DataFrame:
        """One row for each node. `better` is None unless it would fit another community better."""
        import pandas

        columns = {
            "node": _objects(self.nodes),
            "given": _looked_up(self.given_names, self._by_node(self.tree.clusters)),
            "confidence": self.confidence,
            "label": self.labels,
            "better": self._better,
        }
        return pandas.DataFrame({n: pandas.Series(v, dtype=v.dtype) for n, v in columns.items()})

    def markers(self, n: int = 10) -> pandas.DataFrame:
        """The `n` columns, up to 250, that are highest in each given cluster of a table, or part.

        A part is compared with the rest of its cluster, a cluster to merge with its partners, and
        any other with all rows. The scores rank columns, and are no test.
        """
        if self.tree.markers is None:
            raise InputError(
                "markers is for bipartite and count data, and this review is of a graph. See "
                "to_frame() for the evidence."
            )
        order = [part for cluster in self._advised() for part in cluster.parts]
        markers = [self.tree.markers[part] for part in order]
        warn_if_cut_short(markers, n := check_integer("n", n, 1))
        frame = marker_frame("part", order, markers, n)
        parts = frame.pop("part").to_numpy(int)
        frame.insert(0, "community", _objects(self.given_names)[self.tree.clusters[parts]])
        frame.insert(1, "into", _objects(self.community_names)[self.tree.communities[parts]])
        return frame

    def _annotation(self) -> Annotation:
        extras = {
            "advice": _looked_up(self.advice, self._by_node(self.tree.clusters)).tolist(),
            "confidence": [
                None if np.isnan(value) else value for value in self.confidence.tolist()
            ],
            "better": _looked_up(self.community_names, self.likeliest).tolist(),
        }
        side = self.run.axis, self.nodes, self._by_node(self.tree.communities), self.positions
        labelled = LabelledSide(*side, label_names=self.community_names, extras=extras)
        summary: dict[str, Any] = {"k": self.k, "alpha": self.alpha, "verdict": self.verdict()}
        return Annotation((labelled,), summary | self.run._stamp())

    def _conditions(self) -> Conditions:
        n, tree = len(self.given_names), self.tree
        yield "given_names", set(tree.clusters.tolist()) == set(range(n))
        yield "community_names", set(tree.communities.tolist()) == set(range(self.k))
        yield "pvalues", len(self.pvalues) == len(self.verdicts) == n
        yield "verdicts", set(self.verdicts) <= _VERDICTS
        yield "stabilities", len(self._stabilities) == n
        yield "likeliest", are_labels(self.likeliest, self.nodes, self.k)
        yield "confidence", len(self.confidence) == len(tree.leaves) == len(self.nodes)
        yield "map_data", is_map_of(self.map_data, tree.leaves)

    def _chart(self) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.review import Rows, draw_review, review_size
        from nac_graph.plotting.tree import Splits

        tree, advice = self.tree, self.advice
        texts = ["" if np.isnan(pvalue) else format_pvalue(pvalue) for pvalue in tree.pvalues]
        splits = Splits(Cuts(tree.leaves, tree.places).spans, np.array(tree.verdicts), texts)
        rows = Rows(
            [self.given_names[cluster] for cluster in tree.clusters],
            self._parts.sizes,
            [advice[cluster] for cluster in tree.clusters],
            tree.communities,
            self.community_names,
            self._remarks(),
        )
        return Chart(partial(draw_review, splits, rows), review_size(len(tree.clusters)))

    def _remarks(self) -> list[str]:
        """For each part of a kept cluster whose stability is known: that, and its verdict."""
        by_cluster = [
            f"{wording.in_words(each.verdict)}, {each.stability:.2f}"
            if each.advice == "keep" and not np.isnan(each.stability)
            else ""
            for each in self._advised()
        ]
        return [by_cluster[cluster] for cluster in self.tree.clusters]

    def _matrix_chart(self) -> Chart:
        return matrix_chart(self.picture, self.run, self.community_names, has_columns=False)

    def _table(self) -> tables.Table:
        advised = sorted(self._advised(), key=lambda cluster: cluster.advice == "keep")
        stabilities = None if self.stabilities is None else [each.stability for each in advised]
        markers = self.tree.markers and list(map(self._marker_text, advised))
        return tables.advice([each.cells() for each in advised], stabilities, markers or None)

    def _grouping(self) -> Grouping:
        labels, doubt = self._by_node(self.tree.communities), Doubt.of_confidence(self.confidence)
        mended = Grouping(self.run, self.map_data, self.nodes, labels, self.community_names, doubt)
        return replace(mended, given=self._by_node(self.tree.clusters))

    def _findings(self) -> list[sections.Section]:
        tree, mended = self.tree, self._grouping()
        given = replace(mended, labels=self._by_node(tree.clusters), names=self.given_names)
        splits = Cuts(tree.leaves, tree.places), tree.verdicts, tree.pvalues
        names = [self.given_names[cluster] for cluster in tree.clusters]
        outline = Outline(*splits, mended, tree.communities, given=names, leaf_markers=tree.markers)
        meaning = "Confidence is the chance that the given label is right."
        return [
            *sections.tree(self._chart(), *outline.branches([tree.communities])),
            *self._before_and_after(given, mended),
            sections.review(self._table(), self._caveats(), self.run._terms.review_standard),
            *given.doubtful(self.confidence, meaning, self._better),
        ]

    def _before_and_after(self, given: Grouping, mended: Grouping) -> list[sections.Section]:
        if set(self.advice) == {"keep"}:
            return mended.sections()
        levels = [
            given.level(f"Yours: {len(self.given_names):,}", True),
            mended.level(f"Mended: {self.k:,}", False),
        ]
        text = "Choose between your clusters and those that the advice leaves."
        return [sections.levels(levels, "Before and after", text)]

    def _appendix(self, profile: Any) -> list[sections.Section]:
        matrix = sections.matrix(
            self._matrix_chart(), f"by mended {self.run._terms.unit}", self.run.kind
        )
        return [matrix, *([profile._section()] if profile else [])]

    def _methods(self) -> list[str]:
        methods = review_methods(self.run, self._advised(), self.k, self.alpha)
        return [*methods, *wording.explained(self.explained, self.run)]


def _looked_up(values: Sequence[Any], codes: Array) -> Array:
    """The value for each code, and None for -1."""
    return _objects([*values, None])[codes]


def _objects(values: Sequence[Any]) -> Array:
    """One entry for each, even if it is a tuple or a list."""
    return np.fromiter(values, object, len(values))
