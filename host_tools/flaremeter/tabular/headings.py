"""What a heading says besides its column's name: a unit, wherever that stands."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from flaremeter.site.units import quantity_of, spelt
from flaremeter.tabular.size_limits import MAX_COLUMNS

UNIT_LABEL = re.compile(r"(?i)\W*(eng\w*\W*)?(units?|uom|eu|einheit|unidade?s?|unités?)[\W\d]*")
_WORD = re.compile(r'%|"(?= ?(?i:w\.?[cg]|h2o|hg))|°?[^\W_]+')
# Where a name ends inside a word, as in FlowSCFM.
_JOINT = re.compile(r"(?<=[a-z]{3})(?=[A-Z])|(?<=[a-z]{3}\d)(?=[A-Z])")
_GLUED = re.compile(r"(?i)(flow|total|temp|press|gas|energy|power|rate)(.+)")
_LONGEST_HEADING = 300  # characters; the rest is not searched for a name or a unit
_MOST_WORDS = 5  # in one unit
_STATISTIC = r"(?:avg|ave|average|mean|pv|val|value|tot|total|sum|inst|smp|max|min)"
_ONLY_STATISTICS = re.compile(rf"(?i)([\W_]+{_STATISTIC})*[\W_]*(\(.*\))?")
# These are units only at the end of a heading, or set apart.
_AMBIGUOUS = re.compile(r"(?i)[a-z]|o[cfk]|cf|pc|vv|min|sec")
_ALSO_NAMES = re.compile(r"(?i)hours?|horas|vol")  # and these only set apart
_UNKNOWN_WORD = re.compile(
    r"mA|mV|(?i:\w*(scf|cf[mhd]|nm3|[km]wh|btu)\w*|(k|mm?|da?|c|e\d|[km]s)m3\w*|m3\w+|[mkhbc]+cf\w?"
    r"|ppm\w*|lel|kgh?|lbs?|[gmk]j|therms?|[sn]?lpm|gpm|cmh|lit(re|er|ro)s?|gal(lons?)?|ton(ne)?s?"
    r"|[km]va(r?h|r)?|x10+|10+x|thousands?|millions?|hundreds?|tenths?|mil|°\w+)"
)
_UNKNOWN_PHRASE = re.compile(
    r"(?i)[^\W_]+ ?/ ?(h|hr|hour|min|s|d|day)\b|(?<![a-z])[x\xd7*\xf7] ?(10+|0[.,]0*1)\b|10\^\d"
    r"|(?<=temp[\W_])r$"
    r"|(?:^|(?<=[(\[]))(l|t|v|hz|ma|mv|atm|counts?|pulses?|/ ?10+|'?000'?s?)(?=$|[)\]])"
)
_MULTIPLE = re.compile(r"(?:(?:^|(?<=[(\[,]))\s*\d[\d.,^eE]*|(?<![^\W_])(?:1,?000|k|MM?))[\s_]*$")
_DIVISOR = re.compile(rf"(?i)[\s_]*(/|p[eo]r[\s_])[\s_]*(?!{_STATISTIC}\b)\w+( ?min)?")
_AFTER_NAME = re.compile(r"(?i),|[\s_](utc|gmt|local)(?![a-z])")


class Stated(NamedTuple):
    text: str  # as written
    name: str | None  # as `spelt` gives it; None for text that only looks like a unit
    apart: bool  # in brackets, after a comma or alone, and so no part of a name
    at: int

    @property
    def sure(self) -> bool:
        """Whether it could be nothing but a unit."""
        return not _AMBIGUOUS.fullmatch(self.text)


@lru_cache(2 * MAX_COLUMNS)
def key(name: str) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold())


def words(text: str) -> str:
    """Lower case, with no accents, and single spaces for punctuation."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+|%", plain.casefold()))


def tag_words(text: str) -> str:
    """As `words`, and FlowRate is two."""
    return words(_JOINT.sub(" ", text))


def normal(text: str) -> str:
    return unicodedata.normalize("NFKC", re.sub("[\xba\u02da]", "°", text)).strip()


