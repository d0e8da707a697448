"""Which columns hold a table's times, and what those times are in UTC."""

import re
from zoneinfo import ZoneInfo

import numpy as np

from flaremeter.core.arrays import Ints
from flaremeter.core.clock_units import DAY_S
from flaremeter.errors import InputError
from flaremeter.imports.reading.layout import Layout
from flaremeter.imports.reading.mapping import AMOUNTS, Mapping
from flaremeter.imports.reading.row_order import midnights_ending_their_date
from flaremeter.site import Site
from flaremeter.tabular import DataTable, Stamps
from flaremeter.tabular.headings import tag_words
from flaremeter.tabular.times import Stamp, looks_like_date, offset_s
from flaremeter.tabular.zones import find_zone, zone_offsets

TIME_NAMES = {
    "start": ("start", "start date", "from"),
    "start_time": ("start time",),
    "end": ("end", "end date", "to"),
    "end_time": ("end time",),
    "date": ("date", "day", "timestamp", "date time"),
    "time": ("time",),
}
_OFFSET = r"[-+\u2212] ?(\d\d?(:\d\d)?|[01]\d[0-5]\d)(?![\d.,])"
_ON_UTC = re.compile(
    r"(?i)(?:(?<![a-z])|(?<=time)|(?<=stamp))(utc|gmt|zulu)(?![a-z]|\W*offset)"
    rf"( ?{_OFFSET})?|[-+]\d\d:\d\d\b|\(z\)"
)
_UNCLEAR_OFFSET = re.compile(r"(?i)(utc|gmt)[ _]?(\d|[-+](\d+[.,]\d|\d{3}(?!\d)))")
_IANA = re.compile(r"\b(Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)/[\w/-]+")
# These are not read: one such name has several meanings, and many stand for either season.
_ABBREVIATED = re.compile(
    r"(?<![A-Za-z])([ECMPAH][SD]T|AK[SD]T|[CEW]ES?T|BRS?T|[BIJK]ST|A[ECW][SD]T|NZ[SD]T|SAST|MSK|MES?Z"
    r"|(?i:(eastern|central|mountain|pacific|standard|daylight) time))(?![A-Za-z])"
)
_ZONE_LABEL = re.compile(r"\b(time ?zone|tz|(utc|gmt) offset|fuso|zona horaria|zeitzone)\b")
_SUMMER = re.compile(r"\b(dst|daylight ?saving\w*|summer ?time|sommerzeit)\b")
_NO = ("", "0", "no", "false", "off")
_MEND = "give --utc-offset, or time.zone in a mapping file for a clock that follows daylight saving"

_Clock = int | ZoneInfo | Ints  # an offset in seconds, a zone, or an offset for each row


def find_stamps(table: DataTable, mapping: Mapping) -> list[Stamp]:
    at = {role: table.require(heading) for role, heading in mapping.time.items()}
    if not at:
        for role, names in TIME_NAMES.items():
            found = [column for name in names if (column := table.find(name)) is not None]
            if found:
                at[role] = found[0]
    ends = [[at[role] for role in (end, f"{end}_time") if role in at] for end in ("start", "end")]
    if all(ends):
        day = at.get("date")
        if day is not None and all(len(end) == 1 and holds_clock(table, end[0]) for end in ends):
            return [(day, end[0]) for end in ends]
        return [(end[0], end[1] if len(end) > 1 else None) for end in ends]
    alone = list(dict.fromkeys(at[role] for role in ("date", "time") if role in at))
    if any(ends) or not alone:
        raise table.header_error(
            "the times need columns start and end, or a date or time column; "
            "name other headings under [time] in a mapping file (--mapping)"
        )
    return [(alone[0], alone[1] if len(alone) > 1 else None)]


def holds_clock(table: DataTable, column: int) -> bool:
    """Whether a column holds times of day."""
    cells = (row[column] for row in reversed(table.sheet.head))
    return ":" in next((cell for cell in cells if cell[:1].isdigit()), "")[:3]


def check_timing(layout: Layout, mapping: Mapping, *, lone: bool) -> None:
    """Refuse a table whose rows' intervals nothing settles. `lone` rows have one time each."""
    amounts = [figure for figure in layout.figures.values() if figure.quantity in AMOUNTS]
    if mapping.hold_minutes:
        for figure in amounts:
            if not (figure.rate or figure.totaliser):
                raise layout.table.header_error(
                    f"{figure.name} is in {figure.unit}, and only a rate or a totaliser can hold "
                    "until the next row; give its unit, or remove hold_minutes"
                )
    elif lone and not mapping.stamp and not (amounts and all(f.totaliser for f in amounts)):
        raise layout.table.header_error(
            "each row has one time, which may be its interval's start or its end; "
            "give --stamp start or --stamp end"
        )


