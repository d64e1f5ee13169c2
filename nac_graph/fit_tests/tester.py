"""Testing one matrix at any K, by any method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.clusterers import Labeller
from nac_graph.clustering.effort import FOR_ROWS
from nac_graph.fit_tests import bootstrap
from nac_graph.fit_tests.hypothesis import Hypothesis, Outcome, Partition
from nac_graph.fit_tests.options import NAC_METHODS, Options
from nac_graph.fit_tests.pooling import Pool
from nac_graph.fit_tests.spectral import spectral_statistic, tracy_widom_pvalue
from nac_graph.fit_tests.splits import Split, make_fine_splits, make_splits, rounds_for
from nac_graph.fit_tests.tally import Tally, tally_split
from nac_graph.fitting.block_model import GraphFit
from nac_graph.inputs.problem import Problem
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers

_BEYOND_DOUBT = 10.0  # p is then below 1e-23, and a closer look could add nothing


class Tester:
    """Keeps the embeddings of the matrix and of its folds, so that the next K costs little."""

    __test__ = False

    def __init__(
        self, problem: Problem, options: Options, seeds: Seeds, workers: Workers, largest_k: int = 1
    ) -> None:
        self.problem, self.options, self.seeds, self.workers = problem, options, seeds, workers
        self._rows = Labeller(options.clusterer, FOR_ROWS, seeds.child("rows"), largest_k)
        self._splits = make_splits(problem, options, seeds.child("repeat", 0), rounds_for(problem))
        self._fine_splits = make_fine_splits(seeds.child("fine"))

    def partition(self, k: int) -> Partition:
        """`k` clusters of the rows, numbered from the largest down."""
        return Partition(k, by_size(self._rows.labels(self.problem.view, k), k))

    def test(self, partition: Partition) -> Outcome:
        """The calibrated statistic and p-value."""
        hypothesis = Hypothesis.of(self.problem, partition, self.options)
        observed = self._observe(hypothesis)
        if self.options.calibration != "bootstrap":
            return observed
        return bootstrap.calibrate(observed, self._draws(hypothesis), self.options.bootstrap_rule)

    def misfits(self, partitions: Sequence[Partition], n_repeats: int) -> Array:
        """Repeats x partitions: the overall statistic, on fresh splits each time."""
        if self.options.calibration == "bootstrap" or self.options.method not in NAC_METHODS:
            return self._misfits_one_by_one(partitions, n_repeats)
        hypotheses = [
            replace(Hypothesis.of(self.problem, partition, self.options), is_aimed=False)
            for partition in partitions
        ]
        largest_k = self.options.n_column_clusters(max(p.k for p in partitions))
        tasks = [
            (self.options, self.seeds.child("repeat", repeat), hypotheses, largest_k)
            for repeat in range(n_repeats)
        ]
        return np.array(list(self.workers.map(_one_repeat, self.problem, tasks, "Profile")))

    def _misfits_one_by_one(self, partitions: Sequence[Partition], n_repeats: int) -> Array:
        misfits = np.empty((n_repeats, len(partitions)))
        with self.workers.bar(misfits.size, "Profile") as advance:
            for repeat, row in enumerate(misfits):
                seeds = self.seeds.child("repeat", repeat) if repeat else self.seeds
                tester = Tester(self.problem, self.options, seeds, self.workers)
                for place, partition in enumerate(partitions):
                    row[place] = tester.test(partition).misfit
                    advance()
        return misfits

    def _observe(self, hypothesis: Hypothesis) -> Outcome:
        if self.options.method not in NAC_METHODS:
            return self._observe_rival(hypothesis)
        outcome, partition = self._observe_on(self._splits, hypothesis), hypothesis.partition
        is_open = hypothesis.is_aimed and outcome.statistic < _BEYOND_DOUBT
        if is_open and self._rows.hides_a_cluster(self.problem.view, partition.k):
            return self._observe_on(self._fine_splits, replace(hypothesis, hides_a_cluster=True))
        return outcome

    def _observe_on(self, splits: list[Split], hypothesis: Hypothesis) -> Outcome:
        tasks = [(self.options, split, hypothesis) for split in splits]
        done = list(self.workers.map(_one_fold, self.problem, tasks, "Folds"))
        # A worker in another process sends back its own copy, with what it has learnt.
        splits[:] = [split for split, _ in done]
        return Pool(self.problem, self.options, splits, [t for _, t in done]).outcome(hypothesis)

    def _observe_rival(self, hypothesis: Hypothesis) -> Outcome:
        matrix, partition = self.problem.matrix, hypothesis.partition
        k, pvalue = partition.k, 1.0
        if self.options.method == "spectral":
            fit = GraphFit.of(
                matrix,
                partition.labels,
                k,
                degree_corrected=self.options.degree_corrected,
                n_empty=partition.n_empty,
            )
            statistic = spectral_statistic(matrix, fit.rates, self.seeds.rng("spectral", k))
            pvalue = tracy_widom_pvalue(statistic)
        else:
            finer = self._splits[0].labeller.labels(self.problem.view, k + 1)
            larger = GraphFit.of(matrix, finer, k + 1)
            fit = GraphFit.of(matrix, partition.labels, k)
            statistic = larger.log_likelihood() - fit.log_likelihood()
        unknown = np.full(k, np.nan), np.full(self.problem.n_rows, np.nan)
        return Outcome(statistic, pvalue, statistic, hypothesis.noise, *unknown)

    def _draws(self, hypothesis: Hypothesis) -> Array:
        seeds = self.seeds.child("bootstrap", hypothesis.partition.k)
        tasks = [
            (self.options, hypothesis, seeds.child(draw))
            for draw in range(self.options.n_bootstrap or 0)
        ]
        return np.array(list(self.workers.map(_one_draw, self.problem, tasks, "Bootstrap")))


def by_size(labels: Array, k: int) -> Array:
    """Renumber clusters from the largest down, and equal ones by their first member."""
    first = np.full(k, len(labels))
    first[labels[::-1]] = np.arange(len(labels))[::-1]
    order = np.lexsort((first, -np.bincount(labels, minlength=k)))
    return np.argsort(order).astype(np.int32).take(labels)


def _one_fold(
    problem: Problem, options: Options, split: Split, hypothesis: Hypothesis
) -> tuple[Split, list[Tally]]:
    return split, tally_split(problem, options, split, [hypothesis])[0]


def _one_repeat(
    problem: Problem, options: Options, seeds: Seeds, hypotheses: list[Hypothesis], largest_k: int
) -> list[float]:
    splits = make_splits(problem, options, seeds, largest_k=largest_k)
    by_split = [tally_split(problem, options, split, hypotheses) for split in splits]
    return [Pool(problem, options, splits, folds).misfit() for folds in zip(*by_split, strict=True)]


def _one_draw(problem: Problem, options: Options, hypothesis: Hypothesis, seeds: Seeds) -> float:
    """The whole procedure again, on a graph for which the null is true."""
    drawn, partition = bootstrap.draw_null(problem, options, hypothesis, seeds.rng("draw"))
    if drawn.n_rows <= partition.k + 1:
        return 0.0
    tester = Tester(drawn, options, seeds, Workers())
    if not partition.is_given:
        partition = replace(tester.partition(partition.k), column_labels=partition.column_labels)
    return tester._observe(Hypothesis.of(drawn, partition, options)).statistic
