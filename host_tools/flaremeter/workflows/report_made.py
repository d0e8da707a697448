"""What the `report` function returns."""

from dataclasses import dataclass, field
from pathlib import Path

from flaremeter.reports.summary import Json


@dataclass(frozen=True)
class Report:
    summary: Json  # as in summary.json
    files: list[Path] = field(default_factory=list)
    pack: Path | None = None  # the `issued-...` folder, if a claim was recorded
