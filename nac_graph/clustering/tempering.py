"""A graph's weights, brought to a scale on which no few edges can make a community.

Each weight is divided by the levels of its two ends and raised to one power. Neither step changes
which degree-corrected block model holds, and the result does not depend on the weights' unit.
"""

from dataclasses import replace

import numpy as np
from scipy import optimize, sparse

from nac_graph._types import Array, Csr, Rng
from nac_graph.clustering.base import FOR_ROWS
from nac_graph.clustering.embedding import normalised_embedding, regularised_scale
from nac_graph.inputs.problem import Problem
from nac_graph.inputs.view import View
from nac_graph.kernels.sparse import LANES, entry_rows, with_values

PRIOR_EDGES = 2  # of typical weight, in each level; a node's few edges then keep some of their own
_LEVEL_SWEEPS = 8  # what they leave is still a factor for each end, which does no harm
_MOST_VARIATION = 1.5  # a squared coefficient of variation; with more, too few edges would count
_MOST_POWER = 4.0  # weights that differ by a few percent make no communities
_OUTLYING = -15.0, 2.0  # logs, from the cap: as good as no edge, and as rare as a mistake
_MOST_UNITS = 10  # in a typical weight, however even a complete graph's weights are
_ROUNDING = 1e-6


def temper(problem: Problem, rng: Rng) -> tuple[Problem, float]:
    """Give the weights as much say, beside the edges themselves, as they show structure.

    An edge then adds a signal of its own and one from its weight, and the sum is clearest when
    their variances are in the ratio of the two signals' strengths. Besides the problem, in units
    in which a cell's variance is about its mean, it gives the power that was used.

    The weights are capped for clustering, since the heaviest would draw the eigenvectors to
    themselves. The test takes them uncapped, since a cap bends the model a little.
    """
    matrix, links, logs = problem.matrix, problem.unweighted, _without_levels(problem.matrix)
    degree = matrix.nnz / max(matrix.shape)
    # Half an edge for each node is too few to be a community, however heavy they are.
    tail = min(1 / (2 * degree), 0.05)
    lightest, heaviest = np.quantile(logs, [tail, 1 - tail])
    if heaviest - lightest < _ROUNDING:
        return replace(problem, matrix=links.matrix, uncapped=links.matrix), 0.0
    bulk = np.clip(logs, lightest, heaviest) - heaviest
    of_links, of_weights = _strengths(links, (bulk - bulk.mean()) / bulk.std(), rng)
    power = _power_for(bulk, min(of_weights / of_links, _MOST_VARIATION))
    raised = np.exp(np.clip(power * (logs - heaviest), *_OUTLYING))
    capped = np.minimum(raised, 1)
    unit = _variance_over_mean(View(with_values(matrix, capped), problem.kind))
    clustered, tested = (
        with_values(matrix, (own / unit).astype(np.float32)) for own in (capped, raised)
    )
    return replace(problem, matrix=clustered, uncapped=tested), power


def _variance_over_mean(view: View) -> float:
    values = view.matrix.data
    squared_means = (view.row_totals**2).sum() * (view.column_totals**2).sum() / values.sum() ** 2
    return float(max(values @ values - squared_means, values @ values / _MOST_UNITS) / values.sum())


def with_own_pull_undone(matrix: Csr, n_at_once: int) -> Csr:
    """Tempered rows, such that a product of `n_at_once` weights has the mean that it should.

    Each weight raised its row's level a little, and was then divided by it. In a product, each
    factor is divided by the others' pull too. A slightly higher power makes up for that exactly.
    """
    n_edges = np.diff(matrix.indptr)
    powers = (n_edges + PRIOR_EDGES) / np.maximum(n_edges + PRIOR_EDGES - n_at_once, 1)
    logs = np.log(matrix.data, dtype=np.float64)
    return with_values(
        matrix, np.exp((logs - logs.sum() / max(len(logs), 1)) * powers.repeat(n_edges))
    )


def _without_levels(matrix: Csr) -> Array:
    """The log weights, less a level for each end."""
    logs = np.log(matrix.data, dtype=np.float64)
    logs -= logs.mean()
    ends = entry_rows(matrix), matrix.indices
    counts = [np.bincount(own, minlength=n) for own, n in zip(ends, matrix.shape, strict=True)]
    levels = [np.zeros(n) for n in matrix.shape]
    for _ in range(_LEVEL_SWEEPS):
        # Half steps from both ends at once keep a symmetric matrix symmetric, to the last bit.
        steps = [
            (np.bincount(own, logs, len(level)) - PRIOR_EDGES * level) / (count + PRIOR_EDGES) / 2
            for own, count, level in zip(ends, counts, levels, strict=True)
        ]
        logs -= steps[0][ends[0]] + steps[1][ends[1]]
        levels = [level + step for level, step in zip(levels, steps, strict=True)]
    return logs


def _strengths(links: View, scores: Array, rng: Rng) -> tuple[float, float]:
    """The signal-to-noise ratios of the clearest pattern in the edges, and in their scores.

    A pattern of ratio `s**2` lifts an eigenvalue to `(s + 1 / s) / 2` times that of random signs.
    One with `s` below 1 cannot be seen, so that is what no pattern counts as.
    """
    scales = regularised_scale(links.row_totals), regularised_scale(links.column_totals)

    def leading(values: Array) -> Array:
        view = View(with_values(links.matrix, values.astype(np.float32)), links.kind)
        found = normalised_embedding(view, scales, LANES, FOR_ROWS.n_products(view), rng)
        return np.append(found.values, 0)

    # The edges' first pattern is their degrees.
    found = leading(links.matrix.data)[1], leading(scores)[0]
    lifts = np.maximum(np.array(found) / leading(_random_signs(links, rng))[0], 1)
    of_links, of_scores = (lifts + np.sqrt(lifts**2 - 1)) ** 2
    return float(of_links), float(of_scores)


def _random_signs(links: View, rng: Rng) -> Array:
    drawn = with_values(links.matrix, rng.random(links.matrix.nnz))
    if links.is_square:  # the two ways of a mutual pair mostly weigh alike
        drawn = sparse.csr_array((drawn + drawn.T).multiply(links.matrix))
        drawn.sort_indices()
    return np.where(drawn.data % 1 < 0.5, 1.0, -1.0)


def _power_for(logs: Array, variation: float) -> float:
    """The power at which the weights have this squared coefficient of variation."""

    def excess(power: float) -> float:
        values = np.exp(power * logs)
        return float(values.var() / values.mean() ** 2 - variation)

    if excess(_MOST_POWER) <= 0:
        return _MOST_POWER
    # Rounded, so that a methods section can give it and a change of unit cannot move it.
    return float(f"{optimize.brentq(excess, 0, _MOST_POWER, rtol=1e-4):.2g}")
