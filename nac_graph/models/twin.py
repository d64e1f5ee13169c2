"""`sample_twin`."""

from typing import Any, Unpack

import numpy as np
from scipy import sparse

from nac_graph.api.analysis import Analysis
from nac_graph.api.keywords import Keywords
from nac_graph.api.reliability import announce
from nac_graph.data import Dataset
from nac_graph.errors import InputError
from nac_graph.fit_tests.hypothesis import Hypothesis
from nac_graph.models.samplers import Sample
from nac_graph.runtime.blas import single_threaded_blas


def sample_twin(
    data: Any, k: int | None = None, *, labels: Any = None, **options: Unpack[Keywords]
) -> Sample:
    """Fit a degree-corrected block model to `data`, and draw from it.

    The twin has the same nodes in the same order, and about the same degrees and block totals. A
    block model explains it exactly, so it shows what a good fit would look like. In bipartite and
    count data every column keeps its own rates, and so has a label of its own. In a weighted
    graph, each edge gets the weight of a random edge of its block.

    Args:
        data: As in `nac_test`.
        k: The number of communities to fit.
        labels: A partition to use instead.
        **options: `clusterer`, `noise`, `rng` and the input options of `nac_test`.
    """
    if (k is None) == (labels is None):
        raise InputError("Pass either a number of communities k or a partition as labels=.")
    analysis = Analysis.of("sample_twin", data, options)
    dataset = analysis.dataset
    with single_threaded_blas():
        if labels is None:
            partition = analysis.start().partition(analysis.check_k("k", k))
        else:
            doubts: list[str] = []
            partition = analysis.given_partition(labels, "labels", doubts)[0]
            announce(doubts)
    noise = Hypothesis.of(dataset, partition, analysis.options.noise).noise
    model = analysis.strategy.model(dataset.counted, partition.labels, partition.k)
    twin = model.sample(noise.dispersion, rng := analysis.seeds.rng("twin"))
    if dataset.is_weighted:
        given = Dataset.of(analysis.network.matrix, dataset.kind)
        given = given if analysis.axis == "rows" else given.transpose()
        twin = model.resample_weights(twin, given.matrix, rng)
    drawn = (twin if (unit := analysis.weighing.unit) == 1 else twin * unit).tocoo()
    rows, columns = np.flatnonzero(dataset.kept_rows), np.flatnonzero(dataset.kept_columns)
    shape = len(dataset.kept_rows), len(dataset.kept_columns)
    matrix = sparse.csr_array((drawn.data, (rows[drawn.row], columns[drawn.col])), shape=shape)
    found = dataset.restore(partition.labels, -1)
    if dataset.is_square:
        return Sample(matrix, found, found)
    if analysis.axis == "columns":
        return Sample(matrix.T.tocsr(), np.arange(shape[1]), found)
    return Sample(matrix, found, np.arange(shape[1]))
