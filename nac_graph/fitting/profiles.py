"""Each group's shares of the columns, fitted to some rows and then good for any."""

from copy import copy
from typing import Self

import numpy as np

from nac_graph._types import Array, Csr
from nac_graph.fitting.null_model import null_model, precisions
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import product, tile_sums, with_values

_PRIOR_COUNTS = 3.0  # in each column of each group, at the column's overall share
_UNSEEN = 0.5  # counts, so that a column which these rows lack is only rare


class Profiles:
    """With `for_others` the shares are shrunk, or noise would drive rows from a small group."""

    def __init__(
        self, view: View, labels: Array, k: int | None = None, *, for_others: bool
    ) -> None:
        sizes, shares, dispersion = null_model(view)
        self._weights, self._for_others = precisions(view, dispersion), for_others
        self._typical = shares[:, None] * sizes.mean() + 1e-9
        self._fit(tile_sums(view.matrix, labels, k=k))

    def _fit(self, sums: Array) -> None:
        if self._for_others:
            usual = sums.sum(axis=0)[:, None] + self._typical + _UNSEEN
            due = usual * (sums @ self._weights).T / (usual * self._weights).sum()
            rates = usual * (sums.T + _PRIOR_COUNTS) / (due + _PRIOR_COUNTS)
        else:
            rates = sums.T + self._typical  # so that zero forbids nothing
        logs = self._weights * np.log(rates / (self._weights * rates).sum(axis=0))
        self._logs = logs.astype(np.float32, order="C")

    def refitted(self, sums: Array) -> Self:
        """The same for other rows, from their totals by group and column."""
        (other := copy(self))._fit(sums)
        return other

    def likelihoods(self, matrix: Csr) -> Array:
        """Rows x groups, as logs."""
        return product(matrix, self._logs)

    def deviances(self, matrix: Csr) -> Array:
        """Rows x groups: how far each log likelihood falls short of the row's own shares'."""
        values = matrix.data.astype(np.float32, copy=False)
        exact = product(with_values(matrix, values * np.log(values)), self._weights)
        sizes = product(matrix, self._weights).astype(np.float64)
        return np.maximum(exact - sizes * np.log(sizes) - self.likelihoods(matrix), 0.01)
