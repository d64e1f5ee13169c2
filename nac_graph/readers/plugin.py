"""The formats that need no graph library, as an ordinary plugin."""

from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from nac_graph.readers.formats import Format, find_format
from nac_graph.readers.glimpse import Glimpse
from nac_graph.readers.hdf5 import HDF5_MAGIC
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.unread import advice_on
from nac_graph.runtime.hooks import hookimpl

_OF_CELLS = ("weight", "layout", "header", "row_names", "ends", "names", "ignore", "keep")
_OF_TABLES = (*_OF_CELLS, "comments", "variable")
_OF_TEXT = (*_OF_TABLES, "separator", "encoding")


def _late(name: str) -> Any:
    """A function whose module is imported only when a file needs it."""
    where = name if ":" in name else f"{name}:read_file"
    return lambda *arguments: resolve_name(f"nac_graph.readers.{where}")(*arguments)


def _format(name: str, reader: str, suffixes: str, options: tuple[str, ...], *more: Any) -> Format:
    return Format(name, _late(reader), tuple(suffixes.split()), options, *more)


def _graph_text(name: str, reader: str, start: str = "(?!)") -> Format:
    """An option that describes cells says that the file is to be read as a plain table."""

    def read(path: Path, options: ReadOptions) -> Any:
        is_table = any(getattr(options, name) is not None for name in _OF_CELLS[1:])
        return _late("tables.reading" if is_table else reader)(path, options)

    return Format(name, read, (f".{name}",), _OF_TEXT, _starts(start))


def _starts(pattern: str) -> Any:
    return lambda file: file.starts_with(pattern)


def _holds(pattern: str) -> Any:
    return lambda file: file.holds(pattern)


def _marked(magic: bytes) -> Any:
    return lambda file: file.head.startswith(magic)


def _is_biom(file: Glimpse) -> bool:
    is_json = file.starts_with(r'\s*\{\s*"')
    return is_json or file.holds(r"/observation$|[^/]+/data/feature-table\.biom$")


def _is_10x(file: Glimpse) -> bool:
    if file.path.is_dir() or file.head.startswith(HDF5_MAGIC):
        return advice_on(file) is None
    return file.suffix == ".mtx" and bool(_late("folders:is_cell_rangers")(file.path))


_FORMATS = [  # in the order in which they are asked to recognise a file
    _format("table", "tables.reading", ".table", _OF_TEXT),
    _format("xlsx", "excel", ".xlsx", (*_OF_TABLES, "sheet"), _holds("xl/")),
    _format("parquet", "parquet", ".parquet", _OF_TABLES, _marked(b"PAR1\x15")),
    _format("gct", "tables.dialects:read_gct", "", _OF_TEXT, _starts(r"#1\.[23]\s*\n\d+\s+\d+")),
    _format("geo", "tables.dialects:read_series_matrix", "", _OF_TEXT, _starts(r'"?!series_')),
    _graph_text("sif", "neighbours:read_sif"),
    _graph_text("adjlist", "neighbours:read_adjacency_list"),
    _graph_text("tgf", "neighbours:read_tgf", r"(?>(\d+ +[^\d\s][^\n]*\n)+)#\s*\n\d+ +\d+\s"),
    _graph_text("dl", "ucinet", r"\s*dl[\s,]+(n[rcm]?[\s=]+\d|format\s*=)"),
    _format("biom", "biom", "", ("encoding",), _is_biom),
    _format("loom", "loom", ".loom", ("layer",), _holds("/row_attrs$")),
    _format("10x", "tenx", ".10x .h5", ("variable", "encoding", "layer", "keep"), _is_10x, True),
    _format("npy", "npz:read_array", ".npy", (), _marked(b"\x93NUMPY")),
    _format("npz", "npz", ".npz", ("variable",), _holds(r".*\.npy$")),
    _format("mat", "matlab", ".mat", ("variable",), _marked(b"MATLAB ")),
    _format("mtx", "matrix_market", ".mtx", ("encoding",), _starts(r"\s*%+MatrixMarket\s")),
]


@hookimpl
def nac_graph_formats() -> list[Format]:
    return _FORMATS


@hookimpl(trylast=True)
def nac_graph_read(path: Path, options: ReadOptions) -> Any:
    return find_format(path, options).read(path, options)
