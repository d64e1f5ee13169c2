"""Pajek `.net` files, with the sections that Infomap adds.

networkx's own parser merges nodes that share a label, drops every section of edges but the first,
and knows neither unlisted vertices, lists of neighbours nor two-mode networks.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import networkx

from nac_graph import InputError
from nac_graph.plugins.toolkit import check_declared_nodes, chosen, listed, quoted
from nac_graph.readers import ReadOptions

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_OF_INFOMAP = ("links", "bipartite", "intra")  # they leave the direction to the user
_LINK_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix", *_OF_INFOMAP)
_OF_NODES = ("partition", "vector", "permutation")  # each has a *Vertices line of its own

Line = tuple[int, list[str]]
Section = tuple[str, list[str], list[Line]]


def parse_pajek(text: str, options: ReadOptions, notes: list[str]) -> Any:
    """The file's one network, with link values in the edge attribute `weight`."""
    sections = _sections(text)
    if sum(name == "network" for name, _, _ in sections) > 1:
        raise InputError("The project file holds several networks. Save one as a .net file.")
    sections, attributes = _without_node_values(sections)
    names = [name for name, _, _ in sections]
    skipped = sorted(set(names) - {"network", "vertices", *_LINK_SECTIONS})
    links = _one_relation(
        [each for each in sections if each[0] in _LINK_SECTIONS], options.variable
    )
    if skipped and not links:
        raise InputError(
            f"Its links are in the sections {listed(skipped)}, which are not read. Export one "
            "layer, under *Edges or *Arcs."
        )
    _, sizes, vertices = sections[names.index("vertices")] if "vertices" in names else ("", [], [])
    nodes = _vertex_numbers(sizes, vertices, links)
    check_declared_nodes(len(nodes), len(text), options)
    n_rows = int(sizes[1]) if len(sizes) > 1 else 0
    if "bipartite" in names:  # its heading gives the first vertex of the second side
        n_rows = int(sections[names.index("bipartite")][1][0]) - nodes.start
    one_way = [not n_rows and _is_one_way(name, options) for name, _, _ in links]
    graph = networkx.MultiDiGraph() if any(one_way) else networkx.MultiGraph()
    graph.add_nodes_from(nodes)
    for number, words in vertices:
        if len(words) > 1:
            graph.nodes[_vertex(words[0], number, nodes)]["label"] = words[1]
    if n_rows:
        attributes["bipartite"] = [int(place >= n_rows) for place in range(len(nodes))]
    for title, values in attributes.items():
        if len(values) == len(nodes):
            networkx.set_node_attributes(graph, dict(zip(nodes, values, strict=True)), title)
        else:
            skipped.append(title)
    for (name, _, lines), is_one_way in zip(links, one_way, strict=True):
        for source, target, weight in _links(name, lines, nodes, n_rows):
            graph.add_edge(source, target, weight=weight)
            if any(one_way) and not is_one_way and source != target:
                graph.add_edge(target, source, weight=weight)
    if any(one_way) and not all(one_way):
        notes.append("The file has both arcs and edges; each edge became an arc in each direction.")
    if "links" in names and options.kind is None and not n_rows:
        notes.append("The links were read as undirected. To keep directions, pass directed=True.")
    if skipped:
        notes.append(f"Skipped the sections {listed(skipped)}.")
    return graph


def _is_one_way(section: str, options: ReadOptions) -> bool:
    return options.kind == "directed" if section in _OF_INFOMAP else not section.startswith("edges")


def _without_node_values(sections: list[Section]) -> tuple[list[Section], dict[str, list[Any]]]:
    """The network's own sections; and a project's partitions and vectors, by title."""
    own, attributes = [], {}
    for (earlier, title, _), (name, heading, lines) in pairwise([("", [], []), *sections]):
        if name == "vertices" and earlier in _OF_NODES:
            values = [float(word) for _, words in lines for word in words]
            are_whole = all(value.is_integer() for value in values)
            attributes[" ".join(title) or earlier] = list(map(int, values)) if are_whole else values
        elif name not in _OF_NODES:
            own.append((name, heading, lines))
    return own, attributes


