"""From the tallies of all folds to one statistic and one p-value."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np
from scipy import special

from nac_graph.fit_tests.hypothesis import Hypothesis, Outcome
from nac_graph.fit_tests.moments import Moments, best_of
from nac_graph.fit_tests.options import Options
from nac_graph.fit_tests.pearson import published_statistic
from nac_graph.fit_tests.splits import Split
from nac_graph.fit_tests.tally import Tally
from nac_graph.inputs.problem import Problem

_LARGEST_INFLATION = 2.0  # an edge is tested from both its ends, and no more
Folds = Sequence[Sequence[Tally]]  # by fold and then by direction


class Pool:
    """The tallies of one hypothesis, from one or more rounds of splits like `split`."""

    def __init__(self, problem: Problem, options: Options, split: Split, folds: Folds) -> None:
        self._problem, self._options, self._split = problem, options, split
        self._tallies = [tally for fold in folds for tally in fold]
        n_folds = split.n_folds
        self._rounds = [folds[start : start + n_folds] for start in range(0, len(folds), n_folds)]
        self._both_ways = 1 + problem.reciprocity**2  # a mutual edge is in both of a node's tables
        self._n_directions = max(max(tally.n_columns for tally in self._tallies) - 1, 1)
        self._shared = self._inflation("extra")
        by_group = _mean_of_rounds([tally.overall for tally in self._tallies], len(self._rounds))
        inflation = 1 + (self._shared - 1) / self._n_directions
        self._by_group = by_group.correlated(self._both_ways * inflation)
        self._overall = self._by_group.total()

    def misfit(self) -> float:
        """The overall statistic on a linear scale."""
        if self._options.calibration.is_asymptotic:
            return float(np.mean([self._published(folds) for folds in self._rounds]))
        return float(self._overall.standardised) if self._overall.is_informative else 0.0

    def outcome(self, hypothesis: Hypothesis) -> Outcome:
        misfit, is_informative = self.misfit(), self._overall.is_informative
        pvalue = float(special.ndtr(-misfit))
        if not self._options.calibration.is_asymptotic:
            pvalue = float(special.ndtr(-self._overall.normal_score())) if is_informative else 1.0
        by_node = _node_misfit(self._problem.n_rows, self._tallies) / np.sqrt(len(self._rounds))
        diagnostics = _diagnostics([own for fold in self._rounds[0] for own in fold], hypothesis)
        parts = self._by_group.standardised, by_node, is_informative, diagnostics
        return Outcome(misfit, pvalue, misfit, hypothesis.noise, *parts)

    def joint_outcome(self, hypothesis: Hypothesis, aimed_share: float) -> Outcome:
        """The test by both statistics, as a normal score. They share the level."""
        outcome, aimed = self.outcome(hypothesis), self._aimed()
        score = self._overall.normal_score() if outcome.is_informative else 0.0
        diagnostics = outcome.diagnostics | {"overall_score": score, "fold_inflation": self._shared}
        is_distinct = self._n_directions > 1 or not self._problem.is_square  # by its own columns
        if outcome.is_informative and aimed.is_informative and is_distinct:
            diagnostics["aimed_score"] = aimed.normal_score()
            score = best_of([aimed.normal_score(), score], [aimed_share, 1 - aimed_share])
            outcome = replace(outcome, pvalue=float(special.ndtr(-score)))
        return replace(outcome, statistic=score, diagnostics=diagnostics)

    def _published(self, folds: Folds) -> float:
        problem, tallies = self._problem, [tally for fold in folds for tally in fold]
        n_empty = 0 if self._options.degree_quantile else problem.n_empty_rows
        n_empty = self._split.n_tested_of(n_empty)
        n_rows = sum(len(tally.rows) for tally in tallies) + n_empty * len(problem.directions)
        n_columns = max(tally.n_columns for tally in tallies)
        if n_rows == 0 or n_columns < 2:
            return 0.0
        return published_statistic(sum(tally.pearson for tally in tallies), n_rows, n_columns)

    def _aimed(self) -> Moments:
        parts = [tally.aimed for tally in self._tallies if tally.aimed is not None]
        aimed = _mean_of_rounds(parts, len(self._rounds)).total()
        return aimed.correlated(self._both_ways * self._inflation("aim"))

    def _inflation(self, direction: str) -> float:
        return float(np.mean([_fold_inflation(r, attrgetter(direction)) for r in self._rounds]))


def _mean_of_rounds(parts: Sequence[Moments], n_rounds: int) -> Moments:
    """Rounds reuse the same edges, so their mean is taken to vary as much as one of them."""
    return sum(parts, Moments()).scaled(1 / n_rounds).correlated(n_rounds)


def _fold_inflation(folds: Folds, scores_of: Callable[[Tally], Any]) -> float:
    """By how much correlation between the folds multiplies the variance of their sum.

    Two folds' statistics are correlated to the extent that they chased the same accident of the
    data. That is the squared cosine between their column scores.
    """
    inflations = [1.0]
    for direction in zip(*folds, strict=True):
        scores = [own for own in map(scores_of, direction) if own is not None]
        if len(scores) > 1:
            stacked = np.array(scores)
            inflations.append(float(((stacked @ stacked.T) ** 2).sum()) / len(scores))
    return min(max(inflations), _LARGEST_INFLATION)


def _node_misfit(n_rows: int, tallies: Sequence[Tally]) -> np.ndarray:
    total, count = np.zeros(n_rows), np.zeros(n_rows)
    for tally in tallies:
        known = np.isfinite(tally.by_row)
        total[tally.rows] += np.where(known, tally.by_row, 0)
        count[tally.rows] += known
    return total / np.sqrt(np.where(count > 0, count, np.nan))


def _diagnostics(tallies: Sequence[Tally], hypothesis: Hypothesis) -> dict[str, float]:
    degrees = np.concatenate([tally.degrees for tally in tallies])
    degrees = degrees[degrees > 0]
    return {
        "n_rows_tested": len(degrees),
        "n_column_clusters": max(tally.n_columns for tally in tallies),
        "harmonic_mean_degree": float(len(degrees) / (1 / degrees).sum()) if len(degrees) else 0.0,
        "phi": hypothesis.noise.phi,
        "compared_by_degree": any(bands.is_by_degree for bands in hypothesis.bands if bands),
    }
