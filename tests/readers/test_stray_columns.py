"""With ids, times and metadata added, the result is the clean one or a refusal with a remedy."""

import re

import networkx as nx
import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from nac_graph import InputError
from nac_graph.inputs.gateway import to_network
from nac_graph.inputs.options import InputOptions
from tests.readers.contents import both_ways, cells

STRAYS = {
    "id": lambda n, rng: np.arange(n) + rng.integers(2),
    "record_id": lambda n, rng: rng.permutation(n) + 5000,
    "timestamp": lambda n, rng: np.sort(rng.integers(16 * 10**8, 17 * 10**8, n)),
    "time": lambda n, rng: 20 * np.sort(rng.integers(0, n, n)),
    "year": lambda n, rng: rng.integers(1995, 2025, n),
    "date": lambda n, rng: [f"2020-03-{day:02}" for day in rng.integers(1, 29, n)],
    "length": lambda n, rng: rng.integers(200, 5000, n),
    "score": lambda n, rng: rng.random(n).round(3),
    "age": lambda n, rng: rng.integers(1, 9, n),
    "batch": lambda n, rng: rng.integers(1, 4, n),
    "tissue": lambda n, rng: rng.choice(["gut", "skin"], n),
}
STRAY_TITLES = st.lists(st.sampled_from(list(STRAYS)), min_size=1, max_size=3, unique=True)
SEEDS, SEPARATORS = st.integers(0, 10**6), st.sampled_from(",\t;")
WORDS = ["Actb", "Cd4", "Gapdh", "Lyz", "Malat1", "Nkg7", "Sox2", "Xist", "Pax6", "Ins"]


def with_strays(frame, titles, rng):
    frame = frame.copy()
    for title in titles:
        place = rng.choice([0, frame.shape[1], rng.integers(frame.shape[1])])
        frame.insert(int(place), title, STRAYS[title](len(frame), rng))
    return frame


def check(reading, right):
    try:
        network = reading()
    except InputError as error:
        assert re.search(r"\(--[a-z]|to_numpy|set_index", str(error))
    else:
        assert cells(network) == right


def random_edges(rng, ends, name):
    graph = nx.gnm_random_graph(n := int(rng.integers(8, 40)), 3 * n, int(rng.integers(10**6)))
    pairs = [(name.format(a), name.format(b)) for a, b in graph.edges]
    pairs = [pairs[at] for at in rng.permutation(len(pairs))] if rng.integers(2) else pairs
    return pd.DataFrame(pairs, columns=ends), both_ways(dict.fromkeys(pairs, 1))


def random_table(rng, has_series):
    n_rows, n_columns = rng.integers(12, 30), rng.integers(4, 10)
    titles = [f"S{n}" for n in range(n_columns)] if has_series else WORDS[:n_columns]
    counts = rng.poisson(rng.choice([1, 5, 300]), (n_rows, n_columns))
    frame = pd.DataFrame(counts, [f"row{n}" for n in range(n_rows)], titles)
    return frame, {key: count for key, count in frame.stack().items() if count}


@settings(max_examples=300)
@given(
    SEEDS,
    STRAY_TITLES,
    st.sampled_from([("source", "target"), ("person", "friend"), ("a", "b")]),
    st.sampled_from(["{}", "n{}", "15{:02}"]),
    SEPARATORS,
    st.booleans(),
)
def test_edge_lists(read_text, seed, titles, ends, name, separator, has_index):
    frame, right = random_edges(rng := np.random.default_rng(seed), ends, name)
    text = with_strays(frame, titles, rng).to_csv(sep=separator, index=has_index)
    check(lambda: read_text(text), right)
    assert cells(read_text(text, ends=ends, weight=False)) == right


@settings(max_examples=200)
@given(
    SEEDS,
    st.lists(
        st.sampled_from(["id", "timestamp", "date", "tissue"]), min_size=1, max_size=2, unique=True
    ),
    st.sampled_from(["{}", "n{}", "15{:02}"]),
)
def test_edge_lists_without_a_header(read_text, seed, titles, name):
    frame, right = random_edges(rng := np.random.default_rng(seed), ["a", "b"], name)
    text = with_strays(frame, titles, rng).to_csv(sep="\t", index=False, header=False)
    check(lambda: read_text(text), right)


@settings(max_examples=300)
@given(SEEDS, STRAY_TITLES, st.booleans(), st.sampled_from(["", "gene", "sample"]), SEPARATORS)
def test_tables_and_frames(read_text, seed, titles, has_series, corner, separator):
    frame, right = random_table(rng := np.random.default_rng(seed), has_series)
    assert cells(to_network(frame, InputOptions())) == right
    frame = with_strays(frame, titles, rng)
    text = frame.to_csv(sep=separator, index_label=corner)
    check(lambda: read_text(text), right)
    check(lambda: to_network(frame, InputOptions()), right)
    assert cells(read_text(text, layout="matrix", ignore=titles)) == right
