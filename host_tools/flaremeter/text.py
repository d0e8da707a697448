"""Text files as editors and spreadsheets save them."""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from flaremeter.errors import InputError
from flaremeter.os_errors import file_reason

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Western words have a letter or two with accents; other scripts, misread, have nothing else.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}")
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {file_reason(error)}") from error
    if too_large or len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB")
    return data


def read_text(path: Path, max_bytes: int) -> str:
    """Read UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending made a line feed."""
    return decode(read_bytes(path, max_bytes), str(path))


def decode(data: bytes, source: str, encoding: str | None = None, mend: str = "") -> str:
    """`mend` is added to the error: what else the user can do if no encoding fits."""
    for name in (encoding,) if encoding else _encodings(data):
        try:
            text = data.decode(name)
        except UnicodeError:
            continue
        except LookupError as error:
            raise InputError(f"{name} is not a known encoding; try one like cp1251") from error
        text = text.rstrip("\x1a\0")
        guessed = name == "cp1252" and not encoding
        if "\0" in text or (guessed and (_NOT_WESTERN.search(text) or _UTF8_LETTER.search(data))):
            continue
        text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
        return unicodedata.normalize("NFC", text)
    tried = encoding or "UTF-8, UTF-16 or Windows-1252"
    raise InputError(f"{source} is not text in {tried} throughout: save it as UTF-8{mend}")


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    start = data[:200]
    if start.count(0) > len(start) // 4:  # UTF-16 with no mark
        return ("utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le",)
    return ("utf-8", "cp1252")


def as_cell(text: str) -> str:
    """Text for a CSV cell, which a spreadsheet will not take for a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def with_slashes(path: str) -> str:
    """A path from a user's file, which may have been written on Windows, for any system."""
    return path.replace("\\", "/")
