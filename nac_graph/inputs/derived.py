"""Rows of a table that were computed from its other rows, such as sums and proportions.

Counted beside their parts, they would add a false sample or feature. They are told chiefly by their
values. For columns, pass the transpose.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from nac_graph._types import Array
from nac_graph.inputs.counts import are_whole

_FARTHEST = 16  # rows between a sum and the run of its parts
_N_PROJECTIONS = 4
_ROUNDING = 1e-5  # relative, of fractions that were written with a few digits
_LEVEL = 0.01  # a bound on the chance of any accidental match in a table
_TOTAL = re.compile(r"(?i:totals?)(?![a-z])")
_LAST_RANK = re.compile(r"\s*[|;][^|;]*$")
_PERCENT_TOTALS = 100 * np.arange(1, 10)  # a report has 100% at each taxonomic rank
_MOST_MEANS = 3  # with more rows of fractions, the counts are estimates
_MOST_ROWS_COMPARED = 2000
_FEWEST_CELLS = 4  # to show that two rows are in proportion


class _Match(NamedTuple):
    """A row that equals a sum of `n_parts` others, and whether that is too exact to be chance."""

    row: int
    n_parts: int
    is_beyond_chance: bool


def derived_rows(table: Any, names: Sequence[str], noun: str) -> Iterator[tuple[list[int], str]]:
    """By each rule in turn, the rows that it finds and what they are. `noun` is a row's."""
    yield _higher_ranks(table, names), f"subtotals of the {noun}s that are named after them"
    yield _proportions_of_others(table), f"proportions of another {noun}'s counts"
    yield _means_of_others(table), f"the mean of the other {noun}s, or their sum in other units"
    yield _sums(table, names), f"the sum of other {noun}s"
    yield _counts_of_non_zeros(table), f"the number of other {noun}s that are not 0"


def _sums(table: Any, names: Sequence[str]) -> list[int]:
    """It takes two of three signs: several parts, an unlikely match, and the word "total"."""
    return [
        row
        for row, n_parts, is_beyond_chance in _matches(table, table)
        if (n_parts > 1) + is_beyond_chance + bool(_TOTAL.search(names[row])) >= 2
    ]


def _counts_of_non_zeros(table: Any) -> list[int]:
    """The rows that say how many of most other rows are not 0, as a cell's number of genes does."""
    found = _matches(table, _with_values(table, np.ones(table.nnz)))
    return [m.row for m in found if m.is_beyond_chance and 2 * m.n_parts >= table.shape[0]]


def _matches(table: Any, parts: Any) -> list[_Match]:
    """The rows of `table` that equal the sum of all other rows of `parts`, or of a run near them.

    Rows are compared by their totals and a few random projections, which add up as the rows do.
    """
    n = table.shape[0]
    directions = np.random.default_rng(0).integers(1, 2**10, (table.shape[1], _N_PROJECTIONS))
    directions[:, 0] = 1  # so the first projection is the row's total
    projections, of_parts = (each @ directions.astype(float) for each in (table, parts))
    tolerance = np.full_like(projections, 0.5) if are_whole(table.data) else _ROUNDING * projections
    # Of the parts before each row: the sum of their projections, and how many are not empty.
    cumulative = np.vstack([np.zeros(_N_PROJECTIONS), of_parts.cumsum(axis=0)])
    n_filled = np.append(0, np.cumsum(of_parts[:, 0] > 0))

    is_sum_of_all = (abs(cumulative[-1] - of_parts - projections) <= tolerance).all(axis=1)
    n_parts, n_tried = is_sum_of_all * (n_filled[-1] - 1), n
    for rows, starts, stops in _runs(cumulative[:, 0], projections[:, 0] - tolerance[:, 0]):
        errors = abs(cumulative[stops] - cumulative[starts] - projections[rows])
        is_sum = (errors <= tolerance[rows]).all(axis=1)
        n_parts[rows] = np.maximum(n_parts[rows], is_sum * (n_filled[stops] - n_filled[starts]))
        n_tried += len(rows)

    # Many copies of one row come from a table without noise, where no match is a surprise.
    _, distinct, n_copies = np.unique(projections[:, 1], return_inverse=True, return_counts=True)
    rows = np.flatnonzero((n_parts > 0) & (projections[:, 0] > 0) & (n_copies[distinct] <= 2))
    is_beyond_chance = _log_chance_bounds(table[rows]) < np.log(_LEVEL / n_tried)  # Bonferroni
    return list(map(_Match, rows.tolist(), n_parts[rows].tolist(), is_beyond_chance.tolist()))


