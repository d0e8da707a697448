"""A year and ten years of minutes for two flares, to their summary under the minute rule.

flaremeter opens the archive, checks every hash, decodes it and makes the whole summary with its
findings. Three pandas scripts work out the ER alone:

- plain: `read_csv` of what `export` writes of the same minutes, with its times as dates;
- careful: the same file, but only the columns that it needs, and its times left as text;
- tuned: a file made for it, of just those columns, as whole numbers.

The year is also worked out with 2,000 adjustments, and with 2,000 replies.

Each runs in a process of its own, with its libraries loaded before the clock starts.
The archives are kept in build/bench, as they take minutes to encode.
"""

import datetime
import json
import math
import resource
import subprocess
import sys
import time
import warnings
from functools import partial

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
# The columns that the ER needs, and what makes each a whole number.
SCALES = {"imported_kwh": 1000} | {
    f"{name}_{column}": scale
    for name in FLARES
    for column, scale in {
        "gas_nm3": 1e6,
        "methane_burnt_nm3": 1e6,
        "operating_s": 1,
        "temperature_c": 100,
        "pressure_kpaa": 100,
    }.items()
}
ROUNDS, RUNS = 3, 2
ANSWERS = 2000
REPLY = (
    'finding = "calibration_late"\nsubject = "flow1"\ntco2e = 100\napproved_by = "The manager"\n'
)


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


def write_csvs(archive):
    import pandas as pd

    from flaremeter import export

    export(archive, "minute", FOLDER / "minutes.csv")
    minutes = pd.read_csv(FOLDER / "minutes.csv", usecols=["start", *SCALES], parse_dates=["start"])
    lean = (minutes[list(SCALES)] * pd.Series(SCALES)).round().astype("int64")
    lean["start_s"] = (minutes["start"] - pd.Timestamp(0, tz="UTC")) // pd.Timedelta(seconds=1)
    lean.to_csv(FOLDER / "lean.csv", index=False)


def reductions_tco2e(minutes, day):
    minutes["destroyed_t"] = 0.0
    for name in FLARES:
        passes = (minutes[f"{name}_gas_nm3"] * 60).between(LOW, HIGH)
        passes &= minutes[f"{name}_operating_s"] == 60
        t = minutes[f"{name}_temperature_c"]
        vapour_kpa = 0.61121 * np.exp((18.678 - t / 234.5) * t / (257.14 + t))
        dry = 1 - vapour_kpa / minutes[f"{name}_pressure_kpaa"]
        burnt_t = minutes[f"{name}_methane_burnt_nm3"] * 0.000716
        minutes["destroyed_t"] += burnt_t * dry * passes * 0.9
    daily = minutes.groupby(day)[["destroyed_t", "imported_kwh"]].sum()
    gross = daily["destroyed_t"] * (1 - 0.1 - 0.2) * 28
    return float((gross - daily["imported_kwh"] / 1000 * 0.2611 * 1.2).sum())


def with_plain_pandas(years):
    import pandas as pd

    warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # of the flags, which are mostly empty

    def run():
        minutes = pd.read_csv(FOLDER / "minutes.csv", parse_dates=["start"])
        return reductions_tco2e(minutes, minutes["start"].dt.floor("D"))

    return run


def with_careful_pandas(years):
    import pandas as pd

    def run():
        minutes = pd.read_csv(FOLDER / "minutes.csv", usecols=["start", *SCALES])
        return reductions_tco2e(minutes, minutes["start"].str[:10])

    return run


def with_tuned_pandas(years):
    import pandas as pd

    def run():
        minutes = pd.read_csv(FOLDER / "lean.csv")
        for column, scale in SCALES.items():
            minutes[column] = minutes[column] / scale
        return reductions_tco2e(minutes, (minutes["start_s"] - 3 * 3600) // 86400)

    return run


def with_flaremeter(years):
    from flaremeter import report

    def run():
        made = report(FOLDER / "site.toml", FOLDER / f"{years}.db", FIRST, last_day(years))
        return made.summary["emission_reductions_tco2e"]

    return run


def answered_site(kind):
    """The site file with 2,000 entries: scales of an hour each, or replies of four hours each."""
    from support.reporting import instrument

    text = (FOLDER / "site.toml").read_text()
    if kind == "replies":  # an overdue meter puts the whole year in doubt
        text += instrument("flow1", 2)
    for number in range(ANSWERS):
        start = datetime.datetime.combine(FIRST, datetime.time()) + datetime.timedelta(
            hours=4 * number
        )
        end = start + datetime.timedelta(hours=4 if kind == "replies" else 1)
        text += f"[[{kind}]]\nfrom = {start.isoformat()}\nto = {end.isoformat()}\n"
        text += 'input = "flow1"\nscale = 0.9\n' if kind == "adjustments" else REPLY
        text += f'reason = "Work order {number}"\n'
    (path := FOLDER / f"{kind}.toml").write_text(text)
    return path


def with_answers(kind, years):
    from flaremeter import report

    site = answered_site(kind)

    def run():
        summary = report(site, FOLDER / f"{years}.db", FIRST, last_day(years)).summary
        assert len(summary["replies" if kind == "replies" else "corrections"]) >= ANSWERS
        return summary["emission_reductions_tco2e"]

    return run


WAYS = {
    "plain pandas": with_plain_pandas,
    "careful pandas": with_careful_pandas,
    "tuned pandas": with_tuned_pandas,
    "flaremeter": with_flaremeter,
    "adjustments": partial(with_answers, "adjustments"),
    "replies": partial(with_answers, "replies"),
}


def measure(which, years):
    """Runs in the child. The least of several processor times is the least disturbed."""
    run = WAYS[which](years)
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
    write_csvs(build(1))
    build(10)
    print("null")


def main():
    in_child("prepare")  # a child inherits its parent's peak memory, so this one stays small
    jobs = [*((way, 1) for way in WAYS), ("flaremeter", 10)]
    # In turns, so that other work on the machine falls on all alike.
    rounds = [[in_child(*job) for job in jobs] for _ in range(ROUNDS)]
    *scripts, year, adjusted, replied, decade = best = [
        min(results) for results in zip(*rounds, strict=True)
    ]
    for (way, years), (seconds, megabytes, tco2e) in zip(jobs, best, strict=True):
        print(f"{way:15}{years:3} y{seconds:8.3f} s{megabytes:6.0f} MB{tco2e:16,.3f} tCO2e")
    for way, (seconds, _, tco2e) in zip(WAYS, scripts, strict=False):
        if not math.isclose(tco2e, year[2], rel_tol=1e-9):
            raise SystemExit(f"flaremeter and {way} disagree")
        target = "   target: 1 at least" * (way == "plain pandas")
        print(f"speed beside {way:15}{seconds / year[0]:6.2f} x{target}")
    print(
        f"ten years' time over one's  {decade[0] / year[0]:6.2f} x   target: 12 at most, in 700 MB"
    )
    for kind, (seconds, _, _) in (("adjustments", adjusted), ("replies", replied)):
        print(
            f"with {ANSWERS:,} {kind:17}{seconds / year[0]:6.2f} x   target: 4 at most, in 400 MB"
        )


if __name__ == "__main__":
    prepare() if sys.argv[1] == "prepare" else measure(sys.argv[1], int(sys.argv[2]))
