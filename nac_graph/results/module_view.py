"""A biclustering's modules as a reader meets them: frames, the heatmap, and the report's words."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels import ratio, sum_by_group
from nac_graph.modules.clustering import LENIENT_DISCOVERY_RATE
from nac_graph.modules.search import FALSE_DISCOVERY_RATE, LEAST_STABILITY, LEVEL
from nac_graph.report import sections
from nac_graph.report.tables import Table
from nac_graph.results.modules import (
    LARGE_DIFFERENCE,
    ModuleData,
    RowAttribute,
    activity,
    ranked_members,
)
from nac_graph.results.wording import format_pvalue

if TYPE_CHECKING:
    import pandas

    from nac_graph.plotting.chart import Chart

_MOST_NAMED_ROWS = 60
_BEST_MEMBERS = 8  # in a summary
_MOST_LISTED = 500  # members of a module, in a report
_LEVELS = np.array(["", "high", "low"], object)  # by sign


@dataclass(frozen=True, eq=False)
class ModuleView:
    """`cluster_names` are those of the row clusters."""

    data: ModuleData
    column_labels: Array
    column_names: Sequence[Hashable]
    symbols: Sequence[Hashable] | None
    row_labels: Array
    row_names: Sequence[Hashable]
    cluster_names: Sequence[Hashable]

    @property
    def scores(self) -> Array:
        none = np.empty((len(self.row_labels), 0), np.float32)
        return none if self.data.scores is None else self.data.scores

    @property
    def k(self) -> int:
        return int(self.scores.shape[1])

    @cached_property
    def members(self) -> list[Array]:
        """Each module's columns, the best first."""
        ranked = ranked_members(self.column_labels, self.data.correlations)
        return [ranked[self.column_labels[ranked] == module] for module in range(self.k)]

    def known_as(self, columns: Array) -> list[str]:
        """The symbols of these columns if there are any, and otherwise their names."""
        return [str((self.symbols or self.column_names)[column]) for column in columns]

    @cached_property
    def _activity(self) -> tuple[Array, Array, Array]:
        if not self.k:
            return (none := np.empty((len(self.cluster_names), 0), int)), none, none
        return activity(self.scores, self.row_labels, len(self.cluster_names))

    def _clusters_where(self, sign: int) -> list[list[Hashable]]:
        """For each module, the clusters where it is high (1) or low (-1), the plainest first."""
        _, differences, signs = self._activity
        orders = np.argsort(-sign * differences, axis=0, kind="stable").T
        return [
            [self.cluster_names[cluster] for cluster in order if signs[cluster, module] == sign]
            for module, order in enumerate(orders)
        ]

    def member_frame(self) -> pandas.DataFrame:
        import pandas

        ranked = np.concatenate([np.empty(0, int), *self.members])
        names = {"column": self.column_names, "symbol": self.symbols}
        columns = {
            title: pandas.Series([values[column] for column in ranked], dtype=object)
            for title, values in names.items()
            if values is not None
        }
        numbers = {"module": self.column_labels[ranked], "score": self.data.correlations[ranked]}
        return pandas.DataFrame(columns | numbers)

    def summary_frame(self) -> pandas.DataFrame:
        import pandas

        untested = np.full(self.k, np.nan)
        columns: dict[str, Any] = {
            "module": np.arange(self.k),
            "size": np.array([len(members) for members in self.members], int),
            "pvalue": untested if self.data.pvalues is None else self.data.pvalues,
            "stability": untested if self.data.stabilities is None else self.data.stabilities,
            "high_in": self._clusters_where(1),
            "low_in": self._clusters_where(-1),
            "best_members": [self.known_as(members[:_BEST_MEMBERS]) for members in self.members],
        }
        return pandas.DataFrame(columns)

    def activity_frame(self) -> pandas.DataFrame:
        import pandas

        means, differences, signs = (table.T.ravel() for table in self._activity)
        return pandas.DataFrame(
            {
                "module": np.repeat(np.arange(self.k), len(self.cluster_names)),
                "row_cluster": pandas.Series(list(self.cluster_names) * self.k),
                "mean_score": means,
                "difference": differences,
                "level": _LEVELS[signs],
            }
        )

    def chart(self, further: Sequence[RowAttribute] = ()) -> Chart:
        from nac_graph.plotting.chart import Chart
        from nac_graph.plotting.modules import Bar, ModulePicture

        heatmap = self.data.heatmap
        assert heatmap is not None
        rows = np.flatnonzero(heatmap.bands >= 0)
        bands, by_title = heatmap.bands[rows], {a.title: a for a in (*heatmap.attributes, *further)}
        is_named = len(heatmap.values) == len(rows) <= _MOST_NAMED_ROWS
        caption = f"The {len(rows):,} rows, by cluster"
        if len(heatmap.values) < len(rows):
            caption += ", averaged in bands. A cluster's width goes by the root of its size"
        noun = "Cluster" if self.data.pvalues is None else "Module"
        modules = self.column_labels[heatmap.columns]
        in_order = _by_peak(heatmap.values, modules, self.k)
        places = np.argsort(in_order)[modules]
        shown = np.argsort(places, kind="stable")
        picture = ModulePicture(
            heatmap.values[:, shown],
            places[shown],
            _without_lineage(self.known_as(heatmap.columns[shown])),
            [f"{noun} {module} ({len(self.members[module]):,})" for module in in_order],
            bands,
            self.row_labels[rows],
            self.cluster_names,
            [Bar(each.title, each.values[rows], each.categories) for each in by_title.values()],
            [self.row_names[row] for row in rows[np.argsort(bands)]] if is_named else None,
            caption,
        )
        return Chart(picture.draw, picture.size)

    def lines(self, most: int = 5) -> list[str]:
        """A line on each of the largest modules."""
        lines = [
            f"Module {module} ({len(members):,} columns): {self._best(members, 5)}."
            for module, members in enumerate(self.members[:most])
        ]
        return lines + ["module_summary() has all the modules."] * (self.k > most)

    def _best(self, members: Array, n: int) -> str:
        return ", ".join(_without_lineage(self.known_as(members[:n])))

    def table(self) -> Table:
        assert self.data.pvalues is not None and self.data.stabilities is not None
        columns = {
            "Module": [str(module) for module in range(self.k)],
            "Size": [f"{len(members):,}" for members in self.members],
            "Held-out test": [format_pvalue(pvalue) for pvalue in self.data.pvalues],
            "Stability": [f"{stability:.2f}" for stability in self.data.stabilities],
            "High in": [", ".join(map(str, names)) for names in self._clusters_where(1)],
            "Low in": [", ".join(map(str, names)) for names in self._clusters_where(-1)],
            "Best members": [self._best(members, _BEST_MEMBERS) for members in self.members],
        }
        return Table(list(columns), list(zip(*columns.values(), strict=True)), (0, 4, 5, 6))

    def sections(self) -> list[sections.Section]:
        text = (
            "The test asks whether a module, as found in about two thirds of the rows, is "
            "correlated in the others. Stability, from 0 to 1, is how well such searches keep its "
            "members together, among the columns that they assign. A module is high or low in a "
            f"row cluster whose mean score differs from the other rows' by {LARGE_DIFFERENCE} "
            "standard deviations and three standard errors. That describes, and is no test."
        )
        lists = [
            sections.NameList(
                f"Module {module}: {len(members):,} columns",
                _without_lineage(self.known_as(members[:_MOST_LISTED])),
                len(members[_MOST_LISTED:]),
            )
            for module, members in enumerate(self.members)
        ]
        ranking = "Open a module to see its members, from the most correlated with it to the least."
        return [
            sections.Section("The modules", text, table=self.table()),
            sections.Section("Members of the modules", ranking, lists=lists),
        ]


