"""The last step of every matrix reader: a checked network, and a note on its orientation."""

from dataclasses import replace
from typing import Any

from scipy import sparse

from nac_graph.inputs.network import Network, Side
from nac_graph.readers.limits import check_nodes
from nac_graph.readers.options import ReadOptions


def from_stored_matrix(
    matrix: Any,
    options: ReadOptions,
    notes: list[str],
    *,
    kind: str | None = None,
    rows: Side | None = None,
    columns: Side | None = None,
) -> Network:
    """A matrix that keeps the orientation it has in the file."""
    network = Network.from_matrix(
        matrix,
        kind=kind or options.kind,
        rows=rows,
        columns=columns,
        round_values=options.round_values,
        weighted=options.weighted,
        notes=notes,
    )
    if network.kind == "counts":
        note = f"The file has {network.shape[0]:,} rows and {network.shape[1]:,} columns."
        if not options.transpose:
            note += " Its rows are the samples unless transpose=True is passed."
    elif network.kind == "directed" and options.kind is None:
        note = (
            "The matrix is square and not symmetric, so it was read as a directed graph. "
            "Otherwise pass kind='undirected' or kind='counts'."
        )
    else:
        return network
    return replace(network, notes=(*network.notes, note))


def from_samples_in_columns(
    matrix: Any,
    features: Side | None,
    samples: Side | None,
    format_name: str | None,
    options: ReadOptions,
    notes: list[str],
) -> Network:
    """A matrix of features x samples. `format_name` is given if the file has it that way round."""
    note = f"{format_name} files hold samples as columns; they were turned to be the rows."
    return Network.from_matrix(
        matrix.T,
        kind=options.kind or "counts",
        rows=samples,
        columns=features,
        round_values=options.round_values,
        notes=(*notes, note) if format_name else notes,
    )


def checked_compressed(
    layout: str, parts: tuple[Any, ...], shape: Any, options: ReadOptions
) -> Any:
    """A `"csr"` or `"csc"` matrix from stored parts. Bad indices would crash compiled code."""
    shape = tuple(int(size) for size in shape)
    check_nodes(max(shape), options)
    matrix = {"csr": sparse.csr_array, "csc": sparse.csc_array}[layout](parts, shape=shape)
    matrix.check_format(full_check=True)
    return matrix
