"""The effects of a table's numeric covariates: `E X_ij = s_i p[z_i, j] f_j(x_i)`.

Row i has the size s_i, the cluster z_i and the value x_i. p are the clusters' shares of the
columns. Each `log f_j` is a natural cubic spline, fitted by Poisson regression to the totals in
narrow bins of x. Several covariates multiply, and are fitted in turn (backfitting).
"""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from nac_graph._types import Array
from nac_graph.data import Covariate, DataMatrix, Trends
from nac_graph.fitting.batches import PRIOR_COUNTS, BatchSums
from nac_graph.kernels import ratio

_MOST_KNOTS, _ROWS_PER_KNOT = 8, 50
_N_ROUNDS, _N_BACKFITS = 12, 3
_LONGEST_STEP = 1.0  # of a coefficient, since Newton's method overshoots on sparse columns
_WIDEST_LOG_FACTOR = 5.0


def fit_trends(data: DataMatrix, labels: Array, covariates: Sequence[Covariate]) -> Trends:
    """Fitting p alongside, for these `labels`, lets clusters be correlated with a covariate."""
    bins, k = np.column_stack([covariate.levels for covariate in covariates]), int(labels.max()) + 1
    factors = [np.ones((len(_means(each)), data.shape[1]), np.float32) for each in covariates]
    for _ in range(_N_BACKFITS if len(covariates) > 1 else 1):
        for at, covariate in enumerate(covariates):
            others = Trends(np.delete(bins, at, axis=1), (*factors[:at], *factors[at + 1 :]))
            binned = DataMatrix(others.removed(data.matrix), data.kind, batches=covariate.levels)
            sums = BatchSums.of(binned, labels, k, len(factors[at]))
            factors[at] = _smooth_factors(sums, spline_basis(_means(covariate), sums.n_rows))
    return Trends(bins, tuple(factors))


def _means(covariate: Covariate) -> Array:
    assert covariate.means is not None
    return covariate.means


def spline_basis(values: Array, counts: Array) -> Array:
    """Values x functions: natural cubic splines, orthonormal among rows that have these `counts`.

    The `values` rise, and the knots are evenly spaced among them. A last value of NaN stands for
    the unknown ones, and gets a function of its own.
    """
    known = values[~np.isnan(values)]
    # Their cubes must not overflow or vanish. A power of 2 rescales them without rounding.
    known = np.ldexp(known, -np.frexp(abs(known).max(initial=0))[1])
    n_knots = min(np.clip(counts.sum() // _ROWS_PER_KNOT, 2, _MOST_KNOTS), len(known))
    knots = known[np.linspace(0, len(known) - 1, n_knots).round().astype(int)]
    basis = np.zeros((len(values), n_knots + len(values) - len(known)))
    basis[: len(known), :n_knots] = CubicSpline(knots, np.eye(n_knots), bc_type="natural")(known)
    basis[len(known) :, n_knots:] = 1
    # A bin that a sample of the rows missed still needs its factor.
    root_shares = np.sqrt((counts + 0.5) / np.sum(counts + 0.5))[:, None]
    return np.linalg.qr(basis * root_shares).Q / root_shares


def _smooth_factors(sums: BatchSums, basis: Array) -> Array:
    """Bins x columns: f, by Newton's method with a ridge penalty. It is scaled as a batch's is."""
    width, sizes = basis.shape[1], sums.totals
    products = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    coefficients, factors = np.zeros((sums.by_batch.shape[1], width)), np.ones_like(sums.by_batch)
    for _ in range(_N_ROUNDS):
        shares = ratio(sums.by_cluster, sizes @ factors)
        sizes = ratio(sums.totals, shares @ factors.T)
        fitted = (sizes.T @ shares) * factors
        gradients = (sums.by_batch - fitted).T @ basis - PRIOR_COUNTS * coefficients
        information = (fitted.T @ products).reshape(-1, width, width) + PRIOR_COUNTS * np.eye(width)
        steps = np.linalg.solve(information, gradients[..., None])[..., 0]
        coefficients += steps / np.abs(steps / _LONGEST_STEP).max(axis=1, keepdims=True).clip(1)
        factors = np.exp((basis @ coefficients.T).clip(-_WIDEST_LOG_FACTOR, _WIDEST_LOG_FACTOR))
    return (factors * np.average(1 / factors, axis=0, weights=sums.n_rows)).astype(np.float32)
