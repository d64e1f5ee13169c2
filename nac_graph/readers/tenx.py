"""Single-cell counts: a folder of a matrix and its names, or Cell Ranger's `.h5` file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network, Side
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
    matrix, features = _only_genes(matrix, features, notes)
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


def _only_genes(matrix: Any, features: Side, notes: list[str]) -> tuple[Any, Side]:
    """Antibody and guide counts are on another scale, and would swamp the genes."""
    types = features.attributes.get("feature_type", [])
    others = sorted(set(types) - {_GENES})
    if not others or _GENES not in types:
        return matrix, features
    kept = [at for at, feature_type in enumerate(types) if feature_type == _GENES]
    notes.append(
        f"Kept the features of type {quoted(_GENES)}, and set aside {len(types) - len(kept):,} "
        f"of type {listed(others)}."
    )
    attributes = {name: [values[at] for at in kept] for name, values in features.attributes.items()}
    return matrix.tocsr()[kept], Side([features.names[at] for at in kept], attributes)
