"""The degree-corrected block model of a graph whose nodes have covariates:

    E A_ij = theta_i theta_j B[z_i, z_j] F_ij

z are the communities and B their rates. F is a product of factors, one for each covariate, which
depend on the levels of i and j (`pair_tables.py`). A directed graph has one theta for out-edges and
another for in-edges. The terms are fitted in turn to the Poisson likelihood, by iterative
proportional fitting. Fitting B beside F lets communities be correlated with a covariate.
"""

from dataclasses import replace
from typing import Self, TypeVar

import numpy as np
from scipy import special

from nac_graph._types import Array
from nac_graph.data import DataMatrix, PairFactors
from nac_graph.fitting.graph_model import PSEUDOCOUNT
from nac_graph.fitting.pair_tables import PairTable
from nac_graph.kernels import block_sums, compress, ratio

MOST_COMMUNITIES = 256  # B is dense, and so are the nodes' scores
_N_ROUNDS, _ROUNDS_PER_STEP = 15, 3  # of fitting: from the start, and after labels have moved
_ROWS_AT_ONCE = 16_384

Graph = TypeVar("Graph", bound=DataMatrix)


class CovariateModel:
    """The model, fitted to labels below `k`. F stays as the data have it, unless it is `refitted`.

    Attributes:
        rates: B.
        table: F, as cells x cells.
    """

    def __init__(self, data: DataMatrix, labels: Array, k: int, *, refitted: bool) -> None:
        assert data.pair_factors is not None
        self._data, self._factors, self.k = data, data.pair_factors, k
        self.cells, self.table = data.pair_factors.cells, data.pair_factors.table
        weights = data.matrix.data.astype(np.float64)
        self._dispersion = float(weights @ weights / weights.sum())
        self._degrees = np.array([data.row_totals, data.column_totals]) / self._dispersion
        self._pair_tables = self._new_pair_tables() if refitted else []
        if refitted:
            self.table = np.ones_like(self.table)
        self.rates = np.ones((k, k))
        # Theta over degree, by direction, cell and community. Only these differ within a fit.
        self._scales = np.full((2, len(self.table), k), self._degrees[0].sum() ** -0.5)
        self.fit(labels, _N_ROUNDS if refitted else 2 * _ROUNDS_PER_STEP)

    @classmethod
    def of_largest(cls, data: DataMatrix, labels: Array) -> Self:
        """Refitted, with the smallest communities pooled if there are too many."""
        if (k := int(labels.max()) + 1) > MOST_COMMUNITIES:
            ranks = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))
            labels, k = np.minimum(ranks, MOST_COMMUNITIES - 1)[labels], MOST_COMMUNITIES
        return cls(data, labels, k, refitted=True)

    def _new_pair_tables(self) -> list[PairTable]:
        data, covariates = self._data, self._factors.covariates
        by_cell = block_sums(data.matrix, self.cells, self.cells, self.table.shape)
        observed = by_cell / self._dispersion, data.is_symmetric
        tables = [PairTable.of_covariate(covariate, *observed) for covariate in covariates]
        return [*tables, PairTable.of_interaction(tables, *observed)] if tables[1:] else tables

    def fit(self, labels: Array, n_rounds: int = _ROUNDS_PER_STEP) -> None:
        """Go on from the present estimates, with these labels."""
        self.labels, shape = labels, self._scales.shape[1:]
        keys = self.cells * np.int64(self.k) + labels
        # By cell and community: the out-degrees, the in-degrees, and each node's two multiplied.
        sent, received, own_pairs = (
            np.bincount(keys, values, np.prod(shape)).reshape(shape)
            for values in (*self._degrees, self._degrees.prod(axis=0))
        )
        by_block = block_sums(self._data.matrix, labels, labels, self.rates.shape)
        self._observed = by_block / self._dispersion
        for _ in range(n_rounds):
            self._fit_propensities(sent, received, own_pairs)
            sending, receiving = self._scales * (sent, received)
            own = own_pairs * self._scales.prod(axis=0)  # no node links to itself
            # F goes first, so that it gets the credit where a community is just a level.
            if self._pair_tables:
                by_cell = sending @ self.rates @ receiving.T - np.diag(own @ self.rates.diagonal())
                self._fit_factors(by_cell.clip(0).astype(np.float32))
            exposures = sending.T @ self._times(receiving) - np.diag(self.table.diagonal() @ own)
            self.rates = _shrunk_rates(self._observed, exposures.clip(0))

    def _times(self, by_cell: Array, *, transposed: bool = False) -> Array:
        return (self.table.T if transposed else self.table) @ by_cell.astype(np.float32)

    def _fit_propensities(self, sent: Array, received: Array, own_pairs: Array) -> None:
        """Half a step towards the observed degrees, at both ends at once."""
        sending, receiving = self._scales * (sent, received)
        own = own_pairs * self._scales.prod(axis=0)
        own *= np.outer(self.table.diagonal(), self.rates.diagonal())
        out_degrees = sending * (self._times(receiving) @ self.rates.T) - own
        in_degrees = receiving * (self._times(sending, transposed=True) @ self.rates) - own
        fitted = np.array([out_degrees, in_degrees]).clip(0)
        self._scales *= np.sqrt((np.array([sent, received]) + 1e-6) / (fitted + 1e-6)).clip(0.2, 5)

    def _fit_factors(self, without_factors: Array) -> None:
        for pair_table in self._pair_tables:
            before = pair_table.factors
            pair_table.update(without_factors * self.table)
            self.table = self.table * pair_table.on_cells(ratio(pair_table.factors, before))

    def pair_factors(self) -> PairFactors:
        """F, on the scale on which one community has the observed degrees."""
        return replace(self._factors, table=self.table).for_degrees(*self._degrees)

    def towards(self, direction: int) -> tuple[Array, Array, Array]:
        """Theta at the far end of a node's edges, B and F: for out-edges (0) or in-edges (1)."""
        theta = self._degrees[1 - direction] * self._scales[1 - direction, self.cells, self.labels]
        return (theta, self.rates.T, self.table.T) if direction else (theta, self.rates, self.table)

    def log_likelihood(self) -> float:
        """That of the edges and the labels, less a constant that includes the expected total."""
        matrix, sizes = self._data.matrix, np.bincount(self.labels)
        factors = replace(self._factors, table=self.table).of_edges(matrix)
        of_edges = matrix.data @ np.log(factors, dtype=np.float64) / self._dispersion
        of_edges += special.xlogy(self._observed, self.rates).sum()
        of_edges += special.xlogy(self._degrees, self._scales[:, self.cells, self.labels]).sum()
        return float(of_edges / (1 + self._data.is_symmetric) + special.xlogy(sizes, sizes).sum())

    def left_without(self, direction: int, sources: Array, targets: Array, weights: Array) -> Array:
        """The share of each edge's fitted mean that would be left if that edge were not counted.

        An edge raises the degree of its far end, and the rate of its block.
        """
        by_block = self._observed.T if direction else self._observed
        in_block = by_block[self.labels[sources], self.labels[targets]] + PSEUDOCOUNT
        of_target, weights = self._degrees[1 - direction, targets], weights / self._dispersion
        return (1 - weights / of_target).clip(0) * (1 - weights / in_block).clip(0)

    def posteriors(self, asked: Array) -> tuple[Array, Array, Array]:
        """Each node's likeliest community, its probability, and that of the `asked` one.

        Given its degree d and all other labels, a node's edges e to the communities are
        multinomial. Let `X_l` be the sum of `theta_j F_ij` over the other nodes of community l. In
        community c the node has the log likelihood

            sum_l e_l log B[c, l] - d log(sum_l B[c, l] X_l)
        """
        n, k = len(self.labels), self.k
        log_sizes = np.log(np.bincount(self.labels, minlength=k) + 1e-9)
        ends = []
        for direction, data in enumerate(self._data.directions):
            theta, rates, table = self.towards(direction)
            sums = np.bincount(self.cells * np.int64(k) + self.labels, theta, len(table) * k)
            by_cell = table @ sums.reshape(-1, k) @ rates.T
            ends.append((data.matrix, rates, by_cell, theta * table.diagonal()[self.cells]))
        likeliest, (highest, of_asked) = np.empty(n, np.int32), np.empty((2, n))
        for start in range(0, n, _ROWS_AT_ONCE):
            rows, scores = slice(start, start + _ROWS_AT_ONCE), log_sizes
            for matrix, rates, by_cell, own in ends:
                edges = compress(matrix[rows], self.labels, k) / self._dispersion
                exposures = by_cell[self.cells[rows]] - own[rows, None] * rates.T[self.labels[rows]]
                log_exposures = np.log(np.maximum(exposures, 1e-12))
                scores = (
                    scores + edges @ np.log(rates).T - edges.sum(axis=1)[:, None] * log_exposures
                )
            chances = special.softmax(scores, axis=1)
            likeliest[rows], highest[rows] = chances.argmax(axis=1), chances.max(axis=1)
            of_asked[rows] = chances[np.arange(len(chances)), asked[rows]]
        return likeliest, highest, of_asked

    def relabel(self, max_rounds: int) -> Array:
        """Classification EM, until the labels settle or a round would empty a community."""
        for _ in range(max_rounds):
            likeliest = self.posteriors(self.labels)[0]
            n_moved = np.count_nonzero(likeliest != self.labels)
            if not n_moved or len(np.unique(likeliest)) < len(np.unique(self.labels)):
                break
            self.fit(likeliest)
            if n_moved <= 0.002 * len(likeliest):  # a few may move for ever
                break
        return self.labels


def _shrunk_rates(observed: Array, exposures: Array) -> Array:
    """Each block gets half an edge at the usual rate between communities, so none is impossible."""
    between = [max(table.sum() - table.trace(), 0) + PSEUDOCOUNT for table in (observed, exposures)]
    return (observed + PSEUDOCOUNT) / (exposures + PSEUDOCOUNT * between[1] / between[0])


def refitted(data: Graph, labels: Array) -> Graph:
    """The graph, with the factors of any covariates fitted beside these communities."""
    if data.pair_factors is None:
        return data
    return replace(data, pair_factors=CovariateModel.of_largest(data, labels).pair_factors())
