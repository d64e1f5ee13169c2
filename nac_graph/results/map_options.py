"""What a user may pass to `plot_map`, checked and matched to the nodes."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.attributes import Attribute, names_among, read_attributes
from nac_graph.inputs.matching import readings_of
from nac_graph.inputs.network import Side
from nac_graph.results.attributes import RowAttribute


def renamed(names: Sequence[Hashable], given: Any) -> list[Hashable]:
    """From a mapping of some old names to new ones, or a new name for each."""
    if hasattr(given, "items"):
        new = dict(given.items())
        if strangers := [name for name in new if name not in names]:
            raise InputError(
                f"names has the key {strangers[0]!r}, which is not a community. They are called "
                f"{', '.join(map(repr, names[:10]))}{' and so on' * (len(names) > 10)}."
            )
        return [new.get(name, name) for name in names]
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != len(names):
        raise InputError(
            f"names must have one name for each of the {len(names):,} communities, or be a dict "
            "from some of their labels to names."
        )
    return list(given)


def colouring(given: Any, nodes: Sequence[Hashable], kept: Sequence[RowAttribute]) -> Attribute:
    """One of the `kept` attributes by its name, or a value for each node."""
    if isinstance(given, str):
        return _by_name(given, kept, "color_by")
    side, everyone = Side(nodes), np.ones(len(nodes), bool)
    if len(read := read_attributes(given, side, everyone, "color_by")) != 1:
        raise InputError("color_by takes one attribute: its name, or a value for each node.")
    return read[0]._replace(name=read[0].name.replace("color_by", ""))


def _by_name(name: str, kept: Sequence[RowAttribute], keyword: str) -> Attribute:
    for attribute in kept:
        if attribute.title == name:
            return Attribute(name, attribute.values, attribute.categories)
    known = ", ".join(repr(attribute.title) for attribute in kept) or "none"
    raise InputError(
        f"{keyword} names {name!r}, but the attributes that this result kept are {known}. Pass the "
        "values instead: an array, or a dict by node."
    )


def coordinates(given: Any, nodes: Sequence[Hashable], kept: Sequence[RowAttribute]) -> Array:
    """Nodes x 2, with NaN for a node that has no position."""
    side = Side(nodes)
    try:
        if (names := names_among(given, side)) is not None:
            attributes = [_by_name(name, kept, "positions") for name in names]
            places = np.column_stack([_as_numbers(attribute) for attribute in attributes])
        elif isinstance(given, Mapping) or hasattr(given, "columns"):
            columns = [given] if isinstance(given, Mapping) else [x for _, x in given.items()]
            places = np.column_stack([_by_node(column, side) for column in columns])
        else:
            places = np.array(list(given), float)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(_NOT_POSITIONS) from error
    if places.shape != (len(nodes), 2):
        raise InputError(_NOT_POSITIONS)
    return places


_NOT_POSITIONS = (
    "positions must give each node two numbers. Pass a dict from node to (x, y), an array or "
    "DataFrame of two columns, or the names of two attributes."
)


def _as_numbers(attribute: Attribute) -> Array:
    """Whole numbers that repeat were kept as categories."""
    if attribute.levels is None:
        return attribute.values
    levels = np.array([*attribute.levels, np.nan], float)
    return levels[np.nan_to_num(attribute.values, nan=-1).astype(int)]


def _by_node(column: Any, side: Side) -> Array:
    everyone = np.ones(len(side.names), bool)
    values = readings_of(column, side, "positions").settled(side, everyone, "positions", None)
    unknown = np.full(np.shape(next((each for each in values if each is not None), 0)), np.nan)
    return np.array([unknown if value is None else value for value in values], float)
