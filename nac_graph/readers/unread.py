"""Formats that are known and not read, each with the way to get its data out."""

import re
from typing import NamedTuple

from nac_graph.readers.glimpse import Glimpse

_FROM_R = (
    "In R, save counts with Matrix::writeMM or write.csv, and a graph with igraph::write_graph."
)
_AS_GRAPHML = "Open it in {}, and export it as GraphML."
_AS_CSV = "Open it in {}, and save it as CSV."
_DOT_COMMENTS = rb"(?>(?:\s|//[^\n]*\n|#[^\n]*\n|/\*.*?\*/)*)"


class _Unread(NamedTuple):
    """It is told by the start of its content, by a member as in `Glimpse.holds`, or by its name."""

    what: str
    remedy: str
    start: bytes = b"(?!)"
    member: str = "(?!)"
    suffixes: str = ""


_UNREAD = [
    _Unread("an R data file", _FROM_R, rb"(RD[XA][23]\n)?(X\n\0\0\0|A\n[23]\n\d+\n)"),
    _Unread("an R data file", _FROM_R, suffixes=".rds .rda .rdata .qs"),
    _Unread("an h5Seurat file", "Use SeuratDisk's Convert to make an .h5ad.", member="/assays$"),
    _Unread("a Loupe file", "Use the matrix that Cell Ranger wrote with it.", suffixes=".cloupe"),
    _Unread(
        "a Graphviz DOT file",
        "Convert it with Graphviz's gv2gml, or load it with networkx.nx_pydot.read_dot.",
        _DOT_COMMENTS + rb'(?i:(strict\s+)?(di)?graph)\b\s*("[^"]*"|\w+)?\s*\{',
    ),
    _Unread(
        "a Python pickle, which can run code",
        "If you trust it, load it yourself and pass the object.",
        rb"\x80[\x02-\x05]",
        r".*/data\.pkl$",
    ),
    _Unread("a Feather file", "Load it with pandas, and save it as parquet.", rb"ARROW1\0|FEA1\0"),
    _Unread("a graph-tool file", _AS_GRAPHML.format("graph-tool"), rb"\xe2\x9b\xbe gt"),
    _Unread("a Cytoscape session", _AS_GRAPHML.format("Cytoscape"), member="CytoscapeSession"),
    _Unread("an XGMML file", _AS_GRAPHML.format("Cytoscape"), rb"\s*<.*/XGMML"),
    _Unread(
        "a CX file",
        _AS_GRAPHML.format("Cytoscape"),
        rb'\s*\[\s*\{\s*"(numberVerification|CXVersion|metaData)"',
    ),
    _Unread("a Gephi project", _AS_GRAPHML.format("Gephi"), member="Project_xml"),
    _Unread(
        "a GDF, VNA or Tulip file",
        _AS_GRAPHML.format("Gephi"),
        rb'(?i:\s*(nodedef>|\*(node|tie) data|\(tlp "))',
    ),
    _Unread("an LGL or DIMACS file", _AS_GRAPHML.format("igraph"), suffixes=".lgl .dimacs"),
    _Unread(
        "a graph6 or LEDA file",
        _AS_GRAPHML.format("networkx"),
        rb"(#[^\n]*\n)*LEDA\.GRAPH|>>(graph|sparse)6<<",
        suffixes=".g6 .s6",
    ),
    _Unread("a UCINET data set", "In UCINET, export it as DL.", suffixes=".##h .##d"),
    _Unread("an SPSS or Stata file", _AS_CSV.format("pandas"), rb"\$FL[23]@|<stata_dta>"),
    _Unread("an OpenDocument sheet", _AS_CSV.format("LibreOffice"), member=r"content\.xml$"),
    _Unread(
        "an old or locked Excel workbook", "Save it as plain .xlsx or CSV.", b"\xd0\xcf\x11\xe0"
    ),
    _Unread("an SQLite database", "Export its edges or counts as CSV.", b"SQLite format 3\0"),
    _Unread(
        "a file of sequencing reads",
        "Count them first, as with Cell Ranger or featureCounts.",
        rb"BAM\x01|@[^\n]*\n[ACGTN]{20,}\r?\n\+",
    ),
    _Unread(
        "a QIIME 2 artifact without a feature table",
        "Name the one of type FeatureTable[Frequency].",
        member="[^/]+/provenance/",
    ),
]


def advice_on(file: Glimpse) -> str | None:
    for known in _UNREAD:
        is_named = file.suffix in known.suffixes.split()
        if is_named or re.match(known.start, file.head, re.DOTALL) or file.holds(known.member):
            return f"This is {known.what}, and is not read. {known.remedy}"
    return None
