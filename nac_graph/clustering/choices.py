"""From what the user passed as `clusterer=` to the objects that do the work."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from nac_graph.clustering.base import FOR_ROWS, Clusterer, Effort
from nac_graph.clustering.batched import BatchedClusterer
from nac_graph.clustering.faint import GrowingClusterer
from nac_graph.clustering.graphs import GraphClusterer
from nac_graph.clustering.many import ManyClusterer
from nac_graph.clustering.outside import OutsideClusterer
from nac_graph.clustering.spectral import PaperClusterer
from nac_graph.clustering.tables import TableClusterer
from nac_graph.errors import InputError
from nac_graph.inputs.checks import look_up
from nac_graph.inputs.view import View
from nac_graph.runtime.plugins import ask_each
from nac_graph.runtime.seeds import Seeds


@dataclass(frozen=True)
class Clustering:
    """A way to cluster, which gives each matrix a `Clusterer` of its own."""

    name: str
    for_graphs: Callable[[Effort, Seeds, int], Clusterer]
    for_tables: Callable[[Effort, Seeds, int], Clusterer]
    words: str = ""  # what a methods section calls one of ours
    unrefined: Clustering | None = None  # the same without refinement by likelihood
    may_be_mended: bool = False  # a user who names any other wants its very labels

    def start(self, view: View, effort: Effort, seeds: Seeds, largest_k: int = 1) -> Clusterer:
        return (self.for_graphs if view.is_square else self.for_tables)(effort, seeds, largest_k)

    def start_on_rows(self, view: View, seeds: Seeds, largest_k: int) -> Clusterer:
        """The clusterer whose labels are the answer."""
        if view.batches is not None:
            return BatchedClusterer(self.for_tables, FOR_ROWS, seeds)
        return self.start(view, FOR_ROWS, seeds, largest_k)


def _refined_for_graphs(effort: Effort, seeds: Seeds, largest_k: int) -> Clusterer:
    spectral = GrowingClusterer if effort.is_thorough else GraphClusterer
    return ManyClusterer(spectral(effort, seeds, largest_k))


_PAPERS = Clustering("spectral", PaperClusterer, PaperClusterer, "regularised spectral clustering")
_REFINED = Clustering(
    "refined",
    _refined_for_graphs,
    TableClusterer,
    "spectral clustering with likelihood refinement",
    unrefined=_PAPERS,
    may_be_mended=True,
)
BUILT_IN = {clustering.name: clustering for clustering in (_REFINED, _PAPERS)}


def named_clusterings() -> dict[str, Clustering]:
    """Ours, and then the plugins'."""
    offers = ask_each("nac_graph_clusterers")
    named = {name: _outside(own, name) for offer in offers for name, own in offer.items()}
    return BUILT_IN | named | BUILT_IN


def find_clustering(clusterer: Any) -> Clustering:
    """Take a name, a function or a scikit-learn clusterer."""
    if isinstance(clusterer, str):
        return BUILT_IN.get(clusterer) or look_up("clusterer", clusterer, named_clusterings())
    is_usable = callable(clusterer) or hasattr(clusterer, "fit_predict")
    if isinstance(clusterer, type) or not is_usable:
        raise InputError(
            f"clusterer={clusterer!r} cannot be used. Pass a name, a function f(matrix, k, rng) or "
            "an instance of a scikit-learn clusterer."
        )
    return _outside(clusterer, getattr(clusterer, "__name__", None) or repr(clusterer))


def _outside(clusterer: Any, name: str) -> Clustering:
    start = partial(OutsideClusterer, clusterer, name)
    return Clustering(name, start, start)
