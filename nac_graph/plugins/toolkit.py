"""What the built-in adapters use beyond `nac_graph` itself. It loads numpy, so import it late."""
# ruff: noqa: F401

from nac_graph.clustering.resolution import as_undirected, cluster_by_resolution
from nac_graph.errors import NotCountsError
from nac_graph.inputs.gateway import backed_table, to_network
from nac_graph.inputs.graphs import GraphParts, LazyAttributes, graph_to_network
from nac_graph.inputs.wording import listed, quoted
from nac_graph.readers.hdf5 import open_hdf5, sparse_in_slices
from nac_graph.readers.limits import check_declared_nodes, check_nodes
from nac_graph.readers.messages import refusing_damage, require
from nac_graph.readers.source import read_text
from nac_graph.readers.tables.frames import is_edge_table, only_counts
from nac_graph.readers.tables.vocabulary import end_columns
from nac_graph.readers.variables import chosen
from nac_graph.readers.zarr_store import check_zarr
from nac_graph.results.annotation import Annotation
