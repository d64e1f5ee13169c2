"""`select_k`."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from nac_graph.api.analysis import Analysis, DefaultFloat, DefaultInt, Keywords
from nac_graph.api.profile import DEFAULT_K_MIN, profile_result
from nac_graph.api.reliability import announce
from nac_graph.fit_tests.method import Score
from nac_graph.fit_tests.methods import DEFAULT, METHODS
from nac_graph.inputs.checks import check_choice, check_fraction
from nac_graph.results.run import Run
from nac_graph.results.selection import SelectionResult
from nac_graph.runtime.blas import single_threaded_blas
from nac_graph.selection.sequential import Walk, default_level

DEFAULT_K_MAX = DefaultInt(20)
DEFAULT_ALPHA = DefaultFloat(1e-6)


def select_k(
    data: Any,
    k_max: int = DEFAULT_K_MAX,
    *,
    k_min: int = DEFAULT_K_MIN,
    alpha: float = DEFAULT_ALPHA,
    direction: str = "up",
    **options: Unpack[Keywords],
) -> SelectionResult:
    """Choose the number of communities: the smallest K that the test does not reject.

    If every K is rejected, as is usual for large real data, `fits` is False and `k` is the elbow
    of the community profile. With the default method, a K whose p-value lies between `alpha` and
    0.05 fits only if one of the next four has a p-value above 0.05.

    Args:
        data: As in `nac_test`.
        k_max: The largest K. The default shrinks to what small data can support.
        k_min: The smallest K. The default is 2 for methods that cannot test 1.
        alpha: The level of each test. On data with under a million possible edges the default
            rises to one over their number, because such data cannot give evidence at 1e-6. A level
            that you pass is used as it is.
        direction: Test `"up"` from `k_min` until a K fits, or `"down"` from `k_max` until one
            does not.
        **options: As in `nac_test`. For undirected graphs, `method` may also be `"bic"`,
            `"bethe-hessian"`, `"ncv"` or `"ecv"`.

    Returns:
        The chosen K, whether it fits, its labels, and the statistic at each K tried.

    Examples:
        >>> import networkx as nx
        >>> import nac_graph
        >>> nx.planted_partition_graph(3, 60, 0.3, 0.03, seed=0).select_k(rng=0).k
        3
    """
    check_choice("direction", direction, ("up", "down"))
    check_fraction("alpha", alpha)
    analysis = Analysis.of("select_k", data, options)
    with single_threaded_blas():
        result = select(analysis, analysis.k_range(k_min, k_max), alpha, direction)
    announce(result.warnings)
    return result


def select(analysis: Analysis, ks: range, alpha: float, direction: str = "up") -> SelectionResult:
    if isinstance(alpha, DefaultFloat):
        alpha = default_level(analysis.problem, float(alpha))
    run = analysis.run(k_min=ks[0], k_max=ks[-1], alpha=float(alpha), direction=direction)
    tester = analysis.start()
    if isinstance(tester, Score):
        return _by_score(analysis, tester, ks, float(alpha), run)
    if bootstrap := analysis.options.calibration.bootstrap:
        bootstrap.check_reaches(alpha)
    walk = Walk(tester, alpha, analysis.capacity)
    with analysis.workers.bar(len(ks), "Choosing K") as advance:
        k = (walk.up if direction == "up" else walk.down)(ks, advance)
    profile = None
    if k is None:
        partitions = [tester.partition(k) for k in ks]
        if tester.is_noisy:
            statistics = tester.misfits(partitions, tester.default_repeats)
        else:
            statistics = np.array([[walk.outcome(k).misfit for k in ks]])
        profile = profile_result(analysis, partitions, statistics, lambda p: walk.outcome(p.k), run)
        test = profile.test
    else:
        test = analysis.fit_result(tester.partition(k), walk.outcome(k), run)
    tried = [k for k in ks if k in walk.outcomes]
    return SelectionResult(
        k=test.k,
        fits=profile is None,
        alpha=float(alpha),
        ks=np.array(tried),
        statistics=np.array([walk.outcomes[k].statistic for k in tried]),
        pvalues=np.array([walk.outcomes[k].pvalue for k in tried]),
        test=test,
        profile=profile,
        warnings=test.warnings,
        run=run,
    )


def _by_score(
    analysis: Analysis, scorer: Score, ks: range, alpha: float, run: Run
) -> SelectionResult:
    """Choose by the score, and check that K by the default test."""
    k, scores = scorer.choose(ks)
    default = METHODS[DEFAULT]
    options = replace(analysis.options, calibration=default.options_from({}).calibration)
    checker = replace(analysis, function="nac_test", method=default, options=options)
    tester = checker.start()
    tester.rows = scorer.rows  # so that no K is clustered twice
    partition = tester.partition(k)
    test = checker.fit_result(partition, tester.test(partition), checker.run(k=k))
    warnings = test.warnings
    if k == ks[-1] and len(ks) > 1:
        warnings += (f"The best K is the largest one tried, {k}. Try a larger k_max.",)
    fits = test.pvalue > alpha
    return SelectionResult(k, fits, alpha, np.array(ks), scores, None, test, None, warnings, run)
