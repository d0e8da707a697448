"""What a verifier would ask about imported rows."""

from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from flaremeter.core.arrays import Ints
from flaremeter.imports.store import ImportFinding

__all__ = ["ACTIONS", "ImportFinding", "Notes", "runs"]

_AGAIN = "import the file again with --replace"
_CHECK_TOTALISER = "Check the totaliser against the meter's own display or the site's logbook."
ACTIONS = {
    "import_totaliser_zero": _CHECK_TOTALISER,
    "import_totaliser_backwards": _CHECK_TOTALISER,
    "import_totaliser_lag": _CHECK_TOTALISER,
    "import_totaliser_jump": _CHECK_TOTALISER,
    "import_totaliser_surge": _CHECK_TOTALISER,
    "import_doubled_row": "Find out why the logger wrote this time twice.",
    "import_missing_stamps": "Import the missing rows if they exist; the gap earns nothing.",
    "import_no_stamp": f"Give the row its time or mark it Total, and {_AGAIN}.",
    "import_like_totaliser": f"If it is one, map it with totaliser = true, and {_AGAIN}.",
    "import_no_value": f"Fill in the cells from the original records, and {_AGAIN}.",
    "import_implausible": f"Check the cells and their unit against the originals, and {_AGAIN}.",
    "import_column_missing": "Add the column, or import it from a file of its own.",
    "import_hidden_flameout": f"Add hours of operation or shorter rows, and {_AGAIN}.",
    "import_shared_meter": f"Give each flare's hours or shorter rows, and {_AGAIN}.",
    "import_sheet_differs": "Check site.barometric_kpa, and whether the pressure is gauge.",
    "import_overlaps_metered": "",
    "import_total_left_over": (
        "Find out which meter is right. If the controller's was wrong, void it with an "
        "adjustment, and the file takes its place."
    ),
    "import_overlaps_import": f"If this file is the right one, {_AGAIN}.",
    "import_site_changed": f"If the site file was wrong before, {_AGAIN}.",
}
_MOST_OF_A_CODE = 200


class Notes:
    """Gathers one file's findings. Past 200 of a code, the rest become one."""

    def __init__(self) -> None:
        self._named: list[ImportFinding] = []
        self._counts: Counter[str] = Counter()
        self._rest: dict[str, tuple[int, int]] = {}

    def add(
        self, code: str, start_s: int, end_s: int, message: str, **concerns: tuple[str, ...]
    ) -> None:
        """`concerns` are the finding's `lines` and `electricity`."""
        start_s, end_s = int(start_s), int(end_s)
        self._counts[code] += 1
        if self._counts[code] <= _MOST_OF_A_CODE:
            self._named.append(
                ImportFinding(code, start_s, end_s, message, ACTIONS[code], **concerns)
            )
        else:
            first_s, last_s = self._rest.get(code, (start_s, end_s))
            self._rest[code] = (min(first_s, start_s), max(last_s, end_s))

    def add_runs(
        self,
        code: str,
        marked: NDArray[np.bool_],
        times: tuple[Ints, Ints],
        describe: Callable[[int, int], str],
        **concerns: tuple[str, ...],
    ) -> None:
        """A finding for each run of marked rows; `describe` is given its first and its last."""
        for first, last in runs(marked):
            self.add(code, times[0][first], times[1][last], describe(first, last), **concerns)

    def findings(self) -> list[ImportFinding]:
        rest = [
            ImportFinding(
                code, *span, f"{self._counts[code] - _MOST_OF_A_CODE} more like it", ACTIONS[code]
            )
            for code, span in self._rest.items()
        ]
        return sorted(self._named, key=lambda finding: finding.start_s) + rest


def runs(marked: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first and the last index of each run of True."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))
