"""Count matrices whose columns vary together: single populations, distinct types and batches."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

Rng = np.random.Generator
_ROWS_PER_STEP = 500


class Drawn(NamedTuple):
    counts: Any
    labels: Any
    batches: Any = None


@dataclass(frozen=True)
class Assay:
    """Negative binomial counts whose log rates are a baseline plus some programmes of columns."""

    n_columns: int = 1000
    depth: float = 2000.0
    dispersion: float = 0.2

    def programmes(self, n: int, strength: float, rng: Rng) -> Any:
        """Each moves a tenth of the columns, or about 15 if that is more."""
        shape = n, self.n_columns
        return rng.normal(0, strength, shape) * (rng.random(shape) < max(0.1, 15 / shape[1]))

    def measure(self, activities: Any, programmes: Any, rng: Rng, depths: Any = 1.0) -> Any:
        baseline, parts = rng.normal(0, 1.2, self.n_columns), []
        sizes = self.depth * depths * rng.lognormal(0, 0.4, len(activities))
        for start in range(0, len(activities), _ROWS_PER_STEP):
            rows = slice(start, start + _ROWS_PER_STEP)
            rates = np.exp(baseline + activities[rows] @ programmes)
            rates *= (sizes[rows] / rates.sum(axis=1))[:, None]
            if self.dispersion:
                rates *= rng.gamma(1 / self.dispersion, self.dispersion, rates.shape)
            parts.append(sparse.csr_array(rng.poisson(rates).astype(np.int32)))
        return sparse.vstack(parts, format="csr")


def _path(n: int, rng: Rng) -> Any:
    return rng.uniform(-1.5, 1.5, (n, 1))


def _corner(n: int, rng: Rng) -> Any:
    along = rng.uniform(-2, 2, n)
    return np.column_stack([np.minimum(along, 0) + 1, np.maximum(along, 0) - 1])


def _arc(n: int, turns: float, rng: Rng) -> Any:
    angles = rng.uniform(0, 2 * np.pi * turns, n)
    return np.column_stack([np.cos(angles), np.sin(angles)])


SHAPES: dict[str, Callable[[int, Rng], Any]] = {
    "noise": lambda n, rng: np.zeros((n, 1)),
    "cloud": lambda n, rng: rng.normal(0, 0.5, (n, 5)),
    "path": _path,
    "corner": _corner,
    "horseshoe": lambda n, rng: _arc(n, 0.6, rng),
    "cycle": lambda n, rng: _arc(n, 1.0, rng),
}


def one_population(shape: str, n: int, assay: Assay, rng: Rng) -> Drawn:
    activities = SHAPES[shape](n, rng)
    programmes = assay.programmes(activities.shape[1], 1.0, rng)
    return Drawn(assay.measure(activities, programmes, rng), np.zeros(n, int))


def types(
    sizes: Sequence[int] | Sequence[Sequence[int]],
    assay: Assay,
    rng: Rng,
    *,
    strength: float = 1.0,
    variation: float = 0.3,
    batch_effect: float = 0.5,
) -> Drawn:
    """Types that each vary along two programmes of their own.

    `sizes` may be batches x types. Each batch then has its own factor for every column, with
    `batch_effect` as the deviation of its log, and the last is three times as deep as the first.
    """
    table = np.atleast_2d(sizes)
    n_batches, k = table.shape
    batches, labels = np.divmod(np.repeat(np.arange(table.size), table.ravel()), k)
    members = np.eye(k)[labels]
    within = members.repeat(2, axis=1) * rng.normal(0, variation, (len(labels), 2 * k))
    programmes = [
        assay.programmes(k, strength, rng),
        assay.programmes(2 * k, 1.0, rng),
        rng.normal(0, batch_effect, (n_batches, assay.n_columns)) * (n_batches > 1),
    ]
    activities = np.hstack([members, within, np.eye(n_batches)[batches]])
    depths = np.geomspace(1, 3, n_batches)
    counts = assay.measure(
        activities, np.vstack(programmes), rng, (depths / depths.mean())[batches]
    )
    return Drawn(counts, labels, batches if n_batches > 1 else None)


def touching_types(k: int, n: int, distance: float, assay: Assay, rng: Rng) -> Drawn:
    """Types of uneven sizes and depths, each a standard normal cloud in five or more programmes.

    Their means are `distance` apart in those, and counting noise then blurs them a little more.
    """
    odds, n_programmes = rng.uniform(1, 2.5, k), max(k, 5)
    labels = rng.choice(k, n, p=odds / odds.sum())
    means = np.eye(n_programmes)[labels] * distance / np.sqrt(2)
    activities = means + rng.normal(size=means.shape)
    programmes = assay.programmes(n_programmes, 0.4, rng)
    return Drawn(assay.measure(activities, programmes, rng, rng.lognormal(0, 0.6, n)), labels)


def with_doublets(drawn: Drawn, share: float, rng: Rng) -> Drawn:
    """Add sums of two rows. Those of two types get the label -1."""
    first, second = rng.integers(len(drawn.labels), size=(2, int(share * len(drawn.labels))))
    labels = np.where(drawn.labels[first] == drawn.labels[second], drawn.labels[first], -1)
    counts = sparse.vstack([drawn.counts, drawn.counts[first] + drawn.counts[second]], format="csr")
    return Drawn(counts, np.append(drawn.labels, labels))


def with_outliers(drawn: Drawn, n: int, rng: Rng) -> Drawn:
    """Add rows that are each unlike any other, with the label -1."""
    means = drawn.counts.mean(axis=0)
    rates = means * rng.lognormal(0, 1.5, (n, len(means)))
    odd = rng.poisson(rates * means.sum() / rates.sum(axis=1, keepdims=True))
    counts = sparse.vstack([drawn.counts, sparse.csr_array(odd)], format="csr")
    return Drawn(counts, np.append(drawn.labels, np.full(n, -1)))
