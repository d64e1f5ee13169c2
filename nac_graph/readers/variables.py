"""Choosing the data, where a file holds several named things."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from nac_graph.errors import InputError
from nac_graph.inputs.edge_like import looks_like_edges
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.wording import listed, quoted
from nac_graph.readers.limits import check_nodes
from nac_graph.readers.matrices import from_stored_matrix
from nac_graph.readers.options import ReadOptions

_MOST_ATTRIBUTE_COLUMNS = 20


def from_variables(variables: Mapping[str, Any], options: ReadOptions) -> Network:
    """Read the matrix. Variables with one value for each row or column become attributes."""
    name = _choose(variables, options.variable)
    matrix = variables[name]
    check_nodes(max(matrix.shape), options)
    if options.kind is None and looks_like_edges(matrix):
        raise InputError(
            f"{quoted(name)} looks like a list of edges, not a matrix. Save it as text, with an "
            "edge on each line. If it holds counts, pass kind='counts'."
        )
    others = {other: value for other, value in variables.items() if other != name}
    rows, columns = (Side(range(size), _attributes(others, size)) for size in matrix.shape)
    notes = []
    if others and options.variable is None:
        notes.append(
            f"The variable {quoted(name)} was read as the data, not {listed(others)}. To choose, "
            "pass variable=...."
        )
    return from_stored_matrix(matrix, options, notes, rows=rows, columns=columns)


def chosen(names: Iterable[str], wanted: str | None, nouns: str) -> str:
    """The one that `variable=` names, or the only one."""
    names = list(dict.fromkeys(names))
    if wanted in names or (wanted is None and len(names) == 1):
        return names[0] if wanted is None else wanted
    found = "There are several" if wanted is None else f"{quoted(wanted)} is none of the"
    example = f"variable={names[0][:60]!r}" if names else "variable=..."
    raise InputError(f"{found} {nouns}: {listed(names)}. Choose one, as with {example}.")


def _choose(variables: Mapping[str, Any], wanted: str | None) -> str:
    matrices = {
        name: value
        for name, value in variables.items()
        if value.ndim == 2 and min(value.shape) > 1 and value.dtype.kind in "biufc"
    }
    if not matrices:
        raise InputError(
            f"The file holds no matrix of numbers (its variables: {listed(variables)}). Save the "
            "data as one 2-D matrix."
        )
    if wanted is not None:
        if wanted not in matrices:
            raise InputError(
                f"There is no matrix {quoted(wanted)}. Set variable=... to one of "
                f"{listed(matrices)}."
            )
        return wanted
    candidates = [
        name
        for name, value in matrices.items()
        if not any(_describes(value, other) for other in matrices.values())
    ]
    if len(candidates) > 1:
        raise InputError(
            f"Several matrices could be the data: {listed(candidates)}. Choose one with "
            "variable=...."
        )
    return candidates[0]


def _describes(table: Any, matrix: Any) -> bool:
    """Whether `table` is a few facts about each row of a sparse or square `matrix`."""
    is_network = sparse.issparse(matrix) or matrix.shape[0] == matrix.shape[1]
    is_narrower = table.shape[1] < matrix.shape[1]
    return is_network and is_narrower and _is_attribute_table(table, matrix.shape[0])


def _is_attribute_table(value: Any, size: int) -> bool:
    is_table = isinstance(value, np.ndarray) and value.ndim == 2 and len(value) == size
    return is_table and value.shape[1] <= min(_MOST_ATTRIBUTE_COLUMNS, size - 1)


def _attributes(variables: Mapping[str, Any], size: int) -> dict[str, Any]:
    attributes = {}
    for name, value in variables.items():
        if isinstance(value, np.ndarray) and value.size == size and size in value.shape:
            attributes[name] = value.ravel()
        elif _is_attribute_table(value, size):
            attributes |= {f"{name}_{at}": column for at, column in enumerate(value.T, 1)}
    return attributes
