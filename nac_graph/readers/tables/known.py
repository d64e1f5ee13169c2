"""The tables that tools write, told by their headers. Each is only a set of default options."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from nac_graph.readers.options import ReadOptions

MATRIX, EDGES = {"layout": "matrix"}, {"layout": "edges", "weight": False}


@dataclass(frozen=True)
class Known:
    """A tool's layout.

    Attributes:
        header: A pattern for the start of its header, with a tab after each cell.
        defaults: Options of `read`, for those that the user leaves out.
        samples_in_columns: Whether they always are, so that the table is turned.
        counts: A pattern for the titles of the counts, if other numbers are metadata.
        has_levels: Whether its first column tells apart several tables, each of its own width.
        n_keys: How many of the first columns together name a row, if several do.
        negative: The place of a column that is `true` for a pair that was found not to interact.
        pair: A column that holds both ends, as in `A (binds) B`.
        is_one_sample: Whether it is to be refused as such.
    """

    name: str = ""
    header: str = ""
    defaults: Mapping[str, Any] = field(default_factory=dict)
    samples_in_columns: bool = False
    counts: str = ""
    has_levels: bool = False
    n_keys: int = 0
    negative: int | None = None
    pair: str = ""
    is_one_sample: bool = False

    def applied_to(self, options: ReadOptions) -> ReadOptions:
        if options.layout not in (None, self.defaults.get("layout")):
            return options
        left_out = {n: value for n, value in self.defaults.items() if getattr(options, n) is None}
        ignored = (*self.defaults.get("ignore", ()), *(options.ignore or ()))
        left_out["ignore"] = ignored or None
        return replace(options, **left_out)


MITAB = Known("PSI-MITAB", r"#?id(\(s\))? interactor a\t", EDGES | {"ends": "1,2"}, negative=35)
_LAYOUTS = [
    Known(
        "featureCounts",
        r"gene\W?_?id\tchr\tstart\tend\tstrand\tlength\t",
        MATRIX | {"ignore": ("chr", "start", "end", "strand", "length")},
        samples_in_columns=True,
    ),
    Known("BIOM", r"#\W*(otu|feature|asv)[\W_]*id\t", MATRIX | {"row_names": True}, True),
    Known(
        "mothur",
        r"label\tgroup\tnum\w+\t",
        MATRIX | {"names": "Group", "ignore": ("label", "3")},
        has_levels=True,
    ),
    Known("QIIME 2", r"index\t(unassigned[^\t]*\t)?(\w|D_0)__", MATRIX, counts=r"\w+__|unassigned"),
    Known("salmon", r"name\tlength\teffectivelength\ttpm\t", is_one_sample=True),
    Known("kallisto", r"target_id\tlength\teff_length\test_counts\t", is_one_sample=True),
    Known("RSEM", r".*\teffective_length\texpected_count\ttpm\t", is_one_sample=True),
    Known("STAR", r".*\tunstranded\tstranded_first\tstranded_second\t", is_one_sample=True),
    Known("StringTie", r".*\t(fpkm|rpkm)\ttpm\t", is_one_sample=True),
    Known("STRING", r"#?(node|protein)1\t(node|protein)2\t(.*\t)?combined_score\t", EDGES),
    Known(
        "BioGRID",
        r".*\tofficial symbol interactor a\t",
        EDGES | {"ends": ("Official Symbol Interactor A", "Official Symbol Interactor B")},
    ),
    Known("BioGRID", r"interactor_a\tinteractor_b\tofficial_symbol_a\t", EDGES | {"ends": "3,4"}),
    Known("Pathway Commons", r"participant_a\tinteraction_type\t", EDGES | {"ends": "1,3"}),
    MITAB,
    Known("Cytoscape", r"(?=(.*\t)?name\t)(.*\t)?(shared )?interaction\t", pair="name"),
]


def known_layout(header: Sequence[str] | None) -> Known | None:
    # No tool's mark lies further along, and a table may have a million columns.
    text = "".join(f"{cell}\t" for cell in (header or ())[:40])
    return next(
        (layout for layout in _LAYOUTS if re.match(layout.header, text, re.IGNORECASE)), None
    )
