"""The tables of the report and of the notebook view, as plain text cells."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nac_graph._types import Array

_MOST_ROWS = 30
_WORST_NODES = 15
_UNKNOWN = "n/a"


@dataclass(frozen=True)
class Table:
    """`text_columns` are aligned left and may wrap; the others hold numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: tuple[int, ...] = (0,)
    note: str = ""


def means_by_k(ks: Array, means: Array) -> Table:
    rows = [(str(k), _number(mean)) for k, mean in zip(ks, means, strict=True)]
    return _capped(("K", "Mean misfit"), rows)


def communities(
    names: Sequence[object], sizes: Array, misfit: Array, explained: Array, noun: str
) -> Table:
    """Each community's size, misfit and share explained, worst first."""
    order = np.argsort(-misfit, kind="stable")
    rows = [
        (str(names[c]), f"{sizes[c]:,}", _number(misfit[c]), _number(explained[c])) for c in order
    ]
    return _capped((noun, "Size", "Misfit", "Explained"), rows)


def worst_nodes(
    nodes: Sequence[object], labels: Array, names: Sequence[object], misfit: Array, *nouns: str
) -> Table:
    """The nodes that least resemble their community."""
    rows = [
        (str(nodes[node]), str(names[labels[node]]), _number(misfit[node]))
        for node in np.argsort(-misfit, kind="stable")[:_WORST_NODES]
        if not np.isnan(misfit[node])
    ]
    return Table((*nouns, "Misfit"), rows, (0, 1))


def tried(ks: Array, chosen: int, statistics: Array, pvalues: Sequence[str] | None) -> Table:
    columns = {
        "K": [f"{k} (chosen)" if k == chosen else str(k) for k in ks],
        "Score" if pvalues is None else "Statistic": list(map(_number, statistics)),
        **({} if pvalues is None else {"p-value": pvalues}),
    }
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def splits(
    left: Array, right: Array, pvalues: Sequence[str], separations: Array, verdicts: Array
) -> Table:
    columns = zip(left, right, pvalues, map(_number, separations), map(str, verdicts), strict=True)
    rows = [(str(k), f"{a:,} and {b:,}", *rest) for k, (a, b, *rest) in enumerate(columns, 2)]
    return _capped(("K", "Sizes", "p-value", "Separation", "Verdict"), rows)


def advice(rows: Sequence[Sequence[str]], has_markers: bool) -> Table:
    header = "Cluster", "Size", "Advice", "p-value", "Verdict", "Markers"
    return Table(header[: 5 + has_markers], rows, (0, 2, 4, 5))


def misplaced(rows: Sequence[Sequence[object]], confidence: Array, noun: str) -> Table:
    """`rows` have a node, its given label and a better one. The least confident come first."""
    order = np.argsort(confidence, kind="stable")
    cells = [(*map(str, rows[place]), _number(confidence[place])) for place in order]
    return _capped((noun, "Given", "Better", "Confidence"), cells, (0, 1, 2))


def split_markers(by_split: Sequence[Sequence[Sequence[str]]]) -> Table:
    rows = [(str(k), *map(", ".join, sides)) for k, sides in enumerate(by_split, 2)]
    return _capped(("K", "High on the left", "High on the right"), rows, (1, 2))


def blocks(rates: Array, row_sizes: Array, column_sizes: Array) -> Table:
    """Row clusters down, column clusters across, and the mean count in each block."""
    header = [f"{c} ({size:,})" for c, size in enumerate(column_sizes[:_MOST_ROWS])]
    rows = [
        [f"{c} ({size:,})", *map(_rate, rates[c, :_MOST_ROWS])]
        for c, size in enumerate(row_sizes[:_MOST_ROWS])
    ]
    note = "Mean count in a cell, with column clusters across and sizes in brackets."
    if max(rates.shape) > _MOST_ROWS:
        note += f" Only the first {_MOST_ROWS} clusters of a side are shown."
    return Table(["Row cluster", *header], rows, (), note)


def markers(by_cluster: Iterable[tuple[int, Iterable[object]]], noun: str) -> Table:
    rows = [(str(cluster), ", ".join(map(str, names))) for cluster, names in by_cluster]
    return _capped((noun, "Markers"), rows, (1,))


def settings(values: Mapping[str, object]) -> Table:
    rows = [(name, str(value)) for name, value in values.items() if value is not None]
    return Table(("Setting", "Value"), rows, (0, 1))


def _capped(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: tuple[int, ...] = (0,)
) -> Table:
    note = f"The first {_MOST_ROWS} of {len(rows):,}." if len(rows) > _MOST_ROWS else ""
    return Table(header, rows[:_MOST_ROWS], text_columns, note)


def _number(value: float) -> str:
    return _UNKNOWN if np.isnan(value) else f"{value:z,.2f}"


def _rate(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
