"""How high each module is in each row.

A module's score is the sum of its members' standardised log counts, each weighted by its
correlation with the module. The logs are those of `LogTransform`, and not the residuals that found
the modules: centring among rows of like depth would flatten a type whose cells are all deep.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.tables.log_counts import LogTransform
from nac_graph.data import Dataset
from nac_graph.kernels import column_sums, ratio, select, sum_by_group, with_values
from nac_graph.runtime.passes import Summary


@dataclass(frozen=True, eq=False)
class StandardisedLogs:
    """The batch-corrected log counts of a table, with about unit variance in each column.

    Attributes:
        scales: One over the standard deviation, for each of the transform's columns.
    """

    dataset: Dataset
    transform: LogTransform
    scales: Array

    @classmethod
    def of(cls, dataset: Dataset) -> Self:
        sketch = dataset.sketch.corrected
        transform, n = LogTransform(sketch), sketch.shape[0]
        logs = transform.transform(sketch.matrix).stored
        squares = column_sums(with_values(logs, logs.data.astype(np.float64) ** 2))
        variances = np.maximum(squares / n - (column_sums(logs) / n) ** 2, 0)
        return cls(dataset, transform, ratio(np.ones(len(variances)), np.sqrt(variances)))

    def scores(self, labels: Array, k: int, weights: Array) -> Array:
        """Rows x modules, with mean 0 and variance 1 over the rows. A weight may be NaN."""
        columns = self.transform.columns
        coefficients = np.nan_to_num(weights[columns]).clip(0) * self.scales
        shared = self.transform, (labels[columns, None] == np.arange(k)) * coefficients[:, None]
        (sums,) = self.dataset.over_rows("Scoring modules", _weighted_sums, shared).by_row
        return ratio(sums - sums.mean(axis=0), sums.std(axis=0)).astype(np.float32)

    def means_by_band(self, columns: Array, bands: Array) -> Array:
        """Bands of rows x some of the transform's columns, less each column's overall mean."""
        places, sizes = self.transform.columns.searchsorted(columns), np.bincount(bands)
        shared = self.transform, np.sort(places), len(sizes)
        (sums,) = self.dataset.over_rows("Drawing modules", _sums_by_band, shared, bands).sums
        sums = sums[:, np.argsort(np.argsort(places))]
        return (sums / sizes[:, None] - sums.sum(axis=0) / len(bands)) * self.scales[places]


def _weighted_sums(shared: tuple[LogTransform, Array], part: Dataset) -> Summary:
    transform, coefficients = shared
    return Summary((transform.transform(part.corrected.matrix).times(coefficients),))


def _sums_by_band(shared: tuple[LogTransform, Array, int], part: Dataset, bands: Array) -> Summary:
    transform, places, n_bands = shared
    logs = transform.transform(part.corrected.matrix)
    values = select(logs.stored, np.arange(len(bands)), places).toarray()
    values -= logs.interpolation @ logs.means[places].T
    return Summary((), (sum_by_group(values, bands, n_bands),))
