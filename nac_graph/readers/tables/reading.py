"""From text to a network: outline the table, apply a tool's layout, and read it as what it is."""

from dataclasses import replace
from pathlib import Path

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import read_text
from nac_graph.readers.tables.attribute_dicts import without_attribute_dicts
from nac_graph.readers.tables.edge_list import read_edge_list, with_ends_apart
from nac_graph.readers.tables.known import Known, known_layout
from nac_graph.readers.tables.layout import choose_layout, one_sample
from nac_graph.readers.tables.outline import outline_table
from nac_graph.readers.tables.text import Text
from nac_graph.readers.tables.wide import read_wide_table

_ONLY_FOR = {"edges": ("ends",), "matrix": ("names", "keep")}


def read_file(path: Path, options: ReadOptions) -> Network:
    notes: list[str] = []
    data, options = without_attribute_dicts(read_text(path, options, notes), options, notes)
    return read_table(data, options, notes)


def read_table(
    data: bytes, options: ReadOptions, notes: list[str], known: Known | None = None
) -> Network:
    """A tool's layout is told from the header, unless it is `known` already."""
    asked = known.applied_to(options) if known else options
    table = outline_table(Text.sniff(data, asked), asked, notes)
    known = known or known_layout(table.header) or Known()
    options = known.applied_to(options)
    if known.is_one_sample and options.layout is None:
        raise one_sample(f"This is {known.name}'s table of a single sample")
    if known.pair and not options.ends and (apart := with_ends_apart(table, known.pair)):
        return read_table(apart, replace(options, ends=("source", "target")), notes, Known())
    if options.variable is not None and not known.levels:
        raise InputError("This file holds one table. Leave out variable=....")
    layout = choose_layout(table, options, notes)
    for other, names in _ONLY_FOR.items():
        for name in names:
            if other != layout and getattr(options, name):
                raise InputError(f"{name}=... is only for layout={other!r}. Leave one out.")
    if layout == "edges":
        return read_edge_list(table, options, notes)
    return read_wide_table(table, known, options, notes)
