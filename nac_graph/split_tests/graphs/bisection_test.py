"""The split test of a graph: is each *branch*, a set of nodes in the tree, one community?

A quarter of a branch's nodes are held out, and spectral bisection cuts the rest into two halves of
equal total degree. If the branch is one community, a held-out node spreads its edges over the
halves as every other member does. Its edges to one half less those to the other are then like a sum
of coin tosses, whatever its weights are. If the branch is two, that difference is too large.
"""

from __future__ import annotations

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.labels import membership_matrix
from nac_graph.fitting.cumulants import DECISIVE_SCORE, MOST_FOLD_INFLATION, Cumulants
from nac_graph.kernels import product, ratio, with_values
from nac_graph.split_tests.graphs.branch_graphs import BranchGraphs
from nac_graph.split_tests.graphs.covariate_bisection import offset_chi_square
from nac_graph.split_tests.graphs.spectral_bisection import SpectralBisection

_N_FOLDS = 4
_N_ROUNDS = 2  # eight folds fill one SIMD register, and steady a small branch's answer
_N_RESTARTS = 4  # of Lanczos's method
_SCREEN_FROM_NODES = 1000  # with fewer, eight folds cost little more than one


def bisection_scores(graphs: BranchGraphs, rng: Rng) -> Array:
    """For each branch, the normal score of `bisection_chi_square`; -inf if it cannot be tested.

    Large graphs are screened first by one fold and one run of Lanczos's method, at a tenth of the
    cost. A score of `DECISIVE_SCORE` or more stands, and the other branches are tested in full.
    """
    scores = np.full(graphs.branches[-1] + 1, -np.inf)
    if len(graphs.nodes) >= _SCREEN_FROM_NODES:
        scores = _scores(graphs, rng.random((graphs.nodes.max() + 1, 1)) < 1 / _N_FOLDS, 1, rng)
    if (is_open := scores < DECISIVE_SCORE).any():
        graphs = graphs if is_open.all() else graphs.part(is_open[graphs.branches])
        scores[is_open] = _scores(graphs, _stratified_folds(graphs, rng), _N_RESTARTS, rng)
    return scores


