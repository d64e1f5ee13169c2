"""What a file format is, and how a file's is told."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from nac_graph.errors import InputError
from nac_graph.readers.glimpse import ZIP_MAGIC, Glimpse
from nac_graph.readers.hdf5 import HDF5_MAGIC
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import is_gzipped
from nac_graph.readers.unread import advice_on
from nac_graph.runtime.plugins import ask_each

if TYPE_CHECKING:
    from nac_graph.inputs.network import Network

_FOR_EVERY_FORMAT = {
    "format",
    "kind",
    "transpose",
    "round_values",
    "weighted",
    "max_bytes",
    "max_nodes",
}
_BINARY = HDF5_MAGIC, ZIP_MAGIC, b"MATLAB ", b"MuData (", b"PAR1\x15", b"\x93NUMPY"
_PACKED = re.compile(rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|\x1f\x8b|.{257}ustar\W", re.S)


@dataclass(frozen=True)
class Format:
    """A file format, as a plugin's `nac_graph_formats` returns it.

    Attributes:
        name: What `format=` calls it.
        read: Makes a `Network` from a path and the `ReadOptions`.
        suffixes: The ends of its files' names, which decide if no format recognises the content.
        options: Those that it takes, beyond the ones that every format does. Others are refused.
        recognises: Says from a `Glimpse` whether the content is in this format.
        takes_folders: Whether the path may be a folder.
    """

    name: str
    read: Callable[[Path, ReadOptions], Network]
    suffixes: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    recognises: Callable[[Glimpse], bool] | None = None
    takes_folders: bool = False


def find_format(path: Path, options: ReadOptions) -> Format:
    """The format that was asked for, else the one that the content or the name shows."""
    offers = ask_each("nac_graph_formats")
    formats = {format.name: format for offer in offers for format in offer}
    if options.format and options.format not in formats:
        raise InputError(
            f"No reader knows the format {options.format!r}. Install its plugin, or set "
            f"format=... to one of {', '.join(formats)}."
        )
    theirs_first = [format for offer in reversed(offers) for format in offer]
    format = formats[options.format or _detect(Glimpse(path), theirs_first)]
    for option in sorted(vars(options).keys() - _FOR_EVERY_FORMAT - set(format.options)):
        if getattr(options, option) is not None:
            raise InputError(
                f"{option}=... does not apply to the format {format.name!r}. Leave it out."
            )
    if path.is_dir() and not format.takes_folders:
        raise InputError(f"This is a folder, not a {format.name} file. Name a file in it.")
    return format


def _detect(file: Glimpse, formats: list[Format]) -> str:
    if not file.head and file.path.is_file():
        raise InputError("The file is empty. Export it again.")
    if file.head.startswith(_BINARY) and is_gzipped(file.path):
        raise InputError("Only text formats are read gzipped. Unpack this file first.")
    for format in formats:
        if format.recognises and format.recognises(file):
            return format.name
    named = next((format.name for format in formats if file.suffix in format.suffixes), None)
    # A plugin may read what is not read here, and a locked workbook keeps its name.
    if (advice := advice_on(file)) and (named is None or named == "xlsx"):
        raise InputError(advice)
    if file.head.startswith(ZIP_MAGIC):
        raise InputError("The file is a zip archive, but not .xlsx, .npz or .qza. Unpack it first.")
    if _PACKED.match(file.head):
        raise InputError("The file is an archive, or packed other than by gzip. Unpack it first.")
    is_page = file.starts_with(r"\s*<(!doctype )?html") and not file.suffix.startswith(".htm")
    if named and not is_page:
        return named
    if file.starts_with(r"\s*<(\?xml|!doctype|html)"):
        raise InputError(
            "This is a web page, or XML that is neither GraphML nor GEXF. Download or export the "
            "data again."
        )
    return "table"
