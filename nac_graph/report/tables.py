"""The tables of the report and of the notebook view, as plain text cells."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Protocol

import numpy as np

from nac_graph._types import Array

_MOST_ROWS, _MOST_ADVICE = 50, 300
_WORST_NODES = 15
_UNKNOWN = "n/a"


class Swatch(Protocol):
    """How a community looks on the map."""

    @property
    def colour(self) -> str: ...

    @property
    def glyph(self) -> str: ...


@dataclass(frozen=True)
class Table:
    """`text_columns` are aligned left and may wrap; the others hold numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: tuple[int, ...] = (0,)
    swatches: Sequence[Swatch] = ()  # one for each row, or none
    n_left_out: int = 0

    @property
    def note(self) -> str:
        n = len(self.rows)
        return f"These are the first {n} of {n + self.n_left_out:,}." if self.n_left_out else ""

    def first(self, n: int = _MOST_ROWS) -> Table:
        return replace(self, rows=self.rows[:n], n_left_out=self.n_left_out + len(self.rows[n:]))


def groups(
    names: Sequence[object],
    sizes: Array,
    n_doubtful: Array | None,
    signs: Sequence[Sequence[str]],
    swatches: Sequence[Swatch],
    titles: tuple[str, str],
    judgement: tuple[Sequence[str], Array] | None = None,
    descriptions: Sequence[str] = (),
) -> Table:
    """From the largest down.

    `titles` are those of the names and of the signs. `judgement` is the verdicts and stabilities.
    """
    order = np.argsort(-sizes, kind="stable").tolist()
    columns = {titles[0]: [str(names[c]) for c in order], "Size": [f"{sizes[c]:,}" for c in order]}
    if n_doubtful is not None and n_doubtful.any():
        columns["Doubtful"] = [f"{n_doubtful[c]:,}" for c in order]
    if judgement is not None:
        verdicts, stabilities = judgement
        columns["Stability"] = [f"{_number(stabilities[c])} {verdicts[c]}" for c in order]
    text_columns = (0, len(columns), len(columns) + 1)
    if any(descriptions):
        columns["Attributes"] = [descriptions[c] for c in order]
    if any(signs):
        columns[titles[1]] = [", ".join(signs[c]) for c in order]
    rows = list(zip(*columns.values(), strict=True))
    return Table(list(columns), rows, text_columns, [swatches[c] for c in order]).first()


def communities(
    names: Sequence[object], sizes: Array, misfit: Array, explained: Array, noun: str
) -> Table:
    """Each community's size, misfit and share explained, worst first."""
    order = np.argsort(-misfit, kind="stable")
    rows = [
        (str(names[c]), f"{sizes[c]:,}", _number(misfit[c]), _number(explained[c])) for c in order
    ]
    return Table((noun, "Size", "Misfit", "Explained"), rows).first()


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
    """Successive K whose p-values read the same share a row."""
    rows, header = [], ("K", "Score") if pvalues is None else ("K", "Statistic", "p-value")

    def run_of(place: int) -> object:
        if pvalues is None or ks[place] == chosen:
            return place
        return pvalues[place], ks[place] - place

    for _, run in groupby(range(len(ks)), run_of):
        places = list(run)
        ends = list(dict.fromkeys([places[0], places[-1]]))
        k = " to ".join(str(ks[end]) for end in ends) + " (chosen)" * bool(ks[ends[0]] == chosen)
        statistic = " to ".join(_number(statistics[end]) for end in ends)
        rows.append((k, statistic, *([pvalues[ends[0]]] if pvalues else [])))
    return Table(header, rows)


def splits(
    left: Array, right: Array, pvalues: Sequence[str], separations: Array, verdicts: Iterable[str]
) -> Table:
    columns = zip(left, right, pvalues, map(_number, separations), verdicts, strict=True)
    rows = [(str(k), f"{a:,} and {b:,}", *rest) for k, (a, b, *rest) in enumerate(columns, 2)]
    return Table(("K", "Sizes", "p-value", "Separation", "Verdict"), rows).first()


def advice(
    rows: Sequence[Sequence[str]],
    stabilities: Sequence[float] | None,
    markers: Sequence[str] | None,
) -> Table:
    """A graph's clusters may have stabilities, and a table's have markers."""
    header, text_columns = ["Cluster", "Size", "Advice", "p-value", "Verdict"], [0, 2, 4]
    if stabilities is not None:
        header.append("Stability")
        rows = [(*row, _number(value)) for row, value in zip(rows, stabilities, strict=True)]
    if markers is not None:
        text_columns.append(len(header))
        header.append("Markers")
        rows = [(*row, text) for row, text in zip(rows, markers, strict=True)]
    return Table(header, rows, tuple(text_columns)).first(_MOST_ADVICE)


def doubtful(
    nodes: Array, confidence: Array, columns: Mapping[str, Callable[[int], object]]
) -> Table:
    """The least confident of `nodes` come first. Each column is a function of the node."""
    shown = nodes[np.argsort(confidence[nodes], kind="stable")[:_MOST_ROWS]].tolist()
    floors = np.floor(100 * confidence) / 100  # rounding up could reach the bar for doubt
    rows = [(*(str(cell(n)) for cell in columns.values()), f"{floors[n]:.2f}") for n in shown]
    text_columns, n_left_out = tuple(range(len(columns))), len(nodes) - len(shown)
    return Table((*columns, "Confidence"), rows, text_columns, n_left_out=n_left_out)


def blocks(rates: Array, enrichment: Array, row_names: Sequence[object]) -> Table:
    """The most enriched come first."""
    order = np.argsort(-enrichment, axis=None, kind="stable")
    rows = [
        (
            str(row_names[row]),
            str(column),
            _rate(rates[row, column]),
            _rate(enrichment[row, column]),
        )
        for row, column in zip(*np.unravel_index(order, rates.shape), strict=True)
    ]
    return Table(("Row cluster", "Column cluster", "Mean", "Fold"), rows, (0, 1)).first()


def _number(value: float) -> str:
    return _UNKNOWN if np.isnan(value) else f"{value:z,.2f}"


def _rate(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
