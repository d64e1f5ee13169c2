"""A graph's weights, brought to a scale on which no few edges can make a community.

A weight `w_ij` becomes `(w_ij / (l_i l_j))**power`. The *levels* l are the nodes' typical weights:
their logs are the ridge estimates of a two-way additive model of `log w`. Neither step changes
which degree-corrected block model holds, and the result does not depend on the weights' unit.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize, sparse

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.base import FOR_ROWS
from nac_graph.clustering.embedding import normalised_embedding, regularised_scale
from nac_graph.data import DataMatrix, Dataset
from nac_graph.kernels import entry_rows, with_values

PRIOR_EDGES = 2  # of typical weight, in each level; a node's few edges then keep some of their own
_LEVEL_SWEEPS = 8  # what they leave is still a factor for each end, which does no harm
_MOST_VARIATION = 1.5  # a squared coefficient of variation; with more, too few edges would count
_MOST_POWER = 4.0  # weights that differ by a few percent make no communities
_PLAIN = 1.75  # a ratio of eigenvalues; as many variables as observations give 1.5 by chance
_COMPLETE = 0.9  # a share of all pairs
_OUTLYING = -15.0, 2.0  # logs, from the cap: as good as no edge, and as rare as a mistake
_MOST_UNITS = 10  # in a typical weight, however even a complete graph's weights are


def temper(dataset: Dataset, rng: Rng) -> tuple[Dataset, float]:
    """Give the weights as much say, beside the edges themselves, as they show structure.

    An edge then adds a signal of its own and one from its weight, and the sum is clearest when
    their variances are in the ratio of the two signals' strengths. Besides the dataset, in units
    in which a cell's variance is about its mean, it gives the power that was used.

    The weights are capped for clustering, since the heaviest would draw the eigenvectors to
    themselves. The test takes them uncapped, since a cap bends the model a little.
    """
    matrix, edges, logs = dataset.matrix, dataset.unweighted, _without_levels(dataset.matrix)
    degree = matrix.nnz / max(matrix.shape)
    # Half an edge for each node is too few to be a community, however heavy they are.
    tail = min(1 / (2 * degree), 0.05)
    lightest, heaviest = np.quantile(logs, [tail, 1 - tail])
    if heaviest - lightest < 1e-6:  # they differ only by rounding
        return replace(dataset, matrix=edges.matrix, uncapped=edges.matrix), 0.0
    bulk = np.clip(logs, lightest, heaviest) - heaviest
    of_edges, of_weights, has_plain_pattern = _signal_to_noise(
        edges, (bulk - bulk.mean()) / bulk.std(), rng
    )
    # Similarities link every pair, so a plain pattern in them counts however small it is.
    is_complete = dataset.is_square and degree >= _COMPLETE * (dataset.n_rows - 1)
    most = _MOST_POWER / (min(heaviest - lightest, 1) if is_complete and has_plain_pattern else 1)
    power = _power_for(bulk, min(of_weights / of_edges, _MOST_VARIATION), most)
    raised = np.exp(np.clip(power * (logs - heaviest), *_OUTLYING))
    capped = np.minimum(raised, 1)
    unit = _variance_over_mean(DataMatrix(with_values(matrix, capped), dataset.kind))
    clustered = with_values(matrix, (capped / unit).astype(np.float32))
    tested = with_values(matrix, (raised / unit).astype(np.float32))
    return replace(dataset, matrix=clustered, uncapped=tested), power


def _variance_over_mean(data: DataMatrix) -> float:
    """Over all cells, about the means that the degrees give."""
    values = data.matrix.data
    squared_means = (data.row_totals**2).sum() * (data.column_totals**2).sum() / values.sum() ** 2
    return float(max(values @ values - squared_means, values @ values / _MOST_UNITS) / values.sum())


def debiased(matrix: Csr, n_at_once: int) -> Csr:
    """Tempered rows, such that a product of `n_at_once` weights has the mean that it should.

    Each weight raised its row's level a little, and was then divided by it. In a product, each
    factor is divided by the others' pull too. A slightly higher power makes up for that exactly.
    """
    n_edges = np.diff(matrix.indptr)
    powers = (n_edges + PRIOR_EDGES) / np.maximum(n_edges + PRIOR_EDGES - n_at_once, 1)
    logs = np.log(matrix.data, dtype=np.float64)
    logs -= logs.sum() / max(len(logs), 1)
    return with_values(matrix, np.exp(logs * powers.repeat(n_edges)))


def _without_levels(matrix: Csr) -> Array:
    """The log weights, less a log level for each end, by backfitting."""
    logs = np.log(matrix.data, dtype=np.float64)
    logs -= logs.mean()
    ends = entry_rows(matrix), matrix.indices
    counts = [np.bincount(nodes, minlength=n) for nodes, n in zip(ends, matrix.shape, strict=True)]
    levels = [np.zeros(n) for n in matrix.shape]
    for _ in range(_LEVEL_SWEEPS):
        # Half steps from both ends at once keep a symmetric matrix symmetric, to the last bit.
        steps = [
            (np.bincount(nodes, logs, len(level)) - PRIOR_EDGES * level) / (count + PRIOR_EDGES) / 2
            for nodes, count, level in zip(ends, counts, levels, strict=True)
        ]
        logs -= steps[0][ends[0]] + steps[1][ends[1]]
        levels = [level + step for level, step in zip(levels, steps, strict=True)]
    return logs


def _signal_to_noise(edges: DataMatrix, scores: Array, rng: Rng) -> tuple[float, float, bool]:
    """The signal-to-noise ratios of the clearest pattern in the edges, and in their scores.

    A pattern of ratio `s**2` lifts an eigenvalue to `(s + 1 / s) / 2` times that of random signs.
    One with `s` below 1 cannot be seen, so that is what no pattern counts as.

    It also says whether the scores' pattern is plain: far above that of random signs, or their own
    later ones. Sample correlations of independent variables have a pattern, but not a plain one.
    """
    scales = regularised_scale(edges.row_totals), regularised_scale(edges.column_totals)

    def leading(values: Array) -> Array:
        data = DataMatrix(with_values(edges.matrix, values.astype(np.float32)), edges.kind)
        found = normalised_embedding(data, scales, 8, FOR_ROWS.n_products(data), rng)
        return np.append(found.values, 0)

    # The edges' first pattern is their degrees.
    in_edges, in_scores = leading(edges.matrix.data), leading(scores)
    by_chance = leading(_random_signs(edges, rng))[0]
    over_noise = np.maximum(np.array([in_edges[1], in_scores[0]]) / by_chance, 1)
    of_edges, of_scores = (over_noise + np.sqrt(over_noise**2 - 1)) ** 2
    is_plain = in_scores[0] > _PLAIN * min(by_chance, 2 * in_scores[-2])
    return float(of_edges), float(of_scores), bool(is_plain)


def _random_signs(edges: DataMatrix, rng: Rng) -> Array:
    drawn = with_values(edges.matrix, rng.random(edges.matrix.nnz))
    if edges.is_square:  # the two ways of a mutual pair mostly weigh alike
        drawn = sparse.csr_array((drawn + drawn.T).multiply(edges.matrix))
        drawn.sort_indices()
    return np.where(drawn.data % 1 < 0.5, 1.0, -1.0)


def _power_for(logs: Array, variation: float, most: float) -> float:
    """The power, up to `most`, at which the weights have this squared coefficient of variation."""

    def excess(power: float) -> float:
        values = np.exp(power * logs)
        return float(values.var() / values.mean() ** 2 - variation)

    if excess(most) <= 0:
        return float(f"{most:.2g}")
    # Rounded, so that a methods section can give it and a change of unit cannot move it.
    return float(f"{optimize.brentq(excess, 0, most, rtol=1e-4):.2g}")
