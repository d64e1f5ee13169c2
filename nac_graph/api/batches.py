"""`batch=`: from what the user passed to a number for each row."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.attributes import Attribute
from nac_graph.inputs.checks import is_file
from nac_graph.inputs.matching import loaded
from nac_graph.inputs.network import Side
from nac_graph.inputs.partitions import encode_labels
from nac_graph.inputs.wording import listed
from nac_graph.readers.label_file import Request, read_labels

_TITLES = ("batch", "donor", "label")  # of the column to take from a file that has many


@dataclass(frozen=True)
class BatchFile:
    """A file of batches, the columns to combine, and how an error tells the user to name one."""

    path: str
    columns: tuple[str, ...] = ()
    how_to_name: str = "batch=, and pass the file as attributes="


def read_batches(
    batch: Any, side: Side, kept: Array, axis: str, notes: list[str]
) -> tuple[Attribute, str | tuple[str, ...]]:
    """Each kept row's combination of values; and the attributes' names, or "given"."""
    parts = [batch := loaded(batch)]
    recorded: str | tuple[str, ...] = "given"
    if isinstance(batch, str) and batch in side.attributes:
        recorded = batch
    elif isinstance(batch, str | os.PathLike):
        parts = _from_file(BatchFile(os.fspath(batch)), side, axis, notes)
    elif isinstance(batch, BatchFile):
        parts = _from_file(batch, side, axis, notes)
    elif hasattr(batch, "columns") and hasattr(batch, "iloc"):
        parts = [batch.iloc[:, place] for place in range(len(batch.columns))]
    elif _names_attributes(batch, side):
        parts, recorded = list(batch), tuple(batch)
    if not parts:
        raise InputError("batch is empty. Give each row's batch, or leave it out.")
    encoded = [encode_labels(part, side, kept, "batch", may_be_negative=True) for part in parts]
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


def _from_file(file: BatchFile, side: Side, axis: str, notes: list[str]) -> list[Any]:
    if not is_file(file.path):
        raise InputError(
            f"batch={file.path!r} is neither a file nor an attribute of the data (it has "
            f"{listed(side.attributes)}). Check the path or the name."
        )
    request = Request(notes.append, notes.append, _TITLES, how_to_name=file.how_to_name)
    requests = [request._replace(column=column) for column in file.columns] or [request]
    return [read_labels(file.path, side, axis, each) for each in requests]
