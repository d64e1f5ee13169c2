"""Samplers for block models and for the paper's latent-variable model."""

from nac_graph.models.connectivity import (
    pareto_propensities,
    permuted_connectivity,
    planted_partition,
)
from nac_graph.models.latent import sample_dclvm
from nac_graph.models.samplers import Sample, sample_bipartite, sample_dcsbm
from nac_graph.models.twin import sample_twin

__all__ = ["Sample", "sample_bipartite", "sample_dclvm", "sample_dcsbm", "sample_twin"]
__all__ += ["pareto_propensities", "permuted_connectivity", "planted_partition"]
