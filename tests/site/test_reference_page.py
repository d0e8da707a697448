"""docs/site-file.md has a row for every key that the parser reads, and for no other."""

import itertools
import re

import pytest

from flaremeter import load_site
from flaremeter.methods import known_methods
from flaremeter.site.table import Table
from support.cases import ROOT

# One of each kind of input, line and list. The names that a user chooses start with my_.
SITE = """
site = { name = "Every table", utc_offset = "+00:00" }
fuel = [{ from = 2007-01-01, to = 2007-01-31, project_tj = 1 }]
adjustments = [{ from = 2007-01-01, to = 2007-01-01, input = "my_ch4", void = true, reason = "x" }]
replies = [
  { finding = "x", from = 2007-01-01, to = 2007-01-01, tco2e = 1, reason = "x", approved_by = "x" },
]
compliance.shutdowns = [{ from = 2007-01-01, to = 2007-01-01, reason = "x" }]
compliance.bypasses = [{ from = 2007-01-01, to = 2007-01-01, reason = "x" }]
compliance.causes = [{ from = 2007-01-01, to = 2007-01-01, reason = "x" }]

[inputs]
my_pulses = { terminal = "P1", per_pulse = 1, unit = "Nm3" }
my_loop = { terminal = "A1", range = [0, 100], unit = "Nm3/h" }
my_ch4 = { terminal = "A2", range = [0, 100], unit = "%" }
my_flame = { terminal = "D1" }

[lines]
my_flare = { kind = "enclosed_flare", flow = "my_pulses", methane = "my_ch4", running = "my_flame" }
my_torch = { kind = "open_flare", flow = "my_pulses", methane = "my_ch4", running = "my_flame" }
my_engine = { kind = "engine", flow = "my_loop", methane = "my_ch4" }
my_total = { kind = "total", flow = "my_loop", methane = "my_ch4" }

[[instruments]]
input = "my_ch4"
serial = "x"
error_percent = 1
error_of = "reading"
calibrations = [{ date = 2007-01-01, due = 2008-01-01 }]

[method]
gwp = 21
grid_tco2_per_mwh = 0.3
fuel_tco2_per_tj = 74
changes = [{ from = 2013-01-01, gwp = 25 }]
"""
FLARE_TEST = 'flare_tests = [{ flare = "my_flare", date = 2007-01-01, efficiency = 0.99 }]'
# What else each method requires under [method].
METHOD_KEYS = {
    "ACM0001-v4": "adjustment_factor = 0.2",
    "ACM0001-current": 'adjustment_factor = 0.2\ngas = "wet"',
}


def documented(method):
    """Each key's default by its full path. A row belongs to every table that its heading names."""
    found, tables, header = {}, [""], []
    for line in (ROOT / "docs" / "site-file.md").read_text(encoding="utf-8").splitlines():
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        if line.startswith("##"):
            tables = re.findall(r"`\[+([\w.]+)\]+`", line)
        header = (header or cells) if cells else []
        if header[:1] == ["Key"]:
            row = dict(zip(header, cells, strict=True))
            default = row.get(f"`{method}`", cells[-1])
            for table, key in itertools.product(tables, re.findall(r"`(\w+)`", row["Key"])):
                if default != "no":
                    found[f"{table}.{key}".lstrip(".")] = default
    return found


@pytest.mark.parametrize("method", known_methods())
def test_every_key_has_a_row_and_every_row_a_key(method, tmp_path, monkeypatch):
    asked, get = set(), Table.get

    def recording(table, key, *rest):
        path = re.sub(r"\[\d+\]", "", f"{table.path}.{key}".lstrip("."))
        if table.path == "project.sources":  # its keys are the parameters', and share one row
            path = table.path
        asked.add(re.sub(r"my_\w+", "NAME", path))
        return get(table, key, *rest)

    monkeypatch.setattr(Table, "get", recording)
    site = tmp_path / "site.toml"
    takes_tests = known_methods()[method].takes_tests
    flare_test = FLARE_TEST if takes_tests else ""
    site.write_text(f'{flare_test}{SITE}name = "{method}"\n{METHOD_KEYS.get(method, "")}')
    load_site(site)
    tables = {path.rpartition(".")[0] for path in asked}
    keys, rows = asked - tables, set(documented(method))
    if not takes_tests:
        keys.discard("flare_tests")
        rows = {row for row in rows if not row.startswith("flare_tests")}
    assert keys == rows


@pytest.mark.parametrize("method", known_methods())
def test_the_parameters_defaults(method):
    rows = documented(method)
    for parameter in known_methods()[method].parameters:
        shown = rows[f"method.{parameter.key}"]
        if parameter.default is None:
            assert shown == "required", parameter.key
        elif parameter.default or shown[:1].isdigit():  # 0 may stand for "not given"
            assert float(shown) == parameter.default, parameter.key
