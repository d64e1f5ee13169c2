"""What an edge list says about its own direction."""

import re

from nac_graph.errors import InputError
from nac_graph.inputs.wording import quoted
from nac_graph.readers.tables.outline import Table
from nac_graph.readers.tables.vocabulary import plain

_KONECT_KINDS = {"sym": "undirected", "asym": "directed", "bip": "bipartite"}
_SAYS_DIRECTED = re.compile(r"[#%]+\s*directed\b(?!\W*(false|no|0)\b)", re.IGNORECASE)
# Gephi writes these in its user's language.
_TYPE = ("type", "tipo", "typ", "тип", "类型", "タイプ")
_DIRECTED = re.compile(
    r"directed|orient(é|at[oa])|dirig(é|id[oa])|direcionad[oa]|dirett[oa]|gerichtet|ориентированн\w+|有向"
)
_UNDIRECTED = re.compile(rf"(un|non?|não|не)({_DIRECTED.pattern})|无向|無向")


def konect_kind(table: Table) -> str | None:
    first = " ".join(table.preamble[0].cells) if table.preamble else ""
    declared = re.match(r"%\s*(sym|asym|bip)\s+\w+\s*$", first, re.IGNORECASE)
    return _KONECT_KINDS[declared[1].lower()] if declared else None


def is_called_directed(table: Table) -> bool:
    """By a comment, as in SNAP's files. Some of those list an undirected graph both ways."""
    return any(_SAYS_DIRECTED.match(" ".join(row.cells)) for row in table.preamble)


def kind_in_a_column(table: Table) -> str | None:
    for column, title in enumerate(table.header or ()):
        words = set(map(plain, table.column(column)))
        if plain(title) == "directed" and words == {"true"}:
            return "directed"
        if plain(title) in _TYPE and any(map(_DIRECTED.fullmatch, words)):
            if any(map(_UNDIRECTED.fullmatch, words)):
                raise InputError(
                    f"Column {quoted(title)} mixes directed and undirected edges. Pass "
                    "directed=True or directed=False to read them all alike."
                )
            return "directed" if all(map(_DIRECTED.fullmatch, words)) else None
    return None
