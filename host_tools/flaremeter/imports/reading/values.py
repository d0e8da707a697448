"""A file's figures in the archive's units, with those that cannot be right taken out."""

import numpy as np
from numpy.typing import NDArray

from flaremeter.errors import InputError
from flaremeter.imports.findings import Notes
from flaremeter.imports.methane import ZERO_C_K
from flaremeter.imports.reading.layout import Figure
from flaremeter.imports.reading.mapping import AMOUNTS, RATES, UNITS
from flaremeter.imports.reading.rows import Rows
from flaremeter.imports.reading.totalisers import quantities
from flaremeter.imports.store import Floats
from flaremeter.site import Site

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
_SLACK = 1e-9  # so that a reading on a limit survives its conversion


def convert(rows: Rows, name: str, site: Site, read_at: str, notes: Notes) -> Floats:
    """`read_at` says whether a totaliser was read at its row's start or its end."""
    layout = rows.layouts[0]
    figure, values = layout.figures[name], rows.values[name]
    if figure.column is None:
        return np.zeros(len(values))
    heading = layout.grid.name(figure.column)
    times = (rows.start_s, rows.end_s)
    hours = (rows.end_s - rows.start_s) / 3600
    blank = np.isnan(values) & (rows.lines > 0) & ~_idle(rows, name)
    notes.add_runs(
        "import_no_value",
        blank,
        times,
        lambda a, b: f"{heading} has no value on {rows.place(a, b)}",
    )
    if figure.totaliser:
        values = _from_totaliser(rows, values, heading, read_at, notes)
    base = values
    if unit := UNITS.get(figure.unit):
        base = values * float(unit.scale) + float(unit.offset) + _air_pa(unit.gauge, site, heading)
    if figure.quantity in AMOUNTS and figure.unit not in RATES:
        wrong = _implausible(base / hours, figure, name, rows, site)
    else:
        wrong = _implausible(base, figure, name, rows, site)
    wrong &= ~_idle(rows, name)

    def describe(first: int, last: int) -> str:
        reading = f"{values[first]:.9g} {figure.unit}".strip()
        span = f" in {hours[first]:.6g} h" if figure.quantity in AMOUNTS else ""
        place = rows.place(first, last)
        return f"{heading} is implausible on {place} ({reading}{span}), and is taken as no value"

    notes.add_runs("import_implausible", wrong, times, describe)
    base = np.where(wrong, np.nan, np.maximum(base, 0))
    if figure.unit in RATES:
        return base * hours
    if figure.quantity == "hours":
        return np.minimum(base / 3600 / hours, 1)
    return np.minimum(base, 1) if figure.quantity in ("methane", "contact") else base


def _air_pa(gauge: bool, site: Site, heading: str) -> float:
    if gauge and not site.barometric_kpa:
        raise InputError(f"{heading} is a gauge pressure: add barometric_kpa to the site's [site]")
    return (site.barometric_kpa or 0) * 1000 * gauge


def _idle(rows: Rows, name: str) -> NDArray[np.bool_]:
    """Where a column is the chamber of a flare that did not run, and so matters to nothing."""
    layout = rows.layouts[0]
    users = [line.columns for line in layout.lines.values() if line.columns.get("chamber") == name]
    if len(users) == 1 and (hours := users[0].get("hours")) and not layout.figures[hours].totaliser:
        idle: NDArray[np.bool_] = rows.values[hours] == 0
        return idle
    return np.zeros(len(rows.start_s), bool)


def _implausible(
    values: Floats, figure: Figure, name: str, rows: Rows, site: Site
) -> NDArray[np.bool_]:
    chamber = any(line.columns.get("chamber") == name for line in rows.layouts[0].lines.values())
    low, high = _BOUNDS["chamber" if chamber else figure.quantity]
    if figure.limits:
        air_pa = (site.barometric_kpa or 0) * 1000 * figure.limits_gauge
        # A good loop may read a little below no flow, or beyond 0 to 100 %.
        held = figure.quantity == "methane" or figure.unit in RATES
        low = figure.limits[0] if held else max(low, figure.limits[0] + air_pa)
        high = figure.limits[1] if held else min(high, figure.limits[1] + air_pa)
    return (values < low - _SLACK) | (values > high + _SLACK)


def _from_totaliser(
    rows: Rows, readings: Floats, heading: str, read_at: str, notes: Notes
) -> Floats:
    logged = np.flatnonzero(rows.lines > 0)
    times_s = (rows.start_s if read_at == "start" else rows.end_s)[logged]
    between, faults = quantities(times_s, readings[logged])
    for code, first, last, message in faults:
        place = rows.place(logged[first], logged[last])
        notes.add(code, times_s[first], times_s[last], f"on {place}, totaliser {heading} {message}")
    # The step that each row lies in; the one before the first reading, or after the last, is NaN.
    step = np.searchsorted(times_s, rows.start_s, side="right") - 1
    rates = np.append(between / np.diff(times_s), np.nan)
    shares: Floats = rates[step] * (rows.end_s - rows.start_s)
    return shares
