"""Excel workbooks. A sheet is turned into text, so that it follows the rules of any table."""

import csv
import datetime
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network
from nac_graph.inputs.wording import counted, listed, quoted
from nac_graph.readers.limits import check_archive, check_bytes
from nac_graph.readers.messages import refusing_damage, require
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.tables.reading import read_table

_LAST_ROW_OF_EXCEL = 2**20
_EDGES = re.compile(r"(?i)(edge|link)(s|[ _]?list)")


def read_file(path: Path, options: ReadOptions) -> Network:
    openpyxl = require("openpyxl", "Excel workbooks")
    notes: list[str] = []
    # An open file, since openpyxl refuses a name that does not end in .xlsx.
    with refusing_damage("xlsx"), path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which do not matter
        check_archive(path, options)
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as workbook:
            sheet = _choose_sheet(workbook.worksheets, options.sheet, notes)
            data = _as_csv(sheet, path.stat().st_size, options, notes)
    return read_table(data, replace(options, separator=","), notes)


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > _LAST_ROW_OF_EXCEL:
            raise ValueError("it has more rows than Excel allows")
        yield row


def _choose_sheet(sheets: list[Any], wanted: str | None, notes: list[str]) -> Any:
    titles = [sheet.title for sheet in sheets]
    if wanted is not None:
        for sheet in sheets:
            if sheet.title.casefold() == wanted.casefold():
                return sheet
        raise InputError(
            f"There is no sheet {quoted(wanted)}. Set sheet=... to one of {listed(titles)}."
        )
    filled = [
        sheet
        for sheet in sheets
        if any(sum(cell.value is not None for cell in row) > 1 for row in _rows(sheet))
    ]
    if not filled:
        raise InputError("No sheet holds a table of two or more columns. Give each value a cell.")
    # As NodeXL and Gephi keep them, beside sheets that describe the nodes.
    of_edges = [sheet for sheet in filled if _EDGES.fullmatch(sheet.title)]
    filled = of_edges if len(of_edges) == 1 else filled
    if len(filled) > 1:
        raise InputError(
            f"Several sheets hold a table: {listed(sheet.title for sheet in filled)}. Choose one "
            "with sheet=...."
        )
    if len(sheets) > 1:
        notes.append(f"Read the sheet {quoted(filled[0].title)}. For another, pass sheet=....")
    return filled[0]


def _as_csv(sheet: Any, file_size: int, options: ReadOptions, notes: list[str]) -> bytes:
    rows, dates, width = [], [], 0
    for row in _rows(sheet):
        cells = [_as_typed(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
        dates += [cell.coordinate for cell in row if isinstance(cell.value, datetime.date)]
        width = max(width, len(cells))
        if cells:
            check_bytes(len(rows) * width, file_size, options)
    while rows and not rows[-1]:
        rows.pop()
    if dates:
        notes.append(
            f"The sheet has {counted(len(dates), 'date')}, first in {dates[0]}. Check that Excel "
            "did not make dates of names such as SEPT2."
        )
    text = io.StringIO()
    csv.writer(text).writerows(cells + [""] * (width - len(cells)) for cells in rows)
    return text.getvalue().encode()


def _as_typed(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool) and value == int(value):
        # Excel keeps 007 as the number 7 with the format 000.
        padding = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
        return str(int(value)).zfill(padding)
    # One line for each row keeps the line numbers in messages equal to Excel's row numbers.
    return " ".join(str(value).splitlines())
