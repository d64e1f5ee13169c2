"""The labels file that `--save-labels` writes."""

import math
import re
from collections.abc import Hashable

from nac_graph.readers.label_file import ONE_SIDE, TWO_SIDES, neutralised
from nac_graph.results.base import Result
from nac_graph.results.comparison import ComparisonResult

# A spreadsheet may split at any of these, and so start a cell in the middle of a name.
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]')


def labels_as_csv(result: Result) -> str:
    """A line for each node; for a profile at its elbow, and for a biclustering on both sides."""
    if isinstance(result, ComparisonResult):
        return _with_each_network(result)
    sides = result._annotation().sides
    lines = [TWO_SIDES if len(sides) > 1 else ONE_SIDE]
    for side in sides:
        axis, labels = f"{side.axis}," if len(sides) > 1 else "", side.labels.tolist()
        if side.label_names is not None:
            cells = [*map(csv_cell, side.label_names), "-1"]
            labels = [cells[label] for label in labels]
        lines += [f"{axis}{csv_cell(name)},{n}" for name, n in zip(side.names, labels, strict=True)]
    return "\n".join(lines) + "\n"


def _with_each_network(result: ComparisonResult) -> str:
    """The columns of `to_frame`. An unknown probability is left blank."""
    columns = result._by_node()
    chances = ["" if math.isnan(p) else f"{p:.4f}" for p in columns["move_probability"].tolist()]
    cells = {"node": list(map(csv_cell, result.nodes)), **columns, "move_probability": chances}
    rows = (",".join(map(str, row)) for row in zip(*cells.values(), strict=True))
    return "\n".join([",".join(map(csv_cell, cells)), *rows]) + "\n"


def csv_cell(name: Hashable) -> str:
    text = neutralised(name)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
