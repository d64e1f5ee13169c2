"""`nac-graph compare`."""

import json

import networkx as nx
import pandas as pd
import pytest

import nac_graph


@pytest.fixture(autouse=True)
def days(folder):
    """On Tuesday the nodes `=0` and `=59` have changed places."""
    for seed, name in enumerate(["mon", "tue"]):
        graph = nx.planted_partition_graph(2, 30, 0.7, 0.02, seed=seed)
        graph = nx.relabel_nodes(
            nx.relabel_nodes(graph, {0: 59, 59: 0} if seed else {}), "={}".format
        )
        nx.to_pandas_edgelist(graph).to_csv(folder / f"{name}.csv", index=False)


def test_it_names_the_movers_and_writes_every_output(run, folder):
    outputs = "--report r.html --plot f.png --plot-map m.svg --save s.json --save-labels l.csv"
    done = run(f"compare mon.csv tue.csv --seed 0 --fdr 0.1 {outputs}")
    assert done.code == 0 and "Read tue.csv" in done.out and "2 of 60 nodes moved" in done.out
    assert sorted(nac_graph.load("s.json").moved) == ["=0", "=59"]
    assert "nac-graph compare mon.csv tue.csv --fdr 0.1 --seed 0" in (folder / "r.html").read_text()
    labels = pd.read_csv("l.csv")
    assert sorted(labels.query("moved and label_mon != label_tue")["node"]) == ["'=0", "'=59"]
    assert (
        "are consistent with"
        in run("test mon.csv --labels l.csv --label-column label_mon --seed 0").out
    )


def test_files_of_one_name_are_told_apart(run):
    assert json.loads(run("compare mon.csv ./mon.csv --json").out)["networks"] == [
        "mon.csv",
        "./mon.csv",
    ]
    assert len(set(json.loads(run("compare mon.csv mon.csv --json").out)["networks"])) == 2


def test_its_faults_are_named(run):
    assert "two or more files" in run("compare mon.csv").err
    assert "'mon' and 'edges' share no nodes" in run("compare mon.csv edges.csv").err
    assert "'counts' is a count matrix" in run("compare mon.csv counts.csv").err
    assert "write over" in run("compare mon.csv tue.csv --save tue.csv").err
    assert "(--fdr" in run("compare mon.csv tue.csv --fdr 3").err
