"""The kinds of data, and how the user asked for an object to be read."""

from dataclasses import dataclass
from typing import Any

from nac_graph.errors import InputError

KINDS = ("undirected", "directed", "bipartite", "counts")
SQUARE_KINDS = ("undirected", "directed")


@dataclass(frozen=True)
class InputOptions:
    """How the user asked for an object to be read.

    Attributes:
        kind: One of the four kinds, or None to infer it.
        weight: The edge attribute that holds counts, or None to count each edge once.
        layer: The AnnData layer that holds counts.
        sides: For a bipartite graph: a node attribute, or the nodes that are the rows.
        round_values: Whether fractional values are rounded instead of refused.
    """

    kind: str | None = None
    weight: str | None = None
    layer: str | None = None
    sides: Any = None
    round_values: bool = False

    def refuse(self, what: str, *names: str) -> None:
        """Refuse options that mean nothing for `what`, so that none is ignored in silence."""
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"{name}= does not apply to {what}. Leave it out.")
