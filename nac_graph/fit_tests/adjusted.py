"""What the network adjusted chi-square tests share. They differ in how they split the rows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from nac_graph._types import Array
from nac_graph.fit_tests.hypothesis import Hypothesis, Outcome, Partition
from nac_graph.fit_tests.method import FitTest
from nac_graph.fit_tests.options import CALIBRATIONS, Options
from nac_graph.fit_tests.pooling import Pool
from nac_graph.fit_tests.splits import Split
from nac_graph.fit_tests.tally import Tally, tally_split
from nac_graph.inputs.problem import Problem
from nac_graph.runtime.seeds import Seeds
from nac_graph.runtime.workers import Workers


class AdjustedTest(FitTest):
    """Pearson's statistic on each row's totals over K + `n_extra_columns` column clusters."""

    calibrations: ClassVar[tuple[str, ...]] = CALIBRATIONS
    own_options = ("column_labels", "degree_quantile")
    needs_undirected = False
    n_extra_columns = 1

    def one_round(self, seeds: Seeds, largest_k: int = 1) -> list[Split]:
        """Splits that test each row at most once."""
        raise NotImplementedError

    @cached_property
    def splits(self) -> list[Split]:
        """Those of every test of this matrix."""
        return self.one_round(self.seeds.child("repeat", 0, "round", 0))

    @property
    def draws_keep_degrees(self) -> bool:
        return not self.problem.is_symmetric  # as in the paper: its law is free of the degrees

    def hypothesis(self, partition: Partition) -> Hypothesis:
        given = partition.column_labels
        n_columns = partition.k + self.n_extra_columns if given is None else int(given.max()) + 1
        return replace(super().hypothesis(partition), n_columns=n_columns, fixed_columns=given)

    def observe(self, hypothesis: Hypothesis) -> Outcome:
        return self.pool(self.splits, hypothesis).outcome(hypothesis)

    def pool(self, splits: list[Split], hypothesis: Hypothesis) -> Pool:
        tasks = [(self.options, split, hypothesis) for split in splits]
        done = list(self.workers.map(_one_split, self.problem, tasks, "Folds"))
        # A worker in another process sends back its own copy, with what it has learnt.
        splits[:] = [split for split, _ in done]
        return Pool(self.problem, self.options, splits[0], [tallies for _, tallies in done])

    def misfits(self, partitions: Sequence[Partition], n_repeats: int) -> Array:
        if self.options.calibration.bootstrap:
            return super().misfits(partitions, n_repeats)
        hypotheses = [replace(self.hypothesis(own), is_aimed=False) for own in partitions]
        repeats = [self.seeds.child("repeat", number) for number in range(n_repeats)]
        tasks = [(self.options, seeds, hypotheses) for seeds in repeats]
        return np.array(list(self.workers.map(self._one_repeat, self.problem, tasks, "Profile")))

    @classmethod
    def _one_repeat(
        cls, problem: Problem, options: Options, seeds: Seeds, hypotheses: list[Hypothesis]
    ) -> list[float]:
        most = max(hypothesis.n_columns for hypothesis in hypotheses)
        splits = cls(problem, options, seeds, Workers()).one_round(seeds.child("round", 0), most)
        by_split = [tally_split(problem, options, split, hypotheses) for split in splits]
        by_hypothesis = zip(*by_split, strict=True)
        return [Pool(problem, options, splits[0], folds).misfit() for folds in by_hypothesis]


def _one_split(
    problem: Problem, options: Options, split: Split, hypothesis: Hypothesis
) -> tuple[Split, list[Tally]]:
    return split, tally_split(problem, options, split, [hypothesis])[0]
