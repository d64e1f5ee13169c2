"""The words that people and programs put in headers."""

import re
import unicodedata
from collections.abc import Sequence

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
_NODE_AFFIX = re.compile(r"^(?:node|vertex|id)+(?=\D{2})|(?<=\D\D)(?:node|vertex|id|name)+$")
_NODE_WORD = re.compile(
    r"(node|vertex|v|id|name|gene|protein|user|person|actor|author|character|species|interactor)"
    r"(id|name)?"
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
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell).casefold())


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
    return _numbered_ends(header)


def _numbered_ends(header: Sequence[str]) -> tuple[int, int] | None:
    """`node1,node2` and `protein_a,protein_b`, unless a third of the series follows."""
    words = list(map(plain, header))
    for first in range(min(2, len(words) - 1)):
        stem = words[first][:-1]
        is_pair = words[first : first + 2] in ([stem + "1", stem + "2"], [stem + "a", stem + "b"])
        goes_on = any(word[:-1] == stem for word in words[first + 2 :])
        if is_pair and _NODE_WORD.fullmatch(stem) and not goes_on:
            return first, first + 1
    return None


def names_a_count(cell: str) -> bool:
    return bool(_COUNT.fullmatch(plain(cell)))


def names_no_count(cell: str) -> bool:
    """Whether the header cell names numbers that cannot be weights, such as years."""
    return bool(_NOT_A_COUNT.fullmatch(plain(cell)))


def names_an_identifier(cell: str) -> bool:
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
