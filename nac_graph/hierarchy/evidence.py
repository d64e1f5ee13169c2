"""What speaks for one split of a table."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nac_graph._types import Array

VERDICTS = "same", "gradient", "distinct", "confounded"
SAME, GRADIENT, DISTINCT, CONFOUNDED = VERDICTS
N_BINS = 40
_TAIL = 0.005  # the most extreme scores share the end bins, so that they do not squeeze the rest


@dataclass(frozen=True, eq=False)
class Evidence:
    """`histogram` is sides x bins, of the held-out scores from `span[0]` to `span[1]`."""

    verdict: str
    pvalue: float
    separation: float
    histogram: Array
    span: tuple[float, float]

    @classmethod
    def of(
        cls, verdict: str, pvalue: float, separation: float, scores: Array, is_second: Array
    ) -> Self:
        sides = scores[~is_second], scores[is_second]
        ends = np.concatenate([np.quantile(own, [_TAIL, 1 - _TAIL]) for own in sides if len(own)])
        span = float(ends.min()), float(max(ends.max(), ends.min() + 1e-6))
        histogram = np.array([np.histogram(own.clip(*span), N_BINS, span)[0] for own in sides])
        return cls(verdict, pvalue, separation, histogram, span)

    def swapped(self) -> Self:
        """The same, with the sides the other way round."""
        span = -self.span[1], -self.span[0]
        return type(self)(
            self.verdict, self.pvalue, self.separation, self.histogram[::-1, ::-1], span
        )