def methods_text(k: int) -> list[str]:
    return [
        "We searched for modules by clustering the columns' log counts around latent variables "
        "(Vigneau and Qannari 2003). Size factors were corrected for composition, and the logs "
        "were centred within batches and, where there were enough rows, within bands of depth.",
        "A column was a member if its correlation with the rest of a module was significant at a "
        f"nominal false discovery rate of {FALSE_DISCOVERY_RATE:g}, plainly higher than with any "
        "other, and not far below the best member's.",
        f"The search was repeated, at a rate of {LENIENT_DISCOVERY_RATE:g}, without each of three "
        "folds of the rows. We kept the modules that were correlated in the held-out rows "
        f"(Bonferroni-adjusted p at most {LEVEL:g}) and stable (mean Jaccard index at least "
        f"{LEAST_STABILITY:g}, over the columns assigned in both searches), which gave {k}.",
    ]


def _by_peak(values: Array, modules: Array, k: int) -> Array:
    """The modules from the one that is high furthest to the left, so that they form a diagonal."""
    peaks = sum_by_group(values.T, modules, k).clip(0) ** 3
    return np.argsort(ratio(peaks @ np.arange(len(values)), peaks.sum(axis=1)), kind="stable")


def _without_lineage(names: Sequence[str]) -> list[str]:
    """Of a lineage, such as `k__Bacteria;...;g__Sneathia;s__`, the last rank with a name."""

    def last_rank(name: str) -> str:
        ranks = [rank.strip() for rank in name.split(";")]
        is_lineage = len(ranks) > 1 and all(rank[1:3] == "__" for rank in ranks[:2])
        named = [rank for rank in ranks if rank and not rank.endswith("__")]
        return named[-1] if is_lineage and named else name

    return [last_rank(name) for name in names]
