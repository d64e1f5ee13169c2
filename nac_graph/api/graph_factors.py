"""From a graph's covariates to their factors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nac_graph.api.levels import categories_and_numbers, check_cells, crossed, imputed, in_levels
from nac_graph.data import Dataset, PairFactors
from nac_graph.fitting.covariate_model import refitted
from nac_graph.fitting.imputation import graph_levels
from nac_graph.inputs.attributes import Attribute
from nac_graph.runtime.seeds import Seeds

# The factors are a dense table of cells x cells. Numbers are binned to suit the first of these.
_USUAL_CELLS, _MOST_CELLS = 600, 3000
_FEWEST_BINS, _MOST_BINS = 4, 200


def graph_with_factors(dataset: Dataset, attributes: Sequence[Attribute], _: Seeds) -> Dataset:
    """The factors of one community. Each search and test fits them again beside its own."""
    attributes = [imputed(each, partial(graph_levels, dataset)) for each in attributes]
    categories, numeric = categories_and_numbers(attributes, _MOST_CELLS)
    n_bins = (_USUAL_CELLS / (categories.max() + 1)) ** (1 / max(len(numeric), 1))
    n_bins = np.clip(min(n_bins, 1.5 * dataset.n_rows**0.5), _FEWEST_BINS, _MOST_BINS)
    covariates = [in_levels(attribute, int(n_bins)) for attribute in attributes]
    cells, firsts = crossed([covariate.levels for covariate in covariates])
    check_cells(cells, attributes, _MOST_CELLS)
    by_cell = tuple(each._replace(levels=each.levels[firsts]) for each in covariates)
    none = PairFactors(cells, np.ones((len(firsts),) * 2, np.float32), by_cell)
    return refitted(replace(dataset, pair_factors=none), np.zeros(dataset.n_rows, np.int32))
