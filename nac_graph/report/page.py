"""Filling the templates, which escape everything that they are given."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nac_graph.plotting.chart import Chart

_LONGEST_TEXT = 400  # of a cell or a title, so that no name can swell the page
# Control characters, those that reverse the text after them, and what UTF-8 cannot hold.
_CONTROL = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


@dataclass(frozen=True)
class Origin:
    """The data file's name, and the shell command that analyses it again."""

    name: str
    command: str


@dataclass(frozen=True)
class Share:
    """How much is explained. Without a `value`, the `words` say why not."""

    value: float | None
    figure: str
    words: str


@dataclass(frozen=True)
class Lead:
    """The first screen."""

    verdict: str
    map: Chart
    map_words: str
    share: Share
    notes: Sequence[str]

    @property
    def sentences(self) -> tuple[str, str]:
        """The first sentence, which is the headline, and the rest."""
        first, stop, rest = self.verdict.partition(". ")
        return first + stop.strip(), rest


def _clipped(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"


@cache
def _templates() -> Any:
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("nac_graph.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["clipped"] = _clipped
    return templates


def render(template: str, **values: Any) -> str:
    """The `"report"` or the `"notebook"` view."""
    page = _templates().get_template(f"{template}.html.jinja").render(values)
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", page)
