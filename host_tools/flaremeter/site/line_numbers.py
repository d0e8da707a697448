"""The line on which each key of a TOML file stands. tomllib does not say."""

import tomllib
from collections.abc import Iterator
from typing import Any

_LONGEST_STATEMENT_LINES = 200  # each further line costs another parse


def lines_of(problems: list[str], text: str) -> list[int | None]:
    """For each problem, which starts with its key's path. A missing key takes its table's line."""
    numbers = _number_keys(text)
    found = []
    for problem in problems:
        path = problem.partition(": ")[0]
        table = path.rpartition(".")[0]
        found.append(numbers.get(path) or numbers.get(table))
    return found


def _number_keys(text: str) -> dict[str, int]:
    """By paths such as instruments[2].serial, as `Table` writes them."""
    numbers: dict[str, int] = {}
    entries: dict[str, int] = {}  # how many each [[list]] has had so far
    table = ""
    for number, is_heading, parsed in _statements(text):
        if not is_heading:
            for path in _paths(parsed, table):
                numbers.setdefault(path, number)
            continue
        table, rest = "", parsed
        while isinstance(rest, dict) and rest:
            ((key, rest),) = rest.items()
            table = f"{table}.{key}" if table else key
            numbers.setdefault(table, number)
            if isinstance(rest, list):
                entries[table] = entries.get(table, 0) + 1
            if table in entries:
                table += f"[{entries[table]}]"
        numbers[table] = number
    return numbers


def _statements(text: str) -> Iterator[tuple[int, bool, Any]]:
    """Each heading or assignment: its first line, whether it is a heading, and it alone, parsed."""
    pending: list[str] = []
    for number, line in enumerate(text.replace("\xa0", " ").split("\n"), 1):
        if not pending and line.lstrip()[:1] in ("", "#"):
            continue
        pending.append(line)
        try:
            parsed = tomllib.loads("\n".join(pending))
        except tomllib.TOMLDecodeError:  # it goes on in the next line
            if len(pending) > _LONGEST_STATEMENT_LINES:
                return
            continue
        yield number - len(pending) + 1, pending[0].lstrip().startswith("["), parsed
        pending = []


def _paths(value: object, path: str) -> Iterator[str]:
    if path:
        yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _paths(item, f"{path}.{key}" if path else key)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _paths(item, f"{path}[{number}]")
