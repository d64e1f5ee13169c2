"""What a user gets of modules: frames, scores, AnnData, files, the heatmap and the report."""

import copy
import pickle
import re

import anndata
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import sparse

import nac_graph
from benchmarks.planted_modules import Design
from nac_graph import InputError
from nac_graph.cli import main
from nac_graph.results.module_view import _without_lineage

pytestmark = pytest.mark.filterwarnings("ignore::nac_graph.ReliabilityWarning")
TYPES = np.array(["T", "B", "$N^K$"])
HOSTILE = "=<b>$x^$,\t"


@pytest.fixture(scope="module")
def cells():
    """Its first row and its first column are empty."""
    design = Design(300, 300, 4, 3, (15, 40), mean_count=5, batch_effect=0.4)
    drawn = design.draw(np.random.default_rng(0))
    counts = sparse.csr_array(np.pad(drawn.counts.toarray(), ((1, 0), (1, 0))))
    obs = {"type": TYPES[[0, *drawn.types]], "run": np.array([*"xyz"])[[0, *drawn.batches]]}
    obs["age"] = np.linspace(-1, 9, 301)
    var = {"truth": [-1, *drawn.modules], "symbol": [f"{HOSTILE}{j}" for j in range(301)]}
    names = [f"cell{i}" for i in range(301)], [f"gene{j}" for j in range(301)]
    return anndata.AnnData(counts, pd.DataFrame(obs, names[0]), pd.DataFrame(var, names[1]))


@pytest.fixture(scope="module")
def result(cells):
    """A block model nearly fits these columns, so the default might not look for modules."""
    options = {"labels": "type", "batch": "run", "attributes": ["age"]}
    return nac_graph.bicluster(cells, modules=True, rng=0, **options)


def texts(ax):
    ax.figure.canvas.draw()
    return {text.get_text() for text in ax.figure.findobj(lambda a: hasattr(a, "get_text"))}


def test_the_frames_agree_with_the_labels(cells, result):
    members, summary = result.module_frame(), result.module_summary()
    assert result.has_modules and result.k_columns == 4
    assert list(members) == ["column", "symbol", "module", "score"]
    labels = pd.Series(result.column_labels, cells.var_names)
    assert dict(zip(members["column"], members["module"], strict=True)) == dict(labels[labels >= 0])
    assert members.equals(members.sort_values(["module", "score"], ascending=[True, False]))
    assert summary["size"].tolist() == members.groupby("module").size().tolist()
    assert result.cluster_frame()["size"].tolist()[3:] == summary["size"].tolist()
    assert not result.column_selection.fits


def test_a_marker_module_is_high_in_its_type_and_the_other_in_none(cells, result):
    truth = cells.var["truth"].groupby(result.column_labels).median().drop(-1).astype(int)
    expected = [[TYPES[module]] if module < 3 else [] for module in truth]
    assert result.module_summary()["high_in"].tolist() == expected
    means = pd.DataFrame(result.module_scores).groupby(cells.obs["type"].to_numpy()).mean()
    for row in result.module_activity().itertuples():
        assert row.mean_score == pytest.approx(means.loc[row.row_cluster, row.module], abs=1e-5)
    assert set(result.markers()["row_cluster"]) == set(TYPES)


def test_scores_are_standardised_and_free_of_depth_and_batch(cells, result):
    assert np.isnan(result.module_scores[0]).all()
    scores = pd.DataFrame(result.module_scores[1:])
    assert np.allclose(scores.mean(), 0, atol=1e-4) and np.allclose(
        scores.std(ddof=0), 1, atol=1e-4
    )
    assert abs(scores.corrwith(pd.Series(np.log(cells.X[1:].sum(axis=1))))).max() < 0.2
    assert abs(scores.groupby(cells.obs["run"].to_numpy()[1:]).mean()).max(axis=None) < 0.25


def test_block_enrichment_counts_the_background_in_its_margins(cells, result):
    rows, columns = result.row_labels == 1, result.column_labels == 2
    counts = cells.X.toarray()
    expected = counts[rows].sum() * counts[:, columns].sum() / counts.sum()
    assert result.block_enrichment[1, 2] == pytest.approx(counts[rows][:, columns].sum() / expected)


def test_anndata_gets_members_and_scores_by_name(cells, result, tmp_path):
    target = cells[::-1, ::-1].copy()
    result.write_to(target)
    target.write_h5ad(tmp_path / "cells.h5ad")
    target = anndata.read_h5ad(tmp_path / "cells.h5ad")
    members = result.module_frame().set_index("column")
    written = target.var.dropna(subset="nac").loc[members.index]
    assert target.var["nac"].count() == target.var["nac_score"].count() == len(members)
    assert written["nac"].astype(int).tolist() == members["module"].tolist()
    assert written["nac_score"].tolist() == members["score"].tolist()
    assert np.array_equal(target.obsm["nac_modules"], result.module_scores[::-1], equal_nan=True)
    assert (target.obs["nac"].astype(str) == target.obs["type"].astype(str))[:-1].all()
    nac_graph.nac_test(target, 1, rng=0).write_to(target)
    assert "nac_modules" not in target.obsm and "nac_score" not in target.var


