"""Clustering columns around latent variables, with a noise cluster for those that follow none.

The scheme is that of Vigneau and Qannari (2003) and Vigneau and Chen (2016): like k-means, it
alternates between the modules' latent variables and the columns' labels. Here a test sets the noise
cluster, and modules merge or dissolve on the way, so that their number need not be given.
"""

from typing import NamedTuple

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from nac_graph._types import Array, Rng
from nac_graph.kernels import ratio
from nac_graph.modules.membership import Assignment, LatentVariables
from nac_graph.modules.moderation import moderated
from nac_graph.modules.residuals import Residuals

SAME_MODULE = 0.7  # latent variables with this correlation share half their variance
LEAST_LEAD = 2.0  # of a member's module over any other, in standard errors
# A member's correlation over the best member's. With enough rows nearly every gene differs a little
# between cell types, so significance alone would let a module grow without end.
LEAST_SHARE_OF_BEST = 1 / 6
LENIENT_DISCOVERY_RATE = 0.2  # where members only serve to find a module, and are not reported
_N_CANDIDATES = 1000  # columns, in each of the two searches for starting clusters
_STARTING_COSINE = 0.4  # low, because components of noise dilute the loadings of a faint module
_SMALLEST_START = 5  # columns; a start may grow into a module
_N_ROUNDS = 4


class Thresholds(NamedTuple):
    """What it takes to be a module, and to be a member of one."""

    min_size: int
    false_discovery_rate: float


def cluster_columns(residuals: Residuals, thresholds: Thresholds, rng: Rng) -> Assignment:
    """Start from clusters of the columns that the principal components explain best.

    Strong modules can fill the list of candidates. So a second search starts from the columns that
    the first leaves unexplained.
    """
    components = residuals.principal_components(rng)
    loadings = residuals.transposed_times(components).astype(np.float64)
    explained = (loadings**2).sum(axis=1)
    df = residuals.degrees_of_freedom - components.shape[1]
    noise = moderated(residuals.sums_of_squares - explained, df, residuals.abundances)[0]
    f_statistics = ratio(explained, noise) * (residuals.sums_of_squares > 0)
    weights = np.sqrt(f_statistics)  # so that weak candidates do not blur a start
    smallest = min(_SMALLEST_START, thresholds.min_size)

    starts = _starting_clusters(loadings, f_statistics, smallest)
    lenient = Thresholds(smallest, LENIENT_DISCOVERY_RATE)
    first = _alternate(residuals, starts, weights, lenient, n_rounds=2).labels
    second = _starting_clusters(loadings, f_statistics * (first < 0), smallest)
    starts = np.where(second < 0, first, second + first.max() + 1)
    return refine(residuals, starts, weights, thresholds)


def refine(
    residuals: Residuals, labels: Array, weights: Array, thresholds: Thresholds
) -> Assignment:
    """Modules from these starts. Each keeps only strong members that plainly prefer it.

    Columns that lie between modules take part until the end. Left out earlier, they would let
    slices of one module drift apart.
    """
    found = _alternate(residuals, labels, weights, thresholds, _N_ROUNDS)
    best = np.zeros(found.labels.max() + 2)
    np.maximum.at(best, found.labels, found.correlations)
    is_strong = found.correlations >= LEAST_SHARE_OF_BEST * best[found.labels]
    core = np.where(is_strong & (found.leads > LEAST_LEAD), found.labels, -1)
    return found._replace(labels=without_small(core, thresholds.min_size))


def without_small(labels: Array, min_size: int) -> Array:
    """Labels from 0 without gaps, and -1 for the members of smaller clusters."""
    is_large = np.bincount(labels[labels >= 0]) >= min_size
    return np.append(np.where(is_large, is_large.cumsum() - 1, -1), -1)[labels]


def _alternate(
    residuals: Residuals, labels: Array, weights: Array, thresholds: Thresholds, n_rounds: int
) -> Assignment:
    found = Assignment(without_small(labels, 1), weights, np.zeros(len(labels)))
    for _ in range(n_rounds):
        if found.labels.max() < 0:
            break
        latent = LatentVariables(residuals, found.labels, found.correlations)
        merged = _average_linkage(latent.correlations(), SAME_MODULE)
        if merged.max() < found.labels.max():
            labels = np.append(merged, -1)[found.labels]
            latent = LatentVariables(residuals, labels, found.correlations)
        found = latent.assign(thresholds.false_discovery_rate)
        found = found._replace(labels=without_small(found.labels, thresholds.min_size))
    return found


def _starting_clusters(loadings: Array, f_statistics: Array, min_size: int) -> Array:
    """Cluster the columns with the largest F statistics, by the cosines between their loadings."""
    labels = np.full(len(loadings), -1)
    best = np.argsort(-f_statistics, kind="stable")[:_N_CANDIDATES]
    best = best[f_statistics[best] > 0]
    directions = loadings[best] / np.linalg.norm(loadings[best], axis=1, keepdims=True)
    labels[best] = _average_linkage(directions @ directions.T, _STARTING_COSINE)
    return without_small(labels, min_size)


def _average_linkage(similarities: Array, least: float) -> Array:
    """Labels from 0, after joining clusters for as long as their mean similarity is `least`."""
    if len(similarities) < 2:
        return np.zeros(len(similarities), int)
    distances = squareform(np.maximum(1 - similarities, 0), checks=False)
    return hierarchy.fcluster(hierarchy.linkage(distances, "average"), 1 - least, "distance") - 1
