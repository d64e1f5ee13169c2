"""The keywords that the public functions share, and which of them cannot go together."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal, TypedDict

from nac_graph.api.design import Design
from nac_graph.api.strategies import Strategy
from nac_graph.errors import InputError
from nac_graph.fit_tests.adjusted import AdjustedTest
from nac_graph.fit_tests.method import Method
from nac_graph.fit_tests.noise import Noise, Overdispersed
from nac_graph.fit_tests.options import MOMENTS, Options


class KeywordsButAttributes(TypedDict, total=False):
    """The options that all analysis functions share. `nac_test` documents them."""

    kind: str | None
    axis: str
    batch: Any
    covariates: Any
    weight: str | Literal[False] | None
    noise: str
    layer: str | None
    mask_var: Any
    sides: Any
    round_values: bool
    rng: Any
    n_jobs: int | None
    progress: bool | None


class DataKeywords(KeywordsButAttributes, total=False):
    """With the one that `rank_attributes` takes as an argument."""

    attributes: Any


class Keywords(DataKeywords, total=False):
    """With those of the test."""

    method: str
    calibration: str | None
    clusterer: Any
    degree_quantile: float
    degree_corrected: bool
    n_bootstrap: int | None
    bootstrap_model: str | None
    bootstrap_rule: str


class ComparisonKeywords(TypedDict, total=False):
    """Those that apply to several graphs at once."""

    kind: str | None
    weight: str | Literal[False] | None
    noise: str
    round_values: bool
    attributes: Any
    rng: Any
    n_jobs: int | None
    progress: bool | None


class DefaultInt(int):
    """A default that may shrink to suit small data, unlike the same number typed by the user."""


class DefaultFloat(float):
    """A default that may grow to suit small data, unlike the same number typed by the user."""


def options_beside(
    design: Design, strategy: Strategy, method: type[Method], options: Options
) -> Options:
    """Refuse a test that would not allow for the covariates."""
    is_graph = not strategy.has_independent_rows
    if not is_graph and all(attribute.levels is not None for attribute in design.attributes):
        return options
    what = "a graph's covariates" if is_graph else "a numeric covariate"
    if not issubclass(method, AdjustedTest) or options.calibration.name != MOMENTS:
        raise InputError(
            f"method={method.name!r} with calibration={options.calibration.name!r} cannot allow "
            f"for {what}. Leave both out."
        )
    if is_graph or design.dataset.is_weighted:
        return options
    if options.noise not in (Noise, Overdispersed):
        raise InputError(
            f"noise={options.noise.name!r} does not hold once {what} is divided out. Leave it out."
        )
    return replace(options, noise=Overdispersed)


def refuse_options_of_tables(kind: str, axis: str, keywords: Mapping[str, Any]) -> None:
    if keywords.get("mask_var") is not None:
        raise InputError(
            f"mask_var= is for bipartite and count data, and this graph is {kind}. Leave it out, "
            "or pass kind='counts' if this is a square table."
        )
    if keywords.get("batch") is not None:
        raise InputError(
            f"batch= is for bipartite and count data, and this graph is {kind}: its nodes have no "
            "columns to compare within a batch. Use covariates=, or pass kind='counts' if this is "
            "a square table."
        )
    if axis == "columns":
        raise InputError(
            f"axis='columns' is for bipartite and count data. This {kind} graph has one set of "
            "nodes; pass kind='counts' to treat its matrix as a table."
        )
