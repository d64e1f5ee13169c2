"""The output of 10x Genomics' Cell Ranger: a folder of three files, or one `.h5` file."""

import re
from pathlib import Path
from typing import Any

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network, Side
from nac_graph.readers.hdf5 import HDF5_MAGIC, open_hdf5, sparse_parts, strings
from nac_graph.readers.matrices import checked_compressed, from_samples_in_columns
from nac_graph.readers.matrix_market import load_matrix
from nac_graph.readers.messages import counted, listed, quoted
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import read_head, read_text

_MATRIX_NAME = re.compile(r"(?!\._)(.*)matrix\.mtx(\.gz)?", re.IGNORECASE)
_GENES = "Gene Expression"
_BARCODE_FILES, _FEATURE_FILES = ("barcodes",), ("features", "genes")


def read_file(path: Path, options: ReadOptions) -> Network:
    """Read a folder, the matrix file in one, or an `.h5` file, with cells as rows."""
    notes: list[str] = []
    if path.is_file() and (path.suffix.lower() == ".h5" or read_head(path).startswith(HDF5_MAGIC)):
        matrix, features, cells = _load_hdf5(path, options)
    else:
        matrix_file = _find_matrix(path) if path.is_dir() else path
        matrix, features, cells = _load_files(matrix_file, options, notes)
    matrix, features = _only_genes(matrix, features, notes)
    return from_samples_in_columns(matrix, features, cells, "10x", options, notes)


def has_name_files(matrix_file: Path) -> bool:
    return all(_beside(matrix_file, stems) for stems in (_BARCODE_FILES, _FEATURE_FILES))


def _find_matrix(folder: Path) -> Path:
    found = sorted(file for file in folder.iterdir() if _MATRIX_NAME.fullmatch(file.name))
    if len({file.name.lower().removesuffix(".gz") for file in found}) == 1:
        return found[0]
    if found:
        raise InputError(
            f"The folder has several matrices: {listed(f.name for f in found)}. Name one."
        )
    raise InputError(
        "A folder is read as 10x output, but this one has no matrix.mtx. Name the folder that "
        "has, or a single file."
    )


def _beside(matrix_file: Path, stems: tuple[str, ...]) -> Path | None:
    """The companion file, which shares the prefix that archives give each sample's files."""
    named = _MATRIX_NAME.fullmatch(matrix_file.name)
    if named is None:
        return None
    files = {file.name.lower(): file for file in matrix_file.parent.iterdir()}
    wanted = (f"{named[1]}{stem}.tsv{gz}".lower() for stem in stems for gz in ("", ".gz"))
    return next((files[name] for name in wanted if name in files), None)


def _load_files(path: Path, options: ReadOptions, notes: list[str]) -> tuple[Any, Side, Side]:
    if options.variable is not None:
        raise InputError("A 10x folder holds one matrix. Leave out variable=....")
    matrix = load_matrix(path, options, notes)
    features = _name_rows(path, _FEATURE_FILES, matrix.shape[0], options, notes)
    barcodes = _name_rows(path, _BARCODE_FILES, matrix.shape[1], options, notes)
    ids, *more = map(list, zip(*features, strict=False))
    attributes = dict(zip(("symbol", "feature_type"), more, strict=False))
    return matrix, Side(ids, attributes), Side([row[0] for row in barcodes])


def _name_rows(
    matrix_file: Path, stems: tuple[str, ...], size: int, options: ReadOptions, notes: list[str]
) -> list[list[str]]:
    path = _beside(matrix_file, stems)
    if path is None:
        raise InputError(
            f"There is no {' or '.join(f'{stem}.tsv' for stem in stems)} beside the matrix. Add "
            "it, or name the matrix file and pass format='mtx' to read it without names."
        )
    try:
        text = read_text(path, options, notes).decode()
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from error
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    if len(lines) != size:
        raise InputError(
            f"{path.name} has {counted(len(lines), 'line')}, but the matrix needs {size:,}. Use "
            "the three whole files of one run, with no header lines."
        )
    return [line.split("\t") if "\t" in line else line.split(maxsplit=2) for line in lines]


def _load_hdf5(path: Path, options: ReadOptions) -> tuple[Any, Side, Side]:
    with open_hdf5(path, options) as file:
        groups = [name for name in file if f"{name}/barcodes" in file]
        if not groups:
            raise InputError(
                "This HDF5 file is not 10x, AnnData or BIOM data. Export its matrix as .mtx or CSV."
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
