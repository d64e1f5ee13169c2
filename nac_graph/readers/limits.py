"""Size limits, checked before memory is spent."""

import zipfile
from pathlib import Path

from nac_graph.errors import InputError
from nac_graph.readers.options import ReadOptions

MAX_BYTES = 8 * 2**30
MAX_NODES = 20_000_000
# Very sparse count tables shrink about 100-fold; a file of one repeated line, 230 to 1,000-fold.
MAX_EXPANSION = 200
# Small files may expand further: a dense adjacency matrix is nearly all zeros.
SMALL_TEXT_BYTES = 64 * 2**20
SMALL_ARRAY_BYTES = 512 * 2**20
# A named node costs hundreds of bytes, and one short line can declare millions.
_UNLISTED_NODES_ALLOWED = 200_000


def check_bytes(
    unpacked: int, stored: int, options: ReadOptions, small: int = SMALL_TEXT_BYTES
) -> None:
    """Refuse content of `unpacked` bytes that takes `stored` bytes on disk, if it is too much."""
    limit = options.max_bytes or MAX_BYTES
    if unpacked > limit and (options.max_bytes or not options.backed):
        raise InputError(
            f"The content is at least {unpacked:,} bytes, above the limit of {limit:,}. If the "
            "file is sound, raise the limit with max_bytes=...."
        )
    if options.max_bytes is None and unpacked > max(small, MAX_EXPANSION * stored):
        raise InputError(
            f"{stored:,} bytes of the file unpack to {unpacked:,}, over {MAX_EXPANSION} times as "
            "many, as in a decompression bomb. If the file is sound, allow its full size with "
            "max_bytes=...."
        )


def check_nodes(size: int, options: ReadOptions) -> None:
    limit = options.max_nodes or MAX_NODES
    if size > limit:
        raise InputError(
            f"The file declares {size:,} nodes, rows or columns, above the limit of {limit:,}. "
            "If that is right, raise the limit with max_nodes=...."
        )


def check_declared_nodes(size: int, n_characters: int, options: ReadOptions) -> None:
    check_nodes(size, options)
    if options.max_nodes is None and size > _UNLISTED_NODES_ALLOWED + n_characters:
        raise InputError(
            f"The file declares {size:,} nodes, far more than it can mention. If that is "
            f"right, pass max_nodes={size}."
        )


def check_archive(path: Path, options: ReadOptions, small: int = SMALL_TEXT_BYTES) -> None:
    """Check the sizes that a zip archive declares. `zipfile` never unpacks more than those."""
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_bytes(unpacked, path.stat().st_size, options, small)
