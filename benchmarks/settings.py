"""The simulated settings of the studies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks import shapes
from nac_graph import Network, models
from nac_graph.models import Sample, planted_partition

PAPERS_BOOTSTRAP = {"clusterer": "spectral", "bootstrap_model": "sbm", "bootstrap_rule": "normal"}


@dataclass(frozen=True)
class Setting:
    """A way to draw data, and its true number of (row) clusters."""

    k: int
    draw: Callable[[np.random.Generator], Sample]

    def network(self, rng: np.random.Generator) -> Network:
        """A draw as a user's graph would come, which may have fractional weights."""
        return Network.from_matrix(self.draw(rng).matrix, weighted=True)


def graph(n: int, connectivity: Any, degree: float, shape: float = 4, **options: Any) -> Setting:
    """A DCSBM with Pareto degrees. `connectivity` may be a function of the generator."""

    def draw(rng: np.random.Generator) -> Sample:
        blocks = connectivity(rng=rng) if callable(connectivity) else connectivity
        theta = partial(models.pareto_propensities, n, shape=shape, rng=rng)
        incoming: Any = {"in_propensities": theta()} if options.get("directed") else {}
        return models.sample_dcsbm(
            n, blocks, mean_degree=degree, propensities=theta(), rng=rng, **incoming, **options
        )

    return Setting(len(connectivity(rng=0) if callable(connectivity) else connectivity), draw)


