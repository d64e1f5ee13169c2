"""Alternative partitions of a graph, judged by the full block model."""

from functools import cached_property

import numpy as np

from nac_graph._types import Array, Rng
from nac_graph.clustering.base import FOR_ROWS
from nac_graph.clustering.candidates import CandidatePartitions
from nac_graph.clustering.graphs.covariate_partition import CovariatePartition
from nac_graph.clustering.graphs.full_block_model import FullBlockModel
from nac_graph.clustering.graphs.planted_partition import PlantedPartition
from nac_graph.clustering.graphs.search import with_k_clusters
from nac_graph.clustering.graphs.spectral_em import pseudo_likelihood_em
from nac_graph.clustering.labels import renumbered
from nac_graph.data import DataMatrix
from nac_graph.fitting import GraphModel
from nac_graph.fitting.covariate_model import MOST_COMMUNITIES, CovariateModel, refitted


class GraphCandidates(CandidatePartitions):
    _WORST_SHARE = 0.05  # of the nodes go in the spare cluster

    @classmethod
    def of(cls, dataset: DataMatrix, first: Array, k: int, rng: Rng) -> CandidatePartitions:
        if dataset.pair_factors is None or k + 2 > MOST_COMMUNITIES:
            return super().of(dataset, first, k, rng)
        return CovariateCandidates(dataset, first, k, rng)

    @cached_property
    def _model(self) -> FullBlockModel:
        return FullBlockModel(self._data, PlantedPartition(self._data))

    def log_likelihood(self, labels: Array) -> float:
        return self._model.log_likelihood(labels)

    def with_spare_cluster_moved(self, labels: Array, node_misfit: Array) -> Array | None:
        """A cluster is spare if one fewer would describe the graph more briefly.

        It then stands for a community too faint for any search, whose members show only as misfit.
        EM would scatter them again, so none is run.
        """
        moved, gain = self._merged(labels, self._k), self._model.description_length_gain
        if gain(renumbered(self._refined(moved, self._k - 1))) <= gain(renumbered(labels)):
            return None
        n_worst = int(np.ceil(self._WORST_SHARE * len(labels)))
        moved[np.argsort(-node_misfit, kind="stable")[:n_worst]] = self._k - 1
        return moved

    def _scores(self, labels: Array, k: int) -> Array:
        models = ((GraphModel(data, labels, k), data.matrix) for data in self._data.directions)
        return np.sum([model.row_log_likelihoods(matrix) for model, matrix in models], axis=0)

    def _refined(self, labels: Array, k: int) -> Array:
        return pseudo_likelihood_em(self._data, labels, k, FOR_ROWS.em_rounds)


class CovariateCandidates(GraphCandidates):
    """Each partition has the covariates' factors fitted beside it.

    Where edges have a short range in a covariate, the first labels may join two communities that
    lie at its opposite ends. Finer clusters part them.
    """

    def log_likelihood(self, labels: Array) -> float:
        return CovariateModel.of_largest(self._data, labels).log_likelihood()

    def from_finer(self, labels: Array) -> Array:
        data = refitted(self._data, labels := renumbered(labels))
        factors = data.undirected_factors
        assert factors is not None
        merged = with_k_clusters(CovariatePartition(data, factors), labels, self._k, self._rng)
        return CovariateModel(data, merged, self._k, refitted=True).relabel(FOR_ROWS.em_rounds)

    def with_spare_cluster_moved(self, labels: Array, node_misfit: Array) -> Array | None:
        return None
