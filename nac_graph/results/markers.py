"""Marker columns under the user's names, and the frame that lists them."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import ReliabilityWarning
from nac_graph.fitting.markers import N_MARKERS, N_MARKERS_OF_A_REVIEW
from nac_graph.results.codecs import Conditions, Numbers

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class Markers:
    """The columns that are highest in one cluster or side, best first."""

    names: list[Hashable]
    symbols: list[Hashable] | None  # of genes, if the data has them
    scores: Numbers
    log2_folds: Numbers

    @classmethod
    def of_clusters(
        cls,
        places: Array,
        scores: Array,
        folds: Array,
        names: Sequence[Hashable],
        symbols: Sequence[Hashable] | None,
    ) -> list[Markers]:
        """From tables of clusters x ranks. Columns no higher than elsewhere are left out."""
        found = []
        for cluster, is_high in enumerate(scores > 0):
            best = places[cluster, is_high].tolist()
            own_symbols = None if symbols is None else [symbols[place] for place in best]
            numbers = scores[cluster, is_high], folds[cluster, is_high]
            found.append(cls([names[place] for place in best], own_symbols, *numbers))
        return found

    def best(self, n: int) -> list[str]:
        return list(map(str, (self.symbols or self.names)[:n]))

    def _conditions(self) -> Conditions:
        lengths = {len(values) for values in (self.names, self.symbols or self.names, self.scores)}
        yield "names", lengths == {len(self.log2_folds)}


def warn_if_cut_short(markers: Sequence[Markers], n: int) -> None:
    """For stored lists, which cannot be extended."""
    kept = max(len(cluster.names) for cluster in markers)
    if n > kept and kept in (N_MARKERS, N_MARKERS_OF_A_REVIEW):
        warnings.warn(
            f"This result keeps only {kept} markers for each, so n={n} gives no more. For longer "
            "lists, pass its labels to a differential expression test.",
            ReliabilityWarning,
            stacklevel=3,
        )


def marker_frame(
    title: str, owners: Sequence[object], markers: Sequence[Markers], n: int
) -> pandas.DataFrame:
    """Up to `n` rows for each owner. It has a column of symbols only if there are any."""
    import pandas

    def stacked(field: str) -> list[Any]:
        return [value for cluster in markers for value in getattr(cluster, field)[:n]]

    columns = {
        title: np.repeat(np.array(owners), [len(cluster.names[:n]) for cluster in markers]),
        "column": pandas.Series(stacked("names"), dtype=object),
    }
    if all(cluster.symbols is not None for cluster in markers):
        columns["symbol"] = pandas.Series(stacked("symbols"), dtype=object)
    return pandas.DataFrame(
        columns | {"score": stacked("scores"), "log2_fold": stacked("log2_folds")}
    )
