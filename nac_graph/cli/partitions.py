"""`--labels`: a file of labels, or the name of an attribute."""

from typing import Any

from nac_graph.cli import console
from nac_graph.errors import InputError
from nac_graph.inputs.checks import is_file
from nac_graph.inputs.network import Side
from nac_graph.inputs.wording import listed
from nac_graph.readers.label_file import Request, read_labels


def partition_from(
    source: str, side: Side, axis: str, column: str | None = None, flag: str = "--label-column"
) -> Any:
    """What to pass as `labels=`: a label for each name on `side`, or an attribute's name.

    `column` is the title that the user gave with `flag`, or None.
    """
    if is_file(source):
        request = Request(console.tell, console.warn, column=column, how_to_name=flag)
        return read_labels(source, side, axis, request)
    if source in side.attributes:
        return source
    raise InputError(
        f"The labels {source!r} are neither a file nor an attribute of the data (it has "
        f"{listed(side.attributes)}). Check the path or the name."
    )
