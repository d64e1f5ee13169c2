"""Matrix Market files."""

import io
import re
from pathlib import Path
from typing import Any

from scipy import sparse
from scipy.io import mmread

from nac_graph.errors import InputError
from nac_graph.inputs.network import Network
from nac_graph.inputs.wording import quoted
from nac_graph.readers.folders import layout_of
from nac_graph.readers.limits import check_nodes
from nac_graph.readers.matrices import from_stored_matrix
from nac_graph.readers.messages import refusing_damage
from nac_graph.readers.options import ReadOptions
from nac_graph.readers.source import read_text

# Groups are atomic, (?>...), since Python 3.11.2 (Debian 12) mismatches possessive ones.
_HEADER = re.compile(
    rb"\s*%+MatrixMarket\s+matrix\s+(coordinate|array)\s+([\w-]+)\s+([\w-]+)[^\n]*\n"
    rb"(?>(?:\s*+%[^\n]*\n)*)\s*(\d{1,30})[ \t]+(\d{1,30})(?:[ \t]+(\d{1,30}))?[ \t\r]*(?:\n|$)",
    re.IGNORECASE,
)
_COMMENTED_SIZES = re.compile(
    rb"(\s*%[^\n]*coordinate[^\n]*\n(?>(?:%[^\n]*\n(?=%))*))%[ \t]*(\d+) +(\d+) +(\d+)\s*\n", re.I
)
_NUMERALS = b"0123456789+-.eE \t\r\n"


def read_file(path: Path, options: ReadOptions) -> Network:
    notes: list[str] = []
    if layout := layout_of(path):
        notes.append(f"To read the names that {layout.tool} put beside it, name the folder.")
    return from_stored_matrix(load_matrix(path, options, notes), options, notes)


def load_matrix(path: Path, options: ReadOptions, notes: list[str]) -> Any:
    """The matrix, after checking that the file can hold what its header claims."""
    data = read_text(path, options, notes)
    header = _HEADER.match(data := _with_sizes_uncommented(data, notes))
    if header is None:
        raise InputError(
            "The file does not start with a %%MatrixMarket line and a line of sizes. Restore them, "
            "or pass format='table' if it is a plain edge list."
        )
    storage, field, symmetry = (word.decode().lower() for word in header.groups()[:3])
    n_rows, n_columns = int(header[4]), int(header[5])
    check_nodes(max(n_rows, n_columns), options)
    is_listed = storage == "coordinate"
    body = data[header.end() :]
    n_entries = int(header[6] or 0) if is_listed else n_rows * n_columns
    if is_listed and header[6] is None:
        raise InputError(
            "The line of sizes is missing, or is a comment. Below the comments, write the numbers "
            "of rows, columns and entries, or pass format='table' to read an edge list."
        )
    if n_entries > (len(body) + 1) / (4 if is_listed else 0.5):
        raise InputError(
            f"The header claims {n_entries:,} entries, more than the file can hold. It is cut off "
            "or its header is wrong: copy or export it again."
        )
    body = _only_numbers(body, data.count(b"\n", 0, header.end()))
    is_mirrored = is_listed and symmetry == "symmetric"
    # scipy would cut 1.5 down to 1 in a file of integers, and double a pair listed both ways.
    field = "real" if field.endswith("integer") else field
    sizes = b" ".join(filter(None, header.groups()[3:])).decode()
    banner = f"%%MatrixMarket matrix {storage} {field} {'general' if is_mirrored else symmetry}"
    with refusing_damage("Matrix Market"):
        text = b"\n".join([banner.encode(), sizes.encode(), body, b""])
        matrix = mmread(io.BytesIO(text), spmatrix=False)
        return _mirrored(matrix) if is_mirrored else matrix


def _with_sizes_uncommented(data: bytes, notes: list[str]) -> bytes:
    """Network Repository writes the sizes as a comment, and some with the entries first."""
    if (comment := _COMMENTED_SIZES.match(data)) is None:
        return data
    body, sizes = data[comment.end() :], comment.groups()[1:]
    n_lines = b"%d" % (body.rstrip().count(b"\n") + 1)
    if n_lines not in (sizes[0], sizes[2]):
        return data
    notes.append("The line of sizes is a comment. It matches the entries, so it was used.")
    shape = sizes[:2] if n_lines == sizes[2] else sizes[1:]
    return b"".join([comment[1], b" ".join([*shape, n_lines]), b"\n", body])


def _only_numbers(body: bytes, lines_above: int) -> bytes:
    """scipy ignores whatever follows the digits of a value, so `1,5` would become 1."""
    if b"%" in body:
        body = re.sub(rb"%[^\n]*", b"", body)
    if stray := body.translate(None, _NUMERALS):
        at = body.index(stray[:1])
        line = lines_above + body.count(b"\n", 0, at) + 1
        found = body[body.rfind(b"\n", 0, at) + 1 : at + 20].splitlines()[0]
        raise InputError(
            f"Line {line:,} ({quoted(found.decode(errors='replace'))}) holds more than plain "
            "numbers and spaces. Correct it."
        )
    return body


def _mirrored(matrix: Any) -> Any:
    lower, upper = sparse.tril(matrix, format="csr"), sparse.triu(matrix, 1, format="csr")
    half = lower + upper.T - upper.T.multiply(lower != 0)
    return half + sparse.tril(half, -1).T
