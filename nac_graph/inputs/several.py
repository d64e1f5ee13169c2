"""Several graphs, and the nodes that they have in common.

Nodes are matched as labels are, in `matching.py`: by their names, or by position in a graph that
has none.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.matching import as_list, places_by_name
from nac_graph.inputs.network import Side


def named_graphs(data: Any) -> dict[Hashable, Any]:
    """From a mapping, or a sequence whose positions then name them."""
    is_one = len(getattr(data, "shape", ())) == 2 or hasattr(data, "is_directed")
    if is_one or isinstance(data, str | PathLike) or not isinstance(data, Iterable):
        raise InputError(
            f"data is one {type(data).__name__}. Pass a list of two or more graphs, or a dict from "
            "their names to them."
        )
    graphs = dict(data) if isinstance(data, Mapping) else dict(enumerate(data))
    if len(graphs) < 2:
        raise InputError(
            f"A comparison needs two or more graphs, and there {'is 1' if graphs else 'are none'}. "
            "To find the communities of one, use community_tree."
        )
    return graphs


def united(sides: Mapping[Hashable, Side]) -> tuple[Side, list[Array]]:
    """All the nodes, in order of first appearance; and where each graph's own are among them."""
    sides = {name: _with_names(side) for name, side in sides.items()}
    for name, side in sides.items():
        if len(set(side.names)) < len(side.names):
            raise InputError(
                f"Some nodes of network {name!r} share a name, so they cannot be matched with "
                "those of the others. Give each node a name of its own."
            )
    named = {name: side for name, side in sides.items() if not isinstance(side.names, range)}
    names: Sequence[Hashable] = () if named else next(iter(sides.values())).names
    places = {}
    for name, side in named.items():
        places[name] = own = places_by_name(side.names, names)
        new = np.flatnonzero(own < 0)
        own[new] = len(names) + np.arange(len(new))
        names = [*names, *map(side.names.__getitem__, new.tolist())]
    in_order = [
        places[name] if name in named else _by_position(name, side, names)
        for name, side in sides.items()
    ]
    attributes = _first_values(list(sides.values()), in_order, len(names))
    by_name_only = all(side.by_name_only for side in sides.values())
    return Side(names, attributes, by_name_only=by_name_only), in_order


def places_of(side: Side, names: Sequence[Hashable]) -> Array:
    """Where a graph's nodes are among the `names` that `united` gave, which must hold them all."""
    side = _with_names(side)
    if isinstance(side.names, range) and len(side.names) == len(names):
        return np.arange(len(names))
    places = places_by_name(side.names, names)
    if places.min() < 0:
        stranger = side.names[int(places.argmin())]
        raise InputError(f"The comparison has no node {stranger!r}. Pass one of its graphs.")
    return places


def _with_names(side: Side) -> Side:
    return side if side.former_names is None else Side(side.former_names, side.attributes)


def _by_position(name: Hashable, side: Side, names: Sequence[Hashable]) -> Array:
    """The places of nodes that have no names. Read as names, they must not give other places."""
    positions = np.arange(len(side.names))
    if len(side.names) != len(names):
        raise InputError(
            f"The nodes of network {name!r} have no names, so they are matched by position. But it "
            f"has {len(side.names):,}, and the others have {len(names):,}. Name the nodes, or give "
            "every graph all of them, in one order."
        )
    by_name = positions if isinstance(names, range) else places_by_name(side.names, names)
    if by_name.min() >= 0 and (by_name != positions).any():
        raise InputError(
            f"The nodes of network {name!r} have no names, and the others' are numbered in another "
            "order, so a position could also be a name. Name them, as with "
            "Network.from_matrix(matrix, rows=Side(names))."
        )
    return positions


def _first_values(sides: Sequence[Side], places: Sequence[Array], n: int) -> dict[str, list[Any]]:
    """Each attribute, with a node's value from the first graph that gives it one."""
    attributes: dict[str, list[Any]] = {}
    for side, own in zip(sides, places, strict=True):
        for title, given in side.attributes.items():
            values = attributes.setdefault(title, [None] * n)
            for place, value in zip(own.tolist(), as_list(given), strict=True):
                if values[place] is None:
                    values[place] = value
    return attributes


def check_overlap(names: Sequence[Hashable], nodes: Sequence[Array], side: Side) -> None:
    """Refuse graphs that no chain of shared nodes ties together. `nodes` are those with edges."""
    starts = np.append(0, np.cumsum([len(own) for own in nodes]))
    presence = sparse.csr_array((np.ones(starts[-1]), np.concatenate(nodes), starts))
    groups = connected_components(presence @ presence.T, directed=False)[1]
    if groups.any():
        other = int(np.argmax(groups > 0))
        first, second = (side.names[nodes[at][0]] for at in (0, other))
        raise InputError(
            f"Networks {names[0]!r} and {names[other]!r} share no nodes that have edges in both: "
            f"one has {first!r}, for example, and the other {second!r}. "
            "Give each node the same name in every graph."
        )
