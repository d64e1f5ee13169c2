"""Graphs as lines of names that are no table: Cytoscape's SIF, adjacency lists and TGF."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network
from nac_graph.inputs.wording import listed, quoted
from nac_graph.readers.limits import check_nodes
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import read_text
from nac_graph.readers.tables.cells import is_number
from nac_graph.readers.tables.edge_columns import Edges, in_order
from nac_graph.readers.tables.edge_graph import build_network
from nac_graph.readers.tables.known import known_layout
from nac_graph.readers.tables.reading import read_table
from nac_graph.readers.tables.text import Row, Text, comment_or_name
from nac_graph.readers.tables.vocabulary import end_columns
from nac_graph.readers.variables import chosen

_SEPARATORS = "\t;, "
_SAMPLE_BYTES = 100_000


def read_sif(path: Path, options: ReadOptions) -> Network:
    """`node relation neighbour...`. Spaces divide only if there is no tab."""
    data = read_text(path, options, notes := list[str]())
    rows = _rows(data, options, "\t" if b"\t" in data else None)
    top = rows[0].cells
    if end_columns(top) or known_layout(top) or {len(row.cells) for row in rows} == {2}:
        return read_table(data, options, notes)  # an edge list that has only the name
    _check_plain(options, "relation")
    for row in rows:
        if len(row.cells) == 2:
            raise InputError(f"Line {row.line:,} has a relation and no neighbour. Complete it.")
    links = [row.cells for row in rows if len(row.cells) > 2]
    if links and all(_ends_in_a_value(link) for link in links):
        raise InputError(
            "Each line ends in a number, which SIF would take for a node. Pass ends='1,3', with "
            "weight=False or the number of the column of weights."
        )
    if options.variable is not None:
        wanted = chosen((link[1] for link in links), options.variable, "relations")
        links = [link for link in links if link[1] == wanted]
    elif len(relations := dict.fromkeys(link[1] for link in links)) > 1:
        notes.append(
            f"The relations {listed(relations)} were read alike. For one, pass variable=...."
        )
    triples = dict.fromkeys((link[0], link[1], end) for link in links for end in link[2:])
    names = (name for row in rows for name in (row.cells[0], *row.cells[2:]))
    return _graph(_edges(names, ((triple[0], triple[2]) for triple in triples)), options, notes)


def _ends_in_a_value(cells: list[str]) -> bool:
    return is_number(cells[-1]) and not is_number(cells[0]) and len(cells) > 3


def read_adjacency_list(path: Path, options: ReadOptions) -> Network:
    """`node neighbour...`, as networkx and Gephi write it. A repeat is the same edge."""
    _check_plain(options)
    rows = _rows(read_text(path, options, notes := list[str]()), options)
    for row in rows:
        if row.cells[-1].endswith("}"):
            raise InputError(
                f"Line {row.line:,} has attributes, as in a multiline adjacency list. Load it with "
                "networkx.read_multiline_adjlist, and pass the graph."
            )
    pairs = dict.fromkeys((row.cells[0], end) for row in rows for end in row.cells[1:])
    return _graph(_edges((name for row in rows for name in row.cells), pairs), options, notes)


def read_tgf(path: Path, options: ReadOptions) -> Network:
    """Lines of `id label`, a `#`, and lines of `id id label`."""
    _check_plain(options)
    lines = list(
        map(str.strip, read_text(path, options, notes := list[str]()).decode().split("\n"))
    )
    if "#" not in lines:
        raise InputError("No # divides the nodes from the edges. Add it, or pass layout='edges'.")
    middle = lines.index("#")
    nodes = [line.split(maxsplit=1) for line in lines[:middle] if line]
    labels = {node[0]: node[-1] for node in nodes}
    links = [line.split(maxsplit=2) for line in lines[middle + 1 :] if line]
    if len(labels) < len(nodes):
        raise InputError("Two nodes have the same id. Give each node its own.")
    for link in links:
        if len(link) < 2 or not labels.keys() >= set(link[:2]):
            raise InputError(f"{quoted(' '.join(link))} does not join two nodes' ids. Correct it.")
    if any(len(link) > 2 for link in links):
        notes.append("The edges' labels were ignored.")
    edges = _edges(labels, ((link[0], link[1]) for link in links))
    return _graph(replace(edges, names=[labels[name] for name in edges.names]), options, notes)


def _check_plain(options: ReadOptions, choice: str = "") -> None:
    if options.weight:
        raise InputError("This format has no weights. Leave out weight=....")
    if options.variable is not None and not choice:
        raise InputError("This file holds one graph. Leave out variable=....")


def _rows(data: bytes, options: ReadOptions, separator: str | None = None) -> list[Row]:
    """Rows differ in length, so the separator is the one that is on most lines."""
    lines = [line for line in data[:_SAMPLE_BYTES].split(b"\n") if not line.startswith(b"#")]
    usual = max(_SEPARATORS, key=lambda mark: sum(mark.encode() in line.strip() for line in lines))
    text = Text.sniff(data, replace(options, separator=options.separator or separator or usual))
    comments: list[Row] = []
    rows = [row._replace(cells=list(filter(None, row.cells))) for row in text.rows(comments)]
    for row in comments if options.comments is None and rows else ():
        if row.could_be_named and row.line > rows[0].line:
            raise comment_or_name(row)
    if not rows:
        raise InputError("The file holds only comments. If names start with #, pass comments=''.")
    return rows


def _edges(names: Iterable[str], pairs: Iterable[tuple[str, str]]) -> Edges:
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    codes = np.fromiter((places[end] for pair in pairs for end in pair), np.int64)
    return in_order(codes, None, list(places))


def _graph(edges: Edges, options: ReadOptions, notes: list[str]) -> Network:
    if not len(edges.sources):
        raise InputError("The file lists no edges. If it does, pass separator=....")
    check_nodes(len(edges.names), options)
    return build_network(edges, options.kind, None, options, notes)
