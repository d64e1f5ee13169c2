"""UCINET's DL files: full matrices, edge lists and node lists, of one mode or two."""

import re
from pathlib import Path

import numpy as np

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network, Side
from nac_graph.inputs.wording import quoted
from nac_graph.readers.limits import check_declared_nodes
from nac_graph.readers.messages import refusing_damage
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import read_text
from nac_graph.readers.tables.adjacency import from_named_matrix
from nac_graph.readers.tables.edge_columns import Edges
from nac_graph.readers.tables.edge_graph import build_network
from nac_graph.readers.variables import chosen

_WORD = re.compile(r'"([^"]*)"|([^\s,"]+)')
_LABELS = re.compile(r"(?i)\b(?:(row|col|level|matrix)\w*\s+)?labels(?:\s+(embedded)\s*:?|\s*:)")
_SETTING = re.compile(r'(?i)("[^"]*")|\b(n[rcm]?(?=[\s=]+\d)|format|diagonal)[\s=]+(\w+)')
_FORMS = {"fm": "fullmatrix", "el1": "edgelist1", "nl1": "nodelist1", "el2": "edgelist2"}


class _Header:
    """Sizes and labels. The sides are `row` and `col`, and the relations are `level`."""

    def __init__(self, text: str) -> None:
        self.settings = {key.lower(): value.lower() for _, key, value in _SETTING.findall(text)}
        self.labels: dict[str, list[str]] = {}
        self.embedded: set[str] = set()
        parts = _LABELS.split(_SETTING.sub(r"\1", text))
        for side, is_embedded, names in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
            for kind in [side.lower().replace("matrix", "level")] if side else ["row", "col"]:
                if is_embedded:
                    self.embedded.add(kind)
                else:
                    self.labels[kind] = _words(names)
        self.shape = [int(self.settings.get(key) or self.settings["n"]) for key in ("nr", "nc")]
        self.n_levels = int(self.settings.get("nm", 1))
        form = self.settings.get("format", "fm")
        self.form = _FORMS.get(form, form)


def read_file(path: Path, options: ReadOptions) -> Network:
    text = read_text(path, options, notes := list[str]()).decode()
    with refusing_damage("DL"):
        top, body = re.split(r"(?i)\bdata\s*:", text, maxsplit=1)
        header = _Header(top)
        check_declared_nodes(max(*header.shape, header.n_levels), len(text), options)
        levels = header.labels.get("level") or [str(level + 1) for level in range(header.n_levels)]
        level = levels.index(chosen(levels, options.variable, "relations"))
        if header.form == "fullmatrix" and header.settings.get("diagonal") != "absent":
            return _matrix(header, _words(body), level, options, notes)
        if not re.fullmatch("(edge|node)list[12]", header.form):
            raise InputError(
                f"This form of DL ({quoted(header.form)}, or a matrix without its diagonal) is not "
                "read. In UCINET, export it as a full matrix or as edgelist1."
            )
        blocks = [block for block in re.split(r"(?m)^\s*[!|]\s*$", body) if block.strip()]
        if len(blocks) != header.n_levels:
            raise ValueError(f"it has {len(blocks)} relations, and declares {header.n_levels}")
        return _lists(header, blocks[level], options, notes)


def _words(text: str) -> list[str]:
    return [in_quotes or bare for in_quotes, bare in _WORD.findall(text)]


def _matrix(
    header: _Header, words: list[str], level: int, options: ReadOptions, notes: list[str]
) -> Network:
    (height, width), names = header.shape, dict(header.labels)
    top, left = width * ("col" in header.embedded), int("row" in header.embedded)
    size = top + height * (left + width)
    if len(words) != size * header.n_levels:
        raise ValueError(f"it has {len(words):,} cells, not {size * header.n_levels:,}")
    level_words = words[level * size : (level + 1) * size]
    cells = np.array(level_words[top:], object).reshape(height, -1)
    names |= {"col": level_words[:top]} if top else {}
    names |= {"row": cells[:, 0].tolist()} if left else {}
    rows, columns = (Side(names[side]) if side in names else None for side in ("row", "col"))
    return from_named_matrix(cells[:, left:].astype(float), rows, columns, options, notes)


def _lists(header: _Header, block: str, options: ReadOptions, notes: list[str]) -> Network:
    is_two_mode = header.form.endswith("2")
    rows = _Nodes(header, "row", header.shape[0])
    columns = _Nodes(header, "col", header.shape[1]) if is_two_mode else rows
    links = []
    for source, *rest in filter(None, map(_words, block.split("\n"))):
        place, is_edge = rows.place(source), header.form.startswith("edge")
        value = float(rest[1]) if is_edge and len(rest) > 1 and options.weight is not False else 1
        links += [(place, columns.place(end), value) for end in (rest[:1] if is_edge else rest)]
    sources, targets, values = map(np.array, zip(*links, strict=True))
    names = rows.names + (columns.names if is_two_mode else [])
    edges = Edges(sources, targets + is_two_mode * len(rows.names), values, names)
    kind = options.kind or ("bipartite" if is_two_mode else None)
    return build_network(edges, kind, None, options, notes)


class _Nodes:
    """One mode's nodes, which the data calls by their numbers or, if embedded, by their labels."""

    def __init__(self, header: _Header, side: str, size: int) -> None:
        self._is_embedded, self._size = side in header.embedded, size
        numbers = [str(index + 1) for index in range(0 if self._is_embedded else size)]
        self.names = list(header.labels.get(side, numbers))
        self._places = {name.casefold(): at for at, name in enumerate(numbers or self.names)}
        self._places |= {name: at for at, name in enumerate(numbers or self.names)}
        if numbers and len(self.names) != size:
            raise ValueError(f"it has {len(self.names):,} labels for {size:,} nodes")

    def place(self, word: str) -> int:
        """Labels ignore case, unless the header lists two that differ only in that."""
        if (key := word if word in self._places else word.casefold()) not in self._places:
            if len(self.names) >= self._size:
                raise ValueError(f"{quoted(word)} is none of its {self._size:,} nodes")
            self._places[key] = len(self.names)
            self.names.append(word)
        return self._places[key]
