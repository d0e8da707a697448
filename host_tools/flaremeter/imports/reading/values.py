"""A file's figures in the archive's units, with those that cannot be right taken out."""

import numpy as np

from flaremeter.core.arrays import Bools, Floats, Ints
from flaremeter.core.gas import ZERO_C_K
from flaremeter.errors import InputError
from flaremeter.imports.findings import Notes
from flaremeter.imports.reading import run_time
from flaremeter.imports.reading.figure_cells import MARKED_BAD
from flaremeter.imports.reading.layout import Figure
from flaremeter.imports.reading.mapping import AMOUNTS
from flaremeter.imports.reading.rows import Rows
from flaremeter.imports.reading.totalisers import quantities, surges
from flaremeter.imports.row_gas import operating_share
from flaremeter.imports.store import Imported, Wiring
from flaremeter.site import Site
from flaremeter.site.units import UNITS

# In base units, and for an amount, in an hour.
_BOUNDS = {
    "gas": (0, 100_000),
    "normal_gas": (0, 100_000),
    "electricity": (0, 200e6),
    "hours": (0, 3600 * 1.01),  # an hour meter's rounding
    "temperature": (ZERO_C_K - 40, ZERO_C_K + 150),
    "chamber": (ZERO_C_K - 60, ZERO_C_K + 2000),
    "pressure": (40e3, 1e6),
    "methane": (0, 1),
    "contact": (0, 1),
}
_ORDINARY_RUN = {"gas": 3000, "normal_gas": 3000, "electricity": 5e6}
_SLACK = 1e-9  # so that a reading on a limit survives its conversion


def reading_times_s(rows: Rows, read_at: str) -> Ints:
    return rows.start_s if read_at == "start" else rows.end_s


