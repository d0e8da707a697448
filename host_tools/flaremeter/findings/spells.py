"""The times at which an input misread, as far as its records can tell."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flarefw.formats import blocks, records
from flaremeter.archive.intervals import Intervals
from flaremeter.core.period import Period
from flaremeter.core.spans import Spans
from flaremeter.crediting.episodes import Episode

_RECORD_S = dict(zip(blocks.LOGS, records.PERIODS_S, strict=False))


class Spells:
    """A trouble seldom starts with a record, and a mean hides a part: so the records on either
    side are taken in."""

    def __init__(self) -> None:
        self.core = Spans()  # the records that show it
        self._wide = Spans()

    def add(self, batch: Intervals, rows: NDArray[Any]) -> None:
        start_s, end_s = batch.start_s[rows], batch.end_s[rows]
        margin_s = _RECORD_S.get(batch.source, end_s - start_s)
        self.core.add(start_s, end_s)
        self._wide.add(start_s - margin_s, end_s + margin_s)

    def add_span(self, source: str, start_s: int, end_s: int) -> None:
        margin_s = _RECORD_S.get(source, 0)
        self.core.add(np.array([start_s]), np.array([end_s]))
        self._wide.add(np.array([start_s - margin_s]), np.array([end_s + margin_s]))

    def add_partial(self, batch: Intervals, rows: NDArray[Any]) -> None:
        """Records that are known to have it in some part."""
        self._wide.add(batch.start_s[rows], batch.end_s[rows])

    def episodes(self, period: Period) -> list[Episode]:
        """The amount of each is the seconds that show the trouble."""
        start_s = np.maximum(self._wide.start_s, period.start_s)
        end_s = np.minimum(self._wide.end_s, period.end_s)
        shown_s = self.core.overlap_s(start_s, end_s)
        rows = zip(start_s.tolist(), end_s.tolist(), shown_s.tolist(), strict=True)
        return [Episode(*row) for row in rows if row[0] < row[1]]
