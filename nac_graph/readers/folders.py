"""The folders that single-cell tools write: a Matrix Market file, with names in two others."""

import re
from pathlib import Path
from typing import NamedTuple

from nac_graph.errors import InputError
from nac_graph.inputs.wording import listed
from nac_graph.readers.variables import chosen


class Layout(NamedTuple):
    """Patterns for the files' names without `.gz`. Their groups tell one sample from another."""

    tool: str
    matrix: str
    genes: str
    cells: str
    has_cells_in_rows: bool = True


class Files(NamedTuple):
    layout: Layout
    matrix: Path
    genes: Path
    cells: Path


_LAYOUTS = [
    Layout(
        "10x",
        r"(.*)matrix(.*)\.mtx",
        r"(.*)(?:features|genes|motifs|peaks)(.*)\.(?:tsv|bed)",
        r"(.*)barcodes(.*)\.tsv",
        has_cells_in_rows=False,
    ),
    Layout("kallisto", r"(.*)\.mtx", r"(.*)\.genes\.txt", r"(.*)\.barcodes\.txt"),
    Layout("alevin", r"(.*)_mat\.mtx", r"(.*)_mat_cols\.txt", r"(.*)_mat_rows\.txt"),
    Layout(
        "Parse",
        r"(.*)(?:count_matrix|dge)\.mtx",
        r"(.*?)(?:all_)?genes\.csv",
        r"(.*)cell_metadata\.csv",
    ),
    Layout(
        "GEO",
        r"(.*?)(?:matrix|counts?)?\.mtx",
        r"(.*)(?:features|genes)\.t..",
        r"(.*)barcodes\.t..",
        has_cells_in_rows=False,
    ),
]
_ANY_MATRIX = r"(.*)\.mtx"


def find_files(path: Path, variable: str | None) -> Files:
    """Those of a folder's one matrix, of the one that `variable` names, or of a matrix file."""
    if (matrix := _chosen_matrix(path, variable)) and (files := _files(matrix)):
        return files
    if matrix or _named(path, _ANY_MATRIX):
        raise InputError(
            "There is no barcodes.tsv or no features.tsv beside the matrix, nor another tool's "
            "names. Add them, or name the matrix file and pass format='mtx' to read it without."
        )
    matrices = [*path.glob("*/*.mtx*"), *path.glob("*/*/*.mtx*")]
    inner = sorted({str(file.parent.relative_to(path)) for file in matrices})
    # Cell Ranger also keeps the empty droplets, in a folder that is called raw.
    filtered = [name for name in inner if re.search(r"\bfiltered.*matri", name)]
    if len(inner) == 1 or (len(inner) == 2 and len(filtered) == 1):
        return find_files(path / (filtered or inner)[0], variable)
    remedy = f"one of its folders ({listed(inner)})" if inner else "one that has"
    on_alevin = " alevin writes one with --dumpMtx." * any(path.glob("quants_mat*"))
    raise InputError(
        "A folder is read as single-cell counts, but this one has no matrix.mtx or other .mtx "
        f"file. Name {remedy}, or a single file.{on_alevin}"
    )


def _chosen_matrix(path: Path, variable: str | None) -> Path | None:
    for layout in _LAYOUTS if path.is_dir() else ():
        if any(map(_files, matrices := _named(path, layout.matrix).values())):
            return path / chosen((file.name for file in matrices), variable, "matrices")
    return None if path.is_dir() else path.with_name(chosen([path.name], variable, "matrices"))


def layout_of(matrix: Path) -> Layout | None:
    return files.layout if (files := _files(matrix)) else None


def is_cell_rangers(matrix: Path) -> bool:
    """Whether it is a `matrix.mtx` with names of its own. Any other file is read as stored."""
    files, name = _files(matrix), _plain_name(matrix)
    if files is None or files.layout.tool != "10x" or not name.endswith("matrix.mtx"):
        return False
    start = re.escape(name.removesuffix("matrix.mtx"))
    return all(re.fullmatch(rf"{start}[a-z]+\.(tsv|bed)", _plain_name(file)) for file in files[2:])


def _files(matrix: Path) -> Files | None:
    for layout in _LAYOUTS:
        if sample := _sample(layout.matrix, matrix):
            others = _named(matrix.parent, layout.matrix).keys() - {sample}
            genes, cells = (
                _own_or_shared(_named(matrix.parent, listing), sample, others)
                for listing in (layout.genes, layout.cells)
            )
            if genes and cells:
                return Files(layout, matrix, genes, cells)
    return None


def _own_or_shared(
    files: dict[tuple[str, ...], Path], sample: tuple[str, ...], others: set[tuple[str, ...]]
) -> Path | None:
    """A series in GEO may have one list of genes for all its samples."""
    shared = [path for owner, path in files.items() if owner not in others]
    return files.get(sample) or (shared[0] if len(shared) == 1 else None)


def _named(folder: Path, pattern: str) -> dict[tuple[str, ...], Path]:
    """By sample. Of a file and its gzipped copy, the first is taken."""
    found: dict[tuple[str, ...], Path] = {}
    for path in sorted(folder.iterdir()):
        if not path.name.startswith("._") and (sample := _sample(pattern, path)):
            found.setdefault(sample, path)
    return found


def _sample(pattern: str, path: Path) -> tuple[str, ...] | None:
    named = re.fullmatch(pattern, _plain_name(path))
    return tuple(part.strip("._-") for part in named.groups()) if named else None


def _plain_name(path: Path) -> str:
    return path.name.lower().removesuffix(".gz")
