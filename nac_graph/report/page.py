"""Filling the templates, which escape everything that they are given."""

from dataclasses import dataclass
from functools import cache
from typing import Any


@dataclass(frozen=True)
class Origin:
    """The data file's name, and the shell command that analyses it again."""

    name: str
    command: str


@cache
def _templates() -> Any:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader("nac_graph.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def render(template: str, **values: Any) -> str:
    """The `"report"` or the `"notebook"` view."""
    return _templates().get_template(f"{template}.html.jinja").render(values)
