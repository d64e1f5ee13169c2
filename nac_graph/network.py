"""The name under which pickles of format version 1 look for these classes."""

from nac_graph.inputs.network import Network, Side

__all__ = ["Network", "Side"]
