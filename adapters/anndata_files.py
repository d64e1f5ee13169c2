"""Files that hold an AnnData: `.h5ad`, a zarr store, and a modality of an `.h5mu`."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from nac_graph import InputError, hookimpl
from nac_graph.plugins import InputOptions

from .anndata import with_variables

if TYPE_CHECKING:
    from pathlib import Path

    from nac_graph import Network
    from nac_graph.readers import Format, Glimpse, ReadOptions

_OPTIONS = ("layer", "backed")


@hookimpl
def nac_graph_formats() -> list[Format]:
    from nac_graph.readers import Format

    return [
        Format("h5mu", partial(_read, "h5mu", _h5mu), (".h5mu",), ("layer", "variable"), _is_h5mu),
        Format("h5ad", partial(_read, "h5ad", _h5ad), (".h5ad",), _OPTIONS, _is_h5ad),
        Format("zarr", partial(_read, "zarr", _zarr), (), _OPTIONS, _is_zarr, takes_folders=True),
    ]


def _is_h5mu(file: Glimpse) -> bool:
    return file.head.startswith(b"MuData (") or file.holds("/mod$")


def _is_h5ad(file: Glimpse) -> bool:
    return (file.suffix == ".h5ad" and file.head.startswith(b"\x89HDF")) or file.holds("/obs$")


def _is_zarr(file: Glimpse) -> bool:
    return any((file.path / name).is_file() for name in (".zgroup", ".zarray", "zarr.json"))


def _read(name: str, load: Callable[..., Any], path: Path, options: ReadOptions) -> Network:
    from nac_graph.plugins.toolkit import refusing_damage, require, to_network

    anndata = require("anndata", f".{name} files")
    with refusing_damage(name), warnings.catch_warnings():
        # Old layouts and repeated names, which anndata warns about, do no harm here.
        warnings.simplefilter("ignore")
        data = load(anndata, path, options)
        others = *data.layers.values(), *data.obsm.values(), getattr(data.raw, "X", None)
        for matrix in (data.X, *others):
            # Bad indices would crash compiled code.
            if matrix is not None and hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
    backed = bool(options.backed)
    layer = None if backed and not data.isbacked else options.layer  # `_backed` has made it X
    asked = InputOptions(
        options.kind, layer=layer, round_values=options.round_values, backed=backed
    )
    network = to_network(data, asked)
    # Plain dictionaries let go of the AnnData, with its other layers.
    sides = network.rows, network.columns
    rows, columns = (replace(side, attributes=dict(side.attributes)) for side in sides)
    return replace(network, rows=rows, columns=columns)


def _h5ad(anndata: Any, path: Path, options: ReadOptions) -> Any:
    from nac_graph.plugins.toolkit import open_hdf5, require

    with open_hdf5(path, options) as file:
        if not options.backed:
            return anndata.read_h5ad(path)
        if "encoding-type" not in file.attrs:  # before anndata 0.8; only it knows those layouts
            return anndata.read_h5ad(path, backed="r")
    return _backed(anndata, require("h5py", "HDF5 files").File(path, "r"), options.layer)


def _backed(anndata: Any, store: Any, layer: str | None) -> Any:
    """An AnnData whose `X` is that layer, still on disk."""
    places = {None: "X", "raw": "raw/X"} | {
        name: f"layers/{name}" for name in store.get("layers", ())
    }
    in_obsm = f"obsm/{str(layer).removeprefix('obsm/')}"
    if layer not in places and in_obsm in store:  # it has few columns, and so is loaded
        matrix, variables = with_variables(anndata.io.read_elem(store[in_obsm]))
        return _with_obs(anndata, store, matrix, variables)
    if layer not in places or places[layer] not in store:
        offered = [f"layer={name!r}" for name, place in places.items() if name and place in store]
        raise InputError(
            f"There is no {f'layer {layer!r}' if layer else 'X'}. This AnnData offers "
            f"{', '.join(offered) or 'no layers'}."
        )
    stored = store[places[layer]]
    matrix = stored if hasattr(stored, "dtype") else anndata.io.sparse_dataset(stored)
    variables = anndata.io.read_elem(store["raw/var" if places[layer] == "raw/X" else "var"])
    return _with_obs(anndata, store, matrix, variables)


def _with_obs(anndata: Any, store: Any, matrix: Any, variables: Any) -> Any:
    data = anndata.AnnData(matrix, anndata.io.read_elem(store["obs"]), variables)
    if "obsm/X_umap" in store:
        data.obsm["X_umap"] = anndata.io.read_elem(store["obsm/X_umap"])
    return data


def _h5mu(anndata: Any, path: Path, options: ReadOptions) -> Any:
    """One modality, with the columns that its cells have in the whole."""
    from nac_graph.plugins.toolkit import chosen, open_hdf5

    with open_hdf5(path, options) as file:
        data = anndata.io.read_elem(
            file["mod"][chosen(file["mod"], options.variable, "modalities")]
        )
        shared = anndata.io.read_elem(file["obs"])
    if shared.index.is_unique:
        for title in shared.columns.difference(data.obs.columns, sort=False):
            data.obs[title] = shared[title].reindex(data.obs_names).array
    return data


def _zarr(anndata: Any, path: Path, options: ReadOptions) -> Any:
    from nac_graph.plugins.toolkit import check_zarr, require

    zarr = require("zarr", "zarr stores")
    if not (path / "obs").is_dir() or (path / "mod").is_dir():
        raise InputError(
            "This is not the zarr store of an AnnData. Name the folder in it that has obs and X, "
            "or save the matrix as .npy."
        )
    check_zarr(path, options)
    if options.backed:
        return _backed(anndata, zarr.open_group(path, mode="r"), options.layer)
    return anndata.read_zarr(path)
