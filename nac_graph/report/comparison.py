"""The tables and sections of a comparison of networks."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from nac_graph.report.sections import Section
from nac_graph.report.tables import Table


def networks(rows: Iterable[Sequence[Any]], pvalues: Sequence[str]) -> Table:
    """A row has the name, three counts, the share of the edges inside, and the change in mixing."""
    header = ["Network", "Nodes", "Edges", "Communities", "Edges inside"]
    header += ["Change in mixing", "Its test"]
    cells = [
        (
            str(name),
            *(f"{count:,}" for count in counts),
            f"{inside:.0%}",
            *(("", "") if np.isnan(change) else (f"{change:.0%}", pvalue)),
        )
        for (name, *counts, inside, change), pvalue in zip(rows, pvalues, strict=True)
    ]
    return Table(header, cells).first()


def mixing(table: Table) -> Section:
    text = (
        "A change in mixing is no change of community. Its size is the share of the edges that "
        "would have to be rewired to have the rates of the network before."
    )
    return Section("The networks", text, table=table)


def moves(rows: Sequence[Sequence[str]], fdr: float) -> list[Section]:
    text = f"The surest come first. They were named at a false discovery rate of {fdr:g}."
    table = Table(("Node", "When", "From", "To", "Probability"), rows, (0, 1)).first()
    return [Section("Nodes that moved", text, table=table)] if rows else []


def events(rows: Sequence[Sequence[str]]) -> list[Section]:
    text = "Each network is compared with the one before it."
    table = Table(("When", "What"), rows, (0, 1)).first()
    return [Section("Communities that changed", text, table=table)] if rows else []
