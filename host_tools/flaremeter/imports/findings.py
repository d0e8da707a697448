"""What a verifier would ask about imported rows: each kind of finding, and a way to gather them."""

from collections import Counter
from collections.abc import Callable, Sequence

from flaremeter.core.arrays import Bools, Ints, runs
from flaremeter.core.episodes import Episode
from flaremeter.core.finding import Doubt, Finding
from flaremeter.core.kind import Kind

_AGAIN = "import the file again with --replace"
_CHECK_TOTALISER = "Check the totaliser against the meter's own display or the site's logbook."
_MOST_OF_A_CODE = 200


def file_kind(code: str, title: str, advice: str, *, in_doubt: bool = False) -> Kind:
    """`in_doubt` if the trouble could mean that too much was credited.

    The sentence is made while the file is open, as it names rows and headings that are not stored.
    """
    return Kind(code, title, "{text}", advice, in_reductions=in_doubt)


_ALL_KINDS = (
    file_kind("import_totaliser_zero", "A totaliser reads zero", _CHECK_TOTALISER),
    file_kind("import_totaliser_backwards", "A totaliser runs backwards", _CHECK_TOTALISER),
    file_kind("import_totaliser_lag", "A totaliser lags", _CHECK_TOTALISER),
    file_kind("import_totaliser_jump", "A totaliser leaps", _CHECK_TOTALISER),
    file_kind("import_totaliser_surge", "A totaliser surges", _CHECK_TOTALISER, in_doubt=True),
    file_kind(
        "import_doubled_row",
        "Two rows for one time",
        "Find out why the logger wrote this time twice.",
    ),
    file_kind(
        "import_missing_stamps",
        "A gap between rows",
        "Import the missing rows if they exist; the gap earns nothing.",
    ),
    file_kind(
        "import_no_stamp",
        "A row with no time",
        f"Give the row its time or mark it Total, and {_AGAIN}.",
    ),
    file_kind(
        "import_like_totaliser",
        "A column may be a totaliser",
        f"Map it with totaliser = true if it is one, or else false, and {_AGAIN}.",
        in_doubt=True,
    ),
    file_kind(
        "import_no_value",
        "Cells with no value",
        f"Fill in the cells from the original records, and {_AGAIN}.",
    ),
    file_kind(
        "import_implausible",
        "Implausible cells",
        f"Check the cells and their unit against the originals, and {_AGAIN}.",
    ),
    file_kind(
        "import_column_missing",
        "A column is missing",
        "Add the column, or import it from a file of its own.",
    ),
    file_kind(
        "import_hidden_flameout",
        "A mean may hide a flame-out",
        f"Add hours of operation or shorter rows, and {_AGAIN}.",
        in_doubt=True,
    ),
    file_kind(
        "import_shared_meter",
        "Flares took turns on one meter",
        f"Give each flare's hours or shorter rows, and {_AGAIN}.",
    ),
    file_kind(
        "import_sheet_differs",
        "A sheet's own Nm3 differ",
        "Check site.barometric_kpa, and whether the pressure is gauge.",
        in_doubt=True,
    ),
    file_kind("import_overlaps_metered", "A file overlaps the controller's records", ""),
    file_kind(
        "import_total_left_over",
        "Part of a total is not counted",
        "Find out which meter is right. If the controller's was wrong, void it with an "
        "adjustment, and the file takes its place.",
    ),
    file_kind(
        "import_overlaps_import",
        "Two files disagree",
        f"If this file is the right one, {_AGAIN}.",
        in_doubt=True,
    ),
    file_kind(
        "import_site_changed",
        "The site file changed since an import",
        f"If the site file was wrong before, {_AGAIN}.",
        in_doubt=True,
    ),
)
KINDS = {kind.code: kind for kind in _ALL_KINDS}


def file_finding(
    kind: Kind,
    start_s: int,
    end_s: int,
    text: str,
    *,
    lines: Sequence[str] = (),
    electricity: Sequence[str] = (),
) -> Finding:
    """With neither `lines` nor `electricity`, it concerns all of the file."""
    return Finding(
        kind,
        [Episode(int(start_s), int(end_s))],
        facts={"text": text},
        doubt=Doubt() if kind.in_reductions else None,
        lines=tuple(lines),
        electricity=tuple(electricity),
    )


def is_about_column(finding: Finding, name: str) -> bool:
    """Whether an import_column_missing is the one for the column of this name.

    The stored format has no field for the name. So the text that an import stores for such a
    column is made again, and compared whole. These words are thus a part of that format.
    """
    return finding.message in (
        f"there is no column for {name}",
        f"there is no column for electricity from the {name}",  # a daily sheet's, for "grid"
    )


class Notes:
    """Gathers one file's findings. Past 200 of a code, the rest become one."""

    def __init__(self) -> None:
        self._listed: list[Finding] = []
        self._counts: Counter[str] = Counter()
        self._unlisted: dict[str, tuple[int, int]] = {}  # by code: their first start and last end

    def add(
        self, code: str, start_s: int, end_s: int, message: str, **concerns: tuple[str, ...]
    ) -> None:
        """`concerns` are the finding's `lines` and `electricity`."""
        self._counts[code] += 1
        if self._counts[code] <= _MOST_OF_A_CODE:
            self._listed.append(file_finding(KINDS[code], start_s, end_s, message, **concerns))
        else:
            first_s, last_s = self._unlisted.get(code, (start_s, end_s))
            self._unlisted[code] = (min(first_s, start_s), max(last_s, end_s))

    def add_runs(
        self,
        code: str,
        marked: Bools,
        times: tuple[Ints, Ints],
        describe: Callable[[int, int], str],
        **concerns: tuple[str, ...],
    ) -> None:
        """A finding for each run of marked rows; `describe` is given its first and its last."""
        start_s, end_s = times
        for run in runs(marked):
            first, last = run.start, run.stop - 1
            self.add(code, start_s[first], end_s[last], describe(first, last), **concerns)

    def findings(self) -> list[Finding]:
        findings = sorted(self._listed, key=lambda finding: finding.start_s)
        for code, (first_s, last_s) in self._unlisted.items():
            text = f"{self._counts[code] - _MOST_OF_A_CODE} more like it"
            findings.append(file_finding(KINDS[code], first_s, last_s, text))
        return findings
