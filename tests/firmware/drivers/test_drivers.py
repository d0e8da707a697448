"""The checks are in tests/micropython/hardware/drivers.py, and run on MicroPython."""

import re

import pytest

from support.cases import ROOT
from support.unix_port import run_script

SOURCE = (ROOT / "tests" / "micropython" / "hardware" / "drivers.py").read_text()


@pytest.mark.parametrize("check", re.findall(r"^def (check_\w+)", SOURCE, re.MULTILINE))
def test_driver(check):
    assert run_script("hardware/drivers", check=check) is True
