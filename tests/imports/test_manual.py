"""docs/import.md keeps in step with the code."""

import re

from pytest import approx

from flaremeter.imports.findings import KINDS
from support.cases import ROOT

PAGE = (ROOT / "docs" / "import.md").read_text(encoding="utf-8")


def test_every_finding_is_listed():
    pages = PAGE + (ROOT / "docs" / "sources.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`(import_[a-z_]+)`", pages)) == set(KINDS)


def test_the_plain_example(desk):
    desk.load(re.findall(r"```csv\n(.*?)```", PAGE, re.DOTALL)[0])
    assert desk.totals()["burnt"] == approx(1_413_600 * 0.502 * 0.98 + 11_400 * 0.498)


def test_the_mapping_example(desk):
    text = (
        "Date;Time;FQ-101;Power;AT;BS-103;Run time\n"
        "1/2/2007;10:00;5000;8;500;1;600\n1/2/2007;11:00;7000;8;500;1;630"
    )
    desk.load(text, re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
    assert (desk.totals()["burnt"], desk.totals()["wh"]) == approx((500, 2 * 8000))