class Converter:
    def __init__(self, rows: Rows, site: Site, notes: Notes) -> None:
        self._rows = rows
        self._site = site
        self._notes = notes
        self._layout = rows.layouts[0]
        self._seconds = (rows.end_s - rows.start_s).astype(np.float64)
        self._columns: dict[str, Floats] = {}

    def columns(self, totalisers: dict[str, Rows], read_at: str) -> dict[str, Floats]:
        """`read_at` says whether a totaliser was read at the start or the end of its own rows."""
        rows, columns = self._rows, self._columns
        for name, figure in rows.figures.items():
            if figure.column is None:
                columns[name] = np.zeros(len(rows))
            elif not figure.totaliser:
                columns[name] = self._convert(name, self._present(rows, name, ~self._idle(name)))
        # Hours show when gas was to be expected, and gas shows which rows a tick of hours spans.
        hours = [name for name in totalisers if rows.figures[name].quantity == "hours"]
        rises = {name: self._rises(totalisers[name], name, read_at) for name in hours}
        columns |= {name: np.sign(found) for name, found in rises.items()}
        for name in totalisers:
            if name not in hours:
                columns[name] = self._convert(name, self._rises(totalisers[name], name, read_at))
                self._note_surges(name)
        for name in hours:
            columns[name] = self._convert(name, self._run(name, rises[name], totalisers[name]))
        return columns

    def _present(self, rows: Rows, name: str, wanted: Bools | bool = True) -> Floats:
        values, heading = rows.values[name], rows.figures[name].name
        bad = values == MARKED_BAD
        for marked, what in ((np.isnan(values), "has no value"), (bad, "is marked as bad")):
            self._notes.add_runs(
                "import_no_value",
                marked & (rows.lines > 0) & wanted,
                (rows.start_s, rows.end_s),
                lambda a, b, what=what: f"{heading} {what} on {rows.place(a, b)}",  # type: ignore[misc]
            )
        return np.where(bad, np.nan, values) if bad.any() else values

    def _convert(self, name: str, values: Floats) -> Floats:
        rows, figure, hours = self._rows, self._rows.figures[name], self._seconds / 3600
        base = values
        if figure.unit:
            unit = UNITS[figure.unit]
            base = values * float(unit.scale) + float(unit.offset) + self._air_pa(figure)
        amount = figure.quantity in AMOUNTS and not figure.rate
        wrong = self._implausible(name, base / hours if amount else base) & ~self._idle(name)

        def describe(first: int, last: int) -> str:
            reading = f"{values[first]:.9g} {figure.unit}".strip()
            reading += f" in {hours[first]:.6g} h" if amount else ""
            place = rows.place(first, last)
            return f"{figure.name} is implausible on {place} ({reading}), and is taken as no value"

        self._notes.add_runs("import_implausible", wrong, (rows.start_s, rows.end_s), describe)
        base = np.maximum(base, 0)
        base[wrong] = np.nan
        if figure.rate:
            return base * hours
        if figure.quantity == "hours":
            return np.minimum(base / 3600 / hours, 1)
        return np.minimum(base, 1) if figure.quantity in ("methane", "contact") else base

    def _air_pa(self, figure: Figure) -> float:
        gauge = UNITS[figure.unit].gauge
        if gauge and not self._site.barometric_kpa:
            mend = "add barometric_kpa to the site's [site]"
            raise InputError(f"{figure.name} is a gauge pressure: {mend}")
        return (self._site.barometric_kpa or 0) * 1000 * gauge

    def _users(self, role: str, name: str) -> list[Wiring]:
        return [line for line in self._layout.lines.values() if line.columns.get(role) == name]

    def _idle(self, name: str) -> Bools:
        """Where a column is the chamber of a flare that did not run, and so matters to nothing."""
        users = self._users("chamber", name)
        hours = users[0].columns.get("hours") if len(users) == 1 else None
        if hours and not self._rows.figures[hours].totaliser:
            idle: Bools = self._rows.values[hours] == 0
            return idle
        return np.zeros(len(self._rows), bool)

    def _implausible(self, name: str, values: Floats) -> Bools:
        figure = self._rows.figures[name]
        low, high = _BOUNDS["chamber" if self._users("chamber", name) else figure.quantity]
        if figure.limits:
            air_pa = (self._site.barometric_kpa or 0) * 1000 * figure.limits_gauge
            # A good loop may read a little below no flow, or beyond 0 to 100 %.
            held = figure.quantity == "methane" or figure.rate
            low = figure.limits[0] if held else max(low, figure.limits[0] + air_pa)
            high = figure.limits[1] if held else min(high, figure.limits[1] + air_pa)
        return (values < low - _SLACK) | (values > high + _SLACK)

    def _operating(self, lines: list[Wiring], roles: tuple[str, ...]) -> Floats | None:
        """The most that these roles show of any of these lines; None if they show nothing."""
        shares = []
        for line in lines:
            if proofs := {role: line.columns[role] for role in roles if role in line.columns}:
                wiring = {
                    "": Wiring(line.kind, proofs, False, line.min_chamber_c, line.max_chamber_c)
                }
                found = Imported(
                    self._rows.start_s, self._rows.end_s, self._columns, wiring, {}, {}, []
                )
                shares.append(operating_share(found, ""))
        return np.max(shares, axis=0) if shares else None

    def _rises(self, own: Rows, name: str, read_at: str) -> Floats:
        """What a totaliser counted in each row, in its own unit."""
        rows, figure, times_s = self._rows, own.figures[name], reading_times_s(own, read_at)
        # The step that each row lies in; that before the first reading, or after the last, is NaN.
        step = np.searchsorted(times_s, rows.start_s, side="right") - 1
        operating = self._operating(self._users("flow", name), ("chamber", "running", "hours"))
        busy = None
        if operating is not None:
            busy = np.bincount(step + 1, operating, len(times_s) + 1)[1:-1] > 0
        readings = self._present(own, name)
        between, faults = quantities(
            times_s,
            readings,
            busy,
            jumps=figure.quantity != "hours",
            utc_offset_s=self._site.utc_offset_s,
        )
        for code, first, last, message in faults:
            message = f"on {own.place(first, last)}, totaliser {figure.name} {message}"
            self._notes.add(code, times_s[first], times_s[last], message)
        rises: Floats = np.append(between / np.diff(times_s), np.nan)[step] * self._seconds
        return rises

    def _note_surges(self, name: str) -> None:
        rows, figure = self._rows, self._rows.figures[name]
        self._notes.add_runs(
            "import_totaliser_surge",
            surges(self._columns[name] * 3600 / self._seconds, _ORDINARY_RUN[figure.quantity]),
            (rows.start_s, rows.end_s),
            lambda first, last: (
                f"on {rows.place(first, last)}, totaliser {figure.name} rises far faster than "
                "elsewhere; that is counted, and may be a leap"
            ),
        )

    def _run(self, name: str, rises: Floats, own: Rows) -> Floats:
        figure, (line,) = self._rows.figures[name], self._users("hours", name)
        unit_s = float(UNITS[figure.unit].scale)
        readings = own.values[name] / figure.scale
        tick_s = run_time.tick_s(readings, unit_s * figure.scale, float(np.median(self._seconds)))
        proof = self._operating([line], ("chamber", "running"))
        gas = self._columns.get(line.columns.get("flow", ""), np.ones(len(rises)))
        able = (gas != 0).astype(np.float64) if proof is None else proof
        run_s = run_time.resolve(
            rises * unit_s, self._seconds, tick_s, able, proved=proof is not None
        )
        return run_s / unit_s
