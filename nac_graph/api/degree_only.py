"""Whether a user's groups of nodes are no more than classes of degree, as a core often is."""

from itertools import pairwise

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.graphs.covariate_partition import planted_partition
from nac_graph.clustering.graphs.full_block_model import FullBlockModel
from nac_graph.data import Dataset

_MOSTLY = 0.9  # the chance that a node of one class has a higher degree than one of the next
_NEGLIGIBLE = 0.01  # nats of mutual information between the groups at the ends of an edge


def degree_notes(dataset: Dataset, labels: Array) -> tuple[str, ...]:
    """A note if degree sorts the nodes into their groups, and these say no more of the edges."""
    degrees = dataset.row_totals + dataset.column_totals
    order = np.argsort(np.bincount(labels, degrees) / np.bincount(labels))
    if (
        len(order) == 1
        or not dataset.matrix.nnz
        or not all(
            _chance_higher(degrees[labels == high], degrees[labels == low]) >= _MOSTLY
            for low, high in pairwise(order)
        )
    ):
        return ()
    model = FullBlockModel((planted := planted_partition(dataset)).data, planted)
    bar = max(model.cost_of_rates(len(order)), _NEGLIGIBLE * model.n_effective_edges)
    note = (
        "Degree alone explains these groups, as it does most cores and peripheries: their nodes "
        "differ in how many edges they have, and hardly in where those go."
    )
    return (note,) if model.edge_gain(labels) <= bar else ()


def _chance_higher(first: Array, second: Array) -> float:
    """Mann and Whitney's statistic as a share of the pairs. A tie counts a half."""
    second = np.sort(second)
    below = second.searchsorted(first, "left") + second.searchsorted(first, "right")
    return float(below.mean() / (2 * len(second)))
