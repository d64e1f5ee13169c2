import subprocess
import sys

import pytest

from nac_graph import InputError, Network, hookimpl, read
from nac_graph.plugins import plugin_manager
from nac_graph.readers.messages import with_flags

EDGES = "a,b\nb,c\n"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"format": "csv"}, "No reader knows the format 'csv'.*table, xlsx"),
        ({"kind": "tree"}, "kind='tree'"),
        ({"kind": "counts", "directed": True}, "contradicts"),
        ({"layer": "raw"}, "--layer.*does not apply"),
        ({"header": 0}, "True or False"),
        ({"weight": True}, "must be text"),
        ({"separator": "::"}, "cannot be a separator"),
        ({"encoding": "rot13"}, "not known"),
        ({"max_nodes": 0}, "at least 1"),
    ],
)
def test_bad_options(read_text, options, cause):
    with pytest.raises(InputError, match=cause):
        read_text(EDGES, **options)


def test_bad_paths(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match=r"no matrix\.mtx"):
        read(tmp_path)
    with pytest.raises(InputError, match="name of a file"):
        read(3)


def test_keywords_get_their_flags_once():
    text = "Pass layout='edges', header=False or max_bytes=...."
    expected = (
        "Pass layout='edges' (--layout edges), header=False (--no-header) or "
        "max_bytes=... (--max-bytes ...)."
    )
    assert with_flags(text) == with_flags(expected) == expected


@pytest.mark.parametrize(
    ("library", "name"), [("h5py", "a.h5"), ("openpyxl", "a.xlsx"), ("anndata", "a.h5ad")]
)
def test_a_missing_library_gives_the_install_command(read_text, monkeypatch, library, name):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=f"pip install {library}$"):
        read_text("content", name)


def test_a_plugin_adds_a_format(read_text):
    class Plugin:
        @hookimpl
        def nac_graph_read(self, path, options):
            if path.suffix == ".pair":
                return Network.from_matrix([[0, int(path.read_text())]], kind=options.kind)

    plugin = Plugin()
    plugin_manager().register(plugin)
    try:
        network = read_text("7", "a.pair", kind="bipartite", transpose=True)
    finally:
        plugin_manager().unregister(plugin)
    assert (network.kind, network.matrix.toarray().tolist()) == ("bipartite", [[0], [7]])


def test_readers_load_no_numerical_library_until_they_read():
    code = (
        "import sys, nac_graph; nac_graph.read; nac_graph.plugins.plugin_manager();"
        "print(sorted({'numpy', 'pandas', 'networkx', 'h5py'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
