"""Each node's edges, compressed by labels that were fitted without that node.

A neighbour's label leans towards a node's own if their edge helped to fit it. So the nodes are
dealt into folds, and for each fold EM labels all nodes again, from their edges to the other folds.
"""

from collections.abc import Sequence

import numpy as np

from nac_graph._types import Array, Csr, Rng
from nac_graph.comparison.em import Counts, Labelling
from nac_graph.comparison.model import Layer, as_memberships, likeliest

_N_FOLDS = 4
_EM_ROUNDS = 5


def held_out_counts(layers: Sequence[Layer], labels: Array, start: Labelling, rng: Rng) -> Counts:
    """The folds are even within each of the `labels`. EM goes on from `start`."""
    folds, k = np.empty(len(labels), np.int8), start.shared.shape[1]
    folds[np.argsort(labels + rng.random(len(labels)))] = np.arange(len(labels)) % _N_FOLDS
    by_fold: list[list[list[Csr]]] = [[] for _ in layers]
    for fold in range(_N_FOLDS):
        fitted = start.fitted(layers, _EM_ROUNDS, used=folds != fold)
        for layer, memberships, of_layer in zip(layers, fitted.by_layer, by_fold, strict=True):
            targets = as_memberships(likeliest(memberships), k)
            of_layer.append(layer.compress(targets, np.flatnonzero(folds == fold)))
    return [
        [sum(parts[1:], parts[0]) for parts in zip(*of_layer, strict=True)] for of_layer in by_fold
    ]
