"""BIOM tables: version 1 (JSON), and version 2 (HDF5), bare or in a QIIME 2 artifact."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZipFile

import numpy as np
from scipy import sparse

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network, Side
from nac_graph.readers.glimpse import ZIP_MAGIC
from nac_graph.readers.hdf5 import HDF5_MAGIC, open_hdf5, sparse_parts, strings
from nac_graph.readers.limits import SMALL_ARRAY_BYTES, check_archive
from nac_graph.readers.matrices import checked_compressed, from_samples_in_columns
from nac_graph.readers.messages import refusing_damage
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import read_head, read_text


def read_file(path: Path, options: ReadOptions) -> Network:
    notes: list[str] = []
    if (head := read_head(path)).startswith(ZIP_MAGIC):
        matrix, features, samples = _load_artifact(path, options)
    elif head.startswith(HDF5_MAGIC):
        matrix, features, samples = _load_hdf5(path, options)
    else:
        text = read_text(path, options, notes)
        if not text.lstrip().startswith(b"{"):
            from nac_graph.readers.tables.reading import read_table

            return read_table(text, options, notes)
        with refusing_damage("BIOM"):
            matrix, features, samples = _load_json(json.loads(text))
    return from_samples_in_columns(matrix, features, samples, "BIOM", options, notes)


def _load_artifact(path: Path, options: ReadOptions) -> tuple[Any, Side, Side]:
    with refusing_damage("QIIME 2"), ZipFile(path) as archive, TemporaryDirectory() as folder:
        check_archive(path, options, SMALL_ARRAY_BYTES)
        (name,) = (
            member for member in archive.namelist() if member.endswith("/data/feature-table.biom")
        )
        return _load_hdf5(Path(archive.extract(name, folder)), options)


def _load_hdf5(path: Path, options: ReadOptions) -> tuple[Any, Side, Side]:
    with open_hdf5(path, options) as file:
        features, samples = _hdf5_side(file["observation"]), _hdf5_side(file["sample"])
        shape = len(features.names), len(samples.names)
        matrix = checked_compressed("csc", sparse_parts(file["sample/matrix"]), shape, options)
    return matrix, features, samples


def _hdf5_side(group: Any) -> Side:
    names = strings(group["ids"])
    attributes = {}
    metadata = group.get("metadata")
    # Version 2.0 keeps metadata as one block of JSON, not as a group.
    for title, dataset in metadata.items() if hasattr(metadata, "items") else ():
        if dataset.shape[:1] != (len(names),):
            continue
        if dataset.ndim == 2:
            attributes[title] = [_joined(strings(ranks)) for ranks in dataset[()]]
        else:
            is_numeric = dataset.dtype.kind in "biuf"
            attributes[title] = dataset[()].tolist() if is_numeric else strings(dataset)
    return Side(names, attributes)


def _load_json(table: dict[str, Any]) -> tuple[Any, Side, Side]:
    if not {"rows", "columns", "data"} <= table.keys():
        raise InputError(
            "This JSON file is neither a BIOM table nor a graph's nodes and links. Export it as "
            "an edge list or GraphML."
        )
    features, samples = _json_side(table["rows"]), _json_side(table["columns"])
    shape = len(features.names), len(samples.names)
    if tuple(table.get("shape", shape)) != shape:
        raise ValueError(f"it claims the shape {table['shape']} but names {list(shape)}")
    values = np.array(table["data"], np.float64)
    if table["matrix_type"].lower() == "dense":
        return values.reshape(shape), features, samples
    rows, columns, counts = values.reshape(len(values), 3).T
    with np.errstate(invalid="raise"):
        places = rows.astype(int), columns.astype(int)
    return sparse.coo_array((counts, places), shape=shape), features, samples


def _json_side(entries: list[dict[str, Any]]) -> Side:
    metadata = [entry.get("metadata") or {} for entry in entries]
    titles = dict.fromkeys(title for facts in metadata for title in facts)
    attributes = {title: [_joined(facts.get(title)) for facts in metadata] for title in titles}
    return Side([entry["id"] for entry in entries], attributes)


def _joined(value: Any) -> Any:
    """A lineage as one label, as in the text form."""
    return "; ".join(str(rank) for rank in value if rank) if isinstance(value, list) else value
