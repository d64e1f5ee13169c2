"""`nac-graph attributes`, `--covariates`, `--attributes` and `--skip-unlabelled`."""

import json

import pytest

from nac_graph.models import planted_partition, sample_dcsbm


@pytest.fixture(autouse=True)
def people(folder):
    """As R writes it, in another order than the nodes', with two unknown teams."""
    teams = sample_dcsbm(60, planted_partition(2, 0.05), mean_degree=12, rng=0).labels
    lines = [f'"n{n}",{"NA" if n < 2 else "ab"[teams[n]]},{n * 7 % 31 + 0.5}' for n in range(60)]
    (folder / "people.csv").write_text("\n".join(['"team","age"', *lines[::-1]]))


def test_attributes_are_ranked_from_a_file(run, folder):
    done = run("attributes edges.csv --attributes people.csv --seed 0 --json --report r.html")
    stored = json.loads(done.out)
    assert stored["attributes"] == ["team", "age"] and stored["n_known"] == [58, 60]
    assert stored["n_levels"] == [2, 0] and "mostly team" in (folder / "r.html").read_text()


def test_covariates_and_labels_may_name_its_columns(run):
    tree = run("tree edges.csv --attributes people.csv --covariates team --seed 0").out
    assert "1 community." in tree and "team (2 levels; 2 unknown" in tree
    assert "age (numeric)" in run("test edges.csv -k 1 --covariates people.csv --seed 0").out
    review = "review edges.csv --attributes people.csv --labels team --seed 0"
    assert "(--skip-unlabelled)" in run(review).err
    assert "Left out: 2 unlabelled nodes" in run(f"{review} --skip-unlabelled").out


def test_the_file_is_protected_and_its_faults_are_named(run, folder):
    assert "write over" in run("tree edges.csv --covariates people.csv --save people.csv").err
    assert "no attribute to rank" in run("attributes edges.csv").err
    (folder / "twice.csv").write_text("node,t,t\nn0,1,2\nn1,2,1\n")
    assert "twice.csv: Two of its columns" in run("attributes edges.csv --attributes twice.csv").err
