"""`[[adjustments]]` and `[[replies]]`: what a person knows that the records do not."""

import datetime
from dataclasses import dataclass

from flaremeter.site import Input, Site
from flaremeter.site.table import Table

_WHEN = "a date or a local time, such as 2007-01-31 or 2007-01-31T08:00:00, without quotes"
_YEARS = range(1970, 2200)
_ANY = "give input with scale or void = true, or move_to, or void = true with site or controller"


@dataclass(frozen=True)
class Adjustment:
    number: int  # its place in the site file, from 1
    kind: str  # scale or void, of one input; move or leave_out, of whole records
    start_s: int  # UTC. For whole records, as they were stamped
    end_s: int
    reason: str
    approved_by: str
    input: str = ""
    scale: float = 0  # what is left of the reading
    shift_s: int = 0
    # Whole records can be narrowed down by these.
    site: str | None = None
    controller: str | None = None
    clock_era: int | None = None
    # With a finding's code, it applies only where that finding questions its input.
    finding: str = ""

    def selects(self, serial: str, era: int, site: str) -> bool:
        wanted = (self.controller, self.clock_era, self.site)
        pairs = zip(wanted, (serial, era, site), strict=True)
        return not self.input and all(one in (None, other) for one, other in pairs)


@dataclass(frozen=True)
class Reply:
    number: int
    finding: str  # its code
    subject: str
    start_s: int
    end_s: int
    tco2e: float  # the most that it accepts
    reason: str
    approved_by: str
    tco2e_per_nm3: float = 0  # what the methane was worth when it was given; 0 if it does not say


def read_adjustments(root: Table, site: Site, inputs: dict[str, Input | None]) -> list[Adjustment]:
    entries = root.tables("adjustments")
    read = (_read_adjustment(entry, n, site, inputs) for n, entry in enumerate(entries, 1))
    found = [each for each in read if each]
    for earlier, later in _overlapping(found):
        mend = f"give each time one {earlier.kind}"
        entries[later.number - 1].problem("", f"overlaps adjustment {earlier.number}; {mend}")
    return found


def _overlapping(adjustments: list[Adjustment]) -> list[tuple[Adjustment, Adjustment]]:
    """Pairs in the site file's order. Pasted twice, a scale or a move would be applied twice."""
    pairs = []
    running: list[Adjustment] = []
    for adjustment in sorted(adjustments, key=lambda each: each.start_s):
        if adjustment.kind in ("scale", "move"):
            running = [other for other in running if other.end_s > adjustment.start_s]
            for other in running:
                if _of_same_records(adjustment, other):
                    earlier, later = sorted((adjustment, other), key=lambda each: each.number)
                    pairs.append((earlier, later))
            running.append(adjustment)
    return sorted(pairs, key=lambda pair: (pair[0].number, pair[1].number))


def _of_same_records(one: Adjustment, other: Adjustment) -> bool:
    for own, others in ((one.controller, other.controller), (one.clock_era, other.clock_era)):
        if own is not None and others is not None and own != others:
            return False
    return (one.kind, one.input) == (other.kind, other.input)


def _read_adjustment(
    entry: Table, number: int, site: Site, inputs: dict[str, Input | None]
) -> Adjustment | None:
    before = len(entry.problems)
    start_s, end_s = read_span(entry, site)
    # An input that has left the site file is checked against the archive instead.
    name = entry.text("input", None if entry.flag("retired") else list(inputs))
    scale = entry.number("scale", 0.001, 1000, "true over read: 0.8 if it read 25 % high")
    void = entry.flag("void")
    move_s = _read_time(entry, "move_to", site, required=False)
    chosen = (entry.text("site"), entry.text("controller"), entry.integer("clock_era", 0, 10**9))
    finding = entry.text("finding") or ""
    reason, approver = _read_words(entry, "reason"), (entry.text("approved_by") or "").strip()
    if len(entry.problems) > before or entry.has_strays():
        return None

    given = (name is not None, scale is not None, bool(void), move_s is not None)
    kind = {(1, 1, 0, 0): "scale", (1, 0, 1, 0): "void", (0, 0, 0, 1): "move"}.get(given)
    if given == (0, 0, 1, 0) and any(chosen[:2]):
        kind = "leave_out"
    wired = inputs.get(name or "")
    if kind is None or (name is not None and chosen != (None, None, None)):
        entry.problem("", _ANY)
    elif scale and wired and wired.kind == "contact":
        entry.problem("scale", f"{name} is a contact, which has no scale; void it instead")
    elif finding and not name:
        entry.problem("finding", "narrows an adjustment of one input; give input, or remove it")
    elif scale == 1:
        entry.problem("scale", "1 changes nothing; to accept a finding as it is, give a reply")
    elif not approver and (kind == "move" or (scale and wired and _raises(wired, scale, site))):
        entry.problem(
            "approved_by", "missing; this raises emission reductions, so name who approved it"
        )
    else:
        shift_s = 0 if move_s is None else move_s - start_s
        about = (number, kind, start_s, end_s, reason, approver)
        return Adjustment(*about, name or "", scale or 0, shift_s, *chosen, finding)
    return None


def _raises(wired: Input, scale: float, site: Site) -> bool:
    """Where that is plain without the records. The report checks every other case."""
    if wired is site.electricity.get("imported"):
        return scale < 1
    return scale > 1 and wired.quantity in ("gas", "normal_gas", "methane", "electricity")


def read_replies(root: Table, site: Site) -> list[Reply]:
    return [
        Reply(
            number,
            _read_words(entry, "finding"),
            entry.text("subject") or "",
            *read_span(entry, site, may_be_empty=True),
            entry.number("tco2e", 0, 1e9, required=True) or 0,
            _read_words(entry, "reason"),
            _read_words(entry, "approved_by"),
            entry.number("tco2e_per_nm3", 0, 1, "copy it from the finding's reply") or 0,
        )
        for number, entry in enumerate(root.tables("replies"), 1)
    ]


def read_span(entry: Table, site: Site, may_be_empty: bool = False) -> tuple[int, int]:
    """`from` and `to`, in UTC seconds. A date stands for the whole of its day."""
    start_s, end_s = (_read_time(entry, key, site, required=True) for key in ("from", "to"))
    if start_s is None or end_s is None:
        return 0, 0
    if end_s + may_be_empty <= start_s:
        entry.problem("to", "must be after from")
    return start_s, end_s


def _read_time(entry: Table, key: str, site: Site, required: bool) -> int | None:
    given = entry.get(key, (datetime.date, datetime.datetime), _WHEN, required)
    if given is None:
        return None
    if given.year not in _YEARS:
        entry.problem(key, f"{given} is outside the years {_YEARS[0]} to {_YEARS[-1]}")
        return None
    if not isinstance(given, datetime.datetime):
        given = datetime.datetime.combine(given, datetime.time())
        given += datetime.timedelta(days=key == "to")
    return int(given.replace(tzinfo=given.tzinfo or site.timezone).timestamp())


def _read_words(entry: Table, key: str) -> str:
    text = entry.text(key, required=True)
    if text is not None and not text.strip():
        entry.problem(key, "is empty; fill it in, as the verifier will read it")
    return (text or "").strip()
