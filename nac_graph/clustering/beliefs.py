"""Finding one more community where the spectrum shows none.

A small or weak community can leave every eigenvalue inside the noise and still be there to find.
Belief propagation finds it, starting from a cluster that all nodes belong to a little.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.inputs.counts import are_whole
from nac_graph.inputs.view import View
from nac_graph.kernels.arrays import one_hot, take_rows
from nac_graph.kernels.beliefs import mirrors, sweep
from nac_graph.kernels.sparse import LANES, entry_rows, product

_FEWEST_ENTRIES = 10_000  # a smaller graph cannot show so weak a community
_MOST_ENTRIES = 10_000_000  # each holds a 32-byte message, four times what the matrix takes
_MOST_REPEATS = 20  # of one edge, since each gets a message of its own
_MOST_ECHO = 0.25  # twins an edge; a message comes back along them, and near 0.45 beliefs run away
_NEW_SHARE, _NEW_AFFINITY = 0.15, 3.0  # the first guess: small and assortative, as hidden ones are
_SETTLING_SWEEPS = 3  # from hard labels to the likelihood that there is to beat
_TRIAL_SWEEPS = 4  # enough to show whether the new cluster takes hold
_FURTHER_SWEEPS = 12  # for each candidate alike, so that their likelihoods can be compared
_AFFINITY_RANGE = 1e-3, 1e3  # what the sweep's float32 products can hold


def can_grow(view: View, k: int) -> bool:
    """Whether a cluster can be added to `k`. One cluster alone gives the search no foothold."""
    fits = _FEWEST_ENTRIES <= view.matrix.nnz <= _MOST_ENTRIES
    return view.is_symmetric and 2 <= k < LANES and fits


def grow(
    matrix: Csr,
    labels: Array,
    k: int,
    *rivals: Callable[[], Array],
    is_strict: bool = True,
    is_patient: bool = True,
) -> Array | None:
    """Labels with `k + 1` clusters: the likeliest of one grown from `labels` and the `rivals`.

    It is None if a cluster ends up empty, or if the new one gains too little likelihood: less than
    BIC's penalty if `is_strict`, and otherwise AIC's. An impatient search also stops if its first
    sweeps gain nothing.
    """
    matrix = _one_entry_an_edge(matrix)
    beliefs = _Beliefs(matrix, labels, k)
    before = beliefs.sweep(_SETTLING_SWEEPS)
    beliefs.add_cluster()
    if beliefs.sweep(_TRIAL_SWEEPS) <= before and not is_patient:
        return None
    best, grown = beliefs.sweep(_FURTHER_SWEEPS), beliefs.labels()
    for rival in rivals:
        del beliefs  # its messages are the largest array in the whole computation
        beliefs = _Beliefs(matrix, rival(), k + 1)
        if (likelihood := beliefs.sweep(_FURTHER_SWEEPS)) > best:
            best, grown = likelihood, beliefs.labels()
    penalty = (k + 1) * (np.log(matrix.nnz / 2) / 2 if is_strict else 2)
    return grown if best - before > penalty else None


def _one_entry_an_edge(matrix: Csr) -> Csr:
    """Counts as repeated entries of 1, or as single ones where repeats are common."""
    if matrix.data.min() == matrix.data.max() == 1:
        return matrix
    repeats = np.minimum(matrix.data, _MOST_REPEATS).astype(np.int64)
    has_echo = repeats @ (repeats - 1) > _MOST_ECHO * repeats.sum()
    if has_echo or repeats.sum() > _MOST_ENTRIES or not are_whole(matrix.data):
        repeats[:] = 1
    indptr = np.concatenate([[0], repeats.cumsum()])[matrix.indptr].astype(matrix.indptr.dtype)
    entries = np.ones(indptr[-1], np.float32), matrix.indices.repeat(repeats), indptr
    return sparse.csr_array(entries, shape=matrix.shape)


class _Beliefs:
    def __init__(self, matrix: Csr, labels: Array, k: int) -> None:
        self._matrix, self._k = matrix, k
        self._graph = matrix.indptr, mirrors(matrix.indptr, matrix.indices)
        self._degrees = np.diff(matrix.indptr).astype(np.float32)
        self._of_nodes = one_hot(labels, k)
        self._messages = take_rows(self._of_nodes, entry_rows(matrix))
        self._affinity = np.full((LANES, LANES), _AFFINITY_RANGE[0], np.float32)
        self._fit((self._of_nodes.T @ product(matrix, self._of_nodes))[:k, :k].astype(np.float64))

    def _fit(self, edge_counts: Array) -> None:
        k, counts = self._k, (edge_counts + edge_counts.T) / 2 + 0.1
        volumes = counts.sum(axis=1)
        affinity = counts * volumes.sum() / np.outer(volumes, volumes)
        self._affinity[:k, :k] = np.clip(affinity, *_AFFINITY_RANGE)
        sizes = np.ones_like(self._degrees) @ self._of_nodes
        self._priors = sizes[:k] / len(self._degrees) + np.float32(1e-9)

    def sweep(self, times: int) -> float:
        """Update the messages and then the model, and return the last Bethe log likelihood."""
        k, n_ends = self._k, self._matrix.nnz
        for left in reversed(range(times)):
            shares = self._degrees @ self._of_nodes / np.float32(n_ends)
            model = self._affinity, np.log(self._priors), shares
            log_likelihood, counts = sweep(
                self._graph, model, self._messages, self._of_nodes, not left
            )
            exact = shares.astype(np.float64)
            log_likelihood += n_ends / 2 * (exact @ self._affinity @ exact)
            self._fit(counts * self._affinity[:k, :k])
        return float(log_likelihood)

    def add_cluster(self) -> None:
        k = self._k
        for memberships in self._of_nodes, self._messages:
            memberships *= 1 - np.float32(_NEW_SHARE)
            memberships[:, k] = _NEW_SHARE
        self._priors = np.append(self._priors * (1 - _NEW_SHARE), np.float32(_NEW_SHARE))
        # This keeps the new cluster's expected degree equal to everybody's.
        outside = (1 - _NEW_SHARE * _NEW_AFFINITY) / (1 - _NEW_SHARE)
        self._affinity[k, :k] = self._affinity[:k, k] = outside
        self._affinity[k, k] = _NEW_AFFINITY
        self._k += 1

    def labels(self) -> Array | None:
        """Each node's likeliest cluster, or None if that leaves one empty."""
        labels = self._of_nodes[:, : self._k].argmax(axis=1).astype(np.int32)
        return labels if np.bincount(labels, minlength=self._k).all() else None
