"""Log counts, less their means among rows of the same batch and of like depth.

With the dispersion a and the size factors s of `NullModel`, a count x becomes
`y = log(1 + a x / s)`, where s is 1 in a typical row. Zeros stay zero, so y is sparse. The
residuals are never formed: products with them are products with y, centred afterwards.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.eigen import approximate_eigenvectors
from nac_graph.data import DataMatrix
from nac_graph.fitting import NullModel, cross_classify
from nac_graph.kernels import group_sums, product, ratio, scaled, select, sum_by_group, with_values
from nac_graph.modules.moderation import VariancePrior

_ROWS_PER_STRATUM, _MOST_DEPTH_STRATA = 50, 20  # the second is for each batch
_TRIM_BEYOND = 3.0  # standard errors
_MOST_COMPONENTS = 30
_MOST_CORRECTIONS, _NEGLIGIBLE_LOG_FOLD = 4, 0.01  # of the size factors
_SPARE_COMPONENTS, _N_PRODUCTS = 2, 7  # of the subspace iteration
_MOST_VARIANCE = 2.0  # that a column brings to the components, over what is usual at its mean
_HALF_WEIGHT_AT = 0.2  # the abundance at which a column has half its weight in them


class Moments(NamedTuple):
    """Strata x columns: the mean of y, and the sums of the residuals' squares and cubes."""

    means: Array
    squares: Array
    cubes: Array


