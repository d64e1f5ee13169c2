"""The one validated input type."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, cast

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr, Kind
from nac_graph.errors import InputError
from nac_graph.inputs.checks import check_choice
from nac_graph.inputs.chunks import Chunks
from nac_graph.inputs.counts import CHECKED, Values, as_counts, as_csr, edge_counts
from nac_graph.inputs.inspection import inspection
from nac_graph.inputs.options import KINDS, SQUARE_KINDS
from nac_graph.runtime.workers import Workers

_ROUNDING = 1e-6  # relative; a few steps of float32


@dataclass(frozen=True, eq=False)
class Side:
    """The rows or the columns of a network.

    Attributes:
        names: One name for each row or column, exactly as given. Names may repeat.
        attributes: Values by attribute name, in the order of `names`. `labels="name"` reads them.
        positions: Where each one sits among the nodes of a bipartite graph object.
        n_in_graph: How many nodes that graph has on both sides together.
        by_name_only: Whether its library never calls a node by its position, as networkx does not.
        coordinates: Two numbers for each row of a table, at which `plot_map` draws it.
        former_names: For nodes that are called by position, their names in the graph that this
            one was converted from. Labels may use them.
    """

    names: Sequence[Hashable]
    attributes: Mapping[str, Any] = field(default_factory=dict)
    positions: Array | None = None
    n_in_graph: int | None = None
    by_name_only: bool = False
    coordinates: Array | None = None
    former_names: Sequence[Hashable] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A graph or count matrix that has been checked. Build one with `from_matrix` or `from_edges`.

    Attributes:
        matrix: Positive counts, or a graph's weights, in sorted CSR form. It may share memory with
            the input and is never written to. After `read(backed=True)` it is a handle on the file.
        kind: `"undirected"`, `"directed"`, `"bipartite"` or `"counts"`.
        rows: Names and attributes of the rows, which in a graph are its nodes.
        columns: The same for the columns.
        n_self_loops: How many nodes had a self-loop, which was dropped.
        notes: Plain sentences on what was changed or set aside on the way in.
        file: The path that it was read from, or None.
    """

    matrix: Csr
    kind: Kind
    rows: Side
    columns: Side
    n_self_loops: int = 0
    notes: tuple[str, ...] = ()
    file: str | None = None

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        *,
        kind: str | None = None,
        rows: Side | None = None,
        columns: Side | None = None,
        round_values: bool = False,
        weighted: bool = False,
        notes: Sequence[str] = (),
    ) -> Self:
        """Check a dense or sparse matrix of counts or, if `weighted`, of a graph's weights.

        Without `kind`, it is undirected if symmetric but for rounding error, directed if otherwise
        square, and else counts. With `kind="undirected"`, a pair that is linked both ways keeps
        the larger count.
        """
        if kind is not None:
            check_choice("kind", kind, KINDS)
        counts = as_csr(matrix)
        n_rows, n_columns = counts.shape
        if kind in SQUARE_KINDS and n_rows != n_columns:
            raise InputError(
                f"kind={kind!r} needs a square matrix, but this one is {n_rows} x {n_columns}. "
                "Use kind='bipartite' or kind='counts'."
            )
        rows = _checked_side(rows, n_rows, "row")
        columns = _checked_side(columns, n_columns, "column")
        is_graph = kind != "counts" if kind else n_rows == n_columns
        values = Values.of_matrix(is_graph, weighted, round_values)
        notes = (*notes, *values.on_rounding(counts.data))
        counts = as_counts(counts, rows.names, columns.names, values)
        if kind in (None, "undirected"):
            asymmetry = _asymmetry(counts) if n_rows == n_columns else np.inf
            if kind is None:
                square_kind = "undirected" if asymmetry <= _ROUNDING else "directed"
                kind = square_kind if n_rows == n_columns else "counts"
            if kind == "undirected" and asymmetry:
                counts = as_counts(
                    as_csr(counts.maximum(counts.T)), rows.names, rows.names, CHECKED
                )
            if kind == "undirected" and asymmetry > _ROUNDING:
                notes = (*notes, "Directions were ignored; a pair linked both ways counts once.")
        return cls._assemble(counts, cast(Kind, kind), rows, columns, notes)

    @classmethod
    def _from_chunks(cls, source: Any, rows: Side, columns: Side, values: Values) -> Self:
        if len(source.shape) != 2 or 0 in source.shape or np.isnan(source.shape).any():
            raise InputError(
                f"The matrix has the shape {source.shape}. Pass one with a known number of rows "
                "and columns; for a Dask array, call compute_chunk_sizes()."
            )
        return cls(Chunks(source, values, (rows.names, columns.names)), "counts", rows, columns)

    def _loaded(self, workers: Workers | None = None) -> Self:
        """The same with its matrix in memory."""
        if not isinstance(self.matrix, Chunks):
            return self
        matrix = self.matrix.load(workers or Workers())
        notes = *self.notes, *self.matrix.on_rounding()
        whole = self._assemble(matrix, self.kind, self.rows, self.columns, notes)
        return replace(whole, file=self.file)

    @classmethod
    def from_edges(
        cls,
        sources: Any,
        targets: Any,
        weights: Any = None,
        *,
        kind: str,
        rows: Side,
        columns: Side | None = None,
        round_values: bool = False,
        notes: Sequence[str] = (),
    ) -> Self:
        """Check a list of edges, given as positions in `rows` and `columns`.

        A graph's weights may be fractions. Parallel edges are summed. An undirected edge is listed
        once, either way round. Bipartite and count data need `columns`.
        """
        check_choice("kind", kind, KINDS)
        columns = rows if columns is None else columns
        shape = (len(rows.names), len(columns.names))
        index_type = np.int32 if max(shape) < 2**31 else np.int64
        sources, targets = np.asarray(sources, index_type), np.asarray(targets, index_type)
        values = Values.of_edges(kind != "counts", round_values)
        counts = edge_counts(sources, targets, weights, rows.names, columns.names, values)
        notes = (*notes, *values.on_rounding(() if weights is None else weights))
        matrix = sparse.csr_array((counts, (sources, targets)), shape=shape)
        if kind == "undirected":
            matrix = matrix + matrix.T
        matrix = as_counts(as_csr(matrix), rows.names, columns.names, CHECKED)
        return cls._assemble(matrix, cast(Kind, kind), rows, columns, notes)

    @classmethod
    def _assemble(
        cls, counts: Csr, kind: Kind, rows: Side, columns: Side, notes: Sequence[str]
    ) -> Self:
        n_self_loops = 0
        if kind in SQUARE_KINDS:
            columns = rows
            diagonal = counts.diagonal()
            n_self_loops = int(np.count_nonzero(diagonal))
            if n_self_loops:
                counts = counts - sparse.diags_array(diagonal, format="csr", dtype=counts.dtype)
                counts = as_counts(as_csr(counts), rows.names, rows.names, CHECKED)
        if counts.nnz == 0:
            what = "graph has no edges" if kind != "counts" else "matrix holds only zeros"
            loops = " once self-loops are dropped" if n_self_loops else ""
            raise InputError(
                f"The {what}{loops}, so there is nothing to test. Check how it was built or read."
            )
        return cls(counts, kind, rows, columns, n_self_loops, tuple(notes))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return int(self.matrix.shape[0]), int(self.matrix.shape[1])

    @property
    def is_square(self) -> bool:
        """Whether rows and columns are the same nodes."""
        return self.kind in SQUARE_KINDS

    @property
    def n_edges(self) -> int:
        """The number of linked pairs, or of non-zero cells."""
        return int(self.matrix.nnz) // (2 if self.kind == "undirected" else 1)

    def transpose(self) -> Self:
        """Swap rows and columns. In a directed graph this reverses every edge."""
        whole = self._loaded()
        return replace(whole, matrix=whole.matrix.T.tocsr(), rows=self.columns, columns=self.rows)

    def as_kind(self, kind: str | None) -> Self:
        """The same data, read as another kind."""
        if kind is None or kind == self.kind:
            return self
        if self.n_self_loops and kind not in SQUARE_KINDS:
            raise InputError(
                f"This was read as a graph and its diagonal was dropped, so it cannot become "
                f"kind={kind!r}. Read it again with kind={kind!r}."
            )
        other = self.from_matrix(
            self._loaded().matrix,
            kind=kind,
            rows=self.rows,
            columns=self.columns,
            weighted=True,
            notes=self.notes,
        )
        return replace(other, n_self_loops=self.n_self_loops + other.n_self_loops, file=self.file)

    def inspect(self) -> str:
        """What was read, as text to check before an analysis.

        It gives the kind, the first names on each side, a corner of the values, and the rows and
        columns that were set aside, with the reason and the option that changes it.
        """
        return inspection(self, describe_size(self.kind, self.shape, self.n_edges))

    def __repr__(self) -> str:
        return f"<Network: {describe_size(self.kind, self.shape, self.n_edges)}>"


