"""Recognises the columns of the monitoring plan's daily sheet, however they are worded."""

import re
from collections.abc import Iterator

from flaremeter.tabular import DataTable, Sheet
from flaremeter.tabular.headings import words
from flaremeter.tabular.times import looks_like_date

_DAY_HEADING = re.compile(r"\b(day|date|dia|data|fecha)\b")
_MOST_HEADER_ROWS = 5
_FLARE = re.compile(r"flare|queimador|antorcha|tocha|chamber|camara|combust|exhaust|flame")
_FLARE_NUMBER = re.compile(r"\b(?:flare|queimador|antorcha|tocha|chamber|f)(?: ?n[or]?)? ?(\d)\b")
# The first that fits decides. A column with no role is one that the sheet derives.
_ROLES = (
    ("", r"effici|efici|destr|burnt|remark|note|comment|observ|source|covera"),
    (
        "",
        r"measured h|unmeas|differ",
    ),
    ("exported", r"export"),
    ("imported", r"electr|eletr|energ|grid|\b[mk]wh\b"),
    (
        "hours",
        r"^(?!.*temp)(?!.*(m3|scf)).*(hour|hora|\bhrs?\b|\bh\b|operating time|run ?time"
        r"|minut|run min)|\btempo\b",
    ),
    ("temperature", r"^(?!.*(m3|scf)).*(temp|\b(deg ?|o)?[cf]$)"),
    ("pressure", r"^(?!.*(m3|scf)).*(press|presion|bar\b|kpa)"),
    ("", r"(methane|metano|ch4).*(m3|scf|\bt\b|tonne)|^(?!.*%).*(methane|metano|ch4) (col|sent)"),
    ("methane", r"methane|metano|ch4"),
    ("normal_gas", r"\b(k?n ?|s)m3|m3 ?n\b|normal|\b[mk]*scf"),
    ("gas", r"m3|lfg|biogas|landfill gas|collected|coletado"),
)


def candidates(sheet: Sheet) -> Iterator[tuple[DataTable, int]]:
    """Each table that may be the sheet's, with its header made one row, and its column of days."""
    after_day = False
    for at, row in enumerate(sheet.head):
        days = [n for n, cell in enumerate(row) if looks_like_date(cell)]
        days = days or [n for n, cell in enumerate(row[:3]) if _is_serial(cell)][:1]
        if len(days) == 1 and at and not after_day:  # two would be a start and an end
            above = sheet.head[max(0, at - _MOST_HEADER_ROWS) : at]
            yield DataTable(sheet, at - 1, _joined(_header_rows(above, days[0]))), days[0]
        after_day = bool(days) and sum(cell[:1].isdigit() for cell in row) > 2


def _is_serial(cell: str) -> bool:
    return len(cell) in (5, 8) and cell.isdecimal()


def _header_rows(above: list[tuple[str, ...]], day: int) -> list[list[str]]:
    """From the row that heads the days, with the rows of group names that stand over it."""
    width = max(map(len, above))
    rows = [[*row, *[""] * (width + day + 1 - len(row))] for row in above]
    headed = [n for n, row in enumerate(rows) if _DAY_HEADING.search(words(row[day]))]
    headed = [n for n in headed if sum(map(bool, rows[n])) > 2] or headed
    top = headed[-1] if headed else len(rows) - 1
    while top and (rows[top - 1][day] == rows[top][day] or not any(rows[top - 1][: day + 1])):
        if sum(map(bool, rows[top - 1])) == 1 and not _FLARE_NUMBER.search(
            words(max(rows[top - 1]))
        ):
            break  # a title
        top -= 1
    return rows[top:]


def _joined(rows: list[list[str]]) -> list[str]:
    """A cell that is merged across columns has its text in the first of them alone."""
    headings = []
    groups = [""] * len(rows)
    for cells in zip(*rows, strict=True):
        parts = []
        for level, cell in enumerate(cells):
            spanned = any(cells[level + 1 :])
            if cell or not spanned or any(cells[:level]):
                groups[level] = cell if spanned else ""
            own = " ".join(cells[level + 1 :])
            parts.append(cell or (groups[level] if _belongs(groups[level], own) else ""))
        headings.append(" ".join(" ".join(dict.fromkeys(parts)).split()))
    return headings


def _belongs(group: str, own: str) -> bool:
    """Whether the name to the left is merged over this column, whose cell may just be empty."""
    role = role_of(own)
    if role in ("temperature", "hours"):
        return bool(_FLARE.search(words(group))) and not _FLARE_NUMBER.search(words(own))
    return role in (None, "gas", "normal_gas") and not re.search("lfg|gas", words(own))


def role_of(heading: str) -> str | None:
    text = words(heading)
    return next((role for role, pattern in _ROLES if re.search(pattern, text)), None)


def classify(table: DataTable, day: int) -> dict[str, list[int]]:
    """The columns that fit each role, "chamber" among them."""
    found: dict[str, list[int]] = {}
    for column, heading in enumerate(table.headings):
        role, text = role_of(heading), words(heading)
        if role == "temperature" and not re.search(
            r"\b(lfg|biogas|gas|inlet)\b(?<!exhaust gas)", text
        ):
            later = "temperature" in found and "methane" in found
            role = "chamber" if _FLARE.search(text) or flare_number(heading) or later else role
        if role and column != day and not re.search(r"ambient|baromet|atmos", text):
            found.setdefault(role, []).append(column)
    return found


def flare_number(heading: str) -> int | None:
    text = words(heading)
    found = _FLARE_NUMBER.search(text) or re.search(r"\b([1-9])\b", text)
    return int(found[1]) if found else None
