"""Which rows each method holds out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nac_graph._types import Array
from nac_graph.clustering.clusterers import Labeller
from nac_graph.clustering.effort import FOR_COLUMNS, FOR_FAINT_STRUCTURE
from nac_graph.fit_tests.options import Options
from nac_graph.inputs.problem import Problem
from nac_graph.runtime.seeds import Seeds

N_FOLDS = 5
_SPARSE_BELOW_DEGREE = 50
_ROWS_FOR_ONE_ROUND, _MOST_ROUNDS = 280, 8


@dataclass(frozen=True, eq=False)
class Split:
    """Which rows are held out, as a recipe, and the labeller of what remains."""

    seeds: Seeds
    fold: int
    n_folds: int
    labeller: Labeller

    def held_out(self, method: str, n_rows: int) -> Array:
        """A mask of the rows whose edges the column labels must not see."""
        if method == "crossfit":
            return _folds(self.seeds, n_rows, self.n_folds) == self.fold
        if method.startswith("snac"):
            return self.seeds.rng("half").random(n_rows) < 0.5
        return np.zeros(n_rows, bool)


@lru_cache(maxsize=2)  # every fold asks, at every K
def _folds(seeds: Seeds, n_rows: int, n_folds: int) -> Array:
    return (seeds.rng("folds").permutation(n_rows) % n_folds).astype(np.int8)


def make_splits(
    problem: Problem, options: Options, seeds: Seeds, n_rounds: int = 1, largest_k: int = 1
) -> list[Split]:
    """The five folds of each round of cross-fitting, or the one split of the paper's tests."""
    is_crossfit = options.method == "crossfit"
    n_folds = N_FOLDS if is_crossfit else 1
    # The paper's tests get no second look, and a sparse graph's eigenvectors converge slowly.
    is_sparse = problem.matrix.nnz < _SPARSE_BELOW_DEGREE * problem.n_rows
    effort = FOR_FAINT_STRUCTURE if is_sparse and not is_crossfit else FOR_COLUMNS
    rounds = [seeds.child("round", number) for number in range(n_rounds if is_crossfit else 1)]
    clusterer = options.split_clusterer(problem.kind)
    return [
        Split(own, fold, n_folds, Labeller(clusterer, effort, own.child(fold), largest_k))
        for own in rounds
        for fold in range(n_folds)
    ]


def make_fine_splits(seeds: Seeds) -> list[Split]:
    """Twice the folds, clustered with care: a faint community may not survive losing a fifth."""
    n_folds = 2 * N_FOLDS
    return [
        Split(seeds, fold, n_folds, Labeller("refined", FOR_FAINT_STRUCTURE, seeds.child(fold)))
        for fold in range(n_folds)
    ]


def rounds_for(problem: Problem) -> int:
    """On a tiny graph the luck of the folds matters, so several rounds of them are averaged."""
    return (
        int(np.clip(_ROWS_FOR_ONE_ROUND // problem.n_rows, 1, _MOST_ROUNDS))
        if problem.is_square
        else 1
    )
