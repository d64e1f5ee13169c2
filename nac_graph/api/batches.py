"""`batch=`: from what the user passed to a dataset that allows for it."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from nac_graph._types import Array
from nac_graph.data import Dataset, LargeTable
from nac_graph.errors import InputError
from nac_graph.fitting.batches import batch_factors, thinned
from nac_graph.hierarchy.tables.distinct import rough_groups
from nac_graph.inputs.matching import Readings
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.partitions import encode_labels
from nac_graph.kernels import divided
from nac_graph.readers.label_file import Request, read_labels
from nac_graph.readers.messages import listed
from nac_graph.runtime.blas import single_threaded_blas
from nac_graph.runtime.seeds import Seeds

_TITLES = ("batch", "donor", "label")  # of the column to take from a file that has many


@dataclass(frozen=True, eq=False)
class Batches:
    """`dataset` has the side that is in batches, `axis`, as its rows."""

    axis: str
    dataset: Dataset
    recorded: str | tuple[str, ...]  # the attributes' names, or "given"
    notes: tuple[str, ...]
    names: tuple[str, ...]  # of each batch

    @property
    def title(self) -> str:
        recorded = self.recorded
        return "batch" if recorded == "given" else ", ".join(np.atleast_1d(recorded))

    @classmethod
    def of(cls, batch: Any, network: Network, dataset: Dataset, axis: str, seeds: Seeds) -> Self:
        """`dataset` has the network's own rows. The batches are of `axis` if they suit it."""
        sides = {
            "rows": (network.rows, dataset.kept_rows),
            "columns": (network.columns, dataset.kept_columns),
        }
        errors = []
        for side in sorted(sides, key=lambda name: name != axis):
            notes: list[str] = []
            try:
                codes, names, recorded = _encode(batch, *sides[side], side, notes)
                break
            except InputError as error:
                errors.append(error)
        else:
            raise errors[0]
        if (n_batches := int(codes.max()) + 1) > max(len(codes) / 2, 1):
            raise InputError(
                f"batch puts {len(codes):,} {side} in {n_batches:,} batches, which leaves too few "
                "to compare within each. Name the donor, run or plate, not a measurement or an id."
            )
        dataset = dataset if side == "rows" else dataset.transpose()
        notes.append(f"The {side} are in {n_batches:,} batch{'es' * (n_batches > 1)}.")
        return cls(side, _with_factors(dataset, codes, seeds), recorded, tuple(notes), names)

    def dataset_of(self, axis: str, seeds: Seeds) -> Dataset:
        """The other side has no batches of its own, so their effect is taken out of its counts."""
        dataset = self.dataset
        if axis == self.axis:
            return dataset
        if dataset.factors is not None and dataset.is_weighted:
            uncapped = divided(dataset.uncapped, dataset.factors, dataset.row_batches)
            dataset = replace(dataset, matrix=dataset.batch_corrected.matrix, uncapped=uncapped)
        elif dataset.factors is not None:
            rng = seeds.rng("thinning")
            matrix = thinned(dataset.matrix, dataset.row_batches, dataset.factors, rng)
            dataset = replace(dataset, matrix=matrix)
        return dataset.transpose()


def _with_factors(dataset: Dataset, batches: Array, seeds: Seeds) -> Dataset:
    if not batches.any():
        return dataset
    dataset = replace(dataset, batches=batches)
    if isinstance(dataset, LargeTable):  # its first pass measures them
        return dataset
    with single_threaded_blas():
        labels = rough_groups(dataset, seeds.child("batches"))
        return replace(dataset, factors=batch_factors(dataset, labels))


def _encode(
    batch: Any, side: Side, kept: Array, axis: str, notes: list[str]
) -> tuple[Array, tuple[str, ...], str | tuple[str, ...]]:
    """A number for each kept row's combination of values, their names, and what to record."""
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
    names = tuple(
        ", ".join(str(values[code]) for code, (_, values) in zip(combination, encoded, strict=True))
        for combination in combinations
    )
    return codes.ravel().astype(np.int32), names, recorded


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