@lru_cache(2 * MAX_COLUMNS)
def names_in(heading: str) -> tuple[str, str, str]:
    """The heading; it without closing brackets; and it without a unit or an offset either."""
    bare = re.sub(r"(?s)(?<=\S)\s*[(\[{].*[)\]}]$", "", heading[:_LONGEST_HEADING])
    text = normal(bare)
    cuts = [found.at for found in units_in(text)] + [m.start() for m in _AFTER_NAME.finditer(text)]
    name = text[: min(filter(None, cuts), default=len(text))]
    return heading, bare, re.sub(r"(?i)[\s_](in|em|en)[\s_]$", "", name)


def is_unit_row(row: tuple[str, ...]) -> bool:
    filled = list(filter(None, row))
    units = [cell for cell in filled if spelt(cell) and cell != "Min"]
    return bool(filled) and (bool(UNIT_LABEL.fullmatch(filled[0])) or len(units) * 2 >= len(filled))


@lru_cache(2 * MAX_COLUMNS)
def units_in(heading: str) -> tuple[Stated, ...]:
    """Each unit in a heading, a tag or a cell of a header, and all that only looks like one."""
    text = normal(heading)[:_LONGEST_HEADING]
    spans, found, reach = list(_word_spans(text)), [], 0
    unread = text
    for n, (start, word_end) in enumerate(spans):
        if start < reach:
            continue
        ends = [end for _, end in spans[n : n + _MOST_WORDS]]
        if written := next(filter(None, (_unit_at(text, start, e) for e in reversed(ends))), ""):
            reach = start + len(written)
            found += _in_context(text, start, reach)
            if quantity_of(spelt(written) or "") != "hours":  # which may end such as t/h
                unread = unread[:start] + " " * len(written) + unread[reach:]
        elif _UNKNOWN_WORD.fullmatch(text[start:word_end]):
            found.append(Stated(text[start:word_end], None, False, start))
    found += [Stated(m[0], None, False, m.start()) for m in _UNKNOWN_PHRASE.finditer(unread)]
    return tuple(found)


def _word_spans(text: str) -> Iterator[tuple[int, int]]:
    for word in _WORD.finditer(text):
        at = word.start()
        parts = _JOINT.split(word[0])
        if (glued := _GLUED.fullmatch(parts[-1])) and spelt(glued[2]):
            parts[-1:] = glued.groups()
        for part in parts:
            yield at, at + len(part)
            at += len(part)


def _unit_at(text: str, start: int, end: int) -> str:
    """The text between, if it spells one unit."""
    written = text[start:end]
    if written.count("(") > written.count(")") and text[end : end + 1] == ")":
        written += ")"
    broken = re.search(r"^[^(]*\)|[\[\],]|[a-zA-Z][\W_](?<!\^)3", written)
    # FT3 and FT_1000_scf are tags.
    tag = written.startswith("FT3") or (written[0].isdigit() and text[:start][-1:] not in "([")
    return written if not broken and not tag and spelt(written) else ""


def _in_context(text: str, start: int, end: int) -> list[Stated]:
    """A unit with a factor before it or a divisor after it is another unit."""
    before, written, after = text[:start], text[start:end], text[end:]
    name = spelt(written) or ""
    apart = before.rstrip()[-1:] in "([{,:" and after.lstrip()[:1] in ")]},("
    last = _ONLY_STATISTICS.fullmatch(after) and not re.search(r"(?i)(type|tipo|tc)[\W_]*$", before)
    last = last or bool(re.search(r"(?i)temp(eratur[ae])?[\W_]*$", before))
    multiple = _MULTIPLE.search(before)
    counted = quantity_of(name) in ("gas", "normal_gas", "electricity")
    divisor = _DIVISOR.match(after) if counted else None
    if multiple and (counted or re.match(r"\s*(0[.,]|10)", multiple[0])):
        return [Stated(multiple[0].strip() + " " + written, None, apart, multiple.start())]
    if divisor:
        return [Stated(written + divisor[0], None, apart, start)]
    if not apart and (
        _ALSO_NAMES.fullmatch(written) or (_AMBIGUOUS.fullmatch(written) and not last)
    ):
        return []
    return [Stated(written, name, apart, start)]
