"""Filling the templates, which escape everything that they are given."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import jinja2

from nac_graph.errors import InputError
from nac_graph.report import tables
from nac_graph.report.methods import PAPER, methods_text
from nac_graph.report.repeat import repeat_call
from nac_graph.results import ProfileResult
from nac_graph.results.base import Result


@dataclass(frozen=True)
class Origin:
    """The data file's name, and the shell command that analyses it again."""

    name: str
    command: str


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("nac_graph.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render_notebook_view(result: Result) -> str:
    """The summary and one small table."""
    template = _templates().get_template("notebook.html.jinja")
    return template.render(result=result, details=result._details(), table=tables.overview(result))


def render_report(
    result: Result, profile: ProfileResult | None = None, origin: Origin | None = None
) -> str:
    """The whole page. `profile` takes the place of any that the result has."""
    from nac_graph.report.sections import sections_of  # a notebook view needs no matplotlib

    if profile is not None:
        _check_profile(result, profile)
    extra = [] if profile is None or profile is result else [profile]
    profile_warnings = [w for p in extra for w in p.warnings if w not in result.warnings]
    return (
        _templates()
        .get_template("report.html.jinja")
        .render(
            result=result,
            origin=origin,
            details=result._details(),
            warnings=[*result.warnings, *(f"Profile: {warning}" for warning in profile_warnings)],
            sections=sections_of(result, profile),
            methods=methods_text(result),
            profile_methods=[methods_text(p) for p in extra],
            paper=PAPER,
            calls=[repeat_call(result, "result"), *(repeat_call(p, "profile") for p in extra)],
            settings=tables.settings(result.run),
        )
    )


def _check_profile(result: Result, profile: ProfileResult) -> None:
    if not isinstance(profile, ProfileResult):
        raise InputError(
            f"profile must be a result of community_profile, not a {type(profile).__name__}."
        )
    ours, theirs = ((run.kind, run.shape, run.n_edges) for run in (result.run, profile.run))
    if ours != theirs:
        raise InputError(
            "The profile is of other data than the result: their kinds or sizes differ. Pass a "
            "profile of the same data."
        )
