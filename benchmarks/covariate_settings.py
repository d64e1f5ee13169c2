"""Graphs and tables whose structure comes from attributes, from communities, or from both."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

import nac_graph


class Draw(NamedTuple):
    network: nac_graph.Network
    labels: Any
    attributes: pd.DataFrame


def _with_unknown(attributes: dict[str, Any], share: float, rng: Any) -> pd.DataFrame:
    frame = pd.DataFrame(attributes)
    return frame.mask(rng.random(frame.shape) < share) if share else frame


def _attribute(labels: Any, levels: int | None, correlation: float, rng: Any) -> Any:
    """Categories, of which this share follow the labels; or numbers, so correlated with them."""
    n, k = len(labels), labels.max() + 1
    if levels is None:
        centred = (labels - labels.mean()) / (labels.std() or 1)
        return correlation * centred + np.sqrt(1 - correlation**2) * rng.normal(size=n)
    following = (labels + k * rng.integers(max(levels // k, 1), size=n)) % levels
    return np.where(rng.random(n) < correlation, following, rng.integers(levels, size=n))


@dataclass(frozen=True)
class GraphSetting:
    """`E A_ij = theta_i theta_j B[z_i, z_j] F_ij`.

    Attributes:
        levels: Of each attribute, or None for a numeric one.
        strength: How many times as likely an edge is within a level. For a numeric attribute, it
            falls by this factor with each standard deviation between its ends.
        contrast: The same within a community.
    """

    k: int = 1
    levels: tuple[int | None, ...] = (4,)
    strength: float = 8.0
    correlation: float = 0.0
    unknown: float = 0.0  # the share of the attributes' values that is withheld
    contrast: float = 6.0
    n: int = 1200
    degree: float = 30.0
    edges: str = "binary"  # or "counts" or "weights"
    is_directed: bool = False

    def draw(self, rng: np.random.Generator) -> Draw:
        labels, theta = rng.integers(self.k, size=self.n), rng.uniform(0.5, 1.5, self.n)
        means = np.outer(theta, theta) * np.where(labels[:, None] == labels, self.contrast, 1)
        attributes = {}
        for name, levels in zip("xyz", self.levels, strict=False):
            attributes[name] = x = _attribute(labels, levels, self.correlation, rng)
            distances = np.abs(x[:, None] - x) if levels is None else x[:, None] != x
            means = means * self.strength ** -distances.astype(float)
        np.fill_diagonal(means, 0)
        means *= self.degree * self.n / means.sum()
        drawn: Any = (
            rng.poisson(means) if self.edges == "counts" else rng.random(means.shape) < means
        )
        if self.edges == "weights":
            drawn = drawn * rng.lognormal(0, 1, means.shape)
        drawn = drawn if self.is_directed else np.triu(drawn) + np.triu(drawn).T
        network = nac_graph.Network.from_matrix(sparse.csr_array(drawn * 1.0), weighted=True)
        return Draw(network, labels, _with_unknown(attributes, self.unknown, rng))


@dataclass(frozen=True)
class TableSetting:
    """Negative binomial counts. Types and attributes each act on a random fifth of the columns.

    Attributes:
        strength: The deviation of an attribute's log fold changes, for each level or each unit.
        is_curved: Whether a numeric attribute acts in waves, and not in a line.
    """

    k: int = 1
    levels: tuple[int | None, ...] = (4,)
    strength: float = 1.0
    correlation: float = 0.0
    unknown: float = 0.0  # the share of the attributes' values that is withheld
    contrast: float = 0.8
    n: int = 800
    n_columns: int = 400
    is_curved: bool = False

    def draw(self, rng: np.random.Generator) -> Draw:
        def effects(count: int, deviation: float) -> Any:
            shape = count, self.n_columns
            return rng.normal(0, deviation, shape) * (rng.random(shape) < 0.2)

        labels = rng.integers(self.k, size=self.n)
        logs = rng.normal(0, 1, self.n_columns) + effects(self.k, self.contrast)[labels]
        attributes = {}
        for name, levels in zip("xyz", self.levels, strict=False):
            attributes[name] = x = _attribute(labels, levels, self.correlation, rng)
            if levels is None:
                waves = np.array([np.sin(1.5 * x), np.cos(1.5 * x)]) if self.is_curved else x[None]
                logs = logs + waves.T @ effects(len(waves), self.strength)
            else:
                logs = logs + effects(levels, self.strength)[x]
        means = np.exp(logs) / np.exp(logs).sum(axis=1, keepdims=True)
        means *= rng.lognormal(7, 0.4, (self.n, 1))
        counts = sparse.csr_array(rng.poisson(rng.gamma(5, means / 5)))
        return Draw(
            nac_graph.Network.from_matrix(counts, kind="counts"),
            labels,
            _with_unknown(attributes, self.unknown, rng),
        )


Setting = GraphSetting | TableSetting
DESIGNS: dict[str, Setting] = {
    "graph, 4 levels": GraphSetting(),
    "graph, 200 levels": GraphSetting(levels=(200,), strength=60, n=2000),
    "graph, levels that never link": GraphSetting(levels=(3,), strength=1e9),
    "graph, numeric": GraphSetting(levels=(None,), strength=4),
    "graph, numeric, short range": GraphSetting(levels=(None,), strength=30),
    "graph, two numeric": GraphSetting(levels=(None, None), strength=3),
    "graph, levels and numeric": GraphSetting(levels=(4, None), strength=4),
    "graph, 4 levels, a fifth unknown": GraphSetting(unknown=0.2),
    "graph, numeric, a fifth unknown": GraphSetting(levels=(None,), strength=4, unknown=0.2),
    "graph, directed": GraphSetting(is_directed=True, degree=15),
    "graph, counts": GraphSetting(edges="counts", n=400, degree=60),
    "graph, weights": GraphSetting(edges="weights"),
    "graph, small": GraphSetting(n=240, degree=24, strength=4),
    "table, 4 levels": TableSetting(),
    "table, 200 levels": TableSetting(levels=(200,), n=2000),
    "table, numeric": TableSetting(levels=(None,), strength=0.7),
    "table, numeric, curved": TableSetting(levels=(None,), is_curved=True),
    "table, 4 levels, a fifth unknown": TableSetting(unknown=0.2),
    "table, numeric, a fifth unknown": TableSetting(levels=(None,), strength=0.7, unknown=0.2),
    "table, two numeric": TableSetting(levels=(None, None), strength=0.5),
    "table, levels and numeric": TableSetting(levels=(4, None), strength=0.7),
}
# Where levels never link, nothing says which of one's communities go with which of another's.
WITH_COMMUNITIES = [name for name in DESIGNS if "never" not in name]


def crossed(name: str) -> Setting:
    return replace(DESIGNS[name], k=3)


def correlated(name: str) -> Setting:
    return replace(DESIGNS[name], k=3, correlation=0.6)
