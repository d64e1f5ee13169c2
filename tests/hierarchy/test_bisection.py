"""The test that a branch is one community. Many branches side by side are many draws of it."""

import numpy as np
import pytest
from scipy import sparse

from benchmarks import shapes
from nac_graph.clustering.weighted_graph import WeightedGraph
from nac_graph.data.dataset import Dataset
from nac_graph.split_tests.graphs.bisection_test import bisection_scores
from nac_graph.split_tests.graphs.branch_graphs import BranchGraphs
from tests.helpers import planted

N_BRANCHES = 200


def scores_of(draw, n_branches, kind="undirected"):
    matrices = [draw(seed).matrix for seed in range(n_branches)]
    branches = np.repeat(range(n_branches), [block.shape[0] for block in matrices])
    matrix = sparse.block_diag(matrices, "csr")
    labels = branches[matrix.sum(axis=0) + matrix.sum(axis=1) > 0]
    graphs = BranchGraphs.of_subgraphs(WeightedGraph.of(Dataset.of(matrix, kind)), labels)
    return bisection_scores(graphs, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("draw", "kind"),
    [
        (lambda seed: planted(80, 1, degree=8, seed=seed), "undirected"),
        (lambda seed: planted(30, 1, degree=12, seed=seed), "undirected"),
        (lambda seed: planted(40, 1, degree=30, seed=seed, noise="poisson"), "undirected"),
        (lambda seed: planted(80, 1, degree=6, seed=seed, directed=True), "directed"),
        (lambda seed: shapes.configuration(150, 2.1, np.random.default_rng(seed)), "undirected"),
    ],
    ids=["sparse", "dense", "counts", "directed", "hubs"],
)
def test_one_community_is_seldom_called_two(draw, kind):
    scores = scores_of(draw, N_BRANCHES, kind)
    assert np.isfinite(scores).mean() > 0.9
    assert np.mean(scores > 1.645) <= 0.07 and scores.max() < 4


@pytest.mark.parametrize("kind", ["undirected", "directed"])
def test_two_communities_are_told_apart(kind):
    def draw(seed):
        return planted(100, 2, 0.15, 12, seed, directed=kind == "directed")

    assert np.mean(scores_of(draw, 20, kind) > 3) >= 0.9
