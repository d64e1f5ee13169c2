"""The test of very many communities: each is tested against its own two halves.

K + 1 column clusters would need a table of nodes x K, nearly all of it empty.
"""

import numpy as np
from scipy import special

from nac_graph._types import Rng
from nac_graph.clustering.links import Links
from nac_graph.fit_tests.held_out import Arena, branch_scores
from nac_graph.fit_tests.hypothesis import Outcome, Partition
from nac_graph.fit_tests.moments import best_of
from nac_graph.fit_tests.noise import AnyNoise
from nac_graph.inputs.problem import Problem

_FEWEST_COMMUNITIES = 65  # with fewer they may be disassortative, and the table is narrow
_FEWEST_CELLS = 10_000_000  # the full test holds several tables of this size


def needs_own_columns(problem: Problem, partition: Partition) -> bool:
    is_large = partition.k >= _FEWEST_COMMUNITIES and partition.k * problem.n_rows >= _FEWEST_CELLS
    return is_large and problem.is_square and partition.column_labels is None


def by_own_columns(problem: Problem, partition: Partition, rng: Rng) -> Outcome:
    """Half of the level goes to the worst community, and half to all together."""
    by_community, by_node = np.full(partition.k, np.nan), np.full(problem.n_rows, np.nan)
    scores = branch_scores(Arena.of_inner_links(Links.of(problem), partition.labels), rng)
    by_community[np.unique(partition.labels)] = np.where(np.isfinite(scores), scores, np.nan)
    parts = AnyNoise(1.0), by_community, by_node
    if not len(scores := scores[np.isfinite(scores)]):
        return Outcome(0.0, 1.0, 0.0, *parts, is_informative=False)
    worst, overall = best_of(list(scores), [1.0] * len(scores)), scores.sum() / np.sqrt(len(scores))
    score = best_of([worst, overall], [1.0, 1.0])
    return Outcome(score, float(special.ndtr(-score)), float(overall), *parts)
