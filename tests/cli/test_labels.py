import csv
import dataclasses
import io
import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import example as also
from hypothesis import strategies as st

from nac_graph import InputError, Side
from nac_graph.cli.label_csv import labels_as_csv
from nac_graph.cli.partitions import partition_from
from tests.results.examples import HOSTILE, example

SIDE = Side(["Ann", "Zoë", "007", "#tag"], {"club": list("xxyy")})


def csv_of(names):
    labelled = {"nodes": names, "labels": np.arange(len(names))}
    return labels_as_csv(dataclasses.replace(example("test"), **labelled))


def read_labels(folder, content, side=SIDE):
    (folder / "labels.txt").write_bytes(content.encode() if isinstance(content, str) else content)
    return partition_from("labels.txt", side, "rows")


def test_formulas_are_neutralised_and_nothing_else():
    formulas = ["=1+1", "+a", "-1+1", "@SUM(A1)", "\t=1", " =1", "'=1"]
    ordinary = ["Ann", "-3", "-1.5e3", "a=b", "O'Neil", "'s", 'a,"b"', "$x^$", HOSTILE[0]]
    rows = list(csv.reader(io.StringIO(csv_of([*formulas, *ordinary]))))
    assert [name for name, _ in rows] == ["node", *(f"'{f}" for f in formulas), *ordinary]
    assert '"a;=1"' in csv_of(["a;=1"])


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.text() | st.text("='-+#,;\" \r\na1") | st.integers(), min_size=1, max_size=8))
@also(["node", "=a", "'=a", "twin", "twin", "", "# a", "a,\nb"])
def test_any_names_that_we_wrote_are_read_back(folder, names):
    assert read_labels(folder, csv_of(names), Side(names)) == list(range(len(names)))


def test_our_file_may_be_sorted_and_saved_by_a_spreadsheet(folder):
    header, *lines = csv_of([*HOSTILE, "'=1+1"]).replace(",", ";").splitlines()
    content = "\r\n".join([header, *reversed(lines)]).encode("utf-8-sig")
    assert read_labels(folder, content, Side([*HOSTILE, "'=1+1"])) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "content",
    [
        "5\n5\n7\n7\n",
        "# my labels\nparty\r\n5\r\n5\r\n\r\n7\r\n7",
        "#tag,7\n007,7\nAnn,5\nZoë,5\nStranger,9\n",
        "who;party\nZoë;5\nAnn;5\n007;7\n#tag;7\n".encode("cp1252"),
        "Zoë\t5\nAnn\t5\n007\t7\n#tag\t7\n".encode("utf-16"),
        "Zoë 5\nAnn  5\n007 7\n#tag 7\n",
        "label,node\n5,Zoë\n5,Ann\n7,007\n7,#tag\n",
        ",node,label,misfit\n0,Zoë,5,0.1\n1,Ann,5,\n2,007,7,2\n3,#tag,7,1\n",
        '"age" "cluster"\n"Zoë" 1 5\n"Ann" 2 5\n"007" 3 7\n"#tag" 4 7\n',
    ],
)
def test_labels_are_read_in_many_forms(folder, content):
    assert read_labels(folder, content) == [5, 5, 7, 7]


def test_labels_may_be_words_or_missing_or_an_attribute(folder):
    assert read_labels(folder, "T cell\nT cell\nB\nB\n") == ["T cell", "T cell", "B", "B"]
    assert read_labels(folder, "Ann,a\nZoë,\n007,b\n") == ["a", None, "b", None]
    assert partition_from("club", SIDE, "rows") == "club"
    with pytest.raises(InputError, match=r"neither a file nor an attribute.*'club'"):
        partition_from("clubs", SIDE, "rows")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# nothing\n", "no labels"),
        ("1\n1\n2\n2\n2\n", "5 labels, but there are 4"),
        ("party\n1\n1\n2\n", "3 labels, but there are 4"),
        ("Ann,1\nZoë,1\nAnn,2\n", "'Ann' two labels"),
        ("a,1\nb,2\n", "None of its names"),
        ("a 1\nb 1\nc 2\nd 2\n", "None of its names"),
        ("Ann,1,2\nZoë,1,2\n", "3 columns"),
        (b"\x01\x02\x03", "UTF-8"),
    ],
)
def test_unclear_labels_are_refused(folder, content, message):
    with pytest.raises(InputError, match=rf"labels\.txt: .*{message}"):
        read_labels(folder, content)


@pytest.mark.parametrize(
    ("writing", "reading", "key"),
    [
        ("select edges.csv", "edges.csv", "labels"),
        ("bicluster counts.csv --k-rows 2 --k-columns 3", "counts.csv", "row_labels"),
        (
            "bicluster counts.csv --k-rows 2 --k-columns 3",
            "counts.csv --axis columns --column-labels saved.csv",
            "column_labels",
        ),
    ],
)
def test_saved_labels_can_be_tested(run, writing, reading, key):
    saved = json.loads(run(f"{writing} --seed 0 --json --save-labels saved.csv").out)
    tested = json.loads(run(f"test {reading} --labels saved.csv --json").out)
    assert tested["labels"] == saved[key]


def test_a_review_saves_names_that_the_next_one_reads_back(run, folder):
    (folder / "mine.csv").write_text("".join(f"n{node},=all\n" for node in range(60)))
    first = run("review edges.csv --labels mine.csv --seed 0 --save-labels mended.csv")
    assert "Split '=all' in two." in first.out
    rows = list(csv.reader((folder / "mended.csv").read_text().splitlines()))
    assert {label for _, label in rows[1:]} == {"'=all", "'=all.2"}
    again = json.loads(run("review edges.csv --labels mended.csv --seed 0 --json").out)
    assert sorted(again["given_names"]) == ["=all", "=all.2"] and again["advice"] == ["keep"] * 2
    assert "nac-graph review" in run("test edges.csv --labels mended.csv").out
    assert run("review edges.csv").code == 2
