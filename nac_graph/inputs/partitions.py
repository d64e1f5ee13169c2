"""Users' partitions, in any of their forms, as one integer for each node."""

import numbers
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.network import Side


def encode_labels(labels: Any, side: Side, kept: Array, name: str) -> tuple[Array, list[Hashable]]:
    """Codes from 0 for every node, and the user's own label for each code.

    Only nodes outside `kept`, which have no edges, may lack a label. They then get -1, as do those
    whose label no other node has.
    """
    values = _one_per_node(labels, side, name)
    present: dict[Hashable, None] = {}
    for position in np.flatnonzero(kept).tolist():
        value = values[position]
        if _is_missing(value):
            raise InputError(
                f"{name} gives no label to {side.names[position]!r} (found {value!r}). "
                "Label every node that has an edge, or remove the unlabelled ones."
            )
        try:
            present[value] = None
        except TypeError as error:
            raise InputError(
                f"{name} gives {side.names[position]!r} a {type(value).__name__}, not one label. "
                "Use numbers or text."
            ) from error
    distinct: list[Any] = list(present)
    if all(isinstance(value, numbers.Real) for value in distinct):
        distinct.sort()
    code = {value: number for number, value in enumerate(distinct)}
    codes = [code.get(value, -1) if isinstance(value, Hashable) else -1 for value in values]
    return np.array(codes, np.int32), distinct


def _is_missing(value: Any) -> bool:
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return isinstance(value, int | float | np.number) and bool(value != value or value == -1)


def _one_per_node(labels: Any, side: Side, name: str) -> list[Any]:
    if isinstance(labels, str):
        if labels not in side.attributes:
            raise InputError(
                f"{name}={labels!r} is not an attribute of the data. Use one of "
                f"{list(side.attributes)}, or pass the labels themselves."
            )
        return _as_list(side.attributes[labels])
    if hasattr(labels, "membership"):  # an igraph clustering, which goes by position
        return _by_position(labels.membership, side, name)
    if hasattr(labels, "index") and hasattr(labels, "iloc"):
        return _from_series(labels, side, name)
    if isinstance(labels, Mapping):
        return _by_name(labels, side, name)
    if not isinstance(labels, Iterable):
        raise InputError(
            f"{name} is a {type(labels).__name__}. Pass an array, a mapping from node to label, a "
            "list of node sets or an attribute name."
        )
    items = _as_list(labels)
    is_table = isinstance(labels, np.ndarray)
    if items and not is_table and all(isinstance(item, Set | list | np.ndarray) for item in items):
        return _by_name(_from_sets(items, name), side, name, positions_too=True)
    return _by_position(items, side, name)


def _as_list(values: Any) -> list[Any]:
    return values.tolist() if hasattr(values, "tolist") else list(values)


def _by_position(values: list[Any], side: Side, name: str) -> list[Any]:
    if len(values) == len(side.names):
        return values
    if side.positions is not None and len(values) == side.n_in_graph:
        return [values[position] for position in side.positions]
    raise InputError(
        f"{name} has {len(values):,} entries, but there are {len(side.names):,} to label. "
        "Give one label for each, in order."
    )


def _from_series(series: Any, side: Side, name: str) -> list[Any]:
    index = series.index.tolist()
    unnamed = list(range(len(index)))
    if index == list(side.names):
        return _as_list(series)
    if set(index) != set(side.names) and unnamed in (index, list(side.names)):
        return _by_position(_as_list(series), side, name)
    if len(set(index)) < len(index):
        raise InputError(f"The index of {name} repeats a name. Pass its values, in node order.")
    return _by_name(dict(zip(index, _as_list(series), strict=True)), side, name)


def _from_sets(communities: list[Any], name: str) -> dict[Hashable, int]:
    mapping: dict[Hashable, int] = {}
    for label, members in enumerate(communities):
        for node in members:
            if mapping.setdefault(node, label) != label:
                raise InputError(
                    f"{name} puts {node!r} in two communities. Give each node exactly one."
                )
    return mapping


def _by_name(
    mapping: Mapping[Any, Any], side: Side, name: str, *, positions_too: bool = False
) -> list[Any]:
    names = set(side.names)
    is_unique = len(names) == len(side.names)
    if is_unique and not names.isdisjoint(mapping):
        return [mapping.get(node) for node in side.names]
    if all(isinstance(key, numbers.Integral) for key in mapping) and (
        positions_too or not is_unique
    ):
        positions = range(len(side.names)) if side.positions is None else side.positions.tolist()
        return [mapping.get(position) for position in positions]
    cause = f"{name} names none of the nodes" if is_unique else "Some nodes share a name"
    raise InputError(f"{cause}, such as {side.names[0]!r}. Pass one label for each, in node order.")
