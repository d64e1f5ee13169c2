"""Did any node change community, and which did?

The nodes are a mixture of four sorts. With `L_t(c)` the likelihood of a node's held-out edges in
layer t if it is in community c, and `pi` the communities' shares of the nodes:

- A *member* keeps one community: `sum_c pi_c prod_t L_t(c)`.
- A *mixed member* keeps one place between two communities, either half way or nearer to one. These
  are two sorts. Without them, a node on a border would seem to cross it by chance.
- A *mover's* labels follow a Markov chain, given that they are not all the same. At each step the
  label is drawn afresh from `pi`, with a chance that gives one such draw on average.

The test is the likelihood ratio against a mixture without movers. A node's local false discovery
rate is its posterior probability of being no mover (Efron and others 2001).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from nac_graph._types import Array
from nac_graph.comparison.node_likelihoods import LayerLikelihood, candidate_communities
from nac_graph.fitting.cumulants import MOST_FOLD_INFLATION
from nac_graph.kernels import ratio

_MOST_CANDIDATES = 8
_MIXTURES = (0.5,), (0.2, 0.8)  # for each sort of mixed member, its weights in one community
_LEAST_LOG = -300.0  # of a likelihood, beside the largest; so none is zero
_IMPOSSIBLE = -1e200  # a log likelihood that can be added and subtracted
_ROUNDING = 1e-3  # of the statistic


class Moves(NamedTuple):
    pvalue: float
    probabilities: Array  # of each node's being a mover; NaN if it has edges in only one layer
    paths: Array  # layers x nodes: its likeliest labels if it is one


def find_moves(likelihoods: Sequence[LayerLikelihood], homes: Array, pi: Array) -> Moves:
    """`homes` are the shared labels.

    Without movers, twice the log likelihood ratio is zero in half of all draws, and otherwise a
    chi-square of one degree of freedom (Self and Liang 1987). It is first halved, since an edge is
    seen from both its ends.
    """
    has_edges = np.array([each.has_edges for each in likelihoods])
    n_candidates = min(len(likelihoods) + 2, len(pi), _MOST_CANDIDATES)
    candidates = candidate_communities(likelihoods, homes, n_candidates)
    priors = np.append(pi, 0)[candidates]
    by_layer = np.array([_as_member(each, candidates) for each in likelihoods])
    as_member = special.logsumexp(by_layer.sum(axis=0) + _log(priors), axis=1)
    as_mixed = [_as_mixed(likelihoods, candidates, pi, weights) for weights in _MIXTURES]
    as_mover, places = _as_mover(by_layer, priors, has_edges, pi)
    paths = np.take_along_axis(candidates, places.T, axis=1).T

    is_tested = has_edges.sum(axis=0) > 1
    probabilities = np.full(len(is_tested), np.nan)
    if not is_tested.any():
        return Moves(1.0, probabilities, paths)
    by_sort = np.column_stack([as_member, *as_mixed, as_mover])[is_tested]
    by_sort = np.exp(np.maximum(by_sort - by_sort.max(axis=1, keepdims=True), _LEAST_LOG))
    without_movers, _ = _fit_mixture(by_sort[:, :-1])
    with_movers, weights = _fit_mixture(by_sort)
    probabilities[is_tested] = weights[-1] * by_sort[:, -1] / (by_sort @ weights)
    statistic = 2 * (with_movers - without_movers) / MOST_FOLD_INFLATION
    pvalue = 1.0 if statistic <= _ROUNDING else special.ndtr(-np.sqrt(statistic))
    return Moves(float(pvalue), probabilities, paths)


def _as_member(layer: LayerLikelihood, candidates: Array) -> Array:
    """Nodes x candidates: the log likelihoods. No node moves to a community that is not there."""
    logs = np.column_stack([layer.of_members(communities) for communities in candidates.T])
    is_closed = layer.is_empty[candidates] & layer.has_edges[:, None]
    is_closed[:, 0] = False
    return np.where(is_closed | (candidates < 0), _IMPOSSIBLE, logs)


def _as_mixed(
    likelihoods: Sequence[LayerLikelihood], candidates: Array, pi: Array, weights: Sequence[float]
) -> Array:
    """Each node's log likelihood as a mixed member of its two first candidates."""
    first, second = candidates.T[:2]
    priors = 2 * pi[first] * pi[second] * (second >= 0) / max(1 - pi @ pi, 1e-12)
    logs = [sum(each.of_mixed(first, second, w) for each in likelihoods) for w in weights]
    return special.logsumexp(logs, axis=0) + _log(priors / len(weights))


