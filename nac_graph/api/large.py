"""Whether a table is analysed whole, or in chunks."""

from dataclasses import replace

import numpy as np

from nac_graph.clustering.choices import REFINED_FOR_TABLES
from nac_graph.data import Dataset
from nac_graph.data.large import LargeTable, is_large, may_be_large
from nac_graph.fit_tests.method import Method
from nac_graph.fit_tests.methods import DEFAULT
from nac_graph.fit_tests.noise import Noise, Overdispersed
from nac_graph.fit_tests.options import MOMENTS, Options
from nac_graph.inputs.chunks import Chunks
from nac_graph.inputs.network import Network
from nac_graph.runtime.workers import Workers

_IN_CHUNKS = (
    "community_tree",
    "review_communities",
    "nac_test",
    "select_k",
    "bicluster",
    "rank_attributes",
)


def obstacle(function: str, method: type[Method], options: Options, axis: str) -> str | None:
    """What in this call needs the whole matrix at once, if anything."""
    needs = {
        function: function not in _IN_CHUNKS,
        f"axis={axis!r}": axis != "rows",
        f"method={method.name!r}": method.name != DEFAULT,
        f"calibration={options.calibration.name!r}": options.calibration.name != MOMENTS,
        f"noise={options.noise.name!r}": options.noise not in (Noise, Overdispersed),
        f"clusterer={options.clustering.name!r}": options.clustering is not REFINED_FOR_TABLES,
        "degree_quantile": bool(options.degree_quantile),
    }
    return next((words for words, is_needed in needs.items() if is_needed), None)


def prepared(network: Network, obstacle: str | None, workers: Workers) -> tuple[Network, Dataset]:
    """The network, loaded unless it is to be read in chunks, and its dataset."""
    matrix, n_rows = network.matrix, network.shape[0]
    is_backed = isinstance(matrix, Chunks)
    if network.kind == "counts" and not obstacle and may_be_large(n_rows):
        lengths = matrix.scan(workers).lengths if is_backed else np.diff(matrix.indptr)
        if is_large(int(np.count_nonzero(lengths)), int(lengths.sum())):
            chunks = matrix if is_backed else Chunks.of_checked(matrix)
            table = LargeTable.of_chunks(chunks, workers)
            return replace(network, notes=(*network.notes, *chunks.on_rounding())), table
    network = network._loaded(workers)
    if is_backed and obstacle and is_large(n_rows, network.n_edges):
        note = f"The whole matrix was loaded, since {obstacle} cannot work in chunks."
        network = replace(network, notes=(*network.notes, note))
    return network, Dataset.of(network.matrix, network.kind)
