"""The record of one split's test, which is the same for graphs and tables.

| Verdict | Meaning |
|---|---|
| `distinct` | Resamples put a graph's border in the same place, or a gap parts a table's rows |
| `touching` | In a table: there is no gap, but independent rows put the border in the same place |
| `gradient` | The sides differ, but the border is arbitrary or faint |
| `confounded` | The border cannot be told from batch |
| `same` | Held-out rows show no difference |
| `untested` | There are too few rows to judge |

A new verdict is added here, and gets its sentence in `results/outline.py`.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from nac_graph._types import Array

VERDICTS = "same", "gradient", "distinct", "confounded", "touching", "untested"
SAME, GRADIENT, DISTINCT, CONFOUNDED, TOUCHING, UNTESTED = VERDICTS


class Histogram(NamedTuple):
    """Held-out rows' scores along a split: sides x bins, evenly from `span[0]` to `span[1]`."""

    counts: Array
    span: tuple[float, float]

    @classmethod
    def of(cls, scores: Array, is_second: Array, n_bins: int = 40, tail: float = 0.005) -> Self:
        """Each side's most extreme `tail` shares the end bins, so as not to squeeze the rest."""
        sides = scores[~is_second], scores[is_second]
        ends = np.concatenate([np.quantile(side, [tail, 1 - tail]) for side in sides if len(side)])
        span = float(ends.min()), float(max(ends.max(), ends.min() + 1e-6))
        return cls(np.array([np.histogram(x.clip(*span), n_bins, span)[0] for x in sides]), span)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What held-out data say about the border between two sides.

    Attributes:
        verdict: One of `VERDICTS`.
        pvalue: Adjusted for the other tests of the tree. NaN if there was no test.
        separation: From 0 to 1. In a graph, the total variation distance between where the two
            sides' edges go. In a table, the depth of the valley between them.
        histogram: The scores that were tested, if rows have one each.
        stabilities: For each side, from 0 to 1, how well independent rows find it again beside the
            other; or None.
    """

    verdict: str
    pvalue: float = np.nan
    separation: float = np.nan
    histogram: Histogram | None = None
    stabilities: tuple[float, float] | None = None

    def swapped(self) -> Self:
        """The same, with the sides the other way round."""
        if self.histogram is None:
            return self
        counts, (low, high) = self.histogram
        histogram = Histogram(counts[::-1, ::-1], (-high, -low))
        stabilities = self.stabilities and self.stabilities[::-1]
        return replace(self, histogram=histogram, stabilities=stabilities)
