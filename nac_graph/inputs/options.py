"""The kinds of data, and how the user asked for an object to be read."""

from dataclasses import dataclass
from typing import Any, Literal

from nac_graph.errors import InputError

KINDS = ("undirected", "directed", "bipartite", "counts")
SQUARE_KINDS = ("undirected", "directed")


@dataclass(frozen=True)
class InputOptions:
    """How the user asked for an object to be read.

    Attributes:
        kind: One of the four kinds, or None to infer it.
        weight: The edge attribute that holds counts or weights. None or False counts each
            edge once.
        layer: The AnnData layer that holds counts.
        sides: For a bipartite graph: a node attribute, or the nodes that are the rows.
        round_values: Whether fractional values are rounded instead of refused.
        weighted: Whether a matrix's values are a graph's weights, which may be fractions.
    """

    kind: str | None = None
    weight: str | Literal[False] | None = None
    layer: str | None = None
    sides: Any = None
    round_values: bool = False
    weighted: bool = False

    def refuse(self, what: str, *names: str) -> None:
        """Refuse options that mean nothing for `what`, so that none is ignored in silence."""
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"{name}= does not apply to {what}. Leave it out.")