def _scores(graphs: BranchGraphs, folds: Array, n_restarts: int, rng: Rng) -> Array:
    is_held_out = folds[graphs.nodes]
    bisection = SpectralBisection(
        graphs.matrix, graphs.branches, (~is_held_out).astype(np.float32), graphs.factors
    )
    vectors = rng.random(is_held_out.shape, np.float32) - np.float32(0.5)
    for _ in range(n_restarts):
        vectors = bisection.lanczos(vectors)
    sides = bisection.sides(vectors, graphs.is_target, rng)
    if graphs.factors is None:
        sums = bisection_chi_square(graphs, bisection, sides, is_held_out)
    else:
        n_rounds = -(-folds.shape[1] // _N_FOLDS)
        sums = offset_chi_square(graphs, graphs.factors, sides, is_held_out, n_rounds)
    by_branch = map(Cumulants, sums.excess, sums.variance, sums.third)
    return np.array([each.normal_score() if each.is_informative else -np.inf for each in by_branch])


def _stratified_folds(graphs: BranchGraphs, rng: Rng) -> Array:
    """Nodes of the data x folds: who is held out. Each branch's members are dealt evenly."""
    branches = np.full(graphs.nodes.max() + 1, -1)
    branches[graphs.nodes[graphs.is_member]] = graphs.branches[graphs.is_member]
    used = np.flatnonzero(np.bincount(graphs.nodes))
    folds = np.zeros((len(branches), _N_ROUNDS, 1), np.int8)
    for number in range(_N_ROUNDS):
        shuffled = used[np.argsort(branches[used] + rng.random(len(used)))]
        folds[shuffled, number, 0] = np.arange(len(used)) % _N_FOLDS
    return (folds == np.arange(_N_FOLDS, dtype=np.int8)).reshape(len(branches), -1)


def bisection_chi_square(
    graphs: BranchGraphs, bisection: SpectralBisection, sides: Array, is_held_out: Array
) -> Cumulants:
    """For each branch, `sum(r**2 / v - 1)` over its held-out nodes, with its null cumulants.

    It returns the sum, whose null mean is 0, its variance and its third cumulant. `sides`,
    `is_held_out` and the arrays below are nodes x folds.

    Let `w_ij` be the weight from held-out node i to training node j, `s_j = +1 or -1` be j's side,
    and `d_i = sum_j w_ij`. All sums over j are within the branch.

    - `r_i` is `sum_j w_ij s_j`, less `h_i` times the sum of that over i's stratum and fold. The
      leverage `h_i` is i's share of their d. It centres r, since the halves are equal only for the
      training nodes.
    - `v_i` is the variance of `r_i` if the branch is one community. Let `p_j` be j's share of the
      training nodes' degrees. Equal halves have `sum_j p_j s_j = 0`, so before centring the
      variance is `u_i = sum_j (w_ij - d_i p_j)**2 / (1 - p_j)**c`. The divisor undoes the pull of
      `w_ij` on `d_i`, which matters for a hub j. c is 1 for binary edges, as for a binomial count,
      and 2 for weights, whose variance need not grow with p. After centring the variance is
      `u_i (1 - 2 h_i) + h_i**2 sum(u)`.
    - With random signs, `r_i**2 / v_i` has the mean 1 and the variance `2 f_i`, where
      `f_i = 1 - sum_j w_ij**4 / (sum_j w_ij**2)**2`. A node with one edge has `f = 0`, and is left
      out. The third cumulant is taken as that of `sqrt(f)` times a chi-square, `8 f_i**1.5`.

    The folds are added up. The variance is then multiplied by `2 m / (m - 1)`, and the third
    cumulant by its square: an edge is seen from both its ends, and centring makes the m residuals
    of a stratum correlated. Rounds of folds are averaged, with no credit for the lower variance.
    """
    matrix, strata = graphs.matrix, membership_matrix(graphs.strata)
    is_training = (~is_held_out & graphs.is_target[:, None]).astype(np.float32)
    is_tested, is_binary = is_held_out & graphs.is_member[:, None], matrix.data.min(initial=1) == 1

    def over_edges(values: Array, power: int = 1) -> Array:
        """`sum_j w_ij**power values_j`, for the tested nodes."""
        raised = matrix if is_binary or power == 1 else with_values(matrix, matrix.data**power)
        return np.multiply(product(raised, values), is_tested, dtype=np.float64)

    def over_branch(values: Array) -> Array:
        """For each node, the sum over its branch."""
        return bisection.by_node(bisection.by_branch(values))

    def over_stratum(values: Array) -> Array:
        return (strata @ values).take(graphs.strata, axis=0)

    degrees, squares = over_edges(is_training), over_edges(is_training, 2)
    shares = ratio(bisection.degrees * is_training, over_branch(bisection.degrees * is_training))
    # u, with its square expanded, so that only edges are visited. The floor is rounding error.
    unbiasing = ratio(is_training, (1 - shares) ** (1 if is_binary else 2))
    uncentred = over_edges(unbiasing, 2) - 2 * degrees * over_edges(unbiasing * shares)
    uncentred += degrees**2 * over_branch(unbiasing * shares**2)
    uncentred = np.maximum(uncentred, 1e-4 * squares)
    differences, leverages = over_edges(sides * is_training), ratio(degrees, over_stratum(degrees))
    residuals = differences - leverages * over_stratum(differences)
    variances = uncentred * (1 - 2 * leverages) + leverages**2 * over_stratum(uncentred)
    factors = 1 - ratio(over_edges(is_training, 4), squares**2)
    n_tested = over_stratum((degrees > 0).astype(np.float64))
    is_counted = (factors > 1e-4) & (degrees > 0) & (n_tested > 1)
    factors, excess = factors * is_counted, (ratio(residuals**2, variances) - 1) * is_counted
    terms = Cumulants(excess, 2 * factors, 8 * np.abs(factors) ** 1.5)
    terms = terms.correlated(MOST_FOLD_INFLATION * ratio(n_tested, n_tested - 1))
    n_rounds = -(-is_held_out.shape[1] // _N_FOLDS)
    return Cumulants(*(bisection.by_branch(x).sum(axis=1) / n_rounds for x in vars(terms).values()))
