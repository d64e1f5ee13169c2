"""A first look at all of a large table: its batches' factors, and which rows to learn from."""

from dataclasses import replace

import numpy as np

from nac_graph._types import Array
from nac_graph.fitting.batches import BatchSums
from nac_graph.fitting.profiles import Profiles
from nac_graph.hierarchy.deviances import Deviances
from nac_graph.hierarchy.distinct import rough_groups
from nac_graph.inputs.large import LargeTable
from nac_graph.inputs.problem import Problem
from nac_graph.runtime.passes import Summary
from nac_graph.runtime.seeds import Seeds

_PILOT_SHARE = 0.3  # of the sketch's size


def surveyed(table: LargeTable, seeds: Seeds) -> LargeTable:
    """A uniform pilot gives rough groups, and every row is set against them.

    The sketch then favours small groups, and rows that no group explains, so that it keeps a rare
    type. A chance falls only as the root of the rank, which thins a tail and makes no bump in it.
    """
    n, size, rng = table.n_rows, table.sketch_size, seeds.rng("draws")
    pilot = table.part(np.sort(rng.choice(n, int(_PILOT_SHARE * size), replace=False)))
    labels = rough_groups(pilot, seeds.child("pilot"))
    k, n_batches = int(labels.max()) + 1, int(table.row_batches.max()) + 1
    if table.batches is not None:
        factors = BatchSums.of(pilot.matrix, pilot.row_batches, labels, n_batches, k).factors()
        table, pilot = replace(table, factors=factors), replace(pilot, factors=factors)
    profiles = Profiles(pilot.levelled, labels, for_others=True)
    (labels, deviances), sums = table.over_rows("Surveying", _nearest, (profiles, n_batches))
    found = Deviances.among(deviances, deviances, table.row_totals, table.row_batches)
    ranks = np.empty(n)
    ranks[np.argsort(found.usual / found.own, kind="stable")] = np.arange(1, n + 1)
    claims = np.ones(n), ranks**-0.5, np.bincount(labels)[labels] ** -1.0
    shares = sum(own / own.sum() * part for own, part in zip(claims, (0.4, 0.4, 0.2), strict=True))
    if sums:
        table = replace(table, factors=BatchSums(*sums).factors())
    return replace(table, draws=rng.random(n), chances=np.minimum(size * shares, 1))


def _nearest(shared: tuple[Profiles, int], part: Problem) -> Summary:
    profiles, n_batches = shared
    every = profiles.deviances(part.levelled.matrix)
    labels, sums = every.argmin(axis=1).astype(np.int32), tuple[Array, ...]()
    if part.batches is not None:
        sums = BatchSums.of(part.matrix, part.batches, labels, n_batches, every.shape[1])
    return Summary((labels, every.min(axis=1)), tuple(sums))
