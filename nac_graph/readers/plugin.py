"""The formats that need no graph library, as an ordinary plugin."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from nac_graph.readers.formats import Format, Glimpse, find_format
from nac_graph.readers.hdf5 import HDF5_MAGIC
from nac_graph.readers.options import ReadOptions
from nac_graph.runtime.hooks import hookimpl

_OF_TABLES = ("weight", "layout", "header", "row_names", "comments")


def _reader(module: str) -> Callable[[Path, ReadOptions], Any]:
    """A module's `read_file`, imported only when a file needs it."""
    return lambda *asked: import_module(f"nac_graph.readers.{module}").read_file(*asked)


def _is_biom(file: Glimpse) -> bool:
    return "/observation" in file.members or file.starts_with(r'\s*\{\s*"')


def _is_10x(file: Glimpse) -> bool:
    if file.path.is_dir() or file.head.startswith(HDF5_MAGIC):
        return True
    if file.suffix != ".mtx":
        return False
    from nac_graph.readers.tenx import has_name_files

    return has_name_files(file.path)


_FORMATS = [  # in the order in which they are asked to recognise a file
    Format("table", _reader("tables"), (".table",), (*_OF_TABLES, "separator", "encoding")),
    Format(
        "xlsx",
        _reader("excel"),
        (".xlsx",),
        (*_OF_TABLES, "sheet"),
        lambda file: any(name.startswith("xl/") for name in file.members),
    ),
    Format("biom", _reader("biom"), (), ("encoding",), _is_biom),
    Format("10x", _reader("tenx"), (".10x", ".h5"), ("variable", "encoding"), _is_10x, True),
    Format(
        "npz",
        _reader("npz"),
        (".npz",),
        ("variable",),
        lambda file: any(name.endswith(".npy") for name in file.members),
    ),
    Format(
        "mat",
        _reader("matlab"),
        (".mat",),
        ("variable",),
        lambda file: file.head.startswith(b"MATLAB "),
    ),
    Format(
        "mtx",
        _reader("matrix_market"),
        (".mtx",),
        ("encoding",),
        lambda file: file.starts_with(r"\s*%+MatrixMarket\s"),
    ),
]


@hookimpl
def nac_graph_formats() -> list[Format]:
    return _FORMATS


@hookimpl(trylast=True)
def nac_graph_read(path: Path, options: ReadOptions) -> Any:
    return find_format(path, options).read(path, options)
