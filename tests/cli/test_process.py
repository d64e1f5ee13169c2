"""What only a real process shows: imports, signals, pipes and exit codes."""

import os
import re
import signal
import subprocess
import sys

import pytest

import nac_graph
from tests.helpers import needs_posix

COMMAND = [sys.executable, "-m", "nac_graph"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def launch(line, **settings):
    return subprocess.run([*COMMAND, *line.split()], **PIPES | settings)


def launch_without(libraries, line):
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({libraries!r}));"
        "from nac_graph.cli import main; sys.exit(main())"
    )
    return subprocess.run([sys.executable, "-c", script, *line.split()], **PIPES)


@pytest.mark.parametrize(
    ("line", "text"),
    [("--help", "Examples:"), ("test --help", "Examples:"), ("--version", nac_graph.__version__)],
)
def test_help_needs_no_numerical_library(line, text):
    done = launch_without(["numpy", "scipy", "pandas", "matplotlib"], line)
    assert (done.returncode, done.stderr) == (0, "")
    assert text in done.stdout


def test_the_demo_shows_a_tree_and_a_review_of_a_real_graph(tmp_path):
    done = launch("demo --report report.html", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert re.search(r"Community \d: \d+ nodes, distinct. Best linked: Myriel", done.stdout)
    assert re.search(
        r"Of \d+ clusters, \d+ stand\. 1 is kept, but not distinct\. Merge", done.stdout
    )
    assert "Valjean" in (tmp_path / "report.html").read_text("utf-8")


def test_the_demos_simulation_needs_no_graph_library():
    done = launch_without(["igraph", "networkx", "anndata"], "demo")
    assert (done.returncode, done.stderr) == (0, "")
    assert all(
        text in done.stdout
        for text in ("not explained by 3", "4 communities. That fits", "<- elbow")
    )


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("tset edges.csv", 2, "No such command"),
        ("test edges.csv", 2, "-k, or --labels"),
        ("test edges.csv -k two", 2, "'-k'"),
        ("test edges.csv -k 2 --weight w --no-weight", 2, "contradicts"),
        ("test edges.csv -k 2 --report edges.csv", 1, "the input"),
        ("test missing.csv -k 2", 1, "no such file"),
        ("test binary.csv -k 2", 1, "binary"),
        ("test edges.csv --labels missing.csv", 1, "neither a file nor an attribute"),
        ("select edges.csv --k-max 500", 1, "--k-max 500"),
        ("bicluster edges.csv", 1, "--kind counts"),
    ],
)
def test_a_failure_is_one_line(folder, line, code, message):
    (folder / "binary.csv").write_bytes(bytes(range(1, 256)))
    done = launch(line)
    assert done.returncode == code
    assert done.stderr.startswith("Error: ") and done.stderr.count("\n") == 1
    assert message in done.stderr


@needs_posix
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_it_cleanly(folder, n_jobs):
    before = set(folder.iterdir())
    line = f"profile edges.csv --n-repeats 9999 --n-jobs {n_jobs} --progress --save out.json"
    with subprocess.Popen(
        [*COMMAND, *line.split()],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a CI job may ignore it
        **PIPES,
    ) as process:
        try:
            process.stderr.read(1)  # the progress bar: the work has begun
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert errors.endswith("Interrupted.\n") and "Traceback" not in errors
    assert set(folder.iterdir()) == before


@needs_posix
@pytest.mark.parametrize(("stream", "more"), [("stdout", ""), ("stderr", "--json --progress")])
def test_a_closed_pipe_does_not_stop_the_files(folder, stream, more):
    reader, writer = os.pipe()
    os.close(reader)
    done = launch(f"test edges.csv -k 2 --save-labels labels.csv {more}", **{stream: writer})
    os.close(writer)
    assert done.returncode == 0
    assert done.stderr in (None, "Wrote labels.csv.\n")
    assert len((folder / "labels.csv").read_text().splitlines()) == 61


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_one_line():
    with open("/dev/full", "w") as full:
        done = launch("test edges.csv -k 2", stdout=full)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: Cannot write") and done.stderr.count("\n") == 1


def test_a_terminal_without_unicode_gets_escapes(folder):
    (folder / "edges.csv").rename(folder / "Zoë.csv")
    done = launch("test Zoë.csv -k 2", env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0
    assert done.stdout.startswith(r"Read Zo\xeb.csv")
