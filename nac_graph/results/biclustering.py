"""The result of biclustering."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.attributes import FEW_LEVELS, read_attributes
from nac_graph.inputs.checks import check_integer
from nac_graph.inputs.network import Side
from nac_graph.report import sections, tables
from nac_graph.report.page import Lead
from nac_graph.results import next_steps
from nac_graph.results.annotation import Annotation, LabelledSide
from nac_graph.results.attributes import RowAttribute
from nac_graph.results.base import Result, are_labels, matrix_chart
from nac_graph.results.bicluster_text import (
    ClusteredSide,
    clustering_methods,
    notes_by_side,
    verdict_with_modules,
)
from nac_graph.results.codecs import IF_ANY, Conditions, Integers, IntegerTable, NumberTable
from nac_graph.results.grouping import Grouping
from nac_graph.results.map_data import MapData, is_map_of
from nac_graph.results.markers import Markers, marker_frame, warn_if_cut_short
from nac_graph.results.module_view import ModuleView, methods_text
from nac_graph.results.modules import ModuleData
from nac_graph.results.prediction import predicted
from nac_graph.results.reference import Reference
from nac_graph.results.run import Picture, Run
from nac_graph.results.selection import SelectionResult

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

    from nac_graph.plotting.chart import Chart

_MARKERS_IN_A_REPORT = 8


@dataclass(frozen=True, eq=False, repr=False)
class BiclusterResult(Result):
    """Clusters of the rows, and modules or clusters of the columns.

    `has_modules` says which. Modules are numbered from the largest down. What is said of modules
    below serves for column clusters too, but those have no p-value or stability.

    Attributes:
        k_rows: The number of row clusters.
        k_columns: The number of modules, which may be 0, or of column clusters.
        row_labels: Each row's cluster from 0; -1 for an empty row.
        column_labels: Each column's module or cluster from 0; -1 if it is empty or in no module.
        row_names: The names of the rows.
        column_names: The names of the columns.
        block_rates: Row clusters x column clusters: the mean count in a cell of each block.
        block_enrichment: Each block's total over what its margins lead one to expect.
        marker_columns: Row clusters x up to 50: positions of the columns that set each cluster
            apart most, best first.
        marker_scores: Their scores: the excess over the other rows, in standard errors.
        marker_log2_folds: Their share in the cluster over their share elsewhere, as log2.
        row_selection: How `k_rows` was chosen, or None if it or the labels were given.
        column_selection: The tests of the columns' block model, or None if `k_columns` was given.
            They chose `k_columns`, unless there are modules.
        noise: The noise that the row clusters leave.
        warnings: Reasons not to trust the result.
        picture: The reordered matrix, in miniature.
        run: The data's sizes, the options, the seed and the version.
        row_positions: Where the rows sit in a bipartite graph object, or None.
        column_positions: The same for the columns.
        column_symbols: The columns' gene symbols, or None if the data has none.
        map_data: What `plot_map` draws of the rows. None in a result from the first release.
        reference: The sums by row cluster that `markers` ranks. None in a result of format 1 or 2.
        rows_are_tree_cut: True if `k_rows` was given and did not fit, so the tree was cut there.
        row_cluster_names: Your name for each row cluster if you gave `labels`, and otherwise None.
        module_data: What the methods on modules draw on. None if all columns are one cluster, if
            the values are weights, or in a result of format 1 or 2.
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
    rows_are_tree_cut: bool | None = field(default=None, metadata=IF_ANY)
    row_cluster_names: list[Hashable] | None = field(default=None, metadata=IF_ANY)
    module_data: ModuleData | None = field(default=None, metadata=IF_ANY)

    _function, _type, _repeated = "bicluster", "biclustering", ("labels", "nodes")

    @property
    def labels(self) -> Integers:
        """`row_labels`, under the name that the other results use."""
        return self.row_labels

    @property
    def nodes(self) -> list[Hashable]:
        """`row_names`, in the order of `labels`."""
        return self.row_names

    @property
    def has_modules(self) -> bool:
        """Whether the columns were searched for modules, even if none was found."""
        return self.module_data is not None and self.module_data.pvalues is not None

    @property
    def _cluster_names(self) -> Sequence[Hashable]:
        return self.row_cluster_names or range(self.k_rows)

    def verdict(self) -> str:
        """The answer, in plain words."""
        rows, columns = self._sides()
        if not self.has_modules:
            return f"{rows.clusters} and {columns.clusters}, with {self.noise} noise."
        n_members, n_columns = int((self.column_labels >= 0).sum()), len(self.column_labels)
        return verdict_with_modules(rows, self.k_columns, n_members, n_columns)

    def _sides(self) -> list[ClusteredSide]:
        return [
            ClusteredSide("row", self.k_rows, self.row_selection),
            ClusteredSide("column", self.k_columns, self.column_selection),
        ]

    def _clustered_sides(self) -> list[ClusteredSide]:
        return self._sides()[: 1 if self.has_modules else 2]

    def _sizes(self) -> list[Array]:
        sides = (self.row_labels, self.k_rows), (self.column_labels, self.k_columns)
        return [np.bincount(labels[labels >= 0], minlength=k) for labels, k in sides]

    def _details(self) -> list[str]:
        lines = self._lead_notes()
        return [*lines, *self._modules.lines()] if self.has_modules else lines

    def _lead_notes(self) -> list[str]:
        are_given = self.row_cluster_names is not None
        return notes_by_side(
            self._sides(), self.run, are_rows_given=are_given, has_modules=self.has_modules
        )

    @property
    def _modules(self) -> ModuleView:
        if self.module_data is None and self.k_columns > 1:
            cause = "is from a release that kept no scores. Fit it again, with rng="
            raise InputError(
                f"This result {cause}{self.run.seed}."
                if self.run.weight_power is None
                else "Scores of columns need counts, and these were weights. Use to_frame()."
            )
        data = self.module_data or ModuleData(np.full(len(self.column_names), np.nan))
        columns = self.column_labels, self.column_names, self.column_symbols
        return ModuleView(data, *columns, self.row_labels, self.row_names, self._cluster_names)

    @property
    def module_scores(self) -> Array:
        """Rows x modules: how high each module is in each row; NaN for an empty row.

        It is a weighted sum of the members' log counts, adjusted for each row's total and batch,
        and scaled to mean 0 and variance 1 over the rows. Like the counts it is relative: where one
        module takes much of the total, the others are lower. A column cluster scores 0 throughout
        if none of its columns is correlated with the rest.
        """
        return self._modules.scores

    def module_frame(self) -> pandas.DataFrame:
        """One row for each column in a module, by module and the best first.

        `score` is the column's correlation with the rest of its module, apart from depth and batch.
        There is a column of symbols if the data has any.
        """
        return self._modules.member_frame()

    def module_summary(self) -> pandas.DataFrame:
        """One row for each module: its size, evidence, best members, and where it is high or low.

        `pvalue` tests on held-out rows whether members are correlated, and is adjusted for all the
        modules that were tried. `stability` is the mean Jaccard index with the same module in
        searches of two thirds of the rows, over the columns that both assign. `high_in` and
        `low_in` are as in `module_activity`.
        """
        return self._modules.summary_frame()

    def module_activity(self) -> pandas.DataFrame:
        """One row for each module in each row cluster.

        `difference` is the cluster's `mean_score` less that of the other rows. `level` is `"high"`
        or `"low"` if that is at least 0.8 and three standard errors, and otherwise empty. It is no
        test: clusters and modules came from the same counts.
        """
        return self._modules.activity_frame()

    def plot_modules(self, ax: Axes | None = None, *, attributes: Any = None) -> Axes:
        """Draw the heatmap of each module's best members, and return the Axes.

        Args:
            ax: Where to draw. By default a new figure is made, with room for every name.
            attributes: More bars beside those of the call: a DataFrame, a Series, or a dict from
                each title to a value for each row.
        """
        if not self._modules.k:
            raise InputError("There is no module to draw. plot_matrix() shows the row clusters.")
        read = read_attributes(
            attributes, Side(self.row_names), self.row_labels >= 0, most_levels=FEW_LEVELS
        )
        return self._modules.chart([RowAttribute(*each) for each in read]).draw_on(ax)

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
        return marker_frame("row_cluster", self._cluster_names, markers, n)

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
            is_tested = selection is not None and not (side == "column" and self.has_modules)
            columns = {
                "axis": f"{side}s",
                "cluster": np.arange(k),
                "size": sizes,
                "misfit": selection.test.community_misfit if selection and is_tested else np.nan,
            }
            frames.append(pandas.DataFrame(columns))
        return pandas.concat(frames, ignore_index=True)

    def _annotation(self) -> Annotation:
        summary = {name: getattr(self, name) for name in ("k_rows", "k_columns", "noise")}
        summary |= self.run._stamp()
        for side, _, selection in self._sides():
            if selection is not None:
                summary |= {f"{side}s_fit": selection.fits, f"{side}_pvalue": selection.test.pvalue}
        rows = LabelledSide("rows", self.row_names, self.row_labels, self.row_positions)
        if self.row_selection is not None:
            rows = self.row_selection._annotation().sides[0]
        columns = LabelledSide(
            "columns", self.column_names, self.column_labels, self.column_positions
        )
        if self.column_selection is not None and not self.has_modules:
            columns = self.column_selection._annotation().sides[0]
        if self.row_positions is None:  # in a graph, both sides share one attribute of numbers
            rows = replace(rows, label_names=self.row_cluster_names)
        if (data := self.module_data) is not None:
            rows = replace(rows, module_scores=data.scores)
            scores = [None if np.isnan(score) else score for score in data.correlations.tolist()]
            columns = replace(columns, extras={"score": scores})
        return Annotation((rows, columns), summary | {"has_modules": self.has_modules})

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

        yield "row_cluster_names", len(self._cluster_names) == self.k_rows
        sets = len(self.row_labels), self.column_labels, self.k_columns
        yield "module_data", self.module_data is None or self.module_data.agrees_with(*sets)

    @property
    def _shows_modules(self) -> bool:
        return self.has_modules and self.k_columns > 0

    def _matrix_chart(self) -> Chart:
        if self._shows_modules:
            return self._modules.chart()
        return matrix_chart(self.picture, self.run, self._cluster_names, not self.has_modules)

    _chart = _matrix_chart

    def _lead(self) -> Lead:
        if not self._shows_modules:
            return super()._lead()
        share = self._share(self.k_rows, int((self.row_labels >= 0).sum()))
        words = "Heatmap of each module's best members, over the rows in the order of their tree."
        notes = [*self._lead_notes(), self.run.describe_data()]
        return Lead(self.verdict(), self._chart(), words, share, notes)

    def _table(self) -> tables.Table:
        return self._modules.table() if self._shows_modules else super()._table()

    def _grouping(self) -> Grouping:
        markers = [markers.best(_MARKERS_IN_A_REPORT) for markers in self._markers()]
        doubt = self.row_selection._grouping().doubt if self.row_selection else None
        rows = self.row_names, self.row_labels, self._cluster_names
        return Grouping(self.run, self.map_data, *rows, doubt, markers)

    @property
    def _explained(self) -> float | None:
        return self.row_selection.explained if self.row_selection else None

    def _findings(self) -> list[sections.Section]:
        found = []
        if self._shows_modules:
            grouping = self._grouping()
            row_map = sections.Section(
                "Map of the rows", grouping.map.scene.key.caption, grouping.chart()
            )
            found = [*self._modules.sections(), row_map]
        elif not self.has_modules:
            rates = tables.blocks(self.block_rates, self.block_enrichment, self._cluster_names)
            found = [
                sections.matrix(self._chart(), "by cluster", self.run.kind),
                sections.blocks(rates),
            ]
        if self.row_selection is None:
            return [*found, *self._grouping().sections(), sections.advice([next_steps.TREE])]
        return [*found, *self.row_selection._findings(self._grouping())]

    def _appendix(self, profile: Any) -> list[sections.Section]:
        found = []
        for side, _, selection in self._clustered_sides():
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
        sentences = clustering_methods(
            self._clustered_sides(),
            self.run,
            are_rows_given=self.row_cluster_names is not None,
            are_rows_tree_cut=bool(self.rows_are_tree_cut),
        )
        return sentences + (methods_text(self.k_columns) if self.has_modules else [])
