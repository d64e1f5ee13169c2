"""A method and a format each take one file. The files are the manual's own examples."""

import json
import shutil
import subprocess
import sys

import networkx as nx
import pytest

import nac_graph
from tests.helpers import ROOT, documented_files, run_python, with_plugin


def command(line, **settings):
    arguments = [sys.executable, "-m", "nac_graph", *line.split()]
    return subprocess.run(arguments, capture_output=True, text=True, **settings)


def test_a_method_is_one_new_file(tmp_path):
    ((path, source),) = documented_files("architecture.md").items()
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "nac_graph", tmp_path / "nac_graph", ignore=ignored)
    (tmp_path / path).write_text(source)
    for name, graph in (
        ("blocks", nx.planted_partition_graph(3, 80, 0.4, 0.02, seed=0)),
        ("ring", nx.watts_strogatz_graph(120, 10, 0.05, seed=0)),
    ):
        nx.write_edgelist(graph, tmp_path / f"{name}.txt", data=False)

    line = "select blocks.txt --method Triangles --alpha 0.001 --seed 0 --json --report r.html"
    done = command(line, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    stored = json.loads(done.stdout)
    assert (stored["k"], stored["fits"], stored["run"]["options"]["n_bootstrap"]) == (3, True, 10)
    assert "using a count of triangles" in (tmp_path / "r.html").read_text("utf-8")
    done = command("test ring.txt -k 3 --method triangles --seed 0 --n-jobs 2", cwd=tmp_path)
    assert "not explained by 3 communities" in done.stdout
    assert "'triangles'" in command("test ring.txt -k 3 --method squares", cwd=tmp_path).stderr


def test_a_format_is_one_new_file(tmp_path):
    environment = with_plugin(tmp_path, "walks", documented_files("plugins.md")["walks.py"])
    (tmp_path / "by-name.walk").write_text("a b c")
    for name, text in (("by-content.txt", "WALK a b c d"), ("asked.txt", "a b c d e")):
        (tmp_path / name).write_text(text)
    code = """
from nac_graph import InputError, read
print(read("by-name.walk").n_edges, read("by-content.txt").n_edges)
print(read("asked.txt", format="walk", directed=True))
for options in {"sheet": "1"}, {"format": "run"}:
    try:
        read("by-name.walk", **options)
    except InputError as error:
        print(error)
"""
    sizes, asked, unused, unknown = run_python(code, cwd=tmp_path, env=environment).splitlines()
    assert (sizes, asked) == ("2 3", "<Network: directed graph of 5 nodes and 4 edges>")
    assert "does not apply to the format 'walk'" in unused and unknown.endswith("walk.")


def test_a_plugins_format_comes_before_ours_and_a_broken_one_stops_nothing(tmp_path):
    class Theirs:
        @nac_graph.hookimpl
        def nac_graph_formats(self):
            def read(path, options):
                return nac_graph.Network.from_matrix([[1, 2, 3]])

            return [nac_graph.readers.Format("pairs", read, (".mtx",))]

    class Broken:
        @nac_graph.hookimpl
        def nac_graph_formats(self):
            raise RuntimeError("boom")

    (tmp_path / "a.mtx").write_text("a,b\n")
    manager, plugins = nac_graph.plugins.plugin_manager(), [Theirs(), Broken()]
    try:
        for plugin in plugins:
            manager.register(plugin)
        with pytest.warns(nac_graph.PluginWarning, match="boom"):
            assert nac_graph.read(tmp_path / "a.mtx").shape == (1, 3)
    finally:
        for plugin in plugins:
            manager.unregister(plugin)
