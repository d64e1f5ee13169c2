"""Every example in the README, the manual and the docstrings runs."""

import doctest
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from tests.helpers import ROOT

SCHOOL = "High-School_data_2013.csv.gz"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "nac_graph").rglob("*.py"))
    if ">>>" in path.read_text()
]


def script_of(page):
    """Its Python blocks and `nac-graph` commands, in order. A block with a title is a file."""
    parts = []
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.S | re.M):
        if language == "python":
            parts.append(block)
        for line in block.replace("\\\n", "").splitlines() if language == "sh" else []:
            if line.startswith("nac-graph "):
                # In the page's own process, which spares each command the time to start.
                arguments = shlex.split(line, comments=True)[1:]
                parts.append(f"from nac_graph.cli import main\nassert main({arguments!r}) == 0")
    return "\n".join(parts)


def write_contacts(path):
    """The school's counts for each day, as its authors' lines of a time, two pupils and classes."""
    stem = ROOT.parent / "shared" / "data" / "labelled" / "graphs" / "high_school_days"
    edges, classes = pd.read_csv(f"{stem}.csv"), pd.read_csv(f"{stem}.rows.csv")["label"].to_numpy()
    lines = edges.loc[edges.index.repeat(edges["contacts"]), ["day", "source", "target"]]
    lines["day"] = 1385982020 + 86400 * (lines["day"] - 1)
    lines = lines.assign(first=classes[lines["source"]], second=classes[lines["target"]])
    lines.to_csv(path, sep=" ", header=False, index=False)


@pytest.mark.parametrize("page", [p for p in PAGES if script_of(p)], ids=lambda page: page.stem)
def test_page_examples_run(page, tmp_path, request):
    if "Caltech36.mat" in script_of(page):
        request.getfixturevalue("shared")
        shutil.copy(ROOT.parent / "shared" / "data" / "fb100" / "Caltech36.mat", tmp_path)
    if SCHOOL in script_of(page):
        request.getfixturevalue("shared")
        write_contacts(tmp_path / SCHOOL)
    (tmp_path / "page.py").write_text(script_of(page))
    # scanpy's neighbours take a minute to compile, and a second to run uncompiled.
    env = os.environ | ({"NUMBA_DISABLE_JIT": "1"} if "import scanpy" in script_of(page) else {})
    command = [sys.executable, "page.py"]
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    if page.name == "README.md":
        shown = re.search(r"```text\n(.*?)```", page.read_text(), re.S)[1]
        without_figures = [re.sub(r"-?[\d.]+(e-\d+)?", "#", text) for text in (shown, done.stdout)]
        assert without_figures[0] in without_figures[1]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples_run(name):
    outcome = doctest.testmod(importlib.import_module(name))
    assert outcome.attempted and not outcome.failed


def test_the_manual_builds_without_a_broken_link(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "degree_quantile" in (tmp_path / "api" / "index.html").read_text()
