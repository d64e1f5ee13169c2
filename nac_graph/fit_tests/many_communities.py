"""The test of a graph with very many communities: each is tested against its own two halves.

K + 1 column clusters would need a table of nodes x K, nearly all of it empty. This finds a
community that is two, but not members that differ only in their edges to the outside.
"""

import numpy as np
from scipy import special

from nac_graph._types import Rng
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.data import Dataset
from nac_graph.fit_tests.hypothesis import Outcome, Partition
from nac_graph.fit_tests.noise import AnyNoise
from nac_graph.fitting import sidak_score
from nac_graph.fitting.covariate_model import refitted
from nac_graph.split_tests.graphs.bisection_test import bisection_scores
from nac_graph.split_tests.graphs.branch_graphs import BranchGraphs

_FEWEST_COMMUNITIES = 65  # with fewer they may be disassortative, and the table is narrow
# The full test holds tables of nodes x K, and its clustering takes time in nodes x K x K.
# This bound on the time also keeps each table under ten million cells.
_MOST_WORK = 10_000_000 * _FEWEST_COMMUNITIES


def has_too_many_communities(dataset: Dataset, partition: Partition) -> bool:
    is_large = partition.k >= _FEWEST_COMMUNITIES and partition.k**2 * dataset.n_rows >= _MOST_WORK
    return is_large and dataset.is_square and partition.column_labels is None


def bisect_each_community(dataset: Dataset, partition: Partition, rng: Rng) -> Outcome:
    """Half of the level goes to the worst community's score, and half to Stouffer's sum of all."""
    by_community, by_node = np.full(partition.k, np.nan), np.full(dataset.n_rows, np.nan)
    factors = refitted(dataset, partition.completed()[0]).undirected_factors
    graphs = BranchGraphs.of_subgraphs(WeightedGraph.of(dataset), partition.labels, factors)
    scores = bisection_scores(graphs, rng)
    by_community[np.setdiff1d(partition.labels, [-1])] = np.where(
        np.isfinite(scores), scores, np.nan
    )
    if not len(scores := scores[np.isfinite(scores)]):
        return Outcome(0.0, 1.0, 0.0, AnyNoise(1.0), by_community, by_node, is_informative=False)
    overall = float(scores.sum() / np.sqrt(len(scores)))
    score = sidak_score([sidak_score(scores), overall])
    pvalue = float(special.ndtr(-score))
    return Outcome(score, pvalue, overall, AnyNoise(1.0), by_community, by_node)
