"""Count tables inside a wrapping of their own: GCT files, and GEO's series matrices."""

import re
from pathlib import Path

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import read_text
from nac_graph.readers.tables.known import MATRIX, Known
from nac_graph.readers.tables.reading import read_table

_GCT_TOP = re.compile(rb"#1\.[23]\s*\n(\d{1,9})\s+(\d{1,9})(?:\t(\d{1,4})\t(\d{1,4}))?\s*\n")
_TABBED = MATRIX | {"separator": "\t", "header": True, "row_names": True}


def read_gct(path: Path, options: ReadOptions) -> Network:
    """Version 1.2 has one column of facts. Version 1.3 says how many rows and columns it has."""
    notes: list[str] = []
    data = read_text(path, options, notes)
    if (top := _GCT_TOP.match(data)) is None:
        raise InputError(
            "The file does not start with #1.2 or #1.3 and a line of sizes. Restore them, or pass "
            "format='table'."
        )
    n_fact_columns, n_fact_rows = int(top[3] or 1), int(top[4] or 0)
    header, *_, body = (data[top.end() :] + b"\n").split(b"\n", 1 + n_fact_rows)
    columns = tuple(str(2 + number) for number in range(n_fact_columns))
    samples = header.decode().rstrip().split("\t")[1 + n_fact_columns :]
    known = Known("GCT", "", _TABBED | {"ignore": columns, "keep": samples}, True)
    # Blank lines keep the line numbers.
    text = b"\n\n" + header + b"\n" * (1 + n_fact_rows) + body
    n_rows = sum(1 for _ in re.finditer(rb"(?m)^\S", body))
    if (n_rows, len(samples)) != (int(top[1]), int(top[2])):
        raise InputError(
            f"The file claims {int(top[1]):,} rows and {int(top[2]):,} samples, but has {n_rows:,} "
            f"and {len(samples):,}. It may be cut off: copy or export it again."
        )
    return read_table(text, options, notes, known)


def read_series_matrix(path: Path, options: ReadOptions) -> Network:
    notes: list[str] = []
    data = read_text(path, options, notes)
    if b"\n!series_matrix_table_end" not in data:
        raise InputError("The series matrix has no end mark. It may be cut off: copy it again.")
    text = re.sub(rb"(?m)^![^\n]*", b"", data)
    if b"\n" not in text.strip():
        raise InputError(
            "This series matrix describes samples, but holds no values. Download the counts from "
            "the series' supplementary files."
        )
    return read_table(text, options, notes, Known("GEO series matrix", "", _TABBED, True))
