"""Plugins for networkx, igraph, pandas and AnnData, installed as `nac_graph_adapters`.

They load during `import nac_graph`, so each imports its library and numpy only when it is used.
"""

import nac_graph  # noqa: F401  (first, so that it finds whole adapters, not half-imported ones)