def _vertex_numbers(sizes: list[str], vertices: list[Line], links: list[Section]) -> range:
    """From 1 to the declared number. Infomap may leave that out, and may count from 0."""
    start = 0 if vertices and vertices[0][1][0] == "0" else 1
    if sizes:
        return range(start, start + int(sizes[0]))
    ends = (word for _, _, lines in links for _, words in lines for word in words[:2])
    numbers = [int(word) for word in [words[0] for _, words in vertices] or ends]
    return range(min([1, *numbers]), max(numbers, default=0) + 1)


def _sections(text: str) -> list[Section]:
    sections: list[Section] = []
    for number, line in enumerate(text.split("\n"), 1):
        words = [in_quotes or bare for in_quotes, bare in _WORD.findall(line)]
        if not words or line.lstrip().startswith(("%", "#")):
            continue
        if words[0].startswith("*"):
            sections.append((words[0][1:].lower(), words[1:], []))
        elif sections:
            sections[-1][2].append((number, words))
    return sections


def _one_relation(sections: list[Section], wanted: str | None) -> list[Section]:
    """A relation is numbered after its sections' names, as in `*Arcs :2 "likes"`, or on a line."""
    titles: dict[str, str] = {}
    parts: dict[tuple[int, str], list[Line]] = {}
    n_matrices = 0
    for place, (name, heading, lines) in enumerate(sections):
        n_matrices += name == "matrix"
        number, *title = " ".join(heading).lstrip(": ").split(maxsplit=1) or [""]
        number = number if heading and heading[0].startswith(":") else str(n_matrices or 1)
        if title and heading[0].startswith(":"):
            titles[number] = title[0]
        for line, words in lines:
            is_numbered = words[0].endswith(":") or name == "intra"  # Infomap's layers
            relation, words = (words[0].rstrip(":"), words[1:]) if is_numbered else (number, words)
            parts.setdefault((place, relation), []).append((line, words))
    names = {number: titles.get(number, number) for _, number in parts}
    if len(set(names.values())) < len(names):
        names = {number: number for number in names}
    wanted = chosen(names.values(), names.get(wanted or "", wanted), "relations") if names else None
    return [
        (sections[at][0], [], lines)
        for (at, relation), lines in parts.items()
        if names[relation] == wanted
    ]


def _vertex(word: str, line: int, nodes: range) -> int:
    if not (word.isdecimal() and int(word) in nodes):
        raise InputError(
            f"Line {line:,} has {quoted(word)} where a vertex number from {nodes.start} to "
            f"{nodes.stop - 1:,} belongs. Correct it, or the *Vertices line."
        )
    return int(word)


def _links(
    section: str, lines: list[Line], nodes: range, n_rows: int
) -> Iterator[tuple[int, int, Any]]:
    if section == "matrix":
        cells = [float(word) for _, words in lines for word in words]
        height, width = n_rows or len(nodes), len(nodes) - n_rows
        if len(cells) != height * width:
            raise ValueError(f"its matrix has {len(cells):,} cells, not {height * width:,}")
        for at, cell in enumerate(cells):
            if cell:
                yield nodes[at // width], nodes[at % width + n_rows], cell
        return
    for number, words in lines:
        source = _vertex(words[0], number, nodes)
        if section.endswith("list"):
            yield from ((source, _vertex(word, number, nodes), 1) for word in words[1:])
        elif len(words) < 2:
            raise ValueError(f"line {number:,} has only one end of an edge")
        else:
            yield source, _vertex(words[1], number, nodes), _value(words[2:])


def _value(words: list[str]) -> Any:
    """Drawing options such as `c Blue` may follow the two ends directly."""
    if not words or words[0][:1].isalpha():
        return 1
    try:
        return float(words[0])
    except ValueError:
        return words[0]
