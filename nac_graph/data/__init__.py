"""The data as the statistical core sees it: a matrix, its sampling weights and its design.

The design is the rows' batches and covariates: see `covariates.py`.
"""

from nac_graph.data.covariates import Covariate, PairFactors, Trends
from nac_graph.data.dataset import Dataset
from nac_graph.data.large import LargeTable
from nac_graph.data.matrix import DataMatrix

__all__ = ["Covariate", "DataMatrix", "Dataset", "LargeTable", "PairFactors", "Trends"]
