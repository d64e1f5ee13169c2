"""`select_k`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

from nac_graph.api.analysis import Analysis
from nac_graph.api.keywords import DefaultFloat, DefaultInt, Keywords
from nac_graph.api.profile import DEFAULT_K_MIN, profile_result
from nac_graph.api.reliability import announce
from nac_graph.api.tree import grow_tree, tree_result
from nac_graph.fit_tests.method import FitTest, Score
from nac_graph.fit_tests.methods import DEFAULT, METHODS
from nac_graph.fit_tests.options import MOMENTS, Calibration
from nac_graph.hierarchy.tree import Tree
from nac_graph.inputs.checks import check_choice, check_fraction
from nac_graph.results.profile import ProfileResult
from nac_graph.results.run import Run
from nac_graph.results.selection import SelectionResult
from nac_graph.selection.rule import SelectionRule
from nac_graph.selection.sequential import SequentialTests, default_level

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

    1. Take the smallest K that fits. Its drop is how far the statistic falls from K - 1 to K.
    2. It is the answer if the default cut of `community_tree` has the same K.
    3. It is also the answer if the drop is at least 3 and the tree has at most K leaves. In a
       table, the default cut must then have K - 1 groups.
    4. It is also the answer if the drop is at least 8 and its p-value is above 0.05. In a table,
       the default cut must then have at most K groups.
    5. Otherwise the answer is the tree's default cut, and `basis` says so.

    A K fits if its p-value exceeds `alpha`. With the default method, one below 0.05 counts only if
    one of the next four K has a p-value above 0.05. Real data seldom fit any K. Without `k_max`, K
    is tested up to 20, but the rest are skipped once it is plain that 20 are too few.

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
    with analysis.workers.computing():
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
    grow: Callable[[], Tree] | None = None,
    looks_ahead: bool = False,
) -> SelectionResult:
    """`select_k`, for data that has been read.

    Args:
        grow: Gives the tree, for a caller that needs it too.
        looks_ahead: Test the tree's cut and the largest K first, and skip the K between if both
            are rejected.
    """
    ks = analysis.k_range(k_min, DEFAULT_K_MAX if k_max is None else k_max)
    tester, alpha = analysis.start(), level_for(analysis, alpha)
    has_tree = fallback == "tree" and isinstance(tester, FitTest)
    bounds = {"k_min": ks[0], "k_max": None if has_tree and k_max is None else ks[-1]}
    run = analysis.run(**bounds, alpha=alpha, direction=direction, fallback=fallback)
    if isinstance(tester, Score):
        return _by_score(analysis, tester, ks, alpha, run)
    if bootstrap := analysis.options.calibration.bootstrap:
        bootstrap.check_reaches(alpha)
    tests, policy = SequentialTests(tester, alpha, analysis.capacity), analysis.strategy.selection
    if has_tree and direction == "up":
        ks = ks[:DEFAULT_K_MAX]
    most = bounds["k_max"] or analysis.capacity
    rule = SelectionRule(tests, policy, ks, most, grow or partial(grow_tree, analysis))
    with analysis.workers.bar(len(ks), "Choosing K") as advance:
        if direction == "down":
            fitting = tests.down(ks, advance)
        elif has_tree and looks_ahead and k_max is None and rule.is_hopeless():
            fitting = rule.first_only()
        elif has_tree:
            fitting = rule.up(advance, may_skip=k_max is None)
        else:
            fitting = tests.up(ks, advance)
        fitting = rule.decide(fitting) if has_tree else fitting
    shows_tree = has_tree and (not fitting or policy.needs_tree or rule.has_caveat(fitting))
    # The tree comes before the tests' results, so that they can reuse its map.
    tree = tree_result(analysis, rule.tree, run) if shows_tree else None
    profile = None if fitting else _profile(analysis, tests, rule.ks, run)
    if profile and not tree:
        test = profile.test
    else:
        test = analysis.fit_result(*tests.reported[fitting or rule.tree_k], run)
    tried = {k: tests.outcome(k) for k in sorted(tests.reported) if k <= max(ks[-1], test.k)}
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


def level_for(analysis: Analysis, alpha: float) -> float:
    """The default rises to suit small data. A level that the user passed stays as it is."""
    is_default = isinstance(alpha, DefaultFloat)
    return float(default_level(analysis.dataset, float(alpha)) if is_default else alpha)


def _profile(analysis: Analysis, tests: SequentialTests, ks: range, run: Run) -> ProfileResult:
    if (tester := tests.tester).is_noisy:
        partitions = [tester.partition(k) for k in ks]
        statistics = tester.misfits(partitions, tester.default_repeats)
    else:
        partitions = [tests.fitted(k)[0] for k in ks]
        statistics = np.array([[tests.fitted(k)[1].misfit for k in ks]])
    return profile_result(analysis, partitions, statistics, lambda at: tests.fitted(at.k), run)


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
    options = replace(analysis.options, calibration=Calibration(MOMENTS))
    checker = replace(analysis, function="nac_test", method=default, options=options)
    tester = checker.start()
    tester.row_clusterer = scorer.row_clusterer  # so that no K is clustered twice
    partition, outcome = tester.test_fitted(tester.partition(k))
    test = checker.fit_result(partition, outcome, checker.run(k=k))
    warnings = test.warnings
    if k == ks[-1] and len(ks) > 1:
        warnings += (f"The best K is the largest one tried, {k}. Try a larger k_max.",)
    fits = test.pvalue > alpha
    return SelectionResult(k, fits, alpha, np.array(ks), scores, None, test, None, warnings, run)
