"""A year and ten years of minutes for two flares, to their summary under the minute rule.

flaremeter opens the archive, checks every hash, decodes it and makes the whole summary with its
findings. pandas reads the same minutes from a CSV and works out the ER alone. Each runs in a
process of its own, with its libraries loaded before the clock starts. The archives are kept in
build/bench, as ten years take some minutes to encode.
"""

import datetime
import json
import math
import resource
import subprocess
import sys
import time

import numpy as np

from support.cases import PEDREIRA, ROOT

FOLDER = ROOT / "build" / "bench" / "report-1"
FIRST = datetime.date(2021, 1, 1)
FLARES = ("flare1", "flare2")
LOW, HIGH = 400, 2400
METHOD = f"""[method]
name = "ACM0001-current"
gwp = 28
adjustment_factor = 0.2
grid_tco2_per_mwh = 0.2611
gas = "saturated"
lines.flare1.flow_range_nm3_per_h = [{LOW}, {HIGH}]
lines.flare2.flow_range_nm3_per_h = [{LOW}, {HIGH}]
"""
RUNS = 5


def last_day(years):
    return FIRST.replace(year=FIRST.year + years) - datetime.timedelta(days=1)


def noisy_days(recorder, random, first, days):
    """Daily and yearly swings with noise, flame-outs, low flows and a faulty analyser."""
    from support.synthetic import gas

    count = days * 1440
    day = (first - FIRST).days + np.arange(count) / 1440
    daily, yearly = np.sin(2 * np.pi * day), np.cos(2 * np.pi * day / 365.25)

    def noisy(mean, swing, noise):
        return mean + swing * (daily + yearly) + random.normal(0, noise, count)

    def spells(days_apart, minutes):
        marked = np.zeros(count, bool)
        for start in random.integers(0, count, random.poisson(days / days_apart)):
            marked[start : start + random.integers(1, minutes)] = True
        return marked

    methane = np.where(spells(60, 600), np.nan, noisy(0.52, -0.015, 0.002))
    shared = {"methane": methane, "celsius": noisy(33, 4, 0.1), "kpa": noisy(96.1, 0.3, 0.05)}
    lines = {}
    for name, mean in zip(FLARES, (1600, 1250), strict=True):
        out = spells(20, 240)
        flow = noisy(mean, 90, 25) * np.where(spells(30, 300), 0.2, 1)
        lines[name] = gas(flow, lit=~out * 1, chamber=noisy(900, 20, 6) - 700 * out, **shared)
    recorder.meter(str(first), count, kw=noisy(340, 8, 3), **lines)


def build(years):
    from support.synthetic import Recorder

    path = FOLDER / f"{years}.db"
    if not path.exists():
        print(f"encoding {years} x 525,600 minutes, once", file=sys.stderr, flush=True)
        recorder, random = Recorder(FOLDER / "site.toml"), np.random.default_rng(1)
        days = (last_day(years) - FIRST).days + 1
        for start in range(0, days, 30):
            first = FIRST + datetime.timedelta(days=start)
            noisy_days(recorder, random, first, min(30, days - start))
        path.with_suffix(".part").unlink(missing_ok=True)
        recorder.save(path.with_suffix(".part")).rename(path)
    return path


def write_csv(archive_path, path):
    """Only the columns that the script needs, as integers, which pandas reads fastest."""
    import pandas as pd

    from flaremeter.archive.history import Archive
    from flaremeter.archive.timeline import Timeline

    needed = ("normal_ml", "methane_ml", "unburnt_ml", "operating_s")
    needed += ("temperature_ck", "pressure_dapa")
    with Archive(archive_path) as archive:
        frames = [
            pd.DataFrame(
                {"start_s": batch.start_s, "imported_wh": batch.site["imported_wh"]}
                | {f"{name}_{key}": batch.lines[name][key] for name in FLARES for key in needed}
            )
            for batch in Timeline(archive)
        ]
    pd.concat(frames).to_csv(path, index=False)


def with_pandas(years):
    import pandas as pd

    def run():
        minutes = pd.read_csv(FOLDER / "minutes.csv")
        minutes["destroyed_t"] = 0.0
        for name in FLARES:
            flow = minutes[f"{name}_normal_ml"] * 60 / 1e6
            passes = flow.between(LOW, HIGH) & (minutes[f"{name}_operating_s"] == 60)
            t = minutes[f"{name}_temperature_ck"] / 100 - 273.15
            vapour_pa = 611.21 * np.exp((18.678 - t / 234.5) * t / (257.14 + t))
            dry = 1 - vapour_pa / (10 * minutes[f"{name}_pressure_dapa"])
            burnt_nm3 = (minutes[f"{name}_methane_ml"] - minutes[f"{name}_unburnt_ml"]) / 1e6
            minutes["destroyed_t"] += burnt_nm3 * dry * passes * 0.9 * 0.000716
        day = (minutes["start_s"] - 3 * 3600) // 86400
        daily = minutes.groupby(day)[["destroyed_t", "imported_wh"]].sum()
        gross = daily["destroyed_t"] * (1 - 0.1 - 0.2) * 28
        return float((gross - daily["imported_wh"] / 1e6 * 0.2611 * 1.2).sum())

    return run


def with_flaremeter(years):
    from flaremeter import report

    def run():
        made = report(FOLDER / "site.toml", FOLDER / f"{years}.db", FIRST, last_day(years))
        return made.summary["emission_reductions_tco2e"]

    return run


def measure(which, years):
    """Runs in the child. The least of several processor times is the least disturbed."""
    run = {"pandas": with_pandas, "flaremeter": with_flaremeter}[which](years)
    times = []
    for _ in range(RUNS):
        started = time.process_time()
        tco2e = run()
        times.append(time.process_time() - started)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6
    print(json.dumps([min(times), megabytes, tco2e]))


def in_child(*arguments):
    command = [sys.executable, "-m", "benchmarks.report", *map(str, arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def prepare():
    FOLDER.mkdir(parents=True, exist_ok=True)
    (FOLDER / "site.toml").write_text(PEDREIRA.read_text().partition("[method]")[0] + METHOD)
    write_csv(build(1), FOLDER / "minutes.csv")
    build(10)
    print("null")


def main():
    in_child("prepare")  # a child inherits its parent's peak memory, so this one stays small
    plain_s, plain_mb, plain_tco2e = in_child("pandas", 1)
    year_s, year_mb, tco2e = in_child("flaremeter", 1)
    decade_s, decade_mb, _ = in_child("flaremeter", 10)
    if not math.isclose(tco2e, plain_tco2e, rel_tol=1e-9):
        raise SystemExit(f"the results differ: {tco2e} and, from pandas, {plain_tco2e}")
    print(f"a year, pandas       {plain_s:6.3f} s {plain_mb:4.0f} MB   {plain_tco2e:,.3f} tCO2e")
    print(f"a year, flaremeter   {year_s:6.3f} s {year_mb:4.0f} MB   {tco2e:,.3f} tCO2e")
    print(f"ten years            {decade_s:6.3f} s {decade_mb:4.0f} MB   target 500 MB at most")
    print(f"faster than pandas   {plain_s / year_s:6.2f} x           target 2 at least")
    print(f"ten years over one   {decade_s / year_s:6.2f} x           target 12 at most")


if __name__ == "__main__":
    prepare() if sys.argv[1] == "prepare" else measure(sys.argv[1], int(sys.argv[2]))
