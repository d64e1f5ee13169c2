"""Users' partitions, in any of their forms, as one integer for each node."""

import numbers
from collections.abc import Hashable
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.matching import readings_of
from nac_graph.inputs.network import Side


def encode_labels(
    labels: Any,
    side: Side,
    kept: Array,
    name: str,
    doubts: list[str] | None = None,
    *,
    skips: bool | None = None,
    may_be_negative: bool = False,
) -> tuple[Array, list[Hashable]]:
    """Codes from 0 for every node, and the user's own label for each code.

    Only nodes outside `kept`, which have no edges, may lack a label. They then get -1, as do those
    whose label no other node has. `doubts` is as in `Readings.settled`. If it `skips`, any node
    may lack one. False means that the caller could have asked for that. A given -1 is no label,
    unless labels `may_be_negative`, as batches coded -1 and 1 are.
    """
    values = readings_of(labels, side, name).settled(side, kept, name, doubts)
    present: dict[Hashable, None] = {}
    unlabelled = []
    for position in np.flatnonzero(kept).tolist():
        value = values[position]
        if is_missing(value) and not (may_be_negative and _is_minus_one(value)):
            unlabelled.append(position)
            continue
        try:
            present[value] = None
        except TypeError as error:
            raise InputError(
                f"{name} gives {side.names[position]!r} a {type(value).__name__}, not one label. "
                "Use numbers or text."
            ) from error
    if unlabelled and not skips:
        first = unlabelled[0]
        remedy = "remove those" if skips is None else "pass skip_unlabelled=True"
        raise InputError(
            f"{name} leaves {len(unlabelled):,} of {int(kept.sum()):,} nodes or rows without a "
            f"label. The first is named {side.names[first]!r} (found {values[first]!r}). Label "
            f"all that have an edge, or {remedy}."
        )
    if not present:
        raise InputError(f"{name} labels none of the nodes that have an edge. Check the names.")
    distinct: list[Any] = list(present)
    if all(isinstance(value, numbers.Real) for value in distinct):
        distinct.sort()
    code = {value: number for number, value in enumerate(distinct)}
    codes = [code.get(value, -1) if isinstance(value, Hashable) else -1 for value in values]
    return np.array(codes, np.int32), distinct


def is_missing(value: Any) -> bool:
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return True
    return _is_minus_one(value) or (isinstance(value, float | np.number) and bool(value != value))


def _is_minus_one(value: Any) -> bool:
    return isinstance(value, int | float | np.number) and bool(value == -1)