def describe_size(kind: str, shape: Sequence[int], n_edges: int) -> str:
    if kind in SQUARE_KINDS:
        return f"{kind} graph of {shape[0]:,} nodes and {n_edges:,} edges"
    sides = f"{shape[0]:,} rows x {shape[1]:,} columns"
    if kind == "bipartite":
        return f"bipartite graph of {sides} with {n_edges:,} edges"
    return f"count matrix of {sides} with {n_edges:,} non-zero cells"


def _asymmetry(matrix: Csr) -> float:
    """The largest difference between an entry and its mirror image, relative to their size.

    Their size is taken as at least the median entry, since a subtraction can leave a value that is
    all rounding error. It is inf where the answer is plainly above rounding.
    """
    # With sorted indices, a symmetric matrix's CSC arrays are its CSR arrays.
    transposed, arrays = matrix.tocsc().T, ("indptr", "indices", "data")
    if all(np.array_equal(getattr(matrix, name), getattr(transposed, name)) for name in arrays):
        return 0.0
    if not np.allclose(matrix.sum(axis=1), transposed.sum(axis=1), rtol=0.01, atol=1e-3):
        return np.inf
    differences = abs(matrix - transposed).tocoo()
    sizes = np.maximum(matrix[differences.coords], np.median(matrix.data))
    return float((differences.data / sizes).max())


def _checked_side(side: Side | None, size: int, noun: str) -> Side:
    if side is None:
        return Side(range(size))
    if len(side.names) != size:
        raise InputError(
            f"There are {len(side.names)} {noun} names for {size} {noun}s. Give one name for each."
        )
    if side.coordinates is not None and np.shape(side.coordinates) != (size, 2):
        raise InputError(
            f"The coordinates have the shape {np.shape(side.coordinates)}. Give two numbers for "
            f"each of the {size} {noun}s."
        )
    return side
