"""A drafted mapping works once its questions are answered, whatever the file's layout."""

import csv
import io
import random
import re

import pytest
from pytest import approx

from flaremeter.imports.reading.draft_mapping import UnrecognisedError
from support.cases import CASES
from support.imports import HOT_SITE, Desk

# Each input's headings or tags, and its unit.
NAMES = {
    "flow": (["LFG flow", "FT-101", "sensor.gas_flow"], "Nm3/h"),
    "ch4": (["Methane", "AT-102", "CH4 content"], "%"),
    "chamber": (["Stack temp", "Flare temperature"], "degC"),
    "blower": (["Blower power", "JT-7"], "kW"),
    "": (["O2", "Oxygen"], "%"),
}
LONG_HEADS = [("Tag", "Value"), ("entity_id", "state"), ("VarName", "VarValue"), ("What", "Figure")]
HOURS = range(1, 13)


class Export:
    """Twelve hours of some of a site's inputs, as one logger or another writes them."""

    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        absent = pick.choice([(), (), ("blower",), ("chamber", "blower"), ("flow", "chamber")])
        self.names = {key: pick.choice(NAMES[key][0]) for key in NAMES if key not in absent}
        self.units = {key: NAMES[key][1] for key in self.names}
        self.unit_place = pick.choice(["heading", "row", "cell", "nowhere"])
        self.long = pick.random() < 0.3
        self.wells, self.marks = pick.random() < 0.3, pick.random() < 0.3
        self.time_head, self.time_form = pick.choice(
            [
                (["Taken"], "2024-03-04 {:02}:{:02}"),
                ([""], "2024-03-04T{:02}:{:02}:00Z"),
                (["Date", "Time"], "04/03/2024|{}:{:02}"),
                (["Year", "Month", "Day", "Hour", "Minute"], "2024|3|4|{}|{}"),
            ]
        )
        self.gas = [pick.randint(5700, 6300) / 10 for _ in HOURS]
        self.flows = self.gas
        if "flow" in self.names and pick.random() < 0.3:
            self.units["flow"] = "Nm3"
            self.flows = [round(5000 + sum(self.gas[:hour]), 1) for hour in HOURS]
            self.gas = self.gas[1:]  # the first reading only opens a totaliser

    def _name(self, key):
        name = self.names[key]
        return f"{name} ({self.units[key]})" if self.unit_place == "heading" else name

    def _cells(self, hour, share):
        values = {"flow": self.flows[hour - 1], "ch4": 50, "chamber": 900, "blower": 8 + hour % 2}
        for key in self.names:
            unit = f" {self.units[key]}" if self.unit_place == "cell" else ""
            yield key, f"{values.get(key, 1) * share:.2f}{unit}"

    def text(self):
        tail = ["Site"] * self.wells + ["Quality"] * self.marks
        units_apart = self.unit_place == "row"
        rows = [[*self.time_head, *map(self._name, self.names), *tail]]
        if self.long:
            rows = [
                [*self.time_head, *self.random.choice(LONG_HEADS), *tail, *["Unit"] * units_apart]
            ]
        elif units_apart:
            rows.append([""] * len(self.time_head) + [*self.units.values()] + [""] * len(tail))
        for hour in HOURS:
            for point, minute, share in [("Inlet", 0, 1), ("W-1", 25, 0.5)][: 1 + self.wells]:
                time = self.time_form.format(hour, minute).split("|")
                tail = [point] * self.wells + ["G"] * self.marks
                cells = dict(self._cells(hour, share))
                if not self.long:
                    rows.append([*time, *cells.values(), *tail])
                    continue
                for key, cell in cells.items():
                    unit = [self.units[key]] * units_apart
                    rows.append([*time, self._name(key), cell, *tail, *unit])
        text = io.StringIO()
        csv.writer(text, delimiter=self.random.choice(",;\t")).writerows(rows)
        return text.getvalue()

    def answer(self, draft):
        """What a user who knows the file would put for each "?". Nothing else is changed."""
        for key, answer in (("stamp", '"end"'), ("date_order", '"dmy"'), ('"Site"', '"Inlet"')):
            draft = draft.replace(f'{key} = "?"', f"{key} = {answer}")
        for key in filter(None, self.names):
            draft = re.sub(rf'(?m)^({key} = .*unit = )"\?"', rf'\1"{self.units[key]}"', draft)
        return draft.replace('good = ["?"]', 'good = ["G"]')


def draft_for(desk, text):
    with pytest.raises(UnrecognisedError) as caught:
        desk.load(text, dry_run=True)
    return caught.value


@pytest.mark.parametrize("first_seed", [0, 30, 60])
def test_a_draft_works_when_it_is_followed(tmp_path, first_seed):
    desk = Desk(tmp_path, HOT_SITE)
    for seed in range(first_seed, first_seed + 30):
        export = Export(seed)
        text = export.text()
        draft = export.answer(draft_for(desk, text).draft)
        result = desk.load(text, draft, dry_run=True)
        assert result.columns.keys() == export.names.keys() - {""}, seed
        assert {found.code for found in result.findings} <= {"import_column_missing"}, seed
        if "flow" in export.names:
            methane = result.previews[0].lines["flare"].methane_nm3
            assert methane == approx(sum(export.gas) / 2), seed


def test_each_column_that_a_draft_lists_can_be_named_as_it_stands(tmp_path):
    desk = Desk(tmp_path, HOT_SITE)
    text = (
        'When,Value,Value,0003,"Inlet\nside",gas\n,%,%,%,%,%\n'
        "2024-03-14 01:00,41,42,43,44,45\n2024-03-14 02:00,41,42,43,44,45"
    )
    names = re.findall(r'(?m)^#   (\d+|".*?")', draft_for(desk, text).draft)
    read = []
    for name in names:
        mapping = f'[time]\ndate = "When"\nstamp = "end"\n[columns]\nch4 = {name}'
        read.append(desk.load(text, mapping, dry_run=True).previews[0].columns["ch4 (%)"][0])
    assert read == approx([41, 42, 43, 44, 45])


def test_an_hourly_log_at_a_site_with_an_engine_is_not_called_the_daily_sheet(tmp_path):
    desk = Desk(tmp_path, CASES / "published" / "site.toml")
    rows = [f"2024-03-14 {hour:02}:00,{600 + hour % 2},50" for hour in HOURS]
    text = "\n".join(["Date,LFG flow (Nm3/h),Methane (%)", *rows])
    refusal = draft_for(desk, text)
    assert "daily sheet" not in str(refusal)
    result = desk.load(text, refusal.draft.replace('stamp = "?"', 'stamp = "end"'), dry_run=True)
    assert sum(line.gas_nm3 for line in result.previews[0].lines.values()) == approx(7206)