def _runs(cumulative_totals: Array, least_totals: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Rows, and for each the start and the stop of a run of rows that may add up to it.

    The run begins or ends a few rows from it. Cumulative totals never fall, so bisection finds the
    other end: the first at which the run reaches the row's least total.
    """
    n = len(least_totals)
    for gap in range(min(_FARTHEST, n - 1)):
        rows = np.arange(n - 1 - gap)  # with their parts below them
        starts = rows + 1 + gap
        stops = cumulative_totals.searchsorted(cumulative_totals[starts] + least_totals[rows])
        yield rows, starts, stops.clip(max=n)
        rows = np.arange(1 + gap, n)  # with their parts above them
        stops = rows - gap
        before = cumulative_totals[stops] - least_totals[rows]
        yield rows, (cumulative_totals.searchsorted(before, "right") - 1).clip(0), stops


def _log_chance_bounds(table: Any) -> Array:
    """For each row, `-sum_j log(2 pi s_j) / 2` over its cells s_j above 1.

    That bounds the log of the chance that independent Poisson counts take just these values. By
    Stirling's formula, a Poisson count of any mean equals s with a chance of at most
    `1 / sqrt(2 pi s)`. Cells of 0 or 1 are left out, since in binary data they can be near certain.
    """
    logs = -np.log(2 * np.pi * table.data.clip(1)) / 2 * (table.data > 1)
    return _row_sums(table, logs)


def _higher_ranks(table: Any, names: Sequence[str]) -> list[int]:
    """The rows whose names start others', as `A` does `A|x` and `A;y`, if they include those.

    Such a row may exceed its parts' sum, by the reads that went no deeper. Where it is mostly below
    that sum, it holds only those reads, and is a count like any other.
    """
    row_of = {name: row for row, name in enumerate(names)}
    pairs = [
        (row_of[higher], row)
        for name, row in row_of.items()
        if (higher := _LAST_RANK.sub("", name)) != name and higher in row_of
    ]
    if not pairs:
        return []
    parents, children = np.array(pairs).T
    rows, places = np.unique(parents, return_inverse=True)
    sums = sparse.csr_array((np.ones(len(pairs)), (places, children)), (len(rows), len(names)))
    sums = sums @ table
    n_short = (sums > 1.01 * table[rows]).nnz
    return rows.tolist() if 10 * n_short < sums.nnz else []


def _proportions_of_others(table: Any) -> list[int]:
    """The rows of fractions or percentages that are in proportion to a row of whole numbers."""
    if table.shape[0] > _MOST_ROWS_COMPARED or are_whole(table.data):
        return []
    is_whole = _are_whole_rows(table)
    is_small = _row_sums(table, 1.0 * (table.data > 100)) == 0
    return _in_proportion(
        table, np.flatnonzero(~is_whole & is_small), table[np.flatnonzero(is_whole)]
    )


def _means_of_others(table: Any) -> list[int]:
    """The rows of fractions that are in proportion to the sum of the rows of whole numbers."""
    if are_whole(table.data):
        return []
    is_whole = _are_whole_rows(table)
    if np.count_nonzero(~is_whole) > _MOST_MEANS:
        return []
    sums = sparse.csr_array(is_whole[None].astype(float)) @ table
    return _in_proportion(table, np.flatnonzero(~is_whole), sums)


def has_one_row_of_proportions(table: Any) -> bool:
    """Whether just one row is in proportion to another's counts, or adds up to 1 or to 100%."""
    totals = table.sum(axis=1)
    adds_to_one = np.isclose(totals, 1, atol=1e-3)
    adds_to_hundreds = np.isclose(totals[:, None], _PERCENT_TOTALS, rtol=0, atol=0.05).any(axis=1)
    may_be_proportions = ~_are_whole_rows(table) & (table.shape[1] >= _FEWEST_CELLS)
    by_total = np.flatnonzero(may_be_proportions & (adds_to_one | adds_to_hundreds))
    return len({*_proportions_of_others(table), *by_total.tolist()}) == 1


def _are_whole_rows(table: Any) -> Array:
    return _row_sums(table, table.data % 1) == 0


def _in_proportion(table: Any, rows: Array, counts: Any) -> list[int]:
    """Those of these rows whose cosine with some row of `counts` is 1, but for rounding."""
    fractions, counts = table[rows].astype(float), counts.astype(float)
    norms = (np.sqrt(each.power(2).sum(axis=1)) for each in (fractions, counts))
    is_parallel = (fractions @ counts.T).toarray() > (1 - _ROUNDING) * np.outer(*norms)
    is_shown = (fractions.sign() @ counts.sign().T).toarray() >= _FEWEST_CELLS
    return rows[(is_parallel & is_shown).any(axis=1)].tolist()


def _row_sums(table: Any, values: Array) -> Array:
    """Of these values, put in place of the table's stored ones."""
    return _with_values(table, values).sum(axis=1)


def _with_values(table: Any, values: Array) -> Any:
    """As `kernels.with_values`, but also for CSC, which a transpose is."""
    return type(table)((values, table.indices, table.indptr), table.shape)
