"""Small simulated inputs that many tests share."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from scipy import sparse

from benchmarks.populations import Assay, Drawn
from nac_graph import models
from nac_graph.kernels import compiling

ROOT = Path(__file__).resolve().parents[1]
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, pipes or links")
NETT = json.loads((ROOT / "tests" / "data" / "nett_values.json").read_text())


def planted(n=300, k=3, ratio=0.1, degree=15, seed=0, **options):
    theta = models.pareto_propensities(n, rng=seed)
    blocks = models.planted_partition(k, ratio)
    return models.sample_dcsbm(
        n, blocks, mean_degree=degree, propensities=theta, rng=seed, **options
    )


def nested_graph():
    """Three faculties of three departments."""
    faculty = np.arange(9) // 3
    rates = 1 + 6 * (faculty[:, None] == faculty) + 50 * np.eye(9)
    return models.sample_dcsbm(450, rates, mean_degree=20, rng=0).matrix


def planted_counts(shape=(120, 90), dispersion=None, seed=0):
    """Two row clusters and three column clusters."""
    rng = np.random.default_rng(seed)
    return models.sample_bipartite(
        shape,
        [[4, 1, 2], [1, 4, 2]],
        propensities=rng.lognormal(0, 0.3, shape[0]),
        column_propensities=rng.lognormal(0, 0.5, shape[1]),
        noise="overdispersed" if dispersion else "poisson",
        dispersion=dispersion,
        rng=rng,
    )


def touching_and_apart(n=1400, distance=3.5):
    """Four types that touch, and a fifth far from them, all of uneven depths."""
    rng, assay, labels = np.random.default_rng(0), Assay(400, 2000), np.arange(n) * 5 // n
    activities = np.eye(5)[labels] * [*[distance / 2**0.5] * 4, 9] + rng.normal(size=(n, 5))
    programmes, depths = assay.programmes(5, 0.4, rng), rng.lognormal(0, 0.5, n)
    return Drawn(assay.measure(activities, programmes, rng, depths), labels)


def nett_matrix(graph):
    upper = sparse.csr_array((graph["count"], (graph["i"], graph["j"])), shape=(graph["n"],) * 2)
    return upper + upper.T


def documented_files(page):
    """The blocks of a page of the manual that have a file's name as their title."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    return dict(re.findall(r'```\w+ title="([^"]+)"\n(.*?)```', text, re.DOTALL))


def with_plugin(folder, name, source):
    """The environment in which `source` is an installed plugin with an entry point of that name."""
    (folder / "their_plugin.py").write_text(source)
    info = folder / "their_plugin-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: their-plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[nac_graph]\n{name} = their_plugin\n")
    return os.environ | {"PYTHONPATH": str(folder)}


def run_python(code, **options):
    """What a fresh interpreter prints."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def loops(is_compiled):
    """A context in which every loop runs compiled, or none does."""
    choices = mock.MagicMock()
    choices.__contains__.return_value = True
    choices.get = compiling.load if is_compiled else lambda name: None
    return mock.patch.object(compiling, "_ready", choices)
