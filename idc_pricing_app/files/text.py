"""The one place where a user's file becomes text."""

from __future__ import annotations

import codecs
import json
import logging
import re
import sys
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ..model.errors import InputError

log = logging.getLogger(__name__)

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Read as Windows-1252, other code pages give runs of accents, or symbols inside words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{3}|[^\W\d_][¡-¬®-³¶-¿ƒ†‡ˆ‰˜][^\W\d_]|(?<!\w)[£¥³¹¯¿][^\W\d_]{2}|\ufffd")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]")
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_ARCHIVE_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")  # zip, .xls and gzip
_SAMPLED_BYTES = 400  # to tell UTF-16 that has no byte order mark
_MOST_PROBLEMS = 100
MAX_XML_TAGS = 1_000_000
HEAD_CHARACTERS = 20_000
"""So much of a file, or of a line, is enough to tell its kind."""


def read_text(path: Path, most_megabytes: int, encoding: str | None = None) -> str:
    """Return a file's text with Unix line ends and plain spaces. A path of - is standard input."""
    limit = most_megabytes * 10**6
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with path.open("rb") as file:
                data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"{path}: is over the limit of {most_megabytes} MB")
    if data.startswith(_ARCHIVE_SIGNATURES):
        raise InputError(f"{path}: is an archive or an old kind of workbook; unpack it, or save it as CSV or .xlsx")
    text = _decode(path, data, encoding)
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path}: is not a text file")
    text = text.replace("\ufeff", "")  # files that were joined keep their byte order marks
    text = text.rstrip("\0\x1a")  # padding, and DOS's end of file
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return unicodedata.normalize("NFC", text.replace("\u00a0", " "))


def _unicode_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte order mark shows, or that the zero bytes of Latin text in UTF-16 do."""
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name
    head = data[:_SAMPLED_BYTES]
    if head.count(0) <= len(head) // 4:
        return None
    zeros_come_second = head[1::2].count(0) > head[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def _declared_code_page(data: bytes) -> str | None:
    declared = _XML_ENCODING.match(data)
    if declared is None or declared[1].lower().startswith(b"utf"):
        return None
    return declared[1].decode()


def _decode(path: Path, data: bytes, encoding: str | None) -> str:
    encoding = _unicode_encoding(data) or encoding or _declared_code_page(data)
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}: the encoding {encoding!r} is unknown; try cp1252 or utf-8") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding:
            raise InputError(f"{path}, line {line}: is not {encoding} text; save it as UTF-8") from None
    text = data.decode("cp1252", errors="replace")
    if _NOT_WESTERN.search(text) or _UTF8_LETTER.search(data):
        raise InputError(
            f"{path}, line {line}: is not UTF-8, and its code page cannot be told; save it as UTF-8 "
            "(a requests file can also name one, as in --encoding cp1250)"
        )
    log.warning("%s, line %d: is not UTF-8, so it was read as Windows-1252 (Western European)", path, line)
    return text


def parse_json(path: Path, text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            keys = [key for key, _ in pairs]
            raise InputError(f"{path}: an object has the key {max(keys, key=keys.count)!r} twice")
        return found

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path}: is nested too deeply, or holds a number too long to read") from None


def safe_xml(path: Path, text: str) -> str:
    """Return XML without its declaration, if it cannot grow out of all proportion when it is parsed."""
    if "<!ENTITY" in text or "<!ATTLIST" in text:
        raise InputError(f"{path}: declares XML entities or attributes, which its format does not need; remove them")
    if text.count("<") > MAX_XML_TAGS:
        raise InputError(f"{path}: has over {MAX_XML_TAGS:,} XML tags, which is the limit")
    return re.sub(r"^\s*<\?xml.*?\?>", "", text)


def parse_xml(path: Path, text: str) -> ElementTree.Element:
    try:
        return ElementTree.fromstring(safe_xml(path, text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: is not XML: {error}") from None


def report(problems: Sequence[str]) -> None:
    """Raise one error that lists some problems, if there are any."""
    if not problems:
        return
    lines = list(problems[:_MOST_PROBLEMS])
    if len(problems) > _MOST_PROBLEMS:
        lines.append(f"... and {len(problems) - _MOST_PROBLEMS:,} more")
    raise InputError("\n".join(lines))
