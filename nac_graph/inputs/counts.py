"""Checks that turn loose input into canonical counts, or refuse it."""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.errors import InputError, NotCountsError

_LARGEST_EXACT_FLOAT32 = 2**24
_LARGEST_COUNT = 2**53
_LONGEST_SIDE = 10**8  # of a nearly empty matrix
_CHUNK = 1 << 22  # values checked at a time, so that temporaries stay small
_RAW_COUNTS = (
    "The test needs raw counts, not normalised, log-transformed or scaled values. Pass the raw "
    "counts (in an AnnData, name their place with layer=)."
)
_IF_WEIGHTS = (
    " If they are a graph's weights, pass noise='weighted', or weighted=True to read them."
)
_IF_TWO_SIDED = " If they are the weights of a two-sided graph, also pass kind='bipartite'."
WEIGHTS = "Weights must be finite numbers of at least 0. Correct it"
_MOST_ERASED = 0.25  # of the values; rounding that leaves fewer is no remedy


@dataclass(frozen=True)
class Values:
    """Which values are allowed, and what to tell the owner of others."""

    may_be_fractions: bool
    is_rounded: bool = False
    remedy: str = _RAW_COUNTS
    for_fractions: str = ""
    elsewhere: str = ""  # other places that may hold the counts

    @classmethod
    def of_matrix(cls, is_graph: bool, weighted: bool, round_values: bool) -> "Values":
        """A matrix does not say whether fractions are weights or normalised counts."""
        if is_graph and weighted:
            return cls(True, round_values, f"{WEIGHTS}.")
        advice = _IF_WEIGHTS if is_graph else _IF_TWO_SIDED if weighted else ""
        return cls(False, round_values, for_fractions=advice)

    @classmethod
    def of_edges(cls, is_graph: bool, round_values: bool) -> "Values":
        remedy = f"{WEIGHTS}, or leave out weight= to count each edge once."
        return cls(True, round_values, remedy) if is_graph else cls(False, round_values)

    def on_rounding(self, values: Any) -> list[str]:
        """A sentence on the values that rounding makes 0, or none."""
        if not self.is_rounded:
            return []
        is_there = (values := np.asarray(values)) > 0
        return erased(int(np.sum(is_there & (values <= 0.5))), int(is_there.sum()))

    def checked(self, values: Array, locate: Callable[[int], str]) -> Array:
        def refuse(entry: int, fault: str, advice: str = "") -> InputError:
            found = f"{locate(entry)} is {values[entry]:.9g}, {fault}."
            return NotCountsError(f"{found} {self.remedy}{advice}{self.elsewhere}")

        for start in range(0, len(values), _CHUNK):
            chunk = values[start : start + _CHUNK]
            if not (np.isfinite(chunk.min()) and np.isfinite(chunk.max())):
                raise refuse(start + int(np.argmin(np.isfinite(chunk))), "which is not finite")
            if chunk.min() < 0:
                raise refuse(start + int(np.argmax(chunk < 0)), "which is negative")
            if self.may_be_fractions:
                continue
            if float(chunk.max()) > _LARGEST_COUNT:
                raise refuse(start + int(np.argmax(chunk)), "which is too large to be a count")
            if not self.is_rounded and (fractional := _fractional(chunk)).any():
                advice = self.for_fractions
                if np.mean(chunk[chunk > 0] <= 0.5) <= _MOST_ERASED:
                    advice += " For estimated counts, round them with round_values=True."
                raise refuse(start + int(np.argmax(fractional)), "not a whole number", advice)
        return np.rint(values) if self.is_rounded and values.dtype.kind == "f" else values


CHECKED = Values(may_be_fractions=True)  # for what is made of values that were checked before


def erased(n_erased: int, n_values: int) -> list[str]:
    return [f"Rounding erased {n_erased:,} of {n_values:,} values."] if n_erased else []