def spans_s(layout: Layout, stamps: list[Stamps], site: Site, mapping: Mapping) -> list[Ints]:
    """Each row's start and end in UTC. A lone stamp is both."""
    table, column = layout.table, layout.stamps[0][0]
    first, last = ((found.clock_ms + 500) // 1000 for found in (stamps[0], stamps[-1]))
    if len(stamps) == 2:
        last += DAY_S * ~stamps[1].timed
        if column == layout.stamps[1][0]:  # one date, and a row may pass midnight
            last += DAY_S * ((last <= first) & ((first - last > 3600) | (not mapping.zone)))
        else:  # a row from 23:00 to 0:00 of the same date
            last += DAY_S * ((last % DAY_S == 0) & (last < first) & (last + DAY_S > first))
        # Rows that all end at 59 name their last second or their last minute.
        for tick_s, whole_s in ((1, 60), (60, 3600)):
            if not ((last + tick_s - first) % whole_s).any() and not (first % 60).any():
                last += tick_s
    elif layout.form == "sheet" or not stamps[0].timed.any():
        mend = "is not a whole day, as on a daily sheet; map a logger's file (--mapping)"
        table.refuse(first % DAY_S > 0, column, mend)
        _refuse_several_a_day(layout)
        last += DAY_S
        if any(figure.totaliser for figure in layout.figures.values()):
            if not mapping.stamp:
                raise table.header_error(
                    "a totaliser with a bare date may have been read at the day's start or at "
                    "its end; give --stamp start or --stamp end"
                )
            first = last = last if mapping.stamp == "end" else first
    else:
        for rows in _rows_by_tag(layout):
            first[rows] += DAY_S * midnights_ending_their_date(first[rows])
        return [_to_utc(layout, first, stamps[0], site, mapping)] * 2
    ends = ((first, stamps[0]), (last, stamps[-1]))
    first, last = (_to_utc(layout, clock_s, found, site, mapping) for clock_s, found in ends)
    if len(stamps) == 2:
        table.refuse(last <= first, layout.stamps[1][0], "is not after its start")
    return [first, last]


def _rows_by_tag(layout: Layout) -> list[Ints | slice]:
    if layout.tag_column is None:
        return [slice(None)]
    tags, tag_of_row = layout.table.cells(layout.tag_column).distinct()
    return [np.flatnonzero(tag_of_row == tag) for tag in range(len(tags))]


def _refuse_several_a_day(layout: Layout) -> None:
    """A day may stand twice by mistake, but a log has its days again and again, or with times."""
    table = layout.table
    days = len(table.cells(layout.stamps[0][0]).distinct()[0])
    days *= 1 if layout.tag_column is None else len(layout.figures)
    again = len(set(table.rows(np.arange(min(len(table), 3 * days))))) - days
    timed = any(holds_clock(table, column) for column in layout.unread_columns)
    if len(table) >= 3 * days or again >= (1 if timed else max(2, days / 2)):
        raise table.header_error(
            "there are several rows a day, so it is not a daily sheet; name its columns, and that "
            "of the time of day, in a mapping file (--mapping)"
        )


def check_one_clock(layout: Layout) -> None:
    """Trend exports put a column of times before each reading, and those need not agree."""
    table, stamp = layout.table, layout.stamps[0][0]
    before = [column - 1 for column in layout.logged]
    if (
        len(table)
        and stamp in before
        and min(before) >= 0
        and all(looks_like_date(table.cells(n)[0]) for n in before)
    ):
        for n in set(before) - {stamp}:
            apart = np.array(list(map(str.__ne__, table.cells(n), table.cells(stamp))))
            mend = "import that reading by itself, with this column as its time"
            table.refuse(apart, n, f"is not the time in {table.name(stamp)}; {mend}")


def _to_utc(layout: Layout, clock_s: Ints, stamps: Stamps, site: Site, mapping: Mapping) -> Ints:
    """A cell's own offset comes first. What the header says must agree with the mapping."""
    table, own = layout.table, ~np.isnan(stamps.offset_s)
    if own.all():
        return clock_s - stamps.offset_s.astype(np.int64)
    given = find_zone(mapping.zone) if mapping.zone else mapping.offset_s
    clocks: dict[str, _Clock] = {"the mapping or the option": given} if given is not None else {}
    clocks |= _stated_clocks(layout, settled=bool(clocks))
    found = [_offsets_s(layout, clock_s, stamps, clock, mapping) for clock in clocks.values()]
    if any((other != found[0]).any() for other in found[1:]):
        raise table.header_error(f"{' and '.join(clocks)} give different UTC offsets; correct one")
    offsets_s = found[0] if found else site.utc_offset_s
    return clock_s - np.where(own, stamps.offset_s, offsets_s).astype(np.int64)


def _stated_clocks(layout: Layout, *, settled: bool) -> dict[str, _Clock]:
    """From the times' headings, a column of offsets, or else the lines above the table."""
    table = layout.table
    columns = [n for stamp in layout.stamps for n in stamp if n is not None]
    texts = [row[n] for row in (table.headings, *table.header) for n in columns]
    clocks: dict[str, _Clock] = {}
    for text in texts:
        if (clock := _clock_in(table, text, settled=settled)) is not None:
            clocks[f'"{text}"'] = clock
    for column in layout.unread_columns:
        name, first = tag_words(table.name(column)), table.cells(column)[0]
        if _SUMMER.search(name) and not (settled or clocks):
            summer = table.cells(column).where(lambda cell: cell.lower() not in _NO)
            table.refuse(summer, column, f"says that the clock was on daylight saving; {_MEND}")
        elif _ZONE_LABEL.search(name) or any(
            p.fullmatch(first) for p in (_ON_UTC, _IANA, _ABBREVIATED)
        ):
            cells, which = table.cells(column).distinct()
            each = [_clock_in(table, cell, settled=settled, labelled=True) for cell in cells]
            if all(isinstance(clock, int) for clock in each):
                clocks[f"column {table.name(column)}"] = np.array(each, np.int64)[which]
            elif isinstance(each[0], ZoneInfo):
                clocks[f"column {table.name(column)}"] = each[0]
    if clocks or settled:
        return clocks
    for row in table.preamble:
        text = " ".join(filter(None, row))
        labelled = bool(_ZONE_LABEL.search(tag_words(text)))
        # "Exported at 10:00 UTC" is not about the rows.
        about_rows = labelled or not re.search(r"(?<![-+\d])\d\d?:\d\d", text)
        if about_rows and (labelled or re.search(r"(?i)time|stamp|utc|gmt", text)):
            clock = _clock_in(table, text, settled=False, labelled=labelled)
            if clock is not None:
                clocks[f'"{text}"'] = clock
    return clocks


def _clock_in(
    table: DataTable, text: str, *, settled: bool, labelled: bool = False
) -> int | ZoneInfo | None:
    """`labelled` text is meant to name a clock, so it is refused if none can be read from it."""
    if named := _IANA.search(text):
        try:
            return find_zone(named[0])
        except InputError as error:
            raise table.header_error(f"{error}; {_MEND}") from None
    found = [stated[0] for stated in _ON_UTC.finditer(text)]
    if labelled and (bare := re.search(rf"(?<![\w.:])({_OFFSET}|0+(:00)?)$", text)):
        found.append(bare[0])
    unclear = _ABBREVIATED.search(text) or _UNCLEAR_OFFSET.search(text)
    if found and not unclear and abs(offset_s(found[-1])) <= 14 * 3600:
        return offset_s(found[-1])
    if (found or unclear or (labelled and not re.search("(?i)local", text))) and not settled:
        raise table.header_error(f'the times are said to be on "{text}"; {_MEND}')
    return None


def _offsets_s(
    layout: Layout, clock_s: Ints, stamps: Stamps, clock: _Clock, mapping: Mapping
) -> Ints:
    if not isinstance(clock, ZoneInfo):
        return np.broadcast_to(clock, len(clock_s))
    table, column = layout.table, layout.stamps[0][0]
    tags = (
        clock_s * 0 if layout.tag_column is None else table.cells(layout.tag_column).distinct()[1]
    )
    offsets_s, skipped, doubted = zone_offsets(clock_s, clock, tags, even=not mapping.hold_minutes)
    timed = stamps.timed & np.isnan(stamps.offset_s)
    mend = f"is a time that {clock.key} skipped; if the clock kept one offset, give --utc-offset"
    table.refuse(skipped & timed, column, mend)
    mend = f"came twice in {clock.key}, and the rows' order does not show which; add its offset"
    table.refuse(doubted & timed, column, mend)
    return offsets_s
