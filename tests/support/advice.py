"""Following a finding's advice.

A trouble is a function that builds a site and yields it with the doubt expected. It is then sent
the finding and follows the advice; if it stops there, the finding's entry is pasted.
"""

import numpy as np
from pytest import approx

from support.reporting import (
    found,
)
from support.synthetic import live

DAY = "2024-03-01"
WAVE = np.resize([1, -1], 24)
ROWS = "start,end,flow,ch4,gas_temp,gas_pressure,chamber,blower"


class Troubles(dict):
    """By code. As a decorator, it takes the function's name for that."""

    def __call__(self, function):
        self[function.__name__] = function
        return function


def day(project, kw=100, **readings):
    return project.meter(DAY, 24, "hour", kw=kw, flare=live(24, **readings))


def row(start, end, m3=1000):
    return f"{DAY} {start},{DAY} {end},{m3},50,0,13.25,900,100000"


def adjustment(name, keys):
    blanks = 'reason = ""\napproved_by = ""\n'
    return f'[[adjustments]]\nfrom = {DAY}\nto = {DAY}\ninput = "{name}"\n{keys}\n{blanks}'


def follow(steps, code):
    project, doubt = next(steps)
    last = getattr(project, "last", DAY)
    (finding,) = found(project.report(DAY, last), code)
    assert not finding["answered"]
    assert finding["in_doubt_tco2e"] == approx(doubt, rel=0.005), finding
    assert finding["in_reductions"] or not doubt or code == "controllers_overlap"
    try:
        steps.send(finding)
    except StopIteration:
        project.paste(finding["entry"])
    after = project.report(DAY, last)
    assert all(each["answered"] and each["answer"] for each in found(after, code))
    doubted = [each["message"] for each in after["findings"] if each["in_doubt_tco2e"]]
    assert after["in_doubt_tco2e"] == 0, doubted
