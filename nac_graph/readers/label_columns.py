"""Which column of a file of labels names the nodes, and which holds their labels."""

from typing import NamedTuple

from nac_graph.errors import InputError
from nac_graph.inputs.wording import listed, quoted
from nac_graph.readers.tables.cells import is_row_numbering

_NAME_TITLES = ("node", "name", "id", "vertex", "barcode")
_INDEX_TITLES = ("", "index", "unnamed: 0", "x", "...1")  # as pandas and R leave them


class Column(NamedTuple):
    title: str | None  # None in a file without a header
    cells: list[str]

    @property
    def word(self) -> str | None:
        return self.title and self.title.lower()

    @property
    def is_numbering(self) -> bool:
        return self.word in _INDEX_TITLES and is_row_numbering(self.cells)

    @property
    def could_be_groups(self) -> bool:
        """Gephi's `Label` is a name to display, which is empty or differs from node to node."""
        n_filled = sum(map(bool, self.cells))
        return 0 < len(set(self.cells) - {""}) <= max(n_filled / 2, 3)


def names_and_labels(
    rows: list[list[str]], names: set[str], wanted: tuple[str, ...], asked: str | None, how: str
) -> tuple[Column, Column]:
    """`wanted` are the titles that mark labels, best first, and `asked` is the user's own.

    `how` tells the user the way to ask.
    """
    width, words = max(map(len, rows)), {cell.lower() for cell in rows[0]}
    is_marked = not words.isdisjoint(wanted) and (width > 2 or not words.isdisjoint(_NAME_TITLES))
    has_header = is_marked or asked is not None or names.isdisjoint(rows[0])
    has_header = has_header or (
        width == 2 and rows[0][0] not in names and not _is_second(rows, names)
    )
    columns = _columns(rows, has_header)
    ids = _names([column for column in columns if asked is None or column.title != asked], names)
    others = [column for column in columns if column is not ids]
    return ids, _labels(others, wanted, asked, how)


def names_and_others(rows: list[list[str]], names: set[str]) -> tuple[Column, list[Column]]:
    """The column that names the nodes, and all the others."""
    is_titled = any(cell.lower() in _NAME_TITLES for cell in rows[0])
    ids = _names(columns := _columns(rows, is_titled or names.isdisjoint(rows[0])), names)
    return ids, [column for column in columns if column is not ids]


def _columns(rows: list[list[str]], has_header: bool) -> list[Column]:
    width = max(map(len, rows))
    titles: list[str | None] = [None] * width
    if has_header:  # R leaves out the first title
        titles, rows = [*[""] * (width - len(rows[0])), *rows[0]], rows[1:]
    padded = [row + [""] * (width - len(row)) for row in rows]
    return [Column(title, [row[at] for row in padded]) for at, title in enumerate(titles)]


def _is_second(rows: list[list[str]], names: set[str]) -> bool:
    """Whether the names come after the labels."""
    return len(names & {row[-1] for row in rows}) > len(names & {row[0] for row in rows})


def _names(columns: list[Column], names: set[str]) -> Column:
    """The column that names most nodes. The numbers of rows do so only for want of another."""
    numbers = [column for column in columns if column.is_numbering]
    found = [
        (len(names.intersection(column.cells)), column)
        for column in columns
        if column not in numbers
    ]
    most = max((count for count, _ in found), default=0)
    best = [column for count, column in found if count == most]
    if numbers and not (
        2 * most > len(names) or any(column.word in _NAME_TITLES for _, column in found)
    ):
        return numbers[0]
    titled = [column for word in _NAME_TITLES for column in best if column.word == word]
    if (
        not titled
        and most
        and any(column.cells != best[0].cells for column in best)
        and len(columns) > 2
    ):
        raise InputError(
            f"The columns {listed(column.title for column in best)} could each name the nodes. "
            "Give the right one the title 'node'."
        )
    return (titled or best)[0]


def _labels(columns: list[Column], wanted: tuple[str, ...], asked: str | None, how: str) -> Column:
    titles = [column.title for column in columns if column.title]
    if asked is not None:
        if asked not in titles:
            raise InputError(f"It has no column {quoted(asked)}. Use one of {listed(titles)}.")
        return next(column for column in columns if column.title == asked)
    columns = [column for column in columns if not column.is_numbering] or columns
    if len(columns) == 1:
        return columns[0]
    for word in wanted:
        for column in columns:
            if column.word == word and column.could_be_groups:
                return column
    choice = f"Name one of {listed(titles)}" if titles else "Add a header and name one"
    raise InputError(
        f"It has {len(columns) + 1} columns, and it is unclear which to take. "
        f"{choice} with {how}, or keep only the names and that column."
    )
