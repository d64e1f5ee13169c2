"""`compare_networks`."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from nac_graph._types import Array
from nac_graph.api.analysis import Analysis
from nac_graph.api.keywords import ComparisonKeywords
from nac_graph.api.map_data import layer_traffic
from nac_graph.comparison.compare import compare
from nac_graph.comparison.model import Layer
from nac_graph.data import Dataset
from nac_graph.errors import InputError
from nac_graph.fit_tests.hypothesis import USUAL_LEVEL
from nac_graph.inputs.checks import check_fraction
from nac_graph.inputs.network import Network, describe_size
from nac_graph.inputs.options import SQUARE_KINDS
from nac_graph.inputs.several import check_overlap, named_graphs, united
from nac_graph.kernels import entry_rows
from nac_graph.results.comparison import ComparisonResult, NetworkRecord
from nac_graph.results.run import Run
from nac_graph.results.wording import listed
from nac_graph.runtime.blas import single_threaded_blas
from nac_graph.runtime.seeds import Seeds

_READING = "kind", "weight", "round_values"  # apply to each graph, and not to their sum


def compare_networks(
    data: Any,
    *,
    alpha: float = USUAL_LEVEL,
    fdr: float = USUAL_LEVEL,
    **options: Unpack[ComparisonKeywords],
) -> ComparisonResult:
    """Test whether the communities differ between graphs on the same nodes, and say what changed.

    One partition is found for all the graphs, in which each keeps its own degrees and its own rates
    between communities. So a change in density, in a node's activity or in the mixing is no change
    of community. Each node's edges are then counted by community, with labels that were fitted
    without that node, and compared between the graphs.

    Args:
        data: Two or more undirected, directed or weighted graphs, each in any form that `nac_test`
            takes: a list, in order of time if they have one, or a dict from names to graphs. Nodes
            are matched by name, and may be missing from some graphs. Those of bare matrices are
            matched by position.
        alpha: The chance of finding any change where there is none.
        fdr: The false discovery rate among the nodes that are said to have moved.
        **options: `kind`, `weight`, `noise`, `round_values`, `attributes`, `rng`, `n_jobs` and
            `progress`, as in `nac_test`.

    Returns:
        The shared partition, each graph's labels, the p-value, and what changed.

    Raises:
        InputError: If a graph or an option cannot be used, or the graphs share no nodes.

    Examples:
        >>> import networkx as nx
        >>> import nac_graph
        >>> before, after = (nx.planted_partition_graph(3, 50, 0.4, 0.02, seed=s) for s in (0, 1))
        >>> after = nx.relabel_nodes(after, {0: 149, 149: 0})
        >>> nac_graph.compare_networks([before, after], rng=0).moved
        [0, 149]
    """
    alpha, fdr = check_fraction("alpha", alpha), check_fraction("fdr", fdr)
    keywords = {**options, "rng": Seeds.from_rng(options.get("rng")).root}
    analyses = {name: _read(name, graph, keywords) for name, graph in named_graphs(data).items()}
    total, layers = _summed(analyses, keywords)
    with single_threaded_blas():
        found = compare(layers, total.dataset, alpha, fdr, total.seeds, total.workers)
        by_network = zip(analyses.items(), layers, found.labels_by_layer, strict=True)
        records = tuple(
            _record(name, analysis, layer, labels, total)
            for (name, analysis), layer, labels in by_network
        )
    restore = total.dataset.restore
    return ComparisonResult(
        pvalue=found.pvalue,
        alpha=alpha,
        fdr=fdr,
        k=int(found.labels.max()) + 1,
        nodes=list(total.sides[0].names),
        labels=restore(found.labels, -1),
        labels_by_network=np.array([restore(own, -1) for own in found.labels_by_layer]),
        movers=np.flatnonzero(restore(found.is_moved, 0)),
        move_probabilities=restore(found.move_probabilities, float("nan")),
        placed_share=found.placed_share,
        mixing_sizes=np.array([change.size for change in found.mixing]),
        mixing_pvalues=np.array([change.pvalue for change in found.mixing]),
        records=records,
        picture=total.strategy.picture(total.dataset, found.labels, None),
        map_data=total.map_data(found.labels),
        warnings=(),
        run=_run(analyses, total, alpha=alpha, fdr=fdr),
    )


def _read(name: Hashable, graph: Any, keywords: Mapping[str, Any]) -> Analysis:
    own = {key: value for key, value in keywords.items() if key != "attributes"}
    try:
        analysis = Analysis.of("compare_networks", graph, own, accepted=ComparisonKeywords)
    except InputError as error:
        raise InputError(f"Network {name!r}: {error}") from error
    if (network := analysis.network).kind not in SQUARE_KINDS:
        raise InputError(
            f"Network {name!r} is a {describe_size(network.kind, network.shape, network.n_edges)}. "
            "Only graphs with one set of nodes can be compared. For tables, stack their rows and "
            "use community_tree with batch=."
        )
    return analysis


def _summed(
    analyses: Mapping[Hashable, Analysis], keywords: Mapping[str, Any]
) -> tuple[Analysis, list[Layer]]:
    """The analysis of the graphs' sum, and each graph on that one's nodes.

    Weights are added once they are tempered, so their units do not matter. The sum is directed only
    if all the graphs are.
    """
    side, places = united({name: each.network.rows for name, each in analyses.items()})
    datasets = [each.dataset for each in analyses.values()]
    nodes = [own[dataset.kept_rows] for own, dataset in zip(places, datasets, strict=True)]
    check_overlap(list(analyses), nodes, side)
    is_directed = all(dataset.is_directed for dataset in datasets)
    matrices = (Layer(*each, len(side.names)).data for each in zip(datasets, nodes, strict=True))
    matrix = sum(
        each.matrix + each.matrix.T if each.is_directed and not is_directed else each.matrix
        for each in matrices
    )
    kind = "directed" if is_directed else "undirected"
    network = Network.from_matrix(matrix, kind=kind, rows=side, weighted=True)
    own = {key: value for key, value in keywords.items() if key not in _READING}
    total = Analysis.of("compare_networks", network, own, accepted=ComparisonKeywords)
    numbers, n = total.dataset.kept_rows.cumsum() - 1, total.dataset.n_rows
    return total, [Layer(each, numbers[own], n) for each, own in zip(datasets, nodes, strict=True)]


def _record(
    name: Hashable, analysis: Analysis, layer: Layer, labels: Array, total: Analysis
) -> NetworkRecord:
    matrix, kept = layer.data.matrix, total.dataset.kept_rows
    sources, targets = labels[entry_rows(matrix)], labels[matrix.indices]
    on_all_nodes = Dataset(matrix, layer.data.kind, kept, kept)
    return NetworkRecord(
        name,
        analysis.network.kind,
        analysis.dataset.n_rows,
        analysis.network.n_edges,
        float(np.mean((sources == targets) & (sources >= 0))),
        analysis.weighing.power,
        layer_traffic(on_all_nodes, labels, total.seeds.rng("map")),
    )


def _run(analyses: Mapping[Hashable, Analysis], total: Analysis, **settings: Any) -> Run:
    """That of the sum, with how the graphs were read."""
    run, own = total.untested_run(**settings), [each.untested_run() for each in analyses.values()]
    networks_by_note: dict[str, list[Hashable]] = {}
    for name, of_graph in zip(analyses, own, strict=True):
        for note in of_graph.notes:
            networks_by_note.setdefault(note, []).append(name)
    notes = [
        f"In each: {note}" if len(names) == len(own) else f"In network {listed(names)}: {note}"
        for note, names in networks_by_note.items()
    ]
    return replace(
        run,
        options=run.options | {key: own[0].options[key] for key in _READING},
        n_self_loops=sum(each.n_self_loops for each in own),
        notes=(f"All this is of the sum of the {len(own):,} networks.", *run.notes, *notes),
    )
