"""The name under which pickles of format version 1 look for the estimator."""

from nac_graph.api.estimator import NACBiclustering

__all__ = ["NACBiclustering"]
