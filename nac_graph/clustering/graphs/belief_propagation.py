"""Finding one more community where the spectrum shows none.

A small or weak community can leave every eigenvalue inside the noise and still be there to find.
Belief propagation finds it, starting from a community that all nodes belong to a little. The
messages are defined in `kernels/beliefs.py`. Here they alternate with fits of the model, as in EM.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.data import DataMatrix
from nac_graph.inputs.counts import are_whole
from nac_graph.kernels import entry_rows, one_hot, product, with_values
from nac_graph.kernels.arrays import LANES
from nac_graph.kernels.beliefs import sweep

_FEWEST_ENTRIES = 10_000  # a smaller graph cannot show so weak a community
_MOST_ENTRIES = 10_000_000  # each holds a 32-byte message, four times what the matrix takes
_MOST_REPEATS = 20  # of one edge, since each gets a message of its own
# Parallel edges for each edge. A message comes back along them, and near 0.45 beliefs run away.
_MOST_PARALLEL = 0.25
_SETTLING_SWEEPS = 3  # from hard labels to the likelihood that there is to beat
_TRIAL_SWEEPS = 4  # enough to show whether the new community takes hold
_FURTHER_SWEEPS = 12  # for each start alike, so that their likelihoods can be compared


def can_add_community(data: DataMatrix, k: int) -> bool:
    """Whether one can be added to `k`. A single community gives the search no foothold."""
    fits = _FEWEST_ENTRIES <= data.matrix.nnz <= _MOST_ENTRIES
    return data.is_symmetric and data.pair_factors is None and 2 <= k < LANES and fits


def add_community(
    matrix: Csr, labels: Array, k: int, other_start: Callable[[], Array], *,
    is_strict: bool = True, is_patient: bool = True,
) -> Array | None:  # fmt: skip
    """Labels with `k + 1` communities, from `labels` or from the `other_start` if that is likelier.

    It is None if a community ends up empty, or if the Bethe log likelihood gains too little for the
    `k + 1` new rates: less than BIC's penalty if `is_strict`, and otherwise 2 for each. An
    impatient search also stops if its first sweeps gain nothing.
    """
    matrix = _one_entry_an_edge(matrix)
    beliefs = BeliefPropagation(matrix, labels, k)
    before = beliefs.sweep(_SETTLING_SWEEPS)
    beliefs.seed_community()
    if beliefs.sweep(_TRIAL_SWEEPS) <= before and not is_patient:
        return None
    best, grown = beliefs.sweep(_FURTHER_SWEEPS), beliefs.labels()
    del beliefs  # its messages are the largest array in the whole computation
    beliefs = BeliefPropagation(matrix, other_start(), k + 1)
    if (log_likelihood := beliefs.sweep(_FURTHER_SWEEPS)) > best:
        best, grown = log_likelihood, beliefs.labels()
    penalty = (k + 1) * (np.log(matrix.nnz / 2) / 2 if is_strict else 2)
    return grown if best - before > penalty else None


def _one_entry_an_edge(matrix: Csr) -> Csr:
    """Counts as repeated entries of 1, or as single ones where repeats are common."""
    if matrix.data.min() == matrix.data.max() == 1:
        return matrix
    repeats = np.minimum(matrix.data, _MOST_REPEATS).astype(np.int64)
    are_common = repeats @ (repeats - 1) > _MOST_PARALLEL * repeats.sum()
    if are_common or repeats.sum() > _MOST_ENTRIES or not are_whole(matrix.data):
        repeats[:] = 1
    indptr = np.concatenate([[0], repeats.cumsum()])[matrix.indptr].astype(matrix.indptr.dtype)
    entries = np.ones(indptr[-1], np.float32), matrix.indices.repeat(repeats), indptr
    return sparse.csr_array(entries, shape=matrix.shape)


class BeliefPropagation:
    """The messages, the nodes' beliefs, and the model that was last fitted to them.

    The `affinity` of two communities is their number of edges over what their degrees predict.
    """

    _AFFINITY_RANGE = 1e-3, 1e3  # what the sweep's float32 products can hold
    _NEW_SHARE, _NEW_AFFINITY = 0.15, 3.0  # a first guess: small and assortative, as faint ones are

    def __init__(self, matrix: Csr, labels: Array, k: int) -> None:
        self._matrix, self._k = matrix, k
        # For each entry (i, j), the number of the entry (j, i).
        self._reverse = with_values(matrix, np.arange(matrix.nnz, dtype=np.int32)).tocsc().data
        self._degrees = np.diff(matrix.indptr).astype(np.float32)
        self.beliefs, self._messages = one_hot(labels, k), one_hot(labels[entry_rows(matrix)], k)
        self.affinity = np.full((LANES, LANES), self._AFFINITY_RANGE[0], np.float32)
        self._fit((self.beliefs.T @ product(matrix, self.beliefs))[:k, :k].astype(np.float64))

    def _fit(self, edge_counts: Array) -> None:
        k, counts = self._k, (edge_counts + edge_counts.T) / 2 + 0.1
        volumes = counts.sum(axis=1)
        affinity = counts * volumes.sum() / np.outer(volumes, volumes)
        self.affinity[:k, :k] = np.clip(affinity, *self._AFFINITY_RANGE)
        sizes = np.ones_like(self._degrees) @ self.beliefs
        self.priors = sizes[:k] / len(self._degrees) + np.float32(1e-9)

    def sweep(self, times: int) -> float:
        """Update the messages and then the model, and return the last Bethe log likelihood."""
        k, n_ends = self._k, self._matrix.nnz
        for left in reversed(range(times)):
            shares = self._degrees @ self.beliefs / np.float32(n_ends)
            log_likelihood, counts = sweep(
                self._matrix.indptr, self._reverse, self.affinity, np.log(self.priors), shares,
                self._messages, self.beliefs, needs_likelihood=not left,
            )  # fmt: skip
            shares = shares.astype(np.float64)
            log_likelihood += n_ends / 2 * (shares @ self.affinity @ shares)
            self._fit(counts * self.affinity[:k, :k])
        return float(log_likelihood)

    def seed_community(self) -> None:
        """Add a community that every node belongs to a little."""
        k, share = self._k, self._NEW_SHARE
        for probabilities in self.beliefs, self._messages:
            probabilities *= 1 - np.float32(share)
            probabilities[:, k] = share
        self.priors = np.append(self.priors * (1 - share), np.float32(share))
        # This keeps the new community's expected degree equal to everybody's.
        self.affinity[k, :k] = self.affinity[:k, k] = (1 - share * self._NEW_AFFINITY) / (1 - share)
        self.affinity[k, k], self._k = self._NEW_AFFINITY, k + 1

    def labels(self) -> Array | None:
        """Each node's likeliest community, or None if that leaves one empty."""
        labels = self.beliefs[:, : self._k].argmax(axis=1).astype(np.int32)
        return labels if np.bincount(labels, minlength=self._k).all() else None
