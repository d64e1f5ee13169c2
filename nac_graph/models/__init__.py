"""Samplers for block models and for the paper's latent-variable model."""

from typing import TYPE_CHECKING, Any

from nac_graph.models.connectivity import (
    pareto_propensities,
    permuted_connectivity,
    planted_partition,
)
from nac_graph.models.latent import sample_dclvm
from nac_graph.models.samplers import Sample, sample_bipartite, sample_dcsbm

if TYPE_CHECKING:
    from nac_graph.api.twin import sample_twin

__all__ = [
    "Sample",
    "pareto_propensities",
    "permuted_connectivity",
    "planted_partition",
    "sample_bipartite",
    "sample_dclvm",
    "sample_dcsbm",
    "sample_twin",
]


def __getattr__(name: str) -> Any:
    if name != "sample_twin":
        raise AttributeError(f"module 'nac_graph.models' has no attribute {name!r}")
    from nac_graph.api.twin import sample_twin  # it reads and clusters data, so it lives above

    return sample_twin
