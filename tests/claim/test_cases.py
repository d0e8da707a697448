"""The worked cases, from pulses and loops on MicroPython to the summary."""

import functools
import json
import operator

import pytest

from flaremeter.cli import main
from support.cases import CASES


@pytest.mark.parametrize("case", ["pedreira", "shared-meter", "thermal-mass", "lower-of"])
def test_every_figure_is_in_its_range(case, case_archive, tmp_path):
    expected = json.loads((CASES / case / "expected.json").read_text())
    site, archive = CASES / case / "site.toml", case_archive(case)
    period = ["--from", expected["from"], "--to", expected["to"]]

    assert main(["report", str(site), f"--archive={archive}", *period, f"--out={tmp_path}"]) == 0

    summary = json.loads((tmp_path / "summary.json").read_text())
    for path, bounds in expected["figures"].items():
        figure = functools.reduce(operator.getitem, path.split("."), summary)
        assert bounds["low"] <= figure <= bounds["high"], path
