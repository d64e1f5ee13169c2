"""The design: from `batch=` and `covariates=` to a dataset that allows for them.

A batch is a categorical covariate. `data/covariates.py` gives the model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from nac_graph._types import Array
from nac_graph.api.batches import read_batches
from nac_graph.api.covariates import crossed, describe, in_levels, read_covariates, recorded
from nac_graph.clustering.labels import common_refinement
from nac_graph.data import Dataset, LargeTable, PairFactors, Trends
from nac_graph.errors import InputError
from nac_graph.fitting.batches import batch_factors, thinned
from nac_graph.fitting.covariate_model import refitted
from nac_graph.fitting.imputation import graph_levels, table_levels
from nac_graph.fitting.trends import fit_trends
from nac_graph.hierarchy.tables.distinct import rough_groups
from nac_graph.inputs.attributes import Attribute
from nac_graph.inputs.network import Network, Side
from nac_graph.kernels import divided
from nac_graph.runtime.blas import single_threaded_blas
from nac_graph.runtime.seeds import Seeds

# A graph's factors are a dense table of cells x cells. Numbers are binned to suit the first.
_USUAL_CELLS, _MOST_CELLS = 600, 3000
_FEWEST_BINS, _MOST_BINS = 4, 200
_BINS_OF_A_TREND, _BINS_FOR_IMPUTING = 100, 30
_MOST_BANDS, _ROWS_PER_BAND = 8, 40
_MOST_STRATA_OF_A_TREND = 100  # with more, the batches' effects average out of a trend anyway


@dataclass(frozen=True, eq=False)
class Design:
    """The batches and covariates of one side of the data.

    Attributes:
        axis: That side.
        dataset: The data, with that side as its rows.
        attributes: The batches and covariates, with a value for each of those rows.
        options: What a run records of the keywords.
    """

    axis: str
    dataset: Dataset
    attributes: tuple[Attribute, ...]
    options: dict[str, Any]
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls, keywords: Mapping[str, Any], network: Network, dataset: Dataset, axis: str
    ) -> Self | None:
        """`dataset` has the network's own rows. The design is of `axis` if it suits that side."""
        if keywords.get("batch") is None and keywords.get("covariates") is None:
            return None
        sides = {"rows": (network.rows, dataset.kept_rows)}
        if not network.is_square:
            sides["columns"] = network.columns, dataset.kept_columns
        errors = []
        for side in sorted(sides, key=lambda name: name != axis):
            try:
                design = cls._of_side(keywords, dataset, side, *sides[side])
            except InputError as error:
                errors.append(error)
            else:
                return design if side == "rows" else replace(design, dataset=dataset.transpose())
        raise errors[0]

    @classmethod
    def _of_side(
        cls, keywords: Mapping[str, Any], dataset: Dataset, axis: str, side: Side, kept: Array
    ) -> Self:
        attributes, options, notes = list[Attribute](), dict[str, Any](), list[str]()
        if (batch := keywords.get("batch")) is not None:
            batches, options["batch"] = read_batches(batch, side, kept, axis, notes)
            n_rows, n_batches = len(batches.values), batches.n_distinct
            if n_batches > max(n_rows / 2, 1):
                raise InputError(
                    f"batch puts {n_rows:,} {axis} in {n_batches:,} batches, which leaves too few "
                    "to compare within each. Name the donor, run or plate, not a measurement or "
                    "an id."
                )
            attributes.append(batches)
            notes.append(f"The {axis} are in {n_batches:,} batch{'es' * (n_batches > 1)}.")
        if (given := keywords.get("covariates")) is not None:
            covariates = read_covariates(given, side, kept, notes, beside=attributes)
            options["covariates"] = recorded(given, side)
            attributes += covariates
            notes.append(describe(covariates))
        return cls(axis, dataset, tuple(attributes), options, tuple(notes))

    @property
    def needs_moments(self) -> bool:
        """Whether its test has a statistic of its own, which no other calibration fits."""
        return self.dataset.is_square or any(each.levels is None for each in self.attributes)

    def fitted(self, seeds: Seeds) -> Self:
        """The same, with the factors in its dataset."""
        fit = _graph_with_factors if self.dataset.is_square else _table_with_factors
        with single_threaded_blas():
            attributes = [_imputed(each, self.dataset, seeds) for each in self.attributes]
            return replace(self, dataset=fit(self.dataset, attributes, seeds))

    def dataset_of(self, axis: str, seeds: Seeds) -> Dataset:
        """The other side has no batches of its own, so their effect is taken out of its counts."""
        dataset = self.dataset
        if axis == self.axis:
            return dataset
        if dataset.factors is not None and dataset.is_weighted:
            uncapped = divided(dataset.uncapped, dataset.factors, dataset.row_batches)
            dataset = replace(dataset, matrix=dataset.corrected.matrix, uncapped=uncapped)
        elif dataset.factors is not None:
            rng = seeds.rng("thinning")
            matrix = thinned(dataset.matrix, dataset.row_batches, dataset.factors, rng)
            dataset = replace(dataset, matrix=matrix)
        return dataset.transpose()


