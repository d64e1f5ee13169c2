"""Count tables with known modules of columns: single cells, and bulk experiments."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

Rng = np.random.Generator
_ROWS_PER_STEP = 500


class Planted(NamedTuple):
    counts: Any
    modules: Any  # of each column; -1 for the background
    types: Any  # of each row
    batches: Any  # of each row, or None


@dataclass(frozen=True)
class Design:
    """Negative binomial counts, whose dispersions differ from column to column.

    The first `n_types` modules each mark one type of row. The others follow a normal activity of
    their own. Rates are scaled to each row's depth, so a module that rises pushes the rest down.

    Attributes:
        mean_count: Of a cell of the table.
        log_fold: By how much a typical marker rises in its type. A typical member of another
            module moves by half of that for each standard deviation of the activity.
        member_rate: A typical member's baseline rate, over that of a typical background column.
        depth_spread: The standard deviation of the log depth.
        batch_effect: The standard deviation of each column's log rate between three batches.
    """

    n_rows: int = 2000
    n_columns: int = 5000
    n_modules: int = 12
    n_types: int = 6
    sizes: tuple[int, int] = (20, 200)
    mean_count: float = 0.6
    dispersion: float = 0.3
    log_fold: float = 1.3
    member_rate: float = 1.5
    depth_spread: float = 0.4
    batch_effect: float = 0.0

    def draw(self, rng: Rng) -> Planted:
        n, p = self.n_rows, self.n_columns
        low, high = np.log(self.sizes)
        sizes = np.exp(rng.uniform(low, high, self.n_modules)).round().astype(int)
        modules = np.full(p, -1)
        members = rng.choice(p, sizes.sum(), replace=False)
        modules[members] = np.repeat(np.arange(self.n_modules), sizes)
        baseline = rng.normal(0, 1.5, p)
        baseline[members] = rng.normal(np.log(self.member_rate), 1.0, len(members))
        effects = np.zeros((self.n_modules, p))
        effects[modules[members], members] = self.log_fold * rng.uniform(0.7, 1.3, len(members))

        types = rng.permutation(n) % max(self.n_types, 1)
        activities = rng.normal(0, 0.5, (n, self.n_modules))
        activities[:, : self.n_types] = types[:, None] == np.arange(self.n_types)
        batches = rng.permutation(n) % 3 if self.batch_effect else np.zeros(n, int)
        by_batch = rng.normal(0, self.batch_effect, (3, p))
        depths = self.mean_count * p * rng.lognormal(0, self.depth_spread, n)
        depths *= np.exp(rng.normal(0, self.batch_effect, 3))[batches]
        dispersions = self.dispersion * rng.lognormal(0, 0.6, p)

        parts = []
        for start in range(0, n, _ROWS_PER_STEP):
            rows = slice(start, start + _ROWS_PER_STEP)
            rates = np.exp(baseline + activities[rows] @ effects + by_batch[batches[rows]])
            rates *= (depths[rows] / rates.sum(axis=1))[:, None]
            rates *= rng.gamma(1 / dispersions, dispersions, rates.shape)
            parts.append(sparse.csr_array(rng.poisson(rates).astype(np.int32)))
        counts = sparse.vstack(parts, format="csr")
        return Planted(counts, modules, types, batches if self.batch_effect else None)
