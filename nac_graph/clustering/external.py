"""Clusterers that come from plugins, from users' functions and from scikit-learn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.clusterers import Labeller
from nac_graph.clustering.effort import FOR_ROWS
from nac_graph.errors import InputError
from nac_graph.inputs.checks import check_choice
from nac_graph.inputs.view import View
from nac_graph.runtime.plugins import plugin_manager, warn_broken
from nac_graph.runtime.seeds import Seeds

BUILT_IN = ("refined", "spectral")


def resolve_clusterer(clusterer: Any) -> Any:
    """A built-in name as it is, and anything else as a function of a view, K and a generator."""
    if isinstance(clusterer, str):
        if clusterer in BUILT_IN:
            return clusterer
        named = _plugin_clusterers()
        check_choice("clusterer", clusterer, (*BUILT_IN, *named))
        return _External(named[clusterer], clusterer)
    if isinstance(clusterer, type) or not (
        callable(clusterer) or hasattr(clusterer, "fit_predict")
    ):
        raise InputError(
            f"clusterer={clusterer!r} cannot be used. Pass a name, a function f(matrix, k, rng) or "
            "an instance of a scikit-learn clusterer."
        )
    return _External(clusterer, getattr(clusterer, "__name__", None) or repr(clusterer))


def _plugin_clusterers() -> dict[str, Any]:
    named: dict[str, Any] = {}
    for implementation in plugin_manager().hook.nac_graph_clusterers.get_hookimpls():
        try:
            named |= cast(Any, implementation.function()) or {}
        except Exception as error:
            warn_broken(implementation.plugin_name, error)
    return named


@dataclass(frozen=True)
class _External:
    clusterer: Any
    name: str

    def __str__(self) -> str:
        return self.name

    def __call__(self, view: View, k: int, rng: Rng) -> Array:
        if hasattr(self.clusterer, "fit_predict"):
            found = self._fit_estimator(view, k, rng)
        else:
            found = self.clusterer(view.items_as_rows(), k, rng)
        labels = np.asarray(found)
        if labels.shape != (view.n_items,):
            raise InputError(
                f"The clusterer {self.name} returned shape {labels.shape} for {view.n_items} rows. "
                "It must return one label for each row."
            )
        distinct, labels = np.unique(labels, return_inverse=True)
        if len(distinct) > k:
            raise InputError(
                f"The clusterer {self.name} returned {len(distinct)} clusters when asked for {k}. "
                "Make it use k, or pass its clusters as labels=."
            )
        return labels.astype(np.int32)

    def _fit_estimator(self, view: View, k: int, rng: Rng) -> Any:
        from sklearn.base import clone

        estimator = clone(self.clusterer)
        parameters = estimator.get_params()
        size = next((name for name in ("n_clusters", "n_components") if name in parameters), None)
        if size is None:
            raise InputError(
                f"The clusterer {self.name} has no n_clusters to set. Pass its clusters as labels=."
            )
        estimator.set_params(**{size: k})
        if "random_state" in parameters and parameters["random_state"] is None:
            estimator.set_params(random_state=int(rng.integers(2**31)))
        if parameters.get("affinity") == "precomputed":
            return estimator.fit_predict(view.items_as_rows())
        labeller = Labeller("refined", FOR_ROWS, Seeds.from_rng(rng))
        return estimator.fit_predict(labeller.points(view, k).astype(np.float64))
