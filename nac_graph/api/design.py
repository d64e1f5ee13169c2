"""The design: from `batch=` and `covariates=` to a dataset that allows for them.

A batch is a categorical covariate. `data/covariates.py` gives the model.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from nac_graph._types import Array
from nac_graph.api.batches import read_batches
from nac_graph.api.covariates import describe, read_covariates, recorded
from nac_graph.api.strategies import Strategy
from nac_graph.data import Dataset
from nac_graph.errors import InputError
from nac_graph.fitting.batches import thinned
from nac_graph.inputs.attributes import Attribute
from nac_graph.inputs.network import Network, Side
from nac_graph.kernels import divided
from nac_graph.kernels.sparse import within_clusters
from nac_graph.runtime.blas import single_threaded_blas
from nac_graph.runtime.seeds import Seeds

_SEPARATE = 0.98  # of the edges lie within levels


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
        sides = {
            "rows": (network.rows, dataset.kept_rows),
            "columns": (network.columns, dataset.kept_columns),
        }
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

    def fitted(self, strategy: Strategy, seeds: Seeds) -> Self:
        """The same, with the factors in its dataset."""
        with single_threaded_blas():
            dataset = strategy.with_factors(self.dataset, self.attributes, seeds)
        return replace(self, dataset=dataset, notes=(*self.notes, *_on_separate_levels(dataset)))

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


def _on_separate_levels(dataset: Dataset) -> list[str]:
    """A sentence if a graph's levels hardly link, or none."""
    if (factors := dataset.pair_factors) is None:
        return []
    inside = within_clusters(dataset.matrix, factors.cells).nnz
    note = (
        "Almost no edge joins two levels, so communities cannot be matched across them. For groups "
        "within the levels, leave the covariates out."
    )
    return [note] if inside >= _SEPARATE * dataset.matrix.nnz else []
