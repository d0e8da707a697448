"""Whether a report's file, or its summary, says the same as one that was made again."""

import io
import json
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flaremeter.reports.summary import Json

_NUMBER = re.compile(rb"(-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")
_MARKUP = re.compile(rb"<script.*?</script>|<style.*?</style>|<[^>]*>", re.DOTALL)
_PARTS_WITH_TEXT = ("xl/worksheets/sheet", "xl/sharedStrings", "word/document.xml")
_ZIPPED = (".xlsx", ".docx")
_MARKED_UP = (".html", ".xml")
_LARGEST_PART_BYTES = 1_000_000_000

# Releases size doubt differently, and so list other findings and corrections. What the corrections
# add up to is among the summary's causes.
_OF_ONE_RELEASE = {
    *("in_doubt_tco2e", "accepted_tco2e", "proved_tco2e", "findings", "replies"),
    *("claimable_undoubted_tco2e", "claim_in_doubt_tco2e", "changed_limits"),
    *("corrections", "moves", "notes", "settings"),
}
# Texts that are facts. Any other is wording, which a release may change.
_FACTS = ("site", "from", "to", "name", "cause", "kind", "month", "sha256")
# Every release that packed its site file wrote these.
_ALWAYS_WRITTEN = (
    *("site", "method", "claimable_tco2e", "emission_reductions_tco2e", "in_doubt_tco2e"),
    *("issued", "lines", "causes", "years", "months", "findings", "corrections"),
)


def is_same_file(given: Path, right: Path, *, text_only: bool = False) -> bool:
    """Computers differ in the last digits of a figure, and in how they compress.

    `text_only` passes over the layout, which depends on the libraries that wrote the file.
    """
    if given.read_bytes() == right.read_bytes():
        return True
    try:
        given_parts = _parts(right.name, given.read_bytes(), text_only)
        right_parts = _parts(right.name, right.read_bytes(), text_only)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        return False
    if given_parts.keys() != right_parts.keys():
        return False
    return all(_is_same_text(given_parts[name], right_parts[name]) for name in right_parts)


def _parts(name: str, data: bytes, text_only: bool) -> dict[str, bytes]:
    """A workbook or a document is a zip file, and a document's charts have workbooks in turn."""
    if not name.endswith(_ZIPPED):
        return {name: _text_of(data) if text_only and name.endswith(_MARKED_UP) else data}
    parts: dict[str, bytes] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as zipped:
        for part in zipped.infolist():
            if part.file_size > _LARGEST_PART_BYTES:
                raise ValueError("a part is too large to be a report's")
            if not text_only or part.filename.startswith(_PARTS_WITH_TEXT):
                parts |= _parts(f"{name}/{part.filename}", zipped.read(part), text_only)
    return parts


def _text_of(markup: bytes) -> bytes:
    return b" ".join(_MARKUP.sub(b" ", markup).split())


def _is_same_text(given: bytes, right: bytes) -> bool:
    if given == right:
        return True
    given_pieces, right_pieces = _NUMBER.split(given), _NUMBER.split(right)
    # Words and numbers alternate, starting with words.
    if given_pieces[::2] != right_pieces[::2]:
        return False
    return all(
        one == other or math.isclose(float(one), float(other), rel_tol=1e-11, abs_tol=1e-8)
        for one, other in zip(given_pieces[1::2], right_pieces[1::2], strict=True)
    )


def summary_differences(given: Json, right: Json, *, same_release: bool) -> list[str]:
    """Between releases, only the figures that cannot have moved are compared."""
    found = list(_differences("", given, json.loads(json.dumps(right)), same_release))
    if not same_release:
        found += [f"{key} is absent" for key in _ALWAYS_WRITTEN if key not in given]
    return found


def _differences(place: str, given: Any, right: Any, same_release: bool) -> Iterator[str]:
    if isinstance(given, dict) and isinstance(right, dict):
        keys = list(right | given)
        if not same_release:
            keys = [key for key in right if key in given and key not in _OF_ONE_RELEASE]
        for key in keys:
            inner = f"{place}.{key}".lstrip(".")
            yield from _differences(inner, given.get(key, ...), right.get(key, ...), same_release)
    elif isinstance(given, list) and isinstance(right, list) and len(given) == len(right):
        for number, (given_item, right_item) in enumerate(zip(given, right, strict=True)):
            yield from _differences(f"{place}.{number}", given_item, right_item, same_release)
    elif not _is_same_value(given, right):
        is_wording = type(given) is type(right) is str and place.rpartition(".")[2] not in _FACTS
        if same_release or not is_wording:
            yield f"{place} is {_shown(given)}, and should be {_shown(right)}"


def _is_same_value(given: Any, right: Any) -> bool:
    if isinstance(right, float) and type(given) in (int, float) and abs(given) < 1e300:
        return math.isclose(given, right, rel_tol=1e-9, abs_tol=1e-6)
    return bool(given == right)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    return "absent" if value is ... else json.dumps(value)[:80]
