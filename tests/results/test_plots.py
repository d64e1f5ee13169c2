import dataclasses
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import nac_graph
from tests.results.examples import CALLS, GRAPH, HOSTILE, example, quietly


def new_axes():
    return Figure().add_subplot()


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label().lower().count(label))
    return found


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CALLS)
def test_every_result_draws_on_the_given_axes(name):
    figure, result = Figure(), example(name)
    for draw, ax in zip((result.plot, result.plot_matrix), figure.subplots(2), strict=True):
        assert draw(ax) is ax
        assert ax.get_xlabel() and ax.get_ylabel()
    ax = figure.add_subplot()
    assert result.plot_map(ax) is ax
    panels = ax.child_axes if name.startswith("comparison") else [ax]
    assert panels and all(panel.collections for panel in panels)
    figure.draw_without_rendering()


def test_the_tree_shows_sizes_and_evidence_without_crowding():
    tree = nx.ring_of_cliques(16, 8).community_tree(rng=0)
    ax = tree.plot(new_axes())
    names = {label.get_text() for label in ax.get_yticklabels()}
    assert names == {f"{n} (8) distinct, 1.00" for n in range(16)}
    assert len(ax.collections[0].get_segments()) == 15 and line(ax, "default cut, k = 16")
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) >= 3 and all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert max(box.x1 for box in boxes) < ax.bbox.x1


def test_without_axes_a_new_figure_is_made():
    first, second = example("test").plot(), example("test").plot()
    assert first.figure is not second.figure
    assert pyplot.gcf() is second.figure
    pyplot.close("all")
    with pytest.raises(nac_graph.InputError, match="savefig"):
        example("test").plot("plot.png")


def test_the_profile_shows_repeats_splines_elbow_and_dip():
    profile = dataclasses.replace(example("profile"), dip=1.6, smooth=np.arange(5.0) + 9)
    ax = profile.plot(new_axes())
    np.testing.assert_array_equal(ax.collections[0].get_offsets()[:, 1], profile.statistics.ravel())
    for label, values in (("smooth", profile.smooth), ("gcv", profile.smooth_gcv)):
        drawn = np.interp(profile.ks, *line(ax, label).get_data())
        np.testing.assert_allclose(drawn, values, atol=0.05)
    assert line(ax, "elbow").get_xdata()[0] == profile.elbow
    assert line(ax, "dip").get_xdata()[0] == 1.6


@pytest.mark.parametrize(
    "change",
    [{"dip": 1.0, "smooth": np.arange(5.0) + 9}, {"dip": 3.4, "smooth": np.zeros(5)}],
    ids=["at the start", "in the noise"],
)
def test_a_dip_that_means_nothing_is_left_out(change):
    profile = dataclasses.replace(example("profile"), **change)
    assert "rises" not in profile.verdict()
    assert not [line for line in profile.plot(new_axes()).lines if "Dip" in line.get_label()]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "fnac+", "n_bootstrap": 4},
        {"method": "spectral", "calibration": "asymptotic"},
    ],
)
def test_the_threshold_is_the_statistic_whose_pvalue_is_alpha(options):
    selection = quietly(nac_graph.select_k, GRAPH, 3, k_min=3, rng=0, **options)
    at_its_own_pvalue = dataclasses.replace(selection, alpha=selection.pvalues[0])
    threshold = line(at_its_own_pvalue.plot(new_axes()), "threshold")
    assert threshold.get_ydata()[0] == pytest.approx(selection.statistics[0], abs=1e-6)
    assert "Rough" not in threshold.get_label()


def test_a_threshold_that_varies_with_k_is_called_rough():
    selection = quietly(nac_graph.select_k, GRAPH, 3, method="snac+", rng=0)
    assert "Rough" in line(selection.plot(new_axes()), "threshold").get_label()


def test_bars_are_the_misfit_of_each_community():
    result = example("given")
    widths = [bar.get_width() for bar in result.plot(new_axes()).patches]
    np.testing.assert_allclose(widths, result.community_misfit)


def test_of_many_communities_the_worst_are_shown():
    many = {"k": 50, "community_names": list(range(50)), "community_misfit": np.arange(50.0)}
    ax = dataclasses.replace(example("test"), **many).plot(new_axes())
    assert [bar.get_width() for bar in ax.patches] == list(range(49, 19, -1))


def test_block_borders_lie_between_the_clusters():
    result = example("biclustering")
    _, across, down = result.plot(new_axes()).collections
    for lines, labels, axis in ((across, result.row_labels, 1), (down, result.column_labels, 0)):
        places = [segment[0, axis] for segment in lines.get_segments()]
        assert places == np.bincount(labels).cumsum()[:-1].tolist()


def svg_text(chart):
    return " ".join(ElementTree.fromstring(chart.render("svg")).itertext())


def test_hostile_names_stay_text():
    assert all(name in svg_text(example("given")._chart()) for name in HOSTILE)
    renamed = dataclasses.replace(example("given"), community_names=["$x^$", "a\x00b", "z" * 999])
    assert all(name in svg_text(renamed._matrix_chart()) for name in ("$x^$", "a b", "z…z"))
