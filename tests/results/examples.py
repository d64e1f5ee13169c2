"""Small simulated data, and one result of each sort. The report's tests use them too."""

import warnings
from functools import cache

import numpy as np
from scipy import sparse

import nac_graph
from nac_graph.models import planted_partition, sample_bipartite, sample_dcsbm

HOSTILE = ["<script>alert(1)</script>", "=1+1", "$x^$"]

_PLANTED = sample_dcsbm(90, planted_partition(3, 0.05), mean_degree=14, rng=0)
_NAMES = [f"{HOSTILE[number % 3]}{number}" for number in range(91)]
# The last node is isolated.
GRAPH = nac_graph.Network.from_matrix(
    sparse.block_diag([_PLANTED.matrix, [[0]]]), rows=nac_graph.Side(_NAMES)
)
# The first twelve have changed places.
LATER = nac_graph.Network.from_matrix(
    sample_dcsbm(90, planted_partition(3, 0.05), mean_degree=20, rng=0).matrix,
    rows=nac_graph.Side([*_NAMES[11::-1], *_NAMES[12:90]]),
)
LABELS = np.array(HOSTILE)[[*_PLANTED.labels, 0]]
DIRECTED = sample_dcsbm(60, planted_partition(2, 0.1), mean_degree=12, directed=True, rng=0).matrix
WEB = nac_graph.Network.from_matrix(
    sample_bipartite((50, 40), [[0.7, 0.1], [0.1, 0.7]], rng=0).matrix, kind="bipartite"
)
_SQUARE_TABLE = sample_bipartite((45, 45), [[5, 1], [1, 5]], noise="poisson", rng=0).matrix
COUNTS = nac_graph.Network.from_matrix(
    _SQUARE_TABLE, kind="counts", columns=nac_graph.Side(_NAMES[:45])
)
BATCHES = np.arange(45) % 2

CALLS = {
    "test": ("nac_test", GRAPH, {"k": 2}),
    "one community": ("nac_test", GRAPH, {"k": 1}),
    "twenty communities": ("nac_test", GRAPH, {"k": 20, "method": "snac+"}),
    "given": ("nac_test", GRAPH, {"labels": LABELS}),
    "directed": ("nac_test", DIRECTED, {"k": 2}),
    "columns": ("nac_test", WEB, {"k": 2, "axis": "columns"}),
    "spectral": ("nac_test", GRAPH, {"k": 3, "method": "spectral", "degree_corrected": False}),
    "selection": ("select_k", GRAPH, {}),
    "no fit": ("select_k", GRAPH, {"k_max": 2, "alpha": 0.01}),
    "elbow": ("select_k", GRAPH, {"k_max": 2, "alpha": 0.01, "fallback": "elbow"}),
    "bic": ("select_k", GRAPH, {"k_max": 5, "method": "bic"}),
    "profile": ("community_profile", GRAPH, {"k_max": 5, "n_repeats": 2}),
    "short profile": ("community_profile", GRAPH, {"k_max": 1, "n_repeats": 1}),
    "tree": ("community_tree", GRAPH, {}),
    "directed tree": ("community_tree", DIRECTED, {}),
    "tree of one": ("community_tree", np.ones((9, 9)) - np.eye(9), {}),
    "table tree": ("community_tree", COUNTS, {"batch": BATCHES}),
    "table selection": ("select_k", COUNTS, {"k_max": 1}),
    "review": ("review_communities", GRAPH, {"labels": np.where(np.arange(91) % 9, LABELS, "9")}),
    "table review": (
        "review_communities",
        COUNTS,
        {"labels": np.array(HOSTILE)[np.arange(45) % 3]},
    ),
    "review of one": ("review_communities", np.ones((9, 9)) - np.eye(9), {"labels": [0] * 9}),
    "ranking": (
        "rank_attributes",
        GRAPH,
        {"attributes": {HOSTILE[0]: LABELS, HOSTILE[2]: np.arange(91) / 7}},
    ),
    "comparison": ("compare_networks", {HOSTILE[0]: GRAPH, HOSTILE[2]: LATER}, {}),
    "comparison of one": ("compare_networks", [np.ones((9, 9)) - np.eye(9)] * 3, {}),
    "biclustering": ("bicluster", COUNTS, {"k_max": 4}),
    "given biclustering": ("bicluster", WEB, {"k_rows": 2, "k_columns": 1}),
}


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nac_graph.ReliabilityWarning)
        return function(*arguments, **keywords)


@cache
def example(name):
    function, data, keywords = CALLS[name]
    return quietly(getattr(nac_graph, function), data, **keywords, rng=1)


@cache
def hostile_cells():
    """The tree of three types, of which one has a gradient. Each has a hostile marker."""
    rng, kinds = np.random.default_rng(0), np.repeat(np.arange(3), [160, 80, 60])
    programmes = rng.normal(0, 1, (4, 150)) * (rng.random((4, 150)) < 0.3)
    programmes[:, :3] = 5 * np.eye(4, 3)
    logs = programmes[kinds] + np.outer(rng.random(300) * (kinds == 0), programmes[3])
    columns = nac_graph.Side([*HOSTILE, *(f"gene{number}" for number in range(147))])
    network = nac_graph.Network.from_matrix(rng.poisson(2 * np.exp(logs)), columns=columns)
    return nac_graph.community_tree(network, rng=0)
