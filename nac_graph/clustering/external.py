"""Clusterers that come from plugins, from users' functions and from scikit-learn."""

from typing import Any

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import FOR_ROWS, Clusterer
from nac_graph.data import DataMatrix
from nac_graph.errors import InputError
from nac_graph.runtime.seeds import Seeds


class ExternalClusterer(Clusterer):
    """Calls a function `f(matrix, k, rng)` or an estimator, and checks what it returns.

    An estimator gets the points of `ours`, the default clusterer for this kind of data.
    """

    def __init__(self, theirs: Any, name: str, ours: Any, *common: Any) -> None:
        super().__init__(*common)
        self._theirs, self._name, self._ours = theirs, name, ours

    def _cluster(self, data: DataMatrix, k: int, rng: Rng) -> Array:
        if hasattr(self._theirs, "fit_predict"):
            found = self._fit_estimator(data, k, rng)
        else:
            found = self._theirs(data.corrected.items_as_rows(), k, rng)
        labels = np.asarray(found)
        if labels.shape != (data.n_items,):
            raise InputError(
                f"The clusterer {self._name} returned shape {labels.shape} for {data.n_items} "
                "rows. It must return one label for each row."
            )
        distinct, labels = np.unique(labels, return_inverse=True)
        if len(distinct) > k:
            raise InputError(
                f"The clusterer {self._name} returned {len(distinct)} clusters when asked for {k}. "
                "Make it use k, or pass its clusters as labels=."
            )
        return labels.astype(np.int32)

    def _fit_estimator(self, data: DataMatrix, k: int, rng: Rng) -> Any:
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
            return estimator.fit_predict(data.corrected.items_as_rows())
        points = self._ours(FOR_ROWS, Seeds.from_rng(rng)).points(data, k)
        return estimator.fit_predict(points.astype(np.float64))
