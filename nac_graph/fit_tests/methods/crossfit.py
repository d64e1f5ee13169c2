"""The default test: every row is tested, against column clusters learnt without its fold."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from nac_graph.clustering.base import FOR_COLUMNS
from nac_graph.clustering.graphs.faint import FaintFoldClusterer
from nac_graph.fit_tests.adjusted import AdjustedTest
from nac_graph.fit_tests.hypothesis import Hypothesis, Outcome, Partition
from nac_graph.fit_tests.many_communities import bisect_each_community, has_too_many_communities
from nac_graph.fit_tests.method import AUTHORS
from nac_graph.fit_tests.options import MOMENTS
from nac_graph.fit_tests.retest import retest_with_candidates
from nac_graph.fit_tests.sample_splits import Fold, SampleSplit
from nac_graph.fitting.cumulants import DECISIVE_SCORE
from nac_graph.runtime.seeds import Seeds


class Crossfit(AdjustedTest):
    """Joins Pearson's overall statistic with its component along a contrast, by Sidak's rule.

    The first finds wrong labels and diffuse misfit, and the second a missing community; see
    `contrasts.py`. The `statistic` is the normal score of the joint p-value.
    """

    name = "crossfit"
    words = (
        f"nac-graph's cross-fitted extension of the network adjusted chi-square test of {AUTHORS}"
    )
    n_repeats = 5  # each is already a sum over five folds
    n_further_ks = 4

    _N_FOLDS = 5  # the columns' clusters then see four fifths of the data
    _N_FINE_FOLDS = 10  # a faint community may not survive losing a fifth
    _ROWS_FOR_ONE_ROUND, _MOST_ROUNDS = 280, 8  # on a tiny graph, the luck of the folds matters
    _CONTRAST_SHARE = 0.75  # of the level, since a missing community is the usual misfit

    def one_round(self, seeds: Seeds, largest_k: int = 1) -> list[SampleSplit]:
        start, n_folds = self.options.clustering.start, self._N_FOLDS
        clusterers = (start(FOR_COLUMNS, seeds.child(fold), largest_k) for fold in range(n_folds))
        return [Fold(seeds, clusterer, fold, n_folds) for fold, clusterer in enumerate(clusterers)]

    @cached_property
    def splits(self) -> list[SampleSplit]:
        wanted = self._ROWS_FOR_ONE_ROUND // self.dataset.n_rows if self.dataset.is_square else 1
        numbers = range(np.clip(wanted, 1, self._MOST_ROUNDS))
        rounds = [self.one_round(self.seeds.child("repeat", 0, "round", n)) for n in numbers]
        return [split for splits in rounds for split in splits]

    @cached_property
    def _fine_splits(self) -> list[SampleSplit]:
        seeds, n_folds = self.seeds.child("fine"), self._N_FINE_FOLDS
        return [Fold(seeds, FaintFoldClusterer(seeds.child(n)), n, n_folds) for n in range(n_folds)]

    def test(self, partition: Partition) -> Outcome:
        is_by_moments = self.options.calibration.name == MOMENTS
        if is_by_moments and has_too_many_communities(self.dataset, partition):
            return bisect_each_community(self.dataset, partition, self.seeds.rng("own columns"))
        return super().test(partition)

    def test_fitted(self, partition: Partition) -> tuple[Partition, Outcome]:
        # A bootstrap's draws meet the clusterer's mistakes too, so they are allowed for already.
        family = self.options.clustering.candidates
        is_by_moments = self.options.calibration.name == MOMENTS
        if family and is_by_moments and not has_too_many_communities(self.dataset, partition):
            return retest_with_candidates(self, family, partition, self.test(partition))
        return super().test_fitted(partition)

    def is_decisively_rejected(self, k: int) -> bool:
        """The quick test is Pearson's overall statistic on the first fold's held-out rows."""
        if self.options.calibration.name != MOMENTS:
            return False
        hypothesis = replace(self.hypothesis(self.partition(k)), wants_contrast=False)
        pvalue = self.pool(self.splits[:1], hypothesis).outcome().pvalue
        return bool(pvalue < special.ndtr(-DECISIVE_SCORE))

    def hypothesis(self, partition: Partition) -> Hypothesis:
        plain = super().hypothesis(partition)
        if plain.noise.is_bounded and not self.options.calibration.is_asymptotic:
            pairs = zip(plain.strata, self.dataset.directions, strict=True)
            plain = replace(plain, strata=tuple(strata.by_degree(data) for strata, data in pairs))
        return replace(plain, wants_contrast=plain.fixed_columns is None)

    def observe(self, hypothesis: Hypothesis) -> Outcome:
        """Where there are signs of a faint community, more folds are clustered with more care."""
        outcome = self._observe_on(self.splits, hypothesis)
        is_open = hypothesis.wants_contrast and outcome.statistic < DECISIVE_SCORE
        if is_open and self.row_clusterer.has_faint_cluster(self.dataset, hypothesis.partition.k):
            return self._observe_on(self._fine_splits, hypothesis)
        return outcome

    def _observe_on(self, splits: list[SampleSplit], hypothesis: Hypothesis) -> Outcome:
        pooled = self.pool(splits, hypothesis)
        if self.options.calibration.is_asymptotic:
            return pooled.outcome()
        return pooled.joint_outcome(self._CONTRAST_SHARE)
