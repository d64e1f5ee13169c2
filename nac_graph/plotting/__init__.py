"""Plots of results. They draw on an Axes and change no global setting."""

from __future__ import annotations

from functools import partial

from nac_graph.plotting.chart import Chart
from nac_graph.plotting.matrix import draw_matrix
from nac_graph.plotting.misfit import draw_misfit, misfit_size
from nac_graph.plotting.profile import draw_profile
from nac_graph.plotting.selection import draw_selection
from nac_graph.results import BiclusterResult, FitResult, ProfileResult, SelectionResult
from nac_graph.results.base import Result

_MATRIX_SIZE = (5.2, 4.3)


def main_chart(result: Result) -> Chart:
    """The plot that best shows this kind of result."""
    if isinstance(result, FitResult):
        return Chart(partial(draw_misfit, result), misfit_size(result))
    if isinstance(result, SelectionResult):
        return Chart(partial(draw_selection, result))
    if isinstance(result, ProfileResult):
        return Chart(partial(draw_profile, result))
    return matrix_chart(result)


def matrix_chart(result: Result) -> Chart:
    """The reordered matrix: for a selection at the chosen K, and for a profile at the elbow."""
    if isinstance(result, SelectionResult | ProfileResult):
        result = result.test
    assert isinstance(result, FitResult | BiclusterResult)
    return Chart(partial(draw_matrix, result), _MATRIX_SIZE)
