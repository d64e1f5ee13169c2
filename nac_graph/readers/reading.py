"""The public `read` function."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from nac_graph.errors import InputError
from nac_graph.inputs.set_aside import reworded
from nac_graph.readers.limits import check_nodes
from nac_graph.readers.messages import with_flags
from nac_graph.readers.options import ReadOptions, check_switch
from nac_graph.runtime.memory import is_out_of_memory
from nac_graph.runtime.plugins import plugin_manager

if TYPE_CHECKING:
    from nac_graph.inputs.network import Network


def read(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    kind: str | None = None,
    directed: bool | None = None,
    transpose: bool = False,
    weight: str | Literal[False] | None = None,
    sides: str | None = None,
    layer: str | None = None,
    backed: bool = False,
    round_values: bool = False,
    weighted: bool = False,
    layout: str | None = None,
    header: bool | None = None,
    row_names: bool | None = None,
    ends: Sequence[str] | None = None,
    names: str | None = None,
    ignore: Sequence[str] | None = None,
    keep: Sequence[str] | None = None,
    separator: str | None = None,
    comments: str | None = None,
    encoding: str | None = None,
    variable: str | None = None,
    sheet: str | None = None,
    max_bytes: int | None = None,
    max_nodes: int | None = None,
) -> Network:
    """Read a graph or a count matrix from a file, ready to pass as `data`.

    An option left at None is worked out from the file. Whatever was assumed or set aside is
    listed in the result's `notes`.

    Args:
        path: A file, or a folder of single-cell counts. Text may be gzipped.
        format: A name such as `"table"`, `"sif"` or `"h5ad"`. The manual lists them all.
        kind: `"undirected"`, `"directed"`, `"bipartite"` or `"counts"`.
        directed: Short for `kind="directed"` or, if False, `kind="undirected"`.
        transpose: Swap rows and columns after reading.
        weight: The edge attribute or edge-list column that holds counts or weights. False counts
            each edge once.
        sides: The node attribute that splits a graph file into two sides.
        layer: The layer of an AnnData or loom file that holds counts. For alevin-fry, the states
            to add up, such as `"S+A"`.
        backed: Leave the counts of an `.h5ad` file or a zarr store on disk, to be read in chunks.
        round_values: Round fractional values instead of refusing them.
        weighted: Take a matrix's fractions as a graph's weights, and not as normalised counts.
        layout: Whether a table is a list of `"edges"` or a `"matrix"`.
        header: Whether a table's first row names its columns.
        row_names: Whether a table's first column names or numbers its rows.
        ends: The two columns that are an edge's ends, as a pair or as `"from,to"`. A column is
            called by its title or its number, from `"1"`.
        names: The column that names a matrix's rows.
        ignore: Columns to leave out, or rows of a matrix.
        keep: Columns or rows of a matrix that hold counts, though they look like ids, metadata or
            totals. For 10x, the types of feature to read beside the genes.
        separator: One character, or `"comma"`, `"semicolon"`, `"tab"` or `"space"`.
        comments: The characters that start a comment line in a table; `""` for none.
        encoding: The text encoding, such as `"cp1251"`.
        variable: Which to take, where there are several matrices, relations, modalities or samples.
        sheet: The name of the sheet to take from a workbook.
        max_bytes: The largest unpacked content to accept. By default 8 GiB, and at most 200
            times the size on disk.
        max_nodes: The most nodes, rows or columns to accept. By default 20 million.

    Raises:
        InputError: The file is missing, damaged, too large or ambiguous, or holds no counts.
    """
    given = dict(locals())
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
    file = Path(os.path.expanduser(path))
    given["kind"] = _kind(kind, directed)
    given["backed"] = None if backed is False else backed
    options = ReadOptions(**{field.name: given[field.name] for field in fields(ReadOptions)})
    try:
        network = _read_with_plugins(file, options)
    except InputError as error:
        name = " ".join(str(file).splitlines())
        raise InputError(f"{name}: {with_flags(str(error))}") from error.__cause__
    notes = network.notes
    if transpose:
        network, notes = network.transpose(), (*notes, "Rows and columns were swapped, as asked.")
    notes = tuple(reworded(note, with_flags) for note in notes)
    return replace(network, notes=notes, file=str(path))


def _kind(kind: str | None, directed: bool | None) -> str | None:
    check_switch("directed", directed)
    if directed is None:
        return kind
    if kind is not None and (kind == "directed") != directed:
        raise InputError(with_flags(f"directed={directed} contradicts kind={kind!r}. Give one."))
    return kind or ("directed" if directed else "undirected")


def _read_with_plugins(path: Path, options: ReadOptions) -> Network:
    try:
        if not path.exists():
            raise InputError("There is no such file or folder. Check the path.")
        if not (path.is_file() or path.is_dir()):
            raise InputError("This is a pipe or a device. Save the data to a file first.")
        network = plugin_manager().hook.nac_graph_read(path=path, options=options)
    except Exception as error:
        if is_out_of_memory(error):
            remedy = "Try a part of it or, for an .h5ad file or a zarr store, pass backed=True."
            raise InputError(f"There is not enough memory to read it. {remedy}") from None
        if not isinstance(error, OSError):
            raise
        raise InputError(
            f"It cannot be read ({error.strerror or error}). Check the path and its permissions."
        ) from error
    check_nodes(max(network.shape), options)
    return network
