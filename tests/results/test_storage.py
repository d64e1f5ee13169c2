import dataclasses
import datetime
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import nac_graph
from nac_graph import InputError
from nac_graph.results.storage import TYPES
from tests.results.examples import CALLS, example

VERSION_1, VERSION_2 = (Path(__file__).parent / f"format_{number}" for number in (1, 2))
TYPES_1 = TYPES.keys() - {"tree", "review", "ranking", "comparison"}


def assert_same(one, other):
    if dataclasses.is_dataclass(one):
        assert type(one) is type(other)
        for field in dataclasses.fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, tuple) and any(map(dataclasses.is_dataclass, one)):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    elif isinstance(one, np.ndarray):
        assert one.dtype.kind == other.dtype.kind
        np.testing.assert_array_equal(one, other)
    else:
        assert isinstance(one, tuple) == isinstance(other, tuple)
        np.testing.assert_equal(one, other)


def through_json(result):
    return nac_graph.load(json.loads(json.dumps(result.to_dict(), allow_nan=False)))


def with_first_node(name):
    result = example("columns")
    return dataclasses.replace(result, nodes=[name, *result.nodes[1:]])


@pytest.mark.parametrize("name", CALLS)
def test_a_result_comes_back_the_same(name, tmp_path):
    result = example(name)
    result.save(tmp_path / "result.json")
    loaded = nac_graph.load(tmp_path / "result.json")
    for copy in (loaded, through_json(result), pickle.loads(pickle.dumps(result))):
        assert_same(result, copy)
        assert copy.summary() == result.summary()


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("test", "k statistic pvalue"),
        ("selection", "k statistic pvalue fits"),
        ("profile", "ks statistics elbow"),
        ("tree", "k levels leaves"),
        ("review", "k advice"),
        ("biclustering", "row_labels column_labels k_rows"),
    ],
)
def test_headline_values_are_at_the_top_level(name, keys):
    result = example(name)
    stored = result.to_dict()
    assert (stored["format_version"], stored["type"]) == (3, name)
    for key in ("labels", "nodes", *keys.split()):
        np.testing.assert_array_equal(stored[key], getattr(result, key))


@given(
    st.recursive(
        st.text() | st.integers() | st.floats() | st.booleans() | st.none(),
        lambda parts: st.lists(parts, max_size=3).map(tuple),
    )
)
def test_names_keep_their_types(name):
    assert repr(through_json(with_first_node(name)).nodes[0]) == repr(name)


@pytest.mark.parametrize(
    ("name", "loaded"),
    [
        ((np.int64(3), np.str_("a"), np.float32(0.5)), (3, "a", 0.5)),
        (datetime.date(2020, 1, 2), "2020-01-02"),
    ],
)
def test_other_names_become_plain_values_or_text(name, loaded):
    assert repr(through_json(with_first_node(name)).nodes[0]) == repr(loaded)


def test_numbers_that_json_lacks_come_back():
    odd = np.array([-math.inf, math.nan])
    result = dataclasses.replace(example("test"), statistic=math.inf, community_misfit=odd)
    assert_same(result, through_json(result))


def as_version_1(stored):
    """Without what version 2 added. The verdict is worded afresh, and is never read back."""
    if not isinstance(stored, dict):
        return stored
    assert stored.get("tree") is None
    changed = "format_version", "basis", "tree", "verdict"
    return {key: as_version_1(value) for key, value in stored.items() if key not in changed}


@pytest.mark.parametrize("name", sorted(TYPES_1))
def test_files_of_format_version_1_still_load(name):
    path = VERSION_1 / f"{name}.json"
    stored, result = json.loads(path.read_text()), nac_graph.load(path)
    assert stored["format_version"] == 1
    assert isinstance(result, TYPES[name])
    assert result.labels.tolist() == stored["labels"]
    assert result.nodes[:3] == ([0, 1, 2] if name == "biclustering" else [(0, "a"), 1.5, "Zoë"])
    assert f"seed {stored['run']['seed']}" in result.to_html()
    figure = Figure()
    for draw in (result.plot, result.plot_map, result.plot_matrix):
        assert draw(figure.add_subplot()).has_data()
    assert as_version_1(result.to_dict()) == as_version_1(stored)


