"""`select_k`."""

from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from nac_graph.api.analysis import Analysis, DefaultFloat, DefaultInt, Keywords
from nac_graph.api.profile import DEFAULT_K_MIN, profile_result
from nac_graph.api.reliability import announce
from nac_graph.api.tree import grow_tree, tree_result
from nac_graph.fit_tests.method import FitTest, Score
from nac_graph.fit_tests.methods import DEFAULT, METHODS
from nac_graph.inputs.checks import check_choice, check_fraction
from nac_graph.results.profile import ProfileResult
from nac_graph.results.run import Run
from nac_graph.results.selection import SelectionResult
from nac_graph.runtime.blas import single_threaded_blas
from nac_graph.selection.sequential import Walk, default_level
from nac_graph.selection.with_tree import Choice

DEFAULT_K_MAX = DefaultInt(20)
DEFAULT_ALPHA = DefaultFloat(1e-6)
FALLBACKS = ("tree", "elbow")


def select_k(
    data: Any,
    k_max: int | None = None,
    *,
    k_min: int = DEFAULT_K_MIN,
    alpha: float = DEFAULT_ALPHA,
    direction: str = "up",
    fallback: str = "tree",
    **options: Unpack[Keywords],
) -> SelectionResult:
    """Choose the number of communities: the smallest K that fits, or else the tree's default cut.

    K = 1 to 20 are tested in turn, and a larger K if `community_tree` points to it. Without
    `k_max`, it stops after the first few once it is plain that 20 are too few. Real data seldom fit
    any K, and `basis` says where the answer came from. A K that passes only because the test has
    run out of power is no fit. With the default method, a K whose p-value lies between `alpha` and
    0.05 fits only if one of the next four has a p-value above 0.05.

    In bipartite and count data, the tree's default cut is the groups that a gap parts. The verdict
    says so if a K fits only by slicing a continuum.

    Args:
        data: As in `nac_test`.
        k_max: The largest K. By default there is none where the tree is used, and otherwise it is
            20, or less for small data.
        k_min: The smallest K. The default is 2 for methods that cannot test 1.
        alpha: The level of each test. On data with under a million possible edges the default
            rises to one over their number, because such data cannot give evidence at 1e-6. A level
            that you pass is used as it is.
        direction: Test `"up"` from `k_min` until a K fits, or `"down"` from `k_max` until one
            does not.
        fallback: What answers if no K fits: the `"tree"`, or the `"elbow"` of the profile, which is
            the paper's rule.
        **options: As in `nac_test`. For undirected graphs, `method` may also be `"bic"`,
            `"bethe-hessian"`, `"ncv"` or `"ecv"`.

    Returns:
        The chosen K, what it rests on, its labels, and the statistic at each K tried.

    Examples:
        >>> import networkx as nx
        >>> import nac_graph
        >>> nx.planted_partition_graph(3, 60, 0.3, 0.03, seed=0).select_k(rng=0).k
        3
    """
    check_choice("direction", direction, ("up", "down"))
    check_choice("fallback", fallback, FALLBACKS)
    check_fraction("alpha", alpha)
    analysis = Analysis.of("select_k", data, options)
    with single_threaded_blas():
        result = select(analysis, k_min, k_max, alpha, direction, fallback)
    announce(result.warnings)
    return result


def select(
    analysis: Analysis,
    k_min: int,
    k_max: int | None,
    alpha: float,
    direction: str = "up",
    fallback: str = "tree",
) -> SelectionResult:
    ks = analysis.k_range(k_min, DEFAULT_K_MAX if k_max is None else k_max)
    if isinstance(alpha, DefaultFloat):
        alpha = default_level(analysis.problem, float(alpha))
    tester, alpha = analysis.start(), float(alpha)
    has_tree = fallback == "tree" and isinstance(tester, FitTest)
    bounds = {"k_min": ks[0], "k_max": None if has_tree and k_max is None else ks[-1]}
    run = analysis.run(**bounds, alpha=alpha, direction=direction, fallback=fallback)
    if isinstance(tester, Score):
        return _by_score(analysis, tester, ks, alpha, run)
    if bootstrap := analysis.options.calibration.bootstrap:
        bootstrap.check_reaches(alpha)
    walk = Walk(tester, alpha, analysis.capacity)
    if has_tree:
        ks = ks[:DEFAULT_K_MAX] if direction == "up" else ks
    most = bounds["k_max"] or analysis.capacity
    choice = Choice(analysis.problem, walk, ks, most, k_max is None, partial(grow_tree, analysis))
    with analysis.workers.bar(len(ks), "Choosing K") as advance:
        if has_tree:
            fitting = (choice.up if direction == "up" else choice.down)(advance)
        else:
            fitting = (walk.up if direction == "up" else walk.down)(ks, advance)
    profile = None if fitting else _profile(analysis, tester, walk, choice.walked, run)
    # Only a table's tree can say whether the clusters that fit are parted by gaps.
    needs_tree = has_tree and (profile or not analysis.problem.is_square)
    tree = tree_result(analysis, choice.tree, run) if needs_tree else None
    if profile and not tree:
        test = profile.test
    else:
        test = analysis.fit_result(*walk.tested[fitting or choice.cut], run)
    tried = {k: walk.tested[k][1] for k in sorted(walk.tested) if k <= max(ks[-1], test.k)}
    return SelectionResult(
        k=test.k,
        fits=profile is None,
        alpha=alpha,
        ks=np.array(list(tried)),
        statistics=np.array([outcome.statistic for outcome in tried.values()]),
        pvalues=np.array([outcome.pvalue for outcome in tried.values()]),
        test=test,
        profile=profile,
        warnings=_bound_warnings(test.k, tree.k) if tree and profile else test.warnings,
        run=run,
        tree=tree,
    )


def _profile(analysis: Analysis, tester: FitTest, walk: Walk, ks: range, run: Run) -> ProfileResult:
    if tester.is_noisy:
        partitions = [tester.partition(k) for k in ks]
        statistics = tester.misfits(partitions, tester.default_repeats)
    else:
        partitions = [walk.own(k)[0] for k in ks]
        statistics = np.array([[walk.outcome(k).misfit for k in ks]])
    return profile_result(analysis, partitions, statistics, lambda own: walk.own(own.k), run)


def _bound_warnings(k: int, unbounded: int) -> tuple[str, ...]:
    name, verb = ("k_max", "Raise") if k < unbounded else ("k_min", "Lower")
    bitten = (
        f"{name}={k} set the answer: the tree's own K is {unbounded}. {verb} it, or leave it out."
    )
    return () if k == unbounded else (bitten,)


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
    partition, outcome = tester.test_fitted(tester.partition(k))
    test = checker.fit_result(partition, outcome, checker.run(k=k))
    warnings = test.warnings
    if k == ks[-1] and len(ks) > 1:
        warnings += (f"The best K is the largest one tried, {k}. Try a larger k_max.",)
    fits = test.pvalue > alpha
    return SelectionResult(k, fits, alpha, np.array(ks), scores, None, test, None, warnings, run)
