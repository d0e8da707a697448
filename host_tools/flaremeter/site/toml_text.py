"""TOML text to values. What no real file holds is refused here, so that no reader meets it."""

import re
import tomllib
from collections.abc import Iterator
from typing import Any

from flaremeter.errors import SiteError

_DEEPEST, _MOST_KEYS, _LONGEST_KEY, _LONGEST_TEXT = 16, 1000, 200, 10_000
_TOO_DEEP = f"is nested more than {_DEEPEST} deep; check its brackets and dots"
_TOO_LARGE = "has a number of more than 18 digits; correct it"
# tomllib's time and memory grow with the square of a dotted key's parts.
_DOTTED = re.compile(r"""(?:\.[ \t]*(?:[\w-]+|"(?:[^"\\\n]|\\.)*"|'[^'\n]*')[ \t]*){100}""")
# These only find the line, once tomllib has given up without naming one.
_BRACKETS = re.compile(r"(?:[\[{][^\[\]{}]*){100}")
_DIGITS = re.compile(r"[\d_]{600}")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """Raises SiteError, which quotes no value: one may be a secret."""

    def refusal(pattern: re.Pattern[str], problem: str) -> SiteError:
        found = pattern.search(text)
        place = f"line {1 + text.count(chr(10), 0, found.start())}" if found else "a value"
        return SiteError(source, [f"{place} {problem}"])

    # Text that was copied from a web page has no-break spaces, which look like any other.
    text = text.replace("\xa0", " ")
    if _DOTTED.search(text):
        raise refusal(_DOTTED, _TOO_DEEP)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        mend = 'Text goes in straight "quotes", a decimal takes a point, and a key stands once'
        if re.match("Unescaped|Invalid hex", str(error)):
            mend = "Write a path with / and not \\"
        elif re.match(
            "Invalid initial character|Expected ']|Expected '='|Invalid stat", str(error)
        ):
            mend = 'Write key = value. A name with a space, or a letter beyond A-Z, needs "quotes"'
        if re.search(r"(?m)^\s*```", text):
            mend = "Remove the lines of ``` that were copied with the text"
        raise SiteError(source, [f"not valid TOML: {one_line(str(error), 200)}. {mend}"]) from None
    except RecursionError:
        raise refusal(_BRACKETS, _TOO_DEEP) from None
    except ValueError:  # Python's own limit on digits
        raise refusal(_DIGITS, _TOO_LARGE) from None
    for path, problem in _absurdities(data, "", 0):
        raise SiteError(source, [f"{one_line(path.lstrip('.'), 60) or 'the file'} {problem}"])
    return data


def _absurdities(value: object, path: str, depth: int) -> Iterator[tuple[str, str]]:
    if depth > _DEEPEST:
        yield path, _TOO_DEEP
    elif isinstance(value, dict):
        if len(value) > _MOST_KEYS:
            yield path, f"has {len(value):,} keys, and no table takes over {_MOST_KEYS:,}"
        for key, item in value.items():
            if len(key) > _LONGEST_KEY:
                yield f"{path}.{key}", f"is a key of {len(key):,} characters; shorten it"
            yield from _absurdities(item, f"{path}.{key}", depth + 1)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _absurdities(item, f"{path}[{number}]", depth + 1)
    elif isinstance(value, int) and abs(value) >= 2**63:
        yield path, _TOO_LARGE
    elif isinstance(value, str) and len(value) > _LONGEST_TEXT:
        yield path, f"has {len(value):,} characters; keep to {_LONGEST_TEXT:,}"
    elif isinstance(value, str) and "\0" in value:
        yield path, "has a null character; remove it"


def one_line(text: str, most: int) -> str:
    """For a message: cut in the middle to `most` characters, with those that do not show named."""
    if len(text) > most:
        text = f"{text[: most // 2]}...{text[3 - most // 2 :]}"
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
