"""`.npz` files, from `scipy.sparse.save_npz` or `numpy.savez`."""

import math
import zipfile
from pathlib import Path

import numpy as np
from scipy import sparse

from nac_graph.inputs.network import Network
from nac_graph.readers.limits import SMALL_ARRAY_BYTES, check_archive, check_nodes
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


def _plain_arrays(path: Path) -> list[str]:
    """The arrays that need no pickle. numpy allocates what a header claims, so that is checked."""
    names = []
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                continue
            with archive.open(member) as file:
                if np.lib.format.read_magic(file) == (1, 0):
                    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
                else:
                    shape, _, dtype = np.lib.format.read_array_header_2_0(file)
            if dtype.hasobject:
                continue
            if math.prod(shape) * dtype.itemsize > member.file_size:
                raise ValueError(f"{member.filename} claims the shape {shape}, more than it holds")
            names.append(member.filename.removesuffix(".npy"))
    return names
