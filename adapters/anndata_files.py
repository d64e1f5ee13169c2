"""`.h5ad` files, through anndata."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from nac_graph import hookimpl
from nac_graph.plugins import InputOptions

if TYPE_CHECKING:
    from pathlib import Path

    from nac_graph import Network
    from nac_graph.readers import Format, Glimpse, ReadOptions


@hookimpl
def nac_graph_formats() -> list[Format]:
    from nac_graph.readers import Format

    return [Format("h5ad", _read, (".h5ad",), ("layer",), _is_h5ad)]


def _is_h5ad(file: Glimpse) -> bool:
    return (file.suffix == ".h5ad" and file.head.startswith(b"\x89HDF")) or file.holds("/obs$")


def _read(path: Path, options: ReadOptions) -> Network:
    from nac_graph.plugins.toolkit import to_network

    asked = InputOptions(kind=options.kind, layer=options.layer, round_values=options.round_values)
    network = to_network(_load(path, options), asked)
    # Plain dictionaries let go of the AnnData, with its other layers.
    sides = network.rows, network.columns
    rows, columns = (replace(side, attributes=dict(side.attributes)) for side in sides)
    return replace(network, rows=rows, columns=columns)


def _load(path: Path, options: ReadOptions) -> Any:
    from nac_graph.plugins.toolkit import open_hdf5, refusing_damage, require

    anndata = require("anndata", ".h5ad files")
    with open_hdf5(path, options), refusing_damage("h5ad"), warnings.catch_warnings():
        # Old layouts and repeated names, which anndata warns about, do no harm here.
        warnings.simplefilter("ignore")
        data = anndata.read_h5ad(path)
        for matrix in (data.X, *data.layers.values(), getattr(data.raw, "X", None)):
            # Bad indices would crash compiled code.
            if matrix is not None and hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
    return data
