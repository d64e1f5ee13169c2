"""Reading files. `read` is the entry point, and reader plugins receive `ReadOptions`."""

from nac_graph.readers.options import ReadOptions
from nac_graph.readers.reading import read

__all__ = ["ReadOptions", "read"]