def as_csr(matrix: Any) -> Csr:
    """Sorted CSR without duplicates. The input is never changed, but may share its memory."""
    if not sparse.issparse(matrix):
        matrix = _as_numeric_array(matrix)
    if matrix.ndim != 2:
        raise InputError(f"The data must be a 2-D matrix, but its shape is {matrix.shape}.")
    if 0 in matrix.shape:
        raise InputError(
            f"The data has no nodes (its shape is {matrix.shape}). Check how it was built or read."
        )
    if sparse.issparse(matrix) and max(matrix.shape) > max(_LONGEST_SIDE, 100 * matrix.nnz):
        raise InputError(
            f"The matrix has the shape {matrix.shape[0]:,} x {matrix.shape[1]:,}, but only "
            f"{matrix.nnz:,} entries, and its empty rows and columns would fill the memory. If ids "
            "were used as positions, renumber them, as with numpy.unique(ids, return_inverse=True)."
        )
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"The matrix holds {matrix.dtype} values. Pass whole-number counts.")
    if sparse.issparse(matrix) and matrix.format in ("coo", "csr", "csc", "bsr"):
        if matrix.format != "coo":  # a new wrapper: scipy caches the flag below on the object
            matrix = type(matrix)((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape)
        if matrix.format == "coo" or not matrix.has_canonical_format:
            # Duplicates are summed in float64: small integer types would wrap round.
            matrix = sparse.csr_array(matrix.astype(np.float64, copy=True))
            matrix.sum_duplicates()
    return sparse.csr_array(matrix)


def _as_numeric_array(matrix: Any) -> Array:
    if np.ma.is_masked(matrix):
        raise InputError("The matrix has masked cells. Fill them or drop their rows first.")
    try:
        array = np.asarray(matrix)
    except ValueError as error:
        raise InputError("The rows differ in length. Pass a rectangular matrix.") from error
    if array.dtype.kind == "O" and all(isinstance(x, numbers.Real) for x in array.flat):
        return array.astype(np.float64)
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    return array.astype(np.float32) if array.dtype == np.float16 else array


def as_counts(
    matrix: Csr, row_names: Sequence[Any], column_names: Sequence[Any], values: Values
) -> Csr:
    """Check the values of a CSR matrix, and give them one dtype whatever they came in."""

    def locate(entry: int) -> str:
        row = int(np.searchsorted(matrix.indptr, entry, side="right")) - 1
        return f"The entry at ({row_names[row]!r}, {column_names[matrix.indices[entry]]!r})"

    data = values.checked(matrix.data, locate)
    is_exact = data.max(initial=0) <= _LARGEST_EXACT_FLOAT32
    is_exact = is_exact and (not values.may_be_fractions or are_whole(data))
    data = data.astype(np.float32 if is_exact else float, copy=False)
    index_type = np.int32 if max(matrix.nnz, *matrix.shape) < 2**31 else np.int64
    indices = matrix.indices.astype(index_type, copy=False)
    counts = sparse.csr_array((data, indices, matrix.indptr.astype(index_type)), matrix.shape)
    if not data.all():
        counts = counts.copy()
        counts.eliminate_zeros()
    return counts


def edge_counts(
    sources: Array,
    targets: Array,
    weights: Any,
    row_names: Sequence[Any],
    column_names: Sequence[Any],
    values: Values,
) -> Array:
    """Check edge weights one by one, before parallel edges can hide a bad one."""
    if weights is None:
        return np.ones(len(sources))

    def locate(edge: int) -> str:
        ends = row_names[sources[edge]], column_names[targets[edge]]
        return f"The weight of the edge ({ends[0]!r}, {ends[1]!r})"

    if not (isinstance(weights, np.ndarray) and weights.dtype.kind in "biuf"):
        for edge, weight in enumerate(weights):
            if not isinstance(weight, numbers.Real | np.bool_):
                raise InputError(
                    f"{locate(edge)} is {weight!r}, which is no number. {values.remedy}"
                )
    return values.checked(np.asarray(weights, np.float64), locate)


def are_whole(values: Array) -> bool:
    """Whether they could all be counts."""
    chunks = (values[start : start + _CHUNK] for start in range(0, len(values), _CHUNK))
    return all(
        float(chunk.max()) <= _LARGEST_COUNT and not _fractional(chunk).any() for chunk in chunks
    )


def _fractional(values: Array) -> Array:
    return values != np.rint(values) if values.dtype.kind == "f" else np.zeros(1, bool)
