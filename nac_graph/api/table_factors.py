"""From a table's batches and covariates to their factors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nac_graph._types import Array
from nac_graph.api.levels import categories_and_numbers, crossed, imputed, in_levels
from nac_graph.clustering.labels import common_refinement
from nac_graph.data import Dataset, LargeTable, Trends
from nac_graph.fitting.batches import batch_factors
from nac_graph.fitting.imputation import table_levels
from nac_graph.fitting.trends import fit_trends
from nac_graph.hierarchy.tables.distinct import rough_groups
from nac_graph.inputs.attributes import Attribute
from nac_graph.runtime.seeds import Seeds

_BINS_OF_A_TREND = 100
_MOST_BANDS, _ROWS_PER_BAND = 8, 40
_MOST_STRATA_OF_A_TREND = 100  # with more, the batches' effects average out of a trend anyway


def table_with_factors(dataset: Dataset, attributes: Sequence[Attribute], seeds: Seeds) -> Dataset:
    """A numeric covariate's trend is divided out, and broad bands of it then count as batches.

    The bands take up what dividing leaves: it mends the counts' means, but not their zeros.
    """
    impute = partial(table_levels, dataset, _sample(dataset, seeds))
    attributes = [imputed(attribute, impute) for attribute in attributes]
    categories, numeric = categories_and_numbers(attributes, dataset.n_rows)
    n_affordable = dataset.n_rows / _ROWS_PER_BAND / (categories.max() + 1)
    n_crossed = min(n_affordable, _MOST_BANDS * len(numeric))
    n_bands = max(int(n_crossed ** (1 / max(len(numeric), 1))), 1)  # of each
    batches = crossed([categories, *(in_levels(each, n_bands).levels for each in numeric)])[0]
    dataset = replace(dataset, batches=batches) if batches.any() else dataset
    if isinstance(dataset, LargeTable):  # its first pass measures the batches' factors
        return _large_without_trends(dataset, numeric, categories, seeds) if numeric else dataset
    if not (numeric or batches.any()):
        return dataset
    labels = rough_groups(dataset, seeds.child("batches"))
    if numeric:
        trends = _trends(dataset, np.arange(dataset.n_rows), labels, numeric, categories)
        uncapped = None if dataset.uncapped is None else trends.removed(dataset.uncapped)
        dataset = replace(dataset, matrix=trends.removed(dataset.matrix), uncapped=uncapped)
    return replace(dataset, factors=batch_factors(dataset, labels)) if batches.any() else dataset


def _large_without_trends(
    table: LargeTable, numeric: Sequence[Attribute], categories: Array, seeds: Seeds
) -> LargeTable:
    """They are fitted to a sample, and divided out of each chunk as it is read."""
    rows = _sample(table, seeds)
    labels = rough_groups(sample := table.part(rows), seeds.child("batches"))
    return replace(table, trends=_trends(sample, rows, labels, numeric, categories))


def _trends(
    sample: Dataset, rows: Array, labels: Array, numeric: Sequence[Attribute], categories: Array
) -> Trends:
    """For all rows, from a `sample` of these `rows` and their rough groups."""
    covariates = [in_levels(attribute, _BINS_OF_A_TREND) for attribute in numeric]
    strata = common_refinement(labels, categories[rows])
    strata = strata if strata.max() < _MOST_STRATA_OF_A_TREND else labels
    sampled = [each._replace(levels=each.levels[rows]) for each in covariates]
    bins = np.column_stack([covariate.levels for covariate in covariates])
    return replace(fit_trends(sample, strata, sampled), bins=bins)


def _sample(table: Dataset, seeds: Seeds) -> Array:
    """The rows that factors are fitted to: all, unless the table is large."""
    if not isinstance(table, LargeTable):
        return np.arange(table.n_rows)
    return np.sort(seeds.rng("design").choice(table.n_rows, table.sketch_size // 2, replace=False))
