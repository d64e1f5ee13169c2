"""Type aliases shared across the package."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Csr: TypeAlias = Any  # scipy.sparse.csr_array, which ships no type information
Rng: TypeAlias = np.random.Generator
Kind: TypeAlias = Literal["undirected", "directed", "bipartite", "counts"]
