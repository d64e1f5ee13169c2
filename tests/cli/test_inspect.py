"""Seeing what was read, and following the advice in errors."""

import pickle
import shlex

import pytest

import nac_graph
from tests.readers.contents import FAULTS

SURVEY = FAULTS / "survey_counts.csv"


def test_it_shows_names_values_and_what_was_set_aside(run, folder):
    rows = ["a,x,1,2,3,0,6", "b,y,4,0,9,0,13", "c,z,0,0,0,0,0", "d\x1b[2J,w,7,1,1,0,9"]
    (folder / "t.csv").write_text("\n".join(["gene,symbol,S1,S2,S3,S4,total", *rows]))
    done = run("inspect t.csv --encoding utf-8 --kind counts")
    lines = done.out.splitlines()
    assert (done.code, done.err, "\x1b" in done.out) == (0, "", False)
    assert lines[0] == "t.csv: count matrix of 4 rows x 4 columns with 8 non-zero cells."
    assert "Columns: 'S1', 'S2', 'S3', 'S4'" in lines
    assert ["b", "4", "0", "9", "0"] in [line.split() for line in lines]
    assert lines[lines.index("Set aside:") + 1 :][:4] == [
        "- 1 column, as text: 'symbol'. To name the rows by 'symbol', pass names='symbol' "
        "(--names symbol).",
        "- 1 column, as the sum of other columns: 'total'. To count 'total', pass keep='total' "
        "(--keep total).",
        "- 1 row, as empty: 'c'. The label is then -1.",
        "- 1 column, as empty: 'S4'. The label is then -1.",
    ]
    network = nac_graph.read("t.csv", encoding="utf-8", kind="counts")
    assert repr(pickle.loads(pickle.dumps(network)).inspect()) + "\n" == done.out


def test_it_lists_all_that_a_note_abridges(run, folder):
    header = ["source", "target", *(f"fact_{'x' * n}" for n in range(12))]
    (folder / "e.csv").write_text(
        "\n".join([",".join(header), *(f"a,{b}" + ",k" * 12 for b in "bcd")])
    )
    assert "and 4 more" in nac_graph.read("e.csv").notes[0]
    assert all(repr(title) in run("inspect e.csv").out for title in header[2:])


def test_it_takes_the_flags_for_reading(run):
    assert "Rows: 'gene0'" in run("inspect counts.csv --transpose").out
    shown = run("inspect edges.csv --directed").out
    assert "from its row to its column" in shown
    assert "1 self-loop" in shown
    assert run("inspect absent.csv").code == 1


def test_every_analysis_of_a_file_says_what_it_took(run):
    took = "Took 'cell0', 'cell1' and 38 more for the rows, and 'gene0', 'gene1' and 28 more for"
    assert run("test counts.csv -k 2").out.count(took) == 1
    assert took in nac_graph.nac_test(nac_graph.read("counts.csv"), 2, rng=0).summary()
    assert run("compare edges.csv ./edges.csv").out.count("and 58 more for the nodes.") == 2


@pytest.mark.parametrize(
    "command",
    [
        "test -k 2",
        "select",
        "tree",
        "attributes --attributes {labels}",
        "profile --k-max 2",
        "bicluster",
        "review --labels {labels} --label-column cluster",
    ],
)
def test_a_file_of_batches_has_a_flag_for_its_column(run, command):
    name, *flags = shlex.split(command.format(labels=FAULTS / "survey_labels_titled.csv"))
    line = [
        name,
        str(SURVEY),
        *flags,
        "--batch",
        str(FAULTS / "survey_metadata.tsv"),
        "--seed",
        "0",
    ]
    assert "'body-site', 'subject', 'day' with --batch-column" in run(line).err
    done = run([*line, "--batch-column", "subject"])
    assert (done.code, "The rows are in 2 batches." in done.out) == (0, True)


def test_other_ways_to_name_a_column(run, folder):
    metadata, table = str(FAULTS / "survey_metadata.tsv"), nac_graph.read(SURVEY)
    both = "--batch", metadata, "--batch-column", "subject", "--batch-column", "day"
    assert "in 6 batches" in run(["test", str(SURVEY), "-k", "1", *both]).out
    with pytest.raises(nac_graph.InputError, match="batch=, and pass the file as attributes="):
        nac_graph.nac_test(table, 2, batch=metadata)
    result = nac_graph.nac_test(table, 2, batch="subject", attributes=metadata, rng=0)
    assert "The rows are in 2 batches." in result.run.notes
    (folder / "g.csv").write_text(
        "gene,a,b\n" + "".join(f"gene{n},{n % 3},{n % 2}\n" for n in range(30))
    )
    assert "--column-label-column" in run("test counts.csv -k 2 --column-labels g.csv").err
    assert run("test counts.csv -k 2 --column-labels g.csv --column-label-column a").code == 0
    assert "Give it with --batch" in run("tree counts.csv --batch-column a").err


@pytest.mark.parametrize("flags", [[], ["--label-column", "cluster"]])
def test_titles_above_the_header_of_labels(run, flags):
    labels = "--labels", str(FAULTS / "survey_labels_titled.csv")
    assert (
        run(["review", str(SURVEY), *labels, *flags, "--seed", "0", "--save", "r.json"]).code == 0
    )
    review = nac_graph.load("r.json")
    assert (review.given_names, list(map(len, review.communities))) == (["A", "B"], [12, 12])


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        RuntimeError("can't start new thread"),
        OSError(12, "Cannot allocate memory"),
        ImportError("libscipy.so: failed to map segment from shared object"),
    ],
)
@pytest.mark.parametrize(
    "place", ["nac_graph.nac_test", "nac_graph.readers.tables.reading.read_table"]
)
def test_a_lack_of_memory_is_called_that(run, monkeypatch, error, place):
    def fail(*_, **__):
        raise RuntimeError("a library's own words") from error

    monkeypatch.setattr(place, fail)
    done = run("test edges.csv -k 2")
    assert (done.code, "bug" in done.err) == (1, False)
    assert "not enough memory" in done.err
    assert "--backed" in done.err
