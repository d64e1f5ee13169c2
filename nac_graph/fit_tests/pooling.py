"""From the tallies of all folds to one statistic and one p-value."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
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

AIMED_SHARE = 0.75  # of the level; the overall statistic gets the rest
LARGEST_INFLATION = 2.0  # an edge is tested from both its ends, and no more


class Pool:
    """The tallies of one hypothesis, which are listed by fold and then by direction."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        splits: Sequence[Split],
        folds: Sequence[Sequence[Tally]],
    ) -> None:
        self._problem, self._options, self._split = problem, options, splits[0]
        self._tallies = [tally for fold in folds for tally in fold]
        n_folds = splits[0].n_folds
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
        if self._options.calibration == "asymptotic":
            published = partial(_published, self._problem, self._options, self._split)
            return float(np.mean([published(one_round) for one_round in self._rounds]))
        return float(self._overall.standardised) if self._overall.is_informative else 0.0

    def outcome(self, hypothesis: Hypothesis) -> Outcome:
        """The whole test."""
        overall, is_published = self._overall, self._options.calibration == "asymptotic"
        diagnostics = _diagnostics([t for fold in self._rounds[0] for t in fold], hypothesis)
        statistic = misfit = score = self.misfit()
        if overall.is_informative and not is_published:
            score = overall.normal_score()
        if self._options.method == "crossfit" and not is_published:
            diagnostics |= {"overall_score": score, "fold_inflation": self._shared}
            # A table's aim has its own columns.
            is_distinct = self._n_directions > 1 or not self._problem.is_square
            aimed = self._aimed()
            if aimed.is_informative and overall.is_informative and is_distinct:
                diagnostics["aimed_score"] = aimed.normal_score()
                score = best_of([aimed.normal_score(), score], [AIMED_SHARE, 1 - AIMED_SHARE])
            statistic = score
        return Outcome(
            statistic,
            float(special.ndtr(-score)) if overall.is_informative or is_published else 1.0,
            misfit,
            hypothesis.noise,
            self._by_group.standardised,
            _node_misfit(self._problem.n_rows, self._tallies) / np.sqrt(len(self._rounds)),
            overall.is_informative,
            diagnostics,
        )

    def _aimed(self) -> Moments:
        parts = [tally.aimed for tally in self._tallies if tally.aimed is not None]
        aimed = _mean_of_rounds(parts, len(self._rounds)).total()
        return aimed.correlated(self._both_ways * self._inflation("aim"))

    def _inflation(self, direction: str) -> float:
        return float(np.mean([_fold_inflation(r, attrgetter(direction)) for r in self._rounds]))


def _mean_of_rounds(parts: Sequence[Moments], n_rounds: int) -> Moments:
    """Rounds reuse the same edges, so their mean is taken to vary as much as one of them."""
    return sum(parts, Moments()).scaled(1 / n_rounds).correlated(n_rounds)


def _fold_inflation(folds: Sequence[Sequence[Tally]], scores_of: Callable[[Tally], Any]) -> float:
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
    return min(max(inflations), LARGEST_INFLATION)


def _published(
    problem: Problem, options: Options, split: Split, folds: Sequence[Sequence[Tally]]
) -> float:
    tallies = [tally for fold in folds for tally in fold]
    n_empty = 0 if options.degree_quantile else problem.n_empty_rows
    if options.method.startswith("snac"):
        n_empty = int(split.seeds.rng("empty").binomial(n_empty, 0.5))
    n_rows = sum(len(tally.rows) for tally in tallies) + n_empty * len(problem.directions)
    n_columns = max(tally.n_columns for tally in tallies)
    if n_rows == 0 or n_columns < 2:
        return 0.0
    return published_statistic(sum(tally.pearson for tally in tallies), n_rows, n_columns)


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
        "compared_by_degree": any(bands is not None for bands in hypothesis.bands),
    }
