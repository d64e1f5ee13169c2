"""The default test: every row is tested, against column clusters learnt without its fold."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from nac_graph.clustering.base import FOR_COLUMNS
from nac_graph.clustering.faint import HiddenClusterer
from nac_graph.fit_tests.adjusted import AdjustedTest
from nac_graph.fit_tests.hypothesis import Hypothesis, Outcome, Partition
from nac_graph.fit_tests.method import AUTHORS
from nac_graph.fit_tests.options import MOMENTS
from nac_graph.fit_tests.own_columns import by_own_columns, needs_own_columns
from nac_graph.fit_tests.saturation import Bands, finer_by_degree
from nac_graph.fit_tests.second_look import second_look
from nac_graph.fit_tests.splits import Fold, Split
from nac_graph.runtime.seeds import Seeds


class Crossfit(AdjustedTest):
    """Joins the overall statistic with one that is aimed at a missing community."""

    name = "crossfit"
    words = (
        f"nac-graph's cross-fitted extension of the network adjusted chi-square test of {AUTHORS}"
    )
    n_repeats = 5  # each is already a sum over five folds
    # If K communities fit, so do K + 1. Where no model fits, the test only loses power as K grows,
    # and p-values hover near the level for many K in a row.
    n_witnesses = 4

    _N_FOLDS = 5  # the columns' clusters then see four fifths of the data
    _N_FINE_FOLDS = 10  # a faint community may not survive losing a fifth
    _ROWS_FOR_ONE_ROUND, _MOST_ROUNDS = 280, 8  # on a tiny graph, the luck of the folds matters
    _AIMED_SHARE = 0.75  # of the level, since a missing community is the usual misfit
    _BEYOND_DOUBT = 10.0  # p is then below 1e-23, and a closer look could add nothing

    def one_round(self, seeds: Seeds, largest_k: int = 1) -> list[Split]:
        start, n_folds = self.options.clustering.start, self._N_FOLDS
        each = (start(self.problem, FOR_COLUMNS, seeds.child(n), largest_k) for n in range(n_folds))
        return [Fold(seeds, clusterer, fold, n_folds) for fold, clusterer in enumerate(each)]

    @cached_property
    def splits(self) -> list[Split]:
        wanted = self._ROWS_FOR_ONE_ROUND // self.problem.n_rows if self.problem.is_square else 1
        numbers = range(np.clip(wanted, 1, self._MOST_ROUNDS))
        rounds = [self.one_round(self.seeds.child("repeat", 0, "round", n)) for n in numbers]
        return [split for splits in rounds for split in splits]

    @cached_property
    def _fine_splits(self) -> list[Split]:
        seeds, n_folds = self.seeds.child("fine"), self._N_FINE_FOLDS
        return [Fold(seeds, HiddenClusterer(seeds.child(n)), n, n_folds) for n in range(n_folds)]

    def test(self, partition: Partition) -> Outcome:
        if self.options.calibration.name == MOMENTS and needs_own_columns(self.problem, partition):
            return by_own_columns(self.problem, partition, self.seeds.rng("own columns"))
        return super().test(partition)

    def test_fitted(self, partition: Partition) -> tuple[Partition, Outcome]:
        # A bootstrap's draws meet the clusterer's mistakes too, so they are allowed for already.
        is_open = self.options.clustering.may_be_mended and self.options.calibration.name == MOMENTS
        if is_open and not needs_own_columns(self.problem, partition):
            return second_look(self, partition, self.test(partition))
        return super().test_fitted(partition)

    def hypothesis(self, partition: Partition) -> Hypothesis:
        plain = super().hypothesis(partition)
        views, bands = self.problem.directions, plain.bands
        if plain.noise.is_bounded:
            whole = partial(Bands, partition.labels, np.arange(partition.k))
            bands = tuple(
                finer_by_degree(own or whole(counts), view) or own
                for view, counts, own in zip(views, plain.counts, bands, strict=False)
            )
        return replace(plain, bands=bands, is_aimed=plain.fixed_columns is None)

    def observe(self, hypothesis: Hypothesis) -> Outcome:
        outcome = self._observe_on(self.splits, hypothesis)
        is_open = hypothesis.is_aimed and outcome.statistic < self._BEYOND_DOUBT
        if is_open and self.rows.hides_a_cluster(self.problem, hypothesis.partition.k):
            return self._observe_on(self._fine_splits, hypothesis)
        return outcome

    def _observe_on(self, splits: list[Split], hypothesis: Hypothesis) -> Outcome:
        pool = self.pool(splits, hypothesis)
        if self.options.calibration.is_asymptotic:
            return pool.outcome(hypothesis)
        return pool.joint_outcome(hypothesis, self._AIMED_SHARE)
