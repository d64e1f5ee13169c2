"""A matrix of counts that is only ever read a chunk of rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.errors import InputError, NotCountsError
from nac_graph.inputs.counts import CHECKED, Values, as_counts, as_csr, erased
from nac_graph.kernels import column_sums, row_sums
from nac_graph.runtime.passes import Summary, Task, dask_client, is_dask, run_pass
from nac_graph.runtime.workers import Workers

ENTRIES_PER_CHUNK = 4_000_000
_ROWS_AT_FIRST = 2048  # before their lengths are known
_CELLS_PER_READ = 1 << 24  # of a dense matrix


def dense_rows_per_read(n_columns: int) -> int:
    return max(_CELLS_PER_READ // max(n_columns, 1), 1)


@dataclass(frozen=True, eq=False)
class Scan:
    """What the first pass finds. `n_erased` values were rounded to zero."""

    lengths: Array
    row_totals: Array
    column_totals: Array
    n_erased: int


class Chunks:
    """It is checked as it is read.

    Args:
        source: A Dask array, or anything from which a slice of rows can be read.
        names: Of the rows and of the columns, for errors.
        columns: The increasing places of the source's columns that are kept, or None for all.
    """

    def __init__(
        self,
        source: Any,
        values: Values,
        names: tuple[Sequence[Any], ...],
        columns: Array | None = None,
    ) -> None:
        self._source, self._values, self._names, self._columns = source, values, names, columns
        self.shape = int(source.shape[0]), int(source.shape[1] if columns is None else len(columns))
        self._scan: Scan | None = None

    @classmethod
    def of_checked(cls, matrix: Csr) -> Chunks:
        return cls(matrix, CHECKED, tuple(map(range, matrix.shape)))

    def of_columns(self, columns: Array) -> Chunks:
        places = columns if self._columns is None else self._columns[columns]
        return Chunks(self._source, self._values, self._names, places)

    def scan(self, workers: Workers) -> Scan:
        if self._scan is None:
            by_row, (column_totals, n_erased) = self._pass(
                _scan, None, (), None, workers, "Reading"
            )
            self._scan = Scan(by_row[0], by_row[1], column_totals, int(n_erased))
        return self._scan

    @cached_property
    def nnz(self) -> int:
        return int(self.scan(Workers(1, None)).lengths.sum())

    def on_rounding(self) -> list[str]:
        if not self._values.is_rounded:
            return []
        return erased((n_erased := self.scan(Workers()).n_erased), n_erased + self.nnz)

    def load(self, workers: Workers) -> Csr:
        whole = self._pass(_whole, None, (), None, workers, "Reading").by_row[0]
        return as_counts(whole, (), (), CHECKED)

    def top(self, n_rows: int) -> Csr:
        """The first rows, as they are stored. Their values are not checked."""
        block = self._source[:n_rows]
        rows = _as_csr(block.compute() if is_dask(block) else block)
        return rows if self._columns is None else rows[:, self._columns]

    def map(
        self,
        function: Callable[..., Summary],
        shared: Any,
        rows: Array,
        by_row: tuple[Array, ...],
        workers: Workers,
        name: str,
    ) -> Summary:
        """`function(shared, matrix, *by_row)` for each chunk of these increasing rows."""
        return self._pass(_chosen, (function, shared), by_row, rows, workers, name)

    def _pass(
        self,
        function: Callable[..., Summary],
        shared: Any,
        by_row: tuple[Array, ...],
        rows: Array | None,
        workers: Workers,
        name: str,
    ) -> Summary:
        tasks = []
        for start, stop in pairwise(self._borders()):
            if rows is None:
                tasks.append(Task(start, stop, (start, None)))
            elif (inside := slice(*rows.searchsorted([start, stop]))).start < inside.stop:
                chosen = rows[inside] - start, *(values[inside] for values in by_row)
                tasks.append(Task(start, stop, (start, *chosen)))
        try:
            job = function, shared, self._values, self._columns
            return run_pass(_each, job, self._source, tasks, workers, name)
        except _BadRows as bad:
            # The names stay on this machine, so the rows are read again to word the error.
            start, stop = bad.args
            block = self._source[start:stop]
            blocks = [[block.compute() if is_dask(block) else block]]
            for first, raw in _pieces(blocks):
                as_counts(raw, self._names[0][start + first : stop], self._names[1], self._values)
            raise InputError("The matrix changed while it was being read. Try again.") from None

    def _borders(self) -> list[int]:
        n, source = self.shape[0], self._source
        if self._scan is None:
            marks = np.arange(0, n, _ROWS_AT_FIRST)
        else:
            ends = self._scan.lengths.cumsum()
            marks = ends.searchsorted(np.arange(0, ends[-1], ENTRIES_PER_CHUNK))
        if is_dask(source):
            borders = np.cumsum([0, *source.chunks[0]])
            # On a cluster, joining blocks would move them between workers.
            marks = borders if dask_client() else borders[borders.searchsorted(marks)]
        elif not hasattr(source, "format"):
            marks = np.append(marks, np.arange(0, n, dense_rows_per_read(source.shape[1])))
        return list(map(int, np.union1d(marks, [0, n])))


class _BadRows(Exception):
    """The first row of a piece that holds no counts, and the row before which it ends."""


@dataclass(frozen=True, eq=False)
class _Piece:
    counts: Csr
    n_erased: int


def _each(
    job: tuple[Any, ...], blocks: Any, start: int, rows: Array | None, *by_row: Array
) -> Summary:
    function, shared, values, columns = job

    def summaries() -> Iterator[Summary]:
        for first, raw in _pieces(blocks):
            stop = first + raw.shape[0]
            if rows is None:
                chosen = slice(None)
            elif (chosen := slice(*rows.searchsorted([first, stop]))).start == chosen.stop:
                continue
            elif chosen.stop - chosen.start < raw.shape[0]:
                raw = raw[rows[chosen] - first]
            if columns is not None:
                raw = raw[:, columns]
            try:
                counts = as_counts(raw, range(raw.shape[0]), range(raw.shape[1]), values)
            except NotCountsError:
                raise _BadRows(start + first, start + stop) from None
            n_erased = values.is_rounded and np.count_nonzero(raw.data) - counts.nnz
            yield function(shared, _Piece(counts, n_erased), *(each[chosen] for each in by_row))

    return Summary.joining(summaries())


def _pieces(blocks: Sequence[Sequence[Any]]) -> Iterator[tuple[int, Csr]]:
    """A grid of blocks, as CSR matrices of at most about a chunk, with each one's first row."""
    across = [
        [_as_csr(block) for block in row if block.shape[1]] for row in blocks if row[0].shape[0]
    ]
    down = [row[0] if len(row) == 1 else sparse.hstack(row, "csr") for row in across]
    matrix = down[0] if len(down) == 1 else sparse.vstack(down, "csr")
    n_pieces = max(round(matrix.nnz / ENTRIES_PER_CHUNK), 1)
    marks = matrix.indptr.searchsorted(np.arange(n_pieces) * (matrix.nnz // n_pieces))
    for start, stop in pairwise(np.union1d(marks, [matrix.shape[0]]).tolist()):
        yield start, matrix if n_pieces == 1 else matrix[start:stop]


def _as_csr(block: Any) -> Csr:
    if sparse.issparse(block) and block.format in ("csr", "csc"):
        block = type(block)((block.data, block.indices, block.indptr), block.shape)
        try:
            block.check_format(full_check=True)  # bad indices would crash compiled code
        except ValueError as error:
            raise InputError(f"The stored matrix is damaged ({error}). Save it again.") from None
    return as_csr(block)


def _scan(_: None, piece: _Piece) -> Summary:
    matrix = piece.counts
    return Summary(
        (np.diff(matrix.indptr), row_sums(matrix)), (column_sums(matrix), piece.n_erased)
    )


def _whole(_: None, piece: _Piece) -> Summary:
    return Summary((piece.counts,))


def _chosen(job: tuple[Any, Any], piece: _Piece, *by_row: Array) -> Summary:
    return job[0](job[1], piece.counts, *by_row)
