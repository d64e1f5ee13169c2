"""`batch=`: from what the user passed to a number for each row."""

import os
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.attributes import Attribute
from nac_graph.inputs.matching import Readings
from nac_graph.inputs.network import Side
from nac_graph.inputs.partitions import encode_labels
from nac_graph.inputs.wording import listed
from nac_graph.readers.label_file import Request, read_labels

_TITLES = ("batch", "donor", "label")  # of the column to take from a file that has many


def read_batches(
    batch: Any, side: Side, kept: Array, axis: str, notes: list[str]
) -> tuple[Attribute, str | tuple[str, ...]]:
    """Each kept row's combination of values; and the attributes' names, or "given"."""
    parts = [batch]
    recorded: str | tuple[str, ...] = "given"
    if isinstance(batch, str) and batch in side.attributes:
        recorded = batch
    elif isinstance(batch, str | os.PathLike):
        parts = [_from_file(os.fspath(batch), side, axis, notes)]
    elif hasattr(batch, "columns") and hasattr(batch, "iloc"):
        parts = [batch.iloc[:, place] for place in range(len(batch.columns))]
    elif _names_attributes(batch, side):
        parts, recorded = list(batch), tuple(batch)
    if not parts:
        raise InputError("batch is empty. Give each row's batch, or leave it out.")
    encoded = [encode_labels(part, side, kept, "batch") for part in parts]
    table = np.column_stack([codes[kept] for codes, _ in encoded])
    combinations, codes = np.unique(table, axis=0, return_inverse=True)
    names: list[Hashable] = list(
        ", ".join(str(values[code]) for code, (_, values) in zip(combination, encoded, strict=True))
        for combination in combinations
    )
    title = "batch" if recorded == "given" else ", ".join(np.atleast_1d(recorded))
    return Attribute(title, codes.ravel().astype(float), names), recorded


def _names_attributes(batch: Any, side: Side) -> bool:
    """Whether it is a list of names, as against a batch for each row."""
    if not isinstance(batch, Sequence) or not all(isinstance(name, str) for name in batch):
        return False
    return len(batch) != len(side.names) and any(name in side.attributes for name in batch)


def _from_file(path: str, side: Side, axis: str, notes: list[str]) -> list[Hashable] | Readings:
    if not os.path.isfile(os.path.expanduser(path)):
        raise InputError(
            f"batch={path!r} is neither a file nor an attribute of the data (it has "
            f"{listed(side.attributes)}). Check the path or the name."
        )
    return read_labels(path, side, axis, Request(notes.append, notes.append, _TITLES))
