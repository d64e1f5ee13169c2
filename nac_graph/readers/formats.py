"""Telling a file's format, and which options apply to it."""

from __future__ import annotations

import re
import zipfile
from pathlib import Path

from nac_graph.errors import InputError
from nac_graph.readers.messages import refusing_damage
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import is_gzipped, marked_encoding, read_head

_TABLE = ("weight", "layout", "header", "row_names", "comments")
_GRAPH = ("weight", "sides", "encoding")
OPTIONS_BY_FORMAT = {
    "table": (*_TABLE, "separator", "encoding"),
    "xlsx": (*_TABLE, "sheet"),
    "gml": _GRAPH,
    "graphml": _GRAPH,
    "gexf": _GRAPH,
    "pajek": _GRAPH,
    "mtx": ("encoding",),
    "npz": ("variable",),
    "mat": ("variable",),
    "10x": ("variable", "encoding"),
    "h5ad": ("layer",),
    "biom": ("encoding",),
}
HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"

_BY_SUFFIX = {f".{name}": name for name in OPTIONS_BY_FORMAT if name != "biom"} | {
    ".net": "pajek",
    ".paj": "pajek",
    ".h5": "10x",
}
_COMMENTS = r"(?:\s*[#%][^\r\n]*[\r\n])*\s*"
_BY_TEXT = {
    "mtx": r"\s*%+MatrixMarket\s",
    "graphml": r"\s*(?=<).*<(\w+:)?graphml[\s>]",
    "gexf": r"\s*(?=<).*<(\w+:)?gexf[\s>]",
    "biom": r'\s*\{\s*"',
    "pajek": _COMMENTS + r"\*(vertices|network)\s",
    "gml": _COMMENTS + r"(?:(?:creator|version)\b[^\r\n]*+\s*+)*graph\s*\[",
}
_PACKED = re.compile(rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|\x1f\x8b|.{257}ustar\W", re.S)


def format_of(path: Path, options: ReadOptions) -> str:
    """The format that was asked for, else the one that the content or the name shows."""
    name = options.format or _detect(path)
    if name in OPTIONS_BY_FORMAT:
        _check_options_apply(name, options)
        if path.is_dir() and name != "10x":
            raise InputError(f"This is a folder, not a {name} file. Name a file in it.")
    return name


def _check_options_apply(name: str, options: ReadOptions) -> None:
    others = set().union(*OPTIONS_BY_FORMAT.values()) - set(OPTIONS_BY_FORMAT[name])
    for option in sorted(others):
        if getattr(options, option) is not None:
            raise InputError(f"{option}=... does not apply to the format {name!r}. Leave it out.")


def _detect(path: Path) -> str:
    if path.is_dir():
        return "10x"
    head = read_head(path)
    if not head:
        raise InputError("The file is empty. Export it again.")
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if head.startswith((HDF5_MAGIC, b"PK\x03\x04", b"MATLAB ")):
        if is_gzipped(path):
            raise InputError("Only text formats are read gzipped. Unpack this file first.")
        return _binary_format(path, head, suffix)
    if _PACKED.match(head):
        raise InputError("The file is an archive, or packed other than by gzip. Unpack it first.")
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or locked Excel workbook. Save it as plain .xlsx or CSV.")
    text = _decoded_head(head)
    for name, pattern in _BY_TEXT.items():
        if re.match(pattern, text, re.IGNORECASE | re.DOTALL):
            return name
    if suffix not in _BY_SUFFIX and re.match(r"\s*<(\?xml|!doctype|html)", text, re.IGNORECASE):
        raise InputError(
            "This is a web page, or XML that is neither GraphML nor GEXF. Download or export the "
            "data again."
        )
    return _BY_SUFFIX.get(suffix, "table")


def _decoded_head(head: bytes) -> str:
    encoding = marked_encoding(head) or ""
    return head.decode(encoding if encoding.startswith("utf") else "utf-8", "ignore").lstrip(
        "\ufeff"
    )


def _binary_format(path: Path, head: bytes, suffix: str) -> str:
    if head.startswith(b"MATLAB "):
        return "mat"
    if head.startswith(HDF5_MAGIC):
        from nac_graph.readers.hdf5 import open_hdf5

        if suffix == ".h5ad":
            return "h5ad"
        with open_hdf5(path) as file:
            return "biom" if "observation" in file else "h5ad" if "obs" in file else "10x"
    with refusing_damage("xlsx or npz"), zipfile.ZipFile(path) as archive:
        members = archive.namelist()
    if any(member.startswith("xl/") for member in members):
        return "xlsx"
    if any(member.endswith(".npy") for member in members):
        return "npz"
    raise InputError("The file is a zip archive, but not .xlsx or .npz. Unpack it first.")
