from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from nac_graph.cli import main
from nac_graph.models import planted_partition, sample_bipartite, sample_dcsbm


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, with `edges.csv` (60 nodes in 2 communities) and `counts.csv`."""
    monkeypatch.chdir(tmp_path)
    graph = sample_dcsbm(60, planted_partition(2, 0.05), mean_degree=12, rng=0).matrix
    edges = [f"n{i},n{j}\n" for i, j in zip(*sparse.triu(graph).nonzero(), strict=True)]
    (tmp_path / "edges.csv").write_text("".join(["source,target\n", *edges, "n0,n0\n"]))
    counts = sample_bipartite((40, 30), [[5, 1], [1, 5]], noise="poisson", rng=0).matrix.toarray()
    table = np.column_stack([[f"cell{i}" for i in range(40)], counts])
    header = ",".join(["", *(f"gene{j}" for j in range(30))])
    np.savetxt(tmp_path / "counts.csv", table, "%s", ",", header=header, comments="")
    return tmp_path


@pytest.fixture
def run(capsys):
    """Run a command line in this process."""

    def run(line):
        code = main(line.split() if isinstance(line, str) else line)
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run
