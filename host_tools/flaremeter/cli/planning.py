"""The commands for planning a project: `grid-factor` and `forecast`."""

import argparse
import csv
import json
import sys
from collections.abc import Iterable
from dataclasses import asdict

from flaremeter.cli.common import Commands, add_command, add_path

_TOTALS = ("baseline_tco2e", "project_tco2e", "emission_reductions_tco2e")


def register(commands: Commands) -> None:
    parser = add_command(commands, "grid-factor", grid_factor, "grid.toml --json")
    add_path(parser, "file", "a TOML file of yearly factors, or of plants and hourly loads")
    parser.add_argument("--json", action="store_true", help="print JSON")

    parser = add_command(commands, "forecast", forecast, "forecast.toml --csv")
    add_path(parser, "file", "a TOML file with the waste tonnages and the decay model")
    forms = parser.add_mutually_exclusive_group()
    forms.add_argument("--json", action="store_true", help="print JSON")
    forms.add_argument("--csv", action="store_true", help="print CSV")


def grid_factor(arguments: argparse.Namespace) -> None:
    """Work out a grid's emission factor under ACM0002 version 6.

    The combined margin is the site file's grid_tco2_per_mwh.
    """
    from flaremeter.planning.grid_factor import grid_factor

    found = grid_factor(arguments.file)
    if arguments.json:
        years = [{k.rstrip("_"): v for k, v in asdict(year).items()} for year in found.years]
        print(json.dumps(asdict(found) | {"years": years}, indent=2))
        return
    rows: list[tuple[str, ...]] = [
        ("year", "EF other", "EF must-run", "lambda", "load MWh", "margin")
    ]
    for year in found.years:
        factors = (f"{value:.4f}" for value in (year.ef_other, year.ef_must_run, year.lambda_))
        rows.append(
            (str(year.year), *factors, f"{year.load_mwh:,.0f}", f"{year.operating_margin:.4f}")
        )
    _print_table(rows)
    plants = found.build_margin_plants
    print(f"\noperating margin  {found.operating_margin:.4f} tCO2/MWh, weight {found.weight_om:g}")
    print(f"build margin      {found.build_margin:.4f} tCO2/MWh, weight {found.weight_bm:g}")
    if plants:
        print(f"  from {', '.join(plants)}")
    print(f"combined margin   {found.combined_margin:.4f} tCO2/MWh")


def forecast(arguments: argparse.Namespace) -> None:
    """Forecast emission reductions by first-order decay."""
    from flaremeter.planning.forecast import forecast

    found = forecast(arguments.file)
    years = [asdict(year) for year in found.years]
    totals = {name: getattr(found, name) for name in _TOTALS}
    if arguments.json:
        print(json.dumps({"years": years, **totals}, indent=2))
    elif arguments.csv:
        writer = csv.DictWriter(sys.stdout, list(years[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(years)
    else:
        header = (
            "year",
            "methane m3",
            "destroyed t",
            "baseline tCO2e",
            "project tCO2e",
            "ER tCO2e",
        )
        rows = [(str(year.pop("year")), *_whole(year.values())) for year in years]
        _print_table([header, *rows, ("total", "", "", *_whole(totals.values()))])


def _whole(values: Iterable[float | None]) -> list[str]:
    return ["-" if value is None else f"{value:,.0f}" for value in values]


def _print_table(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)))
