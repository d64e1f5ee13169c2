"""The words that people and programs put in headers."""

from __future__ import annotations

import re
from collections.abc import Sequence

from nac_graph.readers.tables.cells import name_pattern

_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("origin", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("from", "to"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("ego", "alter"),
    ("row", "col"),
    ("row", "column"),
    ("u", "v"),
    ("i", "j"),
)
_NUMBERED_ENDS = re.compile(r"(\w+)1 (?:\1)2|(\w{2,})a \2b")
_NODE_AFFIX = re.compile(r"^(?:node|vertex|id)+(?=\D{2})|(?<=\D\D)(?:node|vertex|id|name)+$")
_NODE_WORD = re.compile(
    r"(node|vertex|v|id|name|gene|protein|user|person|actor|author|character|species|interactor)"
)
_COUNT = re.compile(r".*(weights?|counts?)|n|w|values?|freq|frequency|visits|abundance|umis?|reads")
_NOT_A_COUNT = re.compile(r".*(time|timestamp|date|year)s?|t|ts|day|month|(edge)?id|key|type|layer")
_IDENTIFIER = re.compile(
    r".*(id|name)s?|(gene|otu|asv|feature|sample|site|cell|barcode|node|row|taxon|document)s?"
    r"|index|species|entrez|symbol|label|unnamed0"
)
_ANNOTATION = re.compile(r"chr|chrom|chromosome|start|end|strand|(gene|effective)?length|taxonomy")
_MOST_COLUMNS_OF_AN_EDGE_LIST = 30


def plain(cell: str) -> str:
    """Lower case without punctuation, so that `Edge.Weight` and `edge weight` are one word."""
    return re.sub(r"[\W_]", "", cell.casefold())


def end_columns(header: Sequence[str]) -> tuple[int, int] | None:
    """The columns that the header calls the two ends of an edge, if it does."""
    if len(header) > _MOST_COLUMNS_OF_AN_EDGE_LIST:
        return None
    words = [_NODE_AFFIX.sub("", plain(cell)) for cell in header]
    for source, target in _ENDS:
        # Single letters also head the columns of a matrix, further along the alphabet.
        among = words[:3] if len(source) == 1 else words
        if source in among and target in among:
            return words.index(source), words.index(target)
    for first in range(min(2, len(header) - 1)):
        pair = " ".join(map(plain, header[first : first + 2]))
        series = name_pattern(header[first])
        goes_on = any(
            (series and name_pattern(cell) == series) or plain(cell)[:-1] == pair.split(" ")[0][:-1]
            for cell in header[first + 2 :]
        )
        if _NUMBERED_ENDS.fullmatch(pair) and _NODE_WORD.match(pair) and not goes_on:
            return first, first + 1
    return None


def names_a_count(cell: str) -> bool:
    """Whether the header cell is a usual name for edge weights."""
    return bool(_COUNT.fullmatch(plain(cell)))


def names_no_count(cell: str) -> bool:
    """Whether the header cell names numbers that cannot be weights, such as years."""
    return bool(_NOT_A_COUNT.fullmatch(plain(cell)))


def names_an_identifier(cell: str) -> bool:
    """Whether the header cell is a usual name for the column of row names."""
    return bool(_IDENTIFIER.fullmatch(plain(cell)))


def names_an_annotation(cell: str) -> bool:
    """Whether the header cell names a fact about a gene or taxon rather than a sample."""
    return bool(_ANNOTATION.fullmatch(plain(cell)))


def fixed_orientation(header: Sequence[str] | None) -> str | None:
    """The format that this header belongs to, if that format has samples as columns."""
    words = [plain(cell) for cell in (header or ())[:6]]
    if words == ["geneid", "chr", "start", "end", "strand", "length"]:
        return "featureCounts"
    if header and header[0].startswith("#") and words[0] in ("otuid", "featureid", "asvid"):
        return "BIOM"
    return None
