"""The kinds of data, and how the user asked for an object to be read."""

from collections.abc import Container, Hashable
from dataclasses import dataclass
from typing import Any, Literal

from nac_graph.errors import InputError

KINDS = ("undirected", "directed", "bipartite", "counts")
SQUARE_KINDS = ("undirected", "directed")
_STORING = {
    "weight": "Store them, as with graph.es['weight'] = values or networkx.set_edge_attributes",
    "layer": "Store them, as with adata.layers['counts'] = values",
}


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
        weighted: Whether a matrix's values are a graph's weights, which may be fractions. A graph
            object's are then in its attribute `weight`, unless another is named.
        backed: Whether a table that is on disk or on a cluster may stay there.
    """

    kind: str | None = None
    weight: str | Literal[False] | None = None
    layer: str | None = None
    sides: Any = None
    round_values: bool = False
    weighted: bool = False
    backed: bool = False

    def __post_init__(self) -> None:
        for name, place in (("weight", "an edge attribute"), ("layer", "a layer")):
            value = getattr(self, name)
            # networkx allows a tuple as an attribute's name.
            if not isinstance(value, Hashable) or (isinstance(value, tuple) and len(value) > 3):
                raise InputError(
                    f"{name}= takes the name of {place}, not its values (this is a "
                    f"{type(value).__name__}). {_STORING[name]}, and pass that name."
                )

    def weight_among(self, names: Container[str]) -> str | None:
        """The edge attribute to use, of those that a graph has."""
        if self.weight is None and self.weighted and "weight" in names:
            return "weight"
        return self.weight or None

    def refuse(self, what: str, *names: str) -> None:
        """Refuse options that mean nothing for `what`, so that none is ignored in silence."""
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"{name}= does not apply to {what}. Leave it out.")