def _imputed(attribute: Attribute, dataset: Dataset, seeds: Seeds) -> Attribute:
    if (is_known := attribute.is_known).all():
        return attribute
    covariate = in_levels(attribute, _BINS_FOR_IMPUTING)
    if dataset.is_square:
        levels = graph_levels(dataset, covariate, is_known)
    else:
        levels = table_levels(dataset, _sample(dataset, seeds), covariate, is_known)
    means = np.bincount(covariate.levels, attribute.values) / np.bincount(covariate.levels)
    return attribute._replace(values=np.where(is_known, attribute.values, means[levels]))


def _sample(table: Dataset, seeds: Seeds) -> Array:
    """The rows that factors are fitted to: all, unless the table is large."""
    if not isinstance(table, LargeTable):
        return np.arange(table.n_rows)
    return np.sort(seeds.rng("design").choice(table.n_rows, table.sketch_size // 2, replace=False))


def _categories(attributes: Sequence[Attribute], most: int) -> tuple[Array, list[Attribute]]:
    """Each row's combination of the categorical ones, and the numeric ones."""
    categorical = [each for each in attributes if each.levels is not None]
    n_rows = len(attributes[0].values)
    cells = crossed([np.zeros(n_rows, int), *(in_levels(each, 0).levels for each in categorical)])[
        0
    ]
    _check_cells(cells, categorical, min(most, max(n_rows // 2, 1)))
    return cells, [each for each in attributes if each.levels is None]


def _check_cells(cells: Array, attributes: Sequence[Attribute], most: int) -> None:
    if (n_cells := cells.max() + 1) > most:
        names = " and ".join(repr(each.name) for each in attributes)
        raise InputError(
            f"The levels of {names} divide {len(cells):,} nodes or rows into {n_cells:,} sets, and "
            f"at most {most:,} can be allowed for. Pool the rare levels, or use fewer covariates."
        )


def _graph_with_factors(dataset: Dataset, attributes: Sequence[Attribute], _: Seeds) -> Dataset:
    """The factors of one community. Each search and test fits them again beside its own."""
    categories, numeric = _categories(attributes, _MOST_CELLS)
    n_bins = (_USUAL_CELLS / (categories.max() + 1)) ** (1 / max(len(numeric), 1))
    n_bins = np.clip(min(n_bins, 1.5 * dataset.n_rows**0.5), _FEWEST_BINS, _MOST_BINS)
    covariates = [in_levels(attribute, int(n_bins)) for attribute in attributes]
    cells, firsts = crossed([covariate.levels for covariate in covariates])
    _check_cells(cells, attributes, _MOST_CELLS)
    by_cell = tuple(each._replace(levels=each.levels[firsts]) for each in covariates)
    none = PairFactors(cells, np.ones((len(firsts),) * 2, np.float32), by_cell)
    return refitted(replace(dataset, pair_factors=none), np.zeros(dataset.n_rows, np.int32))


def _table_with_factors(dataset: Dataset, attributes: Sequence[Attribute], seeds: Seeds) -> Dataset:
    """A numeric covariate's trend is divided out, and broad bands of it then count as batches.

    The bands take up what dividing leaves: it mends the counts' means, but not their zeros.
    """
    categories, numeric = _categories(attributes, dataset.n_rows)
    n_bands = min(
        dataset.n_rows / _ROWS_PER_BAND / (categories.max() + 1), _MOST_BANDS * len(numeric)
    )
    n_bands = max(int(n_bands ** (1 / max(len(numeric), 1))), 1)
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
