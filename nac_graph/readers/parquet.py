"""Parquet files. The table is turned into text, so that it follows the rules of any table."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from nac_graph.inputs.network import Network
from nac_graph.inputs.set_aside import SetAside
from nac_graph.readers.limits import SMALL_ARRAY_BYTES, check_bytes
from nac_graph.readers.messages import refusing_damage, require
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.known import Known
from nac_graph.readers.tables.reading import read_table

_CELLS_PER_BATCH = 1 << 22
_FEWEST_BYTES_IN_A_CELL = 2


def read_file(path: Path, options: ReadOptions) -> Network:
    require("pyarrow", "parquet files")
    notes: list[str] = []
    with refusing_damage("parquet"):
        text, index = _as_csv(path, options, notes)
    header = True if options.header is None else options.header
    options = replace(options, separator=",", header=header, comments="")
    network = read_table(text, options, notes, Known(n_keys=len(index)) if index[1:] else None)
    if not (index and isinstance(index[0], dict) and isinstance(network.rows.names[0], int)):
        return network
    start, step = index[0]["start"], index[0]["step"]  # pandas stores a range only as these
    if (start, step) == (0, 1) or network.columns is network.rows:
        return network
    names = [str(start + step * cast(int, row)) for row in network.rows.names]
    return replace(network, rows=replace(network.rows, names=names))


def _as_csv(path: Path, options: ReadOptions, notes: list[str]) -> tuple[bytes, list[Any]]:
    """The text, and pandas' record of each level of its index."""
    from pyarrow import csv, parquet

    def check(unpacked: int) -> None:
        check_bytes(unpacked, path.stat().st_size, options, SMALL_ARRAY_BYTES)

    facts = parquet.read_metadata(path)
    check(facts.num_rows * facts.num_columns * _FEWEST_BYTES_IN_A_CELL)
    check(sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups)))
    schema = facts.schema.to_arrow_schema()
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    columns = _columns(schema, index, notes)
    titles = ["" if name.startswith("__index_level_") else name for name in columns]
    text, n_rows = io.BytesIO(), 1 + _CELLS_PER_BATCH // facts.num_columns
    # A dictionary holds a repeated text once, so that it can be measured before it is written out.
    with parquet.ParquetFile(path, read_dictionary=columns, pre_buffer=False) as file:
        for batch in file.iter_batches(n_rows, columns=columns, use_threads=False):
            check(text.tell() + sum(map(_bytes_of_text, batch.columns)))
            style = csv.WriteOptions(include_header=not text.tell())
            csv.write_csv(batch.select(columns).rename_columns(titles), text, style)
    return text.getvalue(), index


def _columns(schema: Any, index: list[Any], notes: list[str]) -> list[str]:
    """pandas stores its index last, and a table has it first."""
    if nested := [field.name for field in schema if field.type.num_fields]:
        notes.append(SetAside.of("column", nested, "lists or records"))
    first = [name for name in index if name in schema.names]
    return first + [name for name in schema.names if name not in first and name not in nested]


def _bytes_of_text(column: Any) -> int:
    from pyarrow import compute

    if not hasattr(column, "dictionary"):
        return 0
    return compute.sum(compute.binary_length(column.dictionary).take(column.indices)).as_py() or 0
