"""The whole chain on two days like the Pedreira landfill's: firmware, Modbus, archive, report."""

import datetime
import os
import shutil
import tempfile
from pathlib import Path

from flaremeter.archive.pull import pull
from flaremeter.demos.pedreira_scenario import scenario_text
from flaremeter.sim.bus import ANY_LOCAL_PORT
from flaremeter.sim.process import Progress, simulate
from flaremeter.workflows.reporting import Report, report

_SITE = Path(__file__).with_name("pedreira.toml")
_DAYS = (datetime.date(2007, 1, 1), datetime.date(2007, 1, 2))


def demo(out: str | os.PathLike[str], *, progress: Progress | None = None) -> Report:
    """Leaves the site file, the scenario, the flash, the archive and the report in `out`."""
    out = Path(out)
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        # Names of the demo's own, so that it can never overwrite a real site's files.
        made = [Path(folder, f"pedreira-demo.{end}") for end in ("toml", "csv", "flash", "db")]
        site, scenario, flash, archive = made
        shutil.copyfile(_SITE, site)
        scenario.write_text(scenario_text(), newline="\n")
        with simulate(site, scenario, flash, ANY_LOCAL_PORT, progress=progress) as simulator:
            pull(site, simulator.link, archive)
        for path in made:
            shutil.copyfile(path, out / path.name)
    return report(out / site.name, out / archive.name, *_DAYS, out / "pedreira-demo")
