"""Rows and columns that are no counts are told by their values, whatever they are called."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from nac_graph import InputError
from nac_graph.inputs.derived import derived_rows
from nac_graph.inputs.gateway import to_network
from nac_graph.inputs.options import InputOptions
from tests.readers.contents import cells, notes, set_aside

SEEDS = st.integers(0, 10**6)
DERIVED = {
    "Qa": lambda table: table.sum(axis=1),
    "Qb": lambda table: (table > 0).sum(axis=1),
    "Qc": lambda table: table.iloc[:, :3].sum(axis=1),
    "Qd": lambda table: (table.iloc[:, 0] / table.iloc[:, 0].sum()).round(6),
}


def counts(rng, n_rows=25, n_columns=8, mean=4):
    """Its names form no series, so that no title stands out."""
    rows, columns = (
        [start + "x" * n for n in range(size)] for start, size in (("r", n_rows), ("c", n_columns))
    )
    return pd.DataFrame(rng.poisson(mean, (n_rows, n_columns)), rows, columns)


def stacked(frame):
    return {key: count for key, count in frame.stack().items() if count}


def of_frame(frame):
    return to_network(frame, InputOptions())


@settings(max_examples=60)
@given(SEEDS, st.sets(st.sampled_from(list(DERIVED)), min_size=1), st.booleans(), st.booleans())
def test_derived_rows_and_columns_are_set_aside(read_text, seed, titles, is_first, is_turned):
    clean = counts(np.random.default_rng(seed), n_rows=35)
    added = pd.DataFrame({title: DERIVED[title](clean) for title in sorted(titles)})
    frame = pd.concat([added, clean] if is_first else [clean, added], axis=1)
    frame, clean = (frame.T, clean.T) if is_turned else (frame, clean)
    for network in (of_frame(frame), read_text(frame.to_csv())):
        assert cells(network) == stacked(clean)
        assert set(set_aside(network)) == titles


@given(SEEDS, st.lists(st.integers(2, 5), min_size=2, max_size=6), st.booleans())
def test_subtotals_beside_their_parts_and_a_total_of_all(read_text, seed, sizes, is_above):
    clean, parts = counts(np.random.default_rng(seed), sum(sizes), 12), []
    for group, rows in enumerate(np.split(np.arange(len(clean)), np.cumsum(sizes)[:-1])):
        both = [clean.iloc[rows], clean.iloc[rows].sum().to_frame("Q" * (group + 1)).T]
        parts += both[::-1] if is_above else both
    frame = pd.concat([*parts, clean.sum().to_frame("Z").T])
    assert cells(read_text(frame.to_csv(), kind="counts")) == stacked(clean)


@given(SEEDS)
def test_the_search_for_sums_agrees_with_trying_every_run(seed):
    rng = np.random.default_rng(seed)
    table = rng.poisson(20, (14, 10))
    for row in rng.choice(14, 3):
        start = rng.integers(12)
        table[row] = table[start : start + rng.integers(2, 5)].sum(axis=0)
    runs = [range(a, b) for a in range(14) for b in range(a + 2, 15)]
    naive = [
        row
        for row in range(14)
        if (table == table[row]).all(axis=1).sum() <= 2
        and any(row not in run and (table[run].sum(axis=0) == table[row]).all() for run in runs)
    ]
    found = {why: rows for rows, why in derived_rows(sparse.csr_array(table), "x" * 14, "row")}
    assert found["the sum of other rows"] == naive


@pytest.mark.parametrize("shape", [(8, 6), (40, 4), (60, 40), (3000, 3)])
def test_clean_tables_lose_nothing_and_are_seldom_doubted(shape):
    rng, n_doubted = np.random.default_rng(0), 0
    for _ in range(40):
        means = rng.choice([0.3, 3, 30]) * rng.lognormal(0, rng.choice([0, 1.5]), (shape[0], 1))
        frame = pd.DataFrame(rng.poisson(means, shape)).add_prefix("s").add_prefix("g", axis=0)
        network = of_frame(frame)
        assert network.shape == shape
        n_doubted += bool(network.notes)
    assert n_doubted <= 3


def test_sums_that_the_data_have_by_nature_stay():
    blocks = np.kron([[2, 1], [1, 2], [3, 3]], np.ones((5, 20), int))
    assert of_frame(pd.DataFrame(blocks)).shape == blocks.shape
    events = np.random.default_rng(0).poisson(2, (12, 30))
    events[5] = events[3] + events[4]
    assert of_frame(pd.DataFrame(events @ events.T)).shape == (12, 12)


def test_a_higher_rank_goes_only_if_it_includes_the_lower(read_text):
    frame = counts(np.random.default_rng(0), 6)
    frame.index = ["k__B", "k__A", "k__B;p__F", "k__A;p__E", "k__B;p__G", "k__C"]
    assert read_text(frame.to_csv()).shape == (6, 8)
    frame.loc["k__B"] += frame.loc["k__B;p__F"] + frame.loc["k__B;p__G"]
    frame.loc["k__A"] += frame.loc["k__A;p__E"]
    assert list(set_aside(read_text(frame.to_csv()))) == ["k__B", "k__A"]


@pytest.mark.parametrize(
    "code", [np.arange(30) // 10, np.arange(30) % 2 + 1, np.arange(30) // 15 + 7]
)
def test_a_code_for_groups_is_mentioned_and_goes_if_its_title_agrees(read_text, code):
    clean = counts(np.random.default_rng(0), 30)
    text = clean.assign(arm=code).to_csv()
    assert "'arm' was counted, but looks like a code for groups" in notes(read_text(text))
    assert "--ignore arm" in notes(read_text(text))
    assert cells(read_text(text, ignore="arm")) == stacked(clean)
    turned = read_text(clean.assign(group=code).T.to_csv(), transpose=True)
    assert (cells(turned), turned.rows.attributes["group"]) == (stacked(clean), code.tolist())


def test_sorted_keys_before_an_id_are_no_genes(read_text):
    clean = counts(np.random.default_rng(0), 30, 60)
    keys = pd.DataFrame({"tile": np.arange(30) // 8 + 3, "cell_ID": np.arange(30) % 8}, clean.index)
    network = read_text(keys.join(clean).to_csv(index=False))
    assert (network.shape, list(network.rows.attributes)) == ((30, 60), ["tile", "cell_ID"])


def test_the_option_in_each_note_brings_back_what_was_set_aside(read_text):
    clean = counts(np.random.default_rng(0))
    text = clean.assign(Qa=clean.sum(axis=1), length=np.arange(25) * 7 + 900).to_csv()
    network = read_text(text)
    assert list(set_aside(network)) == ["length", "Qa"]
    for title in set_aside(network):
        assert f"--keep {title}" in notes(network)
        assert title in read_text(text, keep=title).columns.names


def test_a_share_of_the_total_does_not_make_many_samples_one(read_text):
    clean = counts(np.random.default_rng(0))
    totals = clean.sum(axis=1)
    frame = clean.assign(Qa=totals, Qb=(100 * totals / totals.sum()).round(3))
    assert cells(read_text(frame.to_csv())) == stacked(clean)
    with pytest.raises(InputError, match="single sample"):
        read_text(frame.iloc[:, [0, -2, -1]].to_csv())


def test_a_mean_is_set_aside_and_not_rounded_into_a_sample(read_text):
    clean = counts(np.random.default_rng(0))
    text = clean.assign(Qa=clean.mean(axis=1).round(2)).to_csv()
    assert cells(read_text(text)) == cells(read_text(text, round_values=True)) == stacked(clean)


@pytest.mark.parametrize("total", [1, 100, 700])
def test_a_profile_of_one_sample_is_no_graph(read_text, total):
    shares = total * np.random.default_rng(0).dirichlet(np.full(30, 9))
    text = "".join(f"k__B|s__{n}\t2|{n}\t{share:.5f}\n" for n, share in enumerate(shares))
    with pytest.raises(InputError, match="single sample"):
        read_text(text)
    ring = "".join(f"n{n}\tn{(n + 1) % 30}\t{share:.5f}\n" for n, share in enumerate(shares))
    assert read_text(ring).n_edges == 30


def test_codes_in_a_table_of_six_samples(read_text):
    clean = counts(np.random.default_rng(0), 6)
    assert list(set_aside(read_text(clean.assign(condition=[0, 0, 0, 1, 1, 1]).T.to_csv()))) == [
        "condition"
    ]
    assert "code for groups" in notes(read_text(clean.assign(zone=[1, 1, 1, 2, 2, 2]).to_csv()))