def _programmes(k_rows: int, k_columns: int, fold: float) -> Any:
    """Each column cluster is raised in one row cluster; any further ones in two."""
    raised = np.zeros((k_rows, k_columns), bool)
    for column in range(k_columns):
        raised[column % k_rows, column] = True
        raised[(column + column // k_rows) % k_rows, column] = True
    return np.where(raised, fold, 1.0)


def counts(
    dispersion: float,
    shape: tuple[int, int] = (300, 500),
    k: tuple[int, int] = (3, 4),
    gene_spread: float = 1.5,
    fold: float = 2.0,
) -> Setting:
    """Cells x genes, with log-normal library sizes and gene means, and a mean count of 4."""

    def draw(rng: np.random.Generator) -> Sample:
        noise: dict[str, Any] = {"noise": "overdispersed", "dispersion": dispersion}
        return models.sample_bipartite(
            shape,
            _programmes(*k, fold),
            mean_degree=4 * shape[1],
            propensities=rng.lognormal(0, 0.5, shape[0]),
            column_propensities=rng.lognormal(0, gene_spread, shape[1]),
            rng=rng,
            **(noise if dispersion else {"noise": "poisson"}),
        )

    return Setting(k[0], draw)


def _gene_side(rng: np.random.Generator) -> Sample:
    drawn = counts(0.3).draw(rng)
    return Sample(drawn.matrix.T.tocsr(), drawn.column_labels, drawn.labels)


def random_rates(k_rows: int, k_columns: int, n_rows: int = 400, sizes: Any = None) -> Setting:
    """Log-normal block rates. With few column clusters, some row clusters are nearly alike."""

    def draw(rng: np.random.Generator) -> Sample:
        return models.sample_bipartite(
            (n_rows, 300),
            rng.lognormal(0, 0.7, (k_rows, k_columns)),
            sizes=sizes,
            mean_degree=3 * 300,
            propensities=rng.lognormal(0, 0.5, n_rows),
            column_propensities=rng.lognormal(0, 1, 300),
            noise="overdispersed",
            dispersion=0.2,
            rng=rng,
        )

    return Setting(k_rows, draw)


def random_binary_rates(rng: np.random.Generator) -> Sample:
    """Five uneven row clusters, the smallest of which reach each column only a few times."""
    rates = rng.lognormal(0, 0.8, (5, 5))
    return models.sample_bipartite(
        (600, 400), rates, sizes=[1, 1, 2, 4, 8], mean_degree=40, rng=rng
    )


def _random_connectivity(rng: Any) -> Any:
    return np.random.default_rng(rng).lognormal(0, 0.8, (5, 5))


def _random_symmetric_connectivity(rng: Any) -> Any:
    rates = _random_connectivity(rng)
    return np.sqrt(rates * rates.T) * (1 + np.eye(len(rates)))


def _marker_genes(k: int, share: float = 0.1, n_genes: int = 500) -> Setting:
    """Clusters of 40 cells, each with its own random `share` of the genes raised or lowered."""

    def draw(rng: np.random.Generator) -> Sample:
        labels = np.arange(40 * k) % k
        folds = rng.lognormal(0, 1, (k, n_genes)) ** (rng.random((k, n_genes)) < share)
        sizes, genes = rng.lognormal(0, 0.5, (len(labels), 1)), rng.lognormal(0, 1.5, n_genes)
        means = sizes * genes * folds[labels]
        drawn = rng.poisson(means * rng.gamma(1 / 0.3, 0.3, means.shape))
        return Sample(sparse.csr_array(drawn), labels, np.arange(n_genes))

    return Setting(k, draw)


def _weak_binary(rng: np.random.Generator) -> Sample:
    """Four uneven row clusters, each with a rate of its own for every column."""
    rates = rng.lognormal(0, 0.6, (4, 400)) * rng.lognormal(0, 0.5, 400)
    labels = np.repeat(np.arange(4), [40, 80, 160, 320])
    shares = rates / rates.sum(axis=1, keepdims=True)
    chances = 30 * rng.lognormal(0, 0.3, (600, 1)) * shares[labels]
    return Sample(sparse.csr_array(rng.random(chances.shape) < chances), labels, np.arange(400))


def _sparse_counts(rng: np.random.Generator) -> Sample:
    """About 150 counts in a row of 500, and two clusters of 23 rows."""
    labels = np.repeat(np.arange(5), 23 * np.array([1, 1, 4, 8, 12]))
    rates = rng.lognormal(0, 1, (5, 500)) ** (rng.random((5, 500)) < 0.15)
    rates *= rng.lognormal(0, 1.2, 500)
    shares = rates / rates.sum(axis=1, keepdims=True)
    means = 150 * rng.lognormal(0, 0.5, (len(labels), 1)) * shares[labels]
    drawn = rng.poisson(means * rng.gamma(2, 0.5, means.shape))
    return Sample(sparse.csr_array(drawn), labels, np.arange(500))


def _bipartite(rng: np.random.Generator) -> Sample:
    return models.sample_bipartite(
        (600, 400),
        _programmes(3, 4, 6.0),
        mean_degree=25,
        propensities=models.pareto_propensities(600, rng=rng),
        column_propensities=models.pareto_propensities(400, rng=rng),
        rng=rng,
    )


NULL_GRAPHS = {
    "150 nodes": graph(150, planted_partition(3, 0.1), 12),
    "mean degree 5": graph(2000, planted_partition(3, 0.1), 5),
    "dense": graph(400, planted_partition(3, 0.3), 100, shape=8),
    "heavy-tailed degrees": graph(1500, planted_partition(3, 0.15), 15, shape=2.1),
    "K = 8": graph(1600, planted_partition(8, 0.05), 20),
    "disassortative": graph(1000, planted_partition(3, 5), 20),
    "uneven, Poisson edges": graph(
        1000, planted_partition(4, 0.15), 40, sizes=[1, 2, 3, 6], noise="poisson"
    ),
}

NULL_OTHER_KINDS = {
    "Poisson counts": counts(0),
    "negative binomial 0.1": counts(0.1),
    "negative binomial 0.5": counts(0.5),
    "negative binomial 0.3, testing the genes": Setting(4, _gene_side),
    "negative binomial 0.3, marker genes": _marker_genes(6),
    "binary bipartite": Setting(3, _bipartite),
    "directed": graph(800, [[6, 2, 1], [1, 6, 2], [2, 1, 6]], 15, directed=True),
}

NULL_CLOSE_CLUSTERS = {
    "random rates, 7 row clusters on 3 column clusters": random_rates(7, 3),
    "random rates, sizes 1:1:2:4:8:16": random_rates(6, 6, 600, [1, 1, 2, 4, 8, 16]),
    "random rates, binary, sizes 1:1:2:4:8": Setting(5, random_binary_rates),
    "random rates, directed, sizes 1:1:2:4:8": graph(
        1000, _random_connectivity, 40, sizes=[1, 1, 2, 4, 8], directed=True
    ),
    "random rates, undirected, sizes 1:1:2:4:8": graph(
        1000, _random_symmetric_connectivity, 80, sizes=[1, 1, 2, 4, 8]
    ),
}

NULL_FAINT = {
    "sizes 1:1:8:10:12, degree 12": graph(
        1500, planted_partition(5, 0.08), 12, sizes=[1, 1, 8, 10, 12]
    ),
    "directed, sizes 1:3:4:6, ratio 0.3": graph(
        1500, planted_partition(4, 0.3), 30, sizes=[1, 3, 4, 6], directed=True
    ),
    "25 uneven communities, 45% of edges outside": Setting(
        25, partial(shapes.uneven, 2000, 25, 0.45)
    ),
    "random rates, dense with repeated edges": graph(
        600, _random_symmetric_connectivity, 150, sizes=[1, 1, 2, 4, 8], noise="poisson"
    ),
    "weak binary table": Setting(4, _weak_binary),
    "sparse overdispersed counts, sizes 1:1:4:8:12": Setting(5, _sparse_counts),
}

NO_COMMUNITIES = {
    "equal degrees": graph(2000, [[1]], 10, shape=1000),
    "heavy-tailed": graph(2000, [[1]], 10, shape=2),
    "very heavy-tailed": graph(2000, [[1]], 10, shape=1.5),
    "60 nodes": graph(60, [[1]], 6),
}

BICLUSTERS = {
    "Poisson": counts(0, (400, 600), (4, 6), fold=3.0),
    "negative binomial 0.3": counts(0.3, (400, 600), (4, 6), fold=3.0),
}

_SELECTION_FAMILIES: dict[str, tuple[Any, Any, tuple[int, ...]]] = {
    "B1, equal sizes": (planted_partition(4, 0.2), None, (8, 10, 13, 17)),
    "B1, sizes 1:2:3:4": (planted_partition(4, 0.3), [1, 2, 3, 4], (22, 35, 45)),
    "B2": (partial(models.permuted_connectivity, 4), None, (8, 13, 22)),
    "B3": (planted_partition(4, 0.2, weights=[1, 2, 3, 1]), [1, 1, 2, 3], (13, 22)),
}

SELECTION = {
    f"{family}, degree {degree}": graph(5000, connectivity, degree, sizes=sizes)
    for family, (connectivity, sizes, degrees) in _SELECTION_FAMILIES.items()
    for degree in degrees
}


def alone(options: dict[str, Any]) -> dict[str, Any]:
    """Any method but the default goes without our tree, which would often answer for it."""
    return options | {"fallback": "elbow"} if options else options
