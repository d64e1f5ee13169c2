"""The `(0, 1) b {'weight': 2}` of `networkx.write_edgelist`, turned into plain columns."""

import re
from dataclasses import replace

from nac_graph.errors import InputError
from nac_graph.inputs.wording import quoted
from nac_graph.readers.options import ReadOptions

_ATTRIBUTE_DICT = re.compile(rb"([ \t,;])\{('[^\n]*)?\}[ \t\r]*$", re.MULTILINE)
_SPACED_ENDS = re.compile(rb"(?m)^(?![#%])([^{\n ]+(?>(?: [^{\n ]+){2,})) (?=\{)")
_TUPLE = re.compile(
    rb"(?<![^\s,;])\((?:(?:-?[\d.]+|'[^'\n]*'), )+(?:-?[\d.]+|'[^'\n]*')\)(?![^\s,;])"
)


def with_tuples_quoted(data: bytes) -> bytes:
    """A node such as `(0, 1)` is one cell, though it holds a comma and a space."""
    head = data[:4096]
    has_bare_tuples = b'"' not in head and b"\t" not in head and _TUPLE.search(head)
    return _TUPLE.sub(rb'"\g<0>"', data) if has_bare_tuples else data


def without_attribute_dicts(
    data: bytes, options: ReadOptions, notes: list[str]
) -> tuple[bytes, ReadOptions]:
    dicts = _ATTRIBUTE_DICT.findall(head := data[:4096])
    if 2 * len(dicts) <= head.count(b"\n"):
        return data, options
    plain_options = replace(options, weight=None, layout="edges", header=False)
    is_spaced = all(match[0] == b" " for match in dicts)
    if is_spaced and options.ends is None and _SPACED_ENDS.search(data):
        data = _with_tabs_between_names(data, notes)
    if not options.weight:
        if b"{'" in data and options.weight is None:
            notes.append("Edge attributes were ignored. To use one, pass weight=....")
        return _ATTRIBUTE_DICT.sub(b"", data), plain_options
    entry = re.compile(re.escape(repr(options.weight).encode()) + rb": (?:np\.\w+\()?([^,})]+)")

    def weight_cell(attributes: re.Match[bytes]) -> bytes:
        if found := entry.search(attributes[0]):
            return attributes[1] + found[1]
        line = data.count(b"\n", 0, attributes.start()) + 1
        raise InputError(
            f"The edge on line {line:,} has no attribute {quoted(options.weight)}. Check its "
            "spelling, or leave out weight=...."
        )

    return _ATTRIBUTE_DICT.sub(weight_cell, data), replace(plain_options, weight="3")


def _with_tabs_between_names(data: bytes, notes: list[str]) -> bytes:
    """networkx does not quote a name with spaces. If all have as many words, the cut is clear."""
    lines = [line.split(b" ") for line in _SPACED_ENDS.findall(data)]
    half = len(lines[0]) // 2
    sources, targets = (
        {b" ".join(words[part]) for words in lines} for part in (slice(half), slice(half, None))
    )
    is_even = {len(words) for words in lines} == {2 * half}
    if not (is_even and len(lines) == len(_ATTRIBUTE_DICT.findall(data)) and sources & targets):
        raise InputError(
            f"Names hold spaces, as in {quoted(b' '.join(lines[0]).decode())}, and so does the gap "
            "between them. Write the file again with delimiter='\\t', and pass separator='tab'."
        )
    notes.append(f"Names hold spaces, and each was read as {half} words.")

    def tabbed(ends: re.Match[bytes]) -> bytes:
        words = ends[1].split(b" ")
        return b"\t".join([b" ".join(words[:half]), b" ".join(words[half:]), b""])

    return _SPACED_ENDS.sub(tabbed, data)
