import html
import inspect
import json
import re
import shlex

import anndata
import pytest

import nac_graph
from nac_graph.api.keywords import DataKeywords, Keywords
from nac_graph.cli import flags
from nac_graph.cli.commands import command_line
from nac_graph.cli.wording import in_flags
from nac_graph.fit_tests import bootstrap, options
from nac_graph.fit_tests.adjusted import AdjustedTest
from nac_graph.fit_tests.method import FitTest
from nac_graph.fit_tests.methods import METHODS, methods_of
from nac_graph.fit_tests.noise import NOISES

FUNCTIONS = {
    "test": nac_graph.nac_test,
    "select": nac_graph.select_k,
    "profile": nac_graph.community_profile,
    "tree": nac_graph.community_tree,
    "review": nac_graph.review_communities,
    "bicluster": nac_graph.bicluster,
}


@pytest.mark.parametrize("command", FUNCTIONS)
def test_every_keyword_has_a_flag(command):
    keywords = set((DataKeywords if command in ("tree", "review") else Keywords).__annotations__)
    for function in (FUNCTIONS[command], nac_graph.read):
        keywords |= set(inspect.signature(function).parameters)
    keywords -= {"data", "path", "options", "rng"}
    if command == "bicluster":
        keywords -= {"axis", "degree_corrected"}
    assert keywords | {"seed"} <= {flag.name for flag in command_line.commands[command].params}


def test_the_choices_are_the_librarys():
    assert set(flags.NAC_METHODS) <= methods_of(AdjustedTest).keys()
    assert set(flags.TEST_METHODS) == set(flags.ALL_METHODS) & methods_of(FitTest).keys()
    assert set(flags.ALL_METHODS) == METHODS.keys()
    assert flags.CALIBRATIONS == options.CALIBRATIONS
    assert tuple(bootstrap.RULES) == flags.BOOTSTRAP_RULES
    assert tuple(NOISES) == flags.NOISES


@pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")
@pytest.mark.parametrize(
    ("line", "reading", "keywords"),
    [
        (
            "test edges.csv -k 2 --directed --no-weight",
            {"directed": True, "weight": False},
            {"k": 2},
        ),
        ("select edges.csv", {}, {}),
        ("select edges.csv --alpha 0.01 --k-max 3", {}, {"alpha": 0.01, "k_max": 3}),
        ("profile edges.csv --method snac --n-repeats 2", {}, {"method": "snac", "n_repeats": 2}),
        ("select edges.csv --k-max 1 --fallback elbow", {}, {"k_max": 1, "fallback": "elbow"}),
        ("tree edges.csv --alpha 0.01", {}, {"alpha": 0.01}),
        ("bicluster counts.csv --transpose --k-rows 2", {"transpose": True}, {"k_rows": 2}),
    ],
)
def test_json_is_the_librarys_answer_and_nothing_else(run, line, reading, keywords):
    command, file = line.split()[:2]
    done = run(f"{line} --seed 3 --json --progress")
    expected = FUNCTIONS[command](nac_graph.read(file, **reading), **keywords, rng=3)
    assert done.code == 0
    assert json.loads(done.out) == expected.to_dict()
    assert done.err.startswith(f"Read {file}: ")


def test_it_first_says_what_it_read_and_warns_on_standard_error(run):
    done = run("test edges.csv -k 20 --method snac+")
    first, second = done.out.splitlines()[:2]
    assert first.startswith("Read edges.csv: undirected graph of 60 nodes")
    assert second == "Set aside: 1 self-loop."
    assert re.search(r"20 communities.*--seed \d+", done.out, re.DOTALL)
    assert "Warning" not in done.out
    assert done.err and all(line.startswith("Warning: ") for line in done.err.splitlines())


def test_it_writes_every_kind_of_file(run, folder):
    run("profile edges.csv --k-max 3 --plot a.PNG --plot-matrix b.pdf --save c.json")
    run("test edges.csv -k 2 --plot d.svg --plot-map e.pdf")
    starts = {"a.PNG": b"\x89PNG", "b.pdf": b"%PDF", "d.svg": b"<?xml", "e.pdf": b"%PDF"}
    for name, start in starts.items():
        assert (folder / name).read_bytes().startswith(start)
    assert nac_graph.load("c.json").ks.tolist() == [1, 2, 3]
    assert len(list(folder.iterdir())) == 7


@pytest.mark.parametrize(
    "line",
    [
        "test edges.csv -k 2 --method snac+ --no-directed --comments '' --header",
        "select edges.csv --method bethe-hessian",
        "bicluster counts.csv --k-rows 2 --k-columns 2",
    ],
)
def test_the_report_has_a_profile_and_a_command_that_repeats_the_run(run, folder, line):
    first = run([*shlex.split(line), "--json", "--report", "report.html"])
    page = (folder / "report.html").read_text("utf-8")
    assert re.search(r"<h2>(Profile|Rows: profile)</h2>", page)
    command = shlex.split(html.unescape(re.search('<pre id="command">(.*?)</pre>', page)[1]))
    assert "--report" not in command
    assert run([*command[1:], "--json"]).out == first.out


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("k_max=50 is too many.", "k_max=50 (--k-max 50) is too many."),
        ("Use method='snac+', or k=2.", "Use method='snac+' (--method snac+), or k=2 (-k 2)."),
        ("alpha must be small.", "alpha (--alpha) must be small."),
        ("degree_corrected=False", "degree_corrected=False (--no-degree-corrected)"),
        ("Pass kind='counts'.", "Pass kind='counts' (--kind counts)."),
        ("Use select_k, or sides=.", "Use 'nac-graph select', or sides= (--sides)."),
        ("Poisson noise at node 'k_max'.", "Poisson noise at node 'k_max'."),
    ],
)
def test_messages_show_the_flag(message, shown):
    assert in_flags(message) == shown
    assert in_flags(shown) == shown


def test_an_unexpected_error_is_one_line_too(run, monkeypatch):
    def crash(*_arguments, **_keywords):
        print("a plugin's chatter")
        raise RuntimeError("two\nlines")

    monkeypatch.setattr("nac_graph.api.testing.nac_test", crash)
    done = run("test edges.csv -k 2 --json")
    assert (done.code, done.out) == (1, "")
    assert done.err.splitlines()[-1].startswith("Error: Unexpected RuntimeError: two lines.")


def test_batches_come_from_a_file_or_from_attributes(run, folder):
    donors = ["a", "b"] * 20
    (folder / "donors.txt").write_text("\n".join(["donor", *donors]))
    cells = anndata.AnnData(nac_graph.read("counts.csv").matrix)
    cells.obs["donor"], cells.obs["lane"] = donors, [0] * 20 + [1] * 20
    cells.write_h5ad("cells.h5ad")
    expected = nac_graph.nac_test(cells, 2, batch="donor", rng=1).pvalue
    for data in ("counts.csv --batch donors.txt", "cells.h5ad --batch donor"):
        done = run(f"test {data} -k 2 --seed 1 --json")
        assert json.loads(done.out)["pvalue"] == expected and "in 2 batches" in done.err
    done = run("select cells.h5ad --batch donor --batch lane --report page.html")
    assert "in 4 batches" in done.out
    assert "--batch donor --batch lane" in (folder / "page.html").read_text()
    assert (
        "over or into the input" in run("tree counts.csv --batch donors.txt --save donors.txt").err
    )
    assert "(--batch) is for bipartite" in run("tree edges.csv --batch donors.txt").err
