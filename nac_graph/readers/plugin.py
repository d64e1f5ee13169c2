"""The formats that need no graph library, as an ordinary plugin."""

from importlib import import_module
from pathlib import Path
from typing import Any

from nac_graph.readers.formats import Format, Glimpse, find_format
from nac_graph.readers.hdf5 import HDF5_MAGIC
from nac_graph.readers.options import ReadOptions
from nac_graph.runtime.hooks import hookimpl

_OF_TABLES = ("weight", "layout", "header", "row_names", "comments")


def _format(name: str, module: str, suffixes: str, options: tuple[str, ...], *more: Any) -> Format:
    """The module is imported only when a file needs it."""

    def read(path: Path, options: ReadOptions) -> Any:
        return import_module(f"nac_graph.readers.{module}").read_file(path, options)

    return Format(name, read, tuple(suffixes.split()), options, *more)


def _is_biom(file: Glimpse) -> bool:
    return file.holds("/observation$") or file.starts_with(r'\s*\{\s*"')


def _is_10x(file: Glimpse) -> bool:
    if file.path.is_dir() or file.head.startswith(HDF5_MAGIC):
        return True
    if file.suffix != ".mtx":
        return False
    return import_module("nac_graph.readers.tenx").has_name_files(file.path)


_MTX = r"\s*%+MatrixMarket\s"
_FORMATS = [  # in the order in which they are asked to recognise a file
    _format("table", "tables", ".table", (*_OF_TABLES, "separator", "encoding")),
    _format("xlsx", "excel", ".xlsx", (*_OF_TABLES, "sheet"), lambda file: file.holds("xl/")),
    _format("biom", "biom", "", ("encoding",), _is_biom),
    _format("10x", "tenx", ".10x .h5", ("variable", "encoding"), _is_10x, True),
    _format("npz", "npz", ".npz", ("variable",), lambda file: file.holds(r".*\.npy$")),
    _format("mat", "matlab", ".mat", ("variable",), lambda file: file.head.startswith(b"MATLAB ")),
    _format("mtx", "matrix_market", ".mtx", ("encoding",), lambda file: file.starts_with(_MTX)),
]


@hookimpl
def nac_graph_formats() -> list[Format]:
    return _FORMATS


@hookimpl(trylast=True)
def nac_graph_read(path: Path, options: ReadOptions) -> Any:
    return find_format(path, options).read(path, options)
