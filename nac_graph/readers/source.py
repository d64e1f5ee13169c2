"""From a path to clean text: the one place that unpacks, decodes and mends line endings."""

import codecs
import gzip
import io
import re
from pathlib import Path

from nac_graph.errors import InputError, NotTextError
from nac_graph.inputs.wording import quoted
from nac_graph.readers.limits import check_bytes
from nac_graph.readers.messages import refusing_damage
from nac_graph.readers.options import ReadOptions

_GZIP_MAGIC = b"\x1f\x8b"
_CHUNK = 2**20
_HEAD = 4096
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1e]")
# Western words have an accent here and there; other scripts and stray UTF-8 come in runs.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


def is_gzipped(path: Path) -> bool:
    """Whether the content is gzipped, whatever the name says."""
    with path.open("rb") as file:
        return file.read(2) == _GZIP_MAGIC


def read_head(path: Path) -> bytes:
    """The first bytes of the content, which tell its format."""
    if is_gzipped(path):
        with refusing_damage("gzip"), gzip.open(path) as unpacked:
            return unpacked.read(_HEAD)
    with path.open("rb") as file:
        return file.read(_HEAD)


def read_bytes(path: Path, options: ReadOptions) -> bytes:
    size = path.stat().st_size
    check_bytes(size, size, options)
    if not is_gzipped(path):
        return path.read_bytes()
    content = io.BytesIO()
    with refusing_damage("gzip"), path.open("rb") as file, gzip.open(file) as unpacked:
        while chunk := unpacked.read(_CHUNK):
            content.write(chunk)
            check_bytes(content.tell(), file.tell(), options)
    return content.getvalue()


def read_text(path: Path, options: ReadOptions, notes: list[str]) -> bytes:
    """The content as UTF-8 without a byte-order mark, its lines ending in LF or CRLF."""
    data = read_bytes(path, options)
    encoding = options.encoding or marked_encoding(data[:_HEAD])
    if encoding is None and (control := _CONTROL.search(data[:_HEAD])):
        raise _not_text(data, control.start())
    data = _as_utf8(data, encoding, notes).removeprefix(codecs.BOM_UTF8)
    if b"\0" in data:
        raise _not_text(data, data.index(b"\0"))
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    if not data or data.isspace():
        raise InputError("The file is empty. Export it again.")
    return data


def marked_encoding(head: bytes) -> str | None:
    """The encoding that the first bytes show or declare, if they do."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(head) / 4 > 10 * min(even_zeros, odd_zeros):
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    declared = _XML_ENCODING.match(head)
    # A declaration of UTF-16 that can be read as ASCII is left over from before a conversion.
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _as_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    if encoding is None and data.isascii():
        return data
    try:
        return data.decode(encoding or "utf-8").encode()
    except LookupError:
        raise NotTextError(
            f"The file declares the unknown encoding {quoted(encoding)}. Pass encoding=...."
        ) from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding or _NOT_WESTERN.search(data):
            raise NotTextError(
                f"Line {line:,} is not {encoding or 'UTF-8'} text. The file is cut off or in "
                "another encoding, such as cp1251 or shift_jis: name it with encoding=...."
            ) from None
    notes.append(
        f"Line {line:,} is not UTF-8, so the file was read as Windows-1252. If names look wrong, "
        "pass encoding=...."
    )
    return data.decode("cp1252").encode()


def _not_text(data: bytes, at: int) -> InputError:
    line = data.count(b"\n", 0, at) + 1
    return NotTextError(
        f"Line {line:,} holds the control byte {data[at]:#04x}, so the file is damaged, or binary "
        "and in no known format. Export it as CSV, or if it is text, name "
        "its encoding with encoding=...."
    )
