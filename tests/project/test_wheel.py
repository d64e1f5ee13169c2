import os
import re
import shutil
import subprocess
import sys
import zipfile

import networkx as nx
import pandas as pd
import pytest

from nac_graph.cli import commands
from tests.helpers import ROOT, planted_counts, run_python

EXTRAS = ["igraph", "anndata", "zarr", "h5py", "openpyxl", "pyarrow", "dask", "distributed"]
REPORTS = {
    "demo": "",
    "test": "club.gml -k 2 --seed 0",
    "select": "club.gml --seed 0",
    "tree": "club.gml --seed 0",
    "review": "club.gml --labels club --seed 0",
    "attributes": "club.gml --seed 0",
    "compare": "club.gml club.gml --seed 0",
    "profile": "club.gml --k-max 4 --seed 0",
    "bicluster": "counts.csv --seed 0",
}


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for folder in "nac_graph", "adapters":
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, copy)
    return copy


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr


def from_a_wheel(source, site):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", source.parent, source)
    with zipfile.ZipFile(next(source.parent.glob("*.whl"))) as wheel:
        wheel.extractall(site)


def from_a_git_url(source, site):
    if shutil.which("git") is None:
        pytest.skip("needs git")
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for step in ("init",), ("add", "."), (*author, "commit", "--no-gpg-sign", "-m", "All"):
        run("git", *step, cwd=source)
    offline = "--no-index", "--no-deps", "--no-build-isolation", "--no-compile"
    address = f"git+file://localhost{source.as_posix()}"
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, address)


@pytest.mark.parametrize("install", [from_a_wheel, from_a_git_url])
def test_it_installs_whole_and_writes_reports_without_extras(install, source, tmp_path):
    expected = {
        path.relative_to(source).as_posix().replace("adapters/", "nac_graph_adapters/")
        for path in source.glob("*/**/*")
        if path.is_file()
    }
    install(source, site := tmp_path / "site")
    found = {p.relative_to(site).as_posix() for p in site.rglob("*") if p.is_file()}
    assert {name for name in found if not re.match(r"bin/|.*\.dist-info/", name)} == expected
    assert "nac_graph/py.typed" in expected

    nx.write_gml(nx.karate_club_graph(), tmp_path / "club.gml")
    counts = planted_counts((60, 40)).matrix.toarray().astype(int)
    pd.DataFrame(counts).add_prefix("gene").rename("cell{}".format).to_csv(tmp_path / "counts.csv")
    code = f"""
import sys
class NoExtras:
    def find_spec(name, *_):
        if name in {EXTRAS}:
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, NoExtras)
import nac_graph, nac_graph_adapters
from nac_graph.cli import main
for command, arguments in {REPORTS}.items():
    assert not main([command, *arguments.split(), "--report", command + ".html"])
print(nac_graph.__file__, nac_graph_adapters.__file__, sep="\\n")
"""
    printed = run_python(code, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})
    assert all(line.startswith(str(site)) for line in printed.splitlines()[-2:])
    for command in REPORTS:
        page = (tmp_path / f"{command}.html").read_text("utf-8")
        assert "<img" in page or "<svg" in page, command
    for command in "tree", "review":
        assert 'id="map"' in (tmp_path / f"{command}.html").read_text("utf-8")


def test_every_command_that_has_a_report_is_tried():
    def has_report(command):
        return any("--report" in option.opts for option in command.params)

    every = commands.command_line.commands
    assert {name for name, command in every.items() if has_report(command)} == set(REPORTS)