def test_it_is_stored_whole(result):
    for again in (nac_graph.load(result.to_dict()), pickle.loads(pickle.dumps(result))):
        assert again.to_dict() == result.to_dict()
        assert again.module_summary().equals(result.module_summary())
        assert again._chart().render("svg", 40) == result._chart().render("svg", 40)


@pytest.mark.parametrize("path", ["correlations", "pvalues", "heatmap.bands", "heatmap.columns"])
def test_damaged_modules_are_refused(result, path):
    stored = copy.deepcopy(result.to_dict())
    part = stored["module_data"]
    for key in path.split("."):
        part = part[key]
    part.pop()
    with pytest.raises(InputError, match="module_data"):
        nac_graph.load(stored)


def test_the_heatmap_names_members_clusters_and_bars(cells, result):
    further = {"even": np.arange(301) % 2 == 0, "blank": [None] * 301}
    ax = result.plot_modules(Figure().add_subplot(), attributes=further)
    best = result.module_frame().groupby("module")["symbol"].first().str.replace("\t", " ")
    assert {*best, *TYPES, "run", " run: x", " even: True", " age: -0.967", " age: 9"} <= texts(ax)
    assert ax.get_ylim()[0] == result.k_columns  # a unit for each, whatever its size


def test_the_heatmap_shows_each_band_within_one_cluster_and_each_marker_in_its_type(result):
    heatmap = result.module_data.heatmap
    clusters = pd.Series(result.row_labels[1:]).groupby(heatmap.bands[1:]).agg(["first", "nunique"])
    assert (clusters["nunique"] == 1).all() and np.count_nonzero(np.diff(clusters["first"])) == 2
    highest = pd.DataFrame(heatmap.values).groupby(clusters["first"]).mean().idxmax()
    high_in = result.module_summary()["high_in"][result.column_labels[heatmap.columns]]
    names = result.row_cluster_names
    assert all(where in ([], [names[c]]) for where, c in zip(high_in, highest, strict=True))


def test_a_small_table_shows_its_samples():
    drawn = Design(8, 800, 2, 2, (30, 50), 500, 0.02, 2).draw(np.random.default_rng(0))
    counts = pd.DataFrame(drawn.counts.toarray()).add_prefix("sample", axis=0)
    result = nac_graph.bicluster(counts, labels=drawn.types, modules=True, rng=0)
    shown = [label.get_text() for label in result.plot(Figure().add_subplot()).get_xticklabels()]
    assert sorted(shown) == list(counts.index)
    assert np.count_nonzero(np.diff([drawn.types[int(name[-1])] for name in shown])) == 1


def test_the_report_leads_with_the_heatmap_and_lists_the_members(result):
    page = result.to_html()
    assert re.search(r'<img id="map" src="[^"]+" alt="Heatmap', page) and "<b>" not in page
    listed = re.findall(r"\t(\d+)", page.split("Members of the modules")[1].split("</section>")[0])
    assert [f"gene{j}" for j in listed] == result.module_frame()["column"].tolist()
    assert "attributes=(&#39;age&#39;,)" in page and "labels=labels" in page


def test_a_lineage_is_shown_by_its_last_named_rank():
    names = ["k__Bacteria; p__Fusobacteria; g__Sneathia; s__", "a;b", "k__;p__"]
    assert _without_lineage(names) == ["g__Sneathia", "a;b", "k__;p__"]


def test_the_command_line_writes_csv_and_gmt(cells, result, tmp_path, monkeypatch):
    cells.copy().write_h5ad(tmp_path / "cells.h5ad")
    monkeypatch.chdir(tmp_path)
    analysis = "bicluster cells.h5ad --labels type --batch run --attributes age --modules --seed 0"
    outputs = "--save-modules members.csv --save-gmt modules.gmt --save-module-scores scores.csv"
    assert not main(f"{analysis} {outputs} --plot heatmap.svg".split())
    members, expected = pd.read_csv(tmp_path / "members.csv"), result.module_frame()
    assert members["column"].tolist() == expected["column"].tolist()
    assert members["symbol"].tolist() == ("'" + expected["symbol"]).tolist()
    assert np.allclose(members["score"], expected["score"], atol=1e-4)
    scores = pd.read_csv(tmp_path / "scores.csv", index_col="row")
    assert np.allclose(scores, result.module_scores, atol=1e-4, equal_nan=True)
    sets = [line.split("\t") for line in (tmp_path / "modules.gmt").read_text().splitlines()]
    safe = members["symbol"].str.replace("\t", " ").groupby(members["module"])
    assert sets == [[f"module_{module}", "nac-graph", *symbols] for module, symbols in safe]
    assert "age: 9" in (tmp_path / "heatmap.svg").read_text()
