"""`community_profile`."""

from collections.abc import Callable, Sequence
from typing import Any, Unpack

import numpy as np

from nac_graph._types import Array
from nac_graph.api.analysis import Analysis
from nac_graph.api.keywords import DefaultInt, Keywords
from nac_graph.api.reliability import announce
from nac_graph.fit_tests.hypothesis import Outcome, Partition
from nac_graph.fit_tests.method import FitTest
from nac_graph.fit_tests.methods import methods_of
from nac_graph.inputs.checks import check_integer
from nac_graph.results.profile import ProfileResult
from nac_graph.results.run import Run
from nac_graph.selection.elbow import find_elbow
from nac_graph.selection.spline import first_dip, sharpest_bend, smooth

DEFAULT_K_MIN = DefaultInt(1)
_DEFAULT_K_MAX = DefaultInt(13)


def community_profile(
    data: Any,
    k_max: int = _DEFAULT_K_MAX,
    *,
    k_min: int = DEFAULT_K_MIN,
    n_repeats: int | None = None,
    **options: Unpack[Keywords],
) -> ProfileResult:
    """Trace how misfit falls as the number of communities grows.

    Real networks rarely fit any block model exactly. The profile still shows at which K the misfit
    stops falling fast (the elbow) or starts to rise (the dip).

    Args:
        data: As in `nac_test`.
        k_max: The largest K. The default shrinks to what small data can support.
        k_min: The smallest K. The default is 2 for methods that cannot test 1.
        n_repeats: How many times to split the data afresh: by default 20 for the paper's half
            splits, 5 for cross-fitting, and 1 with the bootstrap.
        **options: As in `nac_test`.

    Returns:
        The statistics, the splines, the elbow, the dip, and the labels at each K.

    Examples:
        >>> import networkx as nx
        >>> import nac_graph
        >>> G = nx.planted_partition_graph(3, 60, 0.3, 0.03, seed=0)
        >>> G.community_profile(6, rng=0).elbow
        3
    """
    if n_repeats is not None:
        n_repeats = check_integer("n_repeats", n_repeats, 1)
    analysis = Analysis.of("community_profile", data, options, methods_of(FitTest))
    ks = analysis.k_range(k_min, k_max)
    with analysis.workers.computing():
        tester = analysis.start(largest_k=ks[-1])
        n_repeats = n_repeats or tester.default_repeats
        partitions = [tester.partition(k) for k in ks]
        statistics = tester.misfits(partitions, n_repeats)
        run = analysis.run(k_min=ks[0], k_max=ks[-1], n_repeats=n_repeats)
        result = profile_result(analysis, partitions, statistics, tester.test_fitted, run)
    announce(result.warnings)
    return result


def profile_result(
    analysis: Analysis,
    partitions: Sequence[Partition],
    statistics: Array,
    test: Callable[[Partition], tuple[Partition, Outcome]],
    run: Run,
) -> ProfileResult:
    ks = np.array([partition.k for partition in partitions])
    smoother, by_gcv = smooth(statistics), smooth(statistics, by_gcv=True)
    elbow = find_elbow(ks, statistics, analysis.strategy.elbow)
    chosen, outcome = test(partitions[elbow - ks[0]])
    partitions = [chosen if partition.k == elbow else partition for partition in partitions]
    tested = analysis.fit_result(chosen, outcome, run)
    return ProfileResult(
        ks=ks,
        statistics=statistics,
        smooth=smoother,
        smooth_gcv=by_gcv,
        elbow=elbow,
        dip=first_dip(ks, smoother),
        elbow_gcv=sharpest_bend(ks, by_gcv),
        dip_gcv=first_dip(ks, by_gcv),
        labels=np.array([analysis.dataset.restore(p.labels, -1) for p in partitions]),
        test=tested,
        warnings=tested.warnings,
        run=run,
    )
