"""How long `nac_graph.read` takes on a large edge list, beside `pandas.read_csv`.

Run it with `python -m benchmarks.reading`. The target is a ratio of at most 3.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from nac_graph.readers import read

# The prefix of each node's name, and whether there is a column of counts.
CASES = {
    "integer names": ("", False),
    "integer names, counts": ("", True),
    "text names": ("user_", False),
}
LINES_PER_WRITE = 500_000


def write_edge_list(path: Path, n_lines: int, n_nodes: int, prefix: str, counts: bool) -> None:
    """Random edges in random order, the hardest order for building a sparse matrix."""
    rng = np.random.default_rng(0)
    template = f"{prefix}{{}},{prefix}{{}}" + (",{}\n" if counts else "\n")
    with path.open("w") as file:
        file.write("source,target,count\n" if counts else "source,target\n")
        for start in range(0, n_lines, LINES_PER_WRITE):
            size = min(LINES_PER_WRITE, n_lines - start)
            ends = rng.integers(n_nodes, size=(2, size)).tolist()
            file.writelines(map(template.format, *ends, rng.integers(1, 10, size).tolist()))


def seconds(reader: Callable[[Path], object], path: Path) -> float:
    """The time of one call, without the time to free its result."""
    start = time.perf_counter()
    result = reader(path)
    elapsed = time.perf_counter() - start
    del result
    return elapsed


def main() -> None:
    """Print the best time of each reader, and their ratio."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=10_000_000)
    parser.add_argument("--nodes", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print(f"{arguments.lines:,} lines, {arguments.nodes:,} nodes, best of {arguments.repeats}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.csv"
        for case, (prefix, counts) in CASES.items():
            write_edge_list(path, arguments.lines, arguments.nodes, prefix, counts)
            # Repeats run back to back, so that each reader reuses the memory it has just freed.
            theirs, ours = (
                min(seconds(reader, path) for _ in range(arguments.repeats))
                for reader in (pd.read_csv, read)
            )
            print(
                f"{case:22} pandas.read_csv {theirs:5.2f} s   nac_graph.read {ours:5.2f} s   "
                f"ratio {ours / theirs:.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
