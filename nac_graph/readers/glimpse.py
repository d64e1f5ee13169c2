"""A first look at a file, which tells its format."""

import re
import zipfile
from functools import cached_property
from pathlib import Path

from nac_graph.readers.hdf5 import HDF5_MAGIC, open_hdf5
from nac_graph.readers.messages import refusing_damage
from nac_graph.readers.source import marked_encoding, read_head

ZIP_MAGIC = b"PK\x03\x04"


class Glimpse:
    """What can be seen of a file or folder at little cost.

    Attributes:
        path: Where it is.
        suffix: The end of its name, in lower case and without `.gz`.
        head: Its first bytes, unpacked if it is gzipped.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.suffix = path, Path(path.name.lower().removesuffix(".gz")).suffix
        self.head = b"" if path.is_dir() else read_head(path)

    def starts_with(self, pattern: str) -> bool:
        """Whether its text starts with this regular expression, in any case."""
        encoding = marked_encoding(self.head) or ""
        text = self.head.decode(encoding if encoding.startswith("utf") else "utf-8", "ignore")
        return bool(re.match(pattern, text.lstrip("\ufeff"), re.IGNORECASE | re.DOTALL))

    def holds(self, pattern: str) -> bool:
        """Whether a name in a zip archive, or a `/name` at the top of an HDF5 file, starts so."""
        return any(re.match(pattern, name) for name in self._members)

    @cached_property
    def _members(self) -> list[str]:
        if self.head.startswith(HDF5_MAGIC):
            with open_hdf5(self.path) as file:
                return [f"/{name}" for name in file]
        if self.head.startswith(ZIP_MAGIC):
            with refusing_damage("zip"), zipfile.ZipFile(self.path) as archive:
                return archive.namelist()
        return []
