"""Do K communities explain this data, and how many are there?

Importing the package gives networkx and igraph graphs the methods `nac_test`, `select_k` and
`community_profile`. The numerical libraries load on first use.
"""

from importlib import import_module
from typing import Any

from nac_graph._version import __version__
from nac_graph.errors import InputError, PluginWarning, ReliabilityWarning
from nac_graph.plugins import hookimpl
from nac_graph.plugins.attach import attach_everywhere as _attach_everywhere

_LAZY = {
    "Network": "nac_graph.network",
    "Side": "nac_graph.network",
    "read": "nac_graph.readers",
}

__all__ = ["InputError", "PluginWarning", "ReliabilityWarning", "__version__", "hookimpl"]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'nac_graph' has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)


_attach_everywhere()
