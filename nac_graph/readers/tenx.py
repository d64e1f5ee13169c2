"""Single-cell counts: a folder of a matrix and its names, or Cell Ranger's `.h5` file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.remainder import part_of
from nac_graph.inputs.set_aside import SetAside
from nac_graph.inputs.wording import counted, listed, quoted
from nac_graph.readers.folders import Files, find_files
from nac_graph.readers.hdf5 import HDF5_MAGIC, open_hdf5, sparse_parts, strings
from nac_graph.readers.matrices import checked_compressed, from_samples_in_columns
from nac_graph.readers.matrix_market import load_matrix
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import read_head, read_text
from nac_graph.readers.tables.text import Text

_GENES = "Gene Expression"


def read_file(path: Path, options: ReadOptions) -> Network:
    """Read a folder, the matrix file in one, or an `.h5` file, with cells as rows."""
    notes: list[str] = []
    tool: str | None
    if path.is_file() and (path.suffix.lower() == ".h5" or read_head(path).startswith(HDF5_MAGIC)):
        (matrix, features, cells), tool = _load_hdf5(path, options), "10x"
    else:
        files = find_files(path, options.variable)
        matrix, features, cells, tool = _load_files(files, options, notes)
        if path.is_dir() and files.matrix.parent != path:
            notes.append(f"Read the folder {quoted(files.matrix.parent.relative_to(path))}.")
    matrix, features = _summed_states(matrix, features, options.layer, notes)
    matrix, features = _only_genes(matrix, features, options.keep or (), notes)
    return from_samples_in_columns(matrix, features, cells, tool, options, notes)


def _load_files(
    files: Files, options: ReadOptions, notes: list[str]
) -> tuple[Any, Side, Side, str | None]:
    """Genes x cells, their names, and the tool if it stored them that way round."""
    matrix = load_matrix(files.matrix, options, notes)
    genes, cells = (_names(file, options, notes) for file in (files.genes, files.cells))
    sizes = len(genes.names), len(cells.names)
    is_turned = files.layout.has_cells_in_rows
    if sizes[0] != sizes[1] and sizes in (matrix.shape, matrix.shape[::-1]):
        is_turned = sizes != matrix.shape  # those who deposit data often turn it
    matrix = matrix.T if is_turned else matrix
    for file, size, needed in zip((files.genes, files.cells), sizes, matrix.shape, strict=True):
        if size != needed:
            raise InputError(
                f"{file.name} has {counted(size, 'line')}, but the matrix needs {needed:,}. Use "
                "the three whole files of one run, with no added header lines."
            )
    return matrix, genes, cells, None if is_turned else files.layout.tool


def _names(path: Path, options: ReadOptions, notes: list[str]) -> Side:
    """The first column, with the others as attributes. Only a CSV file has a header."""
    try:
        data = read_text(path, options, notes)
        if ".csv" in path.name.lower():
            text = Text.sniff(data, replace(options, separator=",", comments=""))
            (_, *titles), *rows = (row.cells for row in text.rows([]))
        else:
            lines = filter(None, map(str.strip, data.decode().split("\n")))
            rows = [line.split("\t") if "\t" in line else line.split(maxsplit=2) for line in lines]
            if ".bed" in path.name.lower():
                regions = (" ".join(row).split() for row in rows if not row[0].startswith("#"))
                rows = [[f"{cells[0]}:{'-'.join(cells[1:3])}"] for cells in regions]
            titles = [] if "barcodes" in path.name.lower() else ["symbol", "feature_type"]
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    names, *more = list(map(list, zip(*rows, strict=False))) or [[]]
    return Side(names, dict(zip(titles, more, strict=False)))


def _load_hdf5(path: Path, options: ReadOptions) -> tuple[Any, Side, Side]:
    with open_hdf5(path, options) as file:
        groups = [name for name in file if f"{name}/barcodes" in file]
        if not groups:
            raise InputError(
                "This HDF5 file is not 10x, AnnData, loom or BIOM data. Export its matrix as .mtx."
            )
        name = options.variable or (groups[0] if len(groups) == 1 else None)
        if name not in groups:
            raise InputError(f"The file holds {listed(groups)}. Choose one with variable=....")
        group = file[name]
        matrix = checked_compressed("csc", sparse_parts(group), group["shape"][:2], options)
        if "features" in group:
            ids = "features/id"
            keys = {"symbol": "features/name", "feature_type": "features/feature_type"}
        else:
            ids, keys = "genes", {"symbol": "gene_names"}
        attributes = {title: strings(group[key]) for title, key in keys.items() if key in group}
        if any(len(values) != matrix.shape[0] for values in attributes.values()):
            raise ValueError("the lists of features differ in length")
        return matrix, Side(strings(group[ids]), attributes), Side(strings(group["barcodes"]))


def _summed_states(
    matrix: Any, features: Side, layer: str | None, notes: list[str]
) -> tuple[Any, Side]:
    """alevin-fry lists each gene three times: spliced, unspliced (`-U`) and ambiguous (`-A`)."""
    n = len(features.names) // 3
    genes = [str(name).removesuffix("-S") for name in features.names[:n]]
    if list(features.names[n:]) != [f"{gene}-{state}" for state in "UA" for gene in genes]:
        if layer is not None:
            raise InputError("These counts have no layers. Leave out layer=....")
        return matrix, features
    if not (states := set((layer or "S+U+A").upper().split("+"))) <= set("SUA"):
        raise InputError(
            f"There is no layer {quoted(layer)}. Add up S, U and A, as in layer='S+A'."
        )
    if layer is None:
        notes.append(
            "Spliced, unspliced and ambiguous counts were summed. For some, pass layer='S+A'."
        )
    starts, matrix = (n * "SUA".index(state) for state in states), matrix.tocsr()
    return sum(matrix[start : start + n] for start in starts), Side(genes)


def _only_genes(
    matrix: Any, features: Side, asked: Sequence[str], notes: list[str]
) -> tuple[Any, Side]:
    """Antibody and guide counts are on another scale, and would swamp the genes."""
    types = np.array(features.attributes.get("feature_type", []), object)
    if strangers := set(asked) - set(types):
        raise InputError(f"No feature has the type {listed(strangers)}. Leave it out of keep=....")
    if _GENES not in types or not (others := sorted(set(types) - {_GENES, *asked})):
        return matrix, features
    for other in others:
        names = part_of(features, np.flatnonzero(types == other)).names
        remedy = f"To count them too, pass keep={other!r}."
        notes.append(SetAside.of("feature", names, f"of the type {quoted(other)}", remedy))
    kept = np.flatnonzero(~np.isin(types, others))
    return matrix.tocsr()[kept], part_of(features, kept)
