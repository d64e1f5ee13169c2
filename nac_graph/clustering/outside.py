"""Clusterers that come from plugins, from users' functions and from scikit-learn."""

from typing import Any

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import FOR_ROWS, Clusterer
from nac_graph.clustering.faint import CarefulGraphClusterer
from nac_graph.clustering.tables import TableClusterer
from nac_graph.errors import InputError
from nac_graph.inputs.view import View
from nac_graph.runtime.seeds import Seeds


class OutsideClusterer(Clusterer):
    """Calls a function `f(matrix, k, rng)` or an estimator, and checks what it returns."""

    def __init__(self, theirs: Any, name: str, *common: Any) -> None:
        super().__init__(*common)
        self._theirs, self._name = theirs, name

    def _cluster(self, view: View, k: int, rng: Rng) -> Array:
        if hasattr(self._theirs, "fit_predict"):
            found = self._fit_estimator(view, k, rng)
        else:
            found = self._theirs(view.items_as_rows(), k, rng)
        labels = np.asarray(found)
        if labels.shape != (view.n_items,):
            raise InputError(
                f"The clusterer {self._name} returned shape {labels.shape} for {view.n_items} "
                "rows. It must return one label for each row."
            )
        distinct, labels = np.unique(labels, return_inverse=True)
        if len(distinct) > k:
            raise InputError(
                f"The clusterer {self._name} returned {len(distinct)} clusters when asked for {k}. "
                "Make it use k, or pass its clusters as labels=."
            )
        return labels.astype(np.int32)

    def _fit_estimator(self, view: View, k: int, rng: Rng) -> Any:
        from sklearn.base import clone

        estimator = clone(self._theirs)
        parameters = estimator.get_params()
        size = next((name for name in ("n_clusters", "n_components") if name in parameters), None)
        if size is None:
            raise InputError(
                f"The clusterer {self._name} has no n_clusters to set. Pass its clusters as "
                "labels=."
            )
        estimator.set_params(**{size: k})
        if "random_state" in parameters and parameters["random_state"] is None:
            estimator.set_params(random_state=int(rng.integers(2**31)))
        if parameters.get("affinity") == "precomputed":
            return estimator.fit_predict(view.items_as_rows())
        ours = CarefulGraphClusterer if view.is_square else TableClusterer
        points = ours(FOR_ROWS, Seeds.from_rng(rng)).points(view, k)
        return estimator.fit_predict(points.astype(np.float64))
