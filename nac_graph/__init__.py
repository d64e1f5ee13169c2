"""Do K communities explain this data, and how many are there?

Importing the package gives networkx and igraph graphs the methods `nac_test`, `select_k`,
`community_tree`, `community_profile`, `review_communities` and `rank_attributes`. The numerical
libraries load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nac_graph._version import __version__
from nac_graph.errors import InputError, PluginWarning, ReliabilityWarning
from nac_graph.plugins import hookimpl
from nac_graph.plugins.attach import attach_everywhere as _attach_everywhere

if TYPE_CHECKING:
    from nac_graph import models
    from nac_graph.api.biclustering import bicluster
    from nac_graph.api.comparison import compare_networks
    from nac_graph.api.estimator import NACBiclustering
    from nac_graph.api.profile import community_profile
    from nac_graph.api.ranking import rank_attributes
    from nac_graph.api.review import review_communities
    from nac_graph.api.selection import select_k
    from nac_graph.api.testing import ac_test, nac_test
    from nac_graph.api.tree import community_tree
    from nac_graph.inputs.network import Network, Side
    from nac_graph.readers import read
    from nac_graph.results import (
        BiclusterResult,
        ComparisonResult,
        FitResult,
        ProfileResult,
        RankingResult,
        ReviewResult,
        SelectionResult,
        TreeResult,
    )
    from nac_graph.results.storage import load

_HOMES = {
    "api.biclustering": ["bicluster"],
    "api.comparison": ["compare_networks"],
    "api.estimator": ["NACBiclustering"],
    "api.profile": ["community_profile"],
    "api.ranking": ["rank_attributes"],
    "api.review": ["review_communities"],
    "api.selection": ["select_k"],
    "api.testing": ["ac_test", "nac_test"],
    "api.tree": ["community_tree"],
    "inputs.network": ["Network", "Side"],
    "readers": ["read"],
    "results": [
        "BiclusterResult",
        "ComparisonResult",
        "FitResult",
        "ProfileResult",
        "RankingResult",
        "ReviewResult",
        "SelectionResult",
        "TreeResult",
    ],
    "results.storage": ["load"],
}

__all__ = ["InputError", "PluginWarning", "ReliabilityWarning", "__version__", "hookimpl", "models"]
__all__ += ["BiclusterResult", "FitResult", "ProfileResult", "SelectionResult", "load", "read"]
__all__ += ["NACBiclustering", "ac_test", "bicluster", "community_profile", "nac_test", "select_k"]
__all__ += ["Network", "ReviewResult", "Side", "TreeResult", "community_tree", "review_communities"]
__all__ += ["ComparisonResult", "RankingResult", "compare_networks", "rank_attributes"]


def __getattr__(name: str) -> Any:
    if name == "models":
        return import_module("nac_graph.models")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"nac_graph.{module}"), name)
    raise AttributeError(f"module 'nac_graph' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)


_attach_everywhere(__getattr__)