@dataclass(frozen=True, eq=False)
class Residuals:
    """The rows x columns matrix R.

    Attributes:
        counts: x.
        sizes: s.
        dispersion: a.
        strata: Each row's stratum, numbered from 0 without gaps.
        abundances: Each column's mean count, in units of the pseudocount `1 / a`.
    """

    counts: Csr
    sizes: Array
    dispersion: float
    strata: Array
    abundances: Array

    @classmethod
    def of(cls, data: DataMatrix, columns: Array) -> Self:
        """Those of some columns, in increasing order."""
        sizes, shares, dispersion, _ = NullModel.of(data)
        typical = np.median(sizes)
        return cls(
            select(data.matrix, np.arange(data.shape[0]), columns),
            sizes / typical,
            dispersion,
            depth_strata(sizes, data.row_batches),
            dispersion * shares[columns] * typical,
        )

    def without_composition(self, batches: Array, rng: Rng) -> Self:
        """The same, with size factors that leave most columns unchanged.

        Counts are shares of a total, so when a module rises all other columns seem to fall
        together. They would pass for a module, if the sizes were not corrected for it.
        """
        residuals, components = self, self.principal_components(rng)
        for _ in range(_MOST_CORRECTIONS):
            log_folds = residuals._common_log_fold(components)
            if log_folds.std() < _NEGLIGIBLE_LOG_FOLD:
                break
            sizes = residuals.sizes * np.exp(log_folds)
            residuals = replace(self, sizes=sizes, strata=depth_strata(sizes, batches))
        return residuals

    def at_equal_depth(self, rng: Rng) -> Self:
        """Each row's counts thinned binomially to the least depth in its stratum.

        If columns are independent, the rows of a stratum are then exchangeable. Scaling does not do
        that: a shallow row is noisier, and its logs are lower on average.
        """
        least = np.full(len(self.stratum_sizes), np.inf)
        np.minimum.at(least, self.strata, self.sizes)
        chances = np.repeat(least[self.strata] / self.sizes, np.diff(self.counts.indptr))
        kept = rng.binomial(self.counts.data.astype(np.int64), chances).astype(np.float32)
        return replace(self, counts=with_values(self.counts, kept), sizes=least[self.strata])

    def take(self, rows: Array, columns: Array | None = None) -> Self:
        """Some rows and columns, in increasing order. They are centred on their own means."""
        columns = np.arange(self.counts.shape[1]) if columns is None else columns
        return replace(
            self,
            counts=select(self.counts, rows, columns),
            sizes=self.sizes[rows],
            strata=np.unique(self.strata[rows], return_inverse=True)[1],
            abundances=self.abundances[columns],
        )

    @cached_property
    def logs(self) -> Csr:
        """y."""
        by_row = (self.dispersion / self.sizes).astype(np.float32)
        logs = scaled(self.counts, by_row, np.ones(self.counts.shape[1], np.float32))
        np.log1p(logs.data, out=logs.data)
        return logs

    @cached_property
    def stratum_sizes(self) -> Array:
        """As a column, so that it broadcasts over tables with a row for each stratum."""
        return np.bincount(self.strata)[:, None].astype(float)

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.strata) - len(self.stratum_sizes)

    @cached_property
    def moments(self) -> Moments:
        powers, n, sums = np.ones(self.logs.nnz), self.stratum_sizes, []
        for _ in range(3):
            powers *= self.logs.data
            sums.append(group_sums(with_values(self.logs, powers), self.strata, len(n)))
        first, second, third = sums
        means = first / n
        squares = second - first * means
        squares[squares < 1e-10 * second] = 0  # what rounding leaves of a constant
        return Moments(means, squares, third - 3 * means * second + 2 * n * means * means * means)

    @cached_property
    def sums_of_squares(self) -> Array:
        return self.moments.squares.sum(axis=0)

    @cached_property
    def _usual_variances(self) -> Array:
        """For each column, the variance that is usual at its abundance."""
        df = self.degrees_of_freedom
        return VariancePrior.of(self.sums_of_squares / df, df, self.abundances).variances

    def by_stratum(self, table: Array) -> Array:
        """The sums of a table's rows."""
        return sum_by_group(table, self.strata, len(self.stratum_sizes))

    def times(self, block: Array) -> Array:
        """`R @ block`."""
        return self._centred(product(self.logs, block))

    def transposed_times(self, block: Array) -> Array:
        """`R.T @ block`."""
        return product(self.logs, self._centred(block), transposed=True)

    def _centred(self, block: Array) -> Array:
        means = self.by_stratum(block) / self.stratum_sizes
        return block - means.astype(block.dtype)[self.strata]

    def principal_components(self, rng: Rng) -> Array:
        """Rows x components, of unit length.

        Columns are scaled by the variance that is usual at their mean, so that variable ones count
        for more. Rare columns count for less, since they are mostly counting noise.
        """
        (n_rows, n_columns), df = self.logs.shape, self.degrees_of_freedom
        variances = self.sums_of_squares / df
        worth = self.abundances / (self.abundances + _HALF_WEIGHT_AT)
        scales = np.maximum(self._usual_variances, variances / _MOST_VARIANCE)
        weights = ratio(worth, scales).astype(np.float32)[:, None]
        # A third of the degrees of freedom is left over, to tell the noise by.
        k = max(min(_MOST_COMPONENTS, 2 * df // 3, n_columns // 2), 1)
        _, components = approximate_eigenvectors(
            lambda block: self.times(weights * self.transposed_times(block)),
            n_rows,
            k + _SPARE_COMPONENTS,
            _N_PRODUCTS,
            rng,
            is_gram=True,
        )
        return components[:, :k]

    def _common_log_fold(self, components: Array) -> Array:
        """For each row, the log fold change that most columns share.

        This is the trimmed mean of log ratios (Robinson and Oshlack 2010), for counts too sparse to
        give ratios: it is taken of the columns' slopes on each principal component.
        """
        # How far y moves for each unit of log rate.
        responses = -np.expm1(-self.moments.means.mean(axis=0))
        slopes = ratio(self.transposed_times(components), responses[:, None])
        precisions = ratio(responses**2, self._usual_variances)
        return components @ _trimmed_means(slopes, precisions)


def _trimmed_means(table: Array, precisions: Array) -> Array:
    """The weighted mean of each column, over the values that lie near its weighted median.

    The median itself would be too low, since counts are skewed.
    """
    order = np.argsort(table, axis=0, kind="stable")
    weight_below = precisions[order].cumsum(axis=0)
    middle, each = (weight_below < weight_below[-1] / 2).sum(axis=0), np.arange(table.shape[1])
    medians = table[order[middle, each], each]
    is_near = (table - medians) ** 2 * precisions[:, None] < _TRIM_BEYOND**2
    return ratio(precisions @ (table * is_near), precisions @ is_near)


def depth_strata(sizes: Array, batches: Array) -> Array:
    """Each batch, cut into equal bands of depth. A batch of few rows stays whole."""
    bands = np.zeros(len(sizes), np.int64)
    for batch in np.unique(batches):
        rows = np.flatnonzero(batches == batch)
        n_bands = np.clip(len(rows) // _ROWS_PER_STRATUM, 1, _MOST_DEPTH_STRATA)
        by_depth = rows[np.argsort(sizes[rows], kind="stable")]
        bands[by_depth] = np.arange(len(rows)) * n_bands // len(rows)
    return cross_classify(batches, bands)[0]
