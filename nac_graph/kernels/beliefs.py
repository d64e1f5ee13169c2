"""One sweep of belief propagation in a degree-corrected block model."""

from itertools import pairwise
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.kernels.payoff import compiled
from nac_graph.kernels.sparse import LANES

FLOOR = 1e-10  # under every belief, so that no cluster is ruled out for good
RESCALE_EVERY = 8  # edges whose factors, each within 1e-3 to 1e3, fit in a float32 product
_FEWEST_BLOCKS = 16  # if all nodes moved at once, they would swing between clusters together
_MOST_ENTRIES_A_BLOCK = 16_000  # its messages then stay in the cache
_LEAST_LOG_ODDS = -20.0
_PADDING = np.eye(LANES, dtype=np.float32)


def mirrors(indptr: Array, indices: Array) -> Array:
    """For each entry (i, j) of a symmetric matrix with sorted indices, the entry (j, i)."""
    if not (loop := compiled("belief_loops.mirrors", 70 * len(indices))):
        return np.argsort(indices, kind="stable").astype(indices.dtype)
    loop(indptr[:-1].copy(), indices, out := np.empty_like(indices))
    return out


def sweep(
    graph: tuple[Array, Array],
    model: tuple[Array, Array, Array],
    sent: Array,
    beliefs: Array,
    is_last: bool,
) -> tuple[float, Array]:
    """Update each block of nodes in turn, in place.

    Args:
        graph: The row pointers of a symmetric matrix, and its `mirrors`.
        model: The clusters' affinities, their log priors, and their shares of all edge ends, which
            are kept up to date.
        sent: What the near end of each entry believes without that edge.
        beliefs: What each node believes.

    Returns:
        If `is_last`, the nodes' part of the Bethe log likelihood. And the expected number of edges
        between clusters, divided by their affinity.
    """
    (indptr, mirror), (affinity, log_priors, shares) = graph, model
    k, degrees = len(log_priors), np.diff(indptr).astype(np.float32)
    n_blocks = max(_FEWEST_BLOCKS, len(mirror) // _MOST_ENTRIES_A_BLOCK)
    marks = np.linspace(0, len(mirror), n_blocks, endpoint=False).astype(indptr.dtype)
    borders = np.union1d(indptr.searchsorted(marks), [len(beliefs)])
    update: Any = compiled("belief_loops.update", 150 * len(mirror)) or _update
    scratch = np.empty((2, np.diff(indptr[borders]).max(), LANES), np.float32)
    counts = np.zeros((len(borders) - 1, LANES, LANES), np.float32)
    ends, log_likelihood = degrees / len(mirror), 0.0
    for (start, stop), own_counts in zip(pairwise(borders.tolist()), counts, strict=True):
        own, first, n = beliefs[start:stop], int(indptr[start]), int(indptr[stop] - indptr[start])
        # The missing edges push a node away from clusters that would expect many.
        field = log_priors[:, None] - (shares[:k] @ affinity[:k, :k])[:, None] * degrees[start:stop]
        field -= (tops := field.max(axis=0))
        field = np.exp(np.maximum(field, _LEAST_LOG_ODDS, out=field), out=field)
        shares -= ends[start:stop] @ own
        own[:] = field.T @ _PADDING[:k]
        starts, terms = indptr[start : stop + 1] - first, np.ones((2, n), np.float32)
        edges = starts, mirror[first : first + n], first
        update(*edges, k, affinity, sent, own, *scratch, own_counts, *terms)
        shares += ends[start:stop] @ own
        if is_last:
            scales, sizes = np.log(terms, out=terms).sum(axis=1).tolist()
            log_likelihood += float(tops.sum()) + scales + sizes / 2
    return log_likelihood, counts.sum(axis=0, dtype=np.float64)[:k, :k]


def _update(
    starts: Array, mirror: Array, first: int, k: int, affinity: Array, sent: Array, beliefs: Array,
    heard: Array, factors: Array, counts: Array, scales: Array, sizes: Array,
) -> None:  # fmt: skip
    """Multiply the beliefs by what they hear, and send what each would be without one edge."""
    n, degrees = len(mirror), np.diff(starts)
    heard, factors = sent.take(mirror, axis=0), np.zeros((n, LANES), np.float32)
    for other in range(k):
        factors += heard[:, other, None] * affinity[other]
    padded = np.vstack([factors, np.ones(LANES, np.float32)])
    for step in range(0, degrees.max(), RESCALE_EVERY):
        nodes = np.flatnonzero(degrees > step)
        entries = starts[nodes] + np.arange(step, step + RESCALE_EVERY)[:, None]
        stops, belief = starts[nodes + 1], beliefs[nodes]
        for factor in padded[np.where(entries < stops, entries, n)]:
            belief *= factor
        scales[np.minimum(entries[-1], stops - 1)] = scale = _total(belief)
        beliefs[nodes] = belief / scale[:, None] + np.float32(FLOOR)
    without = beliefs.repeat(degrees, axis=0) / factors
    sizes[:] = _total(without)
    counts[:k] = (heard[:, :k, None] * without[:, None]).sum(axis=0)
    sent[first : first + n] = without / sizes[:, None]


def _total(lanes: Array) -> Array:
    """In the order in which the processor adds up a register."""
    while (half := lanes.shape[1] // 2) > 0:
        lanes = lanes[:, :half] + lanes[:, half:]
    return lanes[:, 0]
