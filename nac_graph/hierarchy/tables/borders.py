"""The borders within a group that has no gap, and what speaks for each."""

from __future__ import annotations

from functools import cached_property

from nac_graph._types import Array
from nac_graph.hierarchy.tables.embedded_group import EmbeddedGroup
from nac_graph.split_tests.tables.gap import Scores, goes_with_batch
from nac_graph.split_tests.tables.separation import (
    WeightedPoints,
    discriminant_scores,
    excess_over_normal,
    excess_standard_error,
)

# Slices of a simulated cloud seldom reach these, and few of those that do have any excess.
_STABLE, _CLEARLY_STABLE = 0.6, 0.7


class Border:
    """The border between two sets of a group's rows. Each figure is worked out when first asked.

    Args:
        group: The group.
        masks: The two sets, among its searched rows.
        table_points: Those of all the table's rows, in their own embedding.
    """

    def __init__(
        self, group: EmbeddedGroup, masks: tuple[Array, Array], table_points: WeightedPoints
    ) -> None:
        self._group, self.masks, self._table_points = group, masks, table_points
        self.is_in = masks[0] | masks[1]
        self.sizes = int(masks[0].sum()), int(masks[1].sum())
        self._rows = group.rows[self.is_in]

    @cached_property
    def scores(self) -> Scores:
        return discriminant_scores(self._group.points, *self.masks, self._group.seeds.rng("folds"))

    @cached_property
    def share(self) -> float:
        """Of the whole table's variance, that which lies between its sides."""
        sides = (self._group.rows[mask] for mask in self.masks)
        return self._table_points.between_share(*sides)

    @cached_property
    def excess(self) -> float:
        """The fraction of `share` that cutting a normal cloud would not give."""
        return excess_over_normal(self.scores, self._table_points.weights[self._rows])

    @property
    def excess_lower_bound(self) -> float:
        """`excess` less two standard errors."""
        return self.excess - 2 * excess_standard_error(*self.sizes)

    @cached_property
    def stability(self) -> float:
        """The correlation between the sides that disjoint halves of the rows find."""
        return self._group.half_samples.correlation(*self.masks)

    @cached_property
    def goes_with_batch(self) -> bool:
        return goes_with_batch(self.masks[1][self.is_in], self._group.data.row_batches[self._rows])

    @cached_property
    def pvalue(self) -> float:
        """That of the gradient test, for its sides being one population of independent columns."""
        return self._group.gradient_test.pvalue(self._rows)

    def is_found_again(self, alpha: float) -> bool:
        """Whether it is stable, and is neither batch nor noise."""
        return not self.goes_with_batch and self.stability >= _STABLE and self.pvalue <= alpha

    def is_clear(self, alpha: float) -> bool:
        """Whether it shows by itself that the group is not one cloud."""
        return (
            self.excess_lower_bound > 0
            and self.stability >= _CLEARLY_STABLE
            and self.is_found_again(alpha)
        )
