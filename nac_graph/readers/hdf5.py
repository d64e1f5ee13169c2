"""Opening HDF5 files, whose datasets can claim any size while storing nothing."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nac_graph.readers.limits import SMALL_ARRAY_BYTES, check_bytes, check_nodes
from nac_graph.readers.messages import refusing_damage, require
from nac_graph.readers.options import ReadOptions

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"


@contextmanager
def open_hdf5(path: Path, options: ReadOptions | None = None) -> Iterator[Any]:
    """The open file. With `options`, the sizes that it declares are checked first."""
    h5py = require("h5py", "HDF5 files")
    with refusing_damage("HDF5"), h5py.File(path, "r") as file:
        if options is not None:
            sizes: list[int] = []

            def measure(_: str, item: Any) -> None:
                if isinstance(item, h5py.Dataset):
                    sizes.append(int(item.size or 0) * item.dtype.itemsize)
                for attribute in ("shape", "h5sparse_shape"):
                    check_nodes(int(max(item.attrs.get(attribute, ()), default=0)), options)

            file.visititems(measure)
            check_bytes(sum(sizes), path.stat().st_size, options, SMALL_ARRAY_BYTES)
        yield file


def strings(dataset: Any) -> list[str]:
    return [item.decode() if isinstance(item, bytes) else str(item) for item in dataset[()]]


def sparse_in_slices(dense: Any) -> Any:
    """A dense matrix on disk, read so that it is never dense in memory."""
    from scipy import sparse

    from nac_graph.inputs.chunks import dense_rows_per_read
    from nac_graph.inputs.counts import as_csr

    step = dense_rows_per_read(dense.shape[1])
    slices = [as_csr(dense[row : row + step]) for row in range(0, dense.shape[0], step)]
    return sparse.vstack(slices, format="csr")


def sparse_parts(group: Any) -> tuple[Any, Any, Any]:
    return group["data"][()], group["indices"][()], group["indptr"][()]
