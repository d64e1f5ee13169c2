"""The tables of the report and of the notebook view, as plain text cells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nac_graph.results import BiclusterResult, FitResult, ProfileResult, SelectionResult
from nac_graph.results.base import Result, format_pvalue
from nac_graph.results.run import Run

_MOST_ROWS = 30
_WORST_NODES = 15
_MARKERS = 8
_UNKNOWN = "n/a"


@dataclass(frozen=True)
class Table:
    """`text_columns` are aligned left and may wrap; the others hold numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: tuple[int, ...] = (0,)
    note: str = ""


def overview(result: Result) -> Table:
    """The one table that says most about a result."""
    if isinstance(result, FitResult):
        return communities(result)
    if isinstance(result, SelectionResult):
        return tried(result)
    if isinstance(result, ProfileResult):
        means = zip(result.ks, result.statistics.mean(axis=0), strict=True)
        return _capped(("K", "Mean misfit"), [(str(k), _number(mean)) for k, mean in means])
    assert isinstance(result, BiclusterResult)
    return blocks(result)


def communities(test: FitResult) -> Table:
    """Each community's size and misfit, worst first."""
    sizes, misfit = test.community_sizes, test.community_misfit
    rows = [
        (str(test.community_names[c]), f"{sizes[c]:,}", _number(misfit[c]))
        for c in np.argsort(-misfit, kind="stable")
    ]
    return _capped((_cluster_noun(test.run), "Size", "Misfit"), rows)


def worst_nodes(test: FitResult) -> Table:
    """The nodes that least resemble their community."""
    misfit, names = test.node_misfit, test.community_names
    rows = [
        (str(test.nodes[node]), str(names[test.labels[node]]), _number(misfit[node]))
        for node in np.argsort(-misfit, kind="stable")[:_WORST_NODES]
        if not np.isnan(misfit[node])
    ]
    member = "Node" if test.run.is_square else test.run.axis[:-1].title()
    return Table((member, _cluster_noun(test.run), "Misfit"), rows, (0, 1))


def tried(selection: SelectionResult) -> Table:
    """The evidence at each K."""
    columns = {
        "K": [f"{k} (chosen)" if k == selection.k else str(k) for k in selection.ks],
        "Score" if selection.pvalues is None else "Statistic": map(_number, selection.statistics),
    }
    if selection.pvalues is not None:
        columns["p-value"] = map(format_pvalue, selection.pvalues)
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def blocks(result: BiclusterResult) -> Table:
    """Row clusters down, column clusters across, and the mean count in each block."""
    row_sizes, column_sizes = (
        np.bincount(labels[labels >= 0], minlength=k)
        for labels, k in (
            (result.row_labels, result.k_rows),
            (result.column_labels, result.k_columns),
        )
    )
    header = [f"{c} ({size:,})" for c, size in enumerate(column_sizes[:_MOST_ROWS])]
    rows = [
        [f"{c} ({size:,})", *(_rate(rate) for rate in rates[:_MOST_ROWS])]
        for c, (size, rates) in enumerate(zip(row_sizes, result.block_rates, strict=True))
    ]
    note = "Mean count in a cell, with column clusters across and sizes in brackets."
    if max(result.k_rows, result.k_columns) > _MOST_ROWS:
        note += f" Only the first {_MOST_ROWS} clusters of a side are shown."
    return Table(["Row cluster", *header], rows[:_MOST_ROWS], (), note)


def markers(result: BiclusterResult) -> Table:
    """The columns that set each row cluster apart, best first."""
    groups = result.markers(_MARKERS).groupby("row_cluster")["column"]
    rows = [(str(cluster), ", ".join(map(str, names))) for cluster, names in groups]
    return _capped(("Row cluster", "Columns"), rows, (1,))


def settings(run: Run) -> Table:
    """Every option that was in force, the seed and the version."""
    rows = [(name, str(value)) for name, value in run.options.items() if value is not None]
    return Table(
        ("Setting", "Value"), [*rows, ("seed", str(run.seed)), ("version", run.version)], (0, 1)
    )


def _capped(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: tuple[int, ...] = (0,)
) -> Table:
    note = f"The first {_MOST_ROWS} of {len(rows):,}." if len(rows) > _MOST_ROWS else ""
    return Table(header, rows[:_MOST_ROWS], text_columns, note)


def _cluster_noun(run: Run) -> str:
    return "Community" if run.is_square else "Cluster"


def _number(value: float) -> str:
    return _UNKNOWN if np.isnan(value) else f"{value:z,.2f}"


def _rate(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
