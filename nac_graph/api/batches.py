"""`batch=`: from what the user passed to a problem that allows for it."""

import os
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.fitting.batches import batch_factors, thinned
from nac_graph.hierarchy.distinct import rough_groups
from nac_graph.inputs.large import LargeTable
from nac_graph.inputs.matching import Readings
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.partitions import encode_labels
from nac_graph.inputs.problem import Problem
from nac_graph.kernels.sparse import divided
from nac_graph.readers.label_file import Request, read_labels
from nac_graph.readers.messages import listed
from nac_graph.runtime.blas import single_threaded_blas
from nac_graph.runtime.seeds import Seeds

_TITLES = ("batch", "donor", "label")  # of the column to take from a file that has many


@dataclass(frozen=True, eq=False)
class Batches:
    """`problem` has the side that is in batches, `axis`, as its rows."""

    axis: str
    problem: Problem
    recorded: str | tuple[str, ...]  # the attributes' names, or "given"
    notes: tuple[str, ...]

    @classmethod
    def of(cls, batch: Any, network: Network, problem: Problem, axis: str, seeds: Seeds) -> Self:
        """`problem` has the network's own rows. The batches are of `axis` if they suit it."""
        if network.is_square:
            raise InputError(
                f"batch= is for bipartite and count data, and this graph is {network.kind}: its "
                "nodes have no columns to compare within a batch. Leave it out, or pass "
                "kind='counts' if this is a square table."
            )
        sides = {
            "rows": (network.rows, problem.kept_rows),
            "columns": (network.columns, problem.kept_columns),
        }
        errors = []
        for own in sorted(sides, key=lambda name: name != axis):
            notes: list[str] = []
            try:
                codes, recorded = _encode(batch, *sides[own], own, notes)
                break
            except InputError as error:
                errors.append(error)
        else:
            raise errors[0]
        if (n_batches := int(codes.max()) + 1) > max(len(codes) / 2, 1):
            raise InputError(
                f"batch puts {len(codes):,} {own} in {n_batches:,} batches, which leaves too few "
                "to compare within each. Name the donor, run or plate, not a measurement or an id."
            )
        problem = problem if own == "rows" else problem.transpose()
        notes.append(f"The {own} are in {n_batches:,} batch{'es' * (n_batches > 1)}.")
        return cls(own, _with_factors(problem, codes, seeds), recorded, tuple(notes))

    def problem_of(self, axis: str, seeds: Seeds) -> Problem:
        """The other side has no batches of its own, so their effect is taken out of its counts."""
        problem = self.problem
        if axis == self.axis:
            return problem
        if problem.factors is not None and problem.is_weighted:
            uncapped = divided(problem.uncapped, problem.factors, problem.row_batches)
            problem = replace(problem, matrix=problem.levelled.matrix, uncapped=uncapped)
        elif problem.factors is not None:
            rng = seeds.rng("thinning")
            matrix = thinned(problem.matrix, problem.row_batches, problem.factors, rng)
            problem = replace(problem, matrix=matrix)
        return problem.transpose()


def _with_factors(problem: Problem, batches: Array, seeds: Seeds) -> Problem:
    if not batches.any():
        return problem
    problem = replace(problem, batches=batches)
    if isinstance(problem, LargeTable):  # its survey measures them
        return problem
    with single_threaded_blas():
        labels = rough_groups(problem, seeds.child("batches"))
        return replace(problem, factors=batch_factors(problem.matrix, batches, labels))


def _encode(
    batch: Any, side: Side, kept: Array, axis: str, notes: list[str]
) -> tuple[Array, str | tuple[str, ...]]:
    """A number for each kept row's combination of values, and what to record."""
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
    columns = [encode_labels(part, side, kept, "batch")[0][kept] for part in parts]
    codes = np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1]
    return codes.ravel().astype(np.int32), recorded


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
