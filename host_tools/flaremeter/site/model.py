"""A site file, read and checked."""

import datetime
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from flaremeter.site.inputs import Input, read_inputs, read_reference
from flaremeter.site.lines import Line, read_lines
from flaremeter.site.settings import Settings, read_settings
from flaremeter.site.table import Table
from flaremeter.site.units import UNITS

FORMAT = 1  # also of a file that does not say
BAUDS = (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)
PARITIES = ("even", "none", "odd")
# The tables that `flaremeter.project` reads and checks.
_PROJECT_KEYS = (
    "method",
    "flare_tests",
    "fuel",
    "instruments",
    "adjustments",
    "replies",
    "crediting_period",
    "compliance",
    "project",
    "limits",
)
_NAME = re.compile(r"[^\x00-\x1f\x7f-\x9f]{1,120}")


@dataclass(frozen=True)
class Modbus:
    address: int = 1
    baud: int = 19200
    parity: str = "even"

    def __str__(self) -> str:
        return f"address {self.address}, {self.baud} baud, parity {self.parity}"


@dataclass(frozen=True)
class Site:
    """The plant, as a controller must know it. `flaremeter.project` adds how it earns."""

    name: str
    utc_offset_s: int
    barometric_kpa: float | None
    modbus: Modbus
    inputs: dict[str, Input]
    lines: dict[str, Line]
    electricity: dict[str, Input]  # "imported" and "exported", where metered
    path: Path
    former_names: tuple[str, ...]
    settings: Settings = field(default_factory=Settings, kw_only=True)
    retired_lines: tuple[str, ...] = field(default=(), kw_only=True)  # that the site once had
    # Whether this controller's electricity is that of the site's other controllers too.
    meters_whole_site: bool = field(default=False, kw_only=True)

    @property
    def timezone(self) -> datetime.timezone:
        return datetime.timezone(datetime.timedelta(seconds=self.utc_offset_s))

    def line_once_named(self, name: str) -> Line | None:
        """The line that has this name, or had it."""
        renamed = (line for line in self.lines.values() if name in line.former_names)
        return self.lines.get(name) or next(renamed, None)

    def present_names(self, names: list[str]) -> dict[str, str]:
        """What the site file calls each of these lines, which were in service together.

        A name stays if the site file lacks it, or if two of the lines would become one.
        """
        renamed = {}
        for name in names:
            line = self.line_once_named(name)
            renamed[name] = line.name if line else name
        taken = list(renamed.values())
        return {old: new if taken.count(new) == 1 else old for old, new in renamed.items()}

    def answers_to(self, name: str) -> bool:
        """Whether a controller that names this site is, or was, configured for this one."""
        return name.strip().casefold() in (
            own.strip().casefold() for own in (self.name, *self.former_names)
        )

    @property
    def unused_inputs(self) -> list[str]:
        """Inputs that are shown live, but are in no total."""
        used = [found for line in self.lines.values() for found in line.inputs.values()]
        used += self.electricity.values()
        used += [line.oxygen for line in self.lines.values() if line.oxygen]
        names = {name for found in used for name in (found.name, found.calibrating)}
        return [name for name in self.inputs if name not in names]


SiteLike = Site | str | os.PathLike[str]


def load_site(site: SiteLike) -> Site:
    """Read a site file, or pass a Site through. Raises SiteError with all of its mistakes."""
    if isinstance(site, Site):
        return site
    return Table.read(Path(site), _read_plant)


def _read_plant(root: Table, path: Path) -> Site:
    found, _ = read_site(root, path)
    root.excuse(_PROJECT_KEYS)
    root.finish(str(path))
    return found


def read_site(root: Table, path: Path) -> tuple[Site, dict[str, Input | None]]:
    """Also gives every input declared: None for one with a mistake, which `root` then has."""
    if root.get("format", (int,), "a whole number", False) not in (None, FORMAT):
        root.problem("format", f"this flaremeter reads format {FORMAT}; upgrade it")
    place = root.table("site", required=True)
    name = place.text("name", required=True)
    if name is not None and not (name.strip() and _NAME.fullmatch(name)):
        place.problem("name", "give 1 to 120 characters on one line")
    utc_offset_s = _read_utc_offset(place)
    barometric_kpa = place.number("barometric_kpa", 50, 110, "1013 hPa is 101.3 kPa")
    modbus = _read_modbus(root.table("modbus"))

    declared = read_inputs(root.table("inputs", required=True))
    inputs = {key: found for key, found in declared.items() if found}
    gauges = [found.name for found in inputs.values() if found.unit and UNITS[found.unit].gauge]
    if gauges and "barometric_kpa" not in place:
        place.problem("barometric_kpa", f"missing; {gauges[0]} is gauge, so give the site's mean")
    lines = read_lines(root.table("lines", required=True), declared)
    meters = root.table("electricity")
    electricity = _read_electricity(meters, declared)
    wiring = (modbus, inputs, lines, electricity)
    former_names = place.texts("former_names")
    fields = (name or "", utc_offset_s, barometric_kpa, *wiring, path, former_names)
    site = Site(
        *fields,
        settings=read_settings(root, lines),
        retired_lines=place.texts("retired_lines"),
        meters_whole_site=bool(meters.flag("whole_site")),
    )
    return site, declared


def _read_utc_offset(table: Table) -> int:
    wanted = 'an offset from "-12:00" to "+14:00", in quotes'
    text = table.get("utc_offset", (str,), wanted, True)
    if text is None:
        return 0
    if match := re.fullmatch(r"([+-])(\d\d):(00|15|30|45)", text.strip()):
        seconds = int(match[1] + "1") * (int(match[2]) * 3600 + int(match[3]) * 60)
        if -12 * 3600 <= seconds <= 14 * 3600:
            return seconds
    table.problem("utc_offset", f'"{text}" is not {wanted}')
    return 0


def _read_modbus(table: Table) -> Modbus:
    address = table.integer("address", 1, 247)
    baud = table.integer("baud", BAUDS[0], BAUDS[-1])
    if baud and baud not in BAUDS:
        table.problem("baud", f"{baud} is not known; choose from {', '.join(map(str, BAUDS))}")
    parity = table.text("parity", PARITIES)
    return Modbus(address or Modbus.address, baud or Modbus.baud, parity or Modbus.parity)


def _read_electricity(table: Table, inputs: dict[str, Input | None]) -> dict[str, Input]:
    wired: dict[str, Input] = {}
    for role in ("imported", "exported"):
        if found := read_reference(table, role, inputs, ("electricity",)):
            if found in wired.values():
                table.problem(role, f"{found.name} is the import meter; give exports their own")
            wired[role] = found
    return wired
