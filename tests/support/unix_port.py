"""Runs the scripts in tests/micropython on real MicroPython."""

import json
import subprocess
import tempfile
from pathlib import Path

from flaremeter.sim.interpreters import micropython
from flaremeter.site import compile_config, load_site
from support.cases import ROOT, write_site


def run_script(name, heap="1M", timeout_s=600, **job):
    """The script gets `job`, with a scratch file's path as "flash", and prints JSON."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "job.json")
        path.write_text(json.dumps({"flash": f"{folder}/flash.bin"} | job))
        script = ROOT / "tests" / "micropython" / f"{name}.py"
        command, environment = micropython(script, str(path), heap=heap)
        done = subprocess.run(
            command, env=environment, capture_output=True, text=True, timeout=timeout_s
        )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return json.loads(done.stdout.splitlines()[-1])


def config_of(site):
    """The controller's configuration, for a site file's path or text."""
    if isinstance(site, Path):
        return compile_config(load_site(site)).decode()
    with tempfile.TemporaryDirectory() as folder:
        return config_of(write_site(Path(folder), site))


def meter(site, *steps, **options):
    """The meter alone. A step is each input's reading, and the seconds for which they hold."""
    return run_script("meter", cases=[{"config": config_of(site), "steps": steps, **options}])[0]


def ma(current):
    return round(current * 1_000_000)
