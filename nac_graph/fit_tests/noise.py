"""How much counts vary around their block-model means."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nac_graph._types import Array
from nac_graph.fitting.group_counts import GroupCounts

NOISES = ("auto", "bernoulli", "poisson", "overdispersed")
_OVERDISPERSED_FROM = 2.5  # standard errors; the overdispersed statistic suits Poisson counts too


@dataclass(frozen=True)
class Noise:
    """The noise in use. A count with mean `m` has variance `m + (phi - 1) * m**2`."""

    name: str
    phi: float

    @property
    def dispersion(self) -> float | None:
        """How to draw such noise: None for binary edges, else the negative binomial's `a`."""
        return {"bernoulli": None, "poisson": 0.0}.get(self.name, max(self.phi - 1, 0))


def choose_noise(requested: str, counts: GroupCounts, is_binary: bool, is_symmetric: bool) -> Noise:
    """Take the noise that was asked for, or estimate it from the residuals."""
    if requested == "poisson":
        return Noise("poisson", 1.0)
    if requested == "bernoulli" or (requested == "auto" and is_binary):
        return Noise("bernoulli", 0.0)
    extra, squared_means = counts.extra_variance(), counts.squared_means()
    scale = float(squared_means.sum())
    phi = max(1 + float(extra.sum()) / scale, 0.0) if scale > 0 else 1.0

    def is_significant(weights: Array | float) -> bool:
        variance = (4 if is_symmetric else 2) * np.sum(weights**2 * squared_means)
        return bool(np.sum(weights * extra) > _OVERDISPERSED_FROM * np.sqrt(variance) > 0)

    # The largest columns decide phi, so the others get a look of their own.
    evenly = counts.even_weights()
    if requested == "overdispersed" or is_significant(1.0) or is_significant(evenly):
        return Noise("overdispersed", phi)
    return Noise("bernoulli" if phi < 0.5 else "poisson", phi)
