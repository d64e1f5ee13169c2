"""The built-in readers, as an ordinary plugin. Each one is imported when it is needed."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from nac_graph.readers.formats import format_of
from nac_graph.readers.options import ReadOptions
from nac_graph.runtime.hooks import hookimpl

if TYPE_CHECKING:
    from nac_graph.inputs.network import Network

_MODULES = {
    "table": "tables",
    "xlsx": "excel",
    "mtx": "matrix_market",
    "npz": "npz",
    "mat": "matlab",
    "10x": "tenx",
    "biom": "biom",
}


@hookimpl(trylast=True)
def nac_graph_read(path: Path, options: ReadOptions) -> Network | None:
    """Read the formats that need no graph library."""
    module = _MODULES.get(format_of(path, options))
    if module is None:
        return None
    return import_module(f"nac_graph.readers.{module}").read_file(path, options)
