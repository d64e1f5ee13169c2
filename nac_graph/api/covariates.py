"""`covariates=` and `attributes=`: reading them, and checking them."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from nac_graph._types import Array
from nac_graph.errors import InputError
from nac_graph.inputs.attributes import Attribute, names_among, read_attributes, values_by_title
from nac_graph.inputs.checks import is_file
from nac_graph.inputs.graphs import LazyAttributes
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.wording import counted, listed
from nac_graph.readers.attribute_file import read_attribute_file


def columns_of(given: Any, side: Side, keyword: str, notes: list[str]) -> Any:
    """What was given, but with the path of any file replaced by its columns."""
    sources = names_among(os.fspath(given) if isinstance(given, os.PathLike) else given, side)
    if sources is None:
        return given
    columns: dict[str, Any] = {}
    for source in sources:
        if source in columns:
            raise InputError(
                f"{keyword} names {source!r} twice, so one repeats the other. Drop one."
            )
        if source in side.attributes:
            columns[source] = source
        elif is_file(source):
            columns |= read_attribute_file(source, side, notes.append)
        else:
            raise InputError(
                f"{keyword} names {source!r}, which is neither a file nor an attribute of the data "
                f"(it has {listed(side.attributes)}). Pass the values, or check the name."
            )
    return columns


def with_attributes(network: Network, given: Any, axis: str) -> tuple[Network, tuple[str, ...]]:
    """The network with these attributes of one side beside its own, and their titles."""
    side, notes = network.rows if axis == "rows" else network.columns, list[str]()
    columns, everyone = columns_of(given, side, "attributes", notes), np.ones(len(side.names), bool)
    added = dict(values_by_title(columns, side, everyone, "attributes"))
    titles = list(dict.fromkeys([*added, *side.attributes]))
    own = side.attributes
    both = LazyAttributes(lambda: titles, lambda name: added[name] if name in added else own[name])
    side = replace(side, attributes=both)
    rows = side if axis == "rows" else network.rows
    columns = side if axis == "columns" or network.columns is network.rows else network.columns
    return replace(network, rows=rows, columns=columns, notes=(*network.notes, *notes)), tuple(
        added
    )


def recorded(given: Any, side: Side) -> str | tuple[str, ...]:
    """What a run keeps of them: the attributes' names, or "given"."""
    names = names_among(given, side)
    if names is None or not set(names) <= set(side.attributes):
        return "given"
    return given if isinstance(given, str) else names


def read_covariates(
    given: Any, side: Side, kept: Array, notes: list[str], beside: Sequence[Attribute]
) -> list[Attribute]:
    """With values for the `kept` nodes only. They may not repeat what they stand `beside`."""
    read = read_attributes(columns_of(given, side, "covariates", notes), side, kept, "covariates")
    if not (covariates := [covariate.take(kept) for covariate in read]):
        raise InputError("covariates is empty. Name at least one, or leave it out.")
    for covariate in covariates:
        if defect := covariate.defect():
            subject = f"The covariate {covariate.name!r}".removesuffix(" 'covariate'")
            raise InputError(
                f"{subject} {defect}, so it cannot be allowed for. Leave it out, or check that it "
                "is the right column."
            )
    for first, second in combinations([*beside, *covariates], 2):
        if first.repeats(second):
            raise InputError(
                f"The covariate {second.name!r} repeats {first.name!r}, so their effects cannot be "
                "told apart. Keep one of them."
            )
    return covariates


def describe(covariates: Sequence[Attribute]) -> str:
    """A sentence that says how each was read."""
    parts = []
    for covariate in covariates:
        sort = "numeric" if covariate.levels is None else counted(covariate.n_distinct, "level")
        n_unknown = np.count_nonzero(~covariate.is_known)
        unknown = f"; {n_unknown:,} unknown, and imputed from the data" if n_unknown else ""
        parts.append(f"{covariate.name} ({sort}{unknown})")
    return f"Allowed for: {', '.join(parts)}."
