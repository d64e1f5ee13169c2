"""Attributes as levels: numbers in bins, unknown values imputed, and several crossed."""

from collections.abc import Callable, Sequence

import numpy as np

from nac_graph._types import Array
from nac_graph.data import Covariate
from nac_graph.errors import InputError
from nac_graph.inputs.attributes import Attribute

_TAIL = 0.001  # of the values at either end, which may not stretch the bins
_BINS_FOR_IMPUTING = 30


def in_levels(attribute: Attribute, n_bins: int) -> Covariate:
    """Its categories, or up to `n_bins` of its numbers. Unknown values are one more level.

    The bins are halfway between equal widths and equal counts, so a long tail gets several.
    """
    values, is_known = attribute.values[attribute.is_known], attribute.is_known
    distinct, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    if attribute.levels is None and len(distinct) > n_bins:
        low, high = np.quantile(values, [_TAIL, 1 - _TAIL])
        by_width = ((distinct - low) / (high - low or 1)).clip(0, 1)
        by_count = (counts.cumsum() - counts / 2) / len(values)
        bins = (n_bins * (by_width + by_count) / 2).astype(int)
        places = np.unique(bins, return_inverse=True)[1][places]
    levels = np.full(len(is_known), places.max() + 1, np.int32)
    levels[is_known] = places
    if attribute.levels is not None:
        return Covariate(levels)
    return Covariate(levels, np.bincount(levels, attribute.values) / np.bincount(levels))


def crossed(levels: Sequence[Array]) -> tuple[Array, Array]:
    """Each row's combination of levels, and the first row that has each combination."""
    cells = np.zeros(len(levels[0]), np.int64)
    for of_rows in levels:
        keys = cells * (of_rows.max() + 1) + of_rows
        _, firsts, cells = np.unique(keys, return_index=True, return_inverse=True)
    return cells.astype(np.int32), firsts


def imputed(attribute: Attribute, likeliest: Callable[[Covariate, Array], Array]) -> Attribute:
    """An unknown value becomes its `likeliest` level, or that bin's mean. It may stay unknown."""
    if (is_known := attribute.is_known).all():
        return attribute
    covariate = in_levels(attribute, _BINS_FOR_IMPUTING)
    means = np.bincount(covariate.levels, attribute.values) / np.bincount(covariate.levels)
    values = np.where(is_known, attribute.values, means[likeliest(covariate, is_known)])
    return attribute._replace(values=values)


def categories_and_numbers(
    attributes: Sequence[Attribute], most: int
) -> tuple[Array, list[Attribute]]:
    """Each row's combination of the categorical ones, and the numeric ones."""
    categorical = [each for each in attributes if each.levels is not None]
    n_rows = len(attributes[0].values)
    cells = crossed([np.zeros(n_rows, int), *(in_levels(each, 0).levels for each in categorical)])[
        0
    ]
    check_cells(cells, categorical, min(most, max(n_rows // 2, 1)))
    return cells, [each for each in attributes if each.levels is None]


def check_cells(cells: Array, attributes: Sequence[Attribute], most: int) -> None:
    if (n_cells := cells.max() + 1) > most:
        names = " and ".join(repr(each.name) for each in attributes)
        raise InputError(
            f"The levels of {names} divide {len(cells):,} nodes or rows into {n_cells:,} sets, and "
            f"at most {most:,} can be allowed for. Pool the rare levels, or use fewer covariates."
        )
