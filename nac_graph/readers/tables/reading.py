"""From text to a network: outline the table, apply a tool's layout, and read it as what it is."""

import re
from dataclasses import replace
from pathlib import Path

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import read_text
from nac_graph.readers.tables.attribute_dicts import with_tuples_quoted, without_attribute_dicts
from nac_graph.readers.tables.edge_list import read_edge_list, with_ends_apart
from nac_graph.readers.tables.known import MITAB, Known, known_layout
from nac_graph.readers.tables.layout import choose_layout, one_sample
from nac_graph.readers.tables.outline import Table, outline_table
from nac_graph.readers.tables.text import Text
from nac_graph.readers.tables.wide import read_wide_table
from nac_graph.readers.variables import chosen

_ONLY_FOR = {"edges": ("ends",), "matrix": ("names", "keep")}


def read_file(path: Path, options: ReadOptions) -> Network:
    notes: list[str] = []
    data, options = without_attribute_dicts(read_text(path, options, notes), options, notes)
    return read_table(with_tuples_quoted(data), options, notes)


def read_table(
    data: bytes, options: ReadOptions, notes: list[str], known: Known | None = None
) -> Network:
    """A tool's layout is told from the header, unless it is `known` already."""
    asked = known.applied_to(options) if known else options
    table = outline_table(Text.sniff(data, asked), asked, notes)
    if table.header is None and re.match(r"(?i)psi-mi:|MI:\d", "".join(table.sample[0].cells[6:7])):
        known, options = MITAB, replace(options, header=False)
    known = known or known_layout(table.header) or Known()
    if known.has_levels:
        data, options = _one_level(table, options.variable), replace(options, variable=None)
        table = outline_table(Text.sniff(data, options), options, [])
    options = known.applied_to(options)
    if known.is_one_sample and options.layout is None:
        raise one_sample(f"This is {known.name}'s table of a single sample")
    if known.pair and not options.ends and (apart := with_ends_apart(table, known.pair)):
        return read_table(apart, replace(options, ends=("source", "target")), notes, Known())
    if options.variable is not None:
        raise InputError("This file holds one table. Leave out variable=....")
    layout = choose_layout(table, options, notes)
    for other, names in _ONLY_FOR.items():
        for name in names:
            if other != layout and getattr(options, name):
                raise InputError(f"{name}=... is only for layout={other!r}. Leave one out.")
    if layout == "edges":
        return read_edge_list(table, known, options, notes)
    return read_wide_table(table, known, options, notes)


def _one_level(table: Table, wanted: str | None) -> bytes:
    """The text, with the rows of the other levels left blank so that lines keep their numbers."""
    levels = {row.line: row.cells[0] for row in table.text.rows([], table.sample[0])}
    level, lines = chosen(levels.values(), wanted, "tables"), table.text.data.split(b"\n")
    return b"\n".join(line * (levels.get(at, level) == level) for at, line in enumerate(lines, 1))
