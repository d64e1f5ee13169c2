"""`bicluster` as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, BiclusterMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data

from nac_graph._types import Array
from nac_graph.api.biclustering import bicluster
from nac_graph.inputs.gateway import to_network
from nac_graph.inputs.network import Network
from nac_graph.inputs.options import InputOptions
from nac_graph.inputs.set_aside import SetAside


class NACBiclustering(BiclusterMixin, BaseEstimator):
    """Checkerboard biclustering of raw counts, which can choose both numbers of clusters.

    Args:
        k_rows: The number of row clusters, or None to choose it.
        k_columns: The number of column clusters, or None to choose it.
        modules: As in `bicluster`. False puts every column in a cluster.
        k_max: The largest number to try, or None for the default of `bicluster`.
        alpha: The level of each test, or None for the default of `bicluster`.
        fallback: As in `select_k`.
        method: As in `nac_test`.
        clusterer: As in `nac_test`.
        noise: As in `nac_test`.
        round_values: Round fractional values, such as estimated counts, and do not refuse them.
        random_state: None, a seed, a `RandomState` or a `Generator`.
        n_jobs: Workers, as in joblib.

    Attributes:
        rows_: Biclusters x rows, True for members. Bicluster `r * k_columns_ + c` pairs row
            cluster `r` with column cluster `c`.
        columns_: Biclusters x columns, likewise.
        row_labels_: Each row's cluster; -1 if it is empty or was set aside, as a total is.
        column_labels_: Each column's cluster or module; -1 likewise, or if it is in no module.
        k_rows_: The number of row clusters.
        k_columns_: The number of column clusters or modules.
        result_: The whole `BiclusterResult`. It has no place for what was set aside.

    Examples:
        >>> from nac_graph import NACBiclustering
        >>> from nac_graph.models import sample_bipartite
        >>> counts = sample_bipartite((60, 40), [[5, 1], [1, 5]], noise="poisson", rng=0).matrix
        >>> NACBiclustering(random_state=0).fit(counts).rows_.shape
        (4, 60)
    """

    # For an estimator that was pickled without them.
    fallback = "tree"
    modules: bool | None = None

    def __init__(
        self,
        k_rows: int | None = None,
        k_columns: int | None = None,
        *,
        modules: bool | None = None,
        k_max: int | None = None,
        alpha: float | None = None,
        fallback: str = "tree",
        method: str = "crossfit",
        clusterer: Any = "refined",
        noise: str = "auto",
        round_values: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.k_rows = k_rows
        self.k_columns = k_columns
        self.modules = modules
        self.k_max = k_max
        self.alpha = alpha
        self.fallback = fallback
        self.method = method
        self.clusterer = clusterer
        self.noise = noise
        self.round_values = round_values
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None, *, batch: Any = None, covariates: Any = None) -> Self:
        """Cluster the rows and columns of `X`, dense or sparse. `y` is ignored.

        `batch` and `covariates` have values for each row, as in `nac_test`.
        """
        counts = validate_data(
            self,
            X,
            accept_sparse=["csr", "csc", "coo"],
            ensure_min_samples=2,
            ensure_min_features=2,
        )
        check_non_negative(counts, "NACBiclustering, which needs raw counts")
        options = self.get_params(deep=False)
        options["rng"] = options.pop("random_state")
        options |= {"batch": batch, "covariates": covariates}
        given = {name: value for name, value in options.items() if value is not None}
        # A DataFrame goes in whole, so that the result keeps its names.
        is_frame = hasattr(self, "feature_names_in_") and hasattr(X, "iloc")
        network = to_network(X if is_frame else counts, self._reading())
        result = self.result_ = bicluster(network, kind="counts", **given)
        self.k_rows_, self.k_columns_ = result.k_rows, result.k_columns
        self.row_labels_ = _for_all(result.row_labels, network, "row", counts.shape[0])
        self.column_labels_ = _for_all(result.column_labels, network, "column", counts.shape[1])
        row_cluster, column_cluster = np.indices((self.k_rows_, self.k_columns_)).reshape(2, -1, 1)
        self.rows_ = self.row_labels_ == row_cluster
        self.columns_ = self.column_labels_ == column_cluster
        return self

    def predict(self, X: Any, *, batch: Any = None) -> Array:
        """Each new row's cluster, or -1 if it is unlike every one, as in `TreeResult.predict`.

        The columns of a DataFrame are matched by name, if the fitted ones had names.
        """
        check_is_fitted(self)
        if not (hasattr(self, "feature_names_in_") and hasattr(X, "iloc")):
            X = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
            check_non_negative(X, "NACBiclustering, which needs raw counts")
        network = to_network(X, self._reading())
        labels = self.result_._predict(network, batch)["label"].to_numpy()
        return _for_all(labels, network, "row", X.shape[0])

    def _reading(self) -> InputOptions:
        return InputOptions("counts", round_values=self.round_values)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.positive_only = True
        return tags


def _for_all(labels: Array, network: Network, noun: str, size: int) -> Array:
    """With -1 for each row or column of a DataFrame that was set aside, so that they index X."""
    notes = [note for note in network.notes if isinstance(note, SetAside) and note.noun == noun]
    aside = [position for note in notes for position in note.positions]
    # The positions start after a column that was a saved index.
    places = np.delete(np.arange(size - len(labels) - len(aside), size), aside)
    spread = np.full(size, -1, labels.dtype)
    spread[places] = labels
    return spread