@pytest.mark.parametrize("name", ["tree", "selection"])
def test_files_and_pickles_of_format_version_2_still_load(name):
    path = VERSION_2 / f"{name}.json"
    stored, pickled = json.loads(path.read_text()), (VERSION_2 / "objects.pickle").read_bytes()
    for result in (nac_graph.load(path), pickle.loads(pickled)[name]):
        # The fields define the format, so this guards them.
        assert result.to_dict() == stored | {"format_version": 3}
        assert "Meinshausen" in result.to_html()


@pytest.mark.parametrize("name", ["review", "table-tree"])
def test_files_and_pickles_with_maps_still_load(name):
    stored = json.loads((VERSION_2 / f"{name}.json").read_text())
    pickled = pickle.loads((VERSION_2 / "with-maps.pickle").read_bytes())
    for result in (nac_graph.load(stored), pickled[name]):
        assert result.to_dict() | {"verdict": ""} == stored | {"verdict": "", "format_version": 3}
        assert result.map_data and 'id="map"' in result.to_html()


def test_pickles_of_format_version_1_still_load():
    pickled = pickle.loads((VERSION_1 / "objects.pickle").read_bytes())
    assert pickled["results"].keys() == TYPES_1
    for result, stored, summary in pickled["results"].values():
        assert as_version_1(result.to_dict()) == as_version_1(stored)
        details = [line for line in summary.splitlines()[1:] if "Chosen:" not in line]
        assert set(details) <= set(result.summary().splitlines())
        assert "with seed 7" in result.to_html()
    network, sample, estimator = (pickled[name] for name in ("network", "sample", "estimator"))
    assert isinstance(network, nac_graph.Network) and isinstance(sample, nac_graph.models.Sample)
    assert nac_graph.nac_test(network, labels="truth").labels.tolist() == sample.labels.tolist()
    labels = estimator.row_labels_
    np.testing.assert_array_equal(estimator.fit(pickled["counts"]).row_labels_, labels)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 4}, "format version 4.*Upgrade"),
        ({"format_version": "1"}, "no stored result"),
        ({"type": ["test"]}, "damaged.*type"),
        ({"k": "2"}, "damaged.*k: expected int"),
        ({"labels": [0, 1]}, "damaged.*labels"),
        ({"labels": [0.5] * 91}, "damaged.*labels"),
        ({"labels": [7] * 91}, "damaged.*labels"),
        ({"run": {}}, "damaged.*run: function is missing"),
        ({"run": example("test").to_dict()["run"] | {"axis": "up"}}, "damaged.*run: axis"),
        ({"picture": None}, "damaged.*picture"),
        ({"map_data": {}}, "damaged.*map_data"),
        ({"map_data": {"cloud": {"rows": [90], "points": [[0, 0]], "is_own": True}}}, "map_data"),
        ({"map_data": {"cloud": {"rows": [0], "points": [[None, 0]], "is_own": True}}}, "points"),
    ],
)
def test_a_changed_result_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        nac_graph.load(example("test").to_dict() | change)


@pytest.mark.parametrize(
    "content",
    [b"", b'{"format_version": 1, "ty', b"\xff\x00\x01", b"[1]", b"[" * 100_000],
    ids=["empty", "cut off", "binary", "a list", "nested"],
)
def test_a_broken_file_is_refused_by_name(content, tmp_path):
    (tmp_path / "broken.json").write_bytes(content)
    with pytest.raises(InputError, match=r"broken\.json: .*save\(\)"):
        nac_graph.load(tmp_path / "broken.json")


def test_what_is_no_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        nac_graph.load(tmp_path / "missing.json")
    with pytest.raises(InputError, match="path or a dictionary"):
        nac_graph.load(3)
