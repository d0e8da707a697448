"""Starting a site file, and checking one before any device is touched."""

import os
from collections.abc import Iterator
from pathlib import Path

from flaremeter.errors import InputError, SiteError
from flaremeter.project.model import Project, load_project
from flaremeter.site.config import compile_config
from flaremeter.site.inputs import FLOWS
from flaremeter.site.model import Site, SiteLike
from flaremeter.site.starters import starter_text
from flaremeter.site.table import Table

_CURRENTS_MA = (4, 20)
_RANGE_MEANS = "give what the transmitter measures at 4 mA and at 20 mA, from its plate"
_USUAL_METHANE_PERCENT = 50


def init(path: str | os.PathLike[str], skid: str = "one-flare") -> None:
    """Write a commented site file to start from. Never overwrites.

    `skid` is one-flare, two-flares, thermal-mass-us or engine-and-flare.
    """
    text = starter_text(skid)
    try:
        with Path(path).open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already; give another name") from None


def check(site: SiteLike) -> list[str]:
    """Raises SiteError with all of a site file's mistakes; else returns its warnings."""
    site = _load_strictly(site)
    compile_config(site)
    warnings = [f"inputs.{name} is in no line and no total" for name in site.unused_inputs]
    if "imported" not in site.electricity:
        warnings.append("electricity.imported is not set, so reports will say it is not metered")
    if site.credits is None:
        warnings.append("there is no [method], so `report` cannot work out credits")
    else:
        warnings += site.credits.method.site_warnings(site.credits.flare_tests)
    return [*range_warnings(site), *warnings, *_instrument_warnings(site)]


def _load_strictly(site: SiteLike) -> Project:
    """Also refuses a gas analyser whose range is the loop's currents.

    Other commands still open such a file, since a controller may have recorded with it.
    """
    if isinstance(site, Project):  # read already; `range_warnings` warns of that range
        return site
    path = site.path if isinstance(site, Site) else Path(site)
    root = Table.load(path)
    inputs = root.peek("inputs")
    if not isinstance(inputs, dict):
        inputs = {}
    for name, entry in inputs.items():
        is_analyser = isinstance(entry, dict) and entry.get("unit") == "%"
        if is_analyser and entry.get("range") == list(_CURRENTS_MA):
            mend = f"{_RANGE_MEANS}, such as [0, 100]"
            root.problem(f"inputs.{name}.range", f"[4, 20] is the loop's current in mA; {mend}")
    try:
        project = load_project(site)
    except SiteError as error:
        raise root.error([*root.problems, *error.problems]) from None
    if root.problems:
        raise root.error(root.problems)
    return project


def range_warnings(site: Site) -> Iterator[str]:
    """Of ranges that a real transmitter could have, but that are more likely to be slips."""
    analysers = {line.inputs["methane"].name for line in site.lines.values()}
    for name, wired in site.inputs.items():
        if wired.range == _CURRENTS_MA:
            yield (
                f"inputs.{name}.range is [4, 20], which is read as 4 to 20 {wired.unit}. "
                f"If you meant the loop's current, {_RANGE_MEANS}"
            )
        elif name in analysers and wired.range and wired.range[1] < _USUAL_METHANE_PERCENT:
            yield (
                f"inputs.{name}.range ends at {wired.range[1]:g} %, but landfill gas often has "
                f"{_USUAL_METHANE_PERCENT} % methane or more; {_RANGE_MEANS}"
            )


def _instrument_warnings(site: Site) -> Iterator[str]:
    for name, found in site.inputs.items():
        if found.range and found.quantity in FLOWS and found.cutoff is None:
            # The root of a resting loop's small offset is no longer small.
            usual = found.range[1] * (0.05 if found.takes_root else 0.01)
            yield (
                f"inputs.{name} has no cutoff, so the loop's offset at rest is metered as gas; "
                f"add one under the least real flow, such as cutoff = {usual:g}"
            )
        if found.differential and found.differential.square_root is None:
            yield (
                f"inputs.{name}.differential has no square_root, so the current is taken as "
                "linear in flow; write true if it is linear in pressure, and false otherwise"
            )
    for name, line in site.lines.items():
        if line.oxygen and line.max_oxygen_percent is None:
            yield f"lines.{name} has no max_oxygen_percent, so its oxygen raises no alarm"
