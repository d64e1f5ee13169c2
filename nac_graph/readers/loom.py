"""Loom files: a dense matrix of genes x cells in HDF5, with attributes for both."""

import re
from html import unescape
from pathlib import Path
from typing import Any

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.wording import listed, quoted
from nac_graph.readers.hdf5 import open_hdf5, sparse_in_slices, strings
from nac_graph.readers.limits import check_nodes
from nac_graph.readers.matrices import from_samples_in_columns
from nac_graph.readers.options import ReadOptions

_GENE_NAMES, _CELL_NAMES = ("Gene", "var_names", "Accession"), ("CellID", "obs_names")


def read_file(path: Path, options: ReadOptions) -> Network:
    with open_hdf5(path, options) as file:
        layers = file.get("layers", {})
        if options.layer is not None and options.layer not in list(layers):
            raise InputError(
                f"There is no layer {quoted(options.layer)}. The layers are {listed(layers)}."
            )
        dense = file["matrix"] if options.layer is None else layers[options.layer]
        check_nodes(max(dense.shape), options)
        notes = []
        if len(layers) and options.layer is None:
            notes.append(f"The main matrix was read. For one of {listed(layers)}, pass layer=....")
        genes = _side(file["row_attrs"], _GENE_NAMES, dense.shape[0])
        cells = _side(file["col_attrs"], _CELL_NAMES, dense.shape[1])
        matrix = sparse_in_slices(dense)
    return from_samples_in_columns(matrix, genes, cells, "Loom", options, notes)


def _side(group: Any, titles: tuple[str, ...], size: int) -> Side:
    attributes = {
        title: stored[()].tolist() if stored.dtype.kind in "biuf" else _texts(stored)
        for title, stored in group.items()
        if stored.shape == (size,)
    }
    title = next((candidate for candidate in titles if candidate in attributes), "")
    return Side(attributes.pop(title, range(size)), attributes)


def _texts(stored: Any) -> list[str]:
    """Loom writes any character beyond ASCII as an XML reference, such as `&#947;`."""
    return [re.sub(r"&#\w+;", lambda code: unescape(code[0]), text) for text in strings(stored)]
