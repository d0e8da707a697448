"""The whole chain on the Pedreira case: firmware, Modbus, archive, report."""

import datetime
import os
import shutil
import tempfile
from pathlib import Path

from flaremeter import sources
from flaremeter.archive.pull import pull
from flaremeter.sim.bus import ANY_LOCAL_PORT
from flaremeter.sim.process import Progress, simulate
from flaremeter.workflows.reporting import Report, report

_DAYS = (datetime.date(2007, 1, 1), datetime.date(2007, 1, 2))


def demo(out: str | os.PathLike[str], *, progress: Progress | None = None) -> Report:
    """Leaves the site file, the scenario, the flash, the archive and the report in `out`."""
    out = Path(out)
    out.mkdir(parents=True, exist_ok=True)
    site, scenario = sources.DEMO / "site.toml", sources.DEMO / "scenario.csv"
    with tempfile.TemporaryDirectory() as name:
        flash, archive = Path(name, "pedreira.flash"), Path(name, "pedreira.db")
        with simulate(site, scenario, flash, ANY_LOCAL_PORT, progress=progress) as simulator:
            pull(site, simulator.link, archive)
        # Names of the demo's own, so that it can never overwrite a real site's files.
        shutil.copyfile(site, out / "pedreira-demo.toml")
        shutil.copyfile(scenario, out / "pedreira-demo.csv")
        shutil.copyfile(flash, out / "pedreira-demo.flash")
        shutil.copyfile(archive, out / "pedreira-demo.db")
    return report(site, out / "pedreira-demo.db", *_DAYS, out / "pedreira-demo")
