"""From listed edges to a network, saying what was assumed about their direction."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from nac_graph._types import Array, Csr
from nac_graph.errors import InputError
from nac_graph.inputs.counts import WEIGHTS, Values, are_whole
from nac_graph.inputs.network import SQUARE_KINDS, Network, Side
from nac_graph.inputs.wording import counted, quoted
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.edge_columns import Edges

PERHAPS_DIRECTED = "directed, unless every edge is listed both ways"


def build_network(
    edges: Edges,
    kind: str | None,
    sides: tuple[str, str] | None,
    options: ReadOptions,
    notes: list[str],
) -> Network:
    """Build the graph. `sides` holds the header's words for the ends, if it tells them apart."""
    edges = _with_checked_weights(edges, options.round_values, notes)
    if kind is None and _ends_share_no_name(edges):
        if sides:
            kind = "bipartite"
            notes.append(
                f"No name is in both columns, so {quoted(sides[0])} gives the rows and "
                f"{quoted(sides[1])} the columns of a bipartite graph. For one set of nodes, pass "
                "kind='undirected'."
            )
        else:
            notes.append("No name is in both columns. For two sides, pass kind='bipartite'.")
    if kind not in (None, PERHAPS_DIRECTED, *SQUARE_KINDS):
        sources, rows = _own_side(edges.sources, edges.names)
        targets, columns = _own_side(edges.targets, edges.names)
        matrix = _summed(sources, targets, edges.weights, len(rows.names), len(columns.names))
        _note_repeats(edges, matrix, notes)
        # Two-sided, it may as well be a normalised table in long form.
        return Network.from_matrix(
            matrix, kind=kind, rows=rows, columns=columns, weighted=options.weighted, notes=notes
        )
    n_nodes = len(edges.names)
    matrix = _summed(edges.sources, edges.targets, edges.weights, n_nodes, n_nodes)
    _note_repeats(edges, matrix, notes)
    nodes = Side(edges.names)
    network = Network.from_matrix(
        matrix, kind="directed", rows=nodes, columns=nodes, weighted=True, notes=notes
    )
    if kind == PERHAPS_DIRECTED and (network.matrix != network.matrix.T).nnz:
        note = "The file says that it is directed. To ignore that, pass directed=False."
        return replace(network, notes=(*network.notes, note))
    return network if kind == "directed" else _undirected(network, assumed=kind is None)


def _with_checked_weights(edges: Edges, round_values: bool, notes: list[str]) -> Edges:
    """Check weights one by one, before repeated edges can hide a bad one."""
    if edges.weights is None or (edges.weights.dtype.kind == "i" and edges.weights.min() >= 0):
        return edges
    weights = edges.weights.astype(np.float64)
    if (is_bad := ~np.isfinite(weights) | (weights < 0)).any():
        edge = int(np.argmax(is_bad))
        ends = ", ".join(quoted(edges.names[end[edge]]) for end in (edges.sources, edges.targets))
        raise InputError(
            f"The weight of the edge ({ends}) is {weights[edge]:.9g}. {WEIGHTS}, or pass "
            "weight=False to count each edge once."
        )
    notes += Values(True, round_values).on_rounding(weights)
    return replace(edges, weights=np.rint(weights) if round_values else weights)


def _ends_share_no_name(edges: Edges) -> bool:
    is_source = np.zeros(len(edges.names), bool)
    is_source[edges.sources] = True
    # The first edges nearly always settle it. A star has two sides too, but nobody means that.
    if is_source[edges.targets[:1000]].any() or is_source[edges.targets].any():
        return False
    return bool(1 < is_source.sum() < len(is_source) - 1)


def _own_side(codes: Array, names: list[str]) -> tuple[Array, Side]:
    is_used = np.zeros(len(names), bool)
    is_used[codes] = True
    return (np.cumsum(is_used) - 1)[codes], Side([names[at] for at in np.flatnonzero(is_used)])


def _summed(sources: Array, targets: Array, weights: Array | None, *shape: int) -> Csr:
    """CSR with repeated edges summed."""
    target_bits = shape[1].bit_length()
    weight_bits = 0 if weights is None else int(weights.max()).bit_length()
    is_too_wide = shape[0].bit_length() + target_bits + weight_bits > 63
    if weights is not None and (is_too_wide or not are_whole(weights)):
        return sparse.csr_array((weights.astype(np.float64), (sources, targets)), shape=shape)
    # Sorting edges packed into integers beats scipy's scatter, once that misses the cache.
    packed = sources.astype(np.int64)
    packed <<= target_bits
    packed |= targets
    if weights is not None:
        packed <<= weight_bits
        packed |= weights.astype(np.int64, copy=False)
    packed.sort()
    # Sums of counts go in int32, which halves the memory to move, unless they could overflow.
    count_type = np.int32 if len(packed) << weight_bits < 2**31 else np.float64
    if weights is None:
        counts = np.ones(len(packed), count_type)
    else:
        counts = (packed & (2**weight_bits - 1)).astype(count_type)
        packed >>= weight_bits
    index_type = np.int32 if len(packed) < 2**31 else np.int64
    starts = np.searchsorted(packed, np.arange(shape[0] + 1) << target_bits).astype(index_type)
    packed &= 2**target_bits - 1
    matrix = sparse.csr_array((counts, packed.astype(index_type), starts), shape=shape)
    matrix.sum_duplicates()
    return matrix


def _note_repeats(edges: Edges, matrix: Csr, notes: list[str]) -> None:
    if n_repeats := len(edges.sources) - matrix.nnz:
        notes.append(f"Summed {counted(n_repeats, 'row')} that repeated an earlier edge.")


def _undirected(network: Network, assumed: bool) -> Network:
    """Ignore directions. As for a matrix, a pair that is listed both ways is not doubled."""
    listed = network.matrix
    matrix = listed.maximum(listed.T.tocsr())
    n_both_ways = listed.nnz - matrix.nnz // 2
    remedy = " To keep directions, pass directed=True." if assumed else ""
    if n_both_ways == 0:
        note = f"The edges were read as undirected.{remedy}" if assumed else ""
    elif matrix.nnz == listed.nnz and np.array_equal(matrix.data, listed.data):
        note = "Every edge is listed both ways, and was read as one undirected edge."
    else:
        note = (
            f"Of {counted(matrix.nnz // 2, 'linked pair')}, {n_both_ways:,} came both ways round, "
            "as in directed data. Directions were ignored, and each such pair keeps the larger of "
            f"its two values.{remedy}"
        )
    notes = (*network.notes, note) if note else network.notes
    return replace(network, matrix=matrix, kind="undirected", notes=notes)
