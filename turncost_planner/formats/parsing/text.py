"""The one place where files become bytes and bytes become text."""

from __future__ import annotations

import codecs
import re
import stat
from pathlib import Path

from turncost_planner.model.errors import InputError
from turncost_planner.model.limits import require_at_most

MAX_FILE_BYTES = 32_000_000
NOT_UTF8 = "is not UTF-8, so its text may be garbled; --encoding names its code page"

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["'](?!utf)([\w.-]+)""", re.IGNORECASE)


def check_readable(path: Path, limit: float = MAX_FILE_BYTES) -> None:
    try:
        status = path.stat()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is a folder, a pipe or a device, not a file")
    require_at_most(status.st_size, limit, "bytes")


def read_bytes(path: Path) -> bytes:
    check_readable(path)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def decode(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text with Unix line ends, and whether its code page was a guess.

    A guess can garble names, never numbers: every code page in use agrees with ASCII.
    """
    encoding = _marked_encoding(data) or (None if _is_plainly_utf8(data) else encoding)
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown text encoding {encoding!r}") from None
    except UnicodeError:
        if encoding:
            raise InputError(f"is not valid {encoding} text") from None
        text, guessed = _best_guess(data), True
    text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("is not a text file")
    if not text.strip():
        raise InputError("is empty")
    return text, guessed


def read_text(path: Path) -> str:
    return decode(read_bytes(path))[0]


def _is_plainly_utf8(data: bytes) -> bool:
    """Text in another code page is hardly ever valid UTF-8. One command may read files of both kinds."""
    return not data.isascii() and data.decode(errors="ignore").encode() == data


def _best_guess(data: bytes) -> str:
    """UTF-8 with a few stray bytes, if most of what is not ASCII is valid in it; otherwise Windows-1252."""
    text = data.decode(errors="replace")
    invalid = text.count("\N{REPLACEMENT CHARACTER}")
    valid = len(text) - len(text.encode("ascii", errors="ignore")) - invalid
    return text if valid >= invalid else data.decode("cp1252", errors="replace")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    declared = _XML_ENCODING.match(head)
    return declared[1].decode() if declared else None
