"""numpy's `.npy` and `.npz` files, and those of `scipy.sparse.save_npz`."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from scipy import sparse

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network
from nac_graph.readers.limits import SMALL_ARRAY_BYTES, check_archive, check_bytes, check_nodes
from nac_graph.readers.messages import refusing_damage
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.variables import from_variables


def read_file(path: Path, options: ReadOptions) -> Network:
    """Read the one matrix in the archive. Pickled objects are never loaded."""
    with refusing_damage("npz"):
        check_archive(path, options, SMALL_ARRAY_BYTES)
        names = _plain_arrays(path)
        with np.load(path, allow_pickle=False) as archive:
            if {"format", "shape", "data"} <= set(names):
                check_nodes(int(archive["shape"].max()), options)
                matrix = sparse.load_npz(path)
                if hasattr(matrix, "check_format"):
                    matrix.check_format(full_check=True)
                variables = {"matrix": matrix}
            else:
                variables = {name: archive[name] for name in names}
    return from_variables(variables, options)


def read_array(path: Path, options: ReadOptions) -> Network:
    size = path.stat().st_size
    check_bytes(size, size, options)
    with refusing_damage("npy"), path.open("rb") as file:
        if not _is_plain(file, size):
            raise InputError(
                "The array holds pickled objects, which can run code. Save a dense matrix with "
                "numpy.save, or a sparse one with scipy.sparse.save_npz."
            )
        array = np.load(path, allow_pickle=False)
    return from_variables({"array": array}, options)


def _plain_arrays(path: Path) -> list[str]:
    names = []
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    if _is_plain(file, member.file_size):
                        names.append(member.filename.removesuffix(".npy"))
    return names


def _is_plain(file: IO[bytes], size: int) -> bool:
    """Whether it needs no pickle. numpy allocates what a header claims, so that is checked."""
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size:
        raise ValueError(f"an array claims the shape {shape}, more than it holds")
    return not dtype.hasobject
