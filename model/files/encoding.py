"""Text files, however the user's editor or spreadsheet saved them."""

import codecs
import os
import re
import stat
from pathlib import Path

from simmerx.model.errors import nearest
from simmerx.runtime.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet, a document or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"\x1f\x8b": "a compressed archive",
    b"{\\rtf": "a rich-text document",
}


def locate(name: str, folder: Path) -> Path:
    """The file that a case names. A case written on Windows may separate folders with backslashes."""
    return folder / os.path.expanduser(name.strip().replace("\\", "/"))  # noqa: PTH111  (Path's raises on "~typo")


def read_bytes(path: Path, size_limit: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode) and status.st_size <= size_limit:
            return path.read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "that is no file name"
        raise InputError(f"cannot be read: {reason}", _path_remedy(path), file=str(path)) from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise InputError(f"is {kind}, not a file", "Name a file.", file=str(path))
    cause = f"has {status.st_size:,} bytes; the limit is {size_limit:,}"
    raise InputError(cause, "Shorten it, or raise limits.file_size.", file=str(path))


def _path_remedy(path: Path) -> str:
    if not str(path).isprintable():
        return "In double quotes a backslash starts an escape; separate folders with /."
    try:
        similar = nearest(path.name, (each.name for each in path.parent.iterdir() if each != path), 0.7)
    except OSError:
        similar = []
    return f"Did you mean '{similar[0]}'?" if similar else "Check the path."


def _encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    # Digits and Latin letters in UTF-16 have a zero in every other byte.
    even, odd = content[0:4000:2], content[1:4000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 > low.count(0):
            return (encoding,)
    return "utf-8", "cp1252"


def decode(content: bytes) -> str:
    """The text, with \\n for every kind of line end, and without the fence that Markdown puts around it."""
    for signature, kind in _NOT_TEXT.items():
        if content.startswith(signature):
            raise InputError(f"is {kind}, not plain text", "Save it as text: CSV for data, TOML for a case.")
    for encoding in _encodings(content):
        try:
            # A logger that loses power pads its file with zeros, and DOS ends one with Ctrl-Z.
            text = content.decode(encoding).rstrip("\0\x1a")
        except UnicodeError:
            continue
        if "\0" not in text:
            text = text.removeprefix("ï»¿").replace("\ufeff", "").replace("\u200b", "")
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            return re.sub(r"(?m)^```\w*$", "", text) if text.lstrip().startswith("```") else text
    raise InputError("is not text in UTF-8, UTF-16 or Windows-1252", "Save it as UTF-8 text.")
