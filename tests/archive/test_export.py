import csv
import datetime
import shutil

import pandas as pd
import pytest
from pytest import approx

from flaremeter import InputError, export
from flaremeter.cli import main
from support.cases import SIMPLE_SITE, START, play_and_pull, write_scenario, write_site
from support.imports import Desk

SITE = SIMPLE_SITE.replace("+00:00", "-03:00")


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Two minutes on each side of local midnight: one unlit, and one with the analyser cut."""
    folder = tmp_path_factory.mktemp("export")
    steps = {0: {}, 60: {"flame": 0}, 120: {"flame": 1, "ch4": "2mA"}, 180: {"ch4": 50}, 240: {}}
    scenario = write_scenario(folder, steps, START + datetime.timedelta(hours=2, minutes=58))
    return play_and_pull(write_site(folder, SITE), scenario, folder)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_minutes_as_csv(archive, tmp_path):
    assert export(archive, "minute", tmp_path / "m.csv") == 4
    rows = rows_of(tmp_path / "m.csv")
    assert (rows[0]["start"], rows[1]["end"]) == (
        "2024-02-29T23:58:00-03:00",
        "2024-03-01T00:00:00-03:00",
    )

    def column(name):
        return [float(row[name]) for row in rows]

    assert column("flare_gas_nm3") == approx([60] * 4, abs=0.02)
    assert column("flare_methane_nm3") == approx([30, 30, 0, 30], abs=0.6)
    assert column("flare_methane_burnt_nm3") == approx([30, 0, 0, 30], abs=0.6)
    assert column("imported_kwh") == approx([0.06] * 4, abs=0.001)
    assert float(rows[0]["flare_methane_percent"]) == approx(50, abs=0.01)
    assert (rows[0]["flare_chamber_c"], rows[0]["flare_flags"]) == ("", "")
    assert rows[2]["flare_flags"] == "methane_fault"


@pytest.mark.parametrize("log", ["minute", "hour", "day", "event"])
def test_parquet_holds_what_csv_holds(archive, tmp_path, log):
    assert (
        export(archive, log, tmp_path / "a.csv") == export(archive, log, tmp_path / "a.PARQUET") > 0
    )
    text, typed = pd.read_csv(tmp_path / "a.csv"), pd.read_parquet(tmp_path / "a.PARQUET")
    assert list(text) == list(typed)
    assert list(pd.to_datetime(text.iloc[:, 0])) == list(typed.iloc[:, 0])
    for name in typed.select_dtypes("number"):
        assert list(text[name]) == approx(list(typed[name]), nan_ok=True)


def test_the_first_day_is_the_sum_of_its_minutes(archive, tmp_path):
    assert export(archive, "minute", tmp_path / "m.csv", last_day="2024-02-29") == 2
    export(archive, "day", tmp_path / "d.csv")
    minutes = sum(float(row["flare_methane_nm3"]) for row in rows_of(tmp_path / "m.csv"))
    assert float(rows_of(tmp_path / "d.csv")[0]["flare_methane_nm3"]) == approx(minutes)


def test_events_through_the_command(archive, tmp_path, capsys):
    out = tmp_path / "events.txt"
    command = ["export", "--archive", str(archive), "--log", "event", "--out", str(out)]
    assert main(command) == 2
    assert "--format csv" in capsys.readouterr().err
    assert main([*command, "--format", "csv", "--from", "2024-03-01"]) == 0
    messages = [row["message"] for row in rows_of(out)]
    assert "ch4 is good again" in messages
    assert "flare is not operating" not in messages


def test_imported_rows_are_marked_and_kept_out_of_the_logs(archive, tmp_path):
    desk = Desk(tmp_path, SITE)
    shutil.copy(archive, desk.archive)
    desk.load("start,end,flow,ch4,flame\n2024-01-01,2024-01-31,1000,40,0.5")
    assert export(desk.archive, "minute", tmp_path / "m.csv") == 4
    export(desk.archive, "imported", tmp_path / "i.csv", site=desk.site)
    (row,) = rows_of(tmp_path / "i.csv")
    assert (row["source"], row["flare_methane_burnt_nm3"]) == ("imported", "200")


def test_a_period_with_no_records_gives_a_header(archive, tmp_path):
    assert export(archive, "hour", tmp_path / "h.csv", first_day=datetime.date(2030, 1, 1)) == 0
    assert (tmp_path / "h.csv").read_text().startswith('"start","end"')


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        ("week", {}, "there is no log week"),
        ("imported", {}, "site file"),
        ("day", {"first_day": "1/3/2024"}, "write a date like"),
        ("day", {"first_day": "2024-03-02", "last_day": "2024-03-01"}, "before it starts"),
    ],
)
def test_bad_usage_writes_nothing(archive, tmp_path, log, options, message):
    with pytest.raises(InputError, match=message):
        export(archive, log, tmp_path / "out.csv", **options)
    assert not list(tmp_path.iterdir())


def test_the_archive_is_never_overwritten(archive):
    with pytest.raises(InputError, match="the archive itself"):
        export(archive, "day", archive, file_format="csv")
