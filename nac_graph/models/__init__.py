"""Samplers for block models and for the paper's latent-variable model."""

from nac_graph.models.connectivity import (
    pareto_propensities,
    permuted_connectivity,
    planted_partition,
)
from nac_graph.models.samplers import Sample, sample_bipartite, sample_dcsbm
