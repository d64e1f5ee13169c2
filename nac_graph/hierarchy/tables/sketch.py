"""A first pass over a large table: its batch factors, and which rows to fit models to."""

from dataclasses import replace

import numpy as np

from nac_graph.data import LargeTable
from nac_graph.fitting import BatchSums, TableModel
from nac_graph.fitting.labelling import label_all_rows
from nac_graph.hierarchy.tables.distinct import rough_groups
from nac_graph.hierarchy.tables.outliers import Deviances
from nac_graph.runtime.seeds import Seeds

_PILOT_SHARE = 0.3  # of the sketch's size
_MIXTURE = 0.4, 0.4, 0.2  # of the sketch is drawn evenly, by deviance, and equally from each group


def with_sketch(table: LargeTable, seeds: Seeds) -> LargeTable:
    """Importance sampling, which favours small groups and rows that no group explains.

    So it keeps a rare type. A uniform pilot sample gives rough groups, and every row is set against
    them. A row's chance by deviance is `1 / sqrt(rank)`, which thins a tail and makes no bump in
    it.
    """
    n, size, rng = table.n_rows, table.sketch_size, seeds.rng("draws")
    pilot = table.part(np.sort(rng.choice(n, int(_PILOT_SHARE * size), replace=False)))
    labels = rough_groups(pilot, seeds.child("pilot"))
    k = int(labels.max()) + 1
    factors = BatchSums.of(pilot, labels, k, table.n_batches).factors()
    model = TableModel(replace(pilot, factors=factors).corrected, labels, k)
    labels, deviances, sums = label_all_rows(table, model, factors)
    ranks, usual = np.empty(n), Deviances.compared(table, deviances).usual
    ranks[np.argsort(usual / deviances, kind="stable")] = np.arange(1, n + 1)
    odds = np.ones(n), ranks**-0.5, np.bincount(labels)[labels] ** -1.0
    shares = sum(each / each.sum() * share for each, share in zip(odds, _MIXTURE, strict=True))
    chances = np.minimum(size * shares, 1)
    return replace(table, factors=sums.factors(), draws=rng.random(n), chances=chances)
