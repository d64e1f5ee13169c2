"""The files that `--save-modules`, `--save-gmt` and `--save-module-scores` write."""

import re

import numpy as np

from nac_graph.cli.label_csv import csv_cell
from nac_graph.readers.label_file import neutralised
from nac_graph.results.biclustering import BiclusterResult

_BREAKS_A_FIELD = re.compile(r"[\t\r\n]")  # GMT has no quoting


def modules_as_csv(result: BiclusterResult) -> str:
    """A line for each member, as in `module_frame`."""
    view = result._modules
    names = [view.column_names, *([view.symbols] if view.symbols else [])]
    lines = [",".join([*["column", "symbol"][: len(names)], "module", "score"])]
    for module, members in enumerate(view.members):
        for column in members:
            cells = [csv_cell(values[column]) for values in names]
            lines.append(",".join([*cells, str(module), _number(view.data.correlations[column])]))
    return "\n".join(lines) + "\n"


def modules_as_gmt(result: BiclusterResult) -> str:
    """A line for each module: its name, a description, and its members' symbols, parted by tabs."""
    view, lines = result._modules, []
    for module, members in enumerate(view.members):
        names = [neutralised(_BREAKS_A_FIELD.sub(" ", name)) for name in view.known_as(members)]
        lines.append("\t".join([f"module_{module}", "nac-graph", *dict.fromkeys(names)]) + "\n")
    return "".join(lines)


def scores_as_csv(result: BiclusterResult) -> str:
    """A line for each row, with its score for each module."""
    scores = result.module_scores
    lines = [",".join(["row", *(f"module_{module}" for module in range(scores.shape[1]))])]
    for name, of_row in zip(result.row_names, scores.tolist(), strict=True):
        lines.append(",".join([csv_cell(name), *map(_number, of_row)]))
    return "\n".join(lines) + "\n"


def _number(value: float) -> str:
    return "" if np.isnan(value) else f"{value:z.4f}"
