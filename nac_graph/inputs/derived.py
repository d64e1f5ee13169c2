"""Rows of a table that were computed from its other rows: sums, numbers of non-zeros and shares.

Counted beside their parts, they would add a false sample or feature. They are told by their values
alone. For columns, pass the transpose.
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
_FALSE_ALARM = 0.01  # a bound on the chance of any accidental match in a table
_TOTAL = re.compile(r"(?i:totals?)(?![a-z])")
_LAST_RANK = re.compile(r"\s*[|;][^|;]*$")
_RANKS = 100 * np.arange(1, 10)  # a profile has 100% at each taxonomic rank
_MOST_MEANS = 3  # with more rows of fractions, the counts are estimates
_MOST_ROWS_COMPARED = 2000
_FEWEST_TO_SHOW_A_SHARE = 4  # cells


class _Match(NamedTuple):
    """A row that equals a sum of `n_parts` others, and whether that is too exact to be chance."""

    row: int
    n_parts: int
    is_beyond_chance: bool


def derived_rows(table: Any, names: Sequence[str], noun: str) -> Iterator[tuple[list[int], str]]:
    """By each rule in turn, the rows that it finds and what they are. `noun` is a row's."""
    yield _higher_ranks(table, names), f"subtotals of the {noun}s that are named after them"
    yield _shares_of_others(table), f"proportions of another {noun}'s counts"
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

    Rows are compared by their totals and a few random projections, which add up as the rows do. The
    cumulative totals rise, so bisection finds the only end that a run from a given start can have.

    A Poisson count equals s with a chance of at most 1 / sqrt(2 pi s), whatever its mean
    (Stirling's bound). The product over a row's cells, times the number of runs tried, bounds the
    chance of an accident. Cells of 0 or 1 are left out of it, since presence can be near certain.
    """
    n = table.shape[0]
    weights = np.random.default_rng(0).integers(1, 2**10, (table.shape[1], _N_PROJECTIONS))
    weights[:, 0] = 1
    own, of_parts = (each @ weights.astype(float) for each in (table, parts))
    slack = np.full_like(own, 0.5) if are_whole(table.data) else _ROUNDING * own
    cumulative = np.vstack([np.zeros(_N_PROJECTIONS), of_parts.cumsum(axis=0)])
    totals, n_filled = cumulative[:, 0], np.append(0, np.cumsum(of_parts[:, 0] > 0))
    least = own[:, 0] - slack[:, 0]

    n_parts = np.zeros(n, int)
    is_of_all = (abs(cumulative[-1] - of_parts - own) <= slack).all(axis=1)
    n_parts[is_of_all] = n_filled[-1] - 1
    n_runs = n
    for gap in range(min(_FARTHEST, n - 1)):
        above, below = np.arange(n - 1 - gap), np.arange(1 + gap, n)
        starts, stops = above + 1 + gap, below - gap
        for rows, start, stop in (
            (above, starts, totals.searchsorted(totals[starts] + least[above]).clip(max=n)),
            (
                below,
                (totals.searchsorted(totals[stops] - least[below], "right") - 1).clip(0),
                stops,
            ),
        ):
            is_equal = (abs(cumulative[stop] - cumulative[start] - own[rows]) <= slack[rows]).all(1)
            in_run = (n_filled[stop] - n_filled[start]) * is_equal
            n_parts[rows] = np.maximum(n_parts[rows], in_run)
            n_runs += len(rows)

    # Many copies of one row come from a table without noise, where the bound does not hold.
    _, kind, n_copies = np.unique(own[:, 1], return_inverse=True, return_counts=True)
    rows = np.flatnonzero((n_parts > 0) & (own[:, 0] > 0) & (n_copies[kind] <= 2))
    chosen = table[rows]
    surprise = np.log(2 * np.pi * chosen.data.clip(1)) / 2 * (chosen.data > 1)
    is_sure = _with_values(chosen, surprise).sum(axis=1) > np.log(n_runs / _FALSE_ALARM)
    return list(map(_Match, rows.tolist(), n_parts[rows].tolist(), is_sure.tolist()))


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


def _shares_of_others(table: Any) -> list[int]:
    """The rows of fractions or percentages that are in proportion to a row of whole numbers."""
    if table.shape[0] > _MOST_ROWS_COMPARED or are_whole(table.data):
        return []
    is_whole = _are_whole_rows(table)
    is_small = _with_values(table, 1.0 * (table.data > 100)).sum(axis=1) == 0
    return _in_proportion(
        table, np.flatnonzero(~is_whole & is_small), table[np.flatnonzero(is_whole)]
    )


def _means_of_others(table: Any) -> list[int]:
    """The rows of fractions that are in proportion to the sum of the rows of whole numbers."""
    if are_whole(table.data) or (~(is_whole := _are_whole_rows(table))).sum() > _MOST_MEANS:
        return []
    sums = sparse.csr_array(is_whole[None].astype(float)) @ table
    return _in_proportion(table, np.flatnonzero(~is_whole), sums)


def has_one_share(table: Any) -> bool:
    """Whether just one row holds proportions: of another row, or such as add up to 1 or 100."""
    totals = table.sum(axis=1)
    is_complete = np.isclose(totals, 1, atol=1e-3) | np.isclose(
        totals[:, None], _RANKS, 0, 0.05
    ).any(1)
    is_complete &= ~_are_whole_rows(table) & (table.shape[1] >= _FEWEST_TO_SHOW_A_SHARE)
    return len({*_shares_of_others(table), *np.flatnonzero(is_complete).tolist()}) == 1


def _are_whole_rows(table: Any) -> Array:
    return _with_values(table, table.data % 1).sum(axis=1) == 0


def _in_proportion(table: Any, rows: Array, counts: Any) -> list[int]:
    """Those of these rows whose cosine with some row of `counts` is 1, but for rounding."""
    fractions, counts = table[rows].astype(float), counts.astype(float)
    norms = (np.sqrt(each.power(2).sum(axis=1)) for each in (fractions, counts))
    is_parallel = (fractions @ counts.T).toarray() > (1 - _ROUNDING) * np.outer(*norms)
    is_shown = (fractions.sign() @ counts.sign().T).toarray() >= _FEWEST_TO_SHOW_A_SHARE
    return rows[(is_parallel & is_shown).any(axis=1)].tolist()


def _with_values(table: Any, values: Array) -> Any:
    return type(table)((values, table.indices, table.indptr), table.shape)
