"""How much work the refined clusterer spends on each kind of label."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from nac_graph.clustering.kmeans import KMeansPlan


@dataclass(frozen=True)
class Effort:
    """Budgets for the eigensolver, k-means and EM."""

    products_per_digit: float  # a random start has further to go in a larger graph
    kmeans: KMeansPlan
    em_rounds: int
    looks_closer: bool = False  # at eigenvalues that are only just out of the noise, or in it

    def n_products(self, n: int) -> int:
        return round(self.products_per_digit * np.log10(max(n, 10_000)))


# Row labels are the answer. Column labels only have to be informative, and there are many of them.
FOR_ROWS = Effort(4.5, KMeansPlan(8, True, 100, 20, 0.002), em_rounds=10, looks_closer=True)
FOR_COLUMNS = Effort(2.5, KMeansPlan(2, True, 40, 8, 0.01), em_rounds=1)
FOR_FEW_COLUMNS = replace(FOR_COLUMNS, kmeans=FOR_ROWS.kmeans, em_rounds=2)
FOR_FAINT_STRUCTURE = replace(FOR_ROWS, products_per_digit=13.0, em_rounds=2, looks_closer=False)
