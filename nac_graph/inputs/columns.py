"""Choosing some of a table's columns, and finding them again in another table."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.chunks import Chunks
from nac_graph.inputs.graphs import LazyAttributes
from nac_graph.inputs.matching import as_list, as_text, readings_of
from nac_graph.inputs.network import Network


def masked(network: Network, mask_var: Any) -> Network:
    """The table with only the columns that `mask_var` marks, in any form that labels take."""
    side = network.columns
    readings = readings_of(mask_var, side, "mask_var")
    values = readings.settled(side, np.ones(len(side.names), bool), "mask_var", None)
    for name, value in zip(side.names, values, strict=True):
        if not isinstance(value, bool | np.bool_):
            raise InputError(
                f"mask_var gives the column {name!r} the value {value!r}. Give True or False for "
                "each column."
            )
    if not len(places := np.flatnonzero(values)):
        raise InputError("mask_var is False for every column. Mark those to use with True.")

    def chosen(all_values: Any) -> list[Any]:
        return list(map(as_list(all_values).__getitem__, places))

    columns = replace(
        side,
        names=chosen(side.names),
        attributes=LazyAttributes(side.attributes.keys, lambda name: chosen(side.attributes[name])),
        positions=None if side.positions is None else side.positions[places],
        coordinates=None if side.coordinates is None else side.coordinates[places],
    )
    notes = *network.notes, f"mask_var kept {len(places):,} of the {len(values):,} columns."
    if isinstance(network.matrix, Chunks):
        return replace(
            network, matrix=network.matrix.of_columns(places), columns=columns, notes=notes
        )
    part = Network._assemble(network.matrix[:, places], network.kind, network.rows, columns, notes)
    return replace(part, file=network.file)


def places_among(
    fitted: Sequence[Hashable], symbols: Sequence[Hashable] | None, new: Sequence[Hashable]
) -> Array:
    """Where each `fitted` column is among the `new` ones, or -1.

    They go by name or, if that finds more, by gene symbol. Where either has no names and they are
    equally many, they go by position.
    """
    if isinstance(new, range) and len(new) != len(fitted):
        raise InputError(
            f"The new data has {len(new):,} columns without names, and the fitted data had "
            f"{len(fitted):,}. Pass the same columns in the same order, or name them in both."
        )
    place_of = {key: place for place, key in enumerate(_numbered(new))}
    readings = (
        np.array([place_of.get(key, -1) for key in _numbered(names)])
        for names in (fitted, symbols or fitted)
    )
    places = max(readings, key=lambda found: np.count_nonzero(found >= 0))
    is_unnamed = list(range(len(fitted))) in (list(fitted), list(new))
    by_position = is_unnamed and len(new) == len(fitted) and (places < 0).any()
    return np.arange(len(fitted)) if by_position or isinstance(new, range) else places


def _numbered(names: Sequence[Hashable]) -> list[tuple[str, int]]:
    """Each name, and which occurrence of it this is, since gene symbols repeat."""
    seen, keys = Counter[str](), []
    for text in map(as_text, names):
        seen[text] += 1
        keys.append((text, seen[text]))
    return keys
