"""MATLAB files: versions 4 to 7 through scipy, and version 7.3, which is HDF5."""

import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import matlab

from nac_graph.inputs.network import Network
from nac_graph.readers.hdf5 import open_hdf5
from nac_graph.readers.limits import SMALL_ARRAY_BYTES, check_bytes, check_nodes
from nac_graph.readers.matrices import checked_compressed
from nac_graph.readers.messages import refusing_damage
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.variables import from_variables

_HEADER_BYTES = 128
_COMPRESSED_ELEMENT = 15
_CHUNK = 2**14  # unpacks to at most about 16 MiB


def read_file(path: Path, options: ReadOptions) -> Network:
    # scipy warns of a variable that is stored twice or unreadable. MATLAB too takes the last.
    with refusing_damage("MATLAB"), warnings.catch_warnings(action="ignore"):
        version, _ = matlab.matfile_version(str(path), appendmat=False)
        if version == 2:
            with open_hdf5(path, options) as file:
                variables = dict(_hdf5_variables(file, "", options))
        else:
            _check_sizes(path, version, options)
            loaded = matlab.loadmat(str(path), appendmat=False, spmatrix=True)
            variables = dict(_variables(loaded, ""))
    return from_variables(variables, options)


def _check_sizes(path: Path, version: int, options: ReadOptions) -> None:
    size = path.stat().st_size
    check_bytes(size, size, options)
    unpacked = _unpacked_size(path, options) if version == 1 else size
    for name, shape, stored_as in _listing(path, version):
        check_nodes(max(shape, default=0), options)
        if stored_as not in ("logical", "sparse") and np.prod(shape, dtype=float) > unpacked:
            raise ValueError(f"{name} claims the shape {shape}, more than the file holds")


def _listing(path: Path, version: int) -> Iterator[tuple[str, Any, str]]:
    """scipy cannot list an object such as a `string`, so each variable is listed alone."""
    with path.open("rb") as file:
        for _, stream in matlab.varmats_from_mat(file) if version == 1 else [("", file)]:
            with suppress(TypeError):
                yield from matlab.whosmat(stream)


def _unpacked_size(path: Path, options: ReadOptions) -> int:
    """scipy unpacks without a limit, so each variable is measured first."""
    size, unpacked = path.stat().st_size, 0
    with path.open("rb") as file:
        byte_order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        while tag := file.read(8):
            element_type, length = struct.unpack(f"{byte_order}II", tag)
            end = file.tell() + length
            if end > size:
                raise ValueError("it ends inside a variable")
            if element_type == _COMPRESSED_ELEMENT:
                stream = zlib.decompressobj()
                while chunk := file.read(min(_CHUNK, end - file.tell())):
                    unpacked += len(stream.decompress(chunk))
                    check_bytes(unpacked, file.tell(), options, SMALL_ARRAY_BYTES)
            else:
                unpacked += length
            file.seek(end)
    return unpacked


def _variables(loaded: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Every array, with the fields of a struct under names such as `Problem.A`."""
    for name, value in loaded.items():
        if name.startswith("__") or isinstance(value, matlab.MatlabOpaque):
            continue
        if sparse.issparse(value):
            if hasattr(value, "check_format"):
                value.check_format(full_check=True)
            yield prefix + name, value
        elif not isinstance(value, np.ndarray):
            continue
        elif value.dtype.names and value.size == 1:
            fields = {field: value[field].item() for field in value.dtype.names}
            yield from _variables(fields, f"{prefix}{name}.")
        elif value.dtype != object:
            yield prefix + name, value
        elif all(isinstance(cell, np.ndarray) and cell.size <= 1 for cell in value.flat):
            cells = [cell.item() if cell.size else "" for cell in value.flat]
            yield prefix + name, np.array(cells, object)


def _hdf5_variables(group: Any, prefix: str, options: ReadOptions) -> Iterator[tuple[str, Any]]:
    for name, item in group.items():
        is_text = item.attrs.get("MATLAB_class") in (b"char", b"cell")
        if name.startswith("#") or is_text or "MATLAB_object_decode" in item.attrs:
            continue
        if "MATLAB_sparse" in item.attrs:
            parts: Any = tuple(
                item[part][()] if part in item else [] for part in ("data", "ir", "jc")
            )
            shape = item.attrs["MATLAB_sparse"], len(parts[2]) - 1
            yield prefix + name, checked_compressed("csc", parts, shape, options)
        elif hasattr(item, "items"):
            yield from _hdf5_variables(item, f"{prefix}{name}.", options)
        else:
            yield prefix + name, np.asarray(item).T  # MATLAB stores columns first