def _as_mover(by_layer: Array, priors: Array, has_edges: Array, pi: Array) -> tuple[Array, Array]:
    """Each node's log likelihood as a mover, by the forward algorithm; and Viterbi's path.

    `by_layer` has the log likelihoods, as layers x nodes x candidates. The path is layers x nodes,
    and holds places among the candidates. A layer in which a node has no edges is no step.
    """
    n_steps, places = has_edges.sum(axis=0) - 1, np.arange(priors.shape[1])
    redraws = (has_edges & (has_edges.cumsum(axis=0) > 1)) / n_steps.clip(1)
    # The chance of the edges so far and of each label now: over the paths that have kept one label,
    # over those that have not, and of the best path. All are divided by exp(log_scales).
    kept, moved, best, log_scales, sources = priors, 0 * priors, priors, np.zeros(len(priors)), []
    for logs, redraw in zip(by_layer, redraws[..., None], strict=True):
        highest = logs.max(axis=1, keepdims=True)
        likelihoods = np.exp(np.maximum(logs - highest, _LEAST_LOG))
        stays, arrives = 1 - redraw + redraw * priors, redraw * priors
        from_others = (kept + moved) @ (1 - np.eye(len(places)))
        moved = (moved * stays + from_others * arrives) * likelihoods
        kept = kept * stays * likelihoods
        totals = (kept + moved).sum(axis=1, keepdims=True).clip(1e-300)
        kept, moved = kept / totals, moved / totals
        log_scales += (highest + np.log(totals))[:, 0]
        by_staying, by_arriving = best * stays, best.max(axis=1, keepdims=True) * arrives
        sources.append(np.where(by_staying >= by_arriving, places, best.argmax(axis=1)[:, None]))
        best = np.maximum(by_staying, by_arriving) * likelihoods / totals
    path = [best.argmax(axis=1)]
    for source in reversed(sources[1:]):
        path.append(source[np.arange(len(source)), path[-1]])
    steps = np.arange(1, len(by_layer))[:, None]
    chances_of_moving = np.append(0, 1 - (1 - (1 - pi) / steps) ** steps @ pi)[n_steps.clip(0)]
    as_mover = _log(ratio(moved.sum(axis=1), chances_of_moving)) + log_scales
    return as_mover, np.array(path[::-1])


def _log(chances: Array) -> Array:
    return np.log(chances, out=np.full(chances.shape, _IMPOSSIBLE), where=chances > 0)


def _fit_mixture(likelihoods: Array) -> tuple[float, Array]:
    """The largest log likelihood of a mixture of the columns, and its weights.

    Weights w that maximise `sum_i log(L_i w) - n sum(w)` sum to 1 without a constraint.
    """
    n, n_sorts = likelihoods.shape

    def loss(log_weights: Array) -> tuple[float, Array]:
        weights = np.exp(log_weights)
        totals = likelihoods @ weights
        return n * weights.sum() - np.log(totals).sum(), weights * (n - (1 / totals) @ likelihoods)

    start, bounds = np.full(n_sorts, -np.log(n_sorts)), [(-np.log(n) - 12, 1)] * n_sorts
    fit = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-12)
    return float(n - fit.fun), np.exp(fit.x)


def discoveries(probabilities: Array, fdr: float) -> Array:
    """Whether each node is named: as many as keep the mean local rate within `fdr`.

    That is the rule of Newton and others (2004). It would fill any room that sure movers leave
    with nodes that probably stayed, so those are never named.
    """
    order = np.argsort(-np.nan_to_num(probabilities), kind="stable")
    local_rates = 1 - np.nan_to_num(probabilities[order])
    is_named = np.zeros(len(order), bool)
    mean_rates = local_rates.cumsum() / np.arange(1, len(order) + 1)
    is_named[order] = (mean_rates <= fdr) & (local_rates < 0.5)
    return is_named
