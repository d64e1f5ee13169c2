"""Delimited text: edge lists, adjacency tables and count tables."""

from pathlib import Path

from nac_graph.inputs.network import Network
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import read_text
from nac_graph.readers.tables.edge_list import read_edge_list, without_attribute_dicts
from nac_graph.readers.tables.layout import choose_layout
from nac_graph.readers.tables.outline import outline_table
from nac_graph.readers.tables.text import Text
from nac_graph.readers.tables.wide import read_wide_table


def read_file(path: Path, options: ReadOptions) -> Network:
    notes: list[str] = []
    data, options = without_attribute_dicts(read_text(path, options, notes), options, notes)
    return read_table(data, options, notes)


def read_table(data: bytes, options: ReadOptions, notes: list[str]) -> Network:
    table = outline_table(Text.sniff(data, options), options, notes)
    if choose_layout(table, options, notes) == "edges":
        return read_edge_list(table, options, notes)
    return read_wide_table(table, options, notes)
