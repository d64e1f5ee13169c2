"""The result of biclustering."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array
from nac_graph.inputs.checks import check_integer
from nac_graph.report import sections, tables
from nac_graph.results import next_steps, wording
from nac_graph.results.annotation import Annotation, LabelledSide
from nac_graph.results.base import Result, are_labels, matrix_chart
from nac_graph.results.codecs import IF_ANY, Conditions, Integers, IntegerTable, NumberTable
from nac_graph.results.grouping import Grouping
from nac_graph.results.map_data import MapData, is_map_of
from nac_graph.results.markers import Markers, marker_frame, warn_if_cut_short
from nac_graph.results.prediction import predicted
from nac_graph.results.reference import Reference
from nac_graph.results.run import Picture, Run
from nac_graph.results.selection import SelectionResult

if TYPE_CHECKING:
    import pandas

    from nac_graph.plotting.chart import Chart

_MARKERS_IN_A_REPORT = 8


@dataclass(frozen=True, eq=False, repr=False)
class BiclusterResult(Result):
    """Clusters of the rows and of the columns.

    Attributes:
        k_rows: The number of row clusters.
        k_columns: The number of column clusters.
        row_labels: Each row's cluster from 0; -1 for an empty row.
        column_labels: Each column's cluster from 0; -1 for an empty column.
        row_names: The names of the rows.
        column_names: The names of the columns.
        block_rates: Row clusters x column clusters: the mean count in a cell of each block.
        block_enrichment: Each block's total over what its margins lead one to expect.
        marker_columns: Row clusters x up to 50: positions of the columns that set each cluster
            apart most, best first.
        marker_scores: Their scores: the excess over the other rows, in standard errors.
        marker_log2_folds: Their share in the cluster over their share elsewhere, as log2.
        row_selection: How `k_rows` was chosen, or None if it was given.
        column_selection: How `k_columns` was chosen, or None if it was given.
        noise: The noise that the row clusters leave.
        warnings: Reasons not to trust the result.
        picture: The reordered matrix, in miniature.
        run: The data's sizes, the options, the seed and the version.
        row_positions: Where the rows sit in a bipartite graph object, or None.
        column_positions: The same for the columns.
        column_symbols: The columns' gene symbols, or None if the data has none.
        map_data: What `plot_map` draws of the rows. None in a result from the first release.
        reference: The sums by row cluster that `markers` ranks. None in a result of format 1 or 2.
    """

    k_rows: int
    k_columns: int
    row_labels: Integers
    column_labels: Integers
    row_names: list[Hashable]
    column_names: list[Hashable]
    block_rates: NumberTable
    block_enrichment: NumberTable
    marker_columns: IntegerTable
    marker_scores: NumberTable
    marker_log2_folds: NumberTable
    row_selection: SelectionResult | None
    column_selection: SelectionResult | None
    noise: str
    warnings: tuple[str, ...]
    picture: Picture
    run: Run
    row_positions: Integers | None = None
    column_positions: Integers | None = None
    column_symbols: list[Hashable] | None = field(default=None, metadata=IF_ANY)
    map_data: MapData | None = field(default=None, metadata=IF_ANY)
    reference: Reference | None = field(default=None, metadata=IF_ANY)

    _function, _type, _repeated = "bicluster", "biclustering", ("labels", "nodes")

    @property
    def labels(self) -> Integers:
        """`row_labels`, under the name that the other results use."""
        return self.row_labels

    @property
    def nodes(self) -> list[Hashable]:
        """`row_names`, in the order of `labels`."""
        return self.row_names

    def verdict(self) -> str:
        """The answer, in plain words."""
        rows, columns = (f"{k} {side} cluster{'s' * (k != 1)}" for side, k, _ in self._sides())
        return f"{rows} and {columns}, with {self.noise} noise."

    def _sides(self) -> list[tuple[str, int, SelectionResult | None]]:
        return [
            ("row", self.k_rows, self.row_selection),
            ("column", self.k_columns, self.column_selection),
        ]

    def _sizes(self) -> list[Array]:
        sides = (self.row_labels, self.k_rows), (self.column_labels, self.k_columns)
        return [np.bincount(labels[labels >= 0], minlength=k) for labels, k in sides]

    def _details(self) -> list[str]:
        untested = "The number was given, and its fit was not tested."
        return [
            f"{side.title()}s: {untested if selection is None else selection.verdict()}"
            for side, _, selection in self._sides()
        ]

    def to_frame(self) -> pandas.DataFrame:
        """One row for each row and each column of the data: its axis, name and cluster."""
        import pandas

        axes = ["rows"] * len(self.row_names) + ["columns"] * len(self.column_names)
        names = pandas.Series([*self.row_names, *self.column_names], dtype=object)
        labels = np.concatenate([self.row_labels, self.column_labels])
        return pandas.DataFrame({"axis": axes, "name": names, "label": labels})

    def block_frame(self) -> pandas.DataFrame:
        """One row for each block: its mean count and its enrichment."""
        import pandas

        rows, columns = np.indices(self.block_rates.shape).reshape(2, -1)
        rates = {"rate": self.block_rates.ravel(), "enrichment": self.block_enrichment.ravel()}
        return pandas.DataFrame({"row_cluster": rows, "column_cluster": columns, **rates})

    def markers(self, n: int = 10) -> pandas.DataFrame:
        """The `n` columns that most distinguish each row cluster.

        The scores rank columns. They are no test: the clusters came from the same counts.
        """
        n, markers = check_integer("n", n, 1), self._markers()
        if self.reference is None:
            warn_if_cut_short(markers, n)
        elif n > self.marker_columns.shape[1]:
            markers = self.reference.markers(self.reference.counts(), n)
        return marker_frame("row_cluster", range(self.k_rows), markers, n)

    def _predict(self, data: Any, batch: Any) -> pandas.DataFrame:
        """By the rows' tree if they are its default cut, since its leaves show more."""
        if self.row_selection and (tree := self.row_selection._own_tree):
            return tree.predict(data, batch=batch)
        return predicted(self.reference, np.arange(self.k_rows), self.run, data, batch)

    def _markers(self) -> list[Markers]:
        ranked = self.marker_columns, self.marker_scores, self.marker_log2_folds
        return Markers.of_clusters(*ranked, self.column_names, self.column_symbols)

    def cluster_frame(self) -> pandas.DataFrame:
        """One row for each cluster: its size and, if its side was tested, its misfit."""
        import pandas

        frames = []
        for (side, k, selection), sizes in zip(self._sides(), self._sizes(), strict=True):
            columns = {
                "axis": f"{side}s",
                "cluster": np.arange(k),
                "size": sizes,
                "misfit": np.nan if selection is None else selection.test.community_misfit,
            }
            frames.append(pandas.DataFrame(columns))
        return pandas.concat(frames, ignore_index=True)

    def _annotation(self) -> Annotation:
        summary = {name: getattr(self, name) for name in ("k_rows", "k_columns", "noise")}
        summary |= self.run._stamp()
        for side, _, selection in self._sides():
            if selection is not None:
                summary |= {f"{side}s_fit": selection.fits, f"{side}_pvalue": selection.test.pvalue}
        plain = (
            LabelledSide("rows", self.row_names, self.row_labels, self.row_positions),
            LabelledSide("columns", self.column_names, self.column_labels, self.column_positions),
        )
        sides = tuple(
            side if selection is None else selection._annotation().sides[0]
            for side, (_, _, selection) in zip(plain, self._sides(), strict=True)
        )
        return Annotation(sides, summary)

    def _conditions(self) -> Conditions:
        blocks, markers = (self.k_rows, self.k_columns), self.marker_columns
        yield "row_labels", are_labels(self.row_labels, self.row_names, self.k_rows)
        yield "column_labels", are_labels(self.column_labels, self.column_names, self.k_columns)
        yield "block_rates", self.block_rates.shape == self.block_enrichment.shape == blocks
        yield "markers", markers.shape == self.marker_scores.shape == self.marker_log2_folds.shape
        yield "marker_columns", bool(((markers >= 0) & (markers < len(self.column_names))).all())
        yield "symbols", len(self.column_symbols or self.column_names) == len(self.column_names)
        yield "map_data", is_map_of(self.map_data, self.row_labels)
        yield "reference", self.reference is None or len(self.reference.n_rows) == self.k_rows

    def _matrix_chart(self) -> Chart:
        return matrix_chart(self.picture, self.run, range(self.k_rows), has_columns=True)

    _chart = _matrix_chart

    def _grouping(self) -> Grouping:
        markers = [markers.best(_MARKERS_IN_A_REPORT) for markers in self._markers()]
        doubt = self.row_selection._grouping().doubt if self.row_selection else None
        rows = self.row_names, self.row_labels, range(self.k_rows)
        return Grouping(self.run, self.map_data, *rows, doubt, markers)

    @property
    def _explained(self) -> float | None:
        return self.row_selection.explained if self.row_selection else None

    def _findings(self) -> list[sections.Section]:
        blocks = sections.blocks(tables.blocks(self.block_rates, self.block_enrichment))
        found = [sections.matrix(self._chart(), "by cluster", self.run.kind), blocks]
        if self.row_selection is None:
            return [*found, *self._grouping().sections(), sections.advice([next_steps.TREE])]
        return [*found, *self.row_selection._findings(self._grouping())]

    def _appendix(self, profile: Any) -> list[sections.Section]:
        found = []
        for side, _, selection in self._sides():
            of_side = profile if profile and profile.run.axis == f"{side}s" else None
            if selection is None:
                parts = [of_side._section()] if of_side else []
            else:
                tree = selection.tree if side == "column" else None  # the rows' is shown above
                parts = tree._split_sections() if tree else []
                parts += [*selection.test._misfit_sections(), *selection._sections_over_k(of_side)]
            found += [part.of_side(f"{side}s") for part in parts]
        return found

    def _methods(self) -> list[str]:
        clusterer = wording.clusterer(self.run)
        sentences = [f"We clustered the rows and the columns separately, by {clusterer}."]
        for side, k, selection in self._sides():
            fixed = f"The number of {side} clusters was fixed at {k}, and its fit was not tested."
            sentences += [fixed] if selection is None else selection._how_chosen()
            if selection is not None and selection.tree and not selection.fits:
                sentences += selection.tree._methods()
        return sentences
