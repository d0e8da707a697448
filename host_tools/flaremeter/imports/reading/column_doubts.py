"""Doubts about a file's figures that no single cell raises."""

import numpy as np

from flaremeter.core.arrays import runs
from flaremeter.imports.findings import Notes
from flaremeter.imports.reading.daily_sheet import STATED
from flaremeter.imports.reading.rows import Rows
from flaremeter.imports.reading.sawtooth import looks_like_totaliser
from flaremeter.imports.row_gas import lines_by_meter, normal_m3, operating_share
from flaremeter.imports.store import Imported

_HOUR_S = 3605  # a logger's hourly stamps wander by a few seconds
_SHEET_AGREEMENT = 0.01


def check(imported: Imported, rows: Rows, notes: Notes, *, held: bool) -> None:
    """Rows that were logged on change are `held`, and no means."""
    for name in imported.lines:
        if not held:
            _check_flame(imported, name, rows, notes)
        _check_standstill(imported, name, rows, notes)
    _check_shared_meters(imported, rows, notes)
    _check_columns(imported, rows, notes)
    if rows.layouts[0].form == "sheet" and STATED in imported.columns:
        _check_stated(imported, rows, notes)


def _check_flame(imported: Imported, name: str, rows: Rows, notes: Notes) -> None:
    roles = imported.lines[name].columns.keys()
    if "chamber" in roles and not roles & {"hours", "running"}:
        long = rows.end_s - rows.start_s > _HOUR_S
        if long.any():
            long &= (operating_share(imported, name) > 0) & (normal_m3(imported, name) != 0)
        notes.add_runs(
            "import_hidden_flameout",
            long,
            (rows.start_s, rows.end_s),
            lambda first, last: (
                f"on {rows.place(first, last)}, only a mean chamber temperature over more than an "
                f"hour shows that {name} was lit, and a mean can hide a flame-out"
            ),
            lines=(name,),
        )


def _check_standstill(imported: Imported, name: str, rows: Rows, notes: Notes) -> None:
    """A flame needs gas, so a totaliser that stands still under one is stuck."""
    layout, columns = rows.layouts[0], imported.lines[name].columns
    flow = layout.figures.get(columns.get("flow", ""))
    if not flow or not flow.totaliser or not columns.keys() & {"hours", "running", "chamber"}:
        return
    still = imported.columns[columns["flow"]] == 0
    for run in runs(still & (operating_share(imported, name) > 0)):
        first, last = run.start, run.stop - 1
        if rows.end_s[last] - rows.start_s[first] >= 3600:
            notes.add(
                "import_totaliser_lag",
                rows.start_s[first],
                rows.end_s[last],
                f"on {rows.place(first, last)}, totaliser {flow.name} "
                f"lags or is stuck: it stands still while {name} operates",
                lines=(name,),
            )


def _check_shared_meters(imported: Imported, rows: Rows, notes: Notes) -> None:
    for sharing in lines_by_meter(imported).values():
        flares = [imported.lines[name].columns for name in sharing]
        if len(flares) < 2 or all("hours" in roles and "valve" not in roles for roles in flares):
            continue
        names = {roles.get(role) for roles in flares for role in ("hours", "running", "valve")}
        partly = [imported.columns[name] % 1 > 0 for name in names if name]
        notes.add_runs(
            "import_shared_meter",
            sum(partly, np.zeros(len(rows.start_s), int)) > 1,
            (rows.start_s, rows.end_s),
            lambda first, last: (
                f"on {rows.place(first, last)}, flares on one meter were each on for part of a "
                "row; as it does not say when, the overlap that credits least is taken"
            ),
        )


def _check_columns(imported: Imported, rows: Rows, notes: Notes) -> None:
    layout, whole = rows.layouts[0], (rows.start_s[0], rows.end_s[-1])
    for name in layout.missing:
        notes.add("import_column_missing", *whole, f"there is no column for {name}")
    for name, figure in layout.figures.items():
        if figure.totaliser or figure.column is None:
            continue
        values, heading = rows.values[name][np.isfinite(rows.values[name])], figure.name
        if figure.unit == "%" and 0 < values.max(initial=0) <= 1:
            message = f'{heading} never exceeds 1 %; if it is a fraction, map it as unit "fraction"'
            notes.add("import_implausible", *whole, message)
        if figure.may_be_totaliser and not figure.rate and looks_like_totaliser(values):
            message = (
                f"{heading} rises from row to row, as a totaliser does; "
                "if it is none, map it with totaliser = false"
            )
            notes.add("import_like_totaliser", *whole, message)


def _check_stated(imported: Imported, rows: Rows, notes: Notes) -> None:
    stated = imported.columns[STATED]
    found = np.nan_to_num(normal_m3(imported, next(iter(imported.lines))))
    # A sheet may round to whole Nm3.
    apart = (found > 0) & (np.abs(found - stated) > _SHEET_AGREEMENT * stated + 1)

    def describe(first: int, last: int) -> str:
        own, sheets = (column[first : last + 1].sum() for column in (found, stated))
        return (
            f"on {rows.place(first, last)}, the sheet's m3, temperature and pressure give "
            f"{own:.0f} Nm3, which is used; its own Nm3 differ by {sheets / own - 1:+.1%}"
        )

    notes.add_runs("import_sheet_differs", apart, (rows.start_s, rows.end_s), describe)
