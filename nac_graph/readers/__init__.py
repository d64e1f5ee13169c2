"""Reading files. `read` is the entry point, and plugins add each `Format`."""

from nac_graph.readers.formats import Format
from nac_graph.readers.glimpse import Glimpse
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.reading import read

__all__ = ["Format", "Glimpse", "ReadOptions", "read"]
