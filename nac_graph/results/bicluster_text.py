"""What a biclustering says of each side: in its summary, and in a paper's methods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from nac_graph.results import wording
from nac_graph.results.run import Run
from nac_graph.results.selection import SelectionResult


class ClusteredSide(NamedTuple):
    """`selection` is None if the number of clusters, or the labels, were given."""

    noun: str  # "row" or "column"
    k: int
    selection: SelectionResult | None

    @property
    def clusters(self) -> str:
        return f"{self.k} {self.noun} cluster{'s' * (self.k != 1)}"


def verdict_with_modules(rows: ClusteredSide, k: int, n_members: int, n_columns: int) -> str:
    """The verdict when `k` modules were found, which hold `n_members` of the columns."""
    if not k:
        return f"{rows.clusters} and no module. No set of columns was shown to vary together."
    hold = "The module holds" if k == 1 else "The modules hold"
    return (
        f"{rows.clusters} and {k} module{'s' * (k != 1)}. {hold} {n_members:,} of the "
        f"{n_columns:,} columns, and held-out rows confirm {'it' if k == 1 else 'each'}."
    )


def notes_by_side(
    sides: Sequence[ClusteredSide], run: Run, *, are_rows_given: bool, has_modules: bool
) -> list[str]:
    """A line on the rows and one on the columns."""
    untested = "The number was given. nac_test says whether it fits."
    rows, columns = (side.selection.verdict() if side.selection else untested for side in sides)
    if are_rows_given:
        rows = "The clusters were given. nac_test says whether they fit."
    if has_modules:
        why = "As asked," if run.options.get("modules") else "No block model was accepted, so"
        columns = f"{why} they were searched for modules."
    return [f"Rows: {rows}", f"Columns: {columns}"]


def clustering_methods(
    sides: Sequence[ClusteredSide], run: Run, *, are_rows_given: bool, are_rows_tree_cut: bool
) -> list[str]:
    """`sides` are the rows and, unless they were searched for modules, the columns."""
    sentences = []
    if are_rows_given:
        sides, sentences = sides[1:], [f"The {sides[0].k} row clusters were given."]
    if sides:
        which = " and ".join(f"the {side.noun}s" for side in sides)
        separately = " separately" if len(sides) > 1 else ""
        sentences.append(f"We clustered {which}{separately}, by {wording.clusterer(run)}.")
    for noun, k, selection in sides:
        if selection is not None:
            sentences += selection._how_chosen()
            sentences += selection.tree._methods() if selection.tree and not selection.fits else []
        elif noun == "row" and are_rows_tree_cut:
            sentences.append(
                f"A test rejected {k} such row clusters, so we cut a tree of the rows at {k}."
            )
        else:
            sentences.append(
                f"The number of {noun} clusters was fixed at {k}, and its fit is not reported."
            )
    return sentences
