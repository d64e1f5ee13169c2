import os
import shutil
import subprocess
import sys
import zipfile

from tests.helpers import ROOT, run_python


def test_the_wheel_is_whole_and_works_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in "nac_graph", "adapters":
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, source)
    expected = {
        path.relative_to(source).as_posix().replace("adapters/", "nac_graph_adapters/")
        for path in source.glob("*/**/*")
        if path.is_file()
    }
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(site)
    assert "nac_graph/py.typed" in expected

    code = (
        "import nac_graph, nac_graph_adapters, networkx as nx; "
        "print(nac_graph_adapters.__file__, nx.karate_club_graph().nac_test(2).to_html()[:15])"
    )
    printed = run_python(code, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)})
    assert printed.startswith(str(site)) and printed.lower().endswith("<!doctype html>")
