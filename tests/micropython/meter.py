"""Feeds readings straight to the meter. A case is a configuration and its (readings, seconds)."""

import json

from rig import JOB, finish

from flarefw.formats import records
from flarefw.metering.meter import Meter
from flarefw.metering.tally import Tally

results = []
for case in JOB["cases"]:
    config = json.loads(case["config"])
    names = [line["name"] for line in config["lines"]]
    meter = Meter(config, names)
    tally = Tally([case.get("opening", 0)] * records.SUM_COUNT, 0, 0, 0)
    for readings, seconds in case["steps"]:
        for _ in range(seconds):
            meter.sample(readings, case.get("maintained", 0))
            if meter.seconds == 9:
                meter.drain(tally)
    meter.drain(tally)
    result = {name: {} for name in names + ["site"]}
    for (slot, field), value in zip(
        records.FIELDS, tally.totals + tally.record()[records.SUM_COUNT :]
    ):
        if slot < len(names):
            result["site" if slot == records.SITE else names[slot]][field] = value
    results.append(result)
finish(results)
