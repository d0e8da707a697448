"""The lines that a batch of the controller's records has, and the gaps that a file could fill."""

import numpy as np

from flaremeter.archive.intervals import Intervals
from flaremeter.core.arrays import Bools, Column, Floats
from flaremeter.site import Line, Site
from flaremeter.site.config import line_of
from flaremeter.timeline.columns import FAULT

Columns = dict[str, Column]  # a line's or the site's, by name


class RecordedLines:
    """A batch's lines as the controller had them, under the names that they have today."""

    def __init__(self, batch: Intervals, site: Site) -> None:
        self._site = site
        self.wiring: dict[str, Line] = {}
        self.columns: dict[str, Columns] = {}
        self.name_in_batch: dict[str, str] = {}  # a former name, if the batch still has that
        if batch.description is None:
            return
        config = batch.description.config
        present_names = site.present_names([spec["name"] for spec in config["lines"]])
        for spec in config["lines"]:
            name = present_names[spec["name"]]
            self.wiring[name] = line_of(spec, config)
            self.name_in_batch[name] = name if name in batch.lines else spec["name"]
            self.columns[name] = batch.lines[self.name_in_batch[name]]

    def others_on_meter(self, name: str) -> list[str]:
        """The other recorded lines that have, or may have, a share of this line's gas."""
        line = self.wiring.get(name) or self._site.lines.get(name)
        if line is None:
            return []
        others = []
        for other_name, other in self.wiring.items():
            # A recorded line that the site file has lost may be this one, under an earlier name.
            may_be_this_line = (
                name not in self.wiring
                and other_name not in self._site.lines
                and other.is_total == line.is_total
            )
            if other_name != name and (other.meter == line.meter or may_be_this_line):
                others.append(other_name)
        return others

    def lacks(self, name: str) -> bool:
        """Whether the site has this line, and none of its gas can be in these records."""
        if name in self.wiring or name not in self._site.lines:
            return False
        return not self.others_on_meter(name)


def has_role(role_bits: Column, *roles: str) -> Bools:
    """The records in which the bit of any of these roles is set, in "flags" or in "supplied"."""
    is_set: Bools = (role_bits & sum(FAULT[role] for role in roles)) > 0
    return is_set


def flow_gap_s(columns: Columns) -> Floats:
    """The most time that each record can have had with no reading of the flow."""
    return np.where(has_role(columns["flags"], "flow"), columns["unmeasured_s"], 0.0)


def flame_gap_s(batch: Intervals, columns: Columns) -> Floats:
    """The time in each record for which a fault may have hidden that the line operated."""
    not_operating_s = batch.site["seconds"] - columns["operating_s"]
    return np.where(has_role(columns["flags"], "chamber", "running"), not_operating_s, 0.0)


def electricity_gap_s(batch: Intervals, role: str) -> Column:
    """The time in each record with no reading of the "imported" or the "exported" electricity."""
    if batch.description and role not in batch.description.config:
        return batch.site["seconds"]  # no such meter is wired
    if role == "exported":
        return np.zeros(len(batch))  # a record does not say when this meter gave no reading
    return batch.site["electricity_unmeasured_s"]


def outage_s(batch: Intervals) -> Column:
    """The time inside each record for which the controller was off."""
    off_s: Column = np.maximum(batch.end_s - batch.start_s - batch.site["seconds"], 0)
    return off_s
