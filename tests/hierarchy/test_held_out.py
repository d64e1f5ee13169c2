"""The test that a branch is one community. Many branches side by side are many draws of it."""

import numpy as np
import pytest
from scipy import sparse

from benchmarks import shapes
from nac_graph.clustering.links import Links
from nac_graph.fit_tests.held_out import Arena, branch_scores
from nac_graph.inputs.problem import Problem
from tests.helpers import planted

N_BRANCHES = 200


def scores_of(draw, n_branches, kind="undirected"):
    matrices = [draw(seed).matrix for seed in range(n_branches)]
    owners = np.repeat(range(n_branches), [own.shape[0] for own in matrices])
    matrix = sparse.block_diag(matrices, "csr")
    labels = owners[matrix.sum(axis=0) + matrix.sum(axis=1) > 0]
    arena = Arena.of_inner_links(Links.of(Problem.of(matrix, kind)), labels)
    return branch_scores(arena, np.random.default_rng(0))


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
