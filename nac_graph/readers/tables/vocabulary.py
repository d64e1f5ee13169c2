"""The words that people and programs put in headers."""

import re
import unicodedata
from collections.abc import Sequence

_ENDS = (
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("origin", "destination"),
    ("source", "cible"),
    ("origen", "destino"),
    ("origem", "destino"),
    ("quelle", "ziel"),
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
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
# These are facts wherever they stand in a title, and the next only as all of it.
_MEASURE = re.compile(
    r"time(stamp)?|date(time)?|years?|months?|days|weeks|hours|length|scores?|age|distance"
    r"|latitude|longitude|temperature|elevation|bmi|confidence"
)
_SHORT_MEASURE = re.compile(r"ph|[pq]val(ue)?|padj|fdr|(gene|effective|eff)length|timepoint")
_RECORD = re.compile(
    r"(edge|link|row|record|event|interaction|su|u?u)?(id|index|number|num|no)|idx|key|unnamed\d+"
)
_NODE_ID = re.compile(r"(gene|tax|sample|cell|user|otu|entrez)id|entrez(gene)?|barcode|level0")
_METADATA = re.compile(
    r"batch|sex|replicate|cluster|leiden|louvain|label|class|day|week|depth|gc(content)?|lon"
    r"|position|fov|n(genes|features?|counts?|umis?)(rna|bycounts)?"
)
_PERHAPS_A_FACT = re.compile(
    r"group|subject|patient|donor|treatment|condition|plate|lane|run|rep|site|plot|type|weight|lat"
    r"|temp|width|size|height|len|pos|stop|t|hour|visit|dose|gender|region|location|quality|rank"
)
_TOTAL = re.compile(r".*(total|sum|summe|gesamt|margin)s?|total.*|all|depth|libsize|(n|n?um)?reads")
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
    """Whether the header cell names numbers that cannot be an edge's weight, such as years."""
    is_weight = plain(cell) in ("weight", "size", "width")
    is_other = names_a_fact(cell) or (may_name_a_fact(cell) and not is_weight)
    return is_other or bool(_NOT_A_COUNT.fullmatch(plain(cell)))


def names_a_measure(cell: str) -> bool:
    """A time, a length or a score. `time_3` and `year2019` are samples."""
    words = _words(cell)
    is_numbered = any(map(str.isdigit, words))
    has_word = any(map(_MEASURE.fullmatch, words[-1:] if is_numbered else words))
    return has_word or bool(_SHORT_MEASURE.fullmatch(plain(cell)))


def names_a_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(plain(cell)))


def names_a_record(cell: str) -> bool:
    """The number of a row, as against the id of a node in it."""
    return bool(_RECORD.fullmatch(plain(cell)))


def names_an_id(cell: str) -> bool:
    return _words(cell)[-1:] in (["id"], ["ids"], ["index"]) or names_a_record(cell)


def names_a_fact(cell: str) -> bool:
    """An id, a measure or metadata, which is seldom a sample, a gene or a taxon."""
    is_other = names_a_measure(cell) or names_an_annotation(cell) or names_metadata(cell)
    return names_an_id(cell) or is_other or bool(_NODE_ID.fullmatch(plain(cell)))


def names_metadata(cell: str) -> bool:
    return bool(_METADATA.fullmatch(plain(cell)))


def may_name_a_fact(cell: str) -> bool:
    """It could as well name a sample, unless those are all named in another way."""
    return bool(_PERHAPS_A_FACT.fullmatch(plain(cell)))


def _words(cell: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(cell)]


def names_an_identifier(cell: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(plain(cell))) or _words(cell)[-1:] == ["index"]


def names_an_annotation(cell: str) -> bool:
    """Whether the header cell names a fact about a gene or taxon rather than a sample."""
    return bool(_ANNOTATION.fullmatch(plain(cell)))
