"""`attributes=`: what the user wants to see beside the rows of a heatmap."""

import numbers
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.matching import readings_of
from nac_graph.inputs.network import Side
from nac_graph.inputs.partitions import is_missing

_MOST_NUMBERED_CATEGORIES = 12  # whole numbers with more values than this are a measurement


def attribute_names(attributes: Any) -> tuple[str, ...] | None:
    """The names, if that is all that was passed."""
    names = [attributes] if isinstance(attributes, str) else attributes
    are_names = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    return tuple(names) if are_names else None


def read_attributes(
    attributes: Any, rows: Side, kept: Array
) -> list[tuple[str, Array, list[Hashable] | None]]:
    """For each, its title, a number for each row, and its categories if the numbers are codes."""
    if attributes is None:
        return []
    if (names := attribute_names(attributes)) is not None:
        if unknown := [name for name in names if name not in rows.attributes]:
            known = ", ".join(map(repr, list(rows.attributes)[:20])) or "none"
            raise InputError(
                f"attributes names {unknown[0]!r}, but the rows' attributes here are {known}. "
                f"Pass the values, as attributes={{{unknown[0]!r}: values}}."
            )
        by_title: Any = {name: name for name in names}
    elif hasattr(attributes, "to_frame"):
        by_title = {"attribute" if attributes.name is None else attributes.name: attributes}
    elif isinstance(attributes, Mapping) or hasattr(attributes, "columns"):
        by_title = attributes
    else:
        raise InputError(
            f"attributes cannot be this {type(attributes).__name__}. Pass names of the rows' "
            "attributes, a DataFrame, or a dict from each title to a value for each row."
        )
    read = []
    for title, given in by_title.items():
        name = f"attributes[{title!r}]"
        read.append(
            (str(title), *_encode(readings_of(given, rows, name).settled(rows, kept, name, None)))
        )
    return read


def _encode(values: Any) -> tuple[Array, list[Hashable] | None]:
    is_number = [
        isinstance(value, numbers.Real) and not isinstance(value, bool) for value in values
    ]
    # -1 is a missing label elsewhere, but a value like any other in a measurement.
    is_known = [
        bool(np.isfinite(float(value))) if number else not is_missing(value)
        for value, number in zip(values, is_number, strict=True)
    ]
    known = [value for value, has in zip(values, is_known, strict=True) if has]
    encoded = np.full(len(is_known), np.nan)
    if sum(np.logical_and(is_number, is_known)) == len(known):
        measured = np.array(known, float)
        distinct = np.unique(measured)
        if len(distinct) > _MOST_NUMBERED_CATEGORIES or (distinct % 1).any():
            encoded[is_known] = measured
            return encoded, None
        encoded[is_known] = distinct.searchsorted(measured)
        return encoded, [int(value) for value in distinct]
    categories, encoded[is_known] = np.unique([str(value) for value in known], return_inverse=True)
    return encoded, categories.tolist()
